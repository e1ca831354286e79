"""A plan's violations as VROOM's output lists them: on the steps, the routes and the summary.

A *step* is a route's start, a stop, a break or the route's end.
"""

from collections.abc import Iterable

import numpy as np

from jaxvrp.formats.vroom.keys import JsonObject
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.checker.violation import Cause, Violation
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.spans import last_closing
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.report.steps import Step
from jaxvrp.report.violations import MATCH_TOLERANCE, steps_at, violations_of_route

# VROOM's names for our causes. Any other cause is written under our name.
VROOM_CAUSES = {
    Cause.LATE: "delay",
    Cause.BREAK_LATE: "delay",
    Cause.BREAK_MISSING: "missing_break",
    Cause.BREAK_LOAD: "max_load",
    Cause.SHIPMENT: "precedence",
    Cause.MAX_STOPS: "max_tasks",
    Cause.MAX_DRIVING: "max_travel_time",
}


def violations_of(
    instance: BaseInstance, plan: Solution, route: int, steps: list[Step], seconds_per_unit: float
) -> tuple[list[list[JsonObject]], list[JsonObject]]:
    """Return the violations of each of a route's steps, and those of the whole route."""
    vehicle_type = plan.duties[route].kind
    vehicle = instance.model.fleet[vehicle_type]
    step_records: list[list[JsonObject]] = [[] for _ in steps]
    route_records = []
    for violation in violations_of_route(plan, route):
        record: JsonObject = {"cause": VROOM_CAUSES.get(violation.cause, violation.cause)}
        if record["cause"] == "delay":
            record["duration"] = round(violation.amount * seconds_per_unit)
        route_records.append(record)
        for index in _violating_steps(violation, steps, vehicle):
            step_records[index].append(record)
    return list(map(merged_by_cause, step_records)), merged_by_cause(route_records)


def merged_by_cause(records: Iterable[JsonObject]) -> list[JsonObject]:
    """Return one record for each cause. If its records have durations, they are added up."""
    by_cause: dict[str, JsonObject] = {}
    for record in records:
        total = by_cause.setdefault(record["cause"], {"cause": record["cause"]})
        if "duration" in record:
            total["duration"] = total.get("duration", 0) + record["duration"]
    return list(by_cause.values())


def _violating_steps(violation: Violation, steps: list[Step], vehicle: Vehicle) -> list[int]:
    """Return the indices of the steps on which VROOM would report a violation."""
    cause = violation.cause
    # `vehicle.most(total)` is the vehicle's limit on that total, or inf.
    is_violating: Iterable[bool]
    if cause == Cause.LOAD:
        loads = np.array([step.loads for step in steps])
        loads[-1] = loads[-2]  # VROOM does not unload a vehicle at its end
        is_violating = (loads - vehicle.capacity > TOLERANCE).any(axis=1)
    elif cause == Cause.MAX_DRIVING:
        driving = np.cumsum([step.driving for step in steps])
        is_violating = driving > vehicle.most("driving") + TOLERANCE
    elif cause == Cause.MAX_DISTANCE:
        distance = np.cumsum([step.distance for step in steps])
        is_violating = distance > vehicle.most("distance") + TOLERANCE
    elif cause == Cause.MAX_STOPS:
        # Only the steps that serve a stop have a number, which counts from 1.
        is_violating = [(step.number or 0) > vehicle.most("stops") for step in steps]
    elif cause == Cause.BREAK_LATE:
        is_violating = [_is_break_late_by(step, vehicle, violation.amount) for step in steps]
    elif cause == Cause.BREAK_LOAD:
        is_violating = [_is_break_overloaded(step, vehicle) for step in steps]
    elif cause == Cause.LATE or violation.stop is not None:
        # A depot has two steps, the start and the end. Only the last one gets the violation.
        return steps_at(steps, violation.stop)[-1:]
    else:
        return []  # the violation belongs only to the whole route
    return [index for index, violates in enumerate(is_violating) if violates]


def _is_break_late_by(step: Step, vehicle: Vehicle, lateness: float) -> bool:
    """Return whether a step is a break that starts just this long after its last window."""
    dues = [last_closing(rule.windows) for rule in _break_rules(step, vehicle)]
    return any(abs(step.start - due - lateness) <= MATCH_TOLERANCE for due in dues)


def _is_break_overloaded(step: Step, vehicle: Vehicle) -> bool:
    max_loads = [rule.max_load for rule in _break_rules(step, vehicle) if rule.max_load]
    return any((np.subtract(step.loads, max_load) > TOLERANCE).any() for max_load in max_loads)


def _break_rules(step: Step, vehicle: Vehicle) -> list[Break]:
    """Return the vehicle's break rules that have this step's name. Several may share it."""
    if step.action != "break":
        return []
    return [rule for rule in vehicle.breaks if rule.name == step.name]
