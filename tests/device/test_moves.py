"""Moves, their constant-time evaluation and descent on the device, against plain Python."""

from functools import partial

import jax
import numpy as np
import pytest

from jaxvrp.device.descent import Neighbourhoods, descend
from jaxvrp.device.moves import Move, apply_move
from jaxvrp.device.neighbourhoods import BETWEEN_ROUTES, WITHIN_ROUTE, BetweenRoutes, WithinRoute
from jaxvrp.device.perturbation import propose_move
from jaxvrp.device.problem import as_stops
from jaxvrp.device.segments import summarise_tours
from jaxvrp.problem.tours import as_routes, as_tours
from tests import plain


def apply_by_slicing(tour, first, first_length, second, second_length, reverse):
    segments = [(first, first + first_length), (second, second + second_length)]
    (left, left_end), (right, right_end) = sorted(segments)
    tour = list(tour)
    middle = tour[left_end:right]
    if reverse:
        middle.reverse()
    return tour[:left] + tour[right:right_end] + middle + tour[left:left_end] + tour[right_end:]


def feasible_population(seed, count=3):
    instance = plain.random_instance(seed, metric=seed % 2, width=300, capacity=35)
    rng = np.random.default_rng(seed)
    return instance, as_tours([plain.feasible_routes(instance, rng) for _ in range(count)], 12)


@partial(jax.jit, static_argnames=("neighbourhood_type", "names"))
def every_move(problem, tours, neighbourhood_type, names):
    """Return all deltas and their moves, each field as [shapes, steps, rows, individuals]."""
    neighbourhood = neighbourhood_type(problem, summarise_tours(problem, as_stops(tours)), names)
    _, deltas = neighbourhood.sweep(lambda carry, _, deltas: (carry, deltas), None)
    deltas = jax.tree.map(lambda *fields: jax.numpy.stack(fields), *deltas)
    shape, step, row, _ = np.indices(deltas.exists.shape, np.int32)
    return deltas, neighbourhood.move_at(step, shape, row)


@pytest.mark.parametrize(
    ("neighbourhood_type", "shapes"), [(BetweenRoutes, BETWEEN_ROUTES), (WithinRoute, WITHIN_ROUTE)]
)
@pytest.mark.parametrize(
    ("seed", "wide"),
    [(0, False), (1, False), (2, False), pytest.param(4, True, marks=pytest.mark.long)],
)
def test_every_delta_matches_a_full_evaluation(neighbourhood_type, shapes, seed, wide):
    instance, tours = feasible_population(seed)
    problem = plain.on_device(instance, wide)
    found = every_move(problem, tours, neighbourhood_type, tuple(shapes))
    deltas, moves = jax.tree.map(np.array, found)
    assert deltas.feasible.any(axis=(1, 2, 3)).all(), "some shape was never feasible"
    assert not (deltas.feasible & ~deltas.exists).any()
    for index in map(tuple, np.argwhere(deltas.exists)):
        tour = tours[index[-1]]
        before = as_routes(tour)
        after = as_routes(np.array(apply_by_slicing(tour, *(field[index] for field in moves))))
        added_distance = plain.length(instance, after) - plain.length(instance, before)
        assert deltas.distance[index] == pytest.approx(added_distance, abs=1e-3)
        assert deltas.vehicles[index] == len(after) - len(before)
        assert deltas.feasible[index] == plain.feasible(instance, after)


def test_applying_a_move_matches_list_slicing():
    tour = np.arange(20, dtype=np.uint32)
    cuts = np.random.default_rng(0).integers(1, 20, (4, 200), dtype=np.int32)
    left, left_end, right, right_end = np.sort(cuts, axis=0)
    empty = np.zeros(200, np.int32)
    everywhere = np.ones(200, bool)
    for move in (
        Move(left, left_end - left, right, right_end - right, reverse=~everywhere),
        Move(right, right_end - right, left, left_end - left, reverse=~everywhere),
        Move(left, empty, right_end, empty, reverse=everywhere),
    ):
        stops = jax.jit(apply_move)(np.tile(tour[:, None], 200), move, everywhere)
        expected = [apply_by_slicing(tour, *fields) for fields in zip(*move, strict=True)]
        assert stops.T.tolist() == expected


@pytest.mark.parametrize("seed", range(3))
def test_descent_ends_where_no_relocation_gains(seed):
    instance, tours = feasible_population(seed, 40)
    relocate = Neighbourhoods(between=("relocate", "swap"), within=("relocate",))
    ends = descend(plain.on_device(instance), tours, np.int32(99), np.float32(0), relocate)
    for start, routes in zip(tours, map(as_routes, np.array(ends)), strict=True):
        distance = plain.length(instance, routes)
        assert plain.feasible(instance, routes)
        assert distance < plain.length(instance, as_routes(start))
        for customer in range(1, 13):
            rest = [[stop for stop in route if stop != customer] for route in routes]
            if not all(plain.fits(instance, route) for route in rest):
                continue
            insertions = plain.insertions(instance, list(filter(None, rest)), customer)
            if insertions:
                least_cost = insertions[0][0]
                assert plain.length(instance, rest) + least_cost > distance - 0.01


def test_descent_makes_no_more_moves_than_allowed():
    instance, tours = feasible_population(0, 40)
    relocate = Neighbourhoods(between=("relocate", "swap"), within=("relocate",))
    run = partial(
        descend, plain.on_device(instance), vehicle_cost=np.float32(0), neighbourhoods=relocate
    )
    once = run(tours, np.int32(1))
    assert not np.array_equal(once, tours)
    np.testing.assert_array_equal(run(once, np.int32(1)), run(tours, np.int32(2)))


def test_random_moves_keep_every_customer_and_reach_every_shape():
    instance, tours = feasible_population(0, 1)
    rng = np.random.default_rng(0)
    stops = np.tile(as_stops(tours), 4000)
    seams = rng.integers(0, 14, (4, 4000), np.int32)
    draws = rng.random((4, 4000), np.float32)
    move, exists = jax.jit(propose_move)(plain.on_device(instance), stops, seams, draws)
    after = np.array(jax.jit(apply_move)(stops, move, exists))
    assert (np.sort(after, axis=0) == np.sort(stops, axis=0)).all()
    assert not after[[0, -1]].any()

    fields = move.first_length, move.second_length, move.reverse
    shapes = set(zip(*(np.array(field)[exists] for field in fields), strict=True))
    assert shapes > {(1, 0, False), (0, 3, False), (2, 0, False), (1, 1, False), (0, 0, True)}
