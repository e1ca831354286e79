"""The cheapest place for a customer, in a route or on an idle vehicle of any kind."""

import numpy as np

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.routes import fine, head_of, idle_route, link, recount, touch
from jaxvrp.host.fleet.rules.day import driven_day, price_day
from jaxvrp.host.fleet.rules.limits import cost_of, misfits_of, overtime_of
from jaxvrp.host.fleet.rules.loads import overload, price_loads
from jaxvrp.host.fleet.rules.windows import least_lateness, price_windows
from jaxvrp.host.fleet.state import Chain, Penalties
from jaxvrp.host.random import uniform

NOWHERE = -1
# The places that are looked at: those beside the nearest customers; all; or all,
# without taking for granted that one more stop makes no fault smaller.
NEARBY, EVERYWHERE, THOROUGH = range(3)
NEIGHBOURS = 16
DEPOT_LOOKS = 0.25  # the share of near looks that take in the two ends of every route
BLINK = 0.01  # the share of places that are overlooked


@routine
def best_place(
    network: Network, chain: Chain, customer: int, penalties: Penalties, bar: float, scope: int
) -> tuple[float, int]:
    """The least price below the bar, and the node to insert after."""
    count = _list_places(network, chain, customer, penalties, bar, scope)
    least, best, site = bar, NOWHERE, network.sites[customer]
    for node in chain.places[:count]:
        here = chain.links[node]
        route = chain.routes[unsigned(here.route)]
        if route.floor >= least:
            continue
        kind, origin, target = (
            network.kinds[unsigned(route.kind)],
            unsigned(here.site),
            unsigned(here.target),
        )
        there = network.into[unsigned(kind.distances), customer, origin]
        onward = network.out_of[unsigned(kind.distances), customer, target]
        bound = route.floor + kind.distance_cost * (there + onward) - here.cost
        if network.timed:
            there = network.into[unsigned(kind.durations), customer, origin] * kind.pace
            onward = network.out_of[unsigned(kind.durations), customer, target] * kind.pace
            place = chain.times[node]
            busy = route.busy + site.service + there + onward - place.drive
            late = max(least_lateness(place, site, there, onward), busy - kind.max_day)
            bound += kind.driving_cost * (there + onward)
            bound += penalties.overtime * max(late - route.overtime, 0.0)
            bound += penalties.wall if late > 0 and not route.overtime else 0.0
        if bound < least:
            price = price_of(network, chain, customer, node, penalties, least)
            if price < least and (scope == THOROUGH or uniform(chain.random) >= BLINK):
                least, best = price, signed(node)
    return least, best


@inline
def _list_places(
    network: Network, chain: Chain, customer: int, penalties: Penalties, bar: float, scope: int
) -> int:
    """Fill `places`, the likeliest first, and count them. Their routes get their floors."""
    count, seen, links, places = 0, 0, chain.links, chain.places
    chain.tally[0].looks += 1
    for near in network.nearest[customer, : network.nearest.shape[1] * (scope == NEARBY)]:
        index = links[near].route
        if index >= 0:
            if _floor(network, chain, customer, unsigned(index), penalties, False) < bar:
                places[count], places[count + 1] = near, links[near].before
                count += 2
            seen += 1
            if seen == NEIGHBOURS:
                break
    at_ends = scope != NEARBY or seen < NEIGHBOURS // 2 or uniform(chain.random) < DEPOT_LOOKS
    for other in range(0 if at_ends else chain.fleet, len(chain.routes)):
        if _floor(network, chain, customer, unsigned(other), penalties, scope == THOROUGH) < bar:
            node, size = head_of(network, other), chain.routes[other].size
            for _ in range(min(size, 1) + 1 if scope == NEARBY else size + 1):
                places[count], node = node, unsigned(links[node].before)
                count += 1
    return count


@inline
def _floor(
    network: Network, chain: Chain, customer: int, index: int, penalties: Penalties, thorough: bool
) -> float:
    """What the customer adds to the route anywhere: its load, or the cost of an idle vehicle."""
    route, tally = chain.routes[index], chain.tally[0]
    if route.look != tally.looks:
        kind, route.floor, route.look = unsigned(route.kind), np.inf, tally.looks
        idle = index >= chain.fleet and tally.used < chain.fleet and chain.stock[kind] > 0
        if (route.size > 0 or idle) and network.fits[customer, kind]:
            route.heavy = overload(network, chain, index, kind, customer)
            route.heavy += misfits_of(network.kinds[kind], route.size + 1, route.misfits)
            floor = fine(penalties, 0.0, route.heavy) - fine(penalties, 0.0, route.overload)
            route.floor = -np.inf if thorough or route.closed else floor + route.cost * idle
    return route.floor


@inline
def price_of(
    network: Network,
    chain: Chain,
    customer: int,
    node: int,
    penalties: Penalties,
    bar: float,
) -> float:
    """What the customer adds to the route's value here. Above the bar it may be too low."""
    here, place, site = chain.links[node], chain.times[node], network.sites[customer]
    route, origin, target = (
        chain.routes[unsigned(here.route)],
        unsigned(here.site),
        unsigned(here.target),
    )
    kind = network.kinds[unsigned(route.kind)]
    leg = network.into[unsigned(kind.distances), customer, origin]
    next_leg = network.out_of[unsigned(kind.distances), customer, target]
    there = network.into[unsigned(kind.durations), customer, origin] * kind.pace
    onward = network.out_of[unsigned(kind.durations), customer, target] * kind.pace
    distance, longer = route.distance + leg + next_leg - place.leg, there + onward - place.drive
    closed = route.closed + (leg >= network.closed) + (next_leg >= network.closed)
    closed -= place.leg >= network.closed

    late = price_windows(network, place, site, there, onward) if network.timed else 0.0
    busy = route.busy + longer + site.service
    day = price_day(place, site, there, onward, busy) if kind.has_day else 0.0
    heavy = route.heavy
    if network.pickups:
        heavy = price_loads(network, chain, unsigned(route.kind), node, customer)
        heavy += misfits_of(kind, route.size + 1, route.misfits)
    for confirmed in range(2):
        overtime = late + overtime_of(network, kind, distance, route.driving + longer, day, closed)
        price = cost_of(kind, distance, route.driving + longer, day) - route.value
        price += fine(penalties, overtime, heavy)
        if confirmed or price >= bar or not (kind.has_day and network.several_windows):
            break
        day = _day_with(network, chain, customer, node, there, onward)
    return price


@inline
def _day_with(
    network: Network, chain: Chain, customer: int, node: int, there: float, onward: float
) -> float:
    index, following, drive = (
        chain.links[node].route,
        chain.links[node].after,
        chain.times[node].drive,
    )
    link(chain, node, customer)
    link(chain, customer, unsigned(following))
    chain.times[node].drive, chain.times[customer].drive = there, onward
    chain.times[customer].service = network.sites[customer].service
    day = driven_day(
        network, chain, network.kinds[chain.routes[index].kind], head_of(network, index)
    )
    link(chain, node, unsigned(following))
    chain.times[node].drive = drive
    return day


@routine
def insert(network: Network, chain: Chain, customer: int, node: int, penalties: Penalties) -> float:
    """After a node; an offer's head opens a route of its kind. Returns the change in value."""
    index = signed(chain.links[node].route)
    kind = chain.routes[index].kind
    if index >= chain.fleet:
        index = idle_route(chain)
        node = signed(head_of(network, index))
    touch(chain, index, head_of(network, index))
    chain.routes[index].kind = kind
    link(chain, customer, unsigned(chain.links[node].after))
    link(chain, unsigned(node), customer)
    return recount(network, chain, index, penalties)
