"""A plan's timetable with the user's ids and clock, as the rows of a table or as CSV.

A *step* is a route's start, a stop, a reload, a break or the route's end. The *record* is an exact
copy of the plan as JSON, from which later edits to an exported file are detected.

A *row* is a list of a table's cells, and the *header* is a table's first row. A location's index in
the instance is a `location` here, although `Step.row` and other modules call it a row.
"""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import chain, repeat
from typing import Any

from jaxvrp.formats.edited import record
from jaxvrp.problem.checker.logbook import total_load
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.problem.checker.roster import unique_vehicle_names, vehicle_type_names
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.clock import EPOCH, Clock
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.report.steps import Step, steps_of
from jaxvrp.report.unserved import unserved_stops
from jaxvrp.report.violations import describe_violation, violations_of_route
from jaxvrp.report.wording import Wording
from jaxvrp.tabular import csv_text

# Every schedule starts with these columns. Their times are those of `Solution.schedule`.
BASIC_COLUMNS = (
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
# These columns have rounded times from `Solution.timetable`, which leaves as late as it can.
PLANNED_COLUMNS = "planned arrival", "planned wait", "planned start", "planned departure"
ROUTE_COLUMNS = (
    "route",
    "vehicle",
    "stops",
    "begin",
    "end",
    "working day",
    "driving",
    "distance",
    "cost",
)
# A spreadsheet's dates end with the year 9999.
MAX_SPREADSHEET_SECONDS = (datetime(9999, 1, 1) - EPOCH).total_seconds()
SMALL_NUMBER = 0.01  # a cell with a smaller number gets more decimals
MAX_EXACT_INTEGER = 1e15  # a spreadsheet keeps 15 digits


def as_csv(instance: BaseInstance, plan: Solution) -> bytes:
    """Return a plan's schedule as CSV. The unserved stops come last, without a route."""
    lists_unserved = bool(instance.model.optional.any() or plan.unserved)
    table = _ScheduleTable(instance, plan, typed_times=False, lists_unserved=lists_unserved)
    header = table.header()
    rows = table.visit_rows() + [table.unserved_row(location) for location in plan.unserved]

    record_heading = record.COLUMN
    if record.COLUMN in map(str.lower, header):
        record_heading += " (plan)"
    record_column = chain(record_cells(instance, plan), repeat(None))
    lines: list[list[Any]] = [[*header, record_heading]]
    lines += [[*row, cell] for row, cell in zip(rows, record_column, strict=False)]
    # Without a byte-order mark, Excel garbles accents.
    return csv_text(lines).encode("utf-8-sig", "replace")


def schedule_rows(
    instance: BaseInstance, plan: Solution, typed_times: bool = False
) -> list[list[Any]]:
    """Return the header, and a row for each visit. `typed_times` is as for `time_cell`."""
    table = _ScheduleTable(instance, plan, typed_times)
    return [table.header(), *table.visit_rows()]


def route_rows(instance: BaseInstance, plan: Solution) -> list[list[Any]]:
    """Return the header, and a row for each route with its vehicle, working day and cost."""
    clock = instance.legend.clock
    has_drivers = _has_drivers(instance)
    rows: list[list[Any]] = [[*ROUTE_COLUMNS, "driver"] if has_drivers else [*ROUTE_COLUMNS]]
    for number, (route, duty) in enumerate(zip(plan.routes, plan.duties, strict=True), 1):
        cells = [
            number,
            duty.vehicle,
            sum(location >= instance.depots for location in route),  # without the reloads
            time_cell(clock, duty.begin, typed_times=False),
            time_cell(clock, duty.end, typed_times=False),
            _number_cell(duty.working_day),
            _number_cell(duty.driving),
            _number_cell(duty.distance),
            _number_cell(duty.cost),
        ]
        if has_drivers:
            vehicle_type = duty.kind
            cells.append(instance.model.fleet[vehicle_type].driver)
        rows.append(cells)
    return rows


def unserved_rows(instance: BaseInstance, plan: Solution) -> list[list[Any]]:
    """Return the header, and a row for each stop that the plan leaves out."""
    user_columns = instance.legend.columns
    rows: list[list[Any]] = [["id", "reason", *user_columns, "load", "window", "figures"]]
    for location, reason, load, window, figures in unserved_stops(instance, plan):
        user_cells = [column[location] for column in user_columns.values()]
        rows.append([instance.ids[location], reason, *user_cells, load, window, figures])
    return rows


def record_cells(instance: BaseInstance, plan: Solution) -> list[str]:
    """Return a plan's record: a cell for each line of its schedule, and one for the whole plan."""
    logbooks = Recorder(instance).logbooks(plan)
    shown_types = vehicle_type_names(instance, plan)
    return record.cells_of(logbooks, shown_types, plan.now, list(plan.objective_values))


def time_cell(clock: Clock, time: float, typed_times: bool) -> Any:
    """Return a time as a cell's value, or None if it is infinite.

    A bare number stays a number. A time of day or a timestamp becomes text, or with `typed_times`
    a timedelta or a datetime.
    """
    if math.isinf(time):
        return None
    if clock.kind == "number":
        return _number_cell(time)
    seconds = time * clock.unit
    if not typed_times or abs(seconds) > MAX_SPREADSHEET_SECONDS:
        return clock.show(time)
    elapsed = timedelta(seconds=round(seconds) + (clock.utc_offset or 0))
    return elapsed if clock.kind == "time" else EPOCH + elapsed


class _ScheduleTable:
    """The schedule of one plan: our leading columns, the user's columns, and our trailing ones.

    Programs may count the columns, so a new one is only ever added at the very end.
    """

    def __init__(
        self,
        instance: BaseInstance,
        plan: Solution,
        typed_times: bool,
        lists_unserved: bool = False,
    ) -> None:
        self._instance = instance
        self._plan = plan
        self._typed_times = typed_times
        self._wording = Wording(instance)
        self._type_names = vehicle_type_names(instance, plan)
        self._vehicle_names = unique_vehicle_names(instance, plan)
        self._further_load_columns = [
            f"{instance.load_name(dimension)} on board"
            for dimension in range(1, instance.model.loads)
        ]
        self._leading_columns = self._choose_leading_columns()
        self._trailing_columns = self._choose_trailing_columns(lists_unserved)

    def header(self) -> list[str]:
        """Return the names of the columns. Of two equal names, the later gets a suffix."""
        header = list(self._leading_columns)
        for name in self._instance.legend.columns:
            header.append(f"{name} (input)" if name.lower() in self._leading_columns else name)
        # Our column "unserved" keeps its name even if the user has a column of that name.
        taken = {name.lower() for name in header} - {"unserved"}
        for name in self._trailing_columns:
            header.append(f"{name} (plan)" if name in taken else name)
        return header

    def visit_rows(self) -> list[list[Any]]:
        """Return a row for each visit of each route."""
        return [
            row for route in range(self._plan.vehicles) for row in self._visit_rows_of_route(route)
        ]

    def unserved_row(self, location: int) -> list[Any]:
        """Return the table's row for a stop that is left out."""
        cells = {"id": self._instance.ids[location], "unserved": self._plan.unserved[location]}
        return self._in_column_order(cells, location)

    def _choose_leading_columns(self) -> list[str]:
        model = self._instance.model
        columns = list(BASIC_COLUMNS)
        if self._instance.conventions.vehicle_column:
            columns.append("vehicle")
        if model.pickup.any() or model.shipments:
            columns.append("pickup")
        return columns + self._further_load_columns

    def _choose_trailing_columns(self, lists_unserved: bool) -> list[str]:
        model = self._instance.model
        plan = self._plan
        columns = list(PLANNED_COLUMNS)
        if model.shipments or any(vehicle.reloads or vehicle.breaks for vehicle in model.fleet):
            columns += ["action", "breaks before"]
        has_named_types = bool(model.fleet[0].name)
        if has_named_types and "vehicle" not in self._leading_columns:
            columns.append("vehicle")
        if model.lateness:
            columns.append("late")
        if plan.names:
            columns.append("driver")
        if plan.faults:  # its violations
            columns.append("fault")
        if plan.risk:
            columns += ["chance late", "arrives from", "arrives until"]
        if lists_unserved:
            columns.append("unserved")
        # The column "driver" has two places, because no column of an existing export may move.
        if _has_drivers(self._instance) and "driver" not in columns:
            columns.append("driver")
        return columns

    def _vehicle_of(self, route: int) -> Vehicle:
        vehicle_type = self._plan.duties[route].kind
        return self._instance.model.fleet[vehicle_type]

    def _visit_rows_of_route(self, route: int) -> Iterator[list[Any]]:
        vehicle = self._vehicle_of(route)
        steps = steps_of(self._instance, self._plan, route)
        visits = [step for step in steps if step.is_visit]
        break_cells = self._break_cells(steps)
        violation_cells = self._violation_cells(route, steps, visits)
        for position, step in enumerate(visits):
            cells = {
                "route": route + 1,
                "stop": position,
                "vehicle": self._type_names[route],
                "driver": vehicle.driver or self._vehicle_names[route],
                "breaks before": break_cells[position],
                "fault": violation_cells[position],
                **self._visit_cells(step),
                **self._risk_cells(step),
            }
            yield self._in_column_order(cells, step.row)

    def _in_column_order(self, cells: dict[str, Any], location: int | None) -> list[Any]:
        """Return one row of the table: our `cells`, and the user's cells for this location."""
        user_columns = self._instance.legend.columns.values()
        return [
            *map(cells.get, self._leading_columns),
            *(None if location is None else column[location] for column in user_columns),
            *map(cells.get, self._trailing_columns),
        ]

    def _visit_cells(self, step: Step) -> dict[str, Any]:
        entry = step.entry  # it has the times of `Solution.timetable`
        scheduled = step.scheduled or entry  # it has those of `Solution.schedule`
        delivery, pickup = self._delivery_and_pickup(step)
        cells = {
            "id": step.removed_stop_id if step.row is None else self._instance.ids[step.row],
            "arrival": self._exact_time(scheduled.arrival),
            "wait": _number_cell(scheduled.wait),
            "start": self._exact_time(scheduled.start),
            "departure": self._exact_time(scheduled.departure),
            "demand": _number_cell(delivery),
            "load": _number_cell(step.loads[0]),
            "distance": _number_cell(entry.drive.distance),
            "pickup": _number_cell(pickup),
            "planned arrival": self._rounded_time(entry.arrival),
            "planned wait": self._wording.duration(entry.wait),
            "planned start": self._rounded_time(entry.start),
            "planned departure": self._rounded_time(entry.departure),
            "action": step.action,
            "late": _number_cell(step.lateness) or None,
        }
        if step.window:
            ready, due = step.window
            cells["ready"] = self._exact_time(ready)
            cells["due"] = self._exact_time(due)
        for column, load in zip(self._further_load_columns, step.loads[1:], strict=True):
            cells[column] = _number_cell(load)
        return cells

    def _delivery_and_pickup(self, step: Step) -> tuple[float, float]:
        """Return what is delivered and what is collected at a stop, in the first load dimension."""
        if step.row is not None:
            model = self._instance.model
            # This is positive at a shipment's pickup, and negative at its delivery.
            shipped = model.shipped.item(step.row, 0)
            delivery = model.delivery.item(step.row, 0) - min(shipped, 0)
            pickup = model.pickup.item(step.row, 0) + max(shipped, 0)
            return delivery, pickup
        if not step.serves_stop:
            return 0.0, 0.0
        # The stop was removed from the instance, so only its entry has the amounts.
        (delivery,) = total_load(step.entry.unloaded, dimensions=1)
        (pickup,) = total_load(step.entry.loaded, dimensions=1)
        return delivery, pickup

    def _risk_cells(self, step: Step) -> dict[str, Any]:
        risk = self._plan.risk
        if not (risk and step.serves_stop and step.row):
            return {}
        earliest, _, latest = risk.arrivals[step.row]  # the quantiles 5%, 50% and 95%
        return {
            "chance late": round(risk.late[step.row], 3),
            "arrives from": self._rounded_time(earliest),
            "arrives until": self._rounded_time(latest),
        }

    def _violation_cells(self, route: int, steps: list[Step], visits: list[Step]) -> list[str]:
        """Return each visit's violations. The first visit also gets route-wide violations."""
        if not visits:
            return []
        vehicle = self._vehicle_of(route)
        position_by_location: dict[int | None, int] = {
            step.row: position for position, step in enumerate(visits) if step.row is not None
        }
        texts: list[list[str]] = [[] for _ in visits]
        for violation in violations_of_route(self._plan, route):
            position = position_by_location.get(violation.stop, 0)
            texts[position].append(describe_violation(self._instance, violation, steps, vehicle))
        return list(map("; ".join, texts))

    def _break_cells(self, steps: list[Step]) -> list[str]:
        """Return a cell for each visit, with the breaks on the leg to it.

        The last cell also lists any breaks after the last stop of a route with an open end.
        """
        moment = self._wording.moment
        texts: list[list[str]] = []
        pending = []
        for step in steps:
            if step.action == "break":
                pending.append(f"{step.name} {moment(step.start)}-{moment(step.departure)}")
            elif step.is_visit:
                texts.append(pending)
                pending = []
        if texts:
            texts[-1] += [f"then {text}" for text in pending]
        return list(map("; ".join, texts))

    def _exact_time(self, time: float) -> Any:
        return time_cell(self._wording.clock, float(time), self._typed_times)

    def _rounded_time(self, time: float) -> Any:
        wording = self._wording
        if wording.clock.kind == "time" and not self._typed_times:
            return wording.moment(time)
        return time_cell(wording.clock, wording.rounded_time(time), self._typed_times)


def _has_drivers(instance: BaseInstance) -> bool:
    return any(vehicle.driver for vehicle in instance.model.fleet)


def _number_cell(value: float) -> float:
    """Return a number with three decimals, or nine if it is small. A whole one becomes an int."""
    rounded = round(float(value), 9 if abs(value) < SMALL_NUMBER else 3)
    return int(rounded) if rounded.is_integer() and abs(rounded) < MAX_EXACT_INTEGER else rounded
