"""Inserting and removing single customers.

The plan is a linked list of nodes. A customer's node has the customer's number, and each route has
a depot node of its own. An insertion position is given by the node after which the customer goes.
Lateness is measured as time warp: a late vehicle goes on as if it had arrived at the due time.
"""

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.operators.plan import (
    LinkedPlan,
    attach,
    depot_node,
    detach,
    open_route,
    update_route,
)
from jaxvrp.host.problem import HostProblem
from jaxvrp.host.random import uniform

NO_POSITION = unsigned(0)  # node 0 is on no route


@inline
def insertion_cost(problem: HostProblem, plan: LinkedPlan, customer: int, position: int) -> float:
    """Return the distance that inserting a customer at a position adds."""
    origin = plan.nodes[position]
    target = plan.nodes[origin.successor]
    detour = problem.distance[origin.site, customer] + problem.distance[customer, target.site]
    return detour - origin.arc_distance


@inline
def removal_saving(problem: HostProblem, plan: LinkedPlan, customer: int) -> float:
    """Return the distance that removing a customer saves."""
    node = plan.nodes[customer]
    origin = plan.nodes[node.predecessor]
    target = plan.nodes[node.successor]
    return origin.arc_distance + node.arc_distance - problem.distance[origin.site, target.site]


@inline
def lateness_with(problem: HostProblem, plan: LinkedPlan, customer: int, position: int) -> float:
    """Return the lateness that a route would have with a customer inserted at a position."""
    site = problem.sites[customer]
    origin = plan.nodes[position]
    target = plan.nodes[origin.successor]
    start = max(origin.departure + problem.duration[origin.site, customer], site.ready)
    arrival = min(start, site.due) + site.service + problem.duration[customer, target.site]
    added_lateness = max(start - site.due, 0.0) + max(arrival - target.latest_arrival, 0.0)
    return origin.lateness_before + added_lateness + target.lateness_after


@inline
def has_capacity_for(problem: HostProblem, plan: LinkedPlan, customer: int, route: int) -> bool:
    """Return whether a route's vehicle can carry a customer's demand as well."""
    return plan.routes[route].load + problem.sites[customer].demand <= problem.capacity


@inline
def cheapest_in_route(
    problem: HostProblem, plan: LinkedPlan, customer: int, route: int
) -> tuple[float, int]:
    """Return the cost and the position of a customer's cheapest feasible insertion in a route.

    If there is none, return infinity and NO_POSITION.
    """
    best_cost = np.inf
    best_position = NO_POSITION
    if has_capacity_for(problem, plan, customer, route):
        position = depot_node(plan, route)
        for _ in range(plan.routes[route].size + 1):
            if plan.nodes[position].departure > problem.sites[customer].due:
                break  # every later position is too late as well
            cost = insertion_cost(problem, plan, customer, position)
            if cost < best_cost and lateness_with(problem, plan, customer, position) == 0:
                best_cost = cost
                best_position = position
            position = plan.nodes[position].successor
    return best_cost, best_position


@routine
def cheapest_position(problem: HostProblem, plan: LinkedPlan, customer: int) -> int:
    """Return a customer's cheapest feasible insertion position, or NO_POSITION.

    Empty routes are skipped, and so is the route that the customer is in.
    """
    best_cost = np.inf
    best_position = NO_POSITION
    for route in range(plan.route_count[0]):
        if plan.routes[route].size > 0 and route != plan.nodes[customer].route:
            cost, position = cheapest_in_route(problem, plan, customer, route)
            if cost < best_cost:
                best_cost = cost
                best_position = position
    return best_position


@routine
def random_position(problem: HostProblem, plan: LinkedPlan, customer: int, rng: np.ndarray) -> int:
    """Draw one of a customer's feasible insertion positions uniformly, or return NO_POSITION.

    Empty routes are skipped.
    """
    feasible_count = 0
    chosen = NO_POSITION
    for route in range(plan.route_count[0]):
        if plan.routes[route].size == 0 or not has_capacity_for(problem, plan, customer, route):
            continue
        position = depot_node(plan, route)
        for _ in range(plan.routes[route].size + 1):
            if lateness_with(problem, plan, customer, position) == 0:
                # Reservoir sampling: the k-th candidate replaces the choice with probability 1 / k.
                feasible_count += 1
                if uniform(rng) * feasible_count < 1:
                    chosen = position
            position = plan.nodes[position].successor
    return chosen


@routine
def insert(problem: HostProblem, plan: LinkedPlan, customer: int, position: int) -> None:
    """Insert a customer at a position. At NO_POSITION, the customer gets a route of its own."""
    if position == NO_POSITION:
        position = depot_node(plan, open_route(problem, plan))
    attach(plan, customer, position)
    update_route(problem, plan, plan.nodes[customer].route)


@routine
def remove(problem: HostProblem, plan: LinkedPlan, customer: int) -> None:
    """Take a customer out of its route."""
    route = plan.nodes[customer].route
    detach(plan, customer)
    update_route(problem, plan, route)


@routine
def relocate(problem: HostProblem, plan: LinkedPlan, customer: int, position: int) -> None:
    """Move a customer from its route to a position."""
    remove(problem, plan, customer)
    insert(problem, plan, customer, position)


@routine
def insert_all_in_route(
    problem: HostProblem, plan: LinkedPlan, customers: np.ndarray, route: int
) -> bool:
    """Insert each customer at its cheapest position in one route. Return whether all of them fit.

    The loop stops at the first customer who does not fit, and the earlier insertions stay.
    """
    for customer in customers:
        _, position = cheapest_in_route(problem, plan, customer, route)
        if position == NO_POSITION:
            return False
        insert(problem, plan, customer, position)
    return True


@routine
def relocate_all(problem: HostProblem, plan: LinkedPlan, customers: np.ndarray) -> None:
    """Move each customer to its cheapest feasible position in another route, if it has one."""
    for customer in customers:
        position = cheapest_position(problem, plan, customer)
        if position != NO_POSITION:
            relocate(problem, plan, customer, position)
