"""Reading and writing whole SIMD vectors in the arrays of a Numba kernel.

A vector holds WIDTH floats. A *block* is WIDTH consecutive records, stored field by field so that
each field is one vector. The arrays must be views, as `views.borrow` makes them.

Kernels call `block`, `load`, `store` and `gather`, which are described at the end of the module.
Each is a Numba intrinsic: it takes the types of its arguments, and returns its signature and a
function that emits its code. To emit is to append LLVM instructions to the function that Numba is
compiling.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_setattr_generic, models, register_model

from jaxvrp.host.compiler.api_choice import numba_api
from jaxvrp.host.compiler.field_pointers import FieldPointer
from jaxvrp.host.llvm import BIT, BYTE_POINTER, INDEX, INT32, short_name
from jaxvrp.host.vectors import BITS, FLOAT_BYTES, FLOATS, VECTOR, WIDTH, Vector, broadcast
from jaxvrp.host.views import locate_item

INDEX_BYTES = 8  # the size of an int64
# LLVM's types for a vector of WIDTH indices, and for one of WIDTH addresses of floats.
INDICES = ir.VectorType(INDEX, WIDTH)
ADDRESSES = ir.VectorType(ir.DoubleType().as_pointer(), WIDTH)


class BlockRecord:
    """The base of records of floats that are stored in blocks of WIDTH, field by field.

    In a kernel, indexing an array of these records gives one record, as for a `KernelRecord`.
    `block` gives a whole block, in which each field is a vector that loads from one cache line.
    """

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        cls.dtype = np.dtype([(name, np.float64, (WIDTH,)) for name in cls.__annotations__])

    @classmethod
    def zeros(cls, *shape: int) -> np.ndarray:
        """Return an array of blocks of this shape, aligned to the size of a vector."""
        vector_bytes = FLOAT_BYTES * WIDTH
        byte_count = int(np.prod(shape)) * cls.dtype.itemsize
        padded = np.zeros(byte_count + vector_bytes, np.uint8)
        # Skip the bytes up to the next address that is a multiple of the vector size.
        first = -padded.ctypes.data % vector_bytes
        return padded[first : first + byte_count].view(cls.dtype).reshape(shape)


class BlockPointer(FieldPointer):
    """Numba's type for a pointer to WIDTH records, whose fields are vectors."""

    def __init__(self, record_type: Any) -> None:
        self.record_type = record_type
        super().__init__(f"BlockPointer({short_name(record_type)})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any]]:
        """The part that this type contributes to the names of compiled functions."""
        return "BlockPointer", (self.record_type,)

    @property
    def field_names(self) -> tuple[str, ...]:
        """The names of the records' fields."""
        return tuple(self.record_type.fields)

    def field_type(self, name: str) -> Any:
        """Return the type of a vector, which every field has."""
        return VECTOR

    def load_field(self, context: Any, builder: Any, pointer: Any, name: str) -> Any:
        """Emit the code that reads a field, and return its value."""
        return builder.load(self.locate_field(builder, pointer, name), align=FLOAT_BYTES)

    def locate_field(self, builder: Any, pointer: Any, name: str) -> Any:
        """Emit the address of a field's vector."""
        address = builder.gep(pointer, [INDEX(self.record_type.offset(name))])
        return builder.bitcast(address, FLOATS.as_pointer())


@register_model(BlockPointer)
class _BlockPointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block_type: BlockPointer) -> None:
        super().__init__(manager, block_type, BYTE_POINTER)


@lower_setattr_generic(BlockPointer)
def _store_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    block_type, value_type = signature.args
    pointer, value = arguments
    vector = context.cast(builder, value, value_type, VECTOR)
    builder.store(vector, block_type.locate_field(builder, pointer, name), align=FLOAT_BYTES)


def _locate_as(
    pointer_type: Any, context: Any, builder: Any, view_type: Any, view: Any, index: Any
) -> Any:
    """Emit the address of an element of a one-dimensional view, as a pointer of the given type."""
    address, _ = locate_item(context, builder, view_type, view, [index])
    return builder.bitcast(address, pointer_type)


@intrinsic
def _block(typing_context: Any, view_type: Any, index_type: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view, index = arguments
        block_start = builder.and_(index, INDEX(-WIDTH))  # rounds down to a multiple of WIDTH
        return _locate_as(BYTE_POINTER, context, builder, view_type, view, block_start)

    block_type = BlockPointer(view_type.dtype)
    numba_api.declare_fields(typing_context, block_type)
    return block_type(view_type, types.intp), emit


@intrinsic
def _load(typing_context: Any, view_type: Any, index_type: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view, first = arguments
        address = _locate_as(FLOATS.as_pointer(), context, builder, view_type, view, first)
        return builder.load(address, align=FLOAT_BYTES)

    return VECTOR(view_type, types.intp), emit


@intrinsic
def _store(typing_context: Any, view_type: Any, index_type: Any, value_type: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view, first, vector = arguments
        address = _locate_as(FLOATS.as_pointer(), context, builder, view_type, view, first)
        builder.store(vector, address, align=FLOAT_BYTES)
        return context.get_dummy_value()

    return types.none(view_type, types.intp, VECTOR), emit


@intrinsic
def _gather(typing_context: Any, values_type: Any, indices_type: Any, first_type: Any) -> Any:
    assert values_type.dtype == types.float64
    assert indices_type.dtype == types.int64

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, indices, first = arguments
        address = _locate_as(INDICES.as_pointer(), context, builder, indices_type, indices, first)
        index_vector = builder.load(address, align=INDEX_BYTES)
        # llvmlite cannot index a pointer by a vector, so the addresses are worked out as numbers.
        data_pointer = builder.extract_value(values, 0)  # the first member of a view
        base = builder.ptrtoint(data_pointer, INDEX)
        offsets = builder.mul(index_vector, INDICES([FLOAT_BYTES] * WIDTH))
        addresses = builder.inttoptr(builder.add(broadcast(builder, base), offsets), ADDRESSES)
        return _load_from_each(builder, addresses)

    return VECTOR(values_type, indices_type, types.intp), emit


def _load_from_each(builder: Any, addresses: Any) -> Any:
    """Emit the vector of the floats at a vector of addresses."""
    function_type = ir.FunctionType(FLOATS, [ADDRESSES, INT32, BITS, FLOATS])
    name = f"llvm.masked.gather.v{WIDTH}f64.v{WIDTH}p0"
    masked_gather = builder.module.declare_intrinsic(name, fnty=function_type)
    alignment = INT32(FLOAT_BYTES)
    every_element = broadcast(builder, BIT(True))
    unused_fallback = FLOATS(None)  # it would fill the elements that the mask leaves out
    return builder.call(masked_gather, [addresses, alignment, every_element, unused_fallback])


# block(records, index) is the block of `BlockRecord`s that holds records[index].
block: Callable[[Any, int], Any] = _block  # type: ignore[assignment]

# load(values, first) is the vector of the WIDTH values from `first` on.
load: Callable[[Any, int], Vector] = _load  # type: ignore[assignment]

# store(values, first, vector) writes a vector to the WIDTH values from `first` on.
store: Callable[[Any, int, Vector], None] = _store  # type: ignore[assignment]

# gather(values, indices, first) is the vector values[indices[first : first + WIDTH]].
gather: Callable[[Any, Any, int], Vector] = _gather  # type: ignore[assignment]
