"""Survivor selection by Pareto rank.

Each function takes [individuals, objectives], and returns the int32 indices of `count` survivors,
best first. A front is a level of non-dominated sorting, and lower is better. If the scalar
`demotes_duplicates` is true, an individual with the same objectives as an earlier one ranks last.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp.device.ranking import (
    crowding_distance,
    dominators,
    find_duplicates,
    fronts_with_duplicates_last,
    order_by,
)


@partial(jax.jit, static_argnames="count")
def by_front_and_crowding(objectives: Array, demotes_duplicates: Array, count: int) -> Array:
    """Select as NSGA-II does: by front, and within a front by largest crowding distance."""
    survivors, _ = by_front_then_crowding(objectives, demotes_duplicates, count)
    return survivors


@partial(jax.jit, static_argnames="count")
def by_dominators(objectives: Array, count: int) -> tuple[Array, Array]:
    """Return the least dominated individuals, and their ranks: 1 + how many dominate them."""
    dominator_counts = dominators(objectives)
    rank = 1 + dominator_counts
    survivors = order_by(rank)[:count]
    return survivors, rank[survivors]


@partial(jax.jit, static_argnames="count")
def by_dominators_and_crowding(objectives: Array, count: int) -> tuple[Array, Array]:
    """Select as `by_dominators` does, but break ties by the largest crowding distance."""
    dominator_counts = dominators(objectives)
    # Duplicates are measured apart, or they would take the space around the plan that they repeat.
    is_duplicate = find_duplicates(objectives)
    last_possible_count = len(objectives) - 1
    groups = jnp.where(is_duplicate, last_possible_count, dominator_counts)
    crowding = crowding_distance(objectives, groups)
    survivors = order_by(dominator_counts, is_duplicate, -crowding)[:count]
    return survivors, 1 + dominator_counts[survivors]


@partial(jax.jit, static_argnames="count")
def by_front_then_crowding(
    objectives: Array, demotes_duplicates: Array, count: int
) -> tuple[Array, Array]:
    """Select as `by_front_and_crowding` does, and also return the front of each survivor."""
    front = fronts_with_duplicates_last(objectives, demotes_duplicates)
    survivors = order_by(front, -crowding_distance(objectives, front))[:count]
    return survivors, front[survivors]


@partial(jax.jit, static_argnames="count")
def by_front(objectives: Array, demotes_duplicates: Array, count: int) -> tuple[Array, Array]:
    """Return the individuals of the best fronts, and the front of each. Ties keep their order."""
    front = fronts_with_duplicates_last(objectives, demotes_duplicates)
    survivors = order_by(front)[:count]
    return survivors, front[survivors]
