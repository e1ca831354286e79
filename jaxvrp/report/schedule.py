"""A plan's timetable in the user's ids and clock, as rows or as CSV."""

import math
from datetime import datetime, timedelta
from typing import Any

from jaxvrp.problem.clock import EPOCH, Clock
from jaxvrp.problem.solution import Solution
from jaxvrp.problem.stops import Stops
from jaxvrp.report.briefing import vehicle_name
from jaxvrp.report.timetable import lines_of, window_of
from jaxvrp.report.wording import Wording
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
PLANNED = "planned arrival", "planned wait", "planned start", "planned departure"
LAST_DATE = (datetime(9999, 1, 1) - EPOCH).total_seconds()


def schedule_rows(stops: Stops, solution: Solution, native: bool = False) -> list[list[Any]]:
    """The heading, then a row for each visit. With `native`, times are a spreadsheet's own.

    Columns are only ever added at the end, since programs may count them.
    """
    clock, extra, own = stops.legend.clock, stops.legend.columns, [*HEADING, *_fleet_heading(stops)]
    heading = [*own, *(f"{name} (input)" if name.lower() in own else name for name in extra)]
    taken, added = {name.lower() for name in heading}, _planned_heading(stops)
    rows: list[list[Any]] = [heading + [name + " (plan)" * (name in taken) for name in added]]
    for route, visits in enumerate(solution.schedule):
        fleet_cells = _fleet_cells(stops, solution, route)
        planned = _planned_cells(stops, solution, route, native)
        for place, visit in enumerate(visits):
            row = visit.stop
            times = visit.arrival, visit.start, visit.departure, *window_of(stops, row, visit.start)
            arrival, *later = (cell_time(clock, float(each), native) for each in times)
            shipped = min(stops.rules.shipped[row, 0], 0) if stops.rules else 0
            amounts = map(_short, (stops.demand[row] - shipped, visit.load, visit.distance))
            cells = [
                route + 1,
                place,
                stops.ids[row],
                arrival,
                _short(visit.wait),
                *later,
                *amounts,
            ]
            kept = [column[row] for column in extra.values()]
            rows.append([*cells, *fleet_cells[place], *kept, *planned[place][: len(added)]])
    return rows


def route_rows(stops: Stops, solution: Solution) -> list[list[Any]]:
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
        hours = (cell_time(stops.legend.clock, each, False) for each in (duty.begin, duty.end))
        totals = duty.working_day, duty.driving, duty.distance, duty.cost
        served = sum(row >= stops.depots for row in route)
        rows.append([number, duty.vehicle, served, *hours, *map(_short, totals)])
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
        before, after = len(HEADING) + len(_fleet_heading(stops)), len(_planned_heading(stops))
        for own_id, reason, *kept in unserved_rows(stops, solution)[1:]:
            rows.append(
                [None, None, own_id, *[None] * (before - 3), *kept, *[None] * after, reason]
            )
    return csv_text(rows).encode("utf-8-sig", "replace")


def _fleet_heading(stops: Stops) -> list[str]:
    if not (rules := stops.rules):
        return []
    loads = [f"{stops.load_name(load)} on board" for load in range(1, rules.delivery.shape[1])]
    return ["vehicle", *["pickup"] * bool(rules.pickup.any() or rules.shipments), *loads]


def _fleet_cells(stops: Stops, solution: Solution, route: int) -> list[list[Any]]:
    """For each visit."""
    visits = solution.schedule[route]
    if not (rules := stops.rules):
        return [[]] * len(visits)
    on_board = rules.on_board(solution.routes[route], stops.depots)[
        int(visits[0].stop >= stops.depots) :, 1:
    ]
    loads, vehicle = (
        [*on_board.tolist(), [0] * on_board.shape[1]],
        vehicle_name(stops, solution, route),
    )
    rows, shown = [visit.stop for visit in visits], int("pickup" in _fleet_heading(stops))
    collected = (rules.pickup[rows] + rules.shipped[rows].clip(0))[:, :shown].tolist()
    return [
        [vehicle, *map(_short, own + more)] for own, more in zip(collected, loads, strict=False)
    ]


def _planned_heading(stops: Stops) -> list[str]:
    rules = stops.rules
    eventful = rules and (rules.shipments or any(k.reloads or k.breaks for k in rules.fleet))
    return [*PLANNED, *["action", "breaks before"] * bool(eventful)]


def _planned_cells(stops: Stops, solution: Solution, route: int, native: bool) -> list[list[Any]]:
    """For each visit: its times to the minute, with the vehicle leaving as late as it can."""
    wording, cells, breaks = Wording(stops), list[list[Any]](), list[str]()

    def moment(time: float) -> Any:
        shown = cell_time(wording.clock, wording.to_the_minute(time), native)
        return wording.moment(time) if wording.clock.kind == "time" and not native else shown

    for line in lines_of(stops, solution, route):
        if line.action == "break":
            breaks.append(
                f"{line.name} {wording.moment(line.start)}-{wording.moment(line.departure)}"
            )
        elif line.row is not None:
            times = moment(line.arrival), wording.span(line.wait), moment(line.start)
            cells.append([*times, moment(line.departure), line.action, "; ".join(breaks)])
            breaks = []
    if breaks:  # on an open route
        cells[-1][-1] = "; ".join(filter(None, [cells[-1][-1], *(f"then {b}" for b in breaks)]))
    return cells


def cell_time(clock: Clock, time: float, native: bool) -> Any:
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
