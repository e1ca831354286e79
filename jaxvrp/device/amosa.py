"""Archived multi-objective simulated annealing: chains in lockstep that share one archive."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.evaluator import WORST, objectives, score
from jaxvrp.device.moves import apply, seams_of
from jaxvrp.device.perturbation import DRAWS, propose
from jaxvrp.device.problem import Problem, Tensor, as_stops, each_own, lookup
from jaxvrp.device.ranking import dominates, order_by

STEP_DRAWS = DRAWS + 1


class Plans(NamedTuple):
    tours: Tensor  # [plans, width]
    objectives: Tensor  # [plans, 2]; an archive's free places hold the WORST distance


class Chains(NamedTuple):
    """What each chain brings to one call."""

    plans: Plans
    proposals: Tensor  # [chains, width] to consider in the first step; later moves are random
    seams: Tensor  # [chains, 4] int32: the customers at which the last move's arcs begin, or 0
    draws: Tensor  # [chains, steps, STEP_DRAWS]
    turn: Tensor  # [chains] int32: the chain's number, whichever device it is on


class Rules(NamedTuple):
    ranges: Tensor  # [2] of the objectives, which scale amounts of domination
    hard_limit: Tensor  # [] what a full archive is clustered down to
    moves: Tensor  # [] to make in this call, over all chains
    chains: Tensor  # [] on all devices


Walk = tuple[Array, Array, Array, Plans]  # stops, objectives, seams, archive


@partial(jax.jit, static_argnames="axis")
def anneal(
    problem: Problem,
    chains: Chains,
    archive: Plans,
    temperatures: Array,
    rules: Rules,
    axis: str | None = None,
) -> tuple[tuple[Plans, Array], Plans]:
    """The chains' plans and seams, and the archive, after a step at each temperature.

    `axis` names the devices that share the chains.
    """
    draws, either = chains.draws.transpose(1, 2, 0), _both_then_pick if problem.wide else lax.cond

    def step(index: Array, state: Walk) -> Walk:
        index = jnp.int32(index)
        stops, current, seams, archive = state
        move, exists = propose(problem, stops, seams, draws[index])
        moved = either(
            index == 0, lambda: as_stops(chains.proposals), lambda: apply(stops, move, exists)
        )
        exists |= index == 0
        new = objectives(problem, score(problem, moved))
        due = index * rules.chains + chains.turn < rules.moves
        valid = due & exists & (new[:, 1] < WORST)
        accept, restart, member = decide(
            current, new, archive.objectives, temperatures[index], rules.ranges, draws[index, -1]
        )
        accept, restart = accept & valid, restart & valid
        made = each_own(moved, seams_of(move)).astype(jnp.int32)
        unchanged = ~accept | (new == current).all(axis=1) & (index == 0)
        # A plan that no move of this chain made has no seams.
        seams = jnp.where(unchanged[None], seams, jnp.where(index > 0, made, 0))
        seams = jnp.where(restart[None], 0, seams)
        stops = jnp.where(accept[None], moved, stops)
        stops = either(
            restart.any(),
            lambda: jnp.where(
                restart[None],
                as_stops(lax.optimization_barrier(lookup(archive.tours, member))),
                stops,
            ),
            lambda: stops,
        )
        current = jnp.where(
            restart[:, None], archive.objectives[member], jnp.where(accept[:, None], new, current)
        )
        enters = valid & ~(archive.objectives[:, None] <= new[None]).all(axis=2).any(axis=0)

        def admit() -> Plans:
            entrants = Plans(moved.T.astype(jnp.int32), jnp.where(enters[:, None], new, WORST))
            if axis:
                entrants = lax.all_gather(entrants, axis, tiled=True)
            return merged(archive, entrants, rules.hard_limit)

        anywhere = lax.pmax(enters.any(), axis) if axis else enters.any()
        return stops, current, seams, either(anywhere, admit, lambda: archive)

    start = as_stops(chains.plans.tours), chains.plans.objectives, chains.seams.T, archive
    steps = len(temperatures) if problem.wide else -(-rules.moves // rules.chains)
    stops, current, seams, archive = lax.fori_loop(0, steps, step, start)
    return (Plans(stops.T.astype(jnp.int32), current), seams.T), archive


def _both_then_pick(condition: Array, one: Callable[[], Any], other: Callable[[], Any]) -> Any:
    """`lax.cond` for a GPU, on which a branch waits for the host."""
    return jax.tree.map(partial(jnp.where, condition), one(), other())


def amount(one: Array, other: Array, ranges: Array) -> Array:
    """Δdom: the product, over the objectives that differ, of the difference over its range."""
    gaps = [jnp.abs(one[..., axis] - other[..., axis]) / ranges[axis] for axis in (0, 1)]
    return jnp.where(gaps[0] > 0, gaps[0], 1) * jnp.where(gaps[1] > 0, gaps[1], 1)


def decide(
    current: Array, new: Array, members: Array, temperature: Array, ranges: Array, draw: Array
) -> tuple[Array, Array, Array]:
    """For each chain: whether it takes the new plan, whether an archive member, and which."""
    above = dominates(members[:, None], new[None])
    amounts = amount(members[:, None], new[None], ranges)
    worse, better = dominates(current, new), dominates(new, current)
    total = jnp.where(above, amounts, 0).sum(axis=0) + jnp.where(
        worse, amount(current, new, ranges), 0
    )
    rivals = above.sum(axis=0, dtype=jnp.float32) + worse.astype(jnp.float32)
    takes_risk = draw < jax.nn.sigmoid(-total / (rivals * temperature))

    amounts = jnp.where(above, amounts, jnp.inf)
    least = amounts.min(axis=0)
    member = jnp.where(
        amounts == least[None], jnp.arange(len(members), dtype=jnp.int32)[:, None], 0
    ).max(axis=0)
    restart = better & (rivals > 0) & (draw < jax.nn.sigmoid(least))
    return ~restart & (better | (rivals == 0) | takes_risk), restart, member


@jax.jit
def merged(archive: Plans, entrants: Plans, hard_limit: Array) -> Plans:
    """The undominated of both, fewest vehicles first; clustered if they overflow the archive."""
    points = jnp.concatenate([archive.objectives, entrants.objectives])
    order = order_by(points[:, 0], points[:, 1])
    points = points[order]
    kept = points[:, 1] < lax.cummin(jnp.roll(points[:, 1], 1).at[0].set(WORST))
    first = order_by(~kept)
    order, points, count = order[first], points[first], kept.sum(dtype=jnp.int32)
    kept = jnp.arange(len(points), dtype=jnp.int32) < count
    room = len(archive.tours)
    kept = jnp.where(count > room, representatives(points, count, hard_limit), kept)
    first = order_by(~kept)[:room]
    tours = jnp.concatenate([archive.tours, entrants.tours])[order[first]]
    return Plans(tours, jnp.where(kept[first, None], points[first], WORST))


@jax.jit
def representatives(points: Array, count: Array, clusters: Array) -> Array:
    """Single linkage of the first `count` points of a sorted front, and a member for each cluster.

    Along a front that means cutting the widest gaps. Each cluster keeps its middle point.
    """
    place = jnp.arange(len(points), dtype=jnp.int32)
    scaled = points / jnp.abs(points[count - 1] - points[0])[None]
    gap = jnp.hypot(*(scaled - jnp.roll(scaled, 1, axis=0)).T).at[0].set(jnp.inf)
    begins = order_by(order_by(jnp.where(place < count, -gap, 1))) < clusters
    first = lax.cummax(jnp.where(begins, place, 0))
    beyond = lax.cummin(
        jnp.where(jnp.roll(begins, -1) & (place < count), place + 1, count), reverse=True
    )
    return (place < count) & (place == (first + jnp.minimum(beyond, count) - 1) // 2)
