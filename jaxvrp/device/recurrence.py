"""Running sums with bounds, which give the times and the loads along a giant tour.

A giant tour lists all routes in one array, with the depot between them. A start of service is the
previous start plus the travel time, but no earlier than the ready time. A load is the previous load
plus the demand. At the depot the upper bound is zero, so both sums start again for the next route.
"""

import jax.numpy as jnp
from jax import Array, lax

# A step adds an increment to a value, and then clamps it. It is (increment, lower, upper bound).
ClampedStep = tuple[Array, Array, Array]
# On a GPU the sums are a parallel prefix scan. Each pass combines this many partial results.
SCAN_RADIX = 6


def clamped_sums(increment: Array, low: Array, high: Array, *, uses_gpu_form: bool) -> Array:
    """Return x with x[i] = min(max(x[i - 1] + increment[i], low[i]), high[i]), starting from zero.

    All arrays are [positions in the tour, ...]. Without `uses_gpu_form` this loops over positions.
    With it, it takes a logarithmic number of parallel passes, since two steps compose into one.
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

    Each pass is one kernel launch, and multiplies the number of steps covered by `SCAN_RADIX`.
    """
    length = len(steps[0])
    covered_length = 1  # each position holds the composition of this many steps, ending there
    while covered_length < length:
        composed = steps
        next_covered_length = min(covered_length * SCAN_RADIX, length)
        for shift in range(covered_length, next_covered_length, covered_length):
            composed = _compose(_shift_steps(steps, shift), composed)
        steps = lax.optimization_barrier(composed)  # keeps XLA from fusing the passes
        covered_length *= SCAN_RADIX
    return steps


def _shift_steps(steps: ClampedStep, shift: int) -> ClampedStep:
    """Move the steps `shift` positions later, and fill the start with steps that do nothing."""
    increment, low, high = steps
    # Each axis has (before, after, between). The negative padding cuts off the end.
    padding = [(shift, -shift, 0)] + [(0, 0, 0)] * (increment.ndim - 1)
    return (
        lax.pad(increment, jnp.float32(0), padding),
        lax.pad(low, jnp.float32(-jnp.inf), padding),
        lax.pad(high, jnp.float32(jnp.inf), padding),
    )
