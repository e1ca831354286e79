"""Searching for the rest of a day, around the routes that are fixed.

The search solves the remainder, an instance with only the open orders and the vehicles whose routes
are not fixed. Each route then becomes a logbook, which lists the timed entries of the vehicle's
whole day. An order's carrier is the vehicle that has its goods on board. A locked stop is one that
the user has tied to a vehicle.

A row is a location's index in the whole day's instance, with the depots first. The remainder
numbers its rows and its vehicle types anew, and variables for those say so in their names.
"""

import dataclasses
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from jaxvrp.problem.checker.audit import audit_vehicle
from jaxvrp.problem.checker.logbook import Logbook
from jaxvrp.problem.checker.plan import solution_of
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.problem.checker.roster import unused_vehicle_name
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.orders import OpenOrders
from jaxvrp.replanning.remainder import AvailableVehicles, Remainder, ReplanOptions
from jaxvrp.replanning.scheduling import RouteScheduler
from jaxvrp.replanning.state import VehicleState
from jaxvrp.search.progress import Progress
from jaxvrp.search.result import Result
from jaxvrp.solve import solve

LATER_SEARCH_SHARE = 0.25  # each search after the first gets this share of the user's budget
# A stop is removed from a route only if the violations fall by more than this rounding error.
MIN_VIOLATION_DECREASE = 1e-9

# An observer is called after each generation, and stops the search by returning True. Its second
# argument is a function that returns the logbooks of the best plan so far, if there is one.
Observer = Callable[[Progress, Callable[[], list[Logbook] | None]], bool | None]


class AssignedRoute(NamedTuple):
    """A route in the rows of the whole day, and the vehicle that drives it."""

    vehicle_type: int
    state: VehicleState | None  # None for a vehicle that the old plan left idle
    route: list[int]


class RestOfDaySearch:
    """Finds a new logbook for each vehicle.

    One search is usually enough. Another follows if a locked stop was left unserved, or if goods
    that cannot be delivered take up room that the first search counted as free.

    Attributes:
        results: The result of each search that was made.
        reasons: By row, the reasons that the searches gave for unserved stops.
    """

    def __init__(
        self,
        instance: Instance,
        states: Sequence[VehicleState],
        orders: OpenOrders,
        options: ReplanOptions,
    ) -> None:
        self._instance = instance
        self._states = states
        self._orders = orders
        self._options = options
        self._recorder = Recorder(instance)
        # The vehicles that take no part in the search, with their remaining routes.
        self._fixed_routes: dict[VehicleState, list[int]] = {
            state: [] for state in states if not state.can_go_on
        }
        self._abandoned_rows: set[int] = set()  # stops that were given up with their goods on board
        self.results: list[Result] = []
        self.reasons: dict[int, str] = {}

    def fix_route(self, state: VehicleState) -> None:
        """Keep a vehicle's remaining route as it is."""
        self._fixed_routes[state] = self._servable_route(state)

    def run(self, settings: Mapping[str, Any], observer: Observer | None = None) -> list[Logbook]:
        """Search with these arguments of `solve`, and return logbooks in the old plan's order."""
        routes = [AssignedRoute(state.vehicle_type, state, state.route) for state in self._states]
        while True:
            scheduler = RouteScheduler(self._build_remainder(), self._recorder)
            routes = self._search(scheduler, routes, settings, observer)
            unserved = self._unserved_rows(routes)
            # Each further search has fewer vehicles or fewer stops than the last, so the loop ends.
            has_new_fixed_routes = self._fix_routes_with_unserved_locks(unserved)
            carriers = self._abandon_undeliverable_goods(unserved)
            may_be_overloaded = any(self._may_be_overloaded(state, routes) for state in carriers)
            if not (has_new_fixed_routes or may_be_overloaded):
                break
            if len(self.results) == 1:  # the budget is cut only once, for all the later searches
                settings = _with_smaller_budget(settings)
        return self._logbooks(scheduler, routes)

    def _logbooks(self, scheduler: RouteScheduler, routes: list[AssignedRoute]) -> list[Logbook]:
        """Return the whole day of every vehicle, in the old plan's order."""
        logbooks = schedule_fixed_routes(
            self._instance, self._fixed_routes, self._orders, self._options.now
        )
        logbooks += self._schedule_searched_routes(scheduler, routes)
        old_indices = {state.name: index for index, state in enumerate(self._states)}
        # The vehicles that the old plan left idle come last.
        logbooks.sort(key=lambda logbook: old_indices.get(logbook.name, len(old_indices)))
        return list(map(self._recorder.priced_logbook, logbooks))

    def _servable_route(self, state: VehicleState) -> list[int]:
        """Return a vehicle's remaining route, less the stops whose goods another vehicle has."""
        carriers = self._orders.carriers
        servable = {row for row in self._orders.rows if carriers.get(row, state) is state}
        return [row for row in state.route if row < self._instance.depots or row in servable]

    def _build_remainder(self) -> Remainder:
        """Return the remainder for the vehicles and the orders that the search may still assign."""
        vehicles = [
            AvailableVehicles(state.vehicle_type, state)
            for state in self._states
            if state not in self._fixed_routes
        ]
        vehicles += self._idle_vehicles()
        if not vehicles:  # an instance needs a vehicle type, even if nothing is left to search
            vehicles = [AvailableVehicles(vehicle_type=0, state=None, vehicle_count=0)]

        on_fixed_vehicles = {
            row for row, carrier in self._orders.carriers.items() if carrier in self._fixed_routes
        }
        excluded_rows = self._abandoned_rows.union(on_fixed_vehicles, *self._fixed_routes.values())
        rows = [row for row in self._orders.rows if row not in excluded_rows]
        return Remainder(self._instance, vehicles, self._orders._replace(rows=rows), self._options)

    def _idle_vehicles(self) -> list[AvailableVehicles]:
        """Return the vehicles that the old plan does not use, by type."""
        instance = self._instance
        fleet_limit = instance.vehicles  # None if there is no limit
        if fleet_limit:
            max_idle_count = max(fleet_limit - len(self._states), 0)
        else:
            max_idle_count = instance.customers
        used_count_by_type = Counter(state.vehicle_type for state in self._states)
        idle = []
        for vehicle_type, vehicle in enumerate(instance.model.fleet):
            unused_count = vehicle.limit("count") - used_count_by_type[vehicle_type]
            idle_count = int(min(unused_count, max_idle_count))
            if idle_count > 0:
                idle.append(AvailableVehicles(vehicle_type, state=None, vehicle_count=idle_count))
        return idle

    def _search(
        self,
        scheduler: RouteScheduler,
        warm_start: list[AssignedRoute],
        settings: Mapping[str, Any],
        observer: Observer | None,
    ) -> list[AssignedRoute]:
        """Solve the scheduler's remainder, and return the new routes.

        The result and its reasons for unserved stops are added to `results` and `reasons`.
        """
        remainder = scheduler.remainder
        # If no vehicle is free, the remainder's only vehicle type has the count 0.
        has_vehicles = remainder.vehicles[0].vehicle_count > 0
        if not remainder.instance.customers or not has_vehicles:
            return []
        instance = scheduler.instance_for_search()
        if fleet_limit := self._instance.vehicles:
            # The vehicles with fixed routes count towards the limit, though the search lacks them.
            vars(instance)["vehicles"] = max(fleet_limit - len(self._fixed_routes), 1)
        initial = _initial_plan(scheduler, instance, warm_start)

        def tell_observer(progress: Progress) -> bool | None:
            def best_logbooks() -> list[Logbook] | None:
                if not progress.front:
                    return None
                return self._logbooks(scheduler, _assigned_routes(remainder, progress.front[0]))

            return observer(progress, best_logbooks) if observer else None

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "all distances are zero")
            callback = tell_observer if observer else None
            result = solve(
                instance, initial=initial, only="cheapest", callback=callback, **settings
            )
        self.results.append(result)

        plan = result.plan()
        # The remainder may also have dummy stops, which are always unserved.
        real_remainder_rows = set(remainder.remainder_rows.values())
        for remainder_row, reason in plan.unserved.items():
            if remainder_row in real_remainder_rows:
                self.reasons[remainder.original_rows[remainder_row]] = reason
        return _assigned_routes(remainder, plan)

    def _unserved_rows(self, routes: list[AssignedRoute]) -> set[int]:
        """Return the open orders that are on no route, except those already abandoned."""
        served = {row for assigned in routes for row in assigned.route}
        accounted_for = self._abandoned_rows.union(served, *self._fixed_routes.values())
        return set(self._orders.rows) - accounted_for

    def _fix_routes_with_unserved_locks(self, unserved: set[int]) -> bool:
        """Fix the routes of vehicles with unserved locked stops, and return whether any exist."""
        locked = self._options.locked
        names = {locked[row] for row in unserved if row in locked}
        to_fix = [
            state
            for state in self._states
            if state.name in names and state not in self._fixed_routes
        ]
        for state in to_fix:
            self._fixed_routes[state] = self._route_that_keeps_locks(state)
        return bool(to_fix)

    def _abandon_undeliverable_goods(self, unserved: set[int]) -> list[VehicleState]:
        """Give up the unserved stops whose goods are on board, and return their vehicles."""
        carriers = self._orders.carriers
        rows = {
            row for row in unserved if row in carriers and carriers[row] not in self._fixed_routes
        }
        self._abandoned_rows |= rows
        return [carriers[row] for row in rows]

    def _may_be_overloaded(self, state: VehicleState, routes: list[AssignedRoute]) -> bool:
        """Return whether the goods that stay on a vehicle could break a rule of its new route."""
        model = self._instance.model
        route = next((assigned.route for assigned in routes if assigned.state is state), [])
        collects_goods = model.pickup[route].any() or model.shipped[route].any()
        has_break_with_load_limit = any(rest.max_load for rest in state.vehicle.breaks)
        must_unload_at_end = state.vehicle.unloads
        load_matters = collects_goods or must_unload_at_end or has_break_with_load_limit
        return state.is_loaded and bool(load_matters)

    def _route_that_keeps_locks(self, state: VehicleState) -> list[int]:
        """Return a vehicle's old route, less any stops whose removal lessens its violations.

        Stops are removed greedily. Locked stops, and those whose goods are on board, always stay.
        """
        instance = self._instance
        now = self._options.now
        route = self._servable_route(state)
        stops = sorted({row for row in route if row >= instance.depots})
        vehicles = [AvailableVehicles(state.vehicle_type, state)]
        orders = self._orders._replace(rows=stops)
        remainder = Remainder(instance, vehicles, orders, ReplanOptions(now))
        scheduler = RouteScheduler(remainder, self._recorder)
        remainder_type = 0  # this remainder has only the one vehicle

        def total_violation(rows: list[int]) -> float:
            """Return the number of violations plus the sum of their amounts."""
            logbook = state.planned._replace(entries=scheduler.entries(remainder_type, rows))
            return sum(1 + violation.amount for violation in audit_vehicle(instance, logbook, now))

        def route_without(stop: int) -> list[int]:
            removed_rows = stop, instance.model.partners.get(stop)  # a shipment goes as a whole
            return [row for row in route if row not in removed_rows]

        removable = [
            row for row in stops if row not in self._options.locked and row not in orders.carriers
        ]
        while removable:
            removals = [(total_violation(route_without(row)), row) for row in removable]
            least_violation, best_stop = min(removals)
            if least_violation >= total_violation(route) - MIN_VIOLATION_DECREASE:
                break
            route = route_without(best_stop)
            removable = [row for row in removable if row in route]
        return route

    def _schedule_searched_routes(
        self, scheduler: RouteScheduler, routes: list[AssignedRoute]
    ) -> list[Logbook]:
        """Return the logbooks of the vehicles that took part in the search."""
        routes_by_vehicle = defaultdict(list)
        for vehicle_type, state, route in routes:
            routes_by_vehicle[vehicle_type, state].append(route)
        names_in_use = [state.name for state in self._states]
        logbooks = []
        for remainder_type, (vehicle_type, state, _) in enumerate(scheduler.remainder.vehicles):
            new_routes = routes_by_vehicle[vehicle_type, state]
            if state:  # one vehicle of the old plan, and not a group of idle ones
                route = new_routes[0] if new_routes else []
                route = scheduler.restore_old_order(remainder_type, route, self._options.move_cost)
                logbooks.append(
                    state.planned._replace(entries=scheduler.entries(remainder_type, route))
                )
                continue
            vehicle = self._instance.model.fleet[vehicle_type]
            for route in new_routes:
                name = unused_vehicle_name(self._instance, vehicle, names_in_use)
                names_in_use.append(name)
                logbooks.append(
                    Logbook(name, vehicle.name, scheduler.entries(remainder_type, route))
                )
        return logbooks


def _assigned_routes(remainder: Remainder, plan: Solution) -> list[AssignedRoute]:
    """Return the routes of a plan of the remainder, in the rows and vehicles of the whole day."""
    routes = []
    for duty, remainder_route in zip(plan.duties, plan.routes, strict=True):
        remainder_type = duty.kind
        available = remainder.vehicles[remainder_type]
        route = [remainder.original_rows[remainder_row] for remainder_row in remainder_route]
        routes.append(AssignedRoute(available.vehicle_type, available.state, route))
    return routes


def schedule_fixed_routes(
    instance: Instance, routes: Mapping[VehicleState, list[int]], orders: OpenOrders, now: float
) -> list[Logbook]:
    """Return the logbooks of vehicles that drive these routes, whatever rules that breaks."""
    entries = {state: state.history for state in routes}
    moving = [state for state, route in routes.items() if _has_driving_left(state, route)]
    if moving:
        stops = sorted({row for state in moving for row in routes[state] if row >= instance.depots})
        vehicles = [AvailableVehicles(state.vehicle_type, state) for state in moving]
        remainder = Remainder(instance, vehicles, orders._replace(rows=stops), ReplanOptions(now))
        scheduler = RouteScheduler(remainder, moving[0].travel.recorder)
        for remainder_type, state in enumerate(moving):
            entries[state] = scheduler.entries(remainder_type, routes[state])
    return [state.planned._replace(entries=entries[state]) for state in routes]


def merge_results(results: Sequence[Result]) -> Result:
    """Return the first search's result, with the effort of all the searches added up."""
    totals: dict[str, Any] = {}
    for name in "evaluations", "generations", "seconds", "compile_seconds", "setup_seconds":
        totals[name] = sum(getattr(result, name) for result in results)
    is_interrupted = any(result.interrupted for result in results)
    stop_reason = "interrupted" if is_interrupted else results[0].stop_reason
    return dataclasses.replace(results[0], **totals, stop_reason=stop_reason)


def _has_driving_left(state: VehicleState, route: list[int]) -> bool:
    if state.planned.is_out_of_service:
        return False
    must_get_home = bool(state.history) and not state.is_home
    return bool(route) or must_get_home


def _initial_plan(
    scheduler: RouteScheduler, instance: Instance, routes: list[AssignedRoute]
) -> Solution | None:
    """Return the feasible part of these routes as a plan of the remainder, if there is any."""
    remainder_types = {
        (available.vehicle_type, available.state): remainder_type
        for remainder_type, available in enumerate(scheduler.remainder.vehicles)
    }
    repaired_routes = []
    for vehicle_type, state, route in routes:
        remainder_type = remainder_types.get((vehicle_type, state))
        if remainder_type is None:  # the vehicle's route is fixed
            continue
        repaired = scheduler.repair(remainder_type, route)
        if repaired is not None:
            repaired_routes.append(repaired)
    if not repaired_routes:
        return None
    return solution_of(RouteEvaluator(instance), repaired_routes, reasons=defaultdict(str))


def _with_smaller_budget(settings: Mapping[str, Any]) -> dict[str, Any]:
    smaller = dict(settings)
    if settings["time_limit"]:
        smaller["time_limit"] = settings["time_limit"] * LATER_SEARCH_SHARE
    if settings["max_evaluations"]:
        smaller["max_evaluations"] = max(int(settings["max_evaluations"] * LATER_SEARCH_SHARE), 1)
    return smaller
