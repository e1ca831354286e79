"""Loads of several kinds. Deliveries are on board from the last depot, pickups until the next."""

from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.fleet.network import DELIVERY, PICKUP, SHIPPED, Network
from jaxvrp.host.fleet.state import Chain

PEAK = 2  # in `carried`, after the deliveries and the pickups
BEFORE, AFTER, HERE = range(3)


@inline
def recount_loads(network: Network, chain: Chain, route: int, head: int) -> float:
    """The excess, over all loads and trips."""
    kind, excess, links = unsigned(chain.routes[route].kind), 0.0, chain.links
    # Where a customer may get a trip of its own, no total is a floor.
    shared = network.kinds[kind].depots == 0
    for load in range(network.capacity.shape[1]):
        depot, highest = head, 0.0
        while True:
            brought, collected, node = 0.0, 0.0, unsigned(links[depot].after)
            while node <= network.customers:
                brought += network.loads[node, DELIVERY, load]
                collected += network.loads[node, PICKUP, load]
                node = unsigned(links[node].after)
            peak = _profile(network, chain, depot, load, brought) if network.profiled else brought
            excess += max(peak - network.capacity[kind, load], 0.0)
            depot, highest = node, max(highest, peak)
            if depot == head:
                break
        chain.carried[route, DELIVERY, load] = brought * shared
        chain.carried[route, PICKUP, load] = collected * shared
        chain.carried[route, PEAK, load] = highest
    return excess


@inline
def _profile(network: Network, chain: Chain, depot: int, load: int, on_board: float) -> float:
    """Fill `peaks` for the trip from this depot, and return the highest."""
    peaks, peak, node = chain.peaks, on_board, depot
    while True:
        peaks[node, HERE, load], peaks[node, BEFORE, load] = on_board, peak
        following = unsigned(chain.links[node].after)
        if following > network.customers:
            break
        node = following
        taken_on = network.loads[node, PICKUP, load] + network.loads[node, SHIPPED, load]
        on_board += taken_on - network.loads[node, DELIVERY, load]
        peak = max(peak, on_board)
    peaks[node, AFTER, load] = on_board
    while node != depot:
        node = unsigned(chain.links[node].before)
        on_board = max(on_board, peaks[node, HERE, load])
        peaks[node, AFTER, load] = on_board
    return peak


@inline
def overload(network: Network, chain: Chain, route: int, kind: int, customer: int) -> float:
    """The least with this customer anywhere in the route; without a profile, in every place.

    Site 0 has no loads, and so gives the route's own.
    """
    total = 0.0
    for load in range(network.capacity.shape[1]):
        peak = chain.carried[route, DELIVERY, load] + network.loads[customer, DELIVERY, load]
        if network.profiled:
            collected = chain.carried[route, PICKUP, load] + network.loads[customer, PICKUP, load]
            peak = max(peak, collected, chain.carried[route, PEAK, load])
        total += max(peak - network.capacity[kind, load], 0.0)
    return total


@inline
def added_excess(network: Network, chain: Chain, kind: int, place: int, customer: int) -> float:
    """With the customer in this place, or with its shipment carried past it."""
    total = 0.0
    for load in range(network.capacity.shape[1]):
        before, after = chain.peaks[place, BEFORE, load], chain.peaks[place, AFTER, load]
        peak = max(
            before + network.loads[customer, DELIVERY, load],
            after + network.loads[customer, PICKUP, load],
            chain.peaks[place, HERE, load] + network.loads[customer, SHIPPED, load],
        )
        total += max(peak - max(before, after, network.capacity[kind, load]), 0.0)
    return total
