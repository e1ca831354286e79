"""Keeping a step or undoing it, by copying the routes that it touched."""

import numpy as np

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.copying import copy_block, copy_record
from jaxvrp.host.fleet.linked_routes import head_of
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.routes import hold, recount
from jaxvrp.host.fleet.state import ABSENT, OUTSIDE, Chain, Penalties


@inline
def touch(chain: Chain, index: int) -> None:
    """Before a route's first change in a step."""
    if not chain.routes[index].touched:
        copy_record(chain.routes[index], chain.kept_routes[index])
        mark_touched(chain, index)


@inline
def mark_touched(chain: Chain, index: int) -> None:
    route, tally = chain.routes[index], chain.tally[0]
    if not route.touched:
        route.touched = 1
        chain.touched[tally.touched] = index
        tally.touched += 1


@inline
def keep_all(network: Network, chain: Chain) -> None:
    """Before the first step."""
    for index in range(len(chain.routes)):
        _store(network, chain, signed(index))
    _store_spare(chain, signed(0))


@inline
def keep(network: Network, chain: Chain, penalties: Penalties) -> tuple[bool, bool]:
    """Returns whether any route has changed, and whether other customers are now left out.

    A changed route is counted whole, so that rounding errors do not add up.
    """
    tally, changed, others_absent = chain.tally[0], False, False
    for customer in chain.waiting[: tally.waiting]:
        is_absent = chain.links[customer].route == ABSENT
        others_absent |= is_absent != (chain.kept_links[customer].route == ABSENT)
        if is_absent:
            chain.kept_links[customer].route = ABSENT
    for touched in chain.touched[: tally.touched]:
        index = signed(touched)
        if _is_as_kept(network, chain, index):
            restore(network, chain, index)
        else:
            recount(network, chain, index, penalties)
            _store(network, chain, index)
            chain.routes[index].touched, changed = 0, True
    _store_spare(chain, signed(tally.least_spare))
    if changed:
        copy_block(chain.lanes, chain.kept_lanes)
    tally.touched = tally.waiting = 0
    return changed, others_absent


@inline
def undo(network: Network, chain: Chain) -> None:
    tally = chain.tally[0]
    for customer in chain.waiting[: tally.waiting]:
        chain.links[unsigned(network.sites[customer].partner)].route = OUTSIDE
        chain.links[customer].route = ABSENT
    for touched in chain.touched[: tally.touched]:
        restore(network, chain, signed(touched))
    for at in range(tally.least_spare, tally.kept_spare):
        chain.spare[at] = chain.kept_spare[at]
    tally.spare = tally.least_spare = tally.kept_spare
    copy_block(chain.kept_lanes, chain.lanes)
    tally.touched = tally.waiting = 0


@inline
def _is_as_kept(network: Network, chain: Chain, index: int) -> bool:
    node = head = head_of(network, index)
    while True:
        here, kept = chain.links[node], chain.kept_links[node]
        if here.after != kept.after or here.site != kept.site:
            return False
        node = unsigned(here.after)
        if node == head:
            return chain.routes[index].kind == chain.kept_routes[index].kind


@routine
def _store(network: Network, chain: Chain, index: int) -> None:
    node = head = head_of(network, index)
    _copy_row(chain.carried, chain.kept_carried, index)
    while True:
        copy_record(chain.links[node], chain.kept_links[node])
        copy_record(chain.times[node], chain.kept_times[node])
        if network.profiled:
            _copy_row(chain.peaks, chain.kept_peaks, node)
        node = unsigned(chain.links[node].after)
        if node == head:
            return


@routine
def restore(network: Network, chain: Chain, index: int) -> None:
    """The route as it was before this step."""
    node = head = head_of(network, index)
    hold(chain, index, chain.kept_routes[index].held)
    copy_record(chain.kept_routes[index], chain.routes[index])
    _copy_row(chain.kept_carried, chain.carried, index)
    while True:
        copy_record(chain.kept_links[node], chain.links[node])
        copy_record(chain.kept_times[node], chain.times[node])
        if network.profiled:
            _copy_row(chain.kept_peaks, chain.peaks, node)
        node = unsigned(chain.kept_links[node].after)
        if node == head:
            return


@inline
def _store_spare(chain: Chain, first: int) -> None:
    tally = chain.tally[0]
    for at in range(first, tally.spare):
        chain.kept_spare[at] = chain.spare[at]
    tally.kept_spare = tally.least_spare = tally.spare


@inline
def _copy_row(source: np.ndarray, target: np.ndarray, row: int) -> None:
    for load in range(source.shape[1]):
        copy_record(source[row, load], target[row, load])
