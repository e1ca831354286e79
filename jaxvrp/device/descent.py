"""Steepest descent for a whole population, without leaving the device."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.moves import Move, apply
from jaxvrp.device.neighbourhoods import BETWEEN, WITHIN, BetweenRoutes, Price, WithinRoute
from jaxvrp.device.problem import Problem, as_stops
from jaxvrp.device.segments import summarise

BLOCK = 32  # individuals that a CPU descends together: few enough to stay in its cache
ROUNDS = 10  # of one call on a GPU, which would wait for the host after each if they were not fixed
LEAST_GAIN = 1e-6  # of the plan's length; anything smaller may be rounding
SHAPE_BITS, STEP_BITS = 4, 5


class Neighbourhoods(NamedTuple):
    """The names of the moves to try between two routes, and inside one."""

    between: tuple[str, ...] = tuple(BETWEEN)
    within: tuple[str, ...] = tuple(WITHIN)


@partial(jax.jit, static_argnames=("neighbourhoods", "rounds"))
def descend(
    problem: Problem,
    tours: Array,
    most_moves: Array,
    vehicle_cost: Array,
    neighbourhoods: Neighbourhoods,
    rounds: int = ROUNDS,
) -> Array:
    """Make the best feasible move in each tour until none gains, or `most_moves` are made.

    A move gains the distance that it saves, plus `vehicle_cost` if it empties a route. The wide
    form makes at most `rounds`.
    """

    def improve(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        stops, made, _ = state
        move, gains = best_move(problem, stops, vehicle_cost, neighbourhoods)
        return apply(stops, move, gains & (made < most_moves)), made + 1, gains.any()

    def descend_block(block: Array) -> Array:
        start = as_stops(block), jnp.int32(0), jnp.bool_(True)
        if problem.wide:
            end, _ = lax.scan(lambda state, _: (improve(state), None), start, length=rounds)
        else:
            end = lax.while_loop(lambda state: state[2] & (state[1] < most_moves), improve, start)
        return end[0].T.astype(jnp.int32)

    if problem.wide or len(tours) <= BLOCK:
        return descend_block(tours)
    blocks = jnp.pad(tours, ((0, -len(tours) % BLOCK), (0, 0))).reshape(-1, BLOCK, tours.shape[1])
    return lax.map(descend_block, blocks).reshape(-1, tours.shape[1])[: len(tours)]


def best_move(
    problem: Problem, stops: Array, vehicle_cost: Array, neighbourhoods: Neighbourhoods
) -> tuple[Move, Array]:
    """Each individual's best move, and whether it gains anything."""
    summary = summarise(problem, stops)
    least = LEAST_GAIN * summary.leg.sum(axis=0)
    found = []
    if neighbourhoods.between:
        between = BetweenRoutes(problem, summary, neighbourhoods.between)
        found.append(_best_of(between, problem.customers + 1, vehicle_cost, least))
    if neighbourhoods.within:
        within = WithinRoute(problem, summary, neighbourhoods.within)
        found.append(_best_of(within, len(stops), vehicle_cost, least))
    (move, bid), (other_move, other_bid) = found[0], found[-1]
    move = jax.tree.map(partial(jnp.where, bid >= other_bid), move, other_move)
    return move, jnp.maximum(bid, other_bid) > 0


def _best_of(
    moves: BetweenRoutes | WithinRoute, rows: int, vehicle_cost: Array, least: Array
) -> tuple[Move, Array]:
    # Positive floats order as their bits do. A bid keeps its step and shape in the lowest bits,
    # so one running maximum finds the best move and remembers which it was.
    def raise_bids(bids: Array, step: Array, prices: list[Price]) -> tuple[Array, None]:
        for shape, price in enumerate(prices):
            gain = -(price.distance + vehicle_cost * price.vehicles)
            bits = lax.bitcast_convert_type(gain, jnp.int32) & -(1 << SHAPE_BITS + STEP_BITS)
            bid = bits | step << SHAPE_BITS | shape
            bids = jnp.maximum(bids, jnp.where(price.feasible & (gain > least[None]), bid, 0))
        return bids, None

    bids, _ = moves.sweep(raise_bids, jnp.zeros((rows, len(least)), jnp.int32))
    bid = bids.max(axis=0)
    row = jnp.where(bids == bid[None], jnp.arange(rows, dtype=jnp.int32)[:, None], 0).max(axis=0)
    return moves.move((bid >> SHAPE_BITS) % (1 << STEP_BITS), bid % (1 << SHAPE_BITS), row), bid
