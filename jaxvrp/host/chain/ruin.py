"""The ruin phase of a step: string removal, and sometimes a 2-opt* or 2-opt move at the gap.

String removal is that of SISR (Christiaens and Vanden Berghe 2020). A *string* is a run of
consecutive customers. A split string spares some customers in its middle. The *gap* is the node
before a removed string. A *fixed* customer is never removed, and may stand for a whole run of
customers that lie outside the subproblem.

`chain` holds the current plan as linked lists of nodes. Its arrays `arc_distance` and
`latest_at_successor` describe the arc that leaves each node.
"""

import numpy as np

from jaxvrp.host.chain.control import (
    REVERSAL_PROBABILITY,
    SPARE_ANOTHER_PROBABILITY,
    SPLIT_STRING_PROBABILITY,
    Ruin,
)
from jaxvrp.host.chain.routes import (
    UNKNOWN_TIME,
    UNROUTED,
    ClassicChain,
    Penalties,
    add_load,
    arc_lateness,
    link,
    recompute_times,
    update_earliest_starts,
    update_latest_arrivals,
)
from jaxvrp.host.chain.subproblem import Subproblem
from jaxvrp.host.chain.two_opt import reverse_segment, swap_tails
from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.random import draw_below, uniform

# The number of strings is int(1 + u * bound), for a uniform u. A bound of at least this value keeps
# a second string possible.
MIN_STRING_COUNT_BOUND = 1.5


@inline
def ruin(
    subproblem: Subproblem,
    chain: ClassicChain,
    centre: int,
    removed_count: int,
    settings: Ruin,
    penalties: Penalties,
) -> int:
    """Remove strings of customers near `centre`, each from a different route.

    The customers are appended to the `removed_count` already in `chain.removed`. Return the new
    count.
    """
    max_length = _max_string_length(subproblem, chain, settings)
    string_count = _draw_string_count(chain, settings, max_length)
    gap_count = 0  # one for each string removed so far
    for customer in subproblem.nearest[centre]:
        if not _is_on_intact_route(chain, customer, gap_count):
            continue
        route_size = chain.route_size[chain.route_of[customer]]
        drawn_length = int(1 + uniform(chain.rng) * min(route_size, max_length))
        length = min(drawn_length, route_size)
        gap, removed_count = _remove_string(subproblem, chain, customer, length, removed_count)
        chain.gaps[gap_count] = gap
        gap_count += 1
        if gap_count == string_count:
            break

    if gap_count > 0:
        if uniform(chain.rng) < settings.tail_swap_probability:
            swap_tails(subproblem, chain, gap_count, penalties)
        elif uniform(chain.rng) < REVERSAL_PROBABILITY:
            reverse_segment(subproblem, chain, chain.gaps[0])
    return removed_count


@inline
def _max_string_length(subproblem: Subproblem, chain: ClassicChain, settings: Ruin) -> float:
    """Return the limit on a string's length, which is at most about half an average route.

    Where routes are short, it pays to ruin more of them rather than to empty a few.
    """
    if subproblem.removable_count < subproblem.customer_count:
        # Some customers are fixed. Each may stand for many, so the routes' sizes say little.
        return settings.max_string_length
    route_count = len(chain.route_size)
    average_route_size = subproblem.customer_count / route_count
    return min(settings.max_string_length, average_route_size / 2 + 1)


@inline
def _draw_string_count(chain: ClassicChain, settings: Ruin, max_length: float) -> int:
    """Draw a number of strings that removes about `settings.mean_removed_count` customers."""
    # SISR's formula: strings average (1 + max_length) / 2 customers, and their count averages
    # (1 + max_count) / 2.
    max_count = max(4 * settings.mean_removed_count / (1 + max_length) - 1, MIN_STRING_COUNT_BOUND)
    route_count = len(chain.route_size)
    return min(int(1 + uniform(chain.rng) * max_count), route_count)


@inline
def _is_on_intact_route(chain: ClassicChain, customer: int, gap_count: int) -> bool:
    """Return whether a customer is on a route that this step has not ruined yet."""
    is_intact = chain.arc_distance[customer] != UNROUTED  # which marks a customer on no route
    for index in range(gap_count):
        is_intact &= chain.route_of[chain.gaps[index]] != chain.route_of[customer]
    return is_intact


@inline
def _remove_string(
    subproblem: Subproblem, chain: ClassicChain, customer: int, length: int, removed_count: int
) -> tuple[int, int]:
    """Remove a string of up to `length` customers around `customer`. The string may be split.

    Return the node before the string, and the new count of `chain.removed`.
    """
    route = chain.route_of[customer]
    wanted_spared_count = _draw_spared_count(chain, length, chain.route_size[route])
    # The span counts the removed and the spared customers. It may come out shorter than asked.
    first, last, span = _grow_string(subproblem, chain, customer, length + wanted_spared_count)
    length = min(length, span)
    spared_count = span - length
    # At least one removed customer precedes the spared customers. If two or more customers are
    # removed, at least one follows the spared customers too.
    first_spared = 1 + draw_below(chain.rng, length - 1)

    gap = chain.predecessor[first]
    latest_after_string = chain.latest_at_successor[last]
    removed_load = 0.0
    saved_distance = np.float64(chain.arc_distance[gap])
    last_kept = gap
    node = first
    for index in range(span):
        following = chain.successor[node]
        saved_distance += chain.arc_distance[node]
        if first_spared <= index < first_spared + spared_count:
            link(subproblem, chain, last_kept, node)
            saved_distance -= chain.arc_distance[last_kept]
            chain.earliest_start[node] = UNKNOWN_TIME
            chain.latest_at_successor[node] = UNKNOWN_TIME
            last_kept = node
        else:
            chain.removed[removed_count] = node
            removed_count += 1
            removed_load += subproblem.demand[node]
            chain.arc_distance[node] = UNROUTED
        node = following
    link(subproblem, chain, last_kept, node)  # `node` is now the first one after the string
    saved_distance -= chain.arc_distance[last_kept]

    chain.route_size[route] -= length
    chain.route_distance[route] -= saved_distance
    add_load(chain, route, -removed_load)
    if subproblem.can_be_late:
        chain.latest_at_successor[last_kept] = latest_after_string
        _update_times_after_removal(subproblem, chain, gap, last_kept)
    return gap, removed_count


@inline
def _draw_spared_count(chain: ClassicChain, length: int, route_size: int) -> int:
    """Draw the number of customers that stay on the route in the middle of a string."""
    spared_count = 0
    while length > 1 and length + spared_count < route_size:
        probability = SPARE_ANOTHER_PROBABILITY if spared_count > 0 else SPLIT_STRING_PROBABILITY
        if uniform(chain.rng) >= probability:
            break
        spared_count += 1
    return spared_count


@inline
def _grow_string(
    subproblem: Subproblem, chain: ClassicChain, customer: int, wanted_span: int
) -> tuple[int, int, int]:
    """Extend a string from a customer in random directions, up to a depot or a fixed customer.

    Return its first node, its last node and its number of customers.
    """
    first = unsigned(customer)
    last = first
    span = 1
    while span < wanted_span:
        # The numbers of fixed customers and of depots come after those of the removable customers.
        can_grow_back = chain.predecessor[first] <= subproblem.removable_count
        can_grow_forward = chain.successor[last] <= subproblem.removable_count
        if not can_grow_back and not can_grow_forward:
            break
        if can_grow_back and (not can_grow_forward or uniform(chain.rng) < 0.5):
            first = chain.predecessor[first]
        else:
            last = chain.successor[last]
        span += 1
    return first, last, span


@inline
def _update_times_after_removal(
    subproblem: Subproblem, chain: ClassicChain, first_gap: int, last_gap: int
) -> None:
    """Update a route's times after customers were removed behind two of its nodes.

    The two gaps are the same node unless the string was split. A local update is enough only if the
    route is on time both before and after the removal. Without the triangle inequality, a removal
    can make a route late.
    """
    route = chain.route_of[first_gap]
    is_late = chain.route_lateness[route] != 0
    if not is_late:
        update_earliest_starts(subproblem, chain, first_gap)
        update_latest_arrivals(subproblem, chain, last_gap)
        is_late = arc_lateness(chain, first_gap) + arc_lateness(chain, last_gap) != 0
    if is_late:
        recompute_times(subproblem, chain, route)
