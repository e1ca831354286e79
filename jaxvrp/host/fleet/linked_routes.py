"""Changing routes, which are circular linked lists. A changed route is yet to be recounted."""

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.state import OUTSIDE, WAITING, Chain


@inline
def head_of(network: Network, route: int) -> int:
    return unsigned(network.heads + route)


@inline
def link(chain: Chain, origin: int, target: int) -> None:
    chain.links[origin].after, chain.links[target].before = target, origin


@inline
def put_after(chain: Chain, node: int, new: int) -> None:
    link(chain, new, unsigned(chain.links[node].after))
    link(chain, node, new)


@inline
def unlink(chain: Chain, node: int) -> None:
    """The node goes on naming its neighbours."""
    link(chain, unsigned(chain.links[node].before), unsigned(chain.links[node].after))


@inline
def standing(chain: Chain, node: int) -> int:
    """The node, or if it was taken out, the last one before it that was not."""
    while chain.links[node].route < 0:
        node = unsigned(chain.links[node].before)
    return node


@inline
def customer_beside(network: Network, chain: Chain, node: int) -> int:
    """The one that follows the node, or else the node, or the next. The route must have one."""
    following = unsigned(chain.links[node].after)
    found = following if following <= network.customers else unsigned(node)
    while found > network.customers:  # a day under way may begin with a reload
        found = unsigned(chain.links[found].after)
    return found


@inline
def new_reload(chain: Chain, site: int) -> int:
    tally = chain.tally[0]
    tally.spare -= 1
    tally.least_spare = min(tally.least_spare, tally.spare)
    node = chain.spare[tally.spare]
    chain.links[node].site = site
    return node


@inline
def drop_reload(chain: Chain, node: int) -> None:
    unlink(chain, node)
    chain.links[node].route, chain.spare[chain.tally[0].spare] = OUTSIDE, node
    chain.tally[0].spare += 1


@inline
def drop_reloads(network: Network, chain: Chain, head: int, needless_only: bool) -> None:
    """A needless one has an empty trip after it; or none before it, unless the day is under way."""
    is_under_way = network.kinds[unsigned(chain.routes[head - network.heads].kind)].under_way
    node = unsigned(chain.links[head].after)
    while node != head:
        before, following = unsigned(chain.links[node].before), unsigned(chain.links[node].after)
        if node > network.customers and (
            not needless_only
            or (before == head and not is_under_way)
            or following > network.customers
        ):
            drop_reload(chain, node)
        node = following


@inline
def call_up(chain: Chain, customer: int) -> None:
    chain.links[customer].route = WAITING
    chain.waiting[chain.tally[0].waiting] = customer
    chain.tally[0].waiting += 1


@inline
def set_route(network: Network, chain: Chain, index: int, kind: int, stops: np.ndarray) -> None:
    """From a part of a tour. The route must hold no reloads."""
    chain.routes[index].kind, last = kind, head_of(network, index)
    for stop in stops:
        node = unsigned(stop) if stop > 0 else new_reload(chain, network.customers - stop)
        link(chain, last, node)
        last = node
    link(chain, last, head_of(network, index))


@inline
def _write_route(network: Network, chain: Chain, index: int, tour: np.ndarray, at: int) -> int:
    """As part of a tour, from this position on. Returns the next."""
    head = head_of(network, index)
    node = unsigned(chain.links[head].after)
    while node != head:
        site = chain.links[node].site
        tour[at] = site if site <= network.customers else network.customers - site
        at, node = at + 1, unsigned(chain.links[node].after)
    return at


@routine
def store_tour(network: Network, chain: Chain, tour: np.ndarray) -> None:
    tour[:] = 0
    position = 1
    for index in range(chain.fleet):
        if chain.routes[index].size:
            position = _write_route(network, chain, index, tour, position) + 1
