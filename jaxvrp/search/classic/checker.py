"""A quick feasibility check for the classic VRPTW, in float64.

The archive and the exact solver check many plans. This takes a ninth of the time of the full
checker, because it does not list violations. Tests make sure that the two always agree.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.instance import Instance


class ClassicChecker:
    """Checks routes against the capacity and the time windows.

    Stop 0 is the depot. Times count from its opening, so that large timestamps lose no precision.
    """

    def __init__(self, instance: Instance) -> None:
        opening = instance.ready.item(0)
        self._ready: list[float] = (instance.ready - opening).tolist()
        self._due: list[float] = (instance.due - opening).tolist()
        self._service: list[float] = instance.service.tolist()
        self._demand: list[float] = instance.demand.tolist()
        self._capacity = instance.capacity
        self._customers = list(instance.customer_rows)
        self._distance = instance.distance
        # A travel time is an entry of `_time_matrix` times `_time_factor`. If the instance has a
        # constant pace (time per unit of distance), the distances serve as that matrix.
        self._time_matrix = instance.distance if instance.pace else instance.duration
        self._time_factor = 1.0 if instance.pace is None else instance.pace

    def is_allowed(self, origin: int, stop: int) -> bool:
        """Return whether a vehicle may drive from `origin` to `stop`. A forbidden arc is inf."""
        return self._distance.item(origin, stop) + self._time_matrix.item(origin, stop) < math.inf

    def start_after(self, origin: int, start: float, stop: int) -> float:
        """Return when service starts at `stop`, if it started at `origin` at the time `start`."""
        travel_time = self._time_matrix.item(origin, stop) * self._time_factor
        arrival = start + self._service[origin] + travel_time
        return max(arrival, self._ready[stop])

    def is_late(self, stop: int, start: float) -> bool:
        """Return whether service that starts at this time misses the stop's window."""
        return start - self._due[stop] > TOLERANCE

    def is_overloaded(self, load: float) -> bool:
        """Return whether a load exceeds the capacity."""
        return load > self._capacity + TOLERANCE

    def distance_if_feasible(self, routes: Sequence[Sequence[int]]) -> float:
        """Return a plan's distance, or inf if it breaks any rule other than the fleet limit."""
        served = sorted(stop for route in routes for stop in route)
        if served != self._customers or not all(map(self._is_feasible, routes)):
            return math.inf
        arcs = (arc for route in routes for arc in pairwise([0, *route, 0]))
        return math.fsum(map(self._distance.item, arcs))

    def _is_feasible(self, route: Sequence[int]) -> bool:
        start = 0.0
        for origin, stop in pairwise([0, *route, 0]):
            start = self.start_after(origin, start, stop)
            if not self.is_allowed(origin, stop) or self.is_late(stop, start):
                return False
        return not self.is_overloaded(sum(self._demand[stop] for stop in route))
