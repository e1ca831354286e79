"""Stating a fleet, and what is said of one that cannot work."""

import dataclasses
import math

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InfeasibleError, InputError, Vehicle


def line(*fleet, **fields):
    """Return an instance with a depot, and two stops at 10 and 20."""
    usual = {"coordinates": [[0, 0], [10, 0], [20, 0]], "demand": [0, 2, 3], "capacity": 9}
    return jaxvrp.Instance(**usual | {"ids": ["yard", "A", "B"], "fleet": fleet or None} | fields)


def test_a_fleet_that_states_nothing_more_is_the_classic_vrptw():
    instance = line(Vehicle("van", count=2, capacity=5), priority=[0, 1, 2], pickup=[0, 0, 0])
    assert instance.fingerprint() == line(capacity=5, vehicles=2).fingerprint()
    assert jaxvrp.solve(instance, "moead", max_evaluations=100).points == [(1, 40)]


def test_a_vehicle_leaves_as_late_as_it_can_without_returning_later():
    instance = line(
        Vehicle(max_day=100, working_cost=1),
        ready=[0, 0, 500],
        due=[999, 450, 600],
        service=[5, 0, 0],
    )
    plan = jaxvrp.solve(instance).plan(1)
    assert plan.duties[0][2:] == (435, 520, 85, 40, 40, 125)
    assert [(v.stop, v.wait, v.departure) for v in plan.schedule[0]] == [
        (0, 0, 440),
        (1, 0, 450),
        (2, 40, 500),
        (0, 0, 520),
    ]


def test_time_since_1970_loses_nothing():
    since = 1721638800
    hours = {"ready": [since] * 3, "due": [since + 40, since + 10, since + 20]}
    assert jaxvrp.solve(line(Vehicle(max_day=40), **hours)).points == [(1, 40)]


@pytest.mark.parametrize(
    ("instance", "kinds", "words"),
    [
        (
            line(Vehicle("van", max_day=39)),
            None,
            "working day of 40, but the limit of vehicle 'van' is 39",
        ),
        (line(Vehicle(max_stops=1)), None, "has 2 stops"),
        (line(Vehicle(end=None, due=19)), None, "ends at 20, 1 late"),
        (line(pickup=[0, 7, 0]), None, "carries 10, but the vehicle holds 9"),
        (line(demand=[[0, 0], [1, 5], [1, 5]], capacity=[9, 9]), None, "carries 10 of load 2"),
        (
            line(Vehicle("a"), Vehicle("b", skills="x"), skills=[None, "x", None]),
            ["a"],
            "'a' lacks the skill x",
        ),
        (line(Vehicle("a", count=0), Vehicle("b")), [0], "uses 1 of vehicle 'a', but there are 0"),
        (line(windows=[None, None, [(0, 5), (10, 15)]]), None, "reaches customer B at 20, 5 late"),
    ],
)
def test_the_checker_names_each_broken_rule(instance, kinds, words):
    (violation,) = jaxvrp.check(instance, [[1, 2]], kinds=kinds).violations
    assert words in violation


def test_without_kinds_the_checker_finds_the_cheapest_that_work():
    fleet = Vehicle("small", capacity=2, count=1), Vehicle("large", count=1, fixed_cost=7)
    verdict = jaxvrp.check(line(*fleet), [[2], [1]])
    assert (verdict.feasible, verdict.distance, verdict.cost) == (True, 60, 67)
    assert jaxvrp.check(line(*fleet), [[2]]).violations == ["customer A is not served"]
    assert jaxvrp.check(line(*fleet), [[2]], partial=True).feasible
    with pytest.raises(InputError, match="did you mean 'large'"):
        jaxvrp.check(line(*fleet), [[1, 2]], kinds=["lage"])


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (
            lambda: Vehicle("van", ready=9, due=5),
            "'van': its shift ends at 5, before it begins at 9",
        ),
        (lambda: Vehicle("van", count=1.5), "'van': count must be a whole number"),
        (lambda: Vehicle("van", capacity=[1, -1]), "'van': capacity must be a number"),
        (lambda: Vehicle("van", max_day="8h"), "'van': max_day must be a number"),
        (lambda: Vehicle("van", speed_factor=0), "'van': speed_factor"),
        (lambda: Vehicle("van", fixed_cost=math.nan), "'van': fixed_cost"),
        (lambda: line(Vehicle("van", start=1)), "'van' has its start in row 1, but the depots"),
        (lambda: line(Vehicle("van", capacity=[1, 2])), "'van' has 2 capacities, but there are 1"),
        (lambda: line(Vehicle("van"), Vehicle("van")), "2 vehicle types are called 'van'"),
        (lambda: line(Vehicle("van", count=0)), "no vehicles"),
        (lambda: line(Vehicle("van", ready=50), due=[40, 40, 40]), "'van' cannot start before 50"),
        (lambda: line(Vehicle("van", distance=[[0]])), "distance of vehicle 'van' has shape"),
        (lambda: line({"name": "van"}), "jaxvrp.Vehicle"),
        (
            lambda: line(Vehicle("van"), allowed=[None, "vam", None]),
            "customer A allows an unknown.*'van'",
        ),
        (lambda: line(windows=[None, [(9, 5)], None]), "customer A has a window from 9 to 5"),
        (lambda: line(windows=[[(0, 5), (7, 9)], None, None]), "depot yard has several windows"),
        (lambda: line(windows=[None, [(0, 5)], None], ready=[0, 8, 0]), "A has no window between"),
        (lambda: line(windows=[None]), "each of the 3 stops"),
        (lambda: line(pickup=[1, 0, 0]), "depot yard has pickup 1"),
        (lambda: line(depots=2), "depot A has demand 2"),
        (lambda: line(prize=[0, -1, 0]), "customer A has prize -1"),
        (lambda: line(priority=[0, 0, 101]), "customer B has priority 101"),
        (lambda: line(fewer=2), "set partial too"),
    ],
)
def test_a_contradiction_is_named(build, words):
    with pytest.raises(InputError, match=words):
        build()


@pytest.mark.parametrize(
    "fields",
    [
        {"fleet": [Vehicle()] * 501},
        {"demand": np.zeros((3, 33))},
        {"windows": [None, [(2 * n, 2 * n + 1) for n in range(101)], None]},
        {"skills": [None, range(1001), None]},
    ],
)
def test_the_limits_are_stated_when_they_are_passed(fields):
    with pytest.raises(InputError, match=r"more than the [\d,]+ that jaxvrp handles"):
        line(**fields)


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (line(skills=[None, "crane", None]), "customer A: .*needs the skills crane"),
        (
            line(pickup=[0, 0, 10]),
            "customer B: no vehicle can carry it: it has 10 and the vehicle holds 9",
        ),
        (line(Vehicle("van", ready=30), due=[99, 99, 45]), "customer B: .*'van' arrives at 50"),
        (
            line(Vehicle("van", max_distance=30)),
            "customer B: .*takes 40, and the max_distance of vehicle 'van' is 30",
        ),
        (
            line(Vehicle(count=1, max_stops=1)),
            "the stops come to 2, but one vehicle has room for 1",
        ),
        (
            line(Vehicle("a", count=1, capacity=3), Vehicle("b", count=1, capacity=1)),
            "deliveries come to 5.*room for 4",
        ),
    ],
)
def test_an_impossible_fleet_is_refused_with_the_offer_of_a_partial_plan(instance, words):
    with pytest.raises(InfeasibleError, match=f"(?s){words}.*--partial"):
        jaxvrp.solve(instance)
    assert jaxvrp.solve(instance, partial=True).plan().unserved


def test_a_stop_that_is_in_reach_only_through_another_is_not_refused():
    distance = [[0, 1, 100], [1, 0, 1], [1, 100, 0]]
    assert jaxvrp.solve(line(Vehicle(max_distance=3), distance=distance)).points == [(1, 3)]


def test_a_lone_vehicle_type_keeps_its_name_on_the_fast_path(tmp_path):
    day = {"coordinates": [[0, 0], [3, 4], [6, 8]], "demand": [0, 6, 6], "capacity": 10}
    named = jaxvrp.Instance(**day, fleet=Vehicle("Sprinter"))
    assert named.rules is None and named.fingerprint() == jaxvrp.Instance(**day).fingerprint()
    assert "vehicle 'Sprinter' holds 10" in jaxvrp.check(named, [[1, 2]]).violations[0]
    jaxvrp.solve(named, "moead", max_evaluations=50).save(tmp_path / "front.json")
    result = jaxvrp.Result.load(tmp_path / "front.json")
    assert result.stops.rules is None and result.plan().duties[0].vehicle == "Sprinter"
    for suffix in "csv", "html", "vroom.json":
        jaxvrp.export(result, path := tmp_path / f"plan.{suffix}")
        assert "Sprinter" in path.read_text()


def test_any_field_of_a_vehicle_leaves_the_fast_path_unless_it_cannot_bind():
    day = {"coordinates": [[0, 0], [3, 4]], "demand": [0, 1], "capacity": 10}
    arrays = dict.fromkeys(["distance", "duration", "tolls"], np.ones((2, 2)))
    arrays |= dict.fromkeys(["service", "setup"], np.ones(2))
    other = {"start": None, "end": None, "reloads": True, "breaks": [jaxvrp.Break(1)], **arrays}
    stated = {f.name: {f.name: other.get(f.name, 7)} for f in dataclasses.fields(Vehicle)}
    stated["max_overtime"] |= stated["max_day"]
    stated["overtime_cost"] |= stated["max_overtime"]
    stated["end_empty"] = {"end_empty": True, "reloads": True}
    instances = {
        name: jaxvrp.Instance(**day, fleet=Vehicle(**fields)) for name, fields in stated.items()
    }
    plain_ones = {name for name, instance in instances.items() if instance.rules is None}
    assert plain_ones == {"name", "count", "capacity", "skills", "driver"}
