"""SplitMix64. Its state is one uint64, held in an array of length one."""

import numpy as np

from jaxvrp.host.compiler import inline, routine

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
FIRST_MIX, SECOND_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inline
def uniform(random: np.ndarray) -> float:
    """A number in [0, 1)."""
    random[0] += GOLDEN
    bits = (random[0] ^ (random[0] >> np.uint64(30))) * FIRST_MIX
    bits = (bits ^ (bits >> np.uint64(27))) * SECOND_MIX
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inline
def below(random: np.ndarray, limit: int) -> int:
    """A whole number in [0, limit)."""
    return int(uniform(random) * limit)


@routine
def shuffle(random: np.ndarray, values: np.ndarray) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = below(random, last + 1)
        values[last], values[other] = values[other], values[last]
