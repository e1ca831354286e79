"""The annealing chain for the classic VRPTW, on the host."""

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.chains import (
    ChainJob,
    ChainResult,
    UnassignedPenalty,
    kernel_settings,
)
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
from jaxvrp.search.engine import Engine


class ClassicChains:
    """The `ChainRunner` for the classic VRPTW."""

    def __init__(self, engine: Engine, ruin: Ruin, samples: int = 0) -> None:
        """Prepare chains that each return `samples` feasible plans from along their way."""
        numeric = engine.numeric
        self.ruin = ruin
        self.everyone = np.arange(1, engine.customers + 1)
        self.scale, self.base_penalties = scales(numeric)
        self._numeric = numeric
        self._problem = engine.fast_path.host_problem
        self._on_host = engine.on_host
        self._samples = samples
        to_nearest = numeric.distance[self.everyone, numeric.nearest[1:, 0]]
        self._distance_to_nearest = np.append(0, to_nearest)  # by row, so with the depot
        self._whole_subproblems: dict[int, Subproblem] = {}  # by their number of vectors
        self._districts = DistrictChains(self, numeric, ruin)
        # Compile on this thread, where Ctrl-C is heard.
        with construction_compiled_beside(engine.threads.count):
            self.run(self._empty_job())

    def first_tours(self, rng: Generator) -> np.ndarray:
        """Return two greedy plans, or without time windows two copies of the savings plan."""
        if self._numeric.timed:
            return self._on_host(greedy_plans, rng, 2)
        return as_tours([savings_plan(self._numeric)] * 2, len(self.everyone))

    def share_vehicles(self, jobs: list[ChainJob]) -> list[ChainJob]:
        """Return the jobs as they are: vehicles are all alike, and each job has its own number."""
        return jobs

    def run(self, job: ChainJob) -> ChainResult:
        """Anneal the job's routes."""
        if job.by_districts:
            return self._districts.run(job)
        count = len(job.customers)
        subproblem = self._subproblem_for(job)
        rows = subproblem.rows
        # A remote customer is dearer to serve, so leaving it unassigned must cost more too.
        base_unassigned = job.unassigned_penalty.base * self.scale + self._distance_to_nearest[rows]
        schedule, prices = kernel_settings(self, job, count, base_unassigned, rows)

        # The subproblem numbers the job's customers from 1.
        start = np.searchsorted(job.customers, as_tours([job.routes], count)[0], "right")
        found = np.zeros((FIRST_SAMPLE + self._samples, 2 * count + 2), np.int32)
        chain = empty_chain(subproblem, job.fleet_size, job.seed)
        steps = anneal(self._problem, subproblem, chain, start, schedule, self.ruin, prices, found)

        best, last_feasible, final = map(as_routes, found[:FIRST_SAMPLE])
        return ChainResult(
            best=job.whole_plan(best) if best else [],
            last=job.whole_plan(last_feasible or final),
            steps=steps,
            penalties=prices.penalties,
            surcharges=(prices.absence - base_unassigned)[1 : count + 1],
            samples=found[FIRST_SAMPLE:],
        )

    def _subproblem_for(self, job: ChainJob) -> Subproblem:
        """Return the job's subproblem. The two newest that hold every customer are cached."""
        if len(job.customers) < len(self.everyone):
            return subproblem_of(self._numeric, job.customers, job.fleet_size)
        size = (len(job.customers) + job.fleet_size) // VECTOR_WIDTH
        subproblem = self._whole_subproblems.get(size)
        if subproblem is None:
            # The fleet only shrinks, so older sizes are unlikely to be needed again.
            newest = list(self._whole_subproblems.items())[-1:]
            self._whole_subproblems = dict(newest)
            subproblem = subproblem_of(self._numeric, job.customers, job.fleet_size)
            self._whole_subproblems[size] = subproblem
        return subproblem

    def _empty_job(self) -> ChainJob:
        return ChainJob(
            routes=[],
            customers=self.everyone[:1],
            fleet_size=1,
            steps=0,
            temperatures=(1, 1),
            penalties=np.ones(2),
            unassigned_penalty=UnassignedPenalty(1),
            seed=0,
        )
