"""Every rule's evaluation and insertion cost, alone and mixed, against plain Python."""

import math

import numpy as np
import pytest

from jaxvrp import Break, Instance, Vehicle, check
from jaxvrp.host.fleet.network import ESTIMATE, EXACT
from jaxvrp.host.fleet.scoring import RouteEvaluations, evaluate_routes
from jaxvrp.host.fleet.state import empty_chain
from jaxvrp.problem.checker.feasibility import is_feasible
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.tours import as_rows
from jaxvrp.search.backend import concatenate_routes
from jaxvrp.search.fleet.backend import RichBackend
from tests.fleet import judge
from tests.host import fleet_rig as rig

EVERY_RULE = [*judge.RULES, *judge.LATER, *judge.CHANGES, *judge.REGULAR_BREAKS]
DAYS = [(seed, [rule]) for seed, rule in enumerate(EVERY_RULE)]
DAYS += [(seed, None) for seed in range(40)] + [(seed, judge.RULES) for seed in range(3)]
DAYS += [
    (301, ["late", "windows", "costs", "day"]),
    (302, ["overtime", "windows"]),
    (303, ["late", "overtime", "costs", "shipments", "release"]),
    (304, ["optional", "costs", "day"]),
    (305, ["end_empty", "pickups", "depots", "reloads", "open"]),
    (306, ["end_empty", "optional", "overtime", "pickups", "depots", "open", "costs"]),
    (307, ["lunch", "costs", "day", "reloads", "loads", "pickups", "skills"]),
    (308, ["costs", "day", "overtime", "shift"]),
    (309, ["lunch", "windows", "release", "reloads"]),
    (310, ["two_breaks", "costs", "setup"]),
]
BREAKS_WITH_LATENESS = [
    (seed, ["late", "costs", breaks, *more])
    for seed, more in enumerate([[], ["day"], ["overtime"], ["windows", "overtime"]], 400)
    for breaks in ("lunch", "two_breaks", "breaks", "optional")
]


@pytest.fixture(params=DAYS + BREAKS_WITH_LATENESS, ids=str, scope="module")
def day(request):
    day = rig.day_with_routes(*request.param)
    day.costs = rig.true_costs(day, day.routes)
    return day


def feasible_cases(day, most):
    """Yield a feasible route, its vehicle type, its cost, and an order that it lacks."""
    costs = day.costs
    for index, vehicle_type in np.argwhere(np.isfinite(costs))[:most].tolist():
        route = day.routes[index]
        lacking = [order for lead, order in day.orders.items() if lead not in route]
        for order in lacking[index % 2 :]:
            yield route, vehicle_type, costs[index, vehicle_type], order


def added_costs(day, vehicle_type, cost, routes):
    rows = as_rows(routes, day.depots)
    return np.array(
        [judge.route_cost(day, day.fleet[vehicle_type], route) - cost for route in rows]
    )


def test_routes_cost_what_the_oracle_says_and_no_good_one_is_lost(day):
    expected = day.costs
    assert 0 < np.isfinite(expected).sum() < expected.size
    assert day.engine.backend.costs(*concatenate_routes(day.routes)) == pytest.approx(
        expected, abs=1e-4
    )
    evaluator = RouteEvaluator(day.instance)
    vehicle_types = range(len(day.fleet))
    rows = as_rows(day.routes, day.depots)
    driven = [
        [evaluator.drive_and_unload(vehicle_type, route) for vehicle_type in vehicle_types]
        for route in rows
    ]
    checked = [
        [way.cost if is_feasible(evaluator, way) else math.inf for way in ways] for ways in driven
    ]
    assert checked == expected.tolist()


def test_an_insertion_cost_is_a_lower_bound_and_is_exact_where_it_is_declared_so(day):
    network = day.engine.backend.network
    compared = 0
    for route, vehicle_type, cost, order in feasible_cases(day, 15):
        accuracy = network.types["accuracy"][vehicle_type]
        if len(order) > 1 or not network.may_visit[vehicle_type, order[0]]:
            continue
        scanned = rig.scanned_costs(day, route, vehicle_type, order[0])
        true = added_costs(day, vehicle_type, cost, rig.insertions(route, order, []))
        if accuracy == EXACT:
            assert scanned == pytest.approx(true, abs=1e-4), (route, vehicle_type, order)
        elif accuracy != ESTIMATE:
            assert (scanned <= true + 1e-4).all(), (route, vehicle_type, order)
        else:  # an estimate promises nothing, and only one rule may settle for that
            assert network.types["must_unload"][vehicle_type]
        compared += len(true)
    assert compared


@pytest.mark.long
def test_an_exhaustive_search_finds_the_cheapest_insertion(day):
    counts = day.engine.backend.vehicle_counts
    compared = 0
    for index, (route, vehicle_type, cost, order) in enumerate(feasible_cases(day, 8)):
        routes = rig.insertions(route, order, day.fleet[vehicle_type].reloads)
        true = [*added_costs(day, vehicle_type, cost, routes)]
        may_open_route = index % 3 == 0
        if may_open_route:
            is_idle = counts - (np.arange(len(counts)) == vehicle_type) > 0
            true += [*rig.true_costs(day, [order])[0, is_idle]]
        found = rig.cheapest_insertion(day, route, vehicle_type, 1 + may_open_route, order[0])
        # A new reload beside an old one may replace it, but need not be tried.
        replacing = added_costs(
            day, vehicle_type, cost, list(map(rig.without_double_reloads, routes))
        )
        assert min(*true, *replacing) - 1e-4 <= found <= min(true) + 1e-4, (
            route,
            vehicle_type,
            order,
        )
        compared += 1
    assert compared


@pytest.mark.parametrize("rules", [["lunch"], ["two_breaks"], ["costs", "day", "overtime"]])
def test_the_common_rules_are_declared_exact(rules):
    day = rig.day_with_routes(0, [*rules, "depots", "loads", "pickups", "reloads", "skills"], 0)
    assert (day.engine.backend.network.types["accuracy"] == EXACT).all()


def test_a_break_goes_where_it_makes_nobody_late_even_if_the_van_then_returns_later():
    """Resting first would use the wait for stop 2, but would make stop 1 late by 20 minutes."""
    van = Vehicle(capacity=9, breaks=[Break(30, (0, 100))], distance_cost=0)
    instance = Instance(
        coordinates=[[0, 0], [10, 0], [20, 0], [30, 0]],
        demand=[0, 1, 1, 1],
        ready=[0, 0, 0, 70],
        due=[500, 20, 25, 500],
        late_cost=2,
        max_late=60,
        fleet=van,
    )
    assert check(instance, [[1, 2, 3]]).cost == 0
    assert RichBackend(instance).costs(*concatenate_routes([[1, 2, 3]])).tolist() == [[0]]


def test_many_vehicle_types_price_a_long_route_within_their_memory():
    fleet = [Vehicle(capacity=100 + size, fixed_cost=size) for size in range(40)]
    points = [[stop, 0] for stop in range(101)]
    backend = RichBackend(Instance(coordinates=points, demand=[0] + [1] * 100, fleet=fleet))
    chain = empty_chain(backend.network, 1, backend.vehicle_counts, 101)
    routes = RouteEvaluations(
        *concatenate_routes([list(range(1, 101))]), False, np.zeros((1, 40, 3))
    )
    evaluate_routes(backend.network, chain, routes)
    assert routes.figures[0, :, 0].tolist() == [200 + size for size in range(40)]
    assert chain.status["entries_used"] < len(chain.stops)


def test_huge_loads_that_exactly_fill_a_vehicle_fit():
    rng = np.random.default_rng(0)
    for _ in range(20):
        demand = np.append(0, rng.integers(10**9, 10**10, 12))
        van = Vehicle(capacity=int(demand.sum()), fixed_cost=1)
        backend = RichBackend(Instance(coordinates=np.zeros((13, 2)), demand=demand, fleet=van))
        assert backend.costs(*concatenate_routes([list(range(1, 13))])).tolist() == [[1]]


def test_a_new_trip_is_found_beside_a_load_without_limit():
    van = Vehicle(count=1, capacity=[1, math.inf], reloads=True)
    points = [[0, 0], [10, 0], [0, 10]]
    day = Instance(coordinates=points, demand=[[0, 0], [1, 5], [1, 5]], fleet=van, partial=True)
    assert RichBackend(day).optional_stops.fill([[1]], 1) in ([[1, -1, 2]], [[2, -1, 1]])


def test_a_stop_fits_where_it_saves_the_next_stop_its_setup():
    """Stop 2 opens too late for stop 1's setup to follow, but shares its address."""
    van = Vehicle(count=1, capacity=9, setup=[0, 30, 0])
    day = Instance(
        coordinates=[[0, 0], [10, 0], [10, 0]],
        demand=[0, 1, 1],
        ready=[0, 0, 40],
        due=[60, 60, 40],
        service=[0, 5, 5],
        fleet=van,
        partial=True,
    )
    assert RichBackend(day).optional_stops.fill([[1]], 1) == [[2, 1]]
