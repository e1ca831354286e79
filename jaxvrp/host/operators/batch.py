"""The arguments of an operator's kernel: a thread's workspace, and a batch of tours to fill.

Every such kernel takes `(problem, workspace, batch, ...)`, and fills the tours in `batch.rows`.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import kernel, routine
from jaxvrp.host.copying import copy
from jaxvrp.host.operators.plan import LinkedPlan, empty_plan, is_feasible, store_tour
from jaxvrp.host.problem import HostProblem, tour_is_feasible


class Workspace(NamedTuple):
    """The working memory of one thread. Kernels cannot allocate any."""

    plan: LinkedPlan
    rng: np.ndarray  # [1] uint64: the state of the random number generator
    unassigned: np.ndarray  # [n] uint32: room for a list of customers to insert
    stops: np.ndarray  # [n] uint32: room for a list of one route's customers
    is_marked: np.ndarray  # [n + 1] bool: a set of customers; whoever marks any must unmark them
    scratch: np.ndarray  # [2n + 2] int32: room for a giant tour, or for a number per customer


class TourBatch(NamedTuple):
    """The giant tours that a kernel fills, one for each individual."""

    tours: np.ndarray  # [individuals, 2n + 2] int32: all zero at first
    seeds: np.ndarray  # [individuals] uint64: each individual's first random state
    rows: np.ndarray  # the individuals that this call fills


def new_workspace(customers: int) -> Workspace:
    """Allocate a thread's workspace for an instance with this many customers."""
    return Workspace(
        plan=empty_plan(customers),
        # The padding keeps the states of different threads on different cache lines.
        rng=np.zeros(8, np.uint64)[:1],
        unassigned=np.zeros(customers, np.uint32),
        stops=np.zeros(customers, np.uint32),
        is_marked=np.zeros(customers + 1, np.bool_),
        scratch=np.zeros(2 * customers + 2, np.int32),
    )


@routine
def store_child(
    problem: HostProblem, plan: LinkedPlan, parent: np.ndarray, child: np.ndarray
) -> None:
    """Write the plan into the tour `child`. If the plan is infeasible, write the parent instead.

    Without the triangle inequality, even removing a customer can make a route late.
    """
    if is_feasible(problem, plan):
        store_tour(plan, child)
    else:
        copy(parent, child)


@kernel
def confirm(
    problem: HostProblem,
    workspace: Workspace,
    batch: TourBatch,
    tours: np.ndarray,
    fallbacks: np.ndarray,
) -> None:
    """Check in float64 the tours that the device made, and replace infeasible ones by fallbacks.

    Repeated zeros between routes are reduced to one.
    """
    for row in batch.rows:
        tour = tours[row] if tour_is_feasible(problem, tours[row]) else fallbacks[row]
        last_written = 0
        for stop in tour:
            if stop != 0 or batch.tours[row, last_written] != 0:
                last_written += 1
                batch.tours[row, last_written] = stop
