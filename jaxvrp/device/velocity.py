"""Set-based particle swarm velocities: a few arcs for each customer, each with a possibility."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp.device.problem import Problem, Tensor
from jaxvrp.device.ranking import dominates
from jaxvrp.device.selection import by_front
from jaxvrp.device.similarity import Arcs, arcs_of


class Velocity(NamedTuple):
    successors: Tensor  # [particles, arcs, n] int16: where each kept arc out of a customer leads
    possibility: Tensor  # [particles, arcs, n]; 0 marks a free place
    opening: Tensor  # [particles, n]: the possibility of the arc from the depot


class Guides(NamedTuple):
    """For each particle, four tours."""

    position: Tensor
    past_best: Tensor
    teacher: Tensor  # the archive member that some dimensions of the past best learn from
    leader: Tensor  # the global best


@jax.jit
def steer(
    problem: Problem, swarm: tuple[Velocity, Guides, Array], rates: Array
) -> tuple[Velocity, Array, Array, Array, Array]:
    """The new velocity; its cut, as successors (else -1) and openings; and the position's arcs.

    `swarm` ends with [particles, 4, n] uniform draws. `rates` is (inertia, c1, c2, learning).
    """
    velocity, guides, draws = swarm
    position, past_best, teacher, leader = (arcs_of(tours, problem.customers) for tours in guides)
    own_pull, social_pull, threshold, learning = draws.swapaxes(0, 1)
    exemplar = jax.tree.map(partial(jnp.where, learning < rates[3]), teacher, past_best)
    pulls = jnp.stack([rates[1] * own_pull, rates[2] * social_pull])
    velocity = accelerate(velocity, position, (exemplar, leader), rates[0], pulls)
    cut = jnp.where(velocity.possibility > threshold[:, None], velocity.successors, -1)
    return velocity, cut, velocity.opening > threshold, position.successor, position.opens


def accelerate(
    velocity: Velocity, position: Arcs, guides: tuple[Arcs, ...], inertia: Array, pulls: Array
) -> Velocity:
    """inertia · velocity + Σ pull · (guide - position), for sets.

    A difference is the guide's arcs that the position lacks, a product is capped at 1, and a sum
    keeps the larger possibility. `pulls` is [guides, particles, n]. An arc that finds no free place
    replaces the least possible one, if it is more possible.
    """
    successors = velocity.successors
    possibility = jnp.minimum(inertia * velocity.possibility, 1)
    opening = jnp.minimum(inertia * velocity.opening, 1)
    place = jnp.arange(successors.shape[1], dtype=jnp.int32)[None, :, None]
    for guide, pull in zip(guides, jnp.minimum(pulls, 1), strict=True):
        opening = jnp.maximum(opening, jnp.where(guide.opens & ~position.opens, pull, 0))
        offered = jnp.where(guide.successor != position.successor, pull, 0)[:, None]
        claim = jnp.where(successors == guide.successor[:, None], -1, possibility)
        first = jnp.where(claim == claim.min(axis=1, keepdims=True), place, place.size)
        taken = (place == first.min(axis=1, keepdims=True)) & (offered > possibility)
        successors = jnp.where(taken, guide.successor[:, None], successors)
        possibility = jnp.where(taken, offered, possibility)
    return Velocity(successors, possibility, opening)


@jax.jit
def still_best(past: Array, new: Array) -> Array:
    """A past best stays only while it dominates the new position."""
    return dominates(past, new)


@jax.jit
def remembered(objectives: Array, past_bests: Array, archive: Array) -> tuple[Array, Array, Array]:
    """Which past bests stand; and the next archive, out of the old and the new, with its fronts."""
    leaders = by_front(jnp.concatenate([archive, objectives]), jnp.bool_(True), count=len(archive))
    return still_best(past_bests, objectives[: len(past_bests)]), *leaders
