"""BiEA: a bi-objective evolutionary algorithm that keeps its population diverse by similarity.

Garcia-Najera and Bullinaria, "Bi-objective optimization for the vehicle routing problem with time
windows: using route similarity to enhance performance". docs/algorithms/biea.md lists each
departure from the paper.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.base import Algorithm, parameter
from jaxvrp.algorithms.populations import (
    Criterion,
    find_duplicates,
    mask_objectives,
    replace_first,
    replace_worst,
    require_criterion,
    tournament_winners,
)
from jaxvrp.device.selection import by_front
from jaxvrp.device.similarity import by_front_and_rarity
from jaxvrp.host.operators.biea import BieaSettings, breed
from jaxvrp.problem.model.objectives import ObjectiveList
from jaxvrp.problem.tours import trim_tours
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine


class BiEAState(NamedTuple):
    """The population of BiEA, best first."""

    tours: np.ndarray  # [population, 2n + 2] each plan as a giant tour of the n customers
    objectives: np.ndarray  # [population, objectives]
    front: np.ndarray  # [population] each plan's non-dominated front, from 0
    # [population] each plan's mean similarity to the others, or `front` if `similarity=False`
    similarity: np.ndarray


@dataclass(frozen=True, kw_only=True)
class BiEA(Algorithm):
    """BiEA, with the paper's settings as defaults.

    The similarity of two plans is the share of their arcs that they have in common.

    Attributes:
        population: The number of plans.
        generations: The length of a run that is given no budget.
        crossover: The probability that a child is made by crossover.
        mutation: The probability that a child is mutated.
        mutation_tries: The most random draws of a mutation, until one is feasible.
        kept_routes: Whether a child keeps each route of its first parent with even odds ("half"),
            or a uniformly drawn number of them.
        insertion: Whether a moved segment takes its cheapest position, or a random one.
        tournament: The number of entrants in each tournament for a parent.
        similarity: Whether selection favours plans that are unlike the others.
        sample: The number of plans that each plan is compared with; by default, all.
        distinct: Whether plans that repeat another's objectives survive last.
        criterion: The objective by which plans are ranked; "both" stands for all of them.

    >>> BiEA(similarity=False).default_budget(100).max_evaluations
    50100
    """

    population: int = parameter(100, 2, 2**20)
    generations: int = parameter(500, 0)
    crossover: float = parameter(0.9, 0, 1)
    mutation: float = parameter(0.1, 0, 1)
    mutation_tries: int = parameter(100, 1, 10_000)
    kept_routes: Literal["half", "uniform"] = "half"
    insertion: Literal["cheapest", "random"] = "cheapest"
    tournament: int = parameter(10, 1, 10_000)
    similarity: bool = True
    sample: int | None = parameter(None, 2)
    distinct: bool = True
    criterion: Criterion = "both"

    name: ClassVar[str] = "biea"
    state_type: ClassVar[type] = BiEAState
    # The defaults of the first release, with which its checkpoints and studies are resumed.
    formerly: ClassVar[dict[str, Any]] = {
        "mutation_tries": 10,
        "kept_routes": "uniform",
        "insertion": "random",
    }
    bytes_per_stop: ClassVar[int] = 130  # the peak memory per customer of each plan
    # The paper's variants: without similarity, and with only one of the two objectives.
    variants: ClassVar[dict[str, dict[str, Any]]] = {
        "ns": {"similarity": False},
        "gar": {"criterion": "vehicles"},
        "gac": {"criterion": "distance"},
    }

    def init(self, key: Generator, engine: Engine, starts: np.ndarray) -> BiEAState:
        """Return a ranked population of the warm start's plans and random plans."""
        rng = key  # a NumPy generator, not a JAX key
        tours = replace_first(engine.random_plans(rng, self.population), starts)
        return self._select_survivors(engine, tours, engine.evaluate(tours))

    def step(self, key: Generator, engine: Engine, state: BiEAState) -> BiEAState:
        """Breed as many children as there are parents, and keep the best of both."""
        rng = key
        pairs = self._select_parents(rng, state)
        settings = BieaSettings(
            crossover_probability=self.crossover,
            mutation_probability=self.mutation,
            mutation_attempts=self.mutation_tries,
            keeps_half=self.kept_routes == "half",
            inserts_at_cheapest=self.insertion == "cheapest",
        )
        children = engine.on_host(breed, rng, self.population, state.tours, pairs, settings)

        tours = np.concatenate([children, state.tours])
        objectives = np.concatenate([engine.evaluate(children), state.objectives])
        return self._select_survivors(engine, tours, objectives)

    def require_objectives(self, objectives: ObjectiveList) -> None:
        """Raise an `InputError` if `criterion` names something that is not an objective."""
        require_criterion(self.criterion, objectives)

    def default_budget(self, customers: int) -> Budget:
        """Return the evaluations of the first population and of `generations` more."""
        return Budget(max_evaluations=self.population * (self.generations + 1))

    def welcome(self, engine: Engine, state: BiEAState, migrants: np.ndarray) -> BiEAState:
        """Replace the worst plans by the migrants, which are tours from other islands."""
        tours = replace_worst(state.tours, migrants)
        # Unlike `evaluate`, `rescore` spends no budget. These plans were counted when made.
        return self._select_survivors(engine, tours, engine.rescore(tours))

    def _select_parents(self, rng: Generator, state: BiEAState) -> np.ndarray:
        """Return two parents for each child: a fit one, and one that is unlike the others."""
        shape = 2, self.population, self.tournament  # [parents of a child, children, entrants]
        first_entrants, second_entrants = rng.integers(self.population, size=shape, dtype=np.int32)
        fittest = tournament_winners(state.front, first_entrants)
        least_similar = tournament_winners(state.similarity, second_entrants)
        return np.stack([fittest, least_similar], axis=1)

    def _select_survivors(
        self, engine: Engine, tours: np.ndarray, objectives: np.ndarray
    ) -> BiEAState:
        """Keep the best fronts. Of a front that fits only in part, keep the least similar plans."""
        ranking_objectives = mask_objectives(objectives, self.criterion, engine.objectives)
        if self.distinct:
            # Duplicates get the objectives of an infeasible plan, so that they rank last.
            ranking_objectives[find_duplicates(objectives)] = engine.worst_objectives
        if not self.similarity:
            demotes_duplicates = np.False_  # that was done above, if it is wanted
            best, front = engine.on_device(
                by_front, ranking_objectives, demotes_duplicates, count=self.population
            )
            return BiEAState(tours[best], objectives[best], front, similarity=front)
        best, front, similarity = engine.on_device(
            by_front_and_rarity,
            engine.placement.problem,
            trim_tours(tours, engine.customers),
            ranking_objectives,
            count=self.population,
            sample=self.sample,
        )
        return BiEAState(tours[best], objectives[best], front, similarity)
