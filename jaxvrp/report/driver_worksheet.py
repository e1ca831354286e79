"""Write a driver's sheet into a workbook.

Line 1 holds the title and line 2 the header, which is where the reader of edited workbooks looks
for them. The layout's lengths are points on the paper. The sheet is larger by a `zoom`, so that it
reads well on a screen, and printing shrinks it again. Sheets and cells are openpyxl's.
"""

from datetime import datetime
from typing import Any

from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break

from jaxvrp.report.handout import Handout
from jaxvrp.report.sheet_layout import BOLD_HEADINGS, TITLE_FONT_SIZE, Band, lay_out
from jaxvrp.report.sheets import (
    ALERT_BACKGROUND,
    FONT_NAME,
    FONT_SIZE,
    HEADER_BACKGROUND,
    MAX_ROW_HEIGHT,
    RULE_COLOUR,
    set_value,
    xml_safe,
)

POINTS_PER_WIDTH_UNIT = 5.4  # a column's width counts digits of the workbook's default font
MARGIN_INCHES = 0.3
BOTTOM_MARGIN_INCHES = 0.48
FOOTER_MARGIN_INCHES = 0.25
MAX_FOOTER_LABEL = 90  # Excel refuses a footer of more than 255 characters, and "&" is doubled
HEADER_LINE = 2

FONTS = {is_bold: Font(name=FONT_NAME, size=FONT_SIZE, bold=is_bold) for is_bold in (False, True)}
CENTRED = Alignment(wrap_text=True, vertical="center", horizontal="left")
UNWRAPPED = Alignment(shrink_to_fit=True, vertical="center", horizontal="left")
AT_BOTTOM = Alignment(wrap_text=True, vertical="bottom", horizontal="left")
AT_TOP = Alignment(wrap_text=True, vertical="top", horizontal="left")
RULE = Side("thin", color=RULE_COLOUR)
BELOW = Border(bottom=RULE)
BOXED = Border(left=RULE, right=RULE, bottom=RULE)
UNDERLINED = Border(bottom=Side("thin", color="1D232B"))
HEADER_FILL = PatternFill("solid", fgColor=HEADER_BACKGROUND)
DEPOT_FILL = PatternFill("solid", fgColor="F1F3F6")
ALERT_FILL = PatternFill("solid", fgColor=ALERT_BACKGROUND)


def write_driver_sheet(sheet: Any, handout: Handout) -> None:
    """Fill an empty sheet with a driver's stops and loading lists, and set it up for printing."""
    _DriverSheetWriter(sheet, handout).write()


class _DriverSheetWriter:
    def __init__(self, sheet: Any, handout: Handout) -> None:
        self._sheet = sheet
        self._handout = handout
        self._layout = lay_out(handout)
        self._zoom = FONT_SIZE / self._layout.font_size

    def write(self) -> None:
        self._write_title()
        self._write_header()
        line = HEADER_LINE
        for page in self._layout.pages:
            if line > HEADER_LINE:
                self._sheet.row_breaks.append(Break(id=line))
            for band in page:
                line += 1
                self._set_height(line, band.height)
                if band.style == "line":
                    self._write_step(line, band.line_index)
                else:
                    self._write_spans(line, band)
        self._set_up_page()

    def _set_height(self, line: int, height: float) -> None:
        self._sheet.row_dimensions[line].height = min(height * self._zoom, MAX_ROW_HEIGHT)

    def _write_title(self) -> None:
        handout = self._handout
        title_size = round(TITLE_FONT_SIZE * self._zoom)
        blocks = [
            (handout.title, InlineFont(rFont=FONT_NAME, sz=title_size, b=True)),
            (f" · {handout.particulars}", InlineFont(rFont=FONT_NAME, sz=title_size - 2)),
            (f"\n{handout.briefing.start_instruction}", InlineFont(rFont=FONT_NAME, sz=FONT_SIZE)),
        ]
        alert_font = InlineFont(rFont=FONT_NAME, sz=FONT_SIZE, b=True, color="FFB3261E")
        blocks += [(f"\n{alert}", alert_font) for alert in handout.briefing.alerts]
        cell = self._sheet.cell(1, 1)
        cell.value = CellRichText([TextBlock(font, xml_safe(text)) for text, font in blocks])
        cell.alignment = AT_TOP
        self._merge(1, first=0, end=len(self._layout.columns))
        self._set_height(1, self._layout.title_height)

    def _write_header(self) -> None:
        layout = self._layout
        for index, (column, width) in enumerate(zip(layout.columns, layout.widths, strict=True), 1):
            cell = self._write_cell(HEADER_LINE, index, column.heading, is_bold=True)
            cell.fill = HEADER_FILL
            cell.border = UNDERLINED
            dimensions = self._sheet.column_dimensions[get_column_letter(index)]
            dimensions.width = width * self._zoom / POINTS_PER_WIDTH_UNIT
        self._set_height(HEADER_LINE, layout.header_height)

    def _write_step(self, line: int, line_index: int) -> None:
        listed = self._handout.lines[line_index]
        for index, column in enumerate(self._layout.columns, 1):
            value = column.values[line_index]
            cell = self._write_cell(line, index, value, column.heading in BOLD_HEADINGS)
            cell.border = BOXED
            if column.heading == "Id" or not isinstance(value, str | None):
                cell.alignment = UNWRAPPED
            if isinstance(value, datetime) and " " not in column.texts[line_index]:
                cell.number_format = "hh:mm"  # the title has the date
            if listed.needs_attention:
                cell.fill = ALERT_FILL
            elif not listed.step.serves_stop:
                cell.fill = DEPOT_FILL

    def _write_spans(self, line: int, band: Band) -> None:
        is_heading = band.style == "heading"
        for text, first, end in band.spans:
            cell = self._write_cell(line, first + 1, text, is_bold=is_heading)
            if is_heading:
                cell.alignment = AT_BOTTOM
                cell.border = UNDERLINED
            elif band.style == "items":
                cell.border = BELOW
            self._merge(line, first, end)

    def _write_cell(self, line: int, column: int, value: Any, is_bold: bool) -> Any:
        cell = self._sheet.cell(line, column)
        set_value(cell, value)
        cell.font = FONTS[is_bold]
        cell.alignment = CENTRED
        return cell

    def _merge(self, line: int, first: int, end: int) -> None:
        if end - first > 1:
            self._sheet.merge_cells(
                start_row=line, end_row=line, start_column=first + 1, end_column=end
            )

    def _set_up_page(self) -> None:
        sheet = self._sheet
        page_count = len(self._layout.pages)
        sheet.freeze_panes = f"A{HEADER_LINE + 1}"
        sheet.sheet_view.showGridLines = False
        sheet.print_title_rows = f"1:{HEADER_LINE}"
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        setup = sheet.page_setup
        setup.orientation = "landscape"
        setup.paperSize = sheet.PAPERSIZE_A4
        setup.fitToWidth = 1
        setup.fitToHeight = 0  # with a number of pages, the page breaks would be ignored
        setup.firstPageNumber = 1
        setup.useFirstPageNumber = True
        margins = sheet.page_margins
        margins.left = margins.right = margins.top = MARGIN_INCHES
        margins.bottom = BOTTOM_MARGIN_INCHES
        margins.footer = FOOTER_MARGIN_INCHES
        # In a footer, "&" starts a code. The code for the number of pages counts all sheets.
        label = xml_safe(self._handout.title)[:MAX_FOOTER_LABEL].replace("&", "&&")
        sheet.oddFooter.left.text = label
        sheet.oddFooter.right.text = f"Page &P of {page_count}"
        for part in sheet.oddFooter.left, sheet.oddFooter.right:
            part.font = f"{FONT_NAME},Regular"
            part.size = FONT_SIZE
