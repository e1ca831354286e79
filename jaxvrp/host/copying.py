"""Copying in a kernel, where assigning to a slice may allocate."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from jaxvrp.host.compiler import inline


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@intrinsic
def _copy_record(_: Any, source: Any, target: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        size = context.get_constant(types.intp, source.size)
        cgutils.raw_memcpy(builder, arguments[1], arguments[0], size, 1)

    return types.void(source, target), lower


copy_record: Any = _copy_record  # an assignment would copy it byte by byte
