"""Building plans from nothing."""

import numpy as np

from jaxvrp.host.compiler import inline, kernel, routine
from jaxvrp.host.operators.batch import Batch, Workspace
from jaxvrp.host.operators.insertion import (
    NOWHERE,
    cheapest,
    cheapest_in,
    has_room,
    insert,
    lateness_with,
)
from jaxvrp.host.operators.plan import UNROUTED, Plan, clear, last_stop, store_tour
from jaxvrp.host.operators.repair import list_unrouted, repair
from jaxvrp.host.problem import Problem

MOST_SCANNED = 100  # routes; with more, only those of a customer's neighbours are tried
NEARBY = 8


@kernel
def random_plans(problem: Problem, work: Workspace, batch: Batch) -> None:
    """Customers in random order, a new route whenever the next one does not fit."""
    for row in batch.rows:
        work.random[0] = batch.seeds[row]
        clear(work.plan)
        split(problem, work.plan, work.waiting[: list_unrouted(work)])
        repair(problem, work)
        store_tour(work.plan, batch.tours[row])


@routine
def split(problem: Problem, plan: Plan, customers: np.ndarray) -> None:
    """Serve the customers in this order, each route running for as long as it stays feasible."""
    previous = NOWHERE
    for customer in customers:
        fits = previous and can_append(problem, plan, customer, plan.nodes[previous].route)
        insert(problem, plan, customer, previous if fits else NOWHERE)
        previous = customer


@inline
def can_append(problem: Problem, plan: Plan, customer: int, route: int) -> bool:
    last = last_stop(plan, route)
    return has_room(problem, plan, customer, route) and not lateness_with(
        problem, plan, customer, last
    )


@kernel
def greedy_plans(problem: Problem, work: Workspace, batch: Batch) -> None:
    """Customers in random order, each at its cheapest place, or else in a new route."""
    for row in batch.rows:
        work.random[0] = batch.seeds[row]
        clear(work.plan)
        for customer in work.waiting[: list_unrouted(work)]:
            if work.plan.slots[0] <= MOST_SCANNED:
                place = cheapest(problem, work.plan, customer)
            else:
                place = _cheapest_nearby(problem, work.plan, customer)
            insert(problem, work.plan, customer, place)
        repair(problem, work)
        store_tour(work.plan, batch.tours[row])


@routine
def _cheapest_nearby(problem: Problem, plan: Plan, customer: int) -> int:
    least, best, tried = np.inf, NOWHERE, 0
    for neighbour in problem.nearest[customer]:
        if plan.nodes[neighbour].route != UNROUTED and (tried < NEARBY or not best):
            cost, place = cheapest_in(problem, plan, customer, plan.nodes[neighbour].route)
            least, best, tried = min(cost, least), place if cost < least else best, tried + 1
    return best
