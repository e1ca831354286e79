"""A route as it is driven: its calls, its timetable, its totals and its cost."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.judge.late_timetable import cheapest_timetable
from jaxvrp.problem.judge.timetable import Call, Reached, Rest, in_good_time, timetable
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.hours import hours, opening, ways_to_work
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
    vehicle: Vehicle  # that kind, without any optional breaks that it skips
    route: list[int]
    calls: list[Call]
    times: list[Reached]  # since the first depot's opening
    totals: Totals
    cost: float

    @property
    def keeps_time(self) -> bool:
        return not self.times[-1].faults and self.totals.day <= self.vehicle.most("day") + TOLERANCE


class RouteEvaluator:
    """A route lists rows. A depot's row in it is a reload.

    Time counts from the first depot's opening, so that timestamps lose no precision on the way.
    """

    def __init__(self, instance: Instance, minimises_cost: bool = True) -> None:
        """Without `minimises_cost`, a timetable is feasible if any is, but may cost more."""
        self.instance = instance
        self._minimises_cost = minimises_cost
        self.model = instance.model
        self.opening = opening(instance)
        self._windows = list(map(self._since_opening, self.model.hard_windows))
        self._ways = [ways_to_work(instance, index) for index in range(len(self.model.fleet))]
        objective = objective_of(instance)
        self._prefers_short_days = objective.counts_the_day
        self._leaves_early = objective.leaves_early

    def rests(self, kind: Vehicle) -> list[Rest]:
        return [Rest(self._since_opening(each.windows), each.length) for each in kind.breaks]

    def drive(self, index: int, route: list[int]) -> Driven:
        """With the kind that has this place in the fleet."""
        ways = [self._driven(index, vehicle, route) for vehicle in self._ways[index]]
        return min((way for way in ways if way.keeps_time), key=self._rank, default=ways[0])

    def drive_home(self, index: int, route: list[int]) -> Driven:
        """`drive`, by way of the best depot if the vehicle must unload. A search omits that."""
        if not self.ends_loaded(index, route):
            return self.drive(index, route)
        ways = [self.drive(index, [*route, depot]) for depot in self.model.fleet[index].reloads]
        return min(ways, key=lambda way: (not self._keeps_totals(way), self._rank(way)))

    def ends_loaded(self, index: int, route: list[int]) -> bool:
        return self.model.fleet[index].unloads and bool(
            self.on_board(index, route)[-1].max() > TOLERANCE
        )

    def on_board(self, index: int, route: list[int]) -> np.ndarray:
        loads = self.model.on_board(route, self.instance.depots)
        if self.model.handover and (carried := self.model.handover.on_board[index]):
            loads[: len(trips_of(route, self.instance.depots)[0]) + 1] += carried
        return loads

    def cost(self, index: int, totals: Totals, visits: Sequence[tuple[int, float, float]]) -> float:
        """Each visit is a row, the start of its service since the opening, and its length."""
        kind, model, depots = self.model.fleet[index], self.model, self.instance.depots
        paid = [
            (kind.distance_cost, totals.distance),
            (kind.driving_cost, totals.driving),
            (kind.working_cost, totals.day),
            (kind.overtime_cost, kind.overtime(totals.day)),
        ]
        if kind.service_cost:
            paid.append((kind.service_cost, sum(stay for row, _, stay in visits if row >= depots)))
        if kind.tolls is not None:
            arcs = pairwise(row for row, _, _ in visits)
            paid.append((1, math.fsum(kind.tolls[arc] for arc in arcs)))
        if model.lateness:
            costs = model.lateness.cost
            paid += [(costs[row], model.late_by(row, self.opening + at)) for row, at, _ in visits]
        if (surcharges := model.surcharges) is not None:
            paid.append((1, math.fsum(surcharges.item(row, index) for row, _, _ in visits)))
        return kind.fixed_cost + sum(rate * amount for rate, amount in paid if rate)

    def _driven(self, index: int, vehicle: Vehicle, route: list[int]) -> Driven:
        calls = self._calls(index, vehicle, route)
        return self.on_timetable(index, vehicle, route, calls, self._timetable(vehicle, calls))

    def on_timetable(
        self,
        index: int,
        vehicle: Vehicle,
        route: list[int],
        calls: list[Call],
        times: list[Reached],
    ) -> Driven:
        stops = sum(row >= self.instance.depots for row in route)
        unloads = vehicle.unloads and bool(route) and route[-1] < self.instance.depots
        totals = Totals(
            day=times[-1].start - times[0].start,
            driving=math.fsum(call.drive for call in calls),
            distance=math.fsum(call.distance for call in calls),
            stops=stops,
            reloads=len(route) - stops - unloads,
        )
        own = zip(calls, times, strict=True)
        visits = [(call.row, at.start, call.service) for call, at in own if call.row is not None]
        return Driven(index, vehicle, route, calls, times, totals, self.cost(index, totals, visits))

    def _timetable(self, vehicle: Vehicle, calls: list[Call]) -> list[Reached]:
        rests, times = self.rests(vehicle), []
        if not self._minimises_cost:
            return timetable(calls, rests, vehicle.most("day"))
        if self.model.lateness:
            times = cheapest_timetable(calls, rests, vehicle, self._prefers_short_days)
        if not times:
            times = timetable(calls, rests, 0.0 if self._prefers_short_days else vehicle.free_day)
        if self._leaves_early and not times[-1].faults:
            return in_good_time(calls, rests, times, vehicle.free_day)
        return times

    def _rank(self, driven: Driven) -> tuple[float, ...]:
        day = driven.totals.day if self._prefers_short_days else 0.0
        end, begin = driven.times[-1].start, driven.times[0].start
        return round(driven.cost, 6), round(day, 6), round(end, 6), -begin

    @staticmethod
    def _keeps_totals(driven: Driven) -> bool:
        totals = driven.totals._asdict().items()
        is_within = all(own <= driven.vehicle.most(name) + TOLERANCE for name, own in totals)
        return is_within and driven.keeps_time and not any(call.forbidden for call in driven.calls)

    def _since_opening(self, windows: Sequence[Span]) -> list[Span]:
        return [(ready - self.opening, due - self.opening) for ready, due in windows]

    def _calls(self, index: int, kind: Vehicle, route: list[int]) -> list[Call]:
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
        calls = self._awaiting_release(route, self._with_late_costs(calls))
        return self._barring_breaks(index, kind, route, calls)

    def _with_late_costs(self, calls: list[Call]) -> list[Call]:
        if not (lateness := self.model.lateness):
            return calls
        return [
            call._replace(
                due=self.instance.due.item(row) - self.opening, late_cost=lateness.cost[row]
            )
            if (row := call.row)
            else call
            for call in calls
        ]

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

    def _barring_breaks(
        self, index: int, kind: Vehicle, route: list[int], calls: list[Call]
    ) -> list[Call]:
        limits = {n: each.max_load for n, each in enumerate(kind.breaks) if each.max_load}
        if not limits:
            return calls
        loads = self.on_board(index, route) - TOLERANCE
        return calls[:1] + [
            call._replace(barred=[n for n, most in limits.items() if (load > most).any()])
            for call, load in zip(calls[1:], loads, strict=True)
        ]
