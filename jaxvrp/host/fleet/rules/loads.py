"""Loads of several kinds. Deliveries are on board from the last depot, pickups until the next."""

from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.state import Chain


@inline
def count_loads(network: Network, chain: Chain, route: int, head: int) -> None:
    """Where a customer may get a trip of its own, no total is a floor, so none is kept."""
    is_one_trip = network.kinds[unsigned(chain.routes[route].kind)].depots == 0
    for load in range(network.capacity.shape[1]):
        brought = collected = 0.0
        node = unsigned(chain.links[head].after)
        while node != head and is_one_trip:
            own = network.loads[unsigned(chain.links[node].site), load]
            brought += own.delivery
            collected += own.pickup
            node = unsigned(chain.links[node].after)
        carried = chain.carried[route, load]
        carried.delivery, carried.pickup = brought, collected


@inline
def add_loads(network: Network, chain: Chain, route: int, customer: int, sign: int) -> None:
    if network.kinds[unsigned(chain.routes[route].kind)].depots == 0:
        for load in range(network.capacity.shape[1]):
            carried, own = chain.carried[route, load], network.loads[customer, load]
            carried.delivery += sign * own.delivery
            carried.pickup += sign * own.pickup


@inline
def recount_excess(network: Network, chain: Chain, route: int, head: int) -> float:
    """Over all loads and trips."""
    kind, excess = unsigned(chain.routes[route].kind), 0.0
    for load in range(network.capacity.shape[1]):
        carried, capacity = chain.carried[route, load], network.capacity[kind, load]
        depot, carried.peak = head, 0.0
        while True:
            peak, following = carried.delivery, head
            if network.reloads:
                peak, following = to_deliver(network, chain, depot, load)
            if depot == head:
                peak += network.on_board[kind, load]
            if network.profiled:
                peak = _profile(network, chain, depot, load, peak)
            excess += max(peak - capacity, 0.0)
            depot, carried.peak = following, max(carried.peak, peak)
            if depot == head:
                break
    return excess


@inline
def to_deliver(network: Network, chain: Chain, place: int, load: int) -> tuple[float, int]:
    """On the rest of the trip; and the node that ends it."""
    total, node = 0.0, unsigned(chain.links[place].after)
    while node <= network.customers:
        total += network.loads[node, load].delivery
        node = unsigned(chain.links[node].after)
    return total, node


@inline
def _profile(network: Network, chain: Chain, depot: int, load: int, on_board: float) -> float:
    """Fill `peaks` for the trip from this depot, and return the highest."""
    peaks, peak, node = chain.peaks, on_board, depot
    while True:
        peaks[node, load].here, peaks[node, load].before = on_board, peak
        following = unsigned(chain.links[node].after)
        if following > network.customers:
            break
        node, own = following, network.loads[following, load]
        on_board += own.pickup + own.shipped - own.delivery
        peak = max(peak, on_board)
    peaks[node, load].after = on_board
    while node != depot:
        node = unsigned(chain.links[node].before)
        on_board = max(on_board, peaks[node, load].here)
        peaks[node, load].after = on_board
    return peak


@inline
def overload(network: Network, chain: Chain, route: int, kind: int, customer: int) -> float:
    """The least with this customer anywhere in the route; without a profile, in every place.

    Site 0 has no loads, and so gives the route's own.
    """
    total = 0.0
    for load in range(network.capacity.shape[1]):
        carried, own = chain.carried[route, load], network.loads[customer, load]
        peak = max(carried.delivery + own.delivery, carried.pickup + own.pickup, carried.peak)
        total += max(peak - network.capacity[kind, load], 0.0)
    return total


@inline
def added_excess(network: Network, chain: Chain, kind: int, place: int, customer: int) -> float:
    """With the customer in this place, or with its shipment carried past it."""
    total = 0.0
    for load in range(network.capacity.shape[1]):
        peaks, own = chain.peaks[place, load], network.loads[customer, load]
        peak = max(peaks.before + own.delivery, peaks.after + own.pickup, peaks.here + own.shipped)
        total += max(peak - max(peaks.before, peaks.after, network.capacity[kind, load]), 0.0)
    return total


@inline
def ends_loaded(network: Network, chain: Chain, kind: int, head: int) -> bool:
    """Whether anything is still on board after the last stop."""
    is_loaded, node = False, unsigned(chain.links[head].before)
    while node <= network.customers:
        for own in network.loads[node]:
            is_loaded |= own.pickup > 0
        node = unsigned(chain.links[node].before)
    for amount in network.on_board[kind]:
        is_loaded |= node == head and amount > 0
    return is_loaded
