"""The velocities and the memory of set-based particle swarm optimisation.

A particle's position is a plan, seen as a set of arcs. Its velocity is a set of a few arcs out of
each customer, each with a *possibility* between 0 and 1 of being used in the next plan. A
*slot* has room for one of those arcs. An *opening* is an arc from the depot, which opens a route.
In the shapes, n is the number of customers.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp.device.problem import DeviceProblem, Tensor
from jaxvrp.device.ranking import dominates
from jaxvrp.device.selection import by_front, by_front_then_crowding
from jaxvrp.device.similarity import ArcSets, arcs_of

NO_ARC = -1  # this replaces the successor in a slot whose arc was not drawn for the next plan
BELOW_ANY_POSSIBILITY = -1  # a slot with this rank is chosen before any other


class Velocity(NamedTuple):
    """The arcs of each particle's velocity, in a fixed number of slots for each customer."""

    successors: Tensor  # [particles, slots, n] int16: the stop that each arc leads to
    possibility: Tensor  # [particles, slots, n]; 0 marks a free slot
    opening: Tensor  # [particles, n] the possibility of the arc from the depot to the customer


class Guides(NamedTuple):
    """The four giant tours that steer each particle. Each field is [particles, width]."""

    position: Tensor  # the particle's current plan
    past_best: Tensor  # its personal best
    teacher: Tensor  # an archive member that replaces the personal best for some customers
    leader: Tensor  # the global best


@jax.jit
def steer(
    problem: DeviceProblem, swarm: tuple[Velocity, Guides, Array], rates: Array
) -> tuple[Velocity, Array, Array, Array, Array]:
    """Update the velocities, and draw the arcs from which the next plans are built.

    Args:
        problem: The instance.
        swarm: The velocities, the guides, and [particles, 4, n] uniform random numbers.
        rates: [4] the inertia, the cognitive coefficient c1, the social coefficient c2, and the
            probability of learning from the teacher.

    Returns:
        Five values:

        - The new velocity.
        - [particles, slots, n] the successors whose possibility passes a random threshold, and
          NO_ARC in the other slots.
        - [particles, n] whether the arc from the depot to each customer passes that threshold.
        - [particles, n] each customer's successor in the current plan.
        - [particles, n] whether each customer starts a route in the current plan.
    """
    velocity, guides, draws = swarm
    position, past_best, teacher, leader = (arcs_of(tours, problem.customers) for tours in guides)
    cognitive_draw, social_draw, threshold, learning_draw = draws.swapaxes(0, 1)
    inertia = rates[0]
    cognitive_rate = rates[1]
    social_rate = rates[2]
    learning_rate = rates[3]

    # For each customer, the exemplar has the teacher's arc or else that of the personal best.
    exemplar = jax.tree.map(partial(jnp.where, learning_draw < learning_rate), teacher, past_best)
    pulls = jnp.stack([cognitive_rate * cognitive_draw, social_rate * social_draw])
    velocity = accelerate(velocity, position, (exemplar, leader), inertia, pulls)

    drawn_successors = jnp.where(
        velocity.possibility > threshold[:, None], velocity.successors, NO_ARC
    )
    drawn_openings = velocity.opening > threshold
    return velocity, drawn_successors, drawn_openings, position.successor, position.starts_route


def accelerate(
    velocity: Velocity, position: ArcSets, guides: tuple[ArcSets, ...], inertia: Array, pulls: Array
) -> Velocity:
    """Return inertia · velocity + Σ pull · (guide - position), in the arithmetic of sets.

    A difference is the guide's arcs that the position lacks. A product is capped at 1. A sum keeps
    the larger possibility. An arc that finds no free slot replaces the arc with the lowest
    possibility, if its own is higher. `pulls` is [guides, particles, n].
    """
    successors = velocity.successors
    possibility = jnp.minimum(inertia * velocity.possibility, 1)
    opening = jnp.minimum(inertia * velocity.opening, 1)
    slot = jnp.arange(successors.shape[1], dtype=jnp.int32)[None, :, None]
    for guide, pull in zip(guides, jnp.minimum(pulls, 1), strict=True):
        lacks_opening = guide.starts_route & ~position.starts_route
        opening = jnp.maximum(opening, jnp.where(lacks_opening, pull, 0))

        offered_possibility = jnp.where(guide.successor != position.successor, pull, 0)[:, None]
        # The guide's arc goes to the slot that already holds it, or else to the first slot
        # with the lowest possibility.
        slot_rank = jnp.where(
            successors == guide.successor[:, None], BELOW_ANY_POSSIBILITY, possibility
        )
        is_lowest = slot_rank == slot_rank.min(axis=1, keepdims=True)
        beyond_last_slot = slot.size
        chosen_slot = jnp.where(is_lowest, slot, beyond_last_slot).min(axis=1, keepdims=True)
        is_replaced = (slot == chosen_slot) & (offered_possibility > possibility)
        successors = jnp.where(is_replaced, guide.successor[:, None], successors)
        possibility = jnp.where(is_replaced, offered_possibility, possibility)
    return Velocity(successors, possibility, opening)


@jax.jit
def keeps_personal_best(past: Array, new: Array) -> Array:
    """Return whether each personal best stays, which it does only if it dominates the new plan."""
    return dominates(past, new)


@partial(jax.jit, static_argnames="by_crowding")
def update_memory(
    objectives: Array, past_bests: Array, archive: Array, by_crowding: bool = False
) -> tuple[Array, Array, Array]:
    """Update the swarm's memory: the personal bests and the archive.

    Args:
        objectives: [new plans, objectives], with the particles' new positions first.
        past_bests: [particles, objectives] of the personal bests.
        archive: [members, objectives] of the archive.
        by_crowding: Whether the least crowded plans of a front go first. If not, the oldest do.

    Returns:
        Three arrays:

        - [particles] whether each personal best stays.
        - [members] the next archive, as indices into the old archive followed by the new plans.
        - [members] the number of each member's front in non-dominated sorting.
    """
    candidates = jnp.concatenate([archive, objectives])
    demotes_duplicates = jnp.bool_(True)
    select = by_front_then_crowding if by_crowding else by_front
    members, member_fronts = select(candidates, demotes_duplicates, count=len(archive))
    return keeps_personal_best(past_bests, objectives[: len(past_bests)]), members, member_fronts
