"""A stored plan that has been opened for an edit, with each of its routes evaluated."""

import dataclasses
from collections.abc import Sequence

from jaxvrp.editing.day import EditedDay
from jaxvrp.editing.driver_calls import EarlierRoute, PresentRoute, calls_in, changes_since
from jaxvrp.editing.fleet import with_idle_vehicles
from jaxvrp.editing.stored import StoredPlan
from jaxvrp.editing.timed_route import NamedVehicle, TimedRoute, solution_of_routes
from jaxvrp.errors import InputError, quoted, unknown_name_error
from jaxvrp.formats.edited.names import type_of_vehicle
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.reasons import MISSING

TAKEN_OFF = "the planner took it off its route"


class PlanDraft:
    """A stored plan on its day. An edit replaces some routes, and gives a new stored plan.

    Attributes:
        day: The day, which evaluates routes.
        routes: The route of each vehicle in the stored plan. Some may be empty.
    """

    def __init__(self, day: EditedDay, stored: StoredPlan) -> None:
        self.day = day
        self._instance = day.instance
        self._stored = stored
        self._reasons = dict(stored["reasons"])
        self._details = dict(stored["details"])
        self._cancelled = dict(stored.get("cancelled", {}))
        self._earlier = None
        if "earlier" in stored:
            self._earlier = {name: EarlierRoute(**old) for name, old in stored["earlier"].items()}
        fleet = self._instance.model.fleet
        self._type_by_name = {vehicle.name: index for index, vehicle in enumerate(fleet)}
        self.routes = list(map(self._restore_route, stored["vehicles"]))

    def stop_row(self, stop_id: str) -> int:
        """Return the row of a stop, or raise an `InputError` if the day has no such stop."""
        row = self._instance.row_by_id.get(str(stop_id))
        if row is None:
            raise InputError(f"there is no stop {quoted(stop_id)} among the day's orders")
        if row < self._instance.depots:
            raise InputError(f"{quoted(stop_id)} is a depot; add or remove a reload instead")
        return row

    def route_serving(self, row: int) -> TimedRoute | None:
        """Return the route that serves a stop, or None if it is unserved."""
        return next((route for route in self.routes if row in route.rows), None)

    def route_named(self, name: str) -> TimedRoute:
        """Return the route of a vehicle. That of an idle vehicle is empty."""
        listed = with_idle_vehicles(self._instance, self.routes)
        for route in self.routes + listed:
            if route.vehicle.name == name:
                return route
        raise unknown_name_error("vehicle", name, [route.vehicle.name for route in listed])

    def routes_after(self, changed: Sequence[TimedRoute]) -> list[TimedRoute]:
        """Return all the routes, with these in place of their vehicles' present ones."""
        return list({route.vehicle.name: route for route in [*self.routes, *changed]}.values())

    def stored_after(self, changed: Sequence[TimedRoute]) -> StoredPlan:
        """Return the stored plan in which these routes replace their vehicles' present ones."""
        ids = self._instance.ids
        vehicles = {vehicle["name"]: vehicle for vehicle in self._stored["vehicles"]}
        for route in changed:
            vehicles[route.vehicle.name] = {
                "name": route.vehicle.name,
                "type": self._instance.model.fleet[route.vehicle.vehicle_type].name,
                "is_out_of_service": route.vehicle.is_out_of_service,
                "stops": [str(ids[row]) for row in route.ahead],
            }
        served_before = {row for route in self.routes for row in route.rows}
        served = {row for route in self.routes_after(changed) for row in route.rows}
        newly_served = {str(ids[row]) for row in served - served_before}
        reasons = {stop: text for stop, text in self._reasons.items() if stop not in newly_served}
        for row in sorted(served_before - served):
            if row >= self._instance.depots:
                reasons[str(ids[row])] = TAKEN_OFF
        details = {stop: text for stop, text in self._details.items() if stop not in newly_served}
        edited = {"vehicles": list(vehicles.values()), "reasons": reasons, "details": details}
        return self._stored | edited

    def solution(self) -> Solution:
        """Return the plan with its timetables, its violations and its changes."""
        instance = self._instance
        served = {row for route in self.routes for row in route.rows}
        unserved_ids = {
            row: str(instance.ids[row]) for row in instance.customer_rows if row not in served
        }
        reasons = {row: self._reasons.get(stop, MISSING) for row, stop in unserved_ids.items()}
        details = {
            row: self._details[stop] for row, stop in unserved_ids.items() if stop in self._details
        }
        plan = self.day.completed(solution_of_routes(instance, self.routes, reasons), self.routes)
        changes = None
        if self._earlier is not None:
            present = {route.vehicle.name: self._present_route(route) for route in self.routes}
            changes = list(changes_since(instance, self._earlier, present))
        return dataclasses.replace(
            plan,
            faults=plan.faults + self.day.fleet_violations(self.routes),
            details=details,
            changes=changes,
            cancelled=self._cancelled,
        )

    def _present_route(self, route: TimedRoute) -> PresentRoute:
        start = route.duty.begin if route.duty else None
        if route.logbook:  # it also has the stops that were served, and then left the instance
            return PresentRoute(calls_in(route.logbook), start)
        instance = self._instance
        calls = [str(instance.ids[row]) if row >= instance.depots else None for row in route.rows]
        return PresentRoute(calls, start)

    def _restore_route(self, stored_vehicle: dict) -> TimedRoute:
        name = stored_vehicle["name"]
        vehicle_type = self._type_by_name.get(stored_vehicle["type"])
        if vehicle_type is None:
            vehicle_type = type_of_vehicle(self._instance, name)
        if vehicle_type is None:
            raise InputError(f"the plan's vehicle {quoted(name)} is not in the fleet; plan again")
        vehicle = NamedVehicle(name, vehicle_type, stored_vehicle["is_out_of_service"])
        stops = stored_vehicle["stops"]
        if stops is None:
            return self.day.stored_route(vehicle, None)
        row_by_id = self._instance.row_by_id
        for stop in stops:
            if stop not in row_by_id:
                raise InputError(f"the plan's stop {quoted(stop)} is not in the orders; plan again")
        return self.day.stored_route(vehicle, [row_by_id[stop] for stop in stops])
