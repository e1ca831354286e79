"""A matrix as a table, whole or half, with or without labels. It is read a row at a time."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.matrix.matching import Edge, Matrix, Wanted
from jaxvrp.formats.numbers import UNUSUAL
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.grid import Row, filled, without_blank_end
from jaxvrp.formats.table.cells.times import clock_seconds
from jaxvrp.formats.table.cells.values import Numbers, as_text, is_numeric
from jaxvrp.formats.table.vocabulary import words_of
from jaxvrp.formats.units import Unit, unit_of
from jaxvrp.problem.model.sizes import MOST_CUSTOMERS


class Entries:
    """Reads a matrix's cells. A blank is NaN, and a time such as 0:15 is in `clock_unit`."""

    def __init__(self, opening: list[Row], options: Options, delimiter: str | None) -> None:
        cells = (cell for row in opening for cell in row.cells)
        self._numbers = Numbers(cells, options.decimal, delimiter)
        self._points = options.decimal != "," and (delimiter != ";" or self._numbers.mark == ".")
        self.clock_unit, self.has_clock_times = options.time, False

    def of(self, cells: list[Any], line: int) -> np.ndarray:
        try:
            text = " ".join(cells)
            if "." not in text and self._numbers.mark == ",":
                text = text.replace(",", ".")
            elif "." in text and not self._points:
                raise ValueError
            if not UNUSUAL.search(text) and len(words := text.split()) == len(cells):
                return np.array(words, float)
        except (TypeError, ValueError):
            pass
        return np.array([self.one(cell, line) for cell in cells])

    def one(self, cell: Any, line: int) -> float:
        if cell in (None, "-"):
            return np.nan
        if (seconds := clock_seconds(cell)) is not None:
            self.has_clock_times = True
            return seconds / self.clock_unit.size
        try:
            return self._numbers.read(cell)
        except InputError as error:
            raise InputError(
                f"line {line}: {quoted(as_text(cell))} {error} (inf forbids an arc)"
            ) from None


def parse(
    opening: list[Row], rest: Iterator[Row], kind: str, wanted: Wanted, entries: Entries
) -> Matrix:
    titles = []
    while len(opening) > 1 and wanted.count > 2 and _is_title(opening[0]):
        titles += filled(opening.pop(0).cells)
    if not opening:
        raise InputError("it is empty")
    first = without_blank_end(opening[0].cells)
    width = max(len(without_blank_end(row.cells)) for row in opening)
    growing = len(first) < 3 and len(opening) > 1 and width > len(first)  # a lower half
    _refuse_early(first, opening, wanted, growing)
    # Whether a first row or column of numbers holds labels shows only in the final count.
    room = min(max(width, wanted.file_rows + 1), MOST_CUSTOMERS + 2)
    body, starts = np.empty((room + 1, room)), []
    for at, row in enumerate(chain(opening, rest)):
        cells = without_blank_end(row.cells)
        if at > room or len(cells) > room:
            raise InputError(_wrong_size(at + 1, max(width, len(cells)), wanted))
        body[at] = np.nan
        body[at, 1 : len(cells)] = entries.of(cells[1:], row.line) if at else np.nan
        starts.append((cells[0], row.line, len(cells)))

    left, lines, lengths = map(list, zip(*starts, strict=True))
    height, width = len(lines), max(lengths)
    top, side = _edges(first, left, (height, width), wanted)
    across = Edge(_texts(first[-(height - 1) :])) if top else Edge()
    down = Edge(_texts(left[top:])) if side else Edge()
    if not top:
        body[0, 1 : len(first)] = entries.of(first[1:], lines[0])
    if not side:
        body[top:height, 0] = [
            entries.one(*each) for each in zip(left[top:], lines[top:], strict=True)
        ]
    size, values = height - top, body[top:height, side:]
    if not side and (half := _ragged_half(values, lengths[top:], wanted)) is not None:
        values, size = half, len(half)
    elif (
        width - side > size
        or (top and width - side < size)
        or (not top and not side and wanted.by_position(size) is None)
    ):
        raise InputError(_wrong_size(height, width, wanted))
    values = values[:size, :size]
    if top and side:
        values, across = _aligned(values, down, across)
    values = mirrored(values, wanted)
    if np.isnan(values).any():
        gap = int(np.isnan(values).any(axis=1).argmax())
        raise InputError(
            f"line {lines[min(gap + top, height - 1)]}: '' is empty; "
            "fill it in (inf forbids an arc)"
        )
    unit = _unit([*titles, *first[: top and side]], kind)
    if entries.has_clock_times and kind == "duration":
        unit = entries.clock_unit
    return Matrix(values, unit, down, across)


def mirrored(values: np.ndarray, wanted: Wanted) -> np.ndarray:
    """With a half that is all blank, or all zero, taken from the other."""
    size = len(values)
    if values.shape != (size, size):
        return values
    np.fill_diagonal(values, np.nan_to_num(values.diagonal(), posinf=np.inf))
    for half in values, values.T:
        empty = (np.isnan(half[row, :row]) | (half[row, :row] == 0) for row in range(size))
        if size > 1 and all(each.all() for each in empty):
            given = sum(np.count_nonzero(half[row, row + 1 :] > 0) for row in range(size))
            # In so small a matrix a lone zero may be meant.
            if given >= size * (size - 1) / 4 and (size > 2 or np.isnan(half[1, 0])):
                for row in range(size):
                    half[row, :row] = half[:row, row]
                wanted.warnings.append("only half of it is filled in, so that half is mirrored")
                break
    return values


def _aligned(values: np.ndarray, down: Edge, across: Edge) -> tuple[np.ndarray, Edge]:
    """With the columns in the order of the rows, so that the diagonal and the halves are found."""
    rows, columns = ([each.casefold() for each in edge.labels or []] for edge in (down, across))
    if rows == columns or sorted(rows) != sorted(columns) or len(set(rows)) < len(rows):
        return values, across
    place = {label: at for at, label in enumerate(columns)}
    return values[:, [place[label] for label in rows]], down


def _is_title(row: Row) -> bool:
    return len(cells := filled(row.cells)) < 2 and not is_numeric(cells[0])


def _is_label(cell: Any) -> bool:
    figure = is_numeric(cell) or clock_seconds(cell) is not None
    return not figure and as_text(cell).lower() not in ("", "-", "inf", "infinity", "nan")


def _refuse_early(first: list[Any], opening: list[Row], wanted: Wanted, growing: bool) -> None:
    """A large file of the wrong size is not worth reading."""
    labels = _texts(first)
    if any(wanted.by_label(labels[skip:]) is not None for skip in (0, 1)) or growing:
        return
    if any(map(_is_label, first[1:])) and len(first) > 2:
        if sum(map(_is_label, first[1:])) > 1:
            raise InputError(wanted.unmatched(labels[1:] if first[0] is None else labels))
    elif not _is_label(first[0]) or len(first) <= wanted.count:
        sizes = (len(first) + extra for extra in (-1, 0, 1))
        if all(wanted.by_position(size) is None for size in sizes):
            raise InputError(
                _wrong_size(len(opening) * (len(opening) == len(first)), len(first), wanted)
            )


def _wrong_size(height: int, width: int, wanted: Wanted) -> str:
    """A height of 0 is one that is not known yet."""
    shape = f"{height} rows and {width} columns" if height else f"a row of {width} columns"
    return (
        f"it has {shape}, but there are {wanted.count} stops with the depot; give a row and a "
        "column for each, or label them with the stops' ids"
    )


def _edges(
    first: list[Any], left: list[Any], shape: tuple[int, int], wanted: Wanted
) -> tuple[bool, bool]:
    """Whether the first row holds labels, and whether the first column does."""
    height, width = shape
    if height > 2 and sum(map(_is_label, left[1:])) > height / 2:
        top = any(map(_is_label, first[1:])) or wanted.by_label(_texts(left[1:])) is not None
        return top and (height == width or not _is_label(left[0])) and _labels(
            first[1:], left[1:], wanted
        ), True
    if height == width and wanted.count != height != wanted.file_rows:
        return (both := _labels(first[1:], left[1:], wanted)), both
    if height == width and height > 1 and (first[0] is None or _is_label(first[0])):
        return (both := wanted.by_label(_texts(first[1:])) is not None), both
    top = height == width + 1 and wanted.by_label(_texts(first)) is not None
    return top, width == height + 1 and wanted.by_label(_texts(left)) is not None


def _labels(top: list[Any], left: list[Any], wanted: Wanted) -> bool:
    named = any(map(_is_label, top))
    return named or all(wanted.by_label(_texts(edge)) is not None for edge in (top, left))


def _texts(cells: list[Any]) -> list[str]:
    return list(map(as_text, cells))


def _ragged_half(values: np.ndarray, lengths: list[int], wanted: Wanted) -> np.ndarray | None:
    """A half whose rows all begin at the left, with or without the diagonal."""
    rows, rising = len(lengths), list(range(1, len(lengths) + 1))
    if rows < 2 or lengths not in (rising, rising[::-1]):
        return None
    lower = lengths == rising
    diagonal = np.nan_to_num(values.diagonal()[:rows] if lower else values[:, 0])
    size = rows + bool(diagonal.any())
    if wanted.by_position(size) is None:
        return None
    whole = np.full((size, size), np.nan)
    for row, length in enumerate(lengths):
        place = np.s_[row + size - rows, :length] if lower else np.s_[row, size - length :]
        whole[place] = values[row, :length]
    return whole


def _unit(titles: list[Any], kind: str) -> Unit | None:
    words = [word for title in titles if isinstance(title, str) for word in words_of(title)]
    # In a longer title a single letter is more likely a word, or the s of a possessive.
    spelt = [word for word in words if len(word) > 1 or len(words) <= 3]
    found = (unit_of(word, "time" if kind == "duration" else "distance") for word in spelt)
    return next(filter(None, found), None)
