"""Measures of the quality of a Pareto front.

A front is a sequence of points, such as `Result.points`. Each point has one value for each of two
or more objectives, which are all minimised. `front_gap` is only for (vehicles, distance) pairs.
"""

from collections.abc import Sequence
from typing import Literal, get_args

import moocore
import numpy as np
from numpy.typing import ArrayLike

from jaxvrp.errors import InputError, quoted, unknown_name_error, whole_number

__all__ = [
    "front_gap",
    "hypervolume",
    "igd_plus",
    "normalised_hypervolumes",
    "scatter_coverage",
    "set_coverage",
    "spacing",
]

HypervolumeScale = Literal["largest", "range"]

# The reference point of normalised hypervolumes has the same value in every objective.
PAPER_REFERENCE = 1.5  # for the scale "largest", as in the M-MOEA/D paper
RANGE_REFERENCE = 1.1  # for the scale "range"
# An objective is constant if its range is at most this share of its size. Sums of the same numbers
# in another order differ that little, and scaling would make such noise decide a comparison.
CONSTANT_TOLERANCE = 1e-12
MAX_HYPERVOLUME_OBJECTIVES = 31  # the limit of moocore
MAX_GAP = 10.0  # in percent; also the gap of a fleet size that a front does not reach
MAX_GRID_CELLS = 10_000  # along each side of the grid of `scatter_coverage`


def hypervolume(front: ArrayLike, reference: ArrayLike) -> float:
    """Return the volume that a front dominates, up to a reference point. Larger is better.

    With two objectives, the volume is an area.

    >>> hypervolume([(1, 60), (2, 40)], reference=(3, 100))
    100.0
    >>> hypervolume([(1, 60, 8)], reference=(3, 100, 10))
    160.0
    """
    points = _as_points(front)
    if not len(points):
        return 0.0
    if points.shape[1] > MAX_HYPERVOLUME_OBJECTIVES:
        raise InputError(
            f"a hypervolume takes at most {MAX_HYPERVOLUME_OBJECTIVES} objectives, not "
            f"{points.shape[1]}; give one row for each point, or use igd_plus"
        )
    reference_point = _as_corner("reference", reference)
    if len(reference_point) > 1:  # a single number holds for every objective
        _require_same_objectives(
            {"the front": points.shape[1], "the reference point": len(reference_point)}
        )
    reference_point = np.full(points.shape[1], reference_point)
    return float(moocore.hypervolume(points, ref=reference_point))


def normalised_hypervolumes(
    fronts: Sequence[ArrayLike], *, scale: HypervolumeScale = "largest"
) -> list[float]:
    """Return the hypervolume of each of several fronts for one instance, on a common scale.

    Args:
        fronts: The fronts, which all have the same objectives. An empty front has the volume 0.
        scale: "largest" follows the M-MOEA/D paper: each objective is divided by its largest value
            in any front, and the reference point is 1.5 in every objective. It needs values that
            are not negative. "range" maps each objective's best value in any front to 0 and its
            worst to 1, and takes the reference point 1.1. The volume is then divided by that of
            the whole box, so it is at most 1, and a constant objective does not change it.

    >>> normalised_hypervolumes([[(2, 40)], [(4, 80)]])
    [1.0, 0.25]
    >>> volumes = normalised_hypervolumes([[(2, 40)], [(4, 80)]], scale="range")
    >>> [round(volume, 4) for volume in volumes]
    [1.0, 0.0083]
    """
    _require_known_scale(scale)
    arrays = [_as_points(front) for front in fronts]
    filled = {f"fronts[{index}]": points for index, points in enumerate(arrays) if len(points)}
    if not filled:
        return [0.0] * len(arrays)
    _require_same_objectives({name: points.shape[1] for name, points in filled.items()})
    all_points = np.concatenate(list(filled.values()))
    objective_count = all_points.shape[1]
    arrays = [points.reshape(-1, objective_count) for points in arrays]  # widens the empty ones

    if scale == "largest":
        largest = _largest_values(all_points)
        return [hypervolume(points / largest, PAPER_REFERENCE) for points in arrays]
    best = all_points.min(axis=0)
    ranges = objective_ranges(all_points)
    volumes = [hypervolume((points - best) / ranges, RANGE_REFERENCE) for points in arrays]
    box_volume = RANGE_REFERENCE**objective_count
    return [min(volume / box_volume, 1.0) for volume in volumes]  # rounding may exceed 1


def hypervolumes_by_instance(
    runs: Sequence[tuple[str, ArrayLike]], *, scale: HypervolumeScale = "largest"
) -> np.ndarray:
    """Return the hypervolume of each (instance, front), normalised over that instance's fronts.

    `scale` is as for `normalised_hypervolumes`.
    """
    _require_known_scale(scale)
    volumes = np.zeros(len(runs))
    for instance in dict.fromkeys(name for name, _ in runs):
        indices = [index for index, (name, _) in enumerate(runs) if name == instance]
        fronts = [front for name, front in runs if name == instance]
        try:
            volumes[indices] = normalised_hypervolumes(fronts, scale=scale)
        except InputError as error:
            raise InputError(f"instance {quoted(instance)}: {error}") from None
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
    if not len(points):
        return 0.0
    _require_same_objectives({"the front": points.shape[1], "the other front": targets.shape[1]})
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
    _require_same_objectives(
        {"the front": points.shape[1], "the reference front": targets.shape[1]}
    )
    return float(moocore.igd_plus(points, ref=targets))


def scatter_coverage(points: ArrayLike, low: ArrayLike, high: ArrayLike, cells: int = 10) -> float:
    """Return the percentage of the cells of a grid that hold a point, as in the HMOEA paper.

    The grid has `cells` cells along each objective, and spans from the corner `low` to `high`.
    Points outside it are not counted.

    >>> scatter_coverage([(1, 60), (1, 61), (3, 40)], low=(0, 0), high=(4, 100), cells=2)
    50.0
    """
    values = _as_points(points)
    low_corner = _as_corner("low", low)
    high_corner = _as_corner("high", high)
    _require_same_objectives({"the corner low": len(low_corner), "high": len(high_corner)})
    if not np.isfinite([low_corner, high_corner]).all():
        raise InputError(f"the region's corners must be finite, not low={low!r} and high={high!r}")
    if (low_corner > high_corner).any():
        raise InputError(f"the region's corner low={low!r} lies above high={high!r}; swap them")
    cells = whole_number("cells", cells, 1, MAX_GRID_CELLS)
    if not len(values):
        return 0.0
    _require_same_objectives({"each point": values.shape[1], "the corner low": len(low_corner)})

    # Only the occupied cells are listed, since the whole grid grows exponentially with its axes.
    axes = zip(values.T, low_corner, high_corner, strict=True)
    indices = np.column_stack([_cell_indices(*axis, cells) for axis in axes])
    is_inside = ((indices >= 0) & (indices < cells)).all(axis=1)
    occupied_count = len(np.unique(indices[is_inside], axis=0))
    return 100 * (occupied_count / cells ** values.shape[1])


def front_gap(front: ArrayLike, reference: ArrayLike) -> float:
    """Return the mean percentage by which a front's distances exceed those of a reference front.

    Each reference point is compared with the shortest plan that has no more vehicles. Each gap is
    capped at 10%, which is also the gap of a fleet size that the front does not reach. Both fronts
    must be (vehicles, distance) pairs. For other objectives, use `igd_plus`.

    >>> round(front_gap([(2, 41)], reference=[(1, 60), (2, 40)]), 2)
    6.25
    """
    gaps = [
        _capped_gap(shortest_within(front, vehicles), distance)
        for vehicles, distance in _as_pairs(_as_reference(reference))
    ]
    return float(np.mean(gaps))


def shortest_within(front: ArrayLike, vehicles: float) -> float:
    """Return the least distance on a front with at most so many vehicles, or inf without one."""
    fleet_sizes, distances = _as_pairs(front).T
    return float(distances[fleet_sizes <= vehicles].min(initial=np.inf))


def _capped_gap(distance: float, reference: float) -> float:
    if distance == reference:
        return 0.0
    if reference == 0:
        return MAX_GAP
    return min(100 * (distance / reference - 1), MAX_GAP)


def _require_known_scale(scale: HypervolumeScale) -> None:
    if scale not in get_args(HypervolumeScale):
        raise unknown_name_error("scale", scale, get_args(HypervolumeScale))


def _largest_values(points: np.ndarray) -> np.ndarray:
    """Return each objective's largest value, or 1 where all its values are 0."""
    if points.min() < 0:
        column = points.min(axis=0).argmin()
        raise InputError(
            f"objective {column + 1} of {points.shape[1]} has the negative value {points.min():g}, "
            'so dividing by its largest value would mislead; use scale="range"'
        )
    largest = points.max(axis=0)
    return np.where(largest > 0, largest, 1)


def objective_ranges(points: np.ndarray) -> np.ndarray:
    """Return each objective's range, or inf for a constant one, which division then maps to 0."""
    ranges = np.ptp(points, axis=0)
    is_constant = ranges <= CONSTANT_TOLERANCE * np.abs(points).max(axis=0)
    return np.where(is_constant, np.inf, ranges)


def _cell_indices(values: np.ndarray, low: float, high: float, cells: int) -> np.ndarray:
    """Return each value's cell on one axis of a grid. Values outside it get -1 or `cells`."""
    if low == high:  # as in NumPy's histograms, an axis without length gets the length 1
        low -= 0.5
        high += 0.5
    edges = np.linspace(low, high, cells + 1)
    indices = np.searchsorted(edges, values, side="right") - 1
    return np.where(values == high, cells - 1, indices)  # the last cell includes its upper edge


def _require_same_objectives(count_by_name: dict[str, int]) -> None:
    """Raise an `InputError` unless the named fronts or points have equally many objectives."""
    (first_name, first_count), *others = count_by_name.items()
    for name, count in others:
        if count != first_count:
            raise InputError(
                f"{first_name} has {first_count} objectives, but {name} has {count}; give both the "
                "same objectives, in the same order"
            )


def _as_points(front: ArrayLike) -> np.ndarray:
    """Return a front as an array of shape [points, objectives], or raise an `InputError`.

    An empty front has the shape [0, 2], and may be compared with any other.
    """
    message = (
        "a front is a list of points with the same two or more finite values each, such as the "
        "(vehicles, distance) pairs of result.points"
    )
    try:
        points = np.asarray(front, float)
    except (TypeError, ValueError):
        raise InputError(message) from None
    if not points.size:
        return np.empty((0, 2))
    if points.ndim != 2 or points.shape[1] < 2 or not np.isfinite(points).all():
        raise InputError(message)
    return points


def _as_pairs(front: ArrayLike) -> np.ndarray:
    """Return a front of (vehicles, distance) pairs, and refuse one with more objectives."""
    points = _as_points(front)
    if points.shape[1] > 2:
        raise InputError(
            f"this measure needs (vehicles, distance) pairs, not {points.shape[1]} objectives; "
            "pass only those two columns, or use igd_plus or hypervolume"
        )
    return points


def _as_corner(name: str, corner: ArrayLike) -> np.ndarray:
    """Return a reference point or a grid's corner as an array, or raise an `InputError`."""
    message = f"{name} must be a point with a number for each objective, not {quoted(corner)}"
    try:
        values = np.array(corner, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(message) from None
    if values.ndim != 1 or not values.size or np.isnan(values).any():
        raise InputError(message)
    return values


def _as_reference(front: ArrayLike) -> np.ndarray:
    points = _as_points(front)
    if not len(points):
        raise InputError("the reference front is empty; give at least one point")
    return points
