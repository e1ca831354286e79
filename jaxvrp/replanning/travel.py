"""Drives between the entries of a logbook, some of whose places the day may lack."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from jaxvrp.problem.judge.logbook import Action, Drive, Entry, TakenBreak
from jaxvrp.problem.judge.logged_plan import row_of
from jaxvrp.problem.judge.recording import Recorder
from jaxvrp.problem.judge.route import Driven, roads_of, service_of
from jaxvrp.problem.model.geometry import kilometres_between
from jaxvrp.problem.model.instance import Instance


class Travel:
    """The roads and the service times of one vehicle type on today's instance."""

    def __init__(self, day: Instance, recorder: Recorder, kind: int) -> None:
        self.day = day
        self.recorder = recorder
        self.kind = kind
        self.vehicle = vehicle = day.model.fleet[kind]
        self._roads = roads_of(day, vehicle)
        self._is_straight = day.metric and vehicle.distance is None and vehicle.duration is None

    def between(self, previous: Entry, entry: Entry) -> Drive:
        """Return the drive from one entry to another, as well as it is known."""
        origin = row_of(self.day, previous)
        target = row_of(self.day, entry)
        if origin is not None and target is not None:
            return _possible(Drive(*self._from_row(origin, [target])[:, 0].tolist()))
        if entry.origin == previous.stop:
            return entry.drive
        if _is_open_end(previous) or _is_open_end(entry):
            return Drive()
        if self._is_straight and previous.position and entry.position:
            return Drive(
                *self._straight(previous.position, np.array([entry.position]))[:, 0].tolist()
            )
        return entry.drive

    def onward(
        self, history: Sequence[Entry], ahead: Sequence[Entry], rows: list[int]
    ) -> np.ndarray:
        """Return the distance, time and toll from the last entry of a history to each row.

        The result has the shape [3, rows]. A matrix has no row for a place that has left the day,
        or for a point on the road. From there the vehicle either keeps to its planned way until it
        reaches a place that the day has, or goes back to one as it came.
        """
        position = history[-1].position
        if self._is_straight and position and self.day.coordinates is not None:
            return self._straight(position, self.day.coordinates[rows])
        way_back = zip(history[-2::-1], (entry.drive for entry in history[:0:-1]), strict=True)
        way_on = ((entry, entry.drive) for entry in _chained(history[-1], ahead))
        quickest = np.full((3, len(rows)), math.inf)
        for way in way_on, way_back:
            ways = self._by_way_of(way, rows)
            quickest = np.where(ways[1] < quickest[1], ways, quickest)
        return quickest

    def service_time(self, previous: Entry, row: int) -> float:
        """Return how long a call at this row takes, with any setup."""
        time = service_of(self.day, self.vehicle).item(row)
        origin = row_of(self.day, previous)
        places = self.day.model.places
        if self.vehicle.setup is not None and (origin is None or places[origin] != places[row]):
            time += self.vehicle.setup.item(row)
        return time

    def entries_of(self, driven: Driven, opening: float, rows: Sequence[int]) -> list[Entry]:
        """Return the entries of a timetabled route, without the goods at its depots.

        The route may be of an excerpt of the day. `rows` has the day's row for each of its own.
        """
        entries: list[Entry] = []
        rules = iter(driven.vehicle.breaks)
        tolls = driven.vehicle.tolls
        origin = None
        for call, times in zip(driven.calls, driven.times, strict=True):
            row = None if call.row is None else rows[call.row]
            action: Action = "serve" if (row or 0) >= self.day.depots else "reload"
            if len(entries) in (0, len(driven.calls) - 1):
                action = "end" if entries else "start"
            start = opening + times.start
            arrival = opening + times.arrival if entries else start
            entry = self.recorder.entry(action, row, (arrival, start, start + call.service))
            breaks = tuple(
                TakenBreak(rule.name, opening + begins, opening + begins + rule.length)
                for begins, rule in zip(times.rests, rules, strict=False)
            )
            is_tolled = tolls is not None and origin is not None and call.row is not None
            drive = Drive(
                call.distance, call.drive, tolls.item(origin, call.row) if is_tolled else 0.0
            )
            previous = entries[-1].stop if entries else None
            entries.append(entry._replace(origin=previous, drive=_possible(drive), breaks=breaks))
            origin = call.row
        return entries

    def _by_way_of(self, way: Iterable[tuple[Entry, Drive]], rows: list[int]) -> np.ndarray:
        """Return the figures to each row through the first of these places that the day has."""
        so_far = Drive()
        for entry, drive in way:
            so_far = so_far.plus(drive)
            if (row := row_of(self.day, entry)) is not None:
                return self._from_row(row, rows) + np.array(so_far)[:, None]
        return np.full((3, len(rows)), math.inf)

    def _from_row(self, origin: int, rows: list[int]) -> np.ndarray:
        roads = self._roads
        tolls = self.vehicle.tolls
        return np.array(
            [
                roads.distance[origin, rows],
                roads.duration[origin, rows] * roads.pace,
                np.zeros(len(rows)) if tolls is None else tolls[origin, rows],
            ]
        )

    def _straight(self, position: Sequence[float], places: np.ndarray) -> np.ndarray:
        if self.day.legend.geographic:
            distances = kilometres_between(np.array(position), places)
        else:
            distances = np.sqrt(((places - position) ** 2).sum(axis=1))
        return np.array([distances, distances * self._roads.pace, 0 * distances])


def _chained(previous: Entry, entries: Sequence[Entry]) -> Iterable[Entry]:
    """Yield the entries for as long as each was planned to follow the one before it."""
    for entry in entries:
        if entry.origin != previous.stop:
            return
        yield entry
        previous = entry


def _is_open_end(entry: Entry) -> bool:
    return entry.stop is None and entry.action != "pass"


def _possible(drive: Drive) -> Drive:
    """A forbidden arc has no figures. The audit reports it."""
    return drive if math.isfinite(sum(drive)) else Drive()
