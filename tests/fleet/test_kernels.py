"""The fleet's chain, and the checker, against the plain recount."""

import math

import numpy as np
import pytest

from jaxvrp.algorithms.ladder.chains import Job, Pricing
from jaxvrp.algorithms.ladder.fleet_chains import FleetChains
from jaxvrp.host.chain.ruin import Ruin
from jaxvrp.host.fleet.recreate import NOWHERE, THOROUGH, best_place
from jaxvrp.host.fleet.state import Penalties
from jaxvrp.problem.fleet.driving import Driver
from jaxvrp.problem.tours import as_rows
from jaxvrp.search.budget import Budget
from jaxvrp.search.fleet.engine import FleetEngine
from jaxvrp.search.stopwatch import Stopwatch
from jaxvrp.search.tariff import strung
from tests.fleet import judge
from tests.host.rig import compiled

DAYS = [(seed, [rule]) for seed, rule in enumerate(judge.RULES)]
DAYS += [(seed, None) for seed in range(20)] + [(seed, judge.RULES) for seed in range(3)]
STRICT = Penalties(0.0, 0.0, 1e9)


@pytest.fixture(params=DAYS, ids=str)
def day(request):
    day = judge.random_day(*request.param, customers=10)
    day.engine = FleetEngine(day.instance, Budget(), [], 1, Stopwatch())
    random = np.random.default_rng(0)
    day.routes = [(random.permutation(10)[: 1 + n % 4] + 1).tolist() for n in range(150)]
    return day


def recounted(day, routes):
    rows = as_rows(routes, day.depots)
    return np.array([[judge.route_cost(day, kind, route) for kind in day.fleet] for route in rows])


def test_routes_cost_what_a_recount_says_and_no_good_one_is_lost(day):
    expected, driver = recounted(day, day.routes), Driver(day.instance)
    assert 0 < np.isfinite(expected).sum() < expected.size
    assert day.engine.tariff.costs(*strung(day.routes)) == pytest.approx(expected, abs=1e-4)
    kinds, rows = range(len(day.fleet)), as_rows(day.routes, day.depots)
    assert [[driver.cost(kind, route) for kind in kinds] for route in rows] == expected.tolist()


def test_the_best_place_has_the_least_price_of_a_recount(day):
    tariff, costs, priced = day.engine.tariff, recounted(day, day.routes), 0
    for index, kind in np.argwhere(np.isfinite(costs))[:25].tolist():
        route = day.routes[index]
        for customer, fleet in zip(sorted({*range(1, 11)} - {*route}), [1, 1, 2] * 3, strict=False):
            ways = [[*route[:at], customer, *route[at:]] for at in range(len(route) + 1)]
            prices = [*recounted(day, ways)[:, kind] - costs[index, kind]]
            idle = tariff.counts - (np.arange(len(day.fleet)) == kind) > 0
            prices += [*recounted(day, [[customer]])[0, idle]] * (fleet - 1)
            chain = tariff.loaded([route], [kind], fleet, tariff.counts, 0)
            price, place = compiled(best_place)(
                tariff.network, chain, customer, STRICT, 1e8, THOROUGH
            )
            assert (math.inf if place == NOWHERE else price) == pytest.approx(min(prices), abs=1e-4)
            priced += place != NOWHERE
    assert priced


def test_whatever_the_chain_reports_is_feasible_and_no_worse_than_its_start(day):
    chains, tariff = FleetChains(day.engine, Ruin(4.0, 4.0, 0.5)), day.engine.tariff
    job = Job([], chains.everyone, 10, 3000, (3, 0.1), np.ones(2), Pricing(30), 0)
    for seed in range(3):
        outcome = chains.run(job._replace(seed=seed))
        served = [stop for route in outcome.last for stop in route]
        assert len(served) == len(set(served))
        if outcome.best and tariff.servable[1:].all():
            assert judge.rank(day, as_rows(outcome.best, day.depots), tariff.kinds(outcome.best))
            # Prizes count for more while it is hot, so with those its first step may lose.
            assert (
                tariff.optional.any()
                or tariff.score(outcome.best) <= tariff.score(job.routes) + 1e-4
            )
            job = job._replace(routes=outcome.best)
