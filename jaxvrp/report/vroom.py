"""A plan in VROOM's output format: whole seconds and metres, and costs truncated as VROOM does.

As in VROOM, a *task* is a job or one end of a shipment. A *step* is a route's start, a task, a
break or the route's end. A *row* is a location's index in the instance, with depots first.
`legend.vroom` is set only if the instance itself was read from VROOM's JSON.
"""

import json
from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.units import unit_of
from jaxvrp.formats.vroom.keys import JsonObject
from jaxvrp.formats.vroom.plans import vroom_identifiers
from jaxvrp.problem.checker.roster import roster_indices
from jaxvrp.problem.checker.solution import Duty, Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.report.roads import RoadsByPath
from jaxvrp.report.steps import Step, path_of, steps_of
from jaxvrp.report.vroom_polyline import encode_polyline
from jaxvrp.report.vroom_violations import merged_by_cause, violations_of

SUCCESS = 0  # VROOM's status code
LOCATION_KEYS = "location", "location_index"
# The summary has the sum over all routes of each of these numbers and each of these vectors.
SUMMED_KEYS = "cost", "setup", "service", "duration", "waiting_time", "priority", "distance"
LOAD_KEYS = "delivery", "amount", "pickup"
TRUNCATION_TOLERANCE = 1e-6  # keeps a cost such as 2.9999999 from being truncated to 2
LOAD_DECIMALS = 6  # enough to hide the rounding errors in sums of loads


def require_no_reloads(instance: BaseInstance) -> None:
    """Raise InputError if a vehicle may reload, which VROOM's output cannot express."""
    if instance.model.reloading:
        raise InputError("VROOM's output has no step for a reload; export CSV or .sol")


def as_vroom(
    instance: BaseInstance, plan: Solution, solving_seconds: float, roads: RoadsByPath | None = None
) -> str:
    """Return a plan as VROOM's JSON. `solving_seconds` is how long the search took.

    Each route whose road is among `roads` gets a "geometry".
    """
    document = vroom_output(instance, plan, solving_seconds)
    if roads:
        for route_index, route in enumerate(document["routes"]):
            if road := roads.get(path_of(plan, route_index)):
                route["geometry"] = encode_polyline(road)
    return json.dumps(document) + "\n"


def vroom_output(instance: BaseInstance, plan: Solution, solving_seconds: float) -> JsonObject:
    """Return a plan as the objects of VROOM's output, without geometry."""
    require_no_reloads(instance)
    return _VroomWriter(instance, plan).document(solving_seconds)


class _VroomWriter:
    """Builds the records of VROOM's output for one plan."""

    def __init__(self, instance: BaseInstance, plan: Solution) -> None:
        self._instance = instance
        self._plan = plan
        # What the output repeats of the input: its ids, descriptions and locations.
        from_input = vroom_identifiers(instance)
        self._tasks = from_input["rows"]  # by row; a depot has a record too
        self._vehicles = from_input["vehicles"]
        self._load_dimensions = from_input["loads"]

        self._absent_keys: set[str] = set()  # the output leaves these out, as VROOM would
        if not self._load_dimensions:
            self._absent_keys |= {*LOAD_KEYS, "load"}
        if not from_input["distances"]:
            self._absent_keys.add("distance")

        clock = instance.legend.clock
        distance_unit = unit_of(instance.legend.distance_unit, "distance")
        self._seconds_per_unit = 1 if clock.kind == "number" else clock.unit
        self._metres_per_unit = distance_unit.in_base_units if distance_unit else 1

    def document(self, solving_seconds: float) -> JsonObject:
        """Return the whole output."""
        vehicle_indices = roster_indices(self._instance, self._plan)
        routes = [
            self._route(route_index, vehicle) for route_index, vehicle in enumerate(vehicle_indices)
        ]
        unassigned = []
        for row, reason in self._plan.unserved.items():
            task = select_keys(self._tasks[row], "id", "type", "description", *LOCATION_KEYS)
            unassigned.append(task | {"reason": reason})
        summary = self._summary(routes, solving_seconds)
        return {"code": SUCCESS, "summary": summary, "unassigned": unassigned, "routes": routes}

    def _summary(self, routes: list[JsonObject], solving_seconds: float) -> JsonObject:
        plan = self._plan
        violations = [violation for route in routes for violation in route["violations"]]
        of_whole_plan = [violation for violation in plan.faults if not violation.route]
        violations += [{"cause": violation.cause} for violation in of_whole_plan]
        summary: JsonObject = {
            "routes": len(routes),
            "unassigned": len(plan.unserved),
            "violations": merged_by_cause(violations),
        }
        for key in SUMMED_KEYS:
            summary[key] = sum(route.get(key, 0) for route in routes)
        for key in LOAD_KEYS:
            loads = (np.array(route.get(key, 0)) for route in routes)
            summary[key] = _amounts(sum(loads, np.zeros(self._load_dimensions)))
        solving_milliseconds = round(1000 * solving_seconds)
        summary["computing_times"] = {"loading": 0, "solving": solving_milliseconds, "routing": 0}
        return self._without_absent_keys(summary)

    def _route(self, route_index: int, vehicle_index: int) -> JsonObject:
        model = self._instance.model
        route_rows = self._plan.routes[route_index]
        if vehicle_index < len(self._vehicles):
            vehicle = self._vehicles[vehicle_index]
        else:  # an edited plan may use more vehicles than the fleet has
            vehicle = {"id": vehicle_index + 1, "breaks": []}

        steps = steps_of(self._instance, self._plan, route_index)
        step_records = self._step_records(steps, vehicle, route_rows)
        step_before_end = steps[-2]
        final_load = step_before_end.loads
        step_records[-1]["load"] = _amounts(final_load)  # VROOM does not unload at the end
        step_violations, route_violations = violations_of(
            self._instance, self._plan, route_index, steps, self._seconds_per_unit
        )
        for step_record, violations in zip(step_records, step_violations, strict=True):
            step_record["violations"] = violations

        # VROOM counts a shipment both as a delivery and as a pickup. `model.shipped` is positive at
        # its pickup and negative at its delivery.
        shipped = np.maximum(model.shipped[route_rows], 0).sum(axis=0)
        delivered = _amounts(np.add(steps[0].loads, shipped))
        record = {
            "vehicle": vehicle["id"],
            **select_keys(vehicle, "description"),
            "cost": self._cost(self._plan.duties[route_index], step_records),
            "setup": sum(step["setup"] for step in step_records),
            "service": sum(step["service"] for step in step_records),
            "waiting_time": sum(step["waiting_time"] for step in step_records),
            "duration": step_records[-1]["duration"],
            "distance": step_records[-1]["distance"],
            "priority": int(model.priority[route_rows].sum()),
            "delivery": delivered,
            "amount": delivered,
            "pickup": _amounts(np.add(final_load, shipped)),
            "violations": route_violations,
            "steps": list(map(self._without_absent_keys, step_records)),
        }
        return self._without_absent_keys(record)

    def _step_records(
        self, steps: list[Step], vehicle: JsonObject, route_rows: list[int]
    ) -> list[JsonObject]:
        """Return VROOM's steps, each with the travel time and the distance up to it."""
        breaks = iter(vehicle["breaks"])
        records = []
        driving = 0.0
        distance = 0.0
        for step in steps:
            driving += step.driving
            distance += step.distance
            task = next(breaks, {}) if step.action == "break" else self._task_at(step, route_rows)
            record = self._step_record(step, task, vehicle.get("type"))
            record["duration"] = round(driving * self._seconds_per_unit)
            record["distance"] = round(distance * self._metres_per_unit)
            records.append(record)
        return records

    def _task_at(self, step: Step, route_rows: list[int]) -> JsonObject:
        """Return the input's record of a step's task. A start or an end gets only its location."""
        # In a re-plan, a stop that was served may since have been removed from the instance.
        if step.serves_stop and step.removed_stop_id is not None:
            return {"type": "job", "description": step.removed_stop_id}
        if step.row is None:
            if not route_rows:
                return {}
            # An open start is at the first stop, and an open end at the last.
            row = route_rows[0] if step.action == "start" else route_rows[-1]
            return select_keys(self._tasks[row], *LOCATION_KEYS)
        task = self._tasks[step.row]
        if step.row < self._instance.depots:
            return select_keys(task, *LOCATION_KEYS)
        return task | {"job": task["id"]}  # VROOM repeats the id under this older key

    def _step_record(self, step: Step, task: JsonObject, vehicle_type: str | None) -> JsonObject:
        arrival = round(step.arrival * self._seconds_per_unit)
        start = round(step.start * self._seconds_per_unit)
        setup_and_service = round(step.entry.service_time * self._seconds_per_unit)
        service = setup_and_service
        # Only VROOM's own input tells the service apart from the setup.
        if self._instance.legend.vroom and "job" in task:
            service = task.get("service_per_type", {}).get(vehicle_type, task.get("service", 0))
        return {
            "type": task.get("type", step.action),
            **select_keys(task, "id", "job", "description", *LOCATION_KEYS),
            "arrival": arrival,
            "waiting_time": start - arrival,
            "setup": setup_and_service - service,
            "service": service,
            "load": _amounts(step.loads),
        }

    def _cost(self, duty: Duty, step_records: list[JsonObject]) -> int:
        """Return a route's cost as VROOM computes it.

        VROOM truncates the cost of tasks and the cost of travel separately. With time windows it
        prices whole seconds of travel, and rounds that cost instead.
        """
        fleet = self._instance.model.fleet
        if not self._instance.legend.vroom:
            return _truncated(duty.cost)
        type_index = duty.kind
        vehicle = fleet[type_index]
        task_seconds = sum(step["setup"] + step["service"] for step in step_records)
        task_cost = vehicle.service_cost * task_seconds
        travel_cost = duty.cost - task_cost
        has_windows = np.isfinite(self._instance.due).any() or any(
            vehicle_type.due is not None or vehicle_type.breaks for vehicle_type in fleet
        )
        if has_windows:
            part_of_a_second = duty.driving - _truncated(duty.driving)
            # Adding 0.5 turns the truncation below into rounding.
            travel_cost += 0.5 - vehicle.driving_cost * part_of_a_second
        return _truncated(task_cost) + _truncated(travel_cost)

    def _without_absent_keys(self, record: JsonObject) -> JsonObject:
        """Return a record without its loads or its distances, if the problem has none."""
        return {key: value for key, value in record.items() if key not in self._absent_keys}


def select_keys(record: JsonObject, *keys: str) -> JsonObject:
    """Return those of the keys that the record has, with their values."""
    return {key: record[key] for key in keys if key in record}


def _truncated(value: float) -> int:
    """Return the whole part of a number, allowing for a rounding error just below it."""
    return int(value + TRUNCATION_TOLERANCE)


def _amounts(values: Any) -> list[float]:
    """Return a load as a list, with whole amounts as ints."""
    rounded = np.round(values, LOAD_DECIMALS).tolist()
    return [int(amount) if float(amount).is_integer() else amount for amount in rounded]
