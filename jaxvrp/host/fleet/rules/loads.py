"""Loads of several kinds. Deliveries are on board from the start, and pickups until the end."""

from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.state import Chain

DELIVERY, PICKUP, PEAK = range(3)
BEFORE, AFTER = range(2)


@inline
def recount_loads(network: Network, chain: Chain, route: int, head: int) -> None:
    for load in range(network.capacity.shape[1]):
        brought = collected = 0.0
        node = unsigned(chain.links[head].after)
        while node != head:
            brought += network.loads[node, DELIVERY, load]
            collected += network.loads[node, PICKUP, load]
            node = unsigned(chain.links[node].after)
        chain.carried[route, DELIVERY, load] = chain.carried[route, PEAK, load] = brought
        chain.carried[route, PICKUP, load] = collected
        if network.pickups:
            _find_peaks(network, chain, head, load, BEFORE, brought)
            chain.carried[route, PEAK, load] = _find_peaks(
                network, chain, head, load, AFTER, collected
            )


@inline
def _find_peaks(
    network: Network, chain: Chain, head: int, load: int, side: int, on_board: float
) -> float:
    """Going backwards, pickups leave the vehicle and deliveries enter it."""
    peak, node = on_board, head
    while True:
        passed = unsigned(chain.links[node].before if side == AFTER else chain.links[node].after)
        chain.peaks[passed if side == AFTER else node, side, load] = peak
        if passed == head:
            return peak
        on_board += network.loads[passed, 1 - side, load] - network.loads[passed, side, load]
        peak, node = max(peak, on_board), passed


@inline
def overload(network: Network, chain: Chain, route: int, kind: int, customer: int) -> float:
    """The least with this customer anywhere in the route; without pickups, in every place.

    Site 0 has no loads, and so gives the route's own.
    """
    total = 0.0
    for load in range(network.capacity.shape[1]):
        peak = chain.carried[route, DELIVERY, load] + network.loads[customer, DELIVERY, load]
        if network.pickups:
            collected = chain.carried[route, PICKUP, load] + network.loads[customer, PICKUP, load]
            peak = max(peak, collected, chain.carried[route, PEAK, load])
        total += max(peak - network.capacity[kind, load], 0.0)
    return total


@inline
def price_loads(network: Network, chain: Chain, kind: int, place: int, customer: int) -> float:
    total = 0.0
    for load in range(network.capacity.shape[1]):
        before = chain.peaks[place, BEFORE, load] + network.loads[customer, DELIVERY, load]
        after = chain.peaks[place, AFTER, load] + network.loads[customer, PICKUP, load]
        total += max(max(before, after) - network.capacity[kind, load], 0.0)
    return total
