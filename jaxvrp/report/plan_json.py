"""A plan as JSON for other programs, with the user's ids, names and clock.

`schemas/plan.schema.json` describes every key. A *row* is a location's index in the instance.
The *record* is an exact copy of the plan, from which a program's later edits are detected.
"""

import json
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from jaxvrp.formats.edited.json_plan import JsonRecord
from jaxvrp.formats.versions import PLAN_FORMAT
from jaxvrp.problem.checker.logbook import total_load
from jaxvrp.problem.checker.plan_costs import cost_terms_of
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.problem.checker.roster import unique_vehicle_names
from jaxvrp.problem.checker.solution import Change, Solution
from jaxvrp.problem.checker.violation import Violation
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.cards import customer_names
from jaxvrp.report.remarks import describe_change
from jaxvrp.report.roads import RoadsByPath
from jaxvrp.report.steps import Step, path_of, steps_of
from jaxvrp.report.unserved import unserved_stops
from jaxvrp.report.violations import describe_violation
from jaxvrp.report.wording import Wording

WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,14}")
DECIMALS = 9  # this hides the noise of floating point; the record is not rounded

JsonObject = dict[str, Any]


def plan_document(
    instance: BaseInstance, plan: Solution, roads: RoadsByPath | None = None
) -> dict[str, Any]:
    """Return a plan as plain values that JSON can hold. A number that is not finite is None.

    Args:
        instance: The instance that the plan is for, such as `Result.stops`.
        plan: The plan, which may be infeasible.
        roads: The roads that the routes follow. A route that is among them gets its geometry.
    """
    logbooks = Recorder(instance).logbooks(plan)
    record = JsonRecord(logbooks, plan.now, tuple(plan.objective_values))
    document = _json_safe(_PlanWriter(instance, plan, roads or {}).document(), DECIMALS)
    return document | {"record": _json_safe(record.as_json(), decimals=None)}


def as_plan_json(instance: BaseInstance, plan: Solution, roads: RoadsByPath | None = None) -> str:
    """Return the text of a .plan.json file. The record, which nobody edits, takes one line."""
    document = plan_document(instance, plan, roads)
    record = json.dumps(document.pop("record"), separators=(",", ":"))
    without_closing_brace = json.dumps(document, indent=1).removesuffix("\n}")
    return f'{without_closing_brace},\n "record": {record}\n}}\n'


def _json_safe(value: Any, decimals: int | None) -> Any:
    """Return a value with only JSON's types in it, and with its floats rounded to `decimals`."""
    if isinstance(value, Mapping):
        return {str(key): _json_safe(member, decimals) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_json_safe(item, decimals) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        # Adding 0.0 turns -0.0 into 0.0.
        return value if decimals is None else round(value, decimals) + 0.0
    return str(value) if isinstance(value, str) else value  # an enum becomes a plain string


class _PlanWriter:
    """The parts of one plan's document."""

    def __init__(self, instance: BaseInstance, plan: Solution, roads: RoadsByPath) -> None:
        self._instance = instance
        self._plan = plan
        self._roads = roads
        self._customer_names = customer_names(instance)
        self._vehicle_names = unique_vehicle_names(instance, plan)
        self._steps = [steps_of(instance, plan, route) for route in range(plan.vehicles)]

    def document(self) -> JsonObject:
        """Return the whole document, apart from the record."""
        plan = self._plan
        document = {
            "format": PLAN_FORMAT,
            "name": self._instance.name,
            "units": self._units(),
            "summary": self._summary(),
            "routes": list(map(self._route, range(plan.vehicles))),
            "unserved": self._unserved(),
            "violations": list(map(self._violation, plan.faults)),
        }
        if plan.now is not None:
            document["now"] = self._time(plan.now)
        if plan.changes is not None:
            document["changes"] = list(map(self._change, plan.changes))
        return document

    def _units(self) -> JsonObject:
        instance = self._instance
        legend = instance.legend
        words = legend.load_words or [""] * instance.model.loads
        return {
            "distance": legend.distance_unit or None,
            "duration": Wording(instance).time_unit_name or None,
            "currency": legend.currency or None,
            "clock": legend.clock.kind,
            "loads": [
                {"name": instance.load_name(dimension), "unit": word or None}
                for dimension, word in enumerate(words)
            ],
        }

    def _summary(self) -> JsonObject:
        plan = self._plan
        summary = {
            "feasible": not plan.faults,
            "vehicles": plan.vehicles,
            "served": sum(step.serves_stop for steps in self._steps for step in steps),
            "unserved": len(plan.unserved),
            "distance": plan.distance,
            "duration": math.fsum(duty.working_day for duty in plan.duties),
            "driving": math.fsum(duty.driving for duty in plan.duties),
            "cost": plan.cost,
            "cost_terms": cost_terms_of(self._instance, plan),
        }
        if plan.objective_values:
            summary["objectives"] = plan.objective_values
        if plan.risk:
            summary["expected_late_stops"] = plan.risk.late_stops
        return summary

    def _route(self, index: int) -> JsonObject:
        duty = self._plan.duties[index]
        vehicle = self._instance.model.fleet[duty.kind]
        steps = self._steps[index]
        route = {
            "route": index + 1,
            "vehicle": self._vehicle_names[index],
            "type": duty.vehicle or None,
            "driver": vehicle.driver or None,
            "capacity": list(vehicle.capacity),
            "served": sum(step.serves_stop for step in steps),
            "begin": self._time(duty.begin),
            "end": self._time(duty.end),
            "distance": duty.distance,
            "duration": duty.working_day,
            "driving": duty.driving,
            "cost": duty.cost,
            "steps": list(map(self._step, steps)),
        }
        if road := self._roads.get(path_of(self._plan, index)):
            route["geometry"] = {"type": "LineString", "coordinates": road}
        return route

    def _step(self, step: Step) -> JsonObject:
        entry = step.entry
        members: JsonObject = {"type": step.action}
        if step.row is not None:
            members |= self._location(step.row)
        else:  # a break, an open end, or a stop that has left the orders since it was served
            members["id"] = entry.stop and self._id(entry.stop)
            members["name"] = step.name or entry.customer or None
            members["position"] = self._position(entry.position)
        members |= {
            "arrival": self._time(step.arrival),
            "start": self._time(step.start),
            "departure": self._time(step.departure),
            "wait": entry.wait,
            "service": entry.service_time,
            "lateness": step.lateness,
            "distance": step.distance,
            "driving": step.driving,
            "load": step.loads,
        }
        if step.window:
            members["window"] = list(map(self._time, step.window))
        if step.serves_stop:
            members["delivery"], members["pickup"] = self._delivery_and_pickup(step)
        if self._plan.now is not None:
            members["begun"] = step.start < self._plan.now
        if self._plan.risk and step.row in self._plan.risk.late:
            members["chance_late"] = self._plan.risk.late[step.row]
        return members

    def _delivery_and_pickup(self, step: Step) -> tuple[list[float], list[float]]:
        model = self._instance.model
        if self._plan.logbooks or step.row is None:  # the orders may have changed since
            unloaded = total_load(step.entry.unloaded, model.loads)
            return list(unloaded), list(total_load(step.entry.loaded, model.loads))
        shipped = model.shipped[step.row]  # positive at a pickup, and negative at a delivery
        delivery = model.delivery[step.row] - np.minimum(shipped, 0)
        pickup = model.pickup[step.row] + np.maximum(shipped, 0)
        return delivery.tolist(), pickup.tolist()

    def _location(self, row: int) -> JsonObject:
        instance = self._instance
        coordinates = None
        if instance.coordinates is not None and instance.has_position(row):
            coordinates = instance.coordinates[row]
        columns = instance.legend.columns
        return {
            "id": instance.ids[row],
            "name": self._customer_names[row] or None,
            "position": self._position(coordinates),
            "columns": {heading: cells[row] for heading, cells in columns.items()},
        }

    def _position(self, coordinates: Iterable[float] | None) -> JsonObject | None:
        if coordinates is None:
            return None
        axes = ("longitude", "latitude") if self._instance.legend.geographic else ("x", "y")
        return dict(zip(axes, coordinates, strict=False))

    def _unserved(self) -> list[JsonObject]:
        return [
            self._location(stop.row) | {"reason": stop.reason, "details": stop.figures or None}
            for stop in unserved_stops(self._instance, self._plan)
        ]

    def _violation(self, violation: Violation) -> JsonObject:
        instance = self._instance
        vehicle_name = None
        message = str(violation)
        if violation.route is not None and violation.route <= self._plan.vehicles:
            index = violation.route - 1
            vehicle_name = self._vehicle_names[index]
            vehicle = instance.model.fleet[self._plan.duties[index].kind]
            if violation.without_subject != violation:
                predicate = describe_violation(instance, violation, self._steps[index], vehicle)
                message = f"{vehicle_name} {predicate}"
        is_at_stop = violation.stop is not None and 0 <= violation.stop < len(instance.ids)
        return {
            "cause": violation.cause,
            "message": message,
            "route": violation.route,
            "vehicle": vehicle_name,
            "id": instance.ids[violation.stop or 0] if is_at_stop else None,
            "amount": violation.amount,
        }

    def _change(self, change: Change) -> JsonObject:
        return {
            "vehicle": change.vehicle,
            "message": f"{change.vehicle} {describe_change(self._instance, self._plan, change)}",
            "added": [
                {"id": self._id(stop), "from": source} for stop, source in change.added.items()
            ],
            "removed": [
                {"id": self._id(stop), "to": target} for stop, target in change.removed.items()
            ],
            "reordered": change.reordered,
            "begin": None if change.leaves is None else self._time(change.leaves),
            "out_of_service": change.is_gone,
        }

    def _id(self, text: str) -> str | int:
        """Return an id as the instance has it, which may be a number."""
        row = self._instance.row_by_id.get(text)
        if row is not None:
            return self._instance.ids[row]
        # The stop has left the instance, and its id was kept as text. The other ids show its type.
        has_numbers = any(isinstance(stop, int) for stop in self._instance.ids)
        return int(text) if has_numbers and WHOLE_NUMBER.fullmatch(text) else text

    def _time(self, time: float) -> float | str | None:
        """Return a point in time as the input wrote its times, or None for an open end."""
        if not math.isfinite(time):
            return None
        clock = self._instance.legend.clock
        return time if clock.kind == "number" else clock.show(time)
