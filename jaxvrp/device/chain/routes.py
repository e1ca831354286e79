"""The times and the loads at every arc of a giant tour.

During annealing a tour is *packed*: each of its [width] int32 entries holds two 16-bit numbers, the
index of a route and a stop. Each route starts with stop 0, the depot. With a fleet of k vehicles,
the routes 0 to k - 1 are real, though some may be empty. The rest of the tour is padding.

Distances, times and loads are in *ticks*, the integer units of a `TickInstance`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.chain.ticks import TickInstance
from jaxvrp.device.problem import lookup

HALF_BITS = 16
LOWER_HALF = (1 << HALF_BITS) - 1  # a mask
NO_ROUTE = -1  # the route of the positions beyond either end of a tour
# On a GPU, a running sum takes a few passes, each of which adds up shifted copies of an array.
TARGET_PASSES = 2  # few, because each pass costs one kernel launch
MAX_COPIES_PER_PASS = 16  # a tour that would need more copies takes more passes instead
# The cap on one stop's lateness, as a multiple of the longest arc. It keeps the sum in an int32.
MAX_LATENESS_IN_ARCS = 4


class PrefixScan(NamedTuple):
    """A running sum, maximum or minimum that starts anew in each route."""

    combine: Callable[[Array, Array], Array]
    values: Array  # [width]
    backwards: bool = False


class TourArcs(NamedTuple):
    """The arcs of a tour, each of which is an insertion position.

    An arc leads from its *origin* to its *target*. Each field is [width] int32. The arcs start out
    in the order of the tour, but insertions put new arcs into free entries at the end.
    """

    ends: Array  # pack(target, origin)
    order: Array  # pack(route, position in the tour), which grows along the tour
    distance: Array
    duration: Array  # includes the service at the origin
    elapsed: Array  # the durations of the route's earlier arcs, summed without waiting
    earliest_start: Array  # of service at the origin
    latest_arrival: Array  # at the target, such that the rest of the route is on time
    route_load: Array  # of the whole route


def pack(upper: Array, lower: Array) -> Array:
    """Combine two 16-bit numbers into one int32. The five functions below take them out again."""
    return (upper << HALF_BITS) | lower


def route_of(tour_or_order: Array) -> Array:
    """Return the routes in a packed tour, or in `TourArcs.order`."""
    return tour_or_order >> HALF_BITS


def stop_of(tour: Array) -> Array:
    """Return the stops in a packed tour."""
    return tour & LOWER_HALF


def position_of(order: Array) -> Array:
    """Return the positions in `TourArcs.order`."""
    return order & LOWER_HALF


def origin_of(ends: Array) -> Array:
    """Return the origins in `TourArcs.ends`."""
    return ends & LOWER_HALF


def target_of(ends: Array) -> Array:
    """Return the targets in `TourArcs.ends`."""
    return ends >> HALF_BITS


def indices_of(values: Array) -> Array:
    """Return 0, 1, ... as int32, one for each entry."""
    return jnp.arange(len(values), dtype=jnp.int32)


def pack_tour(stops: Array, uses_gpu_form: bool) -> Array:
    """Return the packed form of a [width] giant tour."""
    route = cumulative_count(stops == 0, uses_gpu_form) - 1
    return pack(route, stops)


def cumulative_count(is_marked: Array, uses_gpu_form: bool) -> Array:
    """Count the marked positions up to and including each one, as [width]."""
    marks = is_marked.astype(jnp.int32)
    one_route = jnp.zeros_like(marks)
    (counts,) = scan_routes([PrefixScan(jnp.add, marks)], one_route, uses_gpu_form)
    return counts


def scan_routes(scans: list[PrefixScan], route: Array, uses_gpu_form: bool) -> list[Array]:
    """Return each scan's [width] results. `route` holds the route of each position.

    A position's result combines the values of its route up to and including that position. The
    form for a GPU gives the same results in a few parallel passes, instead of a loop.
    """
    if not uses_gpu_form:
        return [_scan_sequentially(scan, route) for scan in scans]
    # Each pass combines shifted copies of the last results, which multiplies the positions covered.
    width = len(route)
    copy_count = min(math.ceil(width ** (1 / TARGET_PASSES)), MAX_COPIES_PER_PASS)
    results = [scan.values for scan in scans]
    covered_length = 1
    while covered_length < width:
        shifts = range(covered_length, min(covered_length * copy_count, width), covered_length)
        results = [
            _combine_shifted_copies(scan._replace(values=values), route, shifts)
            for scan, values in zip(scans, results, strict=True)
        ]
        results = lax.optimization_barrier(results)
        covered_length *= copy_count
    return results


def _scan_sequentially(scan: PrefixScan, route: Array) -> Array:
    def advance(
        previous: tuple[Array, Array], current: tuple[Array, Array]
    ) -> tuple[tuple[Array, Array], Array]:
        previous_result, previous_route = previous
        value, current_route = current
        is_same_route = previous_route == current_route
        result = jnp.where(is_same_route, scan.combine(previous_result, value), value)
        return (result, current_route), result

    before_any_route = (jnp.int32(0), jnp.int32(NO_ROUTE))
    _, results = lax.scan(advance, before_any_route, (scan.values, route), reverse=scan.backwards)
    return results


def _combine_shifted_copies(scan: PrefixScan, route: Array, shifts: range) -> Array:
    combined = scan.values
    for shift in shifts:
        # `lax.pad` takes (before, after, between), and a negative amount cuts. So this is a shift.
        padding = (-shift, shift, 0) if scan.backwards else (shift, -shift, 0)
        shifted_values = lax.pad(scan.values, jnp.int32(0), [padding])
        shifted_route = lax.pad(route, jnp.int32(NO_ROUTE), [padding])
        is_same_route = shifted_route == route
        combined = jnp.where(is_same_route, scan.combine(shifted_values, combined), combined)
    return combined


def summarise_arcs(instance: TickInstance, tour: Array) -> tuple[TourArcs, Array]:
    """Return a packed tour's arcs in order, and the [width] load up to each arc's origin."""
    uses_gpu_form = instance.problem.uses_gpu_forms
    origin = stop_of(tour)
    route = route_of(tour)
    target = lax.pad(origin, jnp.int32(0), [(-1, 1, 0)])  # shifted left, so the next stop
    # The barriers make XLA look these values up once, and not again in each pass of a scan.
    distance, duration = lax.optimization_barrier(instance.arcs(origin, target))
    ready, due, demand = lax.optimization_barrier(
        (
            lookup(instance.ready, origin),
            lookup(instance.due, target),
            lookup(instance.demand, origin),
        )
    )

    sums = [PrefixScan(jnp.add, duration), PrefixScan(jnp.add, demand)]
    elapsed_at_target, load_so_far = scan_routes(sums, route, uses_gpu_form)
    elapsed = elapsed_at_target - duration
    # Without waiting, a route's times are its departure plus the elapsed time. So each earlier
    # ready time is a lower bound on that departure, and each later due time an upper bound.
    extremes = [
        PrefixScan(jnp.maximum, ready - elapsed),
        PrefixScan(jnp.minimum, due - elapsed_at_target, backwards=True),
        PrefixScan(jnp.maximum, load_so_far, backwards=True),  # the load at the route's end
    ]
    earliest_departure, latest_departure, route_load = scan_routes(extremes, route, uses_gpu_form)
    arcs = TourArcs(
        ends=pack(target, origin),
        order=pack(route, indices_of(tour)),
        distance=distance,
        duration=duration,
        elapsed=elapsed,
        earliest_start=elapsed + earliest_departure,
        latest_arrival=elapsed_at_target + latest_departure,
        route_load=route_load,
    )
    return arcs, load_so_far


def tour_totals(instance: TickInstance, arcs: TourArcs) -> Array:
    """Return a tour's distance, lateness and excess load in ticks, as [3].

    Lateness is summed over the stops, and a forbidden arc counts as lateness.
    """
    target = target_of(arcs.ends)
    is_forbidden = arcs.distance == instance.max_arc  # the distance that marks a forbidden arc
    arrival = arcs.earliest_start + arcs.duration
    lateness = jnp.clip(
        arrival - lookup(instance.due, target), 0, MAX_LATENESS_IN_ARCS * instance.max_arc
    )
    lateness = jnp.where(is_forbidden, instance.max_arc, lateness)
    # Each route's excess load is counted once, on its arc back to the depot.
    excess = jnp.where(target == 0, excess_load(instance, arcs.route_load), 0)
    return jnp.stack([by_arc.sum(dtype=jnp.int32) for by_arc in (arcs.distance, lateness, excess)])


def excess_load(instance: TickInstance, load: Array) -> Array:
    """Return how far each load is above the capacity, or 0."""
    return jnp.maximum(load - instance.capacity, 0)
