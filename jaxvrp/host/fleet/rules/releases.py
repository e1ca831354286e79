"""Release times: a trip's loading begins only once the goods of all its stops are released.

A trip is the part of a route between two depots. Leg i of a route leads from its stop i to its stop
i + 1. A block is WIDTH consecutive legs, which are computed at once as vectors.
"""

import numpy as np

from jaxvrp.host.compiler import inline, only_with
from jaxvrp.host.fleet.network import EXACT, LOWER_BOUND, Network
from jaxvrp.host.fleet.state import Leg, RichChain, Route
from jaxvrp.host.vectors import Vector


def accuracy(network: Network) -> np.ndarray:
    """Return for each vehicle type how accurately this rule prices an insertion.

    The price is only a lower bound where release times meet breaks, several time windows, or route
    durations that have a limit or a cost.
    """
    has_breaks = network.types["phase_count_all_breaks"] > 1  # breaks cut a route into phases
    is_inexact = has_breaks | bool(network.has_several_windows or network.has_durations)
    return np.where(is_inexact & bool(network.has_releases), LOWER_BOUND, EXACT)


@only_with("has_releases")
def evaluate(network: Network, chain: RichChain, route: Route) -> None:
    """Delay the loading at each of a route's depots until its trip is released.

    Also fill two fields of each leg, for `departure_after`. `trip_time` runs from the start of
    loading to the departure from the leg's stop, without waiting. `latest_loading` is the latest
    start of loading that keeps the trip on time up to that stop.
    """
    # This is the leg that starts the current trip, at the start depot or at a reload.
    depot_leg = chain.legs[route.first_entry]
    trip_time = 0.0
    latest_loading = np.inf
    for entry in range(route.first_entry, route.first_entry + route.leg_count):
        leg = chain.legs[entry]
        site = chain.stops[entry]
        if site > network.customers:  # depots are numbered after the customers
            depot_leg = leg
            trip_time = 0.0
            latest_loading = np.inf
        depot_leg.ready = max(depot_leg.ready, network.sites[site].release)
        latest_loading = min(latest_loading, leg.due - trip_time)
        trip_time += leg.service
        leg.trip_time = trip_time
        leg.latest_loading = latest_loading
        trip_time += leg.drive


@inline
def departure_after(release: float, legs: Leg) -> tuple[Vector, Vector]:
    """Return the departures and time warps of a block of legs, if their trip waited for `release`.

    A departure is a lower bound for the leg's stop. A time warp is the time by which the trip would
    miss its windows up to that stop.
    """
    departure = min(release, legs.latest_loading) + legs.trip_time
    warp = max(release - legs.latest_loading, 0.0)
    return departure, warp
