"""Drawing random routes, customers and segments of a plan. Empty routes are never drawn.

A route is a ring of linked nodes, and a node's `arc_distance` is the distance to its successor.
`plan.route_count` is an array of one element, so that kernels can change it.
"""

import numpy as np

from jaxvrp.host.compiler import routine
from jaxvrp.host.operators.plan import LinkedPlan, count_vehicles, depot_node, node_after
from jaxvrp.host.random import draw_below, uniform


@routine
def draw_route(plan: LinkedPlan, rng: np.ndarray) -> int:
    """Draw a route uniformly."""
    route = draw_below(rng, plan.route_count[0])
    while plan.routes[route].size == 0:
        route = draw_below(rng, plan.route_count[0])
    return route


@routine
def draw_two_routes(plan: LinkedPlan, rng: np.ndarray) -> tuple[int, int]:
    """Draw two different routes. If the plan has only one, return it twice."""
    first = draw_route(plan, rng)
    second = first
    while second == first and count_vehicles(plan) > 1:
        second = draw_route(plan, rng)
    return first, second


@routine
def draw_small_route(plan: LinkedPlan, rng: np.ndarray) -> int:
    """Draw two routes, and return the one with fewer customers."""
    first, second = draw_two_routes(plan, rng)
    return first if plan.routes[first].size < plan.routes[second].size else second


@routine
def draw_segment(plan: LinkedPlan, route: int, rng: np.ndarray) -> tuple[int, int]:
    """Draw a run of consecutive customers of a route. Return the node before it and its length."""
    index_a = draw_below(rng, plan.routes[route].size)
    index_b = draw_below(rng, plan.routes[route].size)
    first_index = min(index_a, index_b)
    node_before = node_after(plan, depot_node(plan, route), first_index)
    return node_before, abs(index_a - index_b) + 1


@routine
def draw_costly_route(plan: LinkedPlan, rng: np.ndarray) -> int:
    """Draw a route with a probability in proportion to its distance per customer."""
    total_weight = 0.0
    chosen = 0
    for route in range(plan.route_count[0]):
        if plan.routes[route].size > 0:
            # Weighted reservoir sampling needs only one pass.
            weight = plan.routes[route].distance / plan.routes[route].size
            total_weight += weight
            if uniform(rng) * total_weight <= weight:
                chosen = route
    return chosen


@routine
def draw_costly_index(plan: LinkedPlan, route: int, rng: np.ndarray) -> int:
    """Draw a customer of a route in proportion to the length of its two arcs.

    Return its index in the route, counted from 0.
    """
    depot = plan.nodes[depot_node(plan, route)]
    last_arc = plan.nodes[depot.predecessor].arc_distance
    # Every arc counts for two customers, except that the two arcs at the depot count for one.
    total_weight = 2 * plan.routes[route].distance - depot.arc_distance - last_arc
    remaining_weight = uniform(rng) * total_weight
    previous = depot
    for index in range(plan.routes[route].size):
        node = plan.nodes[previous.successor]
        remaining_weight -= previous.arc_distance + node.arc_distance
        if remaining_weight < 0:
            return index
        previous = node
    return plan.routes[route].size - 1  # reached only through rounding, or if all weights are 0
