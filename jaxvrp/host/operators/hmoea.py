"""HMOEA's variation: route-exchange crossover, multimode mutation, and the standard operators."""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import kernel, routine, unsigned
from jaxvrp.host.copying import copy
from jaxvrp.host.operators.batch import Batch, Workspace, deliver, tour_is_feasible
from jaxvrp.host.operators.choice import any_route, two_routes
from jaxvrp.host.operators.construction import split
from jaxvrp.host.operators.edits import ANY_LENGTH, shift, split_route, try_trade
from jaxvrp.host.operators.interchange import interchange
from jaxvrp.host.operators.plan import Plan, ahead, clear, depot, load_tour, vehicles
from jaxvrp.host.problem import Problem
from jaxvrp.host.random import below, uniform


class Settings(NamedTuple):
    mutation: float
    elastic: float
    squeeze: float
    fleet_limit: int
    new_route: bool  # share the best route that the receiver lacks, not the best of all


@kernel
def breed(
    problem: Problem,
    work: Workspace,
    batch: Batch,
    parents: np.ndarray,
    pairs: np.ndarray,
    settings: Settings,
) -> None:
    """Each child is its first parent, with a route of the second if they differ."""
    for row in batch.rows:
        work.random[0] = batch.seeds[row]
        own, mate, child = parents[pairs[row, 0]], parents[pairs[row, 1]], batch.tours[row]
        start, end = 0, 0
        if pairs[row, 0] != pairs[row, 1]:
            start, end = best_route(problem, work, mate, own, settings.new_route)
        if start < end:
            adopt(work, own, mate[start:end], child)
        if start == end or not tour_is_feasible(problem, child):
            copy(own, child)
        if uniform(work.random) < settings.mutation:
            load_tour(problem, work.plan, child)
            mutate(problem, work, settings)
            deliver(problem, work.plan, own, child)


@routine
def best_route(
    problem: Problem, work: Workspace, tour: np.ndarray, receiver: np.ndarray, new_only: bool
) -> tuple[int, int]:
    """Where the route of least distance per customer starts and ends in the tour."""
    successor = work.saved
    for position in range(1, len(receiver) - 1):
        if not receiver[position] | receiver[position + 1]:
            break
        successor[unsigned(receiver[position])] = receiver[position + 1]
    least, best, start = np.inf, (0, 0), 1
    while start < len(tour) and tour[start]:
        end, distance, known = start, problem.distance[0, tour[start]], new_only
        while tour[end]:
            stop, following = unsigned(tour[end]), unsigned(tour[end + 1])
            distance += problem.distance[stop, following]
            known &= successor[stop] == following
            end += 1
        if not known and distance < least * (end - start):
            least, best = distance / (end - start), (start, end)
        start = end + 1
    return best


@routine
def adopt(work: Workspace, parent: np.ndarray, route: np.ndarray, child: np.ndarray) -> None:
    """Write the route, then the parent without that route's customers, to an all-zero child."""
    for index, customer in enumerate(route):
        child[index + 1], work.marks[customer] = customer, True
    end = len(route) + 1
    for position in range(1, len(parent)):
        stop = unsigned(parent[position])
        if not stop | parent[position - 1]:
            break
        if not work.marks[stop] and stop | child[end]:
            end += 1
            child[end] = stop
    for customer in route:
        work.marks[customer] = False


@routine
def mutate(problem: Problem, work: Workspace, settings: Settings) -> None:
    plan, random = work.plan, work.random
    if uniform(random) < settings.elastic:
        route, other = two_routes(plan, random)
        point = below(random, min(plan.routes[route].size, plan.routes[other].size)) + 1
        if route != other:
            partial_swap(problem, plan, route, other, point)
    elif uniform(random) < settings.squeeze:
        merge_smallest(problem, work)
    elif vehicles(plan) < settings.fleet_limit:
        route = any_route(plan, random)
        split_route(problem, plan, route, 1 + below(random, plan.routes[route].size - 1))


@routine
def partial_swap(problem: Problem, plan: Plan, route: int, other: int, point: int) -> None:
    """Two routes exchange all that follows their first `point` customers."""
    one, two = ahead(plan, depot(plan, route), point), ahead(plan, depot(plan, other), point)
    try_trade(
        problem, plan, one, plan.routes[route].size - point, two, plan.routes[other].size - point
    )


@routine
def merge_smallest(problem: Problem, work: Workspace) -> None:
    """Of the routes with room to spare, move what fits from the smallest to the next smallest."""
    plan, smallest, second, lightest = work.plan, -1, -1, np.inf
    for site in problem.sites[1:]:
        lightest = min(lightest, site.demand)
    for route in range(plan.slots[0]):
        size = plan.routes[route].size
        if not size or plan.routes[route].load + lightest > problem.capacity:
            continue
        if smallest < 0 or size < plan.routes[smallest].size:
            smallest, second = route, smallest
        elif second < 0 or size < plan.routes[second].size:
            second = route
    if second >= 0:
        interchange(problem, work, smallest, second, ANY_LENGTH)


@kernel
def breed_standard(
    problem: Problem,
    work: Workspace,
    batch: Batch,
    parents: np.ndarray,
    pairs: np.ndarray,
    settings: Settings,
) -> None:
    """STD_MOEA: cycle crossover and remove-and-reinsert on the order of the customers."""
    for row in batch.rows:
        work.random[0] = batch.seeds[row]
        own, order = parents[pairs[row, 0]], work.waiting
        _list_customers(own, order)
        _list_customers(parents[pairs[row, 1]], work.stops)
        changed = cycle_crossover(order, work.stops, work.saved)
        if uniform(work.random) < settings.mutation:
            shift(order, below(work.random, len(order)), below(work.random, len(order)))
        elif not changed:
            copy(own, batch.tours[row])
            continue
        clear(work.plan)
        split(problem, work.plan, order)
        deliver(problem, work.plan, own, batch.tours[row])


@routine
def cycle_crossover(order: np.ndarray, other: np.ndarray, place: np.ndarray) -> bool:
    """Take every second cycle of positions from the other order. Says whether any was taken."""
    for position, customer in enumerate(order):
        place[customer] = position
    cycles = 0
    for start in range(len(order)):
        if order[start] != other[start] and place[other[start]] >= 0:
            position, taken = start, cycles % 2
            while place[other[position]] >= 0:
                customer = other[position]
                order[position] = customer if taken else order[position]
                position = place[customer]
                place[customer] = -1
            cycles += 1
    return cycles > 1


@routine
def _list_customers(tour: np.ndarray, order: np.ndarray) -> None:
    count = 0
    for stop in tour:
        if stop:
            order[count] = stop
            count += 1
