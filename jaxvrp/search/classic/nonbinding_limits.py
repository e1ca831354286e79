"""Recognising an instance whose only fleet rules are limits that no route can reach.

Fleet rules are all constraints and costs beyond those of the classic VRPTW. An instance whose
rules can never bind is in effect classic, and can use the faster search.
"""

import numpy as np

from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import LIMITS

# The limits of a vehicle that the search ignores if it can prove that they never bind.
DROPPABLE_LIMITS = "max_day", "max_driving", "max_distance", "max_stops"
LOAD_MARGIN = 1e-6  # for rounding errors in a load, both relative and absolute


def is_classic_in_effect(instance: Instance) -> bool:
    """Return whether the search for the classic VRPTW can solve this instance."""
    is_classic = instance.plain
    if is_classic:
        return True
    rules = set(instance.model.rich_rules(instance.depots))
    droppable_rules = {LIMITS[name].rule for name in DROPPABLE_LIMITS}
    if not rules <= droppable_rules:
        return False
    # Several vehicle types or depots would be a further rule. So there is one type, and the depot
    # is the instance's first location.
    (vehicle,) = instance.model.fleet
    bounds = _route_bounds(instance)
    return all(vehicle.limit(name) >= bounds[name] for name in DROPPABLE_LIMITS)


def _route_bounds(instance: Instance) -> dict[str, float]:
    """Return, by the name of each limit, an upper bound on the total that it limits.

    The bounds hold for every route that respects the capacity and the time windows.
    """
    # A route has the most stops if it takes the smallest demands.
    lightest_loads = np.sort(instance.demand[1:]).cumsum()
    capacity = instance.capacity * (1 + LOAD_MARGIN) + LOAD_MARGIN
    max_stops = int(np.searchsorted(lightest_loads, capacity, "right"))
    distance = _bound_route_length(instance.distance, max_stops)
    if instance.pace:  # travel time is this multiple of distance
        driving = distance * instance.pace
    else:
        driving = _bound_route_length(instance.duration, max_stops)
    opening = instance.ready[0]
    # Once every window is open, a vehicle never waits.
    latest_return = instance.ready.max() + driving + instance.service.sum()
    route_duration = min(instance.due[0], latest_return) - opening
    return {
        "max_day": route_duration,
        "max_driving": min(driving, route_duration),
        "max_distance": distance,
        "max_stops": max_stops,
    }


def _bound_route_length(matrix: np.ndarray, stop_count: int) -> float:
    """Return an upper bound on the sum of the arcs of a route with so many stops.

    At worst, the route leaves the depot and each of its stops by the longest arc from there.
    """
    longest_arc_from = np.array([arcs.max(where=arcs < np.inf, initial=0) for arcs in matrix])
    longest_first = np.sort(longest_arc_from[1:])[::-1]
    return float(longest_arc_from[0] + longest_first[:stop_count].sum())
