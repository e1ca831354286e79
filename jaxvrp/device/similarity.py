"""Jaccard similarity of plans as sets of directed arcs, the depot's included."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.moves import positions
from jaxvrp.device.problem import Problem, as_stops, each_own
from jaxvrp.device.ranking import fronts, order_by

TILE = 1 << 22  # comparisons held at once: all pairs are quadratic in time, but not in memory


class Arcs(NamedTuple):
    """A plan's arcs, [individuals, n]. Column c - 1 belongs to customer c."""

    successor: Array  # int16; 0 is the depot
    opens: Array  # whether the arc from the depot to this customer is driven

    def of(self, rows: Array) -> "Arcs":
        return Arcs(self.successor[rows], self.opens[rows])


@partial(jax.jit, static_argnames="customers")
def arcs_of(tours: Array, customers: int) -> Arcs:
    stops = as_stops(tours)
    position = positions(stops, customers)[1:]
    successor, predecessor = each_own(stops, position + 1), each_own(stops, position - 1)
    return Arcs(successor.T.astype(jnp.int16), predecessor.T == 0)


def jaccard(one: Arcs, others: Arcs) -> Array:
    """Shared arcs over all arcs, between one plan and each of the others."""
    same = (others.successor == one.successor[None]).astype(jnp.int16)
    shared = (same + (others.opens & one.opens[None]).astype(jnp.int16)).sum(1, dtype=jnp.int16)
    both = (
        2 * len(one.opens) + one.opens.sum(dtype=jnp.int16) + others.opens.sum(1, dtype=jnp.int16)
    )
    return shared.astype(jnp.float32) / (both.astype(jnp.float32) - shared.astype(jnp.float32))


def mean_similarity(arcs: Arcs, members: Array, sample: int | None = None) -> Array:
    """Each plan's mean similarity to the members, itself apart; or to an even sample of them."""
    others, judging = arcs, members
    if sample and sample < len(members):
        stride = -(-members.sum(dtype=jnp.int32) // sample)
        members &= jnp.cumsum(members, dtype=jnp.int32) % stride == 0
        rows = order_by(~members)[:sample]
        others, judging = arcs.of(rows), members[rows]
    counted, weight = members.astype(jnp.float32), judging.astype(jnp.float32)
    total = lax.map(
        lambda one: (jaccard(one, others) * weight).sum(), arcs, batch_size=_tile_rows(arcs, others)
    )
    return (total - counted) / jnp.maximum(weight.sum() - counted, 1)


def by_front_and_rarity(
    problem: Problem,
    tours: Array,
    objectives: Array,
    count: int,
    sample: int | None = None,
) -> tuple[Array, Array, Array]:
    """Survivors by front, the last front cut by least similarity to those in the running.

    Also returns each survivor's front, and its mean similarity to the other survivors.
    """
    # Compiled as one kernel, XLA lays the arcs out so that comparing them takes twice as long.
    return _cut_by_rarity(arcs_of(tours, problem.customers), objectives, count, sample)


@partial(jax.jit, static_argnames=("count", "sample"))
def _cut_by_rarity(
    arcs: Arcs, objectives: Array, count: int, sample: int | None
) -> tuple[Array, Array, Array]:
    front = fronts(objectives)
    running = front <= jnp.sort(front)[count - 1]
    best = order_by(front, mean_similarity(arcs, running, sample))[:count]
    return best, front[best], mean_similarity(arcs.of(best), jnp.ones(count, bool), sample)


def _tile_rows(arcs: Arcs, others: Arcs) -> int:
    return min(max(TILE // others.opens.size, 1), len(arcs.opens))
