"""Arcs and service: costs, forbidden arcs, setup times, and limits on driving and distance."""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.blocks import gather
from jaxvrp.host.compiler import inline, only_with, routine
from jaxvrp.host.fleet.network import EXACT, LOWER_BOUND, Network, VehicleType
from jaxvrp.host.fleet.state import Leg, RichChain, Route
from jaxvrp.host.vectors import Vector, shifted_in, where

FORBIDDEN_DRIVES = 10  # a forbidden arc counts as being so many short drives late


class Detour(NamedTuple):
    """What one more visit does to each leg of a block."""

    distance: Vector  # added
    driving: Vector  # added
    forbidden_arcs: Vector  # added
    serving: Vector  # added, at customers
    loading: float  # added, at a new reload
    inward: Vector  # the time from leaving the leg's stop to reaching the customer
    service: Vector  # at the customer, setup included
    onward: Vector  # the time from leaving the customer to reaching the next stop
    saved_setup: Vector  # at the next stop


def accuracy(network: Network) -> np.ndarray:
    """Return LOWER_BOUND for types with setup times, or with a distance limit beside tolls."""
    types = network.types
    has_hidden_limit = (types["lengths"] != types["distances"]) & (types["max_distance"] < np.inf)
    has_setups = network.setup[types["service_table"]].any(axis=1)
    return np.where(has_hidden_limit | has_setups, LOWER_BOUND, EXACT)


@inline
def evaluate(network: Network, chain: RichChain, route: Route) -> None:
    """Fill a route's legs, and total its distance, driving and service."""
    vehicle = network.types[route.type]
    distances = network.out_of[vehicle.distances]
    durations = network.out_of[vehicle.durations]
    service_times = network.service[vehicle.service_table]
    pace = vehicle.pace
    distance = 0.0
    driving = 0.0
    service = 0.0
    forbidden_arcs = 0
    for entry in range(route.first, route.first + route.legs):
        origin = chain.stops[entry]
        target = chain.stops[entry + 1]
        leg_distance = distances[origin, target]
        leg_drive = durations[origin, target] * pace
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
        forbidden_arcs += leg_distance >= network.forbidden
    route.distance = distance
    route.driving = driving
    route.forbidden_arcs = forbidden_arcs

    start = chain.legs[route.first]
    service -= start.service
    start.service = vehicle.loading
    start.ready = vehicle.begin
    start.due = vehicle.latest_begin
    if network.has_setups:
        service += _add_setups(network, chain, route)
    route.serving = service
    if network.has_reloads and route.legs > route.customers + 1:
        route.serving -= _time_at_reloads(network, chain, route)
    route.busy = vehicle.loading + driving + service


@only_with("has_setups")
def _add_setups(network: Network, chain: RichChain, route: Route) -> float:
    """Lengthen the service at each stop that the vehicle has to move to. Return the total."""
    setups = network.setup[network.types[route.type].service_table]
    total = 0.0
    for entry in range(route.first, route.first + route.legs):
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
    for entry in range(route.first + 1, route.first + route.legs):
        if chain.stops[entry] > network.customers:
            total += chain.legs[entry].service
    return total


@inline
def cost(vehicle: VehicleType, distance: Vector, driving: Vector, serving: Vector) -> Vector:
    """Return the cost of a route with these totals, apart from that of its duration."""
    total = vehicle.fixed_cost + vehicle.distance_cost * distance
    return total + vehicle.driving_cost * driving + vehicle.service_cost * serving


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
        if vehicle.lengths == vehicle.distances:
            total += max(distance - vehicle.max_distance, 0.0) * network.time_per_distance
    return total


@routine
def violation_beside_tolls(network: Network, chain: RichChain, route: Route) -> float:
    """Return the violation of the distance limit, for a vehicle whose `distances` hold costs."""
    vehicle = network.types[route.type]
    length = 0.0
    for entry in range(route.first, route.first + route.legs):
        length += network.out_of[vehicle.lengths, chain.stops[entry], chain.stops[entry + 1]]
    return max(length - vehicle.max_distance, 0.0) * network.time_per_distance


@inline
def _arcs_around(
    network: Network, chain: RichChain, matrix: int, entry: int, first_site: int, last_site: int
) -> tuple[Vector, Vector]:
    """Return the arcs from a block's stops to one site, and from another to its next stops."""
    outward = gather(network.out_of[matrix, last_site], chain.stops, entry + 1)
    if network.is_symmetric and first_site == last_site:
        # Gathers are slow, and here each inward arc equals the outward arc of the leg before.
        return shifted_in(network.out_of[matrix, first_site, chain.stops[entry]], outward), outward
    return gather(network.into[matrix, first_site], chain.stops, entry), outward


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

    `reload` is as in `RouteScan`: a depot to visit just before the customer, or just after it.
    """
    first_site = reload if network.has_reloads and reload > 0 else customer
    last_site = -reload if network.has_reloads and reload < 0 else customer
    inward, onward = _arcs_around(network, chain, vehicle.distances, entry, first_site, last_site)
    distance = inward + onward - legs.distance
    forbidden_arcs = 0.0
    if network.has_forbidden_arcs:
        forbidden_arcs = where(inward >= network.forbidden, 1.0, 0.0)
        forbidden_arcs += where(onward >= network.forbidden, 1.0, 0.0)
        forbidden_arcs -= where(legs.distance >= network.forbidden, 1.0, 0.0)
    if vehicle.durations != vehicle.distances:
        inward, onward = _arcs_around(
            network, chain, vehicle.durations, entry, first_site, last_site
        )
    inward = inward * vehicle.pace
    onward = onward * vehicle.pace
    driving = inward + onward - legs.drive

    service = network.service[vehicle.service_table, customer]
    saved_setup = 0.0
    if network.has_setups:
        location = network.sites[customer].location
        setup = network.setup[vehicle.service_table, customer]
        service += where(legs.location == location, 0.0, setup)
        saved_setup = where(legs.next_location == location, legs.next_setup, 0.0)

    loading = 0.0
    if network.has_reloads and reload:
        loading = network.service[vehicle.service_table, abs(reload)]
        between = network.out_of[vehicle.durations, first_site, last_site] * vehicle.pace
        distance += network.out_of[vehicle.distances, first_site, last_site]
        driving += between
        if reload > 0:
            inward += loading + between
        else:
            onward += between + loading
    serving = service - saved_setup
    return Detour(
        distance, driving, forbidden_arcs, serving, loading, inward, service, onward, saved_setup
    )
