"""The plain problem's chain on the host."""

import numpy as np

from jaxvrp.algorithms.ladder.chains import Job, Outcome, Pricing, terms_of
from jaxvrp.algorithms.ladder.district_chains import DistrictChains
from jaxvrp.algorithms.ladder.savings import savings_plan
from jaxvrp.host.chain.annealing import anneal
from jaxvrp.host.chain.control import FIRST_SAMPLE, Ruin
from jaxvrp.host.chain.routes import empty_chain
from jaxvrp.host.chain.subproblem import VECTOR_WIDTH, Subproblem, subproblem_of
from jaxvrp.host.operators.construction import greedy_plans
from jaxvrp.host.second_compiler import construction_compiled_beside
from jaxvrp.problem.scales import scales
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.engine import Engine, Key


class PlainChains:
    def __init__(self, engine: Engine, size: Ruin, samples: int = 0) -> None:
        self.numeric = engine.numeric
        self.problem = engine.fast_path.host_problem
        self.size = size
        self.samples = samples
        self.everyone = np.arange(1, engine.customers + 1)
        self.scale, self.natural = scales(self.numeric)
        nearest = self.numeric.distance[self.everyone, self.numeric.nearest[1:, 0]]
        self._isolation = np.append(0, nearest)
        self._whole: dict[int, Subproblem] = {}
        self._districts = DistrictChains(self, self.numeric, size)
        self._on_host = engine.on_host
        # Compile on this thread, where Ctrl-C is heard.
        with construction_compiled_beside(engine.threads.count):
            self.run(Job([], self.everyone[:1], 1, 0, (1, 1), np.ones(2), Pricing(1), 0))

    def first_tours(self, key: Key) -> np.ndarray:
        if not self.numeric.timed:
            return as_tours([savings_plan(self.numeric)] * 2, len(self.everyone))
        return self._on_host(greedy_plans, key, 2)

    def shared_out(self, jobs: list[Job]) -> list[Job]:
        """Vehicles are all alike, and each job has its own number of them."""
        return jobs

    def run(self, job: Job) -> Outcome:
        if job.by_districts:
            return self._districts.run(job)
        subproblem = self._subproblem(job.customers, job.fleet)
        count = len(job.customers)
        floor = job.pricing.least * self.scale + self._isolation[subproblem.rows]
        schedule, prices = terms_of(self, job, count, floor, subproblem.rows)
        nodes = np.searchsorted(job.customers, as_tours([job.routes], count)[0], "right")
        found = np.zeros((FIRST_SAMPLE + self.samples, 2 * count + 2), np.int32)
        chain = empty_chain(subproblem, job.fleet, job.seed)
        steps = anneal(self.problem, subproblem, chain, nodes, schedule, self.size, prices, found)
        best, latest, end = map(as_routes, found[:FIRST_SAMPLE])
        return Outcome(
            best=best and [*best, *job.rest],
            last=[*(latest or end), *job.rest],
            steps=steps,
            penalties=prices.penalties,
            surcharges=(prices.absence - floor)[1 : count + 1],
            samples=found[FIRST_SAMPLE:],
        )

    def _subproblem(self, customers: np.ndarray, routes: int) -> Subproblem:
        if len(customers) < len(self.everyone):
            return subproblem_of(self.numeric, customers, routes)
        size = (len(customers) + routes) // VECTOR_WIDTH
        if (subproblem := self._whole.get(size)) is None:
            self._whole = dict(list(self._whole.items())[-1:])  # the fleet only shrinks
            subproblem = self._whole[size] = subproblem_of(self.numeric, customers, routes)
        return subproblem
