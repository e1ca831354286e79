"""The 2-opt* and 2-opt moves that a step of ruin and recreate may make after its ruin.

A *gap* is where the ruin removed consecutive customers, and is given by the node before it. These
moves shift more customers at once than a ruin removes. The best move is made even if it is no gain,
since the step is accepted or rejected as a whole.

`distance_into[a, b]` and `duration_into[a, b]` are for the arc from b to a.
`chain.latest_at_successor[node]` is the latest arrival at the next node that adds no lateness.
"""

import numpy as np

from jaxvrp.host.chain.routes import (
    ZERO,
    ClassicChain,
    Penalties,
    arc_lateness,
    depot_node,
    excess_load,
    is_customer,
    link,
    recompute_route,
)
from jaxvrp.host.chain.subproblem import Subproblem
from jaxvrp.host.compiler import inline


@inline
def swap_tails(
    subproblem: Subproblem, chain: ClassicChain, gap_count: int, penalties: Penalties
) -> None:
    """Make the best 2-opt* move between the first gap and another ruined route or an empty one.

    The first route is cut at its gap, and the second after any node. Each route's head is then
    joined to the tail of the other. A tail is given by its first node.
    """
    gap = chain.gaps[0]
    tail = chain.successor[gap]
    head_load = _load_up_to(subproblem, chain, gap)
    tail_load = chain.route_load_by_node[gap] - head_load
    gap_count_with_empty_route = _add_gap_of_empty_route(subproblem, chain, gap_count)

    best_cost = np.float32(np.inf)
    best_cut = gap  # stands for no move
    for index in range(1, gap_count_with_empty_route):
        second_route = chain.route_of[chain.gaps[index]]
        if second_route == chain.route_of[gap]:
            continue
        cut = depot_node(subproblem, second_route)
        second_load = chain.route_load_by_node[cut]
        old_excess_cost = penalties.excess_load * excess_load(subproblem, second_load)
        second_head_load = ZERO
        for _ in range(chain.route_size[second_route] + 1):
            second_tail = chain.successor[cut]
            second_head_load += subproblem.demand[cut]
            lateness = ZERO
            if subproblem.can_be_late:
                lateness = _lateness_of_swap(subproblem, chain, gap, tail, cut, second_tail)
            excess = excess_load(subproblem, head_load + second_load - second_head_load)
            excess += excess_load(subproblem, second_head_load + tail_load)

            # What the first route costs now is the same for every cut, and is not subtracted.
            cost = subproblem.distance[gap, second_tail] + subproblem.distance_into[tail, cut]
            cost -= chain.arc_distance[cut]
            cost += penalties.lateness * lateness + penalties.excess_load * excess - old_excess_cost

            # Exchanging two whole routes, or two empty tails, would leave the plan as it is.
            # Depots have the highest numbers, so `min` yields a customer if either node is one.
            has_head = is_customer(subproblem, min(gap, cut))
            has_tail = is_customer(subproblem, min(tail, second_tail))
            if cost < best_cost and has_head and has_tail:
                best_cost = cost
                best_cut = cut
            cut = second_tail
    if best_cut != gap:
        _exchange_tails(subproblem, chain, gap, best_cut)


@inline
def _load_up_to(subproblem: Subproblem, chain: ClassicChain, node: int) -> np.float32:
    """Return the demand of a route's customers up to and including a node."""
    load = ZERO
    while is_customer(subproblem, node):
        load += subproblem.demand[node]
        node = chain.predecessor[node]
    return load


@inline
def _add_gap_of_empty_route(subproblem: Subproblem, chain: ClassicChain, gap_count: int) -> int:
    """Append the depot of the first empty route to `chain.gaps`, and return the new count."""
    if gap_count < len(chain.gaps):
        for route in range(len(chain.route_size)):
            if chain.route_size[route] == 0:
                chain.gaps[gap_count] = depot_node(subproblem, route)
                return gap_count + 1
    return gap_count


@inline
def _lateness_of_swap(
    subproblem: Subproblem, chain: ClassicChain, gap: int, tail: int, cut: int, second_tail: int
) -> np.float32:
    """Return the lateness of the two new arcs of a 2-opt* move, less that of the arc from `cut`."""
    departure = chain.earliest_start[gap] + subproblem.service[gap]
    arrival = departure + subproblem.duration[gap, second_tail]
    second_departure = chain.earliest_start[cut] + subproblem.service[cut]
    second_arrival = second_departure + subproblem.duration_into[tail, cut]
    lateness = max(arrival - chain.latest_at_successor[cut], ZERO)
    lateness += max(second_arrival - chain.latest_at_successor[gap], ZERO)
    return lateness - arc_lateness(chain, cut)


@inline
def _exchange_tails(
    subproblem: Subproblem, chain: ClassicChain, first_cut: int, second_cut: int
) -> None:
    """Exchange the customers that follow two nodes of different routes."""
    first_depot = depot_node(subproblem, chain.route_of[first_cut])
    second_depot = depot_node(subproblem, chain.route_of[second_cut])
    first_tail_ends = (chain.successor[first_cut], chain.predecessor[first_depot])
    second_tail_ends = (chain.successor[second_cut], chain.predecessor[second_depot])
    _attach_tail(subproblem, chain, first_cut, second_tail_ends, first_depot)
    _attach_tail(subproblem, chain, second_cut, first_tail_ends, second_depot)
    for depot in (first_depot, second_depot):
        recompute_route(subproblem, chain, chain.route_of[depot])


@inline
def _attach_tail(
    subproblem: Subproblem, chain: ClassicChain, cut: int, tail_ends: tuple[int, int], depot: int
) -> None:
    """Link `cut` to `depot` through a tail, given by its first and last node. It may be empty."""
    first, last = tail_ends
    if is_customer(subproblem, first):
        link(subproblem, chain, cut, first)
        link(subproblem, chain, last, depot)
    else:
        link(subproblem, chain, cut, depot)


@inline
def reverse_segment(subproblem: Subproblem, chain: ClassicChain, gap: int) -> None:
    """Make the best 2-opt move among those that reverse a segment which begins just after `gap`.

    The best move adds the least distance, and keeps the route on time.
    """
    first = chain.successor[gap]
    if not is_customer(subproblem, first):
        return
    last = first
    # These describe the segment from `first` to `last` when it is driven backwards.
    added_inside = ZERO  # the distance that reversing its inner arcs adds
    segment_duration = subproblem.service[first]  # the least, with service and waiting
    segment_earliest = subproblem.ready[first]  # the earliest start that avoids further waiting
    segment_latest = subproblem.due[first]  # the latest start that keeps the segment on time

    best_cost = np.float32(np.inf)
    best_last = gap  # stands for no move
    while is_customer(subproblem, chain.successor[last]):
        previous = last
        last = chain.successor[last]
        following = chain.successor[last]
        added_inside += subproblem.distance_into[previous, last] - chain.arc_distance[previous]
        if subproblem.can_be_late:
            # Driven backwards, the new `last` comes first. Put it in front of the segment so far.
            time_to_previous = subproblem.service[last] + subproblem.duration_into[previous, last]
            if subproblem.ready[last] + time_to_previous > segment_latest:
                break  # every longer segment is late as well
            wait = max(segment_earliest - time_to_previous - subproblem.due[last], ZERO)
            segment_duration = segment_duration + time_to_previous + wait
            segment_earliest = (
                max(segment_earliest - time_to_previous, subproblem.ready[last]) - wait
            )
            segment_latest = min(segment_latest - time_to_previous, subproblem.due[last])

            departure = chain.earliest_start[gap] + subproblem.service[gap]
            start = max(departure + subproblem.duration[gap, last], segment_earliest)
            drive_to_following = subproblem.duration[first, following]
            latest_for_rest_of_route = (
                chain.latest_at_successor[last] - segment_duration - drive_to_following
            )
            if start > min(segment_latest, latest_for_rest_of_route):
                continue
        # The arc from `gap` is dropped by every candidate, and is not subtracted.
        added_at_ends = subproblem.distance[gap, last] + subproblem.distance[first, following]
        added_at_ends -= chain.arc_distance[last]
        cost = added_inside + added_at_ends
        if cost < best_cost:
            best_cost = cost
            best_last = last
    if best_last != gap:
        _reverse(subproblem, chain, gap, best_last)


@inline
def _reverse(subproblem: Subproblem, chain: ClassicChain, gap: int, last: int) -> None:
    """Reverse the customers from the successor of `gap` up to and including `last`."""
    node = chain.successor[gap]
    new_successor = chain.successor[last]
    while new_successor != last:
        old_successor = chain.successor[node]
        link(subproblem, chain, node, new_successor)
        new_successor = node
        node = old_successor
    link(subproblem, chain, gap, last)
    recompute_route(subproblem, chain, chain.route_of[gap])
