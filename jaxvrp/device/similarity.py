"""The Jaccard similarity of plans, seen as sets of directed arcs that include the depot's.

There are n customers. An individual is one plan of a population, and its *front* is its rank in
non-dominated sorting. A plan is *rare* if its mean similarity to the others is low.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.moves import customer_positions
from jaxvrp.device.problem import DeviceProblem, as_stops, lookup_per_individual
from jaxvrp.device.ranking import fronts, order_by

# Plans are compared in tiles of about this many arc comparisons, which bounds the memory.
TILE = 1 << 22


class ArcSets(NamedTuple):
    """The arcs of plans. Each field is [individuals, n], with customer c in column c - 1."""

    successor: Array  # int16 stop after the customer; 0 is the depot
    starts_route: Array  # whether the plan has the arc from the depot to the customer

    def select(self, rows: Array) -> "ArcSets":
        """Return the arcs of the given individuals."""
        return ArcSets(self.successor[rows], self.starts_route[rows])


@partial(jax.jit, static_argnames="customers")
def arcs_of(tours: Array, customers: int) -> ArcSets:
    """Return the arcs of giant tours, which are [individuals, width]."""
    stops = as_stops(tours)
    position = customer_positions(stops, customers)[1:]
    successor = lookup_per_individual(stops, position + 1)
    predecessor = lookup_per_individual(stops, position - 1)
    return ArcSets(successor.T.astype(jnp.int16), predecessor.T == 0)


def jaccard_similarity(plan: ArcSets, others: ArcSets) -> Array:
    """Return the similarity of one plan, [n], to each of several, [others, n].

    It is the number of arcs in both plans divided by the number in either.
    """
    same_successor = (others.successor == plan.successor[None]).astype(jnp.int16)
    same_start = (others.starts_route & plan.starts_route[None]).astype(jnp.int16)
    shared_arcs = (same_successor + same_start).sum(1, dtype=jnp.int16)
    # A plan has one arc out of each customer, and one out of the depot for each route.
    customers = len(plan.successor)
    plan_routes = plan.starts_route.sum(dtype=jnp.int16)
    total_arcs = 2 * customers + plan_routes + others.starts_route.sum(1, dtype=jnp.int16)
    intersection = shared_arcs.astype(jnp.float32)
    union = total_arcs.astype(jnp.float32) - shared_arcs.astype(jnp.float32)
    return intersection / union


def mean_similarity(arcs: ArcSets, is_member: Array, sample: int | None = None) -> Array:
    """Return each plan's mean similarity to the members other than itself, as [individuals].

    Args:
        arcs: The plans.
        is_member: [individuals] whether each plan belongs to the group that all are compared with.
        sample: If given, only an evenly spaced sample of at most this many members is used.
    """
    # Each plan is compared with all the references, but only members among them count.
    references = arcs
    reference_is_member = is_member
    if sample and sample < len(is_member):
        stride = -(-is_member.sum(dtype=jnp.int32) // sample)  # rounded up
        # From here on, only the sampled members are members.
        is_member &= jnp.cumsum(is_member, dtype=jnp.int32) % stride == 0
        rows = order_by(~is_member)[:sample]  # the members first
        references = arcs.select(rows)
        reference_is_member = is_member[rows]
    # A member is also compared with itself, which adds 1 to both its total and its count.
    self_comparison = is_member.astype(jnp.float32)
    weights = reference_is_member.astype(jnp.float32)

    def total_similarity(plan: ArcSets) -> Array:
        return (jaccard_similarity(plan, references) * weights).sum()

    totals = lax.map(total_similarity, arcs, batch_size=_plans_per_tile(arcs, references))
    return (totals - self_comparison) / jnp.maximum(weights.sum() - self_comparison, 1)


def by_front_and_rarity(
    problem: DeviceProblem,
    tours: Array,
    objectives: Array,
    count: int,
    sample: int | None = None,
) -> tuple[Array, Array, Array]:
    """Select survivors by front, and within a front prefer those least similar to the candidates.

    The candidates are the individuals of all fronts that supply a survivor.

    Args:
        problem: The instance.
        tours: [individuals, width] giant tours.
        objectives: [individuals, objectives] their scores.
        count: The number of survivors.
        sample: The most plans that each one is compared with, or None for all.

    Returns:
        Three [count] arrays: the survivors' indices, their fronts, and each one's mean similarity
        to the other survivors.
    """
    # `arcs_of` and `_cut_by_rarity` are compiled apart. In one kernel, XLA picks a memory layout
    # that makes the comparisons twice as slow.
    arcs = arcs_of(tours, problem.customers)
    return _cut_by_rarity(arcs, objectives, count, sample)


@partial(jax.jit, static_argnames=("count", "sample"))
def _cut_by_rarity(
    arcs: ArcSets, objectives: Array, count: int, sample: int | None
) -> tuple[Array, Array, Array]:
    front = fronts(objectives)
    last_surviving_front = jnp.sort(front)[count - 1]
    is_candidate = front <= last_surviving_front
    survivors = order_by(front, mean_similarity(arcs, is_candidate, sample))[:count]
    similarity = mean_similarity(
        arcs.select(survivors), is_member=jnp.ones(count, bool), sample=sample
    )
    return survivors, front[survivors], similarity


def _plans_per_tile(arcs: ArcSets, references: ArcSets) -> int:
    comparisons_per_plan = references.successor.size
    return min(max(TILE // comparisons_per_plan, 1), len(arcs.successor))
