"""When a kind of vehicle may work: its shift, within the hours of its depots."""

import math
from itertools import product
from typing import NamedTuple

from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.model.vehicle import Vehicle


class Hours(NamedTuple):
    begin: float  # the earliest start of the working day
    leave_by: float  # the latest
    loading: float  # the start depot's service, with which the day begins
    home_from: float  # the end depot's opening
    end: float  # the latest end of the day


def hours(stops: Stops, kind: Vehicle, since: float = 0.0) -> Hours:
    """With neither a shift nor a depot to start from, the day begins as the first depot opens."""
    if kind.start is None:
        begin = opening(stops) if kind.ready is None else kind.ready
        leave_by, loading = math.inf, 0.0
    else:
        begin = max(stops.ready.item(kind.start), -math.inf if kind.ready is None else kind.ready)
        leave_by, loading = stops.due.item(kind.start), stops.service.item(kind.start)
    home_from, end = begin, kind.limit("due")
    if isinstance(kind.end, int):
        home_from, end = stops.ready.item(kind.end), min(end, stops.due.item(kind.end))
    return Hours(begin - since, leave_by - since, loading, home_from - since, end - since)


def opening(stops: Stops) -> float:
    return float(stops.ready[: stops.depots].min())


def ways_to_work(stops: Stops, index: int) -> list[Vehicle]:
    """The kind itself, and then with each shorter shift that lets it skip optional breaks."""
    kind = stops.model.fleet[index]
    optional = [each for each in kind.breaks if each.optional]
    if not optional:
        return [kind]
    shift = hours(stops, kind)
    opens = [] if stops.model.has_begun(index) else [each.windows[0][0] for each in optional]
    closes = [each.windows[-1][1] for each in optional]
    ways = [kind]
    for ready, due in product(sorted({shift.begin, *opens}), sorted({shift.end, *closes})):
        ready, due = max(ready, shift.begin), min(due, shift.end)
        skipped = [
            each
            for each in optional
            if (opens and ready >= each.windows[0][0]) or due <= each.windows[-1][1]
        ]
        taken = tuple(each for each in kind.breaks if each not in skipped)
        way = kind.changed(ready=ready, due=None if due == math.inf else due, breaks=taken)
        if skipped and ready <= min(due, shift.leave_by) and way not in ways:
            ways.append(way)
    return ways
