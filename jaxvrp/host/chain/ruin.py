"""String removal (Christiaens and Vanden Berghe's SISR), and then perhaps a 2-opt at the hole."""

import numpy as np

from jaxvrp.host.chain.control import REVERSALS, Ruin
from jaxvrp.host.chain.routes import (
    OUT,
    UNKNOWN,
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
from jaxvrp.host.chain.two_opt import reverse_stretch, swap_tails
from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.random import below, uniform


@inline
def ruin(
    subproblem: Subproblem,
    chain: Chain,
    centre: int,
    waiting: int,
    size: Ruin,
    penalties: Penalties,
) -> int:
    """Remove strings near a customer, each from another route. Returns how many now wait."""
    random = chain.random
    # Half a route at most: where routes are short, it pays to ruin more of them instead.
    longest = size.longest
    if subproblem.movable == subproblem.customers:
        longest = min(longest, subproblem.customers / len(chain.size) / 2 + 1)
    strings = min(
        int(1 + uniform(random) * max(4 * size.removed / (1 + longest) - 1, 1.5)), len(chain.size)
    )
    ruined = 0
    for customer in subproblem.nearest[centre]:
        fresh = chain.leg[customer] != OUT
        for earlier in range(ruined):
            fresh &= chain.route[chain.gaps[earlier]] != chain.route[customer]
        if fresh:
            length = int(1 + uniform(random) * min(chain.size[chain.route[customer]], longest))
            length = min(length, chain.size[chain.route[customer]])
            chain.gaps[ruined], waiting = remove_string(
                subproblem, chain, customer, length, waiting
            )
            ruined += 1
            if ruined == strings:
                break
    if ruined and uniform(random) < size.tail_swaps:
        swap_tails(subproblem, chain, ruined, penalties)
    elif ruined and uniform(random) < REVERSALS:
        reverse_stretch(subproblem, chain, chain.gaps[0])
    return waiting


@inline
def remove_string(
    subproblem: Subproblem, chain: Chain, customer: int, length: int, waiting: int
) -> tuple[int, int]:
    """Remove customers in a row around this one, half the time sparing some in the middle.

    Returns the node before the hole, and how many now wait.
    """
    random, route, spared = chain.random, chain.route[customer], 0
    while (
        length > 1
        and length + spared < chain.size[route]
        and uniform(random) < (0.7 if spared else 0.5)
    ):
        spared += 1
    first = last = unsigned(customer)
    stretch = 1
    while stretch < length + spared:
        at_start, at_end = (
            chain.before[first] > subproblem.movable,
            chain.after[last] > subproblem.movable,
        )
        if at_start and at_end:
            break
        if not at_start and (at_end or uniform(random) < 0.5):
            first = chain.before[first]
        else:
            last = chain.after[last]
        stretch += 1
    length = min(length, stretch)
    spared = stretch - length
    gap = kept = chain.before[first]
    node, spare_from, latest = first, 1 + below(random, length - 1), chain.latest[last]
    load, saved = 0.0, np.float64(chain.leg[gap])
    for index in range(length + spared):
        following, saved = chain.after[node], saved + chain.leg[node]
        if spare_from <= index < spare_from + spared:
            link(subproblem, chain, kept, node)
            chain.start[node] = chain.latest[node] = UNKNOWN
            saved, kept = saved - chain.leg[kept], node
        else:
            chain.waiting[waiting], chain.leg[node] = node, OUT
            waiting, load = waiting + 1, load + subproblem.demand[node]
        node = following
    link(subproblem, chain, kept, node)
    chain.size[route] -= length
    chain.length[route] -= saved - chain.leg[kept]
    add_load(chain, route, -load)
    if subproblem.timed:
        chain.latest[kept] = latest
        _close_up(subproblem, chain, gap, kept)
    return gap, waiting


@inline
def _close_up(subproblem: Subproblem, chain: Chain, first: int, last: int) -> None:
    """Update the times around the holes after these nodes. A route that is late needs all anew."""
    route = chain.route[first]
    if not chain.lateness[route]:
        push_forward(subproblem, chain, first)
        pull_back(subproblem, chain, last)
    if chain.lateness[route] or lateness_across(chain, first) + lateness_across(chain, last):
        retime(subproblem, chain, route)
