"""The day on which a plan is edited, before it has begun. It evaluates and caches single routes."""

import dataclasses
from collections.abc import Sequence
from functools import lru_cache

from jaxvrp.editing.estimates import RouteOrigin, origin_at_start
from jaxvrp.editing.timed_route import NamedVehicle, TimedRoute
from jaxvrp.errors import InputError, printable
from jaxvrp.problem.checker.check import coverage_violations, fleet_limit_violations
from jaxvrp.problem.checker.feasibility import violations_in_report_order
from jaxvrp.problem.checker.logbook import Logbook
from jaxvrp.problem.checker.plan import (
    duty_of,
    pauses_of,
    tolls_by_visit,
    vehicle_count_violations,
    visits_of,
)
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.checker.rules.loads import ends_loaded
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.checker.violation import Violation
from jaxvrp.problem.model.instance import Instance

CACHED_ROUTES = 2048


class EditedDay:
    """A day that has not begun, so that all of every route can change.

    Attributes:
        instance: The instance, with the options of the plan.
        stops: The same without its matrices.
    """

    def __init__(self, instance: Instance, trade: str = "fleet") -> None:
        """Prepare the day. `trade` is the option of `solve`, which affects the timetables."""
        self._timed_instance = instance.with_options(partial=False, trade=trade)
        self.instance = instance if trade == "fleet" else instance.with_rules()
        self.stops = self.instance.stops()
        self._evaluator = RouteEvaluator(self._timed_instance)
        self._cached_route = lru_cache(CACHED_ROUTES)(self._evaluate)

    def stored_route(self, vehicle: NamedVehicle, ahead: Sequence[int] | None) -> TimedRoute:
        """Return a route exactly as it was stored."""
        if ahead is None:
            raise ValueError("a vehicle has no list of stops")
        return self._cached_route(vehicle, tuple(ahead))

    def edited_route(self, vehicle: NamedVehicle, ahead: Sequence[int]) -> TimedRoute:
        """Return a route without its empty trips, and with a last unloading if it needs one."""
        rows = self.without_empty_trips(vehicle, ahead)
        must_unload = self.instance.model.fleet[vehicle.vehicle_type].unloads
        if must_unload and ends_loaded(self.instance, vehicle.vehicle_type, rows):
            rows = self._evaluator.drive_and_unload(vehicle.vehicle_type, rows).route
        return self._cached_route(vehicle, tuple(rows))

    def without_empty_trips(self, vehicle: NamedVehicle, ahead: Sequence[int]) -> list[int]:
        """Return the rows without the reloads that follow no stop, or that no stop follows."""
        depots = self.instance.depots
        may_reload = self.has_left_loaded(vehicle)
        rows = []
        for row in ahead:
            is_stop = row >= depots
            if is_stop or may_reload:
                rows.append(row)
            may_reload = is_stop
        if rows and rows[-1] < depots:
            rows.pop()
        return rows

    def origin(self, vehicle: NamedVehicle) -> RouteOrigin:
        """Return where and when the part of a vehicle's route that is ahead begins."""
        return origin_at_start(self.instance, vehicle.vehicle_type)

    def has_left_loaded(self, vehicle: NamedVehicle) -> bool:
        """Return whether a vehicle is on a trip whose loading is past."""
        return False

    def needs_loading(self, row: int) -> bool:
        """Return whether a stop's goods are at a depot."""
        return bool(self.instance.model.delivery[row].any())

    def is_open(self, row: int) -> bool:
        """Return whether a stop is still to be served."""
        return True

    def require_open(self, row: int) -> None:
        """Raise an `InputError` if a stop can no longer be moved."""

    def require_available(self, vehicle: NamedVehicle, row: int | None = None) -> None:
        """Raise an `InputError` if a vehicle can take no more work, or cannot take this stop."""
        if vehicle.is_out_of_service:
            raise InputError(f"{printable(vehicle.name)} is out of service; choose another vehicle")

    def depends_on_other_routes(self, row: int) -> bool:
        """Return whether serving a stop can break a rule that no single route shows."""
        return False

    def fleet_violations(self, routes: Sequence[TimedRoute]) -> list[Violation]:
        """Return the violations of a whole plan that no single route shows."""
        used = [route for route in routes if route.duty]
        vehicle_types = [route.vehicle.vehicle_type for route in used]
        return [
            *vehicle_count_violations(self._evaluator, vehicle_types),
            *coverage_violations(self.instance, [list(route.rows) for route in used]),
            *fleet_limit_violations(self.instance, len(used)),
        ]

    def completed(self, plan: Solution, routes: Sequence[TimedRoute]) -> Solution:
        """Return the plan with what a later re-plan needs to know of the day."""
        fleet = self.instance.model.fleet
        out_of_service = [
            Logbook(name, fleet[vehicle_type].name, entries=[], is_out_of_service=True)
            for name, vehicle_type, is_out_of_service in (route.vehicle for route in routes)
            if is_out_of_service
        ]
        if not out_of_service:
            return plan
        # Only logbooks can list a vehicle without a route. With them, the schedule is final.
        logbooks = Recorder(self.stops).logbooks(plan) + out_of_service
        return dataclasses.replace(plan, logbooks=logbooks, schedule=plan.timetable)

    def _evaluate(self, vehicle: NamedVehicle, ahead: tuple[int, ...]) -> TimedRoute:
        if not ahead:
            return TimedRoute(vehicle)
        evaluator = self._evaluator
        driven = evaluator.drive(vehicle.vehicle_type, list(ahead))
        return TimedRoute(
            vehicle,
            rows=ahead,
            duty=duty_of(evaluator, driven),
            visits=visits_of(evaluator, driven),
            pauses=pauses_of(evaluator, driven),
            tolls=tolls_by_visit(driven) if self.instance.model.tolled else (),
            leg_distances=[call.distance for call in driven.calls],
            violations=violations_in_report_order(evaluator, driven),
        )
