"""Lay out a driver's sheet on A4 pages in landscape, for the workbook and for a browser alike.

Neither a spreadsheet nor a browser counts pages for each driver. So the pages are cut here, from
an estimate of the room that each text takes in Arial. All lengths are in points on the paper.
A *band* is one row across the page. A *handout* has the contents of the sheet.
"""

import math
import unicodedata
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from jaxvrp.formats.edited.driver_layout import LOADING_ITEM_START
from jaxvrp.report.handout import Column, Handout, LoadingItem, LoadingList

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
TYPICAL_SHARE = 0.9  # a wrapping column's width follows the texts of this share of its cells

WRAPPING_HEADINGS = "Name", "Address", "Task", "Notes", "Mark", "Needs"
BOLD_HEADINGS = "No.", "Name", "Arrive", "Mark", "Needs"
READ_HEADINGS = "Id", "Mark"  # `check` reads these columns, so no loading item starts in them

# The widths of Arial's characters, rounded up, as shares of the font size.
WIDTH_BY_CHARACTERS = {
    "ijl'|": 0.23,
    " ftI.,:;/!·": 0.28,
    "r-()": 0.34,
    "cksvxyzJ": 0.5,
    "mMW@%&": 0.9,
}
CHARACTER_WIDTHS = {
    character: width
    for characters, width in WIDTH_BY_CHARACTERS.items()
    for character in characters
}
DEFAULT_WIDTH = 0.56
CAPITAL_WIDTH = 0.72
BOLD_FACTOR = 1.09
SAFETY_FACTOR = 1.03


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


class Layout:
    """A handout in one size of type. Every page repeats the title and the header.

    Attributes:
        font_size: The size of the table's type.
        columns: The table of stops.
        widths: The width of each column.
        title_height: The height of the title, with the instruction and the alerts below it.
        header_height: The height of the columns' headings.
        pages: The bands on each page.
    """

    def __init__(self, handout: Handout, columns: list[Column], font_size: float) -> None:
        self.font_size = font_size
        self.columns = columns
        self.widths = _column_widths(columns, font_size)
        self.title_height = self._title_height(handout)
        self.header_height = max(
            self._height(column.heading, width, is_bold=True)
            for column, width in zip(columns, self.widths, strict=True)
        )
        bands = [self._line_band(index) for index in range(len(handout.lines))]
        footnote = " ".join(handout.footnotes)
        bands.append(self._full_band("footnote", footnote, self._height(footnote, PAGE_WIDTH) + 2))
        # The loading lists name the customers only if that takes no further page.
        choices = [
            self._paginate(
                bands, [self._loading_bands(trip, named) for trip in handout.loading_lists]
            )
            for named in (True, False)
        ]
        self.pages = min(choices, key=len)

    def _height(self, text: str, width: float, is_bold: bool = False) -> float:
        size = self.font_size * (BOLD_FACTOR if is_bold else 1)
        line_count = _line_count(text, (width - CELL_PADDING) / size)
        return line_count * self.font_size * LINE_SPACING + ROW_PADDING

    def _title_height(self, handout: Handout) -> float:
        first_line = f"{handout.title} · {handout.particulars}"
        line_count = _line_count(first_line, PAGE_WIDTH / TITLE_FONT_SIZE)
        below = "\n".join([handout.briefing.start_instruction, *handout.briefing.alerts])
        below_height = self._height(below, PAGE_WIDTH, is_bold=True)
        return line_count * TITLE_FONT_SIZE * LINE_SPACING + below_height + ROW_PADDING

    def _line_band(self, index: int) -> Band:
        heights = [
            self._height(column.texts[index], width, column.heading in BOLD_HEADINGS)
            for column, width in zip(self.columns, self.widths, strict=True)
        ]
        return Band("line", max(MIN_STOP_HEIGHT, *heights), line_index=index)

    def _full_band(self, style: Literal["heading", "footnote"], text: str, height: float) -> Band:
        return Band(style, height, spans=(Span(text, 0, len(self.columns)),))

    def _loading_bands(self, trip: LoadingList, has_names: bool) -> list[Band]:
        """Return a loading list, in as many columns as make it shortest."""
        texts = [_item_text(item, has_names) for item in trip.items]
        choices = [self._item_bands(texts, count) for count in range(1, MAX_LOADING_COLUMNS + 1)]
        height = self._height(trip.heading, PAGE_WIDTH, is_bold=True) + SECTION_GAP
        return [self._full_band("heading", trip.heading, height), *min(choices, key=_total_height)]

    def _item_bands(self, texts: list[str], column_count: int) -> list[Band]:
        """Return texts that read down each of about so many columns of about equal width."""
        edges = [0.0, *accumulate(self.widths)]
        allowed = [
            index
            for index, column in enumerate(self.columns)
            if column.heading not in READ_HEADINGS
        ]
        starts = {0}
        for part in range(1, column_count):
            ideal = PAGE_WIDTH * part / column_count
            distances = {index: abs(edges[index] - ideal) for index in allowed}
            starts.add(min(distances, key=distances.__getitem__))
        ranges = list(pairwise([*sorted(starts), len(self.columns)]))
        row_count = math.ceil(len(texts) / len(ranges))
        bands = []
        for row in range(row_count):
            pairs = zip(texts[row::row_count], ranges, strict=False)
            spans = tuple(Span(text, first, end) for text, (first, end) in pairs)
            height = max(
                self._height(text, edges[end] - edges[first]) for text, first, end in spans
            )
            bands.append(Band("items", height, spans=spans))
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


def lay_out(handout: Handout) -> Layout:
    """Return the layout that has the fewest pages, and of those the largest type."""
    columns = handout.columns()
    layouts = [Layout(handout, columns, font_size) for font_size in FONT_SIZES]
    best = min(layouts, key=lambda layout: len(layout.pages))
    if len(best.pages) == PAGES_ON_ONE_SHEET + 1:
        smallest = Layout(handout, columns, SMALLEST_FONT_SIZE)
        if len(smallest.pages) <= PAGES_ON_ONE_SHEET:
            return smallest
    return best


def _item_text(item: LoadingItem, has_name: bool) -> str:
    card = item.line.card
    name = card.name if has_name and card.name != card.id else ""
    parts = [card.id, name, item.goods, ", ".join(item.line.marks)]
    return f"{LOADING_ITEM_START}{item.line.step.number}. {' · '.join(filter(None, parts))}"


def _total_height(bands: list[Band]) -> float:
    return sum(band.height for band in bands)


def _column_widths(columns: list[Column], font_size: float) -> list[float]:
    """Return widths that fill the page. Only columns of words wrap, and ids never do."""
    ranges = [_width_range(column, font_size) for column in columns]
    least = [low for low, _ in ranges]
    if sum(least) >= PAGE_WIDTH:  # so many columns that they all have to give way
        ids = [column.heading == "Id" for column in columns]
        id_width = min(
            sum(low for low, is_id in zip(least, ids, strict=True) if is_id), PAGE_WIDTH / 2
        )
        others = sum(low for low, is_id in zip(least, ids, strict=True) if not is_id)
        factor = min((PAGE_WIDTH - id_width) / others, 1)
        return [id_width if is_id else low * factor for low, is_id in zip(least, ids, strict=True)]
    # Each wrapping column gets the same share of what its typical text needs on one line.
    for percent in range(100, -1, -1):
        widths = [max(low, high * percent / 100) for low, high in ranges]
        if sum(widths) <= PAGE_WIDTH:
            break
    return [width * PAGE_WIDTH / sum(widths) for width in widths]


def _width_range(column: Column, font_size: float) -> tuple[float, float]:
    """Return the least width of a column, and the width at which its typical text needs no wrap."""
    if column.heading == "Signature":
        return SIGNATURE_WIDTH, SIGNATURE_WIDTH
    size = font_size * (BOLD_FACTOR if column.heading in BOLD_HEADINGS else 1)
    paragraphs = [paragraph for text in column.texts for paragraph in text.splitlines()]
    widths = sorted(_text_width(paragraph) * size for paragraph in paragraphs) or [0.0]
    heading_width = max(map(_text_width, column.heading.split())) * font_size * BOLD_FACTOR
    unbroken = widths[-1]
    if column.heading in WRAPPING_HEADINGS:
        words = [word for paragraph in paragraphs for word in paragraph.split()]
        unbroken = max(map(_text_width, words), default=0) * size
    if column.heading != "Id":
        unbroken = min(unbroken, MAX_WORD_WIDTH)
    least = max(heading_width, unbroken) + CELL_PADDING
    typical = widths[int(TYPICAL_SHARE * len(widths))] + CELL_PADDING
    return least, max(least, min(typical, PAGE_WIDTH / 3))


def _line_count(text: str, width: float) -> int:
    """Return how many lines a text wraps to. The width is in multiples of the font size."""
    width = max(width, 1) + 1e-6  # a text that was measured to fit must not wrap by rounding
    space = _text_width(" ")
    count = 0
    for paragraph in text.split("\n"):
        count += 1
        used = 0.0
        for word in paragraph.split():
            word_width = _text_width(word)
            if used and used + word_width > width:
                count += 1
                used = 0.0
            further_lines, rest = divmod(word_width, width)
            count += int(further_lines)
            used += rest + space
    return count


@lru_cache(maxsize=4096)
def _text_width(text: str) -> float:
    """Return the width of a text on one line, in multiples of the font size."""
    return SAFETY_FACTOR * sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if character in CHARACTER_WIDTHS:
        return CHARACTER_WIDTHS[character]
    if character == "w" or character.isupper():
        return CAPITAL_WIDTH
    is_wide = unicodedata.east_asian_width(character) in "WF" or character == LOADING_ITEM_START[0]
    return 1.0 if is_wide else DEFAULT_WIDTH
