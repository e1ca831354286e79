"""Times in cells, which are plain numbers, clock times or timestamps.

The message of an error raised here completes a sentence about the cell, as in "is not a time".
"""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from jaxvrp.errors import InputError
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.values import Numbers, as_text, is_numeric, split_unit
from jaxvrp.formats.table.vocabulary import WORDS, normalise_text
from jaxvrp.formats.units import Unit
from jaxvrp.problem.model.clock import Clock

HOUR = 3600  # seconds
DAY = 24 * HOUR
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

MAX_HOUR_IN_DIGITS = 48  # a clock time such as 2600 may run into the next day, but no further

# What may follow a clock time. This part of a pattern needs re.VERBOSE.
CLOCK_SUFFIX = r"""
    \s*
    (?:
        (?P<half>[ap]) \.? \s? m? \.?  # the half of the day: am, a.m., a. m. or just a
      | uhr | uur | hrs? | hs | h | u  # "o'clock" in several languages
    )
"""
CLOCK_TIMES = [
    re.compile(pattern, re.VERBOSE | re.IGNORECASE | re.ASCII)
    for pattern in (
        # 8:30:00 or 8:5:0. Beside seconds, the minutes may have a single digit.
        rf"(?P<hours>\d\d?) : (?P<minutes>\d\d?) : (?P<seconds>\d\d?) (?:{CLOCK_SUFFIX})?",
        # 8:30, 8h30, 8u30 or 100:30:00.5.
        rf"""
        (?P<hours>\d{{1,3}}) [:hu] (?P<minutes>\d\d)
        (?: : (?P<seconds>\d\d (?:\.\d+)? ) )?
        (?:{CLOCK_SUFFIX})?
        """,
        # 8 Uhr, 830am or 8.30pm, which would be plain numbers without the suffix. The empty group
        # of seconds gives all three patterns the same groups.
        rf"(?P<hours>\d\d??) (?: \.? (?P<minutes>\d\d) )? (?P<seconds>) {CLOCK_SUFFIX}",
    )
]
# 9, 930, 0930 or 9.30.
CLOCK_DIGITS = re.compile(r"(?P<hours>\d\d??)(?:[.,]?(?P<minutes>[0-5]\d))?", re.ASCII)
# 0930 or 09.30. No plain number is written with such a leading zero.
PADDED_CLOCK_DIGITS = re.compile(r"0\d[.,]?[0-5]\d", re.ASCII)
DOTTED_CLOCK_TIME = re.compile(r"\d\d?\.[0-5]\d")  # 9.30
DATE_TEXT = re.compile(
    r"""
    # Year, month and day in an unknown order: 2024-07-22, 22.7.24 or 07/22/2024.
    (?P<first>\d{1,4}) (?P<separator>[./-]) (?P<second>\d{1,2}) (?P=separator) (?P<third>\d{1,4})
    (?: ,? [\sT]+ (?P<time>.+) )?  # a time may follow, after a space or the T of ISO 8601
    """,
    re.VERBOSE | re.DOTALL | re.ASCII,
)
BETWEEN_DURATION_TERMS = re.compile(r"(?<=[a-z])\s*(?=\d)")  # after the h of "1 h 30 min"


class Moment(NamedTuple):
    """A point in time as one cell states it.

    Attributes:
        kind: Whether it is a plain number, a time of day or a timestamp.
        value: A plain number as it is written, a time of day in seconds since midnight, or a
            timestamp in seconds since 1970.
        utc_offset: The offset in seconds, for a timestamp that names its zone.
    """

    kind: Literal["number", "time", "timestamp"]
    value: float
    utc_offset: float | None = None

    def on(self, clock: Clock, opening: float) -> float | None:
        """Return this moment in the clock's unit, or None if it is another kind of time.

        The clock says how an instance counts time, and its `unit` is in seconds. A timestamp
        without a zone is in the clock's zone. If the clock shows timestamps, a time of day falls on
        the date of `opening`, which is the depot's ready time in the clock's unit.
        """
        clock_offset = clock.utc_offset or 0
        if (clock.kind, self.kind) == ("timestamp", "timestamp"):
            if self.utc_offset is None:
                return (self.value - clock_offset) / clock.unit
            if clock.utc_offset is None:  # the clock has no zone, so use the time as written
                return (self.value + self.utc_offset) / clock.unit
        if (clock.kind, self.kind) == ("timestamp", "time"):
            local_opening = opening * clock.unit + clock_offset
            midnight = local_opening // DAY * DAY - clock_offset
            return (midnight + self.value) / clock.unit
        if self.kind != clock.kind:
            return None
        return self.value if clock.kind == "number" else self.value / clock.unit


class TimeReader:
    """A reader of times that resolves a cell such as 01/02/2024 or 1230 from the other cells.

    Args:
        cells: The cells that may show how the table writes its dates and times.
        numbers: The reader of the table's plain numbers.
        options: The user's `date_order` and `clock_times` override what the cells show.
    """

    def __init__(self, cells: Iterable[Any], numbers: Numbers, options: Options) -> None:
        cells = [cell for cell in cells if cell is not None]
        texts = {cell for cell in cells if isinstance(cell, str)}
        self._numbers = numbers
        self._date_order = options.date_order or _infer_date_order(texts)
        self.has_clock_times = any(clock_seconds(cell) is not None for cell in cells)
        # One cell such as 0930 shows that 1230 is a clock time too, if every number could be one.
        self._digits_are_clock_times = options.clock_times or (
            any(map(PADDED_CLOCK_DIGITS.fullmatch, texts))
            and all(CLOCK_DIGITS.fullmatch(as_text(cell)) for cell in cells if is_numeric(cell))
        )

    def moment(self, cell: Any) -> Moment:
        """Return the point in time that a cell states."""
        if isinstance(cell, str) and (match := DATE_TEXT.fullmatch(cell)):
            cell = self._parse_datetime(match)
        if isinstance(cell, datetime):
            return _to_timestamp(cell)
        if isinstance(cell, date):
            raise InputError("is a date without a time; add one")
        if (seconds := clock_seconds(cell)) is not None:
            return Moment("time", seconds)
        is_dotted_time = self.has_clock_times and DOTTED_CLOCK_TIME.fullmatch(as_text(cell))
        if is_dotted_time or (self._digits_are_clock_times and is_numeric(cell)):
            return Moment("time", _parse_clock_digits(cell))
        if isinstance(cell, str) and PADDED_CLOCK_DIGITS.fullmatch(cell):
            raise InputError("looks like a clock time, but other times do not; write all as 08:30")
        try:
            return Moment("number", self._numbers.read(cell))
        except InputError as error:
            # A more specific error, such as an ambiguous decimal mark, keeps its own message.
            if "is not a number" not in str(error):
                raise
            raise InputError("is not a time; write a number, 08:30 or 2024-07-22 08:30") from None

    def duration(self, cell: Any, target_unit: Unit, column_unit: Unit) -> float:
        """Return a duration in `target_unit`.

        The cell is a text such as "0:15", "15 min" or "1 h 30 min", or a number in `column_unit`.
        """
        parts = BETWEEN_DURATION_TERMS.split(cell) if isinstance(cell, str) else []
        terms = [term for part in parts if (term := split_unit(part, "time"))]
        has_unit_on_every_part = parts and len(terms) == len(parts)
        if has_unit_on_every_part:
            return sum(
                self._numbers.read(figure) * unit.in_base_units / target_unit.in_base_units
                for figure, unit in terms
            )
        if (seconds := clock_seconds(cell)) is not None:
            return seconds / target_unit.in_base_units
        return self._numbers.read(cell) * (column_unit.in_base_units / target_unit.in_base_units)

    def day(self, cell: Any) -> date | None:
        """Return the date of a cell, or None if it has none."""
        if isinstance(cell, str) and (match := DATE_TEXT.fullmatch(cell)):
            return self._parse_date(match)
        if isinstance(cell, datetime):
            return cell.date()
        return cell if isinstance(cell, date) else None

    def _parse_date(self, match: re.Match[str]) -> date:
        first, second, third = map(int, match.group("first", "second", "third"))
        is_year_first = len(match["first"]) == 4
        order_matters = not is_year_first and first != second
        if order_matters and self._date_order is None:
            raise InputError(
                "could have its day or its month first; set --date-order to dmy or mdy"
            )
        try:
            if is_year_first:
                return date(year=first, month=second, day=third)
            lacks_century = len(match["third"]) <= 2
            year = third + 2000 if lacks_century else third
            if self._date_order == "dmy":
                return date(year, month=second, day=first)
            return date(year, month=first, day=second)
        except ValueError as error:
            raise InputError(f"is not a date ({error}); write 2024-07-22") from None

    def _parse_datetime(self, match: re.Match[str]) -> datetime:
        if match["time"] is None:
            raise InputError("is a date without a time; add one")
        day = self._parse_date(match)
        try:
            if (seconds := clock_seconds(match["time"])) is not None:
                return datetime.combine(day, time()) + timedelta(seconds=seconds)
            iso_time = re.sub(r"\s", "", match["time"]).replace("UTC", "Z")
            return datetime.combine(day, time.fromisoformat(iso_time))
        except (ValueError, OverflowError) as error:
            raise InputError(f"is not a timestamp ({error}); write 2024-07-22 08:30") from None


def _infer_date_order(texts: set[str]) -> str | None:
    """Return "dmy" or "mdy" if the dates among the texts prove exactly one of them."""
    proven_orders = set()
    for match in filter(None, map(DATE_TEXT.fullmatch, texts)):
        if len(match["first"]) > 2:  # the year comes first
            continue
        if int(match["first"]) > 12 or match["separator"] == ".":  # dotted dates are day first
            proven_orders.add("dmy")
        if int(match["second"]) > 12:
            proven_orders.add("mdy")
    return proven_orders.pop() if len(proven_orders) == 1 else None


def _to_timestamp(value: datetime) -> Moment:
    """Return a datetime as a moment. One without a zone is counted as if it were in UTC."""
    offset = value.utcoffset()
    aware = value.replace(tzinfo=UTC) if offset is None else value
    seconds = round((aware - EPOCH).total_seconds(), 3)
    return Moment("timestamp", seconds, None if offset is None else offset.total_seconds())


def clock_seconds(cell: Any) -> float | None:
    """Return the seconds since midnight, or None if the cell is no clock time.

    Hours past 24 mean the next day.

    >>> [clock_seconds(text) / 3600 for text in ("8:30", "8h30", "8.30pm", "8 Uhr", "noon")]
    [8.5, 8.5, 20.5, 8.0, 12.0]
    """
    if isinstance(cell, timedelta):
        return round(cell.total_seconds(), 3)
    if isinstance(cell, time):
        return round(cell.hour * HOUR + cell.minute * 60 + cell.second + cell.microsecond / 1e6, 3)
    return _parse_clock_time(cell) if isinstance(cell, str) else None


@lru_cache(2**12)  # a column usually holds only a few distinct times
def _parse_clock_time(text: str) -> float | None:
    matches = (pattern.fullmatch(text) for pattern in CLOCK_TIMES)
    match = next(filter(None, matches), None)
    if not match:  # it may still be a word for noon or midnight
        word = normalise_text(text).removeprefix("12")  # as in "12 noon"
        if word in WORDS["noon"]:
            return DAY / 2
        return 0.0 if word in WORDS["midnight"] else None
    hours, minutes, seconds = (float(match[name] or 0) for name in ("hours", "minutes", "seconds"))
    if minutes >= 60 or seconds >= 60 or (match["half"] and hours > 12):
        return None
    if match["half"]:
        hours = hours % 12 + (12 if match["half"].lower() == "p" else 0)
    return hours * HOUR + minutes * 60 + seconds


def _parse_clock_digits(cell: Any) -> float:
    """Return the seconds since midnight of a clock time that is written as 930 or 9.30."""
    # A spreadsheet holds 9.30 as 9.3.
    has_fraction = isinstance(cell, float) and not cell.is_integer()
    match = CLOCK_DIGITS.fullmatch(f"{cell:.2f}" if has_fraction else as_text(cell))
    if not match or int(match["hours"]) > MAX_HOUR_IN_DIGITS:
        raise InputError("is not a clock time; write one such as 930, 9.30 or 09:30")
    return int(match["hours"]) * HOUR + int(match["minutes"] or 0) * 60
