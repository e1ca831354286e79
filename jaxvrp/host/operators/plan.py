"""A plan that operators edit. Each route is a doubly linked ring through its own depot node.

Nodes 1..n are the customers, and node n + 1 + r is the depot of route r. A node also stands for the
insertion position after it. `link`, `attach` and `detach` only change links. `update_route` then
brings the route's times, loads and totals up to date.

Lateness is time warp: a vehicle that arrives after the due time is charged the difference, and
goes on as if it had arrived at the due time.

A giant tour lists all routes in one array, with a zero before each route and zeros as padding.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.problem import HostProblem
from jaxvrp.host.records import Int32, KernelRecord, Uint32

UNASSIGNED = -1  # the route of a customer who is not in the plan


class LinkedNode(KernelRecord):
    """A customer, or one route's copy of the depot."""

    site: Uint32  # its index in `problem.sites` and in the matrices, which is 0 for a depot
    route: Int32  # the index of its route, or UNASSIGNED
    predecessor: Uint32
    successor: Uint32
    departure: float  # the earliest time at which the vehicle can leave
    latest_arrival: float  # the latest arrival that adds no lateness here or later
    lateness_before: float  # the lateness up to and including this stop
    lateness_after: float  # the lateness from this stop on that no earlier arrival could avoid
    load: float  # the demand up to and including this stop
    arc_distance: float  # the distance to the successor


class LinkedRoute(KernelRecord):
    """The totals of a route."""

    size: int  # the number of customers
    load: float
    distance: float
    lateness: float


class LinkedPlan(NamedTuple):
    """The nodes and the routes of a plan."""

    nodes: np.ndarray  # [2n + 2] of LinkedNode
    routes: np.ndarray  # [n + 1] of LinkedRoute
    route_count: np.ndarray  # [1] the number of routes, empty or not; an array, to be mutable


def empty_plan(customers: int) -> LinkedPlan:
    """Allocate a plan for this many customers. `clear_plan` or `load_tour` makes it usable."""
    max_routes = customers + 1  # one for each customer, and an empty one
    nodes = LinkedNode.zeros(1 + customers + max_routes)  # node 0 is not part of any route
    nodes["site"][: customers + 1] = np.arange(customers + 1)
    return LinkedPlan(nodes, LinkedRoute.zeros(max_routes), route_count=np.zeros(1, np.int64))


@inline
def depot_node(plan: LinkedPlan, route: int) -> int:
    """Return the copy of the depot at which a route starts and ends."""
    return unsigned(len(plan.routes) + route)  # `plan.routes` has n + 1 entries


@inline
def last_stop(plan: LinkedPlan, route: int) -> int:
    """Return a route's last customer, or its depot node if it is empty."""
    return plan.nodes[depot_node(plan, route)].predecessor


@inline
def node_after(plan: LinkedPlan, node: int, steps: int) -> int:
    """Return the node that comes `steps` stops after this one."""
    reached = unsigned(node)
    for _ in range(steps):
        reached = plan.nodes[reached].successor
    return reached


@inline
def link(plan: LinkedPlan, origin: int, target: int) -> None:
    """Make `target` follow `origin`."""
    plan.nodes[origin].successor = target
    plan.nodes[target].predecessor = origin


@inline
def attach(plan: LinkedPlan, customer: int, position: int) -> None:
    """Link an unassigned customer in after the node `position`."""
    link(plan, customer, plan.nodes[position].successor)
    link(plan, position, customer)
    plan.nodes[customer].route = plan.nodes[position].route


@inline
def detach(plan: LinkedPlan, customer: int) -> None:
    """Unlink a customer from its route."""
    link(plan, plan.nodes[customer].predecessor, plan.nodes[customer].successor)
    plan.nodes[customer].route = UNASSIGNED


@routine
def update_route(problem: HostProblem, plan: LinkedPlan, route: int) -> None:
    """Recompute from a route's links its totals, and its nodes' `route`, times and loads."""
    _update_forwards(problem, plan, route)
    _update_backwards(problem, plan, route)


@inline
def _update_forwards(problem: HostProblem, plan: LinkedPlan, route: int) -> None:
    """Fill in the departure, lateness and load up to each stop, and the route's totals."""
    depot = plan.nodes[depot_node(plan, route)]
    departure = problem.sites[0].service
    depot.departure = departure
    depot.latest_arrival = problem.sites[0].due
    lateness = 0.0
    load = 0.0
    distance = 0.0
    size = 0
    previous = depot
    node = plan.nodes[depot.successor]
    while node.site != 0:
        site = problem.sites[node.site]
        previous.arc_distance = problem.distance[previous.site, node.site]
        start = max(departure + problem.duration[previous.site, node.site], site.ready)
        departure = min(start, site.due) + site.service
        lateness += max(start - site.due, 0.0)
        load += site.demand
        distance += previous.arc_distance
        size += 1
        node.route = route
        node.departure = departure
        node.lateness_before = lateness
        node.load = load
        previous = node
        node = plan.nodes[node.successor]

    previous.arc_distance = problem.distance[previous.site, 0]
    return_time = departure + problem.duration[previous.site, 0]
    totals = plan.routes[route]
    totals.size = size
    totals.load = load
    totals.distance = distance + previous.arc_distance
    totals.lateness = lateness + max(return_time - depot.latest_arrival, 0.0)


@inline
def _update_backwards(problem: HostProblem, plan: LinkedPlan, route: int) -> None:
    """Fill in the latest arrival at each stop, and the lateness from there on."""
    depot = plan.nodes[depot_node(plan, route)]
    following_site = depot.site
    latest_arrival = depot.latest_arrival
    lateness = 0.0
    node = plan.nodes[depot.predecessor]
    while node.site != 0:
        site = problem.sites[node.site]
        time_to_following = problem.duration[node.site, following_site] + site.service
        latest_arrival = min(latest_arrival - time_to_following, site.due)
        lateness += max(site.ready - latest_arrival, 0.0)
        latest_arrival = max(latest_arrival, site.ready)
        node.latest_arrival = latest_arrival
        node.lateness_after = lateness
        following_site = node.site
        node = plan.nodes[node.predecessor]


@routine
def update_all_routes(problem: HostProblem, plan: LinkedPlan) -> None:
    """Recompute every route from its links."""
    for route in range(plan.route_count[0]):
        update_route(problem, plan, route)


@routine
def clear_plan(plan: LinkedPlan) -> None:
    """Drop all routes, and leave every customer unassigned."""
    plan.route_count[0] = 0
    for customer in range(1, len(plan.routes)):  # `plan.routes` has n + 1 entries
        plan.nodes[customer].route = UNASSIGNED


@inline
def add_route(plan: LinkedPlan) -> int:
    """Add an empty route, and return its index. The caller updates it."""
    route = plan.route_count[0]
    plan.route_count[0] += 1
    depot = depot_node(plan, route)
    link(plan, depot, depot)
    plan.nodes[depot].route = route
    return route


@routine
def open_route(problem: HostProblem, plan: LinkedPlan) -> int:
    """Return the first empty route. Add one if there is none."""
    route = 0
    while route < plan.route_count[0] and last_stop(plan, route) != depot_node(plan, route):
        route += 1
    if route == plan.route_count[0]:
        add_route(plan)
    update_route(problem, plan, route)
    return route


@routine
def load_tour(problem: HostProblem, plan: LinkedPlan, tour: np.ndarray) -> None:
    """Set the plan from a giant tour. Customers that the tour lacks are left unassigned."""
    clear_plan(plan)
    for index in range(1, len(tour)):
        if tour[index] == 0:
            continue
        previous = unsigned(tour[index - 1])
        if previous == 0:  # the customer starts a new route
            previous = depot_node(plan, add_route(plan))
        attach(plan, unsigned(tour[index]), previous)
    update_all_routes(problem, plan)


@routine
def store_tour(plan: LinkedPlan, tour: np.ndarray) -> None:
    """Write the plan into `tour`, as a giant tour.

    Routes go in the order of their first customers, so equal plans give equal tours.
    """
    tour[:] = 0
    index = 1  # a giant tour starts with a zero
    first_depot = len(plan.routes)  # the node n + 1
    for customer in range(1, first_depot):
        node = plan.nodes[customer]
        starts_route = node.route != UNASSIGNED and node.predecessor >= first_depot
        if starts_route:
            while node.site != 0:
                tour[index] = node.site
                index += 1
                node = plan.nodes[node.successor]
            index += 1  # leaves a zero between two routes


@routine
def list_route(plan: LinkedPlan, route: int, stops: np.ndarray) -> int:
    """Write a route's customers to the front of `stops`, and return their number."""
    size = 0
    depot = plan.nodes[depot_node(plan, route)]
    node = plan.nodes[depot.successor]
    while node.site != 0:
        stops[size] = node.site
        size += 1
        node = plan.nodes[node.successor]
    return size


@routine
def count_vehicles(plan: LinkedPlan) -> int:
    """Return the number of routes that are not empty."""
    count = 0
    for route in range(plan.route_count[0]):
        count += plan.routes[route].size > 0
    return count


@inline
def has_violation(problem: HostProblem, plan: LinkedPlan, route: int) -> bool:
    """Return whether a route is late or overloaded."""
    return plan.routes[route].lateness > 0 or plan.routes[route].load > problem.capacity


@routine
def is_feasible(problem: HostProblem, plan: LinkedPlan) -> bool:
    """Return whether the plan serves every customer, with no route late or overloaded."""
    served_count = 0
    for route in range(plan.route_count[0]):
        if has_violation(problem, plan, route):
            return False
        served_count += plan.routes[route].size
    return served_count == problem.customers
