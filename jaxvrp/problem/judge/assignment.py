"""Which kind of vehicle drives which route."""

import numpy as np


def cheapest_kinds(costs: np.ndarray, counts: np.ndarray) -> list[int]:
    """For each row of [routes, kinds], a kind, at the least cost in all that the counts allow.

    Costs are finite. If there are too few vehicles, some kinds are given out too often.

    >>> cheapest_kinds(np.array([[1, 5], [1, 2]]), np.array([1, 1]))
    [0, 1]
    """
    kinds = costs.argmin(axis=1)
    if (np.bincount(kinds, minlength=len(counts)) > counts).any():
        from scipy.optimize import linear_sum_assignment  # slow to load

        vehicles = np.repeat(np.arange(len(counts)), np.minimum(counts, len(costs)))
        routes, chosen = linear_sum_assignment(costs[:, vehicles])
        kinds[routes] = vehicles[chosen]
    return kinds.tolist()


def dearer_than_all(costs: np.ndarray) -> np.ndarray:
    """With inf replaced by more than any plan of finite costs."""
    finite = np.isfinite(costs)
    return np.where(finite, costs, 2 * costs.max(axis=1, where=finite, initial=0).sum() + 1)
