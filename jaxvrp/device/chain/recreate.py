"""The recreate step: greedy reinsertion of the removed customers.

A customer is priced at all arcs of the tour at once. Its insertion splits one arc in two, and the
other arcs' times and loads are then updated element by element, without a scan along the route.

An arc's index in `TourArcs` is its *slot*. A new arc takes a free slot in the tour's padding, so
nothing is shifted until the tour is written out. Costs, times and loads are in *ticks*, the integer
units of a `TickInstance`. A *packed* tour holds a route's index and a stop in each entry. An arc's
`order` likewise holds its route's index and its position in the tour, so it grows along the tour.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.chain.routes import (
    TourArcs,
    excess_load,
    indices_of,
    origin_of,
    pack,
    position_of,
    route_of,
    summarise_arcs,
    target_of,
    tour_totals,
)
from jaxvrp.device.chain.ticks import ON_EXCESS_LOAD, ON_LATENESS, TickInstance
from jaxvrp.device.problem import fused_concatenate, lookup

INFINITE_COST_BITS = 0x7F800000  # the bits of a float32 infinity, read as an int32
HASH_RANGE = 1 << 16  # `_hash_to_16_bits` returns numbers below this
# An insertion skips one arc in 100 at random, as the "blinks" of Christiaens and Vanden Berghe do.
SKIP_BELOW_HASH = HASH_RANGE // 100
SKIPPED_COST = 1e30  # finite, so that a skipped arc is still better than the padding
# The removed customers are sorted by one of seven rules, drawn with these weights: at random,
# largest demand first, farthest from the depot first, nearest first, narrowest window first,
# earliest ready time first, and latest due time first.
SORT_RULE_WEIGHTS = (4, 4, 2, 1, 2, 2, 2)
OUT_OF_RANGE = 1 << 30  # greater than every slot, `order` and sort key
INDEX_BITS = 10  # enough for an index into the customers that one step removes


class _ArcSplit(NamedTuple):
    """The two arcs that replace one when a customer is inserted. Every value is a scalar."""

    arc_out: TourArcs  # the arc from the customer to the old target
    # These three describe the arc from the old origin to the customer.
    ends_in: Array
    distance_in: Array
    time_in: Array
    latest_start: Array  # of service at the customer
    added_time: Array  # the duration of both arcs, less that of the old one
    slot: Array  # of the old arc, which the arc into the customer overwrites
    free_slot: Array  # for `arc_out`
    order: Array  # the old arc's entry in `TourArcs.order`


def recreate(
    instance: TickInstance,
    tour: Array,
    fleet_size: Array,
    removed: Array,
    seed: Array,
    penalties: Array,
) -> tuple[Array, Array]:
    """Insert each removed customer at its cheapest position.

    Args:
        instance: The instance, in ticks.
        tour: [width] packed tour that lacks the removed customers.
        fleet_size: [] the number of routes that may be used.
        removed: [count] the customers to insert. Zeros are ignored.
        seed: [] a non-negative int32, which decides how the customers are sorted and which arcs
            are skipped.
        penalties: [2] the cost of one tick of lateness and of excess load, in ticks of distance.

    Returns:
        The new packed tour, [width], and its [3] distance, lateness and excess load.
    """
    removed = _sort_for_insertion(instance, removed, seed)

    def insert_next(arcs: TourArcs, index: Array) -> tuple[TourArcs, None]:
        customer = lookup(removed, index)
        costs = insertion_costs(instance, arcs, customer, penalties)
        is_skipped = _hash_to_16_bits(indices_of(tour), seed + index) < SKIP_BELOW_HASH
        # A detour may save distance. The offset makes costs non-negative for `find_cheapest`.
        costs = jnp.where(is_skipped, SKIPPED_COST, costs + instance.max_arc.astype(jnp.float32))
        costs = jnp.where(route_of(arcs.order) < fleet_size, costs, jnp.inf)
        # The barrier makes XLA compute both together: on a GPU, one pass then applies the previous
        # insertion to the arcs, and prices this one.
        arcs, costs = lax.optimization_barrier((arcs, costs))
        best_slot, _ = find_cheapest(costs)
        free_slot = len(tour) - 1 - index  # the removed customers left that much padding
        return insert_customer(instance, arcs, customer, best_slot, free_slot), None

    arcs, _ = summarise_arcs(instance, tour)
    # On a GPU the loop is unrolled, so that XLA can fuse the work of consecutive insertions.
    arcs, _ = lax.scan(
        insert_next, arcs, indices_of(removed), unroll=instance.problem.uses_gpu_forms
    )
    return _write_tour(arcs, fleet_size), tour_totals(instance, arcs)


def _write_tour(arcs: TourArcs, fleet_size: Array) -> Array:
    """Return the [width] packed tour that the arcs describe."""
    route = route_of(arcs.order)
    # Arcs of the padding get positions beyond the end, and are dropped.
    position = jnp.where(
        route < fleet_size, position_of(arcs.order), len(route) + indices_of(route)
    )
    padding = jnp.full_like(route, pack(fleet_size, jnp.int32(0)))
    entries = pack(route, origin_of(arcs.ends))
    return padding.at[position].set(entries, mode="drop", unique_indices=True)


def insertion_costs(
    instance: TickInstance, arcs: TourArcs, customer: Array, penalties: Array
) -> Array:
    """Return the cost of inserting the customer into each arc, as [width] float32 ticks.

    The cost is the added distance, plus the penalties on the added lateness and excess load.
    """
    distance_in, time_in = instance.arcs(origin_of(arcs.ends), customer)
    distance_out, time_out = instance.arcs(customer, target_of(arcs.ends))
    earliest, latest = _service_window(instance, arcs, customer, time_in, time_out)

    new_lateness = jnp.maximum(earliest - latest, 0)
    old_lateness = jnp.maximum(arcs.earliest_start + arcs.duration - arcs.latest_arrival, 0)
    new_excess = excess_load(instance, arcs.route_load + lookup(instance.demand, customer))
    old_excess = excess_load(instance, arcs.route_load)

    added_distance = (distance_in + distance_out - arcs.distance).astype(jnp.float32)
    added_lateness = (new_lateness - old_lateness).astype(jnp.float32)
    added_excess = (new_excess - old_excess).astype(jnp.float32)
    return (
        added_distance
        + penalties[ON_LATENESS] * added_lateness
        + penalties[ON_EXCESS_LOAD] * added_excess
    )


def insert_customer(
    instance: TickInstance, arcs: TourArcs, customer: Array, slot: Array, free_slot: Array
) -> TourArcs:
    """Insert a customer into the arc in `slot`. Customer 0 changes nothing.

    The arc into the customer stays in `slot`, and the arc out of it goes to `free_slot`.
    """
    split = _split_arc(instance, arcs, customer, slot, free_slot)
    return _apply_split(arcs, _compute_in_one_launch(split))


def _split_arc(
    instance: TickInstance, arcs: TourArcs, customer: Array, slot: Array, free_slot: Array
) -> _ArcSplit:
    """Return the arcs into and out of a customer that is inserted into the arc in `slot`."""
    old = jax.tree.map(lambda values: lookup(values, slot), arcs)
    distance_in, time_in = instance.arcs(origin_of(old.ends), customer)
    distance_out, time_out = instance.arcs(customer, target_of(old.ends))
    earliest, latest = _service_window(instance, old, customer, time_in, time_out)
    ends_in = pack(customer, origin_of(old.ends))
    arc_out = TourArcs(
        ends=pack(target_of(old.ends), customer),
        order=old.order + 1,  # the next position in the same route
        distance=distance_out,
        duration=time_out,
        elapsed=old.elapsed + time_in,
        earliest_start=earliest,
        latest_arrival=old.latest_arrival,
        route_load=old.route_load + lookup(instance.demand, customer),
    )
    added_time = time_in + time_out - old.duration
    # Customer 0 must change nothing. Its slots and `order` go out of range, so no arc matches them.
    offset = jnp.int32(OUT_OF_RANGE) * (customer == 0).astype(jnp.int32)
    return _ArcSplit(
        arc_out=arc_out,
        ends_in=ends_in,
        distance_in=distance_in,
        time_in=time_in,
        latest_start=latest,
        added_time=added_time,
        slot=slot + offset,
        free_slot=free_slot + offset,
        order=old.order | offset,
    )


def _compute_in_one_launch(split: _ArcSplit) -> _ArcSplit:
    """Return the same values, passed through one small array.

    A GPU then computes them all in one kernel launch, and not again for each arc that uses them.
    """
    scalars = jax.tree.leaves(split)
    array = lax.optimization_barrier(fused_concatenate(*(scalar[None] for scalar in scalars)))
    arc_field_count = len(TourArcs._fields)
    return _ArcSplit(TourArcs(*array[:arc_field_count]), *array[arc_field_count:])


def _apply_split(arcs: TourArcs, split: _ArcSplit) -> TourArcs:
    """Store the two arcs of a split, and update the positions, times and loads of all others.

    The other arcs' times are only ever tightened. If the detour saves time, lateness may thus be
    overestimated, but never missed. The next call to `summarise_arcs` makes the times exact again.
    """
    arc_out = split.arc_out
    is_same_route = route_of(arcs.order) == route_of(split.order)
    is_later_in_tour = arcs.order > split.order
    is_after = is_same_route & is_later_in_tour
    is_before = is_same_route & ~is_later_in_tour
    is_split = indices_of(arcs.order) == split.slot

    elapsed = arcs.elapsed + jnp.where(is_after, split.added_time, 0)
    # The customer's window bounds the starts after it, and the arrivals before it.
    start_via_customer = arc_out.earliest_start + elapsed - arc_out.elapsed
    earliest_start = jnp.maximum(arcs.earliest_start, start_via_customer)
    time_to_customer = arc_out.elapsed - elapsed - arcs.duration
    tightened_arrival = jnp.minimum(arcs.latest_arrival, split.latest_start - time_to_customer)
    latest_arrival = jnp.where(is_before, tightened_arrival, arcs.latest_arrival)
    updated = TourArcs(
        ends=jnp.where(is_split, split.ends_in, arcs.ends),
        order=arcs.order + is_later_in_tour.astype(jnp.int32),  # one position later
        distance=jnp.where(is_split, split.distance_in, arcs.distance),
        duration=jnp.where(is_split, split.time_in, arcs.duration),
        elapsed=elapsed,
        earliest_start=jnp.where(is_after, earliest_start, arcs.earliest_start),
        latest_arrival=jnp.where(is_split, split.latest_start, latest_arrival),
        route_load=jnp.where(is_same_route, arc_out.route_load, arcs.route_load),
    )
    is_new = indices_of(arcs.order) == split.free_slot
    return jax.tree.map(partial(jnp.where, is_new), arc_out, updated)


def find_cheapest(costs: Array) -> tuple[Array, Array]:
    """Return the index of the least of [width] non-negative costs, and its packed cost.

    A packed cost is a float32 cost read as an int32, with its lowest bits overwritten by its index.
    Non-negative floats sort as such integers do, so one minimum finds the cost and the index.
    """
    index_mask = (1 << (len(costs) - 1).bit_length()) - 1
    bits = lax.bitcast_convert_type(jnp.maximum(costs, 0), jnp.int32)
    packed_cost = ((bits & ~index_mask) | indices_of(costs)).min()
    return packed_cost & index_mask, packed_cost


def _service_window(
    instance: TickInstance, arcs: TourArcs, customer: Array, time_in: Array, time_out: Array
) -> tuple[Array, Array]:
    """Return the earliest and the latest start of service of a customer inserted into each arc."""
    earliest = jnp.maximum(arcs.earliest_start + time_in, lookup(instance.ready, customer))
    latest = jnp.minimum(arcs.latest_arrival - time_out, lookup(instance.due, customer))
    return earliest, latest


def _sort_for_insertion(instance: TickInstance, removed: Array, seed: Array) -> Array:
    """Sort [count] customers by one of the rules of `SORT_RULE_WEIGHTS`, with the zeros last."""
    ready = lookup(instance.ready, removed)
    due = lookup(instance.due, removed)
    demand = lookup(instance.demand, removed)
    depot_distance, _ = instance.arcs(jnp.int32(0), removed)
    index = indices_of(removed)
    random_key = _hash_to_16_bits(removed, seed)
    keys = [random_key, -demand, -depot_distance, depot_distance, due - ready, ready, -due]

    # Each rule owns a range of choices as long as its weight. The last range that starts at or
    # below the choice sets the key.
    choice = seed % sum(SORT_RULE_WEIGHTS)
    key = index  # a placeholder, which the first rule always replaces
    for rule, rule_key in enumerate(keys):
        key = jnp.where(choice >= sum(SORT_RULE_WEIGHTS[:rule]), rule_key, key)
    key = jnp.where(removed > 0, key, OUT_OF_RANGE)
    tie_breaker = (random_key << INDEX_BITS) | index  # the index makes it unique

    # There are few customers, so each one's rank comes from comparing all pairs: [count, count].
    wins_tie = (key[None] == key[:, None]) & (tie_breaker[None] < tie_breaker[:, None])
    is_ahead = (key[None] < key[:, None]) | wins_tie
    rank = is_ahead.sum(axis=1, dtype=jnp.int32)
    # Row i picks out the one customer whose rank is i.
    return jnp.where(rank[None] == index[:, None], removed[None], 0).sum(axis=1, dtype=jnp.int32)


def _hash_to_16_bits(values: Array, seed: Array) -> Array:
    """Return a pseudo-random number for each value. The multipliers and shifts only mix bits."""
    mixed = (values + seed * 0x2C1B3C6D) * 0x297A2D39
    return (((mixed ^ (mixed >> 15)) * 0x2C1B3C6D) >> 14) & (HASH_RANGE - 1)
