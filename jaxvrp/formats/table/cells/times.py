"""Times in cells: numbers, clock times or timestamps. Errors complete a sentence about the cell."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from jaxvrp.errors import InputError
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.values import Numbers, as_text, is_numeric, with_unit
from jaxvrp.formats.table.vocabulary import WORDS, bare
from jaxvrp.formats.units import Unit
from jaxvrp.problem.model.clock import Clock

DAY = 86_400
SUFFIX = r"\s*(?:(?P<half>[ap])\.?\s?m?\.?|uhr|uur|hrs?|hs|h|u)"
CLOCKS = [
    re.compile(rf"(\d\d?):(\d\d?):(\d\d?)(?:{SUFFIX})?", re.I | re.A),
    re.compile(rf"(\d{{1,3}})[:hu](\d\d)(?::(\d\d(?:\.\d+)?))?(?:{SUFFIX})?", re.I | re.A),
    re.compile(rf"(\d\d??)(?:\.?(\d\d))?(){SUFFIX}", re.I | re.A),
]
DIGITS = re.compile(r"(\d\d??)(?:[.,]?([0-5]\d))?", re.A)  # 9, 930, 0930 or 9.30
PADDED = re.compile(r"0\d[.,]?[0-5]\d", re.A)
DATED = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})(?:,?[\sT]+(.+))?", re.DOTALL | re.A)


class Moment(NamedTuple):
    kind: Literal["number", "time", "timestamp"]
    value: float  # as written for a number; else seconds since midnight, or since 1970
    utc_offset: float | None = None

    def on(self, clock: Clock, opening: float) -> float | None:
        """Return this moment in the clock's unit, or None if it is another kind of time.

        A timestamp without a zone is in the clock's zone. A time of day beside timestamps is on
        the day of `opening`.
        """
        offset = clock.utc_offset or 0
        if (clock.kind, self.kind) == ("timestamp", "timestamp"):
            if self.utc_offset is None:
                return (self.value - offset) / clock.unit
            if clock.utc_offset is None:  # the clock shows local times, and so does this moment
                return (self.value + self.utc_offset) / clock.unit
        if (clock.kind, self.kind) == ("timestamp", "time"):
            midnight = (opening * clock.unit + offset) // DAY * DAY - offset
            return (midnight + self.value) / clock.unit
        if self.kind != clock.kind:
            return None
        return self.value if clock.kind == "number" else self.value / clock.unit


class Times:
    """Reads 01/02/2024, and 1230, in the way that the table's other times prove."""

    def __init__(self, cells: Iterable[Any], numbers: Numbers, options: Options) -> None:
        self._numbers, cells = numbers, [cell for cell in cells if cell is not None]
        texts = {cell for cell in cells if isinstance(cell, str)}
        dates = [m for text in texts if (m := DATED.fullmatch(text)) and len(m[1]) < 3]
        proven = {"dmy" for m in dates if int(m[1]) > 12 or m[2] == "."}
        proven |= {"mdy" for m in dates if int(m[3]) > 12}
        self._order = options.date_order or (proven.pop() if len(proven) == 1 else None)
        self.has_clock_times = any(clock_seconds(cell) is not None for cell in cells)
        self.digits_are_clock_times = options.clock_times or (
            any(map(PADDED.fullmatch, texts))
            and all(DIGITS.fullmatch(as_text(cell)) for cell in cells if is_numeric(cell))
        )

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
        dotted = self.has_clock_times and re.fullmatch(r"\d\d?\.[0-5]\d", as_text(cell))
        if dotted or (self.digits_are_clock_times and is_numeric(cell)):
            return Moment("time", _digits_as_clock(cell))
        if isinstance(cell, str) and PADDED.fullmatch(cell):
            raise InputError("looks like a clock time, but other times do not; write all as 08:30")
        try:
            return Moment("number", self._numbers.read(cell))
        except InputError as error:
            if "is not a number" not in str(error):
                raise
            raise InputError("is not a time; write a number, 08:30 or 2024-07-22 08:30") from None

    def duration(self, cell: Any, unit: Unit, plain_unit: Unit) -> float:
        """In `unit`, from "0:15", "15 min", "1 h 30 min", or a number in `plain_unit`."""
        parts = re.split(r"(?<=[a-z])\s*(?=\d)", cell) if isinstance(cell, str) else []
        stated = [each for part in parts if (each := with_unit(part, "time"))]
        if parts and len(stated) == len(parts):
            return sum(self._numbers.read(figure) * own.size / unit.size for figure, own in stated)
        if (seconds := clock_seconds(cell)) is not None:
            return seconds / unit.size
        return self._numbers.read(cell) * (plain_unit.size / unit.size)

    def day(self, cell: Any) -> date | None:
        """The date of a cell that has one."""
        if isinstance(cell, str) and (dated := DATED.fullmatch(cell)):
            return self._date(dated)
        return (
            cell.date() if isinstance(cell, datetime) else cell if isinstance(cell, date) else None
        )

    def _date(self, match: re.Match[str]) -> date:
        first, second, third = (int(match[at]) for at in (1, 3, 4))
        if len(match[1]) == 4:
            year, month, day = first, second, third
        elif self._order is None and first != second:
            raise InputError(
                "could have its day or its month first; set --date-order to dmy or mdy"
            )
        else:
            year = third + (2000 if len(match[4]) <= 2 else 0)
            day, month = (first, second)[:: 1 if self._order == "dmy" else -1]
        try:
            return date(year, month, day)
        except ValueError as error:
            raise InputError(f"is not a date ({error}); write 2024-07-22") from None

    def _datetime(self, match: re.Match[str]) -> datetime:
        if (rest := match[5]) is None:
            raise InputError("is a date without a time; add one")
        day = self._date(match)
        try:
            if (seconds := clock_seconds(rest)) is not None:
                return datetime.combine(day, time()) + timedelta(seconds=seconds)
            return datetime.combine(
                day, time.fromisoformat(re.sub(r"\s", "", rest).replace("UTC", "Z"))
            )
        except (ValueError, OverflowError) as error:
            raise InputError(f"is not a timestamp ({error}); write 2024-07-22 08:30") from None


def clock_seconds(cell: Any) -> float | None:
    """Seconds since midnight, if the cell is a clock time. Hours past 24 mean the next day.

    >>> [clock_seconds(text) / 3600 for text in ("8:30", "8h30", "8.30pm", "8 Uhr", "noon")]
    [8.5, 8.5, 20.5, 8.0, 12.0]
    """
    if isinstance(cell, timedelta):
        return round(cell.total_seconds(), 3)
    if isinstance(cell, time):
        return round(cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6, 3)
    return _clock_seconds(cell) if isinstance(cell, str) else None


@lru_cache(2**12)  # most cells of a column repeat a few times of day
def _clock_seconds(text: str) -> float | None:
    if not (match := next(filter(None, (form.fullmatch(text) for form in CLOCKS)), None)):
        word = bare(text).removeprefix("12")
        return DAY / 2 if word in WORDS["noon"] else 0.0 if word in WORDS["midnight"] else None
    hours, minutes, seconds = (float(part or 0) for part in match.groups()[:3])
    if minutes >= 60 or seconds >= 60 or (match["half"] and hours > 12):
        return None
    if match["half"]:
        hours = hours % 12 + (12 if match["half"].lower() == "p" else 0)
    return hours * 3600 + minutes * 60 + seconds


def _digits_as_clock(cell: Any) -> float:
    # A spreadsheet holds 9.30 as 9.3.
    text = f"{cell:.2f}" if isinstance(cell, float) and not cell.is_integer() else as_text(cell)
    if not (match := DIGITS.fullmatch(text)) or int(match[1]) > 48:
        raise InputError("is not a clock time; write one such as 930, 9.30 or 09:30")
    return int(match[1]) * 3600 + int(match[2] or 0) * 60
