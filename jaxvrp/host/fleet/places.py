"""Which places are worth pricing for a customer."""

import numpy as np

from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.fleet.choices import NEARBY, THOROUGH
from jaxvrp.host.fleet.linked_routes import head_of
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.routes import penalty
from jaxvrp.host.fleet.rules.handover import is_moved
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
    """Fill `places`, and count them. Their routes get their floors."""
    count = seen = 0
    if scope == NEARBY:
        count, seen = _list_near_places(network, chain, customer, penalties)
    links, places, bar = chain.links, chain.places, chain.choices[0].price
    at_ends = scope != NEARBY or seen < NEIGHBOURS // 2 or uniform(chain.random) < DEPOT_LOOKS
    for other in range(0 if at_ends else chain.fleet, len(chain.routes)):
        floor = floor_of(network, chain, customer, unsigned(other), penalties, scope == THOROUGH)
        node, route = head_of(network, other), chain.routes[other]
        if scope == NEARBY and not route.reloads:
            places[count], places[count + 1] = node, links[node].before
            count += (floor < bar) * (1 + (route.size > 0))
        elif floor < bar:
            for _ in range(route.size + route.reloads + 1):
                places[count] = node
                count += scope != NEARBY or max(node, links[node].after) > network.customers
                node = unsigned(links[node].before)
    return count


@inline
def _list_near_places(
    network: Network, chain: Chain, customer: int, penalties: Penalties
) -> tuple[int, int]:
    """How many there are, and beside how many customers.

    It counts where it could branch, since the processor cannot foresee who is in a route.
    """
    count = seen = routes = 0
    look = chain.tally[0].looks
    for near in network.nearest[customer]:
        chain.nearby[seen] = near
        seen += chain.links[near].route >= 0
        if seen == NEIGHBOURS:
            break
    for near in chain.nearby[:seen]:
        here = chain.links[near]
        for node in near, unsigned(here.before):
            chain.places[count] = node
            count += chain.listed_at[node] != look
            chain.listed_at[node] = look
        chain.nearby[routes] = here.route
        routes += chain.routes[unsigned(here.route)].look != look
        chain.routes[unsigned(here.route)].look = look
    for index in chain.nearby[:routes]:
        _set_floor(network, chain, customer, index, penalties, False)
    return count, seen


@inline
def list_routes(
    network: Network, chain: Chain, pickup: int, penalties: Penalties, scope: int
) -> int:
    """For a shipment: fill `places` with routes not yet looked at, the likeliest first."""
    count, seen, look = 0, 0, chain.tally[0].looks
    ends = unsigned(pickup), unsigned(network.sites[pickup].partner)
    for rank in range(2 * network.nearest.shape[1]):
        index = chain.links[network.nearest[ends[rank % 2], rank // 2]].route
        chain.nearby[seen] = index
        seen += index >= 0
        if seen == NEIGHBOURS:
            break
    for index in chain.nearby[:seen]:
        chain.places[count] = index
        count += chain.routes[index].look != look
        chain.routes[index].look = look
    is_enough = scope == NEARBY and seen == NEIGHBOURS
    for other in range(chain.fleet if is_enough else 0, len(chain.routes)):
        chain.places[count] = other
        count += chain.routes[other].look != look
        chain.routes[other].look = look
    for index in chain.places[:count]:
        _set_floor(network, chain, pickup, index, penalties, scope == THOROUGH)
    return count


@inline
def floor_of(
    network: Network, chain: Chain, customer: int, index: int, penalties: Penalties, thorough: bool
) -> float:
    route = chain.routes[index]
    if route.look != chain.tally[0].looks:
        route.look = chain.tally[0].looks
        _set_floor(network, chain, customer, index, penalties, thorough)
    return route.floor


@inline
def _set_floor(
    network: Network, chain: Chain, customer: int, index: int, penalties: Penalties, thorough: bool
) -> None:
    """What the customer adds to the route anywhere: its load, or the cost of an idle vehicle."""
    route = chain.routes[index]
    kind = unsigned(route.kind)
    is_offer = (
        (index >= chain.fleet) & (chain.tally[0].used < chain.fleet) & (chain.stock[kind] > 0)
    )
    stops = 1 + (network.sites[customer].partner > 0)
    route.heavy = max(overload(network, chain, index, kind, customer), route.excess)
    route.heavy += excess_calls(network.kinds[kind], route, stops)
    floor = penalty(penalties, 0.0, route.heavy) - penalty(penalties, 0.0, route.overload)
    floor -= route.unloading  # a further stop may lie on that way, or spare it
    if network.move_cost:
        floor += network.move_cost * stops * is_moved(network.sites[customer], route.kind)
    floor = -np.inf if thorough | (route.closed > 0) else floor + route.cost * is_offer
    may_take = ((route.size > 0) | is_offer) & network.fits[customer, kind]
    route.floor = floor if may_take else np.inf
