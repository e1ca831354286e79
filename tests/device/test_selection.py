"""Ranking and survivor selection on the device, against plain Python and moocore."""

import moocore
import numpy as np
import pytest

from jaxvrp.device import ranking, selection, tchebycheff
from tests import plain

pytestmark = pytest.mark.parametrize("seed", range(8))


def pool(seed):
    """Return whole-number objectives, so that there are many ties and duplicates."""
    return np.random.default_rng(seed).integers([3, 10], [8, 26], (40, 2)).astype(np.float32)


def tchebycheff_values(points, weight):
    scaled = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    return np.maximum(weight * scaled[:, 0], (1 - weight) * scaled[:, 1])


def smooth_pool(seed):
    """Return objectives whose distances all differ, so that rounding decides no tie."""
    return pool(seed) + np.random.default_rng(seed).random((40, 2), np.float32) * np.float32([0, 1])


def test_dominators(seed):
    points = pool(seed)
    expected = [sum(plain.dominates(other, point) for other in points) for point in points]
    assert ranking.dominators(points).tolist() == expected
    best, rank = selection.by_dominators(points, 10)
    assert rank.tolist() == [1 + expected[row] for row in best]
    assert rank.tolist() == [1 + count for count in sorted(expected)[:10]]


def test_fronts_match_moocore(seed):
    expected = moocore.pareto_rank(pool(seed))
    assert ranking.fronts(pool(seed)).tolist() == (expected - expected.min()).tolist()


def test_duplicates_survive_last(seed):
    points = pool(seed)
    count = len(np.unique(points, axis=0))
    best, _ = selection.by_front(points, np.True_, count)
    assert len(np.unique(points[best], axis=0)) == count


def test_crowding(seed):
    points = smooth_pool(seed)
    front = np.array(ranking.fronts(points))
    expected = np.full(len(points), np.inf)
    for level in set(front):
        members = np.flatnonzero(front == level)
        members = members[np.argsort(points[members, 0])]
        for before, row, after in zip(members, members[1:], members[2:], strict=False):
            gaps = abs(points[after] - points[before])
            expected[row] = (gaps / np.ptp(points[members], axis=0)).sum()
    np.testing.assert_allclose(ranking.crowding_distance(points, front), expected, rtol=1e-5)
    order = sorted(range(40), key=lambda row: (front[row], -round(expected[row], 4)))
    assert set(selection.by_front_and_crowding(points, np.False_, 20).tolist()) == set(order[:20])


@pytest.mark.parametrize("distinct", [False, True])
def test_subproblems_take_the_best_that_remains(seed, distinct):
    rng = np.random.default_rng(seed)
    points = smooth_pool(seed)[rng.integers(22, size=40)]
    turns = rng.permutation(20)
    is_duplicate = np.array([(points[:row] == points[row]).all(axis=1).any() for row in range(40)])
    left = list(range(40))
    expected = {}
    for subproblem in turns:
        value = tchebycheff_values(points, subproblem / 19) + 2 * (is_duplicate & distinct)
        expected[subproblem] = min(left, key=lambda row, v=value: (v[row], *points[row][::-1]))
        left.remove(expected[subproblem])
    chosen = tchebycheff.best_remaining(points, np.int32(turns), np.bool_(distinct), customers=7)
    assert chosen.tolist() == [expected[subproblem] for subproblem in range(20)]


def test_children_replace_their_neighbours_one_by_one(seed):
    points = smooth_pool(seed)
    expected = list(range(20))
    neighbours = (np.clip(np.arange(20) - 2, 0, 15)[:, None] + np.arange(5)).astype(np.int32)
    for child in range(20):
        for subproblem in neighbours[child]:
            value = tchebycheff_values(points, subproblem / 19)
            if value[20 + child] <= value[expected[subproblem]]:
                expected[subproblem] = 20 + child
    assert tchebycheff.replace_neighbours(points, neighbours, np.False_).tolist() == expected


def test_a_zero_range_normalises_to_one(seed):
    points = pool(seed) * np.float32([0, 1])
    assert (np.array(tchebycheff.normalise(points))[:, 0] == 1).all()
    improved = np.concatenate([points, points - np.float32([0, 1])])
    assert tchebycheff.second_is_better(improved).all()
    assert not tchebycheff.second_is_better(np.roll(improved, 40, axis=0)).any()


@pytest.mark.parametrize("distinct", [np.False_, np.True_])
def test_every_selection_of_moead_can_put_duplicates_last(seed, distinct):
    points = np.float32([[2, 5], [4, 9], [2, 5], [5, 11]]) + seed
    neighbours = np.int32([[0, 1], [0, 1]])
    chosen = [
        selection.by_front_and_crowding(points, distinct, 2),
        tchebycheff.replace_neighbours(points, neighbours, distinct),
        tchebycheff.best_remaining(points, np.int32([0, 1]), distinct, 9),
    ]
    assert [len(np.unique(points[np.array(rows)], axis=0)) for rows in chosen] == [1 + distinct] * 3
