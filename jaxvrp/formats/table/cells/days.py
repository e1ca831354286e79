"""A column of dates or days of the week, which selects the rows of the day that is planned."""

from collections import Counter
from datetime import date
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.grid import Row
from jaxvrp.formats.table.cells.ranges import split_ranges
from jaxvrp.formats.table.cells.times import TimeReader
from jaxvrp.formats.table.cells.values import Numbers, as_text
from jaxvrp.formats.table.vocabulary import WEEKDAYS, WORDS, normalise_text, words_of

MAX_LISTED_DAYS = 7  # a message lists at most this many days
MAX_DAY_TEXT_LENGTH = 20  # and cuts each to this many characters
LABEL_COLUMNS = 3  # a row's id, name or type is expected among this many leading columns

DayLabel = date | int | str  # a date, a day of the week from Monday as 0, or a normalised text


class DateColumn:
    """A column that says on which days each row is to be served."""

    def __init__(self, cells: list[Any], options: Options) -> None:
        self._cells = cells
        self._wanted_date = options.date
        unused_numbers = Numbers(cells=[], decimal=None, delimiter=None)  # only dates are read
        self._times = TimeReader(cells, unused_numbers, options)
        self._days_by_row = list(map(self._read_days, cells))

    @property
    def has_several_days(self) -> bool:
        """Whether the rows have no day in common. Rows with an empty cell are not counted."""
        stated_days = [days for days in self._days_by_row if days]
        return bool(stated_days) and not set.intersection(*stated_days)

    def describe_days(self) -> str:
        """Return the first few days for a message, each with its number of rows."""
        rows_per_day = Counter(as_text(cell)[:MAX_DAY_TEXT_LENGTH] for cell in self._cells if cell)
        listed_days = sorted(rows_per_day.items())[:MAX_LISTED_DAYS]
        return ", ".join(f"{day} ({row_count})" for day, row_count in listed_days)

    def select_rows(self, rows: list[Row]) -> list[int]:
        """Return the indices of the rows for the day that `--date` names.

        A row without a date is always selected. So is a table's only depot, whatever its date.
        """
        is_selected = self._match_wanted_date()
        if not any(is_selected):
            raise InputError(
                f"no row has the date {quoted(self._wanted_date)}; the dates are "
                f"{self.describe_days()}. Give one as it stands there, or set --date-order"
            )
        depots = [index for index, row in enumerate(rows) if _is_called_depot(row)]
        if len(depots) == 1:
            is_selected[depots[0]] = True
        return [
            index for index, days in enumerate(self._days_by_row) if is_selected[index] or not days
        ]

    def _match_wanted_date(self) -> list[bool]:
        """Return for each row whether it names the wanted day, by its date or by its weekday."""
        wanted_days = self._read_days(self._wanted_date)
        wants_date = any(isinstance(day, date) for day in wanted_days)
        # A wanted date also matches the rows that name its weekday, or have the same text.
        wanted_labels = {
            *wanted_days,
            *_to_weekdays(wanted_days),
            normalise_text(self._wanted_date),
        }
        matches = []
        for days, cell in zip(self._days_by_row, self._cells, strict=True):
            labels = {*days, normalise_text(cell)}
            # --date Fri selects the date of any Friday. A date must not select other Fridays.
            if not wants_date:
                labels.update(_to_weekdays(days))
            matches.append(bool(wanted_labels & labels))
        return matches

    def _read_days(self, cell: Any) -> set[DayLabel]:
        """Return the days that a cell names: its date, else its weekdays, else just its text."""
        if cell is None:
            return set()
        # A window such as "2024-07-22 08:00-12:00" has its date at the start.
        dated_part = cell if content.is_day(cell) else content.find_range_start(cell)
        try:
            if day := self._times.day(dated_part):
                return {day}
        except InputError:  # the order of day and month is unclear, but equal texts are equal days
            date_text = as_text(cell).split()[0]  # without any time that follows
            return {normalise_text(date_text)}
        weekdays = [WEEKDAYS[word] for word in words_of(as_text(cell)) if word in WEEKDAYS]
        if len(weekdays) == 2 and split_ranges(cell):  # as in Mon-Fri or Fri-Mon
            first, last = weekdays
            day_count = (last - first) % 7 + 1
            return {(first + offset) % 7 for offset in range(day_count)}
        return set(weekdays) or {normalise_text(cell)}


def _to_weekdays(days: set[DayLabel]) -> list[int]:
    return [day.weekday() for day in days if isinstance(day, date)]


def _is_called_depot(row: Row) -> bool:
    return not WORDS["depots"].isdisjoint(map(normalise_text, row.cells[:LABEL_COLUMNS]))
