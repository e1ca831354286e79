"""Road matrices, from wherever people get them, put in the order of the stops."""

import os
from itertools import chain, islice
from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.matrix import pairs, services, square
from jaxvrp.formats.matrix.matching import Matrix, Wanted, in_order_of
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import grid
from jaxvrp.formats.table.cells.layout import delimiter_of_figures
from jaxvrp.formats.table.cells.workbook import ZIP, from_workbook
from jaxvrp.formats.text import opened, text_lines

OPENING_ROWS = 40  # that tell the layout and the decimal mark


def read_matrices(source: Any, kind: str, wanted: Wanted, options: Options) -> dict[str, Matrix]:
    """The matrix of this kind, "distance" or "duration", and the other if the source has it."""
    where = f"the {kind} matrix{f' {source}' if isinstance(source, str | os.PathLike) else ''}"
    said = len(wanted.warnings)
    try:
        return _read(source, kind, wanted, options)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    finally:
        wanted.warnings[said:] = [
            f"{where}: {each}" for each in dict.fromkeys(wanted.warnings[said:])
        ]


def _read(source: Any, kind: str, wanted: Wanted, options: Options) -> dict[str, Matrix]:
    if grid.is_frame(source):
        listed = pairs.recognises(grid.from_frame(source.head(OPENING_ROWS))[:OPENING_ROWS], wanted)
        rows = grid.from_frame(source if listed else source.rename_axis("_id"))
        return _from_rows(iter(rows), kind, wanted, options, None)
    if isinstance(source, dict):
        return services.parse(source, kind, wanted)
    if not isinstance(source, str | os.PathLike):
        return {kind: in_order_of(wanted, Matrix(square.mirrored(_array(source), wanted)))}
    with opened(source) as file:
        if file.peek(len(ZIP)).startswith(ZIP):
            rows = next(filter(None, from_workbook(file.read()).values()), [])
            return _from_rows(iter(rows), kind, wanted, options, None)
        lines = text_lines(file, options.encoding)
        opening = list(islice(lines, OPENING_ROWS))
        if services.is_json("".join(opening)[:1000]):
            return services.parse(services.loaded("".join([*opening, *lines])), kind, wanted)
        delimiter = delimiter_of_figures(opening)
        return _from_rows(
            grid.from_text(chain(opening, lines), delimiter), kind, wanted, options, delimiter
        )


def _from_rows(
    rows: Any, kind: str, wanted: Wanted, options: Options, delimiter: str | None
) -> dict[str, Matrix]:
    # Rows of thousands of cells are heavy, and three of them tell enough.
    opening = list(islice(rows, 3))
    opening += islice(rows, OPENING_ROWS if all(len(row.cells) < 500 for row in opening) else 0)
    entries = square.Entries(opening, options, delimiter)
    if pairs.recognises(opening, wanted):
        return pairs.parse(opening, rows, kind, wanted, entries)
    return {kind: in_order_of(wanted, square.parse(opening, rows, kind, wanted, entries))}


def _array(values: Any) -> np.ndarray:
    try:
        matrix = np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("it must hold numbers, in rows of equal length") from None
    if matrix.ndim != 2:
        raise InputError(f"it has shape {matrix.shape}; give a row for each stop")
    return matrix
