"""Turn a list of JSON records into a table, with a column for each key.

A *path* says where a value is in its document, as in "stops[2].demand". The keys of a nested object
are joined with dots, so {"window": {"start": 5}} has the column "window.start".
"""

import json
import math
import numbers
import re
from collections.abc import Iterator, Mapping
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.formats.json_values import describe_value, require_object
from jaxvrp.formats.table.cells.content import is_moment
from jaxvrp.formats.table.cells.grid import Row, tidy_cells
from jaxvrp.formats.table.cells.ranges import RangeEnds, split_ranges
from jaxvrp.formats.table.cells.tables import MAX_COLUMNS, MAX_ROWS_OF_SEVERAL_DAYS, Table
from jaxvrp.formats.table.cells.values import ListCell, as_text, as_unambiguous_text, is_numeric
from jaxvrp.formats.table.roles import match_roles
from jaxvrp.formats.table.vocabulary import parse_heading, split_camel_case, words_of
from jaxvrp.problem.model.sizes import require_size

MAX_DEPTH = 20  # objects and lists may be nested this deeply within a record
BROKEN_CHARACTER = re.compile("[\0\ud800-\udfff]")  # no exported file could hold these
# The keys of a window that is written as an object, unless the vocabulary knows them as headings.
ROLE_BY_WINDOW_KEY = {"start": "ready", "end": "due"}

CellsByHeading = dict[str, Any]


def table_of_records(kind: str, records: list[Any], path: str) -> Table:
    """Return the table of a list of records. `path` is that of the list, such as "stops"."""
    if not records:
        raise InputError(f"the list of {kind} is empty; add them")
    if len(records) > MAX_ROWS_OF_SEVERAL_DAYS:
        require_size(len(records))  # always raises, since this is far above the limit
    cells_by_path = {}
    first_paths: dict[str, str] = {}  # by heading, the first record that has it
    for index, record in enumerate(records):
        record_path = f"{path}[{index}]"
        cells = _read_record(record, record_path)
        cells_by_path[record_path] = cells
        for heading in cells:
            first_paths.setdefault(heading, record_path)
        if len(first_paths) > MAX_COLUMNS:
            raise InputError(f"the {kind} have over {MAX_COLUMNS} keys; keep those that matter")
    _require_one_spelling(first_paths)

    names = [name for name in first_paths if not _is_absent_object(name, cells_by_path)]
    rows = [
        Row(line=number, cells=[cells.get(name) for name in names], path=record_path)
        for number, (record_path, cells) in enumerate(cells_by_path.items(), 1)
    ]
    headings = list(map(parse_heading, names))
    return Table(kind, headings, names, rows, delimiter=None, notes=[], warnings=[])


def _read_record(record: Any, path: str) -> CellsByHeading:
    cells: CellsByHeading = {}
    for heading, cell in _flatten(require_object(record, path), path, depth=0):
        if heading in cells:
            raise InputError(f"{path} has the key {quoted(heading)} twice; keep one")
        cells[heading] = cell
    if all(cell is None for cell in cells.values()):
        raise InputError(f"{path} is empty; fill it in, or delete it")
    return cells


def _flatten(members: Mapping[str, Any], path: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Yield the heading and the cell of each value in an object, and in the objects within it."""
    for key, member in members.items():
        member_path = f"{path}.{printable(key)}"
        if not key.strip() or BROKEN_CHARACTER.search(key):
            raise InputError(f"{path} has the key {quoted(key)}; give it a name")
        _require_shallow(path, depth)
        if isinstance(member, Mapping | list | tuple) and _is_key_of_skills(key):
            yield key.strip(), _list_cell(_skills_in(member, member_path, depth))
            continue
        if isinstance(member, Mapping):
            inner_members = require_object(member, member_path)
            for inner_heading, cell in _flatten(inner_members, member_path, depth + 1):
                yield f"{key.strip()}.{inner_heading}", cell
            continue
        value = _plain_value(member, member_path, depth)
        yield key.strip(), (_list_cell(value) if isinstance(value, list) else value)


def _is_key_of_skills(key: str) -> bool:
    heading = parse_heading(key)
    return len(heading.words) == 1 and heading.mentions("skills")


def _skills_in(value: Any, path: str, depth: int) -> list[Any]:
    """Return the skills in a list of names, or in an object such as {"chilled": true}."""
    skills = _plain_value(value, path, depth)
    if isinstance(skills, dict):
        if all(flag in ("true", "false", None) for flag in skills.values()):
            return [skill for skill, flag in skills.items() if flag == "true"]
    elif not any(isinstance(skill, list | dict) for skill in skills):
        return skills
    raise InputError(f'{path} is no list of names; write one such as ["chilled", "tail lift"]')


def _require_shallow(path: str, depth: int) -> None:
    if depth > MAX_DEPTH:
        record_path, _, _ = path.partition(".")
        raise InputError(f"{record_path} is nested over {MAX_DEPTH} levels deep; flatten it")


def _plain_value(value: Any, path: str, depth: int) -> Any:
    """Return a value as a cell, or as a list or a dict of cells. A boolean becomes a word."""
    _require_shallow(path, depth)
    if isinstance(value, np.ndarray | np.number | np.bool_):
        value = value.tolist()
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    if isinstance(value, list | tuple):
        return [
            _plain_value(item, f"{path}[{index}]", depth + 1) for index, item in enumerate(value)
        ]
    if isinstance(value, Mapping):
        return {
            key: _plain_value(member, f"{path}.{printable(key)}", depth + 1)
            for key, member in require_object(value, path).items()
        }
    return _scalar_cell(value, path)


def _scalar_cell(value: Any, path: str) -> Any:
    if isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, str):
        if BROKEN_CHARACTER.search(value):
            raise InputError(f"{path} has a broken character in {quoted(value)}; correct it")
        return next(iter(tidy_cells([str(value)])), None)
    if isinstance(value, float | Decimal) and not math.isfinite(value):
        raise InputError(f"{path} is {value}, which is not finite; write null for no value")
    if value is None or isinstance(value, numbers.Real | Decimal | date | time | timedelta):
        return value
    raise InputError(f"{path} is {describe_value(value)}; give a text, a number or a list")


def _list_cell(items: list[Any]) -> ListCell | None:
    """Return the cell of a list, whose meaning is not yet known: skills, windows or other data."""
    filled = [item for item in items if item not in (None, [], {})]
    if not filled:
        return None
    ranges = _ranges_in(items)
    if any(isinstance(item, list | dict) for item in items):
        text = json.dumps(items, ensure_ascii=False, default=str)
        if ranges:
            text = "; ".join(f"{start or ''} - {end or ''}".strip() for start, end in ranges)
    else:
        # An empty item keeps its place, so that [5, null] cannot pass for the number 5.
        text = "; ".join(map(as_unambiguous_text, items))
    return ListCell(text, list(map(as_text, filled)), ranges)


def _ranges_in(items: list[Any]) -> list[RangeEnds]:
    """Return the windows in a list, which is one pair of times or a list of windows."""
    if pair := _as_pair(items):
        return [pair]
    ranges = []
    for item in items:
        if isinstance(item, str) and not is_moment(item):
            item_ranges = split_ranges(item)
        else:
            pair = _as_pair(_ends_of_object(item) if isinstance(item, dict) else item)
            item_ranges = [pair] if pair else []
        if not item_ranges:
            return []
        ranges += item_ranges
    return ranges


def _as_pair(ends: Any) -> RangeEnds | None:
    """Return the ends of a window if this is a list of two times. An open end is None."""
    if not isinstance(ends, list) or len(ends) != 2:
        return None
    if not all(end is None or is_numeric(end) or is_moment(end) for end in ends):
        return None
    start, end = (as_unambiguous_text(time) or None for time in ends)
    return start, end


def _ends_of_object(window: dict[str, Any]) -> list[Any] | None:
    """Return the ends of a window such as {"start": 1, "end": 2}, or None if it has other keys."""
    ends = {}
    for key, value in window.items():
        heading = parse_heading(key)
        roles = {ROLE_BY_WINDOW_KEY.get(heading.name), *match_roles(heading)}
        if roles & {"ready", "opens"}:
            ends["start"] = value
        elif roles & {"due", "closes"}:
            ends["end"] = value
        if heading.unit and len(heading.words + heading.bracketed) > 1:
            return None  # the unit would be lost
    return [ends.get("start"), ends.get("end")] if len(ends) == len(window) else None


def _require_one_spelling(first_paths: dict[str, str]) -> None:
    """Refuse a key that one record spells differently from another, as in "kg" and "KG"."""
    first_spellings: dict[str, str] = {}
    for heading, path in first_paths.items():
        letters = "".join(words_of(split_camel_case(heading))) or heading
        first = first_spellings.setdefault(letters, heading)
        if first_paths[first] != path:
            raise InputError(
                f"{path} has the key {quoted(heading)}, but {first_paths[first]} has "
                f"{quoted(first)}; spell them alike"
            )


def _is_absent_object(heading: str, cells_by_path: dict[str, CellsByHeading]) -> bool:
    """Return whether a key holds only null, apart from the records in which it holds an object."""
    records = cells_by_path.values()
    if any(cells.get(heading) is not None for cells in records):
        return False
    return any(name.startswith(f"{heading}.") for cells in records for name in cells)
