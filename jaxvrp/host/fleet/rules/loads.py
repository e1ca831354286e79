"""Capacity, in several load dimensions such as weight and pallets.

A trip is the part of a route between two depots. Deliveries are on board from the trip's start,
pickups until its end, and a shipment between its two stops. The excess load of a trip is the amount
by which its peak exceeds the capacity.

If the room for a further load can differ along a route, the network has load profiles: each leg has
a `LegLoad`. Its level is the load on the leg less the load with which the trip starts. Its ceiling
is the highest level that adds no excess load: the level that fills the vehicle, or the trip's
highest level if that is more.

The network is the instance, in which the sites above `network.customers` are depots. The chain is
the state of one annealing run, and an entry is the index of a leg in its tables. A block is WIDTH
consecutive legs, which are computed at once as vectors.
"""

import numpy as np

from jaxvrp.host.blocks import block
from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.network import ESTIMATE, EXACT, Network
from jaxvrp.host.fleet.state import LegLoad, RichChain, Route
from jaxvrp.host.vectors import WIDTH, Vector, counting_from, where


def accuracy(network: Network) -> np.ndarray:
    """Return for each vehicle type how accurate this rule's insertion costs are.

    They are only estimates for a type that must unload at a depot before it ends, since a further
    stop can change which depot that is.
    """
    return np.where(network.types["must_unload"], ESTIMATE, EXACT)


@inline
def evaluate(network: Network, chain: RichChain, route: Route) -> None:
    """Work out a route's excess load, and its room for further loads."""
    route.excess_load = 0.0
    for dimension in range(len(network.demands)):
        if network.has_load_profiles:
            _evaluate_trips(network, chain, route, dimension)
            continue
        # There are only deliveries and one trip, so the load is highest at the start.
        demands = network.demands[dimension]
        peak = network.on_board[route.type, dimension]
        for entry in range(route.first_entry + 1, route.first_entry + route.leg_count):
            peak += demands[chain.stops[entry]].delivery
        capacity = network.capacity[route.type, dimension]
        summary = chain.route_loads[route.id, dimension]
        summary.peak = peak
        summary.delivery_room = max(capacity - peak, 0.0)
        route.excess_load += max(peak - capacity, 0.0)


@routine
def _evaluate_trips(network: Network, chain: RichChain, route: Route, dimension: int) -> None:
    """Fill the `LegLoad` of every leg in one dimension, one trip after another."""
    demands = network.demands[dimension]
    leg_loads = chain.leg_loads[dimension]
    capacity = network.capacity[route.type, dimension]
    summary = chain.route_loads[route.id, dimension]
    summary.peak = 0.0
    summary.delivery_room = 0.0
    summary.pickup_room = 0.0
    carried = network.on_board[route.type, dimension]  # from before a re-plan; first trip only
    trip_start = route.first_entry
    route_end = route.first_entry + route.leg_count
    while trip_start < route_end:
        trip_end = trip_start
        deliveries = 0.0
        level = 0.0
        highest = 0.0
        # Walk to the next depot. The trip's legs are then the entries before `trip_end`.
        while True:
            leg_loads[trip_end].level = level
            leg_loads[trip_end].highest_before = highest
            leg_loads[trip_end].delivered = deliveries
            trip_end += 1
            if trip_end == route_end or chain.stops[trip_end] > network.customers:
                break
            demand = demands[chain.stops[trip_end]]
            deliveries += demand.delivery
            level += demand.net
            highest = max(highest, level)
        highest_after = level
        for entry in range(trip_end - 1, trip_start - 1, -1):
            highest_after = max(highest_after, leg_loads[entry].level)
            leg_loads[entry].highest_after = highest_after

        start_load = carried + deliveries
        ceiling = max(capacity - start_load, highest)
        first_block = trip_start - trip_start % WIDTH  # blocks start at multiples of WIDTH
        for entry in range(first_block, trip_end, WIDTH):
            # Write the trip's totals to a whole block of legs at once. The block's first legs may
            # belong to the previous trip, and keep their values. Its last legs may belong to a
            # later trip, which will overwrite them.
            legs: LegLoad = block(leg_loads, entry)
            is_earlier = counting_from(entry) < trip_start
            legs.start_load = where(is_earlier, legs.start_load, start_load)
            legs.trip_deliveries = where(is_earlier, legs.trip_deliveries, deliveries)
            legs.ceiling = where(is_earlier, legs.ceiling, ceiling)
            legs.end_level = where(is_earlier, legs.end_level, level)
        route.excess_load += max(start_load + highest - capacity, 0.0)
        summary.peak = max(summary.peak, start_load + highest)
        # A delivery has the most room on a trip's first leg, at level 0, and a pickup on its last.
        summary.delivery_room = max(summary.delivery_room, ceiling)
        summary.pickup_room = max(summary.pickup_room, ceiling - level)
        carried = 0.0
        trip_start = trip_end


@inline
def least_added_excess(network: Network, chain: RichChain, route: Route, customer: int) -> float:
    """Return the least excess load that a customer adds on any leg of the route.

    Without load profiles, the customer adds exactly this much on every leg.
    """
    total = 0.0
    for dimension in range(len(network.demands)):
        demand = network.demands[dimension, customer]
        summary = chain.route_loads[route.id, dimension]
        excess = max(demand.delivery - summary.delivery_room, demand.pickup - summary.pickup_room)
        total += max(excess, 0.0)
    return total


@inline
def fits_everywhere(network: Network, chain: RichChain, route: Route, customer: int) -> bool:
    """Return whether the customer would fit even on top of the highest load of the route."""
    fits = True
    for dimension in range(len(network.demands)):
        demand = network.demands[dimension, customer]
        peak = chain.route_loads[route.id, dimension].peak + max(demand.delivery, demand.pickup)
        fits &= peak <= network.capacity[route.type, dimension]
    return fits


@inline
def added_excess(network: Network, chain: RichChain, entry: int, customer: int) -> Vector:
    """Return the excess load that a customer adds on the block of legs that starts at `entry`."""
    total = 0.0
    for dimension in range(len(network.demands)):
        demand = network.demands[dimension, customer]
        legs = block(chain.leg_loads[dimension], entry)
        # A delivery is on board before the visit, and a pickup after it.
        highest = max(legs.highest_before + demand.delivery, legs.highest_after + demand.pickup)
        total += max(highest - legs.ceiling, 0.0)
    return total


@inline
def added_excess_with_reload(
    network: Network, chain: RichChain, route: Route, entry: int, customer: int, reload: int
) -> Vector:
    """Return a lower bound on `added_excess` if a new reload next to the customer splits the trip.

    The bound counts only the loads at both ends of the two new trips. It is negative if the split
    removes excess load. `reload` is negative for a reload just after the customer, and positive for
    one just before.
    """
    total = 0.0
    for dimension in range(len(network.demands)):
        demand = network.demands[dimension, customer]
        capacity = network.capacity[route.type, dimension]
        legs = block(chain.leg_loads[dimension], entry)
        undelivered = legs.trip_deliveries - legs.delivered
        # `collected` is what is on board on the leg, apart from the deliveries still to make.
        # `uncollected` is what the rest of the trip adds to that.
        collected = legs.start_load + legs.level - undelivered
        uncollected = legs.start_load + legs.end_level - collected
        # A reload after the customer puts it on the first trip, and one before it on the second.
        if reload < 0:
            first_trip = max(legs.delivered + demand.delivery, collected + demand.pickup)
            second_trip = max(undelivered, uncollected)
        else:
            first_trip = max(legs.delivered, collected)
            second_trip = max(undelivered + demand.delivery, uncollected + demand.pickup)
        total += max(first_trip - capacity, 0.0) + max(second_trip - capacity, 0.0)
        # Take off the excess load of the trip as it is now.
        total -= legs.start_load + legs.ceiling - capacity
    return total


@inline
def added_excess_of_shipment(network: Network, chain: RichChain, entry: int, pickup: int) -> float:
    """Return the excess load that a shipment adds if it is on board during one leg."""
    total = 0.0
    for dimension in range(len(network.demands)):
        leg_load = chain.leg_loads[dimension, entry]
        total += max(
            leg_load.level + network.demands[dimension, pickup].net - leg_load.ceiling, 0.0
        )
    return total


@inline
def ends_loaded(network: Network, chain: RichChain, route: Route) -> bool:
    """Return whether anything is still on board after a route's last visit."""
    is_loaded = False
    # Walk back through the last trip. Index 0 is the route's start.
    index = route.length
    while index and chain.stops[route.first_entry + index] <= network.customers:
        is_loaded |= network.sites[chain.stops[route.first_entry + index]].has_pickup
        index -= 1
    # On the first trip, the load that the vehicle had when re-planning began is still on board.
    if index == 0:
        for dimension in range(len(network.demands)):
            is_loaded |= network.on_board[route.type, dimension] > 0
    return is_loaded
