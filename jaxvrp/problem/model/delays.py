"""What a user assumes of delays."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, number_between, quoted
from jaxvrp.problem.model.arrays import LARGEST, numbers

SPREADS = {"drive": 0.2, "service": 0.0, "day": 0.1}
WIDEST = 2.0  # at which one factor in six is already below a fiftieth
FEW = 4  # drives between two waits
ONE_IN_TEN = 1.2816  # standard deviations


@dataclass(frozen=True, eq=False)
class Delays:
    """Each spread is the standard deviation of the logarithm of a factor whose mean is 1.

    Args:
        drive: Of each drive by itself; 0.2 by default.
        service: Of each stay at a stop; 0 by default.
        day: Of all one day's drives together; 0.1 by default.
        durations: Recorded travel times, [days, stops, stops], in place of `drive` and `day`.

    >>> print(Delays(drive=0.2, day=0))
    one drive in ten takes at least 27% longer than planned (drive=0.2)
    """

    drive: Any = None
    service: Any = None
    day: Any = None
    durations: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        is_recorded = self.durations is not None
        if is_recorded and (self.drive or self.day):
            raise InputError("recorded durations take the place of drive and day; drop those")
        for name, usual in SPREADS.items():
            given = getattr(self, name)
            spread = usual * (not is_recorded) if given is None else given
            vars(self)[name] = number_between(f"the spread {name}", spread, 0, WIDEST)
        if is_recorded:
            vars(self)["durations"] = _recorded(self.durations)

    def require_rows(self, rows: int) -> None:
        if self.durations is not None and self.durations.shape[1] != rows:
            raise InputError(
                f"the recorded durations have shape {list(self.durations.shape)}, but there are "
                f"{rows} stops with the depots; give [days, {rows}, {rows}], in the stops' order"
            )

    def drift(self, planned: Callable[[Any], np.ndarray]) -> float:
        """The standard deviation of a few drives in a row, as a share of their planned time."""
        if self.durations is None:
            return math.hypot(self.day, self.drive / math.sqrt(FEW))
        usual = planned(0)
        is_known = (usual > 0) & (usual < math.inf)
        excess = self.durations[:, 0, is_known] / usual[is_known] - 1
        return math.sqrt(float(np.square(excess.clip(0, WIDEST)).mean())) if excess.size else 0.0

    def digest(self) -> str:
        recorded = b"" if self.durations is None else self.durations.data
        return f"{self.drive} {self.service} {self.day} {hashlib.sha256(recorded).hexdigest()}"

    def __str__(self) -> str:
        """In a planner's words."""
        wordings = {
            "drive": "one drive in ten takes at least {:.0%} longer than planned",
            "service": "one stay in ten takes at least {:.0%} longer",
            "day": "on one day in ten all drives take at least {:.0%} longer",
        }
        parts = [
            f"{words.format(math.exp(ONE_IN_TEN * spread - spread**2 / 2) - 1)} ({name}={spread:g})"
            for name, words in wordings.items()
            if (spread := getattr(self, name))
        ]
        if self.durations is not None:
            parts.insert(0, f"drives take as long as on {len(self.durations):,} recorded days")
        return "; ".join(parts) or "nothing is delayed"


def checked_delays(delays: Any) -> Delays:
    if not isinstance(delays, Delays):
        raise InputError(
            f"delays must be a jaxvrp.Delays, as Delays(drive=0.2), not {quoted(delays)}"
        )
    return delays


def _recorded(stated: Any) -> np.ndarray:
    matrices = numbers("the recorded durations", stated)
    if matrices.ndim != 3 or matrices.shape[1] != matrices.shape[2] or not matrices.size:
        raise InputError(
            f"the recorded durations have shape {list(matrices.shape)}; give [days, stops, stops], "
            "a matrix for each day"
        )
    for day, origin, target in np.argwhere(~(matrices >= 0))[:1].tolist():
        raise InputError(
            f"the recorded duration of day {day} from row {origin} to row {target} is "
            f"{matrices[day, origin, target]:g}; give 0 or more"
        )
    return np.ascontiguousarray(np.minimum(matrices, LARGEST), np.float32)
