"""The back end for a classic VRPTW with the objectives that the user chose.

A tour is a whole plan in one array of customers, with a zero for the depot between its routes.
"""

import jax
import numpy as np

from jaxvrp.device.evaluator import tour_objectives
from jaxvrp.device.placement import Placement
from jaxvrp.device.scoring import require_finite_values, scoring_of
from jaxvrp.host.objectives.problem import measure_tours, soft_problem
from jaxvrp.problem.chosen_objectives import with_hard_windows
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import BUILT_IN_OBJECTIVES, Objective
from jaxvrp.problem.tours import pad_batch
from jaxvrp.search.classic.backend import ClassicBackend

OWN_VALUES_BATCH = 64  # `own_values` scores this many tours at a time


class ObjectiveBackend(ClassicBackend):
    """The classic back end, whose evaluator returns a column for each chosen objective.

    The operators see hard windows, which close later by the instance's `max_late`.

    Attributes:
        objectives: The chosen objectives.
        own_columns: The indices among them of the user's own.
        hard_instance: The classic VRPTW that has those hard windows, and the default objectives.
        soft_problem: The instance with its real due times, as the host's kernels take it.
    """

    def __init__(self, instance: Instance, devices: list[jax.Device]) -> None:
        self.objectives = instance.objectives or ()
        self.own_columns = [
            column for column, each in enumerate(self.objectives) if isinstance(each, Objective)
        ]
        self.hard_instance = with_hard_windows(instance)
        self._soft_instance = instance
        super().__init__(self.hard_instance, devices)
        self.soft_problem = soft_problem(instance, self.numeric.nearest)

    def built_in_values(self, tours: np.ndarray) -> np.ndarray:
        """Return all the built-in objectives of each tour in float64, as [tours, 6].

        An infeasible tour has infinitely many vehicles.
        """
        values = np.zeros((len(tours), len(BUILT_IN_OBJECTIVES)))
        measure_tours(self.soft_problem, np.ascontiguousarray(tours, np.int32), values)
        return values

    def own_values(self, tours: np.ndarray) -> np.ndarray:
        """Return the user's own objectives of full-width tours, as [tours, own objectives].

        The kernel always gets the same shape, so a tour's values are the same to the last bit in
        every call. A resumed search relies on that.
        """
        padded = pad_batch(tours, OWN_VALUES_BATCH)
        batches = np.split(padded, len(padded) // OWN_VALUES_BATCH)
        values = np.concatenate([self.placement.by_rows(tour_objectives, rows) for rows in batches])
        require_finite_values(self.objectives, padded, values)
        return values[: len(tours), self.own_columns].astype(float)

    def _place_on(self, devices: list[jax.Device]) -> Placement:
        instance = self._soft_instance
        scoring = scoring_of(instance, self.numeric, instance.fleet_limit)
        return Placement(self.numeric, devices, scoring)
