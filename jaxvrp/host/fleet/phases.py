"""Turning each vehicle type's breaks into phases, for `rules.windows`.

A phase is a part of the day before, between or after breaks, so k breaks make k + 1 phases. Each
type gets two sets of phases: one for its required breaks only, and one for all its breaks.
"""

import math
from collections.abc import Sequence

import numpy as np

from jaxvrp.host.fleet.network import Phase
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.spans import first_opening, last_closing

PhaseFields = tuple[float, float, float]  # a `Phase` as (opens, closes, next_break_length)


def phases_of(evaluator: RouteEvaluator, types: np.ndarray) -> np.ndarray:
    """Return the phases of all vehicle types, and fill in each type's fields about breaks.

    `types` has a `VehicleType` record for each type. All times count from `evaluator.opening`.
    """
    phases: list[PhaseFields] = []
    for index, (record, vehicle) in enumerate(zip(types, evaluator.model.fleet, strict=True)):
        required = [rest for rest in vehicle.breaks if not rest.optional]
        optional = [rest for rest in vehicle.breaks if rest.optional]
        record["first_phase_required_breaks"] = len(phases)
        record["phase_count_required_breaks"] = len(required) + 1
        phases += _phases_between(required, evaluator.opening)
        record["first_phase_all_breaks"] = len(phases)
        record["phase_count_all_breaks"] = len(vehicle.breaks) + 1
        phases += _phases_between(vehicle.breaks, evaluator.opening)

        # A shift may skip an optional break if it begins after the break's first window opens, or
        # ends before its last one closes. In a re-plan, a shift that has begun cannot begin later.
        earliest = min((first_opening(rest.windows) for rest in optional), default=math.inf)
        latest = max((last_closing(rest.windows) for rest in optional), default=-math.inf)
        min_begin_to_skip = math.inf if evaluator.model.has_begun(index) else earliest
        record["min_begin_to_skip"] = min_begin_to_skip - evaluator.opening
        record["max_end_to_skip"] = latest - evaluator.opening + TOLERANCE
        record["has_irregular_breaks"] = _are_irregular(vehicle.breaks)
    return np.array(phases, Phase.dtype)


def _start_windows(breaks: Sequence[Break]) -> tuple[list[float], list[float]]:
    """Return the earliest and the latest start of each break, if they are all taken in order."""
    earliest = [first_opening(rest.windows) for rest in breaks]
    latest = [last_closing(rest.windows) for rest in breaks]
    for index in range(1, len(breaks)):
        earliest[index] = max(earliest[index], earliest[index - 1] + breaks[index - 1].length)
    for index in reversed(range(len(breaks) - 1)):
        latest[index] = min(latest[index], latest[index + 1] - breaks[index].length)
    return earliest, latest


def _phases_between(breaks: Sequence[Break], opening: float) -> list[PhaseFields]:
    """Return the fields of a `Phase` for each part of the day before, between and after breaks."""
    earliest, latest = _start_windows(breaks)
    lengths = [rest.length for rest in breaks]
    # A phase opens when the break before it can be over, and closes when the next one must start.
    opens = [start + length - opening for start, length in zip(earliest, lengths, strict=True)]
    closes = [start - opening + TOLERANCE for start in latest]
    return list(zip([-math.inf, *opens], [*closes, math.inf], [*lengths, 0.0], strict=True))


def _are_irregular(breaks: Sequence[Break]) -> bool:
    """Return whether these breaks are more than phases can express.

    That is so if they cannot all be taken, or if one has several windows or a limit on the load.
    """
    earliest, latest = _start_windows(breaks)
    cannot_all_fit = any(first > last for first, last in zip(earliest, latest, strict=True))
    return cannot_all_fit or any(
        len(rest.windows) > 1 or rest.max_load is not None for rest in breaks
    )
