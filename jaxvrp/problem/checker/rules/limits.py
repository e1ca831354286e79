"""Rules that limit a total of a route, such as its distance or its duration, the "day".

`LIMITS` maps each limiting field of `Vehicle`, such as "max_stops", to a description whose `total`
names the limited field of the route's totals, such as "stops". `Vehicle.limit` takes the former
name, and `Vehicle.most` the latter. Both return inf for no limit, but only `most` adds overtime.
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
        # Up to `free_day`, a longer day costs nothing, so the timetable need not shorten it.
        problem.max_day_at_no_cost = min(problem.max_day_at_no_cost, self.vehicle.free_day)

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
            total = getattr(driven.totals, LIMITS[name].total)
            if total > self.vehicle.limit(name) + TOLERANCE:
                yield exceeded_limit(self.vehicle, name, total)


def exceeded_limit(vehicle: Vehicle, field_name: str, total: float) -> Violation:
    """Return the violation of a route whose `total` exceeds the limit in this field."""
    limit = LIMITS[field_name]
    allowed = vehicle.most(limit.total)
    description = limit.violation_text.format(format_excess(total, allowed))
    text = f"{description}, but the limit of {vehicle.label} is {allowed:.12g}"
    return Violation(text, Cause(field_name), amount=total - allowed)
