"""Searching for the rest of a day, around the routes that are fixed."""

import dataclasses
import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from jaxvrp.problem.judge.audit import audit_vehicle
from jaxvrp.problem.judge.logbook import Logbook
from jaxvrp.problem.judge.plan import solution_of
from jaxvrp.problem.judge.recording import Recorder
from jaxvrp.problem.judge.roster import free_name
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.continuing import Continuer
from jaxvrp.replanning.orders import OpenOrders
from jaxvrp.replanning.remainder import Remainder, Resource, Terms
from jaxvrp.replanning.state import VehicleState
from jaxvrp.search.result import Result
from jaxvrp.solve import solve

LATER_ROUNDS = 0.25  # of the budget, for each search that only amends the one before


class Assignment(NamedTuple):
    """A route of the day's rows, and who drives it."""

    kind: int
    state: VehicleState | None
    route: list[int]


def with_fixed_routes(
    day: Instance, routes: Mapping[VehicleState, list[int]], orders: OpenOrders, now: float
) -> list[Logbook]:
    """Return the logbooks of vehicles that drive these routes, whatever rules that breaks."""
    moving = [state for state, route in routes.items() if _has_a_future(state, route)]
    entries = {state: state.history for state in routes}
    if moving:
        rows = sorted({row for state in moving for row in routes[state] if row >= day.depots})
        resources = [Resource(state.travel.kind, state) for state in moving]
        remainder = Remainder(day, resources, orders._replace(rows=rows), Terms(now))
        continuer = Continuer(remainder, moving[0].travel.recorder)
        entries |= {state: continuer.entries(at, routes[state]) for at, state in enumerate(moving)}
    return [state.planned._replace(entries=entries[state]) for state in routes]


def _has_a_future(state: VehicleState, route: list[int]) -> bool:
    return not state.planned.is_out_of_service and bool(
        route or (state.history and not state.is_home)
    )


class RestOfDay:
    """Finds a logbook for each vehicle.

    It searches again if a locked stop is unserved, or if undelivered goods take up needed room.
    """

    def __init__(
        self, day: Instance, states: Sequence[VehicleState], orders: OpenOrders, terms: Terms
    ) -> None:
        self._day = day
        self._states = states
        self._orders = orders
        self._terms = terms
        self._recorder = Recorder(day)
        self._fixed: dict[VehicleState, list[int]] = {s: [] for s in states if not s.can_go_on}
        self._given_up: set[int] = set()  # stops whose goods stay on board
        self.searches: list[Result] = []
        self.reasons: dict[int, str] = {}  # that the searches give for unserved stops

    def fix(self, state: VehicleState) -> None:
        """Keep a vehicle's remaining route as it is."""
        self._fixed[state] = self._open_route(state)

    def logbooks(self, settings: Mapping[str, Any]) -> list[Logbook]:
        """Search with these arguments of `solve`. The logbooks are in the old plan's order."""
        assignments = [Assignment(s.travel.kind, s, s.route) for s in self._states]
        while True:
            continuer = Continuer(self._remainder(), self._recorder)
            assignments = self._search(continuer, assignments, settings)
            unserved = self._unserved(assignments)
            has_fixed_routes = self._fix_routes_with_unserved_locks(unserved)
            stuck_on = self._give_up_undeliverable_goods(unserved)
            if not (has_fixed_routes or any(self._needs_room(s, assignments) for s in stuck_on)):
                break
            settings = _with_less_budget(settings) if len(self.searches) == 1 else settings
        logbooks = with_fixed_routes(self._day, self._fixed, self._orders, self._terms.now)
        logbooks += self._searched_logbooks(continuer, assignments)
        order = {state.name: index for index, state in enumerate(self._states)}
        logbooks.sort(key=lambda logbook: order.get(logbook.name, len(order)))
        return list(map(self._recorder.priced_logbook, logbooks))

    def _open_route(self, state: VehicleState) -> list[int]:
        """Return a vehicle's remaining route, less the stops whose goods are on another one."""
        carriers = self._orders.carriers
        is_open = {row for row in self._orders.rows if carriers.get(row, state) is state}
        return [row for row in state.route if row < self._day.depots or row in is_open]

    def _remainder(self) -> Remainder:
        day = self._day
        resources = [Resource(s.travel.kind, s) for s in self._states if s not in self._fixed]
        in_use = Counter(state.travel.kind for state in self._states)
        idle_in_all = max(day.vehicles - len(self._states), 0) if day.vehicles else day.customers
        for kind, vehicle in enumerate(day.model.fleet):
            idle = int(min(max(vehicle.limit("count") - in_use[kind], 0), idle_in_all))
            resources += [Resource(kind, None, idle)] if idle else []
        out_of_reach = {row for row, state in self._orders.carriers.items() if state in self._fixed}
        taken = self._given_up.union(out_of_reach, *self._fixed.values())
        rows = [row for row in self._orders.rows if row not in taken]
        # An instance needs a vehicle type, even if nothing is left to search.
        resources = resources or [Resource(0, None, 0)]
        return Remainder(day, resources, self._orders._replace(rows=rows), self._terms)

    def _search(
        self, continuer: Continuer, starts: list[Assignment], settings: Mapping[str, Any]
    ) -> list[Assignment]:
        remainder = continuer.remainder
        if not (remainder.instance.customers and remainder.resources[0].vehicles):
            return []
        instance = continuer.priced_for_the_search()
        if self._day.vehicles:
            # A vehicle that has begun its day is in use, whether or not it gets further stops.
            vars(instance)["vehicles"] = max(self._day.vehicles - len(self._fixed), 1)
        indices = {resource[:2]: index for index, resource in enumerate(remainder.resources)}
        repaired = [
            driven
            for kind, state, route in starts
            if (kind, state) in indices
            and (driven := continuer.repaired(indices[kind, state], route))
        ]
        initial = (
            solution_of(RouteEvaluator(instance), repaired, defaultdict(str)) if repaired else None
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "all distances are zero")
            result = solve(instance, initial=initial, only="cheapest", **settings)
        self.searches.append(result)
        plan = result.plan()
        remainder_rows = set(remainder.remainder_rows.values())
        self.reasons |= {
            remainder.rows[row]: reason
            for row, reason in plan.unserved.items()
            if row in remainder_rows
        }
        return [
            Assignment(*remainder.resources[duty.kind][:2], [remainder.rows[row] for row in route])
            for duty, route in zip(plan.duties, plan.routes, strict=True)
        ]

    def _unserved(self, assignments: list[Assignment]) -> set[int]:
        served = {row for assignment in assignments for row in assignment.route}
        return set(self._orders.rows).difference(served, self._given_up, *self._fixed.values())

    def _fix_routes_with_unserved_locks(self, unserved: set[int]) -> bool:
        """Take such vehicles out of the search, and return whether there were any."""
        locked_out = {self._terms.locked[row] for row in unserved if row in self._terms.locked}
        to_fix = [s for s in self._states if s.name in locked_out and s not in self._fixed]
        for state in to_fix:
            self._fixed[state] = self._route_for_its_locks(state)
        return bool(to_fix)

    def _give_up_undeliverable_goods(self, unserved: set[int]) -> list[VehicleState]:
        """Return the vehicles that must keep such goods, whose room the search counted as free."""
        carriers = self._orders.carriers
        stuck = {row for row in unserved if row in carriers and carriers[row] not in self._fixed}
        self._given_up |= stuck
        return [carriers[row] for row in stuck]

    def _needs_room(self, state: VehicleState, assignments: list[Assignment]) -> bool:
        """Return whether the goods that stay on a vehicle could break a rule of its new route."""
        model = self._day.model
        route = next((route for _, driver, route in assignments if driver is state), [])
        collects = model.pickup[route].any() or model.shipped[route].any()
        minds_its_load = state.vehicle.unloads or any(
            rule.max_load for rule in state.vehicle.breaks
        )
        return state.is_loaded and bool(collects or minds_its_load)

    def _route_for_its_locks(self, state: VehicleState) -> list[int]:
        """Return a vehicle's old route, less those stops that make its locked ones break rules."""
        day = self._day
        route = self._open_route(state)
        stops = sorted({row for row in route if row >= day.depots})
        orders = self._orders._replace(rows=stops)
        remainder = Remainder(
            day, [Resource(state.travel.kind, state)], orders, Terms(self._terms.now)
        )
        continuer = Continuer(remainder, self._recorder)

        def harm(rows: list[int]) -> float:
            logbook = state.planned._replace(entries=continuer.entries(0, rows))
            violations = audit_vehicle(day, logbook, self._terms.now)
            return sum(1 + violation.amount for violation in violations)

        movable = [
            row for row in stops if row not in self._terms.locked and row not in orders.carriers
        ]
        while movable:
            shorter = {
                stop: [row for row in route if row not in (stop, day.model.partners.get(stop))]
                for stop in movable
            }
            least, stop = min((harm(rows), stop) for stop, rows in shorter.items())
            if least >= harm(route) - 1e-9:
                break
            route = shorter[stop]
            movable = [row for row in movable if row in route]
        return route

    def _searched_logbooks(
        self, continuer: Continuer, assignments: list[Assignment]
    ) -> list[Logbook]:
        logbooks = []
        names = [state.name for state in self._states]
        routes = defaultdict(list)
        for kind, state, route in assignments:
            routes[kind, state].append(route)
        for index, (kind, state, _) in enumerate(continuer.remainder.resources):
            vehicle = self._day.model.fleet[kind]
            if state:
                route = next(iter(routes[kind, state]), [])
                route = continuer.in_the_old_order(index, route, self._terms.move_cost)
                logbooks.append(state.planned._replace(entries=continuer.entries(index, route)))
                continue
            for route in routes[kind, None]:
                names.append(free_name(self._day, vehicle, names))
                logbooks.append(Logbook(names[-1], vehicle.name, continuer.entries(index, route)))
        return logbooks


def _with_less_budget(settings: Mapping[str, Any]) -> dict[str, Any]:
    seconds, evaluations = settings["time_limit"], settings["max_evaluations"]
    return {
        **settings,
        "time_limit": seconds and seconds * LATER_ROUNDS,
        "max_evaluations": evaluations and max(int(evaluations * LATER_ROUNDS), 1),
    }


def as_one_search(searches: Sequence[Result]) -> Result:
    """Return the first search's result, with the effort of them all."""
    totals = "evaluations", "generations", "seconds", "compile_seconds", "setup_seconds"
    sums: dict[str, Any] = {
        name: sum(getattr(search, name) for search in searches) for name in totals
    }
    is_interrupted = any(search.interrupted for search in searches)
    reason = "interrupted" if is_interrupted else searches[0].stop_reason
    return dataclasses.replace(searches[0], **sums, stop_reason=reason)
