"""The chain for a real fleet, as the same call that takes a job and returns routes."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from jaxvrp.algorithms.ladder.chains import (
    Chains,
    Job,
    Outcome,
    Pricing,
    customers_of,
    new_seed,
)
from jaxvrp.host.chain.annealing import FIRST_SAMPLE
from jaxvrp.host.chain.ruin import Ruin
from jaxvrp.host.fleet.annealing import anneal
from jaxvrp.host.fleet.state import ABSENT, Chain
from jaxvrp.host.fleet.step import Customers
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.engine import Key
from jaxvrp.search.fleet.engine import FleetEngine

NEAR = 16  # a part's job takes on those left out who are among so many nearest of its customers
# A prize of more than this many times `scale` would pay any penalty, so the rules are then hard.
IRRESISTIBLE = 100
# Under a time limit: the steps of a chain while their speed is unknown, and the chains that each
# thread must have time for. With some rules a step takes fifty times as long as with others.
FIRST_STEPS, CHAINS_IN_TIME = 200, 12
SLOW_START = 0.2  # of a time limit; if the first greedy plan takes more, there is no second
FEW_ROUTES = 8  # with no more, the kind of a single one decides whether a fleet is enough
DOUBTING = 4  # one job in so many weighs even the highest prizes against their costs
OPENINGS, POOR, WARMTH = 0.05, 2.0, 0.5  # see `Customers`


class FleetChains(Chains):
    def __init__(self, engine: FleetEngine, size: Ruin, samples: int = 0) -> None:
        self._engine, self._tariff, self.size, self.samples = engine, engine.tariff, size, samples
        self.everyone, layout = np.arange(1, engine.customers + 1), engine.tariff.layout
        self.scale, self.natural = layout.scale, engine.tariff.natural
        self._near = np.column_stack([np.arange(engine.customers + 1), layout.nearest]).astype(
            np.uint32
        )
        self._lead = engine.tariff.network.sites["lead"][: engine.customers + 1].astype(np.int64)
        # Only a prize, a fixed cost or a cheaper vehicle can make that worth a step.
        self._openings = OPENINGS * engine.priced

    def first_tours(self, key: Key) -> np.ndarray:
        """Greedy plans that keep every rule, and serve all whom they can."""
        tariff, fleet = self._tariff, self._engine.fleet_limit
        worth = tariff.worth + (IRRESISTIBLE + 1) * (self.scale + tariff.layout.alone)
        jobs = [
            Job([], self.everyone, fleet, 1, (1, 1), np.ones(2), Pricing(0), new_seed(key))
            for _ in range(2)
        ]
        anyone = np.ones_like(tariff.optional)
        self._anneal(jobs[0]._replace(steps=0), anyone, worth)  # compiling must not ring an alarm
        plans = [self._anneal(jobs[0], anyone, worth).last]
        is_slow = self._engine.budget.by_clock and self._engine.progress > SLOW_START
        plans += plans if is_slow else [self._anneal(jobs[1], anyone, worth).last]
        return as_tours(plans, len(self.everyone))

    def shared_out(self, jobs: list[Job]) -> list[Job]:
        """Each gets a share of the idle vehicles, and those left out who are nearest to it."""
        if not jobs:
            return jobs
        tariff, key = self._tariff, np.random.default_rng(jobs[0].seed)
        plan = [route for job in jobs for route in job.routes]
        kinds = np.array(tariff.kinds(plan))
        idle = np.maximum(tariff.counts - np.bincount(kinds, minlength=len(tariff.counts)), 0)
        shares = key.multinomial(idle, np.full(len(jobs), 1 / len(jobs))).T
        owner, lacking = np.full(len(self._near), -1), tariff.lacking(plan)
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
        tariff, squeezing = self._tariff, job.surcharges is not None
        optional = tariff.tradable if self._serves_the_pressing(job) else tariff.optional
        # Unless the fleet is to shrink, nobody should stay out merely to spare a vehicle.
        floor = job.pricing.least * self.scale + tariff.layout.alone * (not squeezing)
        if squeezing and len(job.routes) <= FEW_ROUTES and job.seed % 2:
            job = job._replace(vehicles=self._with_another_kind(job))
        return self._anneal(job, optional, np.where(optional, tariff.worth, floor))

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
        archive, tariff = self._engine.archive, self._tariff
        if job.surcharges is not None:
            return archive.goal_is_for_all if archive.entries else tariff.partial
        if not tariff.partial and job.seed % DOUBTING == 0:
            return False
        if tariff.pressing[customers_of(job.routes)].sum() == tariff.pressing[job.customers].sum():
            return True
        fleet = job.fleet + len(job.rest)
        return (
            job.vehicles is None
            and bool(archive.entries)
            and not archive.shortfall
            and fleet >= archive.tightest.vehicles
        )

    def _anneal(self, job: Job, optional: np.ndarray, floor: np.ndarray) -> Outcome:
        tariff, stops = self._tariff, self._members(job, optional)
        if not len(stops):
            return job.skipped()._replace(
                steps=job.steps, last=list(job.rest), surcharges=np.zeros(len(job.customers))
            )
        members, floor = (
            stops[self._lead[stops] == stops],
            np.bincount(self._lead, floor, len(floor)),
        )
        fleet = max(min(job.fleet, self._engine.fleet_limit - len(job.rest)), len(job.routes))
        kinds, stock = job.vehicles or self._vehicles(job)
        chain = tariff.loaded(job.routes, kinds, fleet, stock, job.seed)
        chain.links["route"][np.setdiff1d(members, customers_of(job.routes))] = ABSENT
        highest = floor[members[optional[members]]].max(initial=0)
        wall = 1e3 * highest if highest > IRRESISTIBLE * self.scale else 0.0

        schedule, prices = self._terms(job, len(stops), floor, np.s_[:])
        schedule = schedule._replace(steps=int(min(schedule.steps, self._steps_in_time())))
        typical = sum(map(len, job.routes)) / len(job.routes) if job.routes else self.size.longest
        size = self.size._replace(longest=min(self.size.longest, typical + 1))
        customers = Customers(
            members,
            len(stops),
            self._near,
            tariff.layout.urgency,
            optional,
            highest > 0,
            self._openings,
            POOR * self.scale,
            WARMTH,
        )
        width = len(stops) + (len(stops) if tariff.network.reloads else fleet) + 2
        found = np.zeros((FIRST_SAMPLE + self.samples, width), np.int32)
        began = time.thread_time()
        with self._hurrying_at_the_limit(chain, schedule.steps):
            steps = anneal(
                tariff.network,
                chain,
                customers,
                members.copy(),
                schedule,
                size,
                prices,
                wall,
                found,
            )
        if 1 < steps == schedule.steps:  # the first call, of one step, may compile
            self._engine.pace[:] += steps, time.thread_time() - began
        best, latest, end = map(as_routes, found[:FIRST_SAMPLE])
        return Outcome(
            best=best and [*best, *job.rest],
            last=[*(latest or best or end), *job.rest],
            steps=steps,
            penalties=job.penalties if wall else prices.penalties,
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
        steps, spent = self._engine.pace
        if not spent:
            return FIRST_STEPS
        left = budget.time_limit - self._engine.stopwatch.seconds
        seconds = min(budget.time_limit / CHAINS_IN_TIME, left)
        return max(seconds * steps / spent, FIRST_STEPS)

    def _members(self, job: Job, optional: np.ndarray) -> np.ndarray:
        wanted = self._tariff.servable.copy()
        if job.rest and job.routes:
            near = np.zeros_like(wanted)
            near[self._near[customers_of(job.routes), : NEAR + 1]] = True
            wanted &= near[self._lead] | ~optional
        return job.customers[wanted[job.customers]].astype(np.uint32)

    def _vehicles(self, job: Job) -> tuple[list[int], np.ndarray]:
        """The kinds of the job's routes, and the vehicles that the rest leave it."""
        counts, own = self._tariff.counts, len(job.routes)
        kinds = self._tariff.kinds([*job.routes, *job.rest], loose=own)
        return kinds[:own], counts - np.bincount(np.array(kinds[own:], int), minlength=len(counts))
