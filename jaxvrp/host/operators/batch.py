"""What a kernel is handed besides the problem: a thread's workspace and its share of a batch."""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import kernel, routine
from jaxvrp.host.copying import copy
from jaxvrp.host.operators.plan import Plan, empty_plan, is_feasible, store_tour
from jaxvrp.host.problem import Problem, tour_is_feasible


class Workspace(NamedTuple):
    plan: Plan
    random: np.ndarray  # [1] uint64
    waiting: np.ndarray  # [n] uint32, customers out of the plan
    stops: np.ndarray  # [n] uint32, a route being rearranged
    marks: np.ndarray  # [n + 1] bool
    saved: np.ndarray  # [2n + 2] int32, a tour to fall back on


class Batch(NamedTuple):
    tours: np.ndarray  # [individuals, 2n + 2] int32, to be filled
    seeds: np.ndarray  # [individuals] uint64
    rows: np.ndarray  # the individuals that this call fills


def workspace(customers: int) -> Workspace:
    return Workspace(
        plan=empty_plan(customers),
        random=np.zeros(8, np.uint64)[:1],  # a cache line of its own
        waiting=np.zeros(customers, np.uint32),
        stops=np.zeros(customers, np.uint32),
        marks=np.zeros(customers + 1, np.bool_),
        saved=np.zeros(2 * customers + 2, np.int32),
    )


@routine
def deliver(problem: Problem, plan: Plan, parent: np.ndarray, child: np.ndarray) -> None:
    """Write the plan out, or the parent if the plan is infeasible.

    Without the triangle inequality, even removing a customer can make a route late.
    """
    if is_feasible(problem, plan):
        store_tour(plan, child)
    else:
        copy(parent, child)


@kernel
def confirm(
    problem: Problem, work: Workspace, batch: Batch, tours: np.ndarray, fallback: np.ndarray
) -> None:
    """Keep the device's tours where float64 agrees that they are feasible, and close their gaps."""
    for row in batch.rows:
        tour = tours[row] if tour_is_feasible(problem, tours[row]) else fallback[row]
        end = 0
        for stop in tour:
            if stop or batch.tours[row, end]:
                end += 1
                batch.tours[row, end] = stop
