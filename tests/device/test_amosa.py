"""AMOSA's acceptance rule and archive on the device, against plain Python and SciPy."""

import itertools
import math

import jax
import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage

from jaxvrp.device.amosa import (
    STEP_DRAWS,
    ChainInputs,
    Plans,
    SharedSettings,
    anneal,
    decide_acceptance,
    merge_archives,
)
from jaxvrp.device.evaluator import WORST, tour_objectives
from jaxvrp.problem.tours import as_routes, as_tours
from tests import plain

RANGES = np.float32([4, 20])


def domination_amount(first, second):
    return math.prod(
        abs(a - b) / span for a, b, span in zip(first, second, RANGES, strict=True) if a != b
    )


def next_point(current, new, archive, temperature, draw):
    """Return the point that a chain moves to, by the three cases of the original AMOSA."""
    dominators = [member for member in archive if plain.dominates(member, new)]
    if plain.dominates(new, current):
        if not dominators:
            return new
        nearest = min(reversed(dominators), key=lambda member: domination_amount(member, new))
        restart_probability = 1 / (1 + math.exp(-domination_amount(nearest, new)))
        return nearest if draw < restart_probability else new
    if plain.dominates(current, new):
        dominators.append(current)
    if not dominators:
        return new
    mean_amount = np.mean([domination_amount(point, new) for point in dominators])
    return new if draw < 1 / (1 + math.exp(mean_amount / temperature)) else current


def test_decisions_match_the_three_cases():
    rng = np.random.default_rng(0)
    archive = np.float32([[3, 20.5], [4, 15.25], [6, 12.125]])
    current, new = rng.integers([2, 10], [8, 26], (2, 500, 2)).astype(np.float32)
    draws = rng.random(500, np.float32)
    decisions = decide_acceptance(current, new, archive, np.float32(0.2), RANGES, draws)
    accepts, restarts, member = map(np.array, decisions)
    found = np.where(restarts[:, None], archive[member], np.where(accepts[:, None], new, current))
    expected = [
        next_point(before, proposed, archive, 0.2, draw)
        for before, proposed, draw in zip(current, new, draws, strict=True)
    ]
    np.testing.assert_array_equal(found, expected)
    assert restarts.any() and accepts.any() and not (restarts | accepts).all()


def archived_rows(points, soft_limit, hard_limit):
    """Return the rows of the points that remain after merging them into an empty archive."""
    empty = Plans(np.zeros((soft_limit, 1), np.int32), np.full((soft_limit, 2), WORST, np.float32))
    entrants = Plans(np.arange(len(points), dtype=np.int32)[:, None], np.float32(points))
    archive = merge_archives(empty, entrants, np.int32(hard_limit))
    return archive.tours[archive.objectives[:, 1] < WORST, 0].tolist()


def test_the_archive_keeps_each_undominated_point_once():
    assert archived_rows([[4, 9], [3, 12], [4, 9], [5, 9], [3, 13], [6, 1]], 4, 2) == [1, 0, 5]


@pytest.mark.parametrize("seed", range(5))
def test_an_overfull_archive_keeps_one_point_of_each_single_linkage_cluster(seed):
    steps = np.random.default_rng(seed).exponential(size=(12, 2))
    points = np.cumsum(steps, axis=0) * [1, -1] + [0, 99]
    clusters = fcluster(linkage(points / np.ptp(points, axis=0), "single"), 5, "maxclust")
    assert sorted(clusters[archived_rows(points, 8, 5)]) == [1, 2, 3, 4, 5]


def arcs_from_customers(routes):
    return {arc for route in routes for arc in itertools.pairwise([*route, 0])}


@pytest.mark.parametrize("steps", [1, 2])
def test_seams_are_those_of_the_move_that_was_made(steps):
    instance = plain.random_instance(1)
    rng = np.random.default_rng(0)
    chains = 256
    start = plain.feasible_routes(instance, rng)
    tours = as_tours([start] * chains, 12)
    problem = plain.on_device(instance)
    plans = Plans(tours, np.array(tour_objectives(problem, tours)))
    assert plans.objectives[0] == pytest.approx([len(start), plain.length(instance, start)])

    old_seams = np.full((chains, 4), 7, np.int32)
    draws = rng.random((chains, 2, STEP_DRAWS), np.float32)
    (ended, seams), _ = anneal(
        problem,
        ChainInputs(plans, tours, old_seams, draws, np.arange(chains, dtype=np.int32)),
        jax.tree.map(lambda array: array[:4], plans),
        np.float32([9, 9]),
        SharedSettings(RANGES, *np.int32([4, steps * chains, chains])),
    )

    old_arcs = arcs_from_customers(start)
    new_arcs = [arcs_from_customers(as_routes(tour)) - old_arcs for tour in np.array(ended.tours)]
    for chain_arcs, chain_seams in zip(new_arcs, np.array(seams).tolist(), strict=True):
        if chain_arcs:
            assert {origin for origin, _ in chain_arcs} & set(chain_seams)
        elif steps == 1:
            assert chain_seams == [7] * 4
    assert any(new_arcs) == (steps > 1)
