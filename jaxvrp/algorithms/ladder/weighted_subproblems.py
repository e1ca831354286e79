"""Drawing the weighted subproblems with which `ladder` fills a front of chosen objectives.

A subproblem has random weights on the objectives that are sums over routes. The others become
limits: a fleet size, a latest return, and a band for the length of a route. The limits are drawn
close to a random plan of the front, the *anchor*, so that effort goes where the front has its
plans. The search starts from the plan of the front that suits the subproblem best. So subproblems
with similar weights pass their plans on to each other.

An array of *values* or *prices* has an entry for each built-in objective, whether chosen or not.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.tuning import WEIGHTED
from jaxvrp.host.objectives.problem import BALANCE, DELAY, DISTANCE, MAKESPAN, VEHICLES, WAITING
from jaxvrp.host.objectives.routes import Prices
from jaxvrp.problem.numeric import NumericInstance
from jaxvrp.problem.scales import scales
from jaxvrp.search.objectives.archive import ObjectiveArchive


class WeightedSubproblem(NamedTuple):
    """What one annealing chain minimises, and where it starts."""

    prices: Prices
    fleet_size: int  # the most routes that the chain may use
    tour: np.ndarray
    typical_cost: float  # the cost of a typical small change, which is the unit of temperature


def typical_changes(numeric: NumericInstance, time_unit: float) -> np.ndarray:
    """Return for each built-in objective how much a small move changes it, in the instance's units.

    `time_unit` is the unit of `numeric`'s times.
    """
    distance, (distance_per_time, _) = scales(numeric)
    time = (distance / distance_per_time + numeric.service[1:].mean()) * time_unit
    changes = np.full(BALANCE + 1, time)
    changes[VEHICLES] = 1
    changes[[DISTANCE, BALANCE]] = distance
    return changes


def draw_subproblem(
    rng: Generator,
    archive: ObjectiveArchive,
    columns: np.ndarray,
    changes: np.ndarray,
    fleet_limit: int,
) -> WeightedSubproblem:
    """Return a random subproblem near the front, which must have a plan that fits the fleet.

    Args:
        rng: The random generator.
        archive: The front so far.
        columns: The index of each chosen objective among the built-in ones.
        changes: The result of `typical_changes`.
        fleet_limit: The most vehicles that a plan may use.
    """
    values = archive.values
    ranges = np.maximum(np.ptp(values, axis=0), changes)
    weights = np.zeros(len(ranges))
    weights[columns] = rng.dirichlet(np.full(len(columns), WEIGHTED.weight_concentration))
    weights[columns] += WEIGHTED.min_weight
    prices = weights / ranges

    anchor = values[rng.integers(len(values))]
    limits = anchor + WEIGHTED.limit_spread * ranges * rng.standard_normal(len(ranges))
    limits[BALANCE] = max(limits[BALANCE], 0)
    if VEHICLES in columns:
        smallest_fleet = values[:, VEHICLES].min()
        limits[VEHICLES] = max(anchor[VEHICLES] + rng.integers(-1, 2), smallest_fleet)
    else:
        limits[VEHICLES] = values[:, VEHICLES].max() + WEIGHTED.spare_vehicles

    # A plan is charged only for the part of its makespan and its balance that exceeds the limit.
    charged = values.copy()
    soft_limits = [MAKESPAN, BALANCE]
    charged[:, soft_limits] = np.maximum(values[:, soft_limits] - limits[soft_limits], 0)
    costs = np.where(values[:, VEHICLES] <= limits[VEHICLES], charged @ prices, np.inf)
    start = int(costs.argmin())

    mean_length = values[start, DISTANCE] / values[start, VEHICLES]
    band_centre = mean_length + WEIGHTED.limit_spread * ranges[BALANCE] * rng.standard_normal()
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
    change_costs = prices * changes
    sums = [DISTANCE, WAITING, DELAY]
    typical_cost = change_costs[sums].sum() or change_costs[soft_limits].sum()
    fleet_size = int(min(limits[VEHICLES], fleet_limit))
    return WeightedSubproblem(route_prices, fleet_size, archive.entries[start].tour, typical_cost)
