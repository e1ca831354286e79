"""Reading the plan that has been driven so far, from whatever form it is given in."""

import json
import os
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.files import StrPath
from jaxvrp.formats.edited.sheets import is_sheet, plan_in
from jaxvrp.formats.itinerary import EarlierPlan, Itinerary
from jaxvrp.formats.plans import read_plans
from jaxvrp.formats.text import read_bytes
from jaxvrp.problem.judge.given import as_solution
from jaxvrp.problem.judge.recording import Recorder
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.stops import Stops
from jaxvrp.search.result import SOLVED_FOR, Result

Earlier = Result | Solution | StrPath


def read_earlier(day: Instance, plan: Any, notes: list[str]) -> EarlierPlan:
    """Return the plan's routes by id. `notes` gets a sentence on each edit of a sheet."""
    if isinstance(plan, Result):
        return _of_solution(plan.stops, plan.plan())
    if isinstance(plan, Solution):
        stops = vars(plan).get(SOLVED_FOR, day)
        if max((row for route in plan.routes for row in route), default=0) >= len(stops.ids):
            raise InputError("the solution has rows that the day lacks; give its result instead")
        return _of_solution(stops, plan)
    if not isinstance(plan, str | os.PathLike):
        raise InputError(f"the plan must be a result, a solution or a file, not {quoted(plan)}")
    content = read_bytes(plan)
    if is_sheet(content):
        try:
            return plan_in(content, day, notes)
        except InputError as error:
            raise InputError(f"{plan}: {error}") from None
    if _is_result(content):
        return read_earlier(day, Result.load(plan), notes)
    claims = read_plans(plan, day)
    if not claims:
        raise InputError(f"{plan} holds no plan")
    return _of_solution(day, as_solution(day, claims[0].routes, claims[0].kinds))


def _is_result(content: bytes) -> bool:
    try:
        return {"front", "stops", "history"} <= json.loads(content).keys()
    except (ValueError, AttributeError, RecursionError):
        return False


def _of_solution(stops: Stops, plan: Solution) -> EarlierPlan:
    columns = {heading.lower(): cells for heading, cells in stops.legend.columns.items()}

    def cells_of(stop: str) -> dict[str, str]:
        row = stops.row_by_id.get(stop)
        return {} if row is None else {heading: cells[row] for heading, cells in columns.items()}

    itineraries = []
    for itinerary in map(Itinerary.from_logbook, Recorder(stops).logbooks(plan)):
        halts = [halt._replace(cells=cells_of(halt.id)) for halt in itinerary.halts]
        itineraries.append(itinerary._replace(halts=halts))
    return EarlierPlan(itineraries, plan.now)
