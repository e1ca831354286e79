import copy
import pickle

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Instance, check
from jaxvrp.problem.judge.plan import scheduled
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.search.plain.recount import QuickRecount
from tests import plain
from tests.fleet import judge


def one_stop(travel, **fields):
    return Instance(coordinates=[[0, 0], [travel, 0]], demand=[0, 2], capacity=5, **fields)


@pytest.mark.parametrize(("arrival", "on_time"), [(9, True), (10, True), (10.00001, False)])
def test_a_window_bounds_the_start_of_service(arrival, on_time):
    assert check(one_stop(arrival, due=[99, 10], service=[0, 5]), [[1]]).feasible == on_time


def test_the_schedule_shows_the_wait():
    instance = one_stop(5, ready=[0, 20], due=[99, 30], service=[0, 3])
    leave, visit, back = scheduled(RouteEvaluator(instance), [[1]], [0], {}).schedule[0]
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
    instance, random = plain.random_instance(seed, 6, closed=0.1), np.random.default_rng(seed)
    for _ in range(100):
        routes = plain.any_routes(random, 6, 8)
        verdict = check(instance, routes)
        assert verdict.feasible == plain.feasible(instance, routes)
        assert verdict.distance == pytest.approx(plain.length(instance, routes))


def facts(verdict):
    return [(each.cause, each.route, each.stop, each.amount) for each in verdict.violations]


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
        for each in jaxvrp.check(day.instance, [rows[:9], rows[9:]]).violations:
            assert each.amount > 0 and each.startswith(f"route {each.route} ") == bool(each.route)
            assert each.stop is None or day.instance.label(each.stop) in each
            causes.add(each.cause)
    assert causes >= {"skills", "reload", "empty_trip", "shipment", "forbidden_arc", "max_day"}


@pytest.mark.parametrize("seed", range(10))
def test_the_quick_recount_agrees_with_the_judge(seed):
    instance = plain.random_instance(seed, 5, closed=0.1)
    quick, random = QuickRecount(instance), np.random.default_rng(seed)
    for _ in range(60):
        routes = [route for route in plain.any_routes(random, 5, 5) if route]
        verdict = jaxvrp.check(instance, routes, fleet_limit=False)
        assert quick.distance_if_feasible(routes) == (
            verdict.distance if verdict.feasible else np.inf
        )
