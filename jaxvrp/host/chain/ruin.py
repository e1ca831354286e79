"""String removal (Christiaens and Vanden Berghe's SISR), and a swap of tails across the hole."""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.chain.arena import Arena
from jaxvrp.host.chain.routes import OUT, ZERO, Chain, Penalties, depot, excess, link, refresh
from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.random import below, uniform


class Ruin(NamedTuple):
    removed: float  # customers, on average
    longest: float  # string
    tail_swaps: float  # the share of steps that make one


@inline
def ruin(
    arena: Arena, chain: Chain, centre: int, waiting: int, size: Ruin, penalties: Penalties
) -> int:
    """Remove strings near a customer, each from another route. Returns how many now wait."""
    random = chain.random
    longest = min(size.longest, arena.customers / len(chain.size) + 1)
    strings = min(
        int(1 + uniform(random) * max(4 * size.removed / (1 + longest) - 1, 1.5)), len(chain.size)
    )
    ruined = 0
    for customer in arena.nearest[centre]:
        fresh = chain.leg[customer] != OUT
        for earlier in range(ruined):
            fresh &= chain.route[chain.gaps[earlier]] != chain.route[customer]
        if fresh:
            length = int(1 + uniform(random) * min(chain.size[chain.route[customer]], longest))
            length = min(length, chain.size[chain.route[customer]])
            chain.gaps[ruined] = remove_string(arena, chain, customer, length, waiting)
            ruined, waiting = ruined + 1, waiting + length
            if ruined == strings:
                break
    if ruined and uniform(random) < size.tail_swaps:
        swap_tails(arena, chain, ruined, penalties)
    return waiting


@inline
def remove_string(arena: Arena, chain: Chain, customer: int, length: int, waiting: int) -> int:
    """Remove customers in a row around this one, half the time sparing some in the middle.

    Returns the node before the hole.
    """
    random, route, spared = chain.random, chain.route[customer], 0
    while (
        length > 1
        and length + spared < chain.size[route]
        and uniform(random) < (0.7 if spared else 0.5)
    ):
        spared += 1
    first = last = unsigned(customer)
    for _ in range(length + spared - 1):
        at_end = chain.after[last] > arena.customers
        if chain.before[first] <= arena.customers and (at_end or uniform(random) < 0.5):
            first = chain.before[first]
        else:
            last = chain.after[last]
    gap = kept = chain.before[first]
    node, spare_from = first, 1 + below(random, length - 1)
    for index in range(length + spared):
        following = chain.after[node]
        if spare_from <= index < spare_from + spared:
            link(arena, chain, kept, node)
            kept = node
        else:
            chain.waiting[waiting], chain.leg[node] = node, OUT
            waiting += 1
        node = following
    link(arena, chain, kept, node)
    refresh(arena, chain, route)
    return gap


@inline
def swap_tails(arena: Arena, chain: Chain, ruined: int, penalties: Penalties) -> None:
    """The best 2-opt* between the first hole and any place in another ruined or idle route."""
    gap, home = chain.gaps[0], depot(arena, chain.route[chain.gaps[0]])
    route, head_load, node = chain.route[gap], ZERO, gap
    while node != home:
        head_load, node = head_load + arena.demand[node], chain.before[node]
    tail, tail_load = chain.after[gap], chain.load[route] - head_load
    for idle in range(len(chain.size)):
        if not chain.size[idle] and ruined < len(chain.gaps):
            chain.gaps[ruined] = depot(arena, idle)
            ruined += 1
            break

    least, best = np.float32(np.inf), gap
    for index in range(1, ruined):
        other = chain.route[chain.gaps[index]]
        node, load = depot(arena, other), ZERO
        paid = penalties.lateness * chain.lateness[other] + penalties.excess * excess(
            arena, chain.load[other]
        )
        for _ in range(chain.size[other] + 1 if other != route else 0):
            following, load = chain.after[node], load + arena.demand[node]
            late = max(chain.start[gap] + arena.travel[gap, following] - chain.latest[node], ZERO)
            late += max(chain.start[node] + arena.travel_into[tail, node] - chain.latest[gap], ZERO)
            late += chain.late_before[node] + chain.late_after[node]
            overload = excess(arena, head_load + chain.load[other] - load) + excess(
                arena, load + tail_load
            )
            cost = (
                arena.distance[gap, following] + arena.distance_into[tail, node] - chain.leg[node]
            )
            cost += penalties.lateness * late + penalties.excess * overload - paid
            changes = min(gap, node) <= arena.customers and min(tail, following) <= arena.customers
            if cost < least and changes:
                least, best = cost, node
            node = following
    if best != gap:
        _exchange_tails(arena, chain, gap, best)


@inline
def _exchange_tails(arena: Arena, chain: Chain, one: int, other: int) -> None:
    homes = depot(arena, chain.route[one]), depot(arena, chain.route[other])
    heads, tails = (one, other), (chain.after[one], chain.after[other])
    lasts = chain.before[homes[0]], chain.before[homes[1]]
    for side in range(2):
        end = heads[side]
        if tails[1 - side] <= arena.customers:
            link(arena, chain, end, tails[1 - side])
            end = lasts[1 - side]
        link(arena, chain, end, homes[side])
    for home in homes:
        refresh(arena, chain, chain.route[home])
