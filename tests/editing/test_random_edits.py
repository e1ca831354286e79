"""Random edits of days with every mix of rules, against the checker and against brute force."""

import numpy as np
import pytest

import jaxvrp
from jaxvrp.editing.editor import PlanEditor
from jaxvrp.editing.outcome import new_violations
from jaxvrp.errors import InputError
from tests.editing.planner import greedy_plan, past_of, random_edit, stop_ids, under_way
from tests.editing.test_real_days import DATA, DAYS
from tests.fleet.judge import random_day

CASES = [
    pytest.param(seed, now, marks=[pytest.mark.long] if seed >= 8 else [])
    for seed in range(60)
    for now in (None, 60 + 15 * (seed % 7))
]


def start(seed, now):
    instance = random_day(seed, customers=10).instance
    stored = greedy_plan(instance)
    return instance, stored if now is None else under_way(instance, stored, now)


@pytest.mark.parametrize(("seed", "now"), CASES)
def test_edited_plans_have_the_checkers_figures_and_keep_their_past(seed, now):
    instance, stored = start(seed, now)
    editor = PlanEditor(instance)
    random = np.random.default_rng(seed)
    _, original = editor.restore(stored)
    past = past_of(original)
    original_causes = {fault.cause for fault in original.faults}
    for _ in range(25):
        stored = random_edit(editor, stored, random)
        _, plan = editor.restore(stored)
        verdict = jaxvrp.check(instance, plan)
        assert (plan.cost, plan.distance, plan.faults) == (
            verdict.cost,
            verdict.distance,
            verdict.violations,
        )
        assert past_of(plan) == past
        # These would be the editor's own mistakes, and not the planner's.
        new_causes = {fault.cause for fault in plan.faults} - original_causes
        assert not new_causes & {
            *("empty_trip", "repeated", "count", "end_empty", "forbidden_arc"),
            *("overlap", "travel", "shift"),
        }
    assert PlanEditor(instance).restore(stored)[1] == plan


def violations_by_vehicle(plan):
    violations = {name: [] for name in ["", *plan.names]}
    for fault in plan.faults:
        violations[plan.names[fault.route - 1] if fault.route else ""].append(fault)
    return violations


def judge_move(editor, stored, stop, vehicle, index):
    """Return a move's change in cost, and the number of its new violations."""
    _, before = editor.restore(stored)
    _, after = editor.restore(editor.move_stop(stored, stop, vehicle, index))
    old = violations_by_vehicle(before)
    count = sum(
        len(list(new_violations(old.get(name, []), violations)))
        for name, violations in violations_by_vehicle(after).items()
    )
    return after.cost - before.cost, count


def cheapest_clean_move(editor, stored, stop):
    stops, plan = editor.restore(stored)
    row = stops.row_by_id[stop]
    moved = {row, stops.model.partners.get(row)}
    costs = []
    for vehicle in editor.vehicles(stored):
        route = [] if vehicle.route is None else plan.routes[vehicle.route]
        for index in range(len(route) + 1):
            if row in route:
                low, high = sorted([index, route.index(row)])
                if moved.issuperset(route[low:high]):
                    continue  # it is there already
            try:
                cost_change, violation_count = judge_move(editor, stored, stop, vehicle.name, index)
            except InputError:
                continue
            if not violation_count:
                costs.append(cost_change)
    return min(costs, default=None)


@pytest.mark.parametrize(("seed", "now"), CASES)
def test_best_positions_agree_with_brute_force(seed, now):
    instance, stored = start(seed, now)
    editor = PlanEditor(instance)
    random = np.random.default_rng(seed)
    for stop in stop_ids(instance):
        if seed % 2:  # the plan then has violations already
            stored = random_edit(editor, stored, random)
        cheapest = cheapest_clean_move(editor, stored, stop)
        try:
            options = editor.best_positions(stored, stop, count=3)
        except InputError:
            assert now is not None and cheapest is None
            continue
        for option in options:
            expected = judge_move(editor, stored, stop, option.vehicle, option.index)
            assert (option.cost_change, len(option.violations)) == pytest.approx(expected)
        clean = [option.cost_change for option in options if not option.violations]
        assert clean == sorted(option.cost_change for option in options[: len(clean)])
        assert (clean[0] if clean else None) == pytest.approx(cheapest)
        names = [option.vehicle for option in options]
        assert len(options) <= 3 and all(names.count(name) <= 2 for name in names)


@pytest.mark.long
@pytest.mark.parametrize("name", ["late", "wholesaler"])
def test_the_best_position_is_found_on_real_days(name):
    file, _, options, _ = DAYS[name]
    instance = jaxvrp.read(DATA / file, **options)
    editor = PlanEditor(instance)
    stored = greedy_plan(instance)
    compared = 0
    for stop in stop_ids(instance)[:: instance.customers // 8]:
        best, *_ = editor.best_positions(stored, stop)
        cheapest = cheapest_clean_move(editor, stored, stop)
        assert (None if best.violations else best.cost_change) == pytest.approx(cheapest)
        compared += cheapest is not None
    assert compared >= 4
