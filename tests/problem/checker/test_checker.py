import copy
import dataclasses
import json
import pickle

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Instance, check
from jaxvrp.problem.checker.given_plan import as_solution
from jaxvrp.problem.checker.plan import schedule_routes
from jaxvrp.problem.checker.plan_costs import cost_terms_of
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.checker.rules.loads import ShipmentRule
from jaxvrp.problem.checker.violation import Cause, Violation
from jaxvrp.search.classic.checker import ClassicChecker
from tests import plain
from tests.fleet import judge


def one_stop(travel, **fields):
    return Instance(coordinates=[[0, 0], [travel, 0]], demand=[0, 2], capacity=5, **fields)


@pytest.mark.parametrize(("arrival", "on_time"), [(9, True), (10, True), (10.00001, False)])
def test_a_window_bounds_the_start_of_service(arrival, on_time):
    assert check(one_stop(arrival, due=[99, 10], service=[0, 5]), [[1]]).feasible == on_time


def test_the_schedule_shows_the_wait():
    instance = one_stop(5, ready=[0, 20], due=[99, 30], service=[0, 3])
    leave, visit, back = schedule_routes(RouteEvaluator(instance), [[1]], [0], {}).schedule[0]
    assert (visit.arrival, visit.wait, visit.start, visit.departure) == (5, 15, 20, 23)
    assert (leave.load, visit.load, back.arrival) == (2, 0, 28)


def test_the_depots_service_delays_the_departure():
    assert not check(one_stop(5, due=[99, 12], service=[10, 0]), [[1]]).feasible


def test_every_violation_is_listed():
    instance = Instance(
        distance=[[0, 5, 1, 1], [1, 0, np.inf, 1], [1, 1, 0, 1], [1, 1, 1, 0]],
        demand=[0, 4, 4, 1],
        capacity=5,
        due=[99, 2, 99, 99],
        vehicles=1,
        ids=["hub", "a", "b", "c"],
    )
    assert check(instance, [[1, 2], [], [2, 7]]).violations == [
        "route 1 carries 8, but a vehicle holds 5",
        "route 1 reaches customer a at 5, 3 late (due 2)",
        "route 1 takes the forbidden arc from customer a to customer b",
        "route 3 holds 7, which is not a customer's row (1 to 3)",
        "customer b is served 2 times",
        "customer c is not served",
        "the plan uses 2 vehicles, but the fleet has 1",
    ]


@pytest.mark.parametrize("seed", range(5))
def test_the_checker_agrees_with_plain_python(seed):
    instance = plain.random_instance(seed, 6, closed=0.1)
    random = np.random.default_rng(seed)
    for _ in range(100):
        routes = plain.any_routes(random, 6, 8)
        verdict = check(instance, routes)
        assert verdict.feasible == plain.feasible(instance, routes)
        assert verdict.distance == pytest.approx(plain.length(instance, routes))


def facts(verdict):
    return [(found.cause, found.route, found.stop, found.amount) for found in verdict.violations]


def test_a_violation_is_a_sentence_and_its_facts():
    places = [[0, 0], [3, 4], [3, 4], [6, 8]]
    day = {"coordinates": places, "demand": [0, 6, 6, 1], "due": [99, 99, 2, 99], "capacity": 10}
    verdict = jaxvrp.check(jaxvrp.Instance(**day, vehicles=1), [[1], [], [1, 2, 7]])
    assert facts(verdict) == [
        ("unknown_stop", 3, None, 1),
        ("load", 3, None, 2),
        ("late", 3, 2, 3),
        ("repeated", None, 1, 1),
        ("unserved", None, 3, 1),
        ("fleet", None, None, 1),
    ]
    assert verdict.violations[1] == "route 3 carries 12, but a vehicle holds 10"
    assert (
        facts(pickle.loads(pickle.dumps(verdict)))
        == facts(copy.deepcopy(verdict))
        == facts(verdict)
    )
    van = jaxvrp.Vehicle("van", count=1, max_stops=1, max_distance=8)
    assert facts(jaxvrp.check(jaxvrp.Instance(**day, fleet=van), [[1, 2], [3]])) == [
        ("late", 1, 2, 3),
        ("load", 1, None, 2),
        ("max_distance", 1, None, 2),
        ("max_stops", 1, None, 1),
        ("max_distance", 2, None, 12),
        ("count", None, None, 1),
    ]


def test_every_violation_of_every_rule_has_its_facts():
    causes = set()
    for seed in range(12):
        day = judge.random_day(seed, [*judge.RULES[:-2], *judge.LATER], 10)
        rows = np.random.default_rng(seed).permutation([0, 0, 0, *day.rows]).tolist()
        for violation in jaxvrp.check(day.instance, [rows[:9], rows[9:]]).violations:
            assert violation.amount > 0
            assert violation.startswith(f"route {violation.route} ") == bool(violation.route)
            assert violation.stop is None or day.instance.label(violation.stop) in violation
            causes.add(violation.cause)
    assert causes >= {"skills", "reload", "empty_trip", "shipment", "forbidden_arc", "max_day"}


@pytest.mark.parametrize("seed", range(10))
def test_the_quick_recount_agrees_with_the_checker(seed):
    instance = plain.random_instance(seed, 5, closed=0.1)
    quick = ClassicChecker(instance)
    random = np.random.default_rng(seed)
    for _ in range(60):
        routes = [route for route in plain.any_routes(random, 5, 5) if route]
        verdict = jaxvrp.check(instance, routes, fleet_limit=False)
        assert quick.distance_if_feasible(routes) == (
            verdict.distance if verdict.feasible else np.inf
        )


def test_a_cause_is_an_enum_that_still_behaves_as_its_string():
    violation = Violation("carries too much", "load")
    assert violation.cause is Cause.LOAD
    assert violation.cause == "load" and {"load": 1}[violation.cause] == 1
    assert (f"{violation.cause}", json.dumps(violation.cause)) == ("load", '"load"')


def priced_day():
    """Return a day whose route [1, 2] is 40 long, drives for 20 and works for 30."""
    van = jaxvrp.Vehicle(
        "van",
        speed_factor=2,
        fixed_cost=100,
        driving_cost=3,
        working_cost=4,
        service_cost=5,
        max_day=28,
        max_overtime=10,
        overtime_cost=6,
        tolls=np.full((4, 4), 7),
    )
    return Instance(
        coordinates=[[0, 0], [10, 0], [20, 0], [30, 0]],
        demand=[0, 1, 1, 1],
        capacity=9,
        fleet=[van, jaxvrp.Vehicle("car")],
        service=[0, 4, 6, 0],
        due=[99, 4, 99, 99],
        late_cost=8,
        prize=[0, 0, 0, 9],
        preferred=[None, None, "car", None],
        preference_cost=11,
    )


PRICED_TERMS = {
    "vehicles": 100,
    "distance": 40,
    "driving": 3 * 20,
    "working_time": 4 * 30,
    "overtime": 6 * 2,
    "lateness": 8 * 1,
    "prizes": 9,
    "preferences": 11,
    "service": 5 * 10,
    "tolls": 7 * 3,
}


def test_a_verdict_names_every_term_of_its_cost():
    verdict = check(priced_day(), [[1, 2]], kinds=["van"])
    assert verdict.cost_terms == PRICED_TERMS
    assert verdict.cost == sum(PRICED_TERMS.values())


def test_a_finished_plan_has_the_same_terms_without_any_matrix():
    day = priced_day()
    plan = as_solution(day, [[1, 2]], ["van"])
    assert cost_terms_of(day.stops(), plan) == PRICED_TERMS
    from_before_format_4 = dataclasses.replace(plan, tolls=[])
    assert cost_terms_of(day.stops(), from_before_format_4) == PRICED_TERMS


@pytest.mark.parametrize("seed", range(12))
def test_the_terms_add_up_to_the_cost(seed):
    day = judge.random_day(seed, ["costs", "prizes", "open", *judge.LATER, *judge.CHANGES], 6)
    rows = np.random.default_rng(seed).permutation(day.rows).tolist()
    routes = [rows[:2], rows[2:5]]
    verdict = check(day.instance, routes, kinds=[0, 1])
    assert sum(verdict.cost_terms.values()) == pytest.approx(verdict.cost)
    plan = as_solution(day.instance, routes, [0, 1])
    assert cost_terms_of(day.instance.stops(), plan) == pytest.approx(verdict.cost_terms)


def test_a_rule_that_the_instance_lacks_is_skipped(monkeypatch):
    monkeypatch.setattr(ShipmentRule, "violations", lambda *_: pytest.fail("it was applied"))
    assert check(one_stop(5), [[1]]).feasible
