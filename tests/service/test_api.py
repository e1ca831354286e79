"""The service's routes, on a real server."""

import copy
import http.client
import io
import json
from pathlib import Path

import jsonschema
import openpyxl
import openrouteservice
import pytest
from openrouteservice.optimization import Job, Vehicle

import jaxvrp
from jaxvrp.formats.options import FLAGS
from jaxvrp.schemas import load_schema
from jaxvrp.service.reading import REQUEST_KEYWORDS
from tests.service.days import (
    BAKERY,
    ENDLESS,
    MORNING,
    MORNING_FILES,
    NOON,
    OPTIONS,
    QUICK,
    start_and_await_front,
    stops_by_vehicle,
)

JSON = {"Content-Type": "application/json"}


def solved(server, body, path="/v1/solve"):
    answer = server.post(f"{path}?wait=500", body)
    assert answer.status_code == 200, answer.text
    return answer.json()


def refused(answer, status):
    assert answer.status_code == status, answer.text
    return answer.json()["error"]


def exported_plan(result, folder):
    jaxvrp.export(result, folder / "day.plan.json")
    return json.loads((folder / "day.plan.json").read_text())


@pytest.fixture(scope="module")
def morning(server):
    return solved(server, MORNING | {"seed": 3, "max_evaluations": 3000})


def test_a_day_has_the_same_plans_as_csv_as_json_and_over_http(server, morning, tmp_path):
    (tmp_path / "day.json").write_text(json.dumps(MORNING["problem"]))
    instances = [
        jaxvrp.read(MORNING_FILES[0], fleet=MORNING_FILES[1], **OPTIONS),
        jaxvrp.read(tmp_path / "day.json", **OPTIONS),
    ]
    assert morning["status"] == "done"
    for instance in instances:
        result = jaxvrp.solve(instance, seed=3, max_evaluations=3000)
        assert [(plan["vehicles"], plan["cost"]) for plan in morning["front"]] == result.points
        assert exported_plan(result, tmp_path)["routes"] == morning["plan"]["routes"]
    jsonschema.validate(morning["plan"], load_schema("plan"))


def test_every_plan_of_the_front_can_be_fetched(server, morning):
    plans = f"/v1/jobs/{morning['id']}/plans"
    for point in morning["front"]:
        summary = server.get(f"{plans}/{point['number']}").json()["summary"]
        assert (summary["vehicles"], summary["unserved"]) == (point["vehicles"], point["unserved"])
    assert server.get(f"{plans}/{morning['chosen']}").json() == morning["plan"]
    workbook = openpyxl.load_workbook(io.BytesIO(server.get(f"{plans}/1?format=xlsx").content))
    assert "Front" in workbook.sheetnames
    assert "numbered 1 to" in refused(server.get(f"{plans}/99"), 404)


def test_check_finds_what_an_edit_breaks(server, morning):
    checked = server.post("/v1/check", MORNING | {"plan": morning["plan"]}).json()["plan"]
    assert checked["summary"]["cost"] == pytest.approx(morning["plan"]["summary"]["cost"])
    assert checked["violations"] == []

    [(vehicle, _), *_] = routes = stops_by_vehicle(morning["plan"])
    steps = [{"id": stop} for _, stops in routes for stop in stops]
    plan = {"routes": [{"vehicle": vehicle, "steps": steps}]}
    checked = server.post("/v1/check", MORNING | {"plan": plan}).json()["plan"]
    assert "load" in {violation["cause"] for violation in checked["violations"]}


def test_plans_can_be_replanned_and_checked_in_sequence(server, morning, tmp_path):
    plan = morning["plan"]
    for now in "10:30", "11:15":
        (tmp_path / "old.plan.json").write_text(json.dumps(plan))
        body = NOON | {"plan": plan, "now": now, "move_cost": 5, "max_evaluations": 500}
        plan = solved(server, body, "/v1/replan")["plan"]
        noon = jaxvrp.read(NOON["problem"], **OPTIONS)
        expected = jaxvrp.replan(noon, tmp_path / "old.plan.json", now, 5, max_evaluations=500)
        assert stops_by_vehicle(plan) == stops_by_vehicle(exported_plan(expected, tmp_path))
        checked = server.post("/v1/check", NOON | {"plan": plan}).json()["plan"]
        assert checked["summary"]["cost"] == pytest.approx(expected.plan().cost, abs=0.01)
        assert checked["summary"]["feasible"]


def test_ids_stay_numbers_after_their_stops_have_left_the_day(server):
    stops = [stop | {"Stop": number} for number, stop in enumerate(BAKERY["problem"]["stops"])]
    day = QUICK | {"problem": stops, "options": {"capacity": 120, "depot": 0}}
    plan = solved(server, day)["plan"]
    [(_, (served, *_, cancelled)), *_] = stops_by_vehicle(plan)
    remaining = [stop for stop in stops if stop["Stop"] not in (served, cancelled)]
    body = day | {"problem": remaining, "plan": plan, "now": "10:00", "done": [served]}
    plan = solved(server, body, "/v1/replan")["plan"]
    assert any(served in route for _, route in stops_by_vehicle(plan))
    assert cancelled in [stop["id"] for change in plan["changes"] for stop in change["removed"]]


def test_a_cancelled_replan_keeps_a_plan_for_the_whole_day(server, morning):
    body = NOON | {"plan": morning["plan"], "now": "10:30", "time_limit": 300}
    running = start_and_await_front(server, body, "/v1/replan")
    job = server.post(f"/v1/jobs/{running['id']}/cancel?wait=500").json()
    assert job["status"] == "cancelled"
    assert running["front"][0]["cost"] == pytest.approx(job["front"][0]["cost"], rel=0.1)


def test_a_full_queue_refuses_and_cancelled_jobs_keep_their_best_plans(server):
    running = start_and_await_front(server, ENDLESS)
    waiting = [server.post("/v1/solve", QUICK).json() for _ in range(2)]
    assert [job["status"] for job in waiting] == ["queued", "queued"]
    for path in "/v1/solve", "/":
        answer = server.post(path, QUICK)
        assert "queue is full" in refused(answer, 429)
        assert answer.headers["Retry-After"]
    assert "cancel" in refused(server.request("DELETE", f"/v1/jobs/{running['id']}"), 409)
    # A check does not wait for the search.
    assert server.post("/v1/check", BAKERY | {"plan": {"routes": []}}).status_code == 200

    dropped = server.post(f"/v1/jobs/{waiting[0]['id']}/cancel?wait=500").json()
    assert (dropped["status"], "plan" in dropped) == ("cancelled", False)
    stopped = server.post(f"/v1/jobs/{running['id']}/cancel?wait=500").json()
    assert stopped["status"] == "cancelled"
    assert stopped["plan"]["summary"]["served"] == 48
    assert server.ended_job(waiting[1]["id"])["status"] == "done"

    assert server.get("/v1/jobs?limit=1").json()[0]["id"] == waiting[1]["id"]
    assert server.request("DELETE", f"/v1/jobs/{running['id']}").status_code == 204
    assert "no job" in refused(server.get(f"/v1/jobs/{running['id']}"), 404)


def test_the_servers_speed_yields_to_the_requests_own_travel_times(server):
    def working_day(**keys):
        stops = [{"id": "depot", "lat": 52, "lon": 5}, {"id": "A", "lat": 52.1, "lon": 5}]
        stops = [stop | {"demand": index} for index, stop in enumerate(stops)]
        body = {"problem": stops, "options": {"capacity": 1}} | keys
        return solved(server, body)["front"][0]["longest_day"]

    assert working_day() == pytest.approx(2 * 11.12 * 60 / 30, rel=0.01)
    assert working_day(options={"capacity": 1, "speed": 60}) == pytest.approx(22.24, rel=0.01)
    in_miles = working_day(options={"capacity": 1, "distance_unit": "mi"})
    assert in_miles == pytest.approx(working_day())
    assert working_day(options={"capacity": 1, "detour": 2}) == pytest.approx(2 * working_day())
    assert working_day(duration_matrix=[[0, 7], [8, 0]]) == 15


def test_errors_speak_of_the_requests_keys(server):
    job = solved(server, {"problem": BAKERY["problem"]})
    assert (job["status"], job["code"]) == ("failed", 2)
    assert job["error"].endswith("set options.capacity")
    assert "did you mean time_limit?" in refused(
        server.post("/v1/solve", QUICK | {"timelimit": 1}), 400
    )
    assert "options.speed?" in refused(server.post("/v1/solve", QUICK | {"speed": 1}), 400)
    assert "'format'?" in refused(server.get("/v1/jobs/1/plans/1?fromat=csv"), 400)
    assert "whole job" in refused(server.post("/v1/check", BAKERY | {"plan": job}), 400)
    at_1030 = BAKERY | {"plan": {"routes": []}, "now": 1030}
    assert '"10:30"' in solved(server, at_1030, "/v1/replan")["error"]
    wrong_type = BAKERY | {"options": {"capacity": True}}
    assert "options.capacity is True" in refused(server.post("/v1/solve", wrong_type), 400)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ('{"problem": [], "seed": 1, "seed": 2}', "'seed' twice"),
        ('{"problem": [], "time_limit": NaN}', "not a finite number"),
        ('{"problem": [], "time_limit": 1e999}', "not a finite number"),
        ('{"problem": ' + "[" * 100 + "]" * 100 + "}", "nested"),
        ("[" * 100_000, "nested"),
        ('{"problem": ', "not valid JSON"),
        (b"\xff\xfe\xfd", "not valid JSON"),
        ('{"problem": [], "\\ud800": 1}', "valid"),
    ],
    ids=range(8),
)
def test_doubtful_json_is_refused(server, body, expected):
    assert expected in refused(server.post("/v1/solve", data=body, headers=JSON), 400)


def test_a_request_can_name_no_file_and_no_url(server):
    existing = str(Path("data/deliveries.csv").resolve())
    for keyword in FLAGS.keys() - set(REQUEST_KEYWORDS) | {"columns"}:
        body = BAKERY | {"options": {keyword: existing}}
        assert keyword in refused(server.post("/v1/solve", body), 400)
    for key in "problem", "mapping", "initial", "distance_matrix", "duration_matrix":
        assert key in refused(server.post("/v1/solve", QUICK | {key: existing}), 400)
    for table in "stops", "vehicles", "depots", "places":
        job = solved(server, QUICK | {"problem": QUICK["problem"] | {table: existing}})
        assert job["status"] == "failed"
    # A new keyword of `read` reaches the network only once it is known to name no file.
    texts = {keyword for keyword in REQUEST_KEYWORDS if FLAGS[keyword].value_type is str}
    assert texts == {
        *("rounding", "depot", "time_unit", "distance_unit", "duration_unit", "date", "decimal"),
        *("date_order", "max_day", "max_driving", "reloads", "max_overtime", "max_late"),
        "currency",
    }


def test_limits_are_stated_and_enforced(server):
    limits = server.get("/health").json()["limits"]
    assert (limits["max_body_bytes"], limits["max_time_limit"]) == (500_000, 300)
    assert "allows 300" in refused(server.post("/v1/solve", BAKERY | {"time_limit": 301}), 413)
    chunks = (b" " * 1000 for _ in range(501))
    assert "0.5 MB" in refused(server.post("/v1/solve", data=chunks, headers=JSON), 413)
    assert "JSON" in refused(server.post("/v1/solve", data=json.dumps(QUICK)), 415)

    connection = http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=60)
    connection.request("POST", "/v1/solve", headers=JSON | {"Content-Length": str(10**12)})
    assert connection.getresponse().status == 413  # without waiting for the body
    connection.close()

    large = copy.deepcopy(QUICK)
    stops = large["problem"]["stops"]
    stops += [stops[1] | {"Stop": f"more {number}"} for number in range(102)]
    job = solved(server, large)
    assert (job["code"], "151 locations" in job["error"]) == (4, True)


def test_only_its_own_host_and_origin_are_served(server):
    port = server.url.rpartition(":")[2]
    for host in "localhost", f"localhost:{port}", f"[::1]:{port}":
        assert server.get("/health", headers={"Host": host}).status_code == 200
    for host in "rebound.example", f"localhost.example:{port}", "192.0.2.1", "[":
        assert "--allow-host" in refused(server.get("/health", headers={"Host": host}), 421)
    assert server.get("/v1/jobs", headers={"Origin": server.url}).status_code == 200
    for origin in "https://other.example", "http://127.0.0.1:1", "null":
        refused(server.post("/v1/solve", QUICK, headers={"Origin": origin}), 403)


def test_vrooms_clients_work_unchanged(server, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    client = openrouteservice.Client(base_url=server.url, timeout=600)
    depot = [5.11, 52.09]
    jobs = [Job(number, location=[5.1 + number / 100, 52.1], amount=[1]) for number in range(1, 6)]
    vehicles = [Vehicle(number, start=depot, end=depot, capacity=[3]) for number in (1, 2)]
    answer = client.optimization(jobs=jobs, vehicles=vehicles)
    steps = [step for route in answer["routes"] for step in route["steps"]]
    assert sorted(step["id"] for step in steps if step["type"] == "job") == [1, 2, 3, 4, 5]

    problem = json.loads(Path("data/vroom.json").read_text())
    assert server.post("/", problem | {"options": {"l": 0.1}}).json()["code"] == 0
    for change, status, code in ({"vehicles": []}, 400, 2), ({"options": {"l": 999}}, 413, 4):
        answer = server.post("/", problem | change)
        assert (answer.status_code, answer.json()["code"]) == (status, code)


def test_answers_match_the_openapi_description(server, morning):
    description = server.get("/openapi.json").json()
    assert "x-published-schema" not in json.dumps(description)
    for name, value in ("Job", morning), ("SolveRequest", MORNING):
        jsonschema.validate(value, description | {"$ref": f"#/components/schemas/{name}"})
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(
            morning | {"plan": {}}, description | {"$ref": "#/components/schemas/Job"}
        )
