"""The list of all rules, and the selection of those that one vehicle type has."""

from collections.abc import Callable, Iterable, Iterator

from jaxvrp.problem.checker.cost_terms import Charge
from jaxvrp.problem.checker.driven_route import DrivenRoute
from jaxvrp.problem.checker.rules import assignment, costs, limits, loads, timing
from jaxvrp.problem.checker.rules.base import LegRule, Rule
from jaxvrp.problem.checker.timetable import TimetableProblem
from jaxvrp.problem.checker.violation import Violation
from jaxvrp.problem.model.instance import Instance

# Constraints are added, violations are listed, and charges are summed in this order. Reordering
# the charges changes their rounding, and with it the results of seeded runs.
RULES: list[type[Rule]] = [
    assignment.CompatibilityRule,
    loads.EmptyTripRule,
    loads.EndEmptyRule,
    loads.HandoverRule,
    loads.ShipmentRule,
    timing.SetupTimeRule,
    timing.ReleaseTimeRule,
    timing.ForbiddenArcRule,
    timing.BreakRule,
    timing.TimeWindowRule,
    loads.CapacityRule,
    costs.TravelCostRule,
    limits.WorkingDayRule,
    limits.RouteLimitRule,
    costs.ServiceCostRule,
    costs.TollRule,
    timing.PricedLatenessRule,
    assignment.UsualVehicleRule,
    costs.FixedCostRule,
]

ViolationFinder = Callable[[DrivenRoute], Iterable[Violation]]


class ActiveRules:
    """The rules that apply to one vehicle type. The others are never called, which saves time.

    `opening` is the time at which the first depot opens. The rules count all times from it.
    """

    def __init__(self, instance: Instance, vehicle_type: int, opening: float) -> None:
        model = instance.model
        vehicle = model.fleet[vehicle_type]
        rules = [
            rule_class(instance, vehicle_type, opening)
            for rule_class in RULES
            if rule_class.applies_to(model, vehicle)
        ]
        # Call only the methods that a rule overrides.
        self._rules_with_constraints = [
            rule for rule in rules if type(rule).constrain is not Rule.constrain
        ]
        self._rules_with_charges = [
            rule for rule in rules if type(rule).charges is not Rule.charges
        ]
        self._violation_finders = _violation_finders(rules)

    def constrain(self, problem: TimetableProblem) -> None:
        """Add the timing constraints of all rules to `problem`, in place."""
        for rule in self._rules_with_constraints:
            rule.constrain(problem)

    def violations(self, driven: DrivenRoute) -> Iterator[Violation]:
        """Yield the violations of all rules."""
        for find_violations in self._violation_finders:
            yield from find_violations(driven)

    def charges(self, driven: DrivenRoute) -> list[Charge]:
        """Return the charges of all rules."""
        return [charge for rule in self._rules_with_charges for charge in rule.charges(driven)]


def _violation_finders(rules: list[Rule]) -> list[ViolationFinder]:
    """Return a function for each rule that can be broken, in the order of the rules.

    A `LegRule` is broken at one visit or on the leg to it. All such rules share one function, which
    takes the place of the first, so that their violations are listed in the order of the route.
    """
    leg_rules = [rule for rule in rules if isinstance(rule, LegRule)]

    def leg_violations_in_route_order(driven: DrivenRoute) -> Iterator[Violation]:
        timetable_violation_count = driven.times[-1].violation_count  # a running total
        if timetable_violation_count or driven.takes_forbidden_arc:
            for position in range(len(driven.calls)):
                for rule in leg_rules:
                    yield from rule.violations_at(driven, position)

    finders: list[ViolationFinder] = []
    for rule in rules:
        if rule is leg_rules[0]:  # there is always one, since `TimeWindowRule` always applies
            finders.append(leg_violations_in_route_order)
        if type(rule).violations is not Rule.violations:
            finders.append(rule.violations)
    return finders
