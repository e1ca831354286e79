"""A plan's timetable in the user's ids and clock, as rows, CSV or xlsx."""

import io
import math
import re
from datetime import datetime, timedelta
from typing import Any

from jaxvrp.problem.clock import EPOCH, Clock
from jaxvrp.problem.solution import Solution
from jaxvrp.problem.stops import Stops
from jaxvrp.tabular import csv_text

HEADING = (
    "route",
    "stop",
    "id",
    "arrival",
    "wait",
    "start",
    "departure",
    "ready",
    "due",
    "demand",
    "load",
    "distance",
)
NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
LAST_DATE = (datetime(9999, 1, 1) - EPOCH).total_seconds()


def schedule_rows(stops: Stops, solution: Solution, native: bool = False) -> list[list[Any]]:
    """The heading, then a row for each visit. With `native`, times are a spreadsheet's own."""
    clock, extra = stops.legend.clock, stops.legend.columns
    rows: list[list[Any]] = [
        [*HEADING, *(f"{name} (input)" if name.lower() in HEADING else name for name in extra)]
    ]
    for route, visits in enumerate(solution.schedule, 1):
        for place, visit in enumerate(visits):
            row = visit.stop
            times = visit.arrival, visit.start, visit.departure, stops.ready[row], stops.due[row]
            arrival, *later = (_time(clock, float(each), native) for each in times)
            amounts = [_short(each) for each in (stops.demand[row], visit.load, visit.distance)]
            kept = [cells[row] for cells in extra.values()]
            rows.append(
                [route, place, stops.ids[row], arrival, _short(visit.wait), *later, *amounts, *kept]
            )
    return rows


def as_csv(stops: Stops, solution: Solution) -> bytes:
    """With a byte-order mark, without which Excel garbles accents."""
    return csv_text(schedule_rows(stops, solution)).encode("utf-8-sig", "replace")


def as_xlsx(stops: Stops, solution: Solution) -> bytes:
    import openpyxl  # slow to load

    workbook = openpyxl.Workbook()
    sheet = workbook.worksheets[0]
    sheet.title, sheet.freeze_panes = f"{solution.vehicles} vehicles", "A2"
    for line, row in enumerate(schedule_rows(stops, solution, native=True), 1):
        for column, value in enumerate(row, 1):
            cell = sheet.cell(line, column)
            if isinstance(value, str):
                cell.value = NOT_XML.sub(lambda found: ascii(found[0])[1:-1], value)
                cell.data_type = "s"  # never a formula
            else:
                cell.value = value
            if line <= 50:
                width = sheet.column_dimensions[cell.column_letter]
                width.width = min(max(width.width, len(str(value)) + 2), 50)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _time(clock: Clock, time: float, native: bool) -> Any:
    if math.isinf(time):
        return None
    if clock.kind == "number":
        return _short(time)
    if not native or abs(time * clock.unit) > LAST_DATE:
        return clock.show(time)
    since = timedelta(seconds=round(time * clock.unit) + (clock.utc_offset or 0))
    return since if clock.kind == "time" else EPOCH + since


def _short(value: float) -> float:
    rounded = round(float(value), 9 if abs(value) < 0.01 else 3)
    return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded
