"""Random routes, customers and stretches of a plan."""

import numpy as np

from jaxvrp.host.compiler import routine
from jaxvrp.host.operators.plan import Plan, ahead, depot, vehicles
from jaxvrp.host.random import below, uniform


@routine
def any_route(plan: Plan, random: np.ndarray) -> int:
    """A route in use, each as likely as the next."""
    route = below(random, plan.slots[0])
    while not plan.routes[route].size:
        route = below(random, plan.slots[0])
    return route


@routine
def two_routes(plan: Plan, random: np.ndarray) -> tuple[int, int]:
    """Two different routes, or the only one twice."""
    route = other = any_route(plan, random)
    while other == route and vehicles(plan) > 1:
        other = any_route(plan, random)
    return route, other


@routine
def any_stretch(plan: Plan, route: int, random: np.ndarray) -> tuple[int, int]:
    """The customers between two random ones, as the node before them and their number."""
    one, other = below(random, plan.routes[route].size), below(random, plan.routes[route].size)
    return ahead(plan, depot(plan, route), min(one, other)), abs(one - other) + 1


@routine
def costly_route(plan: Plan, random: np.ndarray) -> int:
    """A route drawn in proportion to its distance per customer."""
    total, chosen = 0.0, 0
    for route in range(plan.slots[0]):
        if plan.routes[route].size:
            weight = plan.routes[route].distance / plan.routes[route].size
            total += weight
            chosen = route if uniform(random) * total <= weight else chosen
    return chosen


@routine
def costly_position(plan: Plan, route: int, random: np.ndarray) -> int:
    """A customer's place in its route, from 0, drawn in proportion to its two arcs."""
    home = plan.nodes[depot(plan, route)]
    weights = 2 * plan.routes[route].distance - home.leg - plan.nodes[home.before].leg
    left, node = uniform(random) * weights, home
    for position in range(plan.routes[route].size):
        left -= node.leg + plan.nodes[node.after].leg
        if left < 0:
            return position
        node = plan.nodes[node.after]
    return plan.routes[route].size - 1
