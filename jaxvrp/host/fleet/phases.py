"""Turning each vehicle type's breaks into the phases of `rules.windows`."""

import math
from collections.abc import Sequence

import numpy as np

from jaxvrp.host.fleet.network import Phase
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.breaks import Break


def phases_of(evaluator: RouteEvaluator, types: np.ndarray) -> np.ndarray:
    """Return the phases of all vehicle types, and fill in each type's fields about breaks."""
    phases: list[tuple[float, float, float]] = []
    for index, (record, vehicle) in enumerate(zip(types, evaluator.model.fleet, strict=True)):
        required = [rest for rest in vehicle.breaks if not rest.optional]
        optional = [rest for rest in vehicle.breaks if rest.optional]
        record["first_phase"] = len(phases)
        record["phase_count"] = len(required) + 1
        phases += _phases_between(required, evaluator.opening)
        record["first_full_phase"] = len(phases)
        record["full_phase_count"] = len(vehicle.breaks) + 1
        phases += _phases_between(vehicle.breaks, evaluator.opening)

        first_opening = min((rest.windows[0][0] for rest in optional), default=math.inf)
        last_closing = max((rest.windows[-1][1] for rest in optional), default=-math.inf)
        skips_from = math.inf if evaluator.model.has_begun(index) else first_opening
        record["skips_from"] = skips_from - evaluator.opening
        record["skips_until"] = last_closing - evaluator.opening + TOLERANCE
        record["has_irregular_breaks"] = _are_irregular(vehicle.breaks)
    return np.array(phases, Phase.dtype)


def _start_windows(breaks: Sequence[Break]) -> tuple[list[float], list[float]]:
    """Return the earliest and the latest start of each break, if they are all taken in order."""
    earliest = [rest.windows[0][0] for rest in breaks]
    latest = [rest.windows[-1][1] for rest in breaks]
    for index in range(1, len(breaks)):
        earliest[index] = max(earliest[index], earliest[index - 1] + breaks[index - 1].length)
    for index in reversed(range(len(breaks) - 1)):
        latest[index] = min(latest[index], latest[index + 1] - breaks[index].length)
    return earliest, latest


def _phases_between(breaks: Sequence[Break], opening: float) -> list[tuple[float, float, float]]:
    """Return the fields of a `Phase` for each part of the day before, between and after breaks."""
    earliest, latest = _start_windows(breaks)
    lengths = [rest.length for rest in breaks]
    opens = [start + length - opening for start, length in zip(earliest, lengths, strict=True)]
    closes = [start - opening + TOLERANCE for start in latest]
    return list(zip([-math.inf, *opens], [*closes, math.inf], [*lengths, 0.0], strict=True))


def _are_irregular(breaks: Sequence[Break]) -> bool:
    """Return whether phases alone cannot tell whether a route can take all these breaks."""
    earliest, latest = _start_windows(breaks)
    clash = any(first > last for first, last in zip(earliest, latest, strict=True))
    return clash or any(len(rest.windows) > 1 or rest.max_load is not None for rest in breaks)
