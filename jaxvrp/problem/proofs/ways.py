"""Lower bounds on the ways between a kind's depots and each stop, whatever the matrices."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.judge.route import roads_of, service_of
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.hours import hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import Vehicle


class Ways(NamedTuple):
    """By row: no way from a kind's start, or to its end, is shorter or quicker than these."""

    distance: np.ndarray  # there and back
    there: np.ndarray  # driving time
    back: np.ndarray
    arrival: np.ndarray  # the earliest, through stops that are served on time
    home: np.ndarray  # the time back, with the service at any stops on the way
    onward: Callable[[int], np.ndarray]  # the driving time from a row to each


class Paths:
    """Kinds that are alike in what matters share the search."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._known: dict[object, np.ndarray] = {}
        self._barred = 0 if instance.model.reloading else instance.depots

    def ways(self, kind: Vehicle, direct: bool) -> Ways:
        instance, roads = self._instance, roads_of(self._instance, kind)
        direct |= instance.metric and kind.distance is None and kind.duration is None
        ends = (kind.start, False), (kind.end, True)
        lengths = [self._from(roads.distance, *end, direct) for end in ends]
        there, back = (roads.pace * self._from(roads.duration, *end, direct) for end in ends)

        def onward(row: int) -> np.ndarray:
            return roads.pace * self._from(roads.duration, row, False, direct)

        day = hours(instance, kind)
        arrival, home = day.begin + day.loading + there, back
        if not direct and isinstance(kind.start, int):
            arrival = self._timed(kind, kind.start, day.begin + day.loading)
        if not direct and isinstance(kind.end, int):
            home = self._timed(kind, kind.end, None)
        return Ways(lengths[0] + lengths[1], there, back, arrival, home, onward)

    def _from(self, matrix: np.ndarray, depot: object, backwards: bool, direct: bool) -> np.ndarray:
        if not isinstance(depot, int):
            return np.zeros(len(matrix))
        arcs, key = matrix.T if backwards else matrix, (id(matrix), depot, backwards)
        if direct:
            return arcs[depot]
        if key not in self._known:
            self._known[key] = _least(arcs[depot], lambda at, total: total + arcs[at], self._barred)
        return self._known[key]

    def _timed(self, kind: Vehicle, depot: int, leaving: float | None) -> np.ndarray:
        """The arrivals after leaving a depot. Without a time, the ways to it, which never wait."""
        instance, roads = self._instance, roads_of(self._instance, kind)
        service = service_of(instance, kind)
        key = id(roads.distance), id(roads.duration), roads.pace, id(service), depot, leaving

        def drives(row: int) -> np.ndarray:
            arcs = np.s_[:, row] if leaving is None else np.s_[row, :]
            closed = np.isinf(roads.distance[arcs])
            return np.where(closed, np.inf, roads.duration[arcs] * roads.pace)

        def through(row: int, time: float) -> np.ndarray:
            if leaving is not None:
                is_late = time > instance.model.hard_windows[row][-1][1] + 2 * TOLERANCE
                time = np.inf if is_late else max(time, instance.ready[row])
            return time + service[row] + drives(row)

        if key not in self._known:
            self._known[key] = _least((leaving or 0.0) + drives(depot), through, self._barred)
        return self._known[key]


def _least(
    direct: np.ndarray, through: Callable[[int, float], np.ndarray], depots: int
) -> np.ndarray:
    """Dijkstra's algorithm, through none of the first `depots` rows."""
    least, pending = direct.copy(), np.arange(len(direct)) >= depots
    while (candidates := pending & np.isfinite(least)).any():
        stop = int(np.where(candidates, least, np.inf).argmin())
        pending[stop] = False
        np.minimum(least, through(stop, least[stop]), out=least)
    return least
