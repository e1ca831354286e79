"""The ruin step: string removal near a customer, and a swap of tails across the gap it leaves."""

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.chain.recreate import INFINITE_COST_BITS, find_cheapest
from jaxvrp.device.chain.routes import (
    cumulative_count,
    excess_load,
    indices_of,
    lower_half,
    pack,
    pack_tour,
    summarise_arcs,
    upper_half,
)
from jaxvrp.device.chain.ticks import Ticks
from jaxvrp.device.problem import lookup

STRINGS = 3  # removed in one step, each from a different route
RUIN_DRAWS = 1 + 2 * STRINGS  # one for the recreate step, and a size and a shape for each string


def ruin(
    ticks: Ticks, tour: Array, fleet: Array, centre: Array, draws: Array, max_removed: int
) -> tuple[Array, Array, Array]:
    """Remove strings of consecutive customers near a centre, each from a different route.

    Args:
        ticks: The instance.
        tour: [width] packed tour.
        fleet: [] the number of routes that may be used.
        centre: [] the customer near which to remove.
        draws: [RUIN_DRAWS] random non-negative int32.
        max_removed: The total length of the strings. A string is cut short at its route's ends.

    Returns:
        The remaining packed tour, [width]; the removed customers, [max_removed] padded with zeros;
        and the position in the remaining tour of the arc that bridges the first gap.
    """
    stop = lower_half(tour)
    route = upper_half(tour)
    position = indices_of(tour)
    distance_to_centre, _ = ticks.arcs(centre, stop)
    distance_to_centre = jnp.where(stop > 0, distance_to_centre.astype(jnp.float32), jnp.inf)
    distance_to_centre = lax.optimization_barrier(distance_to_centre)

    is_removed = jnp.zeros_like(position, bool)
    remaining_length = jnp.int32(max_removed)
    seeds = []
    for string in range(STRINGS):
        # The string lies around its seed: the nearest customer of a route that is still intact.
        seed, packed_distance = find_cheapest(distance_to_centre)
        size_draw = draws[1 + string]
        shape_draw = draws[1 + STRINGS + string]
        if string == STRINGS - 1:
            length = remaining_length
        else:
            longest = 2 * max_removed // STRINGS + 1
            length = jnp.minimum(1 + size_draw % longest, remaining_length)
        is_in_route = (route == lookup(route, seed)) & (packed_distance < INFINITE_COST_BITS)
        is_in_string = _mark_string(position, seed, length, size_draw, shape_draw)
        is_removed |= is_in_route & (stop > 0) & is_in_string & (length > 0)
        distance_to_centre = jnp.where(is_in_route, jnp.inf, distance_to_centre)
        remaining_length -= length
        seeds.append(seed)

    # One scatter closes the gaps, and moves the removed customers behind the end of the tour.
    width = len(tour)
    removed_so_far = cumulative_count(is_removed, ticks.problem.wide)
    new_position = jnp.where(is_removed, width + removed_so_far - 1, position - removed_so_far)
    extended = jnp.full(width + max_removed, pack(fleet, jnp.int32(0)))
    extended = extended.at[new_position].set(tour, mode="promise_in_bounds", unique_indices=True)
    first_gap = seeds[0] - lookup(removed_so_far, seeds[0])
    return extended[:width], lower_half(extended[width:]), first_gap


def _mark_string(
    position: Array, seed: Array, length: Array, size_draw: Array, shape_draw: Array
) -> Array:
    """Mark `length` of the [width] positions around `seed`.

    Half of the time it is a split string, which spares up to three stops in its middle.
    """
    spared = jnp.where(shape_draw & 1, (shape_draw >> 1) % 4, 0)
    first = seed - (shape_draw >> 8) % jnp.maximum(length + spared, 1)
    first_spared = first + 1 + (size_draw >> 8) % jnp.maximum(length - 1, 1)
    is_covered = (position >= first) & (position < first + length + spared)
    return is_covered & ((position < first_spared) | (position >= first_spared + spared))


def swap_tails(ticks: Ticks, tour: Array, fleet: Array, gap: Array, penalties: Array) -> Array:
    """Make the cheapest 2-opt* move between the arc at `gap` and an arc of another route.

    That route may be an idle one. If the instance has no time windows, an arc of the same route is
    allowed too. The move is then a 2-opt, which reverses the stops between the two arcs.

    Args:
        ticks: The instance.
        tour: [width] packed tour.
        fleet: [] the number of routes that may be used.
        gap: [] the position of the arc's origin.
        penalties: [2] the cost of one tick of lateness and of excess load, in ticks of distance.

    Returns:
        The new packed tour, [width]. It is unchanged if no move is allowed.
    """
    costs = _tail_swap_costs(ticks, tour, fleet, gap, penalties)
    partner, packed_cost = find_cheapest(costs)
    has_move = packed_cost < INFINITE_COST_BITS

    route = upper_half(tour)
    position = indices_of(tour)
    left = jnp.minimum(partner, gap)
    right = jnp.maximum(partner, gap)
    left_route_end = jnp.where(route == lookup(route, left), position, 0).max()
    right_route_end = jnp.where(route == lookup(route, right), position, 0).max()

    # After `left`, the new tour holds the right tail, everything that lay between the two tails,
    # and then the left tail. `source` is the old position of each stop.
    right_tail_length = right_route_end - right
    middle_length = right - left_route_end
    from_right_tail = position - left + right
    from_middle = position - left - right_tail_length + left_route_end
    from_left_tail = position - right_tail_length - middle_length
    right_tail_end = left + right_tail_length
    source = jnp.where(position <= right_tail_end + middle_length, from_middle, from_left_tail)
    source = jnp.where(position <= right_tail_end, from_right_tail, source)

    is_reversal = lookup(route, partner) == lookup(route, gap)
    source = jnp.where(is_reversal, left + 1 + right - position, source)
    last_moved = jnp.where(is_reversal, right, right_route_end)
    source = jnp.where((position > left) & (position <= last_moved) & has_move, source, position)
    stops = lookup(lower_half(tour), lax.optimization_barrier(source))
    return pack_tour(stops, ticks.problem.wide)


def _tail_swap_costs(
    ticks: Ticks, tour: Array, fleet: Array, gap: Array, penalties: Array
) -> Array:
    """Return the cost of pairing the arc at `gap` with each arc, as [width] float32 ticks.

    All costs are offset by one constant, to be non-negative. A move that is not allowed costs inf.
    """
    arcs, head_load = summarise_arcs(ticks, tour)
    origin = lower_half(tour)
    target = upper_half(arcs.ends)
    route = upper_half(tour)
    gap_origin = lookup(origin, gap)
    gap_target = lookup(target, gap)
    gap_route = lookup(route, gap)
    gap_head_load = lookup(head_load, gap)

    # 2-opt*: one new route has the gap's head and the other arc's tail, and one has the opposite.
    distance_out, time_out = ticks.arcs(gap_origin, target)
    distance_back, time_back = ticks.arcs(origin, gap_target)
    late_out = lookup(arcs.earliest_start, gap) + time_out - arcs.latest_arrival
    late_back = arcs.earliest_start + time_back - lookup(arcs.latest_arrival, gap)
    lateness = jnp.maximum(late_out, 0).astype(jnp.float32)
    lateness += jnp.maximum(late_back, 0).astype(jnp.float32)
    excess = excess_load(ticks, gap_head_load + arcs.route_load - head_load)
    excess += excess_load(ticks, head_load + lookup(arcs.route_load, gap) - gap_head_load)
    costs = (distance_out + distance_back - arcs.distance).astype(jnp.float32)
    costs += penalties[0] * lateness + penalties[1] * excess.astype(jnp.float32)
    # Swapping two whole routes, or two empty tails, would change nothing.
    swap_changes_plan = (origin + gap_origin > 0) & (target + gap_target > 0)
    may_swap = swap_changes_plan & (route < fleet) & (route != gap_route)

    # 2-opt, unless it would reverse a single stop or the whole route.
    between_origins, _ = ticks.arcs(gap_origin, origin)
    between_targets, _ = ticks.arcs(gap_target, target)
    reversal_costs = (between_origins + between_targets - arcs.distance).astype(jnp.float32)
    has_no_windows = (ticks.ready == 0).all() & (ticks.due == ticks.due[0]).all()
    reverses_several = jnp.abs(indices_of(tour) - gap) > 1
    reverses_part = (origin + gap_target > 0) & (target + gap_origin > 0)
    may_reverse = has_no_windows & (route == gap_route) & reverses_several & reverses_part

    costs = jnp.where(may_reverse, reversal_costs, costs)
    return jnp.where(may_swap | may_reverse, costs + ticks.max_arc.astype(jnp.float32), jnp.inf)
