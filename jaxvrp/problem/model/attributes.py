"""The model: the fleet, and every attribute of the stops. Each attribute is declared once, here.

A row is a stop's index in every array, and the depots come first. A rule is any feature that the
classic VRPTW lacks, such as skills or shipments. A rule is in force if the instance uses it.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import MISSING, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jaxvrp.problem.model import serialisation
from jaxvrp.problem.model.handover import Handover
from jaxvrp.problem.model.lateness import Lateness
from jaxvrp.problem.model.preferences import Preferences
from jaxvrp.problem.model.shipments import Shipment
from jaxvrp.problem.model.spans import Span, last_closing
from jaxvrp.problem.model.vehicle import COSTS, MATRICES, SERVICE_TIMES, Vehicle
from jaxvrp.problem.tours import trips_of

Names = tuple[str, ...]

# The cost rates of a vehicle that costs exactly its distance, in the order of `COSTS`.
DISTANCE_ONLY = tuple(1 if name == "distance_cost" else 0 for name in COSTS)


def attribute(
    rule: str,
    is_in_force: Callable[["Model"], Any] = lambda model: False,
    restore: Callable[[Any], Any] = lambda stored: stored,
    default: Any = MISSING,
) -> Any:
    """Declare a field of `Model`.

    Args:
        rule: What the rule is called in messages, as when an algorithm does not support it.
        is_in_force: Whether a model uses the rule, which makes the instance a rich VRP. Omit it for
            an attribute that has an effect only together with another rule.
        restore: Converts the field's JSON form back to its value.
        default: The value if none is given or stored.
    """
    metadata = {"rule": rule, "is_in_force": is_in_force, "restore": restore}
    return dataclasses.field(default=default, metadata=metadata)


@dataclass(frozen=True, eq=False)
class Model:
    """The fleet and the rules of an instance, checked and in one canonical form.

    Attributes:
        fleet: The vehicle types, with their defaults filled in. `end` is a row or None, and
            `capacity` has every load dimension. If there are several types, each has a name.
        delivery: The amounts brought from a depot, with the shape [rows, load dimensions].
        pickup: The amounts collected for a depot, with the same shape.
        windows: By row, the time windows. They are sorted and do not overlap.
        skills: By row, the skills that a vehicle needs to serve the stop.
        allowed: By row, the vehicle types that may serve the stop. If none is named, any may.
        prize: By row, the cost of leaving the stop unserved, or 0 if it must be served. The two
            stops of a shipment have half of its prize each.
        priority: By row, how important it is that a partial plan serves the stop.
        release: By row, the time before which the stop's trip may not be loaded, or -inf.
        places: By row, a number that stops at the same location share.
        shipments: The pairs of a pickup and its delivery.
        partial: Whether any stop may be left unserved.
        tolled: Whether any vehicle type pays tolls. It is a field of its own because a result does
            not keep the toll matrices.
        trade: What the Pareto front trades against cost: "fleet", "day" or "punctuality".
        fewer: How many smaller fleet sizes the front also shows, if stops may be left unserved.
        lateness: The costs and limits of late service, or None if all windows are hard.
        preferences: The preferred vehicles of the stops, if they have any.
        handover: In a re-plan, the state that the rest of the day begins from.
        objectives: The names of the objectives that the user chose, or None for the default front.
        max_plans: With chosen objectives, the most plans that the front holds.
    """

    fleet: tuple[Vehicle, ...] = attribute(
        rule="several vehicle types",
        is_in_force=lambda model: len(model.fleet) > 1,
        restore=serialisation.restore_fleet,
    )
    delivery: np.ndarray = attribute(
        rule="several kinds of load",
        is_in_force=lambda model: model.loads > 1,
        restore=serialisation.restore_array,
    )
    pickup: np.ndarray = attribute(
        rule="pickups",
        is_in_force=lambda model: model.pickup.any(),
        restore=serialisation.restore_array,
    )
    windows: tuple[tuple[Span, ...], ...] = attribute(
        rule="several windows",
        is_in_force=lambda model: max(map(len, model.windows)) > 1,
        restore=serialisation.restore_windows,
    )
    skills: tuple[Names, ...] = attribute(
        rule="skills",
        is_in_force=lambda model: not model.fits.all(),
        restore=serialisation.restore_names,
    )
    allowed: tuple[Names, ...] = attribute(
        rule="skills",
        is_in_force=lambda model: not model.fits.all(),
        restore=serialisation.restore_names,
    )
    prize: np.ndarray = attribute(
        rule="prizes",
        is_in_force=lambda model: model.prize.any(),
        restore=serialisation.restore_array,
    )
    priority: np.ndarray = attribute(rule="priorities", restore=serialisation.restore_array)
    release: np.ndarray = attribute(
        rule="release times",
        is_in_force=lambda model: model.releases,
        restore=serialisation.restore_release_times,
    )
    places: tuple[int, ...] = attribute(rule="places", restore=tuple)
    shipments: tuple[Shipment, ...] = attribute(
        rule="shipments",
        is_in_force=lambda model: model.shipments,
        restore=serialisation.restore_shipments,
        default=(),
    )
    partial: bool = attribute(
        rule="stops that may be left out (partial)",
        is_in_force=lambda model: model.partial,
        default=False,
    )
    tolled: bool = attribute(rule="tolls", default=False)
    trade: str = attribute(
        rule="a trade-off with the longest day or with punctuality",
        is_in_force=lambda model: model.trade != "fleet",
        default="fleet",
    )
    fewer: int = attribute(rule="fewer", default=3)
    lateness: Lateness | None = attribute(
        rule="lateness at a price",
        is_in_force=lambda model: model.lateness,
        restore=Lateness.from_json,
        default=None,
    )
    preferences: Preferences | None = attribute(
        rule="preferred vehicles",
        is_in_force=lambda model: model.preferences,
        restore=Preferences.from_json,
        default=None,
    )
    handover: Handover | None = attribute(
        rule="a day under way",
        is_in_force=lambda model: model.handover,
        default=None,
    )
    objectives: Names | None = attribute(rule="objectives", restore=tuple, default=None)
    max_plans: int | None = attribute(rule="max_plans", default=None)

    @property
    def loads(self) -> int:
        """The number of load dimensions, such as weight and volume."""
        return self.delivery.shape[1]

    @cached_property
    def fits(self) -> np.ndarray:
        """Whether each vehicle type is eligible for each stop, as [rows, types].

        A type is eligible if it has the stop's skills and is allowed there. Capacity and time are
        not considered.
        """
        requirements = list(zip(self.skills, self.allowed, strict=True))
        vehicle_skills = [(vehicle.name, set(vehicle.skills)) for vehicle in self.fleet]
        # Many stops have the same requirements, so each distinct pair is worked out only once.
        eligible_types = {}
        for needed, allowed in set(requirements):
            eligible_types[needed, allowed] = [
                skills.issuperset(needed) and (not allowed or name in allowed)
                for name, skills in vehicle_skills
            ]
        return np.array([eligible_types[requirement] for requirement in requirements])

    @cached_property
    def partners(self) -> dict[int, int]:
        """The row of the other stop of a shipment, by the row of its pickup or its delivery."""
        partners = {}
        for pickup, delivery, _ in self.shipments:
            partners[pickup] = delivery
            partners[delivery] = pickup
        return partners

    @cached_property
    def first_stop_of_order(self) -> list[int]:
        """The row at which each row's order begins: a shipment's pickup, or else the row itself."""
        pickup_rows = {shipment.delivery: shipment.pickup for shipment in self.shipments}
        return [pickup_rows.get(row, row) for row in range(len(self.prize))]

    @cached_property
    def shipped(self) -> np.ndarray:
        """The change in load due to shipments, as [rows, dimensions]. A delivery's is negative."""
        change = np.zeros_like(self.delivery)
        for pickup, delivery, amount in self.shipments:
            change[pickup] = amount
            change[delivery] = np.negative(amount)
        return change

    @cached_property
    def releases(self) -> bool:
        """Whether any stop has a release time."""
        return bool(np.isfinite(self.release).any())

    @cached_property
    def optional(self) -> np.ndarray:
        """Whether each stop may be left unserved."""
        return (self.prize > 0) | self.partial

    @property
    def reloading(self) -> bool:
        """Whether any vehicle type may reload."""
        return any(vehicle.reloads for vehicle in self.fleet)

    @property
    def priced(self) -> bool:
        """Whether a plan's cost can differ from its distance."""
        rates = {tuple(getattr(vehicle, name) for name in COSTS) for vehicle in self.fleet}
        has_vehicle_costs = rates != {DISTANCE_ONLY} or self.tolled
        has_late_costs = self.lateness and any(self.lateness.cost)
        has_move_costs = self.handover is not None
        has_stop_costs = self.prize.any() or has_move_costs or self.preferences or has_late_costs
        return has_vehicle_costs or bool(has_stop_costs)

    @cached_property
    def surcharges(self) -> np.ndarray | None:
        """The cost of not serving a stop with its usual vehicle, as [rows, types], or None.

        It is the sum of the preference cost and, in a re-plan, the cost of moving the stop.
        """
        if not (self.preferences or self.handover):
            return None
        costs = np.zeros((len(self.prize), len(self.fleet)))
        if self.preferences:
            costs += self.preferences.costs(self.fleet)
        if self.handover:
            usual_type = np.array(self.handover.usual)[:, None]
            was_served = usual_type >= 0  # by any vehicle of the old plan
            is_moved = was_served & (usual_type != np.arange(len(self.fleet)))
            costs += self.handover.move_cost * is_moved
        return costs

    @cached_property
    def hard_windows(self) -> tuple[tuple[Span, ...], ...]:
        """The windows of each stop, with the last one extended by the lateness that is allowed."""
        if not self.lateness:
            return self.windows
        max_late_by_row = self.lateness.most
        extended = []
        for windows, max_late in zip(self.windows, max_late_by_row, strict=True):
            *earlier, (ready, due) = windows
            extended.append((*earlier, (ready, due + max_late)))
        return tuple(extended)

    def late_by(self, row: int, start: float) -> float:
        """Return how long after the stop's last window a service starts, or 0 if it is on time."""
        return max(start - last_closing(self.windows[row]), 0.0)

    def is_under_way(self, vehicle_type: int) -> bool:
        """Return whether a vehicle had loaded its current trip before a re-plan.

        In a re-plan, each vehicle of the old plan is a type of its own.
        """
        return self.handover is not None and self.handover.on_board[vehicle_type] is not None

    def has_begun(self, vehicle_type: int) -> bool:
        """Return whether a vehicle had begun its shift before a re-plan, loaded or not."""
        return self.handover is not None and self.handover.has_begun[vehicle_type]

    def counts(self, most: int) -> np.ndarray:
        """Return the number of vehicles of each type, capped at `most` even if it is unlimited."""
        return np.array([min(vehicle.limit("count"), most) for vehicle in self.fleet], np.int64)

    def on_board(self, route: list[int], depots: int) -> np.ndarray:
        """Return the load as a vehicle sets out, and as it leaves each stop or reload of a route.

        `depots` is the number of depots. The result has the shape [len(route) + 1, load
        dimensions]. The load at any point is what the trip has still to deliver, plus what it has
        collected so far.
        """
        dimension_count = self.loads
        loads = np.zeros((len(route) + 1, dimension_count))
        trip_start = 0
        for trip in trips_of(route, depots):
            rows = np.array(trip, int)
            trip_end = trip_start + len(trip)
            still_to_deliver = self.delivery[rows[::-1]].cumsum(axis=0)[::-1]
            collected = (self.pickup[rows] + self.shipped[rows]).cumsum(axis=0)
            loads[trip_start:trip_end] = still_to_deliver
            loads[trip_start + 1 : trip_end + 1] += collected
            trip_start = trip_end + 1  # the reload takes up one position of the route
        return loads

    def rich_rules(self, depots: int) -> list[str]:
        """Return the names of the rules in force, given the number of depots."""
        rules = ["several depots"] if depots > 1 else []
        for field in dataclasses.fields(self):
            if field.metadata["is_in_force"](self):
                rules.append(field.metadata["rule"])
        for vehicle in self.fleet:
            rules += vehicle.rich_rules()
        return list(dict.fromkeys(rules))

    def without_matrices(self) -> "Model":
        """Return a copy whose vehicle types have no matrices or service times of their own."""
        no_arrays: dict[str, Any] = dict.fromkeys([*MATRICES, *SERVICE_TIMES])
        fleet = tuple(vehicle.changed(**no_arrays) for vehicle in self.fleet)
        return dataclasses.replace(self, fleet=fleet)

    def without_drivers(self) -> "Model":
        """Return a copy whose vehicle types have no drivers' names."""
        fleet = tuple(vehicle.changed(driver="") for vehicle in self.fleet)
        return dataclasses.replace(self, fleet=fleet)

    def as_json(self) -> dict[str, Any]:
        """Return the model as JSON values, without the arrays of its vehicle types."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        values = {name: value for name, value in values.items() if value is not None}
        values["fleet"] = [vehicle.stated() for vehicle in self.fleet]
        return serialisation.to_json(values)

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Model":
        """Return the model that `as_json` stored, in this release or an earlier one."""
        row_count = len(values["prize"])
        missing_in_older_files = {"release": [None] * row_count, "places": range(row_count)}
        values = missing_in_older_files | values
        restore = {field.name: field.metadata["restore"] for field in dataclasses.fields(cls)}
        return cls(**{name: restore[name](stored) for name, stored in values.items()})
