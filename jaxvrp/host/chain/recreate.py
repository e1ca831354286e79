"""Greedy reinsertion that now and then overlooks the best place."""

import numpy as np

from jaxvrp.host.chain.control import BLINK, ORDERS
from jaxvrp.host.chain.routes import (
    OUT,
    UNKNOWN,
    ZERO,
    Chain,
    Penalties,
    add_load,
    lateness_across,
    link,
    pull_back,
    push_forward,
    retime,
)
from jaxvrp.host.chain.subproblem import Subproblem
from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.random import below, uniform

FIELD = 1 << 16  # of a sort key: the urgency, a lot, and the customer each take one
NO_BID = np.int32(0x7F800000)  # the bits of infinity


@inline
def put_in_order(subproblem: Subproblem, chain: Chain, waiting: int) -> None:
    """Sort the waiting customers by one of the subproblem's orders, and ties at random.

    Each one's place is counted, since a sort's branches could not be predicted.
    """
    keys, order = chain.keys, ORDERS[below(chain.random, len(ORDERS))]
    for index in range(waiting):
        customer, lot = chain.waiting[index], below(chain.random, FIELD)
        keys[index] = (subproblem.urgency[order, customer] * FIELD + lot) * FIELD + customer
    for index in range(waiting):
        place = 0
        for other in range(waiting):
            place += keys[other] < keys[index]
        chain.waiting[unsigned(place)] = keys[index] & (FIELD - 1)


@inline
def best_place(
    subproblem: Subproblem, chain: Chain, customer: int, penalties: Penalties
) -> tuple[np.float32, int]:
    """What inserting the customer at the least price adds, and the node to insert it after."""
    node = _cheapest(subproblem, chain, customer, penalties)
    if uniform(chain.random) < BLINK:
        first, leg = node, chain.leg[node]
        chain.leg[first] = OUT
        node = _cheapest(subproblem, chain, customer, penalties)
        node, chain.leg[first] = first if chain.leg[node] == OUT else node, leg
    cost = price(subproblem, chain, customer, node, penalties, subproblem.duration)
    if subproblem.timed:
        cost -= penalties.lateness * lateness_across(chain, node)
    return cost, node


@inline
def price(
    subproblem: Subproblem,
    chain: Chain,
    customer: int,
    node: int,
    penalties: Penalties,
    duration: np.ndarray,
) -> np.float32:
    """Of inserting the customer after the node; infinite if that is in no route.

    It includes any lateness that is there already: that is quicker, and picks places as well.
    The terms that must wait for the next node's entry in a matrix come last.
    """
    demand = subproblem.demand[customer]
    overload = min(max(chain.aboard[node] - (subproblem.capacity - demand), ZERO), demand)
    cost = subproblem.distance_into[customer, node] - chain.leg[node] + penalties.excess * overload
    cost += subproblem.distance[customer, chain.after[node]]
    if subproblem.timed:
        cost += penalties.lateness * _lateness_with(subproblem, chain, customer, node, duration)
    return cost


@inline
def _lateness_with(
    subproblem: Subproblem, chain: Chain, customer: int, node: int, duration: np.ndarray
) -> np.float32:
    """What `lateness_across` would be, with the customer in between."""
    hop = subproblem.service[node] + subproblem.duration_into[customer, node]
    start = max(chain.start[node] + hop, subproblem.ready[customer])
    late_here = max(start - subproblem.due[customer], ZERO)
    spare = chain.latest[node] - subproblem.service[customer] - start
    return max(duration[customer, chain.after[node]] - spare, late_here)


@routine
def _cheapest(subproblem: Subproblem, chain: Chain, customer: int, penalties: Penalties) -> int:
    if subproblem.own_durations:
        return _least(subproblem, chain, customer, penalties, subproblem.duration)
    return _least(
        subproblem, chain, customer, penalties, subproblem.distance
    )  # one gather serves both


@inline
def _least(
    subproblem: Subproblem, chain: Chain, customer: int, penalties: Penalties, duration: np.ndarray
) -> int:
    """An argmin that vectorises: a price's bits, with the node in place of the lowest."""
    least, most, mask = NO_BID, unsigned(0), subproblem.node_mask
    for node in range(len(chain.leg)):
        bits = np.float32(price(subproblem, chain, customer, node, penalties, duration)).view(
            np.int32
        )
        bid = np.int32(np.int32(bits & ~mask) | np.int32(node))
        least, most = min(least, bid), max(most, unsigned(bid))
    return unsigned((most if least < 0 else least) & mask)  # negative floats order backwards


@inline
def insert(subproblem: Subproblem, chain: Chain, customer: int, after: int) -> None:
    route, old_leg = chain.route[after], np.float64(chain.leg[after])
    delay = _lateness_with(subproblem, chain, customer, after, subproblem.duration)
    delay -= lateness_across(chain, after)
    link(subproblem, chain, customer, chain.after[after])
    link(subproblem, chain, after, customer)
    chain.route[customer] = route
    chain.size[route] += 1
    chain.length[route] += chain.leg[after] - old_leg + chain.leg[customer]
    add_load(chain, route, np.float64(subproblem.demand[customer]))
    if not subproblem.timed:
        return
    if delay < 0:  # a shortcut; what lateness is left must not be a rounding error
        retime(subproblem, chain, route)
        return
    chain.lateness[route] += delay
    chain.start[customer], chain.latest[customer] = UNKNOWN, chain.latest[after]
    push_forward(subproblem, chain, after)
    pull_back(subproblem, chain, customer)
