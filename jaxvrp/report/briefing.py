"""What a driver is told of a route. The report and the workbook show the same."""

from typing import NamedTuple

import numpy as np

from jaxvrp.problem.solution import Solution
from jaxvrp.problem.stops import Stops
from jaxvrp.report.timetable import Line, lines_of, vehicles_of, window_of
from jaxvrp.report.wording import Wording


class Step(NamedTuple):
    line: Line
    number: int | None  # among the route's stops
    task: str
    window: str


class Briefing(NamedTuple):
    vehicle: str
    stops: int
    leaves: float  # after loading
    returns: float
    load: str  # the most on board, against the capacity
    steps: list[Step]


def briefing_of(stops: Stops, plan: Solution, route: int) -> Briefing:
    wording, duty, lines = Wording(stops), plan.duties[route], lines_of(stops, plan, route)
    steps, number = [], 0
    for line in lines:
        if line.row is not None and line.row >= stops.depots:
            number += 1
            window = wording.window(*window_of(stops, line.row, line.start), duty.begin)
            steps.append(Step(line, number, _at_a_stop(stops, wording, line.row), window))
        elif line.row is not None or line.action == "break":
            steps.append(Step(line, None, _on_the_way(wording, line), ""))
    capacity = stops.rules.fleet[duty.kind].capacity if stops.rules else [stops.capacity]
    load = wording.loads(np.max([line.loads for line in lines], axis=0).tolist(), capacity)
    return Briefing(
        vehicle_name(stops, plan, route), number, lines[0].departure, duty.end, load, steps
    )


def vehicle_name(stops: Stops, plan: Solution, route: int) -> str:
    """VROOM's vehicles have names of their own; others go by their kind."""
    if stops.legend.vroom:
        own = stops.legend.vroom["vehicles"][vehicles_of(stops, plan)[route]]
        return own.get("description") or f"V{own['id']}"
    return plan.duties[route].vehicle


def _at_a_stop(stops: Stops, wording: Wording, row: int) -> str:
    if not (rules := stops.rules):
        return f"Deliver {wording.loads([stops.demand[row]])}" if stops.demand[row] else ""
    if row in rules.partners:
        shipped = wording.loads(np.abs(rules.shipped[row]).tolist())
        other = stops.ids[rules.partners[row]]
        taking = rules.lead[row] == row
        return f"Collect {shipped} for {other}" if taking else f"Deliver {shipped} from {other}"
    tasks = ("Deliver", rules.delivery[row]), ("Collect", rules.pickup[row])
    return ". ".join(f"{verb} {wording.loads(own.tolist())}" for verb, own in tasks if own.any())


def _on_the_way(wording: Wording, line: Line) -> str:
    if line.action == "break":
        return f"Rest for {wording.span(line.departure - line.start)}"
    if line.action == "end":
        return "Return"
    verb = "Load" if line.action == "start" else "Reload"
    return f"{verb} {wording.loads(line.loads)}" if any(line.loads) else line.action.capitalize()
