import jax
import numpy as np
import pytest

import jaxvrp
from jaxvrp.algorithms.ladder import pool
from jaxvrp.algorithms.ladder.pool import joined, pool_of
from jaxvrp.algorithms.ladder.recombination import recombine
from jaxvrp.problem.tours import as_tours
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine
from jaxvrp.search.plain.backend import PlainBackend
from jaxvrp.search.stopwatch import Stopwatch
from tests import plain


def on_a_line(*places, **rules):
    coordinates = [[x, 0] for x in (0, *places)]
    demand = [0] + [1] * len(places)
    instance = jaxvrp.Instance(coordinates=coordinates, demand=demand, capacity=2, **rules)
    return Engine(instance, Budget(), jax.devices(), 1, Stopwatch())


def recombined(problem, plans, fleet, reach):
    routes = pool_of(problem.backend, as_tours(plans, problem.customers))
    return sorted(
        recombine(np.random.default_rng(0), problem.backend, routes, plans[0], fleet, reach, np.inf)
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_pool_keeps_the_shortest_route_of_each_set_of_customers(seed):
    instance, random = plain.random_instance(seed, 5), np.random.default_rng(seed)
    plans = [plain.any_routes(random, 5, 3) for _ in range(30)]
    routes = [route for plan in plans for route in plan if route]
    routes.sort(key=lambda route: -plain.length(instance, [route]))
    shortest = {frozenset(route): plain.length(instance, [route]) for route in routes}
    found = pool_of(
        PlainBackend(instance, jax.devices()),
        joined(as_tours(plans[:9], 5), as_tours(plans[9:], 7)),
    )
    assert len(found.routes()) == len(shortest)
    for route, length in zip(found.routes(), found.costs[:, 0], strict=True):
        assert length == pytest.approx(plain.length(instance, [route]))
        assert length == pytest.approx(shortest[frozenset(route)])
    among = found.among(np.array([1, 3, 4])).routes()
    assert among == [route for route in found.routes() if set(route) <= {1, 3, 4}]


def test_a_full_pool_forgets_its_oldest_routes(monkeypatch):
    monkeypatch.setattr(pool, "MOST_STOPS", 7)
    tours = as_tours([[[1, 2]], [[1, 2], [3]], [[4], [1]]], 4)
    assert pool_of(on_a_line(1, 2, 3, 4).backend, tours).routes() == [[1, 2], [3], [4]]


def test_it_finds_the_best_mix_within_the_fleet():
    problem, plans = on_a_line(1, 2, -1, -2), [[[1, 2], [3], [4]], [[1], [2], [3, 4]]]
    assert recombined(problem, plans, 3, 4) == [[1, 2], [3, 4]]
    assert recombined(problem, [[[1, 2], [3, 4]], *plans], 3, 4) == []
    crossed = [[1, 3], [2, 4]]
    assert recombined(problem, [crossed, plans[0]], 3, 4) == plans[0]
    assert recombined(problem, [crossed, plans[0]], 2, 4) == []


def test_a_region_may_use_only_the_vehicles_that_the_rest_leaves():
    problem = on_a_line(10, 11, -1, -2, 500, 501, 502, 503)
    far = [[5, 6], [7, 8]]
    plans = [[[1, 3], [2, 4], *far], [[1, 2], [3], [4], *far]]
    assert recombined(problem, plans, 5, 4) == plans[1]
    assert recombined(problem, plans, 4, 4) == []


@pytest.mark.parametrize(("large", "best"), [(2, [[1, 2], [3, 4]]), (1, [[1], [2], [3, 4]])])
def test_it_uses_no_more_of_a_kind_than_there_are(large, best):
    fleet = [jaxvrp.Vehicle("small", capacity=1), jaxvrp.Vehicle("large", count=large)]
    plans = [[[1], [2], [3], [4]], [[1, 2], [3, 4]]]
    assert recombined(on_a_line(10, 11, 20, 21, fleet=fleet), plans, 4, 4) == best


def test_it_trades_routes_for_prizes():
    problem = on_a_line(10, 11, 20, 21, prize=[0, 15, 15, 5, 5])
    assert recombined(problem, [[[3, 4]], [[1, 2]]], 2, 4) == [[1, 2]]
