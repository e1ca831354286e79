"""`ladder`, the default algorithm: a search at each fleet size, joined by passing plans along.

docs/algorithms/ladder.md describes the method.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from jaxvrp.algorithms.base import Algorithm, parameter
from jaxvrp.algorithms.ladder import fleet
from jaxvrp.algorithms.ladder.breeding import Breeding
from jaxvrp.algorithms.ladder.chains import Chains, Job, Outcome, Plan, new_seed, step_work
from jaxvrp.algorithms.ladder.pool import joined, pool_of
from jaxvrp.algorithms.ladder.rungs import Rungs
from jaxvrp.algorithms.ladder.state import State, first_state
from jaxvrp.algorithms.ladder.walkers import BOTTOM, Walkers, end_of_walk, with_scouts
from jaxvrp.device.descent import BLOCK
from jaxvrp.host.chain.ruin import Ruin
from jaxvrp.host.operators.construction import greedy_plans
from jaxvrp.problem import exact
from jaxvrp.problem.tours import as_tours, padded
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine, Key

REMOVED = (200, 1000), (10, 13)  # with this many customers, that many in a step
LONGEST_STRING = 10.0
SAMPLES = 6  # of each chain's plans, for the pool of a large instance
MOST_RECOMBINED = 2000  # customers; beyond them the pool holds too few routes for each
MOST_SQUEEZE_STEPS = 60_000  # in one generation
GPU_DESCENT = 20


@dataclass(frozen=True, kw_only=True)
class Ladder(Algorithm):
    """Ruin and recreate at each fleet size. It needs no tuning: its scales follow the instance.

    One step of ruin and recreate counts as one evaluation.

    >>> Ladder().default_budget(100).time_limit
    10.0
    """

    population: int = parameter(8, 1, 2**20)  # children in each generation; more than the threads
    rung_size: int = parameter(8, 1, 1000)
    crossover: float = parameter(0.8, 0, 1)
    tail_swaps: float = parameter(0.3, 0, 1)  # the share of steps that make one
    openings: float = parameter(0.1, 0, 1)  # the share of steps that open an idle vehicle's route
    removed: int | None = parameter(None, 1, 1000)  # customers in a step, on average; by size
    diversity: bool = True
    recombination: bool = True
    descent_moves: int | None = parameter(None, 0)  # for each child, on the device; by back end
    whole_up_to: int = parameter(150, 0)  # customers; a larger instance is annealed in parts
    part_size: int = parameter(200, 10)
    scouts: int = parameter(5, 0, 100)  # further walkers, at most; the budget must afford them

    name: ClassVar[str] = "ladder"
    state_type: ClassVar[type] = State
    bytes_per_stop: ClassVar[int] = 200
    variants: ClassVar[dict[str, dict[str, Any]]] = {
        "no-crossover": {"crossover": 0},
        "no-tail-swaps": {"tail_swaps": 0},
        "no-openings": {"openings": 0},
        "no-diversity": {"diversity": False},
        "no-recombination": {"recombination": False},
        "no-scouts": {"scouts": 0},
        "descent": {"descent_moves": GPU_DESCENT},
    }

    def default_budget(self, customers: int) -> Budget:
        seconds = np.interp(customers, [10, 100, 200, 400, 1000, 10_000], [1, 10, 30, 60, 120, 300])
        return Budget(time_limit=round(seconds))

    def stop_reason(self, state: State) -> str | None:
        return "optimal" if state.exact else None

    def init(self, key: Key, engine: Engine, starts: np.ndarray) -> State:
        tiny = engine.customers <= exact.MOST_CUSTOMERS
        if tiny:
            tours = as_tours(engine.exact_front(), engine.customers)
        else:
            tours = engine.on_host(greedy_plans, key, 2)
        engine.archive.admit(tours)
        engine.spend(len(tours))
        state = first_state(tours, engine.customers, engine.customers > self.whole_up_to, tiny)
        return state if tiny else self._mode(engine, state).survivors(engine, state, starts)

    def step(self, key: Key, engine: Engine, state: State) -> State:
        if state.walking and engine.archive.entries:
            state = with_scouts(engine, state, self.scouts)
            if engine.progress >= end_of_walk(engine, state):
                state = self._on_the_rungs(engine, state)
        chains, mode = self._chains(engine), self._mode(engine, state)
        squeezing = fleet.worth_trying(engine, state.attempt)
        jobs, spare = _within_budget(engine, mode.jobs(key, engine, chains, state, squeezing))
        squeeze_steps = min(_squeeze_steps(engine, jobs), spare) * squeezing
        squeeze_key, mixing_key = (np.random.default_rng(new_seed(key)) for _ in range(2))

        def mix() -> tuple[np.ndarray, list[Plan]]:
            if not (self._recombines(engine) and engine.archive.entries):
                return state.pool[:0], []
            front = [entry.tour for entry in engine.archive.entries]
            pool = pool_of(engine.numeric, joined(*front, state.pool))
            return pool.stops, mode.recombined(mixing_key, engine, state, pool)

        def anneal(job: Job) -> Outcome:
            if engine.out_of_time:  # the chains that did end are still worth scoring
                return Outcome([], [], 0, job.penalties, np.zeros(0))
            return chains.run(mode.with_start(engine, state, job))

        # Tasks of unknown length go first, so that the chains can fill in around them.
        tasks: list[Callable[[], Any]] = [
            partial(fleet.press_on, squeeze_key, engine, chains, state.attempt, squeeze_steps),
            mix,
            *(partial(anneal, job) for job in jobs),
        ]
        (attempt, smaller, made), (pool, mixed), *outcomes = engine.threads.map(
            operator.call, tasks
        )
        engine.spend(made + sum(outcome.steps for outcome in outcomes))

        pool = joined(*(outcome.samples for outcome in outcomes), pool)
        state, plans = mode.plans(state.with_attempt(attempt)._replace(pool=pool), jobs, outcomes)
        children = as_tours([*plans, *smaller, *mixed], engine.customers)
        return mode.survivors(engine, state, self._descended(engine, children))

    def emigrants(self, state: State) -> np.ndarray:
        return state.tours

    def welcome(self, engine: Engine, state: State, migrants: np.ndarray) -> State:
        return self._mode(engine, state).welcome(engine, state, migrants)

    def _chains(self, engine: Engine) -> Chains:
        if Chains not in engine.memo:
            removed = self.removed or np.interp(engine.customers, *REMOVED)
            size = Ruin(float(removed), LONGEST_STRING, self.tail_swaps, self.openings)
            sampling = self._recombines(engine) and engine.customers > self.whole_up_to
            engine.memo[Chains] = Chains(engine, size, SAMPLES * sampling)
        return engine.memo[Chains]

    def _recombines(self, engine: Engine) -> bool:
        return self.recombination and engine.customers <= MOST_RECOMBINED

    def _mode(self, engine: Engine, state: State) -> Rungs | Walkers:
        if state.walking:
            return Walkers(self.part_size)
        focused = engine.customers > self.whole_up_to
        return Rungs(
            Breeding(self.rung_size, self.crossover, focused), self.diversity, self.population
        )

    def _on_the_rungs(self, engine: Engine, state: State) -> State:
        """The walkers and the front so far become the first members."""
        penalties = np.tile(state.penalties[BOTTOM], (len(state.penalties), 1))
        state = state._replace(walking=np.array(False), penalties=penalties)
        front = np.stack([entry.tour for entry in engine.archive.entries])
        return self._mode(engine, state).survivors(engine, state, front)

    def _descended(self, engine: Engine, tours: np.ndarray) -> np.ndarray:
        moves = self.descent_moves
        if moves is None:
            moves = GPU_DESCENT if engine.placement.problem.wide else 0
        if not (moves and len(tours)) or engine.out_of_time:
            return tours
        return engine.descend(padded(tours, BLOCK), moves)[: len(tours)]


def _within_budget(engine: Engine, jobs: list[Job]) -> tuple[list[Job], int]:
    """The jobs, cut short where the evaluations run out, and how many are then left."""
    left, kept = engine.affordable(2**62), []
    for job in jobs:
        kept.append(job._replace(steps=min(job.steps, left)))
        left -= kept[-1].steps
    return kept, left


def _squeeze_steps(engine: Engine, jobs: list[Job]) -> int:
    """As many as take about as long as all the jobs."""
    work = sum(job.steps * step_work(len(job.customers)) for job in jobs)
    return min(work // step_work(min(engine.customers, fleet.REGION)) + 1, MOST_SQUEEZE_STEPS)
