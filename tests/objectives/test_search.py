"""All six algorithms search the objectives that were chosen, through `solve`."""

import itertools
import sys
from dataclasses import dataclass

import numpy as np
import pytest

import jaxvrp
from jaxvrp.algorithms.registry import ALGORITHMS
from jaxvrp.device import placement
from jaxvrp.search.progress import Display
from tests.devices import on_four_devices
from tests.objectives import days, oracle
from tests.objectives.oracle import NAMES, Day
from tests.objectives.searches import (
    HEAVIEST,
    PUBLISHED,
    SEARCHES,
    THREE,
    assert_is_front,
    expected_point,
    long,
    outcome,
    solve,
)

DAY = days.soft(12)
VARIANTS = [
    f"{name}:{variant},population=24"
    for name in ("moead", "hmoea", "biea")
    for variant in ALGORITHMS[name].variants
]
KNOWN_FRONT_SEARCHES = [
    *(search for search in PUBLISHED if search != "hmoea"),
    "hmoea:population=200",  # with 24 plans, its success depends on the seed
    "moead:nsga2,population=24",
    "moead:classic-selection,population=24",
]
LADDERS = "ladder:whole_up_to=0,part_size=10", "ladder:descent", "ladder:device,replicas=4"


@pytest.mark.parametrize("search", ALGORITHMS)
def test_a_front_is_right_repeatable_and_can_be_saved(search, tmp_path):
    result = solve(DAY, search, evaluations=1501, threads=1)
    assert_is_front(DAY, result)
    assert (result.evaluations, result.stop_reason) == (1501, "max_evaluations")
    assert len(result.front) > 2 and result.points != result.history[0].points
    assert outcome(solve(DAY, search, evaluations=1501, threads=2)) == outcome(result)

    result.save(tmp_path / "front.json")
    loaded = jaxvrp.Result.load(tmp_path / "front.json")
    assert loaded == result and repr(loaded.points) == repr(result.points)
    assert loaded.plan().objectives == result.front[0].objectives
    assert loaded.plan().timetable == result.plan().timetable


@long
@pytest.mark.parametrize("search", [*VARIANTS, *LADDERS, "moead:population=2", "amosa:chains=1"])
def test_every_variant(search):
    objectives = "distance", "makespan", "vehicles"
    assert_is_front(DAY, solve(DAY, search, objectives), objectives)


@long
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("objectives", [("distance", "vehicles"), ("waiting", "balance"), NAMES])
def test_any_objectives_within_max_plans(search, objectives):
    assert_is_front(DAY, solve(DAY, search, objectives), objectives)
    best_values = []

    def record(now):
        best_values.append(np.min([list(plan.objectives.values()) for plan in now.front], axis=0))

    result = solve(DAY, search, objectives, max_plans=6, callback=record)
    assert_is_front(DAY, result, objectives, max_plans=6)
    assert (np.diff(best_values, axis=0) <= 1e-9).all()  # no best value is ever lost


@long
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("name", days.DAYS)
def test_awkward_instances(search, name):
    day = days.DAYS[name]
    objectives = "distance", "waiting", "delay" if "delay" in day.names else "makespan"
    result = solve(day, search, objectives, evaluations=600)
    for plan, point in zip(result.front, result.points, strict=True):
        assert day.is_feasible(plan.routes)
        assert point == pytest.approx(day.point(plan.routes, objectives), abs=1e-5)
    assert result.front and result.points == sorted(result.points)


@long
@pytest.mark.parametrize("search", SEARCHES)
def test_a_tight_fleet_limit_holds_although_vehicles_are_no_objective(search):
    day = DAY.changed(capacity=99, service=[0] + [20] * 12, max_late=60)
    fewest = solve(day, "ladder", evaluations=20_000).plan(least="vehicles").vehicles
    objectives = "makespan", "delay"
    assert max(plan.vehicles for plan in solve(day, search, objectives).front) > fewest
    day = day.changed(vehicles=fewest)
    assert_is_front(day, solve(day, search, objectives, evaluations=10_000), objectives)


def beyond_the_fleet(customers):
    """Return a day with too few vehicles, since each has time for only two customers."""
    return Day(
        distance=1 - np.eye(customers + 1),
        demand=[0] + [1] * customers,
        capacity=99,
        due=[99] + [2] * customers,
        max_late=0.5,
        vehicles=(customers - 1) // 2,
    )


@long
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("customers", [5, 8, 12])
def test_an_impossible_fleet_limit_gives_no_plan(search, customers, monkeypatch):
    day = beyond_the_fleet(customers)
    # Skip the proof that there is no plan, so that the search has to find that out.
    monkeypatch.setattr(sys.modules["jaxvrp.solve"], "require_possible", lambda instance: None)
    status_lines = []
    monkeypatch.setattr(Display, "update", lambda self, share, text: status_lines.append(text))
    trace = jaxvrp.Trace()
    result = solve(day, search, ("makespan", "delay"), callback=trace)
    assert status_lines[-1].startswith(f"no plan fits the fleet of {day.fields['vehicles']} yet")
    assert result.front == result.points == [] and result.history == []
    assert str(day.fields["vehicles"]) in result.message and "partial" not in result.message
    assert {sample.objectives.shape for sample in trace.samples} == {(0, 2)}


def test_a_fleet_that_cannot_carry_the_demand_is_refused():
    with pytest.raises(jaxvrp.InfeasibleError, match="vehicle"):
        solve(DAY.changed(vehicles=1), "biea", ["balance", "delay"])


@long
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("customers", [0, 1, 2, 7, 8, 9])
def test_small_instances(search, customers):
    day = days.soft(customers)
    result = solve(day, search, evaluations=300)
    assert_is_front(day, result)
    is_exact = customers <= (7 if search == "ladder" else 0)
    assert (result.stop_reason == "optimal") == is_exact


@long
def test_a_function_on_an_instance_without_customers():
    day = days.soft(0)
    assert solve(day, "biea", ["vehicles", HEAVIEST]).points == [(0, 0)]


@pytest.mark.parametrize("search", SEARCHES)
def test_a_budget_of_one_evaluation(search):
    result = solve(DAY, search, evaluations=1)
    assert result.evaluations == 1
    assert_is_front(DAY, result)


def assert_ladder_is_exact(day, objectives):
    result = solve(day, "ladder", objectives, max_plans=5000)
    assert result.stop_reason == "optimal"
    assert sorted(oracle.rounded(result.points)) == day.front(objectives)
    assert result.points == sorted(result.points)


def test_ladder_finds_the_whole_front_of_five_customers():
    for objectives in NAMES, THREE, ("balance", "waiting"):
        assert_ladder_is_exact(days.soft(5), objectives)


TINY_DAYS = days.awkward_days(6) | {"three vehicles": days.soft(6).changed(vehicles=3)}


@long
@pytest.mark.parametrize("name", TINY_DAYS)
def test_ladder_finds_the_whole_front_of_six_customers(name):
    day = TINY_DAYS[name]
    if day.fields["ready"].max() > 1e5:  # whole numbers keep float64 exact at such times
        fields = {"distance": days.with_matrices(day).fields["distance"]} | day.fields
        day = Day(
            **{
                key: np.round(value) if isinstance(value, np.ndarray) else value
                for key, value in fields.items()
            }
        )
    for count in 2, 3, len(day.names):
        for objectives in itertools.combinations(day.names[::-1], count):
            assert_ladder_is_exact(day, objectives)


@long
@pytest.mark.parametrize("search", KNOWN_FRONT_SEARCHES)
def test_a_published_algorithm_reaches_most_of_a_known_front(search):
    day = days.soft(7)
    objectives = "distance", "makespan", "delay"
    front = set(day.front(objectives))
    result = solve(day, search, objectives, evaluations=20_000)
    first, last = (set(oracle.rounded(result.history[i].points)) & front for i in (0, -1))
    assert len(first) < 0.3 * len(front) < 0.6 * len(front) < len(last)


@long
def test_ladder_reaches_most_of_a_known_front_by_annealing(monkeypatch):
    monkeypatch.setattr("jaxvrp.algorithms.ladder.objective_search.MAX_ENUMERATED_CUSTOMERS", 0)
    day = days.soft(7)
    objectives = "distance", "makespan", "delay"
    front = set(day.front(objectives))
    result = solve(day, "ladder", objectives, evaluations=20_000)
    assert len(set(oracle.rounded(result.points)) & front) > 0.8 * len(front)


@pytest.mark.parametrize(
    "search", ["biea", *(pytest.param(s, marks=long) for s in PUBLISHED if s != "biea")]
)
def test_an_objective_of_the_users_own(search):
    objectives = "distance", HEAVIEST, "delay"
    result = solve(DAY, search, objectives)
    assert_is_front(DAY, result, objectives)
    assert len({heaviest for _, heaviest, _ in result.points}) > 1


@pytest.mark.parametrize("search", SEARCHES)
def test_a_callback_and_a_trace_see_the_chosen_objectives(search):
    trace = jaxvrp.Trace()

    def look(now):
        trace(now)
        expected = [expected_point(DAY, plan.routes, THREE) for plan in now.plans]
        assert len(expected) and now.objectives == pytest.approx(np.array(expected), abs=1e-3)
        assert all(tuple(plan.objectives) == THREE for plan in now.plans + now.front)
        return now.generation == 2

    assert solve(DAY, search, evaluations=10_000, callback=look).stop_reason == "callback"
    assert [sample.objectives.shape[1] for sample in trace.samples] == [3] * 3
    assert all(0 <= sample.diversity <= 1 for sample in trace.samples)


@pytest.mark.parametrize("search", SEARCHES)
def test_a_warm_start_is_never_lost(search, tmp_path):
    earlier = solve(DAY, "ladder", evaluations=5000)
    earlier.save(tmp_path / "front.json")
    for initial in earlier, tmp_path / "front.json", [plan.routes for plan in earlier.front]:
        result = solve(DAY, search, evaluations=30, initial=initial)
        assert_is_front(DAY, result)
        both = oracle.rounded(earlier.points + result.points)
        assert oracle.undominated(both) == sorted(oracle.rounded(result.points))


def test_a_warm_start_beyond_the_fleet_is_not_reported():
    day = DAY.changed(vehicles=6)
    singles = [[customer] for customer in range(1, 13)]
    assert_is_front(day, solve(day, "ladder", initial=singles))


@pytest.mark.parametrize("search", ["ladder", "biea"])
def test_the_default_objectives_give_the_default_run(search):
    day = days.euclidean(12)
    default = solve(day, search, objectives=None)
    named = solve(day, search, objectives=["vehicles", "distance"])
    assert outcome(named) == outcome(default) and named.trade == default.trade == "fleet"
    assert [plan.timetable for plan in named.front] == [plan.timetable for plan in default.front]
    assert [tuple(plan.objectives.values()) for plan in default.front] == default.points


@long
@pytest.mark.parametrize("day", [DAY, days.euclidean(12)])
def test_delays_add_a_risk_and_change_nothing_else(day):
    objectives = "distance", "makespan"
    result = solve(day, "ladder", objectives, delays=jaxvrp.Delays(drive=0.3))
    assert outcome(result) == outcome(solve(day, "ladder", objectives))
    assert result.front and all(0 < plan.risk.on_time <= 1 for plan in result.front)
    punctual = solve(day, "ladder", objectives, delays=jaxvrp.Delays(drive=0, day=0))
    assert punctual.front
    for plan in punctual.front:
        starts = [zip(r, day.drive(r).starts, strict=False) for r in plan.routes]
        late = [start > day.fields["due"][stop] for stop, start in itertools.chain(*starts)]
        assert plan.risk.late_stops == sum(late)


@dataclass(frozen=True, kw_only=True)
class RandomSearch(jaxvrp.Algorithm):
    def init(self, key, engine, starts):
        tours = engine.random_plans(key, 24)
        for tour, scores in zip(tours, engine.evaluate(tours), strict=True):
            expected = expected_point(DAY, jaxvrp.batch.decode(tour), engine.objectives)
            assert scores == pytest.approx(expected, abs=1e-3)
        return tours

    def step(self, key, engine, state):
        return self.init(key, engine, None)


def test_an_algorithm_of_the_users_own():
    assert_is_front(DAY, solve(DAY, RandomSearch(), evaluations=96))


@long
@pytest.mark.parametrize("search", PUBLISHED)
def test_the_forms_for_a_gpu(search, monkeypatch):
    monkeypatch.setattr(placement, "wants_gpu_forms", lambda device: True)
    assert_is_front(DAY, solve(DAY, search))


def sharded_fronts():
    # No size divides by four.
    searches = "moead:population=23", "hmoea:population=3", "hmpso:population=22"
    searches += "biea:population=21", "amosa:chains=23"
    results = [solve(DAY, search, ["distance", "delay", HEAVIEST], 1000) for search in searches]
    results.append(solve(DAY, "ladder:population=5,descent_moves=2", evaluations=1000))
    return [[plan.routes for plan in result.front] for result in results]


@long
def test_four_devices_find_the_front_of_one():
    assert on_four_devices(sharded_fronts) == [sharded_fronts()]


def test_ladder_reaches_its_second_phase_when_time_ends_before_the_evaluations(steady_clock):
    instance = jaxvrp.generate(30)
    objectives = ["distance", "balance"]
    result = jaxvrp.solve(instance, objectives=objectives, time_limit=1, max_evaluations=10**9)
    assert result.stop_reason == "time_limit"
    balances = [balance for _, balance in result.points]
    assert min(balances) < 0.1 * max(balances)
