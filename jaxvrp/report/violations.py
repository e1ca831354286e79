"""A route's violations in a planner's words: with the stops' ids, and times to the minute.

A violation has only a `stop`, which is a *row* or index into the instance's locations, and an
`amount` by which the rule is broken. To find out when it occurs, those are matched against the
route's *steps*: its start, stops, reloads, breaks and end.
"""

import numpy as np

from jaxvrp.errors import printable
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.checker.violation import Cause, Violation
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.spans import last_closing
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.report.steps import Step
from jaxvrp.report.wording import Wording, fixed_point_text

# A violation's amount and a step's time may each be off by the checker's tolerance, so matching
# them takes a wider one.
MATCH_TOLERANCE = 4 * TOLERANCE


def violations_of_route(plan: Solution, route: int) -> list[Violation]:
    """Return the violations of the route with this index."""
    route_number = route + 1  # violations number the routes from 1
    return [violation for violation in plan.faults if violation.route == route_number]


def steps_at(steps: list[Step], row: int | None) -> list[int]:
    """Return the indices of the steps at a row. Open ends have the row None."""
    return [index for index, step in enumerate(steps) if step.row == row and step.action != "break"]


def describe_violation(
    instance: BaseInstance, violation: Violation, steps: list[Step], vehicle: Vehicle
) -> str:
    """Return a violation without its subject, such as "is overloaded by 2 kg; it holds 10 kg".

    A late start, and any cause that is not listed here, keeps the checker's own wording.
    """
    wording = Wording(instance)
    if violation.cause == Cause.LATE and not _is_late_start(instance, violation, steps[0], vehicle):
        visits = [steps[index] for index in steps_at(steps, violation.stop)]
        if visits:
            return _describe_late_arrival(instance, violation, visits)
    if violation.cause == Cause.BREAK_LATE:
        return _describe_late_break(wording, violation, steps, vehicle)
    if violation.cause == Cause.LOAD:
        return _describe_overload(wording, violation, steps, vehicle)
    if violation.cause == Cause.MAX_DAY:
        limit = wording.duration(vehicle.most("day"))
        return f"works {wording.nonzero_duration(violation.amount)} more than its {limit}"
    if violation.cause == Cause.MAX_DRIVING:
        limit = wording.duration(vehicle.most("driving"))
        return f"drives {wording.nonzero_duration(violation.amount)} more than its {limit}"
    if violation.cause == Cause.MAX_DISTANCE and wording.converts_distances:
        excess = fixed_point_text(wording.distance_value(violation.amount))
        limit = wording.distance(vehicle.limit("max_distance"))
        return f"drives {excess} {wording.distance_unit} more than its {limit}"
    return violation.without_subject


def _is_late_start(
    instance: BaseInstance, violation: Violation, first_step: Step, vehicle: Vehicle
) -> bool:
    """Return whether the violation is that the route begins after its depot has closed."""
    if vehicle.start is None or violation.stop != first_step.row:
        return False
    return _is_late_by(first_step, instance.due.item(vehicle.start), violation.amount)


def _is_late_by(step: Step, due: float, lateness: float) -> bool:
    return abs(step.start - lateness - due) <= MATCH_TOLERANCE


def _describe_late_arrival(instance: BaseInstance, violation: Violation, visits: list[Step]) -> str:
    """Describe a late arrival. `visits` are all the route's steps at that row."""
    wording = Wording(instance)
    due = instance.due.item(violation.stop or 0)  # an open end has no row, so take the first depot
    # A depot may be visited several times. The late visit is the one that misses the depot's
    # closing time by this amount. If none does, it is the return that misses the end of the shift.
    matching = (visit for visit in visits if _is_late_by(visit, due, violation.amount))
    visit = next(matching, visits[-1])

    event = "ends" if violation.stop is None else f"reaches {instance.ids[violation.stop]}"
    arrival = f"{event} at {wording.moment(visit.start)}"
    excess = wording.nonzero_duration(violation.amount)
    # The violation counts only the lateness beyond what the stop allows.
    allows_some_lateness = visit.lateness > violation.amount + MATCH_TOLERANCE
    if allows_some_lateness:
        lateness = f"{wording.nonzero_duration(visit.lateness)} after {wording.moment(due)}"
        return f"{arrival}, {lateness}, which is {excess} more than allowed"
    return f"{arrival}, {excess} late (due {wording.moment(visit.start - violation.amount)})"


def _describe_late_break(
    wording: Wording, violation: Violation, steps: list[Step], vehicle: Vehicle
) -> str:
    """Describe the break that is late by the violation's amount, if there is such a step."""
    for required_break in vehicle.breaks:
        due = last_closing(required_break.windows)
        for step in steps:
            if step.action == "break" and _is_late_by(step, due, violation.amount):
                event = (
                    f"takes its {printable(required_break.name)} at {wording.moment(step.start)}"
                )
                lateness = wording.nonzero_duration(violation.amount)
                return f"{event}, {lateness} late (due {wording.moment(due)})"
    return violation.without_subject


def _describe_overload(
    wording: Wording, violation: Violation, steps: list[Step], vehicle: Vehicle
) -> str:
    excesses = np.max([step.loads for step in steps], axis=0) - vehicle.capacity
    # The violation does not name its load dimension, so take the one whose excess is closest.
    dimension = int(np.abs(excesses - violation.amount).argmin())
    excess = wording.load(excesses.item(dimension), dimension)
    capacity = wording.load(vehicle.capacity[dimension], dimension)
    return f"is overloaded by {excess}; it holds {capacity or 'none'}"
