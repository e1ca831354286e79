"""The instance in integer units, rounded so that no feasible plan is lost.

The units are called *ticks*. Distance, time and load each have a tick of their own size.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxvrp.device.problem import DeviceProblem, lookup

# No sum along a whole tour exceeds this. That leaves room in an int32 for differences of such sums.
MAX_TOUR_TICKS = 1 << 28

DISTANCE, TIME, LOAD = range(3)  # indices into `ticks_per_unit`, and into a tour's totals
ON_LATENESS, ON_EXCESS_LOAD = range(2)  # indices into a pair of penalties


class TickInstance(NamedTuple):
    """An instance in int32 ticks. Arcs are converted as they are looked up."""

    problem: DeviceProblem
    ticks_per_unit: Array  # [3] ticks in one unit of distance, of time and of load; powers of two
    max_arc: Array  # [] the most ticks of any arc; a forbidden arc has exactly this distance
    ready: Array  # [n + 1], for the depot and the n customers
    due: Array  # [n + 1]
    demand: Array  # [n + 1]
    capacity: Array  # []

    def arcs(self, origin: Array, target: Array) -> tuple[Array, Array]:
        """Return the distance and the time of each arc. The time includes the origin's service."""
        # `problem.arcs` is a flattened matrix of complex numbers: distance + time * 1j.
        location_count = len(self.ready)
        arc = lookup(self.problem.arcs, origin * location_count + target)
        max_arc = self.max_arc.astype(jnp.float32)
        is_forbidden = arc.imag > self.problem.due[0]  # it takes longer than the depot is open
        # The casts below round down, so adding 0.5 rounds the distance to the nearest tick.
        distance = jnp.where(is_forbidden, max_arc, arc.real * self.ticks_per_unit[DISTANCE] + 0.5)
        time = arc.imag * self.ticks_per_unit[TIME]
        return (
            jnp.minimum(distance, max_arc).astype(jnp.int32),
            jnp.minimum(time, max_arc).astype(jnp.int32),
        )

    def convert_penalties(self, penalties: Array) -> Array:
        """Convert the [2] penalties on lateness and excess load to ticks of distance per tick."""
        time_and_load = slice(TIME, None)
        return penalties * self.ticks_per_unit[DISTANCE] / self.ticks_per_unit[time_and_load]


def instance_in_ticks(problem: DeviceProblem, width: int) -> TickInstance:
    """Convert an instance to the finest ticks in which tours of this width cannot overflow.

    Travel times, ready times and demands are rounded down. Due times and the capacity are rounded
    up.
    """
    # The limit for the whole tour, divided by the width rounded up to a power of two.
    max_arc = MAX_TOUR_TICKS >> (width - 1).bit_length()
    # `magnitudes` has upper bounds on the instance's distances, times and loads.
    ticks_per_unit = max_arc / problem.magnitudes

    def round_down(values: Array, scale: Array) -> Array:
        # The cap keeps a huge value, such as a due time that stands for "never", within an int32.
        return jnp.minimum(values * scale, 2 * MAX_TOUR_TICKS).astype(jnp.int32)

    return TickInstance(
        problem=problem,
        ticks_per_unit=ticks_per_unit,
        max_arc=jnp.int32(max_arc),
        ready=round_down(problem.ready, ticks_per_unit[TIME]),
        due=round_down(problem.due, ticks_per_unit[TIME]) + 1,
        demand=round_down(problem.demand, ticks_per_unit[LOAD]),
        capacity=round_down(problem.capacity, ticks_per_unit[LOAD]) + 1,
    )
