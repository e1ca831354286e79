"""VROOM's plan mode: schedule the routes that a problem gives, and report the rules they break.

A *task* is a job or one end of a shipment. A *step* is a route's start, a task, a break or the
route's end. A *record* is an object of the output, in whole seconds and metres.
"""

import math
from collections.abc import Iterator

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.vroom.fleet import DEFAULT_COST_PER_HOUR, SECONDS_PER_HOUR
from jaxvrp.formats.vroom.keys import JsonObject
from jaxvrp.formats.vroom.plans import TASK_TYPES, vroom_identifiers
from jaxvrp.problem.model.instance import Instance
from jaxvrp.report.vroom import LOAD_KEYS, LOCATION_KEYS, SUCCESS, SUMMED_KEYS, select_keys
from jaxvrp.report.vroom_violations import merged_by_cause
from jaxvrp.service.vroom_given_routes import GivenRoute, GivenStep
from jaxvrp.service.vroom_reading import METRES_PER_KM
from jaxvrp.service.vroom_timetable import DECIMALS, choose_start_times


def evaluate_routes(instance: Instance, routes: list[GivenRoute], deadline: float) -> JsonObject:
    """Return VROOM's output for given routes. `deadline` is a time of `time.perf_counter`."""
    from_input = vroom_identifiers(instance)
    records = [_route_record(instance, route, deadline) for route in routes]
    visited_rows = {row for route in routes for row in route.path}
    unassigned = [
        select_keys(from_input["rows"][row], "id", "type", "description", *LOCATION_KEYS)
        | {"reason": "in no vehicle's steps"}
        for row in instance.customer_rows
        if row not in visited_rows
    ]
    summary: JsonObject = {"routes": len(records), "unassigned": len(unassigned)}
    summary["violations"] = _all_violations(records)
    for key in SUMMED_KEYS:
        summary[key] = sum(record[key] for record in records)
    for key in LOAD_KEYS:
        no_load = np.zeros(from_input["loads"], int)
        summary[key] = sum((np.array(record[key]) for record in records), no_load).tolist()

    absent_keys = [] if from_input["loads"] else [*LOAD_KEYS, "load"]
    if not from_input["distances"]:
        absent_keys.append("distance")
    step_records = [step for record in records for step in record["steps"]]
    for record in summary, *records, *step_records:
        for key in absent_keys:
            record.pop(key, None)
    return {"code": SUCCESS, "summary": summary, "unassigned": unassigned, "routes": records}


def _all_violations(records: list[JsonObject]) -> list[JsonObject]:
    return merged_by_cause(violation for record in records for violation in record["violations"])


def _route_record(instance: Instance, route: GivenRoute, deadline: float) -> JsonObject:
    vehicle = route.vehicle
    start_times = choose_start_times([step.timing for step in route.steps], deadline)
    if start_times is None:
        raise InputError(
            f"vehicle {vehicle['id']} cannot keep the service_at, service_after and "
            "service_before of its steps; leave more time between them"
        )
    records = [_describe_step(instance, route, step) for step in route.steps]
    _add_times(route.steps, start_times, records)
    delivered, picked_up = _add_loads(instance, route.steps, records)
    misordered_rows = _misordered_rows(instance, route.path)
    task_count = 0
    for step, record in zip(route.steps, records, strict=True):
        task_count += step.type in TASK_TYPES
        causes = list(_broken_limits(instance, vehicle, step, record, task_count))
        if step.row in misordered_rows:
            causes.append("precedence")
        record["violations"] = _window_violations(step, record)
        record["violations"] += [{"cause": cause} for cause in causes]

    violations = _all_violations(records)
    if sum(step.type == "break" for step in route.steps) < len(vehicle.get("breaks", [])):
        violations.append({"cause": "missing_break"})
    return {
        "vehicle": vehicle["id"],
        **select_keys(vehicle, "description"),
        "cost": _route_cost(route, records[-1]),
        "setup": sum(step.setup for step in route.steps),
        "service": sum(step.service for step in route.steps),
        "waiting_time": sum(record["waiting_time"] for record in records),
        **select_keys(records[-1], "duration", "distance"),
        "priority": sum(step.record.get("priority", 0) for step in route.steps),
        "delivery": delivered,
        "amount": delivered,
        "pickup": picked_up,
        "violations": violations,
        "steps": records,
    }


def _describe_step(instance: Instance, route: GivenRoute, step: GivenStep) -> JsonObject:
    """Return the part of a step's record that repeats the input."""
    record = {"type": step.type, **select_keys(step.record, "id", "description")}
    if step.type in TASK_TYPES:
        record["job"] = record["id"]  # VROOM repeats the id under this older key
    # An open start is at the first stop, and an open end at the last.
    row = {"start": route.path[0], "end": route.path[-1]}.get(step.type, step.row)
    if row is not None:
        record |= select_keys(vroom_identifiers(instance)["rows"][row], *LOCATION_KEYS)
    return record | {"setup": step.setup, "service": step.service}


def _add_times(steps: list[GivenStep], start_times: list[float], records: list[JsonObject]) -> None:
    """Add the arrival, the waiting time, and the travel time and distance so far, to each record.

    Before a break, the vehicle drives as much of its next leg as there is time for.
    """
    departure = start_times[0]
    duration = 0
    completed_distance = 0  # of the legs that are complete
    driven_on_leg = 0.0
    for index, (step, start, record) in enumerate(zip(steps, start_times, records, strict=True)):
        leg_end = next(later for later in steps[index:] if later.type != "break")
        travel = min(leg_end.travel - driven_on_leg, start - departure)
        arrival = math.floor(round(departure + travel, DECIMALS))
        duration += arrival - math.floor(departure)
        if step.type == "break":
            driven_on_leg += travel
            share_of_leg = driven_on_leg / leg_end.travel if leg_end.travel else 0
            distance = completed_distance + round(share_of_leg * leg_end.distance)
        else:
            driven_on_leg = 0.0
            completed_distance += step.distance
            distance = completed_distance
        record["arrival"] = arrival
        record["waiting_time"] = math.floor(start) - arrival
        record["duration"] = duration
        record["distance"] = distance
        departure = round(start + step.setup + step.service, DECIMALS)


def _add_loads(
    instance: Instance, steps: list[GivenStep], records: list[JsonObject]
) -> tuple[list[int], list[int]]:
    """Add the load after each step to its record. Return the totals delivered and picked up."""
    shape = len(steps), vroom_identifiers(instance)["loads"]
    delivered = np.zeros(shape, int)
    picked_up = np.zeros(shape, int)
    for index, step in enumerate(steps):
        if step.type == "job":
            delivered[index] = step.record.get("delivery") or 0
            picked_up[index] = step.record.get("pickup") or 0
        elif step.type == "pickup":
            picked_up[index] = step.record.get("amount") or 0
        elif step.type == "delivery":
            delivered[index] = step.record.get("amount") or 0
    is_job = [step.type == "job" for step in steps]
    loads = delivered[is_job].sum(axis=0) + np.cumsum(picked_up - delivered, axis=0)
    for record, load in zip(records, loads.tolist(), strict=True):
        record["load"] = load
    return delivered.sum(axis=0).tolist(), picked_up.sum(axis=0).tolist()


def _misordered_rows(instance: Instance, path: tuple[int, ...]) -> set[int]:
    """Return both rows of each shipment that this path does not pick up and then deliver."""
    position = {row: index for index, row in enumerate(path)}
    rows = set()
    for pickup, delivery, _ in instance.model.shipments:
        if position.get(pickup, math.inf) > position.get(delivery, -math.inf):
            rows |= {pickup, delivery}
    return rows


def _window_violations(step: GivenStep, record: JsonObject) -> list[JsonObject]:
    """Return the lead time or the delay against the nearest window, if the step is in none."""
    start = record["arrival"] + record["waiting_time"]
    offsets = [start - min(max(start, opening), closing) for opening, closing in step.windows]
    offset = min(offsets, key=abs)
    if not offset:
        return []
    return [{"cause": "delay" if offset > 0 else "lead_time", "duration": abs(offset)}]


def _broken_limits(
    instance: Instance, vehicle: JsonObject, step: GivenStep, record: JsonObject, task_count: int
) -> Iterator[str]:
    """Yield the cause of each violation at a step, apart from its windows and its order."""
    if _exceeds(record["load"], vehicle.get("capacity")):
        yield "load"
    if _exceeds(record["load"], step.record.get("max_load")):
        yield "max_load"
    if not set(step.record.get("skills", [])) <= set(vehicle.get("skills", [])):
        yield "skills"
    if step.type in TASK_TYPES and task_count > vehicle.get("max_tasks", math.inf):
        yield "max_tasks"
    if record["duration"] > vehicle.get("max_travel_time", math.inf):
        yield "max_travel_time"
    has_distances = vroom_identifiers(instance)["distances"]
    if has_distances and record["distance"] > vehicle.get("max_distance", math.inf):
        yield "max_distance"


def _exceeds(load: list[int], limits: list[int] | None) -> bool:
    return any(amount > limit for amount, limit in zip(load, limits or [], strict=False))


def _route_cost(route: GivenRoute, end_record: JsonObject) -> int:
    """Return the cost of a route. VROOM rounds the cost of travel, and truncates that of tasks."""
    costs = route.vehicle.get("costs", {})
    if route.vehicle_type.tolls is None:
        hours = end_record["duration"] / SECONDS_PER_HOUR
        kilometres = end_record["distance"] / METRES_PER_KM
        time_cost = hours * costs.get("per_hour", DEFAULT_COST_PER_HOUR)
        travel_cost = math.floor(time_cost + kilometres * costs.get("per_km", 0) + 0.5)
    else:
        travel_cost = sum(step.toll for step in route.steps)
    task_seconds = sum(step.setup + step.service for step in route.steps)
    task_cost = task_seconds * costs.get("per_task_hour", 0) // SECONDS_PER_HOUR
    return costs.get("fixed", 0) + travel_cost + task_cost
