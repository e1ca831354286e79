"""Summaries of the pieces of a route, from which any move is priced in constant time.

Every array is [positions, individuals]. Times are starts of service.
"""

from functools import reduce
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp.device.problem import Problem, end_to_end, lookup
from jaxvrp.device.recurrence import clamped_sums

T = TypeVar("T")


class End(NamedTuple):
    """A route up to a stop (a head), or from a stop on (a tail), that stop included."""

    stop: Array
    time: Array  # a head's earliest start there; a tail's latest
    load: Array


class Stretch(NamedTuple):
    """Consecutive customers. Reached at t ≤ latest, the last starts at max(t+travel, earliest)."""

    first: Array
    last: Array
    travel: Array
    earliest: Array
    latest: Array
    load: Array  # inf where the stretch would hold a depot


class Summary(NamedTuple):
    """What each position of each tour knows about its route."""

    head: End
    tail: End
    leg: Array  # the distance from the position before
    route_end: Array  # int32 position of the zero that closes the route


class Cut(NamedTuple):
    """A route with a stretch, possibly of no customers, taken out."""

    head: End
    stretch: Stretch | None
    tail: End
    links: Array  # the distance of the arcs that were cut


def summarise(problem: Problem, stops: Array) -> Summary:
    home = stops == 0
    origins, targets = shifted(stops, -1), shifted(stops, 1)
    ready, due, demand = (lookup(x, stops) for x in (problem.ready, problem.due, problem.demand))
    zero, one = jnp.zeros_like(due), jnp.ones_like(due)
    reset = jnp.where(home, zero, jnp.inf)
    forward = [(problem.travel(origins, stops), ready, reset), (demand, zero, reset)]
    backward = [
        (-problem.travel(stops, targets), jnp.where(home, due, -jnp.inf), due),
        (demand, zero, reset),
        (one, zero, reset),
    ]
    # One pass serves all five recurrences.
    steps = forward + [tuple(x[::-1] for x in step) for step in backward]
    sums = clamped_sums(
        *(jnp.stack(x, axis=1) for x in zip(*steps, strict=True)), wide=problem.wide
    )
    start, load = sums[:, 0], sums[:, 1]
    latest, load_left, stops_left = (sums[::-1, channel] for channel in (2, 3, 4))
    route_end = jnp.arange(len(stops), dtype=jnp.int32)[:, None] + stops_left.astype(jnp.int32)
    latest = jnp.where(latest < ready, -jnp.inf, latest)
    head, tail = End(stops, start, load), End(stops, latest, load_left)
    return Summary(head, tail, problem.distance(origins, stops), route_end)


def shifted(arrays: T, offset: int) -> T:
    """What each position sees that many positions ahead."""
    return jax.tree.map(lambda x: end_to_end(x[offset % len(x) :], x[: offset % len(x)]), arrays)


def single(problem: Problem, stop: Array) -> Stretch:
    ready, due = lookup(problem.ready, stop), lookup(problem.due, stop)
    load = jnp.where(stop == 0, jnp.inf, lookup(problem.demand, stop))
    return Stretch(stop, stop, jnp.zeros_like(due), ready, due, load)


def joined(problem: Problem, front: Stretch, back: Stretch) -> Stretch:
    link = problem.travel(front.last, back.first)
    latest = jnp.minimum(front.latest, back.latest - link - front.travel)
    return Stretch(
        first=front.first,
        last=back.last,
        travel=front.travel + link + back.travel,
        earliest=jnp.maximum(front.earliest + link + back.travel, back.earliest),
        latest=jnp.where(front.earliest + link <= back.latest, latest, -jnp.inf),
        load=front.load + back.load,
    )


def cut(problem: Problem, summary: Summary, length: int) -> Cut:
    """At each position, the cut that takes out that many stops from there on."""
    head, tail = shifted(summary.head, -1), shifted(summary.tail, length)
    if not length:
        return Cut(head, None, tail, summary.leg)
    singles = [single(problem, shifted(summary.head.stop, offset)) for offset in range(length)]
    stretch = reduce(lambda front, back: joined(problem, front, back), singles)
    return Cut(head, stretch, tail, summary.leg + shifted(summary.leg, length))


def connect(
    problem: Problem, head: End, stretches: list[Stretch | None], tail: End
) -> tuple[Array, Array]:
    """The distance of the arcs that chain these pieces, and whether that route is feasible."""
    stop, time, load = head
    distance, on_time = jnp.zeros_like(time), jnp.ones_like(time, bool)
    for stretch in filter(None, stretches):
        arrival = time + problem.travel(stop, stretch.first)
        distance += problem.distance(stop, stretch.first)
        on_time &= arrival <= stretch.latest
        time = jnp.maximum(arrival + stretch.travel, stretch.earliest)
        stop, load = stretch.last, load + stretch.load
    on_time &= time + problem.travel(stop, tail.stop) <= tail.time
    fits = load + tail.load <= problem.capacity
    return distance + problem.distance(stop, tail.stop), on_time & fits
