"""What a kind of vehicle costs, and its limits on a route's totals."""

from typing import Any

from jaxvrp.host.compiler import inline
from jaxvrp.host.fleet.network import Network

CLOSED_DRIVES = 10  # a forbidden arc is as bad as being this many short drives late


@inline
def cost_of(kind: Any, distance: float, driving: float, day: float) -> float:
    by_time = kind.driving_cost * driving + kind.working_cost * day
    return kind.fixed_cost + kind.distance_cost * distance + by_time


@inline
def overtime_of(
    network: Network, kind: Any, distance: float, driving: float, day: float, closed: int
) -> float:
    too_long = max(day - kind.max_day, 0.0) + max(driving - kind.max_driving, 0.0)
    too_far = max(distance - kind.max_distance, 0.0) * network.time_per_distance
    return too_long + too_far + closed * CLOSED_DRIVES * network.short_drive


@inline
def misfits_of(kind: Any, size: int, unskilled: int) -> float:
    """Each stop too many, and each that the kind may not serve, is one customer's overload."""
    return unskilled + max(size - kind.max_stops, 0.0)
