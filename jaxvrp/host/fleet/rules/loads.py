"""Capacity, in several dimensions.

Deliveries are on board from the last depot, pickups until the next, and a shipment between its two
ends. The excess load of a trip is the amount by which its peak exceeds the capacity.
"""

import numpy as np

from jaxvrp.host.blocks import block
from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.network import ESTIMATE, EXACT, Network
from jaxvrp.host.fleet.state import LegLoad, RichChain, Route
from jaxvrp.host.vectors import WIDTH, Vector, counting_from, where


def accuracy(network: Network) -> np.ndarray:
    """Return ESTIMATE for types that must unload, since a further stop can change where they do."""
    return np.where(network.types["unloads"], ESTIMATE, EXACT)


@inline
def evaluate(network: Network, chain: RichChain, route: Route) -> None:
    """Work out a route's excess load, and its room for further loads."""
    route.excess_load = 0.0
    for load in range(len(network.demands)):
        if network.has_load_profiles:
            _evaluate_trips(network, chain, route, load)
            continue
        demands = network.demands[load]
        peak = network.on_board[route.type, load]
        for entry in range(route.first + 1, route.first + route.legs):
            peak += demands[chain.stops[entry]].delivery
        capacity = network.capacity[route.type, load]
        summary = chain.route_loads[route.id, load]
        summary.peak = peak
        summary.delivery_room = max(capacity - peak, 0.0)
        route.excess_load += max(peak - capacity, 0.0)


@routine
def _evaluate_trips(network: Network, chain: RichChain, route: Route, load: int) -> None:
    """Fill the `LegLoad` of every leg in one dimension, one trip after another."""
    demands = network.demands[load]
    leg_loads = chain.leg_loads[load]
    capacity = network.capacity[route.type, load]
    summary = chain.route_loads[route.id, load]
    summary.peak = 0.0
    summary.delivery_room = 0.0
    summary.pickup_room = 0.0
    carried = network.on_board[route.type, load]
    first = route.first
    route_end = route.first + route.legs
    while first < route_end:
        end = first
        deliveries = 0.0
        level = 0.0
        highest = 0.0
        while True:
            leg_loads[end].level = level
            leg_loads[end].highest_before = highest
            leg_loads[end].delivered = deliveries
            end += 1
            if end == route_end or chain.stops[end] > network.customers:
                break
            demand = demands[chain.stops[end]]
            deliveries += demand.delivery
            level += demand.net
            highest = max(highest, level)
        highest_after = level
        for entry in range(end - 1, first - 1, -1):
            highest_after = max(highest_after, leg_loads[entry].level)
            leg_loads[entry].highest_after = highest_after

        initial = carried + deliveries
        ceiling = max(capacity - initial, highest)
        for entry in range(first - first % WIDTH, end, WIDTH):
            # The block's first legs may be of the previous trip. Later trips overwrite its last.
            legs: LegLoad = block(leg_loads, entry)
            is_earlier = counting_from(entry) < first
            legs.initial = where(is_earlier, legs.initial, initial)
            legs.deliveries = where(is_earlier, legs.deliveries, deliveries)
            legs.ceiling = where(is_earlier, legs.ceiling, ceiling)
            legs.final = where(is_earlier, legs.final, level)
        route.excess_load += max(initial + highest - capacity, 0.0)
        summary.peak = max(summary.peak, initial + highest)
        summary.delivery_room = max(summary.delivery_room, ceiling)
        summary.pickup_room = max(summary.pickup_room, ceiling - level)
        carried = 0.0
        first = end


@inline
def least_added_excess(network: Network, chain: RichChain, route: Route, customer: int) -> float:
    """Return the least excess load that a customer adds on any leg of the route.

    Without load profiles it adds just that on every leg.
    """
    total = 0.0
    for load in range(len(network.demands)):
        demand = network.demands[load, customer]
        summary = chain.route_loads[route.id, load]
        excess = max(demand.delivery - summary.delivery_room, demand.pickup - summary.pickup_room)
        total += max(excess, 0.0)
    return total


@inline
def fits_everywhere(network: Network, chain: RichChain, route: Route, customer: int) -> bool:
    """Return whether the customer would fit even on top of the highest load of the route."""
    fits = True
    for load in range(len(network.demands)):
        demand = network.demands[load, customer]
        peak = chain.route_loads[route.id, load].peak + max(demand.delivery, demand.pickup)
        fits &= peak <= network.capacity[route.type, load]
    return fits


@inline
def added_excess(network: Network, chain: RichChain, entry: int, customer: int) -> Vector:
    """Return the excess load that a customer adds on the block of legs that starts at `entry`."""
    total = 0.0
    for load in range(len(network.demands)):
        demand = network.demands[load, customer]
        legs = block(chain.leg_loads[load], entry)
        highest = max(legs.highest_before + demand.delivery, legs.highest_after + demand.pickup)
        total += max(highest - legs.ceiling, 0.0)
    return total


@inline
def added_excess_with_reload(
    network: Network, chain: RichChain, route: Route, entry: int, customer: int, reload: int
) -> Vector:
    """Return a lower bound on the same, where a new reload beside the customer splits the trip.

    The bound counts only the loads at both ends of the two new trips. It may be negative.
    """
    total = 0.0
    for load in range(len(network.demands)):
        demand = network.demands[load, customer]
        capacity = network.capacity[route.type, load]
        legs = block(chain.leg_loads[load], entry)
        undelivered = legs.deliveries - legs.delivered
        collected = legs.initial + legs.level - undelivered
        uncollected = legs.initial + legs.final - collected
        if reload < 0:
            first_trip = max(legs.delivered + demand.delivery, collected + demand.pickup)
            second_trip = max(undelivered, uncollected)
        else:
            first_trip = max(legs.delivered, collected)
            second_trip = max(undelivered + demand.delivery, uncollected + demand.pickup)
        total += max(first_trip - capacity, 0.0) + max(second_trip - capacity, 0.0)
        total -= legs.initial + legs.ceiling - capacity
    return total


@inline
def added_excess_of_shipment(network: Network, chain: RichChain, entry: int, pickup: int) -> float:
    """Return the excess load that a shipment adds if it is on board during one leg."""
    total = 0.0
    for load in range(len(network.demands)):
        leg_load = chain.leg_loads[load, entry]
        total += max(leg_load.level + network.demands[load, pickup].net - leg_load.ceiling, 0.0)
    return total


@inline
def ends_loaded(network: Network, chain: RichChain, route: Route) -> bool:
    """Return whether anything is still on board after a route's last visit."""
    is_loaded = False
    index = route.length
    while index and chain.stops[route.first + index] <= network.customers:
        is_loaded |= network.sites[chain.stops[route.first + index]].has_pickup
        index -= 1
    if index == 0:
        for load in range(len(network.demands)):
            is_loaded |= network.on_board[route.type, load] > 0
    return is_loaded
