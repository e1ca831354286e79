"""Annealing a large group of long routes, by a short chain on one district after another.

A *chain* is one run of simulated annealing, and a *job* holds its first plan and its settings.

A *district* is a small instance made of the customers nearest to a chosen one. Its nodes are the
depot, then those customers, which the chain may move, and then one fixed node for each route
segment outside the district. A *row* is a location's index in the whole instance. A customer's
*spacing* is its mean distance to its nearest neighbours.
"""

import numpy as np

from jaxvrp.algorithms.ladder.chains import (
    PENALTY_COUNT,
    ChainJob,
    ChainResult,
    ChainRunner,
    allocate_found_tours,
    draw_seed,
    kernel_settings,
)
from jaxvrp.algorithms.ladder.districts import District, district_around
from jaxvrp.algorithms.ladder.tuning import DISTRICTS
from jaxvrp.host.chain.annealing import anneal
from jaxvrp.host.chain.control import BEST_ROW, LAST_FEASIBLE_ROW, Ruin
from jaxvrp.host.chain.routes import empty_chain
from jaxvrp.host.chain.subproblem import subproblem_of
from jaxvrp.host.problem import host_problem
from jaxvrp.problem.numeric import NumericInstance
from jaxvrp.problem.tours import as_routes, tour_widths
from jaxvrp.search.backend import concatenate_routes

SPACING_NEIGHBOURS = 5  # the nearest neighbours over which a customer's spacing is the mean
MIN_RELATIVE_SPACING = 0.01  # keeps the temperature above zero where customers share a location


class DistrictChains:
    """Runs the jobs that are annealed by districts, on a classic instance without time windows."""

    def __init__(self, chains: ChainRunner, numeric: NumericInstance, ruin: Ruin) -> None:
        self._chains = chains
        self._numeric = numeric
        mean_removed = min(ruin.mean_removed_count, float(DISTRICTS.max_mean_removed_count))
        self._ruin = ruin._replace(mean_removed_count=mean_removed)
        rows = np.arange(numeric.customers + 1)[:, None]
        neighbours = numeric.nearest[:, :SPACING_NEIGHBOURS]
        self._spacing = numeric.distance[rows, neighbours].mean(axis=1)
        self._mean_spacing = self._spacing[1:].mean() or 1.0  # row 0 is the depot

    def run(self, job: ChainJob) -> ChainResult:
        """Anneal the job's routes, which must be feasible, and keep them so.

        Each district lies around the customer that has been in the fewest districts so far.
        """
        rng = np.random.default_rng(job.seed)
        tour, _ = concatenate_routes(job.routes)
        # The counts start at random fractions, which break ties.
        times_annealed = rng.random(self._numeric.customers + 1)
        district_size = DISTRICTS.customer_count
        district_count = max(round(job.steps / DISTRICTS.steps_per_customer / district_size), 1)
        step_boundaries = np.linspace(0, job.steps, district_count + 1).astype(int)
        for district_steps in np.diff(step_boundaries):
            centre = job.customers[times_annealed[job.customers].argmin()]
            district = district_around(self._numeric, tour, centre, district_size)
            times_annealed[district.movable_rows] += 1
            # A district may open one more route, if the job has a vehicle left for it.
            spare_vehicles = 1 if job.fleet_size > _count_routes(tour) else 0
            district_job = job._replace(steps=district_steps, seed=draw_seed(rng))
            district_tour = self._anneal_district(district, district_job, spare_vehicles)
            tour = district.expand(district_tour)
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
        """Return the chain's last feasible tour, or the unchanged tour if it found none."""
        node_count = district.numeric.customers  # without the depot
        fixed_count = node_count - district.movable_count
        fleet_size = _count_routes(district.stops) + spare_vehicles
        nodes = np.arange(1, node_count + 1)
        subproblem = subproblem_of(district.numeric, nodes, fleet_size, fixed_count)

        # Where customers lie further apart, moves cost more, so the temperature must be higher.
        relative_spacing = self._spacing[district.movable_rows].mean() / self._mean_spacing
        heat_factor = max(relative_spacing, MIN_RELATIVE_SPACING) ** DISTRICTS.spacing_exponent
        first_temperature, _ = job.temperatures
        temperature = first_temperature * heat_factor
        penalties = np.full(PENALTY_COUNT, DISTRICTS.first_penalty)
        scaled_job = job._replace(temperatures=(temperature, temperature), penalties=penalties)

        # A remote customer is dearer to serve, so leaving it unassigned must cost more too.
        district_nodes = subproblem.rows  # each subproblem node's index in the district
        node_spacing = self._spacing[district.rows][district_nodes]
        unassigned_penalties = job.unassigned_penalty.base * self._chains.scale + node_spacing
        schedule, penalty_state = kernel_settings(
            self._chains, scaled_job, node_count, unassigned_penalties, district_nodes
        )

        found_tours = allocate_found_tours(width=max(tour_widths(node_count)))
        chain = empty_chain(subproblem, fleet_size, job.seed)
        problem = host_problem(district.numeric)
        start = district.tour
        anneal(problem, subproblem, chain, start, schedule, self._ruin, penalty_state, found_tours)

        # This chain is a short piece of one long annealing run, which must keep its uphill moves.
        # So the run continues from the last feasible tour, and not from the best.
        has_feasible_tour = found_tours[BEST_ROW].any()  # all zeros if there was none
        return found_tours[LAST_FEASIBLE_ROW] if has_feasible_tour else start


def _count_routes(tour: np.ndarray) -> int:
    """Return the number of routes in a giant tour that has a zero before each, and no padding."""
    return int(np.count_nonzero(tour == 0))
