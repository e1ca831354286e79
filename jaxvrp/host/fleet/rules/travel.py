"""Arcs and service: costs, forbidden arcs, setup times, and limits on driving and distance.

Leg i of a route leads from its stop i to its stop i + 1. An entry is the index of a leg in the
chain's tables. A block is WIDTH consecutive legs, which are computed at once as vectors. A setup is
needed only where the vehicle arrives from another address. Sites 1 to n are the customers, so any
higher site is a depot.

For a vehicle type with tolls, `distance_matrix` holds the arcs' costs, and `length_matrix` their
true distances. For any other type, the two are the same matrix.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.blocks import gather
from jaxvrp.host.compiler import inline, only_with, routine
from jaxvrp.host.fleet.network import EXACT, LOWER_BOUND, Network, VehicleType
from jaxvrp.host.fleet.state import Leg, RichChain, Route
from jaxvrp.host.vectors import Vector, shifted_in, where

# A forbidden arc counts as a time violation that is as long as this many typical short drives.
FORBIDDEN_DRIVES = 10


class Detour(NamedTuple):
    """What one more visit does to each leg of a block."""

    added_distance: Vector
    added_driving: Vector
    added_forbidden_arcs: Vector
    added_service: Vector  # the change in the route's total: `customer_service` less `saved_setup`
    reload_time: float  # the loading time at a new reload; 0 without one
    time_to_customer: Vector  # the time from leaving the leg's stop to reaching the customer
    customer_service: Vector  # the time at the customer, setup included
    time_to_next: Vector  # the time from leaving the customer to reaching the next stop
    saved_setup: Vector  # the next stop's setup, if that stop shares the customer's address


def accuracy(network: Network) -> np.ndarray:
    """Return for each vehicle type how accurately these rules price an insertion.

    That is LOWER_BOUND with setup times, or with both tolls and a distance limit, and else EXACT.
    """
    types = network.types
    has_tolls = types["length_matrix"] != types["distance_matrix"]
    has_tolls_and_limit = has_tolls & (types["max_distance"] < np.inf)
    has_setups = network.setup[types["service_table"]].any(axis=1)
    return np.where(has_tolls_and_limit | has_setups, LOWER_BOUND, EXACT)


@inline
def evaluate(network: Network, chain: RichChain, route: Route) -> None:
    """Fill a route's legs, and total its distance, driving and service."""
    vehicle = network.types[route.type]
    distances = network.arcs_from[vehicle.distance_matrix]
    durations = network.arcs_from[vehicle.duration_matrix]
    service_times = network.service[vehicle.service_table]
    drive_factor = vehicle.drive_factor
    distance = 0.0
    driving = 0.0
    service = 0.0
    forbidden_arcs = 0
    for entry in range(route.first_entry, route.first_entry + route.leg_count):
        origin = chain.stops[entry]
        target = chain.stops[entry + 1]
        leg_distance = distances[origin, target]
        leg_drive = durations[origin, target] * drive_factor
        leg_service = service_times[origin]
        leg = chain.legs[entry]
        leg.distance = leg_distance
        leg.drive = leg_drive
        leg.service = leg_service
        leg.ready = network.sites[origin].ready
        leg.due = network.sites[origin].due
        distance += leg_distance
        driving += leg_drive
        service += leg_service
        forbidden_arcs += leg_distance >= network.forbidden_distance
    route.distance = distance
    route.driving = driving
    route.forbidden_arcs = forbidden_arcs

    # The loop treated the start depot like any site. Replace its figures by the vehicle's own.
    start = chain.legs[route.first_entry]
    service -= start.service
    start.service = vehicle.loading_time
    start.ready = vehicle.earliest_begin
    start.due = vehicle.latest_begin
    if network.has_setups:
        service += _add_setups(network, chain, route)
    route.service_time = service
    # A route with more legs than its customers need stops at a depot to reload or to unload. That
    # time is not service.
    if network.has_reloads and route.leg_count > route.customer_count + 1:
        route.service_time -= _time_at_reloads(network, chain, route)
    route.busy_time = vehicle.loading_time + driving + service


@only_with("has_setups")
def _add_setups(network: Network, chain: RichChain, route: Route) -> float:
    """Lengthen the service at each stop that the vehicle has to move to. Return the total."""
    setups = network.setup[network.types[route.type].service_table]
    total = 0.0
    for entry in range(route.first_entry, route.first_entry + route.leg_count):
        leg = chain.legs[entry]
        target = chain.stops[entry + 1]
        leg.location = network.sites[chain.stops[entry]].location
        leg.next_location = network.sites[target].location
        leg.next_setup = 0.0 if leg.location == leg.next_location else setups[target]
        chain.legs[entry + 1].service += leg.next_setup
        total += leg.next_setup
    return total


@only_with("has_reloads")
def _time_at_reloads(network: Network, chain: RichChain, route: Route) -> float:
    total = 0.0
    for entry in range(route.first_entry + 1, route.first_entry + route.leg_count):
        if chain.stops[entry] > network.customers:
            total += chain.legs[entry].service
    return total


@inline
def cost(vehicle: VehicleType, distance: Vector, driving: Vector, service_time: Vector) -> Vector:
    """Return the cost of a route with these totals, apart from that of its duration."""
    total = vehicle.fixed_cost + vehicle.distance_cost * distance
    return total + vehicle.driving_cost * driving + vehicle.service_cost * service_time


@inline
def violation(
    network: Network,
    vehicle: VehicleType,
    distance: Vector,
    driving: Vector,
    forbidden_arcs: Vector,
) -> Vector:
    """Return the time violation of a route with these totals."""
    total = forbidden_arcs * (FORBIDDEN_DRIVES * network.short_drive)
    if network.has_travel_limits:
        total += max(driving - vehicle.max_driving, 0.0)
        # With tolls, `distance` is a cost, and `length_violation` checks the limit instead.
        if vehicle.length_matrix == vehicle.distance_matrix:
            total += max(distance - vehicle.max_distance, 0.0) * network.time_per_distance
    return total


@routine
def length_violation(network: Network, chain: RichChain, route: Route) -> float:
    """Return the violation of the distance limit, for a type whose distance matrix holds costs."""
    vehicle = network.types[route.type]
    length = 0.0
    for entry in range(route.first_entry, route.first_entry + route.leg_count):
        length += network.arcs_from[
            vehicle.length_matrix, chain.stops[entry], chain.stops[entry + 1]
        ]
    return max(length - vehicle.max_distance, 0.0) * network.time_per_distance


@inline
def _arcs_around(
    network: Network, chain: RichChain, matrix: int, entry: int, first_site: int, last_site: int
) -> tuple[Vector, Vector]:
    """Return arcs from a block's stops to `first_site`, and from `last_site` to the next stops."""
    outward = gather(network.arcs_from[matrix, last_site], chain.stops, entry + 1)
    if network.is_symmetric and first_site == last_site:
        # Gathers are slow, and here each inward arc equals the outward arc of the leg before.
        first_inward = network.arcs_from[matrix, first_site, chain.stops[entry]]
        return shifted_in(first_inward, outward), outward
    return gather(network.arcs_to[matrix, first_site], chain.stops, entry), outward


@inline
def detour(
    network: Network,
    chain: RichChain,
    vehicle: VehicleType,
    legs: Leg,
    entry: int,
    customer: int,
    reload: int,
) -> Detour:
    """Return the detour to a customer on the block of legs that starts at `entry`.

    A `reload` of +d adds a reload at site d just before the customer, -d just after, and 0 none.
    """
    # The detour enters at `first_site` and leaves from `last_site`.
    first_site = reload if network.has_reloads and reload > 0 else customer
    last_site = -reload if network.has_reloads and reload < 0 else customer
    arc_in, arc_out = _arcs_around(
        network, chain, vehicle.distance_matrix, entry, first_site, last_site
    )
    distance = arc_in + arc_out - legs.distance
    forbidden_arcs = 0.0
    if network.has_forbidden_arcs:
        forbidden_arcs = where(arc_in >= network.forbidden_distance, 1.0, 0.0)
        forbidden_arcs += where(arc_out >= network.forbidden_distance, 1.0, 0.0)
        forbidden_arcs -= where(legs.distance >= network.forbidden_distance, 1.0, 0.0)
    # Where one matrix serves for both distance and time, its arcs need not be read again.
    if vehicle.duration_matrix != vehicle.distance_matrix:
        arc_in, arc_out = _arcs_around(
            network, chain, vehicle.duration_matrix, entry, first_site, last_site
        )
    to_customer = arc_in * vehicle.drive_factor
    to_next = arc_out * vehicle.drive_factor
    driving = to_customer + to_next - legs.drive

    service = network.service[vehicle.service_table, customer]
    saved_setup = 0.0
    if network.has_setups:
        location = network.sites[customer].location
        setup = network.setup[vehicle.service_table, customer]
        service += where(legs.location == location, 0.0, setup)
        saved_setup = where(legs.next_location == location, legs.next_setup, 0.0)

    reload_time = 0.0
    if network.has_reloads and reload:
        reload_time = network.service[vehicle.service_table, abs(reload)]
        reload_drive = (
            network.arcs_from[vehicle.duration_matrix, first_site, last_site] * vehicle.drive_factor
        )
        distance += network.arcs_from[vehicle.distance_matrix, first_site, last_site]
        driving += reload_drive
        if reload > 0:
            to_customer += reload_time + reload_drive
        else:
            to_next += reload_drive + reload_time
    added_service = service - saved_setup
    return Detour(
        distance,
        driving,
        forbidden_arcs,
        added_service,
        reload_time,
        to_customer,
        service,
        to_next,
        saved_setup,
    )
