"""The search for a customer's cheapest insertion: in a route, on a new trip, or on an idle vehicle.

A scan gives a quick insertion cost for every leg of a route, which may be only a bound or an
estimate. Each such leg is a candidate. The cheapest candidates are then evaluated in full, until
none of the others can do better. Where the scan is exact, one evaluation is enough.

An ordinary search tries only a few candidates. A careful search goes on until the best is certain.
An exhaustive search is a careful one that does not assume the triangle inequality.

A slot is the place of one route in the plan. A `reload` of +d adds a reload at site d just before
the customer, -d just after, and NO_DEPOT none. A shipment is inserted by way of its pickup, whose
`partner` is the delivery.
"""

import numpy as np

from jaxvrp.host.blocks import load
from jaxvrp.host.chain.control import BLINK_PROBABILITY
from jaxvrp.host.compiler import inline, only_with, routine
from jaxvrp.host.fleet.network import ESTIMATE, Network
from jaxvrp.host.fleet.plan import empty_route, may_open_route, route_in
from jaxvrp.host.fleet.rules import loads
from jaxvrp.host.fleet.scan import padded_positions, price_legs
from jaxvrp.host.fleet.shipment_insertion import place_delivery, price_pickups, try_own_trip
from jaxvrp.host.fleet.state import MAX_SCANS, NO_DEPOT, NONE, RichChain, Route, RouteScan
from jaxvrp.host.fleet.trial import begin_search, try_insertion
from jaxvrp.host.random import uniform
from jaxvrp.host.vectors import WIDTH, first_true, least_element, trailing_zeros
from jaxvrp.problem.model.handover import ANY_TRIP

SET_SIZE = 64  # a set of slots is an integer of this many bits; slot s has bit s % SET_SIZE
# An ordinary search stops after evaluating this many candidates:
MAX_TRIALS = 4  # if it has found an insertion that is cheap enough
MAX_FAILURES = 12  # if it has found none
SCAN_ALL_ROUTES = -np.inf  # a `good_enough_cost` that no insertion reaches
RELATIVE_ROUNDING = 1e-9  # costs that differ by less than this share count as equal


@routine
def find_insertion(
    network: Network, chain: RichChain, customer: int, cutoff: float, good_enough_cost: float
) -> bool:
    """Return whether the customer can be inserted for less than the cutoff.

    The best insertion is left in `chain.status`, to be adopted or discarded. Distant routes and new
    trips are looked at only if nothing nearby costs at most `good_enough_cost`.
    """
    status = chain.status
    begin_search(chain, cutoff)
    near_slots = _near_slots(network, chain, customer)
    least_cost = cutoff
    unscanned_slots = near_slots
    # First scan the nearby routes. The nearest neighbour's route goes first, since its cost rules
    # out most of the others.
    nearest_neighbour = network.nearest[customer, 1]  # entry 0 is the customer itself
    nearest_slot = chain.slot_of[nearest_neighbour]  # negative if the neighbour is in no route
    while unscanned_slots:
        bit = nearest_slot % SET_SIZE if nearest_slot >= 0 else trailing_zeros(unscanned_slots)
        nearest_slot = NONE  # later iterations take the lowest bit that is set
        for slot in range(bit, status.slots_opened, SET_SIZE):
            route = route_in(chain, slot)
            if route.length:
                least_cost = _scan(network, chain, route, slot, customer, NO_DEPOT, least_cost)
        unscanned_slots &= ~(1 << bit)
    if least_cost <= good_enough_cost:
        _try_candidates(network, chain, customer)
        least_cost = status.best_cost
    # If nothing nearby was good enough, scan the distant routes, and new trips on all routes.
    if least_cost > good_enough_cost:
        for slot in range(status.slots_opened):
            route = route_in(chain, slot)
            if route.length and not _contains(near_slots, slot):
                least_cost = _scan(network, chain, route, slot, customer, NO_DEPOT, least_cost)
            if route.length and network.has_reloads:
                least_cost = _scan_new_trips(network, chain, route, slot, customer, least_cost)
        _try_candidates(network, chain, customer)
    # Last, scan the idle vehicles, if a new route could beat the best insertion so far.
    if network.lone_route_bound[customer] < status.best_cost:
        least_cost = status.best_cost
        for vehicle_type in range(len(network.types)):
            if may_open_route(chain, vehicle_type):
                route = empty_route(chain, vehicle_type)
                least_cost = _scan(network, chain, route, NONE, customer, NO_DEPOT, least_cost)
                # In a re-plan, a vehicle that has left its depot may have to go back for the goods.
                if network.has_reloads and network.types[vehicle_type].is_under_way:
                    least_cost = _scan_new_trips(network, chain, route, NONE, customer, least_cost)
        _try_candidates(network, chain, customer)
    return status.best_route != NONE


@routine
def find_new_route(network: Network, chain: RichChain, customer: int, vehicle_type: int) -> bool:
    """Return whether an idle vehicle of this type can take the customer, at whatever cost."""
    begin_search(chain, np.inf)
    if may_open_route(chain, vehicle_type):
        _scan(network, chain, empty_route(chain, vehicle_type), NONE, customer, NO_DEPOT, np.inf)
        _try_candidates(network, chain, customer)
    return chain.status.best_route != NONE


@inline
def _contains(slots: int, slot: int) -> bool:
    return (slots >> (slot % SET_SIZE)) & 1 == 1


@inline
def _near_slots(network: Network, chain: RichChain, customer: int) -> int:
    """Return the slots that serve the customer's nearest neighbours, as a set of bits.

    For a shipment, each end supplies half of the neighbours.
    """
    partner = network.sites[customer].partner
    if network.has_shipments and partner:
        near_pickup = _slots_near(network, chain, customer, chain.status.neighbours // 2)
        return near_pickup | _slots_near(network, chain, partner, chain.status.neighbours // 2)
    return _slots_near(network, chain, customer, chain.status.neighbours)


@inline
def _slots_near(network: Network, chain: RichChain, site: int, wanted_count: int) -> int:
    """Return the slots of the `wanted_count` nearest assigned customers, as a set of bits."""
    nearest = network.nearest[site]
    slots = 0
    for rank in range(1, len(nearest)):
        # An unassigned customer's slot is negative. A branch on that would often be mispredicted.
        slot = chain.slot_of[nearest[rank]]
        slots |= (slot >= 0) << (slot % SET_SIZE)
        wanted_count -= slot >= 0
        if not wanted_count:
            break
    return slots


@only_with("has_reloads")
def _scan_new_trips(
    network: Network, chain: RichChain, route: Route, slot: int, customer: int, least_cost: float
) -> float:
    """Scan a route with a further reload just before the customer, and just after it.

    Return the new value of `least_cost`, as `_scan` does.
    """
    vehicle = network.types[route.type]
    site = network.sites[customer]
    if route.reload_count + 1 > vehicle.max_reloads or not network.may_visit[route.type, customer]:
        return least_cost
    if site.partner:
        # There is no quick bound for a shipment on a trip of its own, and such a trip seldom pays.
        # So only a careful search tries it.
        if chain.status.is_careful:
            try_own_trip(network, chain, route, slot, customer)
        return least_cost
    # A reload can help where the triangle inequality fails, with a release time, or where a re-plan
    # ties the customer to certain trips. Otherwise it helps only where capacity is short.
    may_help_without_overload = (
        chain.status.is_exhaustive or network.has_releases or site.required_trip != ANY_TRIP
    )
    if not may_help_without_overload and loads.fits_everywhere(network, chain, route, customer):
        return least_cost
    for index in range(vehicle.first_depot, vehicle.first_depot + vehicle.depot_count):
        depot = network.reload_depots[index]
        least_cost = _scan(network, chain, route, slot, customer, depot, least_cost)
        least_cost = _scan(network, chain, route, slot, customer, -depot, least_cost)
    return least_cost


@routine
def _scan(
    network: Network,
    chain: RichChain,
    route: Route,
    slot: int,
    customer: int,
    reload: int,
    least_cost: float,
) -> float:
    """Scan one route, and keep its candidates if any of them could be the best.

    `least_cost` is the least scanned cost in any route so far. Return its new value.
    """
    status = chain.status
    if not network.may_visit[route.type, customer]:
        return least_cost
    cost_count = padded_positions(route)  # the number of legs, rounded up to whole vectors
    # If the buffers are full, try the candidates in them, which empties them.
    if status.scan_count == MAX_SCANS or status.costs_used + cost_count > len(chain.costs):
        _try_candidates(network, chain, customer)
    first_cost = status.costs_used  # the index in `chain.costs` at which this scan's costs start
    # The least scanned cost is only a bound, and its candidate may fail when it is evaluated. So a
    # careful search prunes only by the best cost that an evaluation has confirmed.
    cutoff = status.best_cost if status.is_careful else least_cost
    is_shipment = network.has_shipments and network.sites[customer].partner > 0
    if is_shipment:
        cost = price_pickups(network, chain, route, customer, first_cost)
    else:
        cost = price_legs(network, chain, route, customer, reload, chain.costs, first_cost, cutoff)
    is_estimate = is_shipment or network.types[route.type].accuracy == ESTIMATE
    # An estimate may be too high, so an exhaustive search gives every leg the cost -inf, which
    # forces its evaluation. The same goes for a new reload with release times, since it can let the
    # stops on one side leave before the others are released.
    if status.is_exhaustive and (is_estimate or (network.has_releases and reload != NO_DEPOT)):
        cost = -np.inf
        for leg in range(cost_count):
            chain.costs[first_cost + leg] = cost if leg <= route.length else np.inf
    if cost < status.best_cost:
        scan = chain.scans[status.scan_count]
        scan.route = route.id
        scan.slot = slot
        scan.first_cost = first_cost
        scan.reload = reload
        scan.least_cost = cost
        status.scan_count += 1
        status.costs_used += cost_count
    return min(least_cost, cost)


@routine
def _try_candidates(network: Network, chain: RichChain, customer: int) -> None:
    """Evaluate the scanned candidates, cheapest first, while one of them could be the best."""
    status = chain.status
    is_shipment = network.has_shipments and network.sites[customer].partner > 0
    # Now and then the cheapest candidate is skipped, for diversity. This is known as a blink.
    skips_cheapest = not status.is_careful and uniform(chain.rng) < BLINK_PROBABILITY
    trial_count = 0
    while status.scan_count:
        scan = _cheapest_scan(chain)
        bound = scan.least_cost
        if bound >= status.best_cost:
            break
        leg = _cheapest_leg(chain, scan)
        index = scan.first_cost + leg
        if is_shipment and chain.delivery_legs[index] == NONE:
            # Replace the rough estimate by a better one, with which the candidate competes again.
            chain.costs[index] = place_delivery(network, chain, scan, customer, leg)
        elif skips_cheapest:
            chain.costs[index] = np.inf
            skips_cheapest = False
        else:
            chain.costs[index] = np.inf
            delivery_leg = chain.delivery_legs[index] if is_shipment else NONE
            route = chain.routes[scan.route]
            cost = try_insertion(
                network, chain, route, scan.slot, customer, leg, delivery_leg, scan.reload
            )
            rounding = RELATIVE_ROUNDING * (abs(cost) + route.cost)
            trial_count += 1
            # If the scanned cost was exact, no remaining candidate can be cheaper.
            if cost <= bound + rounding or _has_tried_enough(chain, trial_count):
                break
        scan.least_cost = _least_remaining_cost(chain, scan)
    status.scan_count = 0
    status.costs_used = 0


@inline
def _has_tried_enough(chain: RichChain, trial_count: int) -> bool:
    status = chain.status
    has_succeeded = status.best_route != NONE
    if status.is_careful:
        return has_succeeded and chain.alarm[0]  # the alarm is set when time is up
    return trial_count >= (MAX_TRIALS if has_succeeded else MAX_FAILURES)


@inline
def _cheapest_scan(chain: RichChain) -> RouteScan:
    best = 0
    least = chain.scans[0].least_cost
    for index in range(1, chain.status.scan_count):
        best = index if chain.scans[index].least_cost < least else best
        least = min(least, chain.scans[index].least_cost)
    return chain.scans[best]


@inline
def _cheapest_leg(chain: RichChain, scan: RouteScan) -> int:
    """Return the first leg of a scan that has its least cost."""
    leg = 0
    while True:
        offset = first_true(load(chain.costs, scan.first_cost + leg) == scan.least_cost)
        if offset < WIDTH:  # one of these WIDTH legs matches
            return leg + offset
        leg += WIDTH


@inline
def _least_remaining_cost(chain: RichChain, scan: RouteScan) -> float:
    least = np.inf
    for leg in range(0, chain.routes[scan.route].length + 1, WIDTH):
        least = min(least, load(chain.costs, scan.first_cost + leg))
    return least_element(least)
