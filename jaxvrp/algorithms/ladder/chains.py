"""The host's annealing chain, as a call that takes and returns routes: one thread's task."""

from typing import Any, NamedTuple

import numpy as np

from jaxvrp.host.chain.annealing import FIRST_SAMPLE, Prices, Schedule, anneal
from jaxvrp.host.chain.arena import LANES, Arena, arena_of
from jaxvrp.host.chain.routes import empty_chain
from jaxvrp.host.chain.ruin import Ruin
from jaxvrp.host.operators.construction import greedy_plans
from jaxvrp.host.second_compiler import construction_compiled_beside
from jaxvrp.problem.scales import scales
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.engine import Engine, Key

Plan = list[list[int]]
MOST_WORK = 30_000_000  # in one chain, which neither a time limit nor Ctrl-C can cut short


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

    @property
    def work(self) -> int:
        return self.steps * step_work(len(self.customers))

    def narrowed(self, inside: np.ndarray) -> "Job":
        """The job on the routes that begin with these customers, and on those who have none."""
        rest = [route for route in self.routes if not inside[route[0]]]
        return self._replace(
            routes=[route for route in self.routes if inside[route[0]]],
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


class Chains:
    """Scales follow from the instance, so the search behaves alike whatever its units."""

    def __init__(self, engine: Engine, size: Ruin, samples: int = 0) -> None:
        self.numeric, self.problem, self.size = engine.numeric, engine.host_problem, size
        self.everyone, self.samples = np.arange(1, engine.customers + 1), samples
        self.scale, self.natural = scales(self.numeric)
        nearest = self.numeric.distance[self.everyone, self.numeric.nearest[1:, 0]]
        self._isolation = np.append(0, nearest)
        self._whole: dict[int, Arena] = {}
        self._on_host = engine.on_host
        # Compile on this thread, where Ctrl-C is heard.
        with construction_compiled_beside(engine.threads.count):
            self.run(Job([], self.everyone[:1], 1, 0, (1, 1), np.ones(2), Pricing(1), 0))

    def first_tours(self, key: Key) -> np.ndarray:
        return self._on_host(greedy_plans, key, 2)

    def shared_out(self, jobs: list[Job]) -> list[Job]:
        """Jobs on the parts of one plan, which run side by side and must not claim one vehicle."""
        return jobs

    def run(self, job: Job) -> Outcome:
        arena, count = self._arena(job.customers, job.fleet), len(job.customers)
        floor = job.pricing.least * self.scale + self._isolation[arena.rows]
        schedule, prices = self._terms(job, count, floor, arena.rows)
        nodes = np.searchsorted(job.customers, as_tours([job.routes], count)[0], "right")
        found, chain = (
            np.zeros((FIRST_SAMPLE + self.samples, 2 * count + 2), np.int32),
            empty_chain(arena, job.fleet, job.seed),
        )
        steps = anneal(self.problem, arena, chain, nodes, schedule, self.size, prices, found)
        best, latest, end = map(as_routes, found[:FIRST_SAMPLE])
        return Outcome(
            best=best and [*best, *job.rest],
            last=[*(latest or end), *job.rest],
            steps=steps,
            penalties=prices.penalties,
            surcharges=(prices.absence - floor)[1 : count + 1],
            samples=found[FIRST_SAMPLE:],
        )

    def _terms(self, job: Job, count: int, floor: np.ndarray, rows: Any) -> tuple[Schedule, Prices]:
        """Of a chain on so many customers. `floor` is for these rows."""
        pricing, (first, last) = job.pricing, (self.scale * float(t) for t in job.temperatures)
        absence = floor + (0 if job.surcharges is None else job.surcharges[rows])
        rising = pricing.rise * self.scale, pricing.growth, pricing.crowd, pricing.fade
        steps = int(min(job.steps, MOST_WORK // step_work(count)))
        return (
            Schedule(steps, first, last, job.surcharges is not None),
            Prices(self.natural, job.penalties.copy(), absence, floor, *rising),
        )

    def _arena(self, customers: np.ndarray, routes: int) -> Arena:
        if len(customers) < len(self.everyone):
            return arena_of(self.numeric, customers, routes)
        size = (len(customers) + routes) // LANES
        if (arena := self._whole.get(size)) is None:
            self._whole = dict(list(self._whole.items())[-1:])  # the fleet only shrinks
            arena = self._whole[size] = arena_of(self.numeric, customers, routes)
        return arena


def step_work(customers: int) -> int:
    """What a step costs, in proportion: each insertion scans every place."""
    return 30 + customers


def customers_of(routes: Plan) -> np.ndarray:
    return np.sort(np.array([stop for route in routes for stop in route if stop > 0], np.int64))


def new_seed(key: np.random.Generator) -> int:
    return int(key.integers(2**62))
