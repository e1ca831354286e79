"""Read breaks as a planner writes them, in a table of vehicles or in `--break`.

The message of an error raised here completes a sentence about the cell, as in "is not one break".
A *role* says what a column means, such as "break" or "break_from". The *draft* is the instance as
read so far. Its *clock* sets the unit and the zero of the stops' times.
"""

import dataclasses
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.ranges import share_suffix, split_ranges
from jaxvrp.formats.table.cells.times import DAY, TimeReader
from jaxvrp.formats.table.cells.values import ListCell, Numbers, as_text, require_amount
from jaxvrp.formats.table.model.limits import make_optional
from jaxvrp.formats.table.model.role_table import RoleTable
from jaxvrp.formats.table.model.shifts import put_on_clock
from jaxvrp.formats.table.vocabulary import is_blank_or_no
from jaxvrp.formats.units import Unit
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.spans import Span

# The end of "30 min, optional" or "30 min (optional)".
OPTIONAL_SUFFIX = re.compile(r"[\s,(]*optional\)?$", re.IGNORECASE)


class BreakReader:
    """A reader of breaks, which puts their times on the clock of a draft's stops."""

    def __init__(self, draft: Draft, numbers: Numbers, options: Options) -> None:
        self._draft = draft
        self._options = options
        self._times = TimeReader(cells=[], numbers=numbers, options=options)

    def breaks(self, cell: Any, unit: Unit | None = None, windows: Any = None) -> list[Break]:
        """Return the breaks that a cell lists, with semicolons between them.

        Args:
            cell: Each break has one of three forms. "30 min" is a length. "30 min @ 11:30-13:30"
                adds when the break may start. "12:00-12:30" fixes its start and its end. The word
                "optional" may follow any form.
            unit: The unit of a length that is a plain number. By default it is the instance's.
            windows: When the break may start, if other columns say so.
        """
        if isinstance(cell, ListCell) and not _lists_whole_breaks(cell):
            raise InputError('is no list of breaks; write one such as ["30 min @ 11:30-13:30"]')
        parts = re.split(r"\s*;\s*", cell.strip("; ")) if isinstance(cell, str) else [cell]
        if windows and (len(parts) > 1 or "@" in as_text(cell) or _is_clock_range(cell)):
            raise InputError("has a window beside it, so give only the length here")
        return [
            self._read_break(part, unit or self._options.instance_time_unit, windows)
            for part in parts
        ]

    def read_windows(self, cell: Any, unit: Unit | None = None) -> list[Span]:
        """Return when a break may start, from a cell of ranges or of one fixed time."""
        read_time = partial(self.read_time, unit=unit)
        ranges = split_ranges(cell)
        if not ranges:
            start = read_time(cell)
            return [(start, start)]
        # `share_suffix` turns the ends of "1-3pm" into "1pm" and "3pm".
        return [_make_window(*map(read_time, share_suffix(*ends))) for ends in ranges]

    def read_time(self, cell: Any, unit: Unit | None = None) -> float:
        """Return a cell's time on the stops' clock. `unit` is that of a plain number."""
        return put_on_clock(self._times.moment(cell), self._draft, self._options, unit)

    def _read_break(self, part: Any, unit: Unit, windows: Any) -> Break:
        """Return one break, in any of the forms that `breaks` lists."""
        if isinstance(part, str) and OPTIONAL_SUFFIX.search(part):
            required = self._read_break(OPTIONAL_SUFFIX.sub("", part), unit, windows)
            return dataclasses.replace(required, optional=True)
        length_cell = part
        if isinstance(part, str) and "@" in part:
            length_cell, _, window_text = map(str.strip, part.partition("@"))
            windows = self.read_windows(window_text)
        elif _is_clock_range(part):
            (start, end), *further_ranges = self.read_windows(part)
            seconds = (end - start) * self._draft.legend.clock.unit
            if further_ranges or seconds > DAY:
                raise InputError("is not one break; put a semicolon between two")
            return _fixed_break(start, end)
        length = self._times.duration(length_cell, self._options.instance_time_unit, unit)
        return Break(require_amount(length), windows)


def read_breaks(
    fleet: RoleTable, draft: Draft, numbers: Numbers, options: Options, are_optional: list[bool]
) -> list[list[Break]]:
    """Return the breaks of each row of the table of vehicles, which has columns for two breaks.

    `are_optional` says for each row whether all its breaks are optional.
    """
    reader = BreakReader(draft, numbers, options)
    breaks: list[list[Break]] = [[] for _ in fleet.rows]
    for role in "break", "break_2":
        unit = fleet.unit(role, "time")
        windows = _read_time_column(fleet, f"{role}_window", reader.read_windows)
        starts = _read_time_column(fleet, f"{role}_from", reader.read_time)
        ends = _read_time_column(fleet, f"{role}_to", reader.read_time)
        for row, cell in enumerate(fleet.cells(role)):
            try:
                breaks[row] += _read_row(reader, cell, unit, windows[row], starts[row], ends[row])
            except InputError as error:
                fleet.reject_cell(row, _find_column_to_blame(fleet, role), str(error))
    return [
        as_optional(row_breaks) if is_optional else row_breaks
        for row_breaks, is_optional in zip(breaks, are_optional, strict=True)
    ]


def as_optional(breaks: list[Break]) -> list[Break]:
    """Return the breaks, each made optional."""
    return [dataclasses.replace(required, optional=True) for required in breaks]


def _read_time_column(fleet: RoleTable, role: str, read_cell: Callable[..., Any]) -> list[Any]:
    """Return a column's times or windows, with None where a row has none."""
    convert = partial(read_cell, unit=fleet.unit(role, "time"))
    return fleet.read(role, make_optional(convert), default=None)


def _find_column_to_blame(fleet: RoleTable, role: str) -> str:
    """Return the role of the column with the break's length, or else of another of its columns."""
    return role if role in fleet else next(name for name in fleet.series if name.startswith(role))


def _read_row(
    reader: BreakReader,
    length_cell: Any,
    unit: Unit | None,
    windows: list[Span] | None,
    start: float | None,
    end: float | None,
) -> list[Break]:
    """Return the breaks that one row's length, window, start and end state together.

    If the row has a length, the start and the end say when the break may begin. Without a length,
    the break lasts from the start to the end.
    """
    has_length = not is_blank_or_no(length_cell)
    if start is None and end is None:
        if windows and not has_length:
            raise InputError("has no length beside it; add a column break, with the minutes")
        return reader.breaks(length_cell, unit, windows) if has_length else []
    if start is None or (end is None and not has_length):
        raise InputError("leaves the break unclear; give its length, and when it may start")
    start, end = _make_window(start, start if end is None else end)
    if has_length:
        return reader.breaks(length_cell, unit, [(start, end)])
    return [_fixed_break(start, end)]


def _fixed_break(start: float, end: float) -> Break:
    """Return the break that begins exactly at `start`, and lasts until `end`."""
    return Break(length=end - start, windows=(start, start))


def _make_window(start: float, end: float) -> Span:
    if end < start:
        raise InputError("ends before it begins; after midnight, write 25:00 for 01:00")
    return start, end


def _lists_whole_breaks(cell: ListCell) -> bool:
    """Return whether a JSON list has a text for each break. Two bare times could be one break."""
    is_pair_of_times = len(cell.ranges) == 1 and len(cell.items) == 2
    return not is_pair_of_times and not any(item.startswith("{") for item in cell.items)


def _is_clock_range(cell: Any) -> bool:
    return isinstance(cell, str) and ":" in cell and bool(split_ranges(cell))
