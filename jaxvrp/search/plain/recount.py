"""The judge's verdict on a plain plan, in a ninth of its time and without the reasons.

The archive and the exact front recount many plans. The tests hold this to the judge.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.instance import Instance


class QuickRecount:
    """Time counts from the depot's opening, so that timestamps lose no precision along the way."""

    def __init__(self, instance: Instance) -> None:
        opening = instance.ready.item(0)
        self._capacity = instance.capacity
        self.ready: list[float] = (instance.ready - opening).tolist()
        self.due: list[float] = (instance.due - opening).tolist()
        self.service: list[float] = instance.service.tolist()
        self._demand: list[float] = instance.demand.tolist()
        self._everyone = list(instance.customer_rows)
        self._distance, self._pace = instance.distance, instance.pace or 1.0
        self._duration = instance.distance if instance.pace else instance.duration

    def is_open(self, origin: int, stop: int) -> bool:
        return self._distance.item(origin, stop) + self._duration.item(origin, stop) < math.inf

    def start_after(self, origin: int, start: float, stop: int) -> float:
        """The start of service at a stop, after a start at the one before."""
        arrival = start + self.service[origin] + self._duration.item(origin, stop) * self._pace
        return max(arrival, self.ready[stop])

    def is_late(self, stop: int, start: float) -> bool:
        return start - self.due[stop] > TOLERANCE

    def is_overloaded(self, load: float) -> bool:
        return load > self._capacity + TOLERANCE

    def distance_if_feasible(self, routes: Sequence[Sequence[int]]) -> float:
        """Infinite if the plan breaks a rule, other than the limit on the fleet."""
        served = sorted(stop for route in routes for stop in route)
        if served != self._everyone or not all(map(self._is_feasible, routes)):
            return math.inf
        arcs = (arc for route in routes for arc in pairwise([0, *route, 0]))
        return math.fsum(map(self._distance.item, arcs))

    def _is_feasible(self, route: Sequence[int]) -> bool:
        start = 0.0
        for origin, stop in pairwise([0, *route, 0]):
            start = self.start_after(origin, start, stop)
            if not self.is_open(origin, stop) or self.is_late(stop, start):
                return False
        return not self.is_overloaded(sum(self._demand[stop] for stop in route))
