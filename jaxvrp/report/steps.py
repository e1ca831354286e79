"""A route's day as its driver lives it. The report, the sheets, plots and exports show this."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from jaxvrp.problem.judge.logbook import Entry, Goods, goods_after, total_load
from jaxvrp.problem.judge.logged_plan import pauses_on_the_way, row_of, without_passes
from jaxvrp.problem.judge.solution import Pause, Solution, Visit
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.spans import Span
from jaxvrp.problem.model.stops import Stops

Action = Literal["start", "stop", "pickup", "delivery", "reload", "break", "end"]


class Step(NamedTuple):
    """A step has no row if it is an open end, a break, or a stop that has left the instance."""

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
    entry: Entry | None = None  # in its logbook, if the plan has logbooks

    @property
    def wait(self) -> float:
        return self.start - self.arrival

    @property
    def former_id(self) -> str | None:
        """The id of a stop that was served, and has since left the instance."""
        return self.entry.stop if self.entry and self.row is None else None

    @property
    def is_call(self) -> bool:
        """Whether it has a line in the timetable."""
        return self.row is not None or self.former_id is not None

    @property
    def late(self) -> float:
        """By how much a stop's service starts after its window."""
        late = self.start - self.window[1] if self.window and self.number else 0.0
        return late if late > TOLERANCE else 0.0


def steps_of(stops: Stops, plan: Solution, route: int) -> list[Step]:
    if plan.logbooks:
        return _logged_steps(stops, plan.logbooks[route].entries, plan.schedule[route])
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


def _logged_steps(stops: Stops, entries: list[Entry], visits: list[Visit]) -> list[Step]:
    steps: list[Step] = []
    scheduled = iter(visits)
    on_board: Goods = {}
    served = 0
    calls = without_passes(entries)
    for previous, entry in zip([None, *calls], calls, strict=False):
        on_board = goods_after(on_board, entry)
        served += entry.action == "serve"
        row = row_of(stops, entry)
        visit = None if row is None else next(scheduled)
        action: Any = "stop" if entry.action == "serve" else entry.action
        step = Step(
            action=_action(stops, row, False, False) if row and action == "stop" else action,
            row=row,
            arrival=entry.arrival,
            start=entry.start,
            departure=entry.departure,
            loads=total_load(on_board, stops.model.loads),
            distance=entry.drive.distance,
            number=served if entry.action == "serve" else None,
            window=visit and _window(stops, visit),
            scheduled=visit,
            entry=entry,
        )
        if previous is None:
            steps.append(step)
        else:
            pauses = pauses_on_the_way(previous, entry, 0)
            steps += _on_the_way(steps[-1], pauses, step, entry.drive.duration)
    return steps


def _on_the_way(
    before: Step, pauses: list[Pause], call: Step, driving: float | None = None
) -> list[Step]:
    """The breaks of one drive, and the call at its end. They share its distance by their times."""
    free_from = pauses[-1].end if pauses else before.departure
    last_stretch = 0 if call.row is None else max(call.arrival - free_from, 0)
    drive = sum(pause.driven for pause in pauses) + last_stretch if driving is None else driving
    left = drive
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
