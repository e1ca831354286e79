"""Whole neighbourhoods of a population of feasible tours, evaluated in constant time per move.

A *shape* is one variant of a move, such as "relocate two customers". A *sweep* goes through a
neighbourhood in a fixed number of steps, so its cost is linear in the number of customers. Each
step evaluates one move of each shape for every row (a customer or a position) of every individual.

A *cut* divides a route into a head, a segment that moves, and a tail. A *span* is the run of stops
that a move inside one route passes over or reverses. A *position* is an index in a giant tour, and
an *individual* is one tour of the population.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxvrp.device.moves import Move, customer_positions
from jaxvrp.device.problem import DeviceProblem, fused_concatenate, lookup, lookup_per_individual
from jaxvrp.device.segments import (
    CustomerSegment,
    RouteCut,
    TourSummary,
    connect_route,
    cut_segment,
    join_segments,
    look_ahead,
    single_stop_segment,
)

LONGEST_SPAN = 16  # the most stops that a move inside one route passes over or reverses
TAIL = -1  # as a segment's length: all stops up to the end of the route

# A shape between routes is (offset, first length, second length). The first segment starts at the
# offset from a customer. The second starts at a successor, which is one of the neighbours that
# `problem.successors` lists as best to visit next. After the two are exchanged, the customer
# directly precedes the successor. For example, (1, 0, 1) puts the successor right after the
# customer, and (0, 1, 0) puts the customer right before the successor.
BETWEEN_ROUTES = {
    "relocate": [(1, 0, 1), (0, 1, 0)],
    "or-opt": [(1, 0, 2), (-1, 2, 0), (1, 0, 3), (-2, 3, 0)],
    "swap": [(1, 1, 1)],
    "cross-exchange": [(1, 1, 2), (1, 2, 1), (1, 2, 2)],
    "2-opt*": [(1, TAIL, TAIL)],
}
# A shape within a route is (length before, length after). The stops just before a span are
# exchanged with those just after it. If both lengths are zero, the span is reversed.
WITHIN_ROUTE = {
    "relocate": [(1, 0), (0, 1)],
    "or-opt": [(2, 0), (0, 2), (3, 0), (0, 3)],
    "swap": [(1, 1)],
    "2-opt": [(0, 0)],
}


class MoveDelta(NamedTuple):
    """What the moves of one shape would change. Each field is [rows, individuals]."""

    exists: Array  # False if a depot would move, or if a move between routes has only one route
    feasible: Array
    distance: Array  # the change in distance
    vehicles: Array  # the change in the number of vehicles


class ReversibleSpan(NamedTuple):
    """A segment of a route, summarised in both directions of travel."""

    forwards: CustomerSegment
    backwards: CustomerSegment
    reversal_cost: Array  # the distance that reversing it adds, if distances are asymmetric


# `visit(carry, step, deltas)` gets one delta for each shape, and returns a carry and an output as
# in `lax.scan`. The carry must be a running maximum, because a GPU runs the steps in parallel.
Visitor = Callable[[Any, Array, list[MoveDelta]], tuple[Any, Any]]


class BetweenRoutes:
    """The moves between two routes.

    Rows are customers, and step k pairs each customer with its k-th best successor.
    """

    def __init__(self, problem: DeviceProblem, summary: TourSummary, names: Iterable[str]) -> None:
        self.problem = problem
        self.summary = summary
        self.shapes = [shape for name in names for shape in BETWEEN_ROUTES[name]]
        # [n + 1, individuals] the position of each customer
        self.position = customer_positions(summary.head.stop, problem.customers)

    def sweep(self, visit: Visitor, carry: Any) -> tuple[Any, Any]:
        """Call `visit` at every step, and return the final carry and the stacked outputs."""
        # Rows are customers rather than positions, so a successor has the same row in every
        # individual, and is read as one block. A route is known by the position of its end.
        route = lookup_per_individual(self.summary.route_end, self.position)
        needed_cuts = {(offset, length) for offset, length, _ in self.shapes}
        needed_cuts |= {(0, length) for _, _, length in self.shapes}
        cuts = {
            (offset, length): self._cut_at_customers(offset, length)
            for offset, length in sorted(needed_cuts)
        }
        is_customer = self.position > 0  # row 0 is the depot, at position 0

        def evaluate_step(carry: Any, step: Array) -> tuple[Any, Any]:
            successor = lookup(self.problem.successors.T, step)  # [n + 1]
            routes_differ = is_customer & (route != lookup(route, successor))
            deltas = []
            for offset, first_length, second_length in self.shapes:
                first = cuts[offset, first_length]
                second = _select_rows(cuts[0, second_length], successor)
                swaps_tails = first_length == TAIL
                deltas.append(self._evaluate_exchange(first, second, swaps_tails, routes_differ))
            return visit(carry, step, deltas)

        steps = jnp.arange(self.problem.successors.shape[1], dtype=jnp.int32)
        if self.problem.uses_gpu_forms:
            return _run_steps_in_parallel(evaluate_step, carry, steps)
        return lax.scan(evaluate_step, carry, steps)

    def move_at(self, step: Array, shape: Array, row: Array) -> Move:
        """Return the move that a sweep evaluates at these indices, each [..., individuals]."""
        shapes = jnp.asarray(np.array(self.shapes, np.int32).T)
        offset, first_length, second_length = shapes[:, shape]
        customer_at = lookup_per_individual(self.position, row)
        successor_at = lookup_per_individual(self.position, self.problem.successors[row, step])

        # The first tail begins after the customer, and the second at the successor.
        route_end = self.summary.route_end
        first_tail_length = lookup_per_individual(route_end, customer_at) - customer_at - 1
        second_tail_length = lookup_per_individual(route_end, successor_at) - successor_at
        return Move(
            first=customer_at + offset,
            first_length=jnp.where(first_length == TAIL, first_tail_length, first_length),
            second=successor_at,
            second_length=jnp.where(second_length == TAIL, second_tail_length, second_length),
            reverse=jnp.zeros_like(customer_at, bool),
        )

    def _cut_at_customers(self, offset: int, length: int) -> RouteCut:
        """Return the cuts that start at `offset` from each customer, as [n + 1, individuals]."""
        # A swap of tails cuts one arc, so the negative length TAIL becomes an empty segment.
        cuts = cut_segment(self.problem, self.summary, max(length, 0))
        width = len(self.summary.leg_distance)
        start = (self.position + offset) % width
        return jax.tree.map(lambda array: lookup_per_individual(array, start), cuts)

    def _evaluate_exchange(
        self, first: RouteCut, second: RouteCut, swaps_tails: bool, routes_differ: Array
    ) -> MoveDelta:
        """Return the effect of exchanging the segments of two cuts, or else their tails."""
        if swaps_tails:
            first_tail = first.tail
            first = first._replace(tail=second.tail)
            second = second._replace(tail=first_tail)
        distance = -(first.removed_distance + second.removed_distance)
        feasible = routes_differ
        vehicles = jnp.zeros_like(first.removed_distance)
        for cut, incoming in (first, second.segment), (second, first.segment):
            added_distance, route_feasible = connect_route(
                self.problem, cut.head, [incoming], cut.tail
            )
            distance += added_distance
            feasible &= route_feasible
            if incoming is None:  # nothing comes in, so only the depot, stop 0, may be left
                is_emptied = (cut.head.stop == 0) & (cut.tail.stop == 0)
                vehicles -= is_emptied.astype(jnp.float32)
        exists = routes_differ & _hold_no_depot(first.segment, second.segment)
        return MoveDelta(exists, feasible, distance, vehicles)


class WithinRoute:
    """The moves inside one route.

    Rows are positions, and step k looks at the span of k + 1 stops that starts at each position.
    """

    def __init__(self, problem: DeviceProblem, summary: TourSummary, names: Iterable[str]) -> None:
        self.problem = problem
        self.summary = summary
        self.shapes = [shape for name in names for shape in WITHIN_ROUTE[name]]

    def sweep(self, visit: Visitor, carry: Any) -> tuple[Any, Any]:
        """Call `visit` at every step, and return the final carry and the stacked outputs."""
        problem = self.problem
        stops = self.summary.head.stop
        lengths = {length for shape in self.shapes for length in shape}
        # For each length: the cuts that start at each position, and those that end just before it.
        cuts_from = {length: cut_segment(problem, self.summary, length) for length in lengths}
        cuts_before = {length: look_ahead(cuts, -length) for length, cuts in cuts_from.items()}
        position = jnp.arange(len(stops), dtype=jnp.int32)

        def position_after_span(step: Array) -> Array:
            return jnp.minimum(position + step + 1, len(stops) - 1)

        def evaluate_step(carry: Any, step: Array, span: ReversibleSpan) -> tuple[Any, Any]:
            deltas = []
            for length_before, length_after in self.shapes:
                after = _select_rows(cuts_from[length_after], position_after_span(step))
                deltas.append(self._evaluate_around(cuts_before[length_before], span, after))
            return visit(carry, step, deltas)

        def evaluate_and_extend(state: tuple[Any, ReversibleSpan], step: Array) -> tuple[Any, Any]:
            carry, span = state
            carry, output = evaluate_step(carry, step, span)
            next_stop = lookup(stops, position_after_span(step))
            longer_span = _join_spans(problem, span, _single_stop_span(problem, next_stop))
            return (carry, longer_span), output

        steps = jnp.arange(min(LONGEST_SPAN, problem.customers), dtype=jnp.int32)
        if problem.uses_gpu_forms:
            spans = _all_spans(problem, stops, len(steps))
            return _run_steps_in_parallel(evaluate_step, carry, steps, spans)
        start = (carry, _single_stop_span(problem, stops))
        (carry, _), outputs = lax.scan(evaluate_and_extend, start, steps)
        return carry, outputs

    def move_at(self, step: Array, shape: Array, row: Array) -> Move:
        """Return the move that a sweep evaluates at these indices, each [..., individuals]."""
        shapes = jnp.asarray(np.array(self.shapes, np.int32).T)
        length_before, length_after = shapes[:, shape]
        return Move(
            first=row - length_before,
            first_length=length_before,
            second=row + step + 1,
            second_length=length_after,
            reverse=length_before + length_after == 0,
        )

    def _evaluate_around(
        self, before: RouteCut, span: ReversibleSpan, after: RouteCut
    ) -> MoveDelta:
        """Return the effect of exchanging the segments on either side of a span.

        If neither side has a segment, the span is reversed instead.
        """
        is_reversal = before.segment is None and after.segment is None
        middle = span.backwards if is_reversal else span.forwards
        reversal_cost = span.reversal_cost if is_reversal else 0
        segments = [after.segment, middle, before.segment]
        added_distance, feasible = connect_route(self.problem, before.head, segments, after.tail)
        removed_distance = before.removed_distance + after.removed_distance
        distance = added_distance + reversal_cost - removed_distance
        return MoveDelta(
            exists=_hold_no_depot(*segments),
            feasible=feasible,
            distance=distance,
            vehicles=jnp.zeros_like(added_distance),
        )


def _run_steps_in_parallel(
    evaluate_step: Callable[..., Any], carry: Any, *inputs: Any
) -> tuple[Any, Any]:
    """Do what `lax.scan` does, but all at once. The carry must be a running maximum."""
    carries, outputs = jax.vmap(partial(evaluate_step, carry))(*inputs)
    return jax.tree.map(lambda by_step: by_step.max(axis=0), carries), outputs


def _single_stop_span(problem: DeviceProblem, stop: Array) -> ReversibleSpan:
    segment = single_stop_segment(problem, stop)
    return ReversibleSpan(segment, segment, jnp.zeros_like(segment.load))


def _join_spans(
    problem: DeviceProblem, front: ReversibleSpan, back: ReversibleSpan
) -> ReversibleSpan:
    origin = front.forwards.last
    target = back.forwards.first
    link_reversal_cost = problem.distance(target, origin) - problem.distance(origin, target)
    return ReversibleSpan(
        forwards=join_segments(problem, front.forwards, back.forwards),
        backwards=join_segments(problem, back.backwards, front.backwards),
        reversal_cost=front.reversal_cost + back.reversal_cost + link_reversal_cost,
    )


def _all_spans(problem: DeviceProblem, stops: Array, max_length: int) -> ReversibleSpan:
    """Return the spans of 1 to `max_length` stops, as [lengths, positions, individuals].

    Each pass doubles the number of known lengths, by appending each known span to the longest one.
    """

    def double_lengths(spans: ReversibleSpan) -> ReversibleSpan:
        known_length_count = len(spans.reversal_cost)
        longest = jax.tree.map(lambda by_length: by_length[-1], spans)

        def append_to_longest(back: ReversibleSpan) -> ReversibleSpan:
            return _join_spans(problem, longest, look_ahead(back, known_length_count))

        longer = jax.vmap(append_to_longest)(spans)
        return jax.tree.map(
            lambda old, new: fused_concatenate(old, new)[:max_length], spans, longer
        )

    spans = _single_stop_span(problem, stops[None])
    while len(spans.reversal_cost) < max_length:
        spans = double_lengths(spans)
    return spans


def _select_rows(cuts: RouteCut, rows: Array) -> RouteCut:
    return jax.tree.map(lambda array: lookup(array, rows), cuts)


def _hold_no_depot(*segments: CustomerSegment | None) -> Array:
    # A segment that includes the depot has an infinite load.
    return jnp.isfinite(sum(segment.load for segment in segments if segment is not None))
