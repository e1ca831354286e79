"""Decomposition into scalar subproblems, and the two ways in which they choose their plans.

A pool holds the P parents and then the P offspring; selections return indices into it.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.problem import lookup
from jaxvrp.device.ranking import shortest_first

REPEAT = 2.0  # added to a copy's value, which puts it behind every distinct plan


def normalised(objectives: Array) -> Array:
    """Each objective scaled to [0, 1] over these individuals; 1 where all are equal."""
    least, extent = (
        objectives.min(axis=0, keepdims=True),
        jnp.ptp(objectives, axis=0, keepdims=True),
    )
    return jnp.where(extent > 0, (objectives - least) / jnp.where(extent > 0, extent, 1), 1)


def tchebycheff(points: Array, weight: Array) -> Array:
    """max(w · vehicles, (1 - w) · distance) of normalised points; the ideal point is (0, 0)."""
    return jnp.maximum(weight * points[..., 0], (1 - weight) * points[..., 1])


def weights(subproblems: int) -> Array:
    """The weight on vehicles of each subproblem."""
    return jnp.linspace(0, 1, subproblems, dtype=jnp.float32)


@jax.jit
def second_is_better(pool: Array) -> Array:
    """For each subproblem, whether its plan in the pool's second half beats that in the first."""
    size = len(pool) // 2
    first, second = jnp.split(normalised(pool), 2)
    old, new = tchebycheff(first, weights(size)), tchebycheff(second, weights(size))
    return (new < old) | ((new == old) & (pool[size:, 1] < pool[:size, 1]))


@jax.jit
def best_remaining(pool: Array, turns: Array, distinct: Array) -> Array:
    """Subproblems, in the order of `turns`, each take the best plan that is left.

    Ties go to the shorter plan, then to the smaller fleet. This is quadratic in time by nature,
    and linear in memory.
    """
    order, fresh = shortest_first(pool)
    points = normalised(pool)[order].T
    place = jnp.arange(len(pool), dtype=jnp.int32)

    def take(handicap: Array, weight: Array) -> tuple[Array, Array]:
        values = tchebycheff(points.T, weight) + handicap
        best = jnp.where(values == values.min(), place, len(pool)).min()
        return jnp.where(place == best, jnp.inf, handicap), best

    handicap = jnp.where(distinct & ~fresh, jnp.float32(REPEAT), 0)
    _, taken = lax.scan(take, handicap, lookup(weights(len(turns)), turns))
    return jnp.zeros_like(turns).at[turns].set(order[taken], unique_indices=True)


@jax.jit
def replace_neighbours(pool: Array, neighbours: Array) -> Array:
    """Classic MOEA/D: a child replaces the plan of each neighbour that it serves no worse.

    `neighbours` is [P, T], and each of its rows a run of consecutive subproblems.
    """
    size, reach = neighbours.shape
    own = jnp.arange(size, dtype=jnp.int32)[:, None]
    near = jnp.clip(own + jnp.arange(-reach, reach + 1, dtype=jnp.int32)[None], 0, size - 1)
    offered = (neighbours[near, 0] <= own) & (own <= neighbours[near, -1])
    # The last child comes first and the parent last, so ties end as in the one-by-one rule.
    rivals = jnp.hstack([size + near[:, ::-1], own])
    values = tchebycheff(normalised(pool)[rivals], weights(size)[:, None])
    values = jnp.where(jnp.hstack([offered[:, ::-1], own >= 0]), values, jnp.inf)
    return rivals[own[:, 0], lax.argmin(values, 1, jnp.int32)]
