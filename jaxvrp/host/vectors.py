"""Explicit SIMD vectors of float64 for Numba kernels.

In a kernel, `+`, `-`, `*`, `min`, `max` and comparisons work on vectors element by element, and a
number stands for a vector that repeats it. So one function can serve for numbers and for vectors.
LLVM maps a vector to the registers that the processor has.

Numba's automatic vectorisation gives up on a loop with a branch or an inner loop, and does so
silently. With explicit vectors, a loop may branch past the constraints that an instance lacks.

To emit is to append LLVM instructions to the function that Numba is compiling. An `@intrinsic`
takes the types of its arguments, and returns its signature and a function that emits its code. The
functions for kernels are listed and described at the end of the module.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

from jaxvrp.host.compiler.api_choice import numba_api
from jaxvrp.host.llvm import BIT, INDEX, INT32

WIDTH = 8  # elements in a vector
FLOAT_BYTES = 8  # the size of one element

Vector: TypeAlias = float  # the annotation of a vector; it supports the operations of a float
BinaryEmitter: TypeAlias = Callable[[Any, Any, Any], Any]  # takes a builder and two vectors

FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
BITS = ir.VectorType(BIT, WIDTH)


class VectorType(types.Type):
    """Numba's type for a vector."""

    def unify(self, typing_context: Any, second_type: Any) -> Any:
        """Return the type of a variable that also holds another type: a number becomes a vector."""
        return self if isinstance(second_type, types.Number) else None


class MaskType(types.Type):
    """Numba's type for the result of comparing two vectors."""


VECTOR = VectorType("Vector")
MASK = MaskType("Mask")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: VectorType) -> None:
        super().__init__(manager, numba_type, FLOATS)


@register_model(MaskType)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: MaskType) -> None:
        super().__init__(manager, numba_type, BITS)


def _pick_elements(builder: Any, first: Any, second: Any, positions: list[int]) -> Any:
    """Emit the vector of the elements at these positions in `first` followed by `second`."""
    return builder.shuffle_vector(first, second, ir.VectorType(INT32, WIDTH)(positions))


def broadcast(builder: Any, value: Any) -> Any:
    """Emit the vector that repeats one value."""
    undefined = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    value_in_front = builder.insert_element(undefined, value, INT32(0))
    return _pick_elements(builder, value_in_front, undefined, [0] * WIDTH)


@lower_cast(types.Number, VectorType)
@lower_cast(types.Boolean, VectorType)
def _cast_to_vector(context: Any, builder: Any, from_type: Any, to_type: Any, value: Any) -> Any:
    return broadcast(builder, context.cast(builder, value, from_type, types.float64))


def _define_operator(function: Any, result_type: Any, emit_operation: BinaryEmitter) -> None:
    """Teach Numba to compile a binary function, such as `+`, if either argument is a vector."""

    def find_signature(left_type: Any, right_type: Any) -> Any:
        # Numba's public API cannot convert a number to a vector implicitly. So the signature keeps
        # the number's type, and `emit` converts it.
        return result_type(left_type, right_type) if VECTOR in (left_type, right_type) else None

    numba_api.declare_signature(function, find_signature)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = [
            context.cast(builder, argument, argument_type, VECTOR)
            for argument, argument_type in zip(arguments, signature.args, strict=True)
        ]
        return emit_operation(builder, *vectors)

    lower_builtin(function, VectorType, VectorType)(emit)
    for scalar_type in (types.Number, types.Boolean):
        lower_builtin(function, VectorType, scalar_type)(emit)
        lower_builtin(function, scalar_type, VectorType)(emit)


def _comparison(symbol: str) -> BinaryEmitter:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


def _emit_minimum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", right, left), right, left)


def _emit_maximum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", right, left), right, left)


def _emit_trailing_zeros(builder: Any, bits: Any) -> Any:
    """Emit the number of zeros below an integer's lowest set bit. For 0, that is its width."""
    is_undefined_for_zero = BIT(False)
    return builder.cttz(bits, is_undefined_for_zero)


_define_operator(operator.add, VECTOR, ir.IRBuilder.fadd)
_define_operator(operator.iadd, VECTOR, ir.IRBuilder.fadd)
_define_operator(operator.sub, VECTOR, ir.IRBuilder.fsub)
_define_operator(operator.isub, VECTOR, ir.IRBuilder.fsub)
_define_operator(operator.mul, VECTOR, ir.IRBuilder.fmul)
_define_operator(operator.lt, MASK, _comparison("<"))
_define_operator(operator.gt, MASK, _comparison(">"))
_define_operator(operator.ge, MASK, _comparison(">="))
_define_operator(operator.eq, MASK, _comparison("=="))
_define_operator(min, VECTOR, _emit_minimum)
_define_operator(max, VECTOR, _emit_maximum)


@intrinsic
def _where(typing_context: Any, condition_type: Any, true_type: Any, false_type: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    is_vector = condition_type == MASK or VECTOR in (true_type, false_type)
    result_type = VECTOR if is_vector else types.float64
    return result_type(condition_type, result_type, result_type), emit


@intrinsic
def _counting_from(typing_context: Any, first_type: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (repeated_first,) = arguments  # the signature has turned the number into a vector
        offsets = FLOATS([float(offset) for offset in range(WIDTH)])
        return builder.fadd(repeated_first, offsets)

    return VECTOR(VECTOR), emit


@intrinsic
def _shifted_in(typing_context: Any, first_type: Any, vector_type: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        repeated_first, vector = arguments
        # Take the last element of `repeated_first`, and then all but the last of `vector`.
        positions = list(range(WIDTH - 1, 2 * WIDTH - 1))
        return _pick_elements(builder, repeated_first, vector, positions)

    return VECTOR(VECTOR, VECTOR), emit


@intrinsic
def _least_element(typing_context: Any, vector_type: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Each round compares every element with another, at half the previous distance.
        least = arguments[0]
        distance = WIDTH // 2
        while distance > 0:
            counterparts = [element ^ distance for element in range(WIDTH)]
            least = _emit_minimum(
                builder, least, _pick_elements(builder, least, least, counterparts)
            )
            distance //= 2
        return builder.extract_element(least, INT32(0))

    return types.float64(VECTOR), emit


@intrinsic
def _first_true(typing_context: Any, mask_type: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.IntType(WIDTH))
        return builder.zext(_emit_trailing_zeros(builder, bits), INDEX)

    return types.intp(MASK), emit


@intrinsic
def _trailing_zeros(typing_context: Any, bits_type: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _emit_trailing_zeros(builder, arguments[0])

    return types.int64(types.int64), emit


# where(condition, if_true, if_false) chooses without a branch, between numbers or vectors.
where: Callable[[bool, Vector, Vector], Vector] = _where  # type: ignore[assignment]

# counting_from(first) is the vector of first, first + 1, and so on.
counting_from: Callable[[float], Vector] = _counting_from  # type: ignore[assignment]

# shifted_in(first, vector) is the number `first`, followed by all but the last of `vector`.
shifted_in: Callable[[float, Vector], Vector] = _shifted_in  # type: ignore[assignment]

# least_element(vector) is the smallest of its elements.
least_element: Callable[[Vector], float] = _least_element  # type: ignore[assignment]

# first_true(mask) is the index of the first element for which a comparison held, or else WIDTH.
first_true: Callable[[bool], int] = _first_true  # type: ignore[assignment]

# trailing_zeros(bits) is the position of the lowest bit that is set.
trailing_zeros: Callable[[int], int] = _trailing_zeros  # type: ignore[assignment]
