"""The walk, with which a large instance begins: a long annealing run at each end of the front.

In each generation, every walker's plan is cut into groups of nearby routes. The threads anneal
these separately at the walker's current temperature, and the groups are then joined again.
`walk_schedule.py` describes the walkers.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder import walk_schedule
from jaxvrp.algorithms.ladder.chains import (
    ChainJob,
    ChainResult,
    ChainRunner,
    customers_of,
    draw_seed,
)
from jaxvrp.algorithms.ladder.parts import group_routes
from jaxvrp.algorithms.ladder.pool import Pool
from jaxvrp.algorithms.ladder.state import LadderState
from jaxvrp.algorithms.ladder.thread_share import BASE_THREADS, ThreadShare
from jaxvrp.algorithms.ladder.tuning import DISTRICTS, WALK
from jaxvrp.algorithms.ladder.walk_schedule import BOTTOM, FIRST_LOWER, TOP, WalkerTask
from jaxvrp.problem.tours import as_routes, as_tours, pad_batch
from jaxvrp.search.archive import ArchiveEntry
from jaxvrp.search.backend import TourRoutes, concatenate_routes
from jaxvrp.search.engine import Engine


class GroupId(NamedTuple):
    """The part of a walker's plan that a job anneals. Replicas of a job have the same one."""

    walker: int
    group: int


@dataclass
class Walkers:
    """The phase of the search in which a few plans are annealed slowly.

    An object serves one generation, since `collect_results` needs what `make_jobs` noted.
    """

    part_size: int  # the usual number of customers in a group
    is_on_host: bool  # whether all chains run on the host, which alone can use districts
    job_groups: list[GroupId] = field(default_factory=list)  # for each job of the generation

    def make_jobs(
        self,
        rng: Generator,
        engine: Engine,
        chains: ChainRunner,
        state: LadderState,
        share: ThreadShare,
    ) -> list[ChainJob]:
        """Return a job for each group of each working walker, and replicas for idle threads."""
        usual_steps = _steps_per_customer(engine, share)
        tasks = walk_schedule.assign_walkers(engine, state, share.is_reducing)
        efforts = [walk_schedule.relative_effort(engine, state, task.walker) for task in tasks]
        group_size = self._usual_group_size(engine, share.threads, sum(efforts))
        jobs = []
        groups = []
        for task, effort in zip(tasks, efforts, strict=True):
            walker_jobs = self._cut_plan(rng, engine, state, task, group_size, usual_steps * effort)
            jobs += chains.share_vehicles(walker_jobs)
            groups += [GroupId(task.walker, group) for group in range(len(walker_jobs))]
        balanced = share.balance_jobs(rng, jobs)
        self.job_groups = [groups[index] for index, _ in balanced]
        return [job for _, job in balanced]

    def prepare_job(self, engine: Engine, state: LadderState, job: ChainJob) -> ChainJob:
        """Return the job as it is, since it already has its routes."""
        return job

    def recombine(
        self, rng: Generator, engine: Engine, state: LadderState, pool: Pool
    ) -> list[TourRoutes]:
        """Return no plans. Walkers only fill the pool, and would not go on from a mix of it."""
        return []

    def collect_results(
        self, engine: Engine, state: LadderState, jobs: list[ChainJob], results: list[ChainResult]
    ) -> tuple[LadderState, list[TourRoutes]]:
        """Join the groups again. Return the state with the walkers moved on, and their best plans.

        A group whose chain found nothing feasible keeps the routes that it started with.
        """
        tours = state.tours.copy()
        penalties = state.penalties.copy()
        best_plans = []
        for walker, groups in self._choose_replicas(engine, jobs, results).items():
            last_plan: TourRoutes = []
            best_plan: TourRoutes = []
            for job, result in groups:
                last_plan += result.last if result.best else job.routes
                best_plan += result.best or job.routes
            best_plans.append(best_plan)
            tours[walker] = as_tours([last_plan], engine.customers)[0]
            log_penalties = [np.log(result.penalties) for _, result in groups]
            penalties[walker] = np.exp(np.mean(log_penalties, axis=0))
        return state._replace(tours=tours, penalties=penalties), best_plans

    def select_survivors(
        self, engine: Engine, state: LadderState, children: np.ndarray
    ) -> LadderState:
        """Score all plans, and let each walker adopt any that serves its purpose better."""
        all_tours = pad_batch(np.concatenate([state.tours, children]), WALK.scoring_batch)
        objectives = engine.rescore(all_tours)[: len(state.tours)]
        if not engine.archive.entries:
            return state._replace(objectives=objectives)

        # The functions below change the arrays of this new state in place.
        state = state._replace(tours=state.tours.copy(), objectives=objectives)
        _rescue_walkers(engine, state)
        began = _align_bottom_and_top(engine, state)
        _align_lower_walkers(engine, state)
        return state._replace(began=began)

    def welcome(self, engine: Engine, state: LadderState, migrants: np.ndarray) -> LadderState:
        """Move the two main walkers to the best plans that any island has at their ends."""
        archive = engine.archive
        tours = state.tours.copy()
        if archive.entries:
            tours[TOP] = archive.entries[-1].tour
            if state.objectives[BOTTOM, 0] == archive.tightest.vehicles:
                tours[BOTTOM] = archive.tightest.tour
        return self.select_survivors(engine, state._replace(tours=tours), migrants)

    def _cut_plan(
        self,
        rng: Generator,
        engine: Engine,
        state: LadderState,
        task: WalkerTask,
        usual_group_size: int,
        steps_per_customer: float,
    ) -> list[ChainJob]:
        """Return a job for each group of nearby routes in one walker's plan."""
        cold = DISTRICTS.cold if walk_schedule.is_large_without_windows(engine) else WALK.cold
        temperature = WALK.hot * (cold / WALK.hot) ** float(task.cooling)
        uses_districts = self._uses_districts(engine)
        routes = as_routes(state.tours[task.walker])
        group_size = _fit_group_to_routes(engine, routes, usual_group_size)
        idle_vehicles = max(task.fleet_size - len(routes), 0)
        jobs = []
        for group in group_routes(rng, engine.backend.layout, routes, group_size):
            part = [routes[index] for index in group]
            customers = customers_of(part)
            spare_vehicles = min(idle_vehicles, WALK.spare_vehicles)
            idle_vehicles -= spare_vehicles
            penalty_choice = rng.integers(len(WALK.unassigned_penalties))
            job = ChainJob(
                routes=part,
                customers=customers,
                fleet_size=len(part) + spare_vehicles,
                steps=max(int(steps_per_customer * len(customers)), 1),
                temperatures=(temperature, temperature),
                penalties=state.penalties[task.walker],
                unassigned_penalty=WALK.unassigned_penalties[penalty_choice],
                seed=draw_seed(rng),
                by_districts=uses_districts and len(customers) > DISTRICTS.size,
            )
            jobs.append(job)
        return jobs

    def _usual_group_size(self, engine: Engine, threads: int, total_effort: float) -> int:
        """Return the number of customers in a group, before the length of the routes is known."""
        if self._uses_districts(engine):
            return max(engine.customers // threads, DISTRICTS.min_group_size)
        # Cutting a plan also divides its vehicles, so a stop that needs a certain vehicle may find
        # none in its group. Without such stops, a whole plan gains nothing and is slower to scan.
        is_moderate = self.part_size < engine.customers <= WALK.max_whole_parts * self.part_size
        keeps_threads_busy = total_effort >= threads
        if is_moderate and keeps_threads_busy and not engine.instance.model.fits.all():
            return engine.customers
        # A bottom walker with little to do would leave a thread idle.
        min_groups = 1 if engine.backend.effort.smallest_fleet_weight == 1 else 2
        return min(self.part_size, engine.customers // min_groups)

    def _uses_districts(self, engine: Engine) -> bool:
        has_two_groups = engine.customers >= BASE_THREADS * DISTRICTS.min_group_size
        has_feasible_plan = bool(engine.archive.entries)
        return (
            self.is_on_host
            and walk_schedule.is_large_without_windows(engine)
            and has_two_groups
            and has_feasible_plan
        )

    def _choose_replicas(
        self, engine: Engine, jobs: list[ChainJob], results: list[ChainResult]
    ) -> dict[int, list[tuple[ChainJob, ChainResult]]]:
        """Return for each walker the job and the result of each group's best replica, in order."""
        best_replicas: dict[GroupId, tuple[ChainJob, ChainResult]] = {}
        for group, job, result in zip(self.job_groups, jobs, results, strict=True):
            if group not in best_replicas:
                best_replicas[group] = job, result
                continue
            _, best_result = best_replicas[group]
            if _rank_replica(engine, result) < _rank_replica(engine, best_result):
                best_replicas[group] = job, result
        by_walker: dict[int, list[tuple[ChainJob, ChainResult]]] = {}
        for group in sorted(best_replicas):
            by_walker.setdefault(group.walker, []).append(best_replicas[group])
        return by_walker


def _steps_per_customer(engine: Engine, share: ThreadShare) -> float:
    """Return the steps that the top walker makes in one generation, for each customer."""
    total_steps = walk_schedule.expected_base_steps(engine, share.threads)
    steps = total_steps / WALK.min_generations / engine.customers
    return min(max(steps, WALK.min_steps), WALK.max_steps * share.chain_stretch)


def _fit_group_to_routes(engine: Engine, routes: TourRoutes, usual_size: int) -> int:
    """Return the number of customers in each of a walker's groups.

    Under fleet rules, a group of only a few routes can hardly exchange customers or vehicles.
    """
    if engine.is_classic or not routes:
        return usual_size
    return max(usual_size, WALK.min_routes_per_group * sum(map(len, routes)) // len(routes))


def _rank_replica(engine: Engine, result: ChainResult) -> tuple[float, float]:
    """Return a sort key for the plan at which a chain ended, in which less is better.

    The number of customers served comes first, not counting those with a prize. Then comes the
    cost, less the prizes collected.
    """
    if not result.best:
        return np.inf, np.inf
    prizes = engine.backend.prizes[customers_of(result.last)]
    cost = engine.backend.costs(*concatenate_routes(result.last)).min(axis=1).sum()
    served_without_prize = float((prizes == 0).sum())
    return -served_without_prize, cost - prizes.sum()


def _rescue_walkers(engine: Engine, state: LadderState) -> None:
    """Move a walker to its end of the front if it serves fewer stops, or is infeasible.

    Scouts are not checked for feasibility, and lower walkers are left to `_align_lower_walkers`.
    """
    tightest = engine.archive.tightest
    cheapest = engine.archive.entries[-1]
    is_feasible = engine.backend.are_feasible(state.tours[:FIRST_LOWER])
    for walker, front_plan in (BOTTOM, tightest), (TOP, cheapest):
        if not is_feasible[walker] or _serves_more(engine, front_plan.tour, state.tours[walker]):
            _adopt_plan(state, walker, front_plan)
    for scout in walk_schedule.scouts(engine, state):
        if _serves_more(engine, cheapest.tour, state.tours[scout]):
            _adopt_plan(state, scout, cheapest)


def _align_bottom_and_top(engine: Engine, state: LadderState) -> np.ndarray:
    """Move the bottom walker to any smaller fleet, and let it and the top one copy each other.

    Return the share of the budget from which the bottom walker's cooling now counts.
    """
    objectives = state.objectives
    began = state.began
    tightest = engine.archive.tightest
    if objectives[BOTTOM, 0] > tightest.vehicles:
        _adopt_plan(state, BOTTOM, tightest)
        began = np.array(engine.progress)

    if (objectives[TOP] <= objectives[BOTTOM]).all():
        _copy_walker(state, source=TOP, target=BOTTOM)
        return np.array(0.0)  # it takes over the top walker's temperature too

    # With prizes the top walker stays, since a route that does not pay yet may once it has cooled.
    optional_stops = engine.backend.optional_stops
    weighs_prizes = optional_stops is not None and optional_stops.weighs_prizes
    is_bottom_cheaper = objectives[BOTTOM, 1] < objectives[TOP, 1]
    if objectives[TOP, 0] > engine.fleet_limit or (is_bottom_cheaper and not weighs_prizes):
        _copy_walker(state, source=BOTTOM, target=TOP)
    return began


def _align_lower_walkers(engine: Engine, state: LadderState) -> None:
    """Move each lower walker to the front's plan for its fleet size, if that suits it better."""
    for walker, fleet_size in walk_schedule.lower_fleet_sizes(engine, state).items():
        front_plan = engine.archive.shortest_within(fleet_size)
        if (
            _serves_more(engine, front_plan.tour, state.tours[walker])
            or state.objectives[walker, 0] != front_plan.vehicles
            or walk_schedule.lower_walkers_only_polish(engine)
        ):
            _adopt_plan(state, walker, front_plan)


def _serves_more(engine: Engine, tour: np.ndarray, rival: np.ndarray) -> bool:
    """Return whether a tour serves more than its rival, of the stops that should be served."""
    optional_stops = engine.backend.optional_stops
    return optional_stops is not None and optional_stops.serves_more(tour, rival)


def _adopt_plan(state: LadderState, walker: int, plan: ArchiveEntry) -> None:
    state.tours[walker] = plan.tour
    state.objectives[walker] = plan.vehicles, plan.distance


def _copy_walker(state: LadderState, source: int, target: int) -> None:
    state.tours[target] = state.tours[source]
    state.objectives[target] = state.objectives[source]
