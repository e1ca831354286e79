"""The recurrence behind clocks and loads, in a form for CPUs and a form for GPUs."""

import jax.numpy as jnp
from jax import Array, lax

Step = tuple[Array, Array, Array]


def clamped_sums(add: Array, low: Array, high: Array, *, wide: bool) -> Array:
    """x[i] = min(max(x[i - 1] + add[i], low[i]), high[i]) along the first axis, from zero.

    Such steps compose into one of the same kind, which allows the wide form its log depth.
    """
    if wide:
        return _take(jnp.zeros_like(add), lax.associative_scan(_compose, (add, low, high)))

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
