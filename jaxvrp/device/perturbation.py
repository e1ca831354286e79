"""One random move for each of many tours: relocate, or-opt, swap, 2-opt or 2-opt*."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxvrp.device.moves import Move
from jaxvrp.device.neighbourhoods import BETWEEN, TAIL
from jaxvrp.device.problem import Problem, each_own, lookup

DRAWS = 4  # uniform numbers that one move takes
OPEN_ROUTE = 0.005  # the share of moves that give a customer a vehicle of its own
FOLLOW_UP = 0.9  # the share that start at an arc which the chain's last move made
# Each neighbourhood is as likely as the next. Inside one route, a swap of tails becomes 2-opt.
SHAPES = np.array(
    [s for name in ("relocate", "or-opt", "swap", "2-opt*") for s in (BETWEEN[name] * 4)[:4]],
    np.int32,
)


def propose(problem: Problem, stops: Array, seams: Array, draws: Array) -> tuple[Move, Array]:
    """A move that makes a customer precede one of its near successors, and whether it exists.

    `seams` is [4, individuals]: the customers at which the last move's new arcs begin, or 0.
    """
    position, last = jnp.arange(len(stops), dtype=jnp.int32)[:, None], len(stops) - 1
    which, partner, shape, kind = draws[:DRAWS]

    def place_of(customer: Array) -> Array:
        return jnp.where(stops == customer.astype(jnp.uint32)[None], position, 0).max(axis=0)

    def route_end(place: Array) -> Array:
        return jnp.where((stops == 0) & (position > place[None]), position, last).min(axis=0)

    seam = each_own(seams, _index(which, len(seams)))
    following = (kind < FOLLOW_UP) & (seam > 0)
    customer = jnp.where(following, seam, 1 + _index(which, problem.customers))
    here, rank = place_of(customer), _index(partner * partner, problem.successors.shape[1])
    there = place_of(problem.successors[customer, rank])
    opening = kind > 1 - OPEN_ROUTE
    there = jnp.where(opening, last, there)

    shape = jnp.where(opening, 1, _index(shape, len(SHAPES)))
    offset, own, other = lookup(jnp.asarray(SHAPES), shape).T
    here_end, there_end = route_end(here), route_end(there)
    reverse = (own == TAIL) & (here_end == there_end)
    own = jnp.where(reverse, 0, jnp.where(own == TAIL, here_end - here - 1, own))
    other = jnp.where(reverse, 0, jnp.where(other == TAIL, there_end - there, other))
    first = jnp.where(reverse, jnp.minimum(here, there) + 1, here + offset)
    second = jnp.where(reverse, jnp.maximum(here, there) + 1, there)
    apart = (first + own < second) | (second + other < first)
    inside = (first > 0) & (first + own <= here_end) & (second + other <= there_end)
    return Move(first, own, second, other, reverse), apart & inside


def _index(draw: Array, count: Array | int) -> Array:
    return jnp.minimum((draw * jnp.float32(count)).astype(jnp.int32), count - 1)
