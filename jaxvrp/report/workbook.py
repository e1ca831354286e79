"""A plan as a workbook: its timetable, the front, the routes, the unserved, and drivers' sheets."""

import io
import re
from typing import Any

from jaxvrp.formats.edited import record
from jaxvrp.formats.table.cells.values import readings
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.cards import cards_of
from jaxvrp.problem.model.stops import Stops
from jaxvrp.report.briefing import Briefing, briefings_of
from jaxvrp.report.remarks import assumptions, changes_in_words, remarks_on, restocking_in_words
from jaxvrp.report.schedule import record_cells, schedule_rows, unserved_rows
from jaxvrp.report.sheets import Cells, Rows, as_xml, fill, without_empty_columns
from jaxvrp.report.trade_off import Costs, trade_off
from jaxvrp.report.wording import chance
from jaxvrp.search.result import Result

LONGEST_TAB = 31  # characters
NOT_IN_A_TAB = re.compile(r"[][\\/*?:']")
PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,8})(\.\d{1,2})?")


def as_xlsx(result: Result, plan: Solution, costs: Costs | None) -> bytes:
    import openpyxl  # slow to load

    stops, book, content = result.stops, openpyxl.Workbook(), io.BytesIO()
    cells, cards = Cells(stops), cards_of(stops)
    briefings = briefings_of(stops, plan, cards)
    assumed = assumptions(plan)
    book.remove(book.worksheets[0])
    timetable = _with_numbers(schedule_rows(stops, plan, native=True), stops)
    visits = ((own, step) for own in briefings for step in own.steps if step.is_call)
    alerts = [_is_alarming(own.mark(step)) for own, step in visits]
    fill(book.create_sheet(f"{plan.vehicles} vehicles"), timetable, alerts=alerts, is_printed=False)
    fill(book.create_sheet("Front"), _front(result, plan, costs, cells), below=assumed)
    fill(
        book.create_sheet("Routes"), _routes(plan, briefings, cells), below=remarks_on(stops, plan)
    )
    unserved = _with_numbers(unserved_rows(stops, plan), stops)
    fill(book.create_sheet("Unserved"), without_empty_columns(unserved))
    if plan.changes is not None:
        changes = [["Vehicle", "Change"], *changes_in_words(stops, plan)]
        fill(book.create_sheet("Changes"), changes, below=restocking_in_words(stops, plan))
    for own in briefings:
        alerts = [_is_alarming(own.mark(step)) for step in own.listed]
        sheet = book.create_sheet(_tab(own.name, [*book.sheetnames, record.SHEET]))
        rows = _for_the_driver(own, cells)
        fill(sheet, rows, _title(stops, own), [own.totals, *assumed], alerts)
    hidden = book.create_sheet(record.SHEET)
    hidden.sheet_state = "hidden"
    for cell in record_cells(stops, plan):
        hidden.append([cell])
    book.save(content)
    return content.getvalue()


def _is_alarming(mark: str) -> bool:
    return mark not in ("", "done")


def _tab(name: str, taken: list[str]) -> str:
    tab = " ".join(NOT_IN_A_TAB.sub(" ", as_xml(name)).split())[:LONGEST_TAB]
    if tab and tab.lower() not in map(str.lower, [*taken, "History"]):  # Excel keeps that name
        return tab
    return f"{tab[: LONGEST_TAB - 7]} ({len(taken)})"


def _title(stops: Stops, briefing: Briefing) -> str:
    """An edited workbook is read by the route's number, with which this begins."""
    route = f"Route {briefing.number}"
    names = ", ".join(filter(None, dict.fromkeys([route, briefing.title, stops.name])))
    return "\n".join([f"{names}. {briefing.opening}", *briefing.alerts])


def _with_numbers(rows: Rows, stops: Stops) -> Rows:
    """The user's own columns of amounts can be added up. Ids and phones stay text."""
    columns = [list(column) for column in zip(*rows, strict=True)]
    for column in columns:
        role = stops.legend.roles.get(column[0].removesuffix(" (input)"), "")
        is_amount = role in ("demand", "pickup", "prize", "priority", "late_cost")
        if is_amount or (column[0] in stops.legend.columns and _holds_amounts(column)):
            column[1:] = map(_as_number, column[1:])
    return list(map(list, zip(*columns, strict=True)))


def _holds_amounts(column: list[Any]) -> bool:
    is_measured = re.search(r"\b(kg|t|lbs?|l|m3|weight|volume|price|value)\b", column[0].lower())
    return bool(is_measured) and all(PLAIN_NUMBER.fullmatch(cell) for cell in column[1:] if cell)


def _as_number(text: Any) -> Any:
    values = set(readings(text).values()) if isinstance(text, str) else set()
    return values.pop() if len(values) == 1 else text


def _front(result: Result, chosen: Solution, costs: Costs | None, cells: Cells) -> Rows:
    """The terminal's table, with figures that a spreadsheet can add up."""
    heading, *texts = trade_off(result.front, result.stops, costs)
    figures = ["Vehicles", cells.distance, "Cost", "Longest day", ""]
    words = [at for at, name in enumerate(heading) if name not in figures]
    rows: Rows = [[*figures[:3], cells.of_spans("Longest day"), *(heading[at] for at in words)]]
    rows[0].append("This workbook")
    for plan, own in zip(result.front, texts, strict=True):
        cost, day = costs.of(plan) if costs else plan.cost, cells.span(plan.longest_day)
        rows.append([plan.vehicles, round(plan.distance, 2), round(cost, 2), day])
        rows[-1] += [*(own[at] for at in words), "yes" if plan is chosen else None]
    return rows


def _routes(plan: Solution, briefings: list[Briefing], cells: Cells) -> Rows:
    spans = map(cells.of_spans, ("Working time", "Driving"))
    rows: Rows = [["Route", "Vehicle", "Stops", "Leave", "Return", *spans, cells.distance]]
    rows[0] += ["Load", "Cost", "Depot", "Be there", cells.of_spans("Overtime"), "Late return"]
    rows[0].append("Driver")
    for own in briefings:
        duty = own.duty
        times = [*map(cells.moment, (own.leaves, duty.end))]
        times += map(cells.span, (duty.working_day, duty.driving))
        totals = round(duty.distance, 1), own.load, round(duty.cost, 2)
        overtime = cells.span(own.vehicle.overtime(duty.working_day)) or None
        risk = chance(plan.risk.late_returns[own.number - 1]) if plan.risk else None
        start = own.depot, cells.moment(duty.begin)
        rows.append([own.number, own.name, own.stops, *times, *totals, *start, overtime, risk])
        rows[-1].append(own.vehicle.driver)
    return without_empty_columns(rows)


def _for_the_driver(briefing: Briefing, cells: Cells) -> Rows:
    heading = ["No.", "Name", "Address", "Phone", "Arrive", cells.of_spans("Wait"), "Leave"]
    rows: Rows = [[*heading, "Window", "Task", "Id", "Notes", "Mark", "Promise", "Chance late"]]
    for step in briefing.listed:
        card = briefing.card(step)
        leaves = None if step.action == "end" else cells.moment(step.departure)
        times = cells.moment(step.arrival), cells.span(step.wait) or None, leaves
        notes = "\n".join(map(": ".join, card.notes))
        name = card.name if card.name != card.id else ""
        rows.append([step.number, name, card.address, ", ".join(card.phones), *times])
        rows[-1] += [briefing.window(step), briefing.task(step), card.id, notes]
        rows[-1] += [briefing.mark(step), briefing.promise(step), briefing.risk(step)]
    if not any(row[0] and row[1] for row in rows[1:]):  # the stops have no names, so ids lead
        for row in rows:
            row[1], row[9] = row[9], None
    return without_empty_columns(rows)
