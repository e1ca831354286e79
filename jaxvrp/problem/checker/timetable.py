"""Finding a route's timetable: when to leave, and on which legs to take the breaks.

A *call* is one position of a route: its start, a stop, a reload or its end. A *timetable* is a list
with a `TimeLabel` for each call. The *begin* is the start of the first call, and the *day* is the
time from there to the start of the last call, which is the *return*. A *row* is a location's index
in the instance. A *violation* is a late call, or a break that is late or on a leg that bars it.

`late_timetable` covers the case in which lateness has a price.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.spans import Span, first_opening, last_closing
from jaxvrp.problem.model.vehicle import Vehicle

# A vehicle that leaves early allows this multiple of the travel time for its first leg, which
# covers any usual delay.
FIRST_DRIVE_ALLOWANCE = 2.5
RELATIVE_ROUNDING_ERROR = 1e-12  # of a time that is summed along a route
# To get past a window that only just allows a begin, the search tries one that is later by this
# step. It exceeds the window's tolerance, and its relative part survives rounding at large times.
BEGIN_STEP = 3 * TOLERANCE
RELATIVE_BEGIN_STEP = 1e-15

# The two ends of a time window.
_opening = itemgetter(0)
_closing = itemgetter(1)


class RequiredBreak(NamedTuple):
    """A break that the timetable must contain. It must start within one of its windows."""

    windows: Sequence[Span]
    length: float


@dataclass(slots=True)
class Call:
    """The constraints on one position of a route, and on the leg that leads to it.

    Attributes:
        row: The stop or depot. It is None at the open start or end of a route.
        windows: The call must start within one of these.
        service: How long the call takes.
        distance: The length of the leg.
        drive: The travel time of the leg.
        is_forbidden: Whether the leg is a forbidden arc.
        barred_breaks: The indices of the breaks that may not be taken on the leg.
        due: The time after which a start costs `late_cost` per unit of time.
    """

    row: int | None
    windows: Sequence[Span]
    service: float
    distance: float
    drive: float
    is_forbidden: bool = False
    barred_breaks: Sequence[int] = ()
    due: float = math.inf
    late_cost: float = 0.0

    @property
    def earliest_start(self) -> float:
        """The opening of the first window."""
        return first_opening(self.windows)


@dataclass(slots=True)
class TimetableProblem:
    """The constraints on a route's timetable. Rules add to them before the timetable is chosen.

    Attributes:
        vehicle: The vehicle type, without any optional breaks that it skips.
        route: The rows of the stops and reloads.
        calls: The start, a call for each row of `route`, and the end.
        breaks: The breaks to take, in this order.
        max_day: The longest day that is feasible.
        max_day_at_no_cost: The longest feasible day that costs no more than a shorter one.
        prices_lateness: Whether the calls' `due` and `late_cost` must be weighed.
    """

    vehicle: Vehicle
    route: list[int]
    calls: list[Call]
    breaks: Sequence[RequiredBreak] = ()
    max_day: float = math.inf
    max_day_at_no_cost: float = math.inf
    prices_lateness: bool = False

    @property
    def busy_time(self) -> float:
        """The length of the day if the vehicle never waits."""
        return busy_time(self.calls, self.breaks)

    def limit_day(self, max_day: float) -> None:
        """Require a day of at most this length, unless the limit is tighter already."""
        self.max_day = min(self.max_day, max_day)
        self.max_day_at_no_cost = min(self.max_day_at_no_cost, max_day)


class TimeLabel(NamedTuple):
    """A label of the search for a timetable: one way to reach a call.

    Labels compare as tuples, so fewer violations are better, and then an earlier start.
    """

    violation_count: int  # the number of violations up to and including this call
    start: float
    arrival: float  # after any breaks
    break_starts: tuple[float, ...]  # the starts of the breaks on the leg to this call
    previous: "TimeLabel | None"

    def backtrack(self) -> list["TimeLabel"]:
        """Return the labels from the first call to this one."""
        labels = [self]
        while labels[-1].previous:
            labels.append(labels[-1].previous)
        return labels[::-1]


def breaks_of(vehicle: Vehicle, opening: float) -> list[RequiredBreak]:
    """Return a vehicle's breaks, with their times counted from `opening`."""
    return [
        RequiredBreak(relative_windows(rule.windows, opening), rule.length)
        for rule in vehicle.breaks
    ]


def relative_windows(windows: Sequence[Span], opening: float) -> list[Span]:
    """Return the windows with their times counted from `opening`."""
    return [(ready - opening, due - opening) for ready, due in windows]


def busy_time(calls: list[Call], breaks: Sequence[RequiredBreak]) -> float:
    """Return the total time of driving, service and breaks."""
    drives = [call.drive for call in calls]
    services = [call.service for call in calls[:-1]]  # the day ends as the last call starts
    return math.fsum(drives + services) + sum(required.length for required in breaks)


def day_length(times: list[TimeLabel]) -> float:
    """Return the length of a timetable's working day."""
    return times[-1].start - times[0].start


def timetable(
    calls: list[Call], breaks: Sequence[RequiredBreak], acceptable_day: float
) -> list[TimeLabel]:
    """Return the timetable that returns first among those whose day is at most `acceptable_day`.

    If no day is that short, return the timetable with the shortest day. The vehicle leaves as late
    as it can without returning later. A route that is late whenever it leaves gets its earliest
    timetable.
    """
    earliest_times = earliest_timetable(calls, breaks, calls[0].earliest_start)
    has_wait = any(label.start > label.arrival for label in earliest_times[1:])
    if not has_wait and not breaks:
        return earliest_times  # leaving later would only make it return later

    shortest_possible = busy_time(calls, breaks)
    best = earliest_times
    best_day = math.inf
    for times in _undominated_timetables(calls, breaks, earliest_times):
        day = day_length(times)
        if day < best_day - TOLERANCE:
            best = times
            best_day = day
        rounding_error = RELATIVE_ROUNDING_ERROR * abs(times[-1].start)
        if day <= max(acceptable_day, shortest_possible + rounding_error) + TOLERANCE:
            return times
    return best


def with_earlier_departure(problem: TimetableProblem, times: list[TimeLabel]) -> list[TimeLabel]:
    """Return a timetable that leaves earlier, as far as that absorbs delays and costs nothing."""
    start_call, first_stop = problem.calls[:2]
    longest_day = max(problem.max_day_at_no_cost, day_length(times))
    # Leaving before this would only add to the wait at the first stop.
    earliest_useful_begin = (
        first_stop.earliest_start - start_call.service - FIRST_DRIVE_ALLOWANCE * first_stop.drive
    )
    begin = max(start_call.earliest_start, earliest_useful_begin)
    while begin < times[0].start - TOLERANCE:
        earlier = earliest_timetable(problem.calls, problem.breaks, begin)
        end = earlier[-1].start
        if end - begin <= longest_day + TOLERANCE:
            return earlier
        begin = end - longest_day  # the day was too long, so begin later by the excess
    return times


def without_first_wait(problem: TimetableProblem, times: list[TimeLabel]) -> list[TimeLabel]:
    """Return the timetable that leaves later by the wait at the first stop. No service moves."""
    start, first_stop = times[:2]
    wait = first_stop.start - first_stop.arrival
    if not wait or times[-1].violation_count:
        return times
    return earliest_timetable(problem.calls, problem.breaks, start.start + wait)


def without_needless_waiting(problem: TimetableProblem, times: list[TimeLabel]) -> list[TimeLabel]:
    """Return the timetable of an infeasible route that leaves as late as it harmlessly can.

    `times` is the route's earliest timetable. Its waits would count as working time, and could
    break a limit on the day that a later departure keeps. No late call or break becomes later.
    """
    # `_latest_begin` needs a feasible route. So postpone each missed deadline to the late start,
    # and allow each break on the leg on which it is taken.
    relaxed_calls = []
    for call, label in zip(problem.calls, times, strict=True):
        deadline = max(min(last_closing(call.windows), call.due), label.start)
        windows = _with_deadline(call.windows, deadline)
        barred_breaks = () if label.break_starts else call.barred_breaks
        relaxed_calls.append(replace(call, windows=windows, barred_breaks=barred_breaks))
    relaxed_breaks = []
    break_starts = [start for label in times for start in label.break_starts]
    for required, start in zip(problem.breaks, break_starts, strict=True):
        deadline = max(last_closing(required.windows), start)
        relaxed_breaks.append(required._replace(windows=_with_deadline(required.windows, deadline)))

    begin = _latest_begin(relaxed_calls, relaxed_breaks, end=times[-1].start)
    if begin <= times[0].start:
        return times
    later = earliest_timetable(problem.calls, problem.breaks, begin)
    is_no_worse = later[-1].violation_count <= times[-1].violation_count
    return later if is_no_worse and day_length(later) < day_length(times) else times


def _with_deadline(windows: Sequence[Span], deadline: float) -> list[Span]:
    """Return the windows, with the last one closing at `deadline`."""
    return [*windows[:-1], (_opening(windows[-1]), deadline)]


def earliest_timetable(
    calls: list[Call], breaks: Sequence[RequiredBreak], begin: float
) -> list[TimeLabel]:
    """Return the earliest timetable that starts at `begin` and has the fewest violations."""
    # Most routes have no violation, and a timetable without any is much quicker to find.
    feasible_times = _search_labels(calls, breaks, begin, max_violations=0)
    return feasible_times or _search_labels(calls, breaks, begin, max_violations=math.inf)


def _undominated_timetables(
    calls: list[Call], breaks: Sequence[RequiredBreak], times: list[TimeLabel]
) -> Iterator[list[TimeLabel]]:
    """Yield the feasible timetables for which no other leaves later and returns no later.

    They come in the order of their returns, starting from the earliest timetable, `times`. Each
    one begins as late as its return allows. A slightly later begin therefore misses a window, or
    forces a break onto another leg, and so leads to the next timetable.
    """
    while times and not times[-1].violation_count:
        begin = max(_latest_begin(calls, breaks, end=times[-1].start), times[0].start)
        if begin > times[0].start:
            times = _search_labels(calls, breaks, begin, max_violations=0) or times
        yield times
        just_after = begin + BEGIN_STEP + RELATIVE_BEGIN_STEP * abs(begin)
        times = _search_labels(calls, breaks, just_after, max_violations=0)


def _search_labels(
    calls: list[Call], breaks: Sequence[RequiredBreak], begin: float, max_violations: float
) -> list[TimeLabel]:
    """Return the best timetable from `begin`, or [] if each has more than `max_violations`.

    Every break is tried on every leg. At each call, the best label is kept for each number of
    breaks that have been taken.
    """
    start = first_start(calls[0].windows, begin)
    first_label = TimeLabel(
        violation_count=is_late(calls[0].windows, start),
        start=start,
        arrival=begin,
        break_starts=(),
        previous=None,
    )
    if not breaks:
        times = _earliest_without_breaks(calls, first_label)
        return times if times[-1].violation_count <= max_violations else []

    labels = {0: first_label}  # keyed by the number of breaks taken
    for previous_call, call in pairwise(calls):
        next_labels: dict[int, TimeLabel] = {}
        for taken_before, label in sorted(labels.items()):
            departure = label.start + previous_call.service
            options = leg_options(call, breaks, taken_before, departure)
            for taken_after, break_violations, arrival, break_starts in options:
                start = first_start(call.windows, arrival)
                violations = label.violation_count + break_violations + is_late(call.windows, start)
                if violations > max_violations:
                    break  # taking more breaks on this leg would not remove a violation
                best = next_labels.get(taken_after)
                if best is None or (violations, start) < (best.violation_count, best.start):
                    next_labels[taken_after] = TimeLabel(
                        violations, start, arrival, break_starts, label
                    )
        labels = next_labels
    last_label = labels.get(len(breaks))
    return last_label.backtrack() if last_label else []


def _earliest_without_breaks(calls: list[Call], label: TimeLabel) -> list[TimeLabel]:
    """Return the only timetable that follows from the first label. This is the fast path."""
    times = [label]
    for previous_call, call in pairwise(calls):
        arrival = label.start + previous_call.service + call.drive
        start = first_start(call.windows, arrival)
        violation_count = label.violation_count + is_late(call.windows, start)
        no_break_starts = ()
        label = TimeLabel(violation_count, start, arrival, no_break_starts, label)
        times.append(label)
    return times


def leg_options(
    call: Call, breaks: Sequence[RequiredBreak], taken_before: int, departure: float
) -> Iterator[tuple[int, int, float, tuple[float, ...]]]:
    """Yield the ways to drive the leg to a call: with no break, with the next one, and so on.

    `taken_before` counts the breaks on earlier legs. The vehicle drives until a break may start.

    Yields:
        The number of breaks taken by the end of the leg, the number of violations by breaks on the
        leg, the arrival, and the starts of the breaks on the leg.
    """
    time = departure
    still_to_drive = call.drive
    violations = 0
    break_starts: tuple[float, ...] = ()
    yield taken_before, violations, time + still_to_drive, break_starts
    for index in range(taken_before, len(breaks)):
        windows, length = breaks[index]
        start = first_start(windows, time)
        violations += is_late(windows, start) + (index in call.barred_breaks)
        still_to_drive = max(still_to_drive - (start - time), 0.0)
        time = start + length
        break_starts = (*break_starts, start)
        yield index + 1, violations, time + still_to_drive, break_starts


def _latest_begin(calls: list[Call], breaks: Sequence[RequiredBreak], end: float) -> float:
    """Return the latest start of a day that has no violation and is over by `end`."""
    # The loop runs backwards. `latest_starts[taken]` is the latest start of `next_call` from which
    # the rest of the route is feasible, after `taken` breaks. It is -inf if there is no such start.
    latest_starts = [-math.inf] * len(breaks) + [end]
    for next_call, call in pairwise(reversed(calls)):
        latest_departures = [start - next_call.drive for start in latest_starts]
        for taken in range(1, len(latest_starts)):
            # Move the last break onto this leg, then the last two, and so on.
            time = latest_starts[taken]
            still_to_drive = next_call.drive
            for index in reversed(range(taken)):
                if index in next_call.barred_breaks or time == -math.inf:
                    break
                windows, length = breaks[index]
                start = _last_start(windows, time - length)
                still_to_drive = max(still_to_drive - (time - length - start), 0.0)
                time = start
                latest_departures[index] = max(latest_departures[index], time - still_to_drive)
        latest_starts = [
            _last_start(call.windows, departure - call.service) for departure in latest_departures
        ]
    return latest_starts[0]


def is_late(windows: Sequence[Span], start: float) -> bool:
    """Return whether `start` is after the last window."""
    _, closing = windows[-1]
    return start - TOLERANCE > closing


def first_start(windows: Sequence[Span], arrival: float) -> float:
    """Return the earliest start in a window that is still open, or `arrival` if all have closed."""
    if len(windows) == 1:  # the usual case, which needs no search
        opening, _ = windows[0]
        return max(arrival, opening)
    index = bisect_left(windows, arrival - TOLERANCE, key=_closing)
    return max(arrival, _opening(windows[index])) if index < len(windows) else arrival


def _last_start(windows: Sequence[Span], deadline: float) -> float:
    """Return the latest start that lies in a window and not after `deadline`, or else -inf."""
    opened_count = bisect_right(windows, deadline + TOLERANCE, key=_opening)
    return min(deadline, _closing(windows[opened_count - 1])) if opened_count else -math.inf


def nearest_window(windows: Sequence[Span], start: float) -> Span:
    """Return the window that contains `start`, or else the one that is closest to it."""
    if len(windows) == 1:
        return windows[0]
    return min(windows, key=lambda window: max(_opening(window) - start, start - _closing(window)))
