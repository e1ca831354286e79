"""The search for a customer's cheapest insertion: in a route, on a new trip, or on an idle vehicle.

Routes are scanned, and the cheapest candidates are then evaluated until none of the others can do
better. Where the scan is exact that takes one evaluation, whose draft is the one that is adopted.
"""

import numpy as np

from jaxvrp.host.blocks import load
from jaxvrp.host.chain.control import BLINK
from jaxvrp.host.compiler import inline, only_with, routine
from jaxvrp.host.fleet.network import ESTIMATE, Network
from jaxvrp.host.fleet.pairs import place_delivery, price_pickups, try_own_trip
from jaxvrp.host.fleet.plan import may_open_route, route_in
from jaxvrp.host.fleet.rules import loads
from jaxvrp.host.fleet.scan import padded_positions, price_legs
from jaxvrp.host.fleet.state import MOST_SCANS, NONE, RichChain, Route, RouteScan
from jaxvrp.host.fleet.trial import begin_search, try_insertion
from jaxvrp.host.random import uniform
from jaxvrp.host.vectors import WIDTH, first_true, least_element, trailing_zeros

SET_SIZE = 64  # bits in a set of slots
MOST_TRIALS = 4  # candidates that an ordinary step evaluates, once one of them has succeeded
MOST_FAILURES = 12  # candidates that it evaluates while none has


@routine
def find_insertion(
    network: Network, chain: RichChain, customer: int, cutoff: float, good_enough: float
) -> bool:
    """Return whether the customer can be inserted for less than the cutoff.

    The best insertion is left in `Status`, to be adopted or discarded. Distant routes and new trips
    are looked at only if nothing nearby costs at most `good_enough`.
    """
    status = chain.status
    begin_search(chain, cutoff)
    near_slots = _near_slots(network, chain, customer)
    least = cutoff
    remaining = near_slots
    # The nearest neighbour's route goes first, since its cost rules out most of the others.
    nearest_slot = chain.slot_of[network.nearest[customer, 1]]
    while remaining:
        bit = nearest_slot % SET_SIZE if nearest_slot >= 0 else trailing_zeros(remaining)
        nearest_slot = NONE
        for slot in range(bit, status.slots_opened, SET_SIZE):
            route = route_in(chain, slot)
            if route.length:
                least = _scan(network, chain, route, slot, customer, 0, least)
        remaining &= ~(1 << bit)
    if least <= good_enough:
        _confirm(network, chain, customer)
        least = status.best_cost
    if least > good_enough:
        for slot in range(status.slots_opened):
            route = route_in(chain, slot)
            if route.length and not _contains(near_slots, slot):
                least = _scan(network, chain, route, slot, customer, 0, least)
            if route.length and network.has_reloads:
                least = _scan_new_trips(network, chain, route, slot, customer, least)
        _confirm(network, chain, customer)
    if network.cheapest_route[customer] < status.best_cost:
        least = status.best_cost
        for vehicle_type in range(len(network.types)):
            if may_open_route(chain, vehicle_type):
                route = chain.routes[vehicle_type]
                least = _scan(network, chain, route, NONE, customer, 0, least)
                if network.has_reloads and network.types[vehicle_type].is_under_way:
                    least = _scan_new_trips(network, chain, route, NONE, customer, least)
        _confirm(network, chain, customer)
    return status.best_route != NONE


@routine
def find_new_route(network: Network, chain: RichChain, customer: int, vehicle_type: int) -> bool:
    """Return whether an idle vehicle of this type can take the customer, at whatever cost."""
    begin_search(chain, np.inf)
    if may_open_route(chain, vehicle_type):
        _scan(network, chain, chain.routes[vehicle_type], NONE, customer, 0, np.inf)
        _confirm(network, chain, customer)
    return chain.status.best_route != NONE


@inline
def _contains(slots: int, slot: int) -> bool:
    return (slots >> (slot % SET_SIZE)) & 1 == 1


@inline
def _near_slots(network: Network, chain: RichChain, customer: int) -> int:
    """Return the slots that serve the customer's nearest neighbours, as a set of bits.

    Slots that are SET_SIZE apart share a bit. For a shipment, both ends' neighbours count.
    """
    partner = network.sites[customer].partner
    if network.has_shipments and partner:
        near_pickup = _slots_near(network, chain, customer, chain.status.neighbours // 2)
        return near_pickup | _slots_near(network, chain, partner, chain.status.neighbours // 2)
    return _slots_near(network, chain, customer, chain.status.neighbours)


@inline
def _slots_near(network: Network, chain: RichChain, site: int, wanted: int) -> int:
    """Return the slots of the `wanted` nearest customers who are in a route, as a set of bits."""
    nearest = network.nearest[site]
    slots = 0
    for rank in range(1, len(nearest)):
        # The processor cannot foresee who is in a route, so this multiplies where it could branch.
        slot = chain.slot_of[nearest[rank]]
        slots |= (slot >= 0) << (slot % SET_SIZE)
        wanted -= slot >= 0
        if not wanted:
            break
    return slots


@only_with("has_reloads")
def _scan_new_trips(
    network: Network, chain: RichChain, route: Route, slot: int, customer: int, least: float
) -> float:
    """Scan a route with a further reload just before the customer, and just after it."""
    vehicle = network.types[route.type]
    site = network.sites[customer]
    if route.reloads + 1 > vehicle.max_reloads or not network.fits[route.type, customer]:
        return least
    if site.partner:
        # Such a trip has no bound and seldom pays, so an ordinary step does not try it.
        if chain.status.is_careful:
            try_own_trip(network, chain, route, slot, customer)
        return least
    may_help = chain.status.is_exhaustive or network.has_releases or site.trip > 0
    if not may_help and loads.fits_everywhere(network, chain, route, customer):
        return least
    for index in range(vehicle.first_depot, vehicle.first_depot + vehicle.depot_count):
        depot = network.reload_depots[index]
        least = _scan(network, chain, route, slot, customer, depot, least)
        least = _scan(network, chain, route, slot, customer, -depot, least)
    return least


@routine
def _scan(
    network: Network,
    chain: RichChain,
    route: Route,
    slot: int,
    customer: int,
    reload: int,
    least: float,
) -> float:
    """Scan one route, and return the least cost in any route so far."""
    status = chain.status
    if not network.fits[route.type, customer]:
        return least
    cost_count = padded_positions(route)
    if status.scan_count == MOST_SCANS or status.costs_used + cost_count > len(chain.costs):
        _confirm(network, chain, customer)
    first = status.costs_used
    # `least` is only a bound, and an exact search must not lose the runner-up if it fails.
    cutoff = status.best_cost if status.is_careful else least
    is_shipment = network.has_shipments and network.sites[customer].partner > 0
    if is_shipment:
        cost = price_pickups(network, chain, route, customer, first)
    else:
        cost = price_legs(network, chain, route, customer, reload, chain.costs, first, cutoff)
    is_estimate = is_shipment or network.types[route.type].accuracy == ESTIMATE
    # A new reload can also let the stops on one side of it leave before the others are released.
    if status.is_exhaustive and (is_estimate or (network.has_releases and reload != 0)):
        cost = -np.inf
        for leg in range(cost_count):
            chain.costs[first + leg] = cost if leg <= route.length else np.inf
    if cost < status.best_cost:
        scan = chain.scans[status.scan_count]
        scan.route = route.id
        scan.slot = slot
        scan.first = first
        scan.reload = reload
        scan.least = cost
        status.scan_count += 1
        status.costs_used += cost_count
    return min(least, cost)


@routine
def _confirm(network: Network, chain: RichChain, customer: int) -> None:
    """Evaluate the scanned candidates, cheapest first, while one of them could be the best."""
    status = chain.status
    is_shipment = network.has_shipments and network.sites[customer].partner > 0
    skips_first = not status.is_careful and uniform(chain.rng) < BLINK
    trials = 0
    while status.scan_count:
        scan = _cheapest_scan(chain)
        bound = scan.least
        if bound >= status.best_cost:
            break
        leg = _leg_with_least(chain, scan)
        index = scan.first + leg
        if is_shipment and chain.delivery_legs[index] == NONE:
            chain.costs[index] = place_delivery(network, chain, scan, customer, leg)
        elif skips_first:
            chain.costs[index] = np.inf
            skips_first = False
        else:
            chain.costs[index] = np.inf
            delivery_leg = chain.delivery_legs[index] if is_shipment else NONE
            route = chain.routes[scan.route]
            cost = try_insertion(
                network, chain, route, scan.slot, customer, leg, delivery_leg, scan.reload
            )
            rounding = 1e-9 * (abs(cost) + route.cost)
            trials += 1
            if cost <= bound + rounding or _has_tried_enough(chain, trials):
                break
        scan.least = _least_cost(chain, scan)
    status.scan_count = 0
    status.costs_used = 0


@inline
def _has_tried_enough(chain: RichChain, trials: int) -> bool:
    status = chain.status
    has_succeeded = status.best_route != NONE
    if status.is_careful:
        return has_succeeded and chain.alarm[0]
    return trials >= (MOST_TRIALS if has_succeeded else MOST_FAILURES)


@inline
def _cheapest_scan(chain: RichChain) -> RouteScan:
    best = 0
    least = chain.scans[0].least
    for index in range(1, chain.status.scan_count):
        best = index if chain.scans[index].least < least else best
        least = min(least, chain.scans[index].least)
    return chain.scans[best]


@inline
def _leg_with_least(chain: RichChain, scan: RouteScan) -> int:
    """Return the first leg of a scan that has its least cost."""
    leg = 0
    while True:
        offset = first_true(load(chain.costs, scan.first + leg) == scan.least)
        if offset < WIDTH:
            return leg + offset
        leg += WIDTH


@inline
def _least_cost(chain: RichChain, scan: RouteScan) -> float:
    least = np.inf
    for leg in range(0, chain.routes[scan.route].length + 1, WIDTH):
        least = min(least, load(chain.costs, scan.first + leg))
    return least_element(least)
