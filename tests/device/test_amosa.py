import itertools
import math

import jax
import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage

from jaxvrp.device.amosa import STEP_DRAWS, Chains, Plans, Rules, anneal, decide, merged
from jaxvrp.device.evaluator import WORST, assess
from jaxvrp.problem.tours import as_routes, as_tours
from tests import plain

RANGES = np.float32([4, 20])


def amount(one, other):
    return math.prod(
        abs(a - b) / span for a, b, span in zip(one, other, RANGES, strict=True) if a != b
    )


def next_point(current, new, archive, temperature, draw):
    """The three cases of the original AMOSA."""
    above = [member for member in archive if plain.dominates(member, new)]
    if plain.dominates(new, current):
        nearest = min(reversed(above), key=lambda member: amount(member, new), default=new)
        return nearest if above and draw < 1 / (1 + math.exp(-amount(nearest, new))) else new
    rivals = above + [current] * bool(plain.dominates(current, new))
    if not rivals:
        return new
    mean = np.mean([amount(rival, new) for rival in rivals])
    return new if draw < 1 / (1 + math.exp(mean / temperature)) else current


def test_decisions_match_the_three_cases():
    random, archive = np.random.default_rng(0), np.float32([[3, 20.5], [4, 15.25], [6, 12.125]])
    current, new = random.integers([2, 10], [8, 26], (2, 500, 2)).astype(np.float32)
    draws = random.random(500, np.float32)
    accept, restart, member = map(
        np.array, decide(current, new, archive, np.float32(0.2), RANGES, draws)
    )
    found = np.where(restart[:, None], archive[member], np.where(accept[:, None], new, current))
    expected = [
        next_point(a, b, archive, 0.2, u) for a, b, u in zip(current, new, draws, strict=True)
    ]
    np.testing.assert_array_equal(found, expected)
    assert restart.any() and accept.any() and not (restart | accept).all()


def merge(points, room, hard_limit):
    """The rows of the points that stay in an archive."""
    empty = Plans(np.zeros((room, 1), np.int32), np.full((room, 2), WORST, np.float32))
    entrants = Plans(np.arange(len(points), dtype=np.int32)[:, None], np.float32(points))
    archive = merged(empty, entrants, np.int32(hard_limit))
    return archive.tours[archive.objectives[:, 1] < WORST, 0].tolist()


def test_the_archive_keeps_each_undominated_point_once():
    assert merge([[4, 9], [3, 12], [4, 9], [5, 9], [3, 13], [6, 1]], 4, 2) == [1, 0, 5]


@pytest.mark.parametrize("seed", range(5))
def test_an_overfull_archive_keeps_one_point_of_each_single_linkage_cluster(seed):
    steps = np.random.default_rng(seed).exponential(size=(12, 2))
    points = np.cumsum(steps, axis=0) * [1, -1] + [0, 99]
    clusters = fcluster(linkage(points / np.ptp(points, axis=0), "single"), 5, "maxclust")
    assert sorted(clusters[merge(points, 8, 5)]) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("steps", [1, 2])
def test_seams_are_those_of_the_move_that_was_made(steps):
    instance, random, count = plain.random_instance(1), np.random.default_rng(0), 256
    start = plain.feasible_routes(instance, random)
    tours, point = as_tours([start] * count, 12), [len(start), plain.length(instance, start)]
    problem = plain.on_device(instance)
    plans = Plans(tours, np.array(assess(problem, tours)))
    assert plans.objectives[0] == pytest.approx(point)
    before = np.full((count, 4), 7, np.int32)
    draws = random.random((count, 2, STEP_DRAWS), np.float32)
    (ended, seams), _ = anneal(
        problem,
        Chains(plans, tours, before, draws, np.arange(count, dtype=np.int32)),
        jax.tree.map(lambda each: each[:4], plans),
        np.float32([9, 9]),
        Rules(RANGES, *np.int32([4, steps * count, count])),
    )

    def arcs(routes):
        return {arc for route in routes for arc in itertools.pairwise([*route, 0])}

    new_arcs = [arcs(as_routes(tour)) - arcs(start) for tour in np.array(ended.tours)]
    for new, own in zip(new_arcs, np.array(seams).tolist(), strict=True):
        assert {origin for origin, _ in new} & set(own) if new else own == [7] * 4 or steps > 1
    assert any(new_arcs) == (steps > 1)
