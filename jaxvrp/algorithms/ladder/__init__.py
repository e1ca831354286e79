"""`ladder`, the default algorithm: a search at each fleet size, joined by passing plans along.

docs/algorithms/ladder.md describes the method.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np

from jaxvrp.algorithms.base import Algorithm, parameter
from jaxvrp.algorithms.ladder import fleet
from jaxvrp.algorithms.ladder.backends import Brood, OnHost
from jaxvrp.algorithms.ladder.breeding import Breeding
from jaxvrp.algorithms.ladder.chains import Chains, Job, Plan, new_seed, step_work
from jaxvrp.algorithms.ladder.crew import Crew
from jaxvrp.algorithms.ladder.pool import joined, pool_of
from jaxvrp.algorithms.ladder.rungs import Rungs
from jaxvrp.algorithms.ladder.state import State, first_state
from jaxvrp.algorithms.ladder.walkers import BOTTOM, Walkers, end_of_walk, with_scouts
from jaxvrp.device.descent import BLOCK
from jaxvrp.host.chain.ruin import Ruin
from jaxvrp.problem.instance import Instance
from jaxvrp.problem.tours import as_tours, padded
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine, Key

REMOVED = (200, 1000), (10, 13)  # with this many customers, that many in a step
LONGEST_STRING = 10.0
SAMPLES = 6  # of each chain's plans, for the pool of a large instance
MOST_RECOMBINED = 2000  # customers; beyond them the pool holds too few routes for each
MOST_SQUEEZE_STEPS = 60_000  # in one generation
IDLE_STEPS = 800  # times the customers squared, without a gain, that end a run with no budget
REPLICAS, REPLICAS_BESIDE = 16, 64  # where the device anneals alone, and beside the host


@dataclass(frozen=True, kw_only=True)
class Ladder(Algorithm):
    """Ruin and recreate at each fleet size. It needs no tuning: its scales follow the instance.

    One step of ruin and recreate counts as one evaluation.

    >>> Ladder().default_budget(100).time_limit
    10.0
    """

    population: int = parameter(8, 1, 2**20)  # children in each generation, at least
    rung_size: int = parameter(8, 1, 1000)
    crossover: float = parameter(0.8, 0, 1)
    tail_swaps: float = parameter(0.3, 0, 1)  # the share of steps that make one
    removed: int | None = parameter(None, 1, 1000)  # customers in a step, on average; by size
    recombination: bool = True
    descent_moves: int | None = parameter(None, 0)  # for each child, on the device
    whole_up_to: int = parameter(150, 0)  # customers; a larger instance is annealed in parts
    part_size: int = parameter(200, 10)
    scouts: int = parameter(5, 0, 100)  # further walkers, at most; the budget must afford them
    annealing: Literal["auto", "host", "device"] = "auto"  # "auto" uses a GPU if there is one
    replicas: int | None = parameter(None, 1, 4096)  # of each job on the device
    openings: float | None = parameter(None, 0, 1)
    diversity: bool | None = None

    name: ClassVar[str] = "ladder"
    state_type: ClassVar[type] = State
    retired: ClassVar[tuple[str, ...]] = ("openings", "diversity")
    bytes_per_stop: ClassVar[int] = 200
    variants: ClassVar[dict[str, dict[str, Any]]] = {
        "device": {"annealing": "device"},
        "host": {"annealing": "host"},
        "no-crossover": {"crossover": 0},
        "no-tail-swaps": {"tail_swaps": 0},
        "no-openings": {"openings": 0},
        "no-diversity": {"diversity": False},
        "no-recombination": {"recombination": False},
        "no-scouts": {"scouts": 0},
        "descent": {"descent_moves": 20},
    }

    def default_budget(self, customers: int) -> Budget:
        seconds = np.interp(customers, [10, 100, 200, 400, 1000, 10_000], [1, 10, 30, 60, 120, 300])
        return Budget(time_limit=round(seconds))

    @property
    def needs_device(self) -> bool:
        return self.annealing == "device" or bool(self.descent_moves)

    def require_fit(self, instance: Instance) -> None:
        """It keeps every rule."""

    def stop_reason(self, state: State) -> str | None:
        return "optimal" if state.exact else None

    def has_settled(self, customers: int, gained: int, idle: int) -> bool:
        """Never on a large instance, whose walkers gain most as their budget ends."""
        return customers <= self.whole_up_to and idle >= max(IDLE_STEPS * customers**2, gained)

    def init(self, key: Key, engine: Engine, starts: np.ndarray) -> State:
        if tiny := engine.tiny:
            tours = as_tours(engine.exact_front(), engine.customers)
        else:
            tours = self._backend(engine).chains.first_tours(key)
        engine.archive.admit(tours)
        engine.spend(len(tours))
        walking = engine.customers > self.whole_up_to and bool(tours.any())
        state = first_state(tours, engine.customers, walking, tiny)
        return state if tiny else self._mode(engine, state).survivors(engine, state, starts)

    def step(self, key: Key, engine: Engine, state: State) -> State:
        """Anneal children, try for one vehicle fewer and mix routes, all at once; then select."""
        state, backend = self._in_its_phase(engine, state), self._backend(engine)
        mode, squeezing = self._mode(engine, state), fleet.worth_trying(engine, state.attempt)
        crew = Crew(backend.threads, squeezing)
        brood = self._brood(engine, state, crew, key)
        squeeze_steps = _squeeze_steps(engine, brood.jobs, crew)
        squeeze_key, mixing_key, spare_key = (
            np.random.default_rng(new_seed(key)) for _ in range(3)
        )

        chores = (
            partial(
                fleet.press_on, squeeze_key, engine, backend.chains, state.attempt, squeeze_steps
            ),
            partial(self._mixed, mixing_key, engine, state),
        )
        outcomes, ((attempt, smaller, made), (pool, mixed)) = backend.run(brood, chores)
        engine.spend(made + sum(outcome.steps for outcome in outcomes))
        more = backend.more_plans(spare_key, partial(self._brood, engine, state, Crew()))

        state, annealed = brood.harvest(outcomes)
        pool = joined(*(outcome.samples for outcome in outcomes), pool)
        children = as_tours([*annealed, *smaller, *mixed, *more], engine.customers)
        state = state.with_attempt(attempt)._replace(pool=pool)
        return mode.survivors(engine, state, self._descended(engine, children))

    def emigrants(self, state: State) -> np.ndarray:
        return state.tours

    def welcome(self, engine: Engine, state: State, migrants: np.ndarray) -> State:
        return self._mode(engine, state).welcome(engine, state, migrants)

    def _brood(self, engine: Engine, state: State, crew: Crew, key: Key) -> Brood:
        mode, chains = self._mode(engine, state), self._backend(engine).chains
        jobs = within_budget(engine, mode.jobs(key, engine, chains, state, crew))
        return Brood(
            jobs, partial(mode.with_start, engine, state), partial(mode.plans, engine, state, jobs)
        )

    def _mixed(self, key: Key, engine: Engine, state: State) -> tuple[np.ndarray, list[Plan]]:
        """The pool of routes, and any shorter plan that can be made of it."""
        if not (self._recombines(engine) and engine.archive.entries):
            return state.pool[:0], []
        front = [entry.tour for entry in engine.archive.entries]
        pool = pool_of(engine.tariff, joined(*front, state.pool))
        return pool.stops, self._mode(engine, state).recombined(key, engine, state, pool)

    def _backend(self, engine: Engine) -> OnHost:
        if OnHost not in engine.memo:
            engine.memo[OnHost] = self._new_backend(engine)
        return engine.memo[OnHost]

    def _new_backend(self, engine: Any) -> OnHost:
        """The kernels for a real fleet and for the device are loaded only if they are used."""
        size = self._ruin(engine)
        samples = SAMPLES * (self._recombines(engine) and engine.customers > self.whole_up_to)
        if not engine.plain:
            engine.stopwatch.preload(f"{__name__}.fleet_chains")
            from jaxvrp.algorithms.ladder.fleet_chains import FleetChains

            return OnHost(engine, FleetChains(engine, size, samples))
        chains, by_default = Chains(engine, size, samples), self.annealing == "auto"
        if self.annealing == "host" or (by_default and not engine.placement.accelerated):
            return OnHost(engine, chains)
        engine.stopwatch.preload(f"{__name__}.device_backends")
        from jaxvrp.algorithms.ladder.device_backends import OnBoth, OnDevice

        if by_default and engine.budget.by_clock:
            return OnBoth(engine, chains, self.replicas or REPLICAS_BESIDE)
        return OnDevice(engine, chains, self.replicas or REPLICAS)

    def _ruin(self, engine: Engine) -> Ruin:
        removed = self.removed or np.interp(engine.customers, *REMOVED)
        return Ruin(float(removed), LONGEST_STRING, self.tail_swaps)

    def _recombines(self, engine: Engine) -> bool:
        return self.recombination and engine.customers <= MOST_RECOMBINED

    def _mode(self, engine: Engine, state: State) -> Rungs | Walkers:
        if state.walking:
            return Walkers(self.part_size)
        focused = engine.customers > self.whole_up_to
        return Rungs(Breeding(self.rung_size, self.crossover, focused), self.population)

    def _in_its_phase(self, engine: Engine, state: State) -> State:
        """When the walk ends, the walkers and the front so far become the rungs' first members."""
        if not (state.walking and engine.archive.entries):
            return state
        state = with_scouts(engine, state, self.scouts, self._backend(engine).threads)
        if engine.progress < end_of_walk(engine, state):
            return state
        penalties = np.tile(state.penalties[BOTTOM], (len(state.penalties), 1))
        state = state._replace(walking=np.array(False), penalties=penalties)
        front = np.stack([entry.tour for entry in engine.archive.entries])
        return self._mode(engine, state).survivors(engine, state, front)

    def _descended(self, engine: Engine, tours: np.ndarray) -> np.ndarray:
        if not (self.descent_moves and len(tours)) or engine.out_of_time:
            return tours
        return engine.descend(padded(tours, BLOCK), self.descent_moves)[: len(tours)]


def within_budget(engine: Engine, jobs: list[Job]) -> list[Job]:
    """The jobs, cut short where the evaluations run out."""
    left, kept = engine.affordable(2**62), []
    for job in jobs:
        kept.append(job._replace(steps=min(job.steps, left)))
        left -= kept[-1].steps
    return kept


def _squeeze_steps(engine: Engine, jobs: list[Job], crew: Crew) -> int:
    """As many as take one thread as long as the jobs take the others, if the budget allows."""
    if not crew.squeezing:
        return 0
    work = sum(job.work for job in jobs) // crew.free
    spare = engine.affordable(2**62) - sum(job.steps for job in jobs)
    if engine.archive.entries:
        work = int(work * engine.bottom_share * engine.archive.hope)
    wanted = work // step_work(min(engine.customers, fleet.REGION)) + 1
    return min(wanted, MOST_SQUEEZE_STEPS, spare)
