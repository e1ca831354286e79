"""Copying in a kernel, where assigning to a slice may allocate."""

import numpy as np

from jaxvrp.host.compiler import inline


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]
