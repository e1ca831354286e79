"""A route as it is driven: its calls, its timetable, its totals and its cost."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.judge.timetable import Call, Reached, Rest, timetable
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.hours import hours, opening
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.spans import Span
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.problem.objectives import objective_of
from jaxvrp.problem.tours import trips_of


class Roads(NamedTuple):
    """One kind's. Its travel times are `duration` times `pace`."""

    distance: np.ndarray
    duration: np.ndarray
    pace: float


def roads_of(instance: Instance, kind: Vehicle) -> Roads:
    distance = instance.distance if kind.distance is None else kind.distance
    if kind.duration is None and instance.pace:
        return Roads(distance, distance, instance.pace / kind.speed_factor)
    duration = instance.duration if kind.duration is None else kind.duration
    return Roads(distance, duration, 1 / kind.speed_factor)


def service_of(instance: Instance, kind: Vehicle) -> np.ndarray:
    return instance.service if kind.service is None else kind.service


class Totals(NamedTuple):
    """What a vehicle's limits bound."""

    day: float
    driving: float
    distance: float
    stops: int
    reloads: int


class Driven(NamedTuple):
    """A route on its cheapest timetable: of those the first to return, and the last to leave."""

    kind: int  # its place in the fleet
    route: list[int]
    calls: list[Call]
    times: list[Reached]  # since the first depot's opening
    totals: Totals
    cost: float


class RouteEvaluator:
    """A route lists rows. A depot's row in it is a reload.

    Time counts from the first depot's opening, so that timestamps lose no precision on the way.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.model = instance.model
        self.opening = opening(instance)
        self._windows = list(map(self._since_opening, self.model.windows))
        self._prefers_short_days = objective_of(instance).counts_the_day

    def rests(self, kind: Vehicle) -> list[Rest]:
        return [Rest(self._since_opening(each.windows), each.length) for each in kind.breaks]

    def drive(self, index: int, route: list[int]) -> Driven:
        """With the kind that has this place in the fleet."""
        kind = self.model.fleet[index]
        calls = self._calls(kind, route)
        day_counts = kind.working_cost > 0 or self._prefers_short_days
        times = timetable(calls, self.rests(kind), 0.0 if day_counts else kind.most("day"))
        stops = sum(row >= self.instance.depots for row in route)
        totals = Totals(
            day=times[-1].start - times[0].start,
            driving=math.fsum(call.drive for call in calls),
            distance=math.fsum(call.distance for call in calls),
            stops=stops,
            reloads=len(route) - stops,
        )
        return Driven(index, route, calls, times, totals, self._cost(kind, calls, totals))

    def on_board(self, route: list[int]) -> np.ndarray:
        return self.model.on_board(route, self.instance.depots)

    def _cost(self, kind: Vehicle, calls: list[Call], totals: Totals) -> float:
        paid = [
            (kind.distance_cost, totals.distance),
            (kind.driving_cost, totals.driving),
            (kind.working_cost, totals.day),
        ]
        if kind.service_cost:
            at_stops = (call for call in calls if (call.row or 0) >= self.instance.depots)
            paid.append((kind.service_cost, sum(call.service for call in at_stops)))
        if kind.tolls is not None:
            rows = (call.row for call in calls if call.row is not None)
            paid.append((1, math.fsum(kind.tolls[arc] for arc in pairwise(rows))))
        return kind.fixed_cost + sum(rate * amount for rate, amount in paid if rate)

    def _since_opening(self, windows: Sequence[Span]) -> list[Span]:
        return [(ready - self.opening, due - self.opening) for ready, due in windows]

    def _calls(self, kind: Vehicle, route: list[int]) -> list[Call]:
        shift = hours(self.instance, kind, self.opening)
        roads = roads_of(self.instance, kind)
        service = service_of(self.instance, kind)
        ahead = [(row, self._windows[row], service.item(row)) for row in route]
        end = kind.end if isinstance(kind.end, int) else None
        calls = [Call(kind.start, [(shift.begin, shift.leave_by)], shift.loading, 0.0, 0.0)]
        for row, windows, time_there in [*ahead, (end, [(shift.home_from, shift.end)], 0.0)]:
            origin = calls[-1].row
            distance, drive, forbidden = self._arc(roads, origin, row)
            if kind.setup is not None and row is not None and self._has_moved(origin, row):
                time_there += kind.setup.item(row)
            calls.append(Call(row, windows, time_there, distance, drive, forbidden))
        return self._barring_breaks(kind, route, self._awaiting_release(route, calls))

    def _arc(self, roads: Roads, origin: int | None, row: int | None) -> tuple[float, float, bool]:
        """Its distance, its time, and whether it is forbidden."""
        if origin is None or row is None:
            return 0.0, 0.0, False
        distance = roads.distance.item(origin, row)
        drive = roads.duration.item(origin, row) * roads.pace
        if distance + drive < math.inf:
            return distance, drive, False
        # It is reported once, not as lateness at every later stop.
        if self.instance.conventions.counts_forbidden_arcs:
            return distance, drive if drive < math.inf else 0.0, True
        return math.inf, 0.0, True

    def _has_moved(self, origin: int | None, row: int) -> bool:
        return origin is None or self.model.places[origin] != self.model.places[row]

    def _awaiting_release(self, route: list[int], calls: list[Call]) -> list[Call]:
        """A trip's loading begins once all its stops are released."""
        if not self.model.releases:
            return calls
        at = 0
        for trip in trips_of(route, self.instance.depots):
            ((ready, due),) = calls[at].windows
            release = self.model.release[trip].max(initial=-math.inf) - self.opening
            calls[at] = calls[at]._replace(windows=[(max(ready, float(release)), due)])
            at += len(trip) + 1
        return calls

    def _barring_breaks(self, kind: Vehicle, route: list[int], calls: list[Call]) -> list[Call]:
        limits = {n: each.max_load for n, each in enumerate(kind.breaks) if each.max_load}
        if not limits:
            return calls
        loads = self.on_board(route) - TOLERANCE
        return calls[:1] + [
            call._replace(barred=[n for n, most in limits.items() if (load > most).any()])
            for call, load in zip(calls[1:], loads, strict=True)
        ]
