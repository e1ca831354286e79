"""The random delays under which plans are simulated.

A spread is the standard deviation of the logarithm of a random factor on a planned time. A row is a
location's index in the instance, with the depots first.
"""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, number_between, quoted
from jaxvrp.problem.model.arrays import LARGEST, float_array

SPREADS = {"drive": 0.2, "service": 0.0, "day": 0.1}  # the default of each spread
MAX_SPREAD = 2.0  # at this spread, one factor in six is already below a fiftieth
# Delays add up until a wait for a window absorbs them, typically after this many drives.
DRIVES_BETWEEN_WAITS = 4
NORMAL_90TH_PERCENTILE = 1.2816  # in standard deviations
SPREAD_IN_WORDS = {
    "drive": "one drive in ten takes at least {:.0%} longer than planned",
    "service": "one stay in ten takes at least {:.0%} longer",
    "day": "on one day in ten all drives take at least {:.0%} longer",
}


@dataclass(frozen=True, eq=False)
class Delays:
    """A model of how real travel and service times differ from the planned ones.

    On each simulated day, planned times are multiplied by random log-normal factors whose mean is
    1. A spread is the standard deviation of a factor's logarithm, from 0 (no variation) to 2. Print
    the object to see what its spreads mean in practice.

    Args:
        drive: The spread of the factor that each drive gets independently. The default is 0.2.
        service: The spread of the factor that each service time gets. The default is 0.
        day: The spread of a factor that all drives of one day share, as with bad weather. The
            default is 0.1.
        durations: Recorded travel times with the shape [days, stops, stops]. They are used instead
            of `drive` and `day`.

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
        for name, default in SPREADS.items():
            spread = getattr(self, name)
            if spread is None:
                spread = 0.0 if is_recorded else default
            vars(self)[name] = number_between(f"the spread {name}", spread, 0, MAX_SPREAD)
        if is_recorded:
            vars(self)["durations"] = _checked_durations(self.durations)

    def require_rows(self, rows: int) -> None:
        """Raise `InputError` if the recorded durations are not for this number of locations."""
        if self.durations is not None and self.durations.shape[1] != rows:
            raise InputError(
                f"the recorded durations have shape {list(self.durations.shape)}, but there are "
                f"{rows} stops with the depots; give [days, {rows}, {rows}], in the stops' order"
            )

    def drift(self, planned: Callable[[Any], np.ndarray]) -> float:
        """Return the standard deviation of the total time of a few drives, over its planned value.

        For recorded durations it is estimated from the delays of the drives from the first depot.

        Args:
            planned: A function from a row to the planned travel times from that stop, such as
                `Instance.durations`.
        """
        if self.durations is None:
            # The drives' own factors partly cancel out, while the day's factor is common to all.
            return math.hypot(self.day, self.drive / math.sqrt(DRIVES_BETWEEN_WAITS))
        from_depot = planned(0)
        is_comparable = (from_depot > 0) & (from_depot < math.inf)
        relative_delays = self.durations[:, 0, is_comparable] / from_depot[is_comparable] - 1
        if not relative_delays.size:
            return 0.0
        # Early arrivals count as no delay, and the cap keeps outliers from dominating.
        mean_square = np.square(relative_delays.clip(0, MAX_SPREAD)).mean()
        return math.sqrt(float(mean_square))

    def digest(self) -> str:
        """Return a string that identifies these delays in an instance's fingerprint."""
        recorded = b"" if self.durations is None else self.durations.data
        return f"{self.drive} {self.service} {self.day} {hashlib.sha256(recorded).hexdigest()}"

    def __str__(self) -> str:
        """Describe the delays in words that a planner can compare with experience."""
        parts = []
        if self.durations is not None:
            parts.append(f"drives take as long as on {len(self.durations):,} recorded days")
        for name, wording in SPREAD_IN_WORDS.items():
            spread = getattr(self, name)
            if spread:
                # The second term makes the mean of the log-normal factor 1.
                factor = math.exp(NORMAL_90TH_PERCENTILE * spread - spread**2 / 2)
                parts.append(f"{wording.format(factor - 1)} ({name}={spread:g})")
        return "; ".join(parts) or "nothing is delayed"


def checked_delays(delays: Any) -> Delays:
    """Return the argument if it is a `Delays`, or raise `InputError`."""
    if not isinstance(delays, Delays):
        raise InputError(
            f"delays must be a jaxvrp.Delays, as Delays(drive=0.2), not {quoted(delays)}"
        )
    return delays


def _checked_durations(durations: Any) -> np.ndarray:
    """Return recorded travel times as a finite float32 array of shape [days, stops, stops]."""
    matrices = float_array("the recorded durations", durations)
    if matrices.ndim != 3 or matrices.shape[1] != matrices.shape[2] or not matrices.size:
        raise InputError(
            f"the recorded durations have shape {list(matrices.shape)}; give [days, stops, stops], "
            "a matrix for each day"
        )
    is_invalid = ~(matrices >= 0)  # negative or NaN
    if is_invalid.any():
        day, origin, target = np.argwhere(is_invalid)[0].tolist()
        raise InputError(
            f"the recorded duration of day {day} from row {origin} to row {target} is "
            f"{matrices[day, origin, target]:g}; give 0 or more"
        )
    return np.ascontiguousarray(np.minimum(matrices, LARGEST), np.float32)
