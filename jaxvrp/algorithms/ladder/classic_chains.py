"""Running annealing chains for the classic VRPTW on the CPU.

A *chain* is one thread's run of ruin and recreate, and a `ChainJob` is its input. The kernel works
on a *subproblem*, which holds only the job's customers and numbers them as its *nodes*. A *row* is
a stop's index in the whole instance, where the depot is 0.
"""

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.chains import (
    PENALTY_COUNT,
    ChainJob,
    ChainResult,
    UnassignedPenalty,
    allocate_found_tours,
    kernel_settings,
)
from jaxvrp.algorithms.ladder.district_chains import DistrictChains
from jaxvrp.algorithms.ladder.savings import savings_plan
from jaxvrp.host.chain.annealing import anneal
from jaxvrp.host.chain.control import BEST_ROW, FINAL_ROW, FIRST_SAMPLE_ROW, LAST_FEASIBLE_ROW, Ruin
from jaxvrp.host.chain.routes import empty_chain
from jaxvrp.host.chain.subproblem import VECTOR_WIDTH, Subproblem, subproblem_of
from jaxvrp.host.operators.construction import greedy_plans
from jaxvrp.host.second_compiler import compile_construction_in_parallel
from jaxvrp.problem.scales import scales
from jaxvrp.problem.tours import as_routes, as_tours, tour_widths
from jaxvrp.search.engine import Engine

FIRST_PLAN_COUNT = 2  # the search starts from this many plans


class ClassicChains:
    """The `ChainRunner` for the classic VRPTW."""

    def __init__(self, engine: Engine, ruin: Ruin, sample_count: int = 0) -> None:
        """Prepare chains that each return `sample_count` feasible plans from along their way."""
        numeric = engine.numeric
        self.ruin = ruin
        self.everyone = np.arange(1, engine.customers + 1)
        self.scale, self.base_penalties = scales(numeric)
        self._numeric = numeric
        self._problem = engine.classic_backend.host_problem
        self._on_host = engine.on_host
        self._sample_count = sample_count
        to_nearest = numeric.distance[self.everyone, numeric.nearest[1:, 0]]
        self._distance_to_nearest = np.append(0, to_nearest)  # by row; the depot's is 0
        self._whole_subproblems: dict[int, Subproblem] = {}  # the cache of `_subproblem_for`
        self._districts = DistrictChains(self, numeric, ruin)
        # An empty job compiles the kernel now, on the thread that receives Ctrl-C.
        with compile_construction_in_parallel(engine.threads.count):
            self.run(self._empty_job())

    def first_tours(self, rng: Generator) -> np.ndarray:
        """Return greedy plans to start from, or without time windows copies of the savings plan."""
        if self._numeric.can_be_late:
            return self._on_host(greedy_plans, rng, FIRST_PLAN_COUNT)
        return as_tours([savings_plan(self._numeric)] * FIRST_PLAN_COUNT, len(self.everyone))

    def divide_vehicles(self, jobs: list[ChainJob]) -> list[ChainJob]:
        """Return the jobs as they are: vehicles are all alike, so `fleet_size` suffices."""
        return jobs

    def run(self, job: ChainJob) -> ChainResult:
        """Anneal the job's routes."""
        if job.by_districts:  # one set of nearby customers after another
            return self._districts.run(job)
        customer_count = len(job.customers)
        subproblem = self._subproblem_for(job)
        rows = subproblem.rows
        # A remote customer is dearer to serve, so leaving it unassigned must cost more too.
        base_penalty = job.unassigned_penalty.base * self.scale
        unassigned_penalties = base_penalty + self._distance_to_nearest[rows]
        schedule, penalty_state = kernel_settings(
            self, job, customer_count, unassigned_penalties, rows
        )

        # The subproblem's nodes are the depot, the job's customers in order, and more depot nodes.
        customer_nodes = slice(1, customer_count + 1)
        start_rows = as_tours([job.routes], customer_count)[0]
        # `job.customers` is sorted, so this maps its k-th customer to node k, and the depot to 0.
        start_nodes = np.searchsorted(job.customers, start_rows, "right")
        found = allocate_found_tours(max(tour_widths(customer_count)), self._sample_count)
        chain = empty_chain(subproblem, job.fleet_size, job.seed)
        steps = anneal(
            self._problem, subproblem, chain, start_nodes, schedule, self.ruin, penalty_state, found
        )

        # The kernel has filled `found`. A plan that it did not find has no routes.
        best = as_routes(found[BEST_ROW])
        last_feasible = as_routes(found[LAST_FEASIBLE_ROW])
        final = as_routes(found[FINAL_ROW])
        penalty_rises = penalty_state.unassigned_penalty - unassigned_penalties
        return ChainResult(
            best=job.whole_plan(best) if best else [],
            last=job.whole_plan(last_feasible or final),
            steps=steps,
            penalties=penalty_state.multipliers,
            surcharges=penalty_rises[customer_nodes],
            samples=found[FIRST_SAMPLE_ROW:],
        )

    def _subproblem_for(self, job: ChainJob) -> Subproblem:
        """Return the job's subproblem. The two newest that hold every customer are cached."""
        if len(job.customers) < len(self.everyone):
            return subproblem_of(self._numeric, job.customers, job.fleet_size)
        # There is a node for each customer and each route, and their number is padded to whole SIMD
        # vectors. So similar fleet sizes have the same subproblem.
        vector_count = (len(job.customers) + job.fleet_size) // VECTOR_WIDTH
        subproblem = self._whole_subproblems.get(vector_count)
        if subproblem is None:
            # The fleet only shrinks, so older sizes are unlikely to be needed again.
            newest = list(self._whole_subproblems.items())[-1:]
            self._whole_subproblems = dict(newest)
            subproblem = subproblem_of(self._numeric, job.customers, job.fleet_size)
            self._whole_subproblems[vector_count] = subproblem
        return subproblem

    def _empty_job(self) -> ChainJob:
        return ChainJob(
            routes=[],
            customers=self.everyone[:1],
            fleet_size=1,
            steps=0,
            temperatures=(1, 1),
            penalties=np.ones(PENALTY_COUNT),
            unassigned_penalty=UnassignedPenalty(base=1),
            seed=0,
        )
