"""Whole neighbourhoods, priced in O(1) a move for a whole population of feasible tours.

A sweep has a fixed number of steps, so its cost is linear in the number of customers. Each step
prices one move of each shape for every row and every individual.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxvrp.device.moves import Move, positions
from jaxvrp.device.problem import Problem, each_own, end_to_end, lookup
from jaxvrp.device.segments import Cut, Stretch, Summary, connect, cut, joined, shifted, single

LONGEST_SPAN = 16  # of the stretch that a move inside one route passes over or reverses
TAIL = -1  # as a length: all the way to the route's end

# Shapes (offset, length, other length): that many stops, from an offset after a customer, trade
# places with the other length from one of its near successors on. The customer then precedes it.
BETWEEN = {
    "relocate": [(1, 0, 1), (0, 1, 0)],
    "or-opt": [(1, 0, 2), (-1, 2, 0), (1, 0, 3), (-2, 3, 0)],
    "swap": [(1, 1, 1)],
    "cross-exchange": [(1, 1, 2), (1, 2, 1), (1, 2, 2)],
    "2-opt*": [(1, TAIL, TAIL)],
}
# Shapes (length, other length): the stops just before a stretch trade places with those just
# after it. With none on either side, the stretch is reversed.
WITHIN = {
    "relocate": [(1, 0), (0, 1)],
    "or-opt": [(2, 0), (0, 2), (3, 0), (0, 3)],
    "swap": [(1, 1)],
    "2-opt": [(0, 0)],
}


class Price(NamedTuple):
    """What one shape of move would change, [rows, individuals]."""

    exists: Array  # the move stays clear of depots and joins the routes it should
    feasible: Array
    distance: Array
    vehicles: Array


class Span(NamedTuple):
    """A stretch in both directions."""

    forwards: Stretch
    backwards: Stretch
    turning: Array  # the distance that reversing it adds


# Called as in `lax.scan`, with the step and the price of each shape. Its carry must be a
# running maximum, since a GPU takes the steps side by side.
Visitor = Callable[[Any, Array, list[Price]], tuple[Any, Any]]


class BetweenRoutes:
    """Moves between two routes. Rows are customers; step k pairs each with its k-th successor."""

    def __init__(self, problem: Problem, summary: Summary, names: Iterable[str]) -> None:
        self.problem, self.summary = problem, summary
        self.shapes = [shape for name in names for shape in BETWEEN[name]]
        self.position = positions(summary.head.stop, problem.customers)

    def sweep(self, visit: Visitor, carry: Any) -> tuple[Any, Any]:
        # In customer order a successor's row is the same for all individuals, and loads as a block.
        route = each_own(self.summary.route_end, self.position)
        places = {(offset, length) for offset, length, _ in self.shapes}
        places |= {(0, length) for _, _, length in self.shapes}
        cuts = {place: self._cut(*place) for place in sorted(places)}
        is_customer = self.position > 0

        def step(carry: Any, rank: Array) -> tuple[Any, Any]:
            successor = lookup(self.problem.successors.T, rank)
            apart = is_customer & (route != lookup(route, successor))
            prices = [
                self._price(cuts[offset, own], _rows(cuts[0, other], successor), own == TAIL, apart)
                for offset, own, other in self.shapes
            ]
            return visit(carry, rank, prices)

        ranks = jnp.arange(self.problem.successors.shape[1], dtype=jnp.int32)
        if not self.problem.wide:
            return lax.scan(step, carry, ranks)
        return _side_by_side(step, carry, ranks)

    def move(self, step: Array, shape: Array, row: Array) -> Move:
        offset, own, other = jnp.asarray(np.array(self.shapes, np.int32).T)[:, shape]
        here = each_own(self.position, row)
        there = each_own(self.position, self.problem.successors[row, step])
        own = jnp.where(own == TAIL, each_own(self.summary.route_end, here) - here - 1, own)
        other = jnp.where(other == TAIL, each_own(self.summary.route_end, there) - there, other)
        return Move(here + offset, own, there, other, jnp.zeros_like(here, bool))

    def _cut(self, offset: int, length: int) -> Cut:
        cuts = cut(self.problem, self.summary, max(length, 0))
        at = (self.position + offset) % len(self.summary.leg)
        return jax.tree.map(lambda array: each_own(array, at), cuts)

    def _price(self, one: Cut, other: Cut, tails: bool, apart: Array) -> Price:
        if tails:
            one, other = one._replace(tail=other.tail), other._replace(tail=one.tail)
        distance, feasible, vehicles = -(one.links + other.links), apart, jnp.zeros_like(one.links)
        for kept, stretch in (one, other.stretch), (other, one.stretch):
            links, works = connect(self.problem, kept.head, [stretch], kept.tail)
            distance, feasible = distance + links, feasible & works
            if stretch is None:
                vehicles -= ((kept.head.stop == 0) & (kept.tail.stop == 0)).astype(jnp.float32)
        return Price(apart & _no_depot(one.stretch, other.stretch), feasible, distance, vehicles)


class WithinRoute:
    """Moves inside one route. Rows are positions; step k looks at k + 1 stops from each."""

    def __init__(self, problem: Problem, summary: Summary, names: Iterable[str]) -> None:
        self.problem, self.summary = problem, summary
        self.shapes = [shape for name in names for shape in WITHIN[name]]

    def sweep(self, visit: Visitor, carry: Any) -> tuple[Any, Any]:
        problem, stops = self.problem, self.summary.head.stop
        cuts = {length: cut(problem, self.summary, length) for length in set(sum(self.shapes, ()))}
        before = {length: shifted(cuts[length], -length) for length in cuts}
        position = jnp.arange(len(stops), dtype=jnp.int32)

        def beyond(index: Array) -> Array:
            return jnp.minimum(position + index + 1, len(stops) - 1)

        def step(carry: Any, index: Array, span: Span) -> tuple[Any, Any]:
            prices = []
            for own, other in self.shapes:
                one, after = before[own], _rows(cuts[other], beyond(index))
                inner, extra = (span.forwards, 0) if own or other else span[1:]
                chain = [after.stretch, inner, one.stretch]
                links, feasible = connect(problem, one.head, chain, after.tail)
                distance = links + extra - (one.links + after.links)
                prices.append(Price(_no_depot(*chain), feasible, distance, jnp.zeros_like(links)))
            return visit(carry, index, prices)

        def step_and_grow(state: tuple[Any, Span], index: Array) -> tuple[Any, Any]:
            (carry, seen), added = step(state[0], index, state[1]), lookup(stops, beyond(index))
            return (carry, _longer(problem, state[1], _span_of(problem, added))), seen

        steps = jnp.arange(min(LONGEST_SPAN, problem.customers), dtype=jnp.int32)
        if not problem.wide:
            (carry, _), seen = lax.scan(step_and_grow, (carry, _span_of(problem, stops)), steps)
            return carry, seen
        return _side_by_side(step, carry, steps, _all_spans(problem, stops, len(steps)))

    def move(self, step: Array, shape: Array, row: Array) -> Move:
        own, other = jnp.asarray(np.array(self.shapes, np.int32).T)[:, shape]
        return Move(row - own, own, row + step + 1, other, own + other == 0)


def _side_by_side(step: Callable[..., Any], carry: Any, *inputs: Any) -> tuple[Any, Any]:
    carries, seen = jax.vmap(partial(step, carry))(*inputs)
    return jax.tree.map(lambda each: each.max(axis=0), carries), seen


def _span_of(problem: Problem, stop: Array) -> Span:
    alone = single(problem, stop)
    return Span(alone, alone, jnp.zeros_like(alone.load))


def _longer(problem: Problem, front: Span, back: Span) -> Span:
    last, first = front.forwards.last, back.forwards.first
    turning = problem.distance(first, last) - problem.distance(last, first)
    return Span(
        joined(problem, front.forwards, back.forwards),
        joined(problem, back.backwards, front.backwards),
        front.turning + back.turning + turning,
    )


def _all_spans(problem: Problem, stops: Array, longest: int) -> Span:
    """[longest, positions, individuals]. Each pass doubles the lengths that are known."""

    def doubled(spans: Span) -> Span:
        front, length = jax.tree.map(lambda each: each[-1], spans), len(spans.turning)
        more = jax.vmap(lambda back: _longer(problem, front, shifted(back, length)))(spans)
        return jax.tree.map(lambda *both: end_to_end(*both)[:longest], spans, more)

    spans = _span_of(problem, stops[None])
    while len(spans.turning) < longest:
        spans = doubled(spans)
    return spans


def _rows(cuts: Cut, index: Array) -> Cut:
    return jax.tree.map(lambda array: lookup(array, index), cuts)


def _no_depot(*stretches: Stretch | None) -> Array:
    return jnp.isfinite(sum(stretch.load for stretch in stretches if stretch))
