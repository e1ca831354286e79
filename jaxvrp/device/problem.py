"""The instance as kernels take it: an argument, so instances of one size share a compilation."""

from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxvrp.problem.numeric import Numeric

NEIGHBOURS = 16
FAR = 1e5  # times the way to a near customer; a longer arc is as good as closed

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
    spans: Array  # [3] powers of two above any one distance, time and load that matters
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
    return Problem(**jax.device_put(host_arrays(numeric), where), wide=wide)


def host_arrays(numeric: Numeric) -> dict[str, Any]:
    arcs = np.empty((*numeric.distance.shape, 2), np.float32)
    arcs[..., 0] = numeric.distance
    np.add(numeric.duration, numeric.service[:, None], out=arcs[..., 1], casting="same_kind")
    arcs[0, 0] = 0
    wider = 1 + 3 * numeric.slack  # merging two stretches rounds more than driving them does
    return {
        "arcs": arcs.view(np.complex64).ravel(),
        "demand": numeric.demand.astype(np.float32),
        "ready": numeric.ready.astype(np.float32),
        "due": (numeric.due * wider).astype(np.float32),
        "capacity": np.float32(numeric.capacity * wider),
        "spans": _spans(numeric),
        "successors": numeric.successors[:, :NEIGHBOURS],
    }


def _spans(numeric: Numeric) -> np.ndarray:
    """Huge numbers that stand for "no road" or "never closes" must not cost all precision."""
    near = numeric.distance[np.arange(numeric.customers + 1)[:, None], numeric.nearest[:, :5]]
    far = FAR * np.median(near[near > 0]) if near.any() else np.inf
    longest = max(row[row <= far].max() for row in numeric.distance)
    closing = numeric.due[0]
    last_event = max(numeric.ready.max(), numeric.due[numeric.due < closing].max(initial=0))
    day = min(closing, 64 * last_event) if last_event > 1e-3 else closing
    spans = np.maximum([2 * longest, day, numeric.capacity], 1e-20)
    return np.exp2(np.floor(np.log2(spans)) + 1).astype(np.float32)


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


def end_to_end(*parts: Array) -> Array:
    """`jnp.concatenate` for numbers. On a GPU, XLA fuses this, but launches that on its own."""

    def by_padding(*parts: Array) -> Array:
        ends, others = np.cumsum([0, *map(len, parts)]).tolist(), [(0, 0, 0)] * (parts[0].ndim - 1)
        padded = (
            lax.pad(part, part.dtype.type(0), [(first, ends[-1] - end, 0), *others])
            for part, (first, end) in zip(parts, pairwise(ends), strict=True)
        )
        return reduce(jnp.add, padded)

    return lax.platform_dependent(*parts, cpu=lambda *x: jnp.concatenate(x), default=by_padding)
