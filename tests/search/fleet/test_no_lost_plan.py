"""No good plan is lost, and allowing more never gives less."""

import itertools

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Break, InfeasibleError, Instance, Vehicle
from jaxvrp.problem.checker.feasibility import cost_if_feasible
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.reasons import ALONE, LIMIT
from jaxvrp.search.backend import concatenate_routes
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine
from jaxvrp.search.stopwatch import Stopwatch
from tests.fleet import judge
from tests.fleet.planted import changed, planted_day, stops_that_fit

MORNING = 480, 540
AFTERNOON = 780, 840


def one_stop(windows, **fields):
    van = Vehicle("van", count=1, capacity=9, max_day=180, breaks=[Break(30, (720, 810))])
    given = {"distance": [[0, 20], [20, 0]], "demand": [0, 1], "service": [0, 10], "fleet": van}
    return Instance(**given | fields, windows=[[(360, 1200)], windows])


def test_a_van_leaves_later_if_that_keeps_its_day_short():
    (plan,) = jaxvrp.solve(one_stop([MORNING, AFTERNOON])).front
    assert (plan.cost, plan.longest_day, plan.schedule[0][1].start) == (40, 80, 780)


@pytest.mark.parametrize("more", [[], ["costs"], ["costs", "breaks"], ["breaks", "release"]])
@pytest.mark.long
def test_a_route_gets_the_timetable_that_trying_every_minute_gives(more):
    leave_later = 0
    for seed in range(8):
        day = judge.random_day(seed, ["windows", "day", *more], 5)
        evaluator = RouteEvaluator(day.instance)
        backend = Engine(day.instance, Budget(), [], 1, Stopwatch()).backend
        routes = [list(r) for size in (1, 2, 3) for r in itertools.permutations(day.rows, size)]
        for route, costs in zip(routes, backend.costs(*concatenate_routes(routes)), strict=True):
            for index, kind in enumerate(evaluator.model.fleet):
                cost = judge.route_cost(day, kind, route)
                assert [cost_if_feasible(evaluator, index, route), costs[index]] == pytest.approx(
                    [cost] * 2, 1e-6
                )
                if np.isfinite(cost):
                    times = evaluator.drive(index, route).times
                    assert (times[0].start, times[-1].start) == judge.begin_and_end(
                        day, kind, route
                    )
                    free = Vehicle(**kind.stated() | {"max_day": None, "working_cost": 0})
                    leave_later += times[-1].start > judge.begin_and_end(day, free, route)[1]
    assert leave_later >= 4


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(
    ("seed", "customers"),
    [(0, 10), (1, 25), (2, 25), (3, 60), pytest.param(4, 200, marks=pytest.mark.long)],
)
@pytest.mark.long
def test_allowing_more_never_gives_less(seed, customers, timed):
    day = planted_day(seed, customers, timed)
    dearer = Vehicle("dearer", count=2, capacity=5, fixed_cost=9999)
    steps = 600 * customers + 20_000
    plain = jaxvrp.solve(day.instance, max_evaluations=steps).front[-1]
    assert plain.cost <= day.cost
    for change in (
        {"partial": True},
        {"prize": np.append(0, np.full(customers, 5000))},
        {"fleet": [*day.fleet, dearer]},
    ):
        wider = changed(day, **change)
        result = jaxvrp.solve(wider.instance, max_evaluations=steps)
        assert all(rank for _, rank in judge.front_of(wider, result))
        best = result.front[-1]
        assert (best.vehicles, best.unserved) == (customers // 5, {})
        assert best.cost < 1.05 * plain.cost


@pytest.mark.parametrize(
    "customers", [30, *(pytest.param(n, marks=pytest.mark.long) for n in (200, 400))]
)
def test_every_smaller_fleet_of_a_partial_front_is_searched(customers):
    day = changed(planted_day(5, customers, timed=True), partial=True, priority=None)
    front = jaxvrp.solve(day.instance, max_evaluations=1000 * customers).front
    assert [len(plan.unserved) for plan in front] == [15, 10, 5, 0]
    alone = changed(day, vehicles=front[1].vehicles, fewer=0)
    (searched,) = jaxvrp.solve(alone.instance, max_evaluations=1000 * customers).front
    assert front[1].cost < 1.05 * searched.cost


@pytest.mark.parametrize("steps", [3, 2000])
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("trade", ["fleet", "day"])
def test_no_stop_worth_serving_fits_into_a_reported_plan(seed, steps, trade):
    rules = ["costs", "windows", "day", "skills", "breaks", "partial" if seed % 2 else "prizes"]
    day = judge.random_day(seed, rules, 24)
    if not day.partial:
        fields = {
            name: value for name, value in vars(day).items() if name not in ("rows", "instance")
        }
        day.prize[day.depots :] += 20 + 10 * np.arange(24)
        day.instance = Instance(**fields)
    front = jaxvrp.solve(day.instance, max_evaluations=steps, trade=trade).front
    assert front[0].unserved or trade == "day"
    plans = front if trade == "fleet" or day.partial else front[-1:]
    for plan in plans:
        assert not stops_that_fit(day, plan, with_spare=plan is front[-1])


def test_a_stop_fits_once_two_routes_exchange_their_vans():
    fleet = [
        Vehicle("big", count=1, capacity=3),
        Vehicle("small", count=1, capacity=2, distance_cost=2),
    ]
    points = [[0, 0], [50, 0], [50, 0], [0, 5], [0, 5], [0, 5], *[[0, 99]] * 8]
    due = [999, 50, 50, 5, 5, 5, *[1] * 8]
    day = Instance(coordinates=points, demand=[0] + [1] * 13, due=due, fleet=fleet, partial=True)
    result = jaxvrp.solve(day, max_evaluations=1, initial=[[1, 2], [3, 4]])
    assert sorted(map(sorted, result.front[-1].routes)) == [[1, 2], [3, 4, 5]]


def test_prizes_too_high_to_forgo_keep_the_whole_front():
    """The customers are close to the depot and far from each other, so each van saves distance."""
    distance = np.full((13, 13), 10.0)
    distance[0] = distance[:, 0] = 1
    fields = {"distance": distance, "demand": [0] + [1] * 12, "fleet": Vehicle(max_stops=4)}
    expected = jaxvrp.solve(Instance(**fields), max_evaluations=50_000).points
    prized = jaxvrp.solve(Instance(**fields, prize=[0] + [1000] * 12), max_evaluations=50_000)
    assert len(expected) == 10 and prized.points == expected


@pytest.mark.parametrize("seed", range(3))
def test_the_smallest_fleet_may_need_another_kind_and_a_reload(seed):
    """One route of the slow van serves all, but only in two trips with shipments on each."""
    points = [[0, 0], *([[10, 0], [20, 0]] * 3), *([[0, 10], [0, 20]] * 3), [15, 0], [0, 15]]
    fleet = [
        Vehicle("quick", capacity=20, max_stops=8),
        Vehicle("slow", capacity=6, reloads=True, max_reloads=1, distance_cost=1.5),
    ]
    shipments = [(row, row + 1, 2) for row in range(1, 13, 2)]
    day = Instance(coordinates=points, demand=[0] * 13 + [6, 6], shipments=shipments, fleet=fleet)
    assert jaxvrp.solve(day, max_evaluations=50_000, seed=seed).front[0].vehicles == 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.long
def test_the_shortest_day_is_that_which_lowering_the_limit_finds(seed):
    day = judge.random_day(seed, ["depots", "speed", "reloads", "loads"], 24)
    shortest = jaxvrp.solve(day.instance, trade="day", max_evaluations=100_000).points[0][0]
    fields = {name: value for name, value in vars(day).items() if name not in ("rows", "instance")}
    fleet = [Vehicle(**kind.stated() | {"max_day": 0.95 * shortest}) for kind in day.fleet]
    try:
        assert not jaxvrp.solve(Instance(**fields | {"fleet": fleet}), max_evaluations=50_000).front
    except InfeasibleError as error:
        assert "max_day" in str(error) or "have room for" in str(error)


def test_an_empty_van_never_has_no_room():
    assert jaxvrp.solve(one_stop([MORNING], partial=True)).front[0].unserved == {1: LIMIT}
    with pytest.raises(InfeasibleError, match=r"takes 230 with the waits .* max_day of .* is 180"):
        jaxvrp.solve(one_stop([MORNING]))
    empty_by_seven = Vehicle(count=1, capacity=9, breaks=[Break(30, (400, 420), max_load=0)])
    day = one_stop([MORNING], fleet=empty_by_seven, partial=True)
    assert jaxvrp.solve(day).front[0].unserved == {1: ALONE}


def test_advice_names_only_rules_that_the_day_has():
    fleet = [Vehicle("van", count=5, capacity=5), Vehicle("lorry", count=1, capacity=9)]
    day = Instance(distance=[[0, 20, 20], [20, 0, 10], [20, 10, 0]], demand=[0, 6, 6], fleet=fleet)
    assert "no feasible plan; add vehicles, or raise the capacity." in jaxvrp.solve(day).message
