"""2-opt* and 2-opt at the hole that a ruin left. They move more stops than a string holds."""

import numpy as np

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
from jaxvrp.host.chain.subproblem import Subproblem
from jaxvrp.host.compiler import inline


@inline
def swap_tails(subproblem: Subproblem, chain: Chain, ruined: int, penalties: Penalties) -> None:
    """The best 2-opt* between the first hole and any place in another ruined or idle route."""
    gap, home = chain.gaps[0], depot(subproblem, chain.route[chain.gaps[0]])
    route, head_load, node = chain.route[gap], ZERO, gap
    while node != home:
        head_load, node = head_load + subproblem.demand[node], chain.before[node]
    tail, tail_load = chain.after[gap], chain.aboard[gap] - head_load
    for idle in range(len(chain.size)):
        if not chain.size[idle] and ruined < len(chain.gaps):
            chain.gaps[ruined] = depot(subproblem, idle)
            ruined += 1
            break

    least, best = np.float32(np.inf), gap
    for index in range(1, ruined):
        other = chain.route[chain.gaps[index]]
        node, load = depot(subproblem, other), ZERO
        whole = chain.aboard[node]
        paid = penalties.excess * excess(subproblem, whole)
        for _ in range(chain.size[other] + 1 if other != route else 0):
            following, load = chain.after[node], load + subproblem.demand[node]
            late = ZERO
            if subproblem.timed:
                there = (
                    chain.start[gap] + subproblem.service[gap] + subproblem.duration[gap, following]
                )
                back = (
                    chain.start[node]
                    + subproblem.service[node]
                    + subproblem.duration_into[tail, node]
                )
                late = max(there - chain.latest[node], ZERO) + max(back - chain.latest[gap], ZERO)
                late -= lateness_across(chain, node)
            overload = excess(subproblem, head_load + whole - load) + excess(
                subproblem, load + tail_load
            )
            cost = (
                subproblem.distance[gap, following]
                + subproblem.distance_into[tail, node]
                - chain.leg[node]
            )
            cost += penalties.lateness * late + penalties.excess * overload - paid
            changes = (
                min(gap, node) <= subproblem.customers
                and min(tail, following) <= subproblem.customers
            )
            if cost < least and changes:
                least, best = cost, node
            node = following
    if best != gap:
        _exchange_tails(subproblem, chain, gap, best)


@inline
def _exchange_tails(subproblem: Subproblem, chain: Chain, one: int, other: int) -> None:
    homes = depot(subproblem, chain.route[one]), depot(subproblem, chain.route[other])
    heads, tails = (one, other), (chain.after[one], chain.after[other])
    lasts = chain.before[homes[0]], chain.before[homes[1]]
    for side in range(2):
        end = heads[side]
        if tails[1 - side] <= subproblem.customers:
            link(subproblem, chain, end, tails[1 - side])
            end = lasts[1 - side]
        link(subproblem, chain, end, homes[side])
    for home in homes:
        refresh(subproblem, chain, chain.route[home])


@inline
def reverse_stretch(subproblem: Subproblem, chain: Chain, gap: int) -> None:
    """The shortest 2-opt after this node that keeps the stretch on time, even if it is no gain."""
    first = last = chain.after[gap]
    # Of the stretch driven backwards: what that adds, how long it takes, and when it may begin.
    added, span, opens, closes = (
        ZERO,
        subproblem.service[first],
        subproblem.ready[first],
        subproblem.due[first],
    )
    least, best = np.float32(np.inf), gap
    while max(last, chain.after[last]) <= subproblem.customers:
        previous, last = last, chain.after[last]
        following = chain.after[last]
        added += subproblem.distance_into[previous, last] - chain.leg[previous]
        if subproblem.timed:
            hop = subproblem.service[last] + subproblem.duration_into[previous, last]
            if subproblem.ready[last] + hop > closes:
                break
            wait = max(opens - hop - subproblem.due[last], ZERO)
            span, opens = span + hop + wait, max(opens - hop, subproblem.ready[last]) - wait
            closes = min(closes - hop, subproblem.due[last])
            start = max(
                chain.start[gap] + subproblem.service[gap] + subproblem.duration[gap, last], opens
            )
            if start > min(
                closes, chain.latest[last] - span - subproblem.duration[first, following]
            ):
                continue
        ends = (
            subproblem.distance[gap, last] + subproblem.distance[first, following] - chain.leg[last]
        )
        if added + ends < least:
            least, best = added + ends, last
    if best != gap:
        _reverse(subproblem, chain, gap, best)


@inline
def _reverse(subproblem: Subproblem, chain: Chain, gap: int, last: int) -> None:
    node, onward = chain.after[gap], chain.after[last]
    while onward != last:
        following = chain.after[node]
        link(subproblem, chain, node, onward)
        node, onward = following, node
    link(subproblem, chain, gap, last)
    refresh(subproblem, chain, chain.route[gap])
