"""Moves between two routes, which are judged by lateness and excess load, and not by distance.

A route's *violation* is its lateness plus `load_weight` times its excess load. Lateness is time
warp: a late vehicle is charged the delay, and goes on as if it had arrived at the due time.

A *node* is a customer, or one route's own copy of the depot. Its *site* is its index in the
instance's arrays.
"""

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.operators.plan import LinkedPlan, attach, depot_node, detach, link, update_route
from jaxvrp.host.problem import HostProblem

# The moves of a customer and a neighbour in another route.
SWAP = 0  # they change places
SWAP_TAILS = 1  # 2-opt*: the neighbour and the rest of its route follow the customer
MOVE_AFTER = 2  # the customer goes just after the neighbour
MOVE_BEFORE = 3  # the customer goes just before the neighbour
MOVE_COUNT = 4

NO_CUSTOMER = unsigned(0)  # customers are numbered from 1


@inline
def route_violation(
    problem: HostProblem, plan: LinkedPlan, route: int, load_weight: float
) -> float:
    """Return a route's lateness plus its weighted excess load."""
    totals = plan.routes[route]
    return totals.lateness + load_weight * max(totals.load - problem.capacity, 0.0)


@inline
def joined_violation(
    problem: HostProblem,
    plan: LinkedPlan,
    head_end: int,
    customer: int,
    tail_start: int,
    load_weight: float,
) -> float:
    """Return the violation of a route that is joined from three parts.

    The parts are one route up to the node `head_end`, then `customer` unless it is NO_CUSTOMER, and
    then a route from the node `tail_start` on.
    """
    head = plan.nodes[head_end]
    tail = plan.nodes[tail_start]
    lateness = head.lateness_before + tail.lateness_after
    # A node's `load` is the demand of its route up to and including that node.
    load = head.load + plan.routes[tail.route].load - plan.nodes[tail.predecessor].load
    departure = head.departure
    last_site = head.site
    if customer != NO_CUSTOMER:
        site = problem.sites[customer]
        start = max(departure + problem.duration[last_site, customer], site.ready)
        lateness += max(start - site.due, 0.0)
        load += site.demand
        departure = min(start, site.due) + site.service
        last_site = customer
    arrival = departure + problem.duration[last_site, tail.site]
    lateness += max(arrival - tail.latest_arrival, 0.0)
    return lateness + load_weight * max(load - problem.capacity, 0.0)


@inline
def violation_after_move(
    problem: HostProblem,
    plan: LinkedPlan,
    move: int,
    customer: int,
    neighbour: int,
    load_weight: float,
    cutoff: float,
) -> float:
    """Return the violation that a move would leave in its two routes together.

    Return infinity if the move would empty a route, or if the violation of `customer`'s new route
    alone exceeds `cutoff`.
    """
    node = plan.nodes[customer]
    neighbour_node = plan.nodes[neighbour]
    # Each of the two new routes has the three parts that `joined_violation` takes.
    if move == SWAP:
        with_customer = (neighbour_node.predecessor, customer, neighbour_node.successor)
        without_customer = (node.predecessor, neighbour, node.successor)
    elif move == SWAP_TAILS:
        with_customer = (customer, NO_CUSTOMER, neighbour)
        without_customer = (neighbour_node.predecessor, NO_CUSTOMER, node.successor)
    elif move == MOVE_AFTER:
        with_customer = (neighbour, customer, neighbour_node.successor)
        without_customer = (node.predecessor, NO_CUSTOMER, node.successor)
    else:
        with_customer = (neighbour_node.predecessor, customer, neighbour)
        without_customer = (node.predecessor, NO_CUSTOMER, node.successor)

    head_end, middle, tail_start = with_customer
    violation = joined_violation(problem, plan, head_end, middle, tail_start, load_weight)
    other_head, other_middle, other_tail = without_customer
    # Depot nodes have higher numbers than customers, so this tests that both ends are depots.
    is_emptied = other_middle == NO_CUSTOMER and min(other_head, other_tail) > problem.customers
    if violation > cutoff or is_emptied:
        return np.inf
    return violation + joined_violation(
        problem, plan, other_head, other_middle, other_tail, load_weight
    )


@routine
def apply_move(
    problem: HostProblem, plan: LinkedPlan, move: int, customer: int, neighbour: int
) -> None:
    """Make a move, and update both of its routes."""
    changed_routes = (plan.nodes[customer].route, plan.nodes[neighbour].route)
    before_customer = plan.nodes[customer].predecessor
    before_neighbour = plan.nodes[neighbour].predecessor
    if move == SWAP_TAILS:
        _swap_tails(plan, customer, neighbour)
    else:
        detach(plan, customer)
        attach(plan, customer, neighbour if move == MOVE_AFTER else before_neighbour)
    if move == SWAP:
        detach(plan, neighbour)
        attach(plan, neighbour, before_customer)
    for route in changed_routes:
        update_route(problem, plan, route)


@inline
def _swap_tails(plan: LinkedPlan, customer: int, neighbour: int) -> None:
    """Exchange what follows `customer` in route A for `neighbour` and the rest of route B."""
    depot_a = depot_node(plan, plan.nodes[customer].route)
    depot_b = depot_node(plan, plan.nodes[neighbour].route)
    last_a = plan.nodes[depot_a].predecessor
    last_b = plan.nodes[depot_b].predecessor
    after_customer = plan.nodes[customer].successor
    before_neighbour = plan.nodes[neighbour].predecessor
    link(plan, customer, neighbour)
    link(plan, last_b, depot_a)
    if after_customer == depot_a:  # route A has no tail to give
        link(plan, before_neighbour, depot_b)
    else:
        link(plan, before_neighbour, after_customer)
        link(plan, last_a, depot_b)
