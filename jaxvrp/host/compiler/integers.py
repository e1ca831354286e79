"""Casts that fix the type of an integer in a Numba kernel. To mypy, the result is an `int`."""

from collections.abc import Callable
from typing import Any

import numpy as np

# Numba tests every signed index for being negative. An unsigned index spares that test.
unsigned: Callable[[Any], int] = np.uint32  # type: ignore[assignment]

# Numba compiles a function again for each integer type that it is passed. Casting avoids that.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
