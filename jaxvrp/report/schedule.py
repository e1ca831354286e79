"""A plan's timetable in the user's ids and clock, as rows or as CSV."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from jaxvrp.problem.judge.roster import kind_names, own_names
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.clock import EPOCH, Clock
from jaxvrp.problem.model.stops import Stops
from jaxvrp.report.remarks import fault_in_words, left_out_of
from jaxvrp.report.steps import Step, steps_of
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


class _Columns:
    """Those of a schedule. They are only ever added at the end, since programs may count them."""

    def __init__(self, stops: Stops, plan: Solution, native: bool) -> None:
        self._stops = stops
        self._plan = plan
        self._native = native
        self._kinds = kind_names(stops, plan)
        self._names = own_names(stops, plan)
        self._wording = Wording(stops)
        model = stops.model
        self._leading = ["vehicle"] if stops.conventions.vehicle_column else []
        if model.pickup.any() or model.shipments:
            self._leading.append("pickup")
        self._leading += [f"{stops.load_name(load)} on board" for load in range(1, model.loads)]
        self._trailing = list(PLANNED)
        if model.shipments or any(kind.reloads or kind.breaks for kind in model.fleet):
            self._trailing += ["action", "breaks before"]
        if "vehicle" not in self._leading and model.fleet[0].name:
            self._trailing.append("vehicle")
        self._trailing += ["late"] if model.lateness else []
        self._trailing += ["driver"] if plan.names else []
        self._trailing += ["fault"] if plan.faults else []
        self._trailing += ["chance late", "arrives from", "arrives until"] if plan.risk else []

    def heading(self) -> list[str]:
        own = [*HEADING, *self._leading]
        users = [f"{n} (input)" if n.lower() in own else n for n in self._stops.legend.columns]
        taken = {name.lower() for name in own + users}
        return own + users + [f"{n} (plan)" if n in taken else n for n in self._trailing]

    def of_route(self, route: int) -> Iterator[list[Any]]:
        steps = steps_of(self._stops, self._plan, route)
        visits = [step for step in steps if step.row is not None]
        common = {"route": route + 1, "vehicle": self._kinds[route], "driver": self._names[route]}
        lines = zip(visits, self._breaks(steps), self._faults(route, steps, visits), strict=True)
        for place, (step, breaks, faults) in enumerate(lines):
            cells = common | {"stop": place, "breaks before": breaks, "fault": faults}
            yield self._row(cells | self._of_visit(step) | self._risk(step), step.row or 0)

    def of_unserved(self, row: int) -> list[Any]:
        return self._row({"id": self._stops.ids[row]}, row)

    def _row(self, cells: dict[str, Any], row: int) -> list[Any]:
        users = [column[row] for column in self._stops.legend.columns.values()]
        before, after = map(cells.get, [*HEADING, *self._leading]), map(cells.get, self._trailing)
        return [*before, *users, *after]

    def _of_visit(self, step: Step) -> dict[str, Any]:
        stops, model, visit = self._stops, self._stops.model, step.scheduled
        assert visit is not None and step.window is not None
        row, shipped = visit.stop, model.shipped[visit.stop, 0]
        times = visit.arrival, visit.start, visit.departure, *step.window
        named = zip(("arrival", "start", "departure", "ready", "due"), times, strict=True)
        further_loads = enumerate(step.loads[1:], 1)
        return {
            "id": stops.ids[row],
            **{name: cell_time(stops.legend.clock, float(t), self._native) for name, t in named},
            "wait": _short(visit.wait),
            "demand": _short(stops.demand[row] - min(shipped, 0)),
            "load": _short(visit.load),
            "distance": _short(visit.distance),
            "pickup": _short(model.pickup[row, 0] + max(shipped, 0)),
            **{f"{stops.load_name(load)} on board": _short(own) for load, own in further_loads},
            "planned arrival": self._to_the_minute(step.arrival),
            "planned wait": self._wording.span(step.wait),
            "planned start": self._to_the_minute(step.start),
            "planned departure": self._to_the_minute(step.departure),
            "action": step.action,
            "late": _short(step.late) or None,
        }

    def _risk(self, step: Step) -> dict[str, Any]:
        if not (self._plan.risk and step.number and step.row):
            return {}
        first, _, last = map(self._to_the_minute, self._plan.risk.arrivals[step.row])
        late = round(self._plan.risk.late[step.row], 3)
        return {"chance late": late, "arrives from": first, "arrives until": last}

    def _faults(self, route: int, steps: list[Step], visits: list[Step]) -> list[str]:
        """For each visit. Those of the whole route stand on its first line."""
        vehicle = self._stops.model.fleet[self._plan.duties[route].kind]
        places = {step.row: place for place, step in enumerate(visits)}
        cells: list[list[str]] = [[] for _ in visits]
        for fault in (each for each in self._plan.faults if each.route == route + 1):
            words = fault_in_words(self._stops, fault, steps, vehicle)
            cells[places.get(fault.stop, 0)].append(words)
        return list(map("; ".join, cells))

    def _breaks(self, steps: list[Step]) -> list[str]:
        """For each visit, those before it. The last also has any that end an open route."""
        cells: list[list[str]] = [[]]
        for step in steps:
            if step.action == "break":
                span = "-".join(map(self._wording.moment, (step.start, step.departure)))
                cells[-1].append(f"{step.name} {span}")
            elif step.row is not None:
                cells.append([])
        afterwards = cells.pop()
        cells[-1] += [f"then {each}" for each in afterwards]
        return list(map("; ".join, cells))

    def _to_the_minute(self, time: float) -> Any:
        wording = self._wording
        if wording.clock.kind == "time" and not self._native:
            return wording.moment(time)
        return cell_time(wording.clock, wording.to_the_minute(time), self._native)


def schedule_rows(stops: Stops, solution: Solution, native: bool = False) -> list[list[Any]]:
    """The heading, then a row for each visit. With `native`, times are a spreadsheet's own."""
    columns = _Columns(stops, solution, native)
    routes = range(solution.vehicles)
    return [columns.heading(), *(row for at in routes for row in columns.of_route(at))]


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
    rows: list[list[Any]] = [["id", "reason", *extra, "load", "window", "figures"]]
    for own in left_out_of(stops, solution):
        users = (cells[own.row] for cells in extra.values())
        rows.append([stops.ids[own.row], own.reason, *users, own.load, own.window, own.figures])
    return rows


def as_csv(stops: Stops, solution: Solution) -> bytes:
    """The unserved come last, with no route. Without a byte-order mark Excel garbles accents."""
    rows = schedule_rows(stops, solution)
    if stops.model.optional.any() or solution.unserved:
        columns = _Columns(stops, solution, False)
        rows = [[*rows[0], "unserved"], *([*row, None] for row in rows[1:])]
        rows += [[*columns.of_unserved(row), why] for row, why in solution.unserved.items()]
    return csv_text(rows).encode("utf-8-sig", "replace")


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
