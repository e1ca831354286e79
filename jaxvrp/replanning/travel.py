"""Drives between the entries of a logbook, some of whose places the instance may lack.

A logbook lists the timed entries of one vehicle's day. Its history is the entries that can no
longer change. An entry's `drive` leads to it from the stop whose id is its `origin`. A row is a
location's index in the instance's matrices. A cancelled stop or a point on the road has no row.

A table of drives is an array of the shape [3, targets], which holds the distance, the duration and
the toll to each target.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from jaxvrp.problem.checker.logbook import Action, Drive, LogEntry, TakenBreak
from jaxvrp.problem.checker.logged_plan import row_of
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.problem.checker.route import DrivenRoute, service_times_of, travel_matrices_of
from jaxvrp.problem.model.geometry import kilometres_between
from jaxvrp.problem.model.instance import Instance

FIGURES_PER_DRIVE = len(Drive._fields)
DURATION = Drive._fields.index("duration")  # its index in a table of drives


class VehicleTravel:
    """The roads and the service times of one vehicle type on today's instance."""

    def __init__(self, instance: Instance, recorder: Recorder, vehicle_type: int) -> None:
        self.instance = instance
        self.recorder = recorder
        self.vehicle_type = vehicle_type
        self.vehicle = instance.model.fleet[vehicle_type]
        self._roads = travel_matrices_of(instance, self.vehicle)
        has_own_matrix = self.vehicle.distance is not None or self.vehicle.duration is not None
        # A metric instance has computed its matrices from its coordinates.
        has_straight_lines = instance.metric or _has_lengthened_straight_lines(instance)
        self._drives_in_straight_lines = has_straight_lines and not has_own_matrix

    def drive_between(self, previous: LogEntry, entry: LogEntry) -> Drive:
        """Return the drive from one entry to another, as well as it is known.

        The matrices are used if they have both places. Otherwise the recorded drive is used, if it
        began at `previous`. Failing that, the drive is estimated.
        """
        origin = row_of(self.instance, previous)
        target = row_of(self.instance, entry)
        if origin is not None and target is not None:
            return _zero_if_forbidden(_only_drive(self._drives_from_row(origin, [target])))
        if entry.origin == previous.stop:
            return entry.drive
        if _is_open_end(previous) or _is_open_end(entry):
            return Drive()
        if self._drives_in_straight_lines and previous.position and entry.position:
            return _only_drive(self._straight_drives(previous.position, np.array([entry.position])))
        return entry.drive  # it began elsewhere, but nothing better is known

    def drives_onward(
        self, history: Sequence[LogEntry], ahead: Sequence[LogEntry], rows: list[int]
    ) -> np.ndarray:
        """Return the table of drives from the last entry of a history to these rows.

        That entry has no row. Unless drives are straight lines, the vehicle first goes to a place
        that has one: either onward along its planned entries `ahead`, or back the way it came. For
        each target, the quicker is used.
        """
        current = history[-1]
        position = current.position  # its coordinates
        if self._drives_in_straight_lines and position and self.instance.coordinates is not None:
            return self._straight_drives(position, self.instance.coordinates[rows])
        path_ahead = [(entry, entry.drive) for entry in _planned_successors(current, ahead)]
        path_back = [(earlier, later.drive) for later, earlier in pairwise(reversed(history))]
        quickest = np.full((FIGURES_PER_DRIVE, len(rows)), math.inf)
        for path in path_ahead, path_back:
            drives = self._drives_along(path, rows)
            quickest = np.where(drives[DURATION] < quickest[DURATION], drives, quickest)
        return quickest

    def service_time(self, previous: LogEntry, row: int) -> float:
        """Return how long a visit to this row takes. A setup is added if it is at a new address."""
        time = service_times_of(self.instance, self.vehicle).item(row)
        origin = row_of(self.instance, previous)
        address_by_row = self.instance.model.places
        has_moved = origin is None or address_by_row[origin] != address_by_row[row]
        if self.vehicle.setup is not None and has_moved:
            time += self.vehicle.setup.item(row)
        return time

    def entries_of(
        self, driven: DrivenRoute, opening: float, original_rows: Sequence[int]
    ) -> list[LogEntry]:
        """Return the entries of a timetabled route, without the goods at its depots.

        Args:
            driven: The route. It may belong to another instance, which has only the open orders.
            opening: The time from which the route's times count.
            original_rows: For each row of the route's instance, its row in `self.instance`.
        """
        break_rules = iter(driven.vehicle.breaks)
        entries: list[LogEntry] = []
        for index, (call, times) in enumerate(zip(driven.calls, driven.times, strict=True)):
            row = None if call.row is None else original_rows[call.row]
            action = self._action(row, index, len(driven.calls))
            start = opening + times.start
            arrival = start if action == "start" else opening + times.arrival
            departure = start + call.service
            entry = self.recorder.entry(action, row, (arrival, start, departure))
            # Each call takes as many rules from the iterator as it has breaks on its leg.
            breaks = tuple(
                TakenBreak(rule.name, opening + begins, opening + begins + rule.length)
                for begins, rule in zip(times.break_starts, break_rules, strict=False)
            )
            drive = Drive(call.distance, call.drive, _toll_before(driven, index))
            origin = entries[-1].stop if entries else None
            entries.append(
                entry._replace(origin=origin, drive=_zero_if_forbidden(drive), breaks=breaks)
            )
        return entries

    def _action(self, row: int | None, index: int, call_count: int) -> Action:
        if index == 0:
            return "start"
        if index == call_count - 1:
            return "end"
        is_customer = row is not None and row >= self.instance.depots
        return "serve" if is_customer else "reload"

    def _drives_along(self, path: Iterable[tuple[LogEntry, Drive]], rows: list[int]) -> np.ndarray:
        """Return the table of drives that follow a path as far as its first place with a row."""
        so_far = Drive()
        for entry, drive in path:
            so_far = so_far.plus(drive)
            row = row_of(self.instance, entry)
            if row is not None:
                return self._drives_from_row(row, rows) + np.array(so_far)[:, None]
        return np.full((FIGURES_PER_DRIVE, len(rows)), math.inf)

    def _drives_from_row(self, origin: int, rows: list[int]) -> np.ndarray:
        distances = self._roads.distance[origin, rows]
        # The pace converts the entries of the duration matrix to this vehicle's driving times.
        durations = self._roads.duration[origin, rows] * self._roads.pace
        if self.vehicle.tolls is None:
            tolls = np.zeros(len(rows))
        else:
            tolls = self.vehicle.tolls[origin, rows]
        return np.array([distances, durations, tolls])

    def _straight_drives(self, position: Sequence[float], targets: np.ndarray) -> np.ndarray:
        if self.instance.legend.geographic:
            distances = kilometres_between(np.array(position), targets)
        else:
            distances = np.sqrt(((targets - position) ** 2).sum(axis=1))
        distances *= self.instance.legend.straight_line_scale or 1.0
        durations = distances * self._roads.pace
        tolls = np.zeros(len(distances))
        return np.array([distances, durations, tolls])


def _has_lengthened_straight_lines(instance: Instance) -> bool:
    """Return whether all distances and times are exact multiples of the straight lines."""
    has_detour = instance.legend.straight_line_scale is not None
    return has_detour and instance.pace is not None and instance.rounding == "exact"


def _toll_before(driven: DrivenRoute, index: int) -> float:
    """Return the toll of the arc that leads to this call of a route."""
    if index == 0 or driven.vehicle.tolls is None:
        return 0.0
    origin = driven.calls[index - 1].row
    target = driven.calls[index].row
    if origin is None or target is None:
        return 0.0
    return driven.vehicle.tolls.item(origin, target)


def _planned_successors(previous: LogEntry, entries: Sequence[LogEntry]) -> Iterator[LogEntry]:
    """Yield the entries for as long as each was planned to follow the one before it."""
    for entry in entries:
        if entry.origin != previous.stop:
            return
        yield entry
        previous = entry


def _is_open_end(entry: LogEntry) -> bool:
    """Return whether this is the start or the end of a route, and is at no depot."""
    is_point_on_road = entry.action == "pass"
    return entry.stop is None and not is_point_on_road


def _only_drive(drives: np.ndarray) -> Drive:
    """Return the drive in a table that has a single target."""
    return Drive(*drives[:, 0].tolist())


def _zero_if_forbidden(drive: Drive) -> Drive:
    """Return the drive, or zeros in place of a forbidden arc's infinities. The audit reports it."""
    return drive if math.isfinite(sum(drive)) else Drive()
