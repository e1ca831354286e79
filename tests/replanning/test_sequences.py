"""Random sequences of re-plans under all rules, replayed by an oracle of their own."""

import os
import warnings

import pytest

import jaxvrp
from jaxvrp.problem.checker.recording import Recorder
from tests.replanning.lines import stored
from tests.replanning.oracle import World, replay

QUICKLY = {"max_evaluations": 300, "progress": False, "threads": 1}
SEQUENCES = int(os.environ.get("JAXVRP_SEQUENCES", "200"))
QUICK_SEEDS = range(12)


def logbooks_of(result):
    return Recorder(result.stops).logbooks(result.plan())


def services(logbooks):
    return {
        entry.stop: (book.name, entry)
        for book in logbooks
        for entry in book.entries
        if entry.action == "serve"
    }


def replanned(day, plan, now, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no stop of .* is marked as done")
        return jaxvrp.replan(day, plan, now, **options, **QUICKLY)


def marks_behind(world, logbooks, made_at, now):
    """Return the marks of a day on which each vehicle has fallen behind by its own delay."""
    marks = {}
    for book in logbooks:
        delay = world.rng.choice([0, 0, 4, 15, 40])
        for entry in (entry for entry in book.entries if entry.action == "serve"):
            if made_at <= entry.start < now - delay:
                marks[entry.stop] = entry.start + delay if world.rng.random() < 0.8 else None
    return marks


def change_the_orders(world, done, now):
    """Cancel, delay and add orders, and drop some delivered ones from the export."""
    rng = world.rng
    for stop in list(world.listed):
        order = world.orders[stop]
        if stop not in world.listed:
            continue
        if stop in done:
            if rng.random() < 0.4:
                world.listed.remove(stop)
        elif rng.random() < 0.12 and not (order.partner in done and order.pickup.any()):
            world.listed = [
                s for s in world.listed if s != stop and (s != order.partner or s in done)
            ]
        elif rng.random() < 0.12:
            order.windows = [(ready + 45, due + 45) for ready, due in order.windows]
    for _ in range(rng.integers(0, 3)):
        world.add_order(int(now))


def options_for(world, logbooks, planned, done):
    rng = world.rng
    in_service = [book.name for book in logbooks if not book.is_out_of_service]
    gone = [name for name in in_service if rng.random() < 0.08]
    can_lock = [name for name in in_service if name not in gone]
    lock = [name for name in can_lock if rng.random() < 0.1]
    lock += [
        stop
        for stop, (name, _) in planned.items()
        if name in can_lock and stop in world.listed and stop not in done and rng.random() < 0.08
    ]
    return {"gone": gone, "lock": lock, "move_cost": float(rng.choice([0, 5]))}


def assert_the_past_and_the_locks_are_kept(world, before, after, done, now, options):
    old = services(before)
    new = services(after)
    marks = options.get("done", {})
    for stop in done:
        assert new[stop][0] == old[stop][0], f"{stop} was served by another vehicle"
        if stop not in marks or marks[stop] is not None:
            assert new[stop][1].start == marks.get(stop, old[stop][1].start)
    assert all(entry.start >= now - 1e-9 for stop, (_, entry) in new.items() if stop not in done)
    books = {book.name: book for book in after}
    for book in before:
        if book.is_out_of_service or book.name in options["gone"]:
            assert books[book.name].is_out_of_service
        if not marks and book.entries and book.entries[0].start < now:
            past = [entry for entry in book.entries[:-1] if entry.start < now]
            assert books[book.name].entries[: len(past)] == past
        if book.name in options["lock"]:
            kept = [stop for stop in book.served if stop in world.listed or stop in done]
            assert (books[book.name].served if book.name in books else []) == kept
    for stop in (stop for stop in options["lock"] if stop in old):
        assert new[stop][0] == old[stop][0]


def run_a_sequence(seed, folder):
    world = World(seed)
    result = jaxvrp.solve(world.instance(), only="cheapest", **QUICKLY)
    made_at = -1.0
    has_had_marks = is_forced = False
    for now in sorted(world.rng.uniform(10, 420, 3).round(2).tolist()):
        before = logbooks_of(result)
        planned = services(before)
        marks = marks_behind(world, before, made_at, now) if world.rng.random() < 0.3 else {}
        has_had_marks |= bool(marks)
        begun_by = made_at if marks else now
        done = set(marks) | {stop for stop, (_, entry) in planned.items() if entry.start < begun_by}
        change_the_orders(world, done, now)
        options = options_for(world, before, planned, done) | {"done": marks}
        day = world.instance()
        suffix = world.rng.choice(["json", "xlsx", "csv"])
        old_result = result
        result = replanned(day, stored(old_result, suffix, folder), now, **options)
        plan = result.plan()

        assert replanned(day, old_result, now, **options).plan().logbooks == plan.logbooks
        assert_the_past_and_the_locks_are_kept(world, before, plan.logbooks, done, now, options)
        cost, broken = replay(world, plan.logbooks, now, has_had_marks)
        assert {(fault.route, fault.cause) for fault in plan.faults} == broken
        # Only marks, locks and goods that stay on board for a break can force a violation.
        is_forced |= bool(marks or options["lock"]) or "light_break" in world.rules
        assert is_forced or not broken
        assert plan.cost == pytest.approx(cost)
        verdict = jaxvrp.check(day, plan)
        assert (verdict.violations, verdict.cost) == (plan.faults, pytest.approx(cost))
        made_at = now
    for suffix in "html", "sol":
        jaxvrp.export(result, folder / f"plan.{suffix}")


@pytest.mark.parametrize("seed", QUICK_SEEDS)
def test_three_replans_make_a_physical_day(seed, tmp_path):
    run_a_sequence(seed, tmp_path)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(12, SEQUENCES))
def test_three_replans_make_a_physical_day_on_many_days(seed, tmp_path):
    run_a_sequence(seed, tmp_path)


@pytest.mark.parametrize(
    "seed", [*QUICK_SEEDS, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(12, 200))]
)
def test_without_changes_it_is_never_dearer_and_calls_only_for_a_gain(seed, tmp_path):
    world = World(seed)
    day = world.instance()
    result = jaxvrp.solve(day, only="cheapest", **QUICKLY)
    for now in [None, *sorted(world.rng.uniform(0, 540, 4).tolist())]:
        old = result.plan()
        result = replanned(day, stored(result, world.rng.choice(["json", "csv"]), tmp_path), now)
        new = result.plan()
        missed = [(day.model.priority[list(p.unserved)].sum(), len(p.unserved)) for p in (new, old)]
        assert not new.faults
        assert (*missed[0], new.cost) <= (*missed[1], old.cost + 1e-6)
        if missed[0] == missed[1] and new.cost > old.cost - 1e-6:
            assert result.changes == []
