"""A table that holds orders for several days, of which one is planned."""

from collections import Counter
from datetime import date
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.options import Options
from jaxvrp.formats.table import content
from jaxvrp.formats.table.cells import Numbers, as_text
from jaxvrp.formats.table.grid import Row
from jaxvrp.formats.table.ranges import split_ranges
from jaxvrp.formats.table.rules import way_to_ignore
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.times import Times, clock_seconds
from jaxvrp.formats.table.vocabulary import WEEKDAYS, WORDS, bare, words_of

Day = date | int | str  # a date, a day of the week from 0, or what was typed


def keep_one_day(sheet: Sheet, options: Options) -> list[int]:
    """Leave out the rows of other days, and return the places of those that are kept."""
    everyone, columns = list(range(len(sheet.rows))), _date_columns(sheet, options)
    cells = [cell for at in columns for cell in sheet.cells(at)]
    times = Times(cells, Numbers([], None, None), options)
    days = {at: [_days(times, cell) for cell in sheet.cells(at)] for at in columns}
    differing = [at for at in columns if not _common(days[at])]
    if options.date is None:
        for at in differing[:1]:
            listed = sorted(Counter(map(_shown, filter(None, sheet.cells(at)))).items())
            choices = ", ".join(f"{day} ({count})" for day, count in listed[:7])
            sheet.faults.append(
                f"the column {sheet.title(at)} has orders for several days: {choices}; choose one "
                f"with --date, or {way_to_ignore(sheet, at)} to plan all as one day"
            )
        sheet.excused |= set(columns)
        return everyone
    if not columns:
        raise InputError("--date was given, but no column holds dates; set --column date=NAME")
    column, wanted = (differing or columns)[0], _days(times, options.date)
    wanted |= {day.weekday() for day in wanted if isinstance(day, date)}
    wanted |= {bare(options.date)}
    chosen = [
        bool(wanted & {*own, bare(cell), *_weekdays(own, wanted)})
        for own, cell in zip(days[column], sheet.cells(column), strict=True)
    ]
    if not any(chosen):
        known = ", ".join(sorted(set(map(_shown, filter(None, sheet.cells(column)))))[:7])
        raise InputError(
            f"no row has the date {quoted(options.date)}; the column {sheet.title(column)} has "
            f"{known}. Give one as it stands there, or set --date-order"
        )
    # A lone depot serves every day, whatever date its row has.
    depots = [at for at in everyone if _is_depot(sheet.rows[at])]
    kept = [at for at in everyone if chosen[at] or not days[column][at] or depots == [at]]
    if column not in sheet.columns.values():
        sheet.columns["date"] = column
    sheet.excused |= set(columns)
    sheet.notes.append(f"left out {len(everyone) - len(kept)} of the rows, for other days")
    sheet.rows = [sheet.rows[at] for at in kept]
    return kept


def _date_columns(sheet: Sheet, options: Options) -> list[int]:
    """When an order was placed is no rule, but it may serve to choose by."""
    if "date" in sheet.settled:
        return [sheet.columns["date"]] if "date" in sheet.columns else []
    dated = [at for at in sheet.unused() if content.mostly(sheet.cells(at), content.is_day)]
    due = [at for at in dated if _may_bind(sheet, at)]
    found = list(dict.fromkeys([*sheet.candidates.get("date", []), *due]))
    if found or options.date is None:
        return found
    stamped = [sheet.columns[role] for role in ("ready", "due", "window") if role in sheet.columns]
    return [at for at in stamped if content.mostly(sheet.cells(at), _is_stamp)][:1] or dated


def _may_bind(sheet: Sheet, column: int) -> bool:
    heading = sheet.headings[column]
    # States and countries have codes such as MA and SA.
    spelt = any(len(as_text(cell)) > 2 for cell in sheet.cells(column))
    return spelt and not (heading.harmless or heading.mentions("records"))


def _is_stamp(cell: Any) -> bool:
    return content.is_moment(_first_end(cell)) and clock_seconds(_first_end(cell)) is None


def _first_end(cell: Any) -> Any:
    return cell if content.is_moment(cell) else next(iter(split_ranges(cell)), [cell])[0]


def _days(times: Times, cell: Any) -> set[Day]:
    if cell is None:
        return set()
    try:
        if day := times.day(cell if content.is_day(cell) else _first_end(cell)):
            return {day}
    except InputError:  # the order of day and month is unclear, but equal texts are equal days
        return {bare(as_text(cell).split()[0])}
    named = [WEEKDAYS[word] for word in words_of(as_text(cell)) if word in WEEKDAYS]
    if len(named) == 2 and split_ranges(cell):  # Mon-Fri
        return {day % 7 for day in range(named[0], named[0] + (named[1] - named[0]) % 7 + 1)}
    return set(named) or {bare(cell)}


def _common(days: list[set[Day]]) -> bool:
    stated = [each for each in days if each]
    return not stated or bool(set.intersection(*stated))


def _weekdays(own: set[Day], wanted: set[Day]) -> set[int]:
    """Those of a row's dates, if the user asked for a day of the week."""
    dated = any(isinstance(each, date) for each in wanted)
    return {day.weekday() for day in own if isinstance(day, date) and not dated}


def _is_depot(row: Row) -> bool:
    return bool(WORDS["depots"].intersection(map(bare, row.cells[:3])))


def _shown(cell: Any) -> str:
    return as_text(cell)[:20]
