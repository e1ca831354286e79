"""Putting a customer where it fits."""

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.operators.plan import Plan, attach, depot, detach, open_route, update
from jaxvrp.host.problem import Problem
from jaxvrp.host.random import uniform

NOWHERE = unsigned(0)


@inline
def detour(problem: Problem, plan: Plan, customer: int, after: int) -> float:
    """The distance that inserting the customer after that node adds."""
    origin = plan.nodes[after]
    target = plan.nodes[origin.after]
    there = problem.distance[origin.site, customer]
    return there + problem.distance[customer, target.site] - origin.leg


@inline
def lateness_with(problem: Problem, plan: Plan, customer: int, after: int) -> float:
    """The route's lateness once the customer is inserted after that node."""
    origin, site = plan.nodes[after], problem.sites[customer]
    target = plan.nodes[origin.after]
    start = max(origin.leave + problem.duration[origin.site, customer], site.ready)
    arrival = min(start, site.due) + site.service + problem.duration[customer, target.site]
    added = max(start - site.due, 0.0) + max(arrival - target.latest, 0.0)
    return origin.late_before + added + target.late_after


@inline
def has_room(problem: Problem, plan: Plan, customer: int, route: int) -> bool:
    return plan.routes[route].load + problem.sites[customer].demand <= problem.capacity


@inline
def cheapest_in(problem: Problem, plan: Plan, customer: int, route: int) -> tuple[float, int]:
    """The least detour that leaves this route feasible, and the node to insert after."""
    least, best, node = np.inf, NOWHERE, depot(plan, route)
    if has_room(problem, plan, customer, route):
        for _ in range(plan.routes[route].size + 1):
            if plan.nodes[node].leave > problem.sites[customer].due:
                break
            cost = detour(problem, plan, customer, node)
            if cost < least and lateness_with(problem, plan, customer, node) == 0:
                least, best = cost, node
            node = plan.nodes[node].after
    return least, best


@routine
def cheapest(problem: Problem, plan: Plan, customer: int) -> int:
    """The cheapest feasible place in any route that is in use, the customer's own apart."""
    least, best = np.inf, NOWHERE
    for route in range(plan.slots[0]):
        if plan.routes[route].size and route != plan.nodes[customer].route:
            cost, node = cheapest_in(problem, plan, customer, route)
            if cost < least:
                least, best = cost, node
    return best


@routine
def arbitrary(problem: Problem, plan: Plan, customer: int, random: np.ndarray) -> int:
    """Any feasible place in a route that is in use, each as likely as the next."""
    found, chosen = 0, NOWHERE
    for route in range(plan.slots[0]):
        if plan.routes[route].size and has_room(problem, plan, customer, route):
            node = depot(plan, route)
            for _ in range(plan.routes[route].size + 1):
                if lateness_with(problem, plan, customer, node) == 0:
                    found += 1
                    chosen = node if uniform(random) * found < 1 else chosen
                node = plan.nodes[node].after
    return chosen


@routine
def insert(problem: Problem, plan: Plan, customer: int, after: int) -> None:
    """Insert after that node or, given NOWHERE, in a route of its own."""
    attach(plan, customer, after or depot(plan, open_route(problem, plan)))
    update(problem, plan, plan.nodes[customer].route)


@routine
def remove(problem: Problem, plan: Plan, customer: int) -> None:
    route = plan.nodes[customer].route
    detach(plan, customer)
    update(problem, plan, route)


@routine
def insert_all_in(problem: Problem, plan: Plan, customers: np.ndarray, route: int) -> bool:
    """Insert each at its cheapest place in one route; stop and say so if one does not fit."""
    for customer in customers:
        _, place = cheapest_in(problem, plan, customer, route)
        if not place:
            return False
        insert(problem, plan, customer, place)
    return True


@routine
def move(problem: Problem, plan: Plan, customer: int, after: int) -> None:
    remove(problem, plan, customer)
    insert(problem, plan, customer, after)


@inline
def saving(problem: Problem, plan: Plan, customer: int) -> float:
    """The distance that removing the customer saves."""
    node = plan.nodes[customer]
    origin, target = plan.nodes[node.before], plan.nodes[node.after]
    return origin.leg + node.leg - problem.distance[origin.site, target.site]


@routine
def relocate_all(problem: Problem, plan: Plan, customers: np.ndarray) -> None:
    """Move each customer, if it can be, to the cheapest place in another route."""
    for customer in customers:
        place = cheapest(problem, plan, customer)
        if place:
            move(problem, plan, customer, place)
