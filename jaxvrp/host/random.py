"""Random numbers for kernels, from the SplitMix64 generator.

Its state, `rng`, is one uint64 in an array of length one. Each draw advances it in place.
"""

import numpy as np

from jaxvrp.host.compiler import inline, routine

# These constants, and the shifts in `uniform`, are those of SplitMix64.
INCREMENT = np.uint64(0x9E3779B97F4A7C15)
FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


@inline
def uniform(rng: np.ndarray) -> float:
    """Return a random number in [0, 1)."""
    rng[0] += INCREMENT
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * SECOND_MULTIPLIER
    bits = bits ^ (bits >> np.uint64(31))
    highest_53_bits = np.int64(bits >> np.uint64(11))  # as many as a float64 holds
    return float(highest_53_bits) * 2.0**-53


@inline
def draw_below(rng: np.ndarray, limit: int) -> int:
    """Return a random whole number in [0, limit), or 0 if the limit is 0."""
    return int(uniform(rng) * limit)


@routine
def shuffle(rng: np.ndarray, values: np.ndarray) -> None:
    """Put the values into random order, in place."""
    for last in range(len(values) - 1, 0, -1):
        chosen = draw_below(rng, last + 1)
        values[last], values[chosen] = values[chosen], values[last]
