"""The sheets of an xlsx workbook, as rows of the values that a person sees in them."""

import io
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from typing import Any
from xml.etree.ElementTree import iterparse

from jaxvrp.errors import InputError
from jaxvrp.formats.table.cells.grid import Row, tidied
from jaxvrp.formats.table.cells.values import Uncomputed
from jaxvrp.formats.text import require_small

ZIP = b"PK\x03\x04"
LARGEST_UNPACKED = 64 * 2**20
MOST_CELLS = 10_000_000  # blank ones included
DAY_ZERO = datetime(1899, 12, 31)
ESCAPED = re.compile("_x([0-9A-Fa-f]{4})_")  # as in _x000D_, for a carriage return
Cells = dict[int, list[Any]]  # by line


def from_workbook(content: bytes, hidden: str = "") -> dict[str, list[Row]]:
    """Return each visible sheet by name, and the sheet called `hidden` even if it is not."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            unpacked = sum(member.file_size for member in archive.infolist())
            require_small("the workbook unpacks to", unpacked, LARGEST_UNPACKED)
            _refuse_other_archives(archive)
            return _sheets(content, archive, hidden)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises errors of every kind
        raise InputError(f"it is not a whole xlsx workbook ({error}); save it again") from None


def _refuse_other_archives(archive: zipfile.ZipFile) -> None:
    names = archive.namelist()
    if "xl/workbook.xml" in names and b"purl.oclc.org/ooxml" in archive.read("xl/workbook.xml"):
        kind = "a Strict Open XML workbook"
    elif "xl/workbook.bin" in names:
        kind = "a binary xlsb workbook"
    elif "content.xml" in names:
        kind = "an OpenDocument file"
    elif not any(name.startswith("xl/") for name in names):
        kind = "a zip archive without a workbook"
    else:
        return
    raise InputError(f"this is {kind}; save the table as an ordinary xlsx workbook, or as CSV")


def _sheets(content: bytes, archive: zipfile.ZipFile, hidden: str) -> dict[str, list[Row]]:
    import openpyxl  # slow to load

    stored, written = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
        for computed in (True, False)
    )
    asks_to_compute = "xl/workbook.xml" in archive.namelist() and re.search(
        rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")
    )
    sheets, room = {}, MOST_CELLS
    for sheet in stored.worksheets:
        if sheet.sheet_state == "visible" or sheet.title == hidden:
            values, formulas = _cells(sheet, room), _cells(written[sheet.title], room)
            room -= sum(len(row) + 4 for row in values.values())
            _mark_uncomputed(values, formulas, bool(asks_to_compute))
            sheets[sheet.title] = _rows(values, *_layout(archive, sheet._worksheet_path))
    return sheets


def _cells(sheet: Any, room: int) -> Cells:
    sheet.reset_dimensions()  # the stated size is often wrong
    rows = {}
    for line, row in enumerate(sheet.iter_rows(), 1):
        if (room := room - len(row) - 4) < 0:
            raise InputError(f"it has over {MOST_CELLS:,} cells; keep only the stops")
        if row:
            rows[line] = list(map(_value, row))
    return rows


def _value(cell: Any) -> Any:
    value = cell.value
    if cell.data_type == "f":
        return Uncomputed(getattr(value, "text", None) or value if value else "=")
    if value is None and cell.data_type == "str":  # a formula that gave ""
        return ""
    if isinstance(value, str) and "_x" in value:
        return re.sub("\r\n?", "\n", ESCAPED.sub(_unescaped, value))
    if isinstance(value, datetime):
        # 24:00 is the first day of the workbook's calendar, which begins in 1900 or in 1904.
        zero = max(cell.parent.parent.epoch, DAY_ZERO)
        if value < zero + timedelta(days=60):
            return value - zero
        if value.time() == time() and "h" not in cell.number_format.lower():
            return value.date()
    return value


def _unescaped(found: re.Match[str]) -> str:
    """Only control characters need that form, so anything else is the user's own text."""
    code = int(found[1], 16)
    return chr(code) if 0 < code < 32 else found[0]


def _mark_uncomputed(values: Cells, formulas: Cells, asks_to_compute: bool) -> None:
    """A program that cannot compute formulas stores nothing for them, or 0 for all of them."""
    places = [
        (line, column)
        for line, row in formulas.items()
        for column, cell in enumerate(row)
        if isinstance(cell, Uncomputed)
    ]
    zeros = None, 0, time()
    placeholders = asks_to_compute and all(values[line][at] in zeros for line, at in places)
    for line, column in places:
        if placeholders or values[line][column] is None:
            values[line][column] = formulas[line][column]


def _layout(archive: zipfile.ZipFile, path: str) -> tuple[set[int], list[str]]:
    """The hidden lines and the merged ranges, which openpyxl's quick mode leaves out."""
    hidden, merged, line = set(), [], 0
    with archive.open(path) as file:
        for _, element in iterparse(file):
            if element.tag.endswith("}row"):
                line = int(float(element.get("r", line + 1)))
                if element.get("hidden") in ("1", "true"):
                    hidden.add(line)
                element.clear()
            elif element.tag.endswith("}mergeCell"):
                merged.append(element.get("ref", ""))
    return hidden, merged


def _rows(values: Cells, hidden: set[int], merged: list[str]) -> list[Row]:
    """A cell that is merged downwards stands in each of its rows."""
    from openpyxl.utils import range_boundaries

    rows = {line: cells for line, raw in values.items() if (cells := tidied(raw))}
    covered: dict[int, set[int]] = {}
    last, room = max(rows, default=0), MOST_CELLS
    for left, top, right, bottom in map(range_boundaries, merged):
        value = rows[top][left - 1] if left <= len(rows.get(top, [])) else None
        if (room := room - (min(bottom, last) - top + 1) * right) < 0:
            raise InputError(f"it has over {MOST_CELLS:,} merged cells; keep only the stops")
        for line in range(top, min(bottom, last) + 1) if value is not None else ():
            if line in rows:
                rows[line] += [None] * (left - len(rows[line]))
                rows[line][left - 1] = value
                covered.setdefault(line, set()).update(range(left - (line > top), right))
    return [
        Row(line, cells, line in hidden, frozenset(covered.get(line, ())))
        for line, cells in rows.items()
    ]
