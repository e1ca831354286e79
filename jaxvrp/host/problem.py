"""A classic VRPTW instance as the Numba kernels take it, and a feasibility check in float64.

A giant tour lists all routes in one array, each between two zeros, and is padded with more zeros.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, kernel, unsigned
from jaxvrp.host.records import KernelRecord
from jaxvrp.problem.numeric import NumericInstance


class HostSite(KernelRecord):
    """The depot or a customer."""

    demand: float
    ready: float  # the earliest start of service
    due: float  # the latest start of service; at the depot, the latest return
    service: float  # the service time; at the depot it starts at 0, and so is the first departure


class HostProblem(NamedTuple):
    """A classic VRPTW instance. Site 0 is the depot, and time counts from its opening."""

    sites: np.ndarray  # [n + 1] of HostSite
    distance: np.ndarray  # [n + 1, n + 1]
    duration: np.ndarray  # [n + 1, n + 1] travel times
    nearest: np.ndarray  # [n + 1, k] uint32: each customer's nearest customers
    capacity: float  # of each vehicle
    customers: int  # the number of customers, n


def host_problem(numeric: NumericInstance) -> HostProblem:
    """Return an instance in the form that host kernels take. The matrices are not copied."""
    sites = HostSite.zeros(numeric.customers + 1)
    sites["demand"] = numeric.demand
    sites["ready"] = numeric.ready
    sites["due"] = numeric.due
    sites["service"] = numeric.service
    return HostProblem(
        sites=sites,
        distance=read_only(numeric.distance),
        duration=read_only(numeric.duration),
        nearest=numeric.nearest,
        capacity=numeric.capacity,
        customers=numeric.customers,
    )


def read_only(matrix: np.ndarray) -> np.ndarray:
    """Return a view of a matrix that cannot be written to.

    Numba compiles a kernel again for a writable array, so matrices are always passed like this.
    """
    view = matrix.view()
    view.flags.writeable = False
    return view


@inline
def tour_is_feasible(problem: HostProblem, tour: np.ndarray) -> bool:
    """Return whether every route of a giant tour keeps the time windows and the capacity.

    The tour may lack customers.
    """
    previous = unsigned(0)
    departure = problem.sites[0].service
    load = 0.0
    for position in range(1, len(tour)):
        stop = unsigned(tour[position])
        is_padding = (stop | previous) == 0  # both are the depot
        if is_padding:
            continue
        site = problem.sites[stop]
        start = max(departure + problem.duration[previous, stop], site.ready)
        # A stop's demand is checked at the next stop, which at the latest is the depot.
        if start > site.due or load > problem.capacity:
            return False
        # At the depot, the next vehicle starts empty and at time 0.
        departure = site.service + (start if stop else 0.0)
        load = load + site.demand if stop else 0.0
        previous = stop
    return True


@kernel
def mark_feasible(problem: HostProblem, tours: np.ndarray, is_feasible: np.ndarray) -> None:
    """Write to `is_feasible` whether each giant tour keeps the time windows and the capacity."""
    for index in range(len(tours)):
        is_feasible[index] = tour_is_feasible(problem, tours[index])
