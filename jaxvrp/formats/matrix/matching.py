"""Which row and column of a matrix belong to which stop."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.units import Unit
from jaxvrp.problem.model.geometry import kilometres_between

# Kilometres between a stop and the road that stands for it.
NEAR, FAR, TOO_FAR = 0.1, 1.0, 10.0


class Edge(NamedTuple):
    """What a matrix says of its rows, or of its columns."""

    labels: Sequence[str] | None = None
    places: np.ndarray | None = None  # [rows, 2] longitude and latitude
    snapped: np.ndarray | None = None  # [rows] kilometres from where they were asked for
    strict: bool = True  # labels that match no stop are an error


class Matrix(NamedTuple):
    values: np.ndarray
    unit: Unit | None = None
    down: Edge = Edge()
    across: Edge = Edge()


@dataclass
class Wanted:
    """The stops, the depot first."""

    names: list[list[str]]  # the ids, then each other column that may name them
    places: np.ndarray | None  # longitude and latitude
    file_order: list[int]
    file_rows: int
    warnings: list[str]

    @property
    def count(self) -> int:
        return len(self.file_order)

    def by_position(self, size: int) -> np.ndarray | None:
        """For a matrix that follows the file: all its rows, or only those that are planned."""
        if size == self.file_rows:
            return np.array(self.file_order)
        return np.argsort(np.argsort(self.file_order)) if size == self.count else None

    def by_label(self, labels: Sequence[str]) -> np.ndarray | None:
        """Labels that merely count are taken in order, unless they are the ids."""
        counting = any(
            list(labels) == list(map(str, range(first, first + len(labels)))) for first in (0, 1)
        )
        in_order = self.by_position(len(labels)) if counting else None
        if in_order is not None and not set(self.names[0]) <= set(labels):
            return in_order
        # A customer's second order is at the same place as the first.
        customers = [
            name.rpartition(" (")[0] if name.endswith(")") else name for name in self.names[0]
        ]
        for fold in str, str.casefold:
            rows = {fold(label): row for row, label in enumerate(labels)}
            for names in [*self.names, customers] if len(rows) == len(labels) else []:
                own = [name or first for name, first in zip(names, self.names[0], strict=True)]
                if all(fold(name) in rows for name in own) and (len(set(own)) > 1 or len(own) == 1):
                    return np.array([rows[fold(name)] for name in own])
        return None

    def unmatched(self, labels: Sequence[str]) -> str:
        known = {label.casefold() for label in labels}
        names = max(self.names, key=lambda names: sum(name.casefold() in known for name in names))
        missing = [name for name in names if name.casefold() not in known]
        if not missing:
            return "a label is repeated; give each stop one row and one column"
        more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        used = {name.casefold() for name in names}
        unused = [label for label in labels if label.casefold() not in used]
        if len(unused) == len(missing) == 1:
            return f"it lacks {quoted(missing[0])}; if that is its {quoted(unused[0])}, rename one"
        return f"it lacks {quoted(missing[0])}{more}; label it with the stops' ids or names"


def in_order_of(wanted: Wanted, matrix: Matrix) -> Matrix:
    height, width = matrix.values.shape
    # An edge that says nothing is in the order of the other.
    down = matrix.down if _says_anything(matrix.down) or height != width else matrix.across
    across = matrix.across if _says_anything(matrix.across) or height != width else down
    rows, columns = _rows(wanted, down, height), _rows(wanted, across, width)
    if rows is None or columns is None:
        raise InputError(
            f"it has {height} rows and {width} columns, but there are {wanted.count} stops with "
            "the depot"
        )
    if wanted.places is None and down.places is not None and across.places is not None:
        columns = _by_place(wanted, across._replace(snapped=None), down.places[rows], columns)
    in_order = np.arange(wanted.count)
    if height == width == wanted.count and (rows == in_order).all() and (columns == in_order).all():
        return matrix
    return matrix._replace(values=matrix.values[np.ix_(rows, columns)])


def _says_anything(edge: Edge) -> bool:
    return edge.labels is not None or edge.places is not None


def _rows(wanted: Wanted, edge: Edge, size: int) -> np.ndarray | None:
    rows = wanted.by_position(size)
    if edge.labels is not None:
        labelled = wanted.by_label(edge.labels)
        if labelled is None and (edge.strict or rows is None):
            raise InputError(wanted.unmatched(edge.labels))
        rows = rows if labelled is None else labelled
    if edge.places is not None and wanted.places is not None:
        _refuse_far_roads(wanted, edge, rows)
        rows = _by_place(wanted, edge, wanted.places, rows)
    if rows is not None and edge.snapped is not None:
        report_gaps(wanted, edge.snapped[rows], "the road that it was snapped to")
    return rows


def _refuse_far_roads(wanted: Wanted, edge: Edge, rows: np.ndarray | None) -> None:
    if rows is not None and edge.snapped is not None and edge.snapped.min() > TOO_FAR:
        report_gaps(wanted, edge.snapped[rows], "the road that it was snapped to")


def _by_place(
    wanted: Wanted, edge: Edge, stops: np.ndarray, given: np.ndarray | None
) -> np.ndarray:
    """The file's order stands wherever the places bear it out."""
    assert edge.places is not None
    rows, gaps = np.zeros(len(stops), int), np.zeros(len(stops))
    for stop, place in enumerate(stops):
        apart = kilometres_between(place, edge.places)
        # A service that says how far it moved a point tells apart two stops on one street.
        misfit = apart
        if edge.snapped is not None:
            misfit = np.minimum(np.abs(apart - edge.snapped) + apart / 100, apart + NEAR / 10)
        rows[stop] = misfit.argmin()
        if given is not None and misfit[given[stop]] <= misfit.min() + NEAR / 20:
            rows[stop] = given[stop]
        gaps[stop] = min(misfit[rows[stop]], apart[rows[stop]])
    if given is not None and not np.array_equal(rows, given):
        rows = _one_each(edge.places, stops, rows, given)
        gaps = np.maximum(
            gaps, kilometres_between(stops.T, edge.places[rows]) * (edge.snapped is None)
        )
    if given is not None and np.array_equal(rows, given):
        report_gaps(wanted, gaps, "its place in the matrix")
    elif gaps.max() > (5 * NEAR if edge.snapped is None else NEAR):
        raise InputError(
            f"it has no place within {gaps.max():,.1f} km of "
            f"{quoted(wanted.names[0][gaps.argmax()])}"
            "; ask for today's stops, each with its longitude and latitude the right way round"
        )
    elif given is not None:
        wanted.warnings.append("it lists the stops in another order, and is matched by location")
    return rows


def _one_each(
    places: np.ndarray, stops: np.ndarray, nearest: np.ndarray, given: np.ndarray
) -> np.ndarray:
    """Where two stops claim one row, the pairing of least distance in all decides."""
    if len(set(nearest.tolist())) == len(nearest):
        return nearest
    from scipy.optimize import linear_sum_assignment  # slow to load

    apart = np.array([kilometres_between(place, places) for place in stops])
    everyone, rows = linear_sum_assignment(apart)
    return given if apart[everyone, given].sum() <= apart[everyone, rows].sum() + NEAR else rows


def report_gaps(wanted: Wanted, gaps: np.ndarray, what: str) -> None:
    others = f" (and {(gaps > FAR).sum() - 1} more stops over {FAR:g} km)" * int(
        (gaps > FAR).sum() > 1
    )
    words = f"{quoted(wanted.names[0][gaps.argmax()])} is {gaps.max():,.1f} km from {what}{others}"
    if gaps.max() > TOO_FAR:
        raise InputError(f"{words}; were longitude and latitude swapped, or is it of another map?")
    if gaps.max() > FAR:
        wanted.warnings.append(f"{words}; check its position")
