"""`PlanEditor`, which restores and edits the stored plans of one instance."""

import json
import math
from functools import cached_property, lru_cache
from itertools import takewhile

from jaxvrp.editing.day import EditedDay
from jaxvrp.editing.day_under_way import DayUnderWay
from jaxvrp.editing.draft import PlanDraft
from jaxvrp.editing.estimates import RouteEstimator
from jaxvrp.editing.fleet import FleetVehicle, fleet_vehicles, with_idle_vehicles
from jaxvrp.editing.insertion import EvaluatedInsertion, InsertionOption, StopMove
from jaxvrp.editing.outcome import describe_new_violation, outcome_of
from jaxvrp.editing.stored import STORED_PLAN_FORMAT, StoredPlan
from jaxvrp.editing.timed_route import TimedRoute
from jaxvrp.errors import InputError, printable, quoted, whole_number
from jaxvrp.formats.versions import require_format, reraise_as_input_error
from jaxvrp.problem.checker.logbook import Logbook
from jaxvrp.problem.checker.logged_plan import with_removed_types
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.instance import Instance

__all__ = ["FleetVehicle", "InsertionOption", "PlanEditor"]

CACHED_DAYS = 4  # each re-plan is a day of its own, and undoing one returns to the day before


class PlanEditor:
    """Edits stored plans. It caches routes, so an edit evaluates only those that it changes.

    An edit returns a new stored plan, which shares its unchanged parts with the given one. An edit
    that breaks a rule is accepted, and shows in the plan's `faults`. One that is impossible raises
    an `InputError`. An `index` is a position in the vehicle's list in `Solution.routes`.

    >>> from jaxvrp.editing.stored import stored_plan
    >>> from jaxvrp.problem.checker.given_plan import as_solution
    >>> pair = Instance(coordinates=[[0, 0], [3, 4], [3, 4]], demand=[0, 6, 6], capacity=10)
    >>> stored = stored_plan(pair, as_solution(pair, [[1], [2]]))
    >>> editor = PlanEditor(pair)
    >>> _, plan = editor.restore(editor.move_stop(stored, "1", "Route 2", index=1))
    >>> plan.names, plan.routes, plan.cost, plan.faults
    (['Route 2'], [[2, 1]], 10.0, ['route 1 carries 12, but a vehicle holds 10'])
    """

    def __init__(self, instance: Instance) -> None:
        """Prepare to edit plans. For a re-plan, pass the instance that `replan` was given."""
        self._instance = instance
        self._cached_day = lru_cache(CACHED_DAYS)(self._build_day)

    def restore(self, stored: StoredPlan) -> tuple[BaseInstance, Solution]:
        """Return the instance without its matrices, and the plan with its violations."""
        draft = self._open(stored)
        return draft.day.stops, draft.solution()

    def vehicles(self, stored: StoredPlan) -> list[FleetVehicle]:
        """Return the used and the idle vehicles, in an order that edits do not change.

        Of a large pool of identical vehicles, only the first idle one is listed.
        """
        draft = self._open(stored)
        return fleet_vehicles(draft.day.instance, draft.routes)

    def move_stop(
        self, stored: StoredPlan, stop_id: str, vehicle: str | None, index: int | None
    ) -> StoredPlan:
        """Move a stop to a vehicle, or make it unserved if `vehicle` is None.

        The stop goes before the entry that now has this `index`, or with None to its best position.
        The other end of a shipment goes along, to its best position. If the trip has left without
        the stop's goods, a reload is added before the stop.
        """
        draft = self._open(stored)
        move = StopMove(draft, self._estimator, draft.stop_row(stop_id))
        if vehicle is None:
            return draft.stored_after(move.removal().require_roads().routes)
        move.require_position()
        target = draft.route_named(vehicle)
        draft.day.require_available(target.vehicle)
        gap = None
        if index is not None:
            _require_index_ahead(target, index, last=len(target.rows))
            gap = move.gap_at(target, index)
        return draft.stored_after(move.best_on(target, gap).routes)

    def best_positions(
        self, stored: StoredPlan, stop_id: str, count: int = 5
    ) -> list[InsertionOption]:
        """Return up to `count` positions for a stop, other than its own, and at most two a vehicle.

        Those without new violations come first, from the cheapest. The least bad others follow.
        """
        count = whole_number("count", count, 1)
        draft = self._open(stored)
        move = StopMove(draft, self._estimator, draft.stop_row(stop_id))
        move.require_position()
        targets = _distinct_targets(with_idle_vehicles(draft.day.instance, draft.routes))
        return [_as_option(draft, move, found) for found in move.best_positions(targets, count)]

    def add_reload(self, stored: StoredPlan, vehicle: str, index: int) -> StoredPlan:
        """Add a reload at the best depot, before the entry that now has this `index`."""
        draft = self._open(stored)
        day = draft.day
        route = draft.route_named(vehicle)
        day.require_available(route.vehicle)
        depots = day.instance.model.fleet[route.vehicle.vehicle_type].reloads
        if not depots:
            raise InputError(
                f"{printable(vehicle)} has no depot at which it may reload; give it one in the "
                "list of vehicles"
            )
        _require_index_ahead(route, index, last=len(route.rows))
        before = list(route.rows[route.begun_count : index])
        after = list(route.rows[index:])
        follows_stop = (
            before[-1] >= day.instance.depots if before else day.has_left_loaded(route.vehicle)
        )
        precedes_stop = after and after[0] >= day.instance.depots
        if not (follows_stop and precedes_stop):
            raise InputError(
                f"a reload there would give {printable(vehicle)} a trip without a stop; put it "
                "between two stops"
            )
        outcomes = [
            outcome_of(route, day.edited_route(route.vehicle, [*before, depot, *after]))
            for depot in depots
        ]
        best = min(outcomes, key=lambda outcome: (bool(outcome.forbidden_arc), outcome.rank))
        return draft.stored_after(best.require_roads().routes)

    def remove_reload(self, stored: StoredPlan, vehicle: str, index: int) -> StoredPlan:
        """Remove the reload that has this `index`, which joins two trips into one."""
        draft = self._open(stored)
        day = draft.day
        depots = day.instance.depots
        route = draft.route_named(vehicle)
        name = printable(vehicle)
        if not route.rows:
            raise InputError(f"{name} has no stops, and so no reload to remove")
        _require_index_ahead(route, index, last=len(route.rows) - 1)
        if route.rows[index] >= depots:
            stop = day.instance.label(route.rows[index])
            raise InputError(f"{name} has no reload at that position, but serves {stop} there")
        before = list(route.rows[route.begun_count : index])
        after = list(route.rows[index + 1 :])
        ends_present_trip = min(before, default=depots) >= depots
        if ends_present_trip and day.has_left_loaded(route.vehicle):
            next_trip = takewhile(lambda row: row >= depots, after)
            to_load = [day.instance.label(row) for row in next_trip if day.needs_loading(row)]
            if to_load:
                raise InputError(
                    f"{name} needs that reload to fetch the goods for {to_load[0]}; "
                    "move that stop first"
                )
        shortened = day.edited_route(route.vehicle, before + after)
        if len(shortened.rows) == len(route.rows):
            raise InputError(f"{name} must unload its pickups there before it ends its day")
        return draft.stored_after(outcome_of(route, shortened).require_roads().routes)

    @cached_property
    def _estimator(self) -> RouteEstimator:
        return RouteEstimator(self._instance)

    def _open(self, stored: StoredPlan) -> PlanDraft:
        with reraise_as_input_error("the stored plan is damaged ({})"):
            require_format("the stored plan", stored["format"], STORED_PLAN_FORMAT)
            logbooks = json.dumps(stored.get("logbooks", []))  # text can be the key of a cache
            # A re-plan keeps a vehicle that is out of service, even if the fleet no longer has it.
            is_replanned = "now" in stored or "earlier" in stored
            type_names = {vehicle["type"] for vehicle in stored["vehicles"] if is_replanned}
            known_names = {vehicle.name for vehicle in self._instance.model.fleet}
            removed_types = tuple(sorted(type_names - known_names - {""}))
            day = self._cached_day(
                stored["partial"], stored["trade"], removed_types, stored.get("now"), logbooks
            )
            return PlanDraft(day, stored)

    def _build_day(
        self,
        partial: bool,
        trade: str,
        removed_types: tuple[str, ...],
        now: float | None,
        logbooks_as_text: str,
    ) -> EditedDay:
        instance = self._instance.with_options(partial)
        if now is not None or removed_types:
            instance = with_removed_types(instance, removed_types)
        if now is None:
            return EditedDay(instance, trade)
        logbooks = list(map(Logbook.from_json, json.loads(logbooks_as_text)))
        return DayUnderWay(instance, logbooks, float(now))


def _require_index_ahead(route: TimedRoute, index: int, last: int) -> None:
    name = printable(route.vehicle.name)
    if type(index) is not int or not 0 <= index <= last:
        raise InputError(
            f"the route of {name} has no position {quoted(index)}; choose one from 0 to {last}"
        )
    if index < route.begun_count:
        raise InputError(
            f"that part of the route of {name} is past or under way, and can no longer change; "
            "choose a later position"
        )


def _distinct_targets(routes: list[TimedRoute]) -> list[TimedRoute]:
    """Return the routes with only the first idle vehicle of each type, since those are alike."""
    first_idle: dict[int, TimedRoute] = {}
    for route in routes:
        if not (route.duty or route.vehicle.is_out_of_service):
            first_idle.setdefault(route.vehicle.vehicle_type, route)
    return [route for route in routes if route.duty] + list(first_idle.values())


def _as_option(draft: PlanDraft, move: StopMove, insertion: EvaluatedInsertion) -> InsertionOption:
    instance = draft.day.stops
    outcome = insertion.outcome
    changed_names = {route.vehicle.name for route in outcome.routes}
    replaced = [route for route in draft.routes if route.vehicle.name in changed_names]
    lateness_before = math.fsum(route.lateness(instance) for route in replaced)
    lateness_after = math.fsum(route.lateness(instance) for route in outcome.routes)
    return InsertionOption(
        vehicle=insertion.target.vehicle.name,
        index=move.index_of(insertion.target, insertion.gap),
        cost_change=outcome.cost_change,
        violations=[describe_new_violation(instance, new) for new in outcome.violations],
        added_lateness=lateness_after - lateness_before,
    )
