"""Assigning vehicle types to routes at the least cost."""

import numpy as np


def cheapest_vehicle_types(costs: np.ndarray, vehicle_counts: np.ndarray) -> list[int]:
    """Return a vehicle type for each route, at the least total cost that the fleet allows.

    If there are fewer vehicles than routes, some types are assigned too often.

    Args:
        costs: The finite cost of each route with each type, as [routes, types].
        vehicle_counts: The number of vehicles of each type.

    >>> cheapest_vehicle_types(np.array([[1, 5], [1, 2]]), np.array([1, 1]))
    [0, 1]
    """
    # Each route takes its cheapest type. If that needs more vehicles than there are, the routes
    # are matched to single vehicles instead. A route that gets none keeps its cheapest type.
    vehicle_types = costs.argmin(axis=1)
    needed_counts = np.bincount(vehicle_types, minlength=len(vehicle_counts))
    if (needed_counts > vehicle_counts).any():
        from scipy.optimize import linear_sum_assignment  # slow to load

        usable_counts = np.minimum(vehicle_counts, len(costs))  # at most one vehicle per route
        type_of_vehicle = np.repeat(np.arange(len(vehicle_counts)), usable_counts)
        routes, vehicles = linear_sum_assignment(costs[:, type_of_vehicle])
        vehicle_types[routes] = type_of_vehicle[vehicles]
    return vehicle_types.tolist()


def replace_infinite_costs(costs: np.ndarray) -> np.ndarray:
    """Return `costs` with inf replaced by a number that exceeds any assignment of finite costs."""
    is_finite = np.isfinite(costs)
    max_finite_total = costs.max(axis=1, where=is_finite, initial=0).sum()
    # Adding 1 alone would be lost to rounding if the total is huge. Doubling alone would fail at 0.
    return np.where(is_finite, costs, 2 * max_finite_total + 1)
