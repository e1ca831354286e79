"""A route's timetable as the events that a delay runs through.

Each is stated against the plan, so a day without delays is exactly the plan, even in float32.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxvrp.problem.judge.solution import Duty, Pause, Visit
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.hours import hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.spans import Span
from jaxvrp.problem.tours import trips_of

RETURN, DAY = -2, -1  # the last two events of a route


class Event(NamedTuple):
    """The start of a service, of a break or of a reload, or a route's end."""

    origin: int = 0  # of the arc that it lies on
    target: int = 0
    stay: float = 0.0  # at the origin, if that is a stop and came just before
    drive: float = 0.0  # since the event before
    wait: float = 0.0
    early: float = math.inf  # how much sooner it could start
    slack: float = math.inf  # how much later it could, and still be on time
    stop: int = 0  # the row of the stop that is served, if any


def events_of(
    instance: Instance, duty: Duty, visits: Sequence[Visit], pauses: Sequence[Pause]
) -> list[Event]:
    """The first forgets any delay before it, so that routes can follow each other in one array."""
    kind, depots = instance.model.fleet[duty.kind], instance.depots
    events = [Event(wait=math.inf, early=0.0)]
    is_open_start = visits[0].stop >= depots
    origin, stay = visits[0].stop, 0.0
    free_from = duty.begin if is_open_start else visits[0].departure
    releases = _releases(instance, [visit.stop for visit in visits[1:]])
    for at in range(not is_open_start, len(visits) + 1):
        visit = visits[at] if at < len(visits) else None
        target = visit.stop if visit else origin
        for pause in (each for each in pauses if each.after == at):
            windows = [
                own for each in kind.breaks if each.name == pause.name for own in each.windows
            ]
            wait = pause.start - free_from - pause.driven
            early = pause.start - _meant(windows or [(pause.start, pause.start)], pause.start)[0]
            events.append(Event(origin, target, stay, pause.driven, wait, early))
            free_from, stay = pause.end, 0.0
        if visit is None:
            break
        ready, due = _meant(instance.model.windows[target], visit.start)
        drive = max(visit.arrival - free_from, 0.0) if at else 0.0
        if target < depots:
            times = visit.wait, visit.start - max(ready, next(releases))
            events.append(Event(origin, target, stay, drive, *times))
        else:
            times = visit.wait, visit.start - ready
            events.append(
                Event(origin, target, stay, drive, *times, due - visit.start + TOLERANCE, target)
            )
        origin, free_from = target, visit.departure
        stay = visit.departure - visit.start if target >= depots else 0.0
    until_late = hours(instance, kind).end - duty.end + TOLERANCE
    until_long = kind.most("day") - duty.working_day + TOLERANCE
    return [*events, Event(origin, origin, stay, slack=until_late), Event(slack=until_long)]


def _meant(windows: Sequence[Span], start: float) -> Span:
    if len(windows) == 1:
        return windows[0]
    return min(windows, key=lambda own: max(own[0] - start, start - own[1]))


def _releases(instance: Instance, rows: list[int]) -> Iterator[float]:
    """For each call at a depot after the first, when its loading may begin."""
    for trip in trips_of(rows, instance.depots)[1:]:
        yield float(instance.model.release[trip].max()) if trip else -math.inf
