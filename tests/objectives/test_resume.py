"""A search of chosen objectives resumes from its checkpoint as if it had never stopped."""

import itertools
import signal

import numpy as np
import pytest

from jaxvrp import InputError, Objective
from jaxvrp.search.objectives.archive import ObjectiveArchive
from tests.objectives import days
from tests.objectives.oracle import NAMES
from tests.objectives.searches import (
    HEAVIEST,
    PUBLISHED,
    SEARCHES,
    THREE,
    assert_is_front,
    long,
    outcome,
    solve,
)

DAY = days.soft(12)


def assert_resumes_after_every_generation(day, search, path, **options):
    whole = solve(day, search, **options)
    assert whole.generations > 2
    for _ in range(whole.generations + 1):
        stopped = solve(day, search, checkpoint=path, callback=lambda now: True, **options)
        assert stopped.stop_reason == "callback"
    assert outcome(solve(day, search, checkpoint=path, **options)) == outcome(whole)


@pytest.mark.parametrize("search", PUBLISHED)
def test_a_published_algorithm(search, tmp_path):
    evaluations = 1500 if search == "amosa" else 200
    assert_resumes_after_every_generation(DAY, search, tmp_path / "run", evaluations=evaluations)


@pytest.mark.parametrize(
    ("search", "customers"),
    [
        ("ladder", 12),
        pytest.param("ladder", 8, marks=long),
        pytest.param("ladder:whole_up_to=20,part_size=15", 40, marks=long),
    ],
)
def test_ladder_in_both_phases(search, customers, tmp_path):
    day = days.soft(customers)
    evaluations = 800 * customers
    assert_resumes_after_every_generation(day, search, tmp_path / "run", evaluations=evaluations)


@long
@pytest.mark.parametrize("search", PUBLISHED)
def test_an_objective_of_the_users_own(search, tmp_path):
    objectives = "distance", HEAVIEST, "delay"
    options = {"objectives": objectives, "max_plans": 5}
    evaluations = 1500 if search == "amosa" else 300
    assert_resumes_after_every_generation(
        DAY, search, tmp_path / "run", evaluations=evaluations, **options
    )


@long
@pytest.mark.parametrize("search", ["ladder", "biea"])
def test_a_warm_start_that_max_plans_has_dropped_stays_dropped(search, tmp_path):
    initial = solve(DAY, "ladder", NAMES, evaluations=20_000, seed=1, max_plans=12)
    options = {"objectives": NAMES, "max_plans": 12, "initial": initial}
    evaluations = 10_000 if search == "ladder" else 1000
    assert_resumes_after_every_generation(
        DAY, search, tmp_path / "run", evaluations=evaluations, **options
    )


@long
def test_a_search_that_has_no_plan_within_the_fleet_yet(tmp_path):
    day = DAY.changed(vehicles=3, capacity=np.ceil(DAY.fields["demand"].sum() / 3))
    assert not solve(day, "biea", evaluations=24).front
    assert_resumes_after_every_generation(day, "biea", tmp_path / "run", evaluations=500)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("call", [3, pytest.param(6, marks=long)])
def test_ctrl_c_in_the_middle_of_a_generation(search, call, tmp_path, monkeypatch):
    evaluations = 10_000 if search in ("ladder", "amosa") else 300
    whole = solve(DAY, search, evaluations=evaluations)
    restore = ObjectiveArchive.restore
    calls = itertools.count(1)

    def restore_then_interrupt(archive, tours):
        restore(archive, tours)
        if next(calls) == call:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(ObjectiveArchive, "restore", restore_then_interrupt)
    options = {"evaluations": evaluations, "checkpoint": tmp_path / "run"}
    stopped = solve(DAY, search, **options)
    assert stopped.interrupted
    assert_is_front(DAY, stopped)
    assert outcome(solve(DAY, search, **options)) == outcome(whole)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"objectives": THREE[::-1]}, "delay, vehicles, distance, not distance, vehicles, delay"),
        ({"objectives": None}, "delay, vehicles, distance, not vehicles, distance"),
        ({"max_plans": 9}, "its max_plans is 200, not 9"),
    ],
)
def test_a_checkpoint_of_other_objectives_is_refused(options, words, tmp_path):
    path = tmp_path / "run"
    solve(DAY, "ladder", checkpoint=path, callback=lambda now: True)
    content = path.read_bytes()
    with pytest.raises(InputError, match=f"belongs to another run: .*{words}"):
        solve(DAY, "ladder", checkpoint=path, **options)
    assert path.read_bytes() == content


@long
def test_a_checkpoint_of_another_function_is_refused(tmp_path):
    path = tmp_path / "run"

    def resume(function):
        objectives = "distance", Objective("heaviest", function), "delay"
        return solve(DAY, "biea", objectives, checkpoint=path, callback=lambda now: True)

    resume(lambda routes: routes.load.max())
    content = path.read_bytes()
    for changed in lambda routes: routes.load.max() + 1, lambda routes: -routes.load.max():
        with pytest.raises(InputError, match="its plans had other values of heaviest"):
            resume(changed)
        assert path.read_bytes() == content
    assert resume(lambda routes: routes.load.max()).generations == 1
