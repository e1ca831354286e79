"""When a route's calls are made, over every time at which its vehicle could leave."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.spans import Span

HEAD_START = 2.5  # times the first drive; no usual delay is longer


class Rest(NamedTuple):
    """A break, on the route's clock."""

    windows: Sequence[Span]
    length: float


class Call(NamedTuple):
    """At a stop, at a reload, or at an end of the route. An open end has no row."""

    row: int | None
    windows: Sequence[Span]
    service: float
    distance: float  # from the call before
    drive: float
    forbidden: bool = False  # the arc from the call before
    barred: Sequence[int] = ()  # the breaks for which the load on the way here is too great
    due: float = math.inf  # after which service costs
    late_cost: float = 0.0


class Reached(NamedTuple):
    """A call's times, with those of all calls before it. Of two, the lesser is the better."""

    faults: int
    start: float
    arrival: float  # after any breaks
    rests: tuple[float, ...]  # the starts of those taken since the call before
    before: "Reached | None"

    def in_order(self) -> list["Reached"]:
        found = [self]
        while found[-1].before:
            found.append(found[-1].before)
        return found[::-1]


def timetable(calls: list[Call], rests: Sequence[Rest], short_enough: float) -> list[Reached]:
    """The first to return whose day is short enough, or else the one with the shortest day.

    It leaves as late as it can without returning later. A route that is late whenever it leaves
    gets its earliest times.
    """
    busy = math.fsum([*(c.drive for c in calls), *(c.service for c in calls[:-1])])
    busy += sum(rest.length for rest in rests)
    best = first = earliest(calls, rests, calls[0].windows[0][0])
    if not any(times.start > times.arrival for times in first[1:]) and not rests:
        return first  # it never waits, so it cannot leave later
    shortest = math.inf
    for times in _by_return(calls, rests, first):
        if (day := times[-1].start - times[0].start) < shortest - TOLERANCE:
            best, shortest = times, day
        if day <= max(short_enough, busy + 1e-12 * abs(times[-1].start)) + TOLERANCE:
            return times
    return best


def in_good_time(
    calls: list[Call], rests: Sequence[Rest], times: list[Reached], free_day: float
) -> list[Reached]:
    """Leaving earlier than in this timetable, as far as that is of use and costs nothing."""
    longest = max(free_day, times[-1].start - times[0].start)
    useful = calls[1].windows[0][0] - calls[0].service - HEAD_START * calls[1].drive
    begin = max(calls[0].windows[0][0], useful)
    while begin < times[0].start - TOLERANCE:
        earlier = earliest(calls, rests, begin)
        if earlier[-1].start - begin <= longest + TOLERANCE:
            return earlier
        begin = earlier[-1].start - longest
    return times


def _by_return(
    calls: list[Call], rests: Sequence[Rest], times: list[Reached]
) -> Iterator[list[Reached]]:
    """From the earliest timetable on, those that no other beats on both leaving and returning.

    One that still waits cannot leave later without missing a window, or the place of a break. So
    the next begins just after it, and takes later ones.
    """
    while times and not times[-1].faults:
        begin = max(latest_begin(calls, rests, times[-1].start), times[0].start)
        later = _earliest(calls, rests, begin, 0) if begin > times[0].start else times
        yield later or times
        times = _earliest(calls, rests, begin + 3 * TOLERANCE + 1e-15 * abs(begin), 0)


def earliest(calls: list[Call], rests: Sequence[Rest], begin: float) -> list[Reached]:
    """With the fewest faults. Most routes have none, and those are much quicker to find."""
    return _earliest(calls, rests, begin, 0) or _earliest(calls, rests, begin, math.inf)


def _earliest(calls: list[Call], rests: Sequence[Rest], begin: float, most: float) -> list[Reached]:
    """Each break is tried on every leg. `ways` has the best for each number of breaks taken.

    Empty if every way has more faults than `most`.
    """
    start = first_start(calls[0].windows, begin)
    ways = {0: Reached(is_late(calls[0].windows, start), start, begin, (), None)}
    if not rests:
        return _without_rests(calls, ways[0], most)
    for before, call in pairwise(calls):
        onward: dict[int, Reached] = {}
        for taken, way in sorted(ways.items()):
            for count, faults, arrival, starts in legs(
                call, rests, taken, way.start + before.service
            ):
                start = first_start(call.windows, arrival)
                faults += way.faults + is_late(call.windows, start)
                if faults > most:
                    break  # further breaks would mend nothing
                if count not in onward or (faults, start) < onward[count][:2]:
                    onward[count] = Reached(faults, start, arrival, starts, way)
        ways = onward
    return ways[len(rests)].in_order() if len(rests) in ways else []


def _without_rests(calls: list[Call], way: Reached, most: float) -> list[Reached]:
    """There is then only one way, and the search asks for it often."""
    found = [way]
    for before, call in pairwise(calls):
        arrival = way.start + before.service + call.drive
        start = first_start(call.windows, arrival)
        way = Reached(way.faults + is_late(call.windows, start), start, arrival, (), way)
        found.append(way)
    return found if way.faults <= most else []


def legs(
    call: Call, rests: Sequence[Rest], taken: int, time: float
) -> Iterator[tuple[int, int, float, tuple[float, ...]]]:
    """With no break, with the next one, and so on. The vehicle drives until a break may start."""
    left, faults, starts = call.drive, 0, tuple[float, ...]()
    yield taken, faults, time + left, starts
    for index in range(taken, len(rests)):
        start = first_start(rests[index].windows, time)
        faults += is_late(rests[index].windows, start) + (index in call.barred)
        left, time = max(left - (start - time), 0.0), start + rests[index].length
        yield index + 1, faults, time + left, (starts := (*starts, start))


def latest_begin(calls: list[Call], rests: Sequence[Rest], end: float) -> float:
    """Of a day that is on time everywhere, and ends no later than this."""
    latest = [-math.inf] * len(rests) + [end]  # start of the call, by breaks taken before it
    for call, following in zip(calls[-2::-1], calls[:0:-1], strict=True):
        leave = [time - following.drive for time in latest]
        for taken in range(1, len(latest)):
            time, left = latest[taken], following.drive
            for index in reversed(range(taken)):
                if index in following.barred or time == -math.inf:
                    break
                start = _start_by(rests[index].windows, time - rests[index].length)
                left, time = max(left - (time - rests[index].length - start), 0.0), start
                leave[index] = max(leave[index], time - left)
        latest = [_start_by(call.windows, time - call.service) for time in leave]
    return latest[0]


def is_late(windows: Sequence[Span], start: float) -> bool:
    return start - TOLERANCE > windows[-1][1]


def first_start(windows: Sequence[Span], arrival: float) -> float:
    """In the first window that has not closed."""
    if len(windows) == 1:
        return max(arrival, windows[0][0])
    at = bisect_left(windows, arrival - TOLERANCE, key=itemgetter(1))
    return max(arrival, windows[at][0]) if at < len(windows) else arrival


def _start_by(windows: Sequence[Span], latest: float) -> float:
    at = bisect_right(windows, latest + TOLERANCE, key=itemgetter(0))
    return min(latest, windows[at - 1][1]) if at else -math.inf
