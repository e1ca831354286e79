"""Times in cells: numbers, clock times or timestamps. Errors complete a sentence about the cell."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Literal, NamedTuple

from jaxvrp.errors import InputError
from jaxvrp.formats.options import UNIT_WORDS
from jaxvrp.formats.table.cells import Numbers

CLOCK = re.compile(
    r"(\d{1,3})(?:[:h](\d\d)(?::(\d\d(?:\.\d+)?))?|h|(?=\s*[ap]))\s*(?:([ap])\.?m\.?|uhr|h)?", re.I
)
DATED = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})(?:,?[\sT]+(.+))?", re.DOTALL)
WITH_UNIT = re.compile(r"([\d.,]+)\s*([a-z]+)\.?", re.IGNORECASE)


class Moment(NamedTuple):
    kind: Literal["number", "time", "timestamp"]
    value: float  # as written for a number; else seconds since midnight, or since 1970
    utc_offset: float | None = None


class Times:
    """Reads dates such as 01/02/2024 in the order that the table's other dates prove."""

    def __init__(self, cells: Iterable[Any], numbers: Numbers, date_order: str | None) -> None:
        self._numbers = numbers
        dates = [
            m
            for cell in cells
            if isinstance(cell, str) and (m := DATED.fullmatch(cell)) and len(m[1]) < 3
        ]
        proven = {"dmy" for m in dates if int(m[1]) > 12 or m[2] == "."} | {
            "mdy" for m in dates if int(m[3]) > 12
        }
        self._order = date_order or (proven.pop() if len(proven) == 1 else None)

    def moment(self, cell: Any) -> Moment:
        if isinstance(cell, str) and (dated := DATED.fullmatch(cell)):
            cell = self._datetime(dated)
        if isinstance(cell, datetime):
            offset = cell.utcoffset()
            aware = cell.replace(tzinfo=UTC) if offset is None else cell
            seconds = (aware - datetime(1970, 1, 1, tzinfo=UTC)).total_seconds()
            return Moment(
                "timestamp", round(seconds, 3), None if offset is None else offset.total_seconds()
            )
        if isinstance(cell, date):
            raise InputError("is a date without a time; add one")
        if (seconds_in := clock_seconds(cell)) is not None:
            return Moment("time", seconds_in)
        if isinstance(cell, str) and re.fullmatch(r"0\d[.,]?[0-5]\d", cell):
            raise InputError("could be a number or a clock time; write 08:30, or drop the first 0")
        try:
            return Moment("number", self._numbers.read(cell))
        except InputError as error:
            if "--decimal" in str(error):
                raise
            raise InputError("is not a time; write a number, 08:30 or 2024-07-22 08:30") from None

    def duration(self, cell: Any, unit: float, plain_unit: float) -> float:
        """In `unit`, from "0:15", "15 min", or a number in `plain_unit`; both are in seconds."""
        if (
            isinstance(cell, str)
            and (m := WITH_UNIT.fullmatch(cell))
            and m[2].lower() in UNIT_WORDS
        ):
            return self._numbers.read(m[1]) * UNIT_WORDS[m[2].lower()] / unit
        seconds = clock_seconds(cell)
        return self._numbers.read(cell) * (plain_unit / unit) if seconds is None else seconds / unit

    def _datetime(self, match: re.Match[str]) -> datetime:
        first, _, second, third, rest = match.groups()
        if rest is None:
            raise InputError("is a date without a time; add one")
        if len(first) == 4:
            year, month, day = int(first), int(second), int(third)
        elif self._order is None and int(first) != int(second):
            raise InputError(
                "could have its day or its month first; set --date-order to dmy or mdy"
            )
        else:
            year = int(third) + (2000 if len(third) <= 2 else 0)
            day, month = (int(first), int(second))[:: 1 if self._order == "dmy" else -1]
        try:
            if (seconds := clock_seconds(rest)) is not None:
                return datetime(year, month, day) + timedelta(seconds=seconds)
            clock = time.fromisoformat(re.sub(r"\s", "", rest).replace("UTC", "Z"))
            return datetime.combine(date(year, month, day), clock)
        except (ValueError, OverflowError) as error:
            raise InputError(f"is not a timestamp ({error}); write 2024-07-22 08:30") from None


def clock_seconds(cell: Any) -> float | None:
    """Seconds since midnight, if the cell is a clock time. Hours past 24 mean the next day."""
    if isinstance(cell, timedelta):
        return round(cell.total_seconds(), 3)
    if isinstance(cell, time):
        return round(cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6, 3)
    if not isinstance(cell, str) or not (match := CLOCK.fullmatch(cell)):
        return None
    hours, minutes, seconds = (float(part or 0) for part in match.groups()[:3])
    if minutes >= 60 or seconds >= 60 or (match[4] and hours > 12):
        return None
    if match[4]:
        hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
    return hours * 3600 + minutes * 60 + seconds
