"""Working out the times of calls one after another, where they differ from the plan's."""

import math
from collections.abc import Sequence

import numpy as np

from jaxvrp.problem.judge.logbook import Entry, TakenBreak, goods_on_board, total_load
from jaxvrp.problem.judge.logged_plan import row_of
from jaxvrp.problem.judge.timetable import first_start, is_late
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.replanning.travel import Travel


def breaks_due(vehicle: Vehicle, entries: Sequence[Entry]) -> list[Break]:
    """Return the breaks that a vehicle has neither taken in these entries, nor skipped."""
    rules = list(vehicle.breaks)
    for taken in (taken for entry in entries for taken in entry.breaks):
        matching = (index for index, rule in enumerate(rules) if _is_of(taken, rule))
        del rules[: next(matching, 0) + 1]
    begin = entries[0].start + TOLERANCE
    return [rule for rule in rules if not (rule.optional and begin >= rule.windows[0][0])]


def _is_of(taken: TakenBreak, rule: Break) -> bool:
    has_its_length = abs(taken.end - taken.start - rule.length) <= TOLERANCE
    starts_in_time = any(
        ready - TOLERANCE <= taken.start <= due + TOLERANCE for ready, due in rule.windows
    )
    return taken.name == rule.name and has_its_length and starts_in_time


class Timekeeper:
    """Extends a logbook. The vehicle makes each call as soon as it can, and takes its breaks."""

    def __init__(self, travel: Travel, entries: Sequence[Entry], planned: Sequence[Entry]) -> None:
        """`planned` has the entries of the old plan that follow, for the breaks among them."""
        self.entries = list(entries)
        self._travel = travel
        self._due = breaks_due(travel.vehicle, entries)
        self._planned = [taken for entry in planned for taken in entry.breaks]

    def append(self, call: Entry, earliest: float = -math.inf, latest: float = math.inf) -> Entry:
        """Add a call that starts between these two times, and return its entry.

        The call is known to have begun by `latest`, so the call or drive before it is cut to fit.
        """
        previous = self.entries[-1]
        if previous.departure > latest:
            previous = self.entries[-1] = previous._replace(departure=latest)
        drive = self._travel.between(previous, call)
        breaks, arrival = self._way_there(
            previous.departure, drive.duration, call, earliest, latest
        )
        start = min(max(self._start_after(arrival, call), earliest), latest)
        entry = call._replace(
            arrival=min(arrival, start),
            start=start,
            departure=start + call.service_time,
            origin=previous.stop,
            drive=drive._replace(duration=max(drive.duration - max(arrival - start, 0.0), 0.0)),
            breaks=tuple(breaks),
        )
        self.entries.append(entry)
        return entry

    def _way_there(
        self, free_from: float, to_drive: float, call: Entry, earliest: float, latest: float
    ) -> tuple[list[TakenBreak], float]:
        """Return the breaks that the vehicle takes on the way to a call, and when it arrives."""
        breaks = []
        while self._due:
            rule = self._due[0]
            begins = first_start(rule.windows, free_from)
            if is_late(rule.windows, begins):
                del self._due[0]  # it was missed, which the audit reports
                continue
            planned = next((taken for taken in self._planned if _is_near(taken, rule)), None)
            is_planned_here = planned in call.breaks
            start = min(max(self._start_after(free_from + to_drive, call), earliest), latest)
            is_time = planned is not None and planned.start < start
            cannot_wait = is_late(rule.windows, start + call.service_time)
            is_last_chance = call.action == "end" and not rule.optional
            # Marks that leave no time for both the drive and the break keep it only where it was.
            ends = max(begins, free_from + (0 if is_planned_here else to_drive)) + rule.length
            is_wanted = is_planned_here or is_time or cannot_wait or is_last_chance
            if not is_wanted or ends > latest + TOLERANCE or self._is_too_loaded(rule):
                break
            to_drive = max(to_drive - (begins - free_from), 0.0)
            free_from = begins + rule.length
            breaks.append(TakenBreak(rule.name, begins, free_from))
            self._planned = [taken for taken in self._planned if taken is not planned]
            del self._due[0]
        return breaks, free_from + to_drive

    def _start_after(self, arrival: float, call: Entry) -> float:
        row = row_of(self._travel.day, call)
        if row is not None and call.action != "pass":
            arrival = first_start(self._travel.day.model.hard_windows[row], arrival)
        # Only the plan knows what a former stop's window was, or for which goods a reload waited.
        has_waited = (row is None or call.action == "reload") and call.start > call.arrival
        return max(arrival, call.start) if has_waited else arrival

    def _is_too_loaded(self, rule: Break) -> bool:
        if not rule.max_load:
            return False
        load = total_load(goods_on_board(self.entries), len(rule.max_load))
        return bool((np.subtract(load, rule.max_load) > TOLERANCE).any())


def _is_near(taken: TakenBreak, rule: Break) -> bool:
    """Return whether a planned break may be of this rule. A sheet's times are rounded."""
    return (
        taken.name == rule.name
        and taken.end >= rule.windows[0][0]
        and (taken.start <= rule.windows[-1][1] + rule.length)
    )
