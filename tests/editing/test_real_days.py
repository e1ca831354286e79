"""Edited plans of the example days, through their exports, `jaxvrp check` and `replan`."""

import sys
from pathlib import Path

import numpy as np
import pytest

import jaxvrp
from jaxvrp.cli import main
from jaxvrp.editing.editor import PlanEditor
from jaxvrp.editing.stored import stored_plan
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.replanning.changes import vehicles_by_stop
from jaxvrp.report.briefing import briefings_of
from jaxvrp.search.result import result_without_search
from tests.editing.planner import greedy_plan, past_of, random_edit

DATA = Path(__file__).parents[2] / "data"
DAY_OPTIONS = {"fleet": DATA / "day/vehicles.csv", "speed": 28, "partial": True}
LATE_OPTIONS = DAY_OPTIONS | {"late_cost": 0.5, "max_late": "20min"}
WHOLESALER_OPTIONS = {
    "fleet": DATA / "wholesaler/vehicles.csv",
    "depots": DATA / "wholesaler/depots.csv",
    "speed": 35,
}
# Each has the morning's file, the file for the re-plans, the options, and the re-plans' times.
DAYS = {
    "classic": ("clustered-50.txt", "clustered-50.txt", {}, (100, 200)),
    "day": ("day/morning.csv", "day/noon.csv", DAY_OPTIONS, ("10:30", "12:00")),
    "late": ("day/morning.csv", "day/noon.csv", LATE_OPTIONS, ("09:30", "11:00")),
    "wholesaler": (*["wholesaler/orders.csv"] * 2, WHOLESALER_OPTIONS, ("09:00", "12:00")),
    "shipments": ("vroom.json", "vroom.json", {}, None),
}


@pytest.fixture
def require_same_as_check(tmp_path, monkeypatch, capsys):
    """Return a function that compares a restored plan with `jaxvrp check` on its exports."""
    monkeypatch.setattr("warnings.showwarning", None)
    results = []  # what the command would write to its report
    monkeypatch.setattr("jaxvrp.cli.check.write_exports", lambda result, *_: results.append(result))

    def compare(file, options, stops, plan):
        flags = []
        for name, value in options.items():
            flags += [f"--{name.replace('_', '-')}", *([] if value is True else [value])]
        for suffix in ".xlsx", ".plan.json":
            exported = tmp_path / f"edited{suffix}"
            report = tmp_path / "checked.html"
            jaxvrp.export(result_without_search(stops, plan, ""), exported)
            arguments = ["jaxvrp", "check", DATA / file, exported, *flags, "--report", report]
            monkeypatch.setattr(sys, "argv", list(map(str, arguments)))
            with pytest.raises(SystemExit) as stop:
                main()
            assert stop.value.code == bool(plan.faults), capsys.readouterr()
            checked = results.pop().front[0]
            assert (checked.cost, checked.distance) == pytest.approx((plan.cost, plan.distance))
            assert checked.unserved.keys() == plan.unserved.keys()
            assert checked.faults == plan.faults

    return compare


def edited(instance, stored, random, count):
    editor = PlanEditor(instance)
    _, before = editor.restore(stored)
    for _ in range(count):
        stored = random_edit(editor, stored, random)
    stops, plan = editor.restore(stored)
    assert plan.routes != before.routes and past_of(plan) == past_of(before)
    assert all(briefing.totals for briefing in briefings_of(stops, plan))
    return stops, plan


def require_same_changes(before, plan):
    """Compare who gains and loses which stops with a direct comparison of the two plans."""
    old = vehicles_by_stop(Recorder(before.stops).logbooks(before.plan()))
    new = vehicles_by_stop(plan.logbooks)
    gains = {(change.vehicle, *item) for change in plan.changes for item in change.added.items()}
    losses = {(change.vehicle, stop) for change in plan.changes for stop in change.removed}
    assert gains == {(name, stop, old.get(stop, "new")) for stop, name in new.items() - old.items()}
    assert losses == {(name, stop) for stop, name in old.items() - new.items()}


@pytest.mark.parametrize("name", ["classic", "day", "shipments"])
def test_check_agrees_before_the_day(name, require_same_as_check):
    file, _, options, _ = DAYS[name]
    instance = jaxvrp.read(DATA / file, **options)
    stops, plan = edited(instance, greedy_plan(instance), np.random.default_rng(0), count=15)
    require_same_as_check(file, options, stops, plan)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", DAYS)
def test_check_agrees_through_two_replans(name, require_same_as_check):
    file, later_file, options, times = DAYS[name]
    random = np.random.default_rng(1)
    instance = jaxvrp.read(DATA / file, **options)
    result = jaxvrp.solve(instance, max_evaluations=300)
    if times is None:
        duty = max(result.plan().duties, key=lambda duty: duty.working_day)
        times = [duty.begin + share * duty.working_day for share in (0.05, 0.15)]
    before = None
    for now in [*times, None]:
        original = result.plan()
        for known_before in None, before:
            stored = stored_plan(result.stops, original, known_before)
            _, restored = PlanEditor(instance).restore(stored)
            assert (restored, restored.stranded) == (original, original.stranded)
            assert sorted(restored.changes or []) == sorted(original.changes or [])

        stops, plan = edited(instance, stored, random, count=40)
        require_same_as_check(file, options, stops, plan)
        if before is not None:
            require_same_changes(before, plan)
        if now is None:
            break
        file = later_file
        instance = jaxvrp.read(DATA / file, **options)
        in_service = [book.name for book in plan.logbooks if not book.is_out_of_service]
        locked, *_, gone = [name for name in plan.names if name in in_service or not plan.logbooks]
        before = result_without_search(stops, plan, "")
        result = jaxvrp.replan(
            instance,
            before,
            now,
            lock=[locked],
            gone=[gone] if now == times[0] and plan.vehicles > 2 else [],
            max_evaluations=100,
        )
        (change,) = [change for change in result.changes if change.vehicle == locked] or [None]
        assert change is None or not (change.added or change.reordered)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(4))
def test_check_agrees_after_a_replan_from_marks(seed, require_same_as_check):
    random = np.random.default_rng(seed)
    morning = jaxvrp.read(DATA / "day/morning.csv", **LATE_OPTIONS)
    stops, plan = PlanEditor(morning).restore(greedy_plan(morning))
    before = result_without_search(stops, plan, "")
    now = 10 * 60 + 20 * seed
    visits = [visit for route in plan.timetable for visit in route[1:-1] if visit.start < now]
    done = [stops.ids[visit.stop] for visit in visits if visit.stop and random.random() < 0.8]
    noon = jaxvrp.read(DATA / "day/noon.csv", **LATE_OPTIONS)
    result = jaxvrp.replan(noon, before, now, done=done, max_evaluations=100)
    for known_before in None, before:
        stored = stored_plan(result.stops, result.plan(), known_before)
        _, restored = PlanEditor(noon).restore(stored)
        assert (restored, sorted(restored.changes)) == (result.plan(), sorted(result.changes))
    stops, plan = edited(noon, stored, random, count=40)
    require_same_as_check("day/noon.csv", LATE_OPTIONS, stops, plan)
    require_same_changes(before, plan)
