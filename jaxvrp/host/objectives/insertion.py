"""The recreate phase of a weighted chain's step: greedy insertion at the weighted cost.

A position is given by the node after which the customer goes. The *push* is the time by which an
insertion postpones the next service. Every wait further along the route absorbs some of it.
"""

import numpy as np

from jaxvrp.host.chain.control import BLINK_PROBABILITY, ORDERS
from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.objectives.problem import SoftProblem, delay_at, drive_time
from jaxvrp.host.objectives.routes import (
    END,
    Prices,
    WeightedPlan,
    first_node,
    route_cost,
    update_route,
)
from jaxvrp.host.random import draw_below, shuffle, uniform

NO_POSITION = END  # no customer can follow the end of a route
# The orders of insertion, as `ORDERS` numbers them. Order 0 is random.
LARGEST_DEMAND, FARTHEST, NEAREST, NARROWEST_WINDOW, EARLIEST_OPENING, LATEST_CLOSING = range(1, 7)


@inline
def reinsert(problem: SoftProblem, plan: WeightedPlan, prices: Prices, removed_count: int) -> bool:
    """Insert each removed customer at its cheapest position. Return whether all of them fit."""
    _sort_removed(problem, plan, removed_count)
    for customer in plan.removed[:removed_count]:
        _, node, route = cheapest_position(problem, plan, prices, customer, BLINK_PROBABILITY)
        if node == NO_POSITION:
            return False
        plan.nodes[customer].successor = plan.nodes[node].successor
        plan.nodes[node].successor = customer
        plan.routes[route].is_changed = True
        if not update_route(problem, plan, prices, route):
            return False  # rounding can make a position seem feasible
    return True


@routine
def cheapest_position(
    problem: SoftProblem, plan: WeightedPlan, prices: Prices, customer: int, skip_probability: float
) -> tuple[float, int, int]:
    """Return the cost, the node and the route of a customer's cheapest feasible insertion.

    Each position that would be the best so far is skipped with the given probability. Without the
    triangle inequality an insertion can make later services earlier, which the cost ignores.
    """
    site = problem.sites[customer]
    depot = problem.sites[0]
    best_cost = np.inf
    best_node = unsigned(NO_POSITION)
    best_route = 0
    empty_route = -1
    for index in range(len(plan.routes)):
        route = plan.routes[index]
        if route.size == 0:
            empty_route = index
            continue
        if route.load + site.demand > problem.capacity:
            continue
        node = first_node(problem, index)
        origin = unsigned(0)
        departure = depot.service
        while departure <= site.deadline:
            following = plan.nodes[node].successor
            cost = _insertion_cost(
                problem, plan, prices, customer, index, origin, departure, following, best_cost
            )
            if cost < best_cost and uniform(plan.rng) >= skip_probability:
                best_cost = cost
                best_node = node
                best_route = index
            if following == END:
                break
            node = following
            origin = following
            departure = plan.nodes[node].start + problem.sites[node].service

    if empty_route >= 0:
        cost = _cost_of_own_route(problem, prices, customer)
        if cost < best_cost:
            return cost, first_node(problem, empty_route), empty_route
    return best_cost, best_node, best_route


@inline
def _insertion_cost(
    problem: SoftProblem,
    plan: WeightedPlan,
    prices: Prices,
    customer: int,
    route_index: int,
    origin: int,
    departure: float,
    following: int,
    cutoff: float,
) -> float:
    """Return the cost of serving a customer between two sites, or inf if that is infeasible.

    `departure` is when the vehicle leaves `origin`. A cost above `cutoff` may be understated.
    """
    site = problem.sites[customer]
    route = plan.routes[route_index]
    next_visit = plan.nodes[following]
    is_last = following == END
    latest_arrival = problem.sites[0].deadline if is_last else next_visit.latest_start
    if site.ready + site.service > latest_arrival:  # this spares the lookups in the matrices
        return np.inf
    drive_there = drive_time(problem, origin, customer)
    drive_on = drive_time(problem, customer, following)
    start = max(departure + drive_there, site.ready)
    next_arrival = start + site.service + drive_on
    if start > site.deadline or next_arrival > latest_arrival:
        return np.inf

    push = 0.0 if is_last else max(next_arrival - next_visit.start, 0.0)
    if is_last:
        return_time = next_arrival
    else:
        return_time = route.return_time + max(push - next_visit.later_waiting, 0.0)
    # A vehicle waits whenever it does not drive or serve, so the waiting follows from the return.
    added_work = drive_there + site.service + drive_on - drive_time(problem, origin, following)
    waiting = route.waiting + (return_time - route.return_time) - added_work
    detour = problem.distance[origin, customer] + problem.distance[customer, following]
    length = route.length + detour - problem.distance[origin, following]
    delay = route.delay + delay_at(site, start)
    cost = route_cost(prices, length, return_time, waiting, delay) - route.cost
    if cost < cutoff and prices.delay > 0:
        cost += prices.delay * _delay_from_push(problem, plan, following, push)
    return cost


@inline
def _delay_from_push(problem: SoftProblem, plan: WeightedPlan, node: int, push: float) -> float:
    """Return the delay that is added from a node onwards, if its service is pushed back."""
    added_delay = 0.0
    while push > 0:
        visit = plan.nodes[node]
        site = problem.sites[node]
        added_delay += delay_at(site, visit.start + push) - delay_at(site, visit.start)
        node = visit.successor
        if node == END:
            break
        wait_at_next_stop = visit.later_waiting - plan.nodes[node].later_waiting
        push -= wait_at_next_stop
    return added_delay


@inline
def _cost_of_own_route(problem: SoftProblem, prices: Prices, customer: int) -> float:
    """Return the cost of a route that serves only this customer, or inf if it is infeasible."""
    site = problem.sites[customer]
    arrival = problem.sites[0].service + drive_time(problem, 0, customer)
    start = max(arrival, site.ready)
    return_time = start + site.service + drive_time(problem, customer, 0)
    if start > site.deadline or return_time > problem.sites[0].deadline:
        return np.inf
    length = problem.distance[0, customer] + problem.distance[customer, 0]
    return route_cost(prices, length, return_time, start - arrival, delay_at(site, start))


@inline
def _sort_removed(problem: SoftProblem, plan: WeightedPlan, removed_count: int) -> None:
    """Sort the removed customers by a random criterion, such as demand. Break ties at random."""
    removed = plan.removed[:removed_count]
    keys = plan.sort_keys
    shuffle(plan.rng, removed)
    order = ORDERS[draw_below(plan.rng, len(ORDERS))]
    for count in range(removed_count):  # an insertion sort, since there are only a few
        customer = removed[count]
        key = _sort_key(problem, customer, order)
        index = count
        while index > 0 and keys[index - 1] > key:
            keys[index] = keys[index - 1]
            removed[index] = removed[index - 1]
            index -= 1
        keys[index] = key
        removed[index] = customer


@inline
def _sort_key(problem: SoftProblem, customer: int, order: int) -> float:
    site = problem.sites[customer]
    if order == LARGEST_DEMAND:
        return -site.demand
    if order == FARTHEST:
        return -problem.distance[0, customer]
    if order == NEAREST:
        return problem.distance[0, customer]
    if order == NARROWEST_WINDOW:
        return site.deadline - site.ready
    if order == EARLIEST_OPENING:
        return site.ready
    if order == LATEST_CLOSING:
        return -site.deadline
    return 0.0
