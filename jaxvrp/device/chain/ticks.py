"""The instance in integer units, called ticks, rounded so that no feasible plan is lost."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxvrp.device.problem import DeviceProblem, lookup

# The largest sum along a whole tour. It leaves room in an int32 for differences of such sums.
MAX_TOUR_TICKS = 1 << 28


class Ticks(NamedTuple):
    """An instance in int32 ticks. Arcs are converted as they are looked up."""

    problem: DeviceProblem
    per_unit: Array  # [3] ticks in one unit of distance, of time and of load; powers of two
    max_arc: Array  # [] the most ticks of any arc; a forbidden arc has exactly this distance
    ready: Array  # [n + 1]
    due: Array  # [n + 1]
    demand: Array  # [n + 1]
    capacity: Array  # []

    def arcs(self, origin: Array, target: Array) -> tuple[Array, Array]:
        """Return the distance and the time of each arc. The time includes the origin's service."""
        arc = lookup(self.problem.arcs, origin * len(self.ready) + target)
        max_arc = self.max_arc.astype(jnp.float32)
        is_forbidden = arc.imag > self.problem.due[0]
        distance = jnp.where(is_forbidden, max_arc, arc.real * self.per_unit[0] + 0.5)
        time = arc.imag * self.per_unit[1]
        return (
            jnp.minimum(distance, max_arc).astype(jnp.int32),
            jnp.minimum(time, max_arc).astype(jnp.int32),
        )

    def convert_penalties(self, penalties: Array) -> Array:
        """Convert [2] distances per unit of lateness and of excess load to ticks per tick."""
        return penalties * self.per_unit[0] / self.per_unit[1:]


def in_ticks(problem: DeviceProblem, width: int) -> Ticks:
    """Convert an instance to the finest ticks in which tours of this width cannot overflow.

    Times and demands are rounded down, and due times and the capacity up.
    """
    max_arc = MAX_TOUR_TICKS >> (width - 1).bit_length()
    per_unit = max_arc / problem.magnitudes

    def round_down(values: Array, ticks_per_unit: Array) -> Array:
        return jnp.minimum(values * ticks_per_unit, 2 * MAX_TOUR_TICKS).astype(jnp.int32)

    return Ticks(
        problem=problem,
        per_unit=per_unit,
        max_arc=jnp.int32(max_arc),
        ready=round_down(problem.ready, per_unit[1]),
        due=round_down(problem.due, per_unit[1]) + 1,
        demand=round_down(problem.demand, per_unit[2]),
        capacity=round_down(problem.capacity, per_unit[2]) + 1,
    )
