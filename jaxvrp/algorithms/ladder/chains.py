"""A chain anneals one plan. It takes a job and returns routes, as one thread's task."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from jaxvrp.host.chain.control import Prices, Schedule
from jaxvrp.search.backend import Plan
from jaxvrp.search.engine import Key

MOST_WORK = 30_000_000  # in one chain, which neither a time limit nor Ctrl-C can cut short
DISTRICT_WORK = 200  # a step in a district takes as long as one on so many customers


class Pricing(NamedTuple):
    """Of leaving a customer out; see `Prices`. The first two are in units of `Chains.scale`."""

    least: float
    rise: float = 0.1
    growth: float = 1.0005
    crowd: int = 10**6
    fade: float = 0.995


class Job(NamedTuple):
    """Temperatures are in units of `Chains.scale`."""

    routes: Plan  # to start from; they may lack customers
    customers: np.ndarray  # the rows to serve, sorted
    fleet: int
    steps: int
    temperatures: tuple[float, float]
    penalties: np.ndarray  # [2] of lateness and of excess load
    pricing: Pricing
    seed: int
    surcharges: np.ndarray | None = None  # [n + 1] on its prices; given these, stop once feasible
    rest: Plan | tuple[()] = ()  # routes that are left alone, and added to the outcome's plans
    vehicles: tuple[list[int], np.ndarray] | None = None  # the routes' kinds, and all that it has
    by_districts: bool = False  # its routes are annealed one district after another

    @property
    def work(self) -> int:
        return self.steps * step_work(DISTRICT_WORK if self.by_districts else len(self.customers))

    def narrowed(self, inside: np.ndarray) -> "Job":
        """The job on the routes of these customers, and on those who have none."""
        rest = [route for route in self.routes if not inside[max(route)]]
        return self._replace(
            routes=[route for route in self.routes if inside[max(route)]],
            customers=np.setdiff1d(self.customers, customers_of(rest), assume_unique=True),
            fleet=self.fleet - len(rest),
            rest=rest,
        )

    def skipped(self) -> "Outcome":
        return Outcome([], [], 0, self.penalties, np.zeros(0))


class Outcome(NamedTuple):
    best: Plan  # the shortest feasible plan; empty if there was none
    last: Plan  # the last feasible plan, or else where the chain ended
    steps: int
    penalties: np.ndarray  # as the chain left them
    surcharges: np.ndarray  # for the job's customers
    samples: np.ndarray = np.zeros(0, np.int32)  # feasible tours from along the way, less the rest


class Chains(Protocol):
    """Scales follow from the instance, so the search behaves alike whatever its units."""

    everyone: np.ndarray  # the customers
    scale: float  # the cost of the way to a near customer
    natural: np.ndarray  # [2] the cost that one unit of time warp is worth, and one of load

    def first_tours(self, key: Key) -> np.ndarray: ...

    def shared_out(self, jobs: list[Job]) -> list[Job]:
        """Jobs on the parts of one plan, which run side by side and must not claim one vehicle."""

    def run(self, job: Job) -> Outcome: ...


def terms_of(
    chains: Chains, job: Job, count: int, floor: np.ndarray, rows: Any
) -> tuple[Schedule, Prices]:
    """Of a chain on so many customers. `floor` is for these rows."""
    first, last = (chains.scale * float(each) for each in job.temperatures)
    steps = int(min(job.steps, MOST_WORK // step_work(count)))
    absence = floor + (0 if job.surcharges is None else job.surcharges[rows])
    pricing = job.pricing
    rising = pricing.rise * chains.scale, pricing.growth, pricing.crowd, pricing.fade
    return (
        Schedule(steps, first, last, until_feasible=job.surcharges is not None),
        Prices(chains.natural, job.penalties.copy(), absence, floor, *rising),
    )


def step_work(customers: int) -> int:
    """What a step costs, in proportion: each insertion scans every place."""
    return 30 + customers


def customers_of(routes: Plan) -> np.ndarray:
    return np.sort(np.array([stop for route in routes for stop in route if stop > 0], np.int64))


def new_seed(key: np.random.Generator) -> int:
    return int(key.integers(2**62))


def new_key(key: Key) -> Key:
    """For a task that runs beside others."""
    return np.random.default_rng(new_seed(key))


def within_budget(jobs: list[Job], steps: int) -> list[Job]:
    """The jobs, cut short where these steps run out."""
    kept = []
    for job in jobs:
        kept.append(job._replace(steps=min(job.steps, steps)))
        steps -= kept[-1].steps
    return kept
