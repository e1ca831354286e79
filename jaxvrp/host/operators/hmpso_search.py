"""HMPSO's variable neighbourhood search."""

import numpy as np

from jaxvrp.host.compiler import kernel, routine
from jaxvrp.host.operators.batch import Batch, Workspace, deliver
from jaxvrp.host.operators.edits import ANY_LENGTH, SHORTER
from jaxvrp.host.operators.insertion import cheapest_in, insert, move, relocate_all, remove, saving
from jaxvrp.host.operators.plan import Plan, list_route, load_tour, open_route
from jaxvrp.host.problem import Problem
from jaxvrp.host.random import below

NEAR = 10  # a customer's partner is one of this many nearest
VEHICLE = 0  # as a partner: the other route gives nothing back
NONE, LIGHTEST, IDLE_VEHICLE, EXCHANGE = range(4)
SHAKES = (NONE,) * 3 + (LIGHTEST, IDLE_VEHICLE) + (EXCHANGE,) * 3


@kernel
def search(problem: Problem, work: Workspace, batch: Batch, tours: np.ndarray, tries: int) -> None:
    """Shake each tour with at most one move, then make the tries near it that shorten it."""
    plan, random, near = work.plan, work.random, min(problem.nearest.shape[1], NEAR)
    for row in batch.rows:
        random[0] = batch.seeds[row]
        load_tour(problem, plan, tours[row])
        shake, centre = SHAKES[below(random, len(SHAKES))], 1 + below(random, problem.customers)
        if shake == LIGHTEST:
            empty_lightest(problem, work)
        elif shake == IDLE_VEHICLE:
            exchange(problem, plan, centre, VEHICLE, open_route(problem, plan), ANY_LENGTH)
        limit = ANY_LENGTH if shake == EXCHANGE else SHORTER
        for _ in range(tries):
            one = problem.nearest[centre, below(random, near)]
            other = problem.nearest[one, below(random, near)]
            partner = other if below(random, 3) == 0 else VEHICLE
            if one != other and exchange(
                problem, plan, one, partner, plan.nodes[other].route, limit
            ):
                limit, centre = SHORTER, one
        deliver(problem, plan, tours[row], batch.tours[row])


@routine
def exchange(problem: Problem, plan: Plan, one: int, other: int, route: int, limit: float) -> bool:
    """L1 and L2: `one` goes to the route of `other` and back, each at its cheapest place."""
    home, one_before = plan.nodes[one].route, plan.nodes[one].before
    added = -saving(problem, plan, one)
    if not other and route != home:
        cost, place = cheapest_in(problem, plan, one, route)
        if added + cost < limit:
            move(problem, plan, one, place)
        return added + cost < limit
    remove(problem, plan, one)
    other_before = plan.nodes[other].before
    if other:
        added -= saving(problem, plan, other)
        remove(problem, plan, other)
    cost, place = cheapest_in(problem, plan, one, route)
    if added + cost < limit:
        insert(problem, plan, one, place)
        if not other:
            return True
        other_cost, place = cheapest_in(problem, plan, other, home)
        if added + cost + other_cost < limit:
            insert(problem, plan, other, place)
            return True
        remove(problem, plan, one)
    if other:
        insert(problem, plan, other, other_before)
    insert(problem, plan, one, one_before)
    return False


@routine
def empty_lightest(problem: Problem, work: Workspace) -> None:
    """L3: move what fits from the route of least load into the other routes."""
    plan, lightest = work.plan, 0
    for route in range(plan.slots[0]):
        if plan.routes[route].load < plan.routes[lightest].load:
            lightest = route
    relocate_all(problem, plan, work.stops[: list_route(plan, lightest, work.stops)])
