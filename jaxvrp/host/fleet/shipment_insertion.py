"""Finding the cheapest two legs of a route for a shipment's pickup and its delivery.

First each end is priced alone on every leg, and the sum estimates the cost of the pair. Only for
the most promising pickups is the route then followed stop by stop, to find the best leg for the
delivery.

Leg i of a route leads from its stop i to its stop i + 1. A route's value is its cost plus the
penalties for its violations. Time warp is the time by which windows are missed. An exhaustive
search, unlike an ordinary one, does not assume the triangle inequality. The `partner` of a
pickup is its delivery, and `status.best_cost` is the cost of the best insertion so far.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, only_with, routine
from jaxvrp.host.fleet.drafts import is_customer, stop_at
from jaxvrp.host.fleet.evaluation import comparable_value, load_penalty, time_penalty
from jaxvrp.host.fleet.network import ESTIMATE, Network
from jaxvrp.host.fleet.rules import eligibility, loads, travel, windows
from jaxvrp.host.fleet.scan import padded_positions, price_legs
from jaxvrp.host.fleet.state import NO_DEPOT, NONE, RichChain, Route, RouteScan
from jaxvrp.host.fleet.trial import try_insertion


class PartialRoute(NamedTuple):
    """A route with a shipment's pickup inserted, followed up to the departure from one site.

    `distance`, `driving` and `forbidden_arcs` are totals over the whole route, except for the arc
    that leaves that site.
    """

    site: int
    departure: float  # the earliest departure from that site
    warp: float  # the time warp so far
    distance: float
    driving: float
    forbidden_arcs: int


@only_with("has_shipments")
def price_pickups(
    network: Network, chain: RichChain, route: Route, pickup: int, first_index: int
) -> float:
    """Estimate a shipment's cost with its pickup on each leg, and return the least estimate.

    The estimates go to `chain.costs`, from `first_index` on.
    """
    delivery = network.sites[pickup].partner
    # Without the triangle inequality, one end alone may cost more than both together. So an
    # exhaustive search prunes nothing here.
    cutoff = np.inf if chain.status.is_exhaustive else chain.status.best_cost
    least_pickup = price_legs(
        network, chain, route, pickup, NO_DEPOT, chain.pickup_costs, first_index, cutoff
    )
    if least_pickup >= cutoff and not chain.status.is_exhaustive:
        return np.inf
    least_delivery = price_legs(
        network, chain, route, delivery, NO_DEPOT, chain.delivery_costs, first_index, cutoff
    )
    if least_delivery >= cutoff and not chain.status.is_exhaustive:
        return np.inf
    least = np.inf
    later_delivery_cost = np.inf
    # Go backwards, keeping the least cost of the delivery on any later leg.
    for index in range(first_index + padded_positions(route) - 1, first_index - 1, -1):
        pickup_cost = chain.pickup_costs[index]
        delivery_cost = chain.delivery_costs[index]
        # Both ends on this leg cost at least as much as the dearer one alone. With the delivery on
        # a later leg, the two costs add up.
        cost = min(max(pickup_cost, delivery_cost), pickup_cost + later_delivery_cost)
        chain.costs[index] = cost
        chain.later_delivery_costs[index] = later_delivery_cost
        chain.delivery_legs[index] = NONE
        later_delivery_cost = min(later_delivery_cost, delivery_cost)
        least = min(least, cost)
    return least


@only_with("has_shipments")
def place_delivery(
    network: Network, chain: RichChain, scan: RouteScan, pickup: int, pickup_leg: int
) -> float:
    """Find the best leg for the delivery, given the pickup's leg, and return the pair's cost.

    That leg is stored in `chain.delivery_legs`. An exhaustive search instead evaluates the whole
    route for every leg that could be the best, keeps the best such route, and returns inf.
    """
    status = chain.status
    route = chain.routes[scan.route]
    vehicle = network.types[route.type]
    pickup_cost = chain.pickup_costs[scan.first_cost + pickup_leg]
    # A partial route leaves out waiting, breaks and lateness, which each end's own price includes.
    # With those rules, the higher of the two figures is used. Breaks cut a route into phases.
    is_inexact = network.has_durations or network.has_lateness or route.phase_count > 1
    # Under some rules the cost from a partial route may be too high, and so rules nothing out.
    is_lower_bound = not network.has_setups and vehicle.accuracy != ESTIMATE
    old_value = comparable_value(network, chain, route)
    load_violation = route.excess_load + eligibility.violation(vehicle, route, 2)  # both ends
    before_pickup = _partial_route_at(network, chain, route, pickup_leg)
    partial_route = _driven_to(network, chain, route, before_pickup, pickup)
    excess = 0.0
    least_cost = np.inf
    for delivery_leg in range(pickup_leg, route.length + 1):
        index = scan.first_cost + delivery_leg  # in the chain's arrays of costs
        entry = route.first_entry + delivery_leg  # in the chain's tables of legs
        # The shipment is on board on every leg from the pickup to the delivery.
        excess = max(excess, loads.added_excess_of_shipment(network, chain, entry, pickup))
        load_cost = load_penalty(chain, load_violation + excess)
        added_load_cost = load_cost - load_penalty(chain, load_violation)
        estimate = pickup_cost + chain.delivery_costs[index] + added_load_cost
        if delivery_leg == pickup_leg:
            estimate = chain.costs[index] + added_load_cost
        if status.is_exhaustive or estimate < min(least_cost, status.best_cost):
            value = _value_with_delivery(network, chain, route, partial_route, pickup, delivery_leg)
            cost = value + load_cost - old_value
            if status.is_exhaustive:
                if cost < status.best_cost or not is_lower_bound:
                    try_insertion(
                        network, chain, route, scan.slot, pickup, pickup_leg, delivery_leg, NO_DEPOT
                    )
            else:
                cost = max(cost, estimate) if is_inexact else cost
                if cost < least_cost:
                    least_cost = cost
                    chain.delivery_legs[scan.first_cost + pickup_leg] = delivery_leg

        # Go on to the next leg, unless the trip ends here or no later leg can be cheaper.
        following = stop_at(chain, route, delivery_leg + 1)
        bound = pickup_cost + chain.later_delivery_costs[index] + added_load_cost
        if status.is_exhaustive:
            bound = (
                time_penalty(chain, partial_route.warp) - old_value if is_lower_bound else -np.inf
            )
        if not is_customer(network, following) or bound >= min(least_cost, status.best_cost):
            break
        after_following = _driven_to(network, chain, route, partial_route, following)
        partial_route = _without_leg(network, chain, after_following, entry + 1)
    return least_cost


@only_with("has_shipments")
def try_own_trip(network: Network, chain: RichChain, route: Route, slot: int, pickup: int) -> None:
    """Try a shipment on a new trip of its own, before the route's trips and after each of them.

    `slot` is the route's place in the plan.
    """
    vehicle = network.types[route.type]
    for index in range(vehicle.first_depot, vehicle.first_depot + vehicle.depot_count):
        depot = network.reload_depots[index]
        # Both ends go on one leg. With -depot the reload follows them; with +depot it goes first.
        try_insertion(network, chain, route, slot, pickup, 0, 0, -depot)
        for leg in range(1, route.length + 1):
            if not is_customer(network, stop_at(chain, route, leg + 1)):
                try_insertion(network, chain, route, slot, pickup, leg, leg, depot)


@inline
def _partial_route_at(network: Network, chain: RichChain, route: Route, leg: int) -> PartialRoute:
    """Return the partial route that leaves the stop of this leg as early as it can."""
    departure = 0.0
    warp = 0.0
    if network.has_times:
        timing = windows.earliest_timing(chain, route, leg)
        departure = timing.departure
        warp = timing.warp_before
    origin = stop_at(chain, route, leg)
    partial_route = PartialRoute(
        origin, departure, warp, route.distance, route.driving, route.forbidden_arcs
    )
    return _without_leg(network, chain, partial_route, route.first_entry + leg)


@inline
def _without_leg(
    network: Network, chain: RichChain, partial_route: PartialRoute, entry: int
) -> PartialRoute:
    """Return the partial route with one of the original legs taken off its totals."""
    leg = chain.legs[entry]
    forbidden_arcs = partial_route.forbidden_arcs - (leg.distance >= network.forbidden_distance)
    distance = partial_route.distance - leg.distance
    return PartialRoute(
        partial_route.site,
        partial_route.departure,
        partial_route.warp,
        distance,
        partial_route.driving - leg.drive,
        forbidden_arcs,
    )


@inline
def _driven_to(
    network: Network, chain: RichChain, route: Route, partial_route: PartialRoute, customer: int
) -> PartialRoute:
    """Return the partial route after the vehicle has driven on to a customer, and served it."""
    vehicle = network.types[route.type]
    site = network.sites[customer]
    distance = network.arcs_from[vehicle.distance_matrix, partial_route.site, customer]
    drive = (
        network.arcs_from[vehicle.duration_matrix, partial_route.site, customer]
        * vehicle.drive_factor
    )
    start = max(partial_route.departure + drive, site.ready)
    if network.has_several_windows and site.window_count > 1:
        window = windows.open_window(network, site.first_window, site.window_count, start)
        start = max(start, window.ready)
    return PartialRoute(
        customer,
        min(start, site.due) + network.service[vehicle.service_table, customer],
        partial_route.warp + max(start - site.due, 0.0),
        partial_route.distance + distance,
        partial_route.driving + drive,
        partial_route.forbidden_arcs + (distance >= network.forbidden_distance),
    )


@routine
def _value_with_delivery(
    network: Network,
    chain: RichChain,
    route: Route,
    partial_route: PartialRoute,
    pickup: int,
    leg: int,
) -> float:
    """Return a lower bound on the route's cost and time penalty, with the delivery on this leg."""
    vehicle = network.types[route.type]
    delivery = network.sites[pickup].partner
    partial_route = _driven_to(network, chain, route, partial_route, delivery)
    target = stop_at(chain, route, leg + 1)
    last_distance = network.arcs_from[vehicle.distance_matrix, delivery, target]
    last_drive = network.arcs_from[vehicle.duration_matrix, delivery, target] * vehicle.drive_factor
    distance = partial_route.distance + last_distance
    driving = partial_route.driving + last_drive
    service_times = network.service[vehicle.service_table]
    added_service = service_times[pickup] + service_times[delivery]
    forbidden_arcs = partial_route.forbidden_arcs + (last_distance >= network.forbidden_distance)
    violation = travel.violation(network, vehicle, distance, driving, float(forbidden_arcs))
    cost = travel.cost(vehicle, distance, driving, route.service_time + added_service)
    if network.has_usual_vehicles:
        surcharges = network.surcharges[route.type]
        cost += route.surcharge + surcharges[pickup] + surcharges[delivery]
    if network.has_times:
        after = windows.latest_timing(chain, route, leg)
        warp = (
            partial_route.warp
            + after.warp_after
            + max(partial_route.departure + last_drive - after.latest_arrival, 0.0)
        )
        busy_time = route.busy_time + driving - route.driving + added_service
        wait = 0.0  # this and the cost of lateness are unknown, and zero keeps the bound valid
        late_cost = 0.0
        times = windows.score_from_totals(network, vehicle, warp, busy_time, wait, late_cost)
        violation += times.violation
        cost += times.cost
    return cost + time_penalty(chain, violation)
