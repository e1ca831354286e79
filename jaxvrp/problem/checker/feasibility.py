"""The verdict on one route: its violations, or only whether it is feasible.

A `DrivenRoute` is a route whose times, loads and cost the evaluator has worked out.
"""

import math

from jaxvrp.problem.checker.route import DrivenRoute, RouteEvaluator
from jaxvrp.problem.checker.violation import Violation


def violations_in_report_order(evaluator: RouteEvaluator, driven: DrivenRoute) -> list[Violation]:
    """Return a route's violations in the order in which they are reported.

    A violation is a text that completes the sentence "route 1 ...". The instance's conventions say
    which causes come first.
    """
    leading_causes = evaluator.instance.conventions.causes_reported_first
    violations = evaluator.violations(driven)
    # False sorts first, and the sort is stable.
    return sorted(violations, key=lambda violation: violation.cause not in leading_causes)


def is_feasible(evaluator: RouteEvaluator, driven: DrivenRoute) -> bool:
    """Return whether a route has no violation."""
    return evaluator.is_feasible(driven)


def cost_if_feasible(evaluator: RouteEvaluator, vehicle_type: int, route: list[int]) -> float:
    """Return the cost of a route with this vehicle type, or inf if it breaks a rule."""
    driven = evaluator.drive(vehicle_type, route)
    return driven.cost if evaluator.is_feasible(driven) else math.inf
