"""Timetabling a vehicle's remaining route, and joining it to the vehicle's history.

An *entry* is one timed event of a vehicle's day, and the *history* is the entries that can no
longer change. A *pass* is an entry that serves nobody. *Home* is where a route ends.

A *row* is a stop's index in an instance, where the depots come first. A depot's row within a route
is a reload. There are two instances, each with its own rows and vehicle types: the *whole day*, and
the *remainder*, which holds only what is still to be done.
"""

import dataclasses
from collections.abc import Sequence

from jaxvrp.problem.checker.feasibility import is_feasible, violations_in_report_order
from jaxvrp.problem.checker.logbook import LogEntry
from jaxvrp.problem.checker.logged_plan import cost_of_entries, route_of, row_of
from jaxvrp.problem.checker.recording import Recorder, with_depot_goods
from jaxvrp.problem.checker.route import DrivenRoute, RouteEvaluator
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.remainder import Remainder
from jaxvrp.replanning.state import VehicleState
from jaxvrp.replanning.timekeeping import Timekeeper
from jaxvrp.replanning.travel import VehicleTravel

COST_TOLERANCE = 1e-9  # two costs that differ by less than this fraction are equal


class RouteScheduler:
    """Evaluates and timetables routes on a remainder.

    In every method, `remainder_type` is the index of a vehicle type of the remainder, while `route`
    has rows of the whole day.
    """

    def __init__(self, remainder: Remainder, recorder: Recorder) -> None:
        self.remainder = remainder
        self._whole_day = remainder.whole_day
        self._recorder = recorder
        self._evaluator = RouteEvaluator(remainder.instance)

    def entries(self, remainder_type: int, route: Sequence[int]) -> list[LogEntry]:
        """Return the whole day of a vehicle that drives this route after its history."""
        vehicles = self.remainder.vehicles[remainder_type]
        state = vehicles.state  # None for vehicles that the old plan left idle
        if state:
            travel = state.travel
            history = state.history
            must_get_home = bool(history) and not state.is_home
        else:
            travel = VehicleTravel(self._whole_day, self._recorder, vehicles.vehicle_type)
            history = []
            must_get_home = False
        driven = self._drive(remainder_type, route)
        if not driven.route and not must_get_home:
            return history

        entries = travel.entries_of(driven, self._evaluator.opening, self.remainder.original_rows)
        first_new_index = 0  # the goods of earlier entries can no longer change
        if state and history:
            entries = _join_to_history(state, entries)
            first_new_index = len(history)
            is_last_entry_replaced = entries[len(history) - 1] is not history[-1]
            if is_last_entry_replaced:
                first_new_index -= 1
        # Work out what is loaded at each depot. No depot has the goods of a shipment, unless a
        # vehicle has left them there.
        orders_not_at_depots = self._recorder.shipment_deliveries - self._ids_loaded_at_depots(
            driven
        )
        return with_depot_goods(entries, orders_not_at_depots, first_new_index)

    def repair(self, remainder_type: int, route: Sequence[int]) -> DrivenRoute | None:
        """Return the route without the stops that now break a rule, or None if no stop is left."""
        remainder = self.remainder
        partners = self._whole_day.model.partners  # for each end of a shipment, the other end
        rows = [row for row in route if row in remainder.remainder_rows]
        while any(row >= self._whole_day.depots for row in rows):
            driven = self._drive(remainder_type, rows)
            violations = violations_in_report_order(self._evaluator, driven)
            if not violations:
                return driven
            # Remove the stop of the first violation. If it names no stop, remove the last stop.
            # The violations and `driven` have rows of the remainder.
            stops = [row for row in driven.route if row >= remainder.depots]
            stop = violations[0].stop if violations[0].stop in stops else stops[-1]
            culprit = remainder.original_rows[stop]
            rows = [row for row in rows if row not in (culprit, partners.get(culprit))]
        return None

    def restore_old_order(
        self, remainder_type: int, route: list[int], allowed_increase: float
    ) -> list[int]:
        """Return the route with its old stops in their old order, unless that costs too much."""
        state = self.remainder.vehicles[remainder_type].state
        if state is None:
            return route
        requested_route = state.route  # with any edits that the user made to the exported plan
        drivers_route = route_of(self._whole_day, state.ahead)
        for old_route in requested_route, drivers_route:
            reordered = self._reorder_like(route, old_route)
            if reordered == route:
                return reordered
            if self._is_acceptable(remainder_type, reordered, route, allowed_increase):
                return reordered
        return route

    def instance_for_search(self) -> Instance:
        """Return the remainder with fixed costs under which an unused vehicle costs nothing.

        The search charges nothing for a vehicle without stops, but a vehicle that has begun its day
        must still drive home. So the cost of that drive is subtracted from every route of the
        vehicle, through a fixed cost that is usually negative.
        """
        instance = self.remainder.instance
        fleet = list(instance.model.fleet)
        for remainder_type, vehicles in enumerate(self.remainder.vehicles):
            state = vehicles.state
            if state and state.history:
                fixed_cost = self._fixed_cost_for_search(remainder_type, state)
                fleet[remainder_type] = fleet[remainder_type].changed(fixed_cost=fixed_cost)
        return instance.with_model(dataclasses.replace(instance.model, fleet=tuple(fleet)))

    def _reorder_like(self, route: list[int], old_route: list[int]) -> list[int]:
        """Put the stops that both routes have in the old order. The others keep their positions."""
        stops = {row for row in route if row >= self._whole_day.depots}
        old_order = [row for row in old_route if row in stops]
        shared_stops = set(old_order)
        in_old_order = iter(old_order)
        return [next(in_old_order) if row in shared_stops else row for row in route]

    def _is_acceptable(
        self, remainder_type: int, alternative: list[int], route: list[int], allowed_increase: float
    ) -> bool:
        """Return whether an alternative to a route is feasible, and not too much more expensive."""
        driven = self._drive(remainder_type, alternative)
        cost = self._drive(remainder_type, route).cost
        cutoff = cost + COST_TOLERANCE * abs(cost) + allowed_increase
        return driven.cost <= cutoff and is_feasible(self._evaluator, driven)

    def _fixed_cost_for_search(self, remainder_type: int, state: VehicleState) -> float:
        """Return the cost of a vehicle's day so far, less that of its day if it goes home now."""
        # The history is cut off at the time from which the vehicle can take on new work.
        until_free = [*state.history[:-1], state.history[-1]._replace(departure=state.free_from)]
        day_if_it_goes_home = self.entries(remainder_type, route=[])
        cost_if_it_goes_home = cost_of_entries(state.vehicle, day_if_it_goes_home)
        cost = cost_of_entries(state.vehicle, until_free) - cost_if_it_goes_home
        if not state.is_home and not self._can_go_straight_home(remainder_type):
            # Driving straight home breaks a rule, so reward any feasible route through a stop. The
            # reward is well above the cost of the vehicle's whole planned day, even if that is 0.
            cost -= 2 * cost_of_entries(state.vehicle, state.planned.entries) + 1
        return cost

    def _can_go_straight_home(self, remainder_type: int) -> bool:
        """Return whether a route without stops breaks no rule, apart from being empty."""
        straight_home = self._drive(remainder_type, route=[])
        violations = violations_in_report_order(self._evaluator, straight_home)
        return all(violation.cause == "empty_trip" for violation in violations)

    def _drive(self, remainder_type: int, route: Sequence[int]) -> DrivenRoute:
        """Return the route's timetable in rows of the remainder, without any empty trips."""
        depots = self.remainder.depots
        # A reload is kept only after a customer, or at the start of a vehicle that is on a trip.
        may_reload = self._evaluator.model.is_under_way(remainder_type)
        rows: list[int] = []
        for original_row in route:
            row = self.remainder.remainder_rows[original_row]
            is_customer = row >= depots
            if is_customer or may_reload:
                rows.append(row)
            may_reload = is_customer
        if rows and rows[-1] < depots:
            rows.pop()
        return self._evaluator.drive_and_unload(remainder_type, rows)

    def _ids_loaded_at_depots(self, driven: DrivenRoute) -> set[str]:
        """Return the ids of a route's stops whose goods the remainder takes from a depot."""
        delivery = self._evaluator.model.delivery
        rows = [self.remainder.original_rows[row] for row in driven.route if delivery[row].any()]
        return {str(self._whole_day.ids[row]) for row in rows}


def _join_to_history(state: VehicleState, future: list[LogEntry]) -> list[LogEntry]:
    """Return a history followed by a timetable that starts where and when the history ends."""
    *past, last = state.history
    start, next_entry, *later = future
    # `may_load` means that the history ends at a depot, where loading has not begun yet.
    if state.may_load and next_entry.action == "end" and next_entry.stop == last.stop:
        # The vehicle is at its end depot with nothing to load, so it ends its day there.
        last = last.as_pass(last.arrival, max(last.arrival, state.now))
        next_entry = Timekeeper(state.travel, [*past, last], []).append(next_entry)
    elif state.may_load:  # the start of the new timetable is really a reload
        last = last._replace(action="reload", start=start.start, departure=start.departure)

    is_in_instance = row_of(state.travel.instance, last) is not None  # it may have been cancelled
    passes_next_stop = last.action == "pass" and is_in_instance and next_entry.stop == last.stop
    if not passes_next_stop:
        return [*past, last, next_entry._replace(origin=last.stop), *later]
    # The vehicle now stops where it was only passing, so the two entries become one.
    merged = next_entry._replace(
        arrival=next_entry.arrival if next_entry.breaks else last.arrival,
        origin=last.origin,
        drive=last.drive,
        breaks=last.breaks + next_entry.breaks,
    )
    return [*past, merged, *later]
