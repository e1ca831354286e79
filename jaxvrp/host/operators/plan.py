"""A plan under change: each route a ring of nodes through its own copy of the depot.

Nodes 1..n are the customers; node n + 1 + r is route r's depot. `link`, `attach` and `detach`
only rewire. `refresh` then brings a route's summaries up to date.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.problem import Problem

UNROUTED = -1
NODE = np.dtype(
    [
        ("site", "u4"),  # row in the matrices
        ("route", "i4"),
        ("before", "u4"),
        ("after", "u4"),
        ("leave", "f8"),  # earliest departure
        ("latest", "f8"),  # latest arrival that adds no lateness from here on
        ("late_before", "f8"),  # lateness up to and including this stop
        ("late_after", "f8"),  # lateness from this stop on, however early it is reached
        ("load", "f8"),  # up to and including this stop
        ("leg", "f8"),  # distance to the next stop
    ],
    align=True,
)
ROUTE = np.dtype(
    [("size", "i8"), ("load", "f8"), ("distance", "f8"), ("lateness", "f8")], align=True
)


class Plan(NamedTuple):
    nodes: np.ndarray  # [2n + 2] of NODE
    routes: np.ndarray  # [n + 1] of ROUTE
    slots: np.ndarray  # [1] how many routes are in use; some of them may be empty


def empty_plan(customers: int) -> Plan:
    nodes = np.zeros(2 * customers + 2, NODE)
    nodes["site"][: customers + 1] = np.arange(customers + 1)
    return Plan(nodes, np.zeros(customers + 1, ROUTE), np.zeros(1, np.int64))


@inline
def depot(plan: Plan, route: int) -> int:
    return unsigned(len(plan.routes) + route)


@inline
def link(plan: Plan, origin: int, target: int) -> None:
    plan.nodes[origin].after, plan.nodes[target].before = target, origin


@inline
def attach(plan: Plan, customer: int, after: int) -> None:
    link(plan, customer, plan.nodes[after].after)
    link(plan, after, customer)
    plan.nodes[customer].route = plan.nodes[after].route


@inline
def detach(plan: Plan, customer: int) -> None:
    link(plan, plan.nodes[customer].before, plan.nodes[customer].after)
    plan.nodes[customer].route = UNROUTED


@inline
def last_stop(plan: Plan, route: int) -> int:
    return plan.nodes[depot(plan, route)].before


@inline
def ahead(plan: Plan, node: int, steps: int) -> int:
    reached = unsigned(node)
    for _ in range(steps):
        reached = plan.nodes[reached].after
    return reached


@inline
def refresh(problem: Problem, plan: Plan, route: int) -> None:
    home = plan.nodes[depot(plan, route)]
    leave, lateness, load, distance, size = problem.sites[0].service, 0.0, 0.0, 0.0, 0
    home.leave, home.latest = leave, problem.sites[0].due
    here, node = home, plan.nodes[home.after]
    while node.site:
        site = problem.sites[node.site]
        here.leg = problem.distance[here.site, node.site]
        start = max(leave + problem.duration[here.site, node.site], site.ready)
        leave = min(start, site.due) + site.service
        lateness += max(start - site.due, 0.0)
        load, distance, size = load + site.demand, distance + here.leg, size + 1
        node.route, node.leave, node.late_before, node.load = route, leave, lateness, load
        here, node = node, plan.nodes[node.after]
    here.leg = problem.distance[here.site, 0]
    totals = plan.routes[route]
    totals.size, totals.load, totals.distance = size, load, distance + here.leg
    totals.lateness = lateness + max(leave + problem.duration[here.site, 0] - home.latest, 0.0)

    following, latest, lateness = home.site, home.latest, 0.0
    while here.site:
        site = problem.sites[here.site]
        latest = min(latest - (problem.duration[here.site, following] + site.service), site.due)
        lateness += max(site.ready - latest, 0.0)
        latest = max(latest, site.ready)
        here.latest, here.late_after = latest, lateness
        following, here = here.site, plan.nodes[here.before]


@routine
def update(problem: Problem, plan: Plan, route: int) -> None:
    """`refresh` as a call, for code that is not hot enough to want its own copy."""
    refresh(problem, plan, route)


@routine
def update_all(problem: Problem, plan: Plan) -> None:
    for route in range(plan.slots[0]):
        update(problem, plan, route)


@routine
def clear(plan: Plan) -> None:
    plan.slots[0] = 0
    for customer in range(1, len(plan.routes)):
        plan.nodes[customer].route = UNROUTED


@inline
def add_slot(plan: Plan) -> int:
    """One more route, empty and not yet refreshed."""
    route = plan.slots[0]
    plan.slots[0] += 1
    link(plan, depot(plan, route), depot(plan, route))
    plan.nodes[depot(plan, route)].route = route
    return route


@routine
def open_route(problem: Problem, plan: Plan) -> int:
    """An empty route: an idle one, or else a new one."""
    route = 0
    while route < plan.slots[0] and last_stop(plan, route) != depot(plan, route):
        route += 1
    if route == plan.slots[0]:
        add_slot(plan)
    update(problem, plan, route)
    return route


@routine
def load_tour(problem: Problem, plan: Plan, tour: np.ndarray) -> None:
    """Customers that the tour lacks are left unrouted."""
    clear(plan)
    for position in range(1, len(tour)):
        if tour[position]:
            after = unsigned(tour[position - 1]) or depot(plan, add_slot(plan))
            attach(plan, unsigned(tour[position]), after)
    update_all(problem, plan)


@routine
def store_tour(plan: Plan, tour: np.ndarray) -> None:
    """Routes go in order of their first customers, so equal plans give equal tours."""
    tour[:] = 0
    position = 1
    for first in range(1, len(plan.routes)):
        node = plan.nodes[first]
        if node.route != UNROUTED and node.before >= len(plan.routes):
            while node.site:
                tour[position] = node.site
                position, node = position + 1, plan.nodes[node.after]
            position += 1


@routine
def list_route(plan: Plan, route: int, stops: np.ndarray) -> int:
    """Write a route's customers to the front of `stops`."""
    size, node = 0, plan.nodes[plan.nodes[depot(plan, route)].after]
    while node.site:
        stops[size] = node.site
        size, node = size + 1, plan.nodes[node.after]
    return size


@routine
def vehicles(plan: Plan) -> int:
    count = 0
    for route in range(plan.slots[0]):
        count += plan.routes[route].size > 0
    return count


@inline
def is_broken(problem: Problem, plan: Plan, route: int) -> bool:
    return plan.routes[route].lateness > 0 or plan.routes[route].load > problem.capacity


@routine
def is_feasible(problem: Problem, plan: Plan) -> bool:
    served = 0
    for route in range(plan.slots[0]):
        if is_broken(problem, plan, route):
            return False
        served += plan.routes[route].size
    return served == problem.customers
