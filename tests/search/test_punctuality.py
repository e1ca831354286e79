"""The simulator against pure Python and a closed form, and the front of punctuality."""

import math
import os
import subprocess
import sys
from pathlib import Path
from statistics import NormalDist

import jax
import numpy as np
import pytest

import jaxvrp
from jaxvrp import Delays, InputError, Instance, batch
from jaxvrp.report.steps import steps_of
from tests.fleet import judge

DELAYS = Delays(drive=0.3, service=0.2, day=0.15)
WORD = 2**32


def mixed(bits):
    """Apply MurmurHash3's finaliser."""
    for shift, odd in (16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1):
        bits = (bits ^ bits >> shift) * odd % WORD
    return bits


def factor(seed, day, origin, target, spread):
    """Return the log-normal factor that the simulator should draw for an arc on a day."""
    arc = mixed(mixed((origin + mixed(seed)) % WORD) ^ target)
    bits = mixed(arc ^ mixed((day + mixed(WORD - 1 - seed)) % WORD))
    return math.exp(spread * NormalDist().inv_cdf(((bits >> 9) + 0.5) / 2**23) - spread**2 / 2)


def drive_route(instance, plan, route, drive_factor, stay_factor):
    """Follow a route by the clock. Return each stop's (arrival, is late), and the day's end."""
    steps = steps_of(instance, plan, route)
    breaks = instance.model.fleet[plan.duties[route].kind].breaks
    time = steps[0].departure
    origin = steps[0].row
    visits = {}
    for index, step in enumerate(steps[1:], 1):
        rows_ahead = [later.row for later in steps[index:] if later.action != "break"]
        if step.driving:
            time += step.driving * drive_factor(origin, rows_ahead[0])
        if step.action == "break":
            windows = [w for rule in breaks if rule.name == step.name for w in rule.windows]
            ready = max(first for first, _ in windows if first <= step.start + 1e-6)
            time = max(time, ready) + step.departure - step.start
            continue
        if step.number:
            start = max(time, step.window[0])
            visits[step.row] = time, start > step.window[1] + 1e-6
            time = start + (step.departure - step.start) * stay_factor(step.row)
        elif step.row is not None:
            releases = instance.model.release[next_trip(rows_ahead[1:], instance.depots)]
            time = max(time, step.window[0], *releases) + step.departure - step.start
        origin = step.row
    return visits, time


def next_trip(rows, depots):
    """Return the rows before the next depot or open end."""
    for index, row in enumerate(rows):
        if row is None or row < depots:
            return rows[:index]
    return []


def drive_route_on_day(instance, plan, route, seed, day):
    """Follow a route with the random factors that `DELAYS` gives it on one day."""
    day_factor = factor(seed, day, 0, WORD - 2, DELAYS.day)
    return drive_route(
        instance,
        plan,
        route,
        lambda origin, target: day_factor * factor(seed, day, origin, target, DELAYS.drive),
        lambda stop: factor(seed, day, stop, WORD - 1, DELAYS.service),
    )


@pytest.fixture(scope="module", params=range(10))
def planned(request):
    seed = request.param
    rules = [
        "any",
        "partial",
        *judge.LATER[seed % 3 :: 1 + seed % 2],
        *judge.CHANGES[seed % 5 :: 2],
    ]
    instance = judge.random_day(seed, rules, customers=14).instance
    return instance, jaxvrp.solve(instance, max_evaluations=1000).plan()


def test_it_equals_plain_python_on_the_same_factors_with_every_rule(planned):
    instance, plan = planned
    days = range(40)
    seed = 7
    risk = jaxvrp.simulate(instance, plan, DELAYS, len(days), seed)
    late_stops = np.zeros(len(days))
    for route, duty in enumerate(plan.duties):
        vehicle = instance.model.fleet[duty.kind]
        outcomes = [drive_route_on_day(instance, plan, route, seed, day) for day in days]
        for row in outcomes[0][0]:
            arrivals, late = np.transpose([visits[row] for visits, _ in outcomes])
            assert risk.late[row] == pytest.approx(late.mean())
            assert risk.arrivals[row] == pytest.approx(
                np.quantile(arrivals, [0.05, 0.5, 0.95]), abs=0.01
            )
            late_stops += late
        ends = np.array([end for _, end in outcomes]) - 1e-6
        closes = min(vehicle.limit("due"), math.inf if vehicle.end is None else judge.HORIZON)
        assert risk.late_returns[route] == pytest.approx((ends > closes).mean())
        is_too_long = ends - duty.begin > vehicle.most("day")
        assert risk.long_days[route] == pytest.approx(is_too_long.mean())
    assert risk.late_stops == pytest.approx(late_stops.mean())
    assert risk.standard_error == pytest.approx(late_stops.std(ddof=1) / math.sqrt(len(days)))


def test_without_delays_a_day_is_the_plans_own_timetable(planned):
    instance, plan = planned
    risk = jaxvrp.simulate(instance, plan, Delays(drive=0, day=0), 3)
    visits = [v for route in plan.timetable for v in route if v.stop >= instance.depots]
    assert risk.arrivals == {v.stop: pytest.approx((v.arrival,) * 3, abs=1e-9) for v in visits}
    assert risk.late_stops == sum(instance.model.late_by(v.stop, v.start) > 1e-6 for v in visits)
    assert not any(risk.late_returns + risk.long_days)


@pytest.mark.parametrize(("drive", "day"), [(0.2, 0), (0, 0.3), (0.2, 0.1)])
def test_one_drive_has_the_closed_form(drive, day):
    instance = Instance(distance=[[0, 100], [100, 0]], demand=[0, 1], capacity=1, due=[999, 120])
    risk = jaxvrp.simulate(instance, [[1]], Delays(drive=drive, day=day), 40_000)
    spread = math.hypot(drive, day)
    expected = 1 - NormalDist(-(spread**2) / 2, spread).cdf(math.log(1.2))
    assert abs(risk.late_stops - expected) < 3 * risk.standard_error < 0.007


def test_recorded_days_take_the_place_of_factors():
    instance = Instance(distance=[[0, 10], [10, 0]], demand=[0, 1], capacity=1, due=[25, 12])
    recorded = [[[0, there], [back, 0]] for there, back in [(9, 9), (13, 9), (11, 20), (30, 9)]]
    risk = jaxvrp.simulate(instance, [[1]], Delays(durations=recorded))
    assert (risk.days, risk.late, risk.late_returns, risk.arrivals[1][1]) == (
        4,
        {1: 0.5},
        [0.5],
        12,
    )


@pytest.fixture(scope="module")
def town():
    return jaxvrp.read(Path(__file__).parents[2] / "data/clustered-50.txt")


@pytest.fixture(scope="module")
def front(town):
    return jaxvrp.solve(town, trade="punctuality", delays=DELAYS, max_evaluations=60_000)


def test_a_route_has_one_score_in_any_plan_and_in_the_pure_kernel(town, front):
    plan = front.front[-1]
    whole = jaxvrp.simulate(town, plan.routes, DELAYS, 300).late
    alone = [jaxvrp.simulate(town, [route], DELAYS, 300).late for route in plan.routes]
    assert whole == {row: chance for chances in alone for row, chance in chances.items()}
    tours = batch.encode(town, [plan.routes, plan.routes[::-1]])
    late = jax.jit(batch.late_stops, static_argnums=(2, 3))(
        batch.problem(town), tours, DELAYS, 2000
    )
    assert late[0] == late[1] == pytest.approx(plan.late_stops, rel=0.01) and late[0] > 0


@pytest.mark.long
def test_several_devices_give_the_same_scores():
    program = (
        "import jaxvrp; day = jaxvrp.generate(60, seed=1)\n"
        "routes = [list(range(first, first + 3)) for first in range(1, 60, 3)]\n"
        "print(tuple(jaxvrp.simulate(day, routes, days=300)))"
    )
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", program],
            env=os.environ | {"XLA_FLAGS": f"--xla_force_host_platform_device_count={count}"},
        )
        for count in (1, 3)
    }
    assert len(printed) == 1


def test_the_front_runs_from_punctual_to_cheap_on_days_that_the_search_never_saw(
    town, front, tmp_path
):
    late, costs = np.transpose(front.points)
    assert 3 <= len(late) <= 8 and (np.diff(late) > 0).all() and (np.diff(costs) < 0).all()
    assert late[0] < late[-1] / 3
    assert costs[-1] <= 1.01 * jaxvrp.solve(town, max_evaluations=60_000).points[-1][1]
    front.save(tmp_path / "front.json")
    for plan, stored in zip(
        front.front, jaxvrp.Result.load(tmp_path / "front.json").front, strict=True
    ):
        assert jaxvrp.check(town, plan).feasible
        assert stored.risk == plan.risk
        assert jaxvrp.simulate(town, plan, DELAYS).late == plan.risk.late
    assert front.plan(on_time=front.front[1].risk.on_time) is front.front[1]


def test_its_sheets_leave_in_good_time(town, front, tmp_path):
    plan = front.plan()
    jaxvrp.export(front, tmp_path / "plan.xlsx")
    from_sheets = jaxvrp.simulate(town, tmp_path / "plan.xlsx", DELAYS).late_stops
    leaving_late = jaxvrp.simulate(town, plan.routes, DELAYS).late_stops
    assert (
        from_sheets == pytest.approx(plan.late_stops, abs=0.05) and from_sheets < leaving_late / 2
    )


def test_it_repeats_on_any_threads_and_from_a_checkpoint(town, tmp_path):
    run = {"trade": "punctuality", "max_evaluations": 8000}
    whole = jaxvrp.solve(town, threads=1, **run)
    run["checkpoint"] = tmp_path / "run"
    jaxvrp.solve(town, callback=lambda now: now.evaluations > 5000, **run)
    assert jaxvrp.solve(town, **run).points == whole.points
    with pytest.raises(InputError, match="instance"):
        jaxvrp.solve(town, delays=DELAYS, **run)


def test_real_fleets_have_the_trade_too(planned):
    instance, _ = planned
    result = jaxvrp.solve(instance, trade="punctuality", max_evaluations=2000)
    assert result.front and all(jaxvrp.check(instance, plan).feasible for plan in result.front)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda day: Delays(drive=-0.1), "the spread drive"),
        (lambda day: Delays(durations=np.ones((2, 3))), r"shape \[2, 3\]"),
        (lambda day: jaxvrp.simulate(day, [[1]], Delays(durations=np.ones((2, 3, 3)))), "51 stops"),
        (lambda day: jaxvrp.simulate(day, [[1]], days=10**9), "days"),
        (lambda day: jaxvrp.simulate(day, [[99]]), "99"),
        (lambda day: jaxvrp.solve(day, delays=0.2), "must be a jaxvrp.Delays"),
    ],
)
def test_bad_input_is_named(call, words, town):
    with pytest.raises(InputError, match=words):
        call(town)
