"""The `jaxvrp check` command, which evaluates given plans against an instance.

A *stated* plan is a plan as its file gives it. It is *misstated* if a total in the file differs
from the checker's. A *sheet* is an exported workbook or CSV file, which may have been edited. A
*row* is a location's index in the instance.
"""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit

import jaxvrp
from jaxvrp.cli.console import EXIT_FAILURE, print_to_stderr, print_to_stdout, print_wrapped
from jaxvrp.cli.options import Exports, FailOnUnserved, File, Objectives, Report
from jaxvrp.cli.outputs import (
    exit_if_unserved,
    print_violations,
    require_valid_outputs,
    write_exports,
)
from jaxvrp.cli.reading import input_files, reads_instance
from jaxvrp.errors import InputError
from jaxvrp.formats.plans import StatedPlan, read_plans
from jaxvrp.problem.checker.check import Verdict
from jaxvrp.problem.checker.objective_values import objective_values
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.checker.violation import Cause
from jaxvrp.problem.chosen_objectives import with_objectives
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import checked_objectives, names_of
from jaxvrp.replanning.evaluation import audit_replanned, evaluate_stated_plan
from jaxvrp.report.briefing import briefings_of
from jaxvrp.report.objective_scales import describe_objectives
from jaxvrp.report.remarks import cost_in_words, preferences_in_words
from jaxvrp.report.wording import Wording, fixed_point_text
from jaxvrp.search.result import result_without_search

EVALUATED_AS_GIVEN = "The plan was evaluated as it was given."
STATED_FIGURE_TOLERANCE = 0.005  # files state distances and costs to two decimals


@reads_instance
def check(
    file: File,
    solution: Annotated[
        str,
        Argument(
            help="The plans to check: a result, an exported workbook or CSV file, "
            "VROOM's output, or a solution file.",
        ),
    ],
    objectives: Objectives = None,
    report: Report = None,
    export: Exports = None,
    fail_on_unserved: FailOnUnserved = False,
    *,
    read_options: dict[str, Any],
) -> None:
    """List the rules that each plan in a file violates.

    With --objectives, also print those values of each feasible plan. They assume that every vehicle
    leaves as the depot opens.
    """
    exports = export or []
    instance = jaxvrp.read(file, **read_options)
    names = _objective_names(instance, objectives)
    input_paths = [file, solution, *input_files(read_options)]
    require_valid_outputs(instance, input_paths, [report], exports)
    stated_plans = read_plans(solution, instance)
    if not stated_plans:
        print_to_stderr(f"{solution} holds no plan")
        raise Exit(EXIT_FAILURE)

    first_stated = stated_plans[0]
    if first_stated.is_replanned:  # its routes alone do not say what has happened during the day
        if names:
            raise InputError(
                "--objectives assumes that every vehicle leaves as the depot opens, but this plan "
                "was changed during the day; drop the option"
            )
        instance = instance.with_options(partial=first_stated.partial)
        passed, plan = _check_replanned(instance, solution, first_stated, report, exports)
        if fail_on_unserved and passed:
            exit_if_unserved(len(plan.unserved))
        raise Exit(0 if passed else EXIT_FAILURE)

    plans_passed = [
        _check_plan(instance, stated, number, names)
        for number, stated in enumerate(stated_plans, 1)
    ]
    if report or exports:
        bare_instance, plan = evaluate_stated_plan(instance, first_stated)
        if names and not plan.faults and not plan.unserved:
            bare_instance, plan = _solution_with_objectives(instance, first_stated, names)
        result = result_without_search(bare_instance, plan, EVALUATED_AS_GIVEN)
        write_exports(result, exports, report)
    if fail_on_unserved and all(plans_passed):
        # A front may also hold smaller fleets, which are expected to leave stops out.
        exit_if_unserved(min(_count_unserved(instance, stated) for stated in stated_plans))
    raise Exit(0 if all(plans_passed) else EXIT_FAILURE)


def _count_unserved(instance: Instance, stated: StatedPlan) -> int:
    return len(set(instance.customer_rows).difference(*stated.routes))


def _objective_names(instance: Instance, objectives: str | None) -> tuple[str, ...]:
    """Return the names in `--objectives`, or raise if they do not apply to the instance."""
    if objectives is None:
        return ()
    names = names_of(checked_objectives(objectives))
    with_objectives(instance, names)
    return names


def _solution_with_objectives(
    instance: Instance, stated: StatedPlan, names: tuple[str, ...]
) -> tuple[BaseInstance, Solution]:
    """Return a feasible plan and its instance, with the timetable that the objectives assume."""
    bare_instance, plan = evaluate_stated_plan(
        with_objectives(instance, names), stated._replace(partial=False)
    )
    if not bare_instance.model.objectives:  # they are the default ones
        return bare_instance, plan
    all_values = objective_values(instance, plan.routes)
    values = {name: all_values[name] for name in names}
    return bare_instance, dataclasses.replace(plan, objective_values=values)


def _check_plan(
    instance: Instance, stated: StatedPlan, number: int, objective_names: tuple[str, ...]
) -> bool:
    """Print the verdict on one plan, and return whether it is feasible and correctly stated."""
    verdict = jaxvrp.check(
        instance, stated.routes, kinds=stated.vehicle_types, partial=stated.partial
    )
    violations = [*stated.errors, *verdict.violations]
    misstatements = _find_misstatements(stated, verdict)
    _print_verdict(instance, stated, verdict, number, violations, misstatements)
    if objective_names and verdict.objectives and not violations:
        values = {name: verdict.objectives[name] for name in objective_names}
        print_to_stdout(f"  {describe_objectives(instance, values)}")
    has_timetable = math.isfinite(verdict.cost)  # a forbidden arc makes the cost infinite
    if stated.is_sheet and has_timetable:
        _print_for_dispatcher(*evaluate_stated_plan(instance, stated))
    else:
        for violation in violations:
            print_to_stdout(f"  {violation}")
    for misstatement in misstatements:
        print_to_stdout(f"  {misstatement}")
    # Another solver's file may round distances differently, so its cost is no misstatement.
    if stated.cost is not None and abs(stated.cost - verdict.cost) > stated.cost_tolerance:
        print_to_stderr(
            f"note: the file states cost {stated.cost:.10g}; it may assume another --rounding"
        )
    return not (violations or misstatements)


def _check_replanned(
    instance: Instance, path: str, stated: StatedPlan, report: Path | None, exports: list[Path]
) -> tuple[bool, Solution]:
    """Audit, print and export a re-planned day. Return whether it passes, and its plan."""
    notes = list(stated.notes)
    restored_instance, plan, verdict = audit_replanned(instance, path, notes)
    misstatements = _find_misstatements(stated, verdict)
    distinct_notes = list(dict.fromkeys(notes))
    stated = stated._replace(routes=plan.routes, notes=distinct_notes)
    _print_verdict(
        restored_instance,
        stated,
        verdict,
        number=1,
        violations=verdict.violations,
        misstatements=misstatements,
    )
    _print_for_dispatcher(restored_instance, plan)
    for misstatement in misstatements:
        print_to_stdout(f"  {misstatement}")
    bare_instance = restored_instance.stops()  # without its matrices
    write_exports(result_without_search(bare_instance, plan, EVALUATED_AS_GIVEN), exports, report)
    return not (verdict.violations or misstatements), plan


def _find_misstatements(stated: StatedPlan, verdict: Verdict) -> list[str]:
    """Return a message for each figure in the file that differs from the checker's."""
    messages = []
    if stated.vehicles not in (None, verdict.vehicles):
        messages.append(f"it states {stated.vehicles} vehicles, but has {verdict.vehicles} routes")
    if _differs(stated.distance, verdict.distance):
        messages.append(
            f"it states a distance of {stated.distance:.10g}, not {verdict.distance:.10g}"
        )
    # `result_cost` is a cost that jaxvrp wrote. If it equals the distance, it was compared above.
    if stated.result_cost != stated.distance and _differs(stated.result_cost, verdict.cost):
        messages.append(f"it states a cost of {stated.result_cost:.10g}, not {verdict.cost:.10g}")
    return messages


def _differs(stated: float | None, actual: float) -> bool:
    return stated is not None and not math.isclose(stated, actual, abs_tol=STATED_FIGURE_TOLERANCE)


def _print_verdict(
    instance: Instance,
    stated: StatedPlan,
    verdict: Verdict,
    number: int,
    violations: Sequence[str],
    misstatements: Sequence[str],
) -> None:
    """Print the notes from reading a plan's file, and then one line with its status and totals."""
    for note in stated.notes:
        print_to_stderr(f"note: {note}")
    legend = instance.legend
    if number == 1 and legend.shown_distance_unit:
        print_to_stderr(
            f"note: check gives distances in {legend.distance_unit}, while sheets and reports "
            f"show {legend.shown_distance_unit}"
        )
    if violations:
        status = "infeasible"
    elif misstatements:
        status = "misstated"
    else:
        status = "feasible"
    parts = [
        status,
        f"{verdict.vehicles} vehicles",  # scripts parse this line, so even 1 is "vehicles"
        f"distance {fixed_point_text(verdict.distance)}",
    ]
    if instance.model.priced:
        parts.append(f"cost {fixed_point_text(verdict.cost)}")
    if verdict.feasible and (unserved_count := _count_unserved(instance, stated)):
        parts.append(f"{unserved_count} unserved")
    print_to_stdout(f"plan {number}: {', '.join(parts)}")


def _print_for_dispatcher(instance: BaseInstance, plan: Solution) -> None:
    """Print a plan's violations by vehicle, its late stops and the terms of its cost."""
    print_violations(instance, plan)
    allows_lateness = instance.model.lateness
    if allows_lateness:
        _print_allowed_lateness(instance, plan)
    for sentence in cost_in_words(instance, plan) + preferences_in_words(instance, plan):
        print_wrapped(sentence)


def _print_allowed_lateness(instance: BaseInstance, plan: Solution) -> None:
    """Print a note for each stop that is late, but not so late that it is a violation."""
    violating_rows = {violation.stop for violation in plan.faults if violation.cause == Cause.LATE}
    for briefing in briefings_of(instance, plan):
        for step in briefing.steps:
            if step.lateness and step.row not in violating_rows:
                lateness = Wording(instance).nonzero_duration(step.lateness)
                assert step.row is not None  # only a stop of the instance has a window to miss
                stop_id = instance.ids[step.row]
                print_to_stdout(
                    f"  note: {briefing.title} serves {stop_id} {lateness} after its window"
                )
