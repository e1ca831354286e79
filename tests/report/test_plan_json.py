"""Plans in JSON: what is exported, and how it is read back after a program's edits."""

import dataclasses
import json
import math
import re
from pathlib import Path

import jsonschema
import pytest

import jaxvrp
from jaxvrp.formats.plans import read_plans
from jaxvrp.problem.checker.cost_terms import CostTerm
from jaxvrp.problem.checker.given_plan import as_solution
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.problem.checker.violation import Cause
from jaxvrp.replanning.earlier import read_earlier
from jaxvrp.replanning.stated import restore_and_audit
from jaxvrp.report.plan_json import plan_document
from jaxvrp.report.steps import path_of
from jaxvrp.schemas import load_schema

DATA = Path(__file__).parents[2] / "data"
STORED = Path(__file__).parents[1] / "stored/4/day.plan.json"
ROUTES = [[1, 2, 4, 8], [6, 3, 5, 7]]


def closed(schema):
    """Return a schema that refuses keys which it does not describe."""
    if not isinstance(schema, dict):
        return schema
    inner = {key: closed(value) for key, value in schema.items()}
    return {"additionalProperties": False} | inner if "properties" in schema else inner


VALIDATOR = jsonschema.Draft202012Validator(closed(load_schema("plan")))


def valid_document(instance, plan, roads=None):
    document = plan_document(instance, plan, roads)
    assert json.loads(json.dumps(document, allow_nan=False)) == document
    VALIDATOR.validate(document)
    summary = document["summary"]
    assert sum(summary["cost_terms"].values()) == pytest.approx(plan.cost)
    steps = [step for route in document["routes"] for step in route["steps"]]
    assert sum(step["distance"] for step in steps) == pytest.approx(plan.distance)
    return document


@pytest.fixture(scope="module")
def day():
    return jaxvrp.read(DATA / "day.json", speed=30)


@pytest.fixture
def document(day):
    return valid_document(day.stops(), as_solution(day, ROUTES))


@pytest.fixture
def save(tmp_path):
    def save(document):
        path = tmp_path / "edited.plan.json"
        path.write_text(json.dumps(document), "utf-8-sig")
        return path

    return save


def test_the_schema_lists_every_cause_and_cost_term():
    schema = load_schema("plan")
    jsonschema.Draft202012Validator.check_schema(schema)
    keys = schema["properties"]
    assert keys["violations"]["items"]["properties"]["cause"]["enum"] == list(Cause)
    assert keys["summary"]["properties"]["cost_terms"]["propertyNames"]["enum"] == list(CostTerm)


def test_a_plan_has_the_users_ids_names_clock_and_columns(document):
    assert document["units"] == {
        "distance": "km",
        "duration": "minutes",
        "currency": None,
        "clock": "time",
        "loads": [{"name": "load 1", "unit": "kg"}],
    }
    summary = document["summary"]
    assert [summary[key] for key in ("feasible", "vehicles", "served")] == [True, 2, 8]
    van, fridge = document["routes"]
    assert (van["vehicle"], van["type"], fridge["driver"]) == ("Van 1", "Van", "Noor")
    start, bakery, *_, end = van["steps"]
    assert (start["type"], start["load"], end["id"]) == ("start", [535], "yard")
    assert (bakery["id"], bakery["name"], bakery["load"]) == ("A-101", "Canal Bakery", [355])
    assert bakery["position"] == {"longitude": 5.118, "latitude": 52.094}
    assert (bakery["window"], bakery["delivery"]) == (["07:30:00", "09:30:00"], [180])
    assert bakery["columns"]["phone"] == "030 555 0101"
    assert "07:30:00" <= bakery["start"] <= "09:30:00"
    assert [step["service"] for step in fridge["steps"] if step["type"] == "break"] == [30]


def test_an_infeasible_plan_lists_its_violations_and_unserved_stops(day):
    plan = as_solution(day, [[7, 1, 3, 4]], ["Van"])
    road = [[5.0, 52.0], [5.1, 52.1]]
    document = valid_document(day.stops(), plan, {path_of(plan, 0): road})
    found = {(item["cause"], item["route"], item["id"]): item for item in document["violations"]}
    assert {("late", 1, "A-101"), ("skills", 1, "A-103")} <= found.keys()
    (overload,) = (item for item in found.values() if item["cause"] == "load")
    assert (overload["amount"], overload["vehicle"]) == (50, "Van 1")
    assert overload["message"].startswith("Van 1 is overloaded by 50 kg")
    assert not document["summary"]["feasible"]
    assert [stop["id"] for stop in document["unserved"]] == ["A-102", "A-105", "A-106", "A-108"]
    assert document["routes"][0]["steps"][2]["lateness"] == found["late", 1, "A-101"]["amount"]
    assert document["routes"][0]["geometry"]["coordinates"] == road


def test_a_number_that_is_not_finite_is_null(day):
    plan = dataclasses.replace(as_solution(day, ROUTES), cost=math.inf)
    assert plan_document(day.stops(), plan)["summary"]["cost"] is None


@pytest.mark.parametrize("name", ["demo.txt", "vroom.json"])
def test_other_formats_go_out_and_come_back(name, save):
    instance = jaxvrp.read(DATA / name)
    first, second, third = list(instance.customer_rows)[:3]
    plan = as_solution(instance, [[first, second], [third]])
    path = save(valid_document(instance.stops(), plan))
    (stated,) = read_plans(path, instance)
    assert (stated.routes, stated.notes) == (plan.routes, [])
    _, restored = restore_and_audit(instance, path, [])
    assert restored.logbooks == Recorder(instance).logbooks(plan)


def test_a_program_moves_a_stop_and_changes_a_vehicle(day, document, save):
    van, fridge = document["routes"]
    van["vehicle"] = "Van 2"
    fridge["steps"].insert(1, van["steps"].pop(2))
    van["steps"][1] |= {"start": "12:00:00", "dnoe": True}
    document["routes"].reverse()
    (stated,) = read_plans(save(document), day)
    assert stated.routes == [[2, 6, 3, 5, 7], [1, 4, 8]]
    assert (stated.names, stated.vehicle_types) == (["Fridge van", "Van 2"], [1, 0])
    assert "routes[1].steps[1]: the time entered for 'A-101' is not used" in stated.notes[0]
    assert "are not used: 'dnoe'" in stated.notes[1]


@pytest.mark.parametrize("keeps_record", [False, True])
def test_a_program_writes_its_own_routes(day, document, save, keeps_record):
    steps = [{"id": "A-106"}, {"id": "A-103", "actual": "08:10"}, {"id": "A-105", "done": True}]
    own = {"routes": [{"vehicle": "Noor", "steps": steps}, {"steps": [{"id": "A-101"}]}]}
    VALIDATOR.validate(own)
    path = save(document | own if keeps_record else own)
    _, plan = restore_and_audit(day, path, [])
    assert plan.routes == [[6, 3, 5], [1]]
    assert [duty.vehicle for duty in plan.duties] == ["Fridge van", "Van"]
    earlier, _ = read_earlier(day, path, [])
    marks = [(halt.is_done, halt.actual) for halt in earlier.itineraries[0].halts]
    assert marks == [(False, None), (True, 490), (True, None)]


def test_an_unknown_id_is_named_with_its_step(day, save):
    (stated,) = read_plans(save({"routes": [{"steps": [{"id": "A-101"}, {"id": 9}]}]}), day)
    assert stated.errors == ["routes[0].steps[1]: '9' is no stop of the instance"]


def route(*steps, **members):
    return {"steps": list(steps) or [{"id": "A-101"}], **members}


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"routes": [[1, 2]]}, "routes[0] is a list; give an object"),
        ({"routes": [{"stops": []}]}, 'routes[0] has no "steps"'),
        ({"routes": [route({"name": "Fern Deli"})]}, 'routes[0].steps[0] has no "id"'),
        ({"routes": [route({"id": ["A-101"]})]}, "routes[0].steps[0].id is a list"),
        ({"routes": [route({"id": "A-101", "type": "brake"})]}, "did you mean 'break'?"),
        ({"routes": [route({"id": "A-101", "done": "maybe"})]}, "write true or false"),
        ({"routes": [route({"id": "A-101", "actual": "soon"})]}, "steps[0].actual: 'soon' is not"),
        ({"routes": [route({"id": "A-101", "actual": math.nan})]}, "nan is not a time"),
        ({"routes": [route({"id": "A-101", "actual": 5, "done": False})]}, "make them agree"),
        ({"routes": [route(vehicle="Van 3")]}, "routes[0]: unknown vehicle 'Van 3'"),
        ({"routes": [route(vehicle="Van 1", type="Fridge van")]}, "its vehicle and its type agree"),
        ({"routes": [route(vehicle="Van 1")] * 2}, "both have the vehicle 'Van 1'"),
        ({"routes": [route(route=1)] * 2}, "are both route 1"),
        ({"routes": [route()], "format": 2}, "upgrade jaxvrp"),
        ({"routes": [route()], "now": "10:00"}, 'lacks its "record"'),
        ({"routes": [route()], "record": {"logbooks": [3]}}, "record is damaged"),
    ],
)
def test_a_plan_that_cannot_be_read_is_refused_by_name(day, save, plan, message):
    with pytest.raises(jaxvrp.InputError, match=re.escape(message)):
        read_plans(save(plan), day)


def test_the_stored_replan_still_opens():
    day = jaxvrp.read(STORED.with_name("day.problem.json"), speed=30)
    stored = json.loads(STORED.read_text())
    notes = []
    _, plan = restore_and_audit(day, STORED, notes)
    assert (notes, plan.faults, plan.now) == ([], [], 9.5 * 60)
    assert plan.cost == pytest.approx(stored["summary"]["cost"])
    assert plan.names == [route["vehicle"] for route in stored["routes"]]


def test_reloads_open_ends_and_timestamps_go_out_and_come_back(save):
    window = ["2027-03-01T08:00:00+01:00", "2027-03-01T12:00:00+01:00"]
    stops = [{"id": key, "x": 3, "y": 4, "demand": 5, "window": window} for key in (7, "8")]
    fleet = [{"name": "van", "capacity": 5, "reloads": 1, "open": True}]
    instance = jaxvrp.read({"stops": stops, "vehicles": fleet, "depots": [{"x": 0, "y": 0}]})
    plan = as_solution(instance, [[1, 0, 2]])
    document = valid_document(instance.stops(), plan)
    steps = document["routes"][0]["steps"]
    assert [(step["type"], step["id"]) for step in steps[1:]] == [
        ("stop", 7),
        ("reload", "depot 1"),
        ("stop", "8"),
        ("end", None),
    ]
    assert (steps[1]["start"], steps[1]["window"]) == (window[0], window)
    notes = []
    _, restored = restore_and_audit(instance, save(document), notes)
    assert (restored.logbooks, notes) == (Recorder(instance).logbooks(plan), [])


def test_the_past_of_a_replan_survives_edits_and_a_removed_order(save):
    problem = json.loads(STORED.with_name("day.problem.json").read_text())
    del problem["stops"][0]  # Van 1 has served it
    day = jaxvrp.read(problem, speed=30)
    edited = json.loads(STORED.read_text())
    bakery = edited["routes"][0]["steps"][1]
    del edited["routes"][0]
    instance, plan = restore_and_audit(day, save(edited), [])
    routes = valid_document(instance.stops(), plan)["routes"]
    (van,) = (route for route in routes if route["vehicle"] == "Van 1")
    for key in "id", "name", "position", "start", "delivery", "begun":
        assert van["steps"][1][key] == bakery[key]


@pytest.mark.long
class TestSolvedPlans:
    @pytest.fixture
    def later(self):
        options = {"fleet": DATA / "day/vehicles.csv", "speed": 28, "late_cost": 0.5}
        return jaxvrp.read(DATA / "day/noon.csv", partial=True, **options)

    def test_shipments_breaks_and_unserved_stops(self, morning):
        document = valid_document(morning.stops, morning.plan())
        types = {step["type"] for route in document["routes"] for step in route["steps"]}
        assert types >= {"start", "stop", "pickup", "delivery", "break", "end"}
        assert document["summary"]["unserved"] == len(document["unserved"]) > 0

    def test_chosen_objectives(self, five, orders, save):
        document = valid_document(five.stops, five.plan())
        assert document["summary"]["objectives"] == pytest.approx(five.plan().objectives)
        _, objectives = read_earlier(orders, save(document), [])
        assert list(objectives) == list(five.plan().objectives)

    def test_a_sequence_of_replans_is_that_of_the_results(self, noon, later, tmp_path):
        path = tmp_path / "day.plan.json"
        result = noon
        for now, gone in ("11:00", [noon.plan().names[0]]), ("12:10", []), ("13:00", []):
            document = valid_document(result.stops, result.plan())
            assert len(document["changes"]) == len(result.changes)
            jaxvrp.export(result, path)
            assert json.loads(path.read_text()) == document
            from_file, result = (
                jaxvrp.replan(later, source, now, gone=gone, max_evaluations=300)
                for source in (path, result)
            )
            assert from_file.plan().logbooks == result.plan().logbooks

    def test_marks_simulation_and_a_warm_start(self, day, document, save):
        path = save(document)
        assert jaxvrp.simulate(day, path, days=20).days == 20
        warm = jaxvrp.solve(day, initial=path, max_evaluations=1)
        assert min(plan.cost for plan in warm.front) <= document["summary"]["cost"] + 1e-6
        document["routes"][0]["steps"][1]["actual"] = "09:20"
        result = jaxvrp.replan(day, save(document), "09:30", max_evaluations=300)
        bakery = valid_document(result.stops, result.plan())["routes"][0]["steps"][1]
        assert (bakery["id"], bakery["start"], bakery["begun"]) == ("A-101", "09:20:00", True)
