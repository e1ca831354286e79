"""The search of `ladder` for a Pareto front of cost against the longest route, or punctuality.

Each annealing chain aims at one point of the front, which is given by a number called its *target*:
a limit on route duration, or a safety margin against delays. The search has two phases:

- In the *walk*, each of a few *walkers* anneals one plan slowly, over many generations.
- Afterwards, short chains *polish* the plans of the front. Their routes are collected in a *pool*,
  from which set partitioning *recombines* new plans.

A *job* is the start and the settings of one chain. A *back end* prices routes under a set of rules.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.breeding import focus_job, focus_size
from jaxvrp.algorithms.ladder.chains import (
    PENALTY_COUNT,
    ChainJob,
    ChainResult,
    cut_to_budget,
    draw_seed,
    spawn_rng,
)
from jaxvrp.algorithms.ladder.parameters import LadderParameters
from jaxvrp.algorithms.ladder.pool import build_pool
from jaxvrp.algorithms.ladder.recombination import RecombinationResult, recombine
from jaxvrp.algorithms.ladder.rich_chains import RichChains, rich_backend
from jaxvrp.algorithms.ladder.state import LongestDayState, PunctualityState
from jaxvrp.algorithms.ladder.tuning import BREEDING, RECOMBINATION, WALK, TradeOffTuning
from jaxvrp.algorithms.ladder.walk_schedule import expected_steps
from jaxvrp.problem.scales import INITIAL_PENALTY_WEIGHT
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.problem.trade_offs import ArchivedPlan
from jaxvrp.search.backend import TourRoutes
from jaxvrp.search.engine import Engine
from jaxvrp.search.fleet.backend import RichBackend

StateT = TypeVar("StateT", LongestDayState, PunctualityState)


class FinishedGeneration(NamedTuple):
    """What happened in a generation, from which a subclass makes the next state."""

    is_walking: bool
    targets: list[float]  # of each chain
    results: list[ChainResult]  # of each chain
    new_tours: np.ndarray  # the feasible plans from the chains and from recombination
    old_pool: np.ndarray  # the routes that recombination has kept from earlier generations


class TradeOffSearch(ABC, Generic[StateT]):
    """The driver that the two searches share. A subclass says what a target means."""

    tuning: ClassVar[TradeOffTuning]

    def __init__(self, parameters: LadderParameters, engine: Engine) -> None:
        self._engine = engine
        self._archive = engine.archive
        self._backend = rich_backend(engine)
        self._ruin = parameters.ruin(engine.customers)
        self._is_large = parameters.anneals_in_parts(engine.customers)
        self._recombines = parameters.recombines(engine.customers)

    def init(self, rng: Generator, starts: np.ndarray) -> StateT:
        """Start every walker from the warm start's first plan, or else from a constructed one."""
        engine = self._engine
        is_exact = self._has_exact_front()
        if is_exact:
            tours = as_tours(self._backend.exact_front(), engine.customers)
        else:
            tours = RichChains(engine, self._ruin).first_tours(rng)
        self._archive.admit(tours)
        engine.spend(len(tours))
        first_tour = np.concatenate([starts, tours])[:1]  # `starts` is empty without a warm start
        walker_tours = np.repeat(first_tour, self.walker_count, axis=0)
        penalties = np.full((self.walker_count, PENALTY_COUNT), INITIAL_PENALTY_WEIGHT)
        return self._first_state(walker_tours, penalties, is_exact)

    def step(self, rng: Generator, state: StateT) -> StateT:
        """Anneal one plan for each target while routes are recombined, and admit what is found."""
        engine = self._engine
        walk_progress = self._walk_progress()
        # The walk goes on beyond its share of the budget until there is a plan to polish.
        is_walking = walk_progress < 1 or not self._archive.front
        if is_walking:
            targets = self._walk_targets(state)
            jobs = self._make_walk_jobs(rng, state, walk_progress)
        else:
            targets = self._polish_targets(rng)
            jobs = self._make_polish_jobs(rng, state, targets)
        jobs = cut_to_budget(jobs, engine.evaluations_left)
        backends = [self._backend_for(rng, target) for target in targets]

        # Recombination is of unknown length, so it starts first and the chains fill in around it.
        recombination = partial(self._recombine_routes, spawn_rng(rng), state.pool, is_walking)
        chain_calls: list[Callable[[], Any]] = [
            partial(self._anneal, job, backend) for job, backend in zip(jobs, backends, strict=True)
        ]
        recombination_result, *results = engine.threads.run([recombination, *chain_calls])
        engine.spend(sum(result.steps for result in results))

        plans = [result.best for result in results if result.best] + recombination_result.plans
        new_tours = self._admit(plans)
        generation = FinishedGeneration(
            is_walking, targets, results, new_tours, recombination_result.pool
        )
        return self._next_state(state, generation)

    # What each trade-off defines.

    @property
    @abstractmethod
    def walker_count(self) -> int:
        """The number of walkers."""

    @abstractmethod
    def _first_state(self, tours: np.ndarray, penalties: np.ndarray, is_exact: bool) -> StateT:
        """Return the state in which the walkers have these tours and penalties.

        `is_exact` says that the front has been computed exactly.
        """

    @abstractmethod
    def _walk_targets(self, state: StateT) -> list[float]:
        """Return the target of each walker."""

    @abstractmethod
    def _polish_targets(self, rng: Generator) -> list[float]:
        """Return the target of each chain in a generation after the walk."""

    @abstractmethod
    def _best_plan_for(self, target: float) -> ArchivedPlan:
        """Return the plan of the front that suits a target best."""

    @abstractmethod
    def _backend_for(self, rng: Generator, target: float) -> RichBackend:
        """Return the back end whose rules steer a chain towards a target."""

    @abstractmethod
    def _similar_walker(self, chain: int, target: float) -> int:
        """Return the walker whose penalties the polishing chain of this index starts with."""

    @abstractmethod
    def _recombine_routes(
        self, rng: Generator, pool: np.ndarray, is_walking: bool
    ) -> RecombinationResult:
        """Return the pool to keep, and after the walk any better plan made of its routes."""

    @abstractmethod
    def _next_state(self, state: StateT, generation: FinishedGeneration) -> StateT:
        """Return the state after a generation, whose plans the archive has already seen."""

    # What a trade-off may change.

    def _has_exact_front(self) -> bool:
        """Return whether the front can be computed exactly, without a search."""
        return False

    def _walk_effort(self, walker: int, cooling: float) -> int:
        """Return the factor on a walker's usual steps. `cooling` is the walk's progress, 0 to 1."""
        return 1

    def _admit(self, plans: list[TourRoutes]) -> np.ndarray:
        """Offer the plans to the archive, and return them as tours."""
        tours = as_tours(plans, self._engine.customers)
        self._archive.admit(tours)
        return tours

    # What both trade-offs share.

    def _walk_progress(self) -> float:
        """Return how far the walk has come, from 0 at its start to 1 once it is over."""
        customer_counts, budget_shares = self.tuning.walk_share
        budget_share = np.interp(self._engine.customers, customer_counts, budget_shares)
        return min(float(self._engine.progress / budget_share), 1.0)

    def _make_walk_jobs(
        self, rng: Generator, state: StateT, walk_progress: float
    ) -> list[ChainJob]:
        """Return a job for each walker, at the walk's current temperature."""
        customers = self._engine.customers
        tuning = self.tuning
        last_temperature = tuning.last_temperature_factor * BREEDING.cold
        # The temperature falls geometrically, from `WALK.hot` to `last_temperature`.
        temperature = WALK.hot * (last_temperature / WALK.hot) ** walk_progress
        usual_steps = expected_steps(self._engine) / tuning.generations / self.walker_count
        jobs = []
        for walker in range(self.walker_count):
            effort = self._walk_effort(walker, walk_progress)
            wanted_per_customer = effort * (usual_steps / customers)
            steps_per_customer = np.clip(
                wanted_per_customer, tuning.min_steps_per_customer, tuning.max_steps_per_customer
            )
            job = self._make_job(rng, state.tours[walker], state.penalties[walker])
            steps = int(steps_per_customer * customers)
            jobs.append(job._replace(steps=steps, temperatures=(temperature, temperature)))
        return jobs

    def _make_polish_jobs(
        self, rng: Generator, state: StateT, targets: list[float]
    ) -> list[ChainJob]:
        """Return for each target a job that anneals the front's best plan from warm to cold."""
        customers = self._engine.customers
        jobs = []
        for chain, target in enumerate(targets):
            start = self._best_plan_for(target)
            penalties = state.penalties[self._similar_walker(chain, target)]
            # On a large instance, the chain anneals only a group of nearby routes.
            chain_customers = focus_size(customers, start.vehicles) if self._is_large else customers
            job = self._make_job(rng, start.tour, penalties)
            first_temperature = BREEDING.warm * rng.uniform(*self.tuning.polish_heat_factors)
            job = job._replace(
                steps=self.tuning.max_steps_per_customer * chain_customers,
                temperatures=(first_temperature, BREEDING.cold),
            )
            if chain_customers < customers:
                job = focus_job(rng, self._engine, job, chain_customers)
            jobs.append(job)
        return jobs

    def _make_job(self, rng: Generator, tour: np.ndarray, penalties: np.ndarray) -> ChainJob:
        """Return a job on a whole plan, whose steps and temperatures are yet to be set."""
        penalty_choice = rng.integers(len(WALK.unassigned_penalties))
        return ChainJob(
            routes=as_routes(tour),
            customers=np.arange(1, self._engine.customers + 1),
            fleet_size=self._engine.fleet_limit,
            steps=0,
            temperatures=(0, 0),
            penalties=penalties,
            unassigned_penalty=WALK.unassigned_penalties[penalty_choice],
            seed=draw_seed(rng),
        )

    def _anneal(self, job: ChainJob, backend: RichBackend) -> ChainResult:
        if self._engine.out_of_time or not job.steps:
            return job.skipped_result()
        sample_count = self.tuning.sample_count if self._recombines else 0
        return RichChains(self._engine, self._ruin, sample_count, backend).run(job)

    def _improve_from_routes(
        self, rng: Generator, backend: RichBackend, start: ArchivedPlan, routes: np.ndarray
    ) -> list[TourRoutes]:
        """Return a plan that is cheaper than `start` as a list of one, or [] if none is found.

        Set partitioning chooses from `routes`, a giant tour that must hold those of `start` too.
        """
        engine = self._engine
        pool = build_pool(backend, routes)
        # Routes are replaced in groups of this many customers, which must span several routes.
        group_size = max(
            self.tuning.recombination_group_factor * BREEDING.focus_customers,
            BREEDING.min_focus_routes * engine.customers // start.vehicles,
        )
        seconds = RECOMBINATION.seconds if engine.budget.is_time_only else math.inf
        start_plan = as_routes(start.tour)
        plan = recombine(rng, backend, pool, start_plan, engine.fleet_limit, group_size, seconds)
        return [plan] if plan else []


def blend_penalties(penalties: np.ndarray, results: list[ChainResult]) -> np.ndarray:
    """Return the geometric mean of each walker's penalties before and after its chain."""
    return np.sqrt(penalties * [result.penalties for result in results])
