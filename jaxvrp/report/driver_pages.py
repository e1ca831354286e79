"""The drivers' sheets as HTML: one page to print them all, and a page for each driver's phone.

The pages have no script, and load nothing. A *handout* has the contents of one driver's sheet.
"""

import io
import itertools
import re
import unicodedata
import zipfile

from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.report.handout import Handout, handouts_of
from jaxvrp.report.phone_page import phone_page
from jaxvrp.report.sheet_layout import (
    BOLD_HEADINGS,
    LINE_SPACING,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    TITLE_FONT_SIZE,
    Band,
    SheetLayout,
    lay_out,
)
from jaxvrp.report.static_html import document, element, text_element

PRINT_PAGE_NAME = "print.html"
MAX_FILE_LABEL = 40

PRINT_STYLE = f"""
@page {{ size: A4 landscape; margin: 20pt 22pt; }}
* {{ box-sizing: border-box; }}
body {{ margin: 0; color: #1d232b; font-family: Arial, "Liberation Sans", Helvetica, sans-serif;
  line-height: {LINE_SPACING}; overflow-wrap: anywhere; print-color-adjust: exact; }}
section {{ width: {PAGE_WIDTH}pt; min-height: {PAGE_HEIGHT + 14}pt; display: flex;
  flex-direction: column; }}
section + section {{ break-before: page; }}
h1 {{ margin: 0; font-size: {TITLE_FONT_SIZE}pt; }}
h1 span {{ font-size: {TITLE_FONT_SIZE - 2}pt; font-weight: normal; }}
header {{ margin-bottom: 4pt; }}
p {{ margin: 0; }}
header .alert {{ color: #b3261e; font-weight: bold; }}
table {{ width: 100%; table-layout: fixed; border-collapse: collapse; font-size: inherit; }}
tr {{ break-inside: avoid; }}
th, td {{ padding: 0.5pt 2pt; text-align: left; white-space: pre-line; }}
th {{ background: #dde5ee; }}
th, .heading td {{ border-bottom: 0.75pt solid; }}
.line td {{ border: 0.5pt solid #c9cfd7; }}
.items td {{ border-bottom: 0.5pt solid #c9cfd7; }}
.depot {{ background: #f1f3f6; }}
tr.alert {{ background: #fde7e5; }}
.bold, .heading {{ font-weight: bold; }}
.heading td {{ vertical-align: bottom; }}
td.id {{ white-space: nowrap; }}
footer {{ margin-top: auto; display: flex; justify-content: space-between; }}
@media screen {{
  body {{ background: #e9ecf0; }}
  section {{ box-sizing: content-box; margin: 16pt auto; padding: 20pt 22pt; background: #fff;
    box-shadow: 0 1px 4px #0003; }}
}}
"""


def printable_sheets(instance: BaseInstance, plan: Solution) -> str:
    """Return a static HTML page with every driver's sheet, for printing on A4 from a browser."""
    return _print_page(instance, handouts_of(instance, plan))


def as_driver_zip(instance: BaseInstance, plan: Solution) -> bytes:
    """Return a zip archive with a page for each driver's phone, and the printable sheets."""
    handouts = handouts_of(instance, plan)
    digits = len(str(len(handouts)))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for handout in handouts:
            archive.writestr(_file_name(handout, digits), phone_page(handout))
        archive.writestr(PRINT_PAGE_NAME, _print_page(instance, handouts))
    return content.getvalue()


def _file_name(handout: Handout, digits: int) -> str:
    """Return a name such as "route-2-van-1-ann.html". The route's number makes it unique."""
    names = " ".join(dict.fromkeys([handout.vehicle, handout.driver]))
    plain = unicodedata.normalize("NFKD", names).encode("ascii", "ignore").decode()
    label = "-".join(re.findall("[a-z0-9]+", plain.lower()))[:MAX_FILE_LABEL]
    stem = f"route-{handout.briefing.number:0{digits}}-{label}"
    return f"{stem.rstrip('-')}.html"


def _print_page(instance: BaseInstance, handouts: list[Handout]) -> str:
    pages = list(itertools.chain.from_iterable(map(_sheet_pages, handouts)))
    body = "\n".join(pages) or text_element("p", "This plan has no routes.")
    title = ", ".join(filter(None, ["Drivers' sheets", instance.name]))
    return document(title, PRINT_STYLE, body)


def _sheet_pages(handout: Handout) -> list[str]:
    layout = lay_out(handout)
    briefing = handout.briefing
    title = text_element("bdi", handout.title) + text_element("span", f" · {handout.particulars}")
    header = element(
        "header",
        element("h1", title),
        text_element("p", briefing.start_instruction),
        *(text_element("p", alert, "alert") for alert in briefing.alerts),
    )
    widths = "".join(f'<col style="width:{width:.1f}pt">' for width in layout.widths)
    headings = [text_element("th", column.heading) for column in layout.columns]
    pages = []
    for number, bands in enumerate(layout.pages, 1):
        has_stops = any(band.style == "line" for band in bands)
        table = element(
            "table",
            element("colgroup", widths),
            element("thead", element("tr", *headings)) if has_stops else "",
            element("tbody", *(_table_row(handout, layout, band) for band in bands)),
        )
        footer = element(
            "footer",
            text_element("span", handout.title),
            text_element("span", f"Page {number} of {len(layout.pages)}"),
        )
        style = f"font-size:{layout.font_size}pt"
        pages.append(element("section", header, table, footer, style=style))
    return pages


def _table_row(handout: Handout, layout: SheetLayout, band: Band) -> str:
    classes: list[str] = [band.style]
    cells = [text_element("td", text, colspan=str(end - first)) for text, first, end in band.spans]
    if band.style == "line":
        line = handout.lines[band.line_index]
        if line.needs_attention:
            classes.append("alert")
        elif not line.step.serves_stop:
            classes.append("depot")
        for column in layout.columns:
            style = "bold" if column.heading in BOLD_HEADINGS else ""
            text = column.texts[band.line_index]
            cells.append(text_element("td", text, "id" if column.heading == "Id" else style))
    return element("tr", *cells, css_class=" ".join(classes), style=f"height:{band.height:.1f}pt")
