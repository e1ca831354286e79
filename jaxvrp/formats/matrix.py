"""Road matrices: plain tables, with or without ids along their edges, or OSRM's table JSON."""

import json
import os
from collections.abc import Sequence
from itertools import dropwhile
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.numbers import UNUSUAL
from jaxvrp.formats.options import Options
from jaxvrp.formats.table import grid
from jaxvrp.formats.table.cells import Numbers, as_text
from jaxvrp.formats.text import decode, read_bytes

METRES_IN_KM = 1000


def read_matrices(
    source: Any, kind: str, ids: Sequence[str | int], options: Options
) -> tuple[dict[str, np.ndarray], bool]:
    """The matrix of this kind, "distance" or "duration", in the order of `ids`.

    Also says whether it came from OSRM, whose answer may hold the other kind too. OSRM's metres
    and seconds become kilometres and the instance's unit of time.
    """
    try:
        if grid.is_frame(source):
            rows = grid.from_frame(source.rename_axis("_id"))
        elif not isinstance(source, str | os.PathLike):
            return {kind: _square(source, len(ids))}, False
        elif (content := read_bytes(source)).startswith(grid.ZIP):
            rows = next(iter(grid.from_workbook(content).values()), [])
        elif (text := decode(content, options.encoding)[0]).lstrip().startswith("{"):
            return _from_osrm(text, kind, len(ids), options), True
        else:
            last = text.rstrip()[-1000:].rpartition("\n")[2]
            delimiter = next((mark for mark in ";\t" if mark in last), None)
            spaced = " " in last.replace(", ", ",").strip() and last.count(" ") >= last.count(",")
            delimiter = delimiter or (" " if spaced else ",")
            return {
                kind: _from_rows(grid.from_text(text, delimiter), ids, options, delimiter)
            }, False
        return {kind: _from_rows(rows, ids, options, None)}, False
    except InputError as error:
        where = f" {source}" if isinstance(source, str | os.PathLike) else ""
        raise InputError(f"the {kind} matrix{where}: {error}") from None


def _square(values: Any, size: int) -> np.ndarray:
    try:
        matrix = np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("it must hold numbers, in rows of equal length") from None
    if matrix.shape != (size, size):
        raise InputError(f"it has shape {matrix.shape}, but there are {size} stops with the depot")
    return matrix


def _from_osrm(text: str, kind: str, size: int, options: Options) -> dict[str, np.ndarray]:
    try:
        answer = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON ({error})") from None
    if f"{kind}s" not in answer:
        raise InputError(
            f'it has no "{kind}s"; ask OSRM\'s table for annotations=distance,duration'
        )
    divisors = {"distance": METRES_IN_KM, "duration": options.unit}
    found = {
        name: _square(answer[f"{name}s"], size) / by
        for name, by in divisors.items()
        if f"{name}s" in answer
    }
    # OSRM writes null where there is no road.
    return {name: np.where(np.isnan(matrix), np.inf, matrix) for name, matrix in found.items()}


def _from_rows(
    rows: list[grid.Row], ids: Sequence[str | int], options: Options, delimiter: str | None
) -> np.ndarray:
    size = len(ids)
    if size > 2:
        rows = list(dropwhile(lambda row: len(grid.filled(row.cells)) < 2, rows))  # titles
    width = max((len(grid.without_blank_end(row.cells)) for row in rows), default=0)
    down, across = np.arange(size), np.arange(size)
    wrong_size = (
        f"it has {len(rows)} rows and {width} columns, but there are {size} stops with the depot"
    )
    if len(rows) not in (size, size + 1) or width not in (size, size + 1):
        raise InputError(wrong_size)
    if len(rows) > size:
        across, rows = (
            _places(grid.without_blank_end(rows[0].cells)[-size:], ids, wrong_size),
            rows[1:],
        )
    if width > size:
        down = _places([row.cells[0] for row in rows], ids, wrong_size)
        rows = [grid.Row(row.line, row.cells[1:]) for row in rows]

    numbers, matrix = None, np.zeros((size, size))
    for place, row in zip(down, rows, strict=True):
        cells = (row.cells + [None] * size)[:size]
        plain = _plain(cells) if delimiter in (",", "\t", " ") and options.decimal != "," else None
        if plain is None:
            numbers = numbers or Numbers(
                (c for each in rows for c in each.cells), options.decimal, delimiter
            )
            plain = [
                _entry(numbers, cell, row.line, to == place)
                for cell, to in zip(cells, across, strict=True)
            ]
        matrix[place, across] = plain
    return matrix


def _plain(cells: list[Any]) -> Any:
    """The quick way, for a row of ordinary numbers."""
    try:
        return None if UNUSUAL.search(" ".join(cells)) else np.array(cells, float)
    except (TypeError, ValueError):
        return None


def _entry(numbers: Numbers, cell: Any, line: int, diagonal: bool) -> float:
    if diagonal and cell in (None, "-"):
        return 0.0
    try:
        return numbers.read(cell)
    except InputError as error:
        raise InputError(
            f"line {line}: {quoted(as_text(cell))} {error} (inf forbids an arc)"
        ) from None


def _places(labels: list[Any], ids: Sequence[str | int], wrong_size: str) -> np.ndarray:
    """Where each labelled row or column belongs. Labels that merely count are taken in order."""
    names, place = list(map(as_text, labels)), {str(each): at for at, each in enumerate(ids)}
    if sorted(names) == sorted(place):
        return np.array([place[name] for name in names])
    folded = {name.casefold(): at for name, at in place.items()}
    if len(folded) == len(place) and sorted(map(str.casefold, names)) == sorted(folded):
        return np.array([folded[name.casefold()] for name in names])
    if any(names == [str(first + at) for at in range(len(ids))] for first in (0, 1)):
        return np.arange(len(ids))
    stranger = next((name for name in names if name not in place), None)
    fault = (
        "an id is missing or repeated"
        if stranger is None
        else f"{quoted(stranger)} is no stop's id"
    )
    raise InputError(f"{wrong_size}; if its edge holds ids, {fault}")
