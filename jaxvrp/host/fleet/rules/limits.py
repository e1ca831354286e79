"""What a kind of vehicle costs, and its limits on a route's totals."""

from typing import Any, NamedTuple

from jaxvrp.host.compiler import inline
from jaxvrp.host.fleet.network import Network

CLOSED_DRIVES = 10  # a forbidden arc is as bad as being this many short drives late


class Totals(NamedTuple):
    distance: float
    driving: float
    serving: float
    day: float
    closed: int  # forbidden arcs
    surcharge: float  # for lateness, and for stops that have changed their vehicle


@inline
def cost_of(kind: Any, totals: Totals) -> float:
    by_time = kind.driving_cost * totals.driving + cost_of_day(kind, totals.day)
    by_time += kind.service_cost * totals.serving
    return kind.fixed_cost + kind.distance_cost * totals.distance + by_time + totals.surcharge


@inline
def cost_of_day(kind: Any, day: float) -> float:
    return kind.working_cost * day + kind.overtime_cost * max(day - kind.overtime_from, 0.0)


@inline
def time_warp_of(network: Network, kind: Any, totals: Totals) -> float:
    too_long = max(totals.day - kind.max_day, 0.0) + max(totals.driving - kind.max_driving, 0.0)
    too_long += too_far(network, kind, totals.distance) if kind.lengths == kind.distances else 0.0
    return too_long + totals.closed * CLOSED_DRIVES * network.short_drive


@inline
def too_far(network: Network, kind: Any, length: float) -> float:
    return max(length - kind.max_distance, 0.0) * network.time_per_distance


@inline
def excess_calls(kind: Any, route: Any, more: int) -> float:
    """Each stop or reload too many, or that the kind may not make, is one customer's overload."""
    too_many = max(route.size + more - kind.max_stops, 0.0)
    too_many += max(route.reloads - kind.max_reloads, 0.0)
    return route.incompatible + route.astray + too_many
