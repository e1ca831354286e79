"""The instance as kernels take it: an argument, so instances of one size share a compilation."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxvrp.problem.numeric import Numeric

NEIGHBOURS = 16

Tensor = Any  # a field that holds a NumPy array on the host, and a JAX array in a kernel


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Problem:
    arcs: Array  # [(n + 1)²] distance + i · travel time: one gather fetches both
    demand: Array  # [n + 1]
    ready: Array  # [n + 1]
    due: Array  # [n + 1]
    capacity: Array  # []
    successors: Array  # [n + 1, k] uint32, the customers that best follow each stop
    wide: bool = field(metadata={"static": True})  # take the kernel forms that suit a GPU

    @property
    def customers(self) -> int:
        return len(self.demand) - 1

    def distance(self, origin: Array, target: Array) -> Array:
        return lookup(self.arcs, origin * len(self.demand) + target).real

    def travel(self, origin: Array, target: Array) -> Array:
        """The time from starting service at the origin to arriving at the target."""
        return lookup(self.arcs, origin * len(self.demand) + target).imag


def device_problem(
    numeric: Numeric, where: jax.Device | jax.sharding.Sharding, wide: bool
) -> Problem:
    arcs = np.empty((*numeric.distance.shape, 2), np.float32)
    arcs[..., 0] = numeric.distance
    np.add(numeric.duration, numeric.service[:, None], out=arcs[..., 1], casting="same_kind")
    arcs[0, 0] = 0
    wider = 1 + 3 * numeric.slack  # merging two stretches rounds more than driving them does
    arrays = {
        "arcs": arcs.view(np.complex64).ravel(),
        "demand": numeric.demand.astype(np.float32),
        "ready": numeric.ready.astype(np.float32),
        "due": (numeric.due * wider).astype(np.float32),
        "capacity": np.float32(numeric.capacity * wider),
        "successors": numeric.successors[:, :NEIGHBOURS],
    }
    return Problem(**jax.device_put(arrays, where), wide=wide)


def as_stops(tours: Array) -> Array:
    """[individuals, width] to [width, individuals]; unsigned, to skip negative-index handling."""
    return tours.T.astype(jnp.uint32)


def lookup(table: Array, index: Array) -> Array:
    """Rows of a table, without the clamping that keeps a gather from vectorising."""
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def each_own(table: Array, rows: Array) -> Array:
    """From a [rows, individuals] table, what each individual has at its own rows."""
    return lookup(table.ravel(), flat_index(rows))


def flat_index(rows: Array) -> Array:
    """Each individual's rows as indices into a flattened [rows, individuals] table."""
    column = lax.broadcasted_iota(jnp.uint32, rows.shape, rows.ndim - 1)
    return rows.astype(jnp.uint32) * rows.shape[-1] + column
