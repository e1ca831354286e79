"""Splitting a vehicle's planned day at the present, into its history and what is still ahead.

A logbook lists the timed entries of one vehicle's day. The history is the entries that can no
longer change. A call is a visit to a stop or a depot, and a pass is an entry at which the vehicle
serves nobody. A mark is a report that a stop is done. The target is the entry that a vehicle is
driving to, and a row is a location's index in the instance.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.checker.logbook import Logbook, LogEntry
from jaxvrp.problem.checker.logged_plan import row_of
from jaxvrp.problem.checker.timetable import is_late
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.replanning.marks import Marks, split_by_marks
from jaxvrp.replanning.state import VehicleState
from jaxvrp.replanning.travel import VehicleTravel


class DayProgress(NamedTuple):
    """What is known of how far the day has got."""

    now: float  # the time of the re-plan; -inf if the day has not begun
    made_at: float  # when the old plan was made; -inf if that was before the day began
    marks: Marks
    unmarked_are_on_time: bool = False  # whether a vehicle with no mark has kept its timetable

    def state_of(self, planned: Logbook, travel: VehicleTravel) -> VehicleState:
        """Return the state of a vehicle. Its history includes the drive that is under way."""
        entries = planned.entries
        follows_marks = self.follows_marks(planned)
        if follows_marks:
            made_at = min(self.made_at, self.now)
            history, ahead = split_by_marks(travel, entries, self.marks, made_at, self.now)
        else:
            begun_count = sum(entry.start < self.now for entry in entries)
            history = entries[:begun_count]
            ahead = entries[begun_count:]

        is_at_work = bool(history and ahead)
        if is_at_work and planned.is_out_of_service:
            history = [*history, _breakdown_entry(history[-1], ahead[0], self.now, travel)]
        elif is_at_work and history[-1].departure < self.now:  # it is on the road
            end_of_drive, still_ahead = self._finish_drive(history[-1], ahead[0], planned, travel)
            history = [*history, end_of_drive]
            ahead = still_ahead + ahead[1:]
        return VehicleState(
            planned, travel, history, ahead, self.now, keeps_timetable=not follows_marks
        )

    def follows_marks(self, planned: Logbook) -> bool:
        """Return whether the marks tell how far this vehicle has got, in place of its timetable."""
        if self._has_marks(planned):
            return True
        has_left = bool(planned.entries) and planned.entries[0].start < self.now
        # If other vehicles have marks, then having none means that this one has served nothing.
        return has_left and bool(self.marks) and not self.unmarked_are_on_time

    def count_stops_assumed_open(self, planned: Logbook) -> int:
        """Return how many stops count as open only because their vehicle has no mark at all."""
        if self._has_marks(planned) or not self.follows_marks(planned):
            return 0
        services = (entry for entry in planned.entries if entry.action == "serve")
        return sum(self.made_at <= entry.start < self.now for entry in services)

    def _has_marks(self, planned: Logbook) -> bool:
        return not self.marks.keys().isdisjoint(planned.served)

    def _finish_drive(
        self, previous: LogEntry, target: LogEntry, planned: Logbook, travel: VehicleTravel
    ) -> tuple[LogEntry, list[LogEntry]]:
        """Return the entry that ends the drive under way, and a list of what is left of the target.

        If the vehicle is certain to make the call at the target, that call is the entry, and the
        list is empty. Otherwise the entry is a pass, and the list holds the call, which the search
        may keep or drop.
        """
        if target.action != "serve":  # the new plan decides what is loaded at the depot
            return target._replace(loaded={}), []
        row = row_of(travel.instance, target)
        if row is None:  # the stop was cancelled, so the vehicle turns where it is
            turning_point = _pass_on_the_road(previous, target, self.now, travel)
            minus_driven = turning_point.drive.part(-1)
            rest_of_drive = target.drive.plus(minus_driven)
            return turning_point, [target._replace(origin=turning_point.stop, drive=rest_of_drive)]

        pass_at_target = _pass_on_arrival(previous, target, self.now)
        if not self.follows_marks(planned):
            if _can_serve_as_planned(target, previous, row, travel):
                return target, []
            return pass_at_target, [target]

        # The marks have changed the vehicle's times, so the search normally times the call anew.
        # The exception is a call that has become late. The search would drop it, although the
        # driver is on the way and will still make it.
        as_planned = next(
            entry
            for entry in planned.entries
            if entry.action == "serve" and entry.stop == target.stop
        )
        is_too_late = is_late(travel.instance.model.hard_windows[row], target.start)
        if is_too_late and _can_serve_as_planned(as_planned, previous, row, travel):
            return target._replace(arrival=max(target.arrival, self.now)), []
        # The stop has no mark yet, so the vehicle is taken to arrive no earlier than now.
        return pass_at_target._replace(arrival=pass_at_target.departure), [target]


def _can_serve_as_planned(
    entry: LogEntry, previous: LogEntry, row: int, travel: VehicleTravel
) -> bool:
    """Return whether a planned service still suits the stop as the instance now has it."""
    model = travel.instance.model
    is_in_window = any(
        ready - TOLERANCE <= entry.start <= due + TOLERANCE
        for ready, due in model.hard_windows[row]
    )
    is_eligible = bool(model.fits[row, travel.vehicle_type])
    has_same_goods = (entry.unloaded, entry.loaded) == travel.recorder.exchange_at(row)
    has_same_length = abs(entry.service_time - travel.service_time(previous, row)) <= TOLERANCE
    # Picking up a shipment also depends on its delivery, so the search must decide that. Its goods
    # are listed under the id of the delivery, and not under that of this stop.
    picks_up_shipment = any(order != entry.stop for order in entry.loaded)
    is_unchanged = is_in_window and is_eligible and has_same_goods and has_same_length
    return is_unchanged and not picks_up_shipment


def _pass_on_arrival(previous: LogEntry, target: LogEntry, now: float) -> LogEntry:
    """Return a pass at the target, with the breaks that begin on the way there or before now."""
    free_from = previous.departure  # the time from which `driving_left` remains to be driven
    driving_left = target.drive.duration
    breaks = []
    for taken in target.breaks:
        arrival_without_break = free_from + driving_left
        if taken.start >= max(now, arrival_without_break):
            break
        driving_left = max(driving_left - (taken.start - free_from), 0.0)
        free_from = taken.end
        breaks.append(taken)
    arrival = free_from + driving_left
    return target.as_pass(arrival, max(arrival, now))._replace(breaks=tuple(breaks))


def _pass_on_the_road(
    previous: LogEntry, target: LogEntry, now: float, travel: VehicleTravel
) -> LogEntry:
    """Return a pass at the point that a vehicle has reached by now, on its way to the target."""
    breaks = tuple(taken for taken in target.breaks if taken.start < now)
    time_resting = sum(min(taken.end, now) - taken.start for taken in breaks)
    time_driving = max(now - previous.departure - time_resting, 0.0)
    if time_driving >= target.drive.duration:
        return _pass_on_arrival(previous, target, now)
    fraction = time_driving / target.drive.duration
    free_from = max(now, previous.departure, *(taken.end for taken in breaks))
    is_geographic = travel.instance.legend.geographic
    return target.as_pass(free_from, free_from)._replace(
        stop=None,
        drive=target.drive.part(fraction),
        breaks=breaks,
        position=_interpolate(previous.position, target.position, fraction, is_geographic),
    )


def _breakdown_entry(
    previous: LogEntry, target: LogEntry, now: float, travel: VehicleTravel
) -> LogEntry:
    """Return the last entry of a vehicle that goes out of service. Its goods stay on board."""
    if previous.departure >= now:  # it has not left its last call
        end = LogEntry.open_end("end", previous.departure)
        return end._replace(origin=previous.stop, position=previous.position)
    reached = _pass_on_the_road(previous, target, now, travel)
    return reached._replace(
        action="end", stop=None, start=reached.arrival, departure=reached.arrival
    )


def _interpolate(
    origin: Sequence[float] | None,
    target: Sequence[float] | None,
    fraction: float,
    is_geographic: bool,
) -> tuple[float, ...] | None:
    """Return the point at this fraction of the way between two positions, if both exist."""
    if origin is None or target is None:
        return None
    step = np.subtract(target, origin)
    if is_geographic:  # the short way may cross the antimeridian
        step[0] = math.remainder(step[0], 360)  # degrees of longitude
    return tuple((origin + fraction * step).tolist())
