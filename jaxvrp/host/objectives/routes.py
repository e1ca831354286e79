"""The plan of a weighted annealing chain, and the price of a route.

Routes are linked lists of *nodes*. Nodes 1 to n are the customers, and node n + 1 + r is the start
of route r at the depot. Every route ends at node 0. A route without customers uses no vehicle.

The makespan and the balance belong to a whole plan. To give each route a price of its own, they are
replaced by soft limits: a latest return, and a band for the length of a route.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.objectives.problem import (
    BALANCE,
    DELAY,
    DISTANCE,
    MAKESPAN,
    VEHICLES,
    WAITING,
    SoftProblem,
    delay_at,
    drive_time,
)
from jaxvrp.host.records import KernelRecord, Uint32

END = 0  # the node at which every route ends
NO_ROUTE = -1  # the route of a customer that has been removed


class Prices(NamedTuple):
    """The prices of a route's figures, and the limits beyond which two of them are charged."""

    vehicle: float
    distance: float
    waiting: float
    delay: float
    overtime: float  # for each unit of time by which a route returns after `return_limit`
    return_limit: float
    imbalance: float  # for each unit of distance by which a route's length is outside the band
    min_length: float
    max_length: float


class PlanNode(KernelRecord):
    """A customer, or the start of a route."""

    successor: Uint32
    predecessor: Uint32
    saved_successor: Uint32  # the successor in the last plan that was accepted
    route: int
    start: float  # when its service starts
    latest_start: float  # the latest start with which the rest of the route meets its deadlines
    later_waiting: float  # the total waiting at the stops after it


class PlanRoute(KernelRecord):
    """The figures of one route."""

    size: int  # its number of customers
    load: float
    length: float
    return_time: float
    waiting: float
    delay: float
    cost: float
    is_changed: bool  # whether the current step has touched it


class WeightedPlan(NamedTuple):
    """The current plan of a chain, and its workspace."""

    nodes: np.ndarray  # [n + 1 + routes] of PlanNode
    routes: np.ndarray  # [routes] of PlanRoute
    removed: np.ndarray  # [n] the customers that the current step has removed
    sort_keys: np.ndarray  # [n] the keys by which those are sorted
    rng: np.ndarray  # the state of the random generator


def empty_weighted_plan(customers: int, fleet_size: int, seed: int) -> WeightedPlan:
    """Return a plan without customers, which has room for `fleet_size` routes."""
    return WeightedPlan(
        nodes=PlanNode.zeros(customers + 1 + fleet_size),
        routes=PlanRoute.zeros(fleet_size),
        removed=np.zeros(customers, np.uint32),
        sort_keys=np.zeros(customers),
        rng=np.array([seed], np.uint64),
    )


@inline
def first_node(problem: SoftProblem, route: int) -> int:
    """Return the node at which a route starts."""
    return unsigned(problem.customers + 1 + route)


@inline
def route_cost(
    prices: Prices, length: float, return_time: float, waiting: float, delay: float
) -> float:
    """Return the cost of a route that has customers."""
    outside_band = max(length - prices.max_length, 0.0) + max(prices.min_length - length, 0.0)
    return (
        prices.vehicle
        + prices.distance * length
        + prices.waiting * waiting
        + prices.delay * delay
        + prices.overtime * max(return_time - prices.return_limit, 0.0)
        + prices.imbalance * outside_band
    )


@routine
def update_route(problem: SoftProblem, plan: WeightedPlan, prices: Prices, index: int) -> bool:
    """Work out a route's times and figures from its successors. Return whether it is in time."""
    route = plan.routes[index]
    route.size = 0
    route.load = 0.0
    route.length = 0.0
    route.return_time = 0.0
    route.waiting = 0.0
    route.delay = 0.0
    route.cost = 0.0
    node = first_node(problem, index)
    if plan.nodes[node].successor == END:
        return True

    is_in_time = True
    origin = unsigned(0)
    departure = problem.sites[0].service
    while plan.nodes[node].successor != END:
        customer = plan.nodes[node].successor
        site = problem.sites[customer]
        arrival = departure + drive_time(problem, origin, customer)
        start = max(arrival, site.ready)
        is_in_time &= start <= site.deadline
        route.size += 1
        route.load += site.demand
        route.length += problem.distance[origin, customer]
        route.waiting += start - arrival
        route.delay += delay_at(site, start)

        visit = plan.nodes[customer]
        visit.predecessor = node
        visit.route = index
        visit.start = start
        visit.later_waiting = route.waiting  # the waiting so far, until the backward pass below
        departure = start + site.service
        node = customer
        origin = customer
    route.length += problem.distance[origin, 0]
    route.return_time = departure + drive_time(problem, origin, 0)
    route.cost = route_cost(prices, route.length, route.return_time, route.waiting, route.delay)

    target = unsigned(0)
    latest_start = problem.sites[0].deadline
    while node <= problem.customers:
        site = problem.sites[node]
        latest_start -= drive_time(problem, node, target) + site.service
        latest_start = min(latest_start, site.deadline)
        visit = plan.nodes[node]
        visit.latest_start = latest_start
        visit.later_waiting = route.waiting - visit.later_waiting
        target = node
        node = visit.predecessor
    return is_in_time and route.return_time <= problem.sites[0].deadline


@inline
def load_routes(problem: SoftProblem, plan: WeightedPlan, prices: Prices, tour: np.ndarray) -> None:
    """Load a giant tour into an empty plan, which must have room for its routes."""
    route = -1
    node = unsigned(0)
    for position in range(1, len(tour)):
        customer = unsigned(tour[position])
        if customer == 0:
            continue
        if tour[position - 1] == 0:
            route += 1
            node = first_node(problem, route)
        plan.nodes[node].successor = customer
        plan.nodes[node].saved_successor = customer
        node = customer
    for index in range(len(plan.routes)):
        update_route(problem, plan, prices, index)


@inline
def store_routes(problem: SoftProblem, plan: WeightedPlan, tour: np.ndarray) -> None:
    """Write the current plan into `tour`, as a giant tour."""
    position = 0
    for index in range(len(plan.routes)):
        node = plan.nodes[first_node(problem, index)].successor
        if node != END:
            tour[position] = 0
            position += 1
        while node != END:
            tour[position] = node
            position += 1
            node = plan.nodes[node].successor
    for padding in range(position, len(tour)):
        tour[padding] = 0


@inline
def keep_changes(problem: SoftProblem, plan: WeightedPlan) -> None:
    """Make the current plan the one to which `undo_changes` returns."""
    for index in range(len(plan.routes)):
        if plan.routes[index].is_changed:
            plan.routes[index].is_changed = False
            node = first_node(problem, index)
            while node != END:
                plan.nodes[node].saved_successor = plan.nodes[node].successor
                node = plan.nodes[node].successor


@inline
def undo_changes(problem: SoftProblem, plan: WeightedPlan, prices: Prices) -> None:
    """Return to the last plan that was accepted."""
    for index in range(len(plan.routes)):
        if plan.routes[index].is_changed:
            plan.routes[index].is_changed = False
            node = first_node(problem, index)
            while node != END:
                plan.nodes[node].successor = plan.nodes[node].saved_successor
                node = plan.nodes[node].successor
            update_route(problem, plan, prices, index)


@inline
def plan_cost(plan: WeightedPlan) -> float:
    """Return the sum of the routes' costs."""
    cost = 0.0
    for index in range(len(plan.routes)):
        cost += plan.routes[index].cost
    return cost


@inline
def measure_plan(plan: WeightedPlan, values: np.ndarray) -> None:
    """Write all the built-in objectives of the current plan to `values`."""
    for objective in range(len(values)):
        values[objective] = 0.0
    longest = 0.0
    shortest = np.inf
    for index in range(len(plan.routes)):
        route = plan.routes[index]
        if route.size == 0:
            continue
        values[VEHICLES] += 1
        values[DISTANCE] += route.length
        values[MAKESPAN] = max(values[MAKESPAN], route.return_time)
        values[WAITING] += route.waiting
        values[DELAY] += route.delay
        longest = max(longest, route.length)
        shortest = min(shortest, route.length)
    values[BALANCE] = longest - shortest
