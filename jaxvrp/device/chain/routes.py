"""What each place of a giant tour knows about its route.

Within the chain a tour holds each position's route in its upper half, and the stop in the lower.
Routes from `fleet` on are padding; an idle vehicle is a route of no stops before them.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.chain.ticks import Ticks
from jaxvrp.device.problem import lookup

HALF = 16
PASSES, MOST_COPIES = 2, 16  # of a scan on a GPU, where each pass is one launch


class Scan(NamedTuple):
    combine: Callable[[Array, Array], Array]
    values: Array
    backwards: bool = False


class Places(NamedTuple):
    """The arcs of a tour, in any order. A customer can be put into each."""

    ends: Array  # the next stop in the upper half, and the stop before in the lower
    order: Array  # the route in the upper half, and the position in the lower
    leg: Array  # the arc's distance
    hop: Array  # its time, with the service before it
    clock: Array  # the route's time up to the arc, without waiting
    early: Array  # the earliest start of service before the arc
    late: Array  # the latest arrival after it that keeps the rest on time
    load: Array  # of the whole route


def upper(packed: Array) -> Array:
    return packed >> HALF


def lower(packed: Array) -> Array:
    return packed & (1 << HALF) - 1


def packed(high: Array, low: Array) -> Array:
    return high << HALF | low


def positions(tour: Array) -> Array:
    return jnp.arange(len(tour), dtype=jnp.int32)


def with_routes(stops: Array, wide: bool) -> Array:
    return packed(count_so_far(stops == 0, wide) - 1, stops)


def count_so_far(marked: Array, wide: bool) -> Array:
    counts = marked.astype(jnp.int32)
    return running([Scan(jnp.add, counts)], jnp.zeros_like(counts), wide)[0]


def running(scans: list[Scan], route: Array, wide: bool) -> list[Array]:
    """Each over the positions of its route, up to and including its own."""
    if not wide:
        return [_one_by_one(scan, route) for scan in scans]
    # Each pass joins a few shifted copies of the last, and so multiplies the reach.
    width, reach, results = len(route), 1, [scan.values for scan in scans]
    copies = min(math.ceil(width ** (1 / PASSES)), MOST_COPIES)
    while reach < width:
        shifts = range(reach, min(reach * copies, width), reach)
        results = [
            _with_copies(scan._replace(values=values), route, shifts)
            for scan, values in zip(scans, results, strict=True)
        ]
        results, reach = lax.optimization_barrier(results), reach * copies
    return results


def _one_by_one(scan: Scan, route: Array) -> Array:
    def advance(before: tuple[Array, Array], here: tuple[Array, Array]) -> tuple[Any, Array]:
        value = jnp.where(before[1] == here[1], scan.combine(before[0], here[0]), here[0])
        return (value, here[1]), value

    outside = jnp.int32(0), jnp.int32(-1)
    return lax.scan(advance, outside, (scan.values, route), reverse=scan.backwards)[1]


def _with_copies(scan: Scan, route: Array, shifts: range) -> Array:
    joined = scan.values
    for shift in shifts:
        edges = [(-shift, shift, 0) if scan.backwards else (shift, -shift, 0)]
        copy, whose = (
            lax.pad(scan.values, jnp.int32(0), edges),
            lax.pad(route, jnp.int32(-1), edges),
        )
        joined = jnp.where(whose == route, scan.combine(copy, joined), joined)
    return joined


def summarise(ticks: Ticks, tour: Array) -> tuple[Places, Array]:
    """In the order of the tour. Also the load up to each place."""
    stop, route, wide = lower(tour), upper(tour), ticks.problem.wide
    following = lax.pad(stop, jnp.int32(0), [(-1, 1, 0)])
    leg, hop = lax.optimization_barrier(ticks.arcs(stop, following))
    ready, due, demand = lax.optimization_barrier(
        (lookup(ticks.ready, stop), lookup(ticks.due, following), lookup(ticks.demand, stop))
    )
    through, carried = running([Scan(jnp.add, hop), Scan(jnp.add, demand)], route, wide)
    clock = through - hop
    scans = [
        Scan(jnp.maximum, ready - clock),
        Scan(jnp.minimum, due - through, backwards=True),
        Scan(jnp.maximum, carried, backwards=True),
    ]
    waited, slack, load = running(scans, route, wide)
    early, late = clock + waited, through + slack
    ends, order = packed(following, stop), packed(route, positions(tour))
    return Places(ends, order, leg, hop, clock, early, late, load), carried


def totals(ticks: Ticks, places: Places) -> Array:
    """[3]: the distance, the lateness summed over the stops, and the excess load."""
    following, closed = upper(places.ends), places.leg == ticks.most
    overdue = jnp.clip(places.early + places.hop - lookup(ticks.due, following), 0, 4 * ticks.most)
    overload = jnp.where(following == 0, excess(ticks, places.load), 0)
    each = places.leg, jnp.where(closed, ticks.most, overdue), overload
    return jnp.stack([amounts.sum(dtype=jnp.int32) for amounts in each])


def excess(ticks: Ticks, load: Array) -> Array:
    return jnp.maximum(load - ticks.capacity, 0)
