"""The route pool, and set partitioning over it."""

import jax
import numpy as np
import pytest

import jaxvrp
from jaxvrp.algorithms.ladder import pool
from jaxvrp.algorithms.ladder.pool import build_pool, join_tours
from jaxvrp.algorithms.ladder.recombination import recombine
from jaxvrp.problem.tours import as_tours
from jaxvrp.search.budget import Budget
from jaxvrp.search.classic.backend import ClassicBackend
from jaxvrp.search.engine import Engine
from jaxvrp.search.stopwatch import Stopwatch
from tests import plain


def on_a_line(*places, **rules):
    coordinates = [[x, 0] for x in (0, *places)]
    demand = [0] + [1] * len(places)
    instance = jaxvrp.Instance(coordinates=coordinates, demand=demand, capacity=2, **rules)
    return Engine(instance, Budget(), jax.devices(), 1, Stopwatch())


def recombined(engine, plans, fleet, region_size):
    """Return the improvement on the first plan that the routes of all the plans allow."""
    routes = build_pool(engine.backend, as_tours(plans, engine.customers))
    rng = np.random.default_rng(0)
    return sorted(recombine(rng, engine.backend, routes, plans[0], fleet, region_size, np.inf))


@pytest.mark.parametrize("seed", range(5))
def test_the_pool_keeps_the_shortest_route_of_each_set_of_customers(seed):
    instance = plain.random_instance(seed, 5)
    rng = np.random.default_rng(seed)
    plans = [plain.any_routes(rng, 5, 3) for _ in range(30)]
    routes = [route for plan in plans for route in plan if route]
    routes.sort(key=lambda route: -plain.length(instance, [route]))
    shortest = {frozenset(route): plain.length(instance, [route]) for route in routes}
    found = build_pool(
        ClassicBackend(instance, jax.devices()),
        join_tours(as_tours(plans[:9], 5), as_tours(plans[9:], 7)),
    )
    assert len(found.routes()) == len(shortest)
    for route, length in zip(found.routes(), found.costs[:, 0], strict=True):
        assert length == pytest.approx(plain.length(instance, [route]))
        assert length == pytest.approx(shortest[frozenset(route)])
    within = found.serving_only(np.array([1, 3, 4])).routes()
    assert within == [route for route in found.routes() if set(route) <= {1, 3, 4}]


def test_a_full_pool_forgets_its_oldest_routes(monkeypatch):
    monkeypatch.setattr(pool, "MAX_STOPS", 7)
    tours = as_tours([[[1, 2]], [[1, 2], [3]], [[4], [1]]], 4)
    assert build_pool(on_a_line(1, 2, 3, 4).backend, tours).routes() == [[1, 2], [3], [4]]


def test_it_finds_the_best_mix_within_the_fleet():
    engine = on_a_line(1, 2, -1, -2)
    plans = [[[1, 2], [3], [4]], [[1], [2], [3, 4]]]
    assert recombined(engine, plans, 3, 4) == [[1, 2], [3, 4]]
    assert recombined(engine, [[[1, 2], [3, 4]], *plans], 3, 4) == []
    crossed = [[1, 3], [2, 4]]
    assert recombined(engine, [crossed, plans[0]], 3, 4) == plans[0]
    assert recombined(engine, [crossed, plans[0]], 2, 4) == []


def test_a_region_may_use_only_the_vehicles_that_the_rest_leaves():
    engine = on_a_line(10, 11, -1, -2, 500, 501, 502, 503)
    far = [[5, 6], [7, 8]]
    plans = [[[1, 3], [2, 4], *far], [[1, 2], [3], [4], *far]]
    assert recombined(engine, plans, 5, 4) == plans[1]
    assert recombined(engine, plans, 4, 4) == []


@pytest.mark.parametrize(("large", "best"), [(2, [[1, 2], [3, 4]]), (1, [[1], [2], [3, 4]])])
def test_it_uses_no_more_of_a_vehicle_type_than_there_are(large, best):
    fleet = [jaxvrp.Vehicle("small", capacity=1), jaxvrp.Vehicle("large", count=large)]
    plans = [[[1], [2], [3], [4]], [[1, 2], [3, 4]]]
    assert recombined(on_a_line(10, 11, 20, 21, fleet=fleet), plans, 4, 4) == best


def test_it_trades_routes_for_prizes():
    engine = on_a_line(10, 11, 20, 21, prize=[0, 15, 15, 5, 5])
    assert recombined(engine, [[[3, 4]], [[1, 2]]], 2, 4) == [[1, 2]]
