"""The day on which a plan is edited after a re-plan, when the past can no longer change.

Each vehicle's state comes from the logbook that the re-plan gave it, and never from an edited one.
So no sequence of edits can change the past, and undoing an edit by hand restores the timetable. A
stop's carrier is the vehicle that has its goods on board.
"""

import dataclasses
from collections.abc import Sequence
from functools import lru_cache

from jaxvrp.editing.day import EditedDay
from jaxvrp.editing.estimates import RouteOrigin, origin_after_history, origin_at_start
from jaxvrp.editing.timed_route import NamedVehicle, TimedRoute
from jaxvrp.errors import InputError, printable
from jaxvrp.problem.checker.audit import audit_vehicle
from jaxvrp.problem.checker.audit_fleet import audit_fleet
from jaxvrp.problem.checker.check import coverage_violations
from jaxvrp.problem.checker.logbook import Logbook
from jaxvrp.problem.checker.logged_plan import (
    logged_duty,
    logged_pauses,
    logged_visits,
    route_of,
    vehicle_type_of,
)
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.checker.violation import Cause, Violation
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.orders import open_orders
from jaxvrp.replanning.progress import DayProgress
from jaxvrp.replanning.remainder import AvailableVehicles, Remainder, ReplanOptions
from jaxvrp.replanning.scheduling import RouteScheduler
from jaxvrp.replanning.state import VehicleState
from jaxvrp.replanning.travel import VehicleTravel

CACHED_SCHEDULERS = 32


class DayUnderWay(EditedDay):
    """A day at the time `now` of a re-plan. The instance must have the logbooks' vehicle types."""

    def __init__(self, instance: Instance, logbooks: Sequence[Logbook], now: float) -> None:
        super().__init__(instance)
        self._now = now
        self._recorder = Recorder(instance)
        self._states = {
            logbook.name: self._state_of(logbook) for logbook in logbooks if logbook.entries
        }
        self._orders = open_orders(instance, list(self._states.values()))
        self._open_rows = set(self._orders.rows)
        self._cached_scheduler = lru_cache(CACHED_SCHEDULERS)(self._scheduler)

    def stored_route(self, vehicle: NamedVehicle, ahead: Sequence[int] | None) -> TimedRoute:
        """Return a stored route. If `ahead` is None, the vehicle follows the re-plan."""
        rows = self._state(vehicle).route if ahead is None else ahead
        return self.edited_route(vehicle, rows)

    def edited_route(self, vehicle: NamedVehicle, ahead: Sequence[int]) -> TimedRoute:
        # The scheduler adds a last unloading where one is needed.
        return self._cached_route(vehicle, tuple(self.without_empty_trips(vehicle, ahead)))

    def origin(self, vehicle: NamedVehicle) -> RouteOrigin:
        state = self._state(vehicle)
        if state.history:
            return origin_after_history(state)
        return origin_at_start(self.instance, vehicle.vehicle_type, not_before=self._now)

    def has_left_loaded(self, vehicle: NamedVehicle) -> bool:
        return self._state(vehicle).is_loaded

    def needs_loading(self, row: int) -> bool:
        if row in self._orders.carriers:
            return False
        return row in self._orders.left_at or super().needs_loading(row)

    def is_open(self, row: int) -> bool:
        return row in self._open_rows

    def require_open(self, row: int) -> None:
        if self.is_open(row):
            return
        stop_id = str(self.instance.ids[row])
        label = self.instance.label(row)
        for state in self._states.values():
            for entry in state.history:
                if entry.action == "serve" and entry.stop == stop_id:
                    event = "has reached" if entry.start < self._now else "has set out for"
                    raise InputError(
                        f"{printable(state.name)} {event} {label}, so that stop can no longer move"
                    )
        raise InputError(f"{label} is marked as done in the orders, so it needs no vehicle")

    def require_available(self, vehicle: NamedVehicle, row: int | None = None) -> None:
        super().require_available(vehicle)
        state = self._state(vehicle)
        if state.is_home and not state.can_go_on:
            raise InputError(
                f"{printable(vehicle.name)} has finished its route, and cannot load for another "
                "trip; choose another vehicle"
            )
        if row is None:
            return
        carrier = self._orders.carriers.get(row)
        if carrier is None or carrier is state:
            return
        goods = f"the goods for {self.instance.label(row)} are on {printable(carrier.name)}"
        if carrier.planned.is_out_of_service:
            raise InputError(f"{goods}, which is out of service; enter a new order to fetch them")
        raise InputError(f"{goods}, so only that vehicle can deliver them")

    def depends_on_other_routes(self, row: int) -> bool:
        return row in self._orders.left_at

    def fleet_violations(self, routes: Sequence[TimedRoute]) -> list[Violation]:
        logbooks = [route.logbook for route in routes if route.logbook and route.duty]
        coverage = coverage_violations(self.instance, [list(route.rows) for route in routes])
        unserved = [violation for violation in coverage if violation.cause == Cause.UNSERVED]
        return [*audit_fleet(self.instance, logbooks, self._now), *unserved]

    def completed(self, plan: Solution, routes: Sequence[TimedRoute]) -> Solution:
        carriers = self._orders.carriers
        stranded = {row: carriers[row].name for row in plan.unserved if row in carriers}
        return dataclasses.replace(plan, now=self._now, stranded=stranded)

    def _state(self, vehicle: NamedVehicle) -> VehicleState:
        if vehicle.name in self._states:
            return self._states[vehicle.name]
        type_name = self.instance.model.fleet[vehicle.vehicle_type].name
        return self._state_of(Logbook(vehicle.name, type_name, [], vehicle.is_out_of_service))

    def _state_of(self, logbook: Logbook) -> VehicleState:
        vehicle_type = vehicle_type_of(self.instance, logbook)
        travel = VehicleTravel(self.instance, self._recorder, vehicle_type)
        return DayProgress(self._now, made_at=self._now, marks={}).state_of(logbook, travel)

    def _scheduler(self, vehicle: NamedVehicle, stops: frozenset[int]) -> RouteScheduler:
        """Return a scheduler for every order in which a vehicle can serve these stops."""
        vehicles = [AvailableVehicles(vehicle.vehicle_type, self._state(vehicle))]
        orders = self._orders._replace(rows=sorted(stops))
        remainder = Remainder(self.instance, vehicles, orders, ReplanOptions(self._now))
        return RouteScheduler(remainder, self._recorder)

    def _logbook(self, vehicle: NamedVehicle, ahead: tuple[int, ...]) -> Logbook:
        state = self._state(vehicle)
        if list(ahead) == self.without_empty_trips(vehicle, state.route):
            return state.planned
        must_get_home = state.history and not state.is_home
        if not (ahead or must_get_home):
            return state.planned._replace(entries=state.history)
        stops = frozenset(row for row in ahead if row >= self.instance.depots)
        entries = self._cached_scheduler(vehicle, stops).entries(0, ahead)
        return state.planned._replace(entries=entries)

    def _evaluate(self, vehicle: NamedVehicle, ahead: tuple[int, ...]) -> TimedRoute:
        instance = self.instance
        logbook = self._recorder.priced_logbook(self._logbook(vehicle, ahead))
        if not logbook.entries:
            return TimedRoute(vehicle, logbook=logbook)
        state = self._state(vehicle)
        rows = route_of(instance, logbook.entries)
        # If a vehicle goes out again, the end of its history becomes a reload. If it has nothing
        # left to do, a reload at the end of its history becomes the end of its route.
        begun_count = len(route_of(instance, state.history)) + state.is_home
        return TimedRoute(
            vehicle,
            rows=rows,
            begun_count=min(begun_count, len(rows)),
            duty=logged_duty(instance, logbook),
            visits=logged_visits(instance, logbook.entries),
            pauses=logged_pauses(instance, logbook.entries),
            leg_distances=[entry.drive.distance for entry in logbook.entries],
            violations=audit_vehicle(instance, logbook, self._now),
            logbook=logbook,
        )
