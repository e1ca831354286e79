"""Drawing the weighted subproblems with which `ladder` fills a front of chosen objectives.

A subproblem has a random weight on each objective. The makespan and the balance are charged only
above a limit, and the fleet size may have a limit too. The limits are drawn close to a random plan
of the front, the *anchor*, so that effort goes where the front has its plans. An *extreme*
subproblem cares for little but one objective, and so widens the front.

The search starts from the plan of the front that suits the subproblem best. So subproblems with
similar weights pass their plans on to each other.

An array of values, weights, limits or prices has an entry for each built-in objective, whether or
not it was chosen.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.tuning import WEIGHTED
from jaxvrp.host.objectives.problem import BALANCE, DELAY, DISTANCE, MAKESPAN, VEHICLES, WAITING
from jaxvrp.host.objectives.routes import Prices
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import BUILT_IN_OBJECTIVES
from jaxvrp.problem.numeric import NumericInstance
from jaxvrp.problem.scales import scales
from jaxvrp.search.objectives.archive import ObjectiveArchive

SUMS_OVER_ROUTES = [DISTANCE, WAITING, DELAY]
CHARGED_ABOVE_A_LIMIT = [MAKESPAN, BALANCE]


class WeightedSubproblem(NamedTuple):
    """What one annealing chain minimises, and where it starts."""

    prices: Prices
    fleet_size: int  # the most routes that the chain may use
    tour: np.ndarray
    typical_cost: float  # the cost of a typical small change, which is the unit of temperature
    is_extreme: bool


class SubproblemSampler:
    """Draws subproblems for one instance.

    Attributes:
        columns: The index of each chosen objective among the built-in ones.
    """

    def __init__(self, instance: Instance, numeric: NumericInstance) -> None:
        names = instance.model.objectives or ()
        self.columns = np.array([BUILT_IN_OBJECTIVES.index(name) for name in names])
        self._fleet_limit = instance.fleet_limit
        self._typical_changes = _typical_changes(numeric, time_unit=instance.pace or 1)
        self._ideal_makespan = _longest_single_trip(instance)

    def draw(self, rng: Generator, archive: ObjectiveArchive) -> WeightedSubproblem:
        """Return a random subproblem near the front, which must have a plan that fits the fleet."""
        values = archive.values
        ranges = np.maximum(np.ptp(values, axis=0), self._typical_changes)
        weights = self._draw_weights(rng)
        limits = self._draw_limits(rng, values, ranges)
        is_extreme = rng.random() < WEIGHTED.extreme_share
        if is_extreme:
            column = rng.choice(self.columns)
            weights *= WEIGHTED.extreme_weight_factor
            weights[column] = 1
            limits[VEHICLES] = np.inf
            limits[column] = self._extreme_limit(rng, column, best=values[:, column].min())
        prices = weights / ranges

        start = _best_plan(values, prices, limits)
        mean_length = values[start, DISTANCE] / values[start, VEHICLES]
        band_width = max(limits[BALANCE], self._typical_changes[BALANCE])
        band_centre = mean_length + WEIGHTED.band_spread * band_width * rng.standard_normal()
        route_prices = Prices(
            vehicle=prices[VEHICLES],
            distance=prices[DISTANCE],
            waiting=prices[WAITING],
            delay=prices[DELAY],
            late_return=prices[MAKESPAN],
            latest_return=limits[MAKESPAN],
            imbalance=prices[BALANCE],
            min_length=band_centre - limits[BALANCE] / 2,
            max_length=band_centre + limits[BALANCE] / 2,
        )
        change_costs = prices * self._typical_changes
        typical_cost = change_costs[SUMS_OVER_ROUTES].sum()
        typical_cost += WEIGHTED.limit_heat * change_costs[CHARGED_ABOVE_A_LIMIT].sum()
        # Every step looks at each route, so a chain gets no more of them than it is likely to use.
        roomy_fleet = WEIGHTED.fleet_growth * values[start, VEHICLES] + WEIGHTED.spare_vehicles
        fleet_size = int(min(limits[VEHICLES], roomy_fleet, self._fleet_limit))
        tour = archive.entries[start].tour
        return WeightedSubproblem(route_prices, fleet_size, tour, typical_cost, is_extreme)

    def _draw_weights(self, rng: Generator) -> np.ndarray:
        concentrations = np.full(len(self.columns), WEIGHTED.weight_concentration)
        weights = np.zeros(len(BUILT_IN_OBJECTIVES))
        weights[self.columns] = rng.dirichlet(concentrations) + WEIGHTED.min_weight
        return weights

    def _draw_limits(self, rng: Generator, values: np.ndarray, ranges: np.ndarray) -> np.ndarray:
        """Return limits near an anchor. Some plan of the front meets the limit on the fleet."""
        anchor = values[rng.integers(len(values))]
        limits = anchor + WEIGHTED.limit_spread * ranges * rng.standard_normal(len(ranges))
        limits[BALANCE] = max(limits[BALANCE], 0)
        limits[VEHICLES] = max(round(limits[VEHICLES]), values[:, VEHICLES].min())
        if VEHICLES not in self.columns or rng.random() >= WEIGHTED.fleet_limit_share:
            limits[VEHICLES] = np.inf
        return limits

    def _extreme_limit(self, rng: Generator, column: int, best: float) -> float:
        """Return the limit for a subproblem that tries to beat the best value of one objective."""
        if column == VEHICLES:
            return best  # a chain must start from a plan that has no more
        ideal = min(self._ideal_makespan, best) if column == MAKESPAN else 0.0
        share_of_the_way = min(rng.uniform(0, WEIGHTED.extreme_reach), 1)
        return best - share_of_the_way * (best - ideal)


def _best_plan(values: np.ndarray, prices: np.ndarray, limits: np.ndarray) -> int:
    """Return the row of the cheapest plan at these prices, within the limit on the fleet."""
    charged = values.copy()
    excess = values[:, CHARGED_ABOVE_A_LIMIT] - limits[CHARGED_ABOVE_A_LIMIT]
    charged[:, CHARGED_ABOVE_A_LIMIT] = np.maximum(excess, 0)
    costs = np.where(values[:, VEHICLES] <= limits[VEHICLES], charged @ prices, np.inf)
    return int(costs.argmin())


def _typical_changes(numeric: NumericInstance, time_unit: float) -> np.ndarray:
    """Return how much a small move changes each objective. `numeric` counts time in `time_unit`."""
    distance, (distance_per_time, _) = scales(numeric)
    drive_and_service = distance / distance_per_time + numeric.service[1:].mean()
    changes = np.full(len(BUILT_IN_OBJECTIVES), drive_and_service * time_unit)
    changes[VEHICLES] = 1
    changes[[DISTANCE, BALANCE]] = distance
    return changes


def _longest_single_trip(instance: Instance) -> float:
    """Return the makespan if each customer had a vehicle of its own, ignoring forbidden arcs."""
    customers = np.array(instance.customer_rows)
    arrivals = instance.service[0] + instance.durations((0, customers))
    starts = np.maximum(arrivals, instance.ready[customers] - instance.ready[0])
    returns = starts + instance.service[customers] + instance.durations((customers, 0))
    return float(returns.max(where=np.isfinite(returns), initial=0))
