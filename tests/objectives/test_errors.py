"""Objectives that cannot be searched are refused, with the culprit and the way out."""

import math
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError, Objective, batch
from tests.objectives import days
from tests.objectives.searches import HEAVIEST, PUBLISHED, assert_is_front, long, solve

HARD = days.euclidean(12)
SOFT = days.soft(12)
SINGLES = [[customer] for customer in range(1, 13)]
PAIR = "distance", "makespan"


@pytest.fixture(scope="module")
def score():
    """Return a function that scores the plan with a route for each customer."""
    return partial(
        batch.objectives, batch.problem(HARD.instance), batch.encode(HARD.instance, SINGLES)
    )


@pytest.mark.parametrize(
    ("objectives", "words"),
    [
        (["distance", "makespam"], "makespam.*makespan"),
        (["distance", 3], "objective.*3"),
        (["distance", None], "objective.*None"),
        ("distance,", "objective ''"),
        (["distance", "Distance "], "'distance' is listed 2 times"),
        ([HEAVIEST, Objective("heaviest", sum)], "'heaviest' is listed 2 times"),
        (["distance"], "at least two objectives, not 1"),
        ("makespan", "at least two objectives, not 1"),
        (HEAVIEST, "at least two objectives, not 1"),
        ([], "at least two objectives, not 0"),
        ({"distance", "makespan"}, "must be a list"),
        (["distance", lambda routes: 0], r"jaxvrp.Objective\(name, function\)"),
        (["distance", "delay"], "'delay' needs max_late"),
    ],
)
def test_a_list_that_is_wrong(score, objectives, words):
    with pytest.raises(InputError, match=words):
        solve(HARD, "biea", objectives)
    with pytest.raises(InputError, match=words):
        score(objectives)


@pytest.mark.parametrize(
    ("name", "function", "words"),
    [
        (" ", sum, "must be a text"),
        (sum, "load", "must be a text"),
        ("Makespan", sum, "is a built-in objective"),
        ("load", "routes.load.max()", "needs a function"),
    ],
)
def test_an_objective_needs_a_new_name_and_a_function(name, function, words):
    with pytest.raises(InputError, match=words):
        Objective(name, function)


@pytest.mark.parametrize("day", [HARD, SOFT])
@pytest.mark.parametrize(
    ("fields", "options", "words"),
    [
        ({"late_cost": 2}, {}, "classic VRPTW.*lateness at a price"),
        ({"prize": [0] + [5] * 12}, {}, "classic VRPTW.*prize"),
        ({"pickup": [0] + [1] * 12}, {}, "classic VRPTW.*pickup"),
        ({"fleet": jaxvrp.Vehicle(fixed_cost=9)}, {}, "classic VRPTW.*cost"),
        ({"fleet": jaxvrp.Vehicle(max_day=300)}, {}, "classic VRPTW"),
        ({}, {"partial": True}, "classic VRPTW.*partial"),
        ({}, {"trade": "day"}, "objectives and trade='day'"),
        ({}, {"trade": "punctuality"}, "objectives and trade='punctuality'"),
        ({}, {"only": "fewest"}, "only='fewest'.*drop one of the two"),
        ({}, {"max_plans": 1}, "max_plans.*2"),
        ({}, {"max_plans": 2.5}, "max_plans"),
        ({}, {"objectives": None, "max_plans": 5, "trade": "day"}, "max_plans applies only"),
    ],
)
def test_rules_and_options_that_do_not_go_with_objectives(day, fields, options, words):
    with pytest.raises(InputError, match=words):
        solve(day.changed(**fields), "ladder", **{"objectives": PAIR} | options)


def test_the_count_of_a_single_vehicle_type_is_the_fleet_limit():
    day = days.soft(5).changed(fleet=jaxvrp.Vehicle(count=2))
    result = solve(day, "ladder", ["makespan", "delay"])
    assert_is_front(days.soft(5).changed(vehicles=2), result, ["makespan", "delay"])


def test_batch_refuses_priced_lateness_and_a_mixed_stack():
    with pytest.raises(InputError, match="lateness at a price"):
        batch.problem(SOFT.changed(late_cost=1).instance)
    with pytest.raises(InputError, match="only some of the instances have max_late"):
        batch.problem([SOFT.instance, HARD.instance])


def test_an_algorithm_says_what_it_cannot_search():
    with pytest.raises(InputError, match=r"'heaviest'.*use moead, hmoea, hmpso, biea or amosa"):
        solve(HARD, "ladder", ["distance", HEAVIEST])
    for search in "biea:gar", "hmoea:nv":
        with pytest.raises(InputError, match=r"criterion='vehicles'.*distance, makespan"):
            solve(HARD, search, PAIR)
    with pytest.raises(InputError, match="choose objectives such as"):
        solve(SOFT, "biea", objectives=None)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda routes: np.asarray(routes.load).max(), "cannot run under jax.jit"),
        (lambda routes: math.sqrt(routes.load.sum()), "cannot run under jax.jit"),
        (lambda routes: 1 if routes.load.max() > 5 else 0, "cannot run under jax.jit"),
        (lambda routes: routes.load[routes.in_use].min(), "cannot run under jax.jit"),
        (lambda routes: routes.weight.max(), "'weight'.*distance, return_time"),
        (lambda: 0, "as a function of one argument"),
        (lambda routes: routes.load, "one number, but returns an array of shape"),
        (lambda routes: routes.load[:1], r"shape \[1\]"),
        (lambda routes: (routes.load.max(), 1), "one number, but returns tuple"),
        (lambda routes: None, "one number, but returns NoneType"),
        (lambda routes: "far", "cannot run under jax.jit"),
        (lambda routes: 1j, "real number"),
        (lambda routes: routes.load.mean(), "counts the padding"),
        (lambda routes: len(routes.load), "counts the padding"),
        (lambda routes: routes.load.max() - routes.load.min(), "counts the padding"),
        (lambda routes: -routes.return_time.min(), "counts the padding"),
        (lambda routes: (routes.delay == 0).sum(), "counts the padding"),
        (lambda routes: abs(routes.load - 100).max(), "counts the padding"),
    ],
)
def test_a_function_that_is_unusable(score, function, words):
    objectives = "distance", Objective("mine", function)
    with pytest.raises(InputError, match=f"'mine'.*{words}"):
        solve(HARD, "biea", objectives)
    with pytest.raises(InputError, match=f"'mine'.*{words}"):
        jax.jit(lambda: score(objectives))()


@dataclass
class WeightedLoad:
    weights: np.ndarray

    def __call__(self, routes):
        return self.weights[0] * routes.load.max() + self.weights[1]


@long
def test_functions_that_are_unusual_but_right(score):
    demand = np.sort(HARD.fields["demand"][1:])
    functions = [
        (lambda routes: 7, 7),
        (lambda routes: (routes.stops > 0).any(), 1),
        (lambda routes: routes.in_use.sum(), 12),
        (lambda routes: routes.load.mean(where=routes.in_use), demand.mean()),
        (lambda routes: routes.load.min(where=routes.in_use, initial=np.inf), demand[0]),
        (lambda routes: jax.lax.top_k(routes.load, 5)[0].sum(), demand[-5:].sum()),
        (WeightedLoad(np.float32([1, 0])), demand[-1]),
        (WeightedLoad(np.float32([2, 1])), 2 * demand[-1] + 1),
    ]
    for function, expected in functions:
        assert score(["distance", Objective("mine", function)])[1] == pytest.approx(expected)


@long
def test_a_function_may_use_a_traced_weight(score):
    def weighted(weight):
        return score(["distance", Objective("mine", lambda routes: weight * routes.load.sum())])[1]

    total = HARD.fields["demand"].sum()
    assert jax.jit(jax.vmap(weighted))(np.float32([1, 2])).tolist() == [total, 2 * total]


def broken_below(distance, value):
    """Return an objective that is broken only for plans that are shorter than this."""
    return Objective(
        "mine", lambda routes: jnp.where(routes.distance.sum() < distance, value, routes.load.max())
    )


@pytest.mark.parametrize(
    "value", [np.nan, pytest.param(-np.inf, marks=long), pytest.param(1e27, marks=long)]
)
def test_a_value_that_is_not_finite(value):
    with pytest.raises(InputError, match=r"'mine' returned NaN.*feasible plan .?\[\["):
        solve(HARD, "biea", ["distance", broken_below(np.inf, value)])


@long
@pytest.mark.parametrize("search", PUBLISHED)
@pytest.mark.parametrize("others", [["distance"], ["distance", "makespan"]])
def test_an_infinity_that_only_good_plans_have(search, others):
    first_front = solve(HARD, search, [*others, HEAVIEST], callback=lambda now: True)
    broken = broken_below(first_front.points[0][0] - 1, np.inf)
    generations = []
    with pytest.raises(InputError, match="'mine' returned NaN, an infinity"):
        solve(HARD, search, [*others, broken], 20_000, callback=generations.append)
    assert generations


@long
def test_an_infeasible_plan_may_have_any_value():
    slack = Objective("slack", lambda routes: -jnp.sqrt(22.5 - routes.load.max()))
    assert solve(HARD, "amosa", ["distance", slack]).front
