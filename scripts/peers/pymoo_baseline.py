"""pymoo's NSGA-II and NSGA-III on permutations, which `batch.split` cuts into routes.

Both use pymoo's operators for permutations: random sampling, order crossover and inversion. The
fleet limit is a constraint. So that the fronts are comparable, every plan that pymoo scores is
offered to the same archive that jaxvrp's algorithms have. That work is not on pymoo's clock.
"""

import time
from typing import Any

import jax
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.util.ref_dirs import get_reference_directions

import jaxvrp
from jaxvrp import batch
from jaxvrp.problem.chosen_objectives import with_objectives
from jaxvrp.problem.tours import pad_batch
from jaxvrp.search.objectives.archive import ObjectiveArchive
from jaxvrp.search.objectives.backend import ObjectiveBackend

PYMOO_ALGORITHMS = "NSGA-II", "NSGA-III"
NSGA2_POPULATION = 100  # pymoo's default
PARTITIONS = 5  # of NSGA-III's lattice, which for five objectives has 126 directions


class PermutationProblem(Problem):
    """A routing problem for pymoo. `scored_tours` collects the tours of each evaluation."""

    def __init__(self, instance: jaxvrp.Instance, objectives: list[str], population: int) -> None:
        super().__init__(n_var=instance.customers, n_obj=len(objectives), n_ieq_constr=1, vtype=int)
        problem = batch.problem(instance)

        @jax.jit
        def score(permutations: jax.Array) -> tuple[jax.Array, jax.Array]:
            tours = batch.split(problem, permutations)
            return tours, batch.objectives(problem, tours, objectives)

        self._score = score
        self._population = population
        self._fleet_limit = instance.fleet_limit
        self._vehicles_column = objectives.index("vehicles")
        self.scored_tours: list[np.ndarray] = []
        score(np.tile(np.arange(instance.customers), (population, 1)))  # compiles off the clock

    def _evaluate(self, permutations: np.ndarray, out: dict[str, Any], **_: Any) -> None:
        count = len(permutations)
        tours, points = self._score(pad_batch(permutations, self._population))
        self.scored_tours.append(np.asarray(tours)[:count])
        out["F"] = np.asarray(points, float)[:count]
        out["G"] = out["F"][:, self._vehicles_column] - self._fleet_limit


def run_pymoo(
    name: str, instance: jaxvrp.Instance, objectives: list[str], cpu_seconds: float, seed: int
) -> tuple[list[tuple[Any, ...]], int]:
    """Run one of `PYMOO_ALGORITHMS`, and return its front and its number of evaluations."""
    operators = {
        "sampling": PermutationRandomSampling(),
        "crossover": OrderCrossover(),
        "mutation": InversionMutation(),
    }
    if name == "NSGA-II":
        algorithm = NSGA2(pop_size=NSGA2_POPULATION, **operators)
    else:
        directions = get_reference_directions(
            "das-dennis", len(objectives), n_partitions=PARTITIONS
        )
        algorithm = NSGA3(directions, **operators)
    problem = PermutationProblem(instance, objectives, algorithm.pop_size)
    algorithm.setup(problem, termination=("n_gen", 10**9), seed=seed)

    started_at = time.process_time()
    while time.process_time() - started_at < cpu_seconds:
        algorithm.next()

    chosen = with_objectives(instance, objectives)
    archive = ObjectiveArchive(chosen, ObjectiveBackend(chosen, jax.devices("cpu")[:1]))
    for tours in problem.scored_tours:
        archive.admit(tours)
    return archive.points_of(archive.reported_entries()), algorithm.evaluator.n_eval
