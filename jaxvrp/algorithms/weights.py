"""The weight vectors of MOEA/D's subproblems, for any number of objectives."""

import math
from functools import lru_cache
from itertools import combinations

import numpy as np

CACHED_SETTINGS = 4  # a search asks for the same weights in every generation


@lru_cache(CACHED_SETTINGS)
def simplex_weights(count: int, objective_count: int) -> np.ndarray:
    """Return `count` evenly spread weight vectors that each sum to 1, as [count, objectives].

    They come from Das and Dennis's lattice, which exists only in certain sizes. The next larger
    lattice is thinned at random with a fixed seed. Its corners, which weigh a single objective, are
    dropped last.

    >>> simplex_weights(3, 2).tolist()
    [[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]]
    """
    divisions = 1
    while math.comb(divisions + objective_count - 1, divisions) < count:
        divisions += 1
    # Each point of the lattice is a way to put separators between `divisions` equal shares.
    place_count = divisions + objective_count - 1
    separators = np.array(list(combinations(range(place_count), objective_count - 1)))
    lattice = (np.diff(separators, axis=1, prepend=-1, append=place_count) - 1) / divisions

    keys = np.random.default_rng(0).random(len(lattice))  # the points with the lowest keys are kept
    is_corner = lattice.max(axis=1) == 1
    keys[is_corner] -= 1
    kept = np.sort(np.argsort(keys)[:count])
    weights = lattice[kept].astype(np.float32)
    weights.flags.writeable = False  # the cache shares it
    return weights


@lru_cache(CACHED_SETTINGS)
def nearest_weights(count: int, objective_count: int, neighbour_count: int) -> np.ndarray:
    """Return for each of `simplex_weights` the indices of the nearest ones, itself included."""
    from scipy.spatial import KDTree  # it is slow to import, and the default search needs none

    weights = simplex_weights(count, objective_count)
    _, neighbours = KDTree(weights).query(weights, k=neighbour_count)
    return neighbours.astype(np.int32)
