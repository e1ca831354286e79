"""What single algorithms do beyond the common promises."""

from types import SimpleNamespace

import numpy as np
import pytest

import jaxvrp
from jaxvrp.algorithms import hmoea
from jaxvrp.algorithms.hmpso import opening_cost
from jaxvrp.algorithms.registry import algorithm_from
from jaxvrp.problem.numeric import numeric_instance
from tests import plain


def test_with_no_budget_each_takes_the_papers():
    budgets = {
        name: algorithm_from(name).default_budget(100).max_evaluations
        for name in ["moead", "hmoea", "biea"]
    }
    assert budgets == {"moead": 50_000, "hmoea": 1000 * 1501, "biea": 100 * 501}


def test_hmoea_stops_early_only_if_given_patience():
    instance = plain.random_instance(0)
    settings = {"population": 24, "generations": 300}
    assert jaxvrp.solve(instance, jaxvrp.HMOEA(**settings, patience=10)).stop_reason == "converged"
    assert jaxvrp.solve(instance, jaxvrp.HMOEA(**settings)).generations == 300


@pytest.mark.long
def test_amosa_runs_on_one_chain_until_it_converges():
    result = jaxvrp.solve(plain.random_instance(0), jaxvrp.AMOSA(chains=1))
    assert result.stop_reason == "converged"
    assert result.evaluations == 100 + 12**2 * result.generations > 12**2 * 35


def test_hmpsos_opening_cost_is_equation_11():
    instance = jaxvrp.Instance(
        coordinates=[[0, 0], [0, 10]], demand=[0, 1], capacity=1, due=[20, 15]
    )
    assert opening_cost(numeric_instance(instance))[1] == pytest.approx(
        -7 + 1.5 + 0.2 * 90 / 360 * 10
    )


def test_moeads_neighbours_are_the_nearest_weights():
    neighbours = jaxvrp.MOEAD(population=6, neighbours=3)._find_neighbours(
        SimpleNamespace(has_chosen_objectives=False)
    )
    np.testing.assert_array_equal(
        neighbours[[0, 1, 3, 5]], [[0, 1, 2], [0, 1, 2], [2, 3, 4], [3, 4, 5]]
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("moaed", "did you mean 'moead'"),
        ("moead:populaton=5", "did you mean 'population'"),
        ("moead:selection=nsga", "did you mean 'nsga2'"),
        ("moead:crossover=1.5", "crossover must be a number from 0 to 1, not 1.5"),
        ("moead:local_search=maybe", "must be true or false"),
        ("biea:nz", "one of ns, gar, gac"),
        ("amosa:hard_limit=200", "hard_limit 200 is above soft_limit 100"),
    ],
)
def test_bad_names_and_values(text, words):
    with pytest.raises(jaxvrp.InputError, match=words):
        algorithm_from(text)


@pytest.mark.long
def test_amosas_hard_limit_caps_the_front():
    instance = jaxvrp.Instance(
        coordinates=[[0, 0], [10, 0], [-10, 0], [10, 0]],
        demand=[0, 1, 1, 1],
        capacity=5,
        ready=[0, 10, 30, 50],
        due=[99, 10, 30, 50],
    )
    fronts = [
        jaxvrp.solve(instance, jaxvrp.AMOSA(hard_limit=limit), max_evaluations=3000).points
        for limit in (2, 1)
    ]
    assert fronts == [[(1, 60), (2, 40)], [(1, 60)]]


def test_hmoeas_elite_is_distinct():
    points = np.float32([[2, 9], [2, 9], [3, 8], [2, 9], [3, 9]])
    state = hmoea.HMOEAState(None, points, None, 0, 0)
    assert jaxvrp.HMOEA(population=5, elitism=0.6)._find_elite(state).tolist() == [0, 2, 4]
