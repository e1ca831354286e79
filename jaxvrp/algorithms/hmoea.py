"""HMOEA: a hybrid evolutionary algorithm with Pareto ranking and route-exchange crossover.

Tan, Chew and Lee. docs/algorithms/hmoea.md lists each departure from the paper.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from jaxvrp.algorithms.base import (
    Algorithm,
    Criterion,
    judged_on,
    parameter,
    repeated,
    tournament,
    with_starts,
)
from jaxvrp.device.selection import by_dominators
from jaxvrp.host.operators.hmoea import Settings, breed, breed_standard
from jaxvrp.host.operators.hmoea_search import improve
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine, Key


class State(NamedTuple):
    tours: np.ndarray  # [population, 2n + 2], best rank first
    objectives: np.ndarray  # [population, 2]
    rank: np.ndarray  # [population]: 1 + the number of dominators
    generation: np.ndarray  # []
    stale: np.ndarray  # [] generations since the front last improved


@dataclass(frozen=True, kw_only=True)
class HMOEA(Algorithm):
    """HMOEA with the paper's settings, except that it does not stop early unless given `patience`.

    >>> HMOEA(population=200, patience=10).default_budget(100).max_evaluations
    300200
    """

    population: int = parameter(1000, 2, 2**20)
    generations: int = parameter(1500, 0)  # the budget, if none is given
    crossover: float = parameter(0.7, 0, 1)
    mutation: float = parameter(0.1, 0, 1)
    elastic: float = parameter(0.5, 0, 1)
    squeeze: float = parameter(0.7, 0, 1)
    elitism: float = parameter(0.005, 0, 1)
    local_search: bool = True
    local_search_every: int = parameter(50, 1)  # generations
    local_search_tries: int = parameter(1000, 1, 10**6)
    drains: int = parameter(10, 0, 10**6)  # routes that one Lambda_Interchange tries to empty
    patience: int | None = parameter(None, 1)  # generations without improvement that end the run
    shared_route: Literal["best-new", "best"] = "best"
    operators: Literal["specialised", "standard"] = "specialised"
    criterion: Criterion = "both"

    name: ClassVar[str] = "hmoea"
    state_type: ClassVar[type] = State
    formerly: ClassVar[dict[str, Any]] = {
        "drains": 0,
        "local_search_tries": 300,
        "shared_route": "best-new",
    }
    bytes_per_stop: ClassVar[int] = 60
    variants: ClassVar[dict[str, dict[str, Any]]] = {
        "no-local-search": {"local_search": False},
        "std-moea": {"operators": "standard"},
        "cr": {"criterion": "distance"},
        "nv": {"criterion": "vehicles"},
    }

    def default_budget(self, customers: int) -> Budget:
        return Budget(max_evaluations=self.population * (self.generations + 1))

    def stop_reason(self, state: State) -> str | None:
        return "converged" if self.patience and state.stale >= self.patience else None

    def init(self, key: Key, engine: Engine, starts: np.ndarray) -> State:
        tours = with_starts(engine.random_plans(key, self.population), starts)
        return State(*self._ranked(engine, tours, engine.evaluate(tours)), np.array(0), np.array(0))

    def step(self, key: Key, engine: Engine, state: State) -> State:
        size, generation, known = self.population, state.generation + 1, engine.archive.entries
        operators = breed if self.operators == "specialised" else breed_standard
        rates = self.mutation, self.elastic, self.squeeze
        settings = Settings(*rates, engine.fleet_limit, self.shared_route == "best-new")
        pairs = self._pairs(key, state.rank)
        children = engine.on_host(operators, key, size, state.tours, pairs, settings)
        elite = self._elite(state)
        if self.local_search and generation % self.local_search_every == 0:
            children[size - len(elite) :] = state.tours[elite]  # the search covers them too
            heuristics = key.integers(3, size=size)
            children = engine.on_host(
                improve, key, size, children, heuristics, self.local_search_tries, self.drains
            )

        objectives = np.concatenate([state.objectives[elite], engine.evaluate(children)])
        ranked = self._ranked(engine, np.concatenate([state.tours[elite], children]), objectives)
        return State(*ranked, generation, (state.stale + 1) * (engine.archive.entries is known))

    def welcome(self, engine: Engine, state: State, migrants: np.ndarray) -> State:
        tours = with_starts(state.tours[::-1], migrants)
        ranked = self._ranked(engine, tours, engine.look_again(tours))
        return State(*ranked, state.generation, state.stale)

    def _elite(self, state: State) -> np.ndarray:
        """The rows of best rank, a copy of a point only once all distinct points are in."""
        places = int(np.ceil(self.elitism * self.population))
        return np.argsort(repeated(state.objectives), kind="stable")[:places]

    def _pairs(self, key: Key, rank: np.ndarray) -> np.ndarray:
        """Each child's parent and its mate, which is the same where there is no crossover."""
        size = self.population
        entrants = np.concatenate([key.permutation(size), key.permutation(size)]).astype(np.int32)
        parents = tournament(rank, entrants.reshape(size, 2))
        place = np.arange(size)
        crossing = (key.random(size) < self.crossover)[place // 2]
        return np.stack([parents, parents[np.where(crossing, place ^ 1, place) % size]], axis=1)

    def _ranked(
        self, engine: Engine, tours: np.ndarray, objectives: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        judged = judged_on(self.criterion, objectives)
        best, rank = engine.on_device(by_dominators, judged, count=self.population)
        return tours[best], objectives[best], rank
