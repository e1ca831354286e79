"""Choosing survivors by rank. Each function returns int32 indices."""

from functools import partial

import jax
from jax import Array

from jaxvrp.device.ranking import crowding, dominators, fronts_copies_last, order_by


@partial(jax.jit, static_argnames="count")
def by_front_and_crowding(objectives: Array, distinct: Array, count: int) -> Array:
    """NSGA-II's survivors."""
    front = fronts_copies_last(objectives, distinct)
    return order_by(front, -crowding(objectives, front))[:count]


@partial(jax.jit, static_argnames="count")
def by_dominators(objectives: Array, count: int) -> tuple[Array, Array]:
    """The least dominated individuals, best first, and their ranks: 1 + their dominators."""
    rank = 1 + dominators(objectives)
    best = order_by(rank)[:count]
    return best, rank[best]


@partial(jax.jit, static_argnames="count")
def by_front(objectives: Array, distinct: Array, count: int) -> tuple[Array, Array]:
    """The individuals of the first fronts, ties in their given order, and those fronts."""
    front = fronts_copies_last(objectives, distinct)
    best = order_by(front)[:count]
    return best, front[best]
