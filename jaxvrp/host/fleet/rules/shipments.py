"""Shipments: a pickup and then its delivery, on one trip.

A shipment is open while it is on board. A site's partner is the other end of its shipment, and its
lead is the pickup. A trip is the part of a route between two depots. `fleet.shipment_insertion`
prices the insertion of a shipment.
"""

import numpy as np

from jaxvrp.host.compiler import inline, only_with
from jaxvrp.host.fleet.network import EXACT, Network
from jaxvrp.host.fleet.state import RichChain, Route


def accuracy(network: Network) -> np.ndarray:
    """Return EXACT for every type: shipments leave the insertion costs of other stops exact."""
    return np.full(len(network.types), EXACT)


@inline
def change_in_open_shipments(network: Network, site: int) -> int:
    """Return 1 for the pickup of a shipment, -1 for its delivery, and 0 for any other site."""
    is_paired = network.sites[site].partner > 0
    is_pickup = network.sites[site].lead == site
    # This avoids a branch: the second factor is 1 for a pickup, and -1 for a delivery.
    return is_paired * (2 * is_pickup - 1)


@only_with("has_shipments")
def evaluate(network: Network, chain: RichChain, route: Route) -> None:
    """Count a misplaced visit for each pickup or delivery whose other end is not on its trip.

    Counting open shipments is enough, without matching their ends. Plans from users have passed the
    checker, and no move reverses a shipment or swaps the ends of two.
    """
    open_shipments = 0
    for entry in range(route.first_entry + 1, route.first_entry + route.length + 1):
        site = chain.stops[entry]
        open_shipments += change_in_open_shipments(network, site)
        is_depot = site > network.customers
        # Either a trip ends with shipments on board, or a delivery has had no pickup.
        if is_depot or open_shipments < 0:
            route.misplaced_visits += abs(open_shipments)
            open_shipments = 0
    route.misplaced_visits += open_shipments
