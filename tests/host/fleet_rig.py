"""Random routes on the days of tests/fleet/judge.py, and kernels that show the chain's insides."""

import itertools
from typing import NamedTuple

import numba
import numpy as np

from jaxvrp.host.compiler.api_choice import numba_api
from jaxvrp.host.fleet.insertion import find_insertion
from jaxvrp.host.fleet.plan import load_plan, route_in
from jaxvrp.host.fleet.scan import price_legs
from jaxvrp.host.fleet.state import empty_chain
from jaxvrp.host.views import borrow
from jaxvrp.problem.tours import as_rows, as_tour_numbering
from jaxvrp.search.backend import concatenate_routes
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine
from jaxvrp.search.stopwatch import Stopwatch
from tests.fleet import judge

BARRIER = 1e9
CUSTOMERS = 10


def day_with_routes(seed, rules, count=150):
    """Return a random day with its engine, its orders by their first stop, and random routes."""
    day = judge.random_day(seed, rules, CUSTOMERS)
    day.engine = Engine(day.instance, Budget(), [], 1, Stopwatch())
    rng = np.random.default_rng(0)
    day.orders = {int(stop): [int(stop)] for stop in rng.permutation(CUSTOMERS) + 1}
    for pickup, delivery in as_tour_numbering(
        [shipment[:2] for shipment in day.shipments], day.depots
    ):
        day.orders[pickup] += day.orders.pop(delivery)
    day.routes = [random_route(rng, day, 1 + index % 4) for index in range(count)]
    return day


def random_route(rng, day, orders):
    """Return a route whose shipments are whole and in order, though a reload may part them."""
    route = []
    for lead in rng.permutation(list(day.orders))[:orders]:
        positions = sorted(rng.integers(0, len(route) + 1, len(day.orders[lead])))
        for shift, (position, stop) in enumerate(zip(positions, day.orders[lead], strict=True)):
            route.insert(position + shift, stop)
    if day.fleet[0].reloads and len(route) > 1 and rng.random() < 0.6:
        route.insert(rng.integers(1, len(route)), -1 - int(rng.integers(day.depots)))
    return route


def true_costs(day, routes):
    """Return the oracle's cost of each route with each vehicle type; inf if it breaks a rule."""
    rows = as_rows(routes, day.depots)
    return np.array(
        [
            [judge.route_cost(day, vehicle_type, route) for vehicle_type in day.fleet]
            for route in rows
        ]
    )


def insertions(route, order, reload_rows):
    """Return every route that inserting the order can make, with or without a reload beside it."""
    positions = range(len(route) + 1)
    reloads = [-1 - row for row in reload_rows]
    if len(order) == 2:
        pairs = itertools.combinations_with_replacement(positions, 2)
        routes = [[*route[:a], order[0], *route[a:b], order[1], *route[b:]] for a, b in pairs]
        # A shipment gets a reload only with a trip of its own.
        trip_ends = [at for at, stop in enumerate([*route, 0]) if stop <= 0]
        for reload in reloads:
            routes.append([*order, reload, *route])
            routes += [[*route[:at], reload, *order, *route[at:]] for at in trip_ends]
        return routes
    visits = [order, *([reload, *order] for reload in reloads)]
    visits += [[*order, reload] for reload in reloads]
    routes = [[*route[:at], *visit, *route[at:]] for visit in visits for at in positions]
    return [longer for longer in routes if longer[-1] > 0]


def without_double_reloads(route):
    """Return the route as the chain takes it: of two reloads in a row, it makes only the second."""
    return [stop for stop, following in itertools.pairwise([*route, 1]) if max(stop, following) > 0]


class ProbedPlan(NamedTuple):
    tour: np.ndarray
    vehicle_types: np.ndarray


@numba.njit(**numba_api.KERNEL_OPTIONS)
def _probe(network_tables, chain_tables, plan_tables, customer, searches):
    network = borrow(network_tables)
    chain = borrow(chain_tables)
    plan = borrow(plan_tables)
    load_plan(network, chain, plan.tour, plan.vehicle_types)
    if searches:
        find_insertion(network, chain, customer, BARRIER / 10, -np.inf)
    else:
        price_legs(network, chain, route_in(chain, 0), customer, 0, chain.costs, 0, np.inf)


def _probed_chain(day, route, vehicle_type, slots, customer, searches):
    """Return a chain with hard rules, after one exhaustive search or one scan."""
    backend = day.engine.backend
    chain = empty_chain(backend.network, slots, backend.vehicle_counts, 2 * CUSTOMERS, 0)
    chain.status["barrier"] = BARRIER
    chain.status["time_penalty"] = 1
    chain.status["is_careful"] = True
    chain.status["is_exhaustive"] = True
    _probe(
        backend.network,
        chain,
        ProbedPlan(concatenate_routes([route])[0], np.array([vehicle_type])),
        customer,
        searches,
    )
    return chain


def scanned_costs(day, route, vehicle_type, customer):
    """Return the scan's insertion cost on each leg of a route; inf where it sees a violation."""
    costs = _probed_chain(day, route, vehicle_type, 1, customer, False).costs[: len(route) + 1]
    return np.where(costs < BARRIER / 10, costs, np.inf)


def cheapest_insertion(day, route, vehicle_type, slots, customer):
    """Return the cost that an exhaustive search finds, in a plan of this one route."""
    cost = float(_probed_chain(day, route, vehicle_type, slots, customer, True).status["best_cost"])
    return cost if cost < BARRIER / 10 else np.inf
