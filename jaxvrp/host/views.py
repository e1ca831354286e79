"""Light views of a kernel's arguments.

`borrow(arguments)` turns a named tuple into a pointer, so that compiled functions pass each other
one word and not all its fields. Those fields are then read as follows:

- An array is a view that supports `len` and indexing by whole numbers. Indices may not be negative,
  which spares a test at every access. Set NUMBA_BOUNDSCHECK=1 to check them.
- An array of zero dimensions gives the one record that it holds.
- None is the constant False, so that code which depends on it is not compiled in.

Views compile to much less code than Numba's arrays, which shortens the first run.

To emit is to append LLVM instructions to the function that Numba is compiling. Each operation on a
view is declared twice: by a signature, for Numba's type inference, and by the code that it emits.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model

from jaxvrp.host.compiler.api_choice import numba_api
from jaxvrp.host.llvm import BIT, BYTE_POINTER, INDEX, pack_struct, short_name, unpack_struct
from jaxvrp.host.references import TupleReference, TupleReferenceModel, define_reference
from jaxvrp.host.vectors import FLOAT_BYTES, WIDTH

Borrowed = TypeVar("Borrowed")


class TupleView(TupleReference):
    """Numba's type for a pointer to a named tuple whose arrays are read as views."""

    def field_type(self, name: str) -> Any:
        """Return the Numba type that a kernel gets when it reads a field."""
        stored_type = self.stored_type(name)
        if stored_type == types.none:
            return types.boolean
        if not isinstance(stored_type, types.Array):
            return stored_type
        assert stored_type.layout == "C"
        if stored_type.ndim == 0:
            return stored_type.dtype
        return ArrayView(stored_type.dtype, stored_type.ndim)

    def load_field(self, context: Any, builder: Any, pointer: Any, name: str) -> Any:
        """Emit the code that reads a field, and return its value."""
        stored_type = self.stored_type(name)
        if stored_type == types.none:
            return BIT(False)
        if not isinstance(stored_type, types.Array):
            return self.load_member(builder, pointer, name)
        array_model = context.data_model_manager[stored_type]
        data = self.load_member(builder, pointer, name, array_model.get_field_position("data"))
        if stored_type.ndim == 0:
            return data
        shape_position = array_model.get_field_position("shape")
        shape = [
            self.load_member(builder, pointer, name, shape_position, axis)
            for axis in range(stored_type.ndim)
        ]
        return _make_view(builder, data, shape)


class ArrayView(types.Type):
    """Numba's type for the data pointer and the shape of a C-contiguous array."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype = dtype
        self.ndim = ndim
        super().__init__(f"ArrayView({short_name(dtype)}, {ndim})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, int]]:
        """The part that this type contributes to the names of compiled functions."""
        return "ArrayView", (self.dtype, self.ndim)

    @property
    def has_blocks(self) -> bool:
        """Whether the array holds `blocks.BlockRecord`s, which are stored WIDTH at a time."""
        if not isinstance(self.dtype, types.Record):
            return False
        # In a block every field is an array of WIDTH values, so the first field tells.
        _, first_field_type = self.dtype.members[0]
        return isinstance(first_field_type, types.NestedArray)

    @property
    def item_type(self) -> Any:
        """The type of one element. Narrow integers are widened, so routines see one type."""
        if self.has_blocks:
            # Record i of a block is element i of each field's vector. So it can be read as a record
            # of scalars with the block's offsets, which begins i floats into the block.
            scalar_fields: Any = [
                (name, {"type": types.float64, "offset": field.offset})
                for name, field in self.dtype.fields.items()
            ]
            return types.Record(scalar_fields, self.dtype.size, aligned=True)
        if self.dtype in (types.int32, types.uint32):
            return types.int64
        return self.dtype


register_model(TupleView)(TupleReferenceModel)


@register_model(ArrayView)
class _ArrayViewModel(models.PrimitiveModel):
    """Tells Numba that a view is a struct of a pointer and the length of each axis."""

    def __init__(self, manager: Any, view_type: ArrayView) -> None:
        struct_type = ir.LiteralStructType([BYTE_POINTER, *[INDEX] * view_type.ndim])
        super().__init__(manager, view_type, struct_type)


def _make_view(builder: Any, data: Any, shape: list[Any]) -> Any:
    return pack_struct(builder, [builder.bitcast(data, BYTE_POINTER), *shape])


def locate_item(
    context: Any, builder: Any, view_type: ArrayView, view: Any, indices: list[Any]
) -> tuple[Any, list[Any]]:
    """Emit the address of the element or sub-array at these indices. Return it with its shape."""
    data, *shape = unpack_struct(builder, view, 1 + view_type.ndim)
    if view_type.has_blocks and len(indices) == view_type.ndim:
        # The last index counts records, while the last axis counts blocks of WIDTH records.
        within_block = builder.urem(indices[-1], INDEX(WIDTH))
        data = builder.gep(data, [builder.mul(within_block, INDEX(FLOAT_BYTES))])
        indices = [*indices[:-1], builder.udiv(indices[-1], INDEX(WIDTH))]
    # The row-major offset, in elements. An axis without an index counts as index 0.
    offset = INDEX(0)
    for axis, length in enumerate(shape):
        offset = builder.mul(offset, length)
        if axis < len(indices):
            _check_bounds(context, builder, indices[axis], length)
            offset = builder.add(offset, indices[axis])
    elements = builder.bitcast(data, context.get_data_type(view_type.dtype).as_pointer())
    address = builder.gep(elements, [offset], inbounds=True)
    return address, shape[len(indices) :]


def _check_bounds(context: Any, builder: Any, index: Any, length: Any) -> None:
    """Emit a test of an index, if NUMBA_BOUNDSCHECK is set."""
    if not numba.config.BOUNDSCHECK:  # type: ignore[attr-defined]
        return
    # Read as unsigned, a negative index is too large as well.
    with builder.if_then(builder.icmp_unsigned(">=", index, length), likely=False):
        context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))


def _as_intp_type(index_type: Any) -> Any:
    """Return the type to which an index, or a tuple of indices, is cast."""
    if isinstance(index_type, types.BaseTuple):
        return types.UniTuple(types.intp, len(index_type))
    return types.intp


def _unpack_index(builder: Any, index_type: Any, index: Any) -> list[Any]:
    if isinstance(index_type, types.BaseTuple):
        return unpack_struct(builder, index, len(index_type))
    return [index]


# Numba asks these three about every use of the operator. None means that it is not one on a view.


def _get_item_signature(view_type: Any, index_type: Any) -> Any:
    if not isinstance(view_type, ArrayView):
        return None
    index_count = len(index_type) if isinstance(index_type, types.BaseTuple) else 1
    axes_left = view_type.ndim - index_count
    result_type = ArrayView(view_type.dtype, axes_left) if axes_left else view_type.item_type
    return result_type(view_type, _as_intp_type(index_type))


def _set_item_signature(view_type: Any, index_type: Any, value_type: Any) -> Any:
    if not isinstance(view_type, ArrayView):
        return None
    return types.none(view_type, _as_intp_type(index_type), view_type.dtype)


def _length_signature(view_type: Any) -> Any:
    return types.intp(view_type) if isinstance(view_type, ArrayView) else None


numba_api.declare_signature(operator.getitem, _get_item_signature)
numba_api.declare_signature(operator.setitem, _set_item_signature)
numba_api.declare_signature(len, _length_signature)


@lower_builtin(operator.getitem, ArrayView, types.Any)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    view_type, index_type = signature.args
    view, index = arguments
    indices = _unpack_index(builder, index_type, index)
    address, shape = locate_item(context, builder, view_type, view, indices)
    if shape:  # some axes are left, so the result is a sub-array
        return _make_view(builder, address, shape)
    if isinstance(view_type.dtype, types.Record):
        return address  # Numba represents a record by its address
    value = context.unpack_value(builder, view_type.dtype, address)
    return context.cast(builder, value, view_type.dtype, view_type.item_type)


@lower_builtin(operator.setitem, ArrayView, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    view_type, index_type, _ = signature.args
    view, index, value = arguments
    indices = _unpack_index(builder, index_type, index)
    address, _ = locate_item(context, builder, view_type, view, indices)
    context.pack_value(builder, view_type.dtype, value, address)
    return context.get_dummy_value()


@lower_builtin(len, ArrayView)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (view,) = arguments
    return builder.extract_value(view, 1)  # member 0 is the pointer, and the shape follows


@intrinsic
def _borrow(typing_context: Any, tuple_type: Any) -> Any:
    return define_reference(typing_context, TupleView(tuple_type))


# borrow(arguments) is a view of a named tuple, valid until the kernel that made it returns.
borrow: Callable[[Borrowed], Borrowed] = _borrow  # type: ignore[assignment]
