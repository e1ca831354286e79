"""A plan as a workbook: its timetable, the Pareto front, the routes, and a sheet for each driver.

A *briefing* has the texts for one driver's sheet. A *step* is a route's start, a stop, a reload, a
break or the route's end. A *card* holds a stop's contact details, and a *duty* a route's times and
totals. The instance's *legend* describes the columns of the user's table.
"""

import io
import itertools
import re
from typing import Any

from jaxvrp.formats.edited import record
from jaxvrp.formats.table.cells.values import numeric_readings
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.report.briefing import Briefing, briefings_of, violations_in_words
from jaxvrp.report.front_file import front_sheet_rows
from jaxvrp.report.remarks import (
    changes_in_words,
    describe_delays,
    remarks_on,
    restocking_in_words,
)
from jaxvrp.report.schedule import record_cells, schedule_rows, unserved_rows
from jaxvrp.report.sheets import Rows, TimeCells, without_empty_columns, write_table, xml_safe
from jaxvrp.report.steps import Step
from jaxvrp.report.trade_off import Costs, trade_off_table
from jaxvrp.report.wording import Wording
from jaxvrp.search.result import Result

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
    import openpyxl  # slow to load

    instance = result.stops
    briefings = briefings_of(instance, plan)
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])  # a new workbook comes with an empty sheet

    _add_timetable(book, instance, plan, briefings)
    front = _front_rows(result, plan, costs)
    write_table(book.create_sheet("Front"), front, footnotes=describe_delays(plan))
    routes = _route_rows(instance, briefings)
    remarks = violations_in_words(instance, plan) + remarks_on(instance, plan)
    write_table(book.create_sheet("Routes"), routes, footnotes=remarks)
    unserved = _with_amounts_as_numbers(unserved_rows(instance, plan), instance)
    write_table(book.create_sheet("Unserved"), without_empty_columns(unserved))
    if plan.changes is not None:  # it is a re-plan
        changes = [["Vehicle", "Change"], *changes_in_words(instance, plan)]
        footnotes = restocking_in_words(instance, plan)
        write_table(book.create_sheet("Changes"), changes, footnotes=footnotes)
    for briefing in briefings:
        _add_driver_sheet(book, instance, plan, briefing)
    _add_record(book, instance, plan)

    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _add_timetable(
    book: Any, instance: BaseInstance, plan: Solution, briefings: list[Briefing]
) -> None:
    rows = _with_amounts_as_numbers(schedule_rows(instance, plan, typed_times=True), instance)
    alerts = [
        _needs_attention(briefing, step)
        for briefing in briefings
        for step in briefing.steps
        if step.is_visit
    ]
    sheet = book.create_sheet(f"{plan.vehicles} vehicles")
    write_table(sheet, rows, alerts=alerts, fits_page=False)


def _add_driver_sheet(
    book: Any, instance: BaseInstance, plan: Solution, briefing: Briefing
) -> None:
    name = _unique_sheet_name(briefing.name, [*book.sheetnames, record.SHEET])
    write_table(
        book.create_sheet(name),
        _driver_rows(instance, briefing),
        title=_driver_title(instance, briefing),
        footnotes=[briefing.totals, *describe_delays(plan)],
        alerts=[_needs_attention(briefing, step) for step in briefing.listed_steps],
    )


def _add_record(book: Any, instance: BaseInstance, plan: Solution) -> None:
    """Add the hidden, exact copy of the plan, from which later edits are detected."""
    sheet = book.create_sheet(record.SHEET)
    sheet.sheet_state = "hidden"
    for cell in record_cells(instance, plan):
        sheet.append([cell])


def _needs_attention(briefing: Briefing, step: Step) -> bool:
    return briefing.status(step) not in ("", "done")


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


def _driver_title(instance: BaseInstance, briefing: Briefing) -> str:
    # The route's number must come first: the reader of edited workbooks looks for it there.
    distinct_names = dict.fromkeys([f"Route {briefing.number}", briefing.title, instance.name])
    first_line = f"{', '.join(filter(None, distinct_names))}. {briefing.start_instruction}"
    return "\n".join([first_line, *briefing.alerts])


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
    distance_heading = Wording(instance).distance_heading
    # The column without a heading marks the cheapest plan, and is dropped.
    replaced_columns = "Vehicles", distance_heading, "Cost", "Longest day", ""
    header, *text_rows = trade_off_table(result.front, instance, costs)
    text_columns = [index for index, name in enumerate(header) if name not in replaced_columns]

    numeric_headings = "Vehicles", distance_heading, "Cost", times.duration_heading("Longest day")
    rows: Rows = [[*numeric_headings, *(header[index] for index in text_columns), "This workbook"]]
    for plan, texts in zip(result.front, text_rows, strict=True):
        cells = [
            plan.vehicles,
            round(plan.distance, 2),
            round(costs.of(plan) if costs else plan.cost, 2),
            times.duration(plan.longest_day),
            *(texts[index] for index in text_columns),
            "yes" if plan is chosen else None,
        ]
        rows.append(cells)
    return rows


def _route_rows(instance: BaseInstance, briefings: list[Briefing]) -> Rows:
    times = TimeCells(instance)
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
        Wording(instance).distance_heading: [round(duty.distance, 1) for duty in duties],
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


def _driver_rows(instance: BaseInstance, briefing: Briefing) -> Rows:
    times = TimeCells(instance)
    steps = briefing.listed_steps
    cards = list(map(briefing.card, steps))
    names = [card.name if card.name != card.id else "" for card in cards]
    ids = [card.id for card in cards]
    has_names = any(step.serves_stop and name for step, name in zip(steps, names, strict=True))
    # The ids are second in the table if the stops have no names, and otherwise near its end.
    label_column = {"Name": names} if has_names else {"Id": ids}
    id_column = {"Id": ids} if has_names else {}
    columns: dict[str, list[Any]] = {
        "No.": [step.number for step in steps],
        **label_column,
        "Address": [card.address for card in cards],
        "Phone": [", ".join(card.phones) for card in cards],
        "Arrive": [times.moment(step.arrival) for step in steps],
        times.duration_heading("Wait"): [times.duration(step.entry.wait) or None for step in steps],
        "Leave": [None if step.action == "end" else times.moment(step.departure) for step in steps],
        "Window": list(map(briefing.window, steps)),
        "Task": list(map(briefing.task, steps)),
        **id_column,
        "Notes": ["\n".join(f"{label}: {text}" for label, text in card.notes) for card in cards],
        "Mark": list(map(briefing.status, steps)),
        "Promise": list(map(briefing.arrival_span, steps)),
        "Chance late": list(map(briefing.late_risk, steps)),
    }
    return _rows_from_columns(columns)


def _rows_from_columns(columns: dict[str, list[Any]]) -> Rows:
    """Return the header row and the other rows of a table, without its empty columns."""
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return without_empty_columns([list(columns), *rows])
