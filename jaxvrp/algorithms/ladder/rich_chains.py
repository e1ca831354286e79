"""The annealing chain for the rich VRP, which supports every fleet rule.

Optional customers are of two sorts. A *pressing* one should be served if at all possible, because
it belongs to a partial plan or has a very high prize. A *tradable* one is served if its prize pays.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.chains import (
    ChainJob,
    ChainResult,
    UnassignedPenalty,
    customers_of,
    draw_seed,
    kernel_settings,
)
from jaxvrp.algorithms.ladder.tuning import FLEET_CHAIN
from jaxvrp.host.chain.control import FIRST_SAMPLE, PenaltyState, Ruin, Schedule
from jaxvrp.host.fleet.annealing import Tours, anneal
from jaxvrp.host.fleet.state import RichChain, empty_chain
from jaxvrp.host.fleet.step import Customers
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.backend import concatenate_routes
from jaxvrp.search.engine import Engine
from jaxvrp.search.fleet.backend import RichBackend

NO_JOB = -1
BARRIER_FACTOR = 1e3  # where constraints are hard, a violation costs this times the highest prize


def rich_backend(engine: Engine) -> RichBackend:
    """Return the back end of an engine whose instance has fleet rules."""
    assert isinstance(engine.backend, RichBackend)
    return engine.backend


class RichChains:
    """The `ChainRunner` for the rich VRP."""

    def __init__(
        self, engine: Engine, ruin: Ruin, samples: int = 0, backend: RichBackend | None = None
    ) -> None:
        """Prepare chains that each return `samples` feasible plans from along their way.

        `backend` is the engine's by default. Another may have stricter rules.
        """
        backend = backend or rich_backend(engine)
        self.everyone = np.arange(1, engine.customers + 1)
        self.scale = backend.layout.scale
        self.base_penalties = backend.natural
        self._engine = engine
        self._backend = backend
        self._ruin = ruin
        self._samples = samples
        self._nearest = backend.network.nearest
        # For a shipment's delivery its pickup, and for any other customer itself.
        self._lead_of = backend.network.sites["lead"][: engine.customers + 1]
        poor_detour = FLEET_CHAIN.poor_insertion * self.scale * backend.layout.spacing
        self._good_enough = poor_detour + backend.layout.service_cost
        # Opening a route for its own sake pays only with prizes, fixed costs or cheaper vehicles.
        self._openings = FLEET_CHAIN.openings if engine.instance.model.priced else 0.0

    def first_tours(self, rng: Generator) -> np.ndarray:
        """Return two greedy plans that keep every rule, and serve as many customers as they can."""
        engine = self._engine
        backend = self._backend
        # All customers count as optional, with prizes so high that the constraints are hard.
        all_optional = np.ones_like(backend.optional)
        high_prize = (FLEET_CHAIN.overwhelming_prize + 1) * (self.scale + backend.layout.alone)
        prizes = backend.worth + high_prize
        first_job = self._greedy_job(rng)
        second_job = self._greedy_job(rng)

        # Compile with an empty job, so that compilation does not set off the time limit's alarm.
        self._anneal(first_job._replace(steps=0), all_optional, prizes)
        first_plan = self._anneal(first_job, all_optional, prizes).last
        if engine.budget.by_clock and engine.progress > FLEET_CHAIN.slow_start_share:
            second_plan = first_plan
        else:
            second_plan = self._anneal(second_job, all_optional, prizes).last
        return as_tours([first_plan, second_plan], engine.customers)

    def share_vehicles(self, jobs: list[ChainJob]) -> list[ChainJob]:
        """Divide the idle vehicles and the unassigned customers among the jobs on one plan."""
        if not jobs:
            return jobs
        backend = self._backend
        rng = np.random.default_rng(jobs[0].seed)
        plan = [route for job in jobs for route in job.routes]
        vehicle_types = backend.vehicle_types(plan)
        idle = np.maximum(backend.counts - self._count_types(vehicle_types), 0)
        idle_shares = rng.multinomial(idle, np.full(len(jobs), 1 / len(jobs))).T
        job_of = self._share_customers(rng, jobs, unassigned=backend.lacking(plan))

        shared_jobs = []
        first_route = 0
        for index, job in enumerate(jobs):
            job_types = vehicle_types[first_route : first_route + len(job.routes)]
            first_route += len(job.routes)
            stock = idle_shares[index] + self._count_types(job_types)
            customers = np.flatnonzero(job_of == index)
            shared_jobs.append(job._replace(customers=customers, vehicles=(job_types, stock)))
        return shared_jobs

    def run(self, job: ChainJob) -> ChainResult:
        """Anneal the job's routes."""
        backend = self._backend
        is_optional = backend.tradable if self._requires_pressing(job) else backend.optional
        required_penalty: float | np.ndarray = job.unassigned_penalty.base * self.scale
        if not job.is_fleet_reduction:
            # Nobody should stay unassigned merely to spare a vehicle.
            required_penalty = required_penalty + backend.layout.alone
        base_unassigned = np.where(is_optional, backend.worth, required_penalty)

        has_few_routes = len(job.routes) <= FLEET_CHAIN.few_routes
        is_every_other_job = job.seed % 2 == 1
        if job.is_fleet_reduction and has_few_routes and is_every_other_job:
            job = job._replace(vehicles=self._force_type_change(job))
        return self._anneal(job, is_optional, base_unassigned)

    def _greedy_job(self, rng: Generator) -> ChainJob:
        """Return the job whose single step inserts every customer into an empty plan."""
        return ChainJob(
            routes=[],
            customers=self.everyone,
            fleet_size=self._engine.fleet_limit,
            steps=1,
            temperatures=(1, 1),
            penalties=np.ones(2),
            unassigned_penalty=UnassignedPenalty(0),
            seed=draw_seed(rng),
        )

    def _share_customers(
        self, rng: Generator, jobs: list[ChainJob], unassigned: np.ndarray
    ) -> np.ndarray:
        """Return for each customer the index of its job.

        An unassigned one joins its nearest assigned neighbour, or failing that a random job. Both
        ends of a shipment get the same job.
        """
        job_of = np.full(len(self._nearest), NO_JOB)
        for index, job in enumerate(jobs):
            job_of[job.customers] = index
        jobs_of_neighbours = job_of[self._nearest[unassigned]]
        random_jobs = rng.integers(len(jobs), size=len(unassigned))
        choices = np.column_stack([jobs_of_neighbours, random_jobs])
        first_choices = (choices != NO_JOB).argmax(axis=1)
        job_of[unassigned] = choices[np.arange(len(unassigned)), first_choices]
        return job_of[self._lead_of]

    def _requires_pressing(self, job: ChainJob) -> bool:
        """Return whether the job treats pressing customers as required.

        That lets the chain use its rising and adapting penalties, but it suits only a job that can
        be expected to serve them all.
        """
        archive = self._engine.archive
        backend = self._backend
        is_partial = backend.instance.model.partial
        if job.is_fleet_reduction:
            return archive.aim.for_all if archive.entries else is_partial
        if not is_partial and job.seed % FLEET_CHAIN.prize_check_interval == 0:
            return False
        pressing_served = backend.pressing[customers_of(job.routes)].sum()
        if pressing_served == backend.pressing[job.customers].sum():
            return True
        # A job that has the whole fleet to choose from can, if a known plan of its size does.
        if job.vehicles is not None or not archive.entries or archive.aim.missed:
            return False
        return job.fleet_size + len(job.fixed_routes) >= archive.tightest.vehicles

    def _assign_vehicles(self, job: ChainJob) -> tuple[list[int], np.ndarray]:
        """Return the vehicle types of the job's routes, and the stock that its fixed ones leave."""
        open_count = len(job.routes)
        vehicle_types = self._backend.vehicle_types(job.whole_plan(job.routes), loose=open_count)
        stock = self._backend.counts - self._count_types(vehicle_types[open_count:])
        return vehicle_types[:open_count], stock

    def _force_type_change(self, job: ChainJob) -> tuple[list[int], np.ndarray]:
        """Return `_assign_vehicles`, with a random route moved to an idle vehicle of another type.

        The stock then holds no idle vehicles, so that the route cannot change back. A type may pay
        only once its route has been rebuilt, which no single step does.
        """
        vehicle_types, stock = self._assign_vehicles(job)
        if len(vehicle_types) < job.fleet_size:
            return vehicle_types, stock
        rng = np.random.default_rng(job.seed)
        route = rng.integers(len(vehicle_types))
        is_available = stock > self._count_types(vehicle_types)
        is_available[vehicle_types[route]] = False
        if not is_available.any():
            return vehicle_types, stock
        vehicle_types[route] = int(rng.choice(np.flatnonzero(is_available)))
        return vehicle_types, self._count_types(vehicle_types)

    def _count_types(self, vehicle_types: list[int]) -> np.ndarray:
        """Return how many of these vehicles are of each type."""
        return np.bincount(np.array(vehicle_types, int), minlength=len(self._backend.counts))

    def _anneal(
        self, job: ChainJob, is_optional: np.ndarray, base_unassigned: np.ndarray
    ) -> ChainResult:
        """Run the kernel on a job.

        `base_unassigned` has each customer's penalty for being unassigned. For an optional customer
        that is a fixed prize, and for any other it rises during the chain.
        """
        stops = self._stops_to_serve(job, is_optional)
        if not len(stops):
            return job.skipped_result()._replace(
                last=job.whole_plan([]), steps=job.steps, surcharges=np.zeros(len(job.customers))
            )
        # A shipment is represented by its pickup, which carries the penalties of both ends.
        members = stops[self._lead_of[stops] == stops]
        base_unassigned = np.bincount(self._lead_of, base_unassigned, len(base_unassigned))
        highest_prize = base_unassigned[members[is_optional[members]]].max(initial=0)
        # Such a prize outweighs every penalty, so the constraints must be hard.
        has_hard_constraints = highest_prize > FLEET_CHAIN.overwhelming_prize * self.scale
        barrier = BARRIER_FACTOR * highest_prize if has_hard_constraints else 0.0

        chain, tours = self._allocate_chain(job, stops, barrier)
        customers = Customers(
            members=members,
            unassigned=members.copy(),
            urgency=self._backend.layout.urgency,
            optional=is_optional,
            good_enough=self._good_enough,
            any_optional=bool(highest_prize > 0),
            openings=self._openings,
            warmth=FLEET_CHAIN.warmth,
        )
        schedule, prices = kernel_settings(self, job, len(stops), base_unassigned, slice(None))
        steps = self._call_kernel(chain, tours, customers, schedule, self._ruin_for(job), prices)

        best, last_feasible, final = map(as_routes, tours.found[:FIRST_SAMPLE])
        return ChainResult(
            best=job.whole_plan(best) if best else [],
            last=job.whole_plan(last_feasible or best or final),
            steps=steps,
            penalties=job.penalties if has_hard_constraints else prices.penalties,
            surcharges=(prices.absence - base_unassigned)[job.customers],
            samples=tours.found[FIRST_SAMPLE:],
        )

    def _stops_to_serve(self, job: ChainJob, is_optional: np.ndarray) -> np.ndarray:
        """Return the job's customers, except those that no vehicle can serve.

        A job on a part of a plan also skips the optional customers that are far from its routes.
        """
        is_wanted = self._backend.servable.copy()
        if job.fixed_routes and job.routes:
            neighbour_count = FLEET_CHAIN.optional_neighbours + 1
            is_near = np.zeros_like(is_wanted)
            is_near[self._nearest[customers_of(job.routes), :neighbour_count]] = True
            is_wanted &= is_near[self._lead_of] | ~is_optional
        return job.customers[is_wanted[job.customers]].astype(np.int64)

    def _allocate_chain(
        self, job: ChainJob, stops: np.ndarray, barrier: float
    ) -> tuple[RichChain, Tours]:
        """Return the kernel's empty workspace for a job, and its input and output tours."""
        network = self._backend.network
        vehicles_left = self._engine.fleet_limit - len(job.fixed_routes)
        max_routes = max(min(job.fleet_size, vehicles_left), len(job.routes))
        vehicle_types, stock = job.vehicles or self._assign_vehicles(job)
        customer_count = len(np.union1d(stops, customers_of(job.routes)))
        # With reloads, each customer may have a trip of its own.
        max_visits = 2 * customer_count if network.has_reloads else customer_count

        tour_width = max_visits + min(max_routes, customer_count) + 2
        found = np.zeros((FIRST_SAMPLE + self._samples, tour_width), np.int32)
        start, _ = concatenate_routes(job.routes)
        chain = empty_chain(
            network,
            max_routes,
            stock,
            max_visits + 2,
            job.seed,
            barrier=barrier,
            neighbours=FLEET_CHAIN.neighbours,
        )
        return chain, Tours(start, np.array(vehicle_types, np.int64), found)

    def _ruin_for(self, job: ChainJob) -> Ruin:
        """Return the ruin settings, with strings no longer than the job's routes need."""
        if not job.routes:
            return self._ruin
        mean_route_size = sum(map(len, job.routes)) / len(job.routes)
        return self._ruin._replace(longest=min(self._ruin.longest, mean_route_size + 1))

    def _call_kernel(
        self,
        chain: RichChain,
        tours: Tours,
        customers: Customers,
        schedule: Schedule,
        ruin: Ruin,
        prices: PenaltyState,
    ) -> int:
        """Anneal within the time limit, record the kernel's speed, and return the steps made."""
        schedule = schedule._replace(steps=int(min(schedule.steps, self._max_steps_in_time())))
        start_time = time.thread_time()
        with self._alarm_at_time_limit(chain, schedule.steps):
            steps = anneal(self._backend.network, chain, tours, customers, schedule, ruin, prices)
        # The first call has only one step and may compile, so it says nothing about speed.
        if steps > 1 and steps == schedule.steps:
            self._backend.pace[:] += steps, time.thread_time() - start_time
        return steps

    def _max_steps_in_time(self) -> float:
        """Return the most steps that one chain may make, at the speed measured so far."""
        budget = self._engine.budget
        if not (budget.by_clock and budget.time_limit):
            return np.inf
        steps_so_far, seconds_so_far = self._backend.pace
        if not seconds_so_far:
            return FLEET_CHAIN.min_steps
        seconds_left = budget.time_limit - self._engine.stopwatch.seconds
        seconds = min(budget.time_limit / FLEET_CHAIN.min_chains_per_thread, seconds_left)
        return max(seconds * steps_so_far / seconds_so_far, FLEET_CHAIN.min_steps)

    @contextmanager
    def _alarm_at_time_limit(self, chain: RichChain, steps: int) -> Iterator[None]:
        """Make the chain hurry to its end when the time is up, since one step can take seconds.

        Until there is a feasible plan, only the greedy construction, of one step, is hurried.
        """
        engine = self._engine
        may_hurry = bool(engine.archive.entries) or steps == 1
        if engine.budget.time_limit is None or not may_hurry:
            yield
            return
        seconds_left = engine.budget.time_limit - engine.stopwatch.seconds
        timer = threading.Timer(min(seconds_left, threading.TIMEOUT_MAX), chain.alarm.fill, [True])
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
