"""Problems in JSON and GeoJSON, which go through the table reader."""

import csv
import dataclasses
import json
import math
import re
from datetime import datetime
from pathlib import Path

import jsonschema
import numpy as np
import pytest

import jaxvrp
from jaxvrp.formats.fields import ROLES
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import draft_of
from jaxvrp.schemas import load_schema

DATA = Path(__file__).parents[2] / "data"
DAYS = {
    "wholesaler": {"stops": "orders.csv", "vehicles": "vehicles.csv", "depots": "depots.csv"},
    "day": {"stops": "morning.csv", "vehicles": "vehicles.csv"},
}
DEPOT = {"id": "depot", "x": 0, "y": 0}


def records_of(path):
    """Return a CSV's rows as a program would send them: typed, and without the empty cells."""
    with path.open(encoding="utf-8") as file:
        return [
            {
                key: json.loads(cell) if re.fullmatch(r"\d+(\.\d+)?", cell) else cell
                for key, cell in row.items()
                if cell
            }
            for row in csv.DictReader(file)
        ]


def as_csv_and_json(day, tmp_path):
    files = {kind: DATA / day / name for kind, name in DAYS[day].items()}
    problem = {kind: records_of(path) for kind, path in files.items()}
    problem["name"] = files["stops"].stem
    jsonschema.validate(problem, load_schema("problem"))
    (tmp_path / "day.json").write_text(json.dumps(problem))
    options = {"speed": 30, "partial": True}
    tables = {"fleet": files["vehicles"], "depots": files.get("depots")}
    return (
        jaxvrp.read(files["stops"], **tables, **options),
        jaxvrp.read(tmp_path / "day.json", **options),
    )


def stop(stop_id="A", **members):
    return {"id": stop_id, "x": 3, "y": 4, "demand": 1, **members}


def point(longitude, latitude, **properties):
    geometry = {"type": "Point", "coordinates": [longitude, latitude]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": list(features), **members}


@pytest.fixture
def read(tmp_path):
    def read(problem, encoding="utf-8", **options):
        path = tmp_path / "problem.json"
        path.write_text(problem if isinstance(problem, str) else json.dumps(problem), encoding)
        has_fleet = "fleet" in options or (isinstance(problem, dict) and "vehicles" in problem)
        return jaxvrp.read(path, **({} if has_fleet else {"capacity": 10}) | options)

    return read


@pytest.mark.parametrize("day", DAYS)
def test_a_day_in_json_is_the_instance_of_its_csv_files(day, tmp_path):
    from_csv, from_json = as_csv_and_json(day, tmp_path)
    assert from_json.fingerprint() == from_csv.fingerprint()
    assert (from_json.name, list(from_json.ids)) == (from_csv.name, list(from_csv.ids))
    assert from_json.model.fleet == from_csv.model.fleet
    summary = from_csv.legend.summary  # it lists the columns in their order
    assert dataclasses.replace(from_json.legend, summary=summary) == from_csv.legend


@pytest.mark.long
@pytest.mark.parametrize("day", DAYS)
def test_a_day_in_json_gets_the_plan_of_its_csv_files(day, tmp_path):
    first, second = (
        jaxvrp.solve(instance, seed=1, max_evaluations=1000).plan()
        for instance in as_csv_and_json(day, tmp_path)
    )
    assert first.routes and first == second


def test_the_example_fits_the_schema_and_is_read_from_a_file_or_a_dict():
    problem = json.loads((DATA / "day.json").read_text())
    jsonschema.validate(problem, load_schema("problem"))
    day = jaxvrp.read(DATA / "day.json", speed=30)
    assert day.fingerprint() == jaxvrp.read(problem, speed=30).fingerprint()
    assert (day.name, day.customers, day.demand[1]) == ("Tuesday", 8, 180)
    assert list(day.model.windows[3]) == [(480, 600), (780, 900)]
    assert day.model.fits[3].tolist() == [False, True]


def test_the_schema_lists_the_roles_of_each_table():
    schema = load_schema("problem")
    jsonschema.Draft202012Validator.check_schema(schema)
    for kind, roles in ROLES.items():
        assert list(schema["properties"][kind]["items"]["properties"]) == roles
    jsonschema.validate({"stops": [DEPOT, DEPOT]}, schema)
    for wrong in {"stop": [DEPOT]}, {"stops": []}, {"stops": [{"x": [1]}]}, {"stops": {}}:
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(wrong, schema)


@pytest.mark.parametrize(
    ("kind", "members"),
    [
        ("stops", {"pickup_x": 1, "pickup_y": 2, "pickup_due": 50, "pickup_service": 2}),
        ("stops", {"excluded": ["van"], "max_late": 5, "late_cost": 1, "prize": 9, "release": 3}),
        ("stops", {"allowed": ["van"], "priority": 5, "ready": 1, "due": 90, "pickup": 1}),
        ("stops", {"opens": 1, "closes": 90, "closed_from": 5, "closed_until": 9, "service": 2}),
        ("vehicles", {"start_x": 1, "start_y": 1, "end_x": 2, "end_y": 2, "max_stops": 3}),
        ("vehicles", {"start": "depot", "end": "depot", "type": "box", "available": True}),
        ("vehicles", {"break": 5, "break_from": 9, "break_to": 20, "optional_breaks": True}),
        ("vehicles", {"ready": 1, "due": 99, "reloads": 1, "reload_at": ["depot"], "open": False}),
    ],
)
def test_a_role_serves_as_a_key(kind, members):
    fleet = [{"name": "van", "capacity": 9}, {"name": "truck", "capacity": 20}]
    problem = {"stops": [DEPOT, stop(), stop("B", x=5)], "vehicles": fleet}
    for record in problem[kind][-2:]:
        record |= members
    jsonschema.validate(problem, load_schema("problem"))
    draft = draft_of(problem, Options())
    assert draft.questions == []
    assert [draft.mapping.columns[kind][key].role for key in members] == list(members)


def test_ids_stay_as_written(read):
    ids = ["7", '"8"', '"007"', "1.10", "1.1", "1e3", "-4", "12345678901234567890", '"# x"']
    records = [f'{{"id": {text}, "x": 1, "y": 2, "demand": 1}}' for text in ids]
    day = read(f"[{json.dumps(DEPOT)}, {', '.join(records)}]")
    expected = [7, "8", "007", "1.10", "1.1", "1e3", -4, "12345678901234567890", "# x"]
    assert list(day.ids[1:]) == expected


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_a_number_is_never_read_with_a_decimal_comma(read, options):
    stops = [DEPOT, stop(demand=1.125, x=2.125, due=7.125), stop("B", demand="2,5")]
    day = read(stops, **options)
    assert (day.demand.tolist(), day.coordinates[1, 0]) == ([0, 1.125, 2.5], 2.125)
    assert day.due[1] == 7.125


def test_a_number_in_a_list_or_in_another_unit_keeps_its_point(read):
    stops = [stop(demand="2,5", window=[1.125, 99.125], service_min=1)]
    day = read({"stops": stops, "depots": [DEPOT | {"service_h": 0.125, "due": 500}]})
    assert (day.ready[1], day.due[1], day.service[0]) == (1.125, 99.125, 7.5)


@pytest.mark.parametrize(
    "windows",
    [
        [["08:00", "09:00"], ["13:00", "14:00"]],
        ["08:00-09:00", "13:00-14:00"],
        [{"start": "08:00", "end": "09:00"}, {"from": "13:00", "to": "14:00"}],
        [{"earliest": "08:00", "latest": "09:00"}, ["13:00", "14:00"]],
    ],
)
def test_a_list_of_windows(read, windows):
    day = read([DEPOT, stop(timeWindows=windows), stop("B", timeWindows=[])])
    assert list(day.model.windows[1]) == [(480, 540), (780, 840)]
    assert day.due[2] == math.inf


@pytest.mark.parametrize("offset", ["+02:00", "-05:00", ".000Z"])
def test_many_windows_of_timestamps_with_offsets(read, offset):
    windows = [
        [f"2027-03-01T{hour}:{m}:00{offset}" for m in ("00", "30")] for hour in range(10, 16)
    ]
    day = read([DEPOT, stop(windows=windows)])
    minutes = [[datetime.fromisoformat(end).timestamp() / 60 for end in ends] for ends in windows]
    assert list(map(list, day.model.windows[1])) == minutes


def test_nested_objects_nulls_booleans_and_a_byte_order_mark(read):
    first = {
        "id": "A",
        "location": {"lat": 52.1, "lng": 5.2},
        "demand": {"weight": 4},
        "window": {"start": "08:00", "end": "09:00"},
        "address": {"street": "Elm Lane"},
        "items": [{"sku": "x"}],
    }
    yard = {"id": "Y", "location": {"lat": 52.0, "lng": 5.0}, "window": None, "is_depot": True}
    day = read([first | {"is_depot": False}, yard], encoding="utf-8-sig", speed=30)
    assert (list(day.ids), day.coordinates[1].tolist()) == (["Y", "A"], [5.2, 52.1])
    assert (day.demand[1], day.ready[1], day.due[1]) == (4, 480, 540)
    assert day.legend.columns["address.street"] == ["", "Elm Lane"]


@pytest.mark.parametrize(("first", "second"), [(0, 1), ("A/B", "A"), ("tail lift", "no")])
def test_each_item_of_a_list_is_one_skill(read, first, second):
    skills = {"u": [first], "v": [second], "w": [first, second]}
    fleet = [{"name": name, "capacity": 5, "skills": listed} for name, listed in skills.items()]
    stops = [stop(f"for {name}", skills=listed) for name, listed in skills.items()]
    day = read({"stops": [DEPOT, *stops], "vehicles": fleet})
    assert day.model.fits[1:].tolist() == [[1, 0, 1], [0, 1, 1], [0, 0, 1]]


def test_skills_as_an_object_of_flags(read):
    fleet = [{"name": "van", "capacity": 5, "skills": {"chilled": True, "crane": False}}]
    assert read({"stops": [DEPOT, stop()], "vehicles": fleet}).model.fleet[0].skills == ("chilled",)


def test_an_iso_interval_is_one_window(read):
    day = read([DEPOT, stop(window="2027-03-01T03:00:00-05:00/2027-03-01T04:00:00-05:00")])
    shown = [day.legend.clock.show(time) for time in (day.ready[1], day.due[1])]
    assert shown == ["2027-03-01T03:00:00-05:00", "2027-03-01T04:00:00-05:00"]


def test_python_values_in_a_dict():
    members = {"x": np.float32(3), "demand": np.int64(2), "due": datetime(2027, 3, 1, 9)}
    day = jaxvrp.read((DEPOT, stop(**members)), fleet=[{"name": "van", "capacity": 5}])
    assert (day.demand[1], day.legend.clock.show(day.due[1])) == (2, "2027-03-01T09:00:00")
    with pytest.raises(jaxvrp.InputError, match=r"^the problem: stops\[1\].x is nan"):
        jaxvrp.read([DEPOT, stop(x=math.nan)], capacity=5)


def test_a_key_of_a_record_does_not_make_it_another_solvers_problem(read):
    day = read({"stops": [DEPOT, stop(jobs=["paint"], typeId="x")]}, ignore=["jobs", "typeId"])
    assert day.legend.vroom is None and day.customers == 1
    assert jaxvrp.read(DATA / "vroom.json").legend.vroom


def test_geojson_points_for_stops_depots_and_vehicles(read, tmp_path):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
    depots = tmp_path / "depots.geojson"
    depots.write_text(json.dumps(collection(point(5.0, 52.0, name="Yard"))))
    fleet = tmp_path / "fleet.json"
    fleet.write_text(json.dumps({"vehicles": [{"name": "van", "capacity": 7}]}))
    stops = collection(point(5.1, 52.1, demand=2, lat=1) | {"id": "A"}, crs=crs)
    day = read(stops, depots=depots, fleet=fleet, speed=30)
    assert (list(day.ids), day.coordinates.tolist()) == (["Yard", "A"], [[5, 52], [5.1, 52.1]])
    assert day.legend.geographic and day.model.fleet[0].capacity == (7,)


def test_places_locate_the_stops(read):
    places = [{"place": "P", "x": 3, "y": 4}]
    stops = [{"id": name, "place": "P", "demand": 1} for name in "AB"]
    day = read({"stops": stops, "places": places, "depots": [DEPOT]})
    assert day.coordinates.tolist() == [[0, 0], [3, 4], [3, 4]]


def test_a_listed_position_needs_its_order(read, tmp_path):
    def stops(key):
        return [{"id": "depot", key: [5.0, 52.0]}, {"id": "A", key: [5.1, 52.1], "demand": 1}]

    with pytest.raises(jaxvrp.InputError, match="may begin with the latitude or with the long"):
        read(stops("location"), speed=30)
    mapping = tmp_path / "columns.toml"
    mapping.write_text('[stops]\nlocation = { role = "position", unit = "lon,lat" }')
    for day in read(stops("lon_lat"), speed=30), read(stops("location"), speed=30, columns=mapping):
        assert day.coordinates[1].tolist() == [5.1, 52.1]


LINE = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}}
DUTCH_GRID = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::28992"}}
VAN = {"name": "van", "capacity": 5}


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({"stops": [DEPOT, stop()], "vehicle": []}, "'vehicle'; did you mean 'vehicles'?"),
        ({"Stops": [DEPOT]}, "did you mean 'stops'?"),
        ({"vehicles": [VAN]}, 'it has no "stops"'),
        ({"stops": []}, "the list of stops is empty"),
        ({"stops": [DEPOT, stop()], "vehicles": []}, "the list of vehicles is empty"),
        ({"stops": [DEPOT, stop()], "vehicles": 3}, "vehicles is 3; give a list"),
        ({"stops": [DEPOT, stop()], "name": 3}, "its name is 3"),
        ({"stops": [DEPOT, None]}, "stops[1] is null; give an object"),
        ([DEPOT, {}], "stops[1] is empty"),
        ([DEPOT, stop(demand=math.nan)], "stops[1].demand is nan"),
        ([DEPOT, stop(demand=True)], "stops[1], key 'demand': 'true' is not a number"),
        ([DEPOT, stop(demand=[1, 2])], "stops[1], key 'demand': '1; 2' is not a number"),
        ([DEPOT, stop(demand=-1), stop("B", demand=-2)], "(likewise in stops[2])"),
        ([DEPOT, stop(), stop()], "stops[2], key 'id': 'A' is a repeated id, first on stops[1]"),
        ([DEPOT, stop(), stop("B", Demand=2)], "stops[2] has the key 'Demand', but stops[1] has"),
        ([DEPOT, stop(window=[1, 2, 3])], "'window'"),
        ([DEPOT, stop(window=[{"start": 1, "end": 2, "soft": True}])], "'window'"),
        ([DEPOT, stop(name="\ud800")], "stops[1].name has a broken character"),
        ({"stops": [DEPOT, stop()], "vehicles": [VAN | {"count": -1}]}, "vehicles[0], key 'count'"),
        ({"stops": [DEPOT, stop()], "vehicles": [VAN | {"start": [1, 2]}]}, "'start'"),
        ({"stops": [DEPOT, stop()], "vehicles": [VAN | {"break": [12, 13]}]}, "no list of breaks"),
        ([DEPOT, stop(skills=[{"name": "crane"}])], "stops[1].skills is no list of names"),
        ('[{"id": 1, "x": 1, "x": 2}]', "stops[0] has the key 'x' twice"),
        ('{"stops": [], "stops": []}', "has the key 'stops' twice"),
        ('[{"id": 1},]', "not valid JSON"),
        ('{"id": 1}\n{"id": 2}', "put all records into one list"),
        ('[{"a": ' + "[" * 30 + "]" * 30 + "}]", "stops[0] is nested over 20 levels"),
        (collection(point(5, 52), LINE), "features[1] has the geometry 'LineString'"),
        (collection(point(5, 52), crs=DUTCH_GRID), "EPSG::28992"),
        (collection(point(136000, 455000)), "features[0] is at [136000, 455000]"),
        (point(5, 52), "no FeatureCollection"),
        ({"routes": [{"steps": []}]}, "a plan, not an instance"),
    ],
)
def test_a_problem_that_cannot_be_read_is_refused_by_name(read, problem, message):
    with pytest.raises(jaxvrp.InputError, match=re.escape(message)):
        read(problem)
