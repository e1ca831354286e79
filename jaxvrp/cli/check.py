"""The `jaxvrp check` command, which evaluates given plans against an instance."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit

import jaxvrp
from jaxvrp.cli.console import NOTHING_FOUND, say, show, show_wrapped
from jaxvrp.cli.options import Exports, File, Report
from jaxvrp.cli.outputs import require_outputs, show_violations, write_exports
from jaxvrp.cli.reading import input_files, reads_instance
from jaxvrp.errors import InputError
from jaxvrp.formats.plans import StatedPlan, read_plans
from jaxvrp.problem.checker.check import Verdict, audit_replanned_day
from jaxvrp.problem.checker.given_plan import as_solution
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.checker.violation import Violation
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.instance import Instance
from jaxvrp.report.briefing import briefings_of
from jaxvrp.report.remarks import cost_in_words, preferences_in_words
from jaxvrp.report.wording import Wording, figure
from jaxvrp.search.result import result_of

EVALUATED_AS_GIVEN = "The plan was evaluated as it was given."
STATED_FIGURE_TOLERANCE = 0.005  # files state distances and costs to two decimals


@reads_instance
def check(
    file: File,
    solution: Annotated[
        str,
        Argument(
            help="The plans to check: a result, an exported workbook or CSV file, "
            "VROOM's output, or a solution file."
        ),
    ],
    report: Report = None,
    export: Exports = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Evaluate every plan in a file, and list the rules that it violates."""
    exports = export or []
    instance = jaxvrp.read(file, **reading)
    require_outputs(instance, [file, solution, *input_files(reading)], [report], exports)
    stated_plans = read_plans(solution, instance)
    if not stated_plans:
        say(f"{solution} holds no plan")
        raise Exit(NOTHING_FOUND)

    first_claim = stated_plans[0]
    if first_claim.is_replanned:
        instance = instance.with_options(first_claim.partial)
        passed = _check_replanned(instance, solution, first_claim, report, exports)
        raise Exit(0 if passed else NOTHING_FOUND)

    outcomes = [
        _check_plan(instance, stated, number) for number, stated in enumerate(stated_plans, 1)
    ]
    if report or exports:
        stops, plan = _solution_of(instance, first_claim)
        write_exports(result_of(stops, plan, EVALUATED_AS_GIVEN), exports, report)
    raise Exit(0 if all(outcomes) else NOTHING_FOUND)


def _check_plan(instance: Instance, stated: StatedPlan, number: int) -> bool:
    """Print the verdict on one plan, and return whether it is feasible and correctly stated."""
    verdict = jaxvrp.check(
        instance, stated.routes, kinds=stated.vehicle_types, partial=stated.partial
    )
    violations = [*stated.errors, *verdict.violations]
    misstatements = _find_misstatements(stated, verdict)
    _show_verdict(instance, stated, verdict, number, violations, misstatements)
    if stated.is_sheet and math.isfinite(verdict.cost):
        _show_for_dispatcher(*_solution_of(instance, stated))
    else:
        for line in violations + misstatements:
            show(f"  {line}")
    if stated.cost is not None and abs(stated.cost - verdict.cost) > stated.precision:
        say(f"note: the file states cost {stated.cost:.10g}; it may assume another --rounding")
    return not (violations or misstatements)


def _check_replanned(
    instance: Instance, path: str, stated: StatedPlan, report: Path | None, exports: list[Path]
) -> bool:
    """Audit a plan that was changed during the day, and return whether it passes."""
    from jaxvrp.replanning.stated import restore_and_audit

    notes = list(stated.notes)
    restored, plan = restore_and_audit(instance, path, notes)
    verdict = audit_replanned_day(restored, plan)
    plan = dataclasses.replace(plan, faults=verdict.violations)
    misstatements = _find_misstatements(stated, verdict)
    distinct_notes = list(dict.fromkeys(notes))
    stated = stated._replace(routes=plan.routes, notes=distinct_notes)
    _show_verdict(restored, stated, verdict, 1, verdict.violations, misstatements)
    _show_for_dispatcher(restored, plan)
    for misstatement in misstatements:
        show(f"  {misstatement}")
    write_exports(result_of(restored.stops(), plan, EVALUATED_AS_GIVEN), exports, report)
    return not (verdict.violations or misstatements)


def _solution_of(instance: Instance, stated: StatedPlan) -> tuple[BaseInstance, Solution]:
    """Return the stops and the timetabled solution for a plan that was read from a file."""
    instance = instance.with_options(stated.partial)
    plan = as_solution(instance, stated.routes, stated.vehicle_types, stated.names)
    if not math.isfinite(plan.cost):
        raise InputError("the plan takes a forbidden arc, so it has no timetable; mend that first")
    unknown_stops = [Violation(message, "unknown_stop") for message in stated.errors]
    return instance.stops(), dataclasses.replace(plan, faults=unknown_stops + plan.faults)


def _find_misstatements(stated: StatedPlan, verdict: Verdict) -> list[str]:
    """Return a message for each figure in the file that differs from the checker's."""
    messages = []
    if stated.vehicles not in (None, verdict.vehicles):
        messages.append(f"it states {stated.vehicles} vehicles, but has {verdict.vehicles} routes")
    if _differs(stated.distance, verdict.distance):
        messages.append(
            f"it states a distance of {stated.distance:.10g}, not {verdict.distance:.10g}"
        )
    # A cost that only repeats the distance has been compared above.
    if stated.result_cost != stated.distance and _differs(stated.result_cost, verdict.cost):
        messages.append(f"it states a cost of {stated.result_cost:.10g}, not {verdict.cost:.10g}")
    return messages


def _differs(stated: float | None, actual: float) -> bool:
    return stated is not None and not math.isclose(stated, actual, abs_tol=STATED_FIGURE_TOLERANCE)


def _show_verdict(
    instance: Instance,
    stated: StatedPlan,
    verdict: Verdict,
    number: int,
    violations: Sequence[str],
    misstatements: Sequence[str],
) -> None:
    """Print the reader's notes on a plan, and then one line with its status and totals."""
    for note in stated.notes:
        say(f"note: {note}")
    if violations:
        status = "infeasible"
    elif misstatements:
        status = "misstated"
    else:
        status = "feasible"
    parts = [status, f"{verdict.vehicles} vehicles", f"distance {figure(verdict.distance)}"]
    if instance.model.priced:
        parts.append(f"cost {figure(verdict.cost)}")
    if verdict.feasible:
        unserved = set(instance.customer_rows).difference(*stated.routes)
        if unserved:
            parts.append(f"{len(unserved)} unserved")
    show(f"plan {number}: {', '.join(parts)}")


def _show_for_dispatcher(instance: BaseInstance, plan: Solution) -> None:
    """Print a plan's violations by vehicle, its late stops and the terms of its cost."""
    show_violations(instance, plan)
    if instance.model.lateness:
        _show_allowed_lateness(instance, plan)
    for sentence in cost_in_words(instance, plan) + preferences_in_words(instance, plan):
        show_wrapped(sentence)


def _show_allowed_lateness(instance: BaseInstance, plan: Solution) -> None:
    """Print a note for each stop that is late, but not so late that it is a violation."""
    too_late = {violation.stop for violation in plan.faults if violation.cause == "late"}
    for briefing in briefings_of(instance, plan):
        for step in briefing.steps:
            if step.late and step.row not in too_late:
                lateness = Wording(instance).lateness(step.late)
                stop_id = instance.ids[step.row or 0]
                show(f"  note: {briefing.title} serves {stop_id} {lateness} after its window")
