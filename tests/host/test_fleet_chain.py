"""The fleet's chain, and the checker, against the plain recount."""

import itertools
import math

import numpy as np
import pytest

from jaxvrp.algorithms.ladder import fleet_chains
from jaxvrp.algorithms.ladder.chains import Job, Pricing
from jaxvrp.algorithms.ladder.fleet_chains import FleetChains
from jaxvrp.host.chain.control import END, Ruin
from jaxvrp.host.fleet.annealing import anneal
from jaxvrp.host.fleet.choices import NOWHERE, THOROUGH
from jaxvrp.host.fleet.lanes import BASE
from jaxvrp.host.fleet.recreate import forget_places, look_for_place
from jaxvrp.host.fleet.state import ABSENT, Penalties
from jaxvrp.problem.judge.faults import is_feasible
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.tours import as_customers, as_routes, as_rows
from jaxvrp.search.backend import strung
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine
from jaxvrp.search.stopwatch import Stopwatch
from tests.fleet import judge
from tests.host.rig import compiled

DAYS = [(seed, [rule]) for seed, rule in enumerate(judge.RULES)]
DAYS += [(seed, None) for seed in range(20)] + [(seed, judge.RULES) for seed in range(3)]
DAYS += [(seed, [rule]) for seed, rule in enumerate(judge.LATER)]
# On day 204 no route has room for another stop.
DAYS += [
    (seed, ["any", *judge.LATER[seed % 4 :: 1 + seed % 3]])
    for seed in range(200, 224)
    if seed != 204
]
DAYS += [
    (300, ["late"]),
    (301, ["late", "windows", "costs", "day"]),
    (302, ["overtime", "windows"]),
    (303, ["late", "overtime", "costs", "shipments", "release"]),
    (304, ["optional", "costs", "day"]),
    (305, ["end_empty", "pickups", "depots", "reloads", "open"]),
    (306, ["end_empty", "optional", "overtime", "pickups", "depots", "open", "costs"]),
]
STRICT = Penalties(0.0, 0.0, 1e9)


@pytest.fixture(params=DAYS, ids=str)
def day(request):
    day = judge.random_day(*request.param, customers=10)
    day.engine = Engine(day.instance, Budget(), [], 1, Stopwatch())
    random = np.random.default_rng(0)
    day.orders = {int(c): [int(c)] for c in random.permutation(10) + 1}
    for pickup, delivery in as_customers([each[:2] for each in day.shipments], day.depots):
        day.orders[pickup] += day.orders.pop(delivery)
    day.routes = [some_route(random, day, 1 + n % 4) for n in range(150)]
    return day


def some_route(random, day, orders):
    """Shipments are whole and in order, but a reload may part them."""
    route = []
    for lead in random.permutation(list(day.orders))[:orders]:
        places = sorted(random.integers(0, len(route) + 1, len(day.orders[lead])))
        for shift, (place, stop) in enumerate(zip(places, day.orders[lead], strict=True)):
            route.insert(place + shift, stop)
    if day.fleet[0].reloads and len(route) > 1 and random.random() < 0.6:
        route.insert(random.integers(1, len(route)), -1 - int(random.integers(day.depots)))
    return route


def ways_to_add(route, order, reloads):
    if len(order) == 2:
        cuts = itertools.combinations_with_replacement(range(len(route) + 1), 2)
        return [[*route[:a], order[0], *route[a:b], order[1], *route[b:]] for a, b in cuts]
    # A trip of its own. Where a reload cuts a trip, the price is an estimate.
    ends = [at for at, stop in enumerate([*route, 0]) if stop <= 0]
    ways = [[*route[:at], -1 - row, *order, *route[at:]] for row in reloads for at in ends]
    return ways + [[*route[:at], *order, *route[at:]] for at in range(len(route) + 1)]


def recounted(day, routes):
    rows = as_rows(routes, day.depots)
    return np.array([[judge.route_cost(day, kind, route) for kind in day.fleet] for route in rows])


def test_routes_cost_what_a_recount_says_and_no_good_one_is_lost(day):
    expected, evaluator = recounted(day, day.routes), RouteEvaluator(day.instance)
    assert 0 < np.isfinite(expected).sum() < expected.size
    assert day.engine.backend.costs(*strung(day.routes)) == pytest.approx(expected, abs=1e-4)
    kinds, rows = range(len(day.fleet)), as_rows(day.routes, day.depots)
    driven = [[evaluator.drive_home(kind, route) for kind in kinds] for route in rows]
    judged = [
        [way.cost if is_feasible(evaluator, way) else math.inf for way in own] for own in driven
    ]
    assert judged == expected.tolist()


@pytest.mark.long  # it compiles the search for a place anew for each mix of rules
def test_the_best_place_has_the_least_price_of_a_recount(day):
    backend, costs, priced = day.engine.backend, recounted(day, day.routes), 0
    for index, kind in np.argwhere(np.isfinite(costs))[:25].tolist():
        route = day.routes[index]
        left = [order for lead, order in day.orders.items() if lead not in route]
        for order, fleet in zip(left, [1, 1, 2] * 3, strict=False):
            ways = ways_to_add(route, order, day.fleet[kind].reloads)
            prices = [*recounted(day, ways)[:, kind] - costs[index, kind]]
            idle = backend.counts - (np.arange(len(day.fleet)) == kind) > 0
            prices += [*recounted(day, [order])[0, idle]] * (fleet - 1)
            chain = backend.loaded([route], [kind], fleet, backend.counts, 0)
            compiled(forget_places)(chain, 1e8)
            compiled(look_for_place)(backend.network, chain, order[0], STRICT, THOROUGH)
            price, place, _, reload = chain.choices[0].tolist()
            if reload:
                assert price <= min(prices) + 1e-4
            else:
                found = math.inf if place == NOWHERE else price
                assert found == pytest.approx(min(prices), abs=1e-4)
            priced += place != NOWHERE
    assert priced


def test_whatever_the_chain_reports_is_feasible_and_no_worse_than_its_start(day):
    chains, backend = FleetChains(day.engine, Ruin(4.0, 4.0, 0.5)), day.engine.backend
    job = Job([], chains.everyone, 10, 3000, (3, 0.1), np.ones(2), Pricing(30), 0)
    for seed in range(3):
        outcome = chains.run(job._replace(seed=seed))
        served = [stop for route in outcome.last for stop in route if stop > 0]
        assert len(served) == len(set(served))
        if outcome.best and backend.servable[1:].all():
            assert judge.rank(day, as_rows(outcome.best, day.depots), backend.kinds(outcome.best))
            # Prizes count for more while it is hot, so with those its first step may lose.
            assert (
                backend.optional.any()
                or backend.score(outcome.best) <= backend.score(job.routes) + 1e-4
            )
            job = job._replace(routes=outcome.best)


def test_a_chain_whose_time_is_up_places_who_waits_and_ends(monkeypatch):
    day = judge.random_day(1, ["windows", "costs", "breaks", "partial"], 30)
    engine = Engine(day.instance, Budget(), [], 1, Stopwatch())
    chains, loaded = FleetChains(engine, Ruin(4.0, 4.0, 0.5)), engine.backend.loaded

    def alarmed(*arguments):
        chain = loaded(*arguments)
        chain.alarm[0] = True
        return chain

    monkeypatch.setattr(engine.backend, "loaded", alarmed)
    outcome = chains.run(Job([], chains.everyone, 3, 10**5, (1, 1), np.ones(2), Pricing(30), 0))
    assert outcome.steps == 1
    assert judge.rank(day, as_rows(outcome.best, 1), engine.backend.kinds(outcome.best))


def test_steps_and_their_undoing_leave_what_a_fresh_count_gives(day, monkeypatch):
    backend, seen = day.engine.backend, []

    def watched(network, chain, *arguments):
        seen.append((chain, arguments[-1]))
        return anneal(network, chain, *arguments)

    monkeypatch.setattr(fleet_chains, "anneal", watched)
    chains = FleetChains(day.engine, Ruin(4.0, 4.0, 0.5))
    chains.run(Job([], chains.everyone, 10, 500, (3, 1), np.ones(2), Pricing(30), 0))
    ((chain, found),) = seen
    used = chain.routes[chain.routes["size"] > 0]
    fresh = backend.loaded(
        as_routes(found[END]), used["kind"].tolist(), len(used), backend.counts, 0
    )
    for name in "size", "reloads", "cost", "time_warp", "overload":
        assert used[name] == pytest.approx(fresh.routes[name][: len(used)], abs=1e-6)
    served = np.flatnonzero(fresh.links["route"][:11] >= 0)
    for name in "start", "latest", "late_before", "late_after", "leg", "service":
        assert chain.times[name][served] == pytest.approx(fresh.times[name][served], abs=1e-6)
    assert chain.stock.tolist() == fresh.stock.tolist()
    if chain.has_lanes:
        places = chain.lanes[BASE, chain.slot[served]]
        assert places == pytest.approx(-fresh.links["cost"][served], rel=1e-5)
        out = np.flatnonzero(chain.links["route"][:11] == ABSENT)
        assert np.isinf(chain.lanes[BASE, chain.slot[out]]).all()
