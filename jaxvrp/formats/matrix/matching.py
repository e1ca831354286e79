"""Find the row and the column of a matrix that belong to each stop.

A matrix is matched by its labels, by its coordinates, or else by the order of the stops' file. Both
axes are matched in the same way, so "row" below also stands for a column.

A routing service "snaps" each stop to the nearest road, so the coordinates in its matrix may differ
from those of the stops. A *position* is a longitude and a latitude. A *point* is the position that
the matrix gives for a row, and a *gap* is the distance from a stop to its point.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.units import Unit
from jaxvrp.problem.model.geometry import kilometres_between

NEAR_KM = 0.1  # up to this gap, a stop and a point are the same location
# A matrix may not say how far its points were snapped. Positions then match up to this gap.
UNKNOWN_SNAP_KM = 5 * NEAR_KM
WARN_SNAP_KM = 1.0  # a larger gap causes a warning
MAX_SNAP_KM = 10.0  # a larger gap is refused
# A stop keeps the row that its label or its order gives it, unless another fits this much better.
TIE_KM = NEAR_KM / 20


class MatrixAxis(NamedTuple):
    """What a matrix states about its rows, or about its columns.

    Attributes:
        labels: A name for each row.
        positions: The longitude and latitude of each row, with shape [rows, 2].
        snapped_km: How far the routing service moved each point to put it on a road.
        labels_must_match: Whether it is an error if the labels do not name the stops.
    """

    labels: Sequence[str] | None = None
    positions: np.ndarray | None = None
    snapped_km: np.ndarray | None = None
    labels_must_match: bool = True

    @property
    def is_anonymous(self) -> bool:
        """Whether it has neither labels nor positions."""
        return self.labels is None and self.positions is None


class Matrix(NamedTuple):
    """A matrix as its source gives it, with a row for each origin."""

    values: np.ndarray
    unit: Unit | None = None
    origins: MatrixAxis = MatrixAxis()
    destinations: MatrixAxis = MatrixAxis()


Matrices = dict[str, Matrix]  # by metric: "distance" or "duration"


@dataclass
class StopMatcher:
    """The stops that a matrix must cover, with the depots first.

    Attributes:
        name_columns: The ids, followed by each other column that a matrix may use as labels.
        positions: The longitude and latitude of each stop, if they are known.
        file_order: Each stop's index in its file, where the depots need not come first.
        file_row_count: The number of stops in that file, including any that are not planned.
        warnings: The list to which warnings about the matrix are added.
    """

    name_columns: list[list[str]]
    positions: np.ndarray | None
    file_order: list[int]
    file_row_count: int
    warnings: list[str]

    @property
    def ids(self) -> list[str]:
        """The id of each stop."""
        return self.name_columns[0]

    @property
    def count(self) -> int:
        """The number of stops, including the depots."""
        return len(self.file_order)

    def fits_size(self, size: int) -> bool:
        """Return whether the size is the number of stops in the file, or of those to be planned."""
        return size in (self.file_row_count, self.count)

    def fits_labels(self, labels: Sequence[str]) -> bool:
        """Return whether every stop can be found among these labels."""
        return self.rows_by_label(labels) is not None

    def rows_by_order(self, size: int) -> np.ndarray | None:
        """Return each stop's row in a matrix in the file's order, or None if the size is wrong."""
        if size == self.file_row_count:
            return np.array(self.file_order)
        if size == self.count:  # the matrix leaves out the stops that are not planned
            return np.argsort(np.argsort(self.file_order))  # each stop's rank in the file's order
        return None

    def rows_by_label(self, labels: Sequence[str]) -> np.ndarray | None:
        """Return each stop's row in a matrix with these labels, or None if a stop has none.

        Labels that only count the rows (0, 1, 2...) mean the file's order, unless they are the ids.
        Otherwise the first column of names that all appear among the labels is used.
        """
        size = len(labels)
        if _are_row_numbers(labels) and self.fits_size(size) and not set(self.ids) <= set(labels):
            return self.rows_by_order(size)
        # A customer's second order, such as "Deli (2)", is at the same location as the first.
        customer_names = [
            stop_id.rpartition(" (")[0] if stop_id.endswith(")") else stop_id
            for stop_id in self.ids
        ]
        for normalise in str, str.casefold:  # first exactly, then in any letter case
            row_by_label = {normalise(label): row for row, label in enumerate(labels)}
            if len(row_by_label) < size:
                continue  # a label is repeated
            for column in [*self.name_columns, customer_names]:
                names = [name or stop_id for name, stop_id in zip(column, self.ids, strict=True)]
                # A column with the same text for all stops would give them all the same row.
                tells_stops_apart = len(set(names)) > 1 or len(names) == 1
                if tells_stops_apart and all(normalise(name) in row_by_label for name in names):
                    return np.array([row_by_label[normalise(name)] for name in names])
        return None

    def label_error(self, labels: Sequence[str]) -> InputError:
        """Return the error that explains why these labels do not fit the stops."""
        folded_labels = {label.casefold() for label in labels}
        closest_column = max(
            self.name_columns,
            key=lambda names: sum(name.casefold() in folded_labels for name in names),
        )
        missing = [name for name in closest_column if name.casefold() not in folded_labels]
        if not missing:
            return InputError("a label is repeated; give each stop one row and one column")
        folded_names = {name.casefold() for name in closest_column}
        unused = [label for label in labels if label.casefold() not in folded_names]
        if len(unused) == len(missing) == 1:
            return InputError(
                f"it lacks {quoted(missing[0])}; if that is its {quoted(unused[0])}, rename one"
            )
        more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        return InputError(
            f"it lacks {quoted(missing[0])}{more}; label it with the stops' ids or names"
        )


def _are_row_numbers(labels: Sequence[str]) -> bool:
    """Return whether the labels count upwards from 0 or from 1."""
    numbers = list(map(str, range(len(labels) + 1)))
    return list(labels) in (numbers[:-1], numbers[1:])


def in_stop_order(matrix: Matrix, stops: StopMatcher) -> Matrix:
    """Return the matrix with one row and one column for each stop, in the order of the stops."""
    height, width = matrix.values.shape
    origins = matrix.origins
    destinations = matrix.destinations
    if height == width:  # an anonymous axis is in the order of the other axis
        if origins.is_anonymous:
            origins = destinations
        if destinations.is_anonymous:
            destinations = origins
    rows = _match_axis(origins, height, stops)
    columns = _match_axis(destinations, width, stops)
    if rows is None or columns is None:
        raise InputError(
            f"it has {height} rows and {width} columns, but there are {stops.count} stops with "
            "the depot"
        )
    has_positions = origins.positions is not None and destinations.positions is not None
    if stops.positions is None and has_positions:
        # The stops have no coordinates, but the columns can still be matched to the rows.
        assert origins.positions is not None
        # Both axes hold snapped points, so the distance by which they were snapped plays no part.
        unsnapped = destinations._replace(snapped_km=None)
        columns = _match_positions(unsnapped, origins.positions[rows], columns, stops)

    identity = np.arange(stops.count)
    if height == width == stops.count and (rows == identity).all() and (columns == identity).all():
        return matrix  # spares a copy
    return matrix._replace(values=matrix.values[np.ix_(rows, columns)])


def _match_axis(axis: MatrixAxis, size: int, stops: StopMatcher) -> np.ndarray | None:
    """Return each stop's index along one axis, or None if nothing ties the axis to the stops."""
    rows = stops.rows_by_order(size)
    if axis.labels is not None:
        labelled_rows = stops.rows_by_label(axis.labels)
        if labelled_rows is not None:
            rows = labelled_rows
        elif axis.labels_must_match or rows is None:
            raise stops.label_error(axis.labels)
    if axis.positions is not None and stops.positions is not None:
        if rows is not None and axis.snapped_km is not None and axis.snapped_km.min() > MAX_SNAP_KM:
            # No point is near a road. Raise that error now, as it says more than a failed match.
            check_snapping(axis.snapped_km[rows], stops)
        rows = _match_positions(axis, stops.positions, rows, stops)
    if rows is not None and axis.snapped_km is not None:
        check_snapping(axis.snapped_km[rows], stops)
    return rows


def _match_positions(
    axis: MatrixAxis, positions: np.ndarray, expected_rows: np.ndarray | None, stops: StopMatcher
) -> np.ndarray:
    """Return the row for each of the stops' `positions`. Warn or raise if the gaps are too large.

    `expected_rows` is the match by order or by label. It is kept wherever the positions confirm it.
    """
    assert axis.positions is not None
    rows, gaps_km = _nearest_rows(axis, positions, expected_rows)
    if expected_rows is not None and not np.array_equal(rows, expected_rows):
        rows = _resolve_shared_rows(axis.positions, positions, rows, expected_rows)
        if axis.snapped_km is None:
            # A stop may have lost its nearest row to another stop, which widens its gap.
            to_assigned_row = kilometres_between(positions.T, axis.positions[rows])
            gaps_km = np.maximum(gaps_km, to_assigned_row)
    if expected_rows is not None and np.array_equal(rows, expected_rows):
        _check_gaps(gaps_km, "its place in the matrix", stops)
        return rows

    # Now only the positions tie the rows to the stops, so they must agree closely.
    tolerance_km = UNKNOWN_SNAP_KM if axis.snapped_km is None else NEAR_KM
    if gaps_km.max() > tolerance_km:
        raise InputError(
            f"it has no place within {gaps_km.max():,.1f} km of "
            f"{quoted(stops.ids[gaps_km.argmax()])}; ask for today's stops, each with its "
            "longitude and latitude the right way round"
        )
    if expected_rows is not None:
        stops.warnings.append("it lists the stops in another order, and is matched by location")
    return rows


def _nearest_rows(
    axis: MatrixAxis, positions: np.ndarray, expected_rows: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the row that best fits each position, and the gap to that row in km.

    The expected row is preferred if it fits almost as well as the best one.
    """
    assert axis.positions is not None
    rows = np.zeros(len(positions), int)
    gaps_km = np.zeros(len(positions))
    for stop, position in enumerate(positions):
        kilometres = kilometres_between(position, axis.positions)
        misfit = kilometres
        if axis.snapped_km is not None:
            # If the service snapped this stop to a point, their distance equals `snapped_km`. That
            # tells apart two stops on one street. The 1% term favours the nearer of two such rows.
            misfit_if_moved = np.abs(kilometres - axis.snapped_km) + kilometres / 100
            # A stop may also lie on the point itself. The small penalty makes that a second choice.
            misfit_if_unmoved = kilometres + NEAR_KM / 10
            misfit = np.minimum(misfit_if_moved, misfit_if_unmoved)
        row = misfit.argmin()
        if expected_rows is not None and misfit[expected_rows[stop]] <= misfit[row] + TIE_KM:
            row = expected_rows[stop]
        rows[stop] = row
        gaps_km[stop] = min(misfit[row], kilometres[row])
    return rows, gaps_km


def _resolve_shared_rows(
    row_positions: np.ndarray,
    stop_positions: np.ndarray,
    nearest_rows: np.ndarray,
    expected_rows: np.ndarray,
) -> np.ndarray:
    """Return the nearest rows, unless two stops have the same nearest row.

    Then return the one-to-one assignment of least total distance, or `expected_rows` if their total
    is almost as small.
    """
    if len(set(nearest_rows.tolist())) == len(nearest_rows):
        return nearest_rows
    from scipy.optimize import linear_sum_assignment  # slow to load

    kilometres = np.array([kilometres_between(stop, row_positions) for stop in stop_positions])
    all_stops, best_rows = linear_sum_assignment(kilometres)
    expected_total = kilometres[all_stops, expected_rows].sum()
    best_total = kilometres[all_stops, best_rows].sum()
    return expected_rows if expected_total <= best_total + NEAR_KM else best_rows


def check_snapping(snapped_km: np.ndarray, stops: StopMatcher) -> None:
    """Warn if a stop is far from the road that it was moved to, and refuse it if very far."""
    _check_gaps(snapped_km, "the road that it was snapped to", stops)


def _check_gaps(gaps_km: np.ndarray, counterpart: str, stops: StopMatcher) -> None:
    """Warn of the largest gap, or raise if it is very large. `counterpart` names its other end."""
    largest_gap = gaps_km.max()
    finding = f"{quoted(stops.ids[gaps_km.argmax()])} is {largest_gap:,.1f} km from {counterpart}"
    far_count = (gaps_km > WARN_SNAP_KM).sum()
    if far_count > 1:
        finding += f" (and {far_count - 1} more stops over {WARN_SNAP_KM:g} km)"
    if largest_gap > MAX_SNAP_KM:
        raise InputError(
            f"{finding}; were longitude and latitude swapped, or is it of another map?"
        )
    if largest_gap > WARN_SNAP_KM:
        stops.warnings.append(f"{finding}; check its position")
