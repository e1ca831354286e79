"""The instance as host kernels take it."""

from typing import NamedTuple

import numpy as np

from jaxvrp.problem.numeric import Numeric

SITE = np.dtype([("demand", "f8"), ("ready", "f8"), ("due", "f8"), ("service", "f8")], align=True)


class Problem(NamedTuple):
    sites: np.ndarray  # [n + 1] of SITE, the depot first
    distance: np.ndarray  # [n + 1, n + 1]
    duration: np.ndarray  # [n + 1, n + 1]
    nearest: np.ndarray  # [n + 1, k] uint32
    capacity: float
    customers: int


def host_problem(numeric: Numeric) -> Problem:
    sites = np.empty(numeric.customers + 1, SITE)
    for name in SITE.names or ():
        sites[name] = getattr(numeric, name)
    distance, duration = read_only(numeric.distance), read_only(numeric.duration)
    return Problem(sites, distance, duration, numeric.nearest, numeric.capacity, numeric.customers)


def read_only(matrix: np.ndarray) -> np.ndarray:
    """Numba compiles apart for writable arrays, so matrices are always passed as this kind."""
    view = matrix.view()
    view.flags.writeable = False
    return view
