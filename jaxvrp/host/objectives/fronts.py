"""Keeping a Pareto front of bounded size, for any number of objectives.

A point is a row of objectives. Its *margins* are its distances from a reference point that is worse
in every objective, and their product is the volume that the point dominates. The *loss* of a point
against another is the part of that volume which the other does not dominate too. The least loss
against any other point is an upper bound on the point's contribution to the hypervolume. Unlike the
contribution itself, it is quick to compute for any number of objectives.
"""

import numpy as np

from jaxvrp.host.compiler import inline, kernel

# Two values are equal if they differ by less than this share of their size, plus this amount. That
# covers the rounding errors of summing a plan's routes in another order.
RELATIVE_ROUNDING = 1e-12
ABSOLUTE_ROUNDING = 1e-9
REFERENCE_OFFSET = 0.1  # the reference point lies this share of each range beyond the worst value


def undominated_rows(points: np.ndarray, known_count: int = 0) -> np.ndarray:
    """Return the indices of the points that no other dominates. Of equal points, the first stays.

    The first `known_count` points are known not to dominate each other.
    """
    rows = np.arange(len(points))
    count = _collect_undominated(np.array(points, float, order="C"), known_count, rows)
    return rows[:count]


def thinned_rows(points: np.ndarray, max_count: int) -> np.ndarray:
    """Return the indices of at most `max_count` points of a front, which keep most of its volume.

    The best point in each objective is among them. The points must be sorted lexicographically, so
    that the choice between equally good points does not depend on the order in which they came.
    """
    count = len(points)
    if count <= max_count:
        return np.arange(count)
    is_protected = np.zeros(count, bool)
    is_protected[points.argmin(axis=0)] = True
    reference, ranges = reference_point(points)
    margins = np.ascontiguousarray((reference - points) / ranges)
    is_kept = np.ones(count, bool)
    _drop_least_losses(
        margins, is_protected, count - max_count, is_kept, np.zeros(count), np.zeros(count, int)
    )
    return np.flatnonzero(is_kept)


def reference_point(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the reference point of a front, and the range of each objective, or 1 for none."""
    ranges = np.ptp(points, axis=0)
    ranges[ranges == 0] = 1
    return points.max(axis=0) + REFERENCE_OFFSET * ranges, ranges


@inline
def is_as_good(point: np.ndarray, rival: np.ndarray) -> bool:
    """Return whether a point dominates or equals its rival, up to rounding errors."""
    for column in range(len(point)):
        allowance = RELATIVE_ROUNDING * abs(rival[column]) + ABSOLUTE_ROUNDING
        if point[column] > rival[column] + allowance:
            return False
    return True


@inline
def loss_against(margins: np.ndarray, rival_margins: np.ndarray) -> float:
    """Return the volume that a point dominates, and that its rival does not."""
    volume = 1.0
    shared_volume = 1.0
    for column in range(len(margins)):
        volume *= margins[column]
        shared_volume *= min(margins[column], rival_margins[column])
    return volume - shared_volume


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
    margins: np.ndarray,
    is_protected: np.ndarray,
    drop_count: int,
    is_kept: np.ndarray,
    least_loss: np.ndarray,
    closest_rival: np.ndarray,
) -> None:
    """Drop points one by one, each time the one of least loss. The last two arrays are scratch."""
    for row in range(len(margins)):
        _find_closest_rival(margins, is_kept, row, least_loss, closest_rival)
    for _ in range(drop_count):
        dropped = -1
        for row in range(len(margins)):
            may_be_dropped = is_kept[row] and not is_protected[row]
            if may_be_dropped and (dropped < 0 or least_loss[row] < least_loss[dropped]):
                dropped = row
        is_kept[dropped] = False
        for row in range(len(margins)):
            if is_kept[row] and closest_rival[row] == dropped:
                _find_closest_rival(margins, is_kept, row, least_loss, closest_rival)


@inline
def _find_closest_rival(
    margins: np.ndarray,
    is_kept: np.ndarray,
    row: int,
    least_loss: np.ndarray,
    closest_rival: np.ndarray,
) -> None:
    least_loss[row] = np.inf
    for rival in range(len(margins)):
        if rival != row and is_kept[rival]:
            loss = loss_against(margins[row], margins[rival])
            if loss < least_loss[row]:
                least_loss[row] = loss
                closest_rival[row] = rival
