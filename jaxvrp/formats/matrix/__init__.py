"""Read a matrix of distances or travel times, and put it in the order of the stops.

Each form of matrix has a module: `square` for a table, `pairs` for a list of arcs, `services` for a
routing service's JSON, and `roads` for an OSRM server or a map file. The module `matching` then
finds each stop's row and column.

Throughout the package, a `metric` is either "distance" or "duration", and the `opening` is the
first rows or lines of a file.
"""

import os
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.files import StrPath
from jaxvrp.formats.matrix import pairs, services, square
from jaxvrp.formats.matrix.entries import EntryParser
from jaxvrp.formats.matrix.matching import Matrices, Matrix, StopMatcher, in_stop_order
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import grid
from jaxvrp.formats.table.cells.grid import Row
from jaxvrp.formats.table.cells.layout import delimiter_of_matrix
from jaxvrp.formats.table.cells.workbook import ZIP, from_workbook
from jaxvrp.formats.text import open_input, stream_lines

OPENING_ROWS = 40  # the layout and the decimal mark are inferred from about this many rows
# Rows with `WIDE_ROW_CELLS` cells or more take much memory, so their opening is shorter.
WIDE_ROW_CELLS = 500
WIDE_OPENING_ROWS = 3
JSON_SAMPLE_LENGTH = 1000  # this many characters show whether a file is JSON


def read_matrices(source: Any, metric: str, stops: StopMatcher, options: Options) -> Matrices:
    """Return the matrix of this metric, and the other metric's if the source has that too.

    The source is a path, a DataFrame, an array, or a routing service's answer as a dict. Errors
    and warnings are prefixed with the source's name.
    """
    name = f"the {metric} matrix"
    if isinstance(source, str | os.PathLike):
        name += f" {source}"
    first_new_warning = len(stops.warnings)
    try:
        return _read_source(source, metric, stops, options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    finally:
        distinct_warnings = dict.fromkeys(stops.warnings[first_new_warning:])
        stops.warnings[first_new_warning:] = [f"{name}: {text}" for text in distinct_warnings]


def _read_source(source: Any, metric: str, stops: StopMatcher, options: Options) -> Matrices:
    """Pass the source to the reader for its type. Any unknown type is tried as an array."""
    if grid.is_frame(source):
        return _read_frame(source, metric, stops, options)
    if isinstance(source, dict):
        return services.parse(source, metric, stops)
    if isinstance(source, str | os.PathLike):
        return _read_file(source, metric, stops, options)
    values = square.mirror_empty_half(_as_array(source), stops.warnings)
    return {metric: in_stop_order(Matrix(values), stops)}


def _read_frame(frame: Any, metric: str, stops: StopMatcher, options: Options) -> Matrices:
    # The column names become a row too, so the slice drops the one row too many.
    opening = grid.from_frame(frame.head(OPENING_ROWS))[:OPENING_ROWS]
    if not pairs.recognises(opening, stops):
        # The index holds the row labels, and `from_frame` keeps an index only if it has a name.
        frame = frame.rename_axis("_id")
    return _read_rows(iter(grid.from_frame(frame)), metric, stops, options)


def _read_file(path: StrPath, metric: str, stops: StopMatcher, options: Options) -> Matrices:
    """Read a workbook's first sheet that has cells, a service's JSON, or a delimited text."""
    with open_input(path) as file:
        if file.peek(len(ZIP)).startswith(ZIP):  # a workbook is a zip archive
            filled_sheets = filter(None, from_workbook(file.read()).values())
            return _read_rows(iter(next(filled_sheets, [])), metric, stops, options)
        later_lines = stream_lines(file, options.encoding)
        opening = list(islice(later_lines, OPENING_ROWS))
        lines = chain(opening, later_lines)
        if services.is_json("".join(opening)[:JSON_SAMPLE_LENGTH]):
            return services.parse(services.load_json("".join(lines)), metric, stops)
        delimiter = delimiter_of_matrix(opening)
        return _read_rows(grid.from_text(lines, delimiter), metric, stops, options, delimiter)


def _read_rows(
    rows: Iterator[Row],
    metric: str,
    stops: StopMatcher,
    options: Options,
    delimiter: str | None = None,
) -> Matrices:
    """Read the rows of a table or of a list of arcs."""
    opening = list(islice(rows, WIDE_OPENING_ROWS))
    if all(len(row.cells) < WIDE_ROW_CELLS for row in opening):
        opening += islice(rows, OPENING_ROWS)
    entries = EntryParser(opening, options, delimiter)
    if pairs.recognises(opening, stops):
        return pairs.parse(opening, rows, metric, stops, entries)
    return {metric: in_stop_order(square.parse(opening, rows, metric, stops, entries), stops)}


def _as_array(values: Any) -> np.ndarray:
    try:
        matrix = np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("it must hold numbers, in rows of equal length") from None
    if matrix.ndim != 2:
        raise InputError(f"it has shape {matrix.shape}; give a row for each stop")
    return matrix
