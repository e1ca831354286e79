"""Decomposition into scalar subproblems, and the two ways in which they choose their plans.

A pool holds the P parents and then the P offspring; selections return indices into it.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.problem import lookup
from jaxvrp.device.ranking import copies, order_by, shortest_first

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


@partial(jax.jit, static_argnames="customers")
def best_remaining(pool: Array, turns: Array, distinct: Array, customers: int) -> Array:
    """Subproblems, in the order of `turns`, each take the best plan that is left.

    Ties go to the shorter plan, then to the smaller fleet. Among plans with one fleet size the
    shortest is best under any weight. So they queue by fleet size, copies apart, and a turn looks
    only at the heads of the queues.
    """
    order, fresh = shortest_first(pool)
    points, size = normalised(pool)[order], len(pool)
    handicap = jnp.where(distinct & ~fresh, jnp.float32(REPEAT), 0)
    queue = 2 * pool[order, 0] + handicap / REPEAT
    queued = order_by(queue)
    first = (queue[queued] != jnp.roll(queue[queued], 1)).at[0].set(True)
    behind = jnp.zeros_like(order).at[queued].set(jnp.roll(jnp.where(first, size, queued), -1))
    heads = jnp.sort(jnp.where(first, queued, size))[: 2 * (customers + 2)]
    # A last row, which no weight prefers, stands for the end of a queue.
    table = jnp.vstack([jnp.column_stack([points, handicap]), jnp.float32([0, 0, jnp.inf])])

    def take(heads: Array, weight: Array) -> tuple[Array, Array]:
        rows = lookup(table, heads)
        values = tchebycheff(rows, weight) + rows[:, 2]
        best = jnp.where(values == values.min(), heads, size).min()
        return jnp.where(heads == best, lookup(behind, best), heads), best

    _, taken = lax.scan(take, heads, lookup(weights(len(turns)), turns))
    return jnp.zeros_like(turns).at[turns].set(order[taken], unique_indices=True)


@jax.jit
def replace_neighbours(pool: Array, neighbours: Array, distinct: Array) -> Array:
    """Classic MOEA/D: a child replaces the plan of each neighbour that it serves no worse.

    `neighbours` is [P, T], and each of its rows a run of consecutive subproblems. If `distinct`,
    a child that repeats a point of the pool replaces none.
    """
    size, reach = neighbours.shape
    own = jnp.arange(size, dtype=jnp.int32)[:, None]
    near = jnp.clip(own + jnp.arange(-reach, reach + 1, dtype=jnp.int32)[None], 0, size - 1)
    offered = (neighbours[near, 0] <= own) & (own <= neighbours[near, -1])
    offered &= ~(distinct & copies(pool))[size + near]
    # The last child comes first and the parent last, so ties end as in the one-by-one rule.
    rivals = jnp.hstack([size + near[:, ::-1], own])
    values = tchebycheff(normalised(pool)[rivals], weights(size)[:, None])
    values = jnp.where(jnp.hstack([offered[:, ::-1], own >= 0]), values, jnp.inf)
    return rivals[own[:, 0], lax.argmin(values, 1, jnp.int32)]
