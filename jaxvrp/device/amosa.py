"""Archived multi-objective simulated annealing (AMOSA), as parallel chains with one archive.

A chain's *seams* are the customers at which its last move made new arcs. Its next move usually
starts at one of them. If the archive outgrows its *soft limit*, it is clustered down to its *hard
limit*. The objectives are the vehicles and the distance, unless the user has chosen others.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device import pareto
from jaxvrp.device.evaluator import WORST, stop_objectives
from jaxvrp.device.moves import apply_move, new_arc_positions
from jaxvrp.device.perturbation import MOVE_DRAWS, propose_move
from jaxvrp.device.problem import DeviceProblem, Tensor, as_stops, lookup, lookup_per_individual
from jaxvrp.device.ranking import DISTANCE, VEHICLES, dominates, has_many_columns, order_by
from jaxvrp.device.single_linkage import mark_cluster_centres

STEP_DRAWS = MOVE_DRAWS + 1  # the random numbers of one step: those of its move, and one more
ACCEPTANCE_DRAW = -1  # the index of that last number, which decides on acceptance


class Plans(NamedTuple):
    """Giant tours with their objectives."""

    tours: Tensor  # [plans, width]
    objectives: Tensor  # [plans, objectives]; an archive's free rows hold WORST


class ChainInputs(NamedTuple):
    """The inputs of one call to `anneal` that differ from chain to chain."""

    plans: Plans  # each chain's current plan
    proposals: Tensor  # [chains, width] tours to consider in the first step; later moves are random
    seams: Tensor  # [chains, 4] int32: each chain's seams, with 0 for none
    draws: Tensor  # [chains, steps, STEP_DRAWS] uniform random numbers
    chain_index: Tensor  # [chains] int32: each chain's index among the chains of all devices


class SharedSettings(NamedTuple):
    """The settings of one call to `anneal`, which all chains share."""

    ranges: Tensor  # [objectives] their ranges, which scale amounts of domination
    hard_limit: Tensor  # [] the size to which an overflowing archive is clustered down
    move_count: Tensor  # [] how many moves to make, over all chains
    chain_count: Tensor  # [] the number of chains on all devices together


class _LoopState(NamedTuple):
    stops: Array  # [width, chains]
    objectives: Array  # [chains, objectives]
    seams: Array  # [4, chains]
    archive: Plans


@partial(jax.jit, static_argnames="axis")
def anneal(
    problem: DeviceProblem,
    chains: ChainInputs,
    archive: Plans,
    temperatures: Array,
    settings: SharedSettings,
    axis: str | None = None,
) -> tuple[tuple[Plans, Array], Plans]:
    """Advance every chain by one step at each temperature, until the moves are used up.

    Args:
        problem: The instance.
        chains: The chains on this device.
        archive: The non-dominated plans so far. Its number of rows is AMOSA's soft limit.
        temperatures: [steps] the temperature of each step.
        settings: The settings that all chains share.
        axis: The name of the mesh axis, if several devices share the chains.

    Returns:
        The chains' plans and [chains, 4] seams as a pair, and the new archive.
    """
    draws = chains.draws.transpose(1, 2, 0)  # [steps, STEP_DRAWS, chains]
    branch = _branchless_cond if problem.uses_gpu_forms else lax.cond

    def step(index: Array, state: _LoopState) -> _LoopState:
        index = jnp.int32(index)
        stops, current_objectives, seams, archive = state

        # The first step considers the given proposals. Later steps make a random move.
        move, move_exists = propose_move(problem, stops, seams, draws[index])
        new_stops = branch(
            index == 0,
            lambda: as_stops(chains.proposals),
            lambda: apply_move(stops, move, move_exists),
        )
        move_exists |= index == 0
        new_objectives = stop_objectives(problem, new_stops)
        # Moves are numbered step by step, and within a step by chain.
        is_within_budget = index * settings.chain_count + chains.chain_index < settings.move_count
        # A NaN passes this test, so that the host reports it.
        is_feasible = ~(new_objectives[:, DISTANCE] >= WORST)
        is_valid = is_within_budget & move_exists & is_feasible

        accepts, restarts, member_row = decide_acceptance(
            current_objectives,
            new_objectives,
            archive.objectives,
            temperatures[index],
            settings.ranges,
            draws[index, ACCEPTANCE_DRAW],
            domination_amount if problem.scoring is None else mean_domination_amount,
        )
        accepts &= is_valid
        restarts &= is_valid

        move_seams = lookup_per_individual(new_stops, new_arc_positions(move)).astype(jnp.int32)
        # A proposal with the objectives of the current plan is taken to be that plan.
        is_unchanged = ~accepts | (
            (new_objectives == current_objectives).all(axis=1) & (index == 0)
        )
        # A plan has seams only if a random move of this chain made it: the first step's proposal
        # and a member of the archive have none.
        seams = jnp.where(is_unchanged[None], seams, jnp.where(index > 0, move_seams, 0))
        seams = jnp.where(restarts[None], 0, seams)

        def restart_from_archive() -> Array:
            member_tours = lax.optimization_barrier(lookup(archive.tours, member_row))
            return jnp.where(restarts[None], as_stops(member_tours), stops)

        stops = jnp.where(accepts[None], new_stops, stops)
        stops = branch(restarts.any(), restart_from_archive, lambda: stops)
        current_objectives = jnp.where(accepts[:, None], new_objectives, current_objectives)
        current_objectives = jnp.where(
            restarts[:, None], archive.objectives[member_row], current_objectives
        )

        is_weakly_dominated = (
            (archive.objectives[:, None] <= new_objectives[None]).all(axis=2).any(axis=0)
        )
        enters_archive = is_valid & ~is_weakly_dominated

        def admit_entrants() -> Plans:
            entrants = Plans(
                new_stops.T.astype(jnp.int32),
                jnp.where(enters_archive[:, None], new_objectives, WORST),
            )
            if axis:
                entrants = lax.all_gather(entrants, axis, tiled=True)
            return merge_archives(archive, entrants, settings.hard_limit)

        # All devices must take the same branch, since `admit_entrants` gathers from all of them.
        any_enters = lax.pmax(enters_archive.any(), axis) if axis else enters_archive.any()
        new_archive = branch(any_enters, admit_entrants, lambda: archive)
        return _LoopState(stops, current_objectives, seams, new_archive)

    start = _LoopState(
        as_stops(chains.plans.tours), chains.plans.objectives, chains.seams.T, archive
    )
    # A GPU needs a loop of fixed length. A CPU makes only as many steps as the moves need.
    steps = (
        len(temperatures)
        if problem.uses_gpu_forms
        else -(-settings.move_count // settings.chain_count)  # rounded up
    )
    end = lax.fori_loop(0, steps, step, start)
    plans = Plans(end.stops.T.astype(jnp.int32), end.objectives)
    return (plans, end.seams.T), end.archive


def _branchless_cond(
    condition: Array, if_true: Callable[[], Any], if_false: Callable[[], Any]
) -> Any:
    """Compute both branches and pick one, because on a GPU `lax.cond` waits for the host."""
    return jax.tree.map(partial(jnp.where, condition), if_true(), if_false())


def domination_amount(first: Array, second: Array, ranges: Array) -> Array:
    """Return the amount of domination, Δdom, between [..., 2] points.

    It is the product, over the objectives that differ, of the difference divided by its range.
    """
    vehicles_gap = jnp.abs(first[..., VEHICLES] - second[..., VEHICLES]) / ranges[VEHICLES]
    distance_gap = jnp.abs(first[..., DISTANCE] - second[..., DISTANCE]) / ranges[DISTANCE]
    vehicles_factor = jnp.where(vehicles_gap > 0, vehicles_gap, 1)
    distance_factor = jnp.where(distance_gap > 0, distance_gap, 1)
    return vehicles_factor * distance_factor


def mean_domination_amount(first: Array, second: Array, ranges: Array) -> Array:
    """Return the amount of domination for chosen objectives, between [..., objectives] points.

    It is the geometric mean of the factors of `domination_amount`. Their product would shrink with
    each further objective that differs, and so make a move that is worse in many look harmless.
    """
    log_product = jnp.float32(0)
    factor_count = jnp.float32(0)
    for column in range(len(ranges)):
        gap = jnp.abs(first[..., column] - second[..., column]) / ranges[column]
        log_product += jnp.log(jnp.where(gap > 0, gap, 1))
        factor_count += (gap > 0).astype(jnp.float32)
    return jnp.exp(log_product / jnp.maximum(factor_count, 1))


def decide_acceptance(
    current_objectives: Array,
    new_objectives: Array,
    members: Array,
    temperature: Array,
    ranges: Array,
    draw: Array,
    amount_between: Callable[[Array, Array, Array], Array] = domination_amount,
) -> tuple[Array, Array, Array]:
    """Apply AMOSA's acceptance rule to each chain.

    - If neither the current plan nor an archive member dominates the new plan, it is accepted.
    - If members dominate the new plan, but it dominates the current one, chance decides. The chain
      accepts the new plan, or restarts from the member that dominates it by the least amount.
    - Otherwise the probability of acceptance falls with the mean amount of domination.

    Args:
        current_objectives: [chains, objectives] of the current plans.
        new_objectives: [chains, objectives] of the proposed plans.
        members: [members, objectives] of the archive.
        temperature: [] the temperature of this step.
        ranges: [objectives] the range of each objective.
        draw: [chains] uniform random numbers.
        amount_between: The function that gives an amount of domination.

    Returns:
        Three [chains] arrays: whether the chain accepts the new plan, whether it restarts from an
        archive member instead, and that member's row.
    """
    member_dominates = dominates(members[:, None], new_objectives[None])  # [members, chains]
    member_amounts = amount_between(members[:, None], new_objectives[None], ranges)
    is_worse = dominates(current_objectives, new_objectives)
    is_better = dominates(new_objectives, current_objectives)

    total_amount = jnp.where(member_dominates, member_amounts, 0).sum(axis=0)
    total_amount += jnp.where(
        is_worse, amount_between(current_objectives, new_objectives, ranges), 0
    )
    dominator_count = member_dominates.sum(axis=0, dtype=jnp.float32) + is_worse.astype(jnp.float32)
    accepts_dominated = draw < jax.nn.sigmoid(-total_amount / (dominator_count * temperature))

    # The nearest member is the one that dominates the new plan by the least amount.
    dominator_amounts = jnp.where(member_dominates, member_amounts, jnp.inf)
    least_amount = dominator_amounts.min(axis=0)
    is_nearest = dominator_amounts == least_amount[None]
    rows = jnp.arange(len(members), dtype=jnp.int32)[:, None]
    nearest_member = jnp.where(is_nearest, rows, 0).max(axis=0)

    restarts = is_better & (dominator_count > 0) & (draw < jax.nn.sigmoid(least_amount))
    accepts = ~restarts & (is_better | (dominator_count == 0) | accepts_dominated)
    return accepts, restarts, nearest_member


@jax.jit
def merge_archives(archive: Plans, entrants: Plans, hard_limit: Array) -> Plans:
    """Return an archive of the non-dominated plans of both sets, with its free rows last.

    It has as many rows as `archive`. If the plans do not fit, clustering keeps `hard_limit` of
    them.
    """
    points = jnp.concatenate([archive.objectives, entrants.objectives])
    if has_many_columns(points):
        return _merge_by_pairs(archive, entrants, hard_limit)
    order = order_by(points[:, VEHICLES], points[:, DISTANCE])
    points = points[order]
    # In this order, a point is on the front if it is shorter than every point before it.
    shortest_before = lax.cummin(jnp.roll(points[:, DISTANCE], 1).at[0].set(WORST))
    is_on_front = points[:, DISTANCE] < shortest_before
    is_on_front |= jnp.isnan(points).any(axis=1)  # from a user's objective; the host reports it

    front_first = order_by(~is_on_front)
    order = order[front_first]
    points = points[front_first]
    front_size = is_on_front.sum(dtype=jnp.int32)

    soft_limit = len(archive.tours)
    is_kept = jnp.arange(len(points), dtype=jnp.int32) < front_size
    overflows = front_size > soft_limit
    is_kept = jnp.where(overflows, mark_representatives(points, front_size, hard_limit), is_kept)
    rows = order_by(~is_kept)[:soft_limit]
    tours = jnp.concatenate([archive.tours, entrants.tours])[order[rows]]
    return Plans(tours, jnp.where(is_kept[rows, None], points[rows], WORST))


def _merge_by_pairs(archive: Plans, entrants: Plans, hard_limit: Array) -> Plans:
    """Merge archives that have more than two objectives, by comparing all pairs of plans."""
    points = jnp.concatenate([archive.objectives, entrants.objectives])
    rows = jnp.arange(len(points), dtype=jnp.int32)
    # Of plans with equal objectives, only the first is on the front.
    is_beaten = pareto.is_no_worse(points[:, None], points[None])
    is_beaten &= ~is_beaten.T | (rows[:, None] < rows[None])
    is_on_front = ~is_beaten.any(axis=0) & ~(points[:, DISTANCE] >= WORST)
    order = order_by(~is_on_front)
    points = points[order]
    is_on_front = is_on_front[order]

    soft_limit = len(archive.tours)
    # Clustering takes as many sequential steps as there are plans, so even a GPU had better branch.
    is_kept = lax.cond(
        is_on_front.sum(dtype=jnp.int32) > soft_limit,
        lambda: mark_cluster_centres(points, is_on_front, hard_limit),
        lambda: is_on_front,
    )
    kept_rows = order_by(~is_kept)[:soft_limit]
    tours = jnp.concatenate([archive.tours, entrants.tours])[order[kept_rows]]
    return Plans(tours, jnp.where(is_kept[kept_rows, None], points[kept_rows], WORST))


@jax.jit
def mark_representatives(points: Array, front_size: Array, cluster_count: Array) -> Array:
    """Cluster a Pareto front by single linkage, and mark the middle point of each cluster.

    Along a front of two objectives, single linkage amounts to cutting at the widest gaps.

    Args:
        points: [rows, 2] objectives. The first `front_size` are the front, sorted by vehicles.
        front_size: [] the size of the front.
        cluster_count: [] how many clusters to form.

    Returns:
        [rows] whether each point represents a cluster.
    """
    row = jnp.arange(len(points), dtype=jnp.int32)
    ranges = jnp.abs(points[front_size - 1] - points[0])  # between the two ends of the front
    scaled = points / ranges[None]
    differences = scaled - jnp.roll(scaled, 1, axis=0)
    gap_before = jnp.hypot(*differences.T).at[0].set(jnp.inf)  # point 0 always starts a cluster
    # Sorting twice gives each gap its rank. The widest has the most negative key and comes first.
    # The rows beyond the front have a positive key and come last.
    gap_rank = order_by(order_by(jnp.where(row < front_size, -gap_before, 1)))
    starts_cluster = gap_rank < cluster_count

    cluster_start = lax.cummax(jnp.where(starts_cluster, row, 0))
    ends_cluster = jnp.roll(starts_cluster, -1) & (row < front_size)
    # The end of a cluster is exclusive.
    cluster_end = lax.cummin(jnp.where(ends_cluster, row + 1, front_size), reverse=True)
    middle = (cluster_start + jnp.minimum(cluster_end, front_size) - 1) // 2
    return (row < front_size) & (row == middle)
