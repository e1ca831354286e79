"""The ruin step: string removal near a customer, and a swap of tails across the gap it leaves.

A *string* is a run of consecutive customers of one route. A *split* string spares some stops in its
middle. Cutting a route at an arc leaves its *head* before the cut, and its *tail* after it.

Costs, times and loads are in *ticks*, the integer units of a `TickInstance`. A *packed* tour holds
a route's index and a stop in each entry.
"""

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.chain.recreate import INFINITE_COST_BITS, find_cheapest
from jaxvrp.device.chain.routes import (
    cumulative_count,
    excess_load,
    indices_of,
    pack,
    pack_tour,
    route_of,
    stop_of,
    summarise_arcs,
    target_of,
)
from jaxvrp.device.chain.ticks import ON_EXCESS_LOAD, ON_LATENESS, TickInstance
from jaxvrp.device.problem import lookup

STRING_COUNT = 3  # one step removes this many strings, each from a different route
MAX_SPARED = 3  # a split string spares at most this many stops

# The indices into a step's random numbers. Each string has a size draw, which decides its length,
# and a shape draw, which decides where it begins and whether it is split.
RECREATE_SEED = 0
FIRST_SIZE_DRAW = 1
FIRST_SHAPE_DRAW = FIRST_SIZE_DRAW + STRING_COUNT
RUIN_DRAWS = FIRST_SHAPE_DRAW + STRING_COUNT  # how many there are
SECOND_USE_SHIFT = 8  # to get a second choice from one draw, this many low bits are dropped


def ruin(
    instance: TickInstance,
    tour: Array,
    fleet_size: Array,
    centre: Array,
    draws: Array,
    max_removed: int,
) -> tuple[Array, Array, Array]:
    """Remove strings of consecutive customers near a centre, each from a different route.

    Args:
        instance: The instance, in ticks.
        tour: [width] packed tour.
        fleet_size: [] the number of routes that may be used.
        centre: [] the customer near whom the strings lie.
        draws: [RUIN_DRAWS] random non-negative int32.
        max_removed: The total length of the strings. A string is cut short at its route's ends.

    Returns:
        The remaining packed tour, [width]; the removed customers, [max_removed] padded with zeros;
        and the position in the remaining tour of the arc that bridges the first gap.
    """
    stop = stop_of(tour)
    route = route_of(tour)
    position = indices_of(tour)
    distance_to_centre, _ = instance.arcs(centre, stop)
    distance_to_centre = jnp.where(stop > 0, distance_to_centre.astype(jnp.float32), jnp.inf)
    distance_to_centre = lax.optimization_barrier(distance_to_centre)

    is_removed = jnp.zeros_like(position, bool)
    remaining_length = jnp.int32(max_removed)
    anchors = []
    for string in range(STRING_COUNT):
        # The string lies around its anchor: the position of the customer who is nearest to the
        # centre, among the routes that are still intact.
        anchor, distance_bits = find_cheapest(distance_to_centre)
        size_draw = draws[FIRST_SIZE_DRAW + string]
        shape_draw = draws[FIRST_SHAPE_DRAW + string]
        if string == STRING_COUNT - 1:
            length = remaining_length
        else:
            # Lengths go up to twice an equal share of `max_removed`, so they average one share.
            max_length = 2 * max_removed // STRING_COUNT + 1
            length = jnp.minimum(1 + size_draw % max_length, remaining_length)
        # If no intact route is left, the least distance, which `find_cheapest` returns as its bits,
        # is infinite. The string then removes nothing.
        is_in_route = (route == lookup(route, anchor)) & (distance_bits < INFINITE_COST_BITS)
        is_in_string = _mark_string(position, anchor, length, size_draw, shape_draw)
        is_removed |= is_in_route & (stop > 0) & is_in_string & (length > 0)
        distance_to_centre = jnp.where(is_in_route, jnp.inf, distance_to_centre)
        remaining_length -= length
        anchors.append(anchor)

    # One scatter closes the gaps, and moves the removed customers behind the end of the tour.
    width = len(tour)
    removed_so_far = cumulative_count(is_removed, instance.problem.uses_gpu_forms)
    new_position = jnp.where(is_removed, width + removed_so_far - 1, position - removed_so_far)
    extended = jnp.full(width + max_removed, pack(fleet_size, jnp.int32(0)))
    extended = extended.at[new_position].set(tour, mode="promise_in_bounds", unique_indices=True)
    first_gap = anchors[0] - lookup(removed_so_far, anchors[0])
    return extended[:width], stop_of(extended[width:]), first_gap


def _mark_string(
    position: Array, anchor: Array, length: Array, size_draw: Array, shape_draw: Array
) -> Array:
    """Return a [width] mask of a string of `length` positions around `anchor`.

    Half of the strings are split, and spare up to `MAX_SPARED` stops in their middle.
    """
    is_split = shape_draw & 1
    spared_count = jnp.where(is_split, (shape_draw >> 1) % (MAX_SPARED + 1), 0)
    first = anchor - (shape_draw >> SECOND_USE_SHIFT) % jnp.maximum(length + spared_count, 1)
    # At least one removed stop precedes the spared stops. If two or more stops are removed, at
    # least one follows the spared stops too.
    first_spared = first + 1 + (size_draw >> SECOND_USE_SHIFT) % jnp.maximum(length - 1, 1)
    is_covered = (position >= first) & (position < first + length + spared_count)
    return is_covered & ((position < first_spared) | (position >= first_spared + spared_count))


def swap_tails(
    instance: TickInstance, tour: Array, fleet_size: Array, gap: Array, penalties: Array
) -> Array:
    """Make the cheapest 2-opt* move between the arc at `gap` and an arc of another route.

    The other route may be empty. If the instance has no time windows, an arc of the same route is
    allowed too. The move is then a 2-opt, which reverses the stops between the two arcs.

    Args:
        instance: The instance, in ticks.
        tour: [width] packed tour.
        fleet_size: [] the number of routes that may be used.
        gap: [] the position in the tour at which the first arc begins.
        penalties: [2] the cost of one tick of lateness and of excess load, in ticks of distance.

    Returns:
        The new packed tour, [width]. It is unchanged if no move is allowed.
    """
    costs = _tail_swap_costs(instance, tour, fleet_size, gap, penalties)
    second_cut, cost_bits = find_cheapest(costs)
    has_move = cost_bits < INFINITE_COST_BITS

    route = route_of(tour)
    position = indices_of(tour)
    left = jnp.minimum(second_cut, gap)  # of the two cuts, the one that comes first in the tour
    right = jnp.maximum(second_cut, gap)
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

    # If both cuts are in one route, the stops between them are reversed instead.
    is_reversal = lookup(route, second_cut) == lookup(route, gap)
    source = jnp.where(is_reversal, left + 1 + right - position, source)
    last_moved = jnp.where(is_reversal, right, right_route_end)
    source = jnp.where((position > left) & (position <= last_moved) & has_move, source, position)
    stops = lookup(stop_of(tour), lax.optimization_barrier(source))
    return pack_tour(stops, instance.problem.uses_gpu_forms)


def _tail_swap_costs(
    instance: TickInstance, tour: Array, fleet_size: Array, gap: Array, penalties: Array
) -> Array:
    """Return the cost of pairing the arc at `gap` with each arc, as [width] float32 ticks.

    All costs are offset by one constant, to be non-negative. A move that is not allowed costs inf.
    """
    arcs, head_load = summarise_arcs(instance, tour)
    origin = stop_of(tour)
    target = target_of(arcs.ends)
    route = route_of(tour)
    gap_origin = lookup(origin, gap)
    gap_target = lookup(target, gap)
    gap_route = lookup(route, gap)
    gap_head_load = lookup(head_load, gap)

    # 2-opt*: the new arc "out" joins the gap's head to the other tail, and the new arc "back" joins
    # the other head to the gap's tail.
    distance_out, time_out = instance.arcs(gap_origin, target)
    distance_back, time_back = instance.arcs(origin, gap_target)
    late_out = lookup(arcs.earliest_start, gap) + time_out - arcs.latest_arrival
    late_back = arcs.earliest_start + time_back - lookup(arcs.latest_arrival, gap)
    lateness = jnp.maximum(late_out, 0).astype(jnp.float32)
    lateness += jnp.maximum(late_back, 0).astype(jnp.float32)
    excess = excess_load(instance, gap_head_load + arcs.route_load - head_load)
    excess += excess_load(instance, head_load + lookup(arcs.route_load, gap) - gap_head_load)
    costs = (distance_out + distance_back - arcs.distance).astype(jnp.float32)
    lateness_cost = penalties[ON_LATENESS] * lateness
    excess_cost = penalties[ON_EXCESS_LOAD] * excess.astype(jnp.float32)
    costs += lateness_cost + excess_cost
    # Swapping two whole routes, or two empty tails, would change nothing. The depot is stop 0, so
    # a sum of two stops is positive unless both are the depot.
    swap_changes_plan = (origin + gap_origin > 0) & (target + gap_target > 0)
    may_swap = swap_changes_plan & (route < fleet_size) & (route != gap_route)

    # 2-opt, unless it would reverse a single stop or the whole route.
    between_origins, _ = instance.arcs(gap_origin, origin)
    between_targets, _ = instance.arcs(gap_target, target)
    reversal_costs = (between_origins + between_targets - arcs.distance).astype(jnp.float32)
    has_no_windows = (instance.ready == 0).all() & (instance.due == instance.due[0]).all()
    reverses_several = jnp.abs(indices_of(tour) - gap) > 1
    # Reversing the whole route would cut both its arc from the depot and its arc back.
    reverses_part = (origin + gap_target > 0) & (target + gap_origin > 0)
    may_reverse = has_no_windows & (route == gap_route) & reverses_several & reverses_part

    costs = jnp.where(may_reverse, reversal_costs, costs)
    return jnp.where(may_swap | may_reverse, costs + instance.max_arc.astype(jnp.float32), jnp.inf)
