"""Drawing the weighted subproblems with which `ladder` fills a front of chosen objectives.

A subproblem has a random weight on each objective. The makespan and the balance are charged only
above a limit, and the fleet size may have a limit too. The limits are drawn close to a random plan
of the front, the *anchor*, so that effort goes where the front has its plans. An *extreme*
subproblem cares for little but one objective, and so widens the front.

The search starts from the plan of the front that suits the subproblem best. So subproblems with
similar weights pass their plans on to each other.

The limit on the balance becomes a *band* of that width, in which the routes' lengths should lie.

An array of values, weights, limits or unit costs has an entry for each built-in objective, whether
or not it was chosen. Only the limits on the vehicles, the makespan and the balance are used.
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
        unit_costs = weights / ranges

        start = _best_plan(values, unit_costs, limits)
        min_length, max_length = self._draw_band(rng, values[start], width=limits[BALANCE])
        prices = Prices(
            vehicle=unit_costs[VEHICLES],
            distance=unit_costs[DISTANCE],
            waiting=unit_costs[WAITING],
            delay=unit_costs[DELAY],
            overtime=unit_costs[MAKESPAN],
            return_limit=limits[MAKESPAN],
            imbalance=unit_costs[BALANCE],
            min_length=min_length,
            max_length=max_length,
        )
        # Every step looks at each route, so a chain gets no more of them than it is likely to use.
        roomy_fleet = WEIGHTED.fleet_growth * values[start, VEHICLES] + WEIGHTED.spare_vehicles
        return WeightedSubproblem(
            prices=prices,
            fleet_size=int(min(limits[VEHICLES], roomy_fleet, self._fleet_limit)),
            tour=archive.entries[start].tour,
            typical_cost=self._typical_cost(unit_costs),
            is_extreme=is_extreme,
        )

    def _draw_band(self, rng: Generator, values: np.ndarray, width: float) -> tuple[float, float]:
        """Return the ends of a band of route lengths, near the mean length in a plan's `values`."""
        mean_length = values[DISTANCE] / values[VEHICLES]
        spread = WEIGHTED.band_spread * max(width, self._typical_changes[BALANCE])
        centre = mean_length + spread * rng.standard_normal()
        return centre - width / 2, centre + width / 2

    def _typical_cost(self, unit_costs: np.ndarray) -> float:
        change_costs = unit_costs * self._typical_changes
        cost_at_limits = change_costs[CHARGED_ABOVE_A_LIMIT].sum()
        return change_costs[SUMS_OVER_ROUTES].sum() + WEIGHTED.limit_heat * cost_at_limits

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


def _best_plan(values: np.ndarray, unit_costs: np.ndarray, limits: np.ndarray) -> int:
    """Return the row of the cheapest plan at these costs, within the limit on the fleet."""
    charged = values.copy()
    excess = values[:, CHARGED_ABOVE_A_LIMIT] - limits[CHARGED_ABOVE_A_LIMIT]
    charged[:, CHARGED_ABOVE_A_LIMIT] = np.maximum(excess, 0)
    costs = np.where(values[:, VEHICLES] <= limits[VEHICLES], charged @ unit_costs, np.inf)
    return int(costs.argmin())


def _typical_changes(numeric: NumericInstance, time_unit: float) -> np.ndarray:
    """Return how much a small move changes each objective. `numeric` counts time in `time_unit`."""
    distance, base_penalties = scales(numeric)
    distance_per_time = base_penalties[0]  # the penalty for lateness is the typical speed
    drive_and_service = distance / distance_per_time + numeric.service[1:].mean()
    changes = np.full(len(BUILT_IN_OBJECTIVES), drive_and_service * time_unit)
    changes[VEHICLES] = 1
    changes[[DISTANCE, BALANCE]] = distance
    return changes


def _longest_single_trip(instance: Instance) -> float:
    """Return the makespan if each customer had a vehicle of its own, if its arcs allow that."""
    customers = np.array(instance.customer_rows)
    arrivals = instance.service[0] + instance.durations((0, customers))
    starts = np.maximum(arrivals, instance.ready[customers] - instance.ready[0])
    returns = starts + instance.service[customers] + instance.durations((customers, 0))
    return float(returns.max(where=np.isfinite(returns), initial=0))
