"""Breaks as a planner writes them. Errors complete a sentence about the cell."""

import dataclasses
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.ranges import split_ranges, with_shared_suffix
from jaxvrp.formats.table.cells.times import DAY, Times
from jaxvrp.formats.table.cells.values import Numbers, amount, as_text
from jaxvrp.formats.table.model.columns import Columns
from jaxvrp.formats.table.model.limits import or_none
from jaxvrp.formats.table.model.shifts import on_the_clock
from jaxvrp.formats.table.vocabulary import says_nothing
from jaxvrp.formats.units import Unit
from jaxvrp.problem.model.breaks import Break

OPTIONAL = re.compile(r"[\s,(]*optional\)?$", re.IGNORECASE)
Span = tuple[float, float]


class BreakReader:
    def __init__(self, draft: Draft, numbers: Numbers, options: Options) -> None:
        self._draft, self._options, self._times = draft, options, Times([], numbers, options)

    def breaks(self, cell: Any, unit: Unit | None = None, windows: Any = None) -> list[Break]:
        """Between semicolons, each "30 min", "30 min @ 11:30-13:30", or a fixed "12:00-12:30"."""
        parts = re.split(r"\s*;\s*", cell.strip("; ")) if isinstance(cell, str) else [cell]
        if windows and (len(parts) > 1 or "@" in as_text(cell) or _is_range(cell)):
            raise InputError("has a window beside it, so give only the length here")
        return [self._break(part, unit or self._options.time, windows) for part in parts]

    def windows(self, cell: Any, unit: Unit | None = None) -> list[Span]:
        time = partial(self.time, unit=unit)
        if not (ranges := split_ranges(cell)):
            start = time(cell)
            return [(start, start)]
        return [self.span(*map(time, with_shared_suffix(*ends))) for ends in ranges]

    def time(self, cell: Any, unit: Unit | None = None) -> float:
        return on_the_clock(self._times.moment(cell), self._draft, self._options, unit)

    def span(self, ready: float, due: float) -> Span:
        if due < ready:
            raise InputError("ends before it begins; after midnight, write 25:00 for 01:00")
        return ready, due

    def _break(self, part: Any, unit: Unit, windows: Any) -> Break:
        if isinstance(part, str) and (rest := OPTIONAL.sub("", part)) != part:
            return as_optional([self._break(rest, unit, windows)])[0]
        if isinstance(part, str) and "@" in part:
            part, _, when = map(str.strip, part.partition("@"))
            windows = self.windows(when)
        elif _is_range(part):
            (ready, due), *others = self.windows(part)
            if others or (due - ready) * self._draft.legend.clock.unit > DAY:
                raise InputError("is not one break; put a semicolon between two")
            return Break(due - ready, (ready, ready))
        return Break(amount(self._times.duration(part, self._options.time, unit)), windows)


def read_breaks(
    table: Columns, draft: Draft, numbers: Numbers, options: Options, optional: list[bool]
) -> list[list[Break]]:
    """By row, from the columns of a first break and of a second."""
    reader, found = BreakReader(draft, numbers, options), [list[Break]() for _ in table.rows]
    for role in "break", "break_2":
        unit = table.unit(role, "time")
        stated = _read_times(table, f"{role}_window", reader.windows)
        ends = (_read_times(table, f"{role}_{end}", reader.time) for end in ("from", "to"))
        for row, (cell, windows, *span) in enumerate(
            zip(table.raw(role), stated, *ends, strict=True)
        ):
            try:
                found[row] += _of_row(reader, cell, unit, windows, span)
            except InputError as error:
                blamed = next(name for name in table.series if name.startswith(role))
                table.fault(row, role if role in table.series else blamed, str(error))
    return [as_optional(own) if may else own for own, may in zip(found, optional, strict=True)]


def _read_times(table: Columns, role: str, read: Callable[..., Any]) -> list[Any]:
    return table.read(role, or_none(partial(read, unit=table.unit(role, "time"))), None)


def as_optional(breaks: list[Break]) -> list[Break]:
    return [dataclasses.replace(each, optional=True) for each in breaks]


def _of_row(
    reader: BreakReader, cell: Any, unit: Unit | None, windows: Any, span: list[Any]
) -> list[Break]:
    """A start and an end without a length are the break itself."""
    if span.count(None) == 1 and (span[0] is None or says_nothing(cell)):
        raise InputError("leaves the break unclear; give its length, and when it may start")
    if span[0] is not None:
        windows = [reader.span(span[0], span[0] if span[1] is None else span[1])]
    if not says_nothing(cell):
        return reader.breaks(cell, unit, windows)
    if span[0] is not None:
        return [Break(span[1] - span[0], (span[0], span[0]))]
    if windows:
        raise InputError("has no length beside it; add a column break, with the minutes")
    return []


def _is_range(cell: Any) -> bool:
    return isinstance(cell, str) and ":" in cell and bool(split_ranges(cell))
