"""Annealing a large group of long routes by short chains on one district after another."""

import numpy as np

from jaxvrp.algorithms.ladder.chains import (
    ChainJob,
    ChainResult,
    ChainRunner,
    draw_seed,
    kernel_settings,
)
from jaxvrp.algorithms.ladder.districts import District, district_around
from jaxvrp.algorithms.ladder.tuning import DISTRICTS
from jaxvrp.host.chain.annealing import anneal
from jaxvrp.host.chain.control import BEST, FIRST_SAMPLE, LAST, Ruin
from jaxvrp.host.chain.routes import empty_chain
from jaxvrp.host.chain.subproblem import subproblem_of
from jaxvrp.host.problem import host_problem
from jaxvrp.problem.numeric import NumericInstance
from jaxvrp.problem.tours import as_routes
from jaxvrp.search.backend import concatenate_routes

SPACING_NEIGHBOURS = 5  # a customer's spacing is its mean distance to this many nearest ones


class DistrictChains:
    """Runs the jobs that are annealed by districts, on a classic instance without time windows."""

    def __init__(self, chains: ChainRunner, numeric: NumericInstance, ruin: Ruin) -> None:
        self._chains = chains
        self._numeric = numeric
        self._ruin = ruin._replace(removed=min(ruin.removed, float(DISTRICTS.removed)))
        rows = np.arange(numeric.customers + 1)[:, None]
        neighbours = numeric.nearest[:, :SPACING_NEIGHBOURS]
        self._spacing = numeric.distance[rows, neighbours].mean(axis=1)
        self._mean_spacing = self._spacing[1:].mean() or 1.0

    def run(self, job: ChainJob) -> ChainResult:
        """Anneal the job's routes, which must be feasible, and keep them so.

        Each district lies around the customer that has been in the fewest districts so far.
        """
        rng = np.random.default_rng(job.seed)
        tour, _ = concatenate_routes(job.routes)
        times_annealed = rng.random(self._numeric.customers + 1)  # the fractions break ties
        district_count = max(round(job.steps / DISTRICTS.steps / DISTRICTS.size), 1)
        step_boundaries = np.linspace(0, job.steps, district_count + 1).astype(int)
        for steps in np.diff(step_boundaries):
            centre = job.customers[times_annealed[job.customers].argmin()]
            district = district_around(self._numeric, tour, centre, DISTRICTS.size)
            times_annealed[district.rows[1 : DISTRICTS.size + 1]] += 1
            spare_vehicles = 1 if job.fleet_size > np.count_nonzero(tour == 0) else 0
            district_job = job._replace(steps=steps, seed=draw_seed(rng))
            tour = district.expand(self._anneal_district(district, district_job, spare_vehicles))
        plan = job.whole_plan(as_routes(tour))
        return ChainResult(
            best=plan,
            last=plan,
            steps=job.steps,
            penalties=job.penalties,
            surcharges=np.zeros(0),
            samples=tour,
        )

    def _anneal_district(
        self, district: District, job: ChainJob, spare_vehicles: int
    ) -> np.ndarray:
        """Return the district's last feasible tour, or its first if the chain found none."""
        count = district.numeric.customers
        fixed_count = count - DISTRICTS.size
        fleet_size = int(np.count_nonzero(district.stops == 0)) + spare_vehicles
        customers = np.arange(1, count + 1)
        subproblem = subproblem_of(district.numeric, customers, fleet_size, fixed_count)

        # Where customers lie further apart, moves cost more, so the temperature must be higher.
        spacing = self._spacing[district.rows]
        relative_spacing = spacing[1 : DISTRICTS.size + 1].mean() / self._mean_spacing
        heat_factor = max(relative_spacing, 0.01) ** DISTRICTS.spacing_exponent
        temperature = job.temperatures[0] * heat_factor
        job = job._replace(
            temperatures=(temperature, temperature), penalties=np.full(2, DISTRICTS.penalty)
        )
        rows = subproblem.rows
        base_unassigned = job.unassigned_penalty.base * self._chains.scale + spacing[rows]
        schedule, prices = kernel_settings(self._chains, job, count, base_unassigned, rows)

        found = np.zeros((FIRST_SAMPLE, 2 * count + 2), np.int32)
        chain = empty_chain(subproblem, fleet_size, job.seed)
        problem = host_problem(district.numeric)
        anneal(problem, subproblem, chain, district.tour, schedule, self._ruin, prices, found)
        return found[LAST] if found[BEST].any() else district.tour
