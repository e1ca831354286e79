"""The cheapest timetable where lateness has a price: leaving later shortens the day, but costs."""

import heapq
import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from jaxvrp.problem.judge.timetable import Call, Reached, Rest, first_start, is_late, legs
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.vehicle import Vehicle

TIE = 1e-9  # the share by which two costs may differ and still be equal


class Way(NamedTuple):
    lateness: float  # its cost so far
    reached: Reached


def cheapest_timetable(
    calls: list[Call], rests: Sequence[Rest], kind: Vehicle, prefers_short_days: bool
) -> list[Reached]:
    """Of those the first to return, and the last to leave. Empty if none keeps the rules.

    Cost is piecewise linear in the time of leaving, so only the ends of the pieces are tried.
    """
    busy = math.fsum([*(c.drive for c in calls), *(c.service for c in calls[:-1])])
    busy += sum(rest.length for rest in rests)
    limits = [
        limit for limit in (kind.limit("max_day"), kind.most("day")) if limit >= busy - TOLERANCE
    ]
    begins, previous = _begins(calls, rests), -math.inf
    least, best = math.inf, None
    while begins and limits:
        if (begin := heapq.heappop(begins)) <= previous:
            continue
        previous, ways = begin, _ways(calls, rests, begin)
        for way in ways:
            day = way.reached.start - begin
            for limit in [limit for limit in limits if day > limit + TOLERANCE]:
                heapq.heappush(begins, way.reached.start - limit)
            cost = way.lateness + kind.cost_of_day(day)
            order = day if prefers_short_days else way.reached.start
            is_cheaper = cost < least * (1 - TIE) - TIE
            is_tied = (
                best is not None
                and cost <= least * (1 + TIE) + TIE
                and order <= best[0] + TOLERANCE
            )
            if day <= kind.most("day") + TOLERANCE and (is_cheaper or is_tied):
                least, best = cost, (order, way.reached)
        # Leaving later never lessens the lateness, nor brings the end forward.
        floor = min((way.lateness for way in ways), default=math.inf) + kind.cost_of_day(busy)
        is_past = (
            best and not prefers_short_days and ways and ways[0].reached.start > best[0] + TOLERANCE
        )
        if not ways or floor > least * (1 + TIE) + TIE or (is_past and floor >= least * (1 - TIE)):
            break
    return best[1].in_order() if best else []


def _begins(calls: list[Call], rests: Sequence[Rest]) -> list[float]:
    """Sorted: those at which a vehicle that never waits meets the end of a window."""
    first, last = calls[0].windows[0]
    rested = [0.0, *accumulate(rest.length for rest in rests)]
    found, arrival = {first, last}, 0.0
    for before, call in pairwise(calls):
        leaving = arrival + before.service
        arrival = leaving + call.drive
        times = [call.due, *(time for window in call.windows for time in window)]
        found.update(time - arrival - pause for time in times for pause in rested)
        for rest, pause in zip(rests, rested, strict=False):
            ends = (time for window in rest.windows for time in window)
            found.update(time - since - pause for time in ends for since in (leaving, arrival))
    return sorted(
        begin for begin in found if first <= begin <= last + TOLERANCE and begin < math.inf
    )


def _ways(calls: list[Call], rests: Sequence[Rest], begin: float) -> list[Way]:
    """Those to the end that no other beats on both time and cost, the earliest first."""
    if is_late(calls[0].windows, begin):
        return []
    ways = {0: [Way(0.0, Reached(0, begin, begin, (), None))]}  # by the breaks taken
    for before, call in pairwise(calls):
        onward: dict[int, list[Way]] = {}
        for taken, own in ways.items():
            for way in own:
                leaving = way.reached.start + before.service
                for count, faults, arrival, starts in legs(call, rests, taken, leaving):
                    start = first_start(call.windows, arrival)
                    if faults or is_late(call.windows, start):
                        break
                    cost = way.lateness + call.late_cost * max(start - call.due, 0.0)
                    reached = Reached(0, start, arrival, starts, way.reached)
                    onward.setdefault(count, []).append(Way(cost, reached))
        ways = {taken: _undominated(own) for taken, own in onward.items()}
    return ways.get(len(rests), [])


def _undominated(ways: list[Way]) -> list[Way]:
    kept: list[Way] = []
    for way in sorted(ways, key=lambda way: (way.reached.start, way.lateness)):
        if not kept or way.lateness < kept[-1].lateness:
            kept.append(way)
    return kept
