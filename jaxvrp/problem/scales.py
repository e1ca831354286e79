"""An instance's own yardsticks, with which a search behaves alike whatever the units."""

from typing import NamedTuple

import numpy as np

from jaxvrp.problem.numeric import Numeric

SOFTEST, FIRST_PENALTY, STIFFEST = 1e-2, 3.0, 1e4  # times a natural penalty
FEASIBLE_SHARE = 0.3  # of a chain's steps, which each penalty is steered to


class Scales(NamedTuple):
    distance: float  # to a near customer; temperatures and prices are multiples of it
    natural: np.ndarray  # [2] the distance that one unit of lateness is worth, and one of load


def scales(numeric: Numeric) -> Scales:
    near = np.arange(1, numeric.customers + 1)[:, None], numeric.nearest[1:]
    distance = typical(numeric.distance[near], numeric.distance[0])
    short_drive = typical(numeric.duration[near], numeric.service)
    return Scales(distance, distance / np.array([short_drive, numeric.demand[1:].mean() or 1]))


def typical(near: np.ndarray, otherwise: np.ndarray) -> float:
    """The mean over the five nearest neighbours, leaving out zeros and far-out values."""
    for values in near[:, :5], near, otherwise:
        if (positive := values[values > 0]).size:
            return float(positive[positive <= 20 * np.median(positive)].mean())
    return 1.0
