"""A plan's timetable in the user's ids and clock, as rows or as CSV."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import chain, repeat
from typing import Any

from jaxvrp.formats.edited import record
from jaxvrp.problem.judge.logbook import total_load
from jaxvrp.problem.judge.recording import Recorder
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

    def __init__(
        self, stops: Stops, plan: Solution, native: bool, lists_unserved: bool = False
    ) -> None:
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
        self._trailing += ["unserved"] if lists_unserved else []
        has_drivers = any(vehicle.driver for vehicle in model.fleet)
        self._trailing += ["driver"] if has_drivers and not plan.names else []

    def heading(self) -> list[str]:
        own = [*HEADING, *self._leading]
        users = [f"{n} (input)" if n.lower() in own else n for n in self._stops.legend.columns]
        taken = {name.lower() for name in own + users}
        return (
            own
            + users
            + [
                f"{name} (plan)" if name in taken - {"unserved"} else name
                for name in self._trailing
            ]
        )

    def of_route(self, route: int) -> Iterator[list[Any]]:
        steps = steps_of(self._stops, self._plan, route)
        visits = [step for step in steps if step.is_call]
        common = {"route": route + 1, "vehicle": self._kinds[route], "driver": self.driver(route)}
        lines = zip(visits, self._breaks(steps), self._faults(route, steps, visits), strict=True)
        for place, (step, breaks, faults) in enumerate(lines):
            cells = common | {"stop": place, "breaks before": breaks, "fault": faults}
            yield self._row(cells | self._of_visit(step) | self._risk(step), step.row)

    def driver(self, route: int) -> str:
        """Return the name of a route's driver, or else that of its own vehicle."""
        return self._stops.model.fleet[self._plan.duties[route].kind].driver or self._names[route]

    def of_unserved(self, row: int) -> list[Any]:
        return self._row({"id": self._stops.ids[row], "unserved": self._plan.unserved[row]}, row)

    def _row(self, cells: dict[str, Any], row: int | None) -> list[Any]:
        users = [
            None if row is None else column[row] for column in self._stops.legend.columns.values()
        ]
        before, after = map(cells.get, [*HEADING, *self._leading]), map(cells.get, self._trailing)
        return [*before, *users, *after]

    def _of_visit(self, step: Step) -> dict[str, Any]:
        stops = self._stops
        scheduled = step.scheduled or step
        times = scheduled.arrival, scheduled.start, scheduled.departure, *(step.window or ())
        named = zip(("arrival", "start", "departure", "ready", "due"), times, strict=False)
        further_loads = enumerate(step.loads[1:], 1)
        delivery, pickup = self._amounts(step)
        return {
            "id": step.former_id if step.row is None else stops.ids[step.row],
            **{name: cell_time(stops.legend.clock, float(t), self._native) for name, t in named},
            "wait": _short(scheduled.wait),
            "demand": _short(delivery),
            "load": _short(step.loads[0]),
            "distance": _short(step.entry.drive.distance if step.entry else scheduled.distance),
            "pickup": _short(pickup),
            **{f"{stops.load_name(load)} on board": _short(own) for load, own in further_loads},
            "planned arrival": self._to_the_minute(step.arrival),
            "planned wait": self._wording.span(step.wait),
            "planned start": self._to_the_minute(step.start),
            "planned departure": self._to_the_minute(step.departure),
            "action": step.action,
            "late": _short(step.late) or None,
        }

    def _amounts(self, step: Step) -> tuple[float, float]:
        """Return what is delivered and what is collected at a stop, of the first kind of load."""
        if step.row is not None:
            model = self._stops.model
            shipped = model.shipped.item(step.row, 0)
            delivery = model.delivery.item(step.row, 0) - min(shipped, 0)
            return delivery, model.pickup.item(step.row, 0) + max(shipped, 0)
        if step.entry is None or not step.number:
            return 0.0, 0.0
        return total_load(step.entry.unloaded, 1)[0], total_load(step.entry.loaded, 1)[0]

    def _risk(self, step: Step) -> dict[str, Any]:
        if not (self._plan.risk and step.number and step.row):
            return {}
        first, _, last = map(self._to_the_minute, self._plan.risk.arrivals[step.row])
        late = round(self._plan.risk.late[step.row], 3)
        return {"chance late": late, "arrives from": first, "arrives until": last}

    def _faults(self, route: int, steps: list[Step], visits: list[Step]) -> list[str]:
        """For each visit. Those of the whole route stand on its first line."""
        vehicle = self._stops.model.fleet[self._plan.duties[route].kind]
        places = {step.row: place for place, step in enumerate(visits) if step.row is not None}
        cells: list[list[str]] = [[] for _ in visits]
        for fault in (each for each in self._plan.faults if visits and each.route == route + 1):
            words = fault_in_words(self._stops, fault, steps, vehicle)
            cells[0 if fault.stop is None else places.get(fault.stop, 0)].append(words)
        return list(map("; ".join, cells))

    def _breaks(self, steps: list[Step]) -> list[str]:
        """For each visit, those before it. The last also has any that end an open route."""
        cells: list[list[str]] = [[]]
        for step in steps:
            if step.action == "break":
                span = "-".join(map(self._wording.moment, (step.start, step.departure)))
                cells[-1].append(f"{step.name} {span}")
            elif step.is_call:
                cells.append([])
        afterwards = cells.pop()
        if cells:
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
    fleet = stops.model.fleet
    has_drivers = any(vehicle.driver for vehicle in fleet)
    heading += ["driver"] if has_drivers else []
    rows: list[list[Any]] = [heading]
    for number, (route, duty) in enumerate(zip(solution.routes, solution.duties, strict=True), 1):
        hours = (cell_time(stops.legend.clock, each, False) for each in (duty.begin, duty.end))
        totals = duty.working_day, duty.driving, duty.distance, duty.cost
        served = sum(row >= stops.depots for row in route)
        rows.append([number, duty.vehicle, served, *hours, *map(_short, totals)])
        rows[-1] += [fleet[duty.kind].driver] if has_drivers else []
    return rows


def unserved_rows(stops: Stops, solution: Solution) -> list[list[Any]]:
    extra = stops.legend.columns
    rows: list[list[Any]] = [["id", "reason", *extra, "load", "window", "figures"]]
    for own in left_out_of(stops, solution):
        users = (cells[own.row] for cells in extra.values())
        rows.append([stops.ids[own.row], own.reason, *users, own.load, own.window, own.figures])
    return rows


def record_cells(stops: Stops, plan: Solution) -> list[str]:
    """Return the exact copy of a plan: a cell for each line of its schedule, and a further one."""
    return record.cells_of(Recorder(stops).logbooks(plan), kind_names(stops, plan), plan.now)


def as_csv(stops: Stops, solution: Solution) -> bytes:
    """The unserved come last, with no route. Without a byte-order mark Excel garbles accents."""
    lists_unserved = bool(stops.model.optional.any() or solution.unserved)
    columns = _Columns(stops, solution, False, lists_unserved)
    heading = columns.heading()
    is_taken = record.COLUMN in map(str.lower, heading)
    rows = [row for route in range(solution.vehicles) for row in columns.of_route(route)]
    rows += map(columns.of_unserved, solution.unserved)
    cells = chain(record_cells(stops, solution), repeat(None))
    lines: list[list[Any]] = [[*heading, record.COLUMN + " (plan)" * is_taken]]
    lines += [[*row, cell] for row, cell in zip(rows, cells, strict=False)]
    return csv_text(lines).encode("utf-8-sig", "replace")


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
