"""The back end for the classic VRPTW. A route costs its length, and the device scores plans.

A tour is a whole plan in one array of customers, with a zero for the depot between its routes.
"""

import jax
import numpy as np

from jaxvrp.device.evaluator import tour_objectives
from jaxvrp.device.placement import Placement, cpu_if_any
from jaxvrp.host.problem import host_problem, mark_feasible
from jaxvrp.problem.checker.solution import Routes
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.numeric import numeric_instance
from jaxvrp.problem.proofs.bounds import fleet_bound
from jaxvrp.problem.tours import as_tours, trim_tours
from jaxvrp.problem.trade_offs import ArchivedPlan, Rank
from jaxvrp.search.backend import Effort, TourRoutes
from jaxvrp.search.classic import exact
from jaxvrp.search.classic.checker import ClassicChecker


class ClassicBackend:
    """The `Backend` for the classic VRPTW, which has one vehicle type in unlimited supply.

    Attributes:
        numeric: The instance's arrays, as prepared for the kernels.
        layout: The same arrays, from which the search reads which customers are near each other.
        placement: The copies of those arrays on the run's devices.
        host_problem: The instance as the host's kernels take it.
    """

    score_error = 2e-7  # the relative error of a score, which is float32
    effort = Effort()
    optional_stops = None  # every customer must be served

    def __init__(self, instance: Instance, devices: list[jax.Device]) -> None:
        self._instance = instance
        self._checker = ClassicChecker(instance)
        self.numeric = numeric_instance(instance)
        self.layout = self.numeric
        self.platform = devices[0].platform
        self.vehicle_counts = np.array([np.inf])
        self.prizes = np.zeros(instance.customers + 1)
        self.fleet_bound = fleet_bound(instance)
        self.placement = self._place_on(devices)
        self._scoring_placement = self.placement
        self.host_problem = host_problem(self.numeric)

    def score_on_cpu(self) -> None:
        """Run `score_tours` on the CPU from now on, to leave the device free for other work."""
        self._scoring_placement = self._place_on([cpu_if_any()])

    def costs(self, stops: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Return the length of each route, as [routes, 1].

        Args:
            stops: All the routes, one after another. Each begins with a zero for the depot.
            sizes: The number of items that each route has in `stops`.
        """
        # A route's last leg goes to the next route's zero. The roll closes the last route likewise.
        legs = self.numeric.distance[stops, np.roll(stops, -1)]
        first_legs = np.cumsum(sizes) - sizes
        return np.add.reduceat(legs, first_legs)[:, None]

    def score_tours(self, tours: np.ndarray) -> np.ndarray:
        """Return (vehicles, distance) for each tour, in float32."""
        return self._scoring_placement.by_rows(
            tour_objectives, trim_tours(tours, self._instance.customers)
        )

    def are_feasible(self, tours: np.ndarray) -> np.ndarray:
        """Return whether each tour is feasible in float64. A tour without customers is not."""
        is_feasible = np.zeros(len(tours), bool)
        mark_feasible(self.host_problem, tours, is_feasible)
        return is_feasible & tours.any(axis=1)

    def vehicle_types(self, routes: TourRoutes) -> list[int]:
        """Return the only vehicle type, 0, for each route."""
        return [0] * len(routes)

    def check_plan(self, routes: TourRoutes, max_day: float = np.inf) -> ArchivedPlan | None:
        """Return the record of a plan, or None if it is infeasible. `max_day` is ignored."""
        distance = self._checker.distance_if_feasible(routes)
        if distance == np.inf:
            return None
        tour = as_tours([routes], self._instance.customers)[0]
        rank = Rank(priority_missed=0, stops_missed=0, cost=distance)
        vehicle_count = len(routes)
        return ArchivedPlan(vehicle_count, distance, tour, rank, self.vehicle_types(routes))

    @property
    def is_tiny(self) -> bool:
        """Whether the instance is small enough for `exact_front`."""
        return self._instance.customers <= exact.MOST_CUSTOMERS

    def exact_front(self) -> list[Routes]:
        """Return the shortest plan for each feasible fleet size."""
        return list(exact.exact_front(self._instance))

    def _place_on(self, devices: list[jax.Device]) -> Placement:
        return Placement(self.numeric, devices)
