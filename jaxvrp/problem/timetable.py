"""The rules of a route, in float64. All else calls these or is tested against them."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from jaxvrp.problem.arrays import TOLERANCE
from jaxvrp.problem.instance import Instance


class Timetable:
    """Time counts from the depot's opening, so that timestamps lose no precision along the way."""

    def __init__(self, instance: Instance) -> None:
        self.opening, self._capacity = instance.ready.item(0), instance.capacity
        self.ready: list[float] = (instance.ready - self.opening).tolist()
        self.due: list[float] = (instance.due - self.opening).tolist()
        self.service: list[float] = instance.service.tolist()
        self._distance, self._pace = instance.distance, instance.pace or 1.0
        self._duration = instance.distance if instance.pace else instance.duration

    def is_open(self, origin: int, stop: int) -> bool:
        return self._distance.item(origin, stop) + self._duration.item(origin, stop) < math.inf

    def reach(self, origin: int, start: float, stop: int) -> tuple[float, float]:
        """The arrival and the start of service at a stop, after a start at the one before."""
        travel = self._duration.item(origin, stop) * self._pace
        # A forbidden arc is reported once, not as lateness at every later stop.
        arrival = start + self.service[origin] + (travel if travel < math.inf else 0)
        return arrival, max(arrival, self.ready[stop])

    def is_late(self, stop: int, start: float) -> bool:
        return start - self.due[stop] > TOLERANCE

    def is_overloaded(self, load: float) -> bool:
        return load > self._capacity + TOLERANCE

    def drive(self, route: Sequence[int]) -> Iterator[tuple[int, int, float, float]]:
        """Each arc, with the arrival and the start of service at its end."""
        start = 0.0
        for origin, stop in pairwise([0, *route, 0]):
            arrival, start = self.reach(origin, start, stop)
            yield origin, stop, arrival, start
