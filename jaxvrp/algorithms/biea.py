"""BiEA: a bi-objective evolutionary algorithm that keeps its population diverse by similarity.

Garcia-Najera and Bullinaria. docs/algorithms/biea.md lists each departure from the paper.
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
from jaxvrp.device.evaluator import WORST
from jaxvrp.device.selection import by_front
from jaxvrp.device.similarity import by_front_and_rarity
from jaxvrp.host.operators.biea import Settings, breed
from jaxvrp.problem.tours import trimmed
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine, Key


class State(NamedTuple):
    tours: np.ndarray  # [population, 2n + 2]
    objectives: np.ndarray  # [population, 2]
    front: np.ndarray  # [population], from 0
    similarity: np.ndarray  # [population], the mean to the others; the front again without it


@dataclass(frozen=True, kw_only=True)
class BiEA(Algorithm):
    """BiEA with the paper's settings.

    >>> BiEA(similarity=False).default_budget(100).max_evaluations
    50100
    """

    population: int = parameter(100, 2, 2**20)
    generations: int = parameter(500, 0)  # the budget, if none is given
    crossover: float = parameter(0.9, 0, 1)
    mutation: float = parameter(0.1, 0, 1)
    mutation_tries: int = parameter(100, 1, 10_000)
    kept_routes: Literal["half", "uniform"] = "half"  # how many of the first parent's
    insertion: Literal["cheapest", "random"] = "cheapest"  # the place of a stretch that moves
    tournament: int = parameter(10, 1, 10_000)
    similarity: bool = True
    sample: int | None = parameter(None, 2)  # plans that each is compared with; all by default
    distinct: bool = True  # copies of a plan survive last
    criterion: Criterion = "both"

    name: ClassVar[str] = "biea"
    state_type: ClassVar[type] = State
    formerly: ClassVar[dict[str, Any]] = {
        "mutation_tries": 10,
        "kept_routes": "uniform",
        "insertion": "random",
    }
    bytes_per_stop: ClassVar[int] = 130
    variants: ClassVar[dict[str, dict[str, Any]]] = {
        "ns": {"similarity": False},
        "gar": {"criterion": "vehicles"},
        "gac": {"criterion": "distance"},
    }

    def default_budget(self, customers: int) -> Budget:
        return Budget(max_evaluations=self.population * (self.generations + 1))

    def init(self, key: Key, engine: Engine, starts: np.ndarray) -> State:
        tours = with_starts(engine.random_plans(key, self.population), starts)
        return self._survivors(engine, tours, engine.evaluate(tours))

    def step(self, key: Key, engine: Engine, state: State) -> State:
        entrants = key.integers(
            self.population, size=(2, self.population, self.tournament), dtype=np.int32
        )
        fittest = tournament(state.front, entrants[0])
        rarest = tournament(state.similarity, entrants[1])
        pairs = np.stack([fittest, rarest], axis=1)
        readings = self.kept_routes == "half", self.insertion == "cheapest"
        settings = Settings(self.crossover, self.mutation, self.mutation_tries, *readings)
        children = engine.on_host(breed, key, self.population, state.tours, pairs, settings)
        objectives = np.concatenate([engine.evaluate(children), state.objectives])
        return self._survivors(engine, np.concatenate([children, state.tours]), objectives)

    def welcome(self, engine: Engine, state: State, migrants: np.ndarray) -> State:
        tours = with_starts(state.tours[::-1], migrants)
        return self._survivors(engine, tours, engine.look_again(tours))

    def _survivors(self, engine: Engine, tours: np.ndarray, objectives: np.ndarray) -> State:
        judged = judged_on(self.criterion, objectives)
        if self.distinct:
            judged[repeated(objectives)] = engine.customers + 1, WORST
        if not self.similarity:
            best, front = engine.on_device(by_front, judged, np.False_, count=self.population)
            return State(tours[best], objectives[best], front, front)
        best, front, similarity = engine.on_device(
            by_front_and_rarity,
            engine.placement.problem,
            trimmed(tours, engine.customers),
            judged,
            count=self.population,
            sample=self.sample,
        )
        return State(tours[best], objectives[best], front, similarity)
