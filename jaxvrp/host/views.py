"""Light views of a kernel's arguments.

`borrow(arguments)` turns a named tuple into a pointer, so that routines pass one word. Its fields
come out as follows:

- An array is a view that supports `len` and indexing by whole numbers. Indices may not be negative,
  which spares a test at every access. Set NUMBA_BOUNDSCHECK=1, with an empty cache, to check them.
- An array without dimensions is the record that it holds.
- None is the constant False, so that code which depends on it is not compiled in.

Views compile to much less code than Numba's arrays, which shortens the first run.
"""

import hashlib
import operator
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from jaxvrp.host.references import opaque_pointer_to
from jaxvrp.host.vectors import BITS, FLOATS, VECTOR, WIDTH, Vector, repeated

Borrowed = TypeVar("Borrowed")
INDEX = cgutils.intp_t
INDICES = ir.VectorType(INDEX, WIDTH)


@cache
def _short_name(numba_type: Any) -> str:
    """Return a digest of a type's name. Full names would run to pages in every error message."""
    return hashlib.sha256(numba_type.name.encode()).hexdigest()[:12]


class TupleView(types.Type):
    """Numba's type for a pointer to a named tuple."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"TupleView({target.instance_class.__name__}, {_short_name(target)})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"View{_short_name(self.target)}", ()

    def field_type(self, name: str) -> Any:
        return self.target[self.target.fields.index(name)]


class ArrayView(types.Type):
    """Numba's type for the data pointer and the shape of a C-contiguous array."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype = dtype
        self.ndim = ndim
        super().__init__(f"ArrayView({_short_name(dtype)}, {ndim})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, int]]:
        return "ArrayView", (self.dtype, self.ndim)

    @property
    def has_blocks(self) -> bool:
        """Whether its records are those of a `BlockRecord`."""
        if not isinstance(self.dtype, types.Record):
            return False
        return isinstance(self.dtype.members[0][1], types.NestedArray)

    @property
    def item(self) -> Any:
        """The type of one element. Narrow integers are widened, so routines see one type."""
        if self.has_blocks:
            fields = self.dtype.fields.items()
            scalars: Any = [
                (name, {"type": types.float64, "offset": f.offset}) for name, f in fields
            ]
            return types.Record(scalars, self.dtype.size, aligned=True)
        if self.dtype in (types.int32, types.uint32):
            return types.int64
        return self.dtype


class Block(types.Type):
    """Numba's type for a pointer to WIDTH records, whose fields are vectors."""

    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Block({_short_name(record)})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any]]:
        return "Block", (self.record,)


@register_model(TupleView)
class _TupleViewModel(models.PrimitiveModel):
    def __init__(self, manager: Any, view: TupleView) -> None:
        super().__init__(manager, view, manager.lookup(view.target).get_value_type().as_pointer())


@register_model(ArrayView)
class _ArrayViewModel(models.PrimitiveModel):
    def __init__(self, manager: Any, view: ArrayView) -> None:
        layout = ir.LiteralStructType([cgutils.voidptr_t, *[INDEX] * view.ndim])
        super().__init__(manager, view, layout)


@register_model(Block)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block: Block) -> None:
        super().__init__(manager, block, cgutils.voidptr_t)


def _viewed(field: Any) -> Any:
    """Return the type that a field has when it is read through a `TupleView`."""
    if field == types.none:
        return types.boolean
    if not isinstance(field, types.Array):
        return field
    assert field.layout == "C"
    return ArrayView(field.dtype, field.ndim) if field.ndim else field.dtype


@infer_getattr
class _TupleFields(AttributeTemplate):
    key = TupleView

    def generic_resolve(self, view: TupleView, name: str) -> Any:  # type: ignore[override]
        return _viewed(view.field_type(name)) if name in view.target.fields else None


@infer_getattr
class _BlockFields(AttributeTemplate):
    key = Block

    def generic_resolve(self, block: Block, name: str) -> Any:  # type: ignore[override]
        return VECTOR if name in block.record.fields else None


@lower_getattr_generic(TupleView)
def _tuple_field(context: Any, builder: Any, view: TupleView, pointer: Any, name: str) -> Any:
    def load(*path: int) -> Any:
        index = view.target.fields.index(name)
        value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, index, *path))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    field = view.field_type(name)
    if field == types.none:
        return cgutils.false_bit
    if not isinstance(field, types.Array):
        return load()
    layout = context.data_model_manager[field]
    data = load(layout.get_field_position("data"))
    if not field.ndim:
        return data
    shape = [load(layout.get_field_position("shape"), axis) for axis in range(field.ndim)]
    return cgutils.make_anonymous_struct(
        builder, [builder.bitcast(data, cgutils.voidptr_t), *shape]
    )


def _field_address(builder: Any, block: Block, pointer: Any, name: str) -> Any:
    field = builder.gep(pointer, [INDEX(block.record.offset(name))])
    return builder.bitcast(field, FLOATS.as_pointer())


@lower_getattr_generic(Block)
def _block_field(context: Any, builder: Any, block: Block, pointer: Any, name: str) -> Any:
    return builder.load(_field_address(builder, block, pointer, name), align=8)


@lower_setattr_generic(Block)
def _set_block_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    block, value_type = signature.args
    vector = context.cast(builder, arguments[1], value_type, VECTOR)
    builder.store(vector, _field_address(builder, block, arguments[0], name), align=8)


def _address(
    context: Any, builder: Any, view: ArrayView, array: Any, indices: list[Any]
) -> tuple[Any, list[Any]]:
    """Emit the address of the element or sub-array at these indices, and return its shape too."""
    data, *shape = cgutils.unpack_tuple(builder, array, 1 + view.ndim)
    if view.has_blocks and len(indices) == view.ndim:
        within_block = builder.urem(indices[-1], INDEX(WIDTH))
        data = builder.gep(data, [builder.mul(within_block, INDEX(8))])
        indices = [*indices[:-1], builder.udiv(indices[-1], INDEX(WIDTH))]
    offset = INDEX(0)
    for axis, length in enumerate(shape):
        offset = builder.mul(offset, length)
        if axis < len(indices):
            if numba.config.BOUNDSCHECK:  # type: ignore[attr-defined]
                cgutils.do_boundscheck(context, builder, indices[axis], length, axis)
            offset = builder.add(offset, indices[axis])
    element = context.get_data_type(view.dtype)
    address = builder.gep(builder.bitcast(data, element.as_pointer()), [offset], inbounds=True)
    return address, shape[len(indices) :]


def _index_type(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.UniTuple(types.intp, len(index))
    return types.intp


def _indices(builder: Any, index_type: Any, index: Any) -> list[Any]:
    is_tuple = isinstance(index_type, types.BaseTuple)
    return cgutils.unpack_tuple(builder, index) if is_tuple else [index]


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        view, index = arguments
        if not isinstance(view, ArrayView):
            return None
        axes_left = view.ndim - (len(index) if isinstance(index, types.BaseTuple) else 1)
        result = ArrayView(view.dtype, axes_left) if axes_left else view.item
        return result(view, _index_type(index))


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        view, index, _ = arguments
        if not isinstance(view, ArrayView):
            return None
        return types.none(view, _index_type(index), view.dtype)


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return types.intp(*arguments) if isinstance(arguments[0], ArrayView) else None


@lower_builtin(operator.getitem, ArrayView, types.Any)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    view, index_type = signature.args
    indices = _indices(builder, index_type, arguments[1])
    address, shape = _address(context, builder, view, arguments[0], indices)
    if shape:
        data = builder.bitcast(address, cgutils.voidptr_t)
        return cgutils.make_anonymous_struct(builder, [data, *shape])
    if isinstance(view.dtype, types.Record):
        return address
    value = context.unpack_value(builder, view.dtype, address)
    return context.cast(builder, value, view.dtype, view.item)


@lower_builtin(operator.setitem, ArrayView, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    view, index_type, _ = signature.args
    indices = _indices(builder, index_type, arguments[1])
    address, _ = _address(context, builder, view, arguments[0], indices)
    context.pack_value(builder, view.dtype, arguments[2], address)
    return context.get_dummy_value()


@lower_builtin(len, ArrayView)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@intrinsic
def _borrow(_: Any, target: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return opaque_pointer_to(builder, arguments[0])

    return TupleView(target)(target), lower


@intrinsic
def _block(_: Any, view: Any, first: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        aligned = builder.and_(arguments[1], INDEX(-WIDTH))
        address, _ = _address(context, builder, view, arguments[0], [aligned])
        return builder.bitcast(address, cgutils.voidptr_t)

    return Block(view.dtype)(view, types.intp), lower


def _vector_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, _ = _address(context, builder, signature.args[0], arguments[0], [arguments[1]])
    return builder.bitcast(address, FLOATS.as_pointer())


@intrinsic
def _load(_: Any, view: Any, first: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_vector_address(context, builder, signature, arguments), align=8)

    return VECTOR(view, types.intp), lower


@intrinsic
def _store(_: Any, view: Any, first: Any, vector: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _vector_address(context, builder, signature, arguments)
        builder.store(arguments[2], address, align=8)
        return context.get_dummy_value()

    return types.none(view, types.intp, VECTOR), lower


@intrinsic
def _gather(_: Any, values: Any, indices: Any, first: Any) -> Any:
    assert (values.dtype, indices.dtype) == (types.float64, types.int64)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, _ = _address(context, builder, indices, arguments[1], [arguments[2]])
        chosen = builder.load(builder.bitcast(address, INDICES.as_pointer()), align=8)
        # llvmlite cannot index a pointer by a vector, so the addresses are worked out as numbers.
        base = builder.ptrtoint(builder.extract_value(arguments[0], 0), INDEX)
        offsets = builder.mul(chosen, INDICES([8] * WIDTH))
        numbers = builder.add(repeated(builder, base), offsets)
        addresses = builder.inttoptr(numbers, ir.VectorType(ir.DoubleType().as_pointer(), WIDTH))
        alignment = ir.IntType(32)(8)
        every_element = repeated(builder, cgutils.true_bit)
        declared = ir.FunctionType(FLOATS, [addresses.type, alignment.type, BITS, FLOATS])
        name = f"llvm.masked.gather.v{WIDTH}f64.v{WIDTH}p0"
        function = cgutils.get_or_insert_function(builder.module, declared, name)
        return builder.call(function, [addresses, alignment, every_element, FLOATS(None)])

    return VECTOR(values, indices, types.intp), lower


# borrow(arguments) is a view of a named tuple, valid until the kernel that made it returns.
borrow: Callable[[Borrowed], Borrowed] = _borrow  # type: ignore[assignment]
# block(records, first) is the block of `BlockRecord`s that holds the record `first`.
block: Callable[[Any, int], Any] = _block  # type: ignore[assignment]
# load(values, first) is the vector of the WIDTH values from `first` on; `store` writes one there.
load: Callable[[Any, int], Vector] = _load  # type: ignore[assignment]
store: Callable[[Any, int, Vector], None] = _store  # type: ignore[assignment]
# gather(values, indices, first) is the vector of values[indices[first]] and the next WIDTH - 1.
gather: Callable[[Any, Any, int], Vector] = _gather  # type: ignore[assignment]
