"""VROOM's JSON, in and out. pyvroom's plan mode is the second opinion."""

import copy
import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError
from scripts.helpers.vroom_problems import random_vroom_problem
from tests.cli.conftest import run  # noqa: F401

SHIPPED = Path(__file__).parents[2] / "data/vroom.json"
LINE = (100 * np.abs(np.arange(4) - np.arange(4)[:, None])).tolist()


def problem(vehicle=(), job=(), **more):
    return json.dumps(
        {
            "vehicles": [{"id": 7, "start_index": 0, "end_index": 0} | dict(vehicle)],
            "jobs": [{"id": 1, "location_index": 1}, {"id": 2, "location_index": 3} | dict(job)],
            "matrices": {"car": {"durations": LINE, "distances": (10 * np.array(LINE)).tolist()}},
        }
        | more
    )


def output_of(instance, folder, **budget):
    jaxvrp.export(jaxvrp.solve(instance, **budget), path := folder / "plan.vroom.json")
    return json.loads(path.read_text())


@pytest.mark.parametrize(
    ("vehicle", "job", "cost", "left_out"),
    [
        ({}, {}, 600, []),
        ({"costs": {"fixed": 5, "per_hour": 1800, "per_km": 2}}, {}, 5 + 300 + 12, []),
        ({"costs": {"per_task_hour": 7200}}, {"setup": 10, "service": 5}, 630, []),
        ({"costs": {"per_task_hour": 3600}, "type": "a"}, {"service_per_type": {"a": 9}}, 609, []),
        ({"costs": {"per_task_hour": 3600}, "breaks": [{"id": 1, "service": 7}]}, {}, 607, []),
        ({"speed_factor": 2}, {}, 300, []),
        ({}, {"skills": [1]}, 200, [2]),
        ({}, {"time_windows": [[0, 299]]}, 200, [2]),
        ({"time_window": [0, 599]}, {}, 200, [2]),
        ({"max_travel_time": 599}, {}, 200, [2]),
        ({"max_distance": 5999}, {}, 200, [2]),
        ({"max_tasks": 1}, {"priority": 1}, 600, [1]),
        ({"capacity": [1]}, {"pickup": [2]}, 200, [2]),
        ({"time_window": [0, 700], "breaks": [{"id": 1, "service": 101}]}, {}, 200, [2]),
    ],
)
def test_each_key_means_what_it_does_to_vroom(read, tmp_path, vehicle, job, cost, left_out):
    output = output_of(read(problem(vehicle, job)), tmp_path)
    assert (output["summary"]["cost"], [each["id"] for each in output["unassigned"]]) == (
        cost,
        left_out,
    )


@pytest.mark.parametrize("seed", range(6))
def test_vroom_finds_no_violation_and_we_accept_its_plans(seed, saved, tmp_path):
    vroom = pytest.importorskip("vroom")
    stated = random_vroom_problem(seed, 40, short_of_vehicles=seed % 2)
    instance = jaxvrp.read(path := saved(json.dumps(stated)))
    ours = output_of(instance, tmp_path, max_evaluations=2000)
    steps = {route["vehicle"]: route["steps"] for route in ours["routes"]}
    for vehicle in stated["vehicles"]:
        planned = [step for step in steps.get(vehicle["id"], []) if "id" in step]
        vehicle["steps"] = [{"type": step["type"], "id": step["id"]} for step in planned]
        for forced, step in zip(vehicle["steps"], planned, strict=True):
            if step["type"] != "break":  # after a forced one, VROOM counts the whole drive again
                forced["service_after"] = step["arrival"] + step["waiting_time"] - 2
    recount = vroom.Input.from_json(saved(json.dumps(stated))).check().to_dict()["summary"]
    assert recount["violations"] == [] and ours["summary"].keys() >= recount.keys()
    for key in "unassigned", "priority", "setup", "service", "delivery", "pickup", "routes":
        assert ours["summary"][key] == recount[key], key
    for key in "cost", "duration":
        assert ours["summary"][key] == pytest.approx(recount[key], rel=1e-3)
    theirs = vroom.Input.from_json(path).solve(0, 1).to_dict()
    resumed = output_of(instance, tmp_path, initial=saved(json.dumps(theirs)), max_evaluations=1)
    our_rank, their_rank = (
        (-output["summary"]["priority"], output["summary"]["unassigned"])
        for output in (resumed, theirs)
    )
    assert our_rank <= their_rank


def test_solve_export_check_and_start_again(run, tmp_path):  # noqa: F811
    budget = ["--max-evaluations", 2000]
    plan = tmp_path / "plan.vroom.json"
    run("solve", SHIPPED, *budget, "--export", plan, "--out", tmp_path / "front.json")
    assert "plan 1: feasible" in run("check", SHIPPED, plan)[1]
    again = jaxvrp.solve(SHIPPED, initial=plan, max_evaluations=1).plan()
    assert again.cost <= jaxvrp.Result.load(tmp_path / "front.json").plan().cost + 1e-6
    run("export", tmp_path / "front.json", tmp_path / "again.vroom.json", tmp_path / "plan.xlsx")
    assert (tmp_path / "again.vroom.json").read_text() == plan.read_text()


def test_an_unknown_key_is_warned_of_and_a_near_miss_stops_the_run(read):
    with pytest.warns(UserWarning, match=r"'address' \(first in jobs\[1\]\) is not VROOM's"):
        read(problem(job={"address": "1 Elm Lane"}))
    with pytest.raises(InputError, match=r"jobs\[1\] has the key 'time_window'.*'time_windows'"):
        read(problem(job={"time_window": [0, 9]}))
    assert read(problem(job={"time_window": [0, 9]}), ignore=["time_window"]).due[2] == np.inf


def test_without_matrices_it_needs_a_speed(read):
    text = json.dumps(
        {"vehicles": [{"id": 1, "start": [5, 52]}], "jobs": [{"id": 1, "location": [5, 52.1]}]}
    )
    with pytest.raises(InputError, match="set --speed"):
        read(text)
    assert jaxvrp.solve(read(text, speed=36)).plan().cost == pytest.approx(1112, abs=1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (problem(job={"service": 1.5}), r"jobs\[1\].service is 1.5; give a whole number"),
        (problem(job={"location_index": 4}), "has the index 4"),
        (problem(job={"id": 1}), "2 tasks are job 1"),
        (problem({"capacity": [1]}, {"delivery": [1, 2]}), "give all as many"),
        (problem({"steps": [{"type": "job", "id": 9}]}), "no task has those"),
        (problem()[:-9], "not valid JSON"),
        ('{"jobs": ' + "[" * 100_000 + "]" * 100_000 + "}", "nested too deep"),
        ('{"jobs": [' + "{}," * 2_000_000 + "{}]}", "over the limit"),
        (problem(jobs=[{"id": n, "location_index": 1} for n in range(10_001)]), "10,001 customers"),
    ],
    ids=lambda text: text[-25:],
)
def test_what_is_wrong_is_named(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def places_in(value):
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for key in keys:
        yield value, key
        yield from places_in(value[key])


@pytest.mark.filterwarnings("ignore")
def test_any_damage_gives_an_instance_or_a_clear_error(read):
    random = np.random.default_rng(0)
    read_well = 0
    odd = [None, True, -1, 0, 1, 2**32, 0.5, "x", [], {}, [0], [[5, 1]], [None], {"id": 1}, 1e999]
    for seed in range(400):
        stated = random_vroom_problem(seed % 9, 6, short_of_vehicles=False)
        places = list(places_in(stated))
        for holder, key in (places[at] for at in random.integers(len(places), size=2)):
            holder[key] = copy.deepcopy(odd[random.integers(len(odd))])
        with suppress(InputError):
            read_well += bool(read(json.dumps(stated)))
    assert 0 < read_well < 400


@pytest.mark.filterwarnings("ignore")
def test_published_inputs_cost_no_more_than_their_answers(benchmarks, tmp_path):
    answers = list(benchmarks.glob("**/vroom/*.pyvroom-sol.json"))
    assert answers
    for path in answers:
        instance = jaxvrp.read(path.with_name(path.name.replace(".pyvroom-sol", "")))
        ours = output_of(instance, tmp_path, max_evaluations=5000)
        theirs = json.loads(path.read_text())
        assert ours["summary"]["unassigned"] == theirs["summary"]["unassigned"]
        assert ours["summary"]["cost"] <= theirs["summary"]["cost"]


@pytest.mark.parametrize(("end", "at", "place"), [("start", 0, 3), ("end", -1, 3)])
def test_an_open_route_has_its_start_and_end_steps_too(read, tmp_path, end, at, place):
    stated = json.loads(problem())
    del stated["vehicles"][0][f"{end}_index"]
    steps = output_of(read(json.dumps(stated)), tmp_path)["routes"][0]["steps"]
    assert [step["type"] for step in steps] == ["start", "job", "job", "end"]
    assert steps[at]["location_index"] == place


def test_a_break_without_windows_is_taken_after_one_that_closes(read, tmp_path):
    breaks = [{"id": 1, "service": 600}, {"id": 2, "service": 60, "time_windows": [[0, 300]]}]
    steps = output_of(read(problem({"breaks": breaks})), tmp_path)["routes"][0]["steps"]
    assert [(s["id"], s["service"]) for s in steps if s["type"] == "break"] == [(2, 60), (1, 600)]


@pytest.mark.parametrize(("more", "cost"), [({}, 5), ({"time_window": [0, 9999]}, 6)])
def test_travel_is_rounded_only_with_windows_and_tasks_are_cut_apart(read, tmp_path, more, cost):
    costs = {"costs": {"per_hour": 34, "per_task_hour": 27}}  # 5.67 and 0.75
    output = output_of(read(problem(costs | more, {"service": 100})), tmp_path)
    assert output["summary"]["cost"] == cost


def test_an_empty_profile_is_the_car(read):
    assert read(problem({"profile": ""})).fingerprint() == read(problem()).fingerprint()
