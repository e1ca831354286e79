"""HMPSO: a set-based particle swarm with a neighbourhood search on its archive.

Wu, Dong, Li and Li. docs/algorithms/hmpso.md lists each departure from the paper.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from jaxvrp.algorithms.base import Algorithm, parameter, scheduled, with_starts
from jaxvrp.device.selection import by_front
from jaxvrp.device.velocity import Guides, Velocity, remembered, steer
from jaxvrp.host.operators.hmpso import NO_ARC, Guidance, fly, push_forward
from jaxvrp.host.operators.hmpso_search import search
from jaxvrp.problem.numeric import Numeric
from jaxvrp.problem.tours import trimmed
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine, Key


class State(NamedTuple):
    tours: np.ndarray  # [population, 2n + 2]
    successors: np.ndarray  # these three are a `Velocity`
    possibility: np.ndarray
    opening: np.ndarray
    best_tours: np.ndarray  # each particle's past best
    best_objectives: np.ndarray
    archive_tours: np.ndarray  # [archive, 2n + 2], first front first
    archive_objectives: np.ndarray
    undominated: np.ndarray  # [] how many of the archive are
    objectives: np.ndarray = np.zeros(0)  # [population, 2] of `tours`; early checkpoints lack them


@dataclass(frozen=True, kw_only=True)
class HMPSO(Algorithm):
    """HMPSO with the paper's settings. A generation scores each particle and one archive search.

    >>> HMPSO(generations=10).default_budget(100).max_evaluations
    2100
    """

    population: int = parameter(100, 1, 2**20)
    generations: int = parameter(1000, 0)  # the budget, if none is given
    c1: float = parameter(1.49, 0, 100)
    c2: float = parameter(1.49, 0, 100)
    first_inertia: float = parameter(0.9, 0, 1)
    last_inertia: float = parameter(0.2, 0, 1)
    archive: int = parameter(40, 1, 2**20)
    fill_archive: bool = True  # with the next fronts; else only the undominated lead
    learning: float = parameter(0.1, 0, 1)  # the paper's m, as a share of the customers
    arcs: int = parameter(3, 1, 64)  # that a velocity keeps for each customer
    depot_arcs: bool = True  # a particle may follow an arc home while customers still fit
    search_tries: int = parameter(15, 0, 10**6)
    start_noise: float = parameter(3.0, 0, 100)  # in standard deviations of equation 11

    name: ClassVar[str] = "hmpso"
    state_type: ClassVar[type] = State
    bytes_per_stop: ClassVar[int] = 260
    variants: ClassVar[dict[str, dict[str, Any]]] = {"no-pull": {"c1": 0, "c2": 0}}

    def default_budget(self, customers: int) -> Budget:
        return Budget(max_evaluations=self.population * (2 * self.generations + 1))

    def init(self, key: Key, engine: Engine, starts: np.ndarray) -> State:
        size, cost = self.population, opening_cost(engine.numeric)
        priority = cost + self.start_noise * cost[1:].std() * key.standard_normal((size, len(cost)))
        tours = with_starts(engine.on_host(push_forward, key, size, priority), starts)
        objectives = engine.evaluate(tours)
        possibility = np.zeros((size, self.arcs, engine.customers), np.float32)
        at_rest = np.full(possibility.shape, NO_ARC, np.int16), possibility, possibility[:, 0]
        enough = np.arange(max(size, self.archive)) % size
        archive = self._archived(engine, tours[enough], objectives[enough])
        return State(tours, *at_rest, tours, objectives, *archive, objectives)

    def step(self, key: Key, engine: Engine, state: State) -> State:
        size, members = self.population, self.archive if self.fill_archive else state.undominated
        teacher, leader, searched = state.archive_tours[key.integers(members, size=(3, size))]
        plans = trimmed(
            np.stack([state.tours, state.best_tours, teacher, leader], 1), engine.customers
        )
        inertia = scheduled(
            engine, "linear_schedule", engine.progress, self.first_inertia, self.last_inertia, 1
        )
        velocity, *guidance = engine.placement.by_rows(
            steer,
            (
                Velocity(state.successors, state.possibility, state.opening),
                Guides(*plans.swapaxes(0, 1)),
                key.random((size, 4, engine.customers), np.float32),
            ),
            np.array([inertia, self.c1, self.c2, self.learning], np.float32),
        )
        tours = engine.on_host(fly, key, size, state.tours, Guidance(*guidance), self.depot_arcs)
        tours = np.concatenate(
            [tours, engine.on_host(search, key, size, searched, self.search_tries)]
        )
        objectives, (kept, best, front) = engine.evaluate_then(
            tours, remembered, state.best_objectives, state.archive_objectives
        )

        best_tours = np.where(kept[:, None], state.best_tours, tours[:size])
        best_objectives = np.where(kept[:, None], state.best_objectives, objectives[:size])
        archive = (
            np.concatenate([state.archive_tours, tours])[best],
            np.concatenate([state.archive_objectives, objectives])[best],
            np.array(np.count_nonzero(front == 0)),
        )
        return State._make(
            [tours[:size], *velocity, best_tours, best_objectives, *archive, objectives[:size]]
        )

    def welcome(self, engine: Engine, state: State, migrants: np.ndarray) -> State:
        leaders = with_starts(state.archive_tours[::-1], migrants)
        tours, objectives, count = self._archived(engine, leaders, engine.look_again(leaders))
        return state._replace(archive_tours=tours, archive_objectives=objectives, undominated=count)

    def _archived(
        self, engine: Engine, tours: np.ndarray, objectives: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        best, front = engine.on_device(by_front, objectives, np.True_, count=self.archive)
        return tours[best], objectives[best], np.array(np.count_nonzero(front == 0))


def opening_cost(numeric: Numeric) -> np.ndarray:
    """The paper's equation 11: far and urgent customers open routes first."""
    trip = numeric.duration[0]
    return -0.7 * trip + 0.1 * numeric.due + 0.2 * numeric.bearing * trip
