"""An instance, checked when it is built so that compiled code never sees bad input."""

import dataclasses
import hashlib
import numbers
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxvrp.errors import InputError, listing, positive_number, quoted, whole_number
from jaxvrp.problem.geometry import Rounding, euclidean, great_circle, rounded
from jaxvrp.problem.stops import Legend, Stops

MOST_CUSTOMERS = 10_000
LARGEST = 1e20  # sums of larger numbers could overflow float32 on the device


class Pace(NamedTuple):
    """A reader's `duration` where all travel is at one speed. It spares a second matrix."""

    time: float  # for one unit of distance


class Instance(Stops):
    """A depot, customers and identical vehicles. Every array has n + 1 rows, the depot first.

    Give `coordinates` or `distance`; `duration` defaults to the distance. The matrices may be
    asymmetric or break the triangle inequality, and `inf` forbids an arc. A window bounds the
    start of service. `vehicles` limits the fleet that is reported. `rounding` applies to both
    matrices: "exact", "dimacs" (cut after one decimal) or "nearest".

    >>> Instance(coordinates=[[0, 0], [3, 4]], demand=[0, 1], capacity=10).distance[0, 1].item()
    5.0
    """

    distance: np.ndarray
    pace: float | None  # time for one unit of distance; None if travel times have a matrix
    metric: bool  # known to obey the triangle inequality

    def __init__(
        self,
        *,
        demand: ArrayLike,
        capacity: float,
        coordinates: ArrayLike | None = None,
        distance: ArrayLike | None = None,
        duration: ArrayLike | Pace | None = None,
        ready: ArrayLike | None = None,
        due: ArrayLike | None = None,
        service: ArrayLike | None = None,
        vehicles: int | None = None,
        ids: Iterable[str | int] | None = None,
        name: str = "",
        rounding: Rounding = "exact",
        legend: Legend | None = None,
    ) -> None:
        demand = _numbers("demand", demand)
        if demand.ndim != 1 or not len(demand):
            raise InputError("demand must list one number for each stop, the depot's 0 first")
        rows = len(demand)
        require_size(rows - 1)
        super().__init__(
            name=str(name),
            ids=_ids(ids, rows),
            demand=demand,
            ready=_column("ready", ready, 0.0, rows),
            due=_column("due", due, np.inf, rows),
            service=_column("service", service, 0.0, rows),
            coordinates=None
            if coordinates is None
            else _shaped("coordinates", coordinates, rows, 2),
            capacity=positive_number("capacity", capacity),
            vehicles=None if vehicles is None else whole_number("vehicles", vehicles, 1),
            rounding=rounding,
            legend=legend or Legend(),
        )
        if faults := _faults(self):
            raise InputError(listing(faults))
        self._set_travel(distance, Pace(1.0) if duration is None else duration)
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @cached_property
    def duration(self) -> np.ndarray:
        matrix = self.distance if self.pace == 1 else self.distance * self.pace
        matrix.flags.writeable = False
        return matrix

    def durations(self, arcs: Any) -> np.ndarray:
        """`duration[arcs]`, without making the whole matrix."""
        return self.distance[arcs] * self.pace if self.pace else self.duration[arcs]

    def stops(self) -> Stops:
        """Everything but the matrices."""
        return Stops(**{each.name: getattr(self, each.name) for each in dataclasses.fields(Stops)})

    def fingerprint(self) -> str:
        """A digest of all that a search depends on."""
        digest = hashlib.sha256(repr((self.capacity, self.vehicles)).encode())
        for array in self.demand, self.ready, self.due, self.service, self.distance:
            digest.update(array.data)
        for row in range(len(self.ids)):
            digest.update(self.durations(row).data)
        return digest.hexdigest()

    def _set_travel(self, distance: ArrayLike | None, duration: ArrayLike | Pace) -> None:
        lengths = (
            self._from_coordinates() if distance is None else self._matrix("distance", distance)
        )
        pace = duration.time if isinstance(duration, Pace) else None
        if pace not in (None, 1) and (self.rounding != "exact" or not 1e-6 < pace < 1e6):
            duration, pace = lengths * pace, None
        if pace is None:
            vars(self)["duration"] = rounded(self._matrix("duration", duration), self.rounding)
        metric = distance is None and pace is not None and self.rounding == "exact"
        vars(self).update(distance=rounded(lengths, self.rounding), pace=pace, metric=metric)

    def _from_coordinates(self) -> np.ndarray:
        if self.coordinates is None:
            raise InputError("an instance needs coordinates or a distance matrix")
        return (great_circle if self.legend.geographic else euclidean)(self.coordinates)

    def _matrix(self, name: str, values: ArrayLike) -> np.ndarray:
        if _can_be_shared(values, len(self.ids)):
            matrix = np.asarray(values)
        else:
            matrix = _shaped(name, values, len(self.ids), len(self.ids))
            np.fill_diagonal(matrix, 0)
        wrong = ~(matrix >= 0) | ((matrix > LARGEST) & (matrix < np.inf))
        if wrong.any():
            origin, target = np.unravel_index(wrong.argmax(), wrong.shape)
            others = f" ({wrong.sum() - 1} more are wrong)" if wrong.sum() > 1 else ""
            raise InputError(
                f"the {name} from {self.label(int(origin))} to {self.label(int(target))} is "
                f"{matrix[origin, target]:g}{others}; give a number from 0 to {LARGEST:g}, "
                "or inf to forbid the arc"
            )
        return matrix


def require_size(customers: int) -> None:
    if customers > MOST_CUSTOMERS:
        raise InputError(
            f"{customers:,} customers are more than the {MOST_CUSTOMERS:,} that jaxvrp handles; "
            "split the instance by region or by day"
        )


def _can_be_shared(matrix: Any, rows: int) -> bool:
    """A matrix that nobody can write to needs no copy, which matters at 800 MB."""
    return (
        type(matrix) is np.ndarray
        and (matrix.shape, matrix.dtype) == ((rows, rows), np.float64)
        and matrix.flags.owndata
        and matrix.flags.c_contiguous
        and not matrix.flags.writeable
        and not matrix.diagonal().any()
    )


def _numbers(name: str, values: Any) -> np.ndarray:
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError("dates, durations and complex numbers have no plain value")
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold numbers in rows of equal length: {error}") from None


def _shaped(name: str, values: ArrayLike, *shape: int) -> np.ndarray:
    array = _numbers(name, values)
    if array.shape != shape:
        raise InputError(
            f"{name} has shape {array.shape}, but the {shape[0]} stops (the depot first) "
            f"need {shape}"
        )
    return array


def _column(name: str, values: ArrayLike | None, default: float, rows: int) -> np.ndarray:
    return np.full(rows, default) if values is None else _shaped(name, values, rows)


def _ids(ids: Iterable[str | int] | None, rows: int) -> tuple[str | int, ...]:
    if ids is None:
        return tuple(range(rows))
    if isinstance(ids, str) or not isinstance(ids, Iterable):
        raise InputError(f"ids must list one id for each stop, not {quoted(ids)}")
    plain = tuple(int(each) if isinstance(each, numbers.Integral) else str(each) for each in ids)
    if len(plain) != rows:
        raise InputError(
            f"there are {len(plain)} ids for {rows} stops; give one each, the depot's first"
        )
    return plain


def _faults(stops: Stops) -> list[str]:
    faults = repeated_ids(stops.ids)
    if 0 < stops.demand[0] <= LARGEST:
        faults.append(
            f"{stops.label(0)} has demand {stops.demand[0]:g}; the first row is the depot, "
            "and its demand must be 0"
        )
    for name, least in ("demand", 0), ("service", 0), ("ready", -LARGEST):
        values = getattr(stops, name)
        wanted = "a finite number" if least else "a finite number, 0 or more"
        for row in np.flatnonzero(~((values >= least) & (values <= LARGEST))).tolist():
            faults.append(f"{stops.label(row)} has {name} {values[row]:g}; give {wanted}")
    show = stops.legend.clock.show
    for row in np.flatnonzero(np.isnan(stops.due) | (stops.due < stops.ready)).tolist():
        faults.append(
            f"{stops.label(row)} is ready at {show(stops.ready[row])} but due at "
            f"{show(stops.due[row])}; a window cannot close before it opens"
        )
    return faults + _misplaced(stops)


def repeated_ids(ids: Iterable[str | int]) -> list[str]:
    faults: list[str] = []
    first: dict[str, int] = {}
    for row, each in enumerate(ids):
        if first.setdefault(str(each), row) != row:
            faults.append(
                f"the id {quoted(each)} is repeated, in rows {first[str(each)]} and {row}; "
                "give each stop its own"
            )
    return faults


def _misplaced(stops: Stops) -> list[str]:
    if stops.coordinates is None:
        return []
    limits, advice = (LARGEST / 4, LARGEST / 4), "coordinates must be finite"
    names = "x", "y"
    if stops.legend.geographic:
        limits, advice = (180, 90), "latitude and longitude may be swapped"
        names = "longitude", "latitude"
    return [
        f"{stops.label(row)} has {names[axis]} {stops.coordinates[row, axis]:g}, "
        f"outside ±{limits[axis]:g}; {advice}"
        for row, axis in np.argwhere(~(np.abs(stops.coordinates) <= limits)).tolist()
    ]
