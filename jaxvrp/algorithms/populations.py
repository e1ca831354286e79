"""Operations on a population's arrays that the published algorithms share.

Each array has a row for each individual. `objectives` has a column for each objective.
"""

from typing import Literal

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.problem.model.objectives import ObjectiveList, names_of

Criterion = Literal["both", "vehicles", "distance"]  # the objectives that selection looks at


def replace_first(tours: np.ndarray, newcomers: np.ndarray) -> np.ndarray:
    """Return the population with newcomers in its first rows. Its size does not change."""
    return np.concatenate([newcomers, tours[len(newcomers) :]])[: len(tours)]


def replace_worst(tours: np.ndarray, newcomers: np.ndarray) -> np.ndarray:
    """Return the population with newcomers in place of its worst individuals.

    `tours` must be sorted best first. The result is not sorted.
    """
    return replace_first(tours[::-1], newcomers)


def mask_objectives(
    objectives: np.ndarray, criterion: Criterion, columns: ObjectiveList
) -> np.ndarray:
    """Return a copy of the objectives, with zeros in the columns that the criterion ignores."""
    is_counted = [criterion in ("both", column) for column in columns]
    return objectives * np.array(is_counted, np.float32)


def require_criterion(criterion: Criterion, objectives: ObjectiveList) -> None:
    """Raise an `InputError` if plans are to be ranked by something that is not an objective."""
    if criterion != "both" and criterion not in objectives:
        raise InputError(
            f"criterion={criterion!r} ranks plans by an objective that is not among "
            f"{', '.join(names_of(objectives))}; add it to them, or drop the criterion"
        )


def find_duplicates(objectives: np.ndarray) -> np.ndarray:
    """Return a mask of the rows that repeat an earlier row.

    >>> find_duplicates(np.float32([[2, 9], [3, 9], [2, 9]])).tolist()
    [False, False, True]
    """
    # Read each row as a single item, because `np.unique` is much slower along an axis.
    rows = np.ascontiguousarray(objectives, np.float32)
    row_type = np.int64 if rows.shape[1] == 2 else np.dtype(f"V{rows.shape[1] * rows.itemsize}")
    packed_rows = rows.view(row_type)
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
