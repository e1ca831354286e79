"""The search of `ladder` for a Pareto front of the built-in objectives that the user chose.

It has two phases:

1. The ordinary search for the shortest plan of each fleet size runs on a share of the budget, with
   an engine of its own, the *first engine*. This finds the ends of the front in vehicles and in
   distance.
2. Short annealing *chains* work on weighted subproblems, and fill in the rest of the front. Each
   chain starts from a plan of the archive, so this phase needs no state of its own.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.chains import MAX_WORK, draw_seed, work_per_step
from jaxvrp.algorithms.ladder.fleet_sizes import FleetSizeSearch
from jaxvrp.algorithms.ladder.parameters import LadderParameters
from jaxvrp.algorithms.ladder.state import LadderState, empty_pool, initial_state
from jaxvrp.algorithms.ladder.tuning import WEIGHTED
from jaxvrp.algorithms.ladder.weighted_subproblems import (
    SubproblemSampler,
    WeightedSubproblem,
)
from jaxvrp.host.objectives.annealing import Cooling, Findings, KnownFront, anneal_weighted_sum
from jaxvrp.host.objectives.fronts import ranges_of
from jaxvrp.host.objectives.routes import empty_weighted_plan
from jaxvrp.problem.model.objectives import BUILT_IN_OBJECTIVES, DEFAULT_OBJECTIVES
from jaxvrp.search.archive import ArchiveEntry
from jaxvrp.search.budget import Budget, Only
from jaxvrp.search.engine import Engine
from jaxvrp.search.objectives.archive import ObjectiveArchive
from jaxvrp.search.objectives.backend import ObjectiveBackend
from jaxvrp.search.objectives.exact import MAX_ENUMERATED_CUSTOMERS, all_feasible_tours


class ObjectiveSearch:
    """The search for a front of two or more built-in objectives."""

    def __init__(self, parameters: LadderParameters, engine: Engine) -> None:
        assert isinstance(engine.archive, ObjectiveArchive)
        assert isinstance(engine.backend, ObjectiveBackend)
        self._parameters = parameters
        self._engine = engine
        self._archive = engine.archive
        self._backend = engine.backend

    def init(self, rng: Generator, starts: np.ndarray) -> LadderState:
        """Construct the first plans, or enumerate all the plans if there are few enough."""
        engine = self._engine
        if engine.customers <= MAX_ENUMERATED_CUSTOMERS:
            tours = all_feasible_tours(self._backend.hard_instance)
            self._archive.admit(tours)
            engine.spend(len(tours))
            return initial_state(tours[:0], engine.customers, walking=False, exact=True)
        first_engine = self._prepare_first_engine(front=starts)
        state = FleetSizeSearch(self._parameters, first_engine).init(rng, starts)
        return self._take_over(first_engine, state)

    def step(self, rng: Generator, state: LadderState) -> LadderState:
        """Make one generation of the phase that is due."""
        if not self._is_in_first_phase():
            self._anneal_subproblems(rng)
            return state._replace(pool=empty_pool())
        first_engine = self._prepare_first_engine(state.fleet_front)
        state = FleetSizeSearch(self._parameters, first_engine).step(rng, state)
        return self._take_over(first_engine, state)

    def welcome(self, state: LadderState, migrants: np.ndarray) -> LadderState:
        """Return the state after taking in tours from other islands, which the archive has seen."""
        if not self._is_in_first_phase():
            return state
        first_engine = self._prepare_first_engine(state.fleet_front)
        state = FleetSizeSearch(self._parameters, first_engine).welcome(state, migrants)
        return self._take_over(first_engine, state)

    # The first phase

    def _first_phase_share(self) -> float:
        """Return the share of the budget that goes to the search for fleet sizes."""
        objectives = set(self._engine.objectives)
        if objectives == set(DEFAULT_OBJECTIVES):
            return 1.0  # the first phase finds the whole front of these two
        if objectives & set(DEFAULT_OBJECTIVES):
            return WEIGHTED.first_phase_share
        return WEIGHTED.least_first_phase_share

    def _is_first_share_spent(self) -> bool:
        """Return whether the first phase has had its share of the evaluations or of the time."""
        engine = self._engine
        budget = _share_of(engine.budget, self._first_phase_share())
        return budget.exhausted_limit(engine.evaluations, engine.stopwatch.seconds) is not None

    def _end_sought(self) -> Only | None:
        """Return the one end of the front of fleet sizes that matters, or None for all of it."""
        objectives = self._engine.objectives
        if "vehicles" not in objectives:
            return "cheapest"
        return None if "distance" in objectives else "fewest"

    def _is_in_first_phase(self) -> bool:
        """Return whether the first phase goes on.

        It does until a plan fits the fleet. After that it ends once its share is spent, or at once
        if the instance is so small that it has found the exact front of fleet sizes.
        """
        if not self._archive.has_plan_within_fleet:
            return True
        has_exact_fleet_sizes = self._backend.is_tiny
        return not (has_exact_fleet_sizes or self._is_first_share_spent())

    def _prepare_first_engine(self, front: np.ndarray) -> Engine:
        """Return the engine of the first phase, with these tours in its archive."""
        engine = self._engine
        # This object lasts for one generation, and an engine is slow to build.
        if "first engine" not in engine.memo:
            engine.memo["first engine"] = engine.companion_for(self._backend.hard_instance)
        first_engine = engine.memo["first engine"]
        budget = engine.budget  # for a first phase that has to go on beyond its share
        if not self._is_first_share_spent():
            budget = _share_of(budget, self._first_phase_share())
        first_engine.restart(replace(budget, only=self._end_sought()), engine.stopwatch)
        first_engine.evaluations = engine.evaluations
        first_engine.archive.restore(front)
        return first_engine

    def _take_over(self, first_engine: Engine, state: LadderState) -> LadderState:
        """Count the first phase's evaluations, admit its plans, and keep its front in the state."""
        engine = self._engine
        engine.spend(first_engine.evaluations - engine.evaluations)
        front = _tours_of(first_engine.archive.entries, like=state.tours)
        self._archive.admit(np.concatenate([front, state.tours]))
        # The first phase can be exact only in vehicles and distance. That ends the whole search
        # only if it proves that no plan fits the fleet.
        is_exact = bool(state.exact) and not self._archive.has_plan_within_fleet
        return state._replace(fleet_front=front, exact=np.array(is_exact))

    # The second phase

    def _anneal_subproblems(self, rng: Generator) -> None:
        """Run a chain on each of several subproblems, and admit the plans that they find."""
        engine = self._engine
        if "sampler" not in engine.memo:
            engine.memo["sampler"] = SubproblemSampler(engine.instance, engine.numeric)
        sampler = engine.memo["sampler"]
        front = self._known_front(sampler.columns)
        chain_count = self._parameters.population
        if engine.budget.is_time_only:  # any other run must not depend on the number of threads
            chain_count = max(chain_count, WEIGHTED.chains_per_thread * engine.threads.count)

        chains = []
        steps_left = engine.evaluations_left
        for _ in range(chain_count):
            subproblem = sampler.draw(rng, self._archive)
            cooling = self._draw_cooling(rng, subproblem, steps_left)
            steps_left -= cooling.steps
            chains.append(partial(self._run_chain, subproblem, cooling, front, draw_seed(rng)))
        if not anneal_weighted_sum.signatures:  # type: ignore[attr-defined]
            # A chain without steps compiles the kernel now, on the thread that receives Ctrl-C.
            self._run_chain(subproblem, cooling._replace(steps=0), front, seed=0)

        results = engine.threads.run(chains)
        engine.spend(sum(steps for steps, _ in results))
        self._archive.admit(np.concatenate([tours for _, tours in results]))

    def _known_front(self, columns: np.ndarray) -> KnownFront:
        points = self._archive.points
        ranges = ranges_of(points)
        return KnownFront(columns, ranges, np.ascontiguousarray(points / ranges))

    def _draw_cooling(
        self, rng: Generator, subproblem: WeightedSubproblem, steps_left: int
    ) -> Cooling:
        customers = self._engine.customers
        max_steps = MAX_WORK // work_per_step(customers) // WEIGHTED.slowdown
        steps = WEIGHTED.steps_per_customer * customers
        if subproblem.is_extreme:
            steps *= WEIGHTED.extreme_steps_factor
        heat = np.exp(rng.uniform(*np.log(WEIGHTED.first_temperatures)))
        return Cooling(
            steps=int(min(steps, max_steps, steps_left)),
            first_temperature=float(heat * subproblem.typical_cost),
            last_temperature=float(WEIGHTED.last_temperature * subproblem.typical_cost),
        )

    def _run_chain(
        self, subproblem: WeightedSubproblem, cooling: Cooling, front: KnownFront, seed: int
    ) -> tuple[int, np.ndarray]:
        """Return the number of steps that a chain made, and the tours that it found."""
        engine = self._engine
        if engine.out_of_time:
            cooling = cooling._replace(steps=0)
        row_count = 1 + WEIGHTED.sample_count
        findings = Findings(
            tours=np.zeros((row_count, len(subproblem.tour)), np.int32),
            gains=np.zeros(row_count),
            values=np.zeros(len(BUILT_IN_OBJECTIVES)),
            scaled_point=np.zeros(len(front.columns)),
        )
        anneal_weighted_sum(
            self._backend.soft_problem,
            empty_weighted_plan(engine.customers, subproblem.fleet_size, seed),
            subproblem.tour,
            subproblem.prices,
            cooling,
            self._parameters.ruin(engine.customers),
            front,
            findings,
        )
        return cooling.steps, findings.tours[findings.tours.any(axis=1)]


def _share_of(budget: Budget, share: float) -> Budget:
    """Return a budget with this share of each limit."""
    time_limit = None if budget.time_limit is None else share * budget.time_limit
    evaluations = (
        None if budget.max_evaluations is None else math.ceil(share * budget.max_evaluations)
    )
    return Budget(time_limit, evaluations)


def _tours_of(entries: tuple[ArchiveEntry, ...], like: np.ndarray) -> np.ndarray:
    """Return the entries' tours in an array as wide as `like`, even if there are none."""
    return np.array([entry.tour for entry in entries], np.int32).reshape(-1, like.shape[1])
