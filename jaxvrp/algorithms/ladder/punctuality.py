"""`ladder` for the front of expected late stops against cost.

Each annealing chain has a *caution*, which the base class calls its `target`: the number of
standard deviations by which its arrivals stay ahead of their deadlines. The JAX device scores the
resulting routes on simulated days. Late stops add up over routes, so set partitioning can pick the
best routes from a *pool* of recent routes, for any price of a late stop.

The search begins with the *walk*, in which each of a few *walkers* anneals one plan slowly. After
the walk, short chains *polish* the plans of the front. A *spread* is a standard deviation.
"""

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.pool import join_tours
from jaxvrp.algorithms.ladder.recombination import RecombinationResult
from jaxvrp.algorithms.ladder.state import PunctualityState, empty_pool
from jaxvrp.algorithms.ladder.trade_off_search import (
    FinishedGeneration,
    TradeOffSearch,
    blend_penalties,
)
from jaxvrp.algorithms.ladder.tuning import PUNCTUALITY
from jaxvrp.host.fleet.variants import with_longer_drives, with_margins
from jaxvrp.problem.tours import as_routes, as_tours, served_by
from jaxvrp.problem.trade_offs import ArchivedPlan
from jaxvrp.search.backend import TourRoutes, concatenate_routes
from jaxvrp.search.fleet.backend import RichBackend
from jaxvrp.search.fleet.punctuality import CachedSimulator


class PunctualitySearch(TradeOffSearch[PunctualityState]):
    """The search for the cheapest plan at each price of a late stop."""

    tuning = PUNCTUALITY

    @property
    def walker_count(self) -> int:
        return len(PUNCTUALITY.walker_cautions)

    def _first_state(
        self, tours: np.ndarray, penalties: np.ndarray, is_exact: bool
    ) -> PunctualityState:
        return PunctualityState(tours, penalties, empty_pool(), np.array(is_exact))

    def _walk_targets(self, state: PunctualityState) -> list[float]:
        if not self._archive.front:  # arrival times can be simulated only for a feasible plan
            return [0.0] * self.walker_count
        return list(PUNCTUALITY.walker_cautions)

    def _polish_targets(self, rng: Generator) -> list[float]:
        cautions = rng.uniform(0, PUNCTUALITY.max_caution, PUNCTUALITY.polishing_chains)
        cautions[: PUNCTUALITY.chains_without_caution] = 0
        return cautions.tolist()

    def _best_plan_for(self, target: float) -> ArchivedPlan:
        """Return the cheapest plan of the front, with late stops at the price for this caution."""
        price = self._late_stop_price(target)
        return min(self._archive.front, key=lambda plan: plan.cost + price * plan.late_stops)

    def _backend_for(self, rng: Generator, target: float) -> RichBackend:
        """Return the back end of a cautious chain, with longer drives and earlier deadlines.

        The caution is divided at random between those two.
        """
        caution = target
        if not caution:
            return self._backend
        spreads = self._arrival_spreads(self._best_plan_for(caution))
        drive_share = PUNCTUALITY.drive_share * rng.uniform(0, 2)  # the factor's mean is 1
        relative_drive_spread = self._simulator.drift
        drive_factor = 1 + drive_share * caution * relative_drive_spread
        margins = (1 - drive_share) * caution * spreads
        network = with_longer_drives(self._backend.network, drive_factor)
        return self._backend.with_network(with_margins(network, margins))

    def _similar_walker(self, chain: int, target: float) -> int:
        """Return the walker whose caution is closest to the target."""
        differences = np.subtract(PUNCTUALITY.walker_cautions, target)
        return int(np.abs(differences).argmin())

    def _recombine_routes(
        self, rng: Generator, pool: np.ndarray, is_walking: bool
    ) -> RecombinationResult:
        """Look for a better plan at one random price of lateness, once the walk is over."""
        if is_walking or not self._recombines:
            return RecombinationResult(pool, plans=[])
        # The negative draws give the cheapest plan, with no caution at all, a share of the tries.
        caution = max(rng.uniform(PUNCTUALITY.min_caution_draw, PUNCTUALITY.max_caution), 0)
        backend = self._backend.with_late_price(self._late_stop_price(caution))
        front_tours = [plan.tour for plan in self._archive.front]
        routes = join_tours(*front_tours, pool)
        plans = self._improve_from_routes(rng, backend, self._best_plan_for(caution), routes)
        return RecombinationResult(pool, plans)

    def _admit(self, plans: list[TourRoutes]) -> np.ndarray:
        # Simulate all the routes in one batch, so that the archive finds their scores cached.
        self._backend.late_stops([route for plan in plans for route in plan])
        return super()._admit(plans)

    def _next_state(
        self, state: PunctualityState, generation: FinishedGeneration
    ) -> PunctualityState:
        results = generation.results
        if not generation.is_walking:
            samples = [result.samples for result in results]
            pool = join_tours(generation.new_tours, *samples, generation.old_pool)
            return state._replace(pool=_prune_pool(pool))

        # Each walker goes on from its chain's last plan, or from its old plan if there is none.
        last_plans = [
            result.last or as_routes(tour)
            for result, tour in zip(results, state.tours, strict=True)
        ]
        return state._replace(
            tours=as_tours(last_plans, self._engine.customers),
            penalties=blend_penalties(state.penalties, results),
            pool=_prune_pool(join_tours(generation.new_tours, generation.old_pool)),
        )

    def _late_stop_price(self, caution: float) -> float:
        """Return the price of one late stop that corresponds to a degree of caution."""
        cheapest_plan = self._archive.front[-1]
        cost_per_stop = cheapest_plan.cost / self._engine.customers
        return float(np.interp(caution, *PUNCTUALITY.prices)) * cost_per_stop

    def _arrival_spreads(self, plan: ArchivedPlan) -> np.ndarray:
        """Estimate the standard deviation of the arrival at each customer, in plans like this one.

        The estimate lies between the customer's value in this plan and the plan's mean.
        """
        routes = as_routes(plan.tour)
        scores = self._simulator.lateness_of(routes, plan.vehicle_types)
        simulated_spreads = np.concatenate([score.spreads for score in scores])
        mean_spread = simulated_spreads.mean()
        served = [stop for route in routes for stop in served_by(route)]
        spreads = np.full(self._engine.customers + 1, mean_spread)
        spreads[served] += PUNCTUALITY.stop_spread_weight * (simulated_spreads - mean_spread)
        spreads[0] = 0  # the depot
        return spreads

    @property
    def _simulator(self) -> CachedSimulator:
        assert self._backend.punctuality
        return self._backend.punctuality


def _prune_pool(pool: np.ndarray) -> np.ndarray:
    """Return the pool without repeated routes, and without the oldest if it is too large.

    Routes that visit the same customers in another order stay: a dearer order may be more punctual.
    """
    # The newest routes come first in the pool.
    distinct_routes = dict.fromkeys(map(tuple, as_routes(pool)))
    stops, sizes = concatenate_routes([list(route) for route in distinct_routes])
    has_room = np.cumsum(sizes) <= PUNCTUALITY.max_pool_stops
    return stops[: sizes[has_room].sum()]
