"""A plan as a workbook: its timetable, the front, the routes, the unserved, and drivers' sheets."""

import io
import re
from datetime import datetime, timedelta
from typing import Any

from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.stops import Stops
from jaxvrp.report.addresses import Card, cards_of
from jaxvrp.report.briefing import Briefing
from jaxvrp.report.schedule import LAST_DATE, cell_time, schedule_rows, unserved_rows
from jaxvrp.report.trade_off import Costs, trade_off
from jaxvrp.report.wording import Wording
from jaxvrp.search.result import Result

NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
FORMATS = {timedelta: "[hh]:mm", datetime: "yyyy-mm-dd hh:mm", str: "@"}
WIDEST = 36  # characters; longer text wraps
Rows = list[list[Any]]


def as_xlsx(result: Result, plan: Solution, costs: Costs | None) -> bytes:
    import openpyxl  # slow to load

    stops, book, content = result.stops, openpyxl.Workbook(), io.BytesIO()
    cells, cards = _Cells(stops), cards_of(stops)
    briefings = [Briefing(stops, plan, route) for route in range(plan.vehicles)]
    book.remove(book.worksheets[0])
    for title, rows in {
        f"{plan.vehicles} vehicles": schedule_rows(stops, plan, native=True),
        "Front": _front(result, plan, costs, cells),
        "Routes": _routes(plan, briefings, cells),
        "Unserved": unserved_rows(stops, plan),
    }.items():
        _fill(book.create_sheet(title), rows)
    for number, own in enumerate(briefings, 1):
        hours = (cells.wording.moment(each) for each in (own.leaves, own.duty.end))
        about = [stops.name, f"Route {number}", own.vehicle, " to ".join(hours)]
        rows = _for_the_driver(own, cards, cells)
        _fill(book.create_sheet(f"Route {number}"), rows, ", ".join(filter(None, about)))
    book.save(content)
    return content.getvalue()


class _Cells:
    """Times to the minute, as a spreadsheet's own wherever their unit is known."""

    def __init__(self, stops: Stops) -> None:
        self.wording = Wording(stops)
        self.distance = self.wording.distance_heading

    def moment(self, time: float) -> Any:
        return cell_time(self.wording.clock, self.wording.to_the_minute(time), native=True)

    def span(self, time: float) -> Any:
        time, seconds = self.wording.to_the_minute(time), self.wording.seconds
        return timedelta(seconds=round(min(time * seconds, LAST_DATE))) if seconds else time

    def of_spans(self, heading: str) -> str:
        return f"{heading} (h:mm)" if self.wording.seconds else heading


def _front(result: Result, chosen: Solution, costs: Costs | None, cells: _Cells) -> Rows:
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


def _routes(plan: Solution, briefings: list[Briefing], cells: _Cells) -> Rows:
    spans = map(cells.of_spans, ("Working time", "Driving"))
    rows: Rows = [["Route", "Vehicle", "Stops", "Leave", "Return", *spans, cells.distance]]
    rows[0] += ["Load", "Cost"]
    for number, (duty, own) in enumerate(zip(plan.duties, briefings, strict=True), 1):
        times = [*map(cells.moment, (own.leaves, own.duty.end))]
        times += map(cells.span, (duty.working_day, duty.driving))
        totals = round(duty.distance, 1), own.load, round(duty.cost, 2)
        rows.append([number, own.vehicle, own.stops, *times, *totals])
    return rows


def _for_the_driver(briefing: Briefing, cards: list[Card], cells: _Cells) -> Rows:
    """Without the columns that would be empty."""
    heading = ["No.", "Name", "Address", "Phone", "Arrive", cells.of_spans("Wait"), "Leave"]
    rows: Rows = [[*heading, "Window", "Task", "Id", "Notes"]]
    for step in briefing.listed:
        card = Card(step.name, step.name, "", [], []) if step.row is None else cards[step.row]
        times = (
            cells.moment(step.arrival),
            cells.span(step.wait) or None,
            cells.moment(step.departure),
        )
        notes = "; ".join(map(": ".join, card.notes))
        rows.append([step.number, card.name, card.address, ", ".join(card.phones), *times])
        rows[-1] += [briefing.window(step), briefing.task(step)]
        rows[-1] += [card.id * (card.id != card.name), notes]
    used = (column for column in zip(*rows, strict=True) if set(column[1:]) - {None, ""})
    return list(map(list, zip(*used, strict=True)))


def _fill(sheet: Any, rows: Rows, title: str = "") -> None:
    """A table with a frozen heading and filters, which prints on one page's width."""
    from openpyxl.styles import Alignment, Border, Font, Side

    top, wrapped = 1 + bool(title), Alignment(wrap_text=True, vertical="top")
    ruled, bold = Border(bottom=Side("hair")), Font(bold=True)
    if title:
        _put(sheet.cell(1, 1), title).font = Font(bold=True, size=14)
    for column, values in enumerate(zip(*rows, strict=True), 1):
        for line, value in enumerate(values, top):
            cell = _put(sheet.cell(line, column), value)
            cell.alignment, cell.border = wrapped, ruled
        sheet.cell(top, column).font = bold
        longest = max(len(values[0]) + 2, *(len(str(value)) for value in values[:200]))
        sheet.column_dimensions[cell.column_letter].width = min(longest + 2, WIDEST)
    sheet.freeze_panes, sheet.print_title_rows = f"A{top + 1}", f"1:{top}"
    sheet.auto_filter.ref = f"A{top}:{cell.coordinate}"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    setup = sheet.page_setup
    setup.orientation, setup.fitToWidth, setup.fitToHeight = "landscape", 1, 0


def _put(cell: Any, value: Any) -> Any:
    if isinstance(value, str):
        cell.value = NOT_XML.sub(lambda found: ascii(found[0])[1:-1], value)
        cell.data_type = "s"  # never a formula
    else:
        cell.value = value
    cell.number_format = FORMATS.get(type(value), "General")
    return cell
