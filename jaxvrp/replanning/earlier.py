"""Reading the plan that has been driven so far, from whatever form it is given in.

The plan becomes one *itinerary* per vehicle, which lists its *halts*: the start, the stops, the
reloads and the end. A halt names its stop by id, because the stop's *row*, its index in the
instance, may have changed. A *sheet* is a plan that was exported as CSV or as a workbook.
"""

import json
import os
from collections.abc import Sequence
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.files import StrPath
from jaxvrp.formats.edited.json_plan import find_plan_document, read_json_plan
from jaxvrp.formats.edited.sheets import is_sheet, read_plan_and_record
from jaxvrp.formats.itinerary import EarlierPlan, Itinerary
from jaxvrp.formats.plans import read_plans
from jaxvrp.formats.text import read_bytes
from jaxvrp.problem.checker.given_plan import as_solution
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.instance import Instance
from jaxvrp.search.result import STOPS_ATTRIBUTE, Result

PlanSource = Result | Solution | StrPath  # the forms in which a user may give the old plan


def read_earlier(
    instance: Instance, plan: Any, notes: list[str]
) -> tuple[EarlierPlan, Sequence[str]]:
    """Return the plan's itineraries, and the names of any objectives that were chosen for it.

    `notes` gets remarks on a user's edits to a sheet, and on which of several plans was taken.
    """
    if isinstance(plan, Result):
        if plan.stops.model.objectives:  # the first plan of such a front is seldom the wanted one
            notes += _notes_on_choice(plan, "the result")
        return _from_result(plan)
    if isinstance(plan, Solution):
        # A solution lists rows, so it must be read with the instance that it was solved for. A
        # solution that came from a result carries that instance.
        solved_instance = vars(plan).get(STOPS_ATTRIBUTE, instance)
        if any(row >= len(solved_instance.ids) for route in plan.routes for row in route):
            raise InputError(
                "the solution has rows that the instance lacks; give its result instead"
            )
        return _from_solution(solved_instance, plan), list(plan.objective_values)
    if isinstance(plan, str | os.PathLike):
        return _from_file(instance, plan, notes)
    raise InputError(f"the plan must be a result, a solution or a file, not {quoted(plan)}")


def _from_file(
    instance: Instance, path: StrPath, notes: list[str]
) -> tuple[EarlierPlan, Sequence[str]]:
    """Read a plan in JSON, a sheet, a saved result, or the first plan in a file of routes."""
    content = read_bytes(path)
    try:
        if document := find_plan_document(content):
            earlier, json_record = read_json_plan(document, instance, notes)
            return earlier, json_record.objectives
        if is_sheet(content):
            earlier, record = read_plan_and_record(content, instance, notes)
            return earlier, record.objectives
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if _is_saved_result(content):
        result = Result.load(path)
        notes += _notes_on_choice(result, str(path))
        return _from_result(result)
    plans = read_plans(path, instance)
    if not plans:
        raise InputError(f"{path} holds no plan")
    if len(plans) > 1:
        notes.append(f"{path} holds {len(plans):,} plans, and the first is taken")
    solution = as_solution(instance, plans[0].routes, plans[0].vehicle_types)
    return _from_solution(instance, solution), ()


def _notes_on_choice(result: Result, source: str) -> list[str]:
    """Return a note that says which plan is taken, if the result holds several."""
    if len(result.front) < 2:
        return []
    plan = result.plan()
    number = next(number for number, listed in enumerate(result.front, 1) if listed is plan)
    fleet = "1 vehicle" if plan.vehicles == 1 else f"{plan.vehicles} vehicles"
    return [
        f"{source} holds {len(result.front):,} plans, and plan {number} is taken, with "
        f"{fleet}; for another, export it with --plan and give that "
        "sheet, or pass the plan itself in Python"
    ]


def _is_saved_result(content: bytes) -> bool:
    try:
        return {"front", "stops", "history"} <= json.loads(content).keys()
    except (ValueError, AttributeError, RecursionError):
        return False


def _from_result(result: Result) -> tuple[EarlierPlan, Sequence[str]]:
    solved_instance = result.stops
    return _from_solution(solved_instance, result.plan()), solved_instance.model.objectives or ()


def _from_solution(instance: BaseInstance, plan: Solution) -> EarlierPlan:
    """Return the plan's itineraries. Each halt gets its stop's cells from the user's own columns.

    Those cells let `replan` match stops by a column such as "Account".
    """
    columns = {heading.lower(): cells for heading, cells in instance.legend.columns.items()}

    def cells_of(stop_id: str) -> dict[str, str]:
        row = instance.row_by_id.get(stop_id)
        if row is None:
            return {}
        return {heading: cells[row] for heading, cells in columns.items()}

    itineraries = []
    for logbook in Recorder(instance).logbooks(plan):
        itinerary = Itinerary.from_logbook(logbook)
        halts = [halt._replace(cells=cells_of(halt.id)) for halt in itinerary.halts]
        itineraries.append(itinerary._replace(halts=halts))
    return EarlierPlan(itineraries, plan.now)
