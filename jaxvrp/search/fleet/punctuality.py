"""How late routes run on the days that the search simulates.

A simulated day is one random draw of all delays. The risks that a result reports come from other
simulated days, to which the search has not fitted its plans.

Routes are numbered as in a giant tour: customers count from 1, and reloads are negative.
"""

import threading
from typing import NamedTuple

import jax
import numpy as np

from jaxvrp.problem.checker.delay_events import Event, events_of
from jaxvrp.problem.checker.plan import duty_of, pauses_of, visits_of
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.model.delays import Delays
from jaxvrp.problem.tours import as_rows
from jaxvrp.search.backend import TourRoutes
from jaxvrp.search.risks import SEARCH_SEED, search_days
from jaxvrp.search.simulator import Simulator

MAX_CACHED_ROUTES = 40_000

RouteKey = tuple[int, ...]  # a vehicle type, followed by the route's stops


class RouteLateness(NamedTuple):
    """The outcome of simulating one route.

    Attributes:
        late_stops: The expected number of late stops in a day.
        spreads: The standard deviation of the arrival time at each of the route's customers.
    """

    late_stops: float
    spreads: np.ndarray


class CachedSimulator:
    """Simulates routes and caches the outcomes. Several threads may use it at once.

    Attributes:
        drift: The standard deviation of a few drives in a row, relative to their planned time.
    """

    def __init__(
        self, evaluator: RouteEvaluator, delays: Delays, devices: list[jax.Device]
    ) -> None:
        instance = evaluator.instance
        self._evaluator = evaluator
        self._simulator = Simulator(instance, delays, devices, search_days(delays), SEARCH_SEED)
        self._cache: dict[RouteKey, RouteLateness] = {}
        self._lock = threading.Lock()
        self.drift = delays.drift(instance.durations)

    def lateness_of(self, routes: TourRoutes, vehicle_types: list[int]) -> list[RouteLateness]:
        """Return the lateness of each route when it is driven by the given vehicle type."""
        keys = [
            (vehicle_type, *route)
            for vehicle_type, route in zip(vehicle_types, routes, strict=True)
        ]
        with self._lock:
            if len(self._cache) > MAX_CACHED_ROUTES:  # keep only what is needed now
                self._cache = {key: self._cache[key] for key in keys if key in self._cache}
            new_keys = [key for key in dict.fromkeys(keys) if key not in self._cache]
            if new_keys:
                self._cache.update(zip(new_keys, self._simulate(new_keys), strict=True))
            return [self._cache[key] for key in keys]

    def _simulate(self, keys: list[RouteKey]) -> list[RouteLateness]:
        """Simulate routes in one batch, and split the customers' figures by route."""
        routes = [self._route_events(vehicle_type, stops) for vehicle_type, *stops in keys]
        outcome = self._simulator.run(routes)
        # The outcome has an entry for each event. Any event but a customer's service has stop 0.
        is_customer = np.array([event.stop > 0 for route in routes for event in route])
        customer_counts = [sum(stop > 0 for stop in stops) for _, *stops in keys]
        boundaries = np.cumsum(customer_counts)[:-1]
        late_chances = np.split(outcome.late[is_customer], boundaries)
        spreads = np.split(outcome.spread[is_customer], boundaries)
        return [
            RouteLateness(float(chances.sum()), route_spreads)
            for chances, route_spreads in zip(late_chances, spreads, strict=True)
        ]

    def _route_events(self, vehicle_type: int, stops: list[int]) -> list[Event]:
        """Work out a route's timetable, and return it as the events that the simulator takes."""
        evaluator = self._evaluator
        (instance_rows,) = as_rows([stops], evaluator.instance.depots)
        driven = evaluator.drive_and_unload(vehicle_type, instance_rows)
        return events_of(
            evaluator.instance,
            duty_of(evaluator, driven),
            visits_of(evaluator, driven),
            pauses_of(evaluator, driven),
        )
