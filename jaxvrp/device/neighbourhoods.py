"""Whole neighbourhoods, priced in O(1) a move for a whole population of feasible tours.

A sweep has a fixed number of steps, so its cost is linear in the number of customers. Each step
prices one move of each shape for every row and every individual.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxvrp.device.moves import Move, positions
from jaxvrp.device.problem import Problem, each_own, lookup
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


# Called as in `lax.scan`, with the step and the price of each shape.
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

        return lax.scan(step, carry, jnp.arange(self.problem.successors.shape[1], dtype=jnp.int32))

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

        def step(state: Any, index: Array) -> tuple[Any, Any]:
            carry, middle, backwards, turning = state
            beyond = jnp.minimum(position + index + 1, len(stops) - 1)
            prices = []
            for own, other in self.shapes:
                one, after = before[own], _rows(cuts[other], beyond)
                inner, extra = (middle, 0) if own or other else (backwards, turning)
                chain = [after.stretch, inner, one.stretch]
                links, feasible = connect(problem, one.head, chain, after.tail)
                distance = links + extra - (one.links + after.links)
                prices.append(Price(_no_depot(*chain), feasible, distance, jnp.zeros_like(links)))
            carry, seen = visit(carry, index, prices)
            last, stop = middle.last, lookup(stops, beyond)
            turning += problem.distance(stop, last) - problem.distance(last, stop)
            added = single(problem, stop)
            grown = joined(problem, middle, added), joined(problem, added, backwards)
            return (carry, *grown, turning), seen

        first = single(problem, stops)
        steps = jnp.arange(min(LONGEST_SPAN, problem.customers), dtype=jnp.int32)
        state, seen = lax.scan(step, (carry, first, first, jnp.zeros_like(first.load)), steps)
        return state[0], seen

    def move(self, step: Array, shape: Array, row: Array) -> Move:
        own, other = jnp.asarray(np.array(self.shapes, np.int32).T)[:, shape]
        return Move(row - own, own, row + step + 1, other, own + other == 0)


def _rows(cuts: Cut, index: Array) -> Cut:
    return jax.tree.map(lambda array: lookup(array, index), cuts)


def _no_depot(*stretches: Stretch | None) -> Array:
    return jnp.isfinite(sum(stretch.load for stretch in stretches if stretch))
