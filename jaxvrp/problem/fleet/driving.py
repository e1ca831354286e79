"""The rules of a fleet's route, in float64. All else calls these or is tested against them."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxvrp.errors import printable
from jaxvrp.problem.arrays import TOLERANCE
from jaxvrp.problem.fleet.hours import hours, opening
from jaxvrp.problem.fleet.shipments import astray
from jaxvrp.problem.fleet.timing import Call, Reached, Rest, is_late, timetable
from jaxvrp.problem.fleet.vehicle import Vehicle
from jaxvrp.problem.instance import Instance
from jaxvrp.problem.spans import Span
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


class Driven(NamedTuple):
    """A route on its cheapest timetable: of those the first to return, and the last to leave."""

    calls: list[Call]
    times: list[Reached]  # since the first depot's opening
    distance: float
    driving: float
    day: float
    cost: float


class Driver:
    """A route lists rows. A depot's row in it is a reload."""

    def __init__(self, instance: Instance) -> None:
        assert instance.rules is not None
        self.instance, self.rules, self.opening = instance, instance.rules, opening(instance)
        self._windows = list(map(self._since_opening, self.rules.windows))

    def rests(self, kind: Vehicle) -> list[Rest]:
        return [Rest(self._since_opening(each.windows), each.length) for each in kind.breaks]

    def drive(self, kind: Vehicle, route: list[int]) -> Driven:
        calls, rests = self._calls(kind, route), self.rests(kind)
        day_counts = kind.working_cost > 0 or self.instance.trades_day
        times = timetable(calls, rests, 0.0 if day_counts else kind.limit("max_day"))
        distance, driving = (math.fsum(call[part] for call in calls) for part in (3, 4))  # type: ignore[misc]
        day, depots = times[-1].start - times[0].start, self.instance.depots
        paid = [
            (kind.distance_cost, distance),
            (kind.driving_cost, driving),
            (kind.working_cost, day),
        ]
        if kind.service_cost:
            serving = sum(call.service for call in calls if (call.row or 0) >= depots)
            paid.append((kind.service_cost, serving))
        if kind.tolls is not None:
            rows = (call.row for call in calls if call.row is not None)
            paid.append((1, math.fsum(kind.tolls[arc] for arc in pairwise(rows))))
        cost = kind.fixed_cost + sum(rate * amount for rate, amount in paid if rate)
        return Driven(calls, times, distance, driving, day, cost)

    def faults(self, index: int, route: list[int], driven: Driven) -> Iterator[str]:
        """Of a route driven by the kind with this index. Each completes "route 1 ..."."""
        kind, trips = self.rules.fleet[index], trips_of(route, self.instance.depots)
        yield from self._misfits(index, route)
        if not all(trips):
            yield "has a trip that serves no stop"
        for trip in trips if self.rules.shipments else ():
            yield from map(self._astray, astray(self.rules.partners, self.rules.lead, trip))
        yield from self._lateness(kind, driven)
        peaks = self.on_board(route).max(axis=0).tolist()
        for load, (peak, capacity) in enumerate(zip(peaks, kind.capacity, strict=True)):
            if peak > capacity + TOLERANCE:
                which = f" of {self.instance.load_name(load)}" * (len(peaks) > 1)
                yield f"carries {peak:.12g}{which}, but {kind.label} holds {capacity:.12g}"
        for name, words, amount in (
            ("max_day", "has a working day of {}", driven.day),
            ("max_driving", "drives for {}", driven.driving),
            ("max_distance", "is {} long", driven.distance),
            ("max_stops", "has {} stops", sum(map(len, trips))),
            ("max_reloads", "reloads {} times", len(trips) - 1),
        ):
            if amount > kind.limit(name) + TOLERANCE:
                limit = f"the limit of {kind.label} is {kind.limit(name):.12g}"
                yield f"{words.format(f'{amount:.12g}')}, but {limit}"

    def cost(self, index: int, route: list[int]) -> float:
        """Infinite if the route breaks a rule."""
        driven = self.drive(self.rules.fleet[index], route)
        return math.inf if next(self.faults(index, route, driven), None) else driven.cost

    def on_board(self, route: list[int]) -> np.ndarray:
        return self.rules.on_board(route, self.instance.depots)

    def _since_opening(self, windows: Sequence[Span]) -> list[Span]:
        return [(ready - self.opening, due - self.opening) for ready, due in windows]

    def _calls(self, kind: Vehicle, route: list[int]) -> list[Call]:
        day, roads = hours(self.instance, kind, self.opening), roads_of(self.instance, kind)
        service, places = service_of(self.instance, kind), self.rules.places
        calls = [Call(kind.start, [(day.begin, day.leave_by)], day.loading, 0.0, 0.0)]
        ahead = [(row, self._windows[row], service.item(row)) for row in route]
        end = kind.end if isinstance(kind.end, int) else None
        for row, windows, stay in [*ahead, (end, [(day.home_from, day.end)], 0.0)]:
            distance = drive = 0.0
            if (origin := calls[-1].row) is not None and row is not None:
                distance = roads.distance.item(origin, row)
                drive = roads.duration.item(origin, row) * roads.pace
            if distance + drive == math.inf:  # reported once, not as lateness at every later stop
                distance, drive = math.inf, 0.0
            if kind.setup is not None and row is not None:
                stay += kind.setup.item(row) * (origin is None or places[origin] != places[row])
            calls.append(Call(row, windows, stay, distance, drive))
        return self._barring_breaks(kind, route, self._awaiting_release(route, calls))

    def _awaiting_release(self, route: list[int], calls: list[Call]) -> list[Call]:
        """A trip's loading begins once all its stops are released."""
        at = 0
        for trip in trips_of(route, self.instance.depots) if self.rules.releases else ():
            ((ready, due),) = calls[at].windows
            release = self.rules.release[trip].max(initial=-math.inf) - self.opening
            calls[at] = calls[at]._replace(windows=[(max(ready, float(release)), due)])
            at += len(trip) + 1
        return calls

    def _barring_breaks(self, kind: Vehicle, route: list[int], calls: list[Call]) -> list[Call]:
        if not (limits := {n: b.max_load for n, b in enumerate(kind.breaks) if b.max_load}):
            return calls
        loads = self.on_board(route) - TOLERANCE
        return calls[:1] + [
            call._replace(barred=[n for n, most in limits.items() if (load > most).any()])
            for call, load in zip(calls[1:], loads, strict=True)
        ]

    def _misfits(self, index: int, route: list[int]) -> Iterator[str]:
        kind, label = self.rules.fleet[index], self.instance.label
        for stop in route:
            if stop < self.instance.depots:
                if stop not in kind.reloads:
                    yield f"reloads at {label(stop)}, but {kind.label} may not"
            elif not self.rules.fits[stop, index]:
                lacking = ", ".join(
                    printable(s) for s in self.rules.skills[stop] if s not in kind.skills
                )
                why = f"lacks the skill {lacking}" if lacking else "is not allowed there"
                yield f"serves {label(stop)}, but {kind.label} {why}"

    def _astray(self, stop: int) -> str:
        own, other = map(self.instance.label, (stop, self.rules.partners[stop]))
        if self.rules.lead[stop] == stop:
            return f"picks up at {own}, but does not deliver to {other} on that trip"
        return f"delivers to {own}, but has not picked up at {other} on that trip"

    def _lateness(self, kind: Vehicle, driven: Driven) -> Iterator[str]:
        label, taken, rests = self.instance.label, 0, self.rests(kind)
        for at, (call, times) in enumerate(zip(driven.calls, driven.times, strict=True)):
            if call.distance == math.inf:
                origin, target = label(driven.calls[at - 1].row or 0), label(call.row or 0)
                yield f"takes the forbidden arc from {origin} to {target}"
            for start in times.rests:
                name = printable(kind.breaks[taken].name)
                yield from self._late(f"takes its {name}", rests[taken].windows, start)
                if taken in call.barred:
                    yield f"has too much on board for its {name}"
                taken += 1
            place = "ends" if call.row is None else f"reaches {label(call.row)}"
            yield from self._late(place if at else "begins", call.windows, times.start)

    def _late(self, words: str, windows: Sequence[Span], start: float) -> Iterator[str]:
        if is_late(windows, start):
            due, show = windows[-1][1], self.instance.legend.clock.show
            yield (
                f"{words} at {show(self.opening + start)}, {start - due:.4g} late "
                f"(due {show(self.opening + due)})"
            )
