"""A day under way: goods are on the trip that loaded them, and a stop has its usual vehicle."""

from typing import Any

from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.state import Chain
from jaxvrp.problem.model.handover import ABOARD, TO_BE_LOADED


@inline
def is_moved(site: Any, kind: int) -> bool:
    return (site.usual >= 0) & (site.usual != kind)


@inline
def is_misplaced(kind: Any, site: Any, on_first_trip: int) -> bool:
    if site.trip == ABOARD:
        return not on_first_trip
    return site.trip == TO_BE_LOADED and kind.under_way > 0 and on_first_trip > 0


@inline
def count_misplaced(network: Network, chain: Chain, kind: Any, head: int) -> int:
    chain.links[head].first_trip = on_first_trip = 1
    misplaced, node = 0, unsigned(chain.links[head].after)
    while node != head:
        if node > network.customers:
            on_first_trip = 0
        else:
            misplaced += is_misplaced(kind, network.sites[node], on_first_trip)
        chain.links[node].first_trip = on_first_trip
        node = unsigned(chain.links[node].after)
    return misplaced
