"""The arguments of an operator's kernel: a thread's workspace, and a batch of tours to fill.

An operator, such as a crossover or a mutation, runs as a Numba kernel that takes
`(problem, workspace, batch, ...)`. It fills `batch.tours[i]` for each individual i in `batch.rows`.

A *giant tour* lists all routes in one array, with a zero before each route and zeros at the end.
For n customers it has 2n + 2 entries: room for a route per customer, and two final zeros.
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
    seeds: np.ndarray  # [individuals] uint64: the random seed for each individual
    rows: np.ndarray  # the indices of the tours that this call fills; threads divide them up


def new_workspace(customers: int) -> Workspace:
    """Allocate a thread's workspace for an instance with this many customers."""
    return Workspace(
        plan=empty_plan(customers),
        # Eight words fill a cache line, which keeps the generators of different threads apart.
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
    """Copy each of `tours` into the batch if it is feasible, and otherwise copy its fallback.

    The tours come from JAX kernels, which compute in float32, and are checked here in float64.
    Repeated zeros between routes are reduced to one.
    """
    for individual in batch.rows:
        tour = (
            tours[individual]
            if tour_is_feasible(problem, tours[individual])
            else fallbacks[individual]
        )
        last_written = 0  # the batch's tour already begins with a zero
        for stop in tour:
            if stop != 0 or batch.tours[individual, last_written] != 0:
                last_written += 1
                batch.tours[individual, last_written] = stop
