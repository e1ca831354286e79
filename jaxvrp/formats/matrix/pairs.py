"""A matrix as a list: from, to, and the distance or the time, or both."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.matrix.matching import Edge, Matrix, Wanted, in_order_of
from jaxvrp.formats.matrix.square import Entries
from jaxvrp.formats.table.cells.grid import Row, without_blank_end
from jaxvrp.formats.table.cells.layout import find_heading
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.vocabulary import Heading, understood
from jaxvrp.formats.units import Measure, Unit, unit_of
from jaxvrp.problem.model.sizes import MOST_CUSTOMERS

MEASURES: dict[str, Measure] = {"distance": "distance", "duration": "time"}


def recognises(opening: list[Row], wanted: Wanted) -> bool:
    if _heading_row(opening) is not None:
        return True
    known = {name for names in wanted.names for name in names}
    bare = all(len(without_blank_end(row.cells)) == 3 for row in opening) and len(opening) > 4
    return bare and all(as_text(cell) in known for row in opening for cell in row.cells[:2])


def parse(
    opening: list[Row], rest: Iterator[Row], kind: str, wanted: Wanted, entries: Entries
) -> dict[str, Matrix]:
    at = _heading_row(opening)
    names = ["from", "to", kind] if at is None else list(map(as_text, opening[at].cells))
    headings = list(map(understood, names))
    ends, columns = (
        [_end(headings, side) for side in ("origins", "destinations")],
        _values(headings, kind),
    )
    stops: dict[tuple[str, ...], int] = {}
    arcs, figures = [], []
    for row in chain(opening[0 if at is None else at + 1 :], rest):
        cells = row.cells + [None] * len(headings)
        keys = (tuple(as_text(cells[column]).casefold() for column in end) for end in ends)
        arcs.append([stops.setdefault(key, len(stops)) for key in keys])
        figures.append([entries.one(cells[column], row.line) for column, _ in columns.values()])
    if not arcs or len(stops) > MOST_CUSTOMERS + 1:
        raise InputError(f"it lists {len(stops):,} places; give from 1 to {MOST_CUSTOMERS + 1:,}")
    edge, origins, targets = _edge(list(stops), entries), *np.transpose(arcs)
    found = {}
    for (name, (_, unit)), values in zip(columns.items(), np.transpose(figures), strict=True):
        matrix = np.full((len(stops), len(stops)), np.nan)
        matrix[origins, targets] = values
        if (
            clash := np.flatnonzero((matrix[origins, targets] != values) & (values == values))
        ).size:
            pair = (", ".join(list(stops)[end]) for end in arcs[clash[0]])
            raise InputError(
                f"it gives two {name}s from {' to '.join(map(quoted, pair))}; keep one"
            )
        if name == "duration" and entries.has_clock_times:
            unit = entries.clock_unit
        found[name] = _completed(
            in_order_of(wanted, Matrix(_both_ways(matrix, wanted), unit, edge, edge)), wanted
        )
    return found


def _heading_row(opening: list[Row]) -> int | None:
    is_found, at = find_heading(opening[:5], _names_both_ends)
    return at if is_found else None


def _names_both_ends(row: Row) -> bool:
    headings = [understood(as_text(cell)) for cell in row.cells[:20]]
    origin, destination = (_end(headings, side) for side in ("origins", "destinations"))
    return bool(origin and destination) and origin != destination and len(row.cells) <= 20


def _end(headings: list[Heading], side: str) -> list[int]:
    """The column that names one end of an arc, or else its longitude and latitude."""
    own = [at for at, each in enumerate(headings) if each.mentions(side)]
    place = [
        [at for at in own if any(word.startswith(axis) for word in headings[at].words)]
        for axis in (("lon", "lng"), "lat")
    ]
    named = [at for at in own if at not in place[0] + place[1]]
    return named[:1] or ([place[0][0], place[1][0]] if all(place) else [])


def _values(headings: list[Heading], kind: str) -> dict[str, tuple[int, Unit | None]]:
    """Each kind's column and unit."""
    rest = [
        at
        for at, each in enumerate(headings)
        if each.text and not (each.mentions("origins") or each.mentions("destinations"))
    ]
    found: dict[str, tuple[int, Unit | None]] = {}
    for name, measure in MEASURES.items():
        for at in rest:
            unit, taken = unit_of(headings[at].unit, measure), [used for used, _ in found.values()]
            timed = headings[at].mentions("times")
            named = (
                timed
                if name == "duration"
                else headings[at].name.startswith(("dist", "afstand", "entfernung"))
            )
            if at not in taken and (named or (unit and not timed)):
                found.setdefault(name, (at, unit))
    if not found and len(rest) == 1:
        return {kind: (rest[0], None)}
    if kind not in found:
        example = "km" if kind == "distance" else "minutes"
        raise InputError(f"none of its columns holds a {kind}; head one {kind} or {example}")
    return found


def _edge(keys: list[tuple[str, ...]], entries: Entries) -> Edge:
    if all(len(key) == 2 and all(map(is_numeric, key)) for key in keys):
        return Edge(places=np.array([[entries.one(each, 0) for each in key] for key in keys]))
    return Edge([", ".join(key) for key in keys])


def _both_ways(matrix: np.ndarray, wanted: Wanted) -> np.ndarray:
    np.fill_diagonal(matrix, np.nan)
    if not (~np.isnan(matrix) & ~np.isnan(matrix.T)).any() and len(matrix) > 1:
        wanted.warnings.append("it lists each pair one way only, so the way back is mirrored")
        matrix = np.fmax(matrix, matrix.T)
    np.fill_diagonal(matrix, 0)
    return matrix


def _completed(matrix: Matrix, wanted: Wanted) -> Matrix:
    if (missing := np.argwhere(np.isnan(matrix.values))).size:
        origin, target = (quoted(wanted.names[0][stop]) for stop in missing[0])
        raise InputError(
            f"it lacks the way from {origin} to {target} ({len(missing)} ways in all); add a line "
            "for each, with inf where there is no road"
        )
    return matrix
