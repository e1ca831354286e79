"""The sheets of an xlsx workbook, as rows of the values that a person sees in them."""

import io
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from typing import Any
from xml.etree.ElementTree import iterparse

from jaxvrp.errors import InputError
from jaxvrp.formats.table.cells.grid import Row, tidy_cells
from jaxvrp.formats.table.cells.values import UncomputedFormula
from jaxvrp.formats.text import require_small

ZIP = b"PK\x03\x04"  # the first bytes of a zip archive, and so of a workbook
# These limits keep a huge workbook from using up the memory.
MAX_UNPACKED_BYTES = 64 * 2**20
MAX_CELLS = 10_000_000  # blank cells count too
ROW_OVERHEAD = 4  # each row counts as this many further cells, so that empty rows count too
DAY_ZERO = datetime(1899, 12, 31)  # the day before day 1 of a spreadsheet's usual calendar
# A spreadsheet stores a duration such as 25:00 as a date just after the start of its calendar. So
# any date within this time of that start is read as a duration.
MAX_DURATION = timedelta(days=60)
FIRST_PRINTABLE_CODE = 32  # the characters below the space are control characters
ESCAPED_CHARACTER = re.compile("_x([0-9A-Fa-f]{4})_")  # as in _x000D_, for a carriage return

CellsByLine = dict[int, list[Any]]  # a line is a row's number in its sheet, from 1


def from_workbook(content: bytes, hidden: str = "") -> dict[str, list[Row]]:
    """Return the visible sheets by name. `hidden` names one more, to be read even if hidden."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
            require_small("the workbook unpacks to", unpacked_bytes, MAX_UNPACKED_BYTES)
            _refuse_other_archives(archive)
            return _read_sheets(content, archive, hidden)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises errors of every kind
        raise InputError(f"it is not a whole xlsx workbook ({error}); save it again") from None


def _refuse_other_archives(archive: zipfile.ZipFile) -> None:
    """Raise an `InputError` if the archive is recognisably not an ordinary xlsx workbook."""
    names = archive.namelist()
    if "xl/workbook.xml" in names and b"purl.oclc.org/ooxml" in archive.read("xl/workbook.xml"):
        description = "a Strict Open XML workbook"
    elif "xl/workbook.bin" in names:
        description = "a binary xlsb workbook"
    elif "content.xml" in names:
        description = "an OpenDocument file"
    elif not any(name.startswith("xl/") for name in names):
        description = "a zip archive without a workbook"
    else:
        return
    raise InputError(
        f"this is {description}; save the table as an ordinary xlsx workbook, or as CSV"
    )


def _read_sheets(
    content: bytes, archive: zipfile.ZipFile, hidden_title: str
) -> dict[str, list[Row]]:
    import openpyxl  # slow to load

    # openpyxl gives either the formulas or their stored values, so the workbook is loaded twice.
    value_book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    formula_book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=False)
    recalculates_on_load = _recalculates_on_load(archive)
    sheets = {}
    cells_left = MAX_CELLS
    for sheet in value_book.worksheets:
        if sheet.sheet_state != "visible" and sheet.title != hidden_title:
            continue
        values = _read_cells(sheet, cells_left)
        formulas = _read_cells(formula_book[sheet.title], cells_left)
        cells_left -= sum(len(row) + ROW_OVERHEAD for row in values.values())
        _mark_uncomputed_formulas(values, formulas, recalculates_on_load)
        hidden_lines, merged_ranges = _read_layout(archive, sheet._worksheet_path)
        sheets[sheet.title] = _build_rows(values, hidden_lines, merged_ranges)
    return sheets


def _recalculates_on_load(archive: zipfile.ZipFile) -> bool:
    """Return whether the workbook asks the program that opens it to compute all formulas."""
    if "xl/workbook.xml" not in archive.namelist():
        return False
    return bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))


def _read_cells(sheet: Any, cells_left: int) -> CellsByLine:
    sheet.reset_dimensions()  # the stated size is often wrong
    rows = {}
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells_left -= len(row) + ROW_OVERHEAD
        if cells_left < 0:
            raise InputError(f"it has over {MAX_CELLS:,} cells; keep only the stops")
        if row:
            rows[line] = list(map(_read_value, row))
    return rows


def _read_value(cell: Any) -> Any:
    """Return what a person sees in one of openpyxl's cells."""
    value = cell.value
    if cell.data_type == "f":  # a formula, which only the workbook loaded for its formulas has
        text = getattr(value, "text", None)  # an array formula is an object
        return UncomputedFormula(text or value or "=")
    if value is None and cell.data_type == "str":  # a formula that gave ""
        return ""
    if isinstance(value, str) and "_x" in value:
        unescaped = ESCAPED_CHARACTER.sub(_unescape, value)
        return re.sub("\r\n?", "\n", unescaped)  # every line break becomes \n
    if isinstance(value, datetime):
        workbook = cell.parent.parent
        # The calendar starts in 1900 or in 1904. openpyxl's epoch for 1900 is a day too early.
        calendar_start = max(workbook.epoch, DAY_ZERO)
        if value < calendar_start + MAX_DURATION:
            return value - calendar_start
        if value.time() == time() and "h" not in cell.number_format.lower():  # no hours are shown
            return value.date()
    return value


def _unescape(match: re.Match[str]) -> str:
    """Return an escaped control character. Any other match is the user's text, and is kept."""
    code = int(match[1], 16)
    return chr(code) if 0 < code < FIRST_PRINTABLE_CODE else match[0]


def _mark_uncomputed_formulas(
    values: CellsByLine, formulas: CellsByLine, recalculates_on_load: bool
) -> None:
    """Put each formula that was never computed in the place of its value.

    A program that cannot compute formulas stores nothing for them. Or it stores 0 for all of them,
    and asks for them to be computed on loading.
    """
    formula_cells = [
        (line, column)
        for line, row in formulas.items()
        for column, cell in enumerate(row)
        if isinstance(cell, UncomputedFormula)
    ]
    placeholders = None, 0, time()  # in a cell that is formatted as a time, 0 is midnight
    are_all_placeholders = recalculates_on_load and all(
        values[line][column] in placeholders for line, column in formula_cells
    )
    for line, column in formula_cells:
        if are_all_placeholders or values[line][column] is None:
            values[line][column] = formulas[line][column]


def _read_layout(archive: zipfile.ZipFile, sheet_path: str) -> tuple[set[int], list[str]]:
    """Return the hidden lines and the merged ranges, which openpyxl's read-only mode omits."""
    hidden_lines = set()
    merged_ranges = []
    line = 0
    with archive.open(sheet_path) as file:
        for _, element in iterparse(file):
            if element.tag.endswith("}row"):  # a tag is "{namespace}name"
                line = int(float(element.get("r", line + 1)))  # "r" is the row's number, if stated
                if element.get("hidden") in ("1", "true"):
                    hidden_lines.add(line)
                element.clear()
            elif element.tag.endswith("}mergeCell"):
                merged_ranges.append(element.get("ref", ""))
    return hidden_lines, merged_ranges


def _build_rows(values: CellsByLine, hidden_lines: set[int], merged_ranges: list[str]) -> list[Row]:
    rows = {line: cells for line, raw in values.items() if (cells := tidy_cells(raw))}
    covered_columns = _fill_merged_cells(rows, merged_ranges)
    return [
        Row(line, cells, line in hidden_lines, frozenset(covered_columns.get(line, ())))
        for line, cells in rows.items()
    ]


def _fill_merged_cells(rows: CellsByLine, merged_ranges: list[str]) -> dict[int, set[int]]:
    """Copy each merged range's value down its first column, in place.

    Return by line the columns that are *covered*: those in a range, except for its top left cell.
    """
    from openpyxl.utils import range_boundaries

    covered_columns: dict[int, set[int]] = {}
    last_line = max(rows, default=0)
    cells_left = MAX_CELLS
    for left, top, right, bottom in map(range_boundaries, merged_ranges):
        # These bounds count from 1 and are inclusive. Indices into a row count from 0.
        bottom = min(bottom, last_line)
        cells_left -= (bottom - top + 1) * right  # at most this many cells are added or covered
        if cells_left < 0:
            raise InputError(f"it has over {MAX_CELLS:,} merged cells; keep only the stops")
        value = rows[top][left - 1] if left <= len(rows.get(top, [])) else None
        if value is None:
            continue
        for line in range(top, bottom + 1):
            if line in rows:
                rows[line] += [None] * (left - len(rows[line]))
                rows[line][left - 1] = value
                first_covered = left if line == top else left - 1
                covered_columns.setdefault(line, set()).update(range(first_covered, right))
    return covered_columns
