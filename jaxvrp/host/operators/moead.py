"""M-MOEA/D's variation: sequence-based crossover, and remove-and-reinsert mutation."""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import kernel, routine, unsigned
from jaxvrp.host.operators.batch import Batch, Workspace, deliver
from jaxvrp.host.operators.choice import any_route, costly_position, costly_route
from jaxvrp.host.operators.insertion import (
    arbitrary,
    cheapest,
    cheapest_in,
    insert,
    insert_all_in,
    remove,
)
from jaxvrp.host.operators.interchange import drain
from jaxvrp.host.operators.plan import (
    UNROUTED,
    Plan,
    ahead,
    attach,
    depot,
    detach,
    last_stop,
    load_tour,
    store_tour,
    update,
    update_all,
)
from jaxvrp.host.operators.repair import list_unrouted
from jaxvrp.host.problem import Problem
from jaxvrp.host.random import below, shuffle, uniform

CUTS = 20  # tried on one pair of parents
PAIRS = 10  # tried before the child is a copy


class Settings(NamedTuple):
    crossover: float
    mutation: float
    cheapest: bool  # reinsert at the cheapest feasible place, not at any


@kernel
def breed(
    problem: Problem,
    work: Workspace,
    batch: Batch,
    parents: np.ndarray,
    neighbours: np.ndarray,
    settings: Settings,
) -> None:
    """One child for each subproblem, from two parents in its neighbourhood."""
    for row in batch.rows:
        work.random[0] = batch.seeds[row]
        crossing, reach = uniform(work.random) < settings.crossover, neighbours.shape[1]
        one, other = _two_below(work.random, reach)
        first, second = parents[neighbours[row, one]], parents[neighbours[row, other]]
        load_tour(problem, work.plan, first)
        for _ in range(PAIRS if crossing else 0):
            if cross(problem, work, second, settings.cheapest):
                break
            one, other = _two_below(work.random, len(parents))
            first, second = parents[one], parents[other]
            load_tour(problem, work.plan, first)
        if uniform(work.random) < settings.mutation:
            mutate(problem, work)
        deliver(problem, work.plan, first, batch.tours[row])


@kernel
def lambda_interchange(
    problem: Problem, work: Workspace, batch: Batch, tours: np.ndarray, drains: int
) -> None:
    """The part of it that empties routes."""
    for row in batch.rows:
        work.random[0] = batch.seeds[row]
        load_tour(problem, work.plan, tours[row])
        drain(problem, work, drains)
        deliver(problem, work.plan, tours[row], batch.tours[row])


@routine
def _two_below(random: np.ndarray, count: int) -> tuple[int, int]:
    one = below(random, count)
    return one, (one + 1 + below(random, count - 1)) % count


@routine
def cross(problem: Problem, work: Workspace, other: np.ndarray, at_cheapest: bool) -> bool:
    """Join the head of one of the plan's routes to the tail of one of the other parent's."""
    plan = work.plan
    route, (start, end) = any_route(plan, work.random), _any_route_of(other, work.random)
    for _ in range(CUTS):
        head = ahead(plan, depot(plan, route), below(work.random, plan.routes[route].size + 1))
        tail = other[start + below(work.random, end - start + 1) : end]
        if _can_follow(problem, plan, head, tail):
            graft(problem, work, head, tail)
            for customer in work.waiting[: list_unrouted(work)]:
                if at_cheapest:
                    insert(problem, plan, customer, cheapest(problem, plan, customer))
                else:
                    insert(problem, plan, customer, arbitrary(problem, plan, customer, work.random))
            return True
    return False


@routine
def graft(problem: Problem, work: Workspace, head: int, tail: np.ndarray) -> None:
    """Replace what follows `head`. The old tail is left unrouted; repeats leave their routes."""
    plan, route = work.plan, work.plan.nodes[head].route
    while last_stop(plan, route) != head:
        detach(plan, last_stop(plan, route))
    for customer in tail:
        if plan.nodes[customer].route != route:
            if plan.nodes[customer].route != UNROUTED:
                detach(plan, customer)
            attach(plan, customer, last_stop(plan, route))
    update_all(problem, plan)


@routine
def _any_route_of(tour: np.ndarray, random: np.ndarray) -> tuple[int, int]:
    seen, start = 0, 1
    for position in range(1, len(tour)):
        if tour[position] and not tour[position - 1]:
            seen += 1
            start = position if uniform(random) * seen < 1 else start
    end = start
    while tour[end]:
        end += 1
    return start, end


@routine
def _can_follow(problem: Problem, plan: Plan, head: int, tail: np.ndarray) -> bool:
    node = plan.nodes[head]
    here, leave, load = node.site, node.leave, node.load
    for customer in tail:
        site = problem.sites[customer]
        start = max(leave + problem.duration[here, customer], site.ready)
        if start > site.due:
            return False
        here, leave, load = unsigned(customer), start + site.service, load + site.demand
    return load <= problem.capacity and leave + problem.duration[here, 0] <= problem.sites[0].due


@routine
def mutate(problem: Problem, work: Workspace) -> None:
    """Reallocation or exchange, then reposition. A step that fails is undone."""
    plan = work.plan
    route, other = costly_route(plan, work.random), costly_route(plan, work.random)
    store_tour(plan, work.saved)
    if not (
        reallocate(problem, work, route)
        if route == other
        else exchange(problem, work, route, other)
    ):
        load_tour(problem, plan, work.saved)
    reposition(problem, work, costly_route(plan, work.random))


@routine
def reallocate(problem: Problem, work: Workspace, route: int) -> bool:
    """Take a stretch out, and put each of its customers at the cheapest place in any route."""
    for customer in work.waiting[: _take_stretch(problem, work, route, work.waiting)]:
        place = cheapest(problem, work.plan, customer)
        if not place and work.plan.routes[route].size:
            return False
        insert(problem, work.plan, customer, place or depot(work.plan, route))
    return True


@routine
def exchange(problem: Problem, work: Workspace, route: int, other: int) -> bool:
    """Take a stretch out of each route, and put its customers into the other."""
    ours = work.waiting[: _take_stretch(problem, work, route, work.waiting)]
    theirs = work.stops[: _take_stretch(problem, work, other, work.stops)]
    return insert_all_in(problem, work.plan, ours, other) and insert_all_in(
        problem, work.plan, theirs, route
    )


@routine
def reposition(problem: Problem, work: Workspace, route: int) -> None:
    """Move one customer to the cheapest place in its own route."""
    plan, position = work.plan, costly_position(work.plan, route, work.random)
    before = ahead(plan, depot(plan, route), position)
    customer = plan.nodes[before].after
    remove(problem, plan, customer)
    _, place = cheapest_in(problem, plan, customer, route)
    insert(problem, plan, customer, place or before)


@routine
def _take_stretch(problem: Problem, work: Workspace, route: int, taken: np.ndarray) -> int:
    plan = work.plan
    one, other = (
        costly_position(plan, route, work.random),
        costly_position(plan, route, work.random),
    )
    before, length = ahead(plan, depot(plan, route), min(one, other)), abs(one - other) + 1
    for index in range(length):
        taken[index] = plan.nodes[before].after
        detach(plan, taken[index])
    update(problem, plan, route)
    shuffle(work.random, taken[:length])
    return length
