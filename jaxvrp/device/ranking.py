"""Dominance, ranks and crowding on [individuals, 2] objectives: (vehicles, distance).

With two objectives, of which one takes few values, a sort and one pass per fleet size do the work
of a P by P matrix.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax


def dominates(one: Array, other: Array) -> Array:
    """No worse in both objectives and better in one. The last axis holds the objectives."""
    vehicles, distance = one[..., 0] - other[..., 0], one[..., 1] - other[..., 1]
    return (vehicles <= 0) & (distance <= 0) & ((vehicles < 0) | (distance < 0))


def order_by(*keys: Array) -> Array:
    """The int32 indices that sort by the first key, then the next; ties keep their order."""
    return lax.sort((*keys, jnp.arange(len(keys[0]), dtype=jnp.int32)), num_keys=len(keys) + 1)[-1]


def shortest_first(objectives: Array) -> tuple[Array, Array]:
    """The order by distance, then vehicles, and in that order which points differ from the last."""
    order = order_by(objectives[:, 1], objectives[:, 0])
    points = objectives[order]
    return order, (points != jnp.roll(points, 1, axis=0)).any(axis=1).at[0].set(True)


@jax.jit
def dominators(objectives: Array) -> Array:
    """How many individuals dominate each. A GPU compares all pairs, and so needs no loop."""
    return lax.platform_dependent(
        objectives, cpu=_dominators_by_fleet, default=_dominators_by_pairs
    )


def _dominators_by_pairs(objectives: Array) -> Array:
    return dominates(objectives[:, None], objectives[None]).sum(axis=0, dtype=jnp.int32)


def _dominators_by_fleet(objectives: Array) -> Array:
    order, fresh = shortest_first(objectives)
    vehicles = objectives[order, 0]
    first_copy = lax.cummax(jnp.where(fresh, jnp.arange(len(order), dtype=jnp.int32), 0))

    def count(fleet: Array, _: Array) -> Array:
        return jnp.cumsum(vehicles <= fleet, dtype=jnp.int32)[first_copy] - 1

    return _unsorted(order, _fleet_by_fleet(vehicles, count))


@jax.jit
def fronts(objectives: Array) -> Array:
    """Non-dominated sorting: each individual's front, counted from 0."""
    order, fresh = shortest_first(objectives)
    vehicles = objectives[order, 0]

    def depth(fleet: Array, known: Array) -> Array:
        behind_smaller = lax.cummax(jnp.where(vehicles < fleet, known + 1, 0))
        place = jnp.cumsum((vehicles == fleet) & fresh, dtype=jnp.int32)
        return place + lax.cummax(jnp.where(vehicles == fleet, behind_smaller - place, -len(order)))

    return _unsorted(order, _fleet_by_fleet(vehicles, depth))


def fronts_copies_last(objectives: Array, distinct: Array) -> Array:
    """`fronts`; but if `distinct`, all copies of a point after the first share a last front."""
    return jnp.where(distinct & copies(objectives), len(objectives) - 1, fronts(objectives))


def copies(objectives: Array) -> Array:
    """Which individuals repeat the point of an earlier one."""
    order, fresh = shortest_first(objectives)
    return ~_unsorted(order, fresh)


def crowding(objectives: Array, front: Array) -> Array:
    """Deb's crowding distance within each front; infinite at a front's two ends."""
    order = order_by(front, objectives[:, 0])
    points, front = objectives[order], front[order]
    extent = jax.ops.segment_max(points, front, len(front)) - jax.ops.segment_min(
        points, front, len(front)
    )
    gaps = jnp.abs(jnp.roll(points, -1, axis=0) - jnp.roll(points, 1, axis=0))
    distance = (gaps / jnp.where(extent > 0, extent, 1)[front]).sum(axis=1)
    border = jnp.pad(front[1:] != front[:-1], 1, constant_values=True)
    return _unsorted(order, jnp.where(border[:-1] | border[1:], jnp.inf, distance))


def _fleet_by_fleet(vehicles: Array, values_at: Callable[[Array, Array], Array]) -> Array:
    """Fill in a value for the members of each fleet size, the smallest first."""

    def fill(state: tuple[Array, Array]) -> tuple[Array, Array]:
        fleet, known = state
        known = jnp.where(vehicles == fleet, values_at(fleet, known), known)
        return jnp.where(vehicles > fleet, vehicles, jnp.inf).min(), known

    start = vehicles.min(), jnp.zeros(len(vehicles), jnp.int32)
    return lax.while_loop(lambda state: jnp.isfinite(state[0]), fill, start)[1]


def _unsorted(order: Array, values: Array) -> Array:
    return jnp.zeros_like(values).at[order].set(values, unique_indices=True)
