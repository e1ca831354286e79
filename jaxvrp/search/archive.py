"""The shortest checked plan for each useful fleet size."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.checker import check, scheduled
from jaxvrp.problem.instance import Instance
from jaxvrp.problem.solution import Solution
from jaxvrp.problem.tours import as_routes

ROUNDING = 1e-12  # a plan shorter by a smaller share than this is a tie


class Entry(NamedTuple):
    vehicles: int
    distance: float
    tour: np.ndarray


class Archive:
    """It holds plans above the fleet limit too: the limit binds only what is reported."""

    doubt = 2e-7  # the share by which a score may be off, in float32
    scores_are_costs = True  # they hold no price for stops that are left out

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.entries: tuple[Entry, ...] = ()  # fewest vehicles first; replaced, never changed
        # By fleet size, the distance to beat. The last is for plans known to be infeasible.
        self._bar = np.append(np.full(instance.customers + 1, np.inf), -np.inf)
        self._recounted: set[int] = set()

    @property
    def tightest(self) -> Entry:
        """The plan whose fleet is the hardest to manage with. The archive must hold one."""
        return self.entries[0]

    @property
    def goal(self) -> int | None:
        """The fleet that everyone should be fitted into next, if any."""
        return self.entries[0].vehicles - 1 if self.entries else None

    @property
    def shortfall(self) -> int:
        """The stops that the best plan leaves out, though they should be served if they can."""
        return 0

    @property
    def hope(self) -> float:
        """The share of the usual effort that the goal deserves."""
        return 1.0

    def complete(self) -> None:
        """Before plans are reported: any slow, last improvement that is owed to the reader."""

    def reported(self, limit: int) -> tuple[Entry, ...]:
        return tuple(entry for entry in self.entries if entry.vehicles <= limit)

    def cost(self, entry: Entry) -> float:
        return entry.distance

    def point(self, entry: Entry) -> tuple[float, float]:
        """Its two objectives."""
        return entry.vehicles, self.cost(entry)

    def solution(self, entry: Entry) -> Solution:
        return scheduled(self._instance, as_routes(entry.tour))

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
        vehicles, distance = objectives[:, 0].astype(int), objectives[:, 1] * (1 + self.doubt)
        rows = np.flatnonzero(distance < self._bar[vehicles])
        for row in rows[np.lexsort((distance[rows], vehicles[rows]))]:
            if distance[row] < self._bar[vehicles[row]]:
                # Rounding can make a known plan look new in every generation.
                signature = hash(tours[row].tobytes())
                if signature not in self._recounted:
                    self._recounted.add(signature)
                    self.admit([tours[row]])
