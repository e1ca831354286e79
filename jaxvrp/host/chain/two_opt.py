"""2-opt* and 2-opt at the hole that a ruin left. They move more stops than a string holds."""

import numpy as np

from jaxvrp.host.chain.arena import Arena
from jaxvrp.host.chain.routes import (
    ZERO,
    Chain,
    Penalties,
    depot,
    excess,
    lateness_across,
    link,
    refresh,
)
from jaxvrp.host.compiler import inline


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


@inline
def reverse_stretch(arena: Arena, chain: Chain, gap: int) -> None:
    """The shortest 2-opt after this node that keeps the stretch on time, even if it is no gain."""
    first = last = chain.after[gap]
    # Of the stretch driven backwards: what that adds, how long it takes, and when it may begin.
    added, span, opens, closes = ZERO, arena.service[first], arena.ready[first], arena.due[first]
    least, best = np.float32(np.inf), gap
    while max(last, chain.after[last]) <= arena.customers:
        previous, last = last, chain.after[last]
        following = chain.after[last]
        added += arena.distance_into[previous, last] - chain.leg[previous]
        if arena.timed:
            hop = arena.service[last] + arena.duration_into[previous, last]
            if arena.ready[last] + hop > closes:
                break
            wait = max(opens - hop - arena.due[last], ZERO)
            span, opens = span + hop + wait, max(opens - hop, arena.ready[last]) - wait
            closes = min(closes - hop, arena.due[last])
            start = max(chain.start[gap] + arena.service[gap] + arena.duration[gap, last], opens)
            if start > min(closes, chain.latest[last] - span - arena.duration[first, following]):
                continue
        ends = arena.distance[gap, last] + arena.distance[first, following] - chain.leg[last]
        if added + ends < least:
            least, best = added + ends, last
    if best != gap:
        _reverse(arena, chain, gap, best)


@inline
def _reverse(arena: Arena, chain: Chain, gap: int, last: int) -> None:
    node, onward = chain.after[gap], chain.after[last]
    while onward != last:
        following = chain.after[node]
        link(arena, chain, node, onward)
        node, onward = following, node
    link(arena, chain, gap, last)
    refresh(arena, chain, chain.route[gap])
