"""`jaxvrp check`."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit

import jaxvrp
from jaxvrp.cli.console import NOTHING_FOUND, say, show, show_wrapped
from jaxvrp.cli.options import Exports, File, Report, input_files, reads_instance
from jaxvrp.cli.outputs import require_outputs, show_faults, write_exports
from jaxvrp.errors import InputError
from jaxvrp.formats.plans import Claim, read_plans
from jaxvrp.problem.judge.checker import Verdict, audited
from jaxvrp.problem.judge.given import as_solution
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.judge.violation import Violation
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.stops import Stops
from jaxvrp.report.briefing import briefings_of
from jaxvrp.report.remarks import cost_in_words, preferences_in_words
from jaxvrp.report.wording import Wording, figure
from jaxvrp.search.result import result_of


@reads_instance
def check(
    file: File,
    solution: Annotated[
        str,
        Argument(help="A result, our workbook or CSV, VROOM's output, or a solution file."),
    ],
    report: Report = None,
    export: Exports = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Recount every plan in a file, and list every violation."""
    instance = jaxvrp.read(file, **reading)
    require_outputs(instance, [file, solution, *input_files(reading)], [report], export or [])
    claims = read_plans(solution, instance)
    if not claims:
        say(f"{solution} holds no plan")
    if claims and claims[0].is_replanned:
        is_sound = _replay(
            instance.with_options(claims[0].partial), solution, claims[0], report, export or []
        )
        raise Exit(0 if is_sound else NOTHING_FOUND)
    sound = [_recount(instance, claim, number) for number, claim in enumerate(claims, 1)]
    if claims and (report or export):
        stops, plan = given_plan(instance, claims[0])
        result = result_of(stops, plan, "The plan was recounted as it was given.")
        write_exports(result, export or [], report, None, None, False, None)
    raise Exit(0 if claims and all(sound) else NOTHING_FOUND)


def given_plan(instance: Instance, claim: Claim) -> tuple[Stops, Solution]:
    day = instance.with_options(claim.partial)
    plan = as_solution(day, claim.routes, claim.kinds, claim.names)
    if not math.isfinite(plan.cost):
        raise InputError("the plan takes a forbidden arc, so it has no timetable; mend that first")
    strangers = [Violation(fault, "unknown_stop") for fault in claim.faults]
    return day.stops(), dataclasses.replace(plan, faults=strangers + plan.faults)


def _replay(
    instance: Instance, path: str, claim: Claim, report: Path | None, exports: list[Path]
) -> bool:
    """Audit a plan that was made during the day, and return whether it is sound."""
    from jaxvrp.replanning.stated import restore_and_audit

    notes = list(claim.notes)
    day, plan = restore_and_audit(instance, path, notes)
    verdict = audited(day, plan)
    plan = dataclasses.replace(plan, faults=verdict.violations)
    misstatements = _misstatements(claim, verdict)
    claim = claim._replace(routes=plan.routes, notes=list(dict.fromkeys(notes)))
    _show_verdict(day, claim, verdict, 1, verdict.violations, misstatements)
    _show_for_a_dispatcher(day, plan)
    for misstatement in misstatements:
        show(f"  {misstatement}")
    result = result_of(day.stops(), plan, "The plan was recounted as it was given.")
    write_exports(result, exports, report, None, None, False, None)
    return not (verdict.violations or misstatements)


def _show_verdict(
    instance: Instance,
    claim: Claim,
    verdict: Verdict,
    number: int,
    violations: Sequence[str],
    misstatements: Sequence[str],
) -> None:
    word = "infeasible" if violations else "misstated" if misstatements else "feasible"
    for note in claim.notes:
        say(f"note: {note}")
    show(
        f"plan {number}: {word}, {verdict.vehicles} vehicles, "
        f"distance {figure(verdict.distance)}{_beyond_distance(instance, claim, verdict)}"
    )


def _recount(instance: Instance, claim: Claim, number: int) -> bool:
    """Returns whether the plan is sound."""
    verdict = jaxvrp.check(instance, claim.routes, kinds=claim.kinds, partial=claim.partial)
    broken = [*claim.faults, *verdict.violations]
    misstatements = _misstatements(claim, verdict)
    faults = broken + misstatements
    _show_verdict(instance, claim, verdict, number, broken, misstatements)
    if claim.is_sheet and math.isfinite(verdict.cost):
        _show_for_a_dispatcher(*given_plan(instance, claim))
    else:
        for fault in faults:
            show(f"  {fault}")
    if claim.cost is not None and abs(claim.cost - verdict.cost) > claim.precision:
        say(f"note: the file states cost {claim.cost:.10g}; it may assume another --rounding")
    return not faults


def _show_for_a_dispatcher(stops: Stops, plan: Solution) -> None:
    show_faults(stops, plan)
    if stops.model.lateness:
        for briefing in briefings_of(stops, plan):
            too_late = {fault.stop for fault in plan.faults if fault.cause == "late"}
            late_steps = (step for step in briefing.steps if step.late and step.row not in too_late)
            for step in late_steps:
                late = Wording(stops).lateness(step.late)
                stop = stops.ids[step.row or 0]
                show(f"  note: {briefing.title} serves {stop} {late} after its window")
    for words in cost_in_words(stops, plan) + preferences_in_words(stops, plan):
        show_wrapped(words)


def _beyond_distance(instance: Instance, claim: Claim, verdict: Verdict) -> str:
    unserved = set(instance.customer_rows).difference(*claim.routes) if verdict.feasible else ()
    cost = f", cost {figure(verdict.cost)}" if instance.model.priced else ""
    return cost + (f", {len(unserved)} unserved" if unserved else "")


def _misstatements(claim: Claim, verdict: Verdict) -> list[str]:
    faults = []
    if claim.vehicles not in (None, verdict.vehicles):
        faults.append(f"it states {claim.vehicles} vehicles, but has {verdict.vehicles} routes")
    if claim.distance is not None and not math.isclose(
        claim.distance, verdict.distance, abs_tol=0.005
    ):
        faults.append(f"it states a distance of {claim.distance:.10g}, not {verdict.distance:.10g}")
    if claim.own_cost not in (None, claim.distance) and not math.isclose(
        claim.own_cost or 0, verdict.cost, abs_tol=0.005
    ):
        faults.append(f"it states a cost of {claim.own_cost:.10g}, not {verdict.cost:.10g}")
    return faults
