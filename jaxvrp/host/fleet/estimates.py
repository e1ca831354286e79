"""An estimate of what a customer costs in every place at once, from the lanes.

It knows distance, one window, two loads, skills and the limits. The likeliest places are then
priced by all the rules.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.fleet.lanes import (
    BASE,
    BLOCK,
    DISTANCE_COST,
    DRIVE,
    DRIVING_COST,
    KIND_BIT,
    LATEST,
    LEAVE,
    OTHER_ROOM,
    PACE,
    ROOM,
    SPARE_DAY,
    SPARE_DRIVING,
    TARGET,
)
from jaxvrp.host.fleet.linked_routes import head_of
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.state import Chain, Penalties

ZERO, NO_PLACE = np.float32(0), np.float32(np.inf)
NO_BID = np.int32(0x7F800000)  # the bits of infinity
IN_BLOCK = np.int32(BLOCK - 1)  # the bits of a bid that name its slot
# What an estimate must allow for. It is MIXED unless only distance counts, with one load.
TIMED, MIXED, OWN_DURATIONS = 1, 2, 4
STEEP = 100  # a barrier is a slope that reaches it within a hundredth of a drive, or of a load


class Caller(NamedTuple):
    """The customer who is to be placed."""

    row: int  # of the matrices
    kind_bits: np.int32
    ready: np.float32
    due: np.float32
    service: np.float32
    load: np.float32
    other_load: np.float32
    time_warp: np.float32  # the penalties
    overload: np.float32


@inline
def caller_of(network: Network, chain: Chain, customer: int, penalties: Penalties) -> Caller:
    site, row = network.sites[customer], chain.slot[customer]
    has_other_load = len(chain.tight_loads) > 1
    time_warp = penalties.time_warp + STEEP * penalties.barrier / network.short_drive
    return Caller(
        row,
        chain.kind_bits[row],
        np.float32(site.ready),
        np.float32(min(site.due, site.soft_due)),
        np.float32(site.service),
        _amount(network, chain, customer, 0),
        _amount(network, chain, customer, 1) if has_other_load else ZERO,
        np.float32(min(time_warp, network.least_late_cost)),
        np.float32(penalties.overload + STEEP * penalties.barrier),
    )


@inline
def _amount(network: Network, chain: Chain, customer: int, rank: int) -> np.float32:
    own = network.loads[customer, chain.tight_loads[rank, 0]]
    return np.float32(own.pickup if chain.tight_loads[rank, 1] else own.delivery)


@inline
def show_heads(network: Network, chain: Chain, row: int) -> None:
    """A route's start depends on its kind, and an offer stands only while a vehicle is idle."""
    first = chain.slot[network.heads]
    if len(network.kinds) > 1 or not chain.distance_into[row, first]:
        for index in range(len(chain.routes)):
            start = chain.slot[unsigned(chain.links[head_of(network, index)].site)]
            chain.distance_into[row, unsigned(first + index)] = chain.distance_into[row, start]
            chain.duration_into[row, unsigned(first + index)] = chain.duration_into[row, start]
    for kind in range(len(network.kinds)):
        index = unsigned(chain.fleet + kind)
        stands = (chain.tally[0].used < chain.fleet) & (chain.stock[kind] > 0)
        cost = chain.routes[index].cost - chain.links[head_of(network, index)].cost
        chain.lanes[BASE, unsigned(first + index)] = cost if stands else np.inf


@inline
def likeliest(chain: Chain) -> tuple[int, float]:
    """The slot with the least estimate, and that."""
    best = 0
    for block in range(1, len(chain.bids)):
        best = block if chain.bids[block] < chain.bids[best] else best
    bid = np.int32(chain.bids[best])
    estimate = np.int32(_ordered(np.int32(bid & ~IN_BLOCK))).view(np.float32)
    return signed(best * BLOCK + (bid & IN_BLOCK)), np.float64(estimate)


@routine
def estimate_blocks(network: Network, chain: Chain, caller: Caller, first: int, end: int) -> None:
    """Fill these `bids`. Each case is compiled apart, without the work that it does not need."""
    kind = network.kinds[0]
    case = TIMED * network.timed
    if chain.is_mixed or chain.tally[0].near_limits:
        case |= MIXED
    if kind.durations != kind.distances:
        case = TIMED | MIXED | OWN_DURATIONS
    for block in range(first, end):
        if case == 0:
            _bid_for_loads(chain, caller, block)
        elif case == MIXED:
            _bid_for_mixed_loads(chain, caller, block)
        elif case == TIMED:
            _bid_for_windows(chain, caller, block)
        elif case == TIMED | MIXED:
            _bid_for_mixed_windows(chain, caller, block)
        else:
            _bid_for_all(chain, caller, block)


def _bidder(case: int) -> Callable[[Chain, Caller, int], None]:
    @inline
    def bid(chain: Chain, caller: Caller, block: int) -> None:
        """An argmin that vectorises: an estimate's bits, with the slot in place of the lowest."""
        least, offset = NO_BID, np.uint64(block * BLOCK)
        for at in range(min(BLOCK, chain.lanes.shape[1] - block * BLOCK)):
            estimate = _estimate(chain, caller, offset + np.uint64(at), case)
            bits = _ordered(np.float32(estimate).view(np.int32))
            least = min(least, np.int32(np.int32(bits & ~IN_BLOCK) | np.int32(at)))
        chain.bids[block] = least

    return bid


_bid_for_loads = _bidder(0)
_bid_for_mixed_loads = _bidder(MIXED)
_bid_for_windows = _bidder(TIMED)
_bid_for_mixed_windows = _bidder(TIMED | MIXED)
_bid_for_all = _bidder(TIMED | MIXED | OWN_DURATIONS)


@inline
def _estimate(chain: Chain, caller: Caller, slot: np.uint64, case: int) -> np.float32:
    """It includes any lateness that is there already: that is quicker, and picks places as well."""
    lanes, row, target = chain.lanes, caller.row, unsigned(chain.marks[TARGET, slot])
    there, onward = chain.distance_into[row, slot], chain.distance[row, target]
    excess = max(caller.load - lanes[ROOM, slot], ZERO)
    if case & MIXED:
        excess += max(caller.other_load - lanes[OTHER_ROOM, slot], ZERO)
    cost = lanes[BASE, slot] + caller.overload * excess
    if case & MIXED:
        fits = np.int32(chain.marks[KIND_BIT, slot] & caller.kind_bits) != 0
        cost += ZERO if fits else NO_PLACE
        cost += lanes[DISTANCE_COST, slot] * (there + onward)
        if case & OWN_DURATIONS:
            there, onward = chain.duration_into[row, slot], chain.duration[row, target]
        there, onward = there * lanes[PACE, slot], onward * lanes[PACE, slot]
        cost += lanes[DRIVING_COST, slot] * (there + onward)
    else:
        cost = cost + there + onward

    late = ZERO
    if case & MIXED:
        spare = min(lanes[SPARE_DRIVING, slot], lanes[SPARE_DAY, slot] - caller.service)
        late = max(there + onward - (lanes[DRIVE, slot] + spare), ZERO)
    if case & TIMED:
        start = max(lanes[LEAVE, slot] + there, caller.ready)
        late = max(late, start - caller.due)
        late = max(late, onward - (lanes[LATEST, slot] - caller.service - start))
    return cost + caller.time_warp * late if case else cost


@inline
def _ordered(bits: np.int32) -> np.int32:
    """A float's bits, so that they sort as it does; and back again."""
    return np.int32(bits ^ np.int32(np.int32(bits >> 31) & 0x7FFFFFFF))
