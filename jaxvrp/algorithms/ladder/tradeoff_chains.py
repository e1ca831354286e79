"""The chains of a front that is not one of fleet sizes: that of the longest day or of punctuality.

Both first anneal a few plans slowly, and then polish and mix the plans of the front.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from jaxvrp.algorithms.ladder.breeding import Breeding, focused
from jaxvrp.algorithms.ladder.chains import Job, Outcome, new_seed, within_budget
from jaxvrp.algorithms.ladder.fleet_chains import FleetChains
from jaxvrp.algorithms.ladder.parameters import Parameters
from jaxvrp.algorithms.ladder.pool import joined, pool_of
from jaxvrp.algorithms.ladder.recombination import recombine
from jaxvrp.algorithms.ladder.tuning import BREEDING, RECOMBINATION, WALK, TradeOffTuning
from jaxvrp.algorithms.ladder.walkers import expected_steps
from jaxvrp.problem.objectives import Record
from jaxvrp.problem.tours import as_routes
from jaxvrp.search.backend import Plan
from jaxvrp.search.engine import Engine, Key
from jaxvrp.search.fleet.backend import FleetBackend

Mixed = TypeVar("Mixed")


class TradeOffChains:
    def __init__(
        self, parameters: Parameters, engine: Engine, tuning: TradeOffTuning, walkers: int
    ) -> None:
        self._engine = engine
        self._tuning = tuning
        self._walkers = walkers
        self._ruin = parameters.ruin(engine.customers)
        self._in_parts = parameters.anneals_in_parts(engine.customers)
        self.recombines = parameters.recombines(engine.customers)

    @property
    def cooled(self) -> float:
        """How far the walk has come: from 0, to 1 once it is over."""
        share = np.interp(self._engine.customers, *self._tuning.walk_share)
        return min(float(self._engine.progress / share), 1.0)

    def first_tours(self, key: Key) -> np.ndarray:
        return FleetChains(self._engine, self._ruin).first_tours(key)

    def walk(
        self, key: Key, tour: np.ndarray, penalties: np.ndarray, cooled: float, effort: int = 1
    ) -> Job:
        engine, tuning = self._engine, self._tuning
        heat = WALK.hot * (2 * BREEDING.cold / WALK.hot) ** cooled
        pace = expected_steps(engine) / tuning.generations / self._walkers / engine.customers
        pace = np.clip(effort * pace, tuning.fewest_steps, tuning.most_steps)
        return Job(
            routes=as_routes(tour),
            customers=np.arange(1, engine.customers + 1),
            fleet=engine.fleet_limit,
            steps=int(pace * engine.customers),
            temperatures=(heat, heat),
            penalties=penalties,
            pricing=WALK.pricings[key.integers(len(WALK.pricings))],
            seed=new_seed(key),
        )

    def polish(self, key: Key, start: Record, penalties: np.ndarray) -> Job:
        engine = self._engine
        count = Breeding(0, 0, self._in_parts).reach(engine.customers, start.vehicles)
        job = self.walk(key, start.tour, penalties, cooled=1)._replace(
            temperatures=(BREEDING.warm * key.uniform(0.3, 2), BREEDING.cold),
            steps=self._tuning.most_steps * count,
        )
        return focused(key, engine, job, count) if count < engine.customers else job

    def run(
        self, jobs: list[Job], backends: list[FleetBackend], mixing: Callable[[], Mixed]
    ) -> tuple[Mixed, list[Outcome]]:
        """Each job under the rules of its own back end, while another thread is mixing."""
        engine = self._engine
        jobs = within_budget(jobs, engine.steps_left)
        chains = [partial(self._anneal, *each) for each in zip(jobs, backends, strict=True)]
        mixed, *outcomes = engine.threads.run([mixing, *chains])
        engine.spend(sum(outcome.steps for outcome in outcomes))
        return mixed, outcomes

    def mixed(
        self, key: Key, backend: FleetBackend, best: Record, *stops: np.ndarray
    ) -> list[Plan]:
        """Any plan of the routes in `stops` that costs the back end less than `best`."""
        engine = self._engine
        pool = pool_of(backend, joined(*stops))
        reach = max(2 * BREEDING.focus, BREEDING.focus_routes * engine.customers // best.vehicles)
        seconds = RECOMBINATION.seconds if engine.budget.by_clock else math.inf
        routes = as_routes(best.tour)
        plan = recombine(key, backend, pool, routes, engine.fleet_limit, reach, seconds)
        return [plan] if plan else []

    def _anneal(self, job: Job, backend: FleetBackend) -> Outcome:
        if self._engine.out_of_time or not job.steps:
            return job.skipped()
        samples = self._tuning.samples if self.recombines else 0
        return FleetChains(self._engine, self._ruin, samples, backend).run(job)
