"""A dispatcher edits our workbook or CSV."""

import csv
from pathlib import Path

import openpyxl
import pytest

import jaxvrp
from jaxvrp.formats.plans import read_plans

DAY = """id,x,y,weight (kg),from,until
depot,0,0,0,08:00,18:00
A,10,0,40,08:00,08:15
007,20,0,40,08:00,08:30
=C,-10,0,30,08:00,08:15
D,-20,0,30,08:00,08:25
"""
READING = "--capacity", 100


@pytest.fixture
def day(run):
    Path("day.csv").write_text(DAY)
    instance = jaxvrp.read("day.csv", capacity=100)
    result = jaxvrp.solve(instance)
    vars(result)["front"] = [jaxvrp.solve(instance, initial=[[1, 2], [3, 4]]).plan()]
    assert result.plan().routes == [[1, 2], [3, 4]]
    for suffix in "csv", "xlsx":
        jaxvrp.export(result, f"plan.{suffix}")
    return instance


def edited(edit, delimiter=","):
    """Lines 1 to 4 are those of the first route, and 5 to 8 those of the second."""
    rows = list(csv.reader(Path("plan.csv").read_text("utf-8-sig").splitlines()))
    edit(rows)
    with Path("edited.csv").open("w", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return "edited.csv"


def typed(line, column, text):
    return lambda rows: rows[line].__setitem__(column, text)


def by_id(rows):
    rows[1:] = sorted(rows[1:], key=lambda row: row[2])


def swapped(rows):
    rows[3], rows[6] = rows[6], rows[3]


EDITS = {
    "nothing": (lambda rows: None, [[1, 2], [3, 4]]),
    "moved within its route": (lambda rows: rows.insert(2, rows.pop(3)), [[2, 1], [3, 4]]),
    "moved to another": (lambda rows: rows.insert(6, rows.pop(3)), [[1], [3, 2, 4]]),
    "swapped with another's": (swapped, [[1, 3], [2, 4]]),
    "another route typed in": (typed(3, 0, "2"), [[1], [3, 2, 4]]),
    "a new route typed in": (typed(3, 0, "3"), [[1], [3, 4], [2]]),
    "another number typed in": (typed(3, 1, "0.5"), [[2, 1], [3, 4]]),
    "sorted by id": (by_id, [[1, 2], [3, 4]]),
    "zeros that a spreadsheet drops": (typed(3, 2, "7"), [[1, 2], [3, 4]]),
}


def reversed_columns(rows):
    rows[:] = [row[::-1] for row in rows]


def titled(rows):
    rows[:0] = [["sep=;"], ["Tuesday's plan"], [], ["Made by", "the night shift"]]


@pytest.mark.parametrize("reshape", [reversed_columns, titled])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_plan_is_found_whatever_its_layout(reshape, encoding, day):
    path = Path(edited(reshape, ";"))
    path.write_text(path.read_text(), encoding)
    (claim,) = read_plans(path, day)
    assert (claim.routes, list(claim.errors)) == ([[1, 2], [3, 4]], [])


def test_a_title_may_stand_above_a_workbooks_plan(day):
    book = openpyxl.load_workbook("plan.xlsx")
    book.worksheets[0].insert_rows(1, 2)
    book.worksheets[0]["A1"] = "Tuesday's plan"
    book.save("edited.xlsx")
    assert read_plans("edited.xlsx", day)[0].routes == [[1, 2], [3, 4]]


@pytest.mark.parametrize("name", EDITS)
@pytest.mark.parametrize("delimiter", ",;")
def test_an_edit_is_read_as_it_was_meant(name, delimiter, day):
    edit, routes = EDITS[name]
    (claim,) = read_plans(edited(edit, delimiter), day)
    assert (claim.routes, list(claim.errors)) == (routes, [])


def test_faults_are_told_in_the_planners_terms_and_marked_in_fresh_sheets(day, run):
    plan = edited(lambda rows: rows.insert(5, rows.pop(2)) or rows.insert(5, rows.pop(2)))
    status, out, err = run("check", "day.csv", plan, *READING, "--export", "fresh.xlsx")
    assert status == 1 and "A goes to route 2, where it stands" in err
    assert "Route 1 is overloaded by 40 kg; it holds 100 kg" in out
    assert "Route 1 reaches =C at 08:50, 35 min late (due 08:15)" in out
    title, _, *rows = openpyxl.load_workbook("fresh.xlsx")["Route 1"].values
    assert "Violation: it is overloaded" in title[0] and "35 min late" in rows[3]
    remarks = [row[0] for row in openpyxl.load_workbook("fresh.xlsx")["Routes"].values]
    assert "This plan is infeasible. It has 3 violations:" in remarks
    assert "Route 1 is overloaded by 40 kg; it holds 100 kg." in remarks


def test_a_late_break_is_reported_in_minutes(day, run):
    _, out, _ = run("check", "day.csv", "plan.xlsx", *READING, "--break", "30min@08:00-08:05")
    assert "Route 1 takes its break at 08:20, 15 min late (due 08:05)" in out


@pytest.mark.parametrize("sheet", ["plan.xlsx", "plan.csv"])
def test_export_explains_that_a_sheet_is_no_result(day, run, sheet):
    status, _, err = run("export", sheet, "report.html")
    assert status == 2
    assert f"{sheet} is an exported sheet; give the JSON file from --out" in err


def test_stops_that_are_missing_repeated_or_unknown_are_named(day, run):
    def edit(rows):
        rows[2][2], rows[6][2] = "Z", "D"

    status, out, _ = run("check", "day.csv", edited(edit), *READING)
    assert status == 1 and "line 3: 'Z' is no stop" in out
    assert "customer A is not served" in out and "customer D is served 2 times" in out


@pytest.mark.parametrize(("sheet", "first", "column"), [("2 vehicles", 3, 3), ("Route 1", 4, 2)])
def test_either_the_timetable_or_a_drivers_sheet_may_be_edited(sheet, first, column, day):
    book = openpyxl.load_workbook("plan.xlsx")
    one, other = book[sheet][first], book[sheet][first + 1]
    assert (one[column - 1].value, other[column - 1].value) == ("A", "007")
    for above, below in zip(one, other, strict=True):
        above.value, below.value = below.value, above.value
    book.save("plan.xlsx")
    assert read_plans("plan.xlsx", day)[0].routes == [[2, 1], [3, 4]]


def test_a_workbook_serves_as_a_start_but_not_for_another_day(day, run):
    assert run("check", "day.csv", "plan.xlsx", *READING)[0] == 0
    assert run("solve", "day.csv", *READING, "--initial", "plan.xlsx")[0] == 0
    status, _, err = run("check", "tiny", "plan.xlsx")
    assert status == 2 and "shares no id with the instance" in err


def test_a_column_of_actual_times_overrides_the_timetable(day, run):
    def edit(rows):
        for row, cell in zip(rows, ["actual", "", "08:14", "", "", "", "", "", ""], strict=True):
            row.append(cell)

    status, _, _ = run(
        "replan", "day.csv", edited(edit), *READING, "--now", "08:16", "--out", "r.json"
    )
    first, second = jaxvrp.Result.load("r.json").plan().timetable
    assert status == 0 and [visit.start for visit in first[1:3]] == [494, 504]
    assert second[1].arrival == 496  # it is not marked, so it has yet to arrive
