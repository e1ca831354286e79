"""A sheet that is edited during the day asks for changes from then on, and keeps the past."""

import csv
import warnings

import numpy as np
import openpyxl
import pytest

from jaxvrp import InputError, Vehicle
from jaxvrp.problem.checker.given_plan import as_solution
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.replanning.stated import restore_and_audit
from jaxvrp.search.result import result_without_search
from tests.replanning.lines import Stop, day_of, replan, stored, timetables

VANS = [Vehicle(name, count=1, capacity=9) for name in ("Ford", "Fiat", "Opel")]
# A, B, C and E are deliveries, and P is a pickup.
STOPS = {
    "A": Stop(10, 1, service=5),
    "B": Stop(20, 1, service=5),
    "P": Stop(30, pickup=1, service=5),
    "C": Stop(-10, 1, service=5),
    "E": Stop(-20, 1, service=5),
}
DAY = day_of(VANS, STOPS)
MORNING = {"Ford": "D@0 A@10 B@25 P@40 D@75", "Fiat": "D@0 C@10 E@25 D@50"}


class Sheet:
    """An exported CSV, whose rows a test edits."""

    def __init__(self, result, folder):
        self.path = stored(result, "csv", folder)
        with self.path.open(encoding="utf-8-sig", newline="") as file:
            self.rows = list(csv.DictReader(file))

    def __getitem__(self, stop):
        return next(row for row in self.rows if row["id"] == stop)

    def saved(self):
        headings = dict.fromkeys(heading for row in self.rows for heading in row)
        with self.path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(headings))
            writer.writeheader()
            writer.writerows(self.rows)
        return self.path


@pytest.fixture
def morning():
    return result_without_search(
        DAY.stops(), as_solution(DAY, [[1, 2, 3], [4, 5]], [0, 1], ["Ford", "Fiat"]), ""
    )


@pytest.fixture
def sheet(morning, tmp_path):
    assert timetables(morning) == MORNING
    return Sheet(morning, tmp_path)


def with_notes(day, plan, now, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = replan(day, plan, now, **options)
    return result, "\n".join(str(warning.message) for warning in caught)


def calls(result):
    return {change.vehicle: (change.added, change.removed) for change in result.changes}


def test_a_moved_pickup_is_served_from_now_on_and_both_drivers_are_called(sheet):
    sheet["P"].update(route="2", stop="0.5")
    result, notes = with_notes(DAY, sheet.saved(), 12, lock=["P"])
    assert timetables(result)["Fiat"].startswith("D@0 C@10 ")
    assert calls(result) == {"Ford": ({}, {"P": "Fiat"}), "Fiat": ({"P": "Ford"}, {})}
    assert not result.plan().faults and "taken as changes from 12 on" in notes


def test_goods_on_board_do_not_follow_a_moved_row(sheet):
    sheet["B"]["route"] = "2"
    result, notes = with_notes(DAY, sheet.saved(), 12)
    assert timetables(result) == MORNING and not result.changes
    assert "the sheet gives B to Fiat, but the goods are already on Ford" in notes


def test_a_served_stop_stays_with_its_vehicle(sheet):
    sheet["A"]["route"] = "2"
    result, notes = with_notes(DAY, sheet.saved(), 12)
    assert timetables(result) == MORNING and "'A' was already served by Ford" in notes


def test_an_edit_that_the_search_undoes_is_reported(sheet):
    sheet["P"]["route"] = "2"
    result, notes = with_notes(DAY, sheet.saved(), 12)
    assert timetables(result) == MORNING and "to keep it there, lock the stop" in notes
    result, notes = with_notes(DAY, sheet.saved(), 12, move_cost=100)
    assert "P@" in timetables(result)["Fiat"] and "lock the stop" not in notes


def test_a_new_route_does_not_leave_in_the_past(sheet):
    sheet["P"]["vehicle"] = "Opel"
    result, _ = with_notes(DAY, sheet.saved(), 12, lock=["P"])
    assert timetables(result)["Opel"] == "D@12 P@42 D@77"


def test_check_lets_no_new_route_leave_before_its_plan_was_made(morning, tmp_path):
    sheet = Sheet(replan(DAY, morning, 12), tmp_path)
    sheet["P"]["vehicle"] = "Opel"
    _, plan = restore_and_audit(DAY, sheet.saved(), [])
    assert plan.logbooks[-1].entries[0].start == 12 and not plan.faults


def test_another_vehicle_cannot_take_over_the_past_of_a_route(sheet):
    sheet.rows[0]["vehicle"] = "Opel"
    result, notes = with_notes(DAY, sheet.saved(), 12)
    assert timetables(result)["Ford"].startswith("D@0 A@10 B@25")
    assert "the sheet gives B to Opel, but the goods are already on Ford" in notes


def test_a_stop_is_not_given_to_a_vehicle_that_is_out_of_service(morning, tmp_path):
    sheet = Sheet(replan(DAY, morning, 30, gone=["fiat"]), tmp_path)
    sheet["P"]["route"] = "2"
    _, notes = with_notes(DAY, sheet.saved(), 30)
    assert "the sheet gives P to Fiat, but that vehicle is out of service" in notes


def test_a_moved_row_that_is_marked_says_who_served_it(sheet):
    sheet["P"].update(route="2", stop="1.5", actual="55")
    sheet["C"]["actual"] = "yes"
    sheet["A"]["done"] = sheet["B"]["done"] = "yes"
    result, _ = with_notes(DAY, sheet.saved(), 58)
    assert timetables(result) == {"Ford": "D@0 A@10 B@25 D@50", "Fiat": "D@0 C@10 P@55 E@110 D@135"}


def test_deleted_rows_keep_their_past_and_their_calls(sheet):
    sheet.rows = [row for row in sheet.rows if row["id"] not in "ABE"]
    result, notes = with_notes(day_of(VANS, STOPS, without="AB"), sheet.saved(), 12)
    assert result.plan().logbooks[0].served == ["A", "P"]
    assert calls(result) == {"Ford": ({}, {"B": "cancelled"})}
    assert "the row of E was deleted, but the orders still list it" in notes


def test_a_route_that_is_deleted_whole_from_a_csv_is_refused(sheet):
    sheet.rows = [row for row in sheet.rows if row["route"] != "2"]
    with pytest.raises(InputError, match="rows of route 2 were deleted from the CSV"):
        replan(DAY, sheet.saved(), 12)
    assert not replan(DAY, sheet.saved()).plan().unserved


@pytest.mark.parametrize("seed", range(25))
def test_no_edit_without_a_mark_changes_the_past(seed, sheet, morning):
    rng = np.random.default_rng(seed)
    for stop in rng.choice(list(STOPS), 3, replace=False):
        if rng.random() < 0.25:
            sheet.rows.remove(sheet[stop])
        else:
            sheet[stop].update(route=str(rng.integers(1, 4)), stop=str(rng.uniform(0, 4)))
    now = rng.uniform(1, 70)
    result, _ = with_notes(DAY, sheet.saved(), now, move_cost=100)

    def past(logbooks):
        return {
            (logbook.name, entry.stop, entry.start, *entry.loaded)
            for logbook in logbooks
            for entry in logbook.entries
            if entry.start < now
        }

    assert past(result.plan().logbooks) == past(Recorder(DAY).logbooks(morning.plan()))
    assert not result.plan().faults and not result.plan().unserved


def test_done_may_be_typed_on_a_drivers_sheet(morning, tmp_path):
    path = stored(replan(DAY, morning, 16), "xlsx", tmp_path)
    assert timetables(replan(DAY, path, 30)) == MORNING  # the marks that jaxvrp wrote say nothing
    book = openpyxl.load_workbook(path)
    _, heading, *rows = book["Ford"].iter_rows()
    mark = [cell.value for cell in heading].index("Mark")
    next(row for row in rows if "B" in [cell.value for cell in row])[mark].value = "Done"
    book.save(path)
    assert "no stop of Fiat is marked as done" in with_notes(DAY, path, 30)[1]


def test_marks_that_no_drive_could_keep_are_doubted():
    far = {"A": Stop(10, 1, window=(0, 9999)), "B": Stop(2000, 1, window=(0, 9999))}
    day = day_of(VANS, far | {"D": Stop(0, window=(0, 9999))})
    plan = as_solution(day, [[1, 2]], [0])
    assert "check its marks" in with_notes(day, plan, 3000, done={"A": 10, "B": 20})[1]
    assert not with_notes(day, plan, 3000, done={"A": 10, "B": 1800})[1]


@pytest.mark.parametrize("now", [5, None])
def test_going_back_before_the_last_replan_gets_a_warning(now, morning):
    assert "the plan was made at 30" in with_notes(DAY, replan(DAY, morning, 30), now)[1]


def test_a_route_is_not_reordered_for_less_than_the_move_cost():
    day = day_of(VANS, {"A": Stop(10, 1), "B": Stop(11, 1), "C": Stop(12, 1), "E": Stop(13, 1)})
    plan = as_solution(day, [[1, 3, 2, 4]], [0])
    assert replan(day, plan, move_cost=1).plan().cost == 26
    assert not replan(day, plan, move_cost=3).changes


@pytest.mark.parametrize(("symbol", "start"), [("✓", 10), ("-", 30)])
def test_only_a_tick_is_a_mark(symbol, start, sheet):
    sheet["C"]["done"] = "yes"
    sheet["A"]["done"] = symbol
    assert f"A@{start} " in timetables(with_notes(DAY, sheet.saved(), 30)[0])["Ford"]
    sheet["A"]["done"] = "?"
    with pytest.raises(InputError, match=r"line 3: '\?' in the column done is unclear"):
        replan(DAY, sheet.saved(), 30)


def test_a_lock_cannot_take_goods_off_another_vehicle(sheet):
    sheet["B"]["vehicle"] = "Opel"
    with pytest.raises(
        InputError, match="'B' is locked to Opel, but its goods are already on Ford"
    ):
        replan(DAY, sheet.saved(), 12, lock=["B"])
    assert timetables(with_notes(DAY, sheet.saved(), 12, lock=["Opel"])[0]) == MORNING


def test_check_finds_goods_that_are_on_another_vehicle(morning, tmp_path):
    sheet = Sheet(replan(DAY, morning, 12), tmp_path)
    sheet["B"]["vehicle"] = "Opel"
    _, plan = restore_and_audit(DAY, sheet.saved(), [])
    assert plan.faults == ["route 3 loads the goods for B, which are on Ford"]


def test_a_driver_who_skipped_a_stop_is_called(morning):
    result, notes = with_notes(DAY, morning, 32, done=["B", "C", "E"])
    assert [change.vehicle for change in result.changes] == ["Ford"]
    assert "Ford has skipped A" in notes


def test_a_mark_without_a_time_does_not_move_the_start_before_the_shift(morning):
    result, _ = with_notes(DAY, morning, 12, done=["A", "B", "P"], unmarked="on time")
    assert result.plan().logbooks[0].entries[0].start == 0


def test_a_typed_number_counts_on_a_drivers_sheet_that_has_lost_a_row(morning, tmp_path):
    path = stored(morning, "xlsx", tmp_path)
    book = openpyxl.load_workbook(path)
    rows = {cell.value: row for row in book["Ford"].iter_rows() for cell in row}
    rows["P"][0].value = 0.5
    book["Ford"].delete_rows(rows["B"][0].row)
    book.save(path)
    assert restore_and_audit(DAY, path, [])[1].logbooks[0].served == ["P", "A"]
