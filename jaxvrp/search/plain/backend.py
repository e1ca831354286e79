"""The plain problem's back end: a route costs its length, and plans are scored on the device."""

import jax
import numpy as np

from jaxvrp.device.evaluator import assess
from jaxvrp.device.placement import Placement, cpu_if_any
from jaxvrp.host.problem import host_problem, mark_feasible
from jaxvrp.problem.judge.solution import Routes
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.numeric import numeric
from jaxvrp.problem.objectives import Rank, Record
from jaxvrp.problem.proofs.bounds import fleet_bound
from jaxvrp.problem.tours import as_tours, trimmed
from jaxvrp.search.backend import Effort, Plan
from jaxvrp.search.plain import exact
from jaxvrp.search.plain.recount import QuickRecount


class PlainBackend:
    doubt = 2e-7  # scores are float32
    effort = Effort()
    room = None

    def __init__(self, instance: Instance, devices: list[jax.Device]) -> None:
        self._instance = instance
        self._recount = QuickRecount(instance)
        self.numeric = self.layout = numeric(instance)
        self.platform = devices[0].platform
        self.counts = np.array([np.inf])
        self.prizes = np.zeros(instance.customers + 1)
        self.fleet_bound = fleet_bound(instance)
        self.placement = self._scorer = Placement(self.numeric, devices)
        self.host_problem = host_problem(self.numeric)

    def score_on_cpu(self) -> None:
        """Leave the device to other work than `scores`."""
        self._scorer = Placement(self.numeric, [cpu_if_any()])

    def costs(self, stops: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        legs = self.numeric.distance[stops, np.roll(stops, -1)]
        return np.add.reduceat(legs, np.cumsum(sizes) - sizes)[:, None]

    def scores(self, tours: np.ndarray) -> np.ndarray:
        return self._scorer.by_rows(assess, trimmed(tours, self._instance.customers))

    def are_feasible(self, tours: np.ndarray) -> np.ndarray:
        marks = np.zeros(len(tours), bool)
        mark_feasible(self.host_problem, tours, marks)
        return marks & tours.any(axis=1)

    def kinds(self, routes: Plan) -> list[int]:
        return [0] * len(routes)

    def judged(self, routes: Plan, day: float = np.inf) -> Record | None:
        distance = self._recount.distance_if_feasible(routes)
        if distance == np.inf:
            return None
        tour = as_tours([routes], self._instance.customers)[0]
        return Record(len(routes), distance, tour, Rank(0, 0, distance), self.kinds(routes))

    @property
    def is_tiny(self) -> bool:
        return self._instance.customers <= exact.MOST_CUSTOMERS

    def exact_front(self) -> list[Routes]:
        return list(exact.exact_front(self._instance))
