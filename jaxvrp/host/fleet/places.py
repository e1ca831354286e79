"""Which places are worth pricing for a customer."""

import numpy as np

from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.fleet.choices import NEARBY, THOROUGH
from jaxvrp.host.fleet.linked_routes import head_of
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.routes import penalty
from jaxvrp.host.fleet.rules.limits import excess_calls
from jaxvrp.host.fleet.rules.loads import overload
from jaxvrp.host.fleet.state import Chain, Penalties
from jaxvrp.host.random import uniform

NEIGHBOURS = 16
DEPOT_LOOKS = 0.25  # the share of near looks that take in the two ends of every trip


@inline
def list_places(
    network: Network, chain: Chain, customer: int, penalties: Penalties, scope: int
) -> int:
    """Fill `places`, the likeliest first, and count them. Their routes get their floors."""
    count, seen, links, places, bar = 0, 0, chain.links, chain.places, chain.choices[0].price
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
            node, route = head_of(network, other), chain.routes[other]
            whole = scope != NEARBY or route.reloads > 0
            for _ in range(route.size + route.reloads + 1 if whole else min(route.size, 1) + 1):
                places[count] = node
                count += scope != NEARBY or max(node, links[node].after) > network.customers
                node = unsigned(links[node].before)
    return count


@inline
def list_routes(
    network: Network, chain: Chain, pickup: int, penalties: Penalties, scope: int
) -> int:
    """For a shipment: fill `places` with routes, the likeliest first, and count them."""
    count, seen, bar = 0, 0, chain.choices[0].price
    ends = unsigned(pickup), unsigned(network.sites[pickup].partner)
    for rank in range(2 * network.nearest.shape[1]):
        index = chain.links[network.nearest[ends[rank % 2], rank // 2]].route
        if index >= 0:
            fresh = chain.routes[index].look != chain.tally[0].looks
            floor = _floor(network, chain, pickup, unsigned(index), penalties, scope == THOROUGH)
            chain.places[count], seen = index, seen + 1
            count += fresh and floor < bar
            if seen == 2 * NEIGHBOURS:
                break
    for other in range(
        chain.fleet if scope == NEARBY and seen >= NEIGHBOURS else 0, len(chain.routes)
    ):
        fresh = chain.routes[other].look != chain.tally[0].looks
        floor = _floor(network, chain, pickup, unsigned(other), penalties, scope == THOROUGH)
        chain.places[count] = other
        count += fresh and floor < bar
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
            stops = 1 + (network.sites[customer].partner > 0)
            route.heavy = max(overload(network, chain, index, kind, customer), route.excess)
            route.heavy += excess_calls(network.kinds[kind], route, stops)
            floor = penalty(penalties, 0.0, route.heavy) - penalty(penalties, 0.0, route.overload)
            route.floor = -np.inf if thorough or route.closed else floor + route.cost * idle
    return route.floor
