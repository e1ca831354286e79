"""A plan's timetable in the user's ids and clock, as rows, CSV or xlsx."""

import io
import math
import re
from datetime import datetime, timedelta
from typing import Any

from jaxvrp.problem.clock import EPOCH, Clock
from jaxvrp.problem.solution import Solution, Visit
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
    clock, extra, own = stops.legend.clock, stops.legend.columns, [*HEADING, *_fleet_heading(stops)]
    rows: list[list[Any]] = [
        [*own, *(f"{name} (input)" if name.lower() in own else name for name in extra)]
    ]
    for route, visits in enumerate(solution.schedule, 1):
        for place, (visit, more) in enumerate(
            zip(visits, _fleet_cells(stops, solution, route - 1), strict=True)
        ):
            row = visit.stop
            times = visit.arrival, visit.start, visit.departure, *_window(stops, visit)
            arrival, *later = (_time(clock, float(each), native) for each in times)
            amounts = [_short(each) for each in (stops.demand[row], visit.load, visit.distance)]
            kept = [cells[row] for cells in extra.values()]
            rows.append(
                [
                    route,
                    place,
                    stops.ids[row],
                    arrival,
                    _short(visit.wait),
                    *later,
                    *amounts,
                    *more,
                    *kept,
                ]
            )
    return rows


def route_rows(stops: Stops, solution: Solution, native: bool = False) -> list[list[Any]]:
    """The heading, then each route's vehicle, working day and cost."""
    heading = [
        "route",
        "vehicle",
        "stops",
        "begin",
        "end",
        "working day",
        "driving",
        "distance",
        "cost",
    ]
    rows: list[list[Any]] = [heading]
    for number, (route, duty) in enumerate(zip(solution.routes, solution.duties, strict=True), 1):
        hours = (_time(stops.legend.clock, each, native) for each in (duty.begin, duty.end))
        totals = duty.working_day, duty.driving, duty.distance, duty.cost
        rows.append([number, duty.vehicle, len(route), *hours, *map(_short, totals)])
    return rows


def unserved_rows(stops: Stops, solution: Solution) -> list[list[Any]]:
    extra = stops.legend.columns
    rows = (
        [stops.ids[row], why, *(cells[row] for cells in extra.values())]
        for row, why in solution.unserved.items()
    )
    return [["id", "reason", *extra], *rows]


def as_csv(stops: Stops, solution: Solution) -> bytes:
    """The unserved come last, with no route. Without a byte-order mark Excel garbles accents."""
    rows = schedule_rows(stops, solution)
    if stops.rules and stops.rules.optional.any():
        rows = [[*row, "unserved" if row is rows[0] else None] for row in rows]
        for own_id, reason, *kept in unserved_rows(stops, solution)[1:]:
            rows.append(
                [None, None, own_id, *[None] * (len(rows[0]) - len(kept) - 4), *kept, reason]
            )
    return csv_text(rows).encode("utf-8-sig", "replace")


def as_xlsx(stops: Stops, solution: Solution) -> bytes:
    import openpyxl  # slow to load

    tables = {f"{solution.vehicles} vehicles": schedule_rows(stops, solution, native=True)}
    tables |= {"Routes": route_rows(stops, solution, native=True)} if stops.rules else {}
    tables |= {"Unserved": unserved_rows(stops, solution)} if solution.unserved else {}
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    workbook.remove(workbook.worksheets[0])
    for title, rows in tables.items():
        _fill(workbook.create_sheet(title), rows)
    workbook.save(content)
    return content.getvalue()


def _fill(sheet: Any, rows: list[list[Any]]) -> None:
    sheet.freeze_panes = "A2"
    for line, row in enumerate(rows, 1):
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


def _window(stops: Stops, visit: Visit) -> tuple[float, float]:
    """Of several, the one in which the service starts."""
    if not stops.rules:
        return stops.ready[visit.stop], stops.due[visit.stop]
    windows = stops.rules.windows[visit.stop]
    return min(windows, key=lambda window: max(window[0] - visit.start, visit.start - window[1]))


def _fleet_heading(stops: Stops) -> list[str]:
    if not (rules := stops.rules):
        return []
    loads = [f"{stops.load_name(load)} on board" for load in range(1, rules.delivery.shape[1])]
    return ["vehicle", *["pickup"] * bool(rules.pickup.any()), *loads]


def _fleet_cells(stops: Stops, solution: Solution, route: int) -> list[list[Any]]:
    """For each visit."""
    visits = solution.schedule[route]
    if not (rules := stops.rules):
        return [[]] * len(visits)
    on_board = rules.on_board(solution.routes[route], stops.depots)[
        int(visits[0].stop >= stops.depots) :, 1:
    ]
    loads, collects = [*on_board.tolist(), [0] * on_board.shape[1]], rules.pickup.any()
    return [
        [
            solution.duties[route].vehicle,
            *map(_short, [*rules.pickup[visit.stop, : int(collects)], *more]),
        ]
        for visit, more in zip(visits, loads, strict=False)
    ]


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
