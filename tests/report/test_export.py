import csv
import datetime
import json

import openpyxl
import pytest
import vrplib
from matplotlib.figure import Figure

import jaxvrp


def test_csv_has_ids_clock_times_and_no_formulas(hostile, tmp_path):
    jaxvrp.export(hostile, tmp_path / "plan.csv")
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["id"] for row in rows] == [
        "depot",
        "'=SUM(A1)",
        "<b>[red]$x^$",
        "esc\x1b[2J",
        "depot",
    ]
    assert [rows[1][name] for name in ("arrival", "wait", "start", "load")] == [
        "08:13:42",
        "46.308",
        "09:00:00",
        "5",
    ]
    assert [row["<i>note</i>"] for row in rows[2:4]] == ["'@cmd", "Café"]


def test_xlsx_has_real_times_and_no_formulas(hostile, tmp_path):
    jaxvrp.export(hostile, tmp_path / "plan.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    assert (sheet["C3"].value, sheet["C3"].data_type) == ("=SUM(A1)", "s")
    assert sheet["F3"].value == datetime.timedelta(hours=9)


def test_geojson_is_longitude_first(hostile, tmp_path):
    jaxvrp.export(hostile, tmp_path / "plan.geojson")
    shapes = [
        each["geometry"] for each in json.loads((tmp_path / "plan.geojson").read_text())["features"]
    ]
    assert [shape["type"] for shape in shapes] == ["Point", "LineString", "Point", "Point", "Point"]
    assert shapes[1]["coordinates"][:2] == [[5, 52], [5.1, 52]]


@pytest.mark.parametrize(
    ("choice", "vehicles"),
    [({}, 1), ({"vehicles": 7}, 2), ({"vehicle_cost": 1}, 2), ({"vehicle_cost": 99}, 1)],
)
def test_a_saved_result_exports_the_chosen_plan(hostile, tmp_path, choice, vehicles):
    hostile.save(tmp_path / "front.json")
    jaxvrp.export(tmp_path / "front.json", tmp_path / "plan.sol", **choice)
    plan = hostile.plan(vehicles)
    assert vrplib.read_solution(tmp_path / "plan.sol") == {
        "routes": plan.routes,
        "cost": plan.distance,
    }


def test_what_cannot_be_exported(hostile, tmp_path):
    with pytest.raises(jaxvrp.InputError, match=r"did you mean '\.xlsx'"):
        jaxvrp.export(hostile, tmp_path / "plan.xls")
    with pytest.raises(jaxvrp.InputError, match="the front has 1, 2"):
        jaxvrp.export(hostile, tmp_path / "plan.csv", vehicles=0)
    with pytest.raises(jaxvrp.InputError, match="needs latitude and longitude"):
        jaxvrp.export(jaxvrp.solve(jaxvrp.generate(1)), tmp_path / "plan.geojson")


def test_a_notebook_shows_a_table(hostile):
    shown = hostile._repr_html_()
    assert shown.count("<tr>") == 3
    assert "&lt;u&gt;" in shown and "<u>" not in shown


@pytest.mark.parametrize("name", ["convergence", "front", "routes", "schedule"])
def test_plots_draw_on_the_given_axes_even_for_one_customer(hostile, name):
    for result in hostile, jaxvrp.solve(jaxvrp.generate(1)):
        ax = Figure().subplots()
        assert getattr(jaxvrp.plot, name)(result, ax=ax) is ax
        ax.figure.draw_without_rendering()
        assert ax.has_data() and result.stops.name in ax.get_title()


def test_a_leg_across_the_antimeridian_is_cut_and_a_noncharacter_is_spelt_out(read, tmp_path):
    table = "id,lat,lon,demand,note\ndepot,-16,179.5,0,\nA,-17,-179.5,1,a\ufffeb\n"
    result = jaxvrp.solve(read(table, capacity=5, speed=30))
    for name in "map.geojson", "plan.xlsx":
        jaxvrp.export(result, tmp_path / name)
    assert json.loads((tmp_path / "map.geojson").read_text())["features"][1]["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [
            [[179.5, -16], [180, -16.5]],
            [[-180, -16.5], [-179.5, -17], [-180, -16.5]],
            [[180, -16.5], [179.5, -16]],
        ],
    }
    rows = list(openpyxl.load_workbook(tmp_path / "plan.xlsx").active.values)
    assert rows[2][rows[0].index("note")] == "a\\ufffeb"
