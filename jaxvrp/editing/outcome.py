"""What an edit does to a plan: the routes that it changes, its cost and its new violations."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxvrp.editing.timed_route import TimedRoute, solution_of_routes
from jaxvrp.errors import InputError, printable
from jaxvrp.problem.checker.audit_fleet import AUDIT_TOLERANCE
from jaxvrp.problem.checker.violation import Cause, Violation
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.report.steps import steps_of
from jaxvrp.report.violations import describe_violation

# No small delay or excess comes close to these, although their amount is only 1.
GRAVE_CAUSES = Cause.SKILLS, Cause.GOODS, Cause.SHIPMENT, Cause.FLEET


class NewViolation(NamedTuple):
    """A violation that an edit causes, or makes worse."""

    violation: Violation
    increase: float  # of its amount
    route: TimedRoute | None  # None if it is a violation of the whole plan


class EditOutcome(NamedTuple):
    """The routes that an edit changes, as they are after it, and how that affects the plan."""

    routes: list[TimedRoute]
    cost_change: float
    violations: list[NewViolation]

    @property
    def rank(self) -> tuple[int, float, float]:
        """A key that sorts outcomes from the best to the worst: by violations, then by cost."""
        grave_count = sum(new.violation.cause in GRAVE_CAUSES for new in self.violations)
        return grave_count, sum(1 + new.increase for new in self.violations), self.cost_change

    @property
    def forbidden_arc(self) -> NewViolation | None:
        """The first forbidden arc that the edit brings in, if there is one."""
        arcs = (new for new in self.violations if new.violation.cause == Cause.FORBIDDEN_ARC)
        return next(arcs, None)

    def plus(self, other: "EditOutcome") -> "EditOutcome":
        """Return the outcome of both edits. They must change different routes."""
        cost_change = self.cost_change + other.cost_change
        return EditOutcome(
            self.routes + other.routes, cost_change, self.violations + other.violations
        )

    def require_roads(self) -> "EditOutcome":
        """Return the outcome, or raise an `InputError` if a route takes a forbidden arc."""
        arc = self.forbidden_arc
        if arc is None or arc.route is None:
            return self
        ends = arc.violation.removeprefix("takes the forbidden arc ")
        raise InputError(
            f"{printable(arc.route.vehicle.name)} would have to drive {ends}, but it has no road "
            "between them; choose another position"
        )


def outcome_of(before: TimedRoute, after: TimedRoute) -> EditOutcome:
    """Return the outcome of replacing one route."""
    violations = list(new_violations(before.violations, after.violations, after))
    return EditOutcome([after], after.cost - before.cost, violations)


def new_violations(
    before: Sequence[Violation], after: Sequence[Violation], route: TimedRoute | None = None
) -> Iterator[NewViolation]:
    """Yield each violation in `after` that `before` lacks, or has with a smaller amount."""
    old_amounts: dict[tuple[Cause, int | None], list[float]] = {}
    for violation in sorted(before, key=lambda violation: violation.amount):
        old_amounts.setdefault((violation.cause, violation.stop), []).append(violation.amount)
    # A route can break one rule several times, as in two load dimensions. Match those by size.
    increases = {}
    for violation in sorted(after, key=lambda violation: -violation.amount):
        amounts = old_amounts.get((violation.cause, violation.stop))
        if not amounts:
            increases[violation] = violation.amount
        elif (increase := violation.amount - amounts.pop()) > AUDIT_TOLERANCE:
            increases[violation] = increase
    for violation in after:
        if violation in increases:
            yield NewViolation(violation, increases[violation], route)


def describe_new_violation(instance: BaseInstance, new: NewViolation) -> str:
    """Return a violation in the report's words, with the vehicle's name as its subject."""
    if new.route is None:
        return str(new.violation)
    steps = steps_of(instance, solution_of_routes(instance, [new.route], unserved={}), route=0)
    name, vehicle_type, _ = new.route.vehicle
    vehicle = instance.model.fleet[vehicle_type]
    return f"{printable(name)} {describe_violation(instance, new.violation, steps, vehicle)}"
