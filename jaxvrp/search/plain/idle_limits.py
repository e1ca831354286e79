"""Recognising an instance that is the classic VRPTW but for limits that no route can reach."""

import numpy as np

from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import LIMITS

DROPPABLE = "max_day", "max_driving", "max_distance", "max_stops"


def is_classic_in_effect(instance: Instance) -> bool:
    """Return whether the search for the classic VRPTW can solve this instance."""
    if instance.plain:
        return True
    rules = set(instance.model.beyond_plain(instance.depots))
    if not rules <= {LIMITS[name].rule for name in DROPPABLE}:
        return False
    (vehicle,) = instance.model.fleet
    bounds = _route_bounds(instance)
    return all(vehicle.limit(name) >= bounds[name] for name in DROPPABLE)


def _route_bounds(instance: Instance) -> dict[str, float]:
    """Return for each limit a value that no route within the capacity and the windows exceeds."""
    lightest_first = np.sort(instance.demand[1:]).cumsum()
    stops = int(np.searchsorted(lightest_first, instance.capacity * (1 + 1e-6) + 1e-6, "right"))
    distance = _longest_path(instance.distance, stops)
    pace = instance.pace
    driving = distance * pace if pace else _longest_path(instance.duration, stops)
    opening = instance.ready[0]
    latest_return = instance.ready.max() + driving + instance.service.sum()
    day = min(instance.due[0], latest_return) - opening
    return {
        "max_day": day,
        "max_driving": min(driving, day),
        "max_distance": distance,
        "max_stops": stops,
    }


def _longest_path(matrix: np.ndarray, stops: int) -> float:
    """Return an upper bound on the sum of the arcs of a route with so many stops."""
    longest_arcs = np.array([row.max(where=row < np.inf, initial=0) for row in matrix])
    return float(longest_arcs[0] + np.sort(longest_arcs[1:])[::-1][:stops].sum())
