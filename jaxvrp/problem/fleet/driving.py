"""The rules of a fleet's route, in float64. All else calls these or is tested against them."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxvrp.errors import printable
from jaxvrp.problem.fleet.hours import hours, opening
from jaxvrp.problem.fleet.rules import Window
from jaxvrp.problem.fleet.vehicle import Vehicle
from jaxvrp.problem.instance import Instance
from jaxvrp.problem.timetable import TOLERANCE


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


class Call(NamedTuple):
    """At a stop, or at an end of the route. An open end has no row."""

    row: int | None
    windows: Sequence[Window]
    service: float
    distance: float  # from the call before
    drive: float


class Driven(NamedTuple):
    """A route whose vehicle leaves as late as it can without returning later."""

    calls: list[Call]
    arrivals: list[float]  # since the first depot's opening
    starts: list[float]
    distance: float
    driving: float
    day: float
    cost: float


class Driver:
    def __init__(self, instance: Instance) -> None:
        assert instance.rules is not None
        self.instance, self.rules, self.opening = instance, instance.rules, opening(instance)
        self._windows = [
            [(ready - self.opening, due - self.opening) for ready, due in row]
            for row in self.rules.windows
        ]

    def drive(self, kind: Vehicle, route: list[int]) -> Driven:
        calls = self._calls(kind, route)
        arrivals, starts = _forwards(calls, calls[0].windows[0][0])
        if not any(map(_is_late, calls, starts)):
            arrivals, starts = _forwards(calls, max(_latest_start(calls, starts[-1]), starts[0]))
        distance, driving = (math.fsum(call[part] for call in calls) for part in (3, 4))  # type: ignore[misc]
        day = starts[-1] - starts[0]
        paid = [
            (kind.distance_cost, distance),
            (kind.driving_cost, driving),
            (kind.working_cost, day),
        ]
        cost = kind.fixed_cost + sum(rate * amount for rate, amount in paid if rate)
        return Driven(calls, arrivals, starts, distance, driving, day, cost)

    def faults(self, index: int, route: list[int], driven: Driven) -> Iterator[str]:
        """Of a route driven by the kind with this index. Each completes "route 1 ..."."""
        kind, label = self.rules.fleet[index], self.instance.label
        for stop in route:
            if not self.rules.fits[stop, index]:
                lacking = ", ".join(
                    printable(s) for s in self.rules.skills[stop] if s not in kind.skills
                )
                why = f"lacks the skill {lacking}" if lacking else "is not allowed there"
                yield f"serves {label(stop)}, but {kind.label} {why}"
        yield from self._lateness(driven)
        peaks = self.rules.on_board(route).max(axis=0).tolist()
        for load, (peak, capacity) in enumerate(zip(peaks, kind.capacity, strict=True)):
            if peak > capacity + TOLERANCE:
                which = f" of {self.instance.load_name(load)}" * (len(peaks) > 1)
                yield f"carries {peak:.12g}{which}, but {kind.label} holds {capacity:.12g}"
        for name, words, amount in (
            ("max_day", "has a working day of {}", driven.day),
            ("max_driving", "drives for {}", driven.driving),
            ("max_distance", "is {} long", driven.distance),
            ("max_stops", "has {} stops", len(route)),
        ):
            if amount > kind.limit(name) + TOLERANCE:
                limit = f"the limit of {kind.label} is {kind.limit(name):.12g}"
                yield f"{words.format(f'{amount:.12g}')}, but {limit}"

    def cost(self, index: int, route: list[int]) -> float:
        """Infinite if the route breaks a rule."""
        driven = self.drive(self.rules.fleet[index], route)
        return math.inf if next(self.faults(index, route, driven), None) else driven.cost

    def _calls(self, kind: Vehicle, route: list[int]) -> list[Call]:
        day, roads = hours(self.instance, kind, self.opening), roads_of(self.instance, kind)
        calls = [Call(kind.start, [(day.begin, day.leave_by)], day.loading, 0.0, 0.0)]
        ahead = [(row, self._windows[row], self.instance.service.item(row)) for row in route]
        end = kind.end if isinstance(kind.end, int) else None
        for row, windows, service in [*ahead, (end, [(day.home_from, day.end)], 0.0)]:
            distance = drive = 0.0
            if (origin := calls[-1].row) is not None and row is not None:
                distance = roads.distance.item(origin, row)
                drive = roads.duration.item(origin, row) * roads.pace
            if distance + drive == math.inf:  # reported once, not as lateness at every later stop
                distance, drive = math.inf, 0.0
            calls.append(Call(row, windows, service, distance, drive))
        return calls

    def _lateness(self, driven: Driven) -> Iterator[str]:
        label, show = self.instance.label, self.instance.legend.clock.show
        for before, call, start in zip(
            driven.calls, driven.calls[1:], driven.starts[1:], strict=False
        ):
            if call.distance == math.inf:
                origin, target = label(before.row or 0), label(call.row or 0)
                yield f"takes the forbidden arc from {origin} to {target}"
            if _is_late(call, start):
                place, due = (
                    "ends" if call.row is None else f"reaches {label(call.row)}",
                    call.windows[-1][1],
                )
                yield (
                    f"{place} at {show(self.opening + start)}, {start - due:.4g} late "
                    f"(due {show(self.opening + due)})"
                )


def _forwards(calls: list[Call], begin: float) -> tuple[list[float], list[float]]:
    """Arrivals and starts of service, each in the first window that has not closed."""
    arrivals, starts, leave = [], [], begin
    for call in calls:
        arrival = start = leave + call.drive
        for ready, due in call.windows:
            if arrival <= due + TOLERANCE:
                start = max(arrival, ready)
                break
        arrivals.append(arrival)
        starts.append(start)
        leave = start + call.service
    return arrivals, starts


def _latest_start(calls: list[Call], end: float) -> float:
    """Of a day that is on time everywhere, and ends no later than this."""
    latest = end
    for call, following in zip(calls[-2::-1], calls[:0:-1], strict=True):
        latest -= following.drive + call.service
        opened = [due for ready, due in call.windows if ready <= latest + TOLERANCE]
        latest = min([latest, *opened[-1:]])
    return latest


def _is_late(call: Call, start: float) -> bool:
    return start > call.windows[-1][1] + TOLERANCE
