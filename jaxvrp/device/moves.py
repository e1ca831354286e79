"""Local search moves on giant tours, and how they are applied.

A giant tour is a whole plan in one array, with a zero for the depot between its routes. A position
is an index into it. The functions handle a population at once, with a column for each individual.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.problem import flat_index, lookup_per_individual


class Move(NamedTuple):
    """An exchange of two disjoint segments of a giant tour, either of which may be empty.

    That covers relocate, or-opt, swap, cross-exchange and 2-opt*. For 2-opt both segments are
    empty, and `reverse` reverses the stops between them. Each field is [individuals].
    """

    first: Array  # int32 position at which one segment starts
    first_length: Array
    second: Array  # int32 position at which the other segment starts
    second_length: Array
    reverse: Array  # bool


def apply_move(stops: Array, move: Move, is_wanted: Array) -> Array:
    """Return `stops`, [width, individuals], with the move made in each tour that `is_wanted`."""
    left, left_length, right, right_length = (field[None] for field in _left_and_right(move))
    end = right + right_length

    # From `left` to `end`, the new tour holds the right segment, the stops that lay between the
    # two, and then the left segment. `source` is the old position of each stop.
    position = jnp.arange(len(stops), dtype=jnp.int32)[:, None]
    from_middle = jnp.where(
        move.reverse[None],
        left + right - 1 - position,  # mirrored
        position + left_length - right_length,  # shifted by the difference of the lengths
    )
    from_right = position - left + right
    from_left = position - end + left + left_length
    source = jnp.where(position < end - left_length, from_middle, from_left)
    source = jnp.where(position < left + right_length, from_right, source)
    is_moved = is_wanted[None] & (left <= position) & (position < end)
    source = jnp.where(is_moved, source, position)
    # Without the barrier XLA fuses this arithmetic into the gather, one element at a time.
    return lookup_per_individual(stops, lax.optimization_barrier(source))


def new_arc_positions(move: Move) -> Array:
    """Return the positions at which the move's new arcs begin once it is made, [4, individuals]."""
    left, left_length, right, right_length = _left_and_right(move)
    end = right + right_length
    # An arc leads into each of the three rearranged parts, and one leads out of the last part.
    return jnp.stack([left, left + right_length, end - left_length, end]) - 1


def _left_and_right(move: Move) -> tuple[Array, Array, Array, Array]:
    """Return the start and length of the segment that comes first in the tour, then the other's."""
    first_is_left = move.first + move.first_length <= move.second
    return (
        jnp.where(first_is_left, move.first, move.second),
        jnp.where(first_is_left, move.first_length, move.second_length),
        jnp.where(first_is_left, move.second, move.first),
        jnp.where(first_is_left, move.second_length, move.first_length),
    )


def customer_positions(stops: Array, customers: int) -> Array:
    """Return each customer's position in each tour, [n + 1, individuals]. The depot's is 0."""
    position = jnp.arange(len(stops), dtype=jnp.int32)[:, None]
    # The table is filled as a flat array, in which `flat_index` finds (stop, individual).
    by_customer = jnp.zeros((customers + 1) * stops.shape[1], jnp.int32)
    by_customer = by_customer.at[flat_index(stops)].set(
        jnp.where(stops == 0, 0, position), mode="promise_in_bounds"
    )
    return by_customer.reshape(customers + 1, -1)
