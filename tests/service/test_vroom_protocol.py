"""VROOM's HTTP protocol, without HTTP. pyvroom's plan mode is the second opinion."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError
from jaxvrp.report.roads import fetch_roads
from jaxvrp.report.vroom import as_vroom
from jaxvrp.service import vroom_protocol
from jaxvrp.service.errors import RoutingError, TooLargeError
from scripts.helpers.vroom_problems import random_vroom_problem
from tests.formats.test_osrm import server  # noqa: F401
from tests.formats.test_vroom import LINE, places_in, problem

TOTALS = "cost", "setup", "service", "priority", "delivery", "pickup", "duration"
NORTHWARDS = [[5, 52], [5, 52.001], [5, 52.003]]
MOCK_ROAD = [[5, 52], [5.5, 52], [5, 52.001], [5, 52.003]]
BOTH_JOBS = [{"type": "job", "id": 1}, {"type": "job", "id": 2}]


@pytest.fixture(autouse=True)
def private_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def answer(body, travel=(), **options):
    if options:
        body = body | {"options": options}
    limits = {"max_time_limit": 30, "threads": 1, "max_locations": 100}
    return vroom_protocol.answer_vroom(body, travel=dict(travel), **limits)


def on_a_line(vehicle=(), job=(), **more):
    return json.loads(problem(vehicle, job, **more))


def on_a_map(**vehicle):
    jobs = [{"id": number, "location": NORTHWARDS[number]} for number in (1, 2)]
    return {"vehicles": [{"id": 7, "start": NORTHWARDS[0]} | vehicle], "jobs": jobs}


def decoded(route):
    convert = pytest.importorskip("openrouteservice.convert")
    return convert.decode_polyline(route["geometry"])["coordinates"]


def checked_by_vroom(body):
    vroom = pytest.importorskip("vroom")
    Path("given.json").write_text(json.dumps(body))
    return vroom.Input.from_json("given.json").check().to_dict()


def causes(record):
    return {violation["cause"] for violation in record["violations"]}


def time_outside_windows(record):
    return sum(violation.get("duration", 0) for violation in record["violations"])


def with_random_steps(seed):
    """Return a problem with given routes. An even seed gives short ones, which may be feasible."""
    rng = np.random.default_rng(seed)
    body = random_vroom_problem(seed, 30, short_of_vehicles=False)
    steps = [{"type": "job", "id": job["id"]} for job in body["jobs"]]
    for shipment in body["shipments"] if seed % 2 else []:
        steps += [{"type": end, "id": shipment[end]["id"]} for end in ("pickup", "delivery")]
    rng.shuffle(steps)
    for vehicle in body["vehicles"]:
        route = [steps.pop() for _ in range(9 if seed % 2 else 2)]
        for record in vehicle.get("breaks", []):
            if rng.random() < 0.8:
                route.insert(rng.integers(len(route) + 1), {"type": "break", "id": record["id"]})
        if seed % 4 == 1:
            vehicle |= {"max_tasks": 7, "capacity": [25] * len(vehicle["capacity"])}
        if seed % 3 == 0:
            key = rng.choice(["service_at", "service_after", "service_before"])
            next(step for step in route if step["type"] != "break")[str(key)] = 36_000
        vehicle["steps"] = route
    return body


def compare_plan_modes(seed):
    body = with_random_steps(seed)
    theirs = checked_by_vroom(body)
    ours = answer(body, c=True)
    assert "warnings" not in ours
    assert ours["summary"].keys() >= theirs["summary"].keys()
    assert len(ours["unassigned"]) == len(theirs["unassigned"])
    for our_route, their_route in zip(ours["routes"], theirs["routes"], strict=True):
        for key in "vehicle", "waiting_time", *TOTALS:
            assert our_route[key] == their_route[key], key
        assert causes(our_route) == causes(their_route)
        assert time_outside_windows(our_route) == time_outside_windows(their_route)
        for our_step, their_step in zip(our_route["steps"], their_route["steps"], strict=True):
            assert causes(our_step) == causes(their_step)
            for key in their_step.keys() - {"violations"}:
                assert our_step[key] == their_step[key], key
    return [causes(route) for route in ours["routes"]]


def test_plan_mode_agrees_with_vroom():
    found = [route for seed in range(40) for route in compare_plan_modes(seed)]
    assert set() in found
    assert set().union(*found) >= {"delay", "lead_time", "load", "precedence", "missing_break"}


@pytest.mark.parametrize("seed", range(3))
def test_vroom_confirms_our_answers(seed):
    body = random_vroom_problem(seed, 30, short_of_vehicles=seed % 2)
    ours = answer(body, l=0.1)
    vehicles = {vehicle["id"]: vehicle for vehicle in body["vehicles"]}
    for route in ours["routes"]:
        steps = [{"type": step["type"], "id": step["id"]} for step in route["steps"][1:-1]]
        vehicles[route["vehicle"]]["steps"] = steps
    theirs = checked_by_vroom(body)["summary"]
    assert ours["routes"] and theirs["violations"] == []
    for key in TOTALS:
        # A speed factor gives fractions of seconds, which each route may round differently.
        tolerance = 2 * len(ours["routes"]) if key in ("cost", "duration") else 0
        assert ours["summary"][key] == pytest.approx(theirs[key], abs=tolerance), key


def test_vroom_confirms_the_times_of_an_answer_without_matrices():
    body = on_a_map(time_window=[1000, 9000])
    body["jobs"][1] |= {"service": 60, "time_windows": [[2000, 3000]]}
    (ours,) = answer(body, {"speed": 36})["routes"]
    seconds = [[0, 11, 33], [11, 0, 22], [33, 22, 0]]  # a thousandth of a degree is 111 m
    body["vehicles"][0] |= {"start_index": 0, "steps": BOTH_JOBS}
    for job in body["jobs"]:
        job["location_index"] = job["id"]
    (theirs,) = checked_by_vroom(body | {"matrix": seconds})["routes"]
    assert ours["cost"] == theirs["cost"] == 33
    assert [s["arrival"] for s in ours["steps"]] == [s["arrival"] for s in theirs["steps"]]


@pytest.mark.parametrize(
    ("vehicle", "cause"),
    [({"max_tasks": 0}, "max_tasks"), ({"time_window": [1_800_000_000, 1_800_000_100]}, None)],
)
def test_plan_mode_evaluates_a_vehicle_that_can_do_nothing(vehicle, cause):
    summary = answer(on_a_line(vehicle | {"steps": BOTH_JOBS}), c=True)["summary"]
    assert summary["cost"] == 600
    assert causes(summary) == {cause} if cause else time_outside_windows(summary) == 500


@pytest.mark.parametrize(
    "vehicle", [{"time_window": [0, 1]}, {"max_tasks": 0}, {"max_travel_time": 0}]
)
def test_every_task_may_be_unassigned(vehicle):
    output = answer(on_a_line(vehicle))
    assert (output["code"], output["routes"], len(output["unassigned"])) == (0, [], 2)


def test_no_time_still_gives_a_plan_and_initial_routes_may_be_partial():
    assert answer(random_vroom_problem(0, 60, short_of_vehicles=False), l=0)["routes"]
    assert answer(on_a_line({"steps": BOTH_JOBS[:1]}))["summary"]["cost"] == 600


@pytest.mark.parametrize("plan_mode", [False, True])
def test_geometry_follows_the_roads(server, plan_mode):  # noqa: F811
    body = on_a_map(profile="driving-car", steps=BOTH_JOBS)
    output = answer(body, {"osrm": server.url}, g=True, c=plan_mode)
    (route,) = output["routes"]
    assert (decoded(route), route["distance"], route["duration"]) == (MOCK_ROAD, 300, 180)
    assert "warnings" not in output
    assert "geometry" not in answer(body, {"osrm": server.url})["routes"][0]


def test_a_matrix_gives_the_times_and_the_roads_give_the_rest(server):  # noqa: F811
    body = on_a_map(profile="driving-car", start_index=0) | {"matrix": LINE}
    for job in body["jobs"]:
        job["location_index"] = job["id"] + 1
    assert answer(body, {"osrm": server.url})["summary"]["duration"] == 300
    assert not server.asked
    (route,) = answer(body, {"osrm": server.url}, g=True)["routes"]
    assert (decoded(route), route["distance"], route["duration"]) == (MOCK_ROAD, 300, 300)


def test_without_roads_geometry_is_straight():
    output = answer(on_a_map(), {"speed": 36}, g="true")
    assert decoded(output["routes"][0]) == NORTHWARDS
    assert output["summary"]["distance"] == 333
    assert "straight lines" in output["warnings"][0]


def test_an_export_has_geometry(server, read):  # noqa: F811
    instance = read(json.dumps(on_a_map()), osrm=server.url)
    plan = jaxvrp.solve(instance).plan()
    output = json.loads(as_vroom(instance, plan, 0, fetch_roads(instance, [plan], None)))
    assert decoded(output["routes"][0]) == MOCK_ROAD


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda reply: (503, "busy"), "router failed"),
        (lambda reply: (503, "busy") if "routes" in reply else None, "router failed"),
        (lambda reply: reply["sources"][2].update(distance=7e6), "'2' is 7,000.0 km from the road"),
        (lambda reply: reply["durations"][1].__setitem__(2, None), "no road leads from job 1"),
    ],
)
def test_a_failing_router_is_a_routing_error(server, spoil, words):  # noqa: F811
    server.spoil = spoil
    with pytest.raises(RoutingError, match=words) as error:
        answer(on_a_map(), {"osrm": server.url}, g=True)
    assert "127.0.0.1" not in str(error.value)


def test_nulls_are_absent_keys_and_unused_keys_are_reported():
    ends = {"pickup": {"id": 1, "location_index": 1}, "delivery": {"id": 1, "location_index": 2}}
    shipment = ends | {"amount": None, "skills": None, "priority": None}
    body = on_a_line(job={"time_window": [0, 1]}, shipments=[shipment], osrm="elsewhere")
    output = answer(body, z=1)
    assert output["unassigned"] == []
    for words in "option 'z'", "did you mean 'time_windows'", "'osrm' (at the top)":
        assert words in " ".join(output["warnings"])


def test_profiles_are_not_misread():
    body = on_a_map(profile="driving-hgv")
    assert "may not suit" in answer(body, {"speed": 36})["warnings"][0]
    body["vehicles"].append({"id": 8, "start": [5, 52], "profile": "bike"})
    with pytest.raises(InputError, match="'driving-hgv', 'bike' differ"):
        answer(body, {"speed": 36})
    with pytest.raises(InputError, match="whose map is for 'car'"):
        answer(on_a_map(profile="foot-walking"), {"roads": "region.osm.pbf"})


TOO_SOON = [{"type": "job", "id": 2, "service_before": 299}]
CONTRADICTORY = [{"type": "job", "id": 2, "service_at": 900, "service_before": 800}]


@pytest.mark.parametrize(
    ("body", "options", "error_type", "words"),
    [
        (on_a_line(), {"l": 31}, TooLargeError, "limit of 30"),
        (on_a_line(shipments=[{}] * 50), {}, TooLargeError, "102 locations"),
        (on_a_line(jobs=[]), {}, InputError, "needs vehicles, and jobs"),
        (on_a_line(), {"t": 0}, InputError, "options.t must be"),
        (on_a_line(), {"g": True}, InputError, "options.g needs"),
        (on_a_map(), {}, InputError, "this server has no roads"),
        (on_a_line(job={"service": -1}), {}, InputError, r"^jobs\[1\].service is -1"),
        (on_a_line({"steps": BOTH_JOBS, "max_tasks": 1}), {}, InputError, "infeasible.*vehicle 7"),
        (on_a_line({"steps": BOTH_JOBS * 2}), {"c": True}, InputError, "repeat job 1"),
        (on_a_line({"steps": [{"type": "break", "id": 1}]}), {"c": True}, InputError, "unknown"),
        (on_a_line({"steps": TOO_SOON}), {"c": True}, InputError, "7 cannot keep"),
        (on_a_line({"steps": CONTRADICTORY}), {"c": True}, InputError, "7 cannot keep"),
    ],
)
def test_what_is_wrong_is_named(body, options, error_type, words):
    with pytest.raises(InputError, match=words) as error:
        answer(body, **options)
    assert type(error.value) is error_type


def test_the_options_set_the_effort(monkeypatch):
    calls = []

    def record_and_solve(instance, time_limit, threads, **keywords):
        calls.append((time_limit, threads))
        return jaxvrp.solve(instance, max_evaluations=1, **keywords)

    monkeypatch.setattr(vroom_protocol, "solve", record_and_solve)
    monkeypatch.setattr(vroom_protocol, "SEARCH_SECONDS", {1: 64})
    for options in {"x": 0, "t": 8}, {"x": 3}, {"x": 5}, {"l": 20}:
        answer(on_a_line(), **options)
    assert calls[:2] == [(2, 1), (16, 1)]
    assert 20 < calls[2][0] < 30 and 16 < calls[3][0] < 20


def test_any_damage_gives_an_answer_or_an_error_for_a_client():
    rng = np.random.default_rng(0)
    odd = [None, True, -1, 0, 1, 2**32, 0.5, "x", [], {}, [0], [[5, 1]], [None], {"id": 1}]
    vehicle = {"steps": BOTH_JOBS, "profile": "car", "time_window": [0, 999], "capacity": [1]}
    answered = 0
    for attempt in range(300):
        body = copy.deepcopy(on_a_line(vehicle) if attempt % 2 else on_a_map(**vehicle))
        places = list(places_in(body))
        holder, key = places[rng.integers(len(places))]
        holder[key] = copy.deepcopy(odd[rng.integers(len(odd))])
        try:
            answered += bool(json.dumps(answer(body, {"speed": 36}, c=True)))
        except InputError as error:
            assert " --" not in str(error) and type(error) is InputError
    assert 0 < answered < 300


def test_only_a_profile_without_matrices_gets_the_servers_times():
    body = on_a_map(start_index=0, steps=BOTH_JOBS[:1])
    body["vehicles"].append(body["vehicles"][0] | {"profile": "bike", "steps": BOTH_JOBS[1:]})
    for job in body["jobs"]:
        job["location_index"] = job["id"]
    body["matrices"] = {"bike": {"durations": LINE, "distances": LINE}}
    routes = answer(body, {"speed": 36}, c=True)["routes"]
    assert [(route["duration"], route["distance"]) for route in routes] == [(11, 111), (200, 200)]
