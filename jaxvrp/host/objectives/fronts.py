"""Keeping a Pareto front of bounded size, for any number of objectives.

A point is a row of objectives. The *loss* of a point against a rival is what one would give up by
taking the rival instead: the sum of the amounts by which the rival is worse, with each objective in
units of its range. A point with a small loss against some rival is hardly missed.
"""

import numpy as np

from jaxvrp.host.compiler import inline, kernel

# Two values are equal if they differ by less than this share of their size, plus this amount. That
# covers the rounding errors of summing a plan's routes in another order.
RELATIVE_ROUNDING = 1e-12
ABSOLUTE_ROUNDING = 1e-9


def undominated_rows(points: np.ndarray, known_count: int = 0) -> np.ndarray:
    """Return the indices of the points that no other dominates. Of equal points, the first stays.

    The first `known_count` points are known not to dominate each other.
    """
    rows = np.arange(len(points))
    count = _collect_undominated(np.array(points, float, order="C"), known_count, rows)
    return rows[:count]


def thinned_rows(points: np.ndarray, max_count: int) -> np.ndarray:
    """Return the indices of at most `max_count` points of a front, which cover it best.

    The best point in each objective is among them. The points must be sorted lexicographically, so
    that the choice between equally good points does not depend on the order in which they came.
    """
    count = len(points)
    if count <= max_count:
        return np.arange(count)
    is_protected = np.zeros(count, bool)
    is_protected[points.argmin(axis=0)] = True
    scaled_points = np.ascontiguousarray(points / ranges_of(points))
    is_kept = np.ones(count, bool)
    _drop_least_losses(
        scaled_points,
        is_protected,
        count - max_count,
        is_kept,
        np.zeros(count),
        np.zeros(count, int),
    )
    return np.flatnonzero(is_kept)


def ranges_of(points: np.ndarray) -> np.ndarray:
    """Return the range of each objective, or 1 where all the points are equal up to rounding."""
    ranges = np.ptp(points, axis=0)
    rounding = RELATIVE_ROUNDING * np.abs(points).max(axis=0) + ABSOLUTE_ROUNDING
    return np.where(ranges > rounding, ranges, 1)


@inline
def is_as_good(point: np.ndarray, rival: np.ndarray) -> bool:
    """Return whether a point dominates or equals its rival, up to rounding errors."""
    for column in range(len(point)):
        allowance = RELATIVE_ROUNDING * abs(rival[column]) + ABSOLUTE_ROUNDING
        if point[column] > rival[column] + allowance:
            return False
    return True


@inline
def loss_against(point: np.ndarray, rival: np.ndarray) -> float:
    """Return the sum of the amounts by which the rival is worse. Both must be scaled already."""
    loss = 0.0
    for column in range(len(point)):
        loss += max(rival[column] - point[column], 0.0)
    return loss


@kernel
def _collect_undominated(points: np.ndarray, known_count: int, rows: np.ndarray) -> int:
    """Move the indices of the undominated points to the start of `rows`, and return their count."""
    count = known_count
    for candidate in range(known_count, len(points)):
        is_dominated = False
        for index in range(count):
            if is_as_good(points[rows[index]], points[candidate]):
                is_dominated = True
                break
        if is_dominated:
            continue
        kept_count = 0
        for index in range(count):
            if not is_as_good(points[candidate], points[rows[index]]):
                rows[kept_count] = rows[index]
                kept_count += 1
        rows[kept_count] = candidate
        count = kept_count + 1
    return count


@kernel
def _drop_least_losses(
    scaled_points: np.ndarray,
    is_protected: np.ndarray,
    drop_count: int,
    is_kept: np.ndarray,
    least_loss: np.ndarray,
    closest_rival: np.ndarray,
) -> None:
    """Drop points one by one, each time the one of least loss. The last two arrays are scratch."""
    for row in range(len(scaled_points)):
        _find_closest_rival(scaled_points, is_kept, row, least_loss, closest_rival)
    for _ in range(drop_count):
        dropped = -1
        for row in range(len(scaled_points)):
            may_be_dropped = is_kept[row] and not is_protected[row]
            if may_be_dropped and (dropped < 0 or least_loss[row] < least_loss[dropped]):
                dropped = row
        is_kept[dropped] = False
        for row in range(len(scaled_points)):
            if is_kept[row] and closest_rival[row] == dropped:
                _find_closest_rival(scaled_points, is_kept, row, least_loss, closest_rival)


@inline
def _find_closest_rival(
    scaled_points: np.ndarray,
    is_kept: np.ndarray,
    row: int,
    least_loss: np.ndarray,
    closest_rival: np.ndarray,
) -> None:
    least_loss[row] = np.inf
    for rival in range(len(scaled_points)):
        if rival != row and is_kept[rival]:
            loss = loss_against(scaled_points[row], scaled_points[rival])
            if loss < least_loss[row]:
                least_loss[row] = loss
                closest_rival[row] = rival
