"""M-MOEA/D: a memetic algorithm that decomposes the objectives into scalar subproblems.

Qi, Hou, Li, Huang and Li, "A decomposition based memetic algorithm for multi-objective vehicle
routing problem with time windows". docs/algorithms/moead.md lists each departure from the paper.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.base import Algorithm, parameter
from jaxvrp.algorithms.populations import replace_first
from jaxvrp.algorithms.weights import nearest_weights, simplex_weights
from jaxvrp.device.descent import Neighbourhoods
from jaxvrp.device.selection import by_front_and_crowding
from jaxvrp.device.tchebycheff import best_remaining, replace_neighbours, second_is_better
from jaxvrp.device.weight_vectors import child_is_better, offer_to_neighbours, take_turns
from jaxvrp.host.operators.moead import MoeadSettings, breed, empty_small_routes
from jaxvrp.search.engine import Engine

# The paper's three local searches, as the moves that they make between routes and within a route.
SWAP = Neighbourhoods(between=("swap",), within=())
# Lambda interchange has two parts. `_run_local_search` first tries to empty small routes, to save
# vehicles. These relocations then shorten the plan.
LAMBDA_INTERCHANGE = Neighbourhoods(between=("relocate",), within=())
TWO_OPT = Neighbourhoods(between=(), within=("2-opt",))
LOCAL_SEARCHES = SWAP, LAMBDA_INTERCHANGE, TWO_OPT


class MOEADState(NamedTuple):
    """The population of M-MOEA/D, in which row i is the plan of subproblem i."""

    tours: np.ndarray  # [population, 2n + 2] giant tours, with room for a route per customer
    objectives: np.ndarray  # [population, objectives]
    generation: np.ndarray  # [] the number of steps made


@dataclass(frozen=True, kw_only=True)
class MOEAD(Algorithm):
    """M-MOEA/D, with the paper's settings as defaults.

    Each subproblem weighs the objectives against each other by Tchebycheff's rule, and holds one plan.
    With no budget, a run makes 50,000 evaluations.

    Attributes:
        population: The number of subproblems.
        neighbours: The number of similar subproblems from which a child's parents are drawn.
        crossover: The probability that a child is made by crossover.
        mutation: The probability that a child is mutated.
        local_search: Whether children are improved by local search.
        local_search_every: The number of generations between two local searches.
        local_search_moves: The most moves that a local search makes on one child.
        drains: The number of attempts to empty a small route into the other routes, in each
            lambda interchange.
        selection: The paper's rule ("best-remaining"), classic MOEA/D's ("neighbours"), or
            NSGA-II's ("nsga2").
        distinct: Whether plans that repeat another's objectives are selected last.
        reinsertion: Whether repair uses the cheapest feasible position, or a random one.

    >>> MOEAD(population=1000, selection="nsga2").neighbours
    10
    """

    population: int = parameter(100, 2, 2**20)
    neighbours: int = parameter(10, 2)
    crossover: float = parameter(0.8, 0, 1)
    mutation: float = parameter(0.2, 0, 1)
    local_search: bool = True
    local_search_every: int = parameter(20, 1)
    local_search_moves: int = parameter(10, 1)
    drains: int = parameter(10, 0, 10**6)
    selection: Literal["best-remaining", "neighbours", "nsga2"] = "best-remaining"
    distinct: bool = True
    reinsertion: Literal["cheapest", "random"] = "cheapest"

    name: ClassVar[str] = "moead"
    state_type: ClassVar[type] = MOEADState
    # The defaults of the first release, with which its checkpoints and studies are resumed.
    formerly: ClassVar[dict[str, Any]] = {"drains": 0}
    variants: ClassVar[dict[str, dict[str, Any]]] = {
        "no-local-search": {"local_search": False},
        "classic-selection": {"selection": "neighbours"},
        "classic": {"local_search": False, "selection": "neighbours"},
        "nsga2": {"selection": "nsga2"},
    }

    def init(self, key: Generator, engine: Engine, starts: np.ndarray) -> MOEADState:
        """Return a population of the plans in `starts` and random plans. `key` is the generator."""
        tours = replace_first(engine.random_plans(key, self.population), starts)
        return MOEADState(tours, engine.evaluate(tours), generation=np.array(0))

    def step(self, key: Generator, engine: Engine, state: MOEADState) -> MOEADState:
        """Breed a child for each subproblem. Each subproblem then keeps a parent or a child."""
        generation = state.generation + 1
        neighbours = self._find_neighbours(engine)
        reinserts_cheapest = self.reinsertion == "cheapest"
        settings = MoeadSettings(self.crossover, self.mutation, reinserts_cheapest)
        children = engine.on_host(breed, key, self.population, state.tours, neighbours, settings)
        child_objectives = engine.evaluate(children)

        if self.local_search and generation % self.local_search_every == 0:
            searched = self._run_local_search(key, engine, children)
            searched_objectives = engine.evaluate(searched)
            before_and_after = np.concatenate([child_objectives, searched_objectives])
            # Compare each child before and after, by the weights of its own subproblem.
            is_better = self._prefers_second(engine, before_and_after)
            children[is_better] = searched[is_better]
            child_objectives[is_better] = searched_objectives[is_better]

        tours = np.concatenate([state.tours, children])
        objectives = np.concatenate([state.objectives, child_objectives])
        survivors = self._select_survivors(key, engine, objectives, neighbours)
        return MOEADState(tours[survivors], objectives[survivors], generation)

    def welcome(self, engine: Engine, state: MOEADState, migrants: np.ndarray) -> MOEADState:
        """Give the migrants, which are plans from another run, to the first subproblems."""
        tours = replace_first(state.tours, migrants)
        # Unlike `evaluate`, `rescore` spends no budget. These plans were counted when made.
        return MOEADState(tours, engine.rescore(tours), state.generation)

    def _weights(self, engine: Engine) -> np.ndarray:
        """Return the subproblems' weights on chosen objectives, as [population, objectives]."""
        return simplex_weights(self.population, len(engine.objectives))

    def _find_neighbours(self, engine: Engine) -> np.ndarray:
        """Return for each subproblem those with the nearest weights, itself included."""
        count = min(self.neighbours, self.population)
        if engine.has_chosen_objectives:
            engine.stopwatch.preload("scipy.spatial")
            return nearest_weights(self.population, len(engine.objectives), count)
        # The default weights lie evenly on a line, so the nearest are consecutive subproblems.
        centred_starts = np.arange(self.population) - count // 2
        first_neighbours = np.clip(centred_starts, 0, self.population - count)
        return (first_neighbours[:, None] + np.arange(count)).astype(np.int32)

    def _run_local_search(self, rng: Generator, engine: Engine, tours: np.ndarray) -> np.ndarray:
        """Return the tours after one local search, which is drawn once for all of them."""
        local_search = LOCAL_SEARCHES[rng.integers(len(LOCAL_SEARCHES))]
        emptying_attempts = self.drains
        if local_search is LAMBDA_INTERCHANGE and emptying_attempts:
            # Lambda interchange first empties routes. The descent below then relocates customers.
            tours = engine.on_host(
                empty_small_routes, rng, self.population, tours, emptying_attempts
            )
        return engine.descend(tours, self.local_search_moves, local_search)

    def _prefers_second(self, engine: Engine, objectives: np.ndarray) -> np.ndarray:
        """Return whether each subproblem prefers its row of the second half to that of the first."""
        if engine.has_chosen_objectives:
            return engine.on_device(child_is_better, objectives, self._weights(engine))
        return engine.on_device(second_is_better, objectives)

    def _select_survivors(
        self, rng: Generator, engine: Engine, objectives: np.ndarray, neighbours: np.ndarray
    ) -> np.ndarray:
        """Return the row that each subproblem keeps. The parents come first in `objectives`."""
        distinct = np.bool_(self.distinct)
        if self.selection == "neighbours" and engine.has_chosen_objectives:
            weights = self._weights(engine)
            return engine.on_device(offer_to_neighbours, objectives, weights, neighbours, distinct)
        if self.selection == "neighbours":
            return engine.on_device(replace_neighbours, objectives, neighbours, distinct)
        if self.selection == "nsga2":
            return engine.on_device(
                by_front_and_crowding, objectives, distinct, count=self.population
            )
        # The subproblems take turns, and each picks the best plan that remains.
        turn_order = rng.permutation(self.population).astype(np.int32)
        if engine.has_chosen_objectives:
            weights = self._weights(engine)
            return engine.on_device(take_turns, objectives, weights, turn_order, distinct)
        return engine.on_device(
            best_remaining, objectives, turn_order, distinct, customers=engine.customers
        )
