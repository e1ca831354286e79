"""The cheapest place for a customer: in a route, on a new trip, or on any idle vehicle."""

import numpy as np

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.fleet.choices import EVERYWHERE, NOWHERE, THOROUGH, blinks, confirm, offer
from jaxvrp.host.fleet.estimates import caller_of, estimate_blocks, likeliest, show_heads
from jaxvrp.host.fleet.lanes import BASE, BLOCK
from jaxvrp.host.fleet.linked_routes import head_of
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.pairs import scan_pair
from jaxvrp.host.fleet.places import floor_of, list_places, list_routes
from jaxvrp.host.fleet.routes import least_penalty, penalty
from jaxvrp.host.fleet.rules.day import price_day
from jaxvrp.host.fleet.rules.handover import is_misplaced, is_moved
from jaxvrp.host.fleet.rules.lateness import added_lateness_cost
from jaxvrp.host.fleet.rules.limits import Totals, cost_of, excess_calls, time_warp_of
from jaxvrp.host.fleet.rules.loads import added_excess
from jaxvrp.host.fleet.rules.releases import leaving
from jaxvrp.host.fleet.rules.service_times import service_time, setup_saved
from jaxvrp.host.fleet.rules.windows import late_from, least_lateness
from jaxvrp.host.fleet.state import Chain, Penalties
from jaxvrp.host.fleet.trips import scan_new_trips

FEW = 8  # places on the shortlist
MOST_TRIED = 10  # places that are priced by their estimates
CLOSE = 1e-4  # the share by which float32 may make an estimate fall short


@inline
def forget_places(chain: Chain, bar: float) -> None:
    """Before each customer. Only a place below the bar will do."""
    chain.tally[0].looks += 1
    chain.choices[0].price, chain.choices[0].node = bar, NOWHERE


@inline
def is_estimated(network: Network, chain: Chain, customer: int) -> bool:
    """Whether all its places are looked at in one pass."""
    return chain.has_lanes and not network.sites[customer].partner


@routine
def look_for_place(
    network: Network, chain: Chain, customer: int, penalties: Penalties, scope: int
) -> None:
    """If there is a better one than the first of `choices`, it goes there."""
    paired = network.sites[customer].partner > 0
    if scope != THOROUGH and is_estimated(network, chain, customer):
        _follow_estimates(network, chain, customer, penalties)
        return
    routes = list_routes(network, chain, customer, penalties, scope) if paired else 1
    for at in range(routes):
        if paired:
            scan_pair(network, chain, customer, chain.places[at], penalties, scope)
        else:
            count = list_places(network, chain, customer, penalties, scope)
            _scan(network, chain, customer, count, penalties, scope)
            if network.reloads:
                scan_new_trips(network, chain, customer, count, penalties, scope)
        # A confirmed price cuts the scans of further routes short.
        if chain.tally[0].listed > (FEW if at < routes - 1 else 0):
            confirm(network, chain, customer, penalties, False)


@inline
def _follow_estimates(network: Network, chain: Chain, customer: int, penalties: Penalties) -> None:
    """Price places in the order of their estimates, until none of the others promises more."""
    caller, best = caller_of(network, chain, customer, penalties), chain.choices[0]
    show_heads(network, chain, caller.row)
    estimate_blocks(network, chain, caller, signed(0), len(chain.bids))
    tried, least = 0, best.price
    while True:
        slot, estimate = likeliest(chain)
        if chain.tally[0].listed and estimate >= least:
            confirm(network, chain, customer, penalties, True)
            least = -np.inf if chain.tally[0].placed else best.price
        if estimate == np.inf or (tried and estimate >= least):
            break
        node = chain.node_at[slot]
        index = unsigned(chain.links[node].route)
        if floor_of(network, chain, customer, index, penalties, False) < best.price:
            price = _price(network, chain, customer, node, penalties)
            if price < best.price and not blinks(chain, EVERYWHERE):
                is_sure = not network.kinds[unsigned(chain.routes[index].kind)].unsure
                offer(chain, price, signed(node), signed(0), signed(0), is_sure)
                least = min(least, price)
        is_as_estimated = best.price <= estimate + CLOSE * (abs(estimate) + chain.links[node].cost)
        if is_as_estimated or tried == MOST_TRIED:
            break
        chain.places[tried], chain.lanes[BASE, slot] = node, np.inf
        tried += 1
        estimate_blocks(network, chain, caller, slot // BLOCK, slot // BLOCK + 1)
    for node in chain.places[:tried]:
        chain.lanes[BASE, chain.slot[node]] = -chain.links[node].cost
    if chain.tally[0].listed:
        confirm(network, chain, customer, penalties, True)


@inline
def _scan(
    network: Network, chain: Chain, customer: int, count: int, penalties: Penalties, scope: int
) -> None:
    _bound_places(network, chain, customer, count, penalties)
    least = chain.choices[0].price
    for at in range(count):
        if chain.bounds[at] < least:
            node = chain.places[at]
            kind = network.kinds[unsigned(chain.routes[unsigned(chain.links[node].route)].kind)]
            price = _price(network, chain, customer, node, penalties)
            if price < least and not blinks(chain, scope):
                offer(chain, price, signed(node), signed(0), signed(0), not kind.unsure)
                least = chain.choices[0].price


@inline
def _bound_places(
    network: Network, chain: Chain, customer: int, count: int, penalties: Penalties
) -> None:
    """Fill `bounds`, and put the likeliest place first: its price then rules out most others."""
    site, places, bounds = network.sites[customer], chain.places, chain.bounds
    least, likeliest = np.inf, 0
    for at in range(count):
        here = chain.links[places[at]]
        route = chain.routes[unsigned(here.route)]
        kind = network.kinds[unsigned(route.kind)]
        origin, target = unsigned(here.site), unsigned(here.target)
        there = network.into[unsigned(kind.distances), customer, origin]
        onward = network.out_of[unsigned(kind.distances), customer, target]
        bound = route.floor + kind.distance_cost * (there + onward) - here.cost
        if network.timed:
            there = network.into[unsigned(kind.durations), customer, origin] * kind.pace
            onward = network.out_of[unsigned(kind.durations), customer, target] * kind.pace
            place = chain.times[places[at]]
            busy = route.busy + site.service + there + onward - place.drive
            arrival = place.start + place.service + there
            late = least_lateness(place, site, arrival, site.service + onward)
            late = max(late, busy - kind.max_day)
            bound += kind.driving_cost * (there + onward) + least_penalty(route, late, penalties)
        bounds[at] = bound
        likeliest = at if bound < least else likeliest
        least = min(least, bound)
    places[0], places[likeliest] = places[likeliest], places[0]
    bounds[0], bounds[likeliest] = bounds[likeliest], bounds[0]


@routine
def _price(network: Network, chain: Chain, customer: int, node: int, penalties: Penalties) -> float:
    """What the customer adds to the route's value here."""
    here, place, site = chain.links[node], chain.times[node], network.sites[customer]
    route = chain.routes[unsigned(here.route)]
    kind, origin, target = (
        network.kinds[unsigned(route.kind)],
        unsigned(here.site),
        unsigned(here.target),
    )
    leg = network.into[unsigned(kind.distances), customer, origin]
    next_leg = network.out_of[unsigned(kind.distances), customer, target]
    there = network.into[unsigned(kind.durations), customer, origin] * kind.pace
    onward = network.out_of[unsigned(kind.durations), customer, target] * kind.pace
    closed = route.closed + (leg >= network.closed) + (next_leg >= network.closed)
    saved = setup_saved(network, kind, origin, customer, target)
    service, longer = (
        service_time(network, kind, origin, customer) - saved,
        there + onward - place.drive,
    )

    late, day, lateness = 0.0, route.busy + longer + service, route.least_lateness
    is_rough = kind.unsure and route.size and route.floor > -np.inf and not route.time_warp
    if network.timed:
        leave, late = leaving(place, site)
        late += place.late_before + late_from(network, place, site, leave + there, service + onward)
        if network.soft_windows:
            lateness += added_lateness_cost(
                network, chain, node, site, leave + there, service + onward
            )
            lateness = max(lateness, route.lateness) if is_rough else lateness
    if kind.has_day and not saved:
        day = price_day(place, site, there, service + onward, day)
        # With several windows that bound is weak, and a further stop hardly shortens a day.
        if is_rough and not late:
            day = max(day, route.day)
    heavy = route.heavy
    if network.profiled:
        heavy = route.excess + added_excess(network, chain, unsigned(route.kind), node, customer)
        heavy += excess_calls(kind, route, 1)
        heavy += network.handover and is_misplaced(kind, site, here.first_trip)
    totals = Totals(
        route.distance + leg + next_leg - place.leg,
        route.driving + longer,
        route.serving + service,
        day,
        closed - (place.leg >= network.closed),
        lateness + network.move_cost * (route.moved + is_moved(site, route.kind)),
    )
    time_warp = late + time_warp_of(network, kind, totals)
    price = cost_of(kind, totals) + penalty(penalties, time_warp, heavy) - route.value
    if kind.unloads and route.floor == -np.inf:  # the way home by a depot may be the shorter one
        last = chain.links[unsigned(chain.links[head_of(network, signed(here.route))].before)]
        is_last = here.after >= network.heads
        price -= (
            kind.distance_cost * next_leg + kind.driving_cost * onward if is_last else last.cost
        )
    return price
