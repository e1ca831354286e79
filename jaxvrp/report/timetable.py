"""A route's day as its driver lives it: leaving as late as may be, with its breaks and reloads."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from jaxvrp.problem.arrays import TOLERANCE
from jaxvrp.problem.solution import Pause, Solution, Visit
from jaxvrp.problem.stops import Stops

Action = Literal["start", "stop", "pickup", "delivery", "reload", "break", "end"]


class Line(NamedTuple):
    """An open end has a line without a row, and so has a break."""

    action: Action
    row: int | None
    arrival: float
    start: float
    departure: float
    driving: float  # since the line before
    distance: float
    loads: list[float]  # on board afterwards
    name: str = ""  # of a break

    @property
    def wait(self) -> float:
        return self.start - self.arrival


def lines_of(stops: Stops, plan: Solution, route: int) -> list[Line]:
    duty, visits = plan.duties[route], plan.timetable[route]
    loads = _on_board(stops, plan.routes[route], visits)
    opened, closed = (visits[at].stop >= stops.depots for at in (0, -1))
    calls = [_open_end("start", duty.begin, loads[0])] * opened
    for at, visit in enumerate(visits):
        action = _action(stops, visit.stop, at == 0, at == len(visits) - 1)
        times = visit.arrival, visit.start, visit.departure
        calls.append(Line(action, visit.stop, *times, 0, visit.distance, loads[at + opened]))
    calls += [_open_end("end", duty.end, loads[-1])] * closed

    lines = calls[:1]
    for at, call in enumerate(calls[1:], 1 - opened):
        pauses = [each for each in plan.breaks[route] if each.after == at]
        drive = left = sum(p.driven for p in pauses) + _rest_of_the_way(call, lines[-1], pauses)
        for pause in pauses:
            driven = pause.driven
            part = call.distance * driven / drive if drive else 0.0
            times = lines[-1].departure + driven, pause.start, pause.end
            lines.append(Line("break", None, *times, driven, part, lines[-1].loads, pause.name))
            left -= driven
        lines.append(
            call._replace(driving=left, distance=call.distance * (left / drive if drive else 1))
        )
    return lines


def spells_of(lines: list[Line]) -> Iterator[tuple[str, float, float]]:
    """What the vehicle does from when to when. A reload shows even if it takes no time."""
    for line in lines:
        stay = {"break": "break", "start": "loading", "reload": "loading"}.get(line.action)
        spells = (
            ("driving", line.arrival - line.driving, line.arrival),
            ("waiting", line.arrival, line.start),
            (stay or "service", line.start, line.departure),
        )
        for activity, begin, end in spells:
            if end > begin + TOLERANCE or (activity, line.action) == ("loading", "reload"):
                yield activity, begin, end


def _rest_of_the_way(call: Line, before: Line, pauses: list[Pause]) -> float:
    return max(call.arrival - (pauses[-1].end if pauses else before.departure), 0) * (
        call.row is not None
    )


def window_of(stops: Stops, row: int, start: float) -> tuple[float, float]:
    """Of several, the one in which the service starts."""
    if not stops.rules:
        return stops.ready.item(row), stops.due.item(row)
    return min(stops.rules.windows[row], key=lambda own: max(own[0] - start, start - own[1]))


def vehicles_of(stops: Stops, plan: Solution) -> list[int]:
    """Each route's place in the roster: the first vehicle of its kind that is still free."""
    free = list(stops.roster() or [0] * plan.vehicles)
    places = []
    for duty in plan.duties:
        places.append(free.index(duty.kind))
        free[places[-1]] = -1
    return places


def _open_end(action: Action, time: float, loads: list[float]) -> Line:
    return Line(action, None, time, time, time, 0, 0, loads)


def _action(stops: Stops, row: int, first: bool, last: bool) -> Action:
    if row < stops.depots:
        return "start" if first else "end" if last else "reload"
    if stops.rules and row in stops.rules.partners:
        return "pickup" if stops.rules.lead[row] == row else "delivery"
    return "stop"


def _on_board(stops: Stops, route: list[int], visits: list[Visit]) -> list[list[float]]:
    """From the start to the end, open or not."""
    if not stops.rules:
        return [[visit.load] for visit in visits]
    loads = stops.rules.on_board(route, stops.depots)
    return np.vstack([loads, 0 * loads[-1]]).tolist()
