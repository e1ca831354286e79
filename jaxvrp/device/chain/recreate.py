"""Greedy reinsertion of removed customers, with one pass over all arcs for each and no scan.

An insertion splits an arc in two, and the new arc takes a free slot in the padding. So nothing is
shifted until the tour is written out.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.chain.routes import (
    TourArcs,
    excess_load,
    indices_of,
    lower_half,
    pack,
    summarise_arcs,
    tour_totals,
    upper_half,
)
from jaxvrp.device.chain.ticks import Ticks
from jaxvrp.device.problem import fused_concatenate, lookup

INFINITE_COST_BITS = 0x7F800000  # float32 infinity as a packed cost; see `find_cheapest`
BLINK_INTERVAL = 100  # one insertion position in so many is skipped at random
BLINKED_COST = 1e30  # finite, so that a skipped position is still better than the padding
# How often the customers are reinserted in each order: at random, largest demand first, farthest
# first, nearest first, narrowest window first, earliest ready time first, latest due time first.
ORDER_WEIGHTS = (4, 4, 2, 1, 2, 2, 2)
OUT_OF_RANGE = 1 << 30  # beyond every slot, position and sort key


def recreate(
    ticks: Ticks, tour: Array, fleet: Array, removed: Array, draw: Array, penalties: Array
) -> tuple[Array, Array]:
    """Insert each removed customer at its cheapest position.

    Args:
        ticks: The instance.
        tour: [width] packed tour that lacks the removed customers.
        fleet: [] the number of routes that may be used.
        removed: [count] the customers to insert. Zeros are ignored.
        draw: [] a random non-negative int32, which picks the order and the skipped positions.
        penalties: [2] the cost of one tick of lateness and of excess load, in ticks of distance.

    Returns:
        The new packed tour, [width], and its [3] totals as in `tour_totals`.
    """
    removed = _sort_for_insertion(ticks, removed, draw)

    def insert_next(arcs: TourArcs, turn: Array) -> tuple[TourArcs, None]:
        customer = lookup(removed, turn)
        costs = insertion_costs(ticks, arcs, customer, penalties)
        blinks = _hash_to_16_bits(indices_of(tour), draw + turn) < (1 << 16) // BLINK_INTERVAL
        # A detour may save distance. The offset keeps its cost from being negative.
        costs = jnp.where(blinks, BLINKED_COST, costs + ticks.max_arc.astype(jnp.float32))
        costs = jnp.where(upper_half(arcs.order) < fleet, costs, jnp.inf)
        # With this barrier, a GPU makes the last insertion and costs this one in a single pass.
        arcs, costs = lax.optimization_barrier((arcs, costs))
        best_slot, _ = find_cheapest(costs)
        free_slot = len(tour) - 1 - turn
        return insert_customer(ticks, arcs, customer, best_slot, free_slot), None

    arcs, _ = summarise_arcs(ticks, tour)
    arcs, _ = lax.scan(insert_next, arcs, indices_of(removed), unroll=ticks.problem.wide)
    return _write_tour(arcs, fleet), tour_totals(ticks, arcs)


def _write_tour(arcs: TourArcs, fleet: Array) -> Array:
    """Return the [width] packed tour that the arcs describe."""
    route = upper_half(arcs.order)
    # Arcs of the padding get positions beyond the end, and are dropped.
    position = jnp.where(route < fleet, lower_half(arcs.order), len(route) + indices_of(route))
    padding = jnp.full_like(route, pack(fleet, jnp.int32(0)))
    entries = pack(route, lower_half(arcs.ends))
    return padding.at[position].set(entries, mode="drop", unique_indices=True)


def insertion_costs(ticks: Ticks, arcs: TourArcs, customer: Array, penalties: Array) -> Array:
    """Return the cost of inserting the customer into each arc, as [width] float32 ticks.

    It is the added distance, plus penalties on the added lateness across the arc and on the added
    excess load.
    """
    distance_in, time_in = ticks.arcs(lower_half(arcs.ends), customer)
    distance_out, time_out = ticks.arcs(customer, upper_half(arcs.ends))
    earliest, latest = _service_window(ticks, arcs, customer, time_in, time_out)

    new_lateness = jnp.maximum(earliest - latest, 0)
    old_lateness = jnp.maximum(arcs.earliest_start + arcs.duration - arcs.latest_arrival, 0)
    new_excess = excess_load(ticks, arcs.route_load + lookup(ticks.demand, customer))
    old_excess = excess_load(ticks, arcs.route_load)

    added_distance = (distance_in + distance_out - arcs.distance).astype(jnp.float32)
    added_lateness = (new_lateness - old_lateness).astype(jnp.float32)
    added_excess = (new_excess - old_excess).astype(jnp.float32)
    return added_distance + penalties[0] * added_lateness + penalties[1] * added_excess


def insert_customer(
    ticks: Ticks, arcs: TourArcs, customer: Array, slot: Array, free_slot: Array
) -> TourArcs:
    """Insert a customer into the arc in `slot`. Customer 0 changes nothing.

    The arc into the customer stays in `slot`, and the arc out of it goes to `free_slot`. Where the
    detour saves time, the route's other times stay on the safe side until the next step.
    """
    old = jax.tree.map(lambda values: lookup(values, slot), arcs)
    distance_in, time_in = ticks.arcs(lower_half(old.ends), customer)
    distance_out, time_out = ticks.arcs(customer, upper_half(old.ends))
    earliest, latest = _service_window(ticks, old, customer, time_in, time_out)
    ends_in = pack(customer, lower_half(old.ends))
    arc_out = TourArcs(
        ends=pack(upper_half(old.ends), customer),
        order=old.order + 1,
        distance=distance_out,
        duration=time_out,
        elapsed=old.elapsed + time_in,
        earliest_start=earliest,
        latest_arrival=old.latest_arrival,
        route_load=old.route_load + lookup(ticks.demand, customer),
    )
    delay = time_in + time_out - old.duration
    # For customer 0, the slots and the order are put out of range, so that no arc matches them.
    disabled = jnp.int32(OUT_OF_RANGE) * (customer == 0).astype(jnp.int32)
    slot += disabled
    free_slot += disabled
    order = old.order | disabled

    # The scalars pass through one small array, so that a GPU computes them once and in one launch.
    scalars = (
        *arc_out,
        ends_in,
        distance_in,
        time_in,
        latest,
        delay,
        slot,
        free_slot,
        order,
    )
    array = lax.optimization_barrier(fused_concatenate(*(scalar[None] for scalar in scalars)))
    arc_fields = len(TourArcs._fields)
    arc_out = TourArcs(*array[:arc_fields])
    ends_in, distance_in, time_in, latest, delay, slot, free_slot, order = array[arc_fields:]

    # From here on, every array is [width].
    is_same_route = upper_half(arcs.order) == upper_half(order)
    is_later = arcs.order > order
    is_after = is_same_route & is_later
    is_before = is_same_route & ~is_later
    is_split = indices_of(arcs.order) == slot

    # The customer's window bounds the starts after it, and the arrivals before it.
    elapsed = arcs.elapsed + jnp.where(is_after, delay, 0)
    start_via_customer = arc_out.earliest_start + elapsed - arc_out.elapsed
    earliest_start = jnp.maximum(arcs.earliest_start, start_via_customer)
    time_to_customer = arc_out.elapsed - elapsed - arcs.duration
    latest_arrival = jnp.minimum(arcs.latest_arrival, latest - time_to_customer)
    latest_arrival = jnp.where(is_before, latest_arrival, arcs.latest_arrival)
    updated = TourArcs(
        ends=jnp.where(is_split, ends_in, arcs.ends),
        order=arcs.order + is_later.astype(jnp.int32),
        distance=jnp.where(is_split, distance_in, arcs.distance),
        duration=jnp.where(is_split, time_in, arcs.duration),
        elapsed=elapsed,
        earliest_start=jnp.where(is_after, earliest_start, arcs.earliest_start),
        latest_arrival=jnp.where(is_split, latest, latest_arrival),
        route_load=jnp.where(is_same_route, arc_out.route_load, arcs.route_load),
    )
    is_new = indices_of(arcs.order) == free_slot
    return jax.tree.map(partial(jnp.where, is_new), arc_out, updated)


def find_cheapest(costs: Array) -> tuple[Array, Array]:
    """Return the index of the least of [width] non-negative costs, and its packed cost.

    A packed cost is the float's bits, with the index in place of the lowest. Non-negative floats
    order as their bits do, so one minimum finds both.
    """
    index_mask = (1 << (len(costs) - 1).bit_length()) - 1
    bits = lax.bitcast_convert_type(jnp.maximum(costs, 0), jnp.int32)
    packed_cost = ((bits & ~index_mask) | indices_of(costs)).min()
    return packed_cost & index_mask, packed_cost


def _service_window(
    ticks: Ticks, arcs: TourArcs, customer: Array, time_in: Array, time_out: Array
) -> tuple[Array, Array]:
    """Return the earliest and the latest start of service of a customer inserted into each arc."""
    earliest = jnp.maximum(arcs.earliest_start + time_in, lookup(ticks.ready, customer))
    latest = jnp.minimum(arcs.latest_arrival - time_out, lookup(ticks.due, customer))
    return earliest, latest


def _sort_for_insertion(ticks: Ticks, removed: Array, draw: Array) -> Array:
    """Sort [count] customers in one of the orders of `ORDER_WEIGHTS`, with the zeros last."""
    ready = lookup(ticks.ready, removed)
    due = lookup(ticks.due, removed)
    demand = lookup(ticks.demand, removed)
    depot_distance, _ = ticks.arcs(jnp.int32(0), removed)
    index = indices_of(removed)
    random_key = _hash_to_16_bits(removed, draw)
    keys = [random_key, -demand, -depot_distance, depot_distance, due - ready, ready, -due]

    choice = draw % sum(ORDER_WEIGHTS)
    key = index  # a placeholder, which the first order always replaces
    for order, order_key in enumerate(keys):
        key = jnp.where(choice >= sum(ORDER_WEIGHTS[:order]), order_key, key)
    key = jnp.where(removed > 0, key, OUT_OF_RANGE)
    tie_breaker = (random_key << 10) | index

    # There are few customers, so each one's rank comes from comparing all pairs: [count, count].
    wins_tie = (key[None] == key[:, None]) & (tie_breaker[None] < tie_breaker[:, None])
    is_ahead = (key[None] < key[:, None]) | wins_tie
    rank = is_ahead.sum(axis=1, dtype=jnp.int32)
    return jnp.where(rank[None] == index[:, None], removed[None], 0).sum(axis=1, dtype=jnp.int32)


def _hash_to_16_bits(values: Array, draw: Array) -> Array:
    mixed = (values + draw * 0x2C1B3C6D) * 0x297A2D39
    return lower_half(((mixed ^ (mixed >> 15)) * 0x2C1B3C6D) >> 14)
