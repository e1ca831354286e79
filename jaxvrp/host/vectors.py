"""Explicit SIMD vectors of float64 for kernels.

In a kernel, `+`, `-`, `*`, `min`, `max` and comparisons work on vectors element by element, and a
number stands for a vector that repeats it. So one function can serve for numbers and for vectors.
LLVM maps a vector to the registers that the processor has.

Numba's automatic vectorisation gives up on a loop with a branch or an inner loop, and does so
silently. With explicit vectors, a loop may skip the rules that an instance lacks.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

WIDTH = 8  # elements in a vector

Vector: TypeAlias = float  # the annotation of a vector; it supports the operations of a float

FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
BITS = ir.VectorType(ir.IntType(1), WIDTH)


class VectorType(types.Type):
    """Numba's type for a vector. A variable that also holds a number becomes a vector."""

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None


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


def shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    """Emit the vector that has these elements of two vectors, numbered one after the other."""
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), WIDTH)(order))


def repeated(builder: Any, value: Any) -> Any:
    """Emit the vector that repeats one value."""
    undefined = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    single = builder.insert_element(undefined, value, ir.IntType(32)(0))
    return shuffled(builder, single, undefined, [0] * WIDTH)


@lower_cast(types.Number, VectorType)
@lower_cast(types.Boolean, VectorType)
def _number_as_vector(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return repeated(builder, context.cast(builder, value, source, types.float64))


def _define(function: Any, result: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    """Define a function of two arguments for the case that either is a vector."""

    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            if len(arguments) == 2 and VECTOR in arguments:
                return result(VECTOR, VECTOR)
            return None

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, VectorType, VectorType)
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)


def _comparison(symbol: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


def _choice(symbol: str) -> Callable[[Any, Any, Any], Any]:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        return builder.select(builder.fcmp_ordered(symbol, right, left), right, left)

    return emit


_define(operator.add, VECTOR, ir.IRBuilder.fadd)
_define(operator.iadd, VECTOR, ir.IRBuilder.fadd)
_define(operator.sub, VECTOR, ir.IRBuilder.fsub)
_define(operator.isub, VECTOR, ir.IRBuilder.fsub)
_define(operator.mul, VECTOR, ir.IRBuilder.fmul)
_define(operator.lt, MASK, _comparison("<"))
_define(operator.gt, MASK, _comparison(">"))
_define(operator.ge, MASK, _comparison(">="))
_define(operator.eq, MASK, _comparison("=="))
_define(min, VECTOR, _choice("<"))
_define(max, VECTOR, _choice(">"))


@intrinsic
def _where(_: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    is_vector = condition == MASK or VECTOR in (if_true, if_false)
    result = VECTOR if is_vector else types.float64
    return result(condition, result, result), lower


@intrinsic
def _counting_from(_: Any, first: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(arguments[0], FLOATS([float(step) for step in range(WIDTH)]))

    return VECTOR(VECTOR), lower


@intrinsic
def _shifted_in(_: Any, first: Any, vector: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return shuffled(builder, arguments[0], arguments[1], list(range(WIDTH - 1, 2 * WIDTH - 1)))

    return VECTOR(VECTOR, VECTOR), lower


@intrinsic
def _least_element(_: Any, vector: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        least = arguments[0]
        distance = WIDTH // 2
        while distance:
            partners = [element ^ distance for element in range(WIDTH)]
            least = _choice("<")(builder, least, shuffled(builder, least, least, partners))
            distance //= 2
        return builder.extract_element(least, ir.IntType(32)(0))

    return types.float64(VECTOR), lower


@intrinsic
def _first_true(_: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.IntType(WIDTH))
        return builder.zext(builder.cttz(bits, cgutils.false_bit), cgutils.intp_t)

    return types.intp(MASK), lower


@intrinsic
def _trailing_zeros(_: Any, bits: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.int64), lower


# where(condition, if_true, if_false) chooses without a branch, between numbers or vectors.
where: Callable[[bool, Vector, Vector], Vector] = _where  # type: ignore[assignment]
# counting_from(first) is the vector of first, first + 1, and so on.
counting_from: Callable[[float], Vector] = _counting_from  # type: ignore[assignment]
# shifted_in(first, vector) is the number `first`, followed by all but the last of `vector`.
shifted_in: Callable[[float, Vector], Vector] = _shifted_in  # type: ignore[assignment]
least_element: Callable[[Vector], float] = _least_element  # type: ignore[assignment]
# first_true(mask) is the index of the first element for which a comparison held, or else WIDTH.
first_true: Callable[[bool], int] = _first_true  # type: ignore[assignment]
# trailing_zeros(bits) is the position of the lowest bit that is set.
trailing_zeros: Callable[[int], int] = _trailing_zeros  # type: ignore[assignment]
