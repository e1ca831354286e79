"""The interface of an annealing chain, which takes a `ChainJob` and returns a `ChainResult`.

A chain improves one plan, or a part of one, by ruin and recreate under simulated annealing. It is
one thread's task. On its way it may be late, carry too much or leave customers unassigned, each at
a penalty.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from jaxvrp.host.chain.control import PenaltyState, Schedule
from jaxvrp.search.backend import TourRoutes

MAX_WORK = 30_000_000  # in one chain, because neither a time limit nor Ctrl-C can cut it short
DISTRICT_EQUIVALENT = 200  # a step in a district takes as long as one on this many customers


class UnassignedPenalty(NamedTuple):
    """How a chain's penalty for an unassigned customer starts, rises and decays.

    `base` and `rise` are multiples of `ChainRunner.scale`.
    """

    base: float  # the penalty at the start
    rise: float = 0.1  # the amount added in each step that the customer stays unassigned
    growth: float = 1.0005  # the factor applied in each such step
    crowd: int = 10**6  # penalties rise only while at most this many customers are unassigned
    fade: float = 0.995  # the share of the increase that remains after each adjustment


class ChainResult(NamedTuple):
    """What a chain found. Its two plans include the job's fixed routes."""

    best: TourRoutes  # the cheapest feasible plan; empty if there was none
    last: TourRoutes  # the last feasible plan, or else the plan at which the chain ended
    steps: int  # the number that it made
    penalties: np.ndarray  # [2] as the chain left them
    surcharges: np.ndarray  # likewise, for each of the job's customers
    # Feasible tours from along the way, without the fixed routes.
    samples: np.ndarray = np.zeros(0, np.int32)


class ChainJob(NamedTuple):
    """The plan that a chain starts from, and the settings with which it anneals."""

    routes: TourRoutes  # the start, which may lack customers
    customers: np.ndarray  # those to serve, sorted
    fleet_size: int  # the most routes that it may use, not counting the fixed ones
    steps: int
    temperatures: tuple[float, float]  # the first and the last, in units of `ChainRunner.scale`
    penalties: np.ndarray  # [2] for lateness and for excess load
    unassigned_penalty: UnassignedPenalty
    seed: int
    # [n + 1] what earlier chains have added to each customer's penalty for being unassigned.
    # Only fleet reduction sets them, and its chains stop at the first feasible plan.
    surcharges: np.ndarray | None = None
    fixed_routes: TourRoutes | tuple[()] = ()  # the rest of the plan, which the chain leaves alone
    # The vehicle type of each route, and the number of vehicles of each type that the job has.
    vehicles: tuple[list[int], np.ndarray] | None = None
    by_districts: bool = False  # whether the routes are annealed one district after another

    @property
    def is_fleet_reduction(self) -> bool:
        return self.surcharges is not None

    @property
    def work(self) -> int:
        """An estimate of the job's running time, in the units of `work_per_step`."""
        size = DISTRICT_EQUIVALENT if self.by_districts else len(self.customers)
        return self.steps * work_per_step(size)

    def restrict_to(self, is_inside: np.ndarray) -> "ChainJob":
        """Return the job with all routes fixed, except those of the customers in a mask.

        The mask must cover whole routes. Unassigned customers remain part of the job.
        """
        # `max` picks a customer of the route, since reloads are negative.
        open_routes = [route for route in self.routes if is_inside[max(route)]]
        fixed_routes = [route for route in self.routes if not is_inside[max(route)]]
        return self._replace(
            routes=open_routes,
            customers=np.setdiff1d(self.customers, customers_of(fixed_routes), assume_unique=True),
            fleet_size=self.fleet_size - len(fixed_routes),
            fixed_routes=fixed_routes,
        )

    def whole_plan(self, routes: TourRoutes) -> TourRoutes:
        """Return the plan of these routes and the fixed ones."""
        return [*routes, *self.fixed_routes]

    def skipped_result(self) -> ChainResult:
        """Return the result of not running the job."""
        return ChainResult(
            best=[], last=[], steps=0, penalties=self.penalties, surcharges=np.zeros(0)
        )


class ChainRunner(Protocol):
    """Runs the chains of one instance on the host: `ClassicChains` or `RichChains`.

    Its scales follow from the instance, so that the search behaves alike in any units.
    """

    everyone: np.ndarray  # all the customers, from 1 to n
    scale: float  # the typical cost of the drive to a near customer
    base_penalties: np.ndarray  # [2] the cost of one unit of lateness, and of one of excess load

    def first_tours(self, rng: Generator) -> np.ndarray:
        """Construct two plans to start the search from."""

    def share_vehicles(self, jobs: list[ChainJob]) -> list[ChainJob]:
        """Return the jobs on the parts of one plan, such that no two can take the same vehicle."""

    def run(self, job: ChainJob) -> ChainResult:
        """Anneal the job's routes."""


def kernel_settings(
    chains: ChainRunner,
    job: ChainJob,
    customer_count: int,
    base_unassigned: np.ndarray,
    rows: np.ndarray | slice,
) -> tuple[Schedule, PenaltyState]:
    """Return a job's cooling schedule and penalties in units of cost, as the kernels take them.

    `rows` selects the instance's rows that are the kernel's nodes, and `base_unassigned` has the
    base penalty for leaving each of those nodes unassigned.
    """
    first_temperature, last_temperature = job.temperatures
    schedule = Schedule(
        steps=int(min(job.steps, MAX_WORK // work_per_step(customer_count))),
        first_temperature=chains.scale * float(first_temperature),
        last_temperature=chains.scale * float(last_temperature),
        until_feasible=job.is_fleet_reduction,
    )
    surcharges = 0 if job.surcharges is None else job.surcharges[rows]
    prices = PenaltyState(
        chains.base_penalties,
        job.penalties.copy(),
        base_unassigned + surcharges,
        base_unassigned,
        job.unassigned_penalty.rise * chains.scale,
        job.unassigned_penalty.growth,
        job.unassigned_penalty.crowd,
        job.unassigned_penalty.fade,
    )
    return schedule, prices


def work_per_step(customers: int) -> int:
    """Return the relative time of one step, in which each insertion scans every position."""
    return 30 + customers


def customers_of(routes: TourRoutes) -> np.ndarray:
    """Return the customers that the routes serve, sorted."""
    return np.sort(np.array([stop for route in routes for stop in route if stop > 0], np.int64))


def draw_seed(rng: Generator) -> int:
    return int(rng.integers(2**62))


def spawn_rng(rng: Generator) -> Generator:
    """Return a new generator for a task, so that its draws do not depend on other threads."""
    return np.random.default_rng(draw_seed(rng))


def cut_to_budget(jobs: list[ChainJob], steps_left: int) -> list[ChainJob]:
    """Return the jobs with at most `steps_left` steps in all. The last ones are cut first."""
    affordable_jobs = []
    for job in jobs:
        steps = min(job.steps, steps_left)
        affordable_jobs.append(job._replace(steps=steps))
        steps_left -= steps
    return affordable_jobs
