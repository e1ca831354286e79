"""A route's day as its driver lives it. The report, the sheets, plots and exports show this."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from jaxvrp.problem.judge.solution import Pause, Solution, Visit
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.spans import Span
from jaxvrp.problem.model.stops import Stops

Action = Literal["start", "stop", "pickup", "delivery", "reload", "break", "end"]


class Step(NamedTuple):
    """An open end is a step without a row, and so is a break."""

    action: Action
    row: int | None
    arrival: float
    start: float
    departure: float
    loads: list[float]  # on board afterwards
    driving: float = 0  # since the step before
    distance: float = 0
    number: int | None = None  # among the route's stops, from 1
    window: Span | None = None  # of several, the one in which the service starts
    scheduled: Visit | None = None  # as `Solution.schedule` has it
    name: str = ""  # of a break

    @property
    def wait(self) -> float:
        return self.start - self.arrival

    @property
    def late(self) -> float:
        """By how much a stop's service starts after its window."""
        late = self.start - self.window[1] if self.window and self.number else 0.0
        return late if late > TOLERANCE else 0.0


def steps_of(stops: Stops, plan: Solution, route: int) -> list[Step]:
    calls = _calls(stops, plan, route)
    steps = calls[:1]
    visits_before = 0 if calls[0].row is None else 1
    for call in calls[1:]:
        pauses = [each for each in plan.breaks[route] if each.after == visits_before]
        steps += _on_the_way(steps[-1], pauses, call)
        visits_before += 1
    return steps


def path_of(plan: Solution, route: int) -> tuple[int, ...]:
    """The rows of its steps."""
    return tuple(visit.stop for visit in plan.schedule[route])


def spells_of(steps: list[Step]) -> Iterator[tuple[str, float, float]]:
    """What the vehicle does from when to when. A reload shows even if it takes no time."""
    activities = {"break": "break", "start": "loading", "reload": "loading"}
    for step in steps:
        spells = (
            ("driving", step.arrival - step.driving, step.arrival),
            ("waiting", step.arrival, step.start),
            (activities.get(step.action, "service"), step.start, step.departure),
        )
        for activity, begin, end in spells:
            if end > begin + TOLERANCE or (activity, step.action) == ("loading", "reload"):
                yield activity, begin, end


def _calls(stops: Stops, plan: Solution, route: int) -> list[Step]:
    """All steps but the breaks, from the start to the end, open or not."""
    duty, visits = plan.duties[route], plan.timetable[route]
    on_board = stops.model.on_board(plan.routes[route], stops.depots)
    loads = iter(np.vstack([on_board, np.zeros(stops.model.loads)]).tolist())
    calls = []
    if visits[0].stop >= stops.depots:
        calls.append(Step("start", None, duty.begin, duty.begin, duty.begin, next(loads)))
    served = 0
    for at, (visit, scheduled) in enumerate(zip(visits, plan.schedule[route], strict=True)):
        is_stop = visit.stop >= stops.depots
        served += is_stop
        step = Step(
            action=_action(stops, visit.stop, at == 0, at == len(visits) - 1),
            row=visit.stop,
            arrival=visit.arrival,
            start=visit.start,
            departure=visit.departure,
            loads=next(loads),
            distance=visit.distance,
            number=served if is_stop else None,
            window=_window(stops, visit),
            scheduled=scheduled,
        )
        calls.append(step)
    if visits[-1].stop >= stops.depots:
        calls.append(Step("end", None, duty.end, duty.end, duty.end, next(loads)))
    return calls


def _on_the_way(before: Step, pauses: list[Pause], call: Step) -> list[Step]:
    """The breaks of one drive, and the call at its end. They share its distance by their times."""
    free_from = pauses[-1].end if pauses else before.departure
    last_stretch = 0 if call.row is None else max(call.arrival - free_from, 0)
    drive = left = sum(pause.driven for pause in pauses) + last_stretch
    steps = []
    for pause in pauses:
        times = before.departure + pause.driven, pause.start, pause.end
        distance = call.distance * pause.driven / drive if drive else 0.0
        before = Step("break", None, *times, before.loads, pause.driven, distance, name=pause.name)
        steps.append(before)
        left -= pause.driven
    share = left / drive if drive else 1
    return [*steps, call._replace(driving=left, distance=call.distance * share)]


def _window(stops: Stops, visit: Visit) -> Span:
    windows = stops.model.windows[visit.stop]
    return min(windows, key=lambda own: max(own[0] - visit.start, visit.start - own[1]))


def _action(stops: Stops, row: int, is_first: bool, is_last: bool) -> Action:
    if row < stops.depots:
        return "start" if is_first else "end" if is_last else "reload"
    if row in stops.model.partners:
        return "pickup" if stops.model.lead[row] == row else "delivery"
    return "stop"
