"""Pareto ranking for any number of objectives. `ranking.py` has faster forms for two.

`objectives` is [individuals, objectives], and a point is one individual's row. Every pair of points
is compared. On a CPU no array over all pairs is stored, so the memory grows only with the
population. Sorting into fronts on a GPU does store one.
"""

from functools import reduce

import jax
import jax.numpy as jnp
from jax import Array, lax

POINTS_PER_TILE = 256  # this many points at a time are compared with all the others


def is_no_worse(first: Array, second: Array) -> Array:
    """Return whether `first` dominates or equals `second`. They are broadcast."""
    # Taking the columns one by one is much faster than reducing over so short an axis.
    columns = range(first.shape[-1])
    return reduce(
        jnp.logical_and, [first[..., column] <= second[..., column] for column in columns]
    )


def dominates(first: Array, second: Array) -> Array:
    """Return whether `first` is no worse in any objective and better in one. They broadcast."""
    return is_no_worse(first, second) & ~is_no_worse(second, first)


def order_by(*keys: Array) -> Array:
    """Return the int32 indices that sort by the first key, then the next. Ties keep their order."""
    indices = jnp.arange(len(keys[0]), dtype=jnp.int32)
    *_, sorted_indices = lax.sort((*keys, indices), num_keys=len(keys) + 1)
    return sorted_indices


def restore_order(order: Array, sorted_values: Array) -> Array:
    """Return values that were sorted by the indices `order` in their original order."""
    return jnp.zeros_like(sorted_values).at[order].set(sorted_values, unique_indices=True)


def dominators(objectives: Array) -> Array:
    """Count, for each individual, the individuals that dominate it."""

    def count_dominators(point: Array) -> Array:
        return dominates(objectives, point[None]).sum(dtype=jnp.int32)

    return lax.map(count_dominators, objectives, batch_size=min(POINTS_PER_TILE, len(objectives)))


def fronts(objectives: Array) -> Array:
    """Return each individual's front in non-dominated sorting. The Pareto front is 0.

    A point's front is one behind the last front among the points that dominate it.
    """
    return lax.platform_dependent(objectives, cpu=_fronts_point_by_point, default=_fronts_by_rounds)


def _fronts_point_by_point(objectives: Array) -> Array:
    # In lexicographic order, a point comes after all that dominate it.
    order = order_by(*objectives.T)
    columns = objectives[order].T

    def settle(index: Array, known_fronts: Array) -> Array:
        is_dominator = dominates(columns.T, columns[None, :, index])
        return known_fronts.at[index].set(jnp.where(is_dominator, known_fronts + 1, 0).max())

    return restore_order(order, lax.fori_loop(0, len(order), settle, jnp.zeros_like(order)))


def _fronts_by_rounds(objectives: Array) -> Array:
    """Raise all fronts at once until none changes, which takes one round for each front."""

    def raise_fronts(state: tuple[Array, Array]) -> tuple[Array, Array]:
        known_fronts, _ = state
        is_dominator = dominates(objectives[:, None], objectives[None])
        raised = jnp.where(is_dominator, known_fronts[:, None] + 1, 0).max(axis=0)
        return raised, (raised != known_fronts).any()

    def has_changed(state: tuple[Array, Array]) -> Array:
        return state[1]

    start = jnp.zeros(len(objectives), jnp.int32), jnp.bool_(True)
    final_fronts, _ = lax.while_loop(has_changed, raise_fronts, start)
    return final_fronts


def find_duplicates(objectives: Array) -> Array:
    """Return whether each individual has the same objectives as an earlier one."""
    order = order_by(*objectives.T)
    points = objectives[order]
    repeats_previous = (points == jnp.roll(points, 1, axis=0)).all(axis=1).at[0].set(False)
    return restore_order(order, repeats_previous)


def crowding_distance(objectives: Array, front: Array) -> Array:
    """Return Deb's crowding distance of each individual within its `front`, [individuals].

    It is infinite for the best and the worst individual in each objective. An objective in which a
    whole front is equal adds nothing.
    """

    def crowding_in(values: Array) -> Array:
        order = order_by(front, values)
        sorted_values = values[order]
        sorted_front = front[order]
        highest = jax.ops.segment_max(sorted_values, sorted_front, num_segments=len(front))
        lowest = jax.ops.segment_min(sorted_values, sorted_front, num_segments=len(front))
        front_range = (highest - lowest)[sorted_front]
        neighbour_gaps = jnp.roll(sorted_values, -1) - jnp.roll(sorted_values, 1)
        # [individuals + 1] whether a front begins or ends in each gap around the sorted points.
        is_boundary = jnp.pad(sorted_front[1:] != sorted_front[:-1], 1, constant_values=True)
        is_end = is_boundary[:-1] | is_boundary[1:]
        crowding = jnp.where(is_end, jnp.inf, neighbour_gaps / front_range)
        return restore_order(order, jnp.where(front_range > 0, crowding, 0))

    return jax.vmap(crowding_in, in_axes=1)(objectives).sum(axis=0)
