"""Pareto dominance, non-dominated sorting and crowding distance.

`objectives` is [individuals, objectives], and a point is one individual's row. With more than two
columns, the functions hand over to `pareto.py`.

The forms here are right for any two columns, but are made for the vehicles and the distance. There
are few different fleet sizes, so a sort and one pass for each replace the comparison of all pairs.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device import pareto
from jaxvrp.device.pareto import dominates, order_by, restore_order

VEHICLES, DISTANCE = range(2)  # the columns of the default objectives


def has_many_columns(objectives: Array) -> bool:
    """Return whether there are more than two objectives."""
    return objectives.shape[-1] > 2


def sort_by_distance(objectives: Array) -> tuple[Array, Array]:
    """Sort the individuals by distance, then by vehicles.

    Returns:
        The indices that sort them, and a mask of the sorted points that are the first with their
        objectives. Both are [individuals].
    """
    order = order_by(objectives[:, DISTANCE], objectives[:, VEHICLES])
    points = objectives[order]
    differs_from_previous = (points != jnp.roll(points, 1, axis=0)).any(axis=1)
    return order, differs_from_previous.at[0].set(True)


@jax.jit
def dominators(objectives: Array) -> Array:
    """Count, for each individual, the individuals that dominate it.

    A GPU compares all pairs, which needs no loop.
    """
    if has_many_columns(objectives):
        return pareto.dominators(objectives)
    return lax.platform_dependent(
        objectives, cpu=_dominators_by_fleet_size, default=_dominators_by_pairs
    )


def _dominators_by_pairs(objectives: Array) -> Array:
    return dominates(objectives[:, None], objectives[None]).sum(axis=0, dtype=jnp.int32)


def _dominators_by_fleet_size(objectives: Array) -> Array:
    order, is_first = sort_by_distance(objectives)
    vehicles = objectives[order, VEHICLES]
    # For each point, the index of the first point with the same objectives.
    first_duplicate = lax.cummax(jnp.where(is_first, jnp.arange(len(order), dtype=jnp.int32), 0))

    def count_dominators(fleet_size: Array, _: Array) -> Array:
        # A point is dominated by the earlier points with no more vehicles, except its duplicates.
        # So the count is read at its first duplicate, less 1 for that duplicate itself.
        return jnp.cumsum(vehicles <= fleet_size, dtype=jnp.int32)[first_duplicate] - 1

    return restore_order(order, _fill_by_fleet_size(vehicles, count_dominators))


@jax.jit
def fronts(objectives: Array) -> Array:
    """Return each individual's front in non-dominated sorting. The Pareto front is 0."""
    if has_many_columns(objectives):
        return pareto.fronts(objectives)
    order, is_first = sort_by_distance(objectives)
    vehicles = objectives[order, VEHICLES]

    def find_fronts(fleet_size: Array, known_fronts: Array) -> Array:
        # A point's front has two lower bounds. First, it is behind that of every earlier point with
        # fewer vehicles.
        behind_smaller_fleets = lax.cummax(jnp.where(vehicles < fleet_size, known_fronts + 1, 0))
        # Second, it is behind that of the previous distinct point of this fleet size. With a rank
        # that counts those points, `front - rank` never falls, so it is a running maximum.
        rank = jnp.cumsum((vehicles == fleet_size) & is_first, dtype=jnp.int32)
        below_every_offset = -len(order)
        offset = jnp.where(vehicles == fleet_size, behind_smaller_fleets - rank, below_every_offset)
        return rank + lax.cummax(offset)

    return restore_order(order, _fill_by_fleet_size(vehicles, find_fronts))


def fronts_with_duplicates_last(objectives: Array, demotes_duplicates: Array) -> Array:
    """Return each individual's front. With `demotes_duplicates`, duplicates share a last front."""
    is_demoted = demotes_duplicates & find_duplicates(objectives)
    last_possible_front = len(objectives) - 1
    return jnp.where(is_demoted, last_possible_front, fronts(objectives))


def find_duplicates(objectives: Array) -> Array:
    """Return whether each individual has the same objectives as an earlier one."""
    if has_many_columns(objectives):
        return pareto.find_duplicates(objectives)
    order, is_first = sort_by_distance(objectives)
    return ~restore_order(order, is_first)


def crowding_distance(objectives: Array, front: Array) -> Array:
    """Return Deb's crowding distance of each individual within its `front`, [individuals].

    It is infinite at the two ends of a front.
    """
    if has_many_columns(objectives):
        return pareto.crowding_distance(objectives, front)
    # Within a front, sorting by vehicles also sorts by distance, in reverse.
    order = order_by(front, objectives[:, VEHICLES])
    points = objectives[order]
    sorted_front = front[order]
    highest = jax.ops.segment_max(points, sorted_front, num_segments=len(front))  # [fronts, 2]
    lowest = jax.ops.segment_min(points, sorted_front, num_segments=len(front))
    ranges = highest - lowest
    neighbour_gaps = jnp.abs(jnp.roll(points, -1, axis=0) - jnp.roll(points, 1, axis=0))
    crowding = (neighbour_gaps / jnp.where(ranges > 0, ranges, 1)[sorted_front]).sum(axis=1)
    # [individuals + 1] whether a front begins or ends in each gap around the sorted points.
    is_boundary = jnp.pad(sorted_front[1:] != sorted_front[:-1], 1, constant_values=True)
    is_end = is_boundary[:-1] | is_boundary[1:]
    return restore_order(order, jnp.where(is_end, jnp.inf, crowding))


def _fill_by_fleet_size(vehicles: Array, compute: Callable[[Array, Array], Array]) -> Array:
    """Compute an int32 for each individual, one fleet size at a time and the smallest first.

    `compute(fleet_size, values)` sees the values of the smaller fleets. It returns [individuals],
    of which only the entries of the individuals with that fleet size are used.
    """

    def has_fleet_size(state: tuple[Array, Array]) -> Array:
        fleet_size, _ = state
        return jnp.isfinite(fleet_size)

    def fill(state: tuple[Array, Array]) -> tuple[Array, Array]:
        fleet_size, values = state
        values = jnp.where(vehicles == fleet_size, compute(fleet_size, values), values)
        next_fleet_size = jnp.where(vehicles > fleet_size, vehicles, jnp.inf).min()
        return next_fleet_size, values

    start = (vehicles.min(), jnp.zeros(len(vehicles), jnp.int32))
    _, values = lax.while_loop(has_fleet_size, fill, start)
    return values
