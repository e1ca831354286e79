"""MOEA/D's Tchebycheff decomposition, and the ways in which its subproblems choose their plans.

There are P subproblems, each with its own weight on the number of vehicles. A `pool` is [2P, 2]:
the objectives of the P parents, then those of the P children. Selections return indices into it.
A plan's *value* is its Tchebycheff distance from the ideal point, so lower is better. A *duplicate*
is a plan with the objectives of an earlier one.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.problem import lookup
from jaxvrp.device.ranking import DISTANCE, VEHICLES, find_duplicates, order_by, sort_by_distance

# Values are at most 1, so adding this to a duplicate's value puts it behind every distinct plan.
DUPLICATE_PENALTY = 2.0
PENALTY_COLUMN = 2  # in a table of plans, the penalty follows the two objectives


def normalise(objectives: Array) -> Array:
    """Scale each column of [individuals, 2] objectives to [0, 1]. A constant column becomes 1."""
    lowest = objectives.min(axis=0, keepdims=True)
    ranges = jnp.ptp(objectives, axis=0, keepdims=True)
    return jnp.where(ranges > 0, (objectives - lowest) / jnp.where(ranges > 0, ranges, 1), 1)


def tchebycheff(points: Array, weight: Array) -> Array:
    """Return max(weight · vehicles, (1 - weight) · distance) of normalised [..., 2] points.

    The ideal point is (0, 0).
    """
    return jnp.maximum(weight * points[..., VEHICLES], (1 - weight) * points[..., DISTANCE])


def vehicle_weights(subproblem_count: int) -> Array:
    """Return each subproblem's weight on the number of vehicles, evenly spaced from 0 to 1."""
    return jnp.linspace(0, 1, subproblem_count, dtype=jnp.float32)


@jax.jit
def second_is_better(pool: Array) -> Array:
    """Return, as [P], whether each subproblem prefers its child to its parent.

    Ties go to the shorter plan, then to the parent.
    """
    subproblem_count = len(pool) // 2
    parents, children = jnp.split(normalise(pool), 2)
    parent_value = tchebycheff(parents, vehicle_weights(subproblem_count))
    child_value = tchebycheff(children, vehicle_weights(subproblem_count))
    child_is_shorter = pool[subproblem_count:, DISTANCE] < pool[:subproblem_count, DISTANCE]
    return (child_value < parent_value) | ((child_value == parent_value) & child_is_shorter)


@partial(jax.jit, static_argnames="customers")
def best_remaining(pool: Array, turns: Array, demotes_duplicates: Array, customers: int) -> Array:
    """Let the subproblems take turns, each taking the best plan that is left in the pool.

    Ties go to the shorter plan, then to the smaller fleet. Among plans with one fleet size, the
    shortest is best under any weight. So the plans wait in one queue for each fleet size, and a
    turn looks only at the heads of the queues. Penalised duplicates have queues of their own.

    Args:
        pool: [2P, 2] objectives.
        turns: [P] the subproblems, in the order in which they choose.
        demotes_duplicates: [] whether duplicates rank behind all distinct plans.
        customers: The number of customers, which bounds the number of queues.

    Returns:
        [P] the index in the pool of each subproblem's plan.
    """
    # From here on, a plan is known by its rank in the order of distance.
    order, is_distinct = sort_by_distance(pool)
    points = normalise(pool)[order]
    no_plan = len(pool)  # a rank beyond all plans, which ends each queue
    penalty = jnp.where(demotes_duplicates & ~is_distinct, jnp.float32(DUPLICATE_PENALTY), 0)

    # Fleet size k has the queue 2k for distinct plans, and the queue 2k + 1 for penalised ones.
    queue = 2 * pool[order, VEHICLES] + penalty / DUPLICATE_PENALTY
    by_queue = order_by(queue)
    is_head = (queue[by_queue] != jnp.roll(queue[by_queue], 1)).at[0].set(True)
    # The queues are linked lists: `next_in_queue` [2P] leads from a plan to the one behind it.
    followers = jnp.roll(jnp.where(is_head, no_plan, by_queue), -1)
    next_in_queue = jnp.zeros_like(order).at[by_queue].set(followers)
    max_queues = 2 * (customers + 2)  # sizes run from 0 to customers + 1, an infeasible plan's
    heads = jnp.sort(jnp.where(is_head, by_queue, no_plan))[:max_queues]

    # [2P + 1, 3] objectives and penalty. The last row is `no_plan`, which no weight prefers.
    table = jnp.vstack([jnp.column_stack([points, penalty]), jnp.float32([0, 0, jnp.inf])])

    def take_best(heads: Array, weight: Array) -> tuple[Array, Array]:
        rows = lookup(table, heads)
        values = tchebycheff(rows, weight) + rows[:, PENALTY_COLUMN]
        best = jnp.where(values == values.min(), heads, no_plan).min()
        return jnp.where(heads == best, lookup(next_in_queue, best), heads), best

    _, taken = lax.scan(take_best, heads, lookup(vehicle_weights(len(turns)), turns))
    return jnp.zeros_like(turns).at[turns].set(order[taken], unique_indices=True)


@jax.jit
def replace_neighbours(pool: Array, neighbours: Array, demotes_duplicates: Array) -> Array:
    """Select as classic MOEA/D does: a child replaces each neighbour's plan, unless it is worse.

    Args:
        pool: [2P, 2] objectives.
        neighbours: [P, T] each subproblem's T neighbours, a rising run of consecutive numbers.
        demotes_duplicates: [] if true, a child that is a duplicate replaces no plan.

    Returns:
        [P] the index in the pool of each subproblem's plan.
    """
    subproblem_count, neighbour_count = neighbours.shape
    subproblem = jnp.arange(subproblem_count, dtype=jnp.int32)[:, None]
    # Both are [P, 2T + 1]. `nearby` lists the subproblems within T of each subproblem. A child of
    # one of those `is_offered` if its own neighbourhood includes the subproblem.
    offsets = jnp.arange(-neighbour_count, neighbour_count + 1, dtype=jnp.int32)[None]
    nearby = jnp.clip(subproblem + offsets, 0, subproblem_count - 1)
    first_neighbour = neighbours[nearby, 0]
    last_neighbour = neighbours[nearby, -1]
    is_offered = (first_neighbour <= subproblem) & (subproblem <= last_neighbour)
    is_offered &= ~(demotes_duplicates & find_duplicates(pool))[subproblem_count + nearby]

    # The last child comes first and the parent last, so that ties end as they would if the
    # children were offered one by one.
    candidates = jnp.hstack([subproblem_count + nearby[:, ::-1], subproblem])
    values = tchebycheff(normalise(pool)[candidates], vehicle_weights(subproblem_count)[:, None])
    parent_is_allowed = subproblem >= 0  # True for all, as a [P, 1] column
    values = jnp.where(jnp.hstack([is_offered[:, ::-1], parent_is_allowed]), values, jnp.inf)
    best_column = lax.argmin(values, axis=1, index_dtype=jnp.int32)
    return candidates[subproblem[:, 0], best_column]
