"""Lay out a driver's sheet on A4 pages in landscape, for the workbook and for a browser alike.

Neither a spreadsheet nor a browser counts pages for each driver. So the pages are cut here, from
an estimate of the room that each text takes in Arial. All lengths are in points on the paper.
A *band* is one row across the page. A *handout* has the contents of the sheet.
"""

import math
from functools import lru_cache
from itertools import accumulate, combinations, pairwise
from typing import Literal, NamedTuple

from jaxvrp.formats.edited.driver_layout import LOADING_ITEM_START
from jaxvrp.report.handout import Handout, LoadingItem, LoadingList, SheetColumn
from jaxvrp.report.text_size import line_count, text_width

PAGE_WIDTH = 794
PAGE_HEIGHT = 536
FONT_SIZES = 9.0, 8.0
SMALLEST_FONT_SIZE = 7.5  # used only if it keeps a route to one sheet of paper
PAGES_ON_ONE_SHEET = 2
TITLE_FONT_SIZE = 13.0
LINE_SPACING = 1.17
CELL_PADDING = 5.0  # left and right together
ROW_PADDING = 2.5  # above and below together
SECTION_GAP = 6.0
MIN_STOP_HEIGHT = 20.0  # room to sign
SIGNATURE_WIDTH = 62.0
MAX_WORD_WIDTH = 130.0  # a longer word is broken, unless it is an id
MAX_LOADING_COLUMNS = 4
BOLD_FACTOR = 1.09
WIDENING_STEPS = 6, 12, 24, 48, 96
SECOND_LINE_COST = 0.02  # the room to sign already holds two lines

WRAPPING_HEADINGS = "Name", "Address", "Task", "Notes", "Mark", "Needs"
BOLD_HEADINGS = "No.", "Name", "Arrive", "Mark", "Needs"
READ_HEADINGS = "Id", "Mark"  # `check` reads these columns, so no loading item starts in them


class Span(NamedTuple):
    """A text across the columns from `first` to just before `end`."""

    text: str
    first: int
    end: int


class Band(NamedTuple):
    """A row below the header: one of the handout's lines, or texts that span several columns."""

    style: Literal["line", "heading", "items", "footnote"]
    height: float
    line_index: int = 0
    spans: tuple[Span, ...] = ()


class SheetLayout:
    """A handout in one size of type. Every page repeats the title and the header.

    Attributes:
        font_size: The size of the table's type.
        columns: The table of stops.
        widths: The width of each column.
        title_height: The height of the title, with the instruction and the alerts below it.
        header_height: The height of the columns' headings.
        pages: The bands on each page.
    """

    def __init__(self, handout: Handout, columns: list[SheetColumn], font_size: float) -> None:
        self.font_size = font_size
        self.columns = columns
        self.widths = _column_widths(columns, font_size)
        self.title_height = self._title_height(handout)
        self.header_height = max(
            self._height(column.heading, width, is_bold=True)
            for column, width in zip(columns, self.widths, strict=True)
        )
        bands = [
            self._line_band(index, line.step.serves_stop)
            for index, line in enumerate(handout.lines)
        ]
        footnote = " ".join(handout.footnotes)
        bands.append(self._full_band("footnote", footnote, self._height(footnote, PAGE_WIDTH) + 2))
        # The loading lists name the customers only if that takes no further page.
        choices = [
            self._paginate(bands, self._loading_bands(handout.loading_lists, has_names))
            for has_names in (True, False)
        ]
        self.pages = min(choices, key=len)

    def _height(self, text: str, width: float, is_bold: bool = False) -> float:
        size = self.font_size * (BOLD_FACTOR if is_bold else 1)
        lines = line_count(text, (width - CELL_PADDING) / size)
        return lines * self.font_size * LINE_SPACING + ROW_PADDING

    def _title_height(self, handout: Handout) -> float:
        first_line = f"{handout.title} · {handout.particulars}"
        lines = line_count(first_line, PAGE_WIDTH / TITLE_FONT_SIZE)
        below = "\n".join([handout.briefing.start_instruction, *handout.briefing.alerts])
        below_height = self._height(below, PAGE_WIDTH, is_bold=True)
        return lines * TITLE_FONT_SIZE * LINE_SPACING + below_height + ROW_PADDING

    def _line_band(self, index: int, is_signed: bool) -> Band:
        heights = [
            self._height(column.texts[index], width, column.heading in BOLD_HEADINGS)
            for column, width in zip(self.columns, self.widths, strict=True)
        ]
        return Band("line", max(MIN_STOP_HEIGHT if is_signed else 0, *heights), line_index=index)

    def _full_band(self, style: Literal["heading", "footnote"], text: str, height: float) -> Band:
        return Band(style, height, spans=(Span(text, 0, len(self.columns)),))

    def _loading_bands(self, trips: list[LoadingList], has_names: bool) -> list[list[Band]]:
        """Return the bands of each loading list, in as many columns as keep an item on one line."""
        texts_by_trip = [[_item_text(item, has_names) for item in trip.items] for trip in trips]
        widest = max((text_width(text) for texts in texts_by_trip for text in texts), default=0)
        needed = widest * self.font_size + CELL_PADDING
        for count in range(MAX_LOADING_COLUMNS, 0, -1):
            ranges = self._split_columns(count)
            if all(sum(self.widths[first:end]) >= needed for first, end in ranges):
                break
        lists = []
        for trip, texts in zip(trips, texts_by_trip, strict=True):
            height = self._height(trip.heading, PAGE_WIDTH, is_bold=True) + SECTION_GAP
            heading = self._full_band("heading", trip.heading, height)
            lists.append([heading, *self._item_bands(texts, ranges)])
        return lists

    def _split_columns(self, count: int) -> list[tuple[int, int]]:
        """Return up to `count` ranges of columns, of which the narrowest is as wide as possible."""
        edges = [0.0, *accumulate(self.widths)]
        headings = [column.heading for column in self.columns]
        cuts = [index for index in range(1, len(headings)) if headings[index] not in READ_HEADINGS]
        splits = [
            list(pairwise([0, *chosen, len(headings)]))
            for chosen in combinations(cuts, min(count - 1, len(cuts)))
        ]
        return max(splits, key=lambda split: min(edges[end] - edges[first] for first, end in split))

    def _item_bands(self, texts: list[str], ranges: list[tuple[int, int]]) -> list[Band]:
        """Return texts that read down each range of columns in turn."""
        row_count = math.ceil(len(texts) / len(ranges))
        bands = []
        for row in range(row_count):
            pairs = zip(texts[row::row_count], ranges, strict=False)
            spans = tuple(Span(text, first, end) for text, (first, end) in pairs)
            heights = [
                self._height(text, sum(self.widths[first:end])) for text, first, end in spans
            ]
            bands.append(Band("items", max(heights), spans=spans))
        return bands

    def _paginate(self, stops: list[Band], loading_lists: list[list[Band]]) -> list[list[Band]]:
        """Return the bands by page. A loading list is cut only if no page can hold it."""
        # Very long alerts must still leave room for the stops.
        room = max(PAGE_HEIGHT - self.title_height - self.header_height, PAGE_HEIGHT / 4)
        blocks = [[band] for band in stops[:-2]]
        blocks.append(stops[-2:])  # the footnote stays with the last line
        for bands in loading_lists:
            if _total_height(bands) <= room:
                blocks.append(bands)
            else:
                blocks += [bands[:2], *([band] for band in bands[2:])]
        pages: list[list[Band]] = [[]]
        for block in blocks:
            if pages[-1] and _total_height(pages[-1] + block) > room:
                pages.append([])
            pages[-1] += block
        return pages


def lay_out(handout: Handout) -> SheetLayout:
    """Return the layout that has the fewest pages, and of those the largest type."""
    columns = handout.columns()
    layouts = [SheetLayout(handout, columns, font_size) for font_size in FONT_SIZES]
    best = min(layouts, key=lambda layout: len(layout.pages))
    if len(best.pages) == PAGES_ON_ONE_SHEET + 1:
        smallest = SheetLayout(handout, columns, SMALLEST_FONT_SIZE)
        if len(smallest.pages) <= PAGES_ON_ONE_SHEET:
            return smallest
    return best


def _item_text(item: LoadingItem, has_name: bool) -> str:
    card = item.line.card
    name = card.name if has_name and card.name != card.id else ""
    # Bare numbers get a word, so that they can be told from the stop's number.
    order = f"id {card.id}" if card.id.isdigit() else card.id
    parts = [order, name, item.goods, ", ".join(item.line.marks)]
    return f"{LOADING_ITEM_START}{item.line.step.number}. {' · '.join(filter(None, parts))}"


def _total_height(bands: list[Band]) -> float:
    return sum(band.height for band in bands)


def _column_widths(columns: list[SheetColumn], font_size: float) -> list[float]:
    """Return widths that fill the page. Only columns of words wrap, and ids never do."""
    widths = [_least_width(column, font_size) for column in columns]
    if sum(widths) >= PAGE_WIDTH:  # there are so many columns that all but the ids have to give way
        id_index = [column.heading for column in columns].index("Id")
        id_width = min(widths.pop(id_index), PAGE_WIDTH / 2)
        widths = [width * (PAGE_WIDTH - id_width) / sum(widths) for width in widths]
        widths.insert(id_index, id_width)
        return widths
    while widening := _best_widening(columns, widths, font_size):
        index, extra = widening
        widths[index] += extra
    spare = (PAGE_WIDTH - sum(widths)) / len(widths)
    return [width + spare for width in widths]


def _least_width(column: SheetColumn, font_size: float) -> float:
    if column.heading == "Signature":
        return SIGNATURE_WIDTH
    split = str.split if column.heading in WRAPPING_HEADINGS else str.splitlines
    pieces = [piece for text in column.texts for piece in split(text)]
    unbroken = max(map(text_width, pieces), default=0) * _effective_size(column, font_size)
    if column.heading != "Id":
        unbroken = min(unbroken, MAX_WORD_WIDTH)
    heading_width = max(map(text_width, column.heading.split())) * font_size * BOLD_FACTOR
    return max(heading_width, unbroken) + CELL_PADDING


def _best_widening(
    columns: list[SheetColumn], widths: list[float], font_size: float
) -> tuple[int, float] | None:
    """Return the column and the extra width that save the most height per point, if any does."""
    spare = PAGE_WIDTH - sum(widths)
    best = None
    best_saving = 0.0
    for index, (column, width) in enumerate(zip(columns, widths, strict=True)):
        if column.heading not in WRAPPING_HEADINGS:
            continue
        texts = tuple(filter(None, column.texts))
        size = _effective_size(column, font_size)
        before = _wrapping_cost(texts, (width - CELL_PADDING) / size)
        for extra in WIDENING_STEPS:
            if extra > spare:
                break
            saving = (before - _wrapping_cost(texts, (width + extra - CELL_PADDING) / size)) / extra
            if saving > best_saving:
                best = index, extra
                best_saving = saving
    return best


@lru_cache(maxsize=256)
def _wrapping_cost(texts: tuple[str, ...], width: float) -> float:
    """Return about how many lines of height it costs to wrap the texts of a column."""
    counts = [line_count(text, width) for text in texts]
    return sum(count - 2 + SECOND_LINE_COST for count in counts if count > 1)


def _effective_size(column: SheetColumn, font_size: float) -> float:
    """Return the size of regular type that is as wide as the column's type."""
    return font_size * (BOLD_FACTOR if column.heading in BOLD_HEADINGS else 1)
