"""A plan's violations as VROOM's output lists them: on the steps, the routes and the summary."""

from collections.abc import Iterable, Sequence

import numpy as np

from jaxvrp.formats.vroom.keys import Record
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.judge.violation import Violation
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.report.steps import Step

# A cause for which VROOM has no word keeps its own.
CAUSES = {
    "late": "delay",
    "break_late": "delay",
    "break_missing": "missing_break",
    "break_load": "max_load",
    "shipment": "precedence",
    "max_stops": "max_tasks",
    "max_driving": "max_travel_time",
}


def violations_of(
    stops: Stops, plan: Solution, route: int, steps: Sequence[Step], second: float
) -> tuple[list[list[Record]], list[Record]]:
    """Return the violations of each step, and of the route. A unit of time has so many seconds."""
    vehicle = stops.model.fleet[plan.duties[route].kind]
    of_steps: list[list[Record]] = [[] for _ in steps]
    of_route = []
    for fault in (fault for fault in plan.faults if fault.route == route + 1):
        violation: Record = {"cause": CAUSES.get(fault.cause, fault.cause)}
        if violation["cause"] == "delay":
            violation["duration"] = round(fault.amount * second)
        of_route.append(violation)
        for index in _steps_at_fault(fault, steps, vehicle):
            of_steps[index].append(violation)
    return list(map(merged, of_steps)), merged(of_route)


def merged(violations: Iterable[Record]) -> list[Record]:
    """Return one violation for each cause, with the sum of their durations."""
    by_cause: dict[str, Record] = {}
    for violation in violations:
        total = by_cause.setdefault(violation["cause"], {"cause": violation["cause"]})
        if "duration" in violation:
            total["duration"] = total.get("duration", 0) + violation["duration"]
    return list(by_cause.values())


def _steps_at_fault(fault: Violation, steps: Sequence[Step], vehicle: Vehicle) -> list[int]:
    if fault.cause == "load":
        # VROOM does not unload a vehicle at its end.
        loads = np.array([step.loads for step in [*steps[:-1], steps[-2]]])
        return np.flatnonzero((loads - vehicle.capacity > TOLERANCE).any(axis=1)).tolist()
    if fault.cause in ("max_driving", "max_distance"):
        parts = [step.driving if fault.cause == "max_driving" else step.distance for step in steps]
        return np.flatnonzero(np.cumsum(parts) > vehicle.limit(fault.cause) + TOLERANCE).tolist()
    if fault.cause == "max_stops":
        most = vehicle.limit("max_stops")
        return [index for index, step in enumerate(steps) if (step.number or 0) > most]
    if fault.cause in ("break_late", "break_load"):
        return [index for index, step in enumerate(steps) if _breaks_its_rule(fault, step, vehicle)]
    if fault.cause != "late" and fault.stop is None:
        return []
    at_the_place = [
        i for i, step in enumerate(steps) if step.row == fault.stop and step.action != "break"
    ]
    return at_the_place[-1:]


def _breaks_its_rule(fault: Violation, step: Step, vehicle: Vehicle) -> bool:
    rules = [rule for rule in vehicle.breaks if step.action == "break" and rule.name == step.name]
    if fault.cause == "break_late":
        lateness = (step.start - rule.windows[-1][1] for rule in rules)
        return any(abs(late - fault.amount) <= 4 * TOLERANCE for late in lateness)
    return any(
        rule.max_load and (np.subtract(step.loads, rule.max_load) > TOLERANCE).any()
        for rule in rules
    )
