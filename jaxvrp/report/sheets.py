"""Tables on a workbook's sheets, laid out to be read and printed."""

import re
import textwrap
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from jaxvrp.problem.model.stops import Stops
from jaxvrp.report.schedule import LAST_DATE, cell_time
from jaxvrp.report.wording import Wording

NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
FORMATS = {timedelta: "[hh]:mm", datetime: "yyyy-mm-dd hh:mm", str: "@"}
SHOWN_AS = {timedelta: "00:00", datetime: "0000-00-00 00:00"}
WIDEST, GAP = 36, 2  # characters; longer text wraps
PAGE = 156  # characters across A4 on its side, when 11 points are shrunk to 9
LINE, PADDING, TALLEST = 14.5, 5, 409  # points
MARGIN = 0.4  # inches
ALERT_GROUND = "FDE7E5"
Rows = list[list[Any]]


class Cells:
    """Times to the minute, as a spreadsheet's own wherever their unit is known."""

    def __init__(self, stops: Stops) -> None:
        self.wording = Wording(stops)
        self.distance = self.wording.distance_heading

    def moment(self, time: float) -> Any:
        return cell_time(self.wording.clock, self.wording.to_the_minute(time), native=True)

    def span(self, time: float) -> Any:
        time, seconds = self.wording.to_the_minute(time), self.wording.seconds
        return timedelta(seconds=round(min(time * seconds, LAST_DATE))) if seconds else time

    def of_spans(self, heading: str) -> str:
        return f"{heading} (h:mm)" if self.wording.seconds else heading


def without_empty_columns(rows: Rows) -> Rows:
    used = (column for column in zip(*rows, strict=True) if set(column[1:]) - {None, ""})
    return list(map(list, zip(*used, strict=True))) or rows


def fill(
    sheet: Any,
    rows: Rows,
    title: str = "",
    below: Sequence[str] = (),
    alerts: Sequence[bool] = (),
    is_printed: bool = True,
) -> None:
    """A table with a frozen heading and filters. `alerts` says which of its rows stand out."""
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    top = 1 + bool(title)
    widths = _widths(rows, PAGE if is_printed else None)
    aligned = Alignment(wrap_text=True, vertical="top", horizontal="left", indent=1)
    ruled = Border(bottom=Side("hair"))
    ground = PatternFill("solid", fgColor=ALERT_GROUND)
    marked = [False, *(alerts or [False] * (len(rows) - 1))]
    for line, (values, is_alert) in enumerate(zip(rows, marked, strict=True), top):
        for column, value in enumerate(values, 1):
            cell = _put(sheet.cell(line, column), value)
            cell.alignment, cell.border = aligned, ruled
            if is_alert:
                cell.fill = ground
        sheet.row_dimensions[line].height = _height(values, widths)
    for column, width in enumerate(widths, 1):
        sheet.cell(top, column).font = Font(name="Calibri", bold=True)
        sheet.column_dimensions[sheet.cell(top, column).column_letter].width = width + GAP
    sheet.freeze_panes, sheet.print_title_rows = f"A{top + 1}", f"1:{top}"
    sheet.auto_filter.ref = f"A{top}:{cell.coordinate}"
    if title:
        _across(sheet, 1, title, widths, 13).font = Font(name="Calibri", bold=True, size=13)
    for line, text in enumerate(below, top + len(rows) + 1):
        _across(sheet, line, text, widths, 11)
    _set_up_page(sheet, fits=is_printed or sum(widths) + GAP * len(widths) <= PAGE)


def _across(sheet: Any, line: int, text: str, widths: list[int], size: int) -> Any:
    from openpyxl.styles import Alignment

    cell = _put(sheet.cell(line, 1), text)
    cell.alignment = Alignment(wrap_text=True, vertical="top")
    sheet.merge_cells(start_row=line, end_row=line, start_column=1, end_column=len(widths))
    room = (sum(widths) + GAP * len(widths)) * 11 // size
    sheet.row_dimensions[line].height = min(_height([text], [room]) * size / 11, TALLEST)
    return cell


def _set_up_page(sheet: Any, fits: bool) -> None:
    """A table that would have to shrink too far goes on over further pages."""
    setup, margins = sheet.page_setup, sheet.page_margins
    setup.orientation, setup.paperSize = "landscape", sheet.PAPERSIZE_A4
    margins.left = margins.right = margins.top = MARGIN
    sheet.oddFooter.center.text = "&A"
    sheet.sheet_properties.pageSetUpPr.fitToPage = fits
    sheet.print_title_cols = None if fits else "A:C"
    setup.fitToWidth, setup.fitToHeight = 1, 0


def _shown(value: Any) -> str:
    return "" if value is None else SHOWN_AS.get(type(value)) or str(value)


def _widths(rows: Rows, page: int | None) -> list[int]:
    """To fit a page the widest columns wrap, though never within a word if that can be helped."""
    columns = [list(map(_shown, column)) for column in zip(*rows[:1000], strict=True)]
    words = [
        max((len(word) for text in own for word in text.split()), default=1) for own in columns
    ]
    lines = [
        max((len(part) for text in own[1:] for part in text.split("\n")), default=1)
        for own in columns
    ]
    # A heading leaves room for its filter's button.
    least = [
        min(max(word, len(own[0].split()[0]) + 1), WIDEST)
        for word, own in zip(words, columns, strict=True)
    ]
    widths = [max(min(line, WIDEST), fewest) for line, fewest in zip(lines, least, strict=True)]
    while page and sum(widths) + GAP * len(widths) > page:
        loose = [at for at, width in enumerate(widths) if width > least[at]] or range(len(widths))
        widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def _height(values: list[Any], widths: list[int]) -> float:
    def lines(text: str, width: int) -> int:
        if len(text) <= width and "\n" not in text:
            return 1
        return sum(len(textwrap.wrap(part, width)) or 1 for part in text.split("\n"))

    most = max(lines(_shown(value), width) for value, width in zip(values, widths, strict=True))
    return min(LINE * most + PADDING, TALLEST)


def _put(cell: Any, value: Any) -> Any:
    if isinstance(value, str):
        cell.value = as_xml(value)
        cell.data_type = "s"  # never a formula
    else:
        cell.value = value
    cell.number_format = FORMATS.get(type(value), "General")
    return cell


def as_xml(text: str) -> str:
    return NOT_XML.sub(lambda found: ascii(found[0])[1:-1], text)
