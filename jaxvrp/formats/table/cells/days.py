"""A column of dates or of days of the week, and the rows of the day that is planned."""

from collections import Counter
from datetime import date
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.grid import Row
from jaxvrp.formats.table.cells.ranges import split_ranges
from jaxvrp.formats.table.cells.times import Times
from jaxvrp.formats.table.cells.values import Numbers, as_text
from jaxvrp.formats.table.vocabulary import WEEKDAYS, WORDS, bare, words_of

Day = date | int | str  # a date, a day of the week from 0, or what was typed


class Days:
    def __init__(self, cells: list[Any], options: Options) -> None:
        self._cells, self._wanted = cells, options.date
        self._times = Times(cells, Numbers([], None, None), options)
        self._days = list(map(self._read, cells))

    @property
    def differ(self) -> bool:
        stated = [each for each in self._days if each]
        return bool(stated) and not set.intersection(*stated)

    @property
    def listed(self) -> str:
        counts = Counter(as_text(cell)[:20] for cell in self._cells if cell)
        return ", ".join(f"{day} ({count})" for day, count in sorted(counts.items())[:7])

    def kept(self, rows: list[Row]) -> list[int]:
        """The places of that day's rows. A lone depot serves every day, whatever its date."""
        wanted = self._read(self._wanted)
        is_dated = any(isinstance(day, date) for day in wanted)
        wanted |= {day.weekday() for day in wanted if isinstance(day, date)} | {bare(self._wanted)}
        chosen = []
        for own, cell in zip(self._days, self._cells, strict=True):
            weekdays = {day.weekday() for day in own if isinstance(day, date) and not is_dated}
            chosen.append(bool(wanted & {*own, bare(cell), *weekdays}))
        if not any(chosen):
            raise InputError(
                f"no row has the date {quoted(self._wanted)}; the dates are {self.listed}. Give "
                "one as it stands there, or set --date-order"
            )
        depots = [
            at for at, row in enumerate(rows) if WORDS["depots"] & {*map(bare, row.cells[:3])}
        ]
        return [at for at, own in enumerate(self._days) if chosen[at] or not own or depots == [at]]

    def _read(self, cell: Any) -> set[Day]:
        if cell is None:
            return set()
        try:
            if day := self._times.day(cell if content.is_day(cell) else content.first_end(cell)):
                return {day}
        except InputError:  # the order of day and month is unclear, but equal texts are equal days
            return {bare(as_text(cell).split()[0])}
        named = [WEEKDAYS[word] for word in words_of(as_text(cell)) if word in WEEKDAYS]
        if len(named) == 2 and split_ranges(cell):  # Mon-Fri
            return {day % 7 for day in range(named[0], named[0] + (named[1] - named[0]) % 7 + 1)}
        return set(named) or {bare(cell)}
