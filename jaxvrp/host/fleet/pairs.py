"""The cheapest two legs of a route for a shipment.

The scan prices each end of the shipment alone, and their sum estimates the cost of the pair. Only
for the most promising pickups is the route then driven on, to find the best leg for the delivery.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, only_with, routine
from jaxvrp.host.fleet.drafts import is_customer, stop_at
from jaxvrp.host.fleet.evaluation import comparable_value, load_penalty, time_penalty
from jaxvrp.host.fleet.network import ESTIMATE, Network
from jaxvrp.host.fleet.rules import eligibility, loads, travel, windows
from jaxvrp.host.fleet.scan import padded_positions, price_legs
from jaxvrp.host.fleet.state import NONE, RichChain, Route, RouteScan
from jaxvrp.host.fleet.trial import try_insertion


class Walk(NamedTuple):
    """A route with a shipment's pickup in it, as its vehicle leaves some site.

    The totals are those of the whole route, without the arc from that site.
    """

    site: int
    leave: float
    warp: float
    distance: float
    driving: float
    forbidden_arcs: int


@only_with("has_shipments")
def price_pickups(
    network: Network, chain: RichChain, route: Route, pickup: int, first: int
) -> float:
    """Estimate a shipment's cost with its pickup on each leg, as `price_legs` does for a stop."""
    delivery = network.sites[pickup].partner
    # One end alone may cost more than both, if the other is a shortcut.
    cutoff = np.inf if chain.status.is_exhaustive else chain.status.best_cost
    least_pickup = price_legs(network, chain, route, pickup, 0, chain.pickup_costs, first, cutoff)
    if least_pickup >= cutoff and not chain.status.is_exhaustive:
        return np.inf
    least = price_legs(network, chain, route, delivery, 0, chain.delivery_costs, first, cutoff)
    if least >= cutoff and not chain.status.is_exhaustive:
        return np.inf
    least = np.inf
    later_cost = np.inf
    for index in range(first + padded_positions(route) - 1, first - 1, -1):
        pickup_cost = chain.pickup_costs[index]
        delivery_cost = chain.delivery_costs[index]
        cost = min(max(pickup_cost, delivery_cost), pickup_cost + later_cost)
        chain.costs[index] = cost
        chain.later_costs[index] = later_cost
        chain.delivery_legs[index] = NONE
        later_cost = min(later_cost, delivery_cost)
        least = min(least, cost)
    return least


@only_with("has_shipments")
def place_delivery(
    network: Network, chain: RichChain, scan: RouteScan, pickup: int, leg: int
) -> float:
    """Find the best leg for the delivery with the pickup on this one, and return the pair's cost.

    An exhaustive search instead tries every leg that could be the best, and returns inf.
    """
    status = chain.status
    route = chain.routes[scan.route]
    vehicle = network.types[route.type]
    pickup_cost = chain.pickup_costs[scan.first + leg]
    # The walk leaves out waiting, breaks and lateness, which the scan of each end has seen.
    is_rough = network.has_durations or network.has_lateness or route.phase_count > 1
    has_bound = not network.has_setups and vehicle.accuracy != ESTIMATE
    baseline = comparable_value(network, chain, route)
    load_violation = route.excess_load + eligibility.violation(vehicle, route, 2)
    walk = _driven_to(network, chain, route, _walk_from(network, chain, route, leg), pickup)
    excess = 0.0
    least = np.inf
    for delivery_leg in range(leg, route.length + 1):
        index = scan.first + delivery_leg
        entry = route.first + delivery_leg
        excess = max(excess, loads.added_excess_of_shipment(network, chain, entry, pickup))
        load_value = load_penalty(chain, load_violation + excess)
        added_load_value = load_value - load_penalty(chain, load_violation)
        estimate = pickup_cost + chain.delivery_costs[index] + added_load_value
        if delivery_leg == leg:
            estimate = chain.costs[index] + added_load_value
        if status.is_exhaustive or estimate < min(least, status.best_cost):
            value = _value_with_delivery(network, chain, route, walk, pickup, delivery_leg)
            cost = value + load_value - baseline
            if status.is_exhaustive:
                if cost < status.best_cost or not has_bound:
                    try_insertion(network, chain, route, scan.slot, pickup, leg, delivery_leg, 0)
            else:
                cost = max(cost, estimate) if is_rough else cost
                if cost < least:
                    least = cost
                    chain.delivery_legs[scan.first + leg] = delivery_leg

        following = stop_at(chain, route, delivery_leg + 1)
        bound = pickup_cost + chain.later_costs[index] + added_load_value
        if status.is_exhaustive:
            bound = time_penalty(chain, walk.warp) - baseline if has_bound else -np.inf
        if not is_customer(network, following) or bound >= min(least, status.best_cost):
            break
        walk = _without_leg(
            network, chain, _driven_to(network, chain, route, walk, following), entry + 1
        )
    return least


@only_with("has_shipments")
def try_own_trip(network: Network, chain: RichChain, route: Route, slot: int, pickup: int) -> None:
    """Try a shipment on a new trip of its own, before the route's trips and after each of them."""
    vehicle = network.types[route.type]
    for index in range(vehicle.first_depot, vehicle.first_depot + vehicle.depot_count):
        depot = network.reload_depots[index]
        try_insertion(network, chain, route, slot, pickup, 0, 0, -depot)
        for leg in range(1, route.length + 1):
            if not is_customer(network, stop_at(chain, route, leg + 1)):
                try_insertion(network, chain, route, slot, pickup, leg, leg, depot)


@inline
def _walk_from(network: Network, chain: RichChain, route: Route, leg: int) -> Walk:
    """Return the walk that leaves the stop of this leg as early as it can."""
    leave = 0.0
    warp = 0.0
    if network.has_times:
        timing = windows.earliest_timing(chain, route, leg)
        leave = timing.leave
        warp = timing.warp_before
    origin = stop_at(chain, route, leg)
    walk = Walk(origin, leave, warp, route.distance, route.driving, route.forbidden_arcs)
    return _without_leg(network, chain, walk, route.first + leg)


@inline
def _without_leg(network: Network, chain: RichChain, walk: Walk, entry: int) -> Walk:
    """Return the walk with one of the route's legs taken off its totals."""
    leg = chain.legs[entry]
    forbidden_arcs = walk.forbidden_arcs - (leg.distance >= network.forbidden)
    distance = walk.distance - leg.distance
    return Walk(
        walk.site, walk.leave, walk.warp, distance, walk.driving - leg.drive, forbidden_arcs
    )


@inline
def _driven_to(network: Network, chain: RichChain, route: Route, walk: Walk, customer: int) -> Walk:
    """Return the walk after it has driven on to a customer, and served it."""
    vehicle = network.types[route.type]
    site = network.sites[customer]
    distance = network.out_of[vehicle.distances, walk.site, customer]
    drive = network.out_of[vehicle.durations, walk.site, customer] * vehicle.pace
    start = max(walk.leave + drive, site.ready)
    if network.has_several_windows and site.window_count > 1:
        window = windows.open_window(network, site.first_window, site.window_count, start)
        start = max(start, window.ready)
    return Walk(
        customer,
        min(start, site.due) + network.service[vehicle.service_table, customer],
        walk.warp + max(start - site.due, 0.0),
        walk.distance + distance,
        walk.driving + drive,
        walk.forbidden_arcs + (distance >= network.forbidden),
    )


@routine
def _value_with_delivery(
    network: Network, chain: RichChain, route: Route, walk: Walk, pickup: int, leg: int
) -> float:
    """Return a lower bound on the route's cost and time penalty, with the delivery on this leg."""
    vehicle = network.types[route.type]
    delivery = network.sites[pickup].partner
    walk = _driven_to(network, chain, route, walk, delivery)
    target = stop_at(chain, route, leg + 1)
    last_distance = network.out_of[vehicle.distances, delivery, target]
    last_drive = network.out_of[vehicle.durations, delivery, target] * vehicle.pace
    distance = walk.distance + last_distance
    driving = walk.driving + last_drive
    service_times = network.service[vehicle.service_table]
    added_service = service_times[pickup] + service_times[delivery]
    forbidden_arcs = walk.forbidden_arcs + (last_distance >= network.forbidden)
    violation = travel.violation(network, vehicle, distance, driving, float(forbidden_arcs))
    cost = travel.cost(vehicle, distance, driving, route.serving + added_service)
    if network.has_ties:
        surcharges = network.surcharges[route.type]
        cost += route.surcharge + surcharges[pickup] + surcharges[delivery]
    if network.has_times:
        after = windows.latest_timing(chain, route, leg)
        warp = walk.warp + after.warp_after + max(walk.leave + last_drive - after.latest, 0.0)
        busy = route.busy + driving - route.driving + added_service
        times = windows.times_of(network, vehicle, warp, busy, 0.0, 0.0)
        violation += times.violation
        cost += times.cost
    return cost + time_penalty(chain, violation)
