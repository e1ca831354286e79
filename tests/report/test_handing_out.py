"""Timetables and workbooks as a dispatcher hands them out."""

import csv
import re
from datetime import timedelta

import openpyxl
import pytest

import jaxvrp
from jaxvrp.problem.checker.given_plan import as_solution
from jaxvrp.report.briefing import briefings_of
from jaxvrp.report.remarks import cost_in_words
from jaxvrp.report.steps import activity_spans, steps_of
from tests import plain
from tests.fleet import judge

LONG_WAIT = """id,x,y,demand,from,until,Phone,Street,Customer name
depot,0,0,0,06:00,20:00,,,
A,10,0,1,06:00,13:00,+31 (0)30 1234,1 Elm Lane,=Ann
B,20,0,1,14:00,15:00,0301234,2 Elm Lane,Bo
"""


def exported(result, folder, suffix):
    jaxvrp.export(result, path := folder / f"plan.{suffix}")
    if suffix == "xlsx":
        return openpyxl.load_workbook(path)
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_a_van_leaves_as_late_as_it_can_and_the_old_columns_keep_their_meaning(read, tmp_path):
    depot, _, waiting, back = exported(jaxvrp.solve(read(LONG_WAIT, capacity=10)), tmp_path, "csv")
    assert (depot["departure"], waiting["wait"]) == ("06:00:00", "460")
    assert (depot["planned departure"], waiting["planned wait"]) == ("12:50", "50 min")
    assert (back["arrival"], back["planned arrival"]) == ("14:20:00", "14:20")
    assert list(depot)[12:15] == ["Phone", "Street", "Customer name"]


@pytest.mark.parametrize("seed", range(12))
def test_a_timetable_keeps_the_windows_and_has_no_gaps(seed):
    instance = plain.random_instance(seed, 6)
    if seed % 2:
        instance = judge.random_day(seed, ["open", "partial", *judge.LATER], 8).instance
    result = jaxvrp.solve(instance, max_evaluations=500)
    plan = result.front[-1]
    assert plan.duties
    for route, (duty, visits) in enumerate(zip(plan.duties, plan.timetable, strict=True)):
        assert all(v.start <= instance.due[v.stop] + 1e-6 for v in visits)
        assert visits[-1].start == pytest.approx(plan.schedule[route][-1].start)
        _, begins, ends = zip(*activity_spans(steps_of(instance, plan, route)), strict=True)
        assert [*begins, duty.end] == pytest.approx([duty.begin, *ends], abs=1e-4)


def test_the_workbook_has_a_sheet_for_each_driver(read, tmp_path):
    book = exported(jaxvrp.solve(read(LONG_WAIT, capacity=10)), tmp_path, "xlsx")
    shown = [sheet.title for sheet in book if sheet.sheet_state == "visible"]
    assert shown == ["1 vehicles", "Route 1", "Front", "Routes", "Unserved"]
    hours = timedelta(hours=12, minutes=50), timedelta(hours=14, minutes=20), timedelta(minutes=90)
    assert list(book["Routes"].values)[1][3:10] == (
        *hours,
        timedelta(minutes=40),
        40,
        "2 of 10",
        40,
    )
    assert list(book["Front"].values)[1][:4] == (1, 40, 40, hours[2])
    _, heading, _, first, second, *_ = (driver := book["Route 1"]).values
    assert heading[:5] == ("No.", "Name", "Address", "Phone", "Arrive")
    assert first[:5] == (1, "=Ann", "1 Elm Lane", "+31 (0)30 1234", timedelta(hours=13))
    assert (second[3], driver["B4"].data_type, driver["E4"].number_format) == (
        "0301234",
        "s",
        "[hh]:mm",
    )
    assert all(book[name].freeze_panes for name in shown)
    assert all(book[name].auto_filter.ref for name in shown if name != "Route 1")
    assert driver.sheet_properties.pageSetUpPr.fitToPage and driver.page_setup.fitToHeight == 0


def test_shipments_reloads_and_breaks_show_in_the_timetable(read, tmp_path):
    table = "id,x,y,demand,type,pair,from,until\ndepot,0,0,0,,,08:00,18:00\n"
    table += "P,10,0,2,pickup,s1,,08:10\nD,20,0,2,delivery,s1,,\nA,30,0,5,,,,08:30\nB,-10,0,5,,,,\n"
    instance = read(table, capacity=7, vehicles=1, reloads="any", breaks=["08:40-09:00"])
    rows = exported(jaxvrp.solve(instance), tmp_path, "csv")
    names = "id", "action", "demand", "pickup", "load", "planned arrival", "breaks before"
    assert [tuple(row[name] for name in names) for row in rows[1:5]] == [
        ("P", "pickup", "0", "2", "7", "08:10", ""),
        ("D", "delivery", "2", "0", "5", "08:20", ""),
        ("A", "stop", "5", "0", "0", "08:30", ""),
        ("depot", "reload", "0", "0", "5", "09:20", "break 08:40-09:00"),
    ]


def test_drivers_sheets_read_well(morning, tmp_path):
    book = exported(morning, tmp_path, "xlsx")
    sheets = book.worksheets[1 : 1 + morning.plan().vehicles]
    assert {"Fridge van 1", "Sprinter 1"} <= {sheet.title for sheet in sheets}
    text = "\n".join(str(cell) for sheet in sheets for row in sheet.values for cell in row if cell)
    assert "Deliver 1 pallet, 100 kg" in text and "Be at Main yard at" in text
    assert re.search(r"Collect 1 pallet, 90 kg for \w+ \w+ \(stop \d+\)", text)
    assert "Ring twice" in text and "Promise" in text and "In all: " in text
    assert not re.search(r"\b0 (pallets|kg)|Priority|Shipment:", text)
    for sheet in sheets:  # at 7 pixels a character, 11 points shrink to no fewer than 9 on A4
        assert (
            7 * sum(column.width for column in sheet.column_dimensions.values()) * 9 / 11
            < 96 * 10.9
        )
    heading, _, first, *_ = book.worksheets[0].values
    assert isinstance(first[heading.index("Weight (kg)")], int)


def test_a_late_start_and_a_late_return_at_one_depot_are_told_apart():
    day = jaxvrp.Instance(
        coordinates=[[0, 0], [10, 0]], demand=[0, 1], capacity=5, due=[50, 99], release=[None, 60]
    )
    (briefing,) = briefings_of(day, as_solution(day, [[1]]))
    assert briefing.violations == [
        "begins at 60, 10 late (due 50)",
        "reaches 0 at 80, 30 late (due 50)",
    ]


def test_service_and_tolls_are_separate_terms_of_the_cost():
    van = jaxvrp.Vehicle(capacity=5, service_cost=2, tolls=[[0, 3], [4, 0]])
    day = jaxvrp.Instance(coordinates=[[0, 0], [10, 0]], demand=[0, 1], service=[0, 5], fleet=van)
    assert cost_in_words(day.stops(), as_solution(day, [[1]])) == [
        "The cost is 37.00: distance 20.00, service 10.00, tolls 7.00."
    ]
