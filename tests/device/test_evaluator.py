"""The device's evaluator, in both of its forms, against plain Python."""

import numpy as np
import pytest

from jaxvrp import Instance
from jaxvrp.device.evaluator import WORST, evaluate, tour_objectives
from jaxvrp.problem.tours import as_tours
from tests import plain

pytestmark = pytest.mark.parametrize("wide", [False, True])


@pytest.mark.parametrize("seed", range(6))
def test_scores_match_plain_python(seed, wide):
    instance = plain.random_instance(seed, metric=seed % 2)
    rng = np.random.default_rng(seed)
    plans = [plain.any_routes(rng, 12, 12) for _ in range(40)]
    scores = evaluate(plain.on_device(instance, wide), as_tours(plans, 12))
    expected = [
        [
            len(routes),
            plain.length(instance, routes),
            sum(plain.excess(instance, route) for route in routes),
            sum(plain.lateness(instance, route) for route in routes),
        ]
        for routes in plans
    ]
    np.testing.assert_allclose(np.transpose(scores), expected, rtol=1e-5, atol=0.02)
    assert scores.feasible.tolist() == [plain.feasible(instance, routes) for routes in plans]


def test_empty_routes_cost_nothing(wide):
    problem = plain.on_device(plain.random_instance(0, 3), wide)
    tight, loose = tour_objectives(
        problem, np.int32([[0, 1, 0, 2, 0, 3, 0, 0], [0, 0, 1, 0, 2, 0, 3, 0]])
    )
    np.testing.assert_allclose(tight, loose, rtol=1e-6)
    assert tight[0] == 3


@pytest.mark.parametrize("opening", [0, 1721638800])
@pytest.mark.parametrize(("due", "on_time"), [(90, True), (89, False)])
def test_one_second_counts_in_times_since_1970(opening, due, on_time, wide):
    epoch = 1721638800
    instance = Instance(
        coordinates=[[0, 0], [30, 0], [-30, 0]],
        demand=[0, 1, 1],
        capacity=5,
        ready=[opening, epoch + 30, epoch],
        due=[np.inf, epoch + 30, epoch + due],
    )
    assert evaluate(plain.on_device(instance, wide), as_tours([[[1, 2]]], 2)).feasible[0] == on_time


def test_a_forbidden_arc_is_infeasible_even_without_windows(wide):
    instance = Instance(
        distance=[[0, 1, 1], [1, 0, np.inf], [1, 1, 0]], demand=[0, 1, 1], capacity=5
    )
    objectives = tour_objectives(plain.on_device(instance, wide), as_tours([[[1, 2]], [[2, 1]]], 2))
    np.testing.assert_array_equal(objectives, np.float32([[3, WORST], [1, 3]]))
