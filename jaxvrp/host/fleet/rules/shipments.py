"""Shipments: a pickup and then its delivery, on one trip. `pairs` prices their insertion."""

import numpy as np

from jaxvrp.host.compiler import inline, only_with
from jaxvrp.host.fleet.network import EXACT, Network
from jaxvrp.host.fleet.state import RichChain, Route


def accuracy(network: Network) -> np.ndarray:
    """Return EXACT for every type: a route's shipments do not blur the cost of an ordinary stop."""
    return np.full(len(network.types), EXACT)


@inline
def opened_by(network: Network, site: int) -> int:
    """Return 1 for the pickup of a shipment, -1 for its delivery, and 0 for any other site."""
    is_paired = network.sites[site].partner > 0
    return is_paired * (2 * (network.sites[site].lead == site) - 1)


@only_with("has_shipments")
def evaluate(network: Network, chain: RichChain, route: Route) -> None:
    """Count as misplaced each shipment that a trip ends with, or delivers without having it.

    Plans from users have passed the checker, and no move turns a shipment round or swaps the ends
    of two. So counting is enough.
    """
    on_board = 0
    for entry in range(route.first + 1, route.first + route.length + 1):
        site = chain.stops[entry]
        on_board += opened_by(network, site)
        if site > network.customers or on_board < 0:
            route.misplaced += abs(on_board)
            on_board = 0
    route.misplaced += on_board
