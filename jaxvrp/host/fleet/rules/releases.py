"""Release times: a trip's loading begins once all its stops are released."""

import numpy as np

from jaxvrp.host.compiler import inline, only_with
from jaxvrp.host.fleet.network import EXACT, LOWER_BOUND, Network
from jaxvrp.host.fleet.state import Leg, RichChain, Route
from jaxvrp.host.vectors import Vector


def accuracy(network: Network) -> np.ndarray:
    """Return LOWER_BOUND where a trip's delay meets breaks, several windows, or its duration."""
    has_breaks = network.types["full_phase_count"] > 1
    is_rough = has_breaks | bool(network.has_several_windows or network.has_durations)
    return np.where(is_rough & bool(network.has_releases), LOWER_BOUND, EXACT)


@only_with("has_releases")
def evaluate(network: Network, chain: RichChain, route: Route) -> None:
    """Delay the loading at each of a route's depots until its trip is released."""
    depot = chain.legs[route.first]
    trip_time = 0.0
    load_by = np.inf
    for entry in range(route.first, route.first + route.legs):
        leg = chain.legs[entry]
        site = chain.stops[entry]
        if site > network.customers:
            depot = leg
            trip_time = 0.0
            load_by = np.inf
        depot.ready = max(depot.ready, network.sites[site].release)
        load_by = min(load_by, leg.due - trip_time)
        trip_time += leg.service
        leg.trip_time = trip_time
        leg.load_by = load_by
        trip_time += leg.drive


@inline
def departure_after(release: float, legs: Leg) -> tuple[Vector, Vector]:
    """Return the earliest departure on each leg if its trip waits for a release, and the warp."""
    return min(release, legs.load_by) + legs.trip_time, max(release - legs.load_by, 0.0)
