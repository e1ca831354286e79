"""Laying out a table on a workbook's sheet, so that it reads and prints well.

A *row* holds the values of one row of a table, and the first is the header. A *line* is a row's
number on the sheet, from 1.
Sheets and cells are openpyxl's. It is slow to load, so functions import it when they need it.
"""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import accumulate
from typing import Any

from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.report.schedule import MAX_SPREADSHEET_SECONDS, time_cell
from jaxvrp.report.text_size import line_count, text_width
from jaxvrp.report.wording import Wording

Rows = list[list[Any]]

ILLEGAL_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
NUMBER_FORMATS = {timedelta: "[hh]:mm", datetime: "yyyy-mm-dd hh:mm", str: "@"}  # "@" is text
SAMPLE_TEXTS = {timedelta: "00:00", datetime: "0000-00-00 00:00"}  # as wide as those formats
ALERT_BACKGROUND = "FDE7E5"
HEADER_BACKGROUND = "DDE5EE"
RULE_COLOUR = "C9CFD7"
MEASURED_ROWS = 1000  # columns are sized to fit this many of the first rows

# Widths are in digits.
DIGIT_WIDTH = text_width("0")  # in multiples of the font size
MAX_COLUMN_WIDTH = 36  # longer text wraps
COLUMN_GAP = 3
PAGE_WIDTH = 156  # this fits across A4 in landscape, if printing shrinks the font to 8 points

FONT_NAME = "Arial"  # every system has it, or a font with the same widths

# Heights are in points.
FONT_SIZE = 10
TEXT_LINE_HEIGHT = 14.5
ROW_PADDING = 5
MAX_ROW_HEIGHT = 409  # Excel's limit

MARGIN_INCHES = 0.4
EMPTY_PRINT_AREA_OFFSET = 1000  # lines below a table, where the rows that a user adds do not reach


class TimeCells:
    """Makes the cells for times, rounded to the minute.

    Where the instance's clock allows it, they hold the spreadsheet's time values, not numbers.
    """

    def __init__(self, instance: BaseInstance) -> None:
        self._wording = Wording(instance)

    def moment(self, time: float) -> Any:
        """Return the cell for a point in time."""
        return time_cell(self._wording.clock, self._wording.rounded_time(time), typed_times=True)

    def duration(self, time: float) -> Any:
        """Return the cell for a length of time."""
        rounded = self._wording.rounded_time(time)
        if not self._wording.is_time_unit_known:
            return rounded
        seconds = rounded * self._wording.clock.unit
        return timedelta(seconds=round(min(seconds, MAX_SPREADSHEET_SECONDS)))

    def duration_text(self, time: float) -> str:
        """Return a length of time as its cell shows it."""
        cell = self.duration(time)
        if not isinstance(cell, timedelta):
            return f"{cell:g}"
        hours, minutes = divmod(cell // timedelta(minutes=1), 60)
        return f"{hours:02}:{minutes:02}"

    def duration_heading(self, name: str) -> str:
        """Return the heading for a column of durations."""
        return f"{name} (h:mm)" if self._wording.is_time_unit_known else name


def without_empty_columns(rows: Rows) -> Rows:
    """Return a table without the columns that have only a heading, unless that is all of them."""
    columns = [
        (heading, *cells) for heading, *cells in zip(*rows, strict=True) if set(cells) - {None, ""}
    ]
    if not columns:
        return rows
    return [list(row) for row in zip(*columns, strict=True)]


def xml_safe(text: str) -> str:
    """Return the text with the characters that XML forbids spelt out as escapes."""
    return ILLEGAL_IN_XML.sub(lambda match: ascii(match[0]).strip("'"), text)


def new_workbook() -> Any:
    """Return a workbook without sheets, whose default font is the one that they are laid out for.

    The widths of columns count digits of that font, so it decides how far printing shrinks a sheet.
    """
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils.indexed_list import IndexedList

    book = Workbook()
    book.remove(book.worksheets[0])
    font = Font(name=FONT_NAME, size=FONT_SIZE)
    # openpyxl has no public way to set the default font.
    book._fonts = IndexedList([font])
    book._named_styles["Normal"].font = font
    return book


def write_table(
    sheet: Any,
    rows: Rows,
    footnotes: Sequence[str] = (),
    alerts: Sequence[bool] = (),
    fits_page: bool = True,
) -> None:
    """Write a table with a frozen header and filters.

    Args:
        sheet: An empty sheet.
        rows: The header, and then the other rows.
        footnotes: Texts below the table.
        alerts: For each row after the header, whether to highlight it.
        fits_page: Whether to narrow the columns until the table fits across a printed page.
    """
    from openpyxl.styles import Font, PatternFill

    last_line = len(rows)
    widths = _column_widths(rows, fits_page)
    _write_rows(sheet, rows, widths, alerts)

    for column, width in enumerate(widths, 1):
        heading_cell = sheet.cell(1, column)
        heading_cell.font = Font(name=FONT_NAME, size=FONT_SIZE, bold=True)
        heading_cell.fill = PatternFill("solid", fgColor=HEADER_BACKGROUND)
        sheet.column_dimensions[heading_cell.column_letter].width = width + COLUMN_GAP
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    sheet.auto_filter.ref = f"A1:{sheet.cell(last_line, len(widths)).coordinate}"

    for line, text in enumerate(footnotes, last_line + 2):  # after one blank line
        _write_across(sheet, line, text, widths)
    _set_up_page(sheet, is_one_page_wide=fits_page or _table_width(widths) <= PAGE_WIDTH)


def exclude_from_printing(sheet: Any, notice: str) -> None:
    """Limit a sheet's print area to an empty cell below its table.

    LibreOffice then skips the sheet. A program that prints an empty page shows the notice on it.
    """
    sheet.print_area = f"A{sheet.max_row + EMPTY_PRINT_AREA_OFFSET}"
    sheet.oddHeader.center.text = notice
    # Repeated headings would be printed on the empty page.
    sheet._print_rows = None
    sheet._print_cols = None


def print_leading_columns(sheet: Any) -> None:
    """Limit a sheet's print area to the first columns, as many as fit across one page."""
    letters = [cell.column_letter for cell in sheet[1]]
    edges = accumulate(sheet.column_dimensions[letter].width for letter in letters)
    fitting = [letter for letter, edge in zip(letters, edges, strict=True) if edge <= PAGE_WIDTH]
    if fitting != letters:
        sheet.print_area = f"A1:{fitting[-1]}{sheet.max_row}"
        sheet.oddFooter.center.text = "&A (the workbook has further columns)"
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet._print_cols = None


def _write_rows(sheet: Any, rows: Rows, widths: list[int], alerts: Sequence[bool]) -> None:
    from openpyxl.styles import Alignment, Border, PatternFill, Side

    alignment = Alignment(wrap_text=True, vertical="top", horizontal="left", indent=1)
    border = Border(bottom=Side("thin", color=RULE_COLOUR))
    highlight = PatternFill("solid", fgColor=ALERT_BACKGROUND)
    alert_lines = {line for line, is_alert in enumerate(alerts, 2) if is_alert}
    for line, values in enumerate(rows, 1):
        for column, value in enumerate(values, 1):
            cell = sheet.cell(line, column)
            set_value(cell, value)
            cell.alignment = alignment
            cell.border = border
            if line in alert_lines:
                cell.fill = highlight
        sheet.row_dimensions[line].height = _row_height(values, widths)


def _write_across(sheet: Any, line: int, text: str, widths: list[int]) -> None:
    """Write text in one cell that spans the whole table."""
    from openpyxl.styles import Alignment

    cell = sheet.cell(line, 1)
    set_value(cell, text)
    cell.alignment = Alignment(wrap_text=True, vertical="top")
    sheet.merge_cells(start_row=line, end_row=line, start_column=1, end_column=len(widths))
    sheet.row_dimensions[line].height = _row_height([text], [_table_width(widths)])


def set_value(cell: Any, value: Any) -> None:
    """Put a value in a cell, with the format for its type."""
    if isinstance(value, str):
        cell.value = xml_safe(value)
        cell.data_type = "s"  # so that a user's text never becomes a formula
    else:
        cell.value = value
    cell.number_format = NUMBER_FORMATS.get(type(value), "General")


def _set_up_page(sheet: Any, is_one_page_wide: bool) -> None:
    """Set up printing. A table that would have to shrink too far continues on further pages."""
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.paperSize = sheet.PAPERSIZE_A4
    sheet.page_setup.fitToWidth = 1
    sheet.page_setup.fitToHeight = 0  # as many pages down as it takes
    sheet.sheet_properties.pageSetUpPr.fitToPage = is_one_page_wide
    sheet.print_title_cols = None if is_one_page_wide else "A:C"  # repeated on each page across
    margins = sheet.page_margins
    margins.left = margins.right = margins.top = MARGIN_INCHES
    sheet.oddFooter.center.text = "&A"  # the name of the sheet


def _table_width(widths: list[int]) -> int:
    return sum(widths) + COLUMN_GAP * len(widths)


def _column_widths(rows: Rows, fits_page: bool) -> list[int]:
    """Return the width of each column.

    To fit a page, the widest columns wrap, though not within a word.
    """
    max_width = max(MAX_COLUMN_WIDTH, PAGE_WIDTH // len(rows[0]))  # few columns may be wider
    min_widths = []
    widths = []
    for column in zip(*rows[:MEASURED_ROWS], strict=True):
        heading, *texts = map(_displayed_text, column)
        words = [word for text in (heading, *texts) for word in text.split()]
        paragraphs = [paragraph for text in texts for paragraph in text.split("\n")]
        # The heading's first word shares its line with the filter button.
        heading_width = _length(heading.split()[0]) + 1
        min_width = min(max(heading_width, *map(_length, words)), MAX_COLUMN_WIDTH)
        unwrapped_width = min(max(map(_length, paragraphs), default=1), max_width)
        min_widths.append(min_width)
        widths.append(max(unwrapped_width, min_width))

    columns = range(len(widths))
    while fits_page and _table_width(widths) > PAGE_WIDTH:
        shrinkable = [column for column in columns if widths[column] > min_widths[column]]
        if not shrinkable:
            break  # printing shrinks the type instead
        widest = max(shrinkable, key=widths.__getitem__)
        widths[widest] -= 1
    return widths


def _row_height(values: list[Any], widths: list[int]) -> float:
    texts = map(_displayed_text, values)
    text_line_count = max(
        _text_line_count(text, width) for text, width in zip(texts, widths, strict=True)
    )
    return min(TEXT_LINE_HEIGHT * text_line_count + ROW_PADDING, MAX_ROW_HEIGHT)


def _text_line_count(text: str, width: int) -> int:
    return line_count(text, width * DIGIT_WIDTH)


def _length(text: str) -> int:
    """Return the width of a text on one line, in digits."""
    return math.ceil(text_width(text) / DIGIT_WIDTH)


def _displayed_text(value: Any) -> str:
    """Return a text that is as wide as the value will be shown."""
    if value is None:
        return ""
    return SAMPLE_TEXTS.get(type(value)) or str(value)
