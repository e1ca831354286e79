"""The quality of fronts. A front is a sequence of (vehicles, distance), such as `Result.points`."""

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
PAPER_REFERENCE = 1.5, 1.5
MISSED = 10.0  # the gap, in percent, of a fleet size that was not reached; also the cap


def hypervolume(front: ArrayLike, reference: tuple[float, float]) -> float:
    """The area that the front dominates, up to the reference point. Larger is better.

    >>> hypervolume([(1, 60), (2, 40)], reference=(3, 100))
    100.0
    """
    points = _points(front)
    return float(moocore.hypervolume(points, ref=reference)) if len(points) else 0.0


def normalised_hypervolumes(fronts: Sequence[ArrayLike]) -> list[float]:
    """Hypervolumes as in the M-MOEA/D paper, for all the fronts compared on one instance.

    Each objective is divided by its largest value in any of them; the reference is (1.5, 1.5).

    >>> normalised_hypervolumes([[(2, 40)], [(4, 80)]])
    [1.0, 0.25]
    """
    arrays = [_points(front) for front in fronts]
    largest = np.concatenate([*arrays, [[0, 0]]]).max(axis=0)
    return [
        hypervolume(each / np.where(largest > 0, largest, 1), PAPER_REFERENCE) for each in arrays
    ]


def hypervolumes_by_instance(runs: Sequence[tuple[str, ArrayLike]]) -> np.ndarray:
    """Of each (instance, front), normalised over the fronts of that instance."""
    volumes = np.zeros(len(runs))
    for instance in {name for name, _ in runs}:
        rows = [row for row, (name, _) in enumerate(runs) if name == instance]
        volumes[rows] = normalised_hypervolumes([runs[row][1] for row in rows])
    return volumes


def set_coverage(front: ArrayLike, other: ArrayLike) -> float:
    """The share of the other's points that some point of this front dominates or equals.

    >>> set_coverage([(1, 60)], [(1, 70), (2, 40)])
    0.5
    """
    covered = [(_points(front) <= point).all(axis=1).any() for point in _points(other)]
    return float(np.mean(covered)) if covered else 1.0


def spacing(front: ArrayLike) -> float:
    """Deb's spacing: the standard deviation of the city-block distances to the nearest other point.

    >>> spacing([(1, 60), (2, 50), (3, 40)])
    0.0
    """
    points = _points(front)
    gaps = np.abs(points[:, None] - points).sum(axis=2)
    np.fill_diagonal(gaps, np.inf)
    return float(gaps.min(axis=1).std()) if len(points) > 1 else 0.0


def igd_plus(front: ArrayLike, reference: ArrayLike) -> float:
    """The mean distance by which the front falls short of each reference point. Smaller is better.

    >>> igd_plus([(1, 63)], reference=[(1, 60)])
    3.0
    """
    points, targets = _points(front), _reference(reference)
    return float(moocore.igd_plus(points, ref=targets)) if len(points) else float("inf")


def scatter_coverage(
    points: ArrayLike, low: tuple[float, float], high: tuple[float, float], cells: int = 10
) -> float:
    """HMOEA's measure: the percentage of a cells-by-cells grid over a region that holds a point.

    >>> scatter_coverage([(1, 60), (1, 61), (3, 40)], low=(0, 0), high=(4, 100), cells=2)
    50.0
    """
    if not np.less_equal(low, high).all():
        raise InputError(f"the region's corner low={low} lies above high={high}; swap them")
    region = list(zip(low, high, strict=True))
    counts, _ = np.histogramdd(_points(points), whole_number("cells", cells, 1, 10_000), region)
    return float(100 * (counts > 0).mean())


def front_gap(front: ArrayLike, reference: ArrayLike) -> float:
    """In percent, how far the shortest plan within each reference fleet lies above its distance.

    Each gap is capped at 10, which is also what a fleet that was not reached counts.

    >>> round(front_gap([(2, 41)], reference=[(1, 60), (2, 40)]), 2)
    6.25
    """
    gaps = []
    for vehicles, best in _reference(reference):
        found = shortest_within(front, vehicles)
        gaps.append(
            0 if found == best else min(100 * (found / best - 1), MISSED) if best else MISSED
        )
    return float(np.mean(gaps))


def shortest_within(front: ArrayLike, vehicles: float) -> float:
    points = _points(front)
    return float(points[points[:, 0] <= vehicles, 1].min(initial=np.inf))


def _points(front: ArrayLike) -> np.ndarray:
    try:
        points = np.asarray(front, float)
        if points.size and (
            points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all()
        ):
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            "a front is a list of finite (vehicles, distance) pairs, such as result.points"
        ) from None
    return points.reshape(-1, 2)


def _reference(front: ArrayLike) -> np.ndarray:
    if not len(points := _points(front)):
        raise InputError("the reference front is empty; give at least one point")
    return points
