"""Reading the plan that has been driven so far, from whatever form it is given in.

The plan becomes one *itinerary* per vehicle, which lists its *halts*: the start, the stops, the
reloads and the end. A halt names its stop by id, because the stop's *row*, its index in the
instance, may have changed. A *sheet* is a plan that was exported as CSV or as a workbook.
"""

import json
import os
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.files import StrPath
from jaxvrp.formats.edited.sheets import is_sheet, read_sheet_plan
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


def read_earlier(instance: Instance, plan: Any, notes: list[str]) -> EarlierPlan:
    """Return the plan's itineraries. Remarks on a user's edits to a sheet are added to `notes`."""
    if isinstance(plan, Result):
        return _from_result(plan)
    if isinstance(plan, Solution):
        # A solution lists rows, so it must be read with the instance that it was solved for. A
        # solution that came from a result carries that instance.
        solved_instance = vars(plan).get(STOPS_ATTRIBUTE, instance)
        if any(row >= len(solved_instance.ids) for route in plan.routes for row in route):
            raise InputError(
                "the solution has rows that the instance lacks; give its result instead"
            )
        return _from_solution(solved_instance, plan)
    if isinstance(plan, str | os.PathLike):
        return _from_file(instance, plan, notes)
    raise InputError(f"the plan must be a result, a solution or a file, not {quoted(plan)}")


def _from_file(instance: Instance, path: StrPath, notes: list[str]) -> EarlierPlan:
    """Read an exported sheet, a saved result, or the first plan in a file of routes."""
    content = read_bytes(path)
    if is_sheet(content):
        try:
            return read_sheet_plan(content, instance, notes)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    if _is_saved_result(content):
        return _from_result(Result.load(path))
    plans = read_plans(path, instance)
    if not plans:
        raise InputError(f"{path} holds no plan")
    return _from_solution(instance, as_solution(instance, plans[0].routes, plans[0].vehicle_types))


def _is_saved_result(content: bytes) -> bool:
    try:
        return {"front", "stops", "history"} <= json.loads(content).keys()
    except (ValueError, AttributeError, RecursionError):
        return False


def _from_result(result: Result) -> EarlierPlan:
    solved_instance = result.stops
    return _from_solution(solved_instance, result.plan())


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
