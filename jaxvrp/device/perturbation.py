"""One random move for each of many tours: relocate, or-opt, swap, 2-opt or 2-opt*.

Every move exchanges two segments of a giant tour, of which one may be empty. The first lies at an
offset from a customer, and the second starts at a *successor*: a stop that could well follow that
customer. A *shape* is one variant of a move: (offset, first length, second length). The length
`TAIL` stands for the rest of the route.

A *seam* is a customer at which the tour's previous move made a new arc.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxvrp.device.moves import Move
from jaxvrp.device.neighbourhoods import BETWEEN_ROUTES, TAIL
from jaxvrp.device.problem import DeviceProblem, lookup, lookup_per_individual

MOVE_DRAWS = 4  # uniform random numbers that one move uses
NEW_ROUTE_SHARE = 0.005  # the share of moves that give a customer a vehicle of its own
SEAM_MOVE_SHARE = 0.9  # the share of moves that start at a seam, if the tour has seams

# Each type of move repeats its shapes to reach this number, so that all types are equally likely.
SHAPES_PER_MOVE_TYPE = 4
SHAPES = np.concatenate(
    [
        (BETWEEN_ROUTES[name] * SHAPES_PER_MOVE_TYPE)[:SHAPES_PER_MOVE_TYPE]
        for name in ("relocate", "or-opt", "swap", "2-opt*")
    ],
    dtype=np.int32,
)
RELOCATE_CUSTOMER = 1  # the index of the shape that moves the customer, and not its successor


def propose_move(
    problem: DeviceProblem, stops: Array, seams: Array, draws: Array
) -> tuple[Move, Array]:
    """Draw a move that makes a customer directly precede a neighbour in `problem.successors`.

    Args:
        problem: The instance.
        stops: [width, individuals] giant tours.
        seams: [4, individuals] each tour's seams, with 0 for none.
        draws: [at least MOVE_DRAWS, individuals] uniform random numbers in [0, 1).

    Returns:
        The move, and whether it exists: its segments must not touch, nor run past their routes'
        ends. A move that exists may still be infeasible.
    """
    position = jnp.arange(len(stops), dtype=jnp.int32)[:, None]
    last_position = len(stops) - 1
    # A low `mode_draw` makes the move start at a seam, and a very high one makes it open a route.
    customer_draw, successor_draw, shape_draw, mode_draw = draws[:MOVE_DRAWS]

    def position_of(customer: Array) -> Array:
        return jnp.where(stops == customer.astype(jnp.uint32)[None], position, 0).max(axis=0)

    def route_end_after(start: Array) -> Array:
        is_later_depot = (stops == 0) & (position > start[None])
        return jnp.where(is_later_depot, position, last_position).min(axis=0)

    seam = lookup_per_individual(seams, _draw_index(customer_draw, len(seams)))
    starts_at_seam = (mode_draw < SEAM_MOVE_SHARE) & (seam > 0)
    customer = jnp.where(starts_at_seam, seam, 1 + _draw_index(customer_draw, problem.customers))
    customer_at = position_of(customer)

    # The successors are listed best first, so squaring the draw favours the best.
    rank = _draw_index(successor_draw * successor_draw, problem.successors.shape[1])
    successor_at = position_of(problem.successors[customer, rank])

    # To open a route, the customer is relocated into the padding at the end of the tour.
    opens_route = mode_draw > 1 - NEW_ROUTE_SHARE
    successor_at = jnp.where(opens_route, last_position, successor_at)
    shape = jnp.where(opens_route, RELOCATE_CUSTOMER, _draw_index(shape_draw, len(SHAPES)))

    offset, first_length, second_length = lookup(jnp.asarray(SHAPES), shape).T
    first_route_end = route_end_after(customer_at)
    second_route_end = route_end_after(successor_at)
    # Inside one route, a swap of tails becomes a 2-opt: a reversal between two empty segments.
    is_reversal = (first_length == TAIL) & (first_route_end == second_route_end)
    first_length = jnp.where(first_length == TAIL, first_route_end - customer_at - 1, first_length)
    first_length = jnp.where(is_reversal, 0, first_length)
    second_length = jnp.where(second_length == TAIL, second_route_end - successor_at, second_length)
    second_length = jnp.where(is_reversal, 0, second_length)
    first_start = jnp.where(
        is_reversal, jnp.minimum(customer_at, successor_at) + 1, customer_at + offset
    )
    second_start = jnp.where(is_reversal, jnp.maximum(customer_at, successor_at) + 1, successor_at)

    are_apart = (first_start + first_length < second_start) | (
        second_start + second_length < first_start
    )
    stay_in_routes = (
        (first_start > 0)  # position 0 is the depot
        & (first_start + first_length <= first_route_end)
        & (second_start + second_length <= second_route_end)
    )
    move = Move(first_start, first_length, second_start, second_length, is_reversal)
    return move, are_apart & stay_in_routes


def _draw_index(draw: Array, count: Array | int) -> Array:
    """Convert a uniform number in [0, 1) to an index below `count`."""
    return jnp.minimum((draw * jnp.float32(count)).astype(jnp.int32), count - 1)
