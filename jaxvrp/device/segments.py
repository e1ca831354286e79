"""Summaries of the parts of a route, from which any move is evaluated in constant time.

A move cuts routes into a head, a tail and the segments between them, and reconnects those parts.
Every array is [positions, individuals]. An individual is a giant tour, which lists all its routes
with a zero, the depot, between them. A position is an index into that tour.

Times are starts of service. `problem.travel` is the service at an arc's origin plus the drive.
"""

from functools import partial, reduce
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp.device.problem import DeviceProblem, fused_concatenate, lookup
from jaxvrp.device.recurrence import clamped_sums

Tree = TypeVar("Tree")


class HeadOrTail(NamedTuple):
    """A route up to a stop (a head), or from a stop on (a tail). Both include that stop."""

    stop: Array
    time: Array  # at that stop: the earliest start for a head, the latest start for a tail
    load: Array


class CustomerSegment(NamedTuple):
    """A run of consecutive customers.

    A vehicle must reach the first customer at a time t ≤ `latest`. It then starts serving the last
    one at max(t + `travel`, `earliest`).
    """

    first: Array  # the first customer
    last: Array  # the last customer
    travel: Array  # from the first start of service to the last, without waiting
    earliest: Array  # the earliest start of service at the last customer
    latest: Array  # the latest arrival at the first; -inf if the segment can never be on time
    load: Array  # inf if the segment would include the depot


class TourSummary(NamedTuple):
    """The head and the tail of the route at each position of each tour."""

    head: HeadOrTail
    tail: HeadOrTail
    leg_distance: Array  # from the previous position
    route_end: Array  # int32 position of the zero that closes the route


class RouteCut(NamedTuple):
    """A route that is cut into a head, a segment and a tail."""

    head: HeadOrTail
    segment: CustomerSegment | None  # None if the cut lies between two consecutive stops
    tail: HeadOrTail
    removed_distance: Array  # of the one or two arcs that were cut


def summarise_tours(problem: DeviceProblem, stops: Array) -> TourSummary:
    """Return the head and the tail at every position of `stops`, which holds the giant tours."""
    is_depot = stops == 0
    previous_stops = look_ahead(stops, -1)
    next_stops = look_ahead(stops, 1)
    ready = lookup(problem.ready, stops)
    due = lookup(problem.due, stops)
    demand = lookup(problem.demand, stops)
    zeros = jnp.zeros_like(due)
    ones = jnp.ones_like(due)
    reset_at_depot = jnp.where(is_depot, zeros, jnp.inf)  # as an upper bound, it makes a sum 0

    # Each recurrence is a running sum that is clamped at every position. It is given as its
    # increment, its lower bound and its upper bound.
    forward = [
        (problem.travel(previous_stops, stops), ready, reset_at_depot),  # earliest start
        (demand, zeros, reset_at_depot),  # the head's load
    ]
    backward = [
        # The latest start, which the two bounds reset to the due time at the depot.
        (-problem.travel(stops, next_stops), jnp.where(is_depot, due, -jnp.inf), due),
        (demand, zeros, reset_at_depot),  # the tail's load
        (ones, zeros, reset_at_depot),  # the customers in the tail
    ]
    # Reversing the backward recurrences lets one pass over [positions, 5, individuals] serve all.
    recurrences = forward + [tuple(array[::-1] for array in arrays) for arrays in backward]
    increment, low, high = (jnp.stack(arrays, axis=1) for arrays in zip(*recurrences, strict=True))
    sums = clamped_sums(increment, low, high, uses_gpu_form=problem.uses_gpu_forms)
    # The sums are in the order of `recurrences`, and the backward sums are reversed again.
    earliest = sums[:, 0]
    head_load = sums[:, 1]
    latest = sums[::-1, 2]
    tail_load = sums[::-1, 3]
    tail_customers = sums[::-1, 4]

    position = jnp.arange(len(stops), dtype=jnp.int32)[:, None]
    route_end = position + tail_customers.astype(jnp.int32)
    # A tail that would have to start before its first stop is ready can never be on time.
    latest = jnp.where(latest < ready, -jnp.inf, latest)
    return TourSummary(
        head=HeadOrTail(stops, earliest, head_load),
        tail=HeadOrTail(stops, latest, tail_load),
        leg_distance=problem.distance(previous_stops, stops),
        route_end=route_end,
    )


def look_ahead(arrays: Tree, offset: int) -> Tree:
    """Rotate the arrays so that position p holds what was at position p + `offset`."""

    def rotate(array: Array) -> Array:
        start = offset % len(array)
        return fused_concatenate(array[start:], array[:start])

    return jax.tree.map(rotate, arrays)


def single_stop_segment(problem: DeviceProblem, stop: Array) -> CustomerSegment:
    """Return the segment that consists of `stop` alone."""
    ready = lookup(problem.ready, stop)
    due = lookup(problem.due, stop)
    load = jnp.where(stop == 0, jnp.inf, lookup(problem.demand, stop))
    return CustomerSegment(
        first=stop, last=stop, travel=jnp.zeros_like(due), earliest=ready, latest=due, load=load
    )


def join_segments(
    problem: DeviceProblem, former: CustomerSegment, latter: CustomerSegment
) -> CustomerSegment:
    """Return the segment that serves `former` and then `latter`."""
    link_time = problem.travel(former.last, latter.first)
    latest = jnp.minimum(former.latest, latter.latest - link_time - former.travel)
    return CustomerSegment(
        first=former.first,
        last=latter.last,
        travel=former.travel + link_time + latter.travel,
        earliest=jnp.maximum(former.earliest + link_time + latter.travel, latter.earliest),
        latest=jnp.where(former.earliest + link_time <= latter.latest, latest, -jnp.inf),
        load=former.load + latter.load,
    )


def cut_segment(problem: DeviceProblem, summary: TourSummary, length: int) -> RouteCut:
    """Return, for each position, the cut whose segment is the `length` stops that start there."""
    head = look_ahead(summary.head, -1)
    tail = look_ahead(summary.tail, length)
    if length == 0:
        return RouteCut(head, None, tail, summary.leg_distance)
    stops = summary.head.stop
    members = [single_stop_segment(problem, look_ahead(stops, offset)) for offset in range(length)]
    segment = reduce(partial(join_segments, problem), members)
    removed_distance = summary.leg_distance + look_ahead(summary.leg_distance, length)
    return RouteCut(head, segment, tail, removed_distance)


def connect_route(
    problem: DeviceProblem,
    head: HeadOrTail,
    segments: list[CustomerSegment | None],
    tail: HeadOrTail,
) -> tuple[Array, Array]:
    """Evaluate the route made of a head, some segments and a tail. A None is an empty segment.

    Returns:
        The distance of the arcs that link the parts, and whether the route is feasible.
    """
    stop, time, load = head
    added_distance = jnp.zeros_like(time)
    on_time = jnp.ones_like(time, bool)
    for segment in segments:
        if segment is None:
            continue
        arrival = time + problem.travel(stop, segment.first)
        added_distance += problem.distance(stop, segment.first)
        on_time &= arrival <= segment.latest
        time = jnp.maximum(arrival + segment.travel, segment.earliest)
        stop = segment.last
        load = load + segment.load
    on_time &= time + problem.travel(stop, tail.stop) <= tail.time
    within_capacity = load + tail.load <= problem.capacity
    return added_distance + problem.distance(stop, tail.stop), on_time & within_capacity
