"""Release times: a trip's loading begins once all its stops are released."""

from typing import Any

import numpy as np

from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.state import Chain


@inline
def recount_releases(network: Network, chain: Chain, kind: Any, head: int) -> None:
    node, depot, in_trip, load_by = head, chain.times[head], 0.0, kind.leave_by
    while True:
        here, site = chain.times[node], network.sites[unsigned(chain.links[node].site)]
        if node > network.customers:
            depot, in_trip, load_by = here, 0.0, kind.leave_by if node == head else site.due
            depot.release = -np.inf
        else:
            depot.release, load_by = (
                max(depot.release, site.release),
                min(load_by, site.due - in_trip),
            )
        here.in_trip, here.load_by = in_trip, load_by
        in_trip, node = in_trip + here.service + here.drive, unsigned(chain.links[node].after)
        if node == head:
            return


@inline
def leaving(place: Any, site: Any) -> tuple[float, float]:
    """When a vehicle leaves this place if the site is on its trip, and how late that makes it."""
    if site.release == -np.inf:
        return place.start + place.service, 0.0
    start = max(place.start, min(site.release, place.load_by) + place.in_trip)
    return start + place.service, max(site.release - place.load_by, 0.0)
