"""Rules on what a vehicle carries.

A route lists *rows*, which are indices of the instance's stops, with the depots first. A depot's
row within a route is a reload, and the reloads split the route into *trips*. The text of each
violation completes a sentence that begins "route 1 ...".
"""

from collections.abc import Iterator

import numpy as np

from jaxvrp.problem.checker.driven_route import DrivenRoute
from jaxvrp.problem.checker.rules.base import Rule
from jaxvrp.problem.checker.violation import Cause, Violation
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.shipments import misplaced_shipment_stops
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.problem.tours import trips_of


def loads_on_board(instance: Instance, vehicle_type: int, route: list[int]) -> np.ndarray:
    """Return the load as the vehicle leaves its start and each row of the route.

    The result has the shape [len(route) + 1, load dimensions].
    """
    model = instance.model
    loads = model.on_board(route, instance.depots)
    # In a re-plan, `handover` says what each vehicle already carries. Some of that may be for no
    # stop of this route, and stays on board until the first reload.
    extra_load = model.handover.on_board[vehicle_type] if model.handover else None
    if extra_load:
        first_trip = trips_of(route, instance.depots)[0]
        loads[: len(first_trip) + 1] += extra_load
    return loads


def ends_loaded(instance: Instance, vehicle_type: int, route: list[int]) -> bool:
    """Return whether anything is on board after the route's last row."""
    return bool(loads_on_board(instance, vehicle_type, route)[-1].max() > TOLERANCE)


class CapacityRule(Rule):
    """The load never exceeds the vehicle's capacity, in any dimension."""

    def violations(self, driven: DrivenRoute) -> Iterator[Violation]:
        loads = loads_on_board(self.instance, self.vehicle_type, driven.route)
        peaks = loads.max(axis=0).tolist()
        for dimension, capacity in enumerate(self.vehicle.capacity):
            if peaks[dimension] > capacity + TOLERANCE:
                yield self._overload(dimension, peaks[dimension], capacity)

    def _overload(self, dimension: int, peak: float, capacity: float) -> Violation:
        instance = self.instance
        vehicle_name = (
            self.vehicle.label if self.vehicle.name else instance.conventions.unnamed_vehicle
        )
        has_several_dimensions = self.model.loads > 1
        load = f"{peak:.12g}"
        if has_several_dimensions:
            load += f" of {instance.load_name(dimension)}"
        text = f"carries {load}, but {vehicle_name} holds {capacity:.12g}"
        return Violation(text, Cause.LOAD, amount=peak - capacity)


class EmptyTripRule(Rule):
    """Every trip serves a stop."""

    def violations(self, driven: DrivenRoute) -> Iterator[Violation]:
        trips = trips_of(driven.route, self.instance.depots)
        if len(trips) > 1 and self.vehicle.unloads:
            # The vehicle must unload before it ends, and may drive from there straight to its end.
            trips = trips[:-1]
        if self.model.is_under_way(self.vehicle_type):
            trips = trips[1:]  # at a re-plan, a loaded vehicle may drive straight to a depot
        empty_trips = trips.count([])
        if empty_trips:
            yield Violation("has a trip that serves no stop", Cause.EMPTY_TRIP, amount=empty_trips)


class EndEmptyRule(Rule):
    """A vehicle with `end_empty` unloads its pickups at a depot before its route ends."""

    @staticmethod
    def applies_to(model: Model, vehicle: Vehicle) -> bool:
        return vehicle.unloads  # it has `end_empty`, and cannot unload at its end

    def violations(self, driven: DrivenRoute) -> Iterator[Violation]:
        if ends_loaded(self.instance, self.vehicle_type, driven.route):
            text = f"ends with pickups on board, but {self.vehicle.label} must unload them first"
            yield Violation(text, Cause.END_EMPTY)


class HandoverRule(Rule):
    """Each stop of a re-plan is served on a trip that can have its goods.

    Goods that are already on a vehicle must be delivered on its first trip. Goods that are still at
    a depot cannot be delivered on a trip that has already left.
    """

    @staticmethod
    def applies_to(model: Model, vehicle: Vehicle) -> bool:
        return model.handover is not None

    def violations(self, driven: DrivenRoute) -> Iterator[Violation]:
        handover = self.model.handover
        assert handover is not None
        for trip_index, trip in enumerate(trips_of(driven.route, self.instance.depots)):
            is_first_trip = trip_index == 0
            for row in trip:
                if handover.is_misplaced(self.vehicle_type, row, is_first_trip):
                    text = f"serves {self.instance.label(row)} on a trip that lacks its goods"
                    yield Violation(text, Cause.GOODS, stop=row)


class ShipmentRule(Rule):
    """A shipment is picked up and then delivered on the same trip."""

    @staticmethod
    def applies_to(model: Model, vehicle: Vehicle) -> bool:
        return bool(model.shipments)

    def violations(self, driven: DrivenRoute) -> Iterator[Violation]:
        # For each end of a shipment, `partners` has the other end.
        model = self.model
        for trip in trips_of(driven.route, self.instance.depots):
            for row in misplaced_shipment_stops(model.partners, model.first_stop_of_order, trip):
                stop = self.instance.label(row)
                partner = self.instance.label(model.partners[row])
                is_pickup = model.first_stop_of_order[row] == row
                if is_pickup:
                    text = f"picks up at {stop}, but does not deliver to {partner} on that trip"
                else:
                    text = f"delivers to {stop}, but has not picked up at {partner} on that trip"
                yield Violation(text, Cause.SHIPMENT, stop=row)
