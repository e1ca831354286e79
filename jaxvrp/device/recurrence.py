"""Running sums with bounds, which give the times and the loads along a giant tour.

A start of service is the previous start plus the travel time, but no earlier than the ready time.
A load is the previous load plus the demand. An upper bound of zero resets either at the depot.
"""

import jax.numpy as jnp
from jax import Array, lax

COPIES_PER_PASS = 6  # shifted copies of the steps that the GPU form composes in one pass
ClampedStep = tuple[Array, Array, Array]  # the increment, the lower bound and the upper bound


def clamped_sums(increment: Array, low: Array, high: Array, *, uses_gpu_form: bool) -> Array:
    """Return x with x[i] = min(max(x[i - 1] + increment[i], low[i]), high[i]), starting from zero.

    All arrays are [positions, ...]. Two such steps compose into one step of the same kind, which
    lets the GPU form finish in a logarithmic number of passes.
    """
    steps = (increment, low, high)
    if uses_gpu_form:
        return _apply_step(jnp.zeros_like(increment), _compose_prefixes(steps))

    def advance(previous: Array, step: ClampedStep) -> tuple[Array, Array]:
        value = _apply_step(previous, step)
        return value, value

    _, sums = lax.scan(advance, jnp.zeros_like(increment[0]), steps)
    return sums


def _apply_step(value: Array, step: ClampedStep) -> Array:
    increment, low, high = step
    return jnp.minimum(jnp.maximum(value + increment, low), high)


def _compose(first: ClampedStep, second: ClampedStep) -> ClampedStep:
    """Return the one step that has the effect of `first` followed by `second`."""
    first_increment, first_low, first_high = first
    second_increment, _, _ = second
    return (
        first_increment + second_increment,
        _apply_step(first_low, second),
        _apply_step(first_high, second),
    )


def _compose_prefixes(steps: ClampedStep) -> ClampedStep:
    """Return, for each position, the composition of all steps up to and including it.

    Each pass is one kernel launch, and multiplies the number of steps covered by `COPIES_PER_PASS`.
    """
    length = len(steps[0])
    covered_length = 1
    while covered_length < length:
        composed = steps
        next_covered_length = min(covered_length * COPIES_PER_PASS, length)
        for shift in range(covered_length, next_covered_length, covered_length):
            composed = _compose(_shift_steps(steps, shift), composed)
        steps = lax.optimization_barrier(composed)
        covered_length *= COPIES_PER_PASS
    return steps


def _shift_steps(steps: ClampedStep, shift: int) -> ClampedStep:
    """Move the steps `shift` positions later, and fill the start with steps that do nothing."""
    increment, low, high = steps
    padding = [(shift, -shift, 0)] + [(0, 0, 0)] * (increment.ndim - 1)
    return (
        lax.pad(increment, jnp.float32(0), padding),
        lax.pad(low, jnp.float32(-jnp.inf), padding),
        lax.pad(high, jnp.float32(jnp.inf), padding),
    )
