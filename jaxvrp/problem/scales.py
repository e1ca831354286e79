"""The typical magnitudes of an instance, which make the search independent of its units."""

from typing import NamedTuple

import numpy as np

from jaxvrp.problem.numeric import NumericInstance

# The least, the initial and the greatest weight of a penalty, as multiples of `Scales.natural`.
SOFTEST = 1e-2
FIRST_PENALTY = 3.0
STIFFEST = 1e4
# Each penalty is adapted so that this share of an annealing chain's steps keep its constraint.
FEASIBLE_SHARE = 0.3

NEIGHBOURS_SAMPLED = 5
OUTLIER_FACTOR = 20  # times the median


class Scales(NamedTuple):
    """The magnitudes from which temperatures and penalties are derived."""

    distance: float  # the typical distance from a customer to a near neighbour
    natural: np.ndarray  # [2] the distance that equals one unit of lateness, and one of excess load


def scales(numeric: NumericInstance) -> Scales:
    """Return the typical magnitudes of an instance."""
    customers = np.arange(1, numeric.customers + 1)
    arcs_to_neighbours = customers[:, None], numeric.nearest[1:]
    distance = typical_arc_value(numeric.distance[arcs_to_neighbours], numeric.distance[0])
    travel_time = typical_arc_value(numeric.duration[arcs_to_neighbours], numeric.service)
    demand = numeric.demand[1:].mean() or 1
    return Scales(distance, natural=distance / np.array([travel_time, demand]))


def typical_arc_value(to_neighbours: np.ndarray, fallback: np.ndarray) -> float:
    """Return the mean value to the five nearest neighbours, without zeros and outliers.

    `to_neighbours` is [customers, neighbours], nearest first. If those five values are all zero,
    the mean is over all neighbours, then over `fallback`. If those are zero too, it is 1.
    """
    for values in to_neighbours[:, :NEIGHBOURS_SAMPLED], to_neighbours, fallback:
        positive = values[values > 0]
        if positive.size:
            is_ordinary = positive <= OUTLIER_FACTOR * np.median(positive)
            return float(positive[is_ordinary].mean())
    return 1.0
