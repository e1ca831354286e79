"""Lower bounds on the cost and the violations of many candidate routes of one vehicle at once.

The bounds come from a relaxed route, which has one window for each stop and no setup times, and
takes its breaks at no fixed place. The checker never finds a route to be better than its bounds.
Arrays have the shape [candidates, calls], where the calls are the origin, the rows and the end.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.checker.logbook import total_drive
from jaxvrp.problem.checker.logged_plan import cost_of_entries, row_of
from jaxvrp.problem.checker.route import service_times_of, travel_matrices_of
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.hours import working_hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.spans import first_opening, last_closing
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.replanning.state import VehicleState


class RouteOrigin(NamedTuple):
    """The point from which a vehicle's route can still change, and what it has used up by then.

    Attributes:
        row: The location, or None on the road and at an open start.
        earliest: The earliest time at which the vehicle can begin there.
        latest: The latest such time.
        loading: The time from then until it leaves.
        breaks: The breaks that it must still take.
        cost: Its cost so far, without that of its working time.
        day: Its working time so far.
        driving: Its driving time so far.
        distance: Its distance so far.
        stops: The number of stops that it has served.
    """

    row: int | None
    earliest: float
    latest: float
    loading: float
    breaks: list[Break]
    cost: float
    day: float = 0.0
    driving: float = 0.0
    distance: float = 0.0
    stops: int = 0


class RouteBounds(NamedTuple):
    """Lower bounds, with one value for each candidate."""

    cost: np.ndarray  # valid if the route breaks no rule; inf if it takes a forbidden arc
    excess: np.ndarray  # on the largest amount by which it exceeds a window, a capacity or a limit


def origin_at_start(
    instance: Instance, vehicle_type: int, not_before: float = -math.inf
) -> RouteOrigin:
    """Return the origin of a vehicle that has not begun its day."""
    vehicle = instance.model.fleet[vehicle_type]
    shift = working_hours(instance, vehicle)
    return RouteOrigin(
        row=vehicle.start,
        earliest=max(shift.begin, not_before),
        latest=shift.latest_begin,
        loading=shift.loading,
        breaks=[rule for rule in vehicle.breaks if not rule.optional],
        cost=vehicle.fixed_cost,
    )


def origin_after_history(state: VehicleState) -> RouteOrigin:
    """Return the origin of a vehicle that has begun its day."""
    instance = state.travel.instance
    history = state.history
    row = row_of(instance, history[-1])
    cost_of_day = state.vehicle.cost_of_day(history[-1].departure - history[0].start)
    drive = total_drive(history)
    breaks = [rule for rule in state.breaks_due if last_closing(rule.windows) >= state.free_from]
    return RouteOrigin(
        row=row,
        earliest=state.free_from,
        latest=state.free_from,
        loading=instance.service.item(row) if state.may_load and row is not None else 0.0,
        breaks=[rule for rule in breaks if not rule.optional],
        cost=cost_of_entries(state.vehicle, history) - cost_of_day,
        day=state.free_from - history[0].start,
        driving=drive.duration,
        distance=drive.distance,
        stops=sum(entry.action == "serve" for entry in history),
    )


class RouteEstimator:
    """Computes bounds for the routes of one instance."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        model = instance.model
        self._ready = np.array([first_opening(windows) for windows in model.hard_windows])
        self._latest = np.array([last_closing(windows) for windows in model.hard_windows])
        self._due = np.array([last_closing(windows) for windows in model.windows])
        self._late_cost = np.array(model.lateness.cost) if model.lateness else None
        self._collected = model.pickup + model.shipped

    def bounds(
        self, vehicle_type: int, origin: RouteOrigin, candidates: Sequence[Sequence[int]]
    ) -> RouteBounds:
        """Return the bounds of routes that one vehicle could drive from its origin."""
        lengths = np.array(list(map(len, candidates)))
        bounds = RouteBounds(np.zeros(len(lengths)), np.zeros(len(lengths)))
        for length in np.unique(lengths):
            indices = np.flatnonzero(lengths == length)
            rows = np.array([candidates[index] for index in indices.tolist()], np.int64)
            cost, excess = self._bounds_of_equal_length(vehicle_type, origin, rows)
            bounds.cost[indices] = cost
            bounds.excess[indices] = excess
        return bounds

    def _bounds_of_equal_length(
        self, vehicle_type: int, origin: RouteOrigin, rows: np.ndarray
    ) -> RouteBounds:
        instance = self._instance
        vehicle = instance.model.fleet[vehicle_type]
        roads = travel_matrices_of(instance, vehicle)
        distances = _legs(roads.distance, origin, rows, vehicle)
        drives = _legs(roads.duration, origin, rows, vehicle) * roads.pace
        is_forbidden = ~np.isfinite(distances + drives).all(axis=1)
        distances[is_forbidden] = 0
        drives[is_forbidden] = 0
        distance = distances.sum(axis=1)
        driving = drives.sum(axis=1)
        services = service_times_of(instance, vehicle)[rows]
        is_stop = rows >= instance.depots
        starts, lateness, day = self._timetable(vehicle, origin, rows, drives, services)

        cost = origin.cost + vehicle.distance_cost * distance + vehicle.driving_cost * driving
        cost += vehicle.service_cost * (services * is_stop).sum(axis=1)
        cost += vehicle.working_cost * day
        cost += vehicle.overtime_cost * np.maximum(day - vehicle.limit("max_day"), 0)
        if vehicle.tolls is not None:
            cost += _legs(vehicle.tolls, origin, rows, vehicle).sum(axis=1)
        if self._late_cost is not None:
            cost += (self._late_cost[rows] * np.maximum(starts - self._due[rows], 0)).sum(axis=1)
        if instance.model.surcharges is not None:
            cost += (instance.model.surcharges[rows, vehicle_type] * is_stop).sum(axis=1)
        cost[is_forbidden] = math.inf

        excesses = [
            lateness,
            self._overload(vehicle, rows),
            day - vehicle.most("day"),
            origin.driving + driving - vehicle.most("driving"),
            origin.distance + distance - vehicle.most("distance"),
            origin.stops + is_stop.sum(axis=1) - vehicle.most("stops"),
        ]
        return RouteBounds(cost, np.max(excesses, axis=0, initial=0))

    def _timetable(
        self,
        vehicle: Vehicle,
        origin: RouteOrigin,
        rows: np.ndarray,
        drives: np.ndarray,
        services: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the earliest start at each row, the largest lateness, and the shortest day."""
        shift = working_hours(self._instance, vehicle)
        ready = _with_ends(origin.earliest, self._ready[rows], shift.earliest_end)
        latest = _with_ends(origin.latest, self._latest[rows], shift.end)
        stays = _with_ends(origin.loading, services, 0.0)
        busy = np.zeros_like(ready)  # the driving and the service before each call
        busy[:, 1:] = (stays[:, :-1] + drives).cumsum(axis=1)
        starts = busy + np.maximum.accumulate(ready - busy, axis=1)
        latest_starts = busy + np.minimum.accumulate((latest - busy)[:, ::-1], axis=1)[:, ::-1]

        # A break lies after each call that cannot wait for its end, and before each call that ends
        # too late for its start. So it adds its length to the time between any two such calls.
        for rule in origin.breaks:
            is_before = latest_starts < first_opening(rule.windows) + rule.length
            is_before[:, 0] = True
            is_after = starts + stays > last_closing(rule.windows)
            is_after[:, 0] = False
            is_after[:, -1] = True
            offsets = np.where(is_before & ~is_after, starts - busy, -math.inf)
            delayed = offsets.max(axis=1, keepdims=True) + busy + rule.length
            starts = np.where(is_after, np.maximum(starts, delayed), starts)
            starts = busy + np.maximum.accumulate(starts - busy, axis=1)

        lateness = (starts - latest).max(axis=1)
        without_waiting = busy[:, -1] + sum(rule.length for rule in origin.breaks)
        with_waiting = np.where(lateness > 0, 0, starts[:, -1] - latest_starts[:, 0])
        return starts[:, 1:-1], lateness, origin.day + np.maximum(without_waiting, with_waiting)

    def _overload(self, vehicle: Vehicle, rows: np.ndarray) -> np.ndarray:
        """Return the most by which the load exceeds the capacity, in any dimension."""
        # Each trip begins at a depot. The first does so in a column that is added for it.
        calls = np.pad(rows, [(0, 0), (1, 1)])
        is_depot = calls < self._instance.depots
        positions = np.arange(calls.shape[1])
        trip_begins = np.maximum.accumulate(np.where(is_depot, positions, 0), axis=1)[:, :-1]
        depot_positions = np.where(is_depot, positions, positions[-1])
        trip_ends = np.minimum.accumulate(depot_positions[:, ::-1], axis=1)[:, ::-1][:, 1:]
        delivered = self._instance.model.delivery[calls].cumsum(axis=1)
        collected = self._collected[calls].cumsum(axis=1)
        candidates = np.arange(len(rows))[:, None]
        to_deliver = delivered[candidates, trip_ends] - delivered[:, :-1]
        collected_on_trip = collected[:, :-1] - collected[candidates, trip_begins]
        return (to_deliver + collected_on_trip - np.array(vehicle.capacity)).max(axis=(1, 2))


def _legs(
    matrix: np.ndarray, origin: RouteOrigin, rows: np.ndarray, vehicle: Vehicle
) -> np.ndarray:
    """Return a matrix's value for each leg, or 0 for a leg from or to a place without a row."""
    legs = np.zeros((len(rows), rows.shape[1] + 1))
    legs[:, 1:-1] = matrix[rows[:, :-1], rows[:, 1:]]
    if origin.row is not None:
        legs[:, 0] = matrix[origin.row, rows[:, 0]]
    if isinstance(vehicle.end, int):
        legs[:, -1] = matrix[rows[:, -1], vehicle.end]
        # A last unloading may be added. Without the triangle inequality, that can be a shortcut.
        unloading_depots = vehicle.reloads if vehicle.unloads else ()
        for depot in unloading_depots:
            via_depot = matrix[rows[:, -1], depot] + matrix[depot, vehicle.end]
            legs[:, -1] = np.minimum(legs[:, -1], via_depot)
    return legs


def _with_ends(first: float, values: np.ndarray, last: float) -> np.ndarray:
    extended = np.empty((len(values), values.shape[1] + 2))
    extended[:, 0] = first
    extended[:, 1:-1] = values
    extended[:, -1] = last
    return extended
