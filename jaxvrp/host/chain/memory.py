"""Allocation of arrays that vectorised loops read."""

import numpy as np

CACHE_LINE = 64  # bytes


def aligned_zeros(count: int, dtype: type | np.dtype) -> np.ndarray:
    """Return `count` zeros that start on a cache line, so that no vector load spans two lines."""
    # An item has at least one byte, so the spare items cover a whole line.
    padded: np.ndarray = np.zeros(count + CACHE_LINE, dtype)
    bytes_to_next_line = -padded.ctypes.data % CACHE_LINE
    first = bytes_to_next_line // padded.itemsize
    return padded[first : first + count]
