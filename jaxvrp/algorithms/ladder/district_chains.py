"""A walk on a large group of long routes: short chains on one district after another."""

import numpy as np

from jaxvrp.algorithms.ladder.chains import Chains, Job, Outcome, new_seed, terms_of
from jaxvrp.algorithms.ladder.districts import District, district_around
from jaxvrp.algorithms.ladder.tuning import DISTRICTS
from jaxvrp.host.chain.annealing import anneal
from jaxvrp.host.chain.control import BEST, FIRST_SAMPLE, LAST, Ruin
from jaxvrp.host.chain.routes import empty_chain
from jaxvrp.host.chain.subproblem import subproblem_of
from jaxvrp.host.problem import host_problem
from jaxvrp.problem.numeric import Numeric
from jaxvrp.problem.tours import as_routes
from jaxvrp.search.backend import strung


class DistrictChains:
    def __init__(self, chains: Chains, numeric: Numeric, size: Ruin) -> None:
        self._chains = chains
        self._numeric = numeric
        self._size = size._replace(removed=min(size.removed, float(DISTRICTS.removed)))
        rows = np.arange(numeric.customers + 1)[:, None]
        self._spacing = numeric.distance[rows, numeric.nearest[:, :5]].mean(axis=1)
        self._usual_spacing = self._spacing[1:].mean() or 1.0

    def run(self, job: Job) -> Outcome:
        """Its routes must be feasible. Each district lies around whoever has been in the fewest."""
        key = np.random.default_rng(job.seed)
        plan, _ = strung(job.routes)
        visits = key.random(self._numeric.customers + 1)
        turns = max(round(job.steps / DISTRICTS.steps / DISTRICTS.size), 1)
        for steps in np.diff(np.linspace(0, job.steps, turns + 1).astype(int)):
            centre = job.customers[visits[job.customers].argmin()]
            district = district_around(self._numeric, plan, centre, DISTRICTS.size)
            visits[district.rows[1 : DISTRICTS.size + 1]] += 1
            may_grow = bool(job.fleet > np.count_nonzero(plan == 0))
            turn = job._replace(steps=steps, seed=new_seed(key))
            plan = district.expanded(self._annealed(district, turn, may_grow))
        routes = [*as_routes(plan), *job.rest]
        return Outcome(routes, routes, job.steps, job.penalties, np.zeros(0), plan)

    def _annealed(self, district: District, job: Job, may_grow: bool) -> np.ndarray:
        numeric, count = district.numeric, district.numeric.customers
        fleet = int(np.count_nonzero(district.stops == 0)) + may_grow
        subproblem = subproblem_of(numeric, np.arange(1, count + 1), fleet, count - DISTRICTS.size)
        spacing = self._spacing[district.rows]
        floor = job.pricing.least * self._chains.scale + spacing[subproblem.rows]
        sparseness = spacing[1 : DISTRICTS.size + 1].mean() / self._usual_spacing
        heat = job.temperatures[0] * max(sparseness, 0.01) ** DISTRICTS.local
        job = job._replace(temperatures=(heat, heat), penalties=np.full(2, DISTRICTS.penalty))
        schedule, prices = terms_of(self._chains, job, count, floor, subproblem.rows)
        found = np.zeros((FIRST_SAMPLE, 2 * count + 2), np.int32)
        chain = empty_chain(subproblem, fleet, job.seed)
        problem = host_problem(numeric)
        anneal(problem, subproblem, chain, district.tour, schedule, self._size, prices, found)
        return found[LAST] if found[BEST].any() else district.tour
