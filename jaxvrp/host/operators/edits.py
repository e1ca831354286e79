"""Moves of several customers in a feasible plan. Each is made only if the plan stays feasible.

A route is a linked ring of nodes: its customers, and its own copy of the depot. A node's `site` is
its index in the matrices: 0 for a depot, and the node's own number for a customer. Its
`arc_distance` is the distance to its successor, and its `load` is the route's load up to there.

A segment is a run of consecutive customers. It is given by the node before it, and by its length or
its last node. An empty segment has length 0, and its last node is the node before it.

A move must add less distance than its `cutoff`, which is ANY_LENGTH or SHORTER.
"""

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.operators.plan import (
    LinkedPlan,
    depot_node,
    link,
    node_after,
    open_route,
    update_route,
)
from jaxvrp.host.problem import HostProblem

ANY_LENGTH = np.inf  # the cutoff that allows every feasible move
SHORTER = -1e-9  # the cutoff that demands a gain greater than a rounding error


@inline
def swap_segments(
    problem: HostProblem,
    plan: LinkedPlan,
    before_a: int,
    length_a: int,
    before_b: int,
    length_b: int,
    cutoff: float,
) -> bool:
    """Exchange segments A and B of different routes if that is allowed. Return whether it was.

    Either segment may be empty.
    """
    nodes = plan.nodes
    last_a = node_after(plan, before_a, length_a)
    last_b = node_after(plan, before_b, length_b)
    after_a = nodes[last_a].successor
    after_b = nodes[last_b].successor
    # Add the arcs that join each segment to its new route, and subtract those to its old route.
    added_distance = _joining_distance(problem, plan, before_a, before_b, last_b, after_a)
    added_distance += _joining_distance(problem, plan, before_b, before_a, last_a, after_b)
    added_distance -= nodes[before_a].arc_distance + (
        nodes[last_a].arc_distance if length_a else 0.0
    )
    added_distance -= nodes[before_b].arc_distance + (
        nodes[last_b].arc_distance if length_b else 0.0
    )
    is_allowed = (
        added_distance < cutoff
        and _can_replace(problem, plan, before_a, last_a, before_b, last_b)
        and _can_replace(problem, plan, before_b, last_b, before_a, last_a)
    )
    if not is_allowed:
        return False

    first_a = nodes[before_a].successor
    first_b = nodes[before_b].successor
    link(plan, before_a, first_b if length_b > 0 else after_a)
    link(plan, before_b, first_a if length_a > 0 else after_b)
    if length_b > 0:
        link(plan, last_b, after_a)
    if length_a > 0:
        link(plan, last_a, after_b)
    update_route(problem, plan, nodes[before_a].route)
    update_route(problem, plan, nodes[before_b].route)
    return True


@routine
def swap_segments_if_feasible(
    problem: HostProblem,
    plan: LinkedPlan,
    before_a: int,
    length_a: int,
    before_b: int,
    length_b: int,
) -> bool:
    """Exchange two segments whatever distance that adds, and return whether it was feasible."""
    return swap_segments(problem, plan, before_a, length_a, before_b, length_b, ANY_LENGTH)


@inline
def swap_customers(
    problem: HostProblem, plan: LinkedPlan, customer_a: int, customer_b: int, cutoff: float
) -> bool:
    """Exchange two customers if they are in different routes. Return whether that was done."""
    node_a = plan.nodes[customer_a]
    node_b = plan.nodes[customer_b]
    if node_a.route == node_b.route:
        return False
    return swap_segments(problem, plan, node_a.predecessor, 1, node_b.predecessor, 1, cutoff)


@routine
def split_route(problem: HostProblem, plan: LinkedPlan, route: int, kept_count: int) -> bool:
    """Move all but a route's first `kept_count` customers to a new route, if that is feasible."""
    last_kept = node_after(plan, depot_node(plan, route), kept_count)
    moved_count = plan.routes[route].size - kept_count
    new_depot = depot_node(plan, open_route(problem, plan))
    # The moved customers change places with the empty segment of the new route.
    return swap_segments_if_feasible(problem, plan, last_kept, moved_count, new_depot, 0)


@routine
def cheapest_segment_position(
    problem: HostProblem, plan: LinkedPlan, before: int, length: int, route: int
) -> int:
    """Return the node of another route after which a segment fits most cheaply.

    If it fits nowhere, return the route's depot node.
    """
    last = node_after(plan, before, length)
    node = depot_node(plan, route)
    best_cost = np.inf
    best_node = node
    for _ in range(plan.routes[route].size + 1):
        following = plan.nodes[node].successor
        cost = _joining_distance(problem, plan, node, before, last, following)
        cost -= plan.nodes[node].arc_distance
        # The segment replaces the empty segment after `node`.
        if cost < best_cost and _can_replace(problem, plan, node, node, before, last):
            best_cost = cost
            best_node = node
        node = following
    return best_node


@inline
def _joining_distance(
    problem: HostProblem, plan: LinkedPlan, origin: int, before: int, last: int, target: int
) -> float:
    """Return the distance of the arcs that join a segment to the nodes `origin` and `target`.

    The segment runs from the successor of `before` to `last`. If it is empty, there is one arc.
    """
    origin_site = plan.nodes[origin].site
    target_site = plan.nodes[target].site
    if before == last:
        return problem.distance[origin_site, target_site]
    first = plan.nodes[before].successor
    return problem.distance[origin_site, first] + problem.distance[last, target_site]


@inline
def _can_replace(
    problem: HostProblem,
    plan: LinkedPlan,
    before_old: int,
    last_old: int,
    before_new: int,
    last_new: int,
) -> bool:
    """Return whether the old segment's route stays feasible with the new segment in its place."""
    nodes = plan.nodes
    old_load = nodes[last_old].load - nodes[before_old].load
    new_load = nodes[last_new].load - nodes[before_new].load
    route = nodes[before_old].route
    if plan.routes[route].load + (new_load - old_load) > problem.capacity:
        return False
    previous = nodes[before_old].site
    departure = nodes[before_old].departure
    customer = unsigned(before_new)
    while customer != last_new:
        customer = nodes[customer].successor
        site = problem.sites[customer]
        start = max(departure + problem.duration[previous, customer], site.ready)
        if start > site.due:
            return False
        departure = start + site.service
        previous = customer
    following = nodes[nodes[last_old].successor]
    return departure + problem.duration[previous, following.site] <= following.latest_arrival


@routine
def reorder_route(
    problem: HostProblem, plan: LinkedPlan, route: int, stops: np.ndarray, cutoff: float
) -> bool:
    """Reorder a route's customers as in `stops` if that is allowed. Return whether it was."""
    previous = unsigned(0)
    departure = problem.sites[0].service
    distance = 0.0
    for customer in stops:
        site = problem.sites[customer]
        start = max(departure + problem.duration[previous, customer], site.ready)
        if start > site.due:
            return False
        distance += problem.distance[previous, customer]
        departure = start + site.service
        previous = customer
    added_distance = distance + problem.distance[previous, 0] - plan.routes[route].distance
    return_time = departure + problem.duration[previous, 0]
    if added_distance >= cutoff or return_time > problem.sites[0].due:
        return False

    depot = depot_node(plan, route)
    previous_node = depot
    for customer in stops:
        link(plan, previous_node, customer)
        previous_node = customer
    link(plan, previous_node, depot)
    update_route(problem, plan, route)
    return True


@routine
def reverse_stops(stops: np.ndarray, index_a: int, index_b: int) -> None:
    """Reverse a list of stops between two indices, both included."""
    first = min(index_a, index_b)
    last = max(index_a, index_b)
    while first < last:
        stops[first], stops[last] = stops[last], stops[first]
        first += 1
        last -= 1


@routine
def shift_stop(stops: np.ndarray, origin: int, target: int) -> None:
    """Move the stop at index `origin` of a list to index `target`. Those between close the gap."""
    direction = 1 if origin < target else -1
    for index in range(origin, target, direction):
        stops[index], stops[index + direction] = stops[index + direction], stops[index]
