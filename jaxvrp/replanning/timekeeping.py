"""Recomputing the times of a vehicle's calls, once its day has departed from the plan.

A call is a visit to a stop or a depot. A logbook has a timed entry for each call, which also holds
the drive and the breaks that lead to it. A break rule is a `Break` that the driver must take, and a
`TakenBreak` is the record of taking one.
"""

import math
from collections.abc import Sequence

import numpy as np

from jaxvrp.problem.checker.logbook import LogEntry, TakenBreak, goods_on_board, total_load
from jaxvrp.problem.checker.logged_plan import row_of
from jaxvrp.problem.checker.timetable import first_start, is_late
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.spans import first_opening, last_closing
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.replanning.travel import VehicleTravel


def breaks_due(vehicle: Vehicle, entries: Sequence[LogEntry]) -> list[Break]:
    """Return the breaks that a vehicle has neither taken in these entries, nor skipped."""
    rules = list(vehicle.breaks)
    for entry in entries:
        for taken in entry.breaks:
            matches = (index for index, rule in enumerate(rules) if _fulfils(taken, rule))
            fulfilled = next(matches, 0)  # a break that matches no rule counts for the first
            del rules[: fulfilled + 1]  # breaks are taken in order, so earlier rules are over too
    # A route skips an optional break if it begins after that break's first window opens.
    begin = entries[0].start + TOLERANCE
    return [rule for rule in rules if not (rule.optional and begin >= first_opening(rule.windows))]


class Timekeeper:
    """Extends a logbook. The vehicle makes each call as soon as it can, and takes its breaks.

    Args:
        travel: The vehicle's type and its travel times.
        entries: The entries so far. They are copied to `self.entries`, which `append` extends.
        planned: The entries of the old plan that follow. They show where its breaks were.
    """

    def __init__(
        self, travel: VehicleTravel, entries: Sequence[LogEntry], planned: Sequence[LogEntry]
    ) -> None:
        self.entries = list(entries)
        self._travel = travel
        self._breaks_due = breaks_due(travel.vehicle, entries)
        self._planned_breaks = [taken for entry in planned for taken in entry.breaks]

    def append(
        self, call: LogEntry, earliest: float = -math.inf, latest: float = math.inf
    ) -> LogEntry:
        """Add a call that starts between these two times, and return its entry.

        The call is known to have begun by `latest`. If the vehicle could not be there by then, the
        drive is shortened to fit, and if need be the previous call too.
        """
        if self.entries[-1].departure > latest:
            self.entries[-1] = self.entries[-1]._replace(departure=latest)
        previous = self.entries[-1]
        drive = self._travel.drive_between(previous, call)
        breaks, arrival = self._drive_with_breaks(
            previous.departure, drive.duration, call, earliest, latest
        )
        start = self._start_time(call, arrival, earliest, latest)
        time_cut = max(arrival - start, 0.0)  # positive only if `latest` forced an earlier start
        entry = call._replace(
            arrival=min(arrival, start),
            start=start,
            departure=start + call.service_time,
            origin=previous.stop,
            drive=drive._replace(duration=max(drive.duration - time_cut, 0.0)),
            breaks=tuple(breaks),
        )
        self.entries.append(entry)
        return entry

    def _drive_with_breaks(
        self, free_from: float, driving_left: float, call: LogEntry, earliest: float, latest: float
    ) -> tuple[list[TakenBreak], float]:
        """Return the breaks that the vehicle takes on the way to a call, and when it arrives.

        Throughout, `driving_left` is the driving time that remains at the time `free_from`.
        """
        breaks = []
        while self._breaks_due:
            rule = self._breaks_due[0]
            break_start = first_start(rule.windows, free_from)
            if is_late(rule.windows, break_start):
                del self._breaks_due[0]  # it was missed, which the audit reports
                continue

            # Decide whether to take the break on this drive, or leave it for a later one.
            planned_break = self._planned_break(rule)
            is_planned_here = planned_break in call.breaks
            call_start = self._start_time(call, free_from + driving_left, earliest, latest)
            is_overdue = planned_break is not None and planned_break.start < call_start
            cannot_wait_for_call = is_late(rule.windows, call_start + call.service_time)
            is_last_chance = call.action == "end" and not rule.optional
            if not (is_planned_here or is_overdue or cannot_wait_for_call or is_last_chance):
                break
            # A break that was planned on this drive is taken even if the drive must be shortened to
            # meet `latest`. Any other is taken only if there is time for the whole drive as well.
            driving_to_fit_in = 0 if is_planned_here else driving_left
            earliest_end = max(break_start, free_from + driving_to_fit_in) + rule.length
            if earliest_end > latest + TOLERANCE or self._exceeds_load_limit(rule):
                break

            driving_left = max(driving_left - (break_start - free_from), 0.0)
            free_from = break_start + rule.length
            breaks.append(TakenBreak(rule.name, break_start, free_from))
            self._planned_breaks = [
                taken for taken in self._planned_breaks if taken is not planned_break
            ]
            del self._breaks_due[0]
        return breaks, free_from + driving_left

    def _planned_break(self, rule: Break) -> TakenBreak | None:
        """Return the first remaining break of the old plan that may belong to this rule."""
        return next((taken for taken in self._planned_breaks if _may_fulfil(taken, rule)), None)

    def _start_time(self, call: LogEntry, arrival: float, earliest: float, latest: float) -> float:
        """Return when a call starts after this arrival, within these bounds."""
        instance = self._travel.instance
        row = row_of(instance, call)
        start = arrival
        if row is not None and call.action != "pass":  # merely passing a stop waits for no window
            start = first_start(instance.model.hard_windows[row], arrival)
        # The instance cannot explain a wait at a stop that it no longer has, or at a reload, which
        # may wait for goods to be released. So there a planned wait is kept.
        keeps_planned_wait = row is None or call.action == "reload"
        if keeps_planned_wait and call.start > call.arrival:
            start = max(start, call.start)
        return min(max(start, earliest), latest)

    def _exceeds_load_limit(self, rule: Break) -> bool:
        """Return whether the vehicle carries more than is allowed during this break."""
        if not rule.max_load:
            return False
        load = total_load(goods_on_board(self.entries), len(rule.max_load))
        return bool((np.subtract(load, rule.max_load) > TOLERANCE).any())


def _fulfils(taken: TakenBreak, rule: Break) -> bool:
    """Return whether a break has the rule's name and length, and starts in one of its windows."""
    has_its_length = abs(taken.end - taken.start - rule.length) <= TOLERANCE
    starts_in_time = any(
        ready - TOLERANCE <= taken.start <= due + TOLERANCE for ready, due in rule.windows
    )
    return taken.name == rule.name and has_its_length and starts_in_time


def _may_fulfil(taken: TakenBreak, rule: Break) -> bool:
    """Return whether a planned break roughly suits a rule. Exported times may have been rounded."""
    earliest_start = first_opening(rule.windows)
    latest_end = last_closing(rule.windows) + rule.length
    return taken.name == rule.name and taken.end >= earliest_start and taken.start <= latest_end
