"""The recurrence behind clocks and loads, in a form for CPUs and a form for GPUs."""

import jax.numpy as jnp
from jax import Array, lax

COPIES = 6
Step = tuple[Array, Array, Array]


def clamped_sums(add: Array, low: Array, high: Array, *, wide: bool) -> Array:
    """x[i] = min(max(x[i - 1] + add[i], low[i]), high[i]) along the first axis, from zero.

    Such steps compose into one of the same kind, which allows the wide form its log depth.
    """
    if wide:
        return _take(jnp.zeros_like(add), _composed_so_far((add, low, high)))

    def advance(before: Array, step: Step) -> tuple[Array, Array]:
        after = _take(before, step)
        return after, after

    return lax.scan(advance, jnp.zeros_like(add[0]), (add, low, high))[1]


def _take(value: Array, step: Step) -> Array:
    add, low, high = step
    return jnp.minimum(jnp.maximum(value + add, low), high)


def _compose(first: Step, second: Step) -> Step:
    add, low, high = first
    return add + second[0], _take(low, second), _take(high, second)


def _composed_so_far(steps: Step) -> Step:
    """Each pass, which is one launch, composes a few shifted copies and so multiplies the reach."""
    length, reach = len(steps[0]), 1
    while reach < length:
        joined = steps
        for shift in range(reach, min(reach * COPIES, length), reach):
            edges = [(shift, -shift, 0)] + [(0, 0, 0)] * (steps[0].ndim - 1)
            add, low, high = (
                lax.pad(each, jnp.float32(nothing), edges)
                for each, nothing in zip(steps, (0, -jnp.inf, jnp.inf), strict=True)
            )
            joined = _compose((add, low, high), joined)
        steps, reach = lax.optimization_barrier(joined), reach * COPIES
    return steps
