"""A move on a giant tour, and how it is made."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.problem import each_own, flat_index


class Move(NamedTuple):
    """Exchange two disjoint stretches, given by int32 position and length; either may be empty.

    That covers relocate, or-opt, swap, cross-exchange and 2-opt*. For 2-opt, `reverse` turns
    round what lies between two empty stretches.
    """

    first: Array
    first_length: Array
    second: Array
    second_length: Array
    reverse: Array


def apply(stops: Array, move: Move, wanted: Array) -> Array:
    """Make one move for each individual that wants it. `stops` is [width, individuals]."""
    left, left_length, right, right_length = (each[None] for each in _in_order(move))
    end = right + right_length

    position = jnp.arange(len(stops), dtype=jnp.int32)[:, None]
    between = jnp.where(
        move.reverse[None], left + right - 1 - position, position + left_length - right_length
    )
    source = jnp.where(
        position < left + right_length,
        position - left + right,
        jnp.where(position < end - left_length, between, position - end + left + left_length),
    )
    moved = wanted[None] & (left <= position) & (position < end)
    # Fused into the gather, this arithmetic would run one element at a time.
    return each_own(stops, lax.optimization_barrier(jnp.where(moved, source, position)))


def seams_of(move: Move) -> Array:
    """[4, individuals]: once the move is made, the positions at which its new arcs begin."""
    left, left_length, right, right_length = _in_order(move)
    end = right + right_length
    return jnp.stack([left, left + right_length, end - left_length, end]) - 1


def _in_order(move: Move) -> tuple[Array, ...]:
    one, other = (move.first, move.first_length), (move.second, move.second_length)
    ordered = move.first + move.first_length <= move.second
    return tuple(jnp.where(ordered, a, b) for a, b in zip(one + other, other + one, strict=True))


def positions(stops: Array, customers: int) -> Array:
    """Where each customer stands, [n + 1, individuals]. The depot's row is 0."""
    position = jnp.arange(len(stops), dtype=jnp.int32)[:, None]
    where = jnp.zeros((customers + 1) * stops.shape[1], jnp.int32)
    where = where.at[flat_index(stops)].set(
        jnp.where(stops == 0, 0, position), mode="promise_in_bounds"
    )
    return where.reshape(customers + 1, -1)
