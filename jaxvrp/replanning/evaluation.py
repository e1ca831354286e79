"""Evaluating a plan as its file states it, without changing it."""

import dataclasses
import math

from jaxvrp.errors import InputError
from jaxvrp.files import StrPath
from jaxvrp.formats.plans import StatedPlan
from jaxvrp.problem.checker.check import Verdict, audit_replanned_day
from jaxvrp.problem.checker.given_plan import as_solution
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.checker.violation import Cause, Violation
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.instance import Instance


def evaluate_stated_plan(instance: Instance, stated: StatedPlan) -> tuple[BaseInstance, Solution]:
    """Return the instance without its matrices, and the stated plan with its timetable."""
    instance = instance.with_options(partial=stated.partial)
    plan = as_solution(instance, stated.routes, stated.vehicle_types, stated.names)
    if not math.isfinite(plan.cost):
        raise InputError("the plan takes a forbidden arc, so it has no timetable; mend that first")
    unknown_stops = [Violation(message, Cause.UNKNOWN_STOP) for message in stated.errors]
    return instance.stops(), dataclasses.replace(plan, faults=unknown_stops + plan.faults)


def audit_replanned(
    instance: Instance, path: StrPath, notes: list[str]
) -> tuple[Instance, Solution, Verdict]:
    """Replay a plan that was changed during the day, and return it with its violations.

    The instance comes back with any vehicle types added that only the plan has. Sentences on what
    was assumed are appended to `notes`.
    """
    from jaxvrp.replanning.stated import restore_and_audit  # it imports JAX, which is slow to load

    restored_instance, plan = restore_and_audit(instance, path, notes)
    verdict = audit_replanned_day(restored_instance, plan)
    return restored_instance, dataclasses.replace(plan, faults=verdict.violations), verdict
