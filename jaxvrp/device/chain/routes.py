"""The times and the loads at every arc of a giant tour.

Inside the chain a tour is *packed*: each of its [width] int32 entries holds the number of the route
in its upper 16 bits, and the stop in its lower 16. A route starts with its zero. Routes numbered
`fleet` and above are padding, and an idle vehicle is a route below `fleet` that has no customers.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.chain.ticks import Ticks
from jaxvrp.device.problem import lookup

HALF_BITS = 16
# On a GPU, each pass of a scan is one kernel launch. A scan aims for this number of passes, but
# combines no more than the second number of shifted copies in each.
TARGET_PASSES = 2
MAX_COPIES_PER_PASS = 16


class PrefixScan(NamedTuple):
    """A running sum, maximum or minimum that starts anew in each route."""

    combine: Callable[[Array, Array], Array]
    values: Array  # [width]
    backwards: bool = False


class TourArcs(NamedTuple):
    """The arcs of a tour, each of which is an insertion position.

    Each field is [width] int32, with amounts in ticks. An arc's index is called its *slot*. Slots
    start out in the order of the tour, but insertions put new arcs into free slots at the end.
    """

    ends: Array  # packed: the target in the upper half, and the origin in the lower
    order: Array  # packed: the route in the upper half, and the position in the tour in the lower
    distance: Array
    duration: Array  # includes the service at the origin
    elapsed: Array  # the durations of the route's earlier arcs, summed without waiting
    earliest_start: Array  # of service at the origin
    latest_arrival: Array  # at the target, such that the rest of the route is on time
    route_load: Array  # of the whole route


def upper_half(packed: Array) -> Array:
    """Return the upper 16 bits. In a packed tour they hold the route."""
    return packed >> HALF_BITS


def lower_half(packed: Array) -> Array:
    """Return the lower 16 bits. In a packed tour they hold the stop."""
    return packed & ((1 << HALF_BITS) - 1)


def pack(upper: Array, lower: Array) -> Array:
    """Combine two 16-bit numbers into one int32."""
    return (upper << HALF_BITS) | lower


def indices_of(values: Array) -> Array:
    """Return 0, 1, ... as int32, one for each entry."""
    return jnp.arange(len(values), dtype=jnp.int32)


def pack_tour(stops: Array, wide: bool) -> Array:
    """Return the packed form of a [width] giant tour."""
    route = cumulative_count(stops == 0, wide) - 1
    return pack(route, stops)


def cumulative_count(is_marked: Array, wide: bool) -> Array:
    """Count the marked positions up to and including each one, as [width]."""
    marks = is_marked.astype(jnp.int32)
    one_route = jnp.zeros_like(marks)
    (counts,) = scan_routes([PrefixScan(jnp.add, marks)], one_route, wide)
    return counts


def scan_routes(scans: list[PrefixScan], route: Array, wide: bool) -> list[Array]:
    """Return each scan's [width] results. `route` holds the route of each position.

    A position's result combines the values of its route up to and including that position.
    """
    if not wide:
        return [_scan_sequentially(scan, route) for scan in scans]
    # Each pass combines shifted copies of the last results, which multiplies the positions covered.
    width = len(route)
    copies = min(math.ceil(width ** (1 / TARGET_PASSES)), MAX_COPIES_PER_PASS)
    results = [scan.values for scan in scans]
    covered = 1
    while covered < width:
        shifts = range(covered, min(covered * copies, width), covered)
        results = [
            _combine_shifted_copies(scan._replace(values=values), route, shifts)
            for scan, values in zip(scans, results, strict=True)
        ]
        results = lax.optimization_barrier(results)
        covered *= copies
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

    before_any_route = (jnp.int32(0), jnp.int32(-1))
    _, results = lax.scan(advance, before_any_route, (scan.values, route), reverse=scan.backwards)
    return results


def _combine_shifted_copies(scan: PrefixScan, route: Array, shifts: range) -> Array:
    combined = scan.values
    for shift in shifts:
        padding = (-shift, shift, 0) if scan.backwards else (shift, -shift, 0)
        shifted_values = lax.pad(scan.values, jnp.int32(0), [padding])
        shifted_route = lax.pad(route, jnp.int32(-1), [padding])
        is_same_route = shifted_route == route
        combined = jnp.where(is_same_route, scan.combine(shifted_values, combined), combined)
    return combined


def summarise_arcs(ticks: Ticks, tour: Array) -> tuple[TourArcs, Array]:
    """Return a packed tour's arcs in order, and the [width] load up to each arc's origin."""
    wide = ticks.problem.wide
    origin = lower_half(tour)
    route = upper_half(tour)
    target = lax.pad(origin, jnp.int32(0), [(-1, 1, 0)])
    distance, duration = lax.optimization_barrier(ticks.arcs(origin, target))
    ready, due, demand = lax.optimization_barrier(
        (lookup(ticks.ready, origin), lookup(ticks.due, target), lookup(ticks.demand, origin))
    )

    sums = [PrefixScan(jnp.add, duration), PrefixScan(jnp.add, demand)]
    elapsed_at_target, load_so_far = scan_routes(sums, route, wide)
    elapsed = elapsed_at_target - duration
    # Without waiting, a route's times are its departure plus the elapsed time. So each earlier
    # ready time is a lower bound on that departure, and each later due time an upper bound.
    extremes = [
        PrefixScan(jnp.maximum, ready - elapsed),
        PrefixScan(jnp.minimum, due - elapsed_at_target, backwards=True),
        PrefixScan(jnp.maximum, load_so_far, backwards=True),
    ]
    earliest_departure, latest_departure, route_load = scan_routes(extremes, route, wide)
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


def tour_totals(ticks: Ticks, arcs: TourArcs) -> Array:
    """Return a tour's distance, lateness and excess load in ticks, as [3].

    Lateness is summed over the stops, and a forbidden arc counts as lateness.
    """
    target = upper_half(arcs.ends)
    is_forbidden = arcs.distance == ticks.max_arc
    arrival = arcs.earliest_start + arcs.duration
    lateness = jnp.clip(arrival - lookup(ticks.due, target), 0, 4 * ticks.max_arc)
    lateness = jnp.where(is_forbidden, ticks.max_arc, lateness)
    excess = jnp.where(target == 0, excess_load(ticks, arcs.route_load), 0)
    return jnp.stack([by_arc.sum(dtype=jnp.int32) for by_arc in (arcs.distance, lateness, excess)])


def excess_load(ticks: Ticks, load: Array) -> Array:
    """Return how far each load is above the capacity, or 0."""
    return jnp.maximum(load - ticks.capacity, 0)
