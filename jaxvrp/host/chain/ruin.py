"""String removal (Christiaens and Vanden Berghe's SISR), and a swap of tails across the hole."""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.chain.arena import Arena
from jaxvrp.host.chain.routes import (
    OUT,
    UNKNOWN,
    ZERO,
    Chain,
    Penalties,
    add_load,
    depot,
    excess,
    lateness_across,
    link,
    pull_back,
    push_forward,
    refresh,
    retime,
)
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
    # Half a route at most: where routes are short, it pays to ruin more of them instead.
    longest = min(size.longest, arena.customers / len(chain.size) / 2 + 1)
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
    node, spare_from, latest = first, 1 + below(random, length - 1), chain.latest[last]
    load, saved = 0.0, np.float64(chain.leg[gap])
    for index in range(length + spared):
        following, saved = chain.after[node], saved + chain.leg[node]
        if spare_from <= index < spare_from + spared:
            link(arena, chain, kept, node)
            chain.start[node] = chain.latest[node] = UNKNOWN
            saved, kept = saved - chain.leg[kept], node
        else:
            chain.waiting[waiting], chain.leg[node] = node, OUT
            waiting, load = waiting + 1, load + arena.demand[node]
        node = following
    link(arena, chain, kept, node)
    chain.size[route] -= length
    chain.length[route] -= saved - chain.leg[kept]
    add_load(chain, route, -load)
    if arena.timed:
        chain.latest[kept] = latest
        _close_up(arena, chain, gap, kept)
    return gap


@inline
def _close_up(arena: Arena, chain: Chain, first: int, last: int) -> None:
    """Update the times around the holes after these nodes. A route that is late needs all anew."""
    route = chain.route[first]
    if not chain.lateness[route]:
        push_forward(arena, chain, first)
        pull_back(arena, chain, last)
    if chain.lateness[route] or lateness_across(chain, first) + lateness_across(chain, last):
        retime(arena, chain, route)


@inline
def swap_tails(arena: Arena, chain: Chain, ruined: int, penalties: Penalties) -> None:
    """The best 2-opt* between the first hole and any place in another ruined or idle route."""
    gap, home = chain.gaps[0], depot(arena, chain.route[chain.gaps[0]])
    route, head_load, node = chain.route[gap], ZERO, gap
    while node != home:
        head_load, node = head_load + arena.demand[node], chain.before[node]
    tail, tail_load = chain.after[gap], chain.aboard[gap] - head_load
    for idle in range(len(chain.size)):
        if not chain.size[idle] and ruined < len(chain.gaps):
            chain.gaps[ruined] = depot(arena, idle)
            ruined += 1
            break

    least, best = np.float32(np.inf), gap
    for index in range(1, ruined):
        other = chain.route[chain.gaps[index]]
        node, load = depot(arena, other), ZERO
        whole = chain.aboard[node]
        paid = penalties.excess * excess(arena, whole)
        for _ in range(chain.size[other] + 1 if other != route else 0):
            following, load = chain.after[node], load + arena.demand[node]
            late = ZERO
            if arena.timed:
                there = chain.start[gap] + arena.service[gap] + arena.duration[gap, following]
                back = chain.start[node] + arena.service[node] + arena.duration_into[tail, node]
                late = max(there - chain.latest[node], ZERO) + max(back - chain.latest[gap], ZERO)
                late -= lateness_across(chain, node)
            overload = excess(arena, head_load + whole - load) + excess(arena, load + tail_load)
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
