"""Operations on a population's arrays that the published algorithms share.

Each array has a row for each individual. The columns of `objectives` are vehicles and distance.
"""

from typing import Literal

import numpy as np

Criterion = Literal["both", "vehicles", "distance"]  # the objectives that selection looks at


def replace_first(tours: np.ndarray, newcomers: np.ndarray) -> np.ndarray:
    """Return the population with newcomers in its first rows. Its size does not change."""
    return np.concatenate([newcomers, tours[len(newcomers) :]])[: len(tours)]


def replace_worst(tours: np.ndarray, newcomers: np.ndarray) -> np.ndarray:
    """Return the population with newcomers in place of its worst individuals.

    `tours` must be sorted best first. The result is not sorted.
    """
    return replace_first(tours[::-1], newcomers)


def mask_objectives(objectives: np.ndarray, criterion: Criterion) -> np.ndarray:
    """Return a copy of the objectives, with zeros in the column that the criterion ignores."""
    counts_vehicles = criterion != "distance"
    counts_distance = criterion != "vehicles"
    return objectives * np.array([counts_vehicles, counts_distance], np.float32)


def find_duplicates(objectives: np.ndarray) -> np.ndarray:
    """Return a mask of the rows that repeat an earlier row.

    >>> find_duplicates(np.float32([[2, 9], [3, 9], [2, 9]])).tolist()
    [False, False, True]
    """
    # Read each row's two float32 as one int64, because `np.unique` is much slower along an axis.
    packed_rows = np.ascontiguousarray(objectives, np.float32).view(np.int64)
    _, first_occurrences = np.unique(packed_rows, return_index=True)
    is_duplicate = np.ones(len(packed_rows), bool)
    is_duplicate[first_occurrences] = False
    return is_duplicate


def tournament_winners(cost: np.ndarray, entrants: np.ndarray) -> np.ndarray:
    """Return the individual of least cost in each tournament. The first wins a tie.

    `entrants` is [tournaments, entrants of each], and holds indices into `cost`.

    >>> tournament_winners(np.array([5, 3, 3]), np.array([[0, 1], [2, 1]])).tolist()
    [1, 2]
    """
    winning_columns = cost[entrants].argmin(axis=1)
    return entrants[np.arange(len(entrants)), winning_columns]
