"""Any table as numbered rows of cells. A blank cell is None, and blank rows are left out."""

import csv
import io
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from jaxvrp.errors import InputError
from jaxvrp.formats.text import require_small

ZIP = b"PK\x03\x04"
LARGEST_UNPACKED = 64 * 2**20
MOST_CELLS = 10_000_000  # in a workbook, blank ones included
PADDING = " \t\n\r\u00a0\u2007\u202f\u200b\ufeff"


class Row(NamedTuple):
    line: int
    cells: list[Any]


def filled(cells: list[Any]) -> list[Any]:
    return [cell for cell in cells if cell is not None]


def without_blank_end(cells: list[Any]) -> list[Any]:
    return cells[
        : max((place + 1 for place, cell in enumerate(cells) if cell is not None), default=0)
    ]


def from_text(text: str, delimiter: str) -> list[Row]:
    return list(iter_text(text, delimiter))


def iter_text(text: str, delimiter: str) -> Iterator[Row]:
    """A space as the delimiter stands for any run of spaces."""
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            # An unclosed quote swallows the rows after it.
            if reader.line_num > line and any(
                cell.count(delimiter) >= max(len(cells) - 1, 2) and cell.endswith("\n")
                for cell in cells
            ):
                raise csv.Error("a quotation mark is not closed")
            yield from _rows([(line, cells)])
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; check its quotation marks") from None


def is_frame(source: object) -> bool:
    return hasattr(source, "itertuples") and hasattr(source, "columns")


def from_frame(frame: Any) -> list[Row]:
    """Rows are numbered as in the CSV that pandas would write. A named index is a column."""
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    values = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    return list(_rows(enumerate([tuple(frame.columns), *values], 1)))


def from_workbook(content: bytes) -> dict[str, list[Row]]:
    """Each visible sheet, by name."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            require_small("the workbook unpacks to", unpacked, LARGEST_UNPACKED)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            values, formulas = _sheets(content, computed=True), _sheets(content, computed=False)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises errors of every kind
        raise InputError(f"it is not a whole xlsx workbook ({error}); save it again") from None
    return {name: list(_rows(_with_formulas(values[name], formulas[name]))) for name in values}


def _sheets(content: bytes, computed: bool) -> dict[str, list[tuple[int, list[Any]]]]:
    import openpyxl  # slow to load

    sheets: dict[str, list[tuple[int, list[Any]]]] = {}
    cells = 0
    for sheet in openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=computed
    ).worksheets:
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # the stated size is often wrong
            rows = sheets[sheet.title] = []
            for line, row in enumerate(sheet.iter_rows(), 1):
                if (cells := cells + len(row) + 4) > MOST_CELLS:
                    raise InputError(f"it has over {MOST_CELLS:,} cells; keep only the stops")
                if row:
                    rows.append((line, [_value(cell) for cell in row]))
    return sheets


def _value(cell: Any) -> Any:
    """A formula that gave "" is stored as text with no value."""
    return "" if cell.value is None and cell.data_type == "str" else cell.value


def _with_formulas(
    values: list[tuple[int, list[Any]]], formulas: list[tuple[int, list[Any]]]
) -> Iterator[tuple[int, list[Any]]]:
    """A formula that was never computed shows as its text, so that it cannot pass for a blank."""
    for (line, computed), (_, written) in zip(values, formulas, strict=True):
        yield (
            line,
            [new if new is not None else old for new, old in zip(computed, written, strict=True)],
        )


def _rows(numbered: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    for line, raw in numbered:
        cells = [_tidy(cell) if isinstance(cell, str) else cell for cell in raw]
        if any(cell is not None for cell in cells):
            yield Row(line, cells)


def _tidy(text: str) -> str | None:
    return unicodedata.normalize("NFC", text.strip(PADDING)) or None
