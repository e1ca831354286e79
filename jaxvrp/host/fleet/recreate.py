"""The cheapest place for a customer: in a route, on a new trip, or on any idle vehicle."""

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.fleet.choices import BLINK, NOWHERE, THOROUGH, confirm, offer
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.pairs import scan_pair
from jaxvrp.host.fleet.places import list_places, list_routes
from jaxvrp.host.fleet.routes import least_penalty, penalty
from jaxvrp.host.fleet.rules.day import price_day
from jaxvrp.host.fleet.rules.limits import Totals, cost_of, excess_calls, time_warp_of
from jaxvrp.host.fleet.rules.loads import added_excess
from jaxvrp.host.fleet.rules.releases import leaving
from jaxvrp.host.fleet.rules.service_times import service_time, setup_saved
from jaxvrp.host.fleet.rules.windows import late_from, least_lateness
from jaxvrp.host.fleet.state import Chain, Penalties
from jaxvrp.host.fleet.trips import scan_new_trips
from jaxvrp.host.random import uniform

FEW = 8


@inline
def forget_places(chain: Chain, bar: float) -> None:
    """Only a place below the bar will do."""
    chain.choices[0].price, chain.choices[0].node = bar, NOWHERE


@routine
def look_for_place(
    network: Network, chain: Chain, customer: int, penalties: Penalties, scope: int
) -> None:
    """If there is a better one than the first of `choices`, it goes there."""
    chain.tally[0].looks += 1
    paired = network.sites[customer].partner > 0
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
            confirm(network, chain, customer, penalties)


@inline
def _scan(
    network: Network, chain: Chain, customer: int, count: int, penalties: Penalties, scope: int
) -> None:
    least, site = chain.choices[0].price, network.sites[customer]
    for node in chain.places[:count]:
        here = chain.links[node]
        route = chain.routes[unsigned(here.route)]
        if route.floor >= least:
            continue
        kind = network.kinds[unsigned(route.kind)]
        origin, target = unsigned(here.site), unsigned(here.target)
        there = network.into[unsigned(kind.distances), customer, origin]
        onward = network.out_of[unsigned(kind.distances), customer, target]
        bound = route.floor + kind.distance_cost * (there + onward) - here.cost
        if network.timed:
            there = network.into[unsigned(kind.durations), customer, origin] * kind.pace
            onward = network.out_of[unsigned(kind.durations), customer, target] * kind.pace
            place = chain.times[node]
            busy = route.busy + site.service + there + onward - place.drive
            arrival = place.start + place.service + there
            late = max(
                least_lateness(place, site, arrival, site.service + onward), busy - kind.max_day
            )
            bound += kind.driving_cost * (there + onward) + least_penalty(route, late, penalties)
        if bound < least:
            price = _price(network, chain, customer, node, penalties)
            if price < least and (scope == THOROUGH or uniform(chain.random) >= BLINK):
                offer(chain, price, signed(node), signed(0), signed(0), not kind.unsure)
                least = chain.choices[0].price


@inline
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

    late, day = 0.0, route.busy + longer + service
    if network.timed:
        leave, late = leaving(place, site)
        late += place.late_before + late_from(network, place, site, leave + there, service + onward)
    if kind.has_day and not saved:
        day = price_day(place, site, there, service + onward, day)
    heavy = route.heavy
    if network.profiled:
        heavy = route.excess + added_excess(network, chain, unsigned(route.kind), node, customer)
        heavy += excess_calls(kind, route, 1)
    totals = Totals(
        route.distance + leg + next_leg - place.leg,
        route.driving + longer,
        route.serving + service,
        day,
        closed - (place.leg >= network.closed),
    )
    time_warp = late + time_warp_of(network, kind, totals)
    return cost_of(kind, totals) + penalty(penalties, time_warp, heavy) - route.value
