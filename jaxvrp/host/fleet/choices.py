"""The best place found so far for a customer, and putting it there.

Where a price is only a lower bound, the place joins a shortlist. Recounts confirm the cheapest of
those, until no other could be better.
"""

from typing import Any

import numpy as np

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.fleet.linked_routes import drop_reload, head_of, new_reload, put_after, unlink
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.routes import idle_route, recount, touch
from jaxvrp.host.fleet.state import OUTSIDE, SHORTLIST, WAITING, Chain, Penalties

NOWHERE = -1
# The places that are looked at: those beside the nearest customers; all; or all,
# without taking for granted that one more stop makes no fault smaller.
NEARBY, EVERYWHERE, THOROUGH = range(3)
BLINK = 0.01  # the share of places that are overlooked


@inline
def offer(chain: Chain, price: float, node: int, second: int, reload: int, sure: bool) -> None:
    """A place that is priced below the best. A full shortlist loses its dearer half."""
    choices, tally = chain.choices, chain.tally[0]
    if tally.listed == SHORTLIST:
        mean, tally.listed = 0.0, 0
        for each in choices[1:]:
            mean += each.price / SHORTLIST
        for at in range(1, SHORTLIST):
            choices[tally.listed + 1] = choices[at]
            tally.listed += choices[at].price <= mean
    tally.listed += not sure
    own = choices[0 if sure else tally.listed]
    own.price, own.node, own.second, own.reload = price, node, second, reload


@routine
def confirm(network: Network, chain: Chain, customer: int, penalties: Penalties) -> None:
    best, listed = chain.choices[0], chain.tally[0].listed
    chain.tally[0].listed = 0
    while listed:
        own = chain.choices[1]
        for other in chain.choices[2 : listed + 1]:
            own = other if other.price < own.price else own
        if own.price + 1e-9 * abs(own.price) >= best.price:  # many places tie, but for rounding
            return
        if chain.alarm[0] and best.node != NOWHERE:
            return
        price, own.price = _tried(network, chain, customer, own, penalties), np.inf
        if price < best.price:
            best.price, best.node, best.second, best.reload = (
                price,
                own.node,
                own.second,
                own.reload,
            )


@inline
def _tried(
    network: Network, chain: Chain, customer: int, place: Any, penalties: Penalties
) -> float:
    index, partner = signed(chain.links[place.node].route), network.sites[customer].partner
    reload = _put_in(network, chain, customer, place)
    price = recount(network, chain, index, penalties)
    unlink(chain, customer)
    chain.links[customer].route = WAITING
    if partner:
        unlink(chain, unsigned(partner))
        chain.links[partner].route = OUTSIDE
    if reload:
        drop_reload(chain, reload)
    recount(network, chain, index, penalties)
    return price


@inline
def _put_in(network: Network, chain: Chain, customer: int, place: Any) -> int:
    """Returns the new reload's node, or 0."""
    put_after(chain, unsigned(place.node), customer)
    if network.sites[customer].partner:
        put_after(chain, unsigned(place.second), unsigned(network.sites[customer].partner))
    if not place.reload:
        return unsigned(0)
    reload = new_reload(chain, abs(place.reload))
    put_after(chain, unsigned(place.node if place.reload > 0 else customer), reload)
    return reload


@routine
def insert(network: Network, chain: Chain, customer: int, penalties: Penalties) -> float:
    """At the best place; an offer's head opens a route of its kind. Returns the change in value."""
    best = chain.choices[0]
    index = signed(chain.links[best.node].route)
    kind = chain.routes[index].kind
    if index >= chain.fleet:
        index = idle_route(chain)
        best.node = head_of(network, index)
    touch(network, chain, index)
    chain.routes[index].kind = kind
    _put_in(network, chain, customer, best)
    return recount(network, chain, index, penalties)
