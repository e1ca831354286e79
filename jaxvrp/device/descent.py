"""Steepest descent for a whole population, without leaving the device.

A sweep evaluates all the moves of a neighbourhood, and identifies each by (row, step, shape). The
shape is the variant of the move, such as "relocate two customers". The row and the step say where
the move applies, and only the neighbourhood interprets them:

- Between routes, the move puts customer `row` directly before entry `step` of its neighbour list,
  `problem.successors[row]`.
- Within a route, the move passes over or reverses `step + 1` stops, from tour position `row` on.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.moves import Move, apply_move
from jaxvrp.device.neighbourhoods import (
    BETWEEN_ROUTES,
    WITHIN_ROUTE,
    BetweenRoutes,
    MoveDelta,
    WithinRoute,
)
from jaxvrp.device.problem import DeviceProblem, as_stops
from jaxvrp.device.segments import summarise_tours

CPU_BLOCK_SIZE = 32  # individuals that a CPU improves together: few enough to stay in its cache
# A round makes at most one move in each tour. A call on a GPU makes this fixed number of rounds,
# because in a loop of unknown length a GPU waits for the host after each round.
GPU_ROUNDS = 10
MIN_RELATIVE_GAIN = 1e-6  # as a share of the plan's distance; anything smaller may be rounding

# A packed gain is a float32 gain read as an int32, with its lowest bits overwritten by the move's
# step and shape. Positive floats sort as such integers do, so one running maximum both finds the
# best move and remembers which it was. Zero stands for no improving move.
SHAPE_BITS = 4  # so a neighbourhood may have at most 16 shapes
STEP_BITS = 5  # so `NEIGHBOURS` and `LONGEST_SPAN`, the numbers of steps, may be at most 32
GAIN_MASK = -(1 << (SHAPE_BITS + STEP_BITS))  # clears the bits of the step and the shape


class Neighbourhoods(NamedTuple):
    """The names of the moves to try between two routes, and within one."""

    between: tuple[str, ...] = tuple(BETWEEN_ROUTES)
    within: tuple[str, ...] = tuple(WITHIN_ROUTE)


class _DescentState(NamedTuple):
    stops: Array  # [width, individuals] the giant tours, transposed
    rounds_done: Array  # []
    any_improved: Array  # [] whether the last round found a gain for any individual


@partial(jax.jit, static_argnames=("neighbourhoods", "rounds"))
def descend(
    problem: DeviceProblem,
    tours: Array,
    max_moves: Array,
    vehicle_cost: Array,
    neighbourhoods: Neighbourhoods,
    rounds: int = GPU_ROUNDS,
) -> Array:
    """Make the best feasible move in each tour, until none gains or `max_moves` are made.

    Args:
        problem: The instance.
        tours: [individuals, width] feasible giant tours.
        max_moves: [] the most moves to make in each tour.
        vehicle_cost: [] what a move gains by emptying a route, on top of the distance it saves.
        neighbourhoods: The moves to try.
        rounds: The fixed length of the loop on a GPU, where it is a further limit on the moves.

    Returns:
        The improved tours, [individuals, width].
    """

    def improve(state: _DescentState) -> _DescentState:
        move, improves = find_best_move(problem, state.stops, vehicle_cost, neighbourhoods)
        stops = apply_move(state.stops, move, improves & (state.rounds_done < max_moves))
        return _DescentState(stops, state.rounds_done + 1, improves.any())

    def should_continue(state: _DescentState) -> Array:
        return state.any_improved & (state.rounds_done < max_moves)

    def descend_block(block: Array) -> Array:
        start = _DescentState(
            as_stops(block), rounds_done=jnp.int32(0), any_improved=jnp.bool_(True)
        )
        if problem.uses_gpu_forms:
            end, _ = lax.scan(lambda state, _: (improve(state), None), start, length=rounds)
        else:
            end = lax.while_loop(should_continue, improve, start)
        return end.stops.T.astype(jnp.int32)

    individual_count, width = tours.shape
    if problem.uses_gpu_forms or individual_count <= CPU_BLOCK_SIZE:
        return descend_block(tours)
    padding_count = -individual_count % CPU_BLOCK_SIZE  # empty tours, to fill the last block
    blocks = jnp.pad(tours, ((0, padding_count), (0, 0))).reshape(-1, CPU_BLOCK_SIZE, width)
    return lax.map(descend_block, blocks).reshape(-1, width)[:individual_count]


def find_best_move(
    problem: DeviceProblem, stops: Array, vehicle_cost: Array, neighbourhoods: Neighbourhoods
) -> tuple[Move, Array]:
    """Return each individual's best move, and whether it gains anything, as [individuals]."""
    summary = summarise_tours(problem, stops)
    min_gain = MIN_RELATIVE_GAIN * summary.leg_distance.sum(axis=0)
    candidates = []
    if neighbourhoods.between:
        between = BetweenRoutes(problem, summary, neighbourhoods.between)
        location_count = problem.customers + 1  # with the depot
        candidates.append(_best_move_in(between, location_count, vehicle_cost, min_gain))
    if neighbourhoods.within:
        within = WithinRoute(problem, summary, neighbourhoods.within)
        position_count = len(stops)
        candidates.append(_best_move_in(within, position_count, vehicle_cost, min_gain))
    # With only one neighbourhood, the first candidate is also the last.
    first_move, first_gain = candidates[0]
    last_move, last_gain = candidates[-1]
    move = jax.tree.map(partial(jnp.where, first_gain >= last_gain), first_move, last_move)
    return move, jnp.maximum(first_gain, last_gain) > 0


def _best_move_in(
    neighbourhood: BetweenRoutes | WithinRoute, row_count: int, vehicle_cost: Array, min_gain: Array
) -> tuple[Move, Array]:
    """Return each individual's best move in one neighbourhood, and its packed gain."""

    def keep_best(best_by_row: Array, step: Array, deltas: list[MoveDelta]) -> tuple[Array, None]:
        for shape, delta in enumerate(deltas):
            gain = -(delta.distance + vehicle_cost * delta.vehicles)
            gain_bits = lax.bitcast_convert_type(gain, jnp.int32) & GAIN_MASK
            packed_gain = gain_bits | (step << SHAPE_BITS) | shape
            improves = delta.feasible & (gain > min_gain[None])
            best_by_row = jnp.maximum(best_by_row, jnp.where(improves, packed_gain, 0))
        return best_by_row, None

    individual_count = len(min_gain)
    best_by_row, _ = neighbourhood.sweep(
        keep_best, jnp.zeros((row_count, individual_count), jnp.int32)
    )
    best = best_by_row.max(axis=0)
    is_best = best_by_row == best[None]
    # Of several rows with the best gain, this takes the last.
    row = jnp.where(is_best, jnp.arange(row_count, dtype=jnp.int32)[:, None], 0).max(axis=0)
    step = (best >> SHAPE_BITS) % (1 << STEP_BITS)
    shape = best % (1 << SHAPE_BITS)
    return neighbourhood.move_at(step, shape, row), best
