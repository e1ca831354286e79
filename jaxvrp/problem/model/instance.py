"""An instance, checked when it is built so that compiled code never sees bad input."""

import copy
import dataclasses
import hashlib
import json
import numbers
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxvrp.errors import (
    InputError,
    listing,
    one_of,
    positive_number,
    quoted,
    true_or_false,
    whole_number,
)
from jaxvrp.problem.model import arrays
from jaxvrp.problem.model.arrays import LARGEST
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.delays import Delays
from jaxvrp.problem.model.geometry import Rounding, euclidean, great_circle, rounded
from jaxvrp.problem.model.sizes import require_few, require_size
from jaxvrp.problem.model.statement import default_model, faults_of_shifts, stated_model
from jaxvrp.problem.model.stops import Legend, Stops
from jaxvrp.problem.model.vehicle import MATRICES, SERVICE_TIMES, Vehicle

TRADES = "fleet", "day", "punctuality"


class Pace(NamedTuple):
    """A reader's `duration` where all travel is at one speed. It spares a second matrix."""

    time: float  # for one unit of distance


class Instance(Stops):
    """Depots, customers and vehicles. Every array has a row for each stop, the depots first.

    Give `coordinates` or `distance`; `duration` defaults to the distance. The matrices may be
    asymmetric or break the triangle inequality, and `inf` forbids an arc. A window bounds the
    start of service. `vehicles` limits the fleet that is reported. `rounding` applies to both
    matrices: "exact", "dimacs" (cut after one decimal), "nearest" or "thousandths".

    The rest state a real fleet; docs/rules.md has their rules.

    Args:
        fleet: The kinds of `Vehicle`. By default each depot has as many as are needed.
        depots: How many of the first rows are depots.
        demand, pickup: What is brought and what is collected: [rows], or [rows, kinds of load].
        windows: For each row a list of (ready, due), or None.
        skills, allowed: For each row the skills that it needs, and the kinds that may serve it.
        prize: What leaving the stop out costs. With 0 it must be served.
        priority: From 0 to 100. It decides who is left out of a `partial` plan.
        shipments: Each as (the pickup's row, the delivery's row, the amount).
        release: For each row, the time before which its trip may not be loaded, or None.
        places: For each row a label, equal for rows at one place; by default its coordinates.
        late_cost, max_late: Service may start after the last window, by at most `max_late`, at
            `late_cost` for each unit of time. Each is one number, or one for each row.
        preferred, preference_cost: For each row its usual driver or vehicle, several, or None; and
            the cost of each stop that another vehicle serves.
        partial, fewer: As in `solve`.

    >>> Instance(coordinates=[[0, 0], [3, 4]], demand=[0, 1], capacity=10).distance[0, 1].item()
    5.0
    """

    distance: np.ndarray
    pace: float | None  # time for one unit of distance; None if travel times have a matrix
    metric: bool  # known to obey the triangle inequality
    delays: Delays | None = None  # those against which the search weighs punctuality

    def __init__(
        self,
        *,
        demand: ArrayLike,
        capacity: ArrayLike | None = None,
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
        fleet: Iterable[Vehicle] | Vehicle | None = None,
        depots: int = 1,
        pickup: ArrayLike | None = None,
        windows: Iterable[ArrayLike | None] | None = None,
        skills: Iterable[Iterable[str] | None] | None = None,
        allowed: Iterable[Iterable[str] | None] | None = None,
        prize: ArrayLike | None = None,
        priority: ArrayLike | None = None,
        shipments: Iterable[tuple[int, int, ArrayLike]] | None = None,
        release: Iterable[float | None] | None = None,
        places: Iterable[object] | None = None,
        partial: bool = False,
        fewer: int | None = None,
        late_cost: ArrayLike | None = None,
        max_late: ArrayLike | None = None,
        preferred: Iterable[str | Iterable[str] | None] | None = None,
        preference_cost: float | None = None,
    ) -> None:
        demand = arrays.numbers("demand", demand)
        if demand.ndim not in (1, 2) or not demand.size:
            raise InputError("demand must list one number for each stop, the depot's 0 first")
        rows, delivery = len(demand), demand.reshape(len(demand), -1)
        require_size(rows - (depots := whole_number("depots", depots, 1, rows)))
        require_few("depots", depots)
        if capacity is None and fleet is None:
            raise InputError("an instance needs a capacity, or a fleet")
        stated: dict[str, Any] = {
            "fleet": fleet,
            "pickup": pickup,
            "windows": windows,
            "skills": skills,
            "allowed": allowed,
            "prize": prize,
            "priority": priority,
            "shipments": shipments,
            "release": release,
            "places": places,
            "late_cost": late_cost,
            "max_late": max_late,
            "preferred": preferred,
            "preference_cost": preference_cost,
        }
        has_loads = isinstance(capacity, list | tuple | np.ndarray) or demand.ndim > 1
        states_more = depots > 1 or has_loads or any(each is not None for each in stated.values())
        legend = legend or Legend()
        if ids is None:
            legend = dataclasses.replace(legend, has_ids=False)
        super().__init__(
            name=str(name),
            ids=_ids(ids, rows),
            demand=delivery[:, 0].copy(),
            ready=arrays.column("ready", ready, 0.0, rows),
            due=arrays.column("due", due, np.inf, rows),
            service=arrays.column("service", service, 0.0, rows),
            coordinates=None
            if coordinates is None
            else arrays.shaped("coordinates", coordinates, rows, 2),
            capacity=LARGEST if states_more else positive_number("capacity", capacity),
            vehicles=None if vehicles is None else whole_number("vehicles", vehicles, 1),
            rounding=rounding,
            legend=legend,
            depots=depots,
        )
        if faults := _faults(self):
            raise InputError(listing(faults))
        self._set_travel(distance, Pace(1.0) if duration is None else duration)
        if states_more:
            self._set_model(stated_model(self, delivery=delivery, capacity=capacity, **stated))
        else:
            vars(self)["model"] = default_model(self)
        vars(self).update(vars(self.with_options(partial, fewer)))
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
        values = {f.name: getattr(self, f.name) for f in dataclasses.fields(Stops) if f.init}
        return Stops(**values).with_model(self.model.without_matrices())

    def with_options(
        self, partial: bool, fewer: int | None = None, trade: str = "fleet"
    ) -> "Instance":
        """The instance under these options of `solve`. It shares this one's matrices."""
        changes: dict[str, Any] = {"partial": True} if true_or_false("partial", partial) else {}
        if fewer is not None:
            changes["fewer"] = whole_number("fewer", fewer, 0)
        if one_of("trade", trade, TRADES) != TRADES[0]:
            changes["trade"] = trade
        if fewer is not None and not (partial or self.model.optional.any()):
            raise InputError(
                "fewer applies where stops may be left out; set partial too, or drop it"
            )
        if not changes:
            return self
        return self.with_model(dataclasses.replace(self.model, **changes)).with_rules()

    def with_rules(self) -> "Instance":
        """The same, with the conventions and the search of a real fleet."""
        changed = copy.copy(self)
        vars(changed)["plain"] = False
        return changed

    def with_delays(self, delays: Delays) -> "Instance":
        changed = copy.copy(self)
        vars(changed)["delays"] = delays
        return changed

    def excerpt(self, rows: list[int], **fields: Any) -> "Instance":
        """Unchecked: the travel between these rows, with the other fields as they are given."""
        part, arcs = copy.copy(self), np.ix_(rows, rows)
        for cached in "duration", "row_by_id":
            vars(part).pop(cached, None)
        if self.pace is None:
            fields["duration"] = self.duration[arcs]
        if self.coordinates is not None:
            fields["coordinates"] = self.coordinates[rows]
        legend = Legend(self.legend.geographic, self.legend.distance_unit, self.legend.clock)
        vars(part).update(fields, distance=self.distance[arcs], legend=legend, plain=False)
        return part

    def require_plain(self, who: str, way_out: str) -> None:
        if not self.plain:
            raise InputError(
                f"{who} solves only the plain problem, but this instance has "
                f"{', '.join(self.model.beyond_plain(self.depots))}; {way_out}"
            )

    def fingerprint(self) -> str:
        """A digest of all that a search depends on."""
        digest = hashlib.sha256(repr((self.capacity, self.vehicles)).encode())
        for array in self.demand, self.ready, self.due, self.service, self.distance:
            digest.update(array.data)
        for row in range(len(self.ids)):
            digest.update(self.durations(row).data)
        if not self.plain:  # the other attributes of a plain model change no search
            digest.update(
                json.dumps([self.depots, self.model.without_drivers().as_json()]).encode()
            )
            for own in (
                getattr(k, name) for k in self.model.fleet for name in (*MATRICES, *SERVICE_TIMES)
            ):
                digest.update(b"-" if own is None else hashlib.sha256(own.data).digest())
        if self.delays:
            digest.update(self.delays.digest().encode())
        return digest.hexdigest()

    def _set_model(self, model: Model) -> None:
        """The stops' own fields then hold the outer bounds of the windows and the first load."""
        own: dict[tuple[int, bool], np.ndarray] = {}  # kinds that share an array go on sharing it

        def checked(kind: Vehicle, name: str) -> Any:
            key = id(values := getattr(kind, name)), name in ("tolls", "setup")
            if values is not None and key not in own:
                own[key] = self._own_array(name, values, f" of {kind.label}")
            return own.get(key)

        fleet = (
            dataclasses.replace(
                kind, **{name: checked(kind, name) for name in (*MATRICES, *SERVICE_TIMES)}
            )
            for kind in model.fleet
        )
        model = dataclasses.replace(model, fleet=tuple(fleet))
        ready, due = np.array([(row[0][0], row[-1][1]) for row in model.windows]).T.copy()
        capacity = min(max(kind.capacity[0] for kind in model.fleet), LARGEST)
        plain = not model.beyond_plain(self.depots)
        vars(self).update(ready=ready, due=due, capacity=capacity, model=model, plain=plain)
        if faults := faults_of_shifts(self):
            raise InputError(listing(faults))
        if self.conventions.soft_fleet_limit:
            limits = [each for each in (model.fleet[0].count, self.vehicles) if each]
            vars(self)["vehicles"] = min(limits, default=None)

    def _own_array(self, name: str, values: Any, whose: str) -> np.ndarray:
        if name in MATRICES:
            matrix = self._matrix(name, values, whose)
            if name == "tolls" and np.isinf(matrix).any():
                raise InputError(
                    f"the tolls{whose} hold inf; forbid an arc in its distance instead"
                )
            return matrix if name == "tolls" else rounded(matrix, self.rounding)
        times = arrays.shaped(name + whose, values, len(self.ids))
        for row in np.flatnonzero(~((times >= 0) & (times <= LARGEST))).tolist():
            raise InputError(
                f"the {name}{whose} at {self.label(row)} is {times[row]:g}; give 0 or more"
            )
        times[: self.depots] = self.service[: self.depots] if name == "service" else 0
        return times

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

    def _matrix(self, name: str, values: ArrayLike, whose: str = "") -> np.ndarray:
        name += whose
        if _can_be_shared(values, len(self.ids)):
            matrix = np.asarray(values)
        else:
            matrix = arrays.shaped(name, values, len(self.ids), len(self.ids))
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
    if 0 < stops.demand[0] <= LARGEST and stops.depots == 1:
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
