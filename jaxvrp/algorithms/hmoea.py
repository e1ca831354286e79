"""HMOEA: a hybrid evolutionary algorithm with Pareto ranking and route-exchange crossover.

Tan, Chew and Lee (2005). docs/algorithms/hmoea.md lists each departure from the paper.
"""

import math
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
from jaxvrp.device.selection import by_dominators, by_dominators_and_crowding
from jaxvrp.host.operators.hmoea import HmoeaSettings, breed, breed_standard
from jaxvrp.host.operators.hmoea_search import improve
from jaxvrp.problem.model.objectives import ObjectiveList
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine

# The paper has three local search heuristics: Intra_Route, Lambda_Interchange and Shortest_pf.
HEURISTIC_COUNT = 3


class HMOEAState(NamedTuple):
    """The population of HMOEA, sorted by rank."""

    tours: np.ndarray  # [population, tour width] each plan as a giant tour
    objectives: np.ndarray  # [population, objectives]
    rank: np.ndarray  # [population] one more than the number of plans that dominate the plan
    generation: np.ndarray  # [] the number of steps made
    stale: np.ndarray  # [] generations since the front last improved


@dataclass(frozen=True, kw_only=True)
class HMOEA(Algorithm):
    """HMOEA, with the paper's settings as defaults.

    Unlike in the paper, a run does not stop early unless it is given `patience`.

    Attributes:
        population: The number of plans.
        generations: The length of a run that is given no budget.
        crossover: The probability that two parents exchange routes.
        mutation: The probability that a child is mutated.
        elastic: The probability that a mutation is a partial swap.
        squeeze: The probability that any other mutation merges routes, instead of splitting one.
        elitism: The share of the population that survives unchanged, rounded up to whole plans.
        local_search: Whether children are improved by local search.
        local_search_every: The number of generations between two local searches.
        local_search_tries: The swaps tried, or customers scanned, in one local search.
        drains: The number of attempts to empty a small route into the other routes, in each
            lambda interchange.
        patience: The number of generations without improvement that end the run.
        shared_route: In crossover, whether a parent gives its mate its best route ("best"), or the
            best route that the mate lacks ("best-new").
        operators: The paper's operators, or cycle crossover with remove-and-reinsert mutation.
        criterion: The objective by which plans are ranked; "both" stands for all of them.

    >>> HMOEA(population=200, patience=10).default_budget(100).max_evaluations
    300200
    """

    population: int = parameter(1000, 2, 2**20)
    generations: int = parameter(1500, 0)
    crossover: float = parameter(0.7, 0, 1)
    mutation: float = parameter(0.1, 0, 1)
    elastic: float = parameter(0.5, 0, 1)
    squeeze: float = parameter(0.7, 0, 1)
    elitism: float = parameter(0.005, 0, 1)
    local_search: bool = True
    local_search_every: int = parameter(50, 1)
    local_search_tries: int = parameter(1000, 1, 10**6)
    drains: int = parameter(10, 0, 10**6)
    patience: int | None = parameter(None, 1)
    shared_route: Literal["best-new", "best"] = "best"
    operators: Literal["specialised", "standard"] = "specialised"
    criterion: Criterion = "both"

    name: ClassVar[str] = "hmoea"
    state_type: ClassVar[type] = HMOEAState
    # The defaults of the first release, with which its checkpoints and studies are resumed.
    formerly: ClassVar[dict[str, Any]] = {
        "drains": 0,
        "local_search_tries": 300,
        "shared_route": "best-new",
    }
    bytes_per_stop: ClassVar[int] = 60
    variants: ClassVar[dict[str, dict[str, Any]]] = {
        "no-local-search": {"local_search": False},
        "std-moea": {"operators": "standard"},
        "cr": {"criterion": "distance"},  # the paper's "cost of routing"
        "nv": {"criterion": "vehicles"},  # the paper's "number of vehicles"
    }

    def init(self, key: Generator, engine: Engine, starts: np.ndarray) -> HMOEAState:
        """Return a ranked population of the warm start's plans and random plans."""
        tours = replace_first(engine.random_plans(key, self.population), starts)
        tours, objectives, rank = self._keep_best(engine, tours, engine.evaluate(tours))
        return HMOEAState(tours, objectives, rank, generation=np.array(0), stale=np.array(0))

    def step(self, key: Generator, engine: Engine, state: HMOEAState) -> HMOEAState:
        """Breed a new population, in which the elite of the old one competes."""
        generation = state.generation + 1
        front_before = engine.archive.entries
        elite = self._find_elite(state)
        children = self._breed_children(key, engine, state)

        if self.local_search and generation % self.local_search_every == 0:
            # Copies of the elite replace the last children, so that they get the local search too.
            children[self.population - len(elite) :] = state.tours[elite]
            children = self._run_local_search(key, engine, children)

        tours = np.concatenate([state.tours[elite], children])
        objectives = np.concatenate([state.objectives[elite], engine.evaluate(children)])
        tours, objectives, rank = self._keep_best(engine, tours, objectives)
        # The archive replaces its tuple of entries whenever the front changes.
        has_improved = engine.archive.entries is not front_before
        stale = np.array(0) if has_improved else state.stale + 1
        return HMOEAState(tours, objectives, rank, generation, stale)

    def require_objectives(self, objectives: ObjectiveList) -> None:
        """Raise an `InputError` if `criterion` names something that is not an objective."""
        require_criterion(self.criterion, objectives)

    def default_budget(self, customers: int) -> Budget:
        """Return the evaluations of the first population and of `generations` more."""
        return Budget(max_evaluations=self.population * (self.generations + 1))

    def stop_reason(self, state: HMOEAState) -> str | None:
        """Return "converged" once the front has not improved for `patience` generations."""
        return "converged" if self.patience and state.stale >= self.patience else None

    def welcome(self, engine: Engine, state: HMOEAState, migrants: np.ndarray) -> HMOEAState:
        """Replace the worst plans by the migrants, which are plans from parallel searches."""
        tours = replace_worst(state.tours, migrants)
        # Unlike `evaluate`, `rescore` spends no budget. These plans were counted when made.
        tours, objectives, rank = self._keep_best(engine, tours, engine.rescore(tours))
        return state._replace(tours=tours, objectives=objectives, rank=rank)

    def _find_elite(self, state: HMOEAState) -> np.ndarray:
        """Return the indices of the plans of best rank. Repeated objectives come last."""
        elite_size = math.ceil(self.elitism * self.population)
        # The population is sorted by rank, and a stable sort keeps that order.
        distinct_first = np.argsort(find_duplicates(state.objectives), kind="stable")
        return distinct_first[:elite_size]

    def _breed_children(self, rng: Generator, engine: Engine, state: HMOEAState) -> np.ndarray:
        kernel = breed if self.operators == "specialised" else breed_standard
        settings = HmoeaSettings(
            mutation_probability=self.mutation,
            elastic_rate=self.elastic,
            squeeze_rate=self.squeeze,
            fleet_limit=engine.fleet_limit,
            shares_new_route=self.shared_route == "best-new",
        )
        # With chosen objectives many plans share a rank. Their order also reflects their crowding.
        standing = np.arange(self.population) if engine.has_chosen_objectives else state.rank
        pairs = self._select_parents(rng, standing)
        return engine.on_host(kernel, rng, self.population, state.tours, pairs, settings)

    def _select_parents(self, rng: Generator, rank: np.ndarray) -> np.ndarray:
        """Return the indices of each child's parent and mate, as [population, 2].

        Every plan enters two binary tournaments, and consecutive winners form a couple. Where a
        couple is not crossed, each parent is its own mate.
        """
        size = self.population  # also the number of children
        entrants = np.concatenate([rng.permutation(size), rng.permutation(size)]).astype(np.int32)
        parents = tournament_winners(rank, entrants.reshape(size, 2))
        children = np.arange(size)
        couples = children // 2
        is_crossed = (rng.random(size) < self.crossover)[couples]
        siblings = (children ^ 1) % size  # 0 with 1, 2 with 3, and an odd one out with 0
        mates = parents[np.where(is_crossed, siblings, children)]
        return np.stack([parents, mates], axis=1)

    def _run_local_search(self, rng: Generator, engine: Engine, tours: np.ndarray) -> np.ndarray:
        """Return the tours after local search, with a random heuristic for each tour."""
        heuristics = rng.integers(HEURISTIC_COUNT, size=self.population)
        return engine.on_host(
            improve, rng, self.population, tours, heuristics, self.local_search_tries, self.drains
        )

    def _keep_best(
        self, engine: Engine, tours: np.ndarray, objectives: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the tours, objectives and ranks of the best `population` plans, best first."""
        ranked_objectives = mask_objectives(objectives, self.criterion, engine.objectives)
        select = by_dominators_and_crowding if engine.has_chosen_objectives else by_dominators
        best, rank = engine.on_device(select, ranked_objectives, count=self.population)
        return tours[best], objectives[best], rank
