"""Copying arrays and records inside a Numba kernel, without allocating memory."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from jaxvrp.host.compiler import inline
from jaxvrp.host.llvm import BIT, BYTE_POINTER, INDEX


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Copy an array to the front of another. Assigning to a slice instead might allocate."""
    for index in range(len(source)):
        target[index] = source[index]


@intrinsic
def _copy_record(typing_context: Any, source_type: Any, target_type: Any) -> Any:
    """Return the signature of `copy_record`, and a function that emits it as one LLVM memcpy."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = builder.bitcast(arguments[0], BYTE_POINTER)
        target = builder.bitcast(arguments[1], BYTE_POINTER)
        memcpy = builder.module.declare_intrinsic(
            "llvm.memcpy", [BYTE_POINTER, BYTE_POINTER, INDEX]
        )
        is_volatile = BIT(False)
        builder.call(memcpy, [target, source, INDEX(source_type.size), is_volatile])
        return context.get_dummy_value()

    return types.none(source_type, target_type), emit


# `copy_record(source, target)` copies a NumPy record at once, which an assignment would do byte by
# byte. The alias hides from mypy the argument `typing_context`, which only Numba passes.
copy_record: Any = _copy_record
