"""Rules that limit a total of a route, such as its distance or its duration, the "day".

A vehicle type gives a limit in two ways. Both return inf if there is no limit.

- `vehicle.limit("max_day")` takes the name of a field of `Vehicle`, and returns its value.
- `vehicle.most("day")` takes the name of a route's total, and includes any overtime allowed.
"""

from collections.abc import Iterator

from jaxvrp.errors import format_excess
from jaxvrp.problem.checker.cost_terms import Charge, CostTerm
from jaxvrp.problem.checker.driven_route import DrivenRoute
from jaxvrp.problem.checker.rules.base import Rule
from jaxvrp.problem.checker.timetable import TimetableProblem
from jaxvrp.problem.checker.violation import Cause, Violation
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.vehicle import LIMITS, Vehicle

# Of a route's totals, only the duration depends on when the vehicle leaves and waits.
TIMETABLE_INDEPENDENT_LIMITS = [name for name in LIMITS if name != "max_day"]


class WorkingDayRule(Rule):
    """The working day lasts at most `max_day` plus the overtime that is allowed.

    Working time and overtime can each have a price.
    """

    @staticmethod
    def applies_to(model: Model, vehicle: Vehicle) -> bool:
        return vehicle.max_day is not None or bool(vehicle.working_cost)

    def constrain(self, problem: TimetableProblem) -> None:
        problem.limit_day(self.vehicle.most("day"))
        # The timetable need not shorten a working day whose length costs nothing.
        max_day_at_no_cost = self.vehicle.free_day
        problem.max_day_at_no_cost = min(problem.max_day_at_no_cost, max_day_at_no_cost)

    def violations(self, driven: DrivenRoute) -> Iterator[Violation]:
        if driven.totals.day > self.vehicle.most("day") + TOLERANCE:
            yield exceeded_limit(self.vehicle, "max_day", driven.totals.day)

    def charges(self, driven: DrivenRoute) -> Iterator[Charge]:
        vehicle = self.vehicle
        day = driven.totals.day
        if vehicle.working_cost:
            yield CostTerm.WORKING_TIME, vehicle.working_cost * day
        if vehicle.overtime_cost:
            yield CostTerm.OVERTIME, vehicle.overtime_cost * vehicle.overtime(day)


class RouteLimitRule(Rule):
    """The driving time, the distance, and the numbers of stops and reloads are within limits."""

    @staticmethod
    def applies_to(model: Model, vehicle: Vehicle) -> bool:
        return any(getattr(vehicle, name) is not None for name in TIMETABLE_INDEPENDENT_LIMITS)

    def violations(self, driven: DrivenRoute) -> Iterator[Violation]:
        for name in TIMETABLE_INDEPENDENT_LIMITS:
            total = getattr(driven.totals, LIMITS[name].total_name)
            if total > self.vehicle.limit(name) + TOLERANCE:
                yield exceeded_limit(self.vehicle, name, total)


def exceeded_limit(vehicle: Vehicle, field_name: str, total: float) -> Violation:
    """Return the violation of a route whose `total` exceeds the limit in this field."""
    limit = LIMITS[field_name]
    allowed = vehicle.most(limit.total_name)
    description = limit.violation_text.format(format_excess(total, allowed))
    text = f"{description}, but the limit of {vehicle.label} is {allowed:.12g}"
    return Violation(text, Cause(field_name), amount=total - allowed)
