"""How an instance's times are shown to people."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Literal

EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Clock:
    """The meaning of an instance's times, which the solver itself treats as bare numbers.

    Attributes:
        kind: "number" for bare numbers, "time" for times of day that count from midnight, or
            "timestamp" for dates and times that count from 1970.
        unit: The number of seconds in one unit of time.
        utc_offset: The timestamps' offset from UTC in seconds, or None if they name no time zone.

    >>> Clock("time").show(8 * 60 + 30.5)
    '08:30:30'
    >>> Clock("timestamp", unit=1, utc_offset=7200).show(1721638800)
    '2024-07-22T11:00:00+02:00'
    """

    kind: Literal["number", "time", "timestamp"] = "number"
    unit: float = 60.0
    utc_offset: float | None = None

    def show(self, time: float) -> str:
        """Return a time as text: a number, hours:minutes:seconds, or an ISO 8601 timestamp."""
        if self.kind == "number" or not math.isfinite(time):
            return f"{round(time, 6):.15g}"  # at most six decimals, and no trailing zeros
        total_seconds = round(time * self.unit)
        if self.kind == "time":
            total_minutes, seconds = divmod(total_seconds, 60)
            hours, minutes = divmod(total_minutes, 60)  # on a later day, the hours exceed 23
            return f"{hours:02}:{minutes:02}:{seconds:02}"
        try:
            moment = EPOCH + timedelta(seconds=total_seconds + (self.utc_offset or 0))
        except OverflowError:
            return "after the year 9999"
        if self.utc_offset is not None:
            moment = moment.replace(tzinfo=timezone(timedelta(seconds=self.utc_offset)))
        return moment.isoformat()
