"""`Instance`, which checks its input as it is built, so that compiled code never sees bad data."""

import copy
import dataclasses
import hashlib
import json
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxvrp.errors import InputError, one_of, positive_number, true_or_false, whole_number
from jaxvrp.problem.model.arrays import LARGEST, array_of_shape, float_array, number_per_stop
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.base_instance import BaseInstance, Legend
from jaxvrp.problem.model.delays import Delays
from jaxvrp.problem.model.fleet import require_workable_shifts
from jaxvrp.problem.model.geometry import Rounding, rounded
from jaxvrp.problem.model.matrices import checked_matrix, distance_matrix, with_checked_arrays
from jaxvrp.problem.model.objectives import ObjectiveList
from jaxvrp.problem.model.sizes import require_size, require_within_limit
from jaxvrp.problem.model.spans import first_opening, last_closing
from jaxvrp.problem.model.statement import build_model, default_model
from jaxvrp.problem.model.validation import checked_ids, require_valid_stops
from jaxvrp.problem.model.vehicle import MATRICES, SERVICE_TIMES, Vehicle

# A Pareto front trades cost against the fleet size, the longest working day, or late stops.
TRADE_OFFS = "fleet", "day", "punctuality"
# A pace is the travel time per unit of distance. Within this range, travel times are derived from
# the distances on demand. Outside it, they get a matrix of their own.
MIN_PACE = 1e-6
MAX_PACE = 1e6


class Pace(NamedTuple):
    """A constant speed, which a file reader may pass as `duration` to avoid a second matrix."""

    time: float  # the travel time per unit of distance


class Instance(BaseInstance):
    """A vehicle routing problem: its depots, its customers, its vehicles and the travel between.

    A stop is a depot or a customer. Every array has one row for each stop, and the depots come
    first. Plans refer to stops by these rows. Any units will do, as long as they are consistent.

    Only `demand`, `capacity`, and either `coordinates` or `distance` are required. The arguments up
    to `legend` describe the classic vehicle routing problem with time windows (VRPTW). Those from
    `fleet` on add the rules of a rich VRP, which combine freely; docs/rules.md explains each.

    An instance cannot be changed once it is built, and its arrays are read-only.

    Args:
        demand: The amount to deliver to each stop, with 0 for a depot. For several load dimensions,
            such as weight and volume, give the shape [rows, dimensions].
        capacity: What one vehicle can carry: a number, or one for each load dimension. With a
            `fleet` it is optional, and applies to the vehicle types that state no capacity.
        coordinates: The position (x, y) of each stop. They give straight-line distances if there is
            no `distance`, and they place the stops on plots.
        distance: The distance from each stop to each other, as [rows, rows]. It may be asymmetric,
            and may break the triangle inequality. `inf` forbids an arc.
        duration: The travel times, in the same form as `distance`. By default they equal it.
        ready: The earliest start of service at each stop, by default 0. A vehicle that arrives
            earlier waits. At a depot it is the opening time.
        due: The latest start of service at each stop, by default unlimited. At a depot it is the
            time by which vehicles must be back.
        service: How long each stop takes, by default 0. At a depot it is the time for loading.
        vehicles: The most vehicles that a plan may use. By default there is no limit.
        ids: A unique string or integer for each stop, which messages and exports show. The default
            is the row number.
        name: A name for reports and plots.
        rounding: How distances and travel times are rounded: "exact" (not at all), "dimacs"
            (truncated after one decimal), "nearest" (to whole numbers) or "thousandths".
        legend: The units and names with which results are shown. `read` fills it in.
        fleet: One `Vehicle` or several, each describing a vehicle type. By default every depot has
            as many vehicles as are needed.
        depots: How many of the first rows are depots.
        pickup: The amount to collect at each stop and bring to a depot, in the shape of `demand`.
        windows: For each stop, a list of (ready, due) pairs or None. Service starts within one.
        skills: For each stop, the skills that its vehicle must have, or None.
        allowed: For each stop, the names of the vehicle types that may serve it, or None for any.
        prize: The cost of leaving each stop unserved. A stop whose prize is 0 must be served.
        priority: For each stop, a whole number from 0 to 100. A `partial` plan serves the higher
            priorities first.
        shipments: Goods to carry from one customer to another, each as (the row of the pickup, the
            row of the delivery, the amount).
        release: For each stop, the time before which its trip may not be loaded, or None.
        places: For each stop, a label that is equal for stops at the same location. A vehicle that
            is already there needs no setup time. By default coordinates are compared.
        partial: Whether stops may be left unserved. Plans then serve as many as they can.
        fewer: If stops may be left unserved, how many smaller fleet sizes the Pareto front also
            shows. The default is 3.
        late_cost: The cost per unit of time of starting service after a stop's last window. Give
            one number, or one for each stop. Without this and `max_late`, windows are hard.
        max_late: How long after its last window a stop may be served. Give one number, or one for
            each stop. A stop that has a `late_cost` has no limit by default.
        preferred: For each stop, the name of its usual driver or vehicle type, a list of such
            names, or None.
        preference_cost: The cost of each stop that is served by a vehicle it does not prefer.

    Attributes:
        distance: The distance matrix, after rounding.
        pace: The travel time per unit of distance, or None if travel times have their own matrix.
        metric: Whether both matrices are known to obey the triangle inequality.
        delays: The delays under which the search measures punctuality, if it does.
        objectives: The objectives that were chosen for the search, if any were.

    The other attributes are those of the base class `BaseInstance`.

    Raises:
        InputError: If any argument is invalid. The message names the stop or the vehicle.

    >>> day = Instance(
    ...     coordinates=[[0, 0], [3, 4], [6, 8]],
    ...     demand=[0, 4, 5],
    ...     capacity=10,
    ...     due=[100, 20, 30],
    ...     ids=["depot", "bakery", "school"],
    ... )
    >>> day.customers, day.distance[0, 1].item()
    (2, 5.0)
    """

    distance: np.ndarray
    pace: float | None
    metric: bool
    delays: Delays | None = None
    objectives: ObjectiveList | None = None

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
        demand = float_array("demand", demand)
        if demand.ndim not in (1, 2) or not demand.size:
            raise InputError("demand must list one number for each stop, the depot's 0 first")
        row_count = len(demand)
        delivery = demand.reshape(row_count, -1)  # [rows, load dimensions]
        depots = whole_number("depots", depots, 1, row_count)
        require_size(row_count - depots)
        require_within_limit("depots", depots)
        if capacity is None and fleet is None:
            raise InputError("an instance needs a capacity, or a fleet")

        rules: dict[str, Any] = {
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
        has_rules = any(value is not None for value in rules.values())
        has_load_dimensions = isinstance(capacity, list | tuple | np.ndarray) or demand.ndim > 1
        # The `model` holds the fleet and all rules. Only once it is built is it known whether this
        # really is a rich VRP. If it is not, the field `plain` is true.
        may_be_rich = has_rules or has_load_dimensions or depots > 1

        legend = legend or Legend()
        if ids is None:
            legend = dataclasses.replace(legend, has_ids=False)
        super().__init__(
            name=str(name),
            ids=checked_ids(ids, row_count),
            demand=delivery[:, 0].copy(),  # the model has the other load dimensions
            ready=number_per_stop("ready", ready, 0.0, row_count),
            due=number_per_stop("due", due, np.inf, row_count),
            service=number_per_stop("service", service, 0.0, row_count),
            coordinates=_coordinate_array(coordinates, row_count),
            # LARGEST is a placeholder, until `_set_model` knows the largest vehicle's capacity.
            capacity=LARGEST if may_be_rich else positive_number("capacity", capacity),
            vehicles=None if vehicles is None else whole_number("vehicles", vehicles, 1),
            rounding=rounding,
            legend=legend,
            depots=depots,
        )
        require_valid_stops(self)
        self._set_travel(distance, duration)
        if may_be_rich:
            self._set_model(build_model(self, delivery=delivery, capacity=capacity, **rules))
        else:
            self._set_fields(model=default_model(self))
        with_options = self.with_options(partial, fewer)
        self._set_fields(model=with_options.model, plain=with_options.plain)

        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @cached_property
    def duration(self) -> np.ndarray:
        """The matrix of travel times. At a constant pace it is computed on first use."""
        matrix = self.distance if self.pace == 1 else self.distance * self.pace
        matrix.flags.writeable = False
        return matrix

    def durations(self, arcs: Any) -> np.ndarray:
        """Return `duration[arcs]` for any NumPy index, without computing the whole matrix."""
        if self.pace:
            return self.distance[arcs] * self.pace
        return self.duration[arcs]

    def stops(self) -> BaseInstance:
        """Return everything except the matrices, which is what a result keeps of its instance."""
        names = [field.name for field in dataclasses.fields(BaseInstance) if field.init]
        base_instance = BaseInstance(**{name: getattr(self, name) for name in names})
        return base_instance.with_model(self.model.without_matrices())

    def with_options(
        self, partial: bool, fewer: int | None = None, trade: str = "fleet"
    ) -> "Instance":
        """Return the instance with these options of `solve` applied. Matrices are shared.

        An option that has its default leaves the instance's own setting as it is. Any other value
        makes the instance a rich VRP.
        """
        changes: dict[str, Any] = {}
        if true_or_false("partial", partial):
            changes["partial"] = True
        if fewer is not None:
            changes["fewer"] = whole_number("fewer", fewer, 0)
        if one_of("trade", trade, TRADE_OFFS) != "fleet":
            changes["trade"] = trade
        if fewer is not None and not (partial or self.model.optional.any()):
            raise InputError(
                "fewer applies where stops may be left out; set partial too, or drop it"
            )
        if not changes:
            return self
        return self.with_model(dataclasses.replace(self.model, **changes)).with_rules()

    def with_rules(self) -> "Instance":
        """Return a copy that is searched and reported as a rich VRP, even if it has no rules."""
        changed = copy.copy(self)
        changed._set_fields(plain=False)
        return changed

    def with_delays(self, delays: Delays) -> "Instance":
        """Return a copy whose search measures punctuality under these delays."""
        changed = copy.copy(self)
        changed._set_fields(delays=delays)
        return changed

    def excerpt(self, rows: list[int], **fields: Any) -> "Instance":
        """Return a rich VRP that has the matrices and the coordinates of only these rows.

        Nothing is checked. The caller must pass every other attribute that depends on the rows,
        such as `ids`, `demand` and `model`, in `fields`. The legend keeps only its units.
        """
        arcs = np.ix_(rows, rows)
        if self.pace is None:
            fields["duration"] = self.duration[arcs]
        if self.coordinates is not None:
            fields["coordinates"] = self.coordinates[rows]
        fields["distance"] = self.distance[arcs]
        fields["legend"] = Legend(
            geographic=self.legend.geographic,
            distance_unit=self.legend.distance_unit,
            clock=self.legend.clock,
        )
        fields["plain"] = False

        excerpt = copy.copy(self)
        for cached_name in "duration", "row_by_id":
            vars(excerpt).pop(cached_name, None)
        excerpt._set_fields(**fields)
        return excerpt

    def require_plain(self, who: str, way_out: str) -> None:
        """Raise an `InputError` that lists the instance's rules, unless it is a classic VRPTW.

        Args:
            who: The algorithm or function that supports only the classic VRPTW.
            way_out: The advice with which the message ends.
        """
        is_classic = self.plain
        if not is_classic:
            rules = ", ".join(self.model.rich_rules(self.depots))
            raise InputError(
                f"{who} solves only the classic VRPTW, but this instance has {rules}; {way_out}"
            )

    def fingerprint(self) -> str:
        """Return a SHA-256 digest of everything that a search depends on.

        Checkpoints and studies use it to recognise their instance. It ignores the instance's name,
        the ids of the customers and the names of the drivers.
        """
        digest = hashlib.sha256(repr((self.capacity, self.vehicles)).encode())
        for array in self.demand, self.ready, self.due, self.service, self.distance:
            digest.update(array.data)
        for row in range(len(self.ids)):
            digest.update(self.durations(row).data)
        is_classic = self.plain
        if not is_classic:  # the model of a classic VRPTW adds nothing that changes a search
            rules = [self.depots, self.model.without_drivers().as_json()]
            digest.update(json.dumps(rules).encode())
            for vehicle in self.model.fleet:
                digest.update(_digest_of_arrays(vehicle))
        if self.delays:
            digest.update(self.delays.digest().encode())
        if self.model.objectives:
            digest.update(json.dumps([self.model.objectives, self.model.max_plans]).encode())
        return digest.hexdigest()

    def _set_fields(self, **fields: Any) -> None:
        """Set attributes although the class is frozen. It is only for an instance being built."""
        vars(self).update(fields)

    def _set_travel(self, distance: ArrayLike | None, duration: ArrayLike | Pace | None) -> None:
        """Set `distance`, `pace` and `metric`, and also `duration` if it needs its own matrix."""
        unrounded = distance_matrix(self, distance)
        if duration is None:
            duration = Pace(1.0)
        pace = None  # it stays None if the travel times need their own matrix
        if isinstance(duration, Pace):
            if _can_derive_times(duration, self.rounding):
                pace = duration.time
            else:
                duration = unrounded * duration.time
        if pace is None:
            travel_times = checked_matrix(self, "duration", duration)
            self._set_fields(duration=rounded(travel_times, self.rounding))
        self._set_fields(
            distance=rounded(unrounded, self.rounding),
            pace=pace,
            metric=distance is None and pace is not None and self.rounding == "exact",
        )

    def _set_model(self, model: Model) -> None:
        """Set the model, and the fields of the classic VRPTW that summarise it."""
        model = dataclasses.replace(model, fleet=with_checked_arrays(self, model.fleet))
        largest_capacity = max(vehicle.capacity[0] for vehicle in model.fleet)
        self._set_fields(
            model=model,
            plain=not model.rich_rules(self.depots),
            ready=np.array([first_opening(windows) for windows in model.windows]),
            due=np.array([last_closing(windows) for windows in model.windows]),
            capacity=min(largest_capacity, LARGEST),
        )
        require_workable_shifts(self)
        if self.conventions.soft_fleet_limit:  # true only for a classic VRPTW
            # A classic VRPTW has its fleet limit only in `vehicles`, so the count of its one
            # vehicle type is merged into that.
            limits = [limit for limit in (model.fleet[0].count, self.vehicles) if limit]
            self._set_fields(vehicles=min(limits, default=None))


def _coordinate_array(coordinates: ArrayLike | None, row_count: int) -> np.ndarray | None:
    if coordinates is None:
        return None
    return array_of_shape("coordinates", coordinates, row_count, 2)


def _can_derive_times(pace: Pace, rounding: str) -> bool:
    """Return whether travel times can be derived from the stored distances at this pace.

    They cannot if distances and times are each rounded, since that breaks their proportion, or if
    the pace is extreme.
    """
    return pace.time == 1 or (rounding == "exact" and MIN_PACE < pace.time < MAX_PACE)


def _digest_of_arrays(vehicle: Vehicle) -> bytes:
    """Return the digests of a vehicle type's own arrays, with a dash for each that it lacks."""
    digests = []
    for name in (*MATRICES, *SERVICE_TIMES):
        array = getattr(vehicle, name)
        digests.append(b"-" if array is None else hashlib.sha256(array.data).digest())
    return b"".join(digests)
