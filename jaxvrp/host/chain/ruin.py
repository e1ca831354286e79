"""The ruin phase of a step: string removal, and sometimes a 2-opt* or 2-opt move at the gap.

String removal is that of SISR (Christiaens and Vanden Berghe 2020).
"""

import numpy as np

from jaxvrp.host.chain.control import REVERSALS, SPARE_ANOTHER, SPLIT_STRING, Ruin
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
    longest_string = _longest_string(subproblem, chain, settings)
    string_count = _draw_string_count(chain, settings, longest_string)
    gap_count = 0
    for customer in subproblem.nearest[centre]:
        if not _is_on_intact_route(chain, customer, gap_count):
            continue
        route_size = chain.route_size[chain.route_of[customer]]
        length = int(1 + uniform(chain.rng) * min(route_size, longest_string))
        length = min(length, route_size)
        gap, removed_count = _remove_string(subproblem, chain, customer, length, removed_count)
        chain.gaps[gap_count] = gap
        gap_count += 1
        if gap_count == string_count:
            break

    if gap_count > 0:
        if uniform(chain.rng) < settings.tail_swaps:
            swap_tails(subproblem, chain, gap_count, penalties)
        elif uniform(chain.rng) < REVERSALS:
            reverse_segment(subproblem, chain, chain.gaps[0])
    return removed_count


@inline
def _longest_string(subproblem: Subproblem, chain: ClassicChain, settings: Ruin) -> float:
    """Return the limit on a string's length, which is at most about half an average route.

    Where routes are short, it pays to ruin more of them rather than to empty a few.
    """
    if subproblem.removable < subproblem.customers:
        return settings.longest  # a fixed customer may stand for many, so route sizes say little
    average_route_size = subproblem.customers / len(chain.route_size)
    return min(settings.longest, average_route_size / 2 + 1)


@inline
def _draw_string_count(chain: ClassicChain, settings: Ruin, longest_string: float) -> int:
    """Draw a number of strings that removes about `settings.removed` customers on average."""
    # This is SISR's formula, with a lower bound that keeps a second string possible.
    most_strings = max(4 * settings.removed / (1 + longest_string) - 1, 1.5)
    return min(int(1 + uniform(chain.rng) * most_strings), len(chain.route_size))


@inline
def _is_on_intact_route(chain: ClassicChain, customer: int, gap_count: int) -> bool:
    """Return whether a customer is on a route that this step has not ruined yet."""
    is_intact = chain.arc_distance[customer] != UNROUTED
    for index in range(gap_count):
        is_intact &= chain.route_of[chain.gaps[index]] != chain.route_of[customer]
    return is_intact


@inline
def _remove_string(
    subproblem: Subproblem, chain: ClassicChain, customer: int, length: int, removed_count: int
) -> tuple[int, int]:
    """Remove up to `length` customers around one, perhaps sparing a run of others between them.

    Return the node before the string, and the new count of `chain.removed`.
    """
    route = chain.route_of[customer]
    spared_count = _draw_spared_count(chain, length, chain.route_size[route])
    first, last, span = _grow_string(subproblem, chain, customer, length + spared_count)
    length = min(length, span)
    spared_count = span - length
    first_spared = 1 + draw_below(chain.rng, length - 1)

    gap = chain.predecessor[first]
    latest_after_string = chain.latest_arrival[last]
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
            chain.latest_arrival[node] = UNKNOWN_TIME
            last_kept = node
        else:
            chain.removed[removed_count] = node
            removed_count += 1
            removed_load += subproblem.demand[node]
            chain.arc_distance[node] = UNROUTED
        node = following
    link(subproblem, chain, last_kept, node)
    saved_distance -= chain.arc_distance[last_kept]

    chain.route_size[route] -= length
    chain.route_distance[route] -= saved_distance
    add_load(chain, route, -removed_load)
    if subproblem.timed:
        chain.latest_arrival[last_kept] = latest_after_string
        _update_times_after_removal(subproblem, chain, gap, last_kept)
    return gap, removed_count


@inline
def _draw_spared_count(chain: ClassicChain, length: int, route_size: int) -> int:
    """Draw the number of customers that stay on the route in the middle of a string."""
    spared_count = 0
    while length > 1 and length + spared_count < route_size:
        probability = SPARE_ANOTHER if spared_count > 0 else SPLIT_STRING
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
        can_grow_back = chain.predecessor[first] <= subproblem.removable
        can_grow_forward = chain.successor[last] <= subproblem.removable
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

    The nodes are the same unless the string was split. A local update is enough only for a route
    that is on time both before and after. Without the triangle inequality a removal can add delay.
    """
    route = chain.route_of[first_gap]
    is_late = chain.route_lateness[route] != 0
    if not is_late:
        update_earliest_starts(subproblem, chain, first_gap)
        update_latest_arrivals(subproblem, chain, last_gap)
        is_late = arc_lateness(chain, first_gap) + arc_lateness(chain, last_gap) != 0
    if is_late:
        recompute_times(subproblem, chain, route)
