"""The typical magnitudes of an instance, which make the search independent of its units."""

from typing import NamedTuple

import numpy as np

from jaxvrp.problem.numeric import NumericInstance

# The search penalises lateness and excess load. These are the least, the initial and the greatest
# weight of each penalty, as multiples of `Scales.base_penalties`.
MIN_PENALTY_WEIGHT = 1e-2
INITIAL_PENALTY_WEIGHT = 3.0
MAX_PENALTY_WEIGHT = 1e4
# Each weight is adapted until its constraint holds in this share of an annealing chain's steps.
FEASIBLE_SHARE = 0.3

NEIGHBOURS_SAMPLED = 5  # a typical arc is averaged over this many neighbours of each customer
OUTLIER_FACTOR = 20  # that average ignores arcs above this many times the median


class Scales(NamedTuple):
    """The magnitudes from which temperatures and penalties are derived.

    Attributes:
        distance: The typical distance from a customer to a near neighbour.
        base_penalties: The cost of one unit of lateness and of one unit of excess load, as [2].
            Being late by a typical drive, or overloaded by a mean demand, then costs `distance`.
    """

    distance: float
    base_penalties: np.ndarray


def scales(numeric: NumericInstance) -> Scales:
    """Return the typical magnitudes of an instance."""
    customers = np.arange(1, numeric.customers + 1)  # location 0 is the depot
    arcs_to_neighbours = customers[:, None], numeric.nearest[1:]
    from_depot = numeric.distance[0]
    distance = typical_arc_value(numeric.distance[arcs_to_neighbours], fallback=from_depot)
    travel_time = typical_arc_value(numeric.duration[arcs_to_neighbours], fallback=numeric.service)
    mean_demand = numeric.demand[1:].mean() or 1  # without demands, any positive value will do
    return Scales(distance, distance / np.array([travel_time, mean_demand]))


def typical_arc_value(to_neighbours: np.ndarray, fallback: np.ndarray) -> float:
    """Return the mean value of the arcs to the nearest few neighbours, without zeros and outliers.

    `to_neighbours` has a distance or a time for each [customer, neighbour], nearest first. If the
    nearest few values are all zero, all neighbours are used. If those are all zero, `fallback` is
    used. If that is all zero too, the result is 1.
    """
    for values in to_neighbours[:, :NEIGHBOURS_SAMPLED], to_neighbours, fallback:
        positive = values[values > 0]
        if positive.size:
            is_ordinary = positive <= OUTLIER_FACTOR * np.median(positive)
            return float(positive[is_ordinary].mean())
    return 1.0
