"""MOEA/D's selections for the objectives that the user chose, with a weight for each objective.

`tchebycheff.py` has faster versions for the vehicles and the distance.

There are P subproblems, and `weights` is [P, objectives]. A `pool` is [2P, objectives]: the P
parents, and then the P children. A plan's *value* is its Tchebycheff distance from the ideal point,
plus a small share of its mean objective. Lower is better. A *duplicate* is a plan with the
objectives of an earlier one.
"""

from functools import reduce

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.evaluator import BEYOND_FLEET
from jaxvrp.device.pareto import find_duplicates

# Many weights are zero. This share of the mean objective is added to a value, so that a plan
# never ties with one that it dominates.
AUGMENTATION = 1e-3
DUPLICATE_PENALTY = 2.0  # it exceeds the value of any plan that is feasible and fits the fleet


def normalise(objectives: Array) -> Array:
    """Scale each column to [0, 1] over the plans that are feasible and fit the fleet.

    The other plans keep their order, and get values that exceed the penalty for a duplicate.
    """
    is_usable = objectives < BEYOND_FLEET
    lowest = objectives.min(axis=0, keepdims=True, where=is_usable, initial=jnp.inf)
    highest = objectives.max(axis=0, keepdims=True, where=is_usable, initial=-jnp.inf)
    scaled = (objectives - lowest) / jnp.where(highest > lowest, highest - lowest, 1)
    # The largest of M weights is at least 1/M. So this factor gives an unusable plan a value of at
    # least twice `DUPLICATE_PENALTY`.
    factor = 2 * DUPLICATE_PENALTY * objectives.shape[1]
    return jnp.where(is_usable, scaled, objectives / BEYOND_FLEET * factor)


def tchebycheff(points: Array, weights: Array) -> Array:
    """Return the largest weighted objective of normalised points. Both are [..., objectives]."""
    columns = range(points.shape[-1])
    return reduce(jnp.maximum, [points[..., column] * weights[..., column] for column in columns])


def _values(points: Array, weights: Array) -> Array:
    return tchebycheff(points, weights) + AUGMENTATION * points.mean(axis=-1)


@jax.jit
def child_is_better(pool: Array, weights: Array) -> Array:
    """Return, as [P], whether each subproblem prefers its child to its parent."""
    parents, children = jnp.split(normalise(pool), 2)
    return _values(children, weights) < _values(parents, weights)


@jax.jit
def take_turns(pool: Array, weights: Array, turns: Array, demotes_duplicates: Array) -> Array:
    """Let the subproblems take turns, each taking the best plan that is left in the pool.

    Args:
        pool: [2P, objectives] the parents and the children.
        weights: [P, objectives] the subproblems.
        turns: [P] the subproblems, in the order in which they choose.
        demotes_duplicates: [] whether duplicates rank behind all distinct plans.

    Returns:
        [P] the index in the pool of each subproblem's plan.
    """
    points = normalise(pool)
    is_demoted = demotes_duplicates & find_duplicates(pool)
    surcharges = AUGMENTATION * points.mean(axis=1) + DUPLICATE_PENALTY * is_demoted.astype("f4")

    def take_best(surcharges: Array, weight_vector: Array) -> tuple[Array, Array]:
        values = tchebycheff(points, weight_vector[None]) + surcharges
        best = lax.argmin(values, axis=0, index_dtype=jnp.int32)
        return surcharges.at[best].set(jnp.inf), best  # no other subproblem can take it

    _, taken = lax.scan(take_best, surcharges, weights[turns])
    return jnp.zeros_like(turns).at[turns].set(taken, unique_indices=True)


@jax.jit
def offer_to_neighbours(
    pool: Array, weights: Array, neighbours: Array, demotes_duplicates: Array
) -> Array:
    """Select as classic MOEA/D does: a child replaces each neighbour's plan, unless it is worse.

    Args:
        pool: [2P, objectives] the parents and the children.
        weights: [P, objectives] the subproblems.
        neighbours: [P, T] each subproblem's T neighbours.
        demotes_duplicates: [] if true, a child that is a duplicate replaces no plan.

    Returns:
        [P] the index in the pool of each subproblem's plan.
    """
    subproblem_count = len(weights)
    parents, children = jnp.split(normalise(pool), 2)
    is_withheld = (demotes_duplicates & find_duplicates(pool))[subproblem_count:]
    # [P, T] the value of each child for each of the subproblems to which it is offered.
    offers = _values(children[:, None], weights[neighbours])
    offers = jnp.where(is_withheld[:, None], jnp.inf, offers)
    best_values = _values(parents, weights).at[neighbours].min(offers)

    # A tie goes to the last child, as it would if the children were offered one by one.
    subproblems = jnp.arange(subproblem_count, dtype=jnp.int32)
    winners = jnp.where(
        offers == best_values[neighbours], subproblem_count + subproblems[:, None], 0
    )
    return subproblems.at[neighbours].max(winners)
