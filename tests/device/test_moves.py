from functools import partial

import jax
import numpy as np
import pytest

from jaxvrp.device.descent import Neighbourhoods, descend
from jaxvrp.device.moves import Move, apply
from jaxvrp.device.neighbourhoods import BETWEEN, WITHIN, BetweenRoutes, WithinRoute
from jaxvrp.device.perturbation import propose
from jaxvrp.device.problem import as_stops
from jaxvrp.device.segments import summarise
from jaxvrp.problem.tours import as_routes, as_tours
from tests import plain


def moved(tour, first, first_length, second, second_length, reverse):
    (a, b), (c, d) = sorted([(first, first + first_length), (second, second + second_length)])
    tour = list(tour)
    return tour[:a] + tour[c:d] + tour[b:c][:: -1 if reverse else 1] + tour[a:b] + tour[d:]


def population(seed, count=3):
    instance = plain.random_instance(seed, metric=seed % 2, width=300, capacity=35)
    random = np.random.default_rng(seed)
    return instance, as_tours([plain.feasible_routes(instance, random) for _ in range(count)], 12)


@partial(jax.jit, static_argnames=("kind", "names"))
def every_move(problem, tours, kind, names):
    """Prices and moves, each field as [shapes, steps, rows, individuals]."""
    moves = kind(problem, summarise(problem, as_stops(tours)), names)
    _, prices = moves.sweep(lambda carry, _, prices: (carry, prices), None)
    prices = jax.tree.map(lambda *fields: jax.numpy.stack(fields), *prices)
    shape, step, row, _ = np.indices(prices.exists.shape, np.int32)
    return prices, moves.move(step, shape, row)


@pytest.mark.parametrize(("kind", "shapes"), [(BetweenRoutes, BETWEEN), (WithinRoute, WITHIN)])
@pytest.mark.parametrize(
    ("seed", "wide"),
    [(0, False), (1, False), (2, False), pytest.param(4, True, marks=pytest.mark.long)],
)
def test_every_price_matches_a_recount(kind, shapes, seed, wide):
    instance, tours = population(seed)
    problem = plain.on_device(instance, wide)
    prices, moves = jax.tree.map(np.array, every_move(problem, tours, kind, tuple(shapes)))
    assert prices.feasible.any(axis=(1, 2, 3)).all(), "some shape was never feasible"
    assert not (prices.feasible & ~prices.exists).any()
    for index in map(tuple, np.argwhere(prices.exists)):
        before = as_routes(tours[index[-1]])
        after = as_routes(np.array(moved(tours[index[-1]], *(field[index] for field in moves))))
        added = plain.length(instance, after) - plain.length(instance, before)
        assert prices.distance[index] == pytest.approx(added, abs=1e-3)
        assert prices.vehicles[index] == len(after) - len(before)
        assert prices.feasible[index] == plain.feasible(instance, after)


def test_apply_matches_list_slicing():
    random, tour = np.random.default_rng(0), np.arange(20, dtype=np.uint32)
    a, b, c, d = np.sort(random.integers(1, 20, (4, 200), dtype=np.int32), axis=0)
    for move in (
        Move(a, b - a, c, d - c, a < 0),
        Move(c, d - c, a, b - a, a < 0),
        Move(a, 0 * a, d, 0 * a, a > 0),
    ):
        stops = jax.jit(apply)(np.tile(tour[:, None], 200), move, np.ones(200, bool))
        assert stops.T.tolist() == [moved(tour, *fields) for fields in zip(*move, strict=True)]


@pytest.mark.parametrize("seed", range(3))
def test_descent_ends_where_no_relocation_gains(seed):
    instance, tours = population(seed, 40)
    relocate = Neighbourhoods(between=("relocate", "swap"), within=("relocate",))
    ends = descend(plain.on_device(instance), tours, np.int32(99), np.float32(0), relocate)
    for start, routes in zip(tours, map(as_routes, np.array(ends)), strict=True):
        distance = plain.length(instance, routes)
        assert plain.feasible(instance, routes)
        assert distance < plain.length(instance, as_routes(start))
        for customer in range(1, 13):
            rest = [[stop for stop in route if stop != customer] for route in routes]
            if all(plain.fits(instance, route) for route in rest):
                ways = plain.insertions(instance, list(filter(None, rest)), customer)
                assert not ways or plain.length(instance, rest) + ways[0][0] > distance - 0.01


def test_descent_makes_no_more_moves_than_allowed():
    instance, tours = population(0, 40)
    relocate = Neighbourhoods(between=("relocate", "swap"), within=("relocate",))
    run = partial(
        descend, plain.on_device(instance), vehicle_cost=np.float32(0), neighbourhoods=relocate
    )
    once = run(tours, np.int32(1))
    assert not np.array_equal(once, tours)
    np.testing.assert_array_equal(run(once, np.int32(1)), run(tours, np.int32(2)))


def test_random_moves_keep_every_customer_and_reach_every_kind():
    instance, tours = population(0, 1)
    random, stops = np.random.default_rng(0), np.tile(as_stops(tours), 4000)
    seams, draws = random.integers(0, 14, (4, 4000), np.int32), random.random((4, 4000), np.float32)
    move, exists = jax.jit(propose)(plain.on_device(instance), stops, seams, draws)
    after = np.array(jax.jit(apply)(stops, move, exists))
    assert (np.sort(after, axis=0) == np.sort(stops, axis=0)).all()
    assert not after[[0, -1]].any()
    kinds = set(zip(*(np.array(f)[exists] for f in (move[1], move[3], move.reverse)), strict=True))
    assert kinds > {(1, 0, False), (0, 3, False), (2, 0, False), (1, 1, False), (0, 0, True)}
