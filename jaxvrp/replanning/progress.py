"""Splitting a vehicle's planned day at the present, into its history and what is still ahead."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.judge.logbook import Entry, Logbook
from jaxvrp.problem.judge.logged_plan import row_of
from jaxvrp.problem.judge.timetable import is_late
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.replanning.marks import Marks, as_marked
from jaxvrp.replanning.state import VehicleState
from jaxvrp.replanning.travel import Travel


class Progress(NamedTuple):
    """What is known of how far the day has got."""

    now: float  # -inf if nothing has begun
    made_at: float  # the `now` of the old plan
    marks: Marks
    unmarked_are_on_time: bool = False

    def state_of(self, planned: Logbook, travel: Travel) -> VehicleState:
        """Return the state of a vehicle. Its history includes the drive that is under way."""
        entries = planned.entries
        follows_marks = self.follows_marks(planned)
        if follows_marks:
            made_at = min(self.made_at, self.now)
            history, ahead = as_marked(travel, entries, self.marks, made_at, self.now)
        else:
            begun = sum(entry.start < self.now for entry in entries)
            history, ahead = entries[:begun], entries[begun:]
        is_driving = bool(history and ahead) and history[-1].departure < self.now
        if planned.is_out_of_service and history and ahead:
            history = [*history, _breakdown(history[-1], ahead[0], self.now, travel)]
        elif is_driving:
            reached, still_ahead = self._end_of_drive(history[-1], ahead[0], planned, travel)
            history = [*history, reached]
            ahead = still_ahead + ahead[1:]
        return VehicleState(planned, travel, history, ahead, self.now, not follows_marks)

    def follows_marks(self, planned: Logbook) -> bool:
        """Return whether the marks tell how far this vehicle has got, in place of its timetable."""
        if not self.marks.keys().isdisjoint(planned.served):
            return True
        has_left = bool(planned.entries) and planned.entries[0].start < self.now
        return has_left and bool(self.marks) and not self.unmarked_are_on_time

    def stops_set_back(self, planned: Logbook) -> int:
        """Return how many stops count as open only because their vehicle has no mark at all."""
        if not self.follows_marks(planned) or not self.marks.keys().isdisjoint(planned.served):
            return 0
        served = (entry for entry in planned.entries if entry.action == "serve")
        return sum(self.made_at <= entry.start < self.now for entry in served)

    def _end_of_drive(
        self, previous: Entry, entry: Entry, planned: Logbook, travel: Travel
    ) -> tuple[Entry, list[Entry]]:
        """Return the entry that ends the drive under way, and the call if it is still open."""
        if entry.action != "serve":
            return entry._replace(loaded={}), []
        row = row_of(travel.day, entry)
        if row is None:
            turn = _position_at(previous, entry, self.now, travel)
            rest = entry.drive.plus(turn.drive.part(-1))
            return turn, [entry._replace(origin=turn.stop, drive=rest)]
        arrived = _arrival(previous, entry, self.now)
        if not self.follows_marks(planned):
            return (entry, []) if _still_holds(entry, previous, row, travel) else (arrived, [entry])
        # The search times the call anew. If it is too late for that, the driver still makes it.
        as_planned = next(call for call in planned.entries if call[:2] == ("serve", entry.stop))
        is_too_late = is_late(travel.day.model.hard_windows[row], entry.start)
        if is_too_late and _still_holds(as_planned, previous, row, travel):
            return entry._replace(arrival=max(entry.arrival, self.now)), []
        return arrived._replace(arrival=arrived.departure), [entry]


def _still_holds(entry: Entry, previous: Entry, row: int, travel: Travel) -> bool:
    """Return whether a stop can be served as planned. A shipment also depends on its delivery."""
    model = travel.day.model
    windows = model.hard_windows[row]
    return (
        any(ready - TOLERANCE <= entry.start <= due + TOLERANCE for ready, due in windows)
        and bool(model.fits[row, travel.kind])
        and (entry.unloaded, entry.loaded) == travel.recorder.exchange_at(row)
        and abs(entry.service_time - travel.service_time(previous, row)) <= TOLERANCE
        and entry.loaded.keys() <= {entry.stop}
    )


def _arrival(previous: Entry, entry: Entry, now: float) -> Entry:
    """Return a pass at the entry's place, with the breaks that begin before the vehicle is free."""
    free_from = previous.departure
    to_drive = entry.drive.duration
    breaks = []
    for taken in entry.breaks:
        if taken.start >= max(now, free_from + to_drive):
            break
        to_drive = max(to_drive - (taken.start - free_from), 0.0)
        free_from = taken.end
        breaks.append(taken)
    arrival = free_from + to_drive
    return entry.as_pass(arrival, max(arrival, now))._replace(breaks=tuple(breaks))


def _position_at(previous: Entry, entry: Entry, now: float, travel: Travel) -> Entry:
    """Return a pass at the point that a vehicle has reached by now, on its way to an entry."""
    breaks = tuple(taken for taken in entry.breaks if taken.start < now)
    resting = sum(min(taken.end, now) - taken.start for taken in breaks)
    driven = max(now - previous.departure - resting, 0.0)
    if driven >= entry.drive.duration:
        return _arrival(previous, entry, now)
    share = driven / entry.drive.duration
    free_from = max(now, previous.departure, *(taken.end for taken in breaks))
    position = _between(previous.position, entry.position, share, travel.day.legend.geographic)
    turn = entry.as_pass(free_from, free_from)
    return turn._replace(stop=None, drive=entry.drive.part(share), breaks=breaks, position=position)


def _breakdown(previous: Entry, entry: Entry, now: float, travel: Travel) -> Entry:
    """Return the last entry of a vehicle that goes out of service. Its goods stay on board."""
    if previous.departure >= now:
        end = Entry.open_end("end", previous.departure)
        return end._replace(origin=previous.stop, position=previous.position)
    reached = _position_at(previous, entry, now, travel)
    return reached._replace(
        action="end", stop=None, start=reached.arrival, departure=reached.arrival
    )


def _between(
    origin: Sequence[float] | None, target: Sequence[float] | None, share: float, on_earth: bool
) -> tuple[float, ...] | None:
    if origin is None or target is None:
        return None
    step = np.subtract(target, origin)
    if on_earth:  # the short way may cross the antimeridian
        step[0] = math.remainder(step[0], 360)
    return tuple((origin + share * step).tolist())
