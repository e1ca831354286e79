"""The annealing chain for the rich VRP, which supports every fleet rule.

A chain runs one *job*: it improves a plan by ruin and recreate, and leaves the job's fixed routes
alone. A job's *stock* is the number of vehicles of each type that it may use. *Fleet reduction* is
the search for a feasible plan with fewer vehicles.

Optional customers are of two sorts. Some should be *served if possible*, because the plan may be
partial or their prize is very high. The others are served only if their prize covers the cost. An
optional customer's *worth* is what leaving it unassigned adds to a plan's score.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.chains import (
    PENALTY_COUNT,
    ChainJob,
    ChainResult,
    UnassignedPenalty,
    allocate_found_tours,
    customers_of,
    draw_seed,
    kernel_settings,
)
from jaxvrp.algorithms.ladder.tuning import RICH_CHAIN
from jaxvrp.host.chain.control import FIRST_SAMPLE_ROW, PenaltyState, Ruin, Schedule
from jaxvrp.host.fleet.annealing import Tours, anneal
from jaxvrp.host.fleet.state import RichChain, empty_chain
from jaxvrp.host.fleet.step import Customers
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.backend import concatenate_routes
from jaxvrp.search.engine import Engine
from jaxvrp.search.fleet.backend import RichBackend

NO_JOB = -1
# To make the constraints hard, any violation costs this many times the highest prize.
BARRIER_FACTOR = 1e3
END_ZEROS = 2  # a giant tour begins and ends with a zero, which stands for the depot


def rich_backend(engine: Engine) -> RichBackend:
    """Return the back end of an engine whose instance has fleet rules."""
    assert isinstance(engine.backend, RichBackend)
    return engine.backend


class RichChains:
    """The `ChainRunner` for the rich VRP."""

    def __init__(
        self, engine: Engine, ruin: Ruin, sample_count: int = 0, backend: RichBackend | None = None
    ) -> None:
        """Prepare chains that each return `sample_count` feasible plans from along their way.

        `backend` is the engine's by default. Pass another to anneal under stricter rules.
        """
        backend = backend or rich_backend(engine)
        self.everyone = np.arange(1, engine.customers + 1)
        self.scale = backend.layout.scale
        self.base_penalties = backend.base_penalties
        self._engine = engine
        self._backend = backend
        self._ruin = ruin
        self._sample_count = sample_count
        self._nearest = backend.network.nearest
        # A shipment is inserted as a whole, and its pickup stands for it. So the *lead* of a
        # delivery is its pickup, and any other customer is its own lead.
        self._lead_of = backend.network.sites["lead"][: engine.customers + 1]
        # By customer, an insertion that is so cheap that distant routes need not be scanned.
        poor_detour = RICH_CHAIN.poor_insertion * self.scale * backend.layout.spacing
        self._good_enough_cost = poor_detour + backend.layout.service_cost
        # Opening a route that no single customer justifies can pay off only with prizes, fixed
        # costs or cheaper vehicle types.
        has_prices = engine.instance.model.priced
        self._opening_probability = RICH_CHAIN.opening_probability if has_prices else 0.0

    def first_tours(self, rng: Generator) -> np.ndarray:
        """Return two greedy plans that keep every rule, and serve as many customers as they can."""
        engine = self._engine
        backend = self._backend
        # All customers count as optional. Their prizes lie above the threshold at which
        # `_anneal` makes the constraints hard.
        all_optional = np.ones_like(backend.optional)
        high_prize = (RICH_CHAIN.hard_constraint_prize + 1) * (
            self.scale + backend.layout.lone_route_cost
        )
        prizes = backend.worth + high_prize
        first_job = self._greedy_job(rng)
        second_job = self._greedy_job(rng)

        # Compile with an empty job, so that compilation does not set off the time limit's alarm.
        self._anneal(first_job._replace(steps=0), all_optional, prizes)
        first_plan = self._anneal(first_job, all_optional, prizes).last
        if engine.budget.is_time_only and engine.progress > RICH_CHAIN.slow_start_share:
            second_plan = first_plan  # a second construction would take too much of the time limit
        else:
            second_plan = self._anneal(second_job, all_optional, prizes).last
        return as_tours([first_plan, second_plan], engine.customers)

    def divide_vehicles(self, jobs: list[ChainJob]) -> list[ChainJob]:
        """Divide the idle vehicles and the unassigned customers among the jobs on one plan."""
        if not jobs:
            return jobs
        backend = self._backend
        rng = np.random.default_rng(jobs[0].seed)
        plan = [route for job in jobs for route in job.routes]
        vehicle_types = backend.vehicle_types(plan)
        idle_stock = np.maximum(backend.vehicle_counts - self._count_types(vehicle_types), 0)
        idle_stock_by_job = rng.multinomial(idle_stock, np.full(len(jobs), 1 / len(jobs))).T
        job_of = self._divide_customers(rng, jobs, unassigned=backend.unassigned_customers(plan))

        divided_jobs = []
        first_route = 0
        for index, job in enumerate(jobs):
            job_types = vehicle_types[first_route : first_route + len(job.routes)]
            first_route += len(job.routes)
            stock = idle_stock_by_job[index] + self._count_types(job_types)
            customers = np.flatnonzero(job_of == index)
            divided_jobs.append(job._replace(customers=customers, vehicles=(job_types, stock)))
        return divided_jobs

    def run(self, job: ChainJob) -> ChainResult:
        """Anneal the job's routes."""
        backend = self._backend
        tries_to_serve_all = self._can_expect_to_serve_all(job)
        is_optional = backend.serve_if_profitable if tries_to_serve_all else backend.optional
        required_penalty: float | np.ndarray = job.unassigned_penalty.base * self.scale
        if not job.is_fleet_reduction:
            # Add the cost of a route of its own, so that no customer is dropped to spare a vehicle.
            required_penalty = required_penalty + backend.layout.lone_route_cost
        unassigned_penalties = np.where(is_optional, backend.worth, required_penalty)

        has_few_routes = len(job.routes) <= RICH_CHAIN.max_routes_for_type_change
        is_picked = job.seed % 2 == 1  # seeds are random, so this picks half of the jobs
        if job.is_fleet_reduction and has_few_routes and is_picked:
            job = job._replace(vehicles=self._force_type_change(job))
        return self._anneal(job, is_optional, unassigned_penalties)

    def _greedy_job(self, rng: Generator) -> ChainJob:
        """Return the job whose single step inserts every customer into an empty plan."""
        return ChainJob(
            routes=[],
            customers=self.everyone,
            fleet_size=self._engine.fleet_limit,
            steps=1,
            temperatures=(1, 1),  # any will do, since a first step is always accepted
            penalties=np.ones(PENALTY_COUNT),
            unassigned_penalty=UnassignedPenalty(base=0),
            seed=draw_seed(rng),
        )

    def _divide_customers(
        self, rng: Generator, jobs: list[ChainJob], unassigned: np.ndarray
    ) -> np.ndarray:
        """Return for each customer the index of its job.

        An unassigned customer joins the job of its nearest assigned neighbour, or a random job if
        it has no such neighbour. Both ends of a shipment get the same job.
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

    def _can_expect_to_serve_all(self, job: ChainJob) -> bool:
        """Return whether the job is likely to fit in every customer to be served if possible.

        Such a job treats those customers as required, so that its chain can use rising and adapting
        penalties instead of fixed prizes.
        """
        archive = self._engine.archive
        backend = self._backend
        is_partial = backend.instance.model.partial
        if job.is_fleet_reduction:
            # The archive's aim calls the customers to be served if possible "high-value stops".
            return archive.aim.requires_high_value_stops if archive.entries else is_partial
        if not is_partial and job.seed % RICH_CHAIN.jobs_per_prize_check == 0:
            return False  # now and then, test whether even a high prize is worth its cost
        is_wanted = backend.serve_if_possible
        if is_wanted[customers_of(job.routes)].sum() == is_wanted[job.customers].sum():
            return True
        # The job's routes lack some of them. It can still be expected to serve them all if it may
        # choose from the whole fleet, and a known plan serves them with no more vehicles.
        has_whole_fleet = job.vehicles is None
        if not (has_whole_fleet and archive.entries and archive.aim.missed_count == 0):
            return False
        return job.fleet_size + len(job.fixed_routes) >= archive.tightest_plan.vehicles

    def _assign_vehicles(self, job: ChainJob) -> tuple[list[int], np.ndarray]:
        """Return the vehicle types of the job's routes, and the stock that fixed routes leave."""
        free_count = len(job.routes)
        vehicle_types = self._backend.vehicle_types(
            job.whole_plan(job.routes), unfinished_count=free_count
        )
        stock = self._backend.vehicle_counts - self._count_types(vehicle_types[free_count:])
        return vehicle_types[:free_count], stock

    def _force_type_change(self, job: ChainJob) -> tuple[list[int], np.ndarray]:
        """Return the routes' vehicle types and the stock, with a random route on another type.

        A change of type may pay only once the route has been rebuilt, which no single step does.
        So the stock holds no idle vehicle to change back to. If the chain can open a route itself,
        or no vehicle of another type is idle, nothing is changed.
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
        return np.bincount(
            np.array(vehicle_types, int), minlength=len(self._backend.vehicle_counts)
        )

    def _anneal(
        self, job: ChainJob, is_optional: np.ndarray, unassigned_penalties: np.ndarray
    ) -> ChainResult:
        """Run the kernel on a job.

        `unassigned_penalties` has each customer's penalty for being unassigned. For an optional
        customer that is a fixed prize. For a required one it rises during the chain.
        """
        candidates = self._customers_to_serve(job, is_optional)
        if not len(candidates):
            # The steps count as made, so that such jobs still use up the budget.
            return job.skipped_result()._replace(
                last=job.whole_plan([]), steps=job.steps, surcharges=np.zeros(len(job.customers))
            )
        # A shipment is represented by its pickup, which carries the penalties of both ends.
        leads = candidates[self._lead_of[candidates] == candidates]
        lead_penalties = np.bincount(
            self._lead_of, weights=unassigned_penalties, minlength=len(unassigned_penalties)
        )
        highest_prize = lead_penalties[leads[is_optional[leads]]].max(initial=0)
        # A very high prize outweighs every penalty, so the constraints must then be hard.
        has_hard_constraints = highest_prize > RICH_CHAIN.hard_constraint_prize * self.scale
        barrier = BARRIER_FACTOR * highest_prize if has_hard_constraints else 0.0

        chain, tours = self._allocate_chain(job, candidates, barrier)
        customers = Customers(
            members=leads,
            unassigned=leads.copy(),
            sort_keys=self._backend.layout.sort_keys,
            optional=is_optional,
            good_enough=self._good_enough_cost,
            any_optional=bool(highest_prize > 0),
            new_route_probability=self._opening_probability,
            prize_per_temperature=RICH_CHAIN.prize_bonus_per_temperature,
        )
        schedule, penalty_state = kernel_settings(
            self, job, len(candidates), lead_penalties, rows=slice(None)
        )
        steps = self._call_kernel(
            chain, tours, customers, schedule, self._ruin_for(job), penalty_state
        )

        best, last_feasible, final = map(as_routes, tours.found[:FIRST_SAMPLE_ROW])
        return ChainResult(
            best=job.whole_plan(best) if best else [],
            last=job.whole_plan(last_feasible or best or final),
            steps=steps,
            penalties=job.penalties if has_hard_constraints else penalty_state.multipliers,
            surcharges=(penalty_state.unassigned_penalty - lead_penalties)[job.customers],
            samples=tours.found[FIRST_SAMPLE_ROW:],
        )

    def _customers_to_serve(self, job: ChainJob, is_optional: np.ndarray) -> np.ndarray:
        """Return the job's customers, except those that no vehicle can serve.

        A job with fixed routes also skips the optional customers that are far from its own routes.
        """
        is_candidate = self._backend.servable.copy()
        if job.fixed_routes and job.routes:
            neighbour_count = RICH_CHAIN.optional_neighbours + 1  # each customer lists itself too
            is_near = np.zeros_like(is_candidate)
            is_near[self._nearest[customers_of(job.routes), :neighbour_count]] = True
            is_candidate &= is_near[self._lead_of] | ~is_optional
        return job.customers[is_candidate[job.customers]].astype(np.int64)

    def _allocate_chain(
        self, job: ChainJob, customers: np.ndarray, barrier: float
    ) -> tuple[RichChain, Tours]:
        """Return the kernel's empty workspace for a job, and its input and output tours."""
        network = self._backend.network
        vehicles_left = self._engine.fleet_limit - len(job.fixed_routes)
        max_routes = max(min(job.fleet_size, vehicles_left), len(job.routes))
        vehicle_types, stock = job.vehicles or self._assign_vehicles(job)
        customer_count = len(np.union1d(customers, customers_of(job.routes)))
        # With reloads, each customer may have a trip of its own.
        max_visits = 2 * customer_count if network.has_reloads else customer_count

        max_separators = min(max_routes, customer_count)  # a zero follows each route
        tour_width = max_visits + max_separators + END_ZEROS
        found = allocate_found_tours(tour_width, self._sample_count)
        start_tour, _ = concatenate_routes(job.routes)
        chain = empty_chain(
            network,
            max_routes,
            stock,
            max_visits + END_ZEROS,
            job.seed,
            barrier=barrier,
            neighbours=RICH_CHAIN.neighbours,
        )
        return chain, Tours(start_tour, np.array(vehicle_types, np.int64), found)

    def _ruin_for(self, job: ChainJob) -> Ruin:
        """Return the ruin settings, with runs of removed customers at most about a route long."""
        if not job.routes:
            return self._ruin
        mean_route_size = sum(map(len, job.routes)) / len(job.routes)
        return self._ruin._replace(
            max_string_length=min(self._ruin.max_string_length, mean_route_size + 1)
        )

    def _call_kernel(
        self,
        chain: RichChain,
        tours: Tours,
        customers: Customers,
        schedule: Schedule,
        ruin: Ruin,
        penalty_state: PenaltyState,
    ) -> int:
        """Anneal within the time limit, record the kernel's speed, and return the steps made."""
        schedule = schedule._replace(steps=int(min(schedule.steps, self._max_steps_in_time())))
        start_time = time.thread_time()
        with self._alarm_at_time_limit(chain, schedule.steps):
            steps = anneal(
                self._backend.network, chain, tours, customers, schedule, ruin, penalty_state
            )
        # Neither a greedy construction, of one step, nor a chain that ended early shows the speed.
        if steps > 1 and steps == schedule.steps:
            self._backend.annealing_totals[:] += steps, time.thread_time() - start_time
        return steps

    def _max_steps_in_time(self) -> float:
        """Return the most steps that one chain may make, at the speed measured so far."""
        budget = self._engine.budget
        if not (budget.is_time_only and budget.time_limit):
            return np.inf
        steps_so_far, seconds_so_far = self._backend.annealing_totals
        if not seconds_so_far:
            return RICH_CHAIN.min_steps
        seconds_left = budget.time_limit - self._engine.stopwatch.seconds
        chain_seconds = min(budget.time_limit / RICH_CHAIN.min_chains_per_thread, seconds_left)
        return max(chain_seconds * steps_so_far / seconds_so_far, RICH_CHAIN.min_steps)

    @contextmanager
    def _alarm_at_time_limit(self, chain: RichChain, steps: int) -> Iterator[None]:
        """Make the chain hurry to its end when the time is up, since one step can take seconds.

        Until there is a feasible plan, only the greedy construction, of one step, is hurried.
        """
        engine = self._engine
        is_construction = steps == 1
        may_hurry = bool(engine.archive.entries) or is_construction
        if engine.budget.time_limit is None or not may_hurry:
            yield
            return
        seconds_left = engine.budget.time_limit - engine.stopwatch.seconds
        timer = threading.Timer(
            min(seconds_left, threading.TIMEOUT_MAX), chain.alarm.fill, args=[True]
        )
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
