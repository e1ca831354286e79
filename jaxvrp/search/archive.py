"""The shortest checked plan for each useful fleet size."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.checker import check
from jaxvrp.problem.instance import Instance
from jaxvrp.problem.tours import as_routes

ROUNDING = 1e-12  # a plan shorter by a smaller share than this is a tie
FLOAT32_ROUNDING = 2e-7


class Entry(NamedTuple):
    vehicles: int
    distance: float
    tour: np.ndarray


class Archive:
    """It holds plans above the fleet limit too: the limit binds only what is reported."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.entries: tuple[Entry, ...] = ()  # fewest vehicles first; replaced, never changed
        # By fleet size, the distance to beat. The last is for plans known to be infeasible.
        self._bar = np.append(np.full(instance.customers + 1, np.inf), -np.inf)
        self._recounted: set[int] = set()

    def admit(self, tours: Iterable[np.ndarray]) -> None:
        """Recount each tour in float64, and keep it if it is feasible and undominated."""
        for tour in tours:
            verdict = check(self._instance, as_routes(tour), fleet_limit=False)
            new = Entry(verdict.vehicles, verdict.distance, tour.copy())
            if verdict.feasible and new.distance < self._bar[new.vehicles] * (1 - ROUNDING):
                smaller = [entry for entry in self.entries if entry.vehicles < new.vehicles]
                shorter = [e for e in self.entries if e.distance < new.distance * (1 - ROUNDING)]
                self.entries = (*smaller, new, *shorter)
                np.minimum(
                    self._bar[new.vehicles : -1], new.distance, out=self._bar[new.vehicles : -1]
                )

    def shortest_within(self, vehicles: int) -> Entry:
        """The archive must hold a plan with no more than these."""
        return next(entry for entry in reversed(self.entries) if entry.vehicles <= vehicles)

    def offer(self, tours: np.ndarray, objectives: np.ndarray) -> None:
        """Recount only the tours that the device's scores make worth it."""
        vehicles, distance = objectives[:, 0].astype(int), objectives[:, 1] * (1 + FLOAT32_ROUNDING)
        rows = np.flatnonzero(distance < self._bar[vehicles])
        for row in rows[np.lexsort((distance[rows], vehicles[rows]))]:
            if distance[row] < self._bar[vehicles[row]]:
                # Rounding can make a known plan look new in every generation.
                signature = hash(tours[row].tobytes())
                if signature not in self._recounted:
                    self._recounted.add(signature)
                    self.admit([tours[row]])
