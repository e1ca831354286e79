"""The chain for a real fleet, as the same call that takes a job and returns routes."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from jaxvrp.algorithms.ladder.chains import (
    Job,
    Outcome,
    Pricing,
    customers_of,
    new_seed,
    terms_of,
)
from jaxvrp.algorithms.ladder.tuning import FLEET_CHAIN
from jaxvrp.host.chain.control import FIRST_SAMPLE, Ruin
from jaxvrp.host.fleet.annealing import Tours, anneal
from jaxvrp.host.fleet.state import Chain, empty_chain
from jaxvrp.host.fleet.step import Customers
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.backend import strung
from jaxvrp.search.engine import Engine, Key
from jaxvrp.search.fleet.backend import FleetBackend


def fleet_backend(engine: Engine) -> FleetBackend:
    assert isinstance(engine.backend, FleetBackend)
    return engine.backend


class FleetChains:
    def __init__(
        self, engine: Engine, size: Ruin, samples: int = 0, backend: FleetBackend | None = None
    ) -> None:
        """`backend` may have stricter rules than the engine's."""
        self._engine = engine
        self._backend = backend = backend or fleet_backend(engine)
        self.size = size
        self.samples = samples
        self.everyone = np.arange(1, engine.customers + 1)
        self.scale = backend.layout.scale
        self.natural = backend.natural
        self._near = backend.network.nearest
        self._lead = backend.network.sites["lead"][: engine.customers + 1]
        self._good_enough = FLEET_CHAIN.poor * self.scale * backend.layout.spacing
        self._good_enough += backend.layout.service_cost
        # Only a prize, a fixed cost or a cheaper vehicle can make that worth a step.
        self._openings = FLEET_CHAIN.openings if engine.instance.model.priced else 0.0

    def first_tours(self, key: Key) -> np.ndarray:
        """Greedy plans that keep every rule, and serve all whom they can."""
        backend, fleet = self._backend, self._engine.fleet_limit
        worth = backend.worth + (FLEET_CHAIN.irresistible + 1) * (self.scale + backend.layout.alone)
        jobs = [
            Job([], self.everyone, fleet, 1, (1, 1), np.ones(2), Pricing(0), new_seed(key))
            for _ in range(2)
        ]
        anyone = np.ones_like(backend.optional)
        self._anneal(jobs[0]._replace(steps=0), anyone, worth)  # compiling must not ring an alarm
        plans = [self._anneal(jobs[0], anyone, worth).last]
        is_slow = self._engine.budget.by_clock and self._engine.progress > FLEET_CHAIN.slow_start
        plans += plans if is_slow else [self._anneal(jobs[1], anyone, worth).last]
        return as_tours(plans, len(self.everyone))

    def shared_out(self, jobs: list[Job]) -> list[Job]:
        """Each gets a share of the idle vehicles, and those left out who are nearest to it."""
        if not jobs:
            return jobs
        backend, key = self._backend, np.random.default_rng(jobs[0].seed)
        plan = [route for job in jobs for route in job.routes]
        kinds = np.array(backend.kinds(plan))
        idle = np.maximum(backend.counts - np.bincount(kinds, minlength=len(backend.counts)), 0)
        shares = key.multinomial(idle, np.full(len(jobs), 1 / len(jobs))).T
        owner, lacking = np.full(len(self._near), -1), backend.lacking(plan)
        for index, job in enumerate(jobs):
            owner[job.customers] = index
        near = np.column_stack(
            [owner[self._near[lacking]], key.integers(len(jobs), size=len(lacking))]
        )
        owner[lacking] = near[range(len(lacking)), (near >= 0).argmax(axis=1)]
        owner = owner[self._lead]
        own_kinds = np.split(kinds, np.cumsum([len(job.routes) for job in jobs])[:-1])
        return [
            job._replace(
                customers=np.flatnonzero(owner == index),
                vehicles=(own.tolist(), share + np.bincount(own, minlength=len(share))),
            )
            for index, (job, own, share) in enumerate(zip(jobs, own_kinds, shares, strict=True))
        ]

    def run(self, job: Job) -> Outcome:
        backend = self._backend
        reducing = job.surcharges is not None
        optional = backend.tradable if self._serves_the_pressing(job) else backend.optional
        # Unless the fleet is to shrink, nobody should stay out merely to spare a vehicle.
        floor = job.pricing.least * self.scale + backend.layout.alone * (not reducing)
        if reducing and len(job.routes) <= FLEET_CHAIN.few_routes and job.seed % 2:
            job = job._replace(vehicles=self._with_another_kind(job))
        return self._anneal(job, optional, np.where(optional, backend.worth, floor))

    def _with_another_kind(self, job: Job) -> tuple[list[int], np.ndarray]:
        """One route must take an idle vehicle that it would not choose, and may not change back.

        A kind may pay only once its route is made anew, which no single step does.
        """
        kinds, stock = self._vehicles(job)
        idle = stock - np.bincount(np.array(kinds, int), minlength=len(stock))
        key = np.random.default_rng(job.seed)
        if len(kinds) < job.fleet:
            return kinds, stock
        route = key.integers(len(kinds))
        idle[kinds[route]] = 0
        if idle.max() <= 0:
            return kinds, stock
        kinds[route] = int(key.choice(np.flatnonzero(idle > 0)))
        return kinds, np.bincount(kinds, minlength=len(stock))

    def _serves_the_pressing(self, job: Job) -> bool:
        """Whether they count as required. Rising prices and penalties can then work."""
        archive, backend = self._engine.archive, self._backend
        partial = backend.instance.model.partial
        if job.surcharges is not None:
            return archive.aim.for_all if archive.entries else partial
        if not partial and job.seed % FLEET_CHAIN.doubting == 0:
            return False
        if (
            backend.pressing[customers_of(job.routes)].sum()
            == backend.pressing[job.customers].sum()
        ):
            return True
        fleet = job.fleet + len(job.rest)
        return (
            job.vehicles is None
            and bool(archive.entries)
            and not archive.aim.missed
            and fleet >= archive.tightest.vehicles
        )

    def _anneal(self, job: Job, optional: np.ndarray, floor: np.ndarray) -> Outcome:
        backend, stops = self._backend, self._members(job, optional)
        if not len(stops):
            return job.skipped()._replace(
                steps=job.steps, last=list(job.rest), surcharges=np.zeros(len(job.customers))
            )
        members = stops[self._lead[stops] == stops]
        floor = np.bincount(self._lead, floor, len(floor))  # a pickup has its delivery's too
        fleet = max(min(job.fleet, self._engine.fleet_limit - len(job.rest)), len(job.routes))
        kinds, stock = job.vehicles or self._vehicles(job)
        highest = floor[members[optional[members]]].max(initial=0)
        barrier = 1e3 * highest if highest > FLEET_CHAIN.irresistible * self.scale else 0.0

        schedule, prices = terms_of(self, job, len(stops), floor, np.s_[:])
        schedule = schedule._replace(steps=int(min(schedule.steps, self._steps_in_time())))
        typical = sum(map(len, job.routes)) / len(job.routes) if job.routes else self.size.longest
        size = self.size._replace(longest=min(self.size.longest, typical + 1))
        customers = Customers(
            members=members,
            unassigned=members.copy(),
            urgency=backend.layout.urgency,
            optional=optional,
            good_enough=self._good_enough,
            any_optional=bool(highest > 0),
            openings=self._openings,
            warmth=FLEET_CHAIN.warmth,
        )
        # With reloads, each customer may have a trip of its own.
        served = len(np.union1d(stops, customers_of(job.routes)))
        visits = served * (2 if backend.network.has_reloads else 1)
        found = np.zeros((FIRST_SAMPLE + self.samples, visits + min(fleet, served) + 2), np.int32)
        tours = Tours(strung(job.routes)[0], np.array(kinds, np.int64), found)
        settings = {"barrier": barrier, "neighbours": FLEET_CHAIN.neighbours}
        chain = empty_chain(backend.network, fleet, stock, visits + 2, job.seed, **settings)
        began = time.thread_time()
        with self._hurrying_at_the_limit(chain, schedule.steps):
            steps = anneal(backend.network, chain, tours, customers, schedule, size, prices)
        if 1 < steps == schedule.steps:  # the first call, of one step, may compile
            self._backend.pace[:] += steps, time.thread_time() - began
        best, latest, end = map(as_routes, found[:FIRST_SAMPLE])
        return Outcome(
            best=best and [*best, *job.rest],
            last=[*(latest or best or end), *job.rest],
            steps=steps,
            penalties=job.penalties if barrier else prices.penalties,
            surcharges=(prices.absence - floor)[job.customers],
            samples=found[FIRST_SAMPLE:],
        )

    @contextmanager
    def _hurrying_at_the_limit(self, chain: Chain, steps: int) -> Iterator[None]:
        """With some rules a single step takes seconds. Only the first plan must be made at all."""
        engine = self._engine
        if engine.budget.time_limit is None or not (engine.archive.entries or steps == 1):
            yield
            return
        left = engine.budget.time_limit - engine.stopwatch.seconds
        timer = threading.Timer(min(left, threading.TIMEOUT_MAX), chain.alarm.fill, [True])
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def _steps_in_time(self) -> float:
        budget = self._engine.budget
        if not (budget.by_clock and budget.time_limit):
            return np.inf
        steps, spent = self._backend.pace
        if not spent:
            return FLEET_CHAIN.first_steps
        left = budget.time_limit - self._engine.stopwatch.seconds
        seconds = min(budget.time_limit / FLEET_CHAIN.chains_in_time, left)
        return max(seconds * steps / spent, FLEET_CHAIN.first_steps)

    def _members(self, job: Job, optional: np.ndarray) -> np.ndarray:
        wanted = self._backend.servable.copy()
        if job.rest and job.routes:
            near = np.zeros_like(wanted)
            near[self._near[customers_of(job.routes), : FLEET_CHAIN.near + 1]] = True
            wanted &= near[self._lead] | ~optional
        return job.customers[wanted[job.customers]].astype(np.int64)

    def _vehicles(self, job: Job) -> tuple[list[int], np.ndarray]:
        """The kinds of the job's routes, and the vehicles that the rest leave it."""
        counts, own = self._backend.counts, len(job.routes)
        kinds = self._backend.kinds([*job.routes, *job.rest], loose=own)
        return kinds[:own], counts - np.bincount(np.array(kinds[own:], int), minlength=len(counts))
