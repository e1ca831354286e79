"""The instance in whole numbers, rounded so that no feasible plan is lost."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxvrp.device.problem import Problem, lookup

ROOM = 1 << 28  # for the sum along a whole tour, so that no difference of two overflows


class Ticks(NamedTuple):
    problem: Problem
    per_unit: Array  # [3] ticks in a unit of distance, of time and of load; powers of two
    most: Array  # [] ticks in any one arc; an arc that no route can take has that length
    ready: Array  # [n + 1]
    due: Array
    demand: Array
    capacity: Array

    def arcs(self, origin: Array, target: Array) -> tuple[Array, Array]:
        """The distance, and the time from the start of service at the origin."""
        index = origin * len(self.ready) + target
        arc, most = lookup(self.problem.arcs, index), self.most.astype(jnp.float32)
        distance = jnp.where(
            arc.imag > self.problem.due[0], most, arc.real * self.per_unit[0] + 0.5
        )
        time = arc.imag * self.per_unit[1]
        return jnp.minimum(distance, most).astype(jnp.int32), jnp.minimum(time, most).astype(
            jnp.int32
        )


def in_ticks(problem: Problem, width: int) -> Ticks:
    """For tours of this width. Amounts round down, and limits up."""
    most = ROOM >> (width - 1).bit_length()
    per_unit = most / problem.spans

    def whole(values: Array, unit: Array) -> Array:
        return jnp.minimum(values * unit, 2 * ROOM).astype(jnp.int32)

    return Ticks(
        problem=problem,
        per_unit=per_unit,
        most=jnp.int32(most),
        ready=whole(problem.ready, per_unit[1]),
        due=whole(problem.due, per_unit[1]) + 1,
        demand=whole(problem.demand, per_unit[2]),
        capacity=whole(problem.capacity, per_unit[2]) + 1,
    )
