"""The search on the rich VRP: each rule alone, and random mixes, against enumeration."""

import math

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InfeasibleError, InputError, Ladder, Vehicle
from jaxvrp.algorithms.registry import ALGORITHMS
from jaxvrp.problem.proofs import exact
from jaxvrp.problem.reasons import NO_ROOM, NOT_WORTH, SKILL, TIME
from tests import plain
from tests.fleet import judge

QUICK = [(seed, [rule], 6) for seed, rule in enumerate(judge.RULES)]
DAYS = (
    QUICK + [(seed, None, 6) for seed in range(100, 130)] + [(seed, None, 7) for seed in range(3)]
)
DAYS += [(7, judge.RULES, 6)] + [(seed, [rule], 5) for rule in judge.LATER for seed in range(2)]
DAYS += [(0, [rule], 5) for rule in [*judge.CHANGES, *judge.REGULAR_BREAKS]]
DAYS += [(seed, ["any", *judge.LATER[seed % 4 :: 1 + seed % 3]], 5) for seed in range(200, 224)]
IN_PARTS = Ladder(whole_up_to=0, part_size=10)


def enumerable_day(seed, rules, customers):
    """Return the day, with five customers if reloads would multiply the routes to enumerate."""
    day = judge.random_day(seed, rules, customers)
    return judge.random_day(seed, rules, 5) if day.fleet[0].reloads else day


def solved(day, **options):
    try:
        return jaxvrp.solve(day.instance, **options)
    except InfeasibleError:
        return None


@pytest.mark.parametrize(
    ("seed", "rules", "customers"),
    # The enumerator is slow where it tries every time of leaving.
    [day if day in QUICK else pytest.param(*day, marks=pytest.mark.long) for day in DAYS],
)
def test_the_exact_solver_and_the_search_find_the_whole_front(seed, rules, customers, monkeypatch):
    day = enumerable_day(seed, rules, customers)
    expected = judge.exact_front(day)
    for drives, reason in (10**6, "optimal"), (0, "max_evaluations"):
        monkeypatch.setattr(exact, "MAX_EVALUATIONS", drives)
        if (result := solved(day, max_evaluations=40_000)) is None:
            assert not expected
            continue
        assert judge.front_of(day, result) == expected and result.stop_reason == reason
        assert [cost for _, cost in result.points] == [rank[2] for _, rank in expected]
        assert all(jaxvrp.check(day.instance, plan).feasible for plan in result.front)
        assert day.partial or not expected or result.fleet_bound <= expected[0][0]


@pytest.mark.long
def test_most_of_those_days_have_a_plan():
    assert sum(bool(judge.exact_front(enumerable_day(*each))) for each in DAYS[:30]) > 20
    assert sum(bool(judge.exact_front(enumerable_day(*each))) for each in DAYS[-24:]) > 12


@pytest.mark.parametrize("seed", range(4))
def test_a_rule_that_cannot_bind_leaves_the_front_of_the_plain_problem(seed):
    instance = plain.random_instance(seed, 6, closed=0.2)
    names = "distance", "duration", "demand", "capacity", "ready", "due", "service"
    same = jaxvrp.Instance(**{n: getattr(instance, n) for n in names}, fleet=Vehicle(max_stops=99))
    one, other = (jaxvrp.solve(each) for each in (instance, same))
    assert same.rules and one.front and plain.same_front(one.points, other.points)
    for a, b in zip(one.front, other.front, strict=True):
        assert np.allclose(sorted(d[2:] for d in a.duties), sorted(d[2:] for d in b.duties))


def with_limits(instance, **limits):
    names = "coordinates", "demand", "capacity", "ready", "due", "service"
    return jaxvrp.Instance(**{n: getattr(instance, n) for n in names}, fleet=Vehicle(**limits))


def test_limits_that_cannot_bind_leave_the_classic_search_and_its_seeded_run():
    instance = jaxvrp.generate(40, route_size=8)
    limited = with_limits(instance, max_stops=39, max_day=1e6, max_driving=1e6, max_distance=1e6)
    classic, same = (jaxvrp.solve(day, max_evaluations=5000) for day in (instance, limited))
    assert [plan.routes for plan in same.front] == [plan.routes for plan in classic.front] != []
    too_few = with_limits(instance, count=classic.fleet_bound, max_stops=39)
    assert classic.front[-1].vehicles > classic.fleet_bound  # so the count binds
    assert all(
        plan.vehicles <= classic.fleet_bound
        for plan in jaxvrp.solve(too_few, max_evaluations=5000).front
    )
    fewest = classic.front[0].vehicles
    just_enough = with_limits(instance, count=fewest, max_stops=39)
    assert jaxvrp.solve(just_enough, max_evaluations=5000).front[-1].vehicles <= fewest


@pytest.mark.parametrize(
    "limit", [{"max_stops": 2}, {"max_day": 45}, {"max_driving": 39}, {"max_distance": 39}]
)
def test_a_limit_that_only_just_binds_is_kept(limit):
    square = jaxvrp.Instance(
        coordinates=[[0, 0], [10, 0], [10, 10], [0, 10]],
        demand=[0, 1, 1, 1],
        service=[0, 2, 2, 2],
        capacity=3,
    )
    assert jaxvrp.solve(square).front[0].vehicles == 1
    assert jaxvrp.solve(with_limits(square, **limit)).front[0].vehicles == 2


@pytest.mark.parametrize("algorithm", [Ladder(), pytest.param(IN_PARTS, marks=pytest.mark.long)])
@pytest.mark.parametrize("more", ["allowed", "prizes", "partial", "partial later", "reloads"])
def test_a_larger_day_repeats_resumes_and_improves(algorithm, more, tmp_path):
    more = ["partial", *judge.LATER] if "later" in more else [more]
    day = judge.random_day(4, ["depots", "loads", "pickups", "windows", "day", "costs", *more], 40)
    budget = {"algorithm": algorithm, "max_evaluations": 30_000}
    whole = jaxvrp.solve(day.instance, **budget, threads=1)
    assert all(rank for _, rank in judge.front_of(day, whole))
    first = jaxvrp.solve(day.instance, algorithm, max_evaluations=10 if "partial" in more else 300)
    assert judge.front_of(day, whole)[-1][1] < judge.front_of(day, first)[-1][1]
    budget["checkpoint"] = tmp_path / "run"
    part = jaxvrp.solve(day.instance, **budget, callback=lambda now: now.generation == 2)
    assert part.evaluations < 30_000
    assert jaxvrp.solve(day.instance, **budget, threads=3).front == whole.front
    warm = jaxvrp.solve(day.instance, algorithm, max_evaluations=5, initial=whole)
    assert judge.front_of(day, warm)[-1][1] <= judge.front_of(day, whole)[-1][1]


def test_a_checkpoint_of_another_fleet_is_refused(tmp_path):
    options = {"checkpoint": tmp_path / "run", "max_evaluations": 100}
    jaxvrp.solve(jaxvrp.generate(20), partial=True, **options)
    with pytest.raises(InputError, match="another instance"):
        jaxvrp.solve(jaxvrp.generate(20), partial=True, fewer=5, **options)


def star(customers, **fields):
    """Each customer fills a van, and the k-th is k away."""
    places = [[row, 0] for row in range(customers + 1)]
    return jaxvrp.Instance(coordinates=places, demand=[0] + [1] * customers, capacity=1, **fields)


@pytest.mark.parametrize(
    ("fewer", "fleets"), [(None, [7, 8, 9, 10]), (0, [10]), (50, range(1, 11))]
)
def test_a_partial_front_shows_who_misses_out_with_each_van_fewer(fewer, fleets):
    instance = star(12, vehicles=10, priority=[0] * 12 + [5])
    with pytest.raises(InfeasibleError, match="set --partial"):
        jaxvrp.solve(instance)
    result = jaxvrp.solve(instance, partial=True, fewer=fewer, max_evaluations=20_000)
    assert [(p.vehicles, p.unserved) for p in result.front] == [
        (k, dict.fromkeys(range(k, 12), NO_ROOM)) for k in fleets
    ]
    assert result.plan().vehicles == 10 and "serves 10 of 12 stops" in result.message


def test_a_partial_search_finds_the_smallest_fleet_that_serves_everyone():
    instance = jaxvrp.generate(50, seed=2, route_size=10)
    fewest = jaxvrp.solve(instance, max_evaluations=100_000).front[0].vehicles
    result = jaxvrp.solve(instance, partial=True, max_evaluations=200_000)
    assert (result.plan().vehicles, result.plan().unserved) == (fewest, {})
    missed = [len(plan.unserved) for plan in result.front[:4]]
    assert missed == sorted(set(missed), reverse=True) and missed[-1] == 0


def test_each_unserved_stop_has_its_reason():
    needs = {"skills": [[], [], ["crane"], [], [], []], "due": [99, 99, 99, 1, 99, 99]}
    instance = star(5, prize=[0, 50, 50, 50, 1, 1], **needs)
    result = jaxvrp.solve(instance)
    assert result.plan().unserved == {2: SKILL, 3: TIME, 4: NOT_WORTH, 5: NOT_WORTH}
    assert result.points == [(1, 104)]
    crowded = jaxvrp.solve(star(2, prize=[0, 50, 50], vehicles=1))
    assert crowded.plan().unserved == {2: NO_ROOM}


@pytest.mark.parametrize("customers", [2, 12, 200])
def test_if_no_stop_is_worth_its_prize_no_vehicle_leaves(customers):
    result = jaxvrp.solve(star(customers, prize=[0] + [1] * customers), max_evaluations=2000)
    assert result.points == [(0, customers)]


@pytest.mark.parametrize("customers", [2, 12, 200])
def test_if_no_stop_can_be_served_all_are_listed(customers):
    instance = star(customers, due=[math.inf] + [0.5] * customers)
    (plan,) = jaxvrp.solve(instance, partial=True, max_evaluations=2000).front
    assert (plan.vehicles, set(plan.unserved.values())) == (0, {TIME})


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name != "ladder"])
def test_the_published_algorithms_refuse_and_name_the_rule(name, tmp_path):
    instance = star(3, fleet=Vehicle(max_day=50), pickup=[0, 1, 0, 0])
    with pytest.raises(InputError, match="has pickups, a longest working day; use ladder"):
        jaxvrp.solve(instance, name)
    with pytest.raises(InputError, match="partial"):
        jaxvrp.solve(star(3), name, partial=True)
    with pytest.raises(InputError, match="pickups"):
        jaxvrp.bench(instance, name, out=tmp_path, max_evaluations=10)


def test_the_device_is_never_given_a_rule_that_it_lacks(capsys):
    instance = star(3, fleet=Vehicle(end=None))
    assert jaxvrp.solve(instance, "ladder:device").points == [(3, 6)]
    assert "runs on the host" in capsys.readouterr().err
    with pytest.raises(InputError, match="open routes"):
        jaxvrp.batch.problem(instance)


def test_a_study_compares_costs(tmp_path):
    instance = star(12, fleet=Vehicle(fixed_cost=100), name="R101")
    study = jaxvrp.bench(instance, "ladder", out=tmp_path, seeds=1, max_evaluations=500, workers=1)
    assert [run.points for run in study.runs] == [[(12, 1200 + 156)]]
    assert "%" not in str(study.tables())  # it is not the benchmark of that name
