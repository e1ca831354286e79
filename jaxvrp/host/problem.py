"""The instance as host kernels take it, and their recount of a tour."""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, kernel, unsigned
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


@inline
def tour_is_feasible(problem: Problem, tour: np.ndarray) -> bool:
    here, leave, load = unsigned(0), problem.sites[0].service, 0.0
    for position in range(1, len(tour)):
        stop = unsigned(tour[position])
        if stop | here:
            site = problem.sites[stop]
            start = max(leave + problem.duration[here, stop], site.ready)
            if start > site.due or load > problem.capacity:
                return False
            leave = site.service + (start if stop else 0.0)
            here, load = stop, load + site.demand if stop else 0.0
    return True


@kernel
def mark_feasible(problem: Problem, tours: np.ndarray, marks: np.ndarray) -> None:
    for row in range(len(tours)):
        marks[row] = tour_is_feasible(problem, tours[row])
