"""Lateness, overtime, optional breaks and ending empty, against trying every time of leaving."""

import math

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Break, InputError, Instance, Vehicle
from jaxvrp.problem.checker.feasibility import is_feasible
from jaxvrp.problem.checker.route import RouteEvaluator
from tests.fleet import judge

MIXES = [[rule] for rule in judge.CHANGES[:3]] + [["end_empty", "pickups", "depots", "open"]]
MIXES += [["late", "overtime"], ["late", "breaks", "costs"], ["late", "optional", "windows", "day"]]
MIXES += [["any", "late", "overtime", *judge.LATER[at::3]] for at in range(3)]
MIXES += [["any", *judge.CHANGES]] * 2
LINE = {"coordinates": [[0, 0], [10, 0], [20, 0]], "demand": [0, 1, 1]}


@pytest.mark.parametrize(("seed", "rules"), list(enumerate(MIXES * 2)), ids=str)
def test_a_route_gets_its_cheapest_timetable(seed, rules):
    day = judge.random_day(seed, rules, 6)
    evaluator = RouteEvaluator(day.instance)
    random = np.random.default_rng(seed)
    feasible = 0
    for _ in range(60):
        route = random.permutation(day.rows)[: random.integers(1, 5)].tolist()
        index = int(random.integers(len(day.fleet)))
        driven = evaluator.drive_and_unload(index, route)
        cost = driven.cost if is_feasible(evaluator, driven) else math.inf
        expected = judge.route_cost(day, day.fleet[index], route)
        assert cost == pytest.approx(expected)
        if expected < math.inf:
            feasible += 1
            ends = [evaluator.opening + driven.times[at].start for at in (0, -1)]
            assert ends == pytest.approx(
                judge.begin_and_end(day, day.fleet[index], route), abs=1e-4
            )
    assert feasible


@pytest.mark.parametrize(("seed", "rules"), list(enumerate(MIXES, 50)), ids=str)
@pytest.mark.long
def test_a_tiny_day_has_the_front_that_enumeration_finds(seed, rules):
    day = judge.random_day(seed, [*rules, "partial"], 4)
    result = jaxvrp.solve(day.instance, max_evaluations=20_000, progress=False)
    assert judge.front_of(day, result) == judge.exact_front(day)
    assert [plan.cost for plan in result.front] == [rank[2] for _, rank in judge.exact_front(day)]


def test_a_late_stop_delays_the_next_and_both_are_paid_for():
    instance = Instance(**LINE, capacity=9, due=[99, 7, 15], late_cost=[0, 2, 3])
    assert jaxvrp.check(instance, [[1, 2]]).cost == 40 + 2 * 3 + 3 * 5
    strict = Instance(**LINE, capacity=9, due=[99, 7, 15], late_cost=2, max_late=4)
    (violation,) = jaxvrp.check(strict, [[1, 2]]).violations
    assert (violation.cause, violation.stop, violation.amount) == ("late", 2, 1)


def test_hard_windows_that_leave_no_plan_offer_lateness():
    with pytest.raises(InputError, match="--late-cost"):
        jaxvrp.solve(Instance(**LINE, capacity=9, due=[99, 99, 19]))


def test_overtime_is_paid_on_top():
    van = Vehicle(max_day=30, max_overtime=10, overtime_cost=5, working_cost=1)
    assert jaxvrp.solve(Instance(**LINE, fleet=van)).points == [(1, 40 + 40 + 50)]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Vehicle(max_overtime=5), "give that too"),
        (lambda: Vehicle(max_day=5, overtime_cost=1), "give max_overtime"),
        (lambda: Vehicle(end_empty=True), "no depot at which to unload"),
        (lambda: Break(5, optional="yes"), "true or false"),
        (lambda: Instance(**LINE, capacity=9, late_cost=-1), "late_cost must be"),
        (lambda: Instance(**LINE, capacity=9, max_late=[1, 2]), "each of the 3 stops"),
    ],
)
def test_what_contradicts_itself_is_refused(build, words):
    with pytest.raises(InputError, match=words):
        build()


def test_the_new_rules_are_stored(tmp_path):
    day = judge.random_day(1, [*judge.CHANGES, "pickups", "partial"], 4)
    result = jaxvrp.solve(day.instance, max_evaluations=2000, progress=False)
    result.save(tmp_path / "r.json")
    loaded = jaxvrp.Result.load(tmp_path / "r.json")
    assert loaded.stops.model.fleet == result.stops.model.fleet
    assert loaded.stops.model.lateness == result.stops.model.lateness
