"""BiEA's variation: a crossover that preserves routes, and five mutations."""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import kernel, routine, unsigned
from jaxvrp.host.operators.batch import Batch, Workspace, deliver
from jaxvrp.host.operators.choice import any_route, any_stretch, two_routes
from jaxvrp.host.operators.edits import (
    ANY_LENGTH,
    cheapest_for_stretch,
    invert,
    reorder,
    shift,
    split_route,
    try_trade,
)
from jaxvrp.host.operators.insertion import cheapest, insert
from jaxvrp.host.operators.plan import (
    UNROUTED,
    Plan,
    add_slot,
    ahead,
    attach,
    clear,
    depot,
    last_stop,
    list_route,
    load_tour,
    update,
    vehicles,
)
from jaxvrp.host.problem import Problem
from jaxvrp.host.random import below, uniform


class Settings(NamedTuple):
    crossover: float
    mutation: float
    tries: int  # of each mutation, until one is feasible
    half: bool  # keep each route of the first parent with even odds, else any number of them
    cheapest: bool  # insert a stretch at its cheapest place in the other route, not at any


@kernel
def breed(
    problem: Problem,
    work: Workspace,
    batch: Batch,
    parents: np.ndarray,
    pairs: np.ndarray,
    settings: Settings,
) -> None:
    for row in batch.rows:
        work.random[0] = batch.seeds[row]
        first, second = parents[pairs[row, 0]], parents[pairs[row, 1]]
        if uniform(work.random) < settings.crossover:
            cross(problem, work, first, second, settings.half)
        else:
            load_tour(problem, work.plan, first)
        if uniform(work.random) < settings.mutation:
            mutate(problem, work, settings)
        deliver(problem, work.plan, first, batch.tours[row])


@routine
def cross(
    problem: Problem, work: Workspace, first: np.ndarray, second: np.ndarray, half: bool
) -> None:
    """Some of the first parent's routes, then what can be kept of the second's."""
    left = 0
    for position in range(1, len(first)):
        left += first[position] != 0 and first[position - 1] == 0
    wanted = 1 + below(work.random, left)
    clear(work.plan)
    for position in range(1, len(first)):
        if first[position] and not first[position - 1]:
            if uniform(work.random) < (0.5 if half else wanted / left):
                copy_route(problem, work.plan, first[position:])
                wanted -= 1
            left -= 1
    complete(problem, work.plan, second)


@routine
def complete(problem: Problem, plan: Plan, parent: np.ndarray) -> None:
    """Add the parent's routes that conflict with none, then the rest in the parent's order."""
    for position in range(1, len(parent)):
        if parent[position] and not parent[position - 1]:
            copy_route(problem, plan, parent[position:])
    for customer in parent:
        if customer and plan.nodes[customer].route == UNROUTED:
            insert(problem, plan, unsigned(customer), cheapest(problem, plan, unsigned(customer)))


@routine
def copy_route(problem: Problem, plan: Plan, stops: np.ndarray) -> None:
    """Add the route that `stops` begins with, unless one of its customers is already served."""
    size = 0
    while stops[size]:
        if plan.nodes[stops[size]].route != UNROUTED:
            return
        size += 1
    route = add_slot(plan)
    for customer in stops[:size]:
        attach(plan, unsigned(customer), last_stop(plan, route))
    update(problem, plan, route)


@routine
def mutate(problem: Problem, work: Workspace, settings: Settings) -> None:
    """Perhaps a split; then insertion or swap; then inversion or shift."""
    plan, random = work.plan, work.random
    if uniform(random) * vehicles(plan) < 1:
        route = any_route(plan, random)
        split_route(problem, plan, route, 1 + below(random, plan.routes[route].size - 1))
    swapping, inverting = uniform(random) < 0.5, uniform(random) < 0.5
    for _ in range(settings.tries):
        if between_routes(problem, work, swapping, settings.cheapest):
            break
    for _ in range(settings.tries):
        if within_route(problem, work, inverting):
            break


@routine
def between_routes(problem: Problem, work: Workspace, swapping: bool, at_cheapest: bool) -> bool:
    """Move a stretch to another route, or swap it with a stretch there."""
    plan, random = work.plan, work.random
    route, other = two_routes(plan, random)
    before, length = any_stretch(plan, route, random)
    if route == other:
        return False
    if swapping:
        there, other_length = any_stretch(plan, other, random)
        return try_trade(problem, plan, before, length, there, other_length)
    if at_cheapest:
        there = cheapest_for_stretch(problem, plan, before, length, other)
    else:
        there = ahead(plan, depot(plan, other), below(random, plan.routes[other].size + 1))
    return try_trade(problem, plan, before, length, there, 0)


@routine
def within_route(problem: Problem, work: Workspace, inverting: bool) -> bool:
    """Reverse a stretch, or shift one customer to another place in its route."""
    route = any_route(work.plan, work.random)
    stops = work.stops[: list_route(work.plan, route, work.stops)]
    one, other = below(work.random, len(stops)), below(work.random, len(stops))
    if inverting:
        invert(stops, one, other)
    else:
        shift(stops, one, other)
    return one != other and reorder(problem, work.plan, route, stops, ANY_LENGTH)
