"""Shortest paths between a vehicle's depots and each stop.

The matrices may break the triangle inequality, so a path through other stops can beat the direct
arc. A proof that a stop is out of reach must therefore use shortest paths.

A *row* is a location's index in the instance, where the depots come first. A vehicle's `start` and
`end` are rows, unless the route is open there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.checker.route import service_times_of, travel_matrices_of
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.hours import working_hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.spans import last_closing
from jaxvrp.problem.model.vehicle import Vehicle


class TravelBounds(NamedTuple):
    """Lower bounds on one vehicle type's travel to and from each stop, by row."""

    round_trip_distance: np.ndarray
    outward_driving: np.ndarray  # the driving time from the vehicle's start to the stop
    homeward_driving: np.ndarray  # the driving time from the stop to the vehicle's end
    earliest_arrival: np.ndarray  # the time of arrival, if any stops on the way are served on time
    homeward_time: np.ndarray  # like `homeward_driving`, but with the service at stops on the way
    driving_from: Callable[[int], np.ndarray]  # the driving time from a given row to each row


class ShortestPaths:
    """Computes `TravelBounds`. Vehicle types that have the same matrices and depots share work."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._cache: dict[object, np.ndarray] = {}
        # Paths pass only through the rows from this one on: through depots only if vehicles reload.
        self._first_transit_row = 0 if instance.model.reloading else instance.depots

    def bounds(self, vehicle: Vehicle, direct_only: bool) -> TravelBounds:
        """Return the bounds for a vehicle type.

        With `direct_only` they are the figures of the direct arcs. Those are much quicker to get,
        but are true bounds only if the triangle inequality holds.
        """
        instance = self._instance
        roads = travel_matrices_of(instance, vehicle)  # its driving times are `duration` * `pace`
        has_own_matrix = vehicle.distance is not None or vehicle.duration is not None
        if instance.metric and not has_own_matrix:
            direct_only = True  # the triangle inequality holds, so no path can beat a direct arc

        def shortest(matrix: np.ndarray, row: object, backwards: bool = False) -> np.ndarray:
            return self._shortest(matrix, row, backwards, direct_only)

        outward_distance = shortest(roads.distance, vehicle.start)
        homeward_distance = shortest(roads.distance, vehicle.end, backwards=True)
        outward_driving = roads.pace * shortest(roads.duration, vehicle.start)
        homeward_driving = roads.pace * shortest(roads.duration, vehicle.end, backwards=True)

        shift = working_hours(instance, vehicle)
        departure = shift.begin + shift.loading
        earliest_arrival = departure + outward_driving
        if not direct_only and isinstance(vehicle.start, int):
            earliest_arrival = self._earliest_arrivals(vehicle, vehicle.start, departure)
        homeward_time = homeward_driving
        if not direct_only and isinstance(vehicle.end, int):
            homeward_time = self._homeward_times(vehicle, vehicle.end)

        return TravelBounds(
            round_trip_distance=outward_distance + homeward_distance,
            outward_driving=outward_driving,
            homeward_driving=homeward_driving,
            earliest_arrival=earliest_arrival,
            homeward_time=homeward_time,
            driving_from=lambda row: roads.pace * shortest(roads.duration, row),
        )

    def _shortest(
        self, matrix: np.ndarray, source: object, backwards: bool, direct_only: bool
    ) -> np.ndarray:
        """Return the lengths of the shortest paths from a row, or to it if `backwards`."""
        if not isinstance(source, int):  # an open end of the route
            return np.zeros(len(matrix))
        arcs = matrix.T if backwards else matrix
        if direct_only:
            return arcs[source]
        cache_key = id(matrix), source, backwards
        if cache_key not in self._cache:
            self._cache[cache_key] = self._dijkstra(
                arcs[source], lambda row, total: total + arcs[row]
            )
        return self._cache[cache_key]

    def _earliest_arrivals(self, vehicle: Vehicle, depot: int, departure: float) -> np.ndarray:
        """Return the earliest arrival at each row, through stops that are served on time."""
        instance = self._instance
        service = service_times_of(instance, vehicle)

        def arrivals_via(row: int, arrival: float) -> np.ndarray:
            # Allow more than the checker's tolerance, so that no path which it accepts is lost.
            is_late = arrival > last_closing(instance.model.hard_windows[row]) + 2 * TOLERANCE
            start = np.inf if is_late else max(arrival, instance.ready[row])
            return start + service[row] + self._driving_times(vehicle, np.s_[row, :])

        cache_key = self._timing_key(vehicle), depot, departure
        if cache_key not in self._cache:
            direct = departure + self._driving_times(vehicle, np.s_[depot, :])
            self._cache[cache_key] = self._dijkstra(direct, arrivals_via)
        return self._cache[cache_key]

    def _homeward_times(self, vehicle: Vehicle, depot: int) -> np.ndarray:
        """Return the least time from each row to the depot, with service but without waiting."""
        service = service_times_of(self._instance, vehicle)

        def times_via(row: int, time: float) -> np.ndarray:
            return time + service[row] + self._driving_times(vehicle, np.s_[:, row])

        cache_key = self._timing_key(vehicle), depot
        if cache_key not in self._cache:
            direct = self._driving_times(vehicle, np.s_[:, depot])
            self._cache[cache_key] = self._dijkstra(direct, times_via)
        return self._cache[cache_key]

    def _driving_times(self, vehicle: Vehicle, arcs: tuple[int | slice, ...]) -> np.ndarray:
        """Return the times of some arcs, with inf for any that the distance matrix forbids.

        `arcs` indexes the matrices: `np.s_[row, :]` selects the arcs from a row, and
        `np.s_[:, row]` those to it.
        """
        roads = travel_matrices_of(self._instance, vehicle)
        return np.where(np.isinf(roads.distance[arcs]), np.inf, roads.duration[arcs] * roads.pace)

    def _timing_key(self, vehicle: Vehicle) -> tuple[int, int, float, int]:
        """Return a key that is equal for vehicle types with the same travel and service times."""
        roads = travel_matrices_of(self._instance, vehicle)
        service = service_times_of(self._instance, vehicle)
        return id(roads.distance), id(roads.duration), roads.pace, id(service)

    def _dijkstra(
        self, direct: np.ndarray, extend: Callable[[int, float], np.ndarray]
    ) -> np.ndarray:
        """Return the least label of each row, by Dijkstra's algorithm.

        A label is the distance or the time of a path.

        Args:
            direct: The label of each row when it is reached by the direct arc.
            extend: Given a row and its label, returns the labels of all rows by way of that row.
        """
        labels = direct.copy()
        is_pending = np.arange(len(direct)) >= self._first_transit_row
        while (is_candidate := is_pending & np.isfinite(labels)).any():
            row = int(np.where(is_candidate, labels, np.inf).argmin())
            is_pending[row] = False
            np.minimum(labels, extend(row, labels[row]), out=labels)
        return labels
