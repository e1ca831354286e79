"""The best place found so far for a customer, and putting it there.

Where a price is only a lower bound, the place joins a shortlist. Recounts confirm the cheapest of
those, until no other could be better.
"""

from typing import Any

import numpy as np

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.copying import copy_record
from jaxvrp.host.fleet.arcs import add_stop, remove_stop
from jaxvrp.host.fleet.lanes import show_route
from jaxvrp.host.fleet.linked_routes import drop_reload, head_of, new_reload, put_after
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.routes import idle_route, recount, recount_between
from jaxvrp.host.fleet.rules.lateness import show_soft_windows
from jaxvrp.host.fleet.state import SHORTLIST, WAITING, Chain, Penalties
from jaxvrp.host.fleet.undo import mark_touched, restore, touch
from jaxvrp.host.random import uniform

NOWHERE = -1
# The places that are looked at: those beside the nearest customers; all; or all,
# without taking for granted that one more stop makes no fault smaller.
NEARBY, EVERYWHERE, THOROUGH = range(3)
BLINK = 0.01  # the share of places that are overlooked


@inline
def blinks(chain: Chain, scope: int) -> bool:
    return scope != THOROUGH and uniform(chain.random) < BLINK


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
def confirm(
    network: Network, chain: Chain, customer: int, penalties: Penalties, may_stay: bool
) -> None:
    """With `may_stay`, the customer is left in a place that breaks no rule and beats the others."""
    best, listed = chain.choices[0], chain.tally[0].listed
    chain.tally[0].listed = 0
    own = _least_listed(chain, listed)
    while own.price + 1e-9 * abs(own.price) < best.price:  # many places tie, but for rounding
        if chain.alarm[0] and best.node != NOWHERE:
            return
        index = signed(chain.links[own.node].route)
        route = chain.routes[index]
        if not route.touched:
            copy_record(route, chain.kept_routes[index])
        faults = route.time_warp + route.overload
        price, own.price = _put_in(network, chain, customer, own, penalties), np.inf
        following = _least_listed(chain, listed)
        if price < best.price:
            copy_record(own, best)
            best.price = price
            is_sound = route.time_warp + route.overload <= faults
            if may_stay and is_sound and price <= following.price and index < chain.fleet:
                mark_touched(chain, index)
                chain.tally[0].placed = True
                return
        _take_back(network, chain, customer, own, penalties)
        own = following


@inline
def _least_listed(chain: Chain, listed: int) -> Any:
    least = chain.choices[1]
    for other in chain.choices[2 : listed + 1]:
        least = other if other.price < least.price else least
    return least


@inline
def _take_back(
    network: Network, chain: Chain, customer: int, place: Any, penalties: Penalties
) -> None:
    index, partner = signed(chain.links[place.node].route), network.sites[customer].partner
    first = last = unsigned(place.node)
    beside = chain.links[customer].before if place.reload > 0 else chain.links[customer].after
    remove_stop(network, chain, customer)
    chain.links[customer].route = WAITING
    if partner:
        remove_stop(network, chain, unsigned(partner))
        last = unsigned(chain.links[partner].before)
    if place.reload:
        drop_reload(chain, unsigned(beside))
    if not chain.routes[index].touched:
        restore(network, chain, index)
        if chain.has_lanes:
            show_route(network, chain, index)
            if network.soft_windows:
                show_soft_windows(network, chain, head_of(network, index))
    elif place.reload or not chain.routes[index].size:
        recount(network, chain, index, penalties)
    else:
        recount_between(network, chain, first, last, penalties)


@routine
def _put_in(
    network: Network, chain: Chain, customer: int, place: Any, penalties: Penalties
) -> float:
    """Returns the change in value."""
    first, last = unsigned(place.node), unsigned(customer)
    index = signed(chain.links[first].route)
    is_new_route = not chain.routes[index].size
    add_stop(network, chain, first, last)
    if network.sites[customer].partner:
        last = unsigned(network.sites[customer].partner)
        add_stop(network, chain, unsigned(place.second), last)
    if place.reload:
        reload = new_reload(chain, abs(place.reload))
        put_after(chain, first if place.reload > 0 else last, reload)
    if place.reload or is_new_route:
        return recount(network, chain, index, penalties)
    return recount_between(network, chain, first, last, penalties)


@inline
def insert(network: Network, chain: Chain, customer: int, penalties: Penalties) -> float:
    """At the best place; an offer's head opens a route of its kind. Returns the change in value."""
    best = chain.choices[0]
    if chain.tally[0].placed:
        chain.tally[0].placed = False
        return best.price
    index = signed(chain.links[best.node].route)
    kind = chain.routes[index].kind
    if index >= chain.fleet:
        index = idle_route(chain)
        best.node = head_of(network, index)
    touch(chain, index)
    chain.routes[index].kind = kind
    return _put_in(network, chain, customer, best, penalties)
