"""A plan as a workbook: its timetable, a sheet for each driver, the Pareto front and the routes.

A *handout* has the contents of a driver's sheet, a *briefing* a route's texts, and a *duty* its
times and totals. The instance's *legend* describes the columns of the user's table.
"""

import io
import itertools
import re
from typing import Any

from jaxvrp.formats.edited import record
from jaxvrp.formats.table.cells.values import numeric_readings
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.report.briefing import Briefing, violations_in_words
from jaxvrp.report.front_file import front_sheet_rows
from jaxvrp.report.handout import Handout, handouts_of
from jaxvrp.report.remarks import (
    changes_in_words,
    describe_delays,
    remarks_on,
    restocking_in_words,
)
from jaxvrp.report.schedule import record_cells, schedule_rows, unserved_rows
from jaxvrp.report.sheets import (
    Rows,
    TimeCells,
    exclude_from_printing,
    new_workbook,
    print_leading_columns,
    without_empty_columns,
    write_table,
    xml_safe,
)
from jaxvrp.report.trade_off import Costs, trade_off_table
from jaxvrp.report.wording import Wording
from jaxvrp.search.result import Result

NOT_PRINTED_NOTICE = (
    "Print the entire workbook to get the drivers' sheets. "
    "To print this list of visits, clear its print area."
)
MAX_SHEET_NAME_LENGTH = 31  # Excel's limit
SHEET_SUFFIX_LENGTH = len(" (9999)")  # the room for the number that makes a name unique
ILLEGAL_IN_SHEET_NAME = re.compile(r"[][\\/*?:']")
# A user's column holds amounts if it has one of these roles. It also does if its heading matches
# `AMOUNT_HEADING` and all its cells match `SIMPLE_NUMBER`.
AMOUNT_ROLES = "demand", "pickup", "prize", "priority", "late_cost"
AMOUNT_HEADING = re.compile(r"\b(kg|t|lbs?|l|m3|weight|volume|price|value)\b")
SIMPLE_NUMBER = re.compile(r"-?(0|[1-9]\d{0,8})(\.\d{1,2})?")


def as_xlsx(result: Result, plan: Solution, costs: Costs | None) -> bytes:
    """Return the workbook for one plan of a result."""
    instance = result.stops
    handouts = handouts_of(instance, plan)
    briefings = [handout.briefing for handout in handouts]
    book = new_workbook()

    # Programs read the timetable as the first or the active sheet, so it must stay both.
    _add_timetable(book, instance, plan, handouts)
    front = _front_rows(result, plan, costs)
    write_table(book.create_sheet("Front"), front, footnotes=describe_delays(plan))
    routes = _route_rows(instance, briefings)
    remarks = violations_in_words(instance, plan) + remarks_on(instance, plan)
    write_table(book.create_sheet("Routes"), routes, footnotes=remarks)
    _add_unserved(book, instance, plan)
    if plan.changes is not None:  # it is a re-plan
        changes = [["Vehicle", "Change"], *changes_in_words(instance, plan)]
        footnotes = restocking_in_words(instance, plan)
        write_table(book.create_sheet("Changes"), changes, footnotes=footnotes)
    _add_driver_sheets(book, handouts)
    _add_record(book, instance, plan)

    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _add_timetable(
    book: Any, instance: BaseInstance, plan: Solution, handouts: list[Handout]
) -> None:
    rows = _with_amounts_as_numbers(schedule_rows(instance, plan, typed_times=True), instance)
    alerts = [
        line.needs_attention for handout in handouts for line in handout.lines if line.step.is_visit
    ]
    sheet = book.create_sheet(f"{plan.vehicles} vehicles")
    write_table(sheet, rows, alerts=alerts, fits_page=False)
    exclude_from_printing(sheet, NOT_PRINTED_NOTICE)


def _add_unserved(book: Any, instance: BaseInstance, plan: Solution) -> None:
    rows = _with_amounts_as_numbers(unserved_rows(instance, plan), instance)
    sheet = book.create_sheet("Unserved")
    write_table(sheet, without_empty_columns(rows), fits_page=False)
    if plan.unserved:
        print_leading_columns(sheet)
    else:
        exclude_from_printing(sheet, "Every stop is served.")


def _add_driver_sheets(book: Any, handouts: list[Handout]) -> None:
    """Insert the drivers' sheets after the timetable. The other sheets keep their names."""
    from jaxvrp.report.driver_worksheet import write_driver_sheet  # it loads openpyxl

    for position, handout in enumerate(handouts, 1):
        name = _unique_sheet_name(handout.briefing.name, [*book.sheetnames, record.SHEET])
        write_driver_sheet(book.create_sheet(name, position), handout)


def _add_record(book: Any, instance: BaseInstance, plan: Solution) -> None:
    """Add the hidden, exact copy of the plan, from which later edits are detected."""
    sheet = book.create_sheet(record.SHEET)
    sheet.sheet_state = "hidden"
    for cell in record_cells(instance, plan):
        sheet.append([cell])


def _unique_sheet_name(wanted: str, taken: list[str]) -> str:
    """Return a name like `wanted` that Excel accepts, and that no other sheet has."""
    words = ILLEGAL_IN_SHEET_NAME.sub(" ", xml_safe(wanted)).split()
    name = " ".join(words)[:MAX_SHEET_NAME_LENGTH]
    unavailable = {title.lower() for title in taken} | {"history"}  # Excel reserves that name
    if name and name.lower() not in unavailable:
        return name
    stem = name[: MAX_SHEET_NAME_LENGTH - SHEET_SUFFIX_LENGTH]
    numbered_names = (f"{stem} ({number})" for number in itertools.count(len(taken)))
    return next(numbered for numbered in numbered_names if numbered.lower() not in unavailable)


def _with_amounts_as_numbers(rows: Rows, instance: BaseInstance) -> Rows:
    """Return a table in which the user's amounts can be added up. Ids and phones stay text."""
    columns = []
    for heading, *cells in zip(*rows, strict=True):
        if _holds_amounts(instance, heading, cells):
            cells = list(map(_as_number, cells))
        columns.append([heading, *cells])
    return [list(row) for row in zip(*columns, strict=True)]


def _holds_amounts(instance: BaseInstance, heading: str, cells: list[Any]) -> bool:
    # The export adds "(input)" to the heading of a user's column if it needs that name itself.
    if instance.legend.roles.get(heading.removesuffix(" (input)")) in AMOUNT_ROLES:
        return True
    if heading not in instance.legend.columns or not AMOUNT_HEADING.search(heading.lower()):
        return False
    return all(SIMPLE_NUMBER.fullmatch(cell) for cell in cells if cell)


def _as_number(cell: Any) -> Any:
    """Return the number in a text, if there is only one way to read it."""
    if not isinstance(cell, str):
        return cell
    values = set(numeric_readings(cell).values())
    return values.pop() if len(values) == 1 else cell


def _front_rows(result: Result, chosen: Solution, costs: Costs | None) -> Rows:
    """Return the table of the Pareto front, with its main columns as numbers instead of text."""
    instance = result.stops
    if instance.model.objectives:
        return front_sheet_rows(result, chosen, costs)
    times = TimeCells(instance)
    wording = Wording(instance)
    distance_heading = wording.distance_heading
    # The column without a heading marks the cheapest plan, and is dropped.
    replaced_columns = "Vehicles", distance_heading, "Cost", "Longest day", ""
    header, *text_rows = trade_off_table(result.front, instance, costs)
    text_columns = [index for index, name in enumerate(header) if name not in replaced_columns]

    numeric_headings = "Vehicles", distance_heading, "Cost", times.duration_heading("Longest day")
    rows: Rows = [[*numeric_headings, *(header[index] for index in text_columns), "This workbook"]]
    for plan, texts in zip(result.front, text_rows, strict=True):
        cells = [
            plan.vehicles,
            round(wording.distance_value(plan.distance), 2),
            round(costs.of(plan) if costs else plan.cost, 2),
            times.duration(plan.longest_day),
            *(texts[index] for index in text_columns),
            "yes" if plan is chosen else None,
        ]
        rows.append(cells)
    return rows


def _route_rows(instance: BaseInstance, briefings: list[Briefing]) -> Rows:
    times = TimeCells(instance)
    wording = Wording(instance)
    duties = [briefing.duty for briefing in briefings]
    columns: dict[str, list[Any]] = {
        "Route": [briefing.number for briefing in briefings],
        "Vehicle": [briefing.name for briefing in briefings],
        "Stops": [briefing.stop_count for briefing in briefings],
        "Leave": [times.moment(briefing.departure) for briefing in briefings],
        "Return": [times.moment(duty.end) for duty in duties],
        times.duration_heading("Working time"): [
            times.duration(duty.working_day) for duty in duties
        ],
        times.duration_heading("Driving"): [times.duration(duty.driving) for duty in duties],
        wording.distance_heading: [
            round(wording.distance_value(duty.distance), 1) for duty in duties
        ],
        "Load": [briefing.peak_load for briefing in briefings],
        "Cost": [round(duty.cost, 2) for duty in duties],
        "Depot": [briefing.depot for briefing in briefings],
        "Be there": [times.moment(duty.begin) for duty in duties],
        times.duration_heading("Overtime"): [
            times.duration(briefing.overtime) or None for briefing in briefings
        ],
        "Late return": [briefing.late_return_risk for briefing in briefings],
        "Driver": [briefing.vehicle.driver for briefing in briefings],
    }
    return _rows_from_columns(columns)


def _rows_from_columns(columns: dict[str, list[Any]]) -> Rows:
    """Return the header row and the other rows of a table, without its empty columns."""
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return without_empty_columns([list(columns), *rows])
