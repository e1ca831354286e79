"""A classic VRPTW with soft windows as the kernels take it, and the built-in objectives of plans.

A giant tour lists all routes in one array, each between two zeros, and is padded with more zeros.
Every vehicle starts as the depot opens, and times count from then.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, kernel, unsigned
from jaxvrp.host.problem import read_only
from jaxvrp.host.records import KernelRecord
from jaxvrp.problem.chosen_objectives import latest_starts
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import BUILT_IN_OBJECTIVES

# The index of each built-in objective in an array of all of them.
VEHICLES, DISTANCE, MAKESPAN, WAITING, DELAY, BALANCE = range(len(BUILT_IN_OBJECTIVES))
NO_DEADLINE = 1e100  # stands for an unlimited window, so that a forbidden arc can exceed it
FORBIDDEN_DRIVE = 1e200  # the travel time of a forbidden arc


class SoftSite(KernelRecord):
    """The depot or a customer, whose service may start late up to a deadline."""

    demand: float
    ready: float  # the earliest start of service
    due: float  # a later start of service counts as delay
    deadline: float  # the latest start of service; at the depot, the latest return
    service: float  # the service time; at the depot it starts at 0, and so is the first departure


class SoftProblem(NamedTuple):
    """An instance in its own units. Site 0 is the depot."""

    sites: np.ndarray  # [n + 1] of SoftSite
    distance: np.ndarray  # [n + 1, n + 1]
    time_matrix: np.ndarray  # [n + 1, n + 1]; a travel time is an entry times `time_factor`
    time_factor: float
    nearest: np.ndarray  # [n + 1, k] uint32: each customer's nearest customers
    capacity: float  # of each vehicle
    customers: int  # the number of customers, n


def soft_problem(instance: Instance, nearest: np.ndarray) -> SoftProblem:
    """Return an instance in the kernels' form. Matrices without forbidden arcs are not copied."""
    opening = instance.ready[0]
    sites = SoftSite.zeros(instance.customers + 1)
    sites["demand"] = instance.demand
    sites["ready"] = instance.ready - opening
    sites["due"] = instance.due - opening
    sites["deadline"] = np.minimum(latest_starts(instance) - opening + TOLERANCE, NO_DEADLINE)
    sites["service"] = instance.service

    # At a constant pace, which is the time per unit of distance, there is no matrix of times.
    distance = instance.distance
    time_matrix = distance if instance.pace else instance.duration
    if max(distance.max(), time_matrix.max()) == np.inf:
        is_forbidden = np.isinf(distance) | np.isinf(time_matrix)
        time_matrix = np.where(is_forbidden, FORBIDDEN_DRIVE, time_matrix)
        distance = np.where(is_forbidden, 0.0, distance)
    return SoftProblem(
        sites=sites,
        distance=read_only(distance),
        time_matrix=read_only(time_matrix),
        time_factor=float(instance.pace or 1),
        nearest=nearest,
        capacity=instance.capacity + TOLERANCE,
        customers=instance.customers,
    )


@inline
def drive_time(problem: SoftProblem, origin: int, target: int) -> float:
    """Return the travel time from one site to another."""
    return problem.time_matrix[origin, target] * problem.time_factor


@inline
def delay_at(site: SoftSite, start: float) -> float:
    """Return by how much a service that starts at this time is late, ignoring rounding errors."""
    delay = start - site.due
    return delay if delay > TOLERANCE else 0.0


@kernel
def measure_tours(problem: SoftProblem, tours: np.ndarray, values: np.ndarray) -> None:
    """Write all the built-in objectives of each giant tour to a row of `values`, which holds zeros.

    An infeasible tour gets infinitely many vehicles, and so does one with too few stops. No tour
    may repeat a customer.
    """
    for index in range(len(tours)):
        if not _measure_tour(problem, tours[index], values[index]):
            values[index, VEHICLES] = np.inf


@inline
def _measure_tour(problem: SoftProblem, tour: np.ndarray, values: np.ndarray) -> bool:
    """Add up the objectives of one tour, and return whether it is feasible."""
    previous = unsigned(0)
    start = 0.0
    load = 0.0
    length = 0.0  # of the current route
    longest = 0.0
    shortest = np.inf
    served_count = 0
    for position in range(1, len(tour)):
        stop = unsigned(tour[position])
        is_padding = (stop | previous) == 0  # both are the depot
        if is_padding:
            continue
        site = problem.sites[stop]
        arrival = start + problem.sites[previous].service + drive_time(problem, previous, stop)
        start = max(arrival, site.ready)
        load += site.demand
        if start > site.deadline or load > problem.capacity:
            return False
        length += problem.distance[previous, stop]
        values[WAITING] += start - arrival
        values[DELAY] += delay_at(site, start)
        previous = stop
        if stop != 0:
            served_count += 1
            continue
        # The route has ended, and the next vehicle starts empty and at time 0.
        values[VEHICLES] += 1
        values[DISTANCE] += length
        values[MAKESPAN] = max(values[MAKESPAN], start)
        longest = max(longest, length)
        shortest = min(shortest, length)
        start = 0.0
        load = 0.0
        length = 0.0
    values[BALANCE] = max(longest - shortest, 0.0)
    return served_count == problem.customers
