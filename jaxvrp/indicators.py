"""Measures of the quality of a Pareto front.

A front is a sequence of (vehicles, distance) pairs, such as `Result.points`. Both objectives are
minimised.
"""

from collections.abc import Sequence

import moocore
import numpy as np
from numpy.typing import ArrayLike

from jaxvrp.errors import InputError, whole_number

__all__ = [
    "front_gap",
    "hypervolume",
    "igd_plus",
    "normalised_hypervolumes",
    "scatter_coverage",
    "set_coverage",
    "spacing",
]

PAPER_REFERENCE = 1.5, 1.5  # the M-MOEA/D paper's reference point for normalised hypervolumes
MAX_GAP = 10.0  # in percent; also the gap of a fleet size that a front does not reach
MAX_GRID_CELLS = 10_000  # along each side of the grid of `scatter_coverage`


def hypervolume(front: ArrayLike, reference: tuple[float, float]) -> float:
    """Return the area that a front dominates, up to a reference point. Larger is better.

    >>> hypervolume([(1, 60), (2, 40)], reference=(3, 100))
    100.0
    """
    points = _as_points(front)
    if not len(points):
        return 0.0
    return float(moocore.hypervolume(points, ref=reference))


def normalised_hypervolumes(fronts: Sequence[ArrayLike]) -> list[float]:
    """Return the hypervolume of each of several fronts for one instance, on a common scale.

    As in the M-MOEA/D paper, each objective is divided by its largest value in any of the fronts,
    and the reference point is (1.5, 1.5).

    >>> normalised_hypervolumes([[(2, 40)], [(4, 80)]])
    [1.0, 0.25]
    """
    arrays = [_as_points(front) for front in fronts]
    largest = np.concatenate([*arrays, [[0, 0]]]).max(axis=0)  # the origin, in case all are empty
    scale = np.where(largest > 0, largest, 1)
    return [hypervolume(points / scale, PAPER_REFERENCE) for points in arrays]


def hypervolumes_by_instance(runs: Sequence[tuple[str, ArrayLike]]) -> np.ndarray:
    """Return the hypervolume of each (instance, front), normalised over that instance's fronts."""
    volumes = np.zeros(len(runs))
    for instance in {name for name, _ in runs}:
        indices = [index for index, (name, _) in enumerate(runs) if name == instance]
        fronts = [front for name, front in runs if name == instance]
        volumes[indices] = normalised_hypervolumes(fronts)
    return volumes


def set_coverage(front: ArrayLike, other: ArrayLike) -> float:
    """Return the share of the points of `other` that some point of `front` dominates or equals.

    It is 1 if `other` is empty.

    >>> set_coverage([(1, 60)], [(1, 70), (2, 40)])
    0.5
    """
    targets = _as_points(other)
    if not len(targets):
        return 1.0
    points = _as_points(front)
    is_covered = [(points <= target).all(axis=1).any() for target in targets]
    return float(np.mean(is_covered))


def spacing(front: ArrayLike) -> float:
    """Return Deb's spacing, which is 0 if the points are evenly spread.

    It is the standard deviation of the Manhattan distances from each point to its nearest one.

    >>> spacing([(1, 60), (2, 50), (3, 40)])
    0.0
    """
    points = _as_points(front)
    if len(points) < 2:
        return 0.0
    distances = np.abs(points[:, None] - points).sum(axis=2)
    np.fill_diagonal(distances, np.inf)
    return float(distances.min(axis=1).std())


def igd_plus(front: ArrayLike, reference: ArrayLike) -> float:
    """Return IGD+, the mean distance by which a front falls short of a reference front's points.

    Smaller is better. It is inf for an empty front.

    >>> igd_plus([(1, 63)], reference=[(1, 60)])
    3.0
    """
    points = _as_points(front)
    targets = _as_reference(reference)
    if not len(points):
        return float("inf")
    return float(moocore.igd_plus(points, ref=targets))


def scatter_coverage(
    points: ArrayLike, low: tuple[float, float], high: tuple[float, float], cells: int = 10
) -> float:
    """Return the percentage of the cells of a grid that hold a point, as in the HMOEA paper.

    The grid has `cells` rows and as many columns, and spans from the corner `low` to `high`.

    >>> scatter_coverage([(1, 60), (1, 61), (3, 40)], low=(0, 0), high=(4, 100), cells=2)
    50.0
    """
    if not np.less_equal(low, high).all():
        raise InputError(f"the region's corner low={low} lies above high={high}; swap them")
    axis_ranges = list(zip(low, high, strict=True))
    points_per_cell, _ = np.histogramdd(
        _as_points(points), bins=whole_number("cells", cells, 1, MAX_GRID_CELLS), range=axis_ranges
    )
    return float(100 * (points_per_cell > 0).mean())


def front_gap(front: ArrayLike, reference: ArrayLike) -> float:
    """Return the mean percentage by which a front's distances exceed those of a reference front.

    Each reference point is compared with the shortest plan that has no more vehicles. Each gap is
    capped at 10%, which is also the gap of a fleet size that the front does not reach.

    >>> round(front_gap([(2, 41)], reference=[(1, 60), (2, 40)]), 2)
    6.25
    """
    gaps = [
        _capped_gap(shortest_within(front, vehicles), distance)
        for vehicles, distance in _as_reference(reference)
    ]
    return float(np.mean(gaps))


def shortest_within(front: ArrayLike, vehicles: float) -> float:
    """Return the least distance on a front with at most so many vehicles, or inf without one."""
    fleet_sizes, distances = _as_points(front).T
    return float(distances[fleet_sizes <= vehicles].min(initial=np.inf))


def _capped_gap(distance: float, reference: float) -> float:
    if distance == reference:
        return 0.0
    if reference == 0:
        return MAX_GAP
    return min(100 * (distance / reference - 1), MAX_GAP)


def _as_points(front: ArrayLike) -> np.ndarray:
    """Return a front as an array of shape [points, 2], or raise an `InputError`."""
    message = "a front is a list of finite (vehicles, distance) pairs, such as result.points"
    try:
        points = np.asarray(front, float)
    except (TypeError, ValueError):
        raise InputError(message) from None
    are_finite_pairs = points.ndim == 2 and points.shape[1] == 2 and np.isfinite(points).all()
    if points.size and not are_finite_pairs:
        raise InputError(message)
    return points.reshape(-1, 2)


def _as_reference(front: ArrayLike) -> np.ndarray:
    points = _as_points(front)
    if not len(points):
        raise InputError("the reference front is empty; give at least one point")
    return points
