"""Solving for chosen objectives on the command line, and choosing a plan from the front."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

import jaxvrp

DATA = Path(__file__).parents[2] / "data"
ORDERS = DATA / "deliveries.csv"
READING = "--capacity", 60, "--speed", 30, "--max-late", "30min"
FIVE = "vehicles,distance,makespan,waiting,delay"
SOLVE = "solve", ORDERS, *READING, "--objectives", FIVE, "--max-evaluations", 3000


@pytest.fixture(scope="module")
def saved_front(tmp_path_factory):
    instance = jaxvrp.read(ORDERS, capacity=60, speed=30, max_late="30min")
    result = jaxvrp.solve(instance, objectives=FIVE, max_plans=40, max_evaluations=20_000)
    path = tmp_path_factory.mktemp("front") / "front.json"
    result.save(path)
    return path, np.array(result.points)


def test_the_table_is_short_and_narrow_and_has_each_best_value(run, saved_front):
    path, points = saved_front
    status, output, _ = run("export", path)
    assert status == 0 and max(map(len, output.splitlines())) <= 80
    numbers = [int(number) for number in re.findall(r"^[ >]+(\d+) ", output, re.MULTILINE)]
    assert len(numbers) <= 7 < len(points)
    assert (points[np.subtract(numbers, 1)].min(axis=0) == points.min(axis=0)).all()
    assert ".front.tsv" in output and "Extra" not in output


def test_each_choice_takes_the_right_plan(run, saved_front):
    path, points = saved_front
    vehicles, distance, makespan, waiting, delay = points.T
    hours = int(np.median(waiting) / 60)
    waits_little = waiting < 60 * hours + 0.5
    kilometres = np.ceil(np.median(distance))
    regrets = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    anything = np.full(len(points), True)
    prices = "--vehicle-cost", 1000
    cases = [
        (["cheapest"], anything, distance),
        (["fewest"], vehicles == vehicles.min(), distance),
        ([int(vehicles.max())], anything, distance),
        ([int(vehicles.max()), *prices], anything, distance + 1000 * vehicles),
        (["shortest"], makespan < makespan.min() + 1e-6, distance),
        ([f"waiting<={hours}h"], waits_little, distance),
        ([f"Waiting = {60 * hours} min, least=makespan"], waits_little, makespan),
        (["delay=0"], delay == 0, distance),
        ([f"least=waiting,distance={1000 * kilometres}m"], distance <= kilometres, waiting),
        (["number=7"], np.arange(len(points)) == 6, distance),
        (["compromise"], anything, regrets.max(axis=1)),
    ]
    for arguments, is_allowed, score in cases:
        status, output, errors = run("export", path, "plan.sol", "--plan", *arguments)
        assert status == 0, errors
        index = int(re.search(r"> (\d+)", output)[1]) - 1
        assert is_allowed[index] and score[index] == score[is_allowed].min(), arguments
        assert f"Cost {distance[index]}" in Path("plan.sol").read_text()


def test_a_bound_copied_from_the_table_admits_its_plan(run, saved_front):
    path, _ = saved_front
    _, _, errors = run("export", path, "--plan", "waiting<=1h")
    least, number = re.search(r"waiting is (\d+ h \d+ min), in plan (\d+)", errors).groups()
    assert f"> {number} " in run("export", path, "--plan", f"waiting<={least},least=waiting")[1]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ("makspan=7h", "did you mean 'makespan'"),
        ("balance=7", "solve with balance in --objectives"),
        ("makespan>=7h", "takes upper bounds"),
        ("makespan=7km", "the bound on 'makespan', '7km', is not"),
        ("distance=7h", "is not a number"),
        ("distance=1,200", "cannot read"),
        ("waiting=-1", "is below 0"),
        ("least=delay,least=waiting", "only one objective"),
        ("number=201", "at most 200"),
        ("on-time=98%", "add --delays"),
    ],
)
def test_a_bad_choice_is_refused_before_the_search(run, monkeypatch, choice, message):
    monkeypatch.setattr(jaxvrp, "solve", None)
    status, _, errors = run(*SOLVE, "--plan", choice)
    assert status == 2 and message in errors


def test_a_unit_is_refused_where_times_have_none(run):
    arguments = "--objectives", "distance,makespan", "--plan", "makespan=7h"
    assert "times have none" in run("solve", "tiny", *arguments)[2]


def test_an_unmet_bound_does_not_lose_the_result(run, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    exports = "--export", "plan.csv", "--export", "all.front.tsv"
    status, output, errors = run(*SOLVE, "--max-plans", 6, "--plan", "makespan=1h", *exports)
    assert status == 2 and "Makespan" in output and "the least makespan is 9 h" in errors
    assert Path("all.front.tsv").exists() and not Path("plan.csv").exists()
    result = jaxvrp.Result.load(re.search(r"jaxvrp export (\S+)", errors)[1])
    assert 1 < len(result.front) <= 6
    assert len(re.findall(r"^ +\d+ ", output, re.MULTILINE)) == len(result.front)


def test_check_prints_the_objectives(run, saved_front):
    Path("plan.sol").write_text("Route #1: 1 3\nRoute #2: 2\n")
    arguments = "--objectives", "makespan,waiting", "--export", "again.front.tsv"
    status, output, _ = run("check", "tiny", "plan.sol", *arguments)
    assert status == 0 and "makespan 60, waiting 60" in output
    assert Path("again.front.tsv").read_text().splitlines()[1] == "1\t60\t60\t2\t40"
    Path("plan.sol").write_text("Route #1: 3 1 2\n")
    status, output, _ = run("check", "tiny", "plan.sol", *arguments)
    assert status == 1 and "makespan" not in output

    path, points = saved_front
    status, output, _ = run("check", ORDERS, path, *READING)
    assert status == 0 and output.count(": feasible") == len(points)
    run("export", path, "plan.xlsx", "plan.csv", "--plan", "least=waiting")
    hours, minutes = divmod(round(points[:, 3].min()), 60)
    for name in "plan.xlsx", "plan.csv":
        status, output, _ = run("check", ORDERS, name, *READING, "--objectives", FIVE)
        assert status == 0 and f"waiting {hours} h {minutes:02} min" in output


def test_compile_takes_objectives(run):
    status, _, errors = run("compile", "--objectives", "distance,delay")
    assert status == 0 and "fleet rules" not in errors
    status, _, errors = run("compile", DATA / "demo.txt", "--objectives", "distance,delay")
    assert status == 2 and "needs max_late" in errors and "Compiling" not in errors


def test_lateness_without_a_price_is_shown_without_one(run):
    output = run("inspect", ORDERS, *READING)[1]
    assert "up to 30 min" in output and "at 0" not in output


def test_a_makespan_with_a_colon_is_a_time_of_day(run, saved_front):
    path, points = saved_front
    front = jaxvrp.Result.load(path).front
    returns = np.array([int(max(duty.end for duty in plan.duties) + 0.5) for plan in front])
    hours, minutes = divmod(returns.min(), 60)
    output = run("export", path, "--plan", f"makespan<={hours}:{minutes:02}")[1]
    index = int(re.search(r"> (\d+)", output)[1]) - 1
    assert points[index, 1] == points[returns == returns.min(), 1].min()
    status, _, errors = run("export", path, "--plan", "makespan<=12:00")
    assert status == 2 and f"until {hours}:{minutes:02}, in plan" in errors
    assert "before the depot opens" in run("export", path, "--plan", "makespan<=1:30")[2]


@pytest.mark.parametrize(
    ("choice", "pattern"),
    [
        ("makespan<=7", r"at most 7 minutes; the least makespan is \d+(\.\d\d?)? minutes \(9 h"),
        ("12", "at most 12 vehicles; for plan 12 of the table, write --plan number=12"),
        ("makespan=7h,shortest", "'shortest' must stand alone"),
        ("vehicles=1", r"at most 1 vehicle; the smallest number of vehicles is \d"),
    ],
)
def test_a_choice_says_how_it_was_read(run, saved_front, choice, pattern):
    notes = run("export", saved_front[0], "--plan", choice)[2]
    assert re.search(pattern, " ".join(notes.split()))


def test_replan_warns_of_the_objectives_and_both_commands_name_their_plan(run, saved_front):
    path, points = saved_front
    run("export", path, "plan.xlsx", "plan.csv")
    taken = f"holds {len(points)} plans, and plan 1 is taken"
    for source in path, "plan.xlsx", "plan.csv":
        status, _, errors = run("replan", ORDERS, source, *READING, "--max-evaluations", 200)
        assert status == 0 and "close the depot earlier" in errors and "--late-cost" in errors
        assert (taken in errors) == (source == path)
    errors = run("simulate", ORDERS, path, *READING, "--days", 10)[2]
    assert errors.count(taken) == 1 and "re-plan" not in errors


def test_too_few_vehicles_get_no_advice_that_is_refused(run):
    status, _, errors = run(*SOLVE, "--vehicles", 1)
    assert status == 2 and "vehicle" in errors and "--partial" not in errors


def test_free_lateness_is_stated_and_shown(run):
    arguments = "--objectives", "vehicles,distance", "--max-evaluations", 3000, "--out", "out.json"
    _, output, errors = run("solve", "tiny", "--max-late", 45, *arguments)
    assert "A service may start up to 45 " in errors
    plan = jaxvrp.Result.load("out.json").front[-1]
    delay = jaxvrp.check(jaxvrp.read("tiny", max_late=45), plan.routes).objectives["delay"]
    assert "Delay" in output and delay > 0 and re.search(rf" {delay:g}( min)? *$", output, re.M)


def test_an_interrupted_search_names_its_checkpoint(run, monkeypatch):
    def interrupt(*_, **__):
        return "interrupted"

    monkeypatch.setattr(sys.modules[jaxvrp.solve.__module__], "_run_generations", interrupt)
    status, _, errors = run("solve", "tiny", "--checkpoint", "state.bin", "--quiet")
    assert status == 130 and "The checkpoint is in state.bin" in errors
