"""Read a matrix from a table: whole or triangular, and with or without labels.

The table is read one row at a time, because its cells take far more memory than its numbers.
The `opening` is its first rows, and a `metric` is "distance" or "duration".

A *label* names the stop of a row or a column. The *corner* is the top left cell. A *title* is a
line of text above the table.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.matrix.entries import EntryParser
from jaxvrp.formats.matrix.matching import Matrix, MatrixAxis, StopMatcher
from jaxvrp.formats.table.cells.grid import Row, filled_cells, without_blank_end
from jaxvrp.formats.table.cells.times import clock_seconds
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.vocabulary import words_of
from jaxvrp.formats.units import Measure, Unit, unit_of
from jaxvrp.problem.model.sizes import MAX_CUSTOMERS

MAX_SHORT_TITLE_WORDS = 3  # only in a title this short is a single letter, such as m, a unit


class RawMatrix(NamedTuple):
    """A table whose first row and first column are still cells, because they may be labels.

    If they are numbers, only the final size of the table shows whether they are labels.
    """

    first_row: list[Any]
    first_column: list[Any]
    values: np.ndarray  # [height, at least width]; NaN in the first row and column, and for blanks
    lines: list[int]  # each row's line number in the file
    row_lengths: list[int]  # the cells in each row, without any blanks at its end

    @property
    def height(self) -> int:
        """The number of rows."""
        return len(self.lines)

    @property
    def width(self) -> int:
        """The number of cells in the longest row."""
        return max(self.row_lengths)


class LabelLayout(NamedTuple):
    """Where a table has labels."""

    in_first_row: bool
    in_first_column: bool


def parse(
    opening: list[Row], rest: Iterator[Row], metric: str, stops: StopMatcher, entries: EntryParser
) -> Matrix:
    """Return the matrix in a table's opening rows and the rest, in the table's own order."""
    titles, opening = _split_titles(opening, stops)
    if not opening:
        raise InputError("it is empty")
    table = _read_table(opening, rest, stops, entries)
    labels = _find_labels(table, stops)
    values = _as_square(_parse_values(table, labels, entries), table, labels, stops)
    _require_whole_last_row(values, table)

    origins = destinations = MatrixAxis()
    if labels.in_first_row:
        # The labels are counted from the right, since there may or may not be a corner before them.
        label_count = table.height - 1
        destinations = MatrixAxis(_texts(table.first_row[-label_count:]))
    if labels.in_first_column:
        origins = MatrixAxis(_texts(table.first_column[_first_value_row(labels) :]))
    if labels.in_first_row and labels.in_first_column:
        values, destinations = _align_columns_with_rows(values, origins, destinations)
        titles.append(table.first_row[0])  # the corner may name the unit
    values = mirror_empty_half(values, stops.warnings)
    _require_no_blanks(values, table, labels)

    if metric == "duration" and entries.has_clock_times:  # cells such as 0:15
        return Matrix(values, entries.clock_unit, origins, destinations)
    return Matrix(values, _unit_in_titles(titles, metric), origins, destinations)


def mirror_empty_half(values: np.ndarray, warnings: list[str]) -> np.ndarray:
    """Fill a triangle that is all blank or zero from the other one, in place, and warn of it.

    Blanks on the diagonal become 0. A matrix that is not square is returned unchanged.
    """
    size = len(values)
    if values.shape != (size, size):
        return values
    np.fill_diagonal(values, np.nan_to_num(values.diagonal(), posinf=np.inf))
    for view in values, values.T:  # the transpose covers an empty upper triangle
        if _lacks_lower_triangle(view):
            for row in range(size):
                view[row, :row] = view[:row, row]
            warnings.append("only half of it is filled in, so that half is mirrored")
            break
    return values


def _lacks_lower_triangle(values: np.ndarray) -> bool:
    """Return whether only the upper triangle is filled in.

    The lower triangle must be all blank or zero, and at least half of the upper one positive.
    """
    size = len(values)
    if size < 2:
        return False
    if size == 2 and not np.isnan(values[1, 0]):
        return False  # the lower triangle is a single cell, and a zero there may be a real value
    for row in range(size):
        lower = values[row, :row]
        if not (np.isnan(lower) | (lower == 0)).all():
            return False
    positive_count = sum(np.count_nonzero(values[row, row + 1 :] > 0) for row in range(size))
    triangle_size = size * (size - 1) / 2
    return bool(positive_count >= triangle_size / 2)


def _split_titles(opening: list[Row], stops: StopMatcher) -> tuple[list[Any], list[Row]]:
    """Return the cells of the titles above the table, and the rows that follow them."""
    titles: list[Any] = []
    rows = list(opening)
    # With one or two stops, a row of the table itself may have just one cell, as a title does.
    may_have_titles = stops.count > 2
    while may_have_titles and len(rows) > 1 and _is_title(rows[0]):
        titles += filled_cells(rows.pop(0).cells)
    return titles, rows


def _is_title(row: Row) -> bool:
    """Return whether the row has only one cell, which is not a number."""
    cells = filled_cells(row.cells)
    return len(cells) < 2 and not is_numeric(cells[0])


def _is_label(cell: Any) -> bool:
    """Return whether the cell is text that cannot be one of the matrix's values."""
    if is_numeric(cell) or clock_seconds(cell) is not None:
        return False
    return as_text(cell).lower() not in ("", "-", "inf", "infinity", "nan")


def _texts(cells: list[Any]) -> list[str]:
    return list(map(as_text, cells))


def _read_table(
    opening: list[Row], rest: Iterator[Row], stops: StopMatcher, entries: EntryParser
) -> RawMatrix:
    """Read all the rows, and stop as soon as the table proves to have the wrong size."""
    first_row = without_blank_end(opening[0].cells)
    opening_width = max(len(without_blank_end(row.cells)) for row in opening)
    # A lower triangle begins with a single value, perhaps after a label, which shows no size.
    may_be_lower_triangle = len(first_row) <= 2 and opening_width > len(first_row)
    if not may_be_lower_triangle:
        _check_first_row(first_row, len(opening), stops)

    width_with_label = stops.file_row_count + 1
    largest_width = MAX_CUSTOMERS + 2  # with the depot and a label
    max_width = min(max(opening_width, width_with_label), largest_width)
    max_height = max_width + 1  # there may be labels in the first row alone
    values = np.empty((max_height, max_width))
    first_column = []
    lines = []
    row_lengths = []
    for index, row in enumerate(chain(opening, rest)):
        cells = without_blank_end(row.cells)
        if index >= max_height or len(cells) > max_width:
            raise _size_error(index + 1, max(opening_width, len(cells)), stops)
        values[index] = np.nan
        if index > 0:  # the first row and the first column are parsed later, unless they are labels
            values[index, 1 : len(cells)] = entries.parse_row(cells[1:], row.line)
        first_column.append(cells[0])
        lines.append(row.line)
        row_lengths.append(len(cells))
    return RawMatrix(first_row, first_column, values[: len(lines)], lines, row_lengths)


def _check_first_row(cells: list[Any], rows_seen: int, stops: StopMatcher) -> None:
    """Refuse a table whose first row cannot fit the stops, before reading the rest of it."""
    texts = _texts(cells)
    if stops.fits_labels(texts) or stops.fits_labels(texts[1:]):
        return
    label_count = sum(map(_is_label, cells[1:]))
    if label_count > 0 and len(cells) > 2:  # a row of two cells is judged by its size alone
        if label_count > 1:
            raise stops.label_error(texts[1:] if cells[0] is None else texts)
        return  # a single label may be a mistyped value, which is reported later
    if _is_label(cells[0]) and len(cells) > stops.count:
        return  # the first column may pick the stops out of a larger matrix
    # The row may include a label, or lack the diagonal.
    sizes = len(cells) - 1, len(cells), len(cells) + 1
    if not any(map(stops.fits_size, sizes)):
        # The height is reported only if the rows seen so far form a square.
        height = rows_seen if rows_seen == len(cells) else None
        raise _size_error(height, len(cells), stops)


def _size_error(height: int | None, width: int, stops: StopMatcher) -> InputError:
    """Return the error for a table of the wrong size. Its height is None if not yet known."""
    shape = f"{height} rows and {width} columns" if height else f"a row of {width} columns"
    return InputError(
        f"it has {shape}, but there are {stops.count} stops with the depot; give a row and a "
        "column for each, or label them with the stops' ids. Is either file cut short?"
    )


def _find_labels(table: RawMatrix, stops: StopMatcher) -> LabelLayout:
    """Decide whether the first row holds labels, and whether the first column does."""
    corner, *top = table.first_row
    left = table.first_column[1:]  # like `top`, it lacks the corner
    is_square = table.height == table.width

    is_left_mostly_text = table.height > 2 and sum(map(_is_label, left)) > table.height / 2
    if is_left_mostly_text:
        # The first column holds labels, so only the first row is in question.
        has_top = (is_square or not _is_label(corner)) and _is_row_of_labels(top, left, stops)
        return LabelLayout(in_first_row=has_top, in_first_column=True)
    if is_square and not stops.fits_size(table.height):
        # Without labels the size would be wrong, so there are labels on both sides or an error.
        has_both = _is_row_of_labels(top, left, stops)
        return LabelLayout(in_first_row=has_both, in_first_column=has_both)
    if is_square and table.height > 1 and (corner is None or _is_label(corner)):
        # The size is right without labels, but a corner that is no number suggests them.
        has_both = stops.fits_labels(_texts(top))
        return LabelLayout(in_first_row=has_both, in_first_column=has_both)
    # Labels on only one side make the table one row taller, or one column wider.
    has_extra_row = table.height == table.width + 1
    has_extra_column = table.width == table.height + 1
    return LabelLayout(
        in_first_row=has_extra_row and stops.fits_labels(_texts(table.first_row)),
        in_first_column=has_extra_column and stops.fits_labels(_texts(table.first_column)),
    )


def _is_row_of_labels(top: list[Any], left: list[Any], stops: StopMatcher) -> bool:
    """Return whether the first row has text, or it and the first column both name the stops."""
    if any(map(_is_label, top)):
        return True
    return stops.fits_labels(_texts(top)) and stops.fits_labels(_texts(left))


def _first_value_row(labels: LabelLayout) -> int:
    return 1 if labels.in_first_row else 0


def _parse_values(table: RawMatrix, labels: LabelLayout, entries: EntryParser) -> np.ndarray:
    """Parse the first row and column unless they are labels, and return the values alone."""
    values = table.values
    first_value_row = _first_value_row(labels)
    if not labels.in_first_row:
        cells = table.first_row
        values[0, 1 : len(cells)] = entries.parse_row(cells[1:], table.lines[0])
    if labels.in_first_column:
        return values[first_value_row:, 1:]
    for row in range(first_value_row, table.height):
        values[row, 0] = entries.parse_cell(table.first_column[row], table.lines[row])
    return values[first_value_row:]


def _as_square(
    values: np.ndarray, table: RawMatrix, labels: LabelLayout, stops: StopMatcher
) -> np.ndarray:
    """Return the values as a square matrix, or refuse a table of another shape."""
    if not labels.in_first_column:
        row_lengths = table.row_lengths[_first_value_row(labels) :]
        from_triangle = _expand_triangle(values, row_lengths, stops)
        if from_triangle is not None:
            return from_triangle
    size = len(values)
    column_count = table.width - 1 if labels.in_first_column else table.width
    has_labels = labels.in_first_row or labels.in_first_column
    # Rows may end in blanks, as in a triangle, but a row of labels must have the full width.
    has_wrong_width = column_count > size or (labels.in_first_row and column_count < size)
    # With labels, the stops can be picked out of a larger matrix.
    has_wrong_size = not has_labels and not stops.fits_size(size)
    if has_wrong_width or has_wrong_size:
        raise _size_error(table.height, table.width, stops)
    return values[:, :size]


def _expand_triangle(
    values: np.ndarray, row_lengths: list[int], stops: StopMatcher
) -> np.ndarray | None:
    """Return the square matrix for a triangle whose rows all begin in the first column.

    The triangle may lack the diagonal. The other half is left blank. Return None if the rows form
    no triangle of the right size.
    """
    row_count = len(row_lengths)
    growing_lengths = list(range(1, row_count + 1))
    if row_count < 2 or row_lengths not in (growing_lengths, growing_lengths[::-1]):
        return None
    is_lower = row_lengths == growing_lengths
    # The cells nearest to the diagonal are the diagonal itself only if they are all zero or blank.
    inner_edge = values.diagonal()[:row_count] if is_lower else values[:, 0]
    lacks_diagonal = np.nan_to_num(inner_edge).any()
    size = row_count + 1 if lacks_diagonal else row_count
    if not stops.fits_size(size):
        return None
    square = np.full((size, size), np.nan)
    for row, length in enumerate(row_lengths):
        if is_lower:
            square_row = row + 1 if lacks_diagonal else row
            square[square_row, :length] = values[row, :length]
        else:
            square[row, size - length :] = values[row, :length]
    return square


def _align_columns_with_rows(
    values: np.ndarray, origins: MatrixAxis, destinations: MatrixAxis
) -> tuple[np.ndarray, MatrixAxis]:
    """Return the values with the columns in the order of the rows, and their new axis.

    Only then are the diagonal and the two triangles where they are expected.
    """
    row_labels = [label.casefold() for label in origins.labels or []]
    column_labels = [label.casefold() for label in destinations.labels or []]
    are_distinct = len(set(row_labels)) == len(row_labels)
    is_permutation = are_distinct and sorted(row_labels) == sorted(column_labels)
    if row_labels == column_labels or not is_permutation:
        return values, destinations
    column_by_label = {label: column for column, label in enumerate(column_labels)}
    return values[:, [column_by_label[label] for label in row_labels]], origins


def _require_whole_last_row(values: np.ndarray, table: RawMatrix) -> None:
    """Refuse a table whose last row alone stops short of the diagonal.

    The diagonal may be left blank, so a file that is cut within the number before it would
    otherwise be read with a wrong value.
    """
    if len(values) < 2 or values.shape[0] != values.shape[1]:
        return
    *is_blank_earlier, is_last_blank = np.isnan(values.diagonal())
    if is_last_blank and not any(is_blank_earlier) and not np.isnan(values[-1, -2]):
        raise InputError(
            f"line {table.lines[-1]} lacks its last value, so the file seems to be cut short; "
            "copy it again, or add the 0 on the diagonal"
        )


def _require_no_blanks(values: np.ndarray, table: RawMatrix, labels: LabelLayout) -> None:
    has_blank = np.isnan(values).any(axis=1)
    if has_blank.any():
        blank_row = int(has_blank.argmax()) + _first_value_row(labels)
        # A triangle without its diagonal has one row fewer than the matrix made from it.
        row = min(blank_row, table.height - 1)
        raise InputError(
            f"line {table.lines[row]}: a cell is empty; fill it in (inf forbids an arc)"
        )


def _unit_in_titles(titles: list[Any], metric: str) -> Unit | None:
    """Return the first unit of this metric that the titles name."""
    measure: Measure = "time" if metric == "duration" else "distance"
    words = [word for title in titles if isinstance(title, str) for word in words_of(title)]
    if len(words) > MAX_SHORT_TITLE_WORDS:
        # In a longer title a single letter is more likely a word, or the s of a possessive.
        words = [word for word in words if len(word) > 1]
    for word in words:
        if unit := unit_of(word, measure):
            return unit
    return None
