"""M-MOEA/D: a memetic algorithm that decomposes the two objectives into scalar subproblems.

Qi, Hou, Li, Huang and Li, "A decomposition based memetic algorithm for multi-objective vehicle
routing problem with time windows". docs/algorithms/moead.md lists each departure from the paper.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from jaxvrp.algorithms.base import Algorithm, parameter, with_starts
from jaxvrp.device.descent import Neighbourhoods
from jaxvrp.device.selection import by_front_and_crowding
from jaxvrp.device.tchebycheff import best_remaining, replace_neighbours, second_is_better
from jaxvrp.host.operators.moead import Settings, breed, lambda_interchange
from jaxvrp.search.engine import Engine, Key

SWAP = Neighbourhoods(between=("swap",), within=())
LAMBDA_INTERCHANGE = Neighbourhoods(between=("relocate",), within=())
TWO_OPT = Neighbourhoods(between=(), within=("2-opt",))


class State(NamedTuple):
    tours: np.ndarray  # [population, 2n + 2]; row i is subproblem i's plan
    objectives: np.ndarray  # [population, 2]
    generation: np.ndarray  # []


@dataclass(frozen=True, kw_only=True)
class MOEAD(Algorithm):
    """M-MOEA/D with the paper's settings. With no budget it runs for 50,000 evaluations.

    >>> MOEAD(population=1000, selection="nsga2").neighbours
    10
    """

    population: int = parameter(100, 2, 2**20)  # one plan for each subproblem
    neighbours: int = parameter(10, 2)
    crossover: float = parameter(0.8, 0, 1)
    mutation: float = parameter(0.2, 0, 1)
    local_search: bool = True
    local_search_every: int = parameter(20, 1)  # generations
    local_search_moves: int = parameter(10, 1)
    drains: int = parameter(10, 0, 10**6)  # routes that one lambda interchange tries to empty
    selection: Literal["best-remaining", "neighbours", "nsga2"] = "best-remaining"
    distinct: bool = True  # copies of a plan are selected last
    reinsertion: Literal["cheapest", "random"] = "cheapest"

    name: ClassVar[str] = "moead"
    state_type: ClassVar[type] = State
    formerly: ClassVar[dict[str, Any]] = {"drains": 0}
    variants: ClassVar[dict[str, dict[str, Any]]] = {
        "no-local-search": {"local_search": False},
        "classic-selection": {"selection": "neighbours"},
        "classic": {"local_search": False, "selection": "neighbours"},
        "nsga2": {"selection": "nsga2"},
    }

    def init(self, key: Key, engine: Engine, starts: np.ndarray) -> State:
        tours = with_starts(engine.random_plans(key, self.population), starts)
        return State(tours, engine.evaluate(tours), np.array(0))

    def step(self, key: Key, engine: Engine, state: State) -> State:
        generation, neighbours = state.generation + 1, self._neighbours()
        settings = Settings(self.crossover, self.mutation, self.reinsertion == "cheapest")
        children = engine.on_host(breed, key, self.population, state.tours, neighbours, settings)
        scores = engine.evaluate(children)

        if self.local_search and generation % self.local_search_every == 0:
            improved = self._searched(key, engine, children)
            new_scores = engine.evaluate(improved)
            better = engine.on_device(second_is_better, np.concatenate([scores, new_scores]))
            children[better], scores[better] = improved[better], new_scores[better]

        pool = np.concatenate([state.objectives, scores])
        chosen = self._select(key, engine, pool, neighbours)
        return State(np.concatenate([state.tours, children])[chosen], pool[chosen], generation)

    def welcome(self, engine: Engine, state: State, migrants: np.ndarray) -> State:
        tours = with_starts(state.tours, migrants)
        return State(tours, engine.look_again(tours), state.generation)

    def _searched(self, key: Key, engine: Engine, tours: np.ndarray) -> np.ndarray:
        search = (SWAP, LAMBDA_INTERCHANGE, TWO_OPT)[key.integers(3)]
        if search is LAMBDA_INTERCHANGE and self.drains:
            tours = engine.on_host(lambda_interchange, key, self.population, tours, self.drains)
        return engine.descend(tours, self.local_search_moves, search)

    def _neighbours(self) -> np.ndarray:
        """The weights lie evenly on a line, so the nearest are a run of consecutive subproblems."""
        reach = min(self.neighbours, self.population)
        first = np.clip(np.arange(self.population) - reach // 2, 0, self.population - reach)
        return (first[:, None] + np.arange(reach)).astype(np.int32)

    def _select(
        self, key: Key, engine: Engine, pool: np.ndarray, neighbours: np.ndarray
    ) -> np.ndarray:
        distinct = np.bool_(self.distinct)
        if self.selection == "neighbours":
            return engine.on_device(replace_neighbours, pool, neighbours, distinct)
        if self.selection == "nsga2":
            return engine.on_device(by_front_and_crowding, pool, distinct, count=self.population)
        turns = key.permutation(self.population).astype(np.int32)
        return engine.on_device(best_remaining, pool, turns, distinct, customers=engine.customers)
