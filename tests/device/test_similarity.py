"""Plans as sets of arcs: their Jaccard similarity, and the velocities of the particle swarm."""

import itertools

import jax.numpy as jnp
import numpy as np
import pytest

from jaxvrp.device import similarity
from jaxvrp.device.similarity import ArcSets, arcs_of, by_front_and_rarity, mean_similarity
from jaxvrp.device.velocity import Velocity, accelerate
from jaxvrp.problem.tours import as_tours
from tests import plain


def arc_set(routes):
    return {arc for route in routes for arc in itertools.pairwise([0, *route, 0])}


@pytest.mark.parametrize(("tile", "count"), [(similarity.TILE, 9), (150, 11)])
def test_mean_similarity_matches_sets_of_arcs(tile, count, monkeypatch):
    monkeypatch.setattr(similarity, "TILE", tile)
    rng = np.random.default_rng(0)
    plans = [plain.any_routes(rng, 6, 5) for _ in range(count)]
    sets = list(map(arc_set, plans))
    expected = [np.mean([len(a & b) / len(a | b) for b in sets if b is not a]) for a in sets]
    found = mean_similarity(arcs_of(as_tours(plans, 6), 6), np.ones(count, bool))
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_a_sample_is_spread_evenly_over_the_members():
    rng = np.random.default_rng(0)
    plans = [plain.any_routes(rng, 6, 5) for _ in range(12)]
    sets = list(map(arc_set, plans))
    members = np.arange(12) % 4 > 0
    sample = [sets[row] for row in (3, 7, 11)]
    expected = [np.mean([len(a & b) / len(a | b) for b in sample if b is not a]) for a in sets]
    found = mean_similarity(arcs_of(as_tours(plans, 6), 6), jnp.asarray(members), sample=4)
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_the_last_front_is_cut_by_least_similarity():
    plans = [[[1, 2, 3, 4]], [[1, 2, 3], [4]], [[4, 3], [2], [1]]]
    objectives = np.float32([[1, 5], [2, 9], [3, 8]])
    problem = plain.on_device(plain.random_instance(0, 4))
    best, front, _ = by_front_and_rarity(problem, as_tours(plans, 4), objectives, 2)
    assert (best.tolist(), front.tolist()) == ([0, 2], [0, 1])


def test_velocity_update_by_hand():
    # Two slots for each of three customers, who are now served as 0 1 2 3 0.
    velocity = Velocity(
        np.int16([[[3, 1, 1], [0, -1, 2]]]),
        np.float32([[[0.8, 0.4, 1], [0.2, 0, 1]]]),
        np.float32([[0, 0.6, 0]]),
    )
    position = ArcSets(np.int16([[2, 3, 0]]), np.bool_([[1, 0, 0]]))
    personal_best = ArcSets(np.int16([[3, 0, 0]]), np.bool_([[1, 1, 0]]))
    leader = ArcSets(np.int16([[3, 3, 2]]), np.bool_([[1, 0, 1]]))
    pulls = np.float32([[[0.25, 0.1, 0.9]], [[0.5, 0.9, 1.4]]])
    new = accelerate(velocity, position, (personal_best, leader), np.float32(0.5), pulls)
    assert new.successors.tolist() == [[[3, 1, 1], [0, 0, 2]]]
    np.testing.assert_allclose(new.possibility, [[[0.5, 0.2, 0.5], [0.1, 0.1, 1]]])
    np.testing.assert_allclose(new.opening, [[0, 0.3, 1]])
