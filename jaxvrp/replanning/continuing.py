"""Turning a route of the remainder into a vehicle's whole logbook."""

import dataclasses
from collections.abc import Sequence

from jaxvrp.problem.judge.faults import faults_of, is_feasible
from jaxvrp.problem.judge.logbook import Entry
from jaxvrp.problem.judge.logged_plan import cost_of_entries, route_of, row_of
from jaxvrp.problem.judge.recording import Recorder, with_depot_goods
from jaxvrp.problem.judge.route import Driven, RouteEvaluator
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.remainder import Remainder
from jaxvrp.replanning.state import VehicleState
from jaxvrp.replanning.timekeeping import Timekeeper
from jaxvrp.replanning.travel import Travel

TIE = 1e-9  # the share by which two costs may differ and still be equal


class Continuer:
    """Schedules remaining routes. Stops are the day's rows, and `index` selects a resource."""

    def __init__(self, remainder: Remainder, recorder: Recorder) -> None:
        self.remainder = remainder
        self._recorder = recorder
        self._evaluator = RouteEvaluator(remainder.instance)

    def entries(self, index: int, route: Sequence[int]) -> list[Entry]:
        """Return the whole day of a vehicle that drives this route after its history."""
        kind, state, _ = self.remainder.resources[index]
        travel = state.travel if state else Travel(self.remainder.day, self._recorder, kind)
        history = state.history if state else []
        driven = self._drive(index, route)
        if not driven.route and (not state or not history or state.is_home):
            return history
        entries = travel.entries_of(driven, self._evaluator.opening, self.remainder.rows)
        unchanged = 0
        if state and history:
            entries = _after_history(state, entries)
            is_last_replaced = entries[len(history) - 1] is not history[-1]
            unchanged = len(history) - 1 if is_last_replaced else len(history)
        from_stock = {str(self.remainder.day.ids[row]) for row in self._depot_deliveries(driven)}
        return with_depot_goods(entries, self._recorder.shipment_deliveries - from_stock, unchanged)

    def repaired(self, index: int, route: Sequence[int]) -> Driven | None:
        """Return a route without the stops that now break a rule, if any stop is left."""
        partners = self.remainder.day.model.partners
        rows = [row for row in route if row in self.remainder.remainder_rows]
        while any(row >= self.remainder.day.depots for row in rows):
            driven = self._drive(index, rows)
            faults = faults_of(self._evaluator, driven)
            if not faults:
                return driven
            stops = [row for row in driven.route if row >= self.remainder.depots]
            culprit = self.remainder.rows[faults[0].stop if faults[0].stop in stops else stops[-1]]
            rows = [row for row in rows if row not in (culprit, partners.get(culprit))]
        return None

    def in_the_old_order(self, index: int, route: list[int], worth: float) -> list[int]:
        """Return a route with its old stops in their old order, unless that costs over `worth`."""
        state = self.remainder.resources[index].state
        if state is None:
            return route
        # An edited sheet's order comes first, and then the one that the driver has.
        for old_route in state.route, route_of(self.remainder.day, state.ahead):
            if (reordered := self._reordered(index, route, old_route, worth)) is not None:
                return reordered
        return route

    def _reordered(
        self, index: int, route: list[int], old_route: list[int], worth: float
    ) -> list[int] | None:
        stops = {row for row in route if row >= self.remainder.day.depots}
        old_order = [row for row in old_route if row in stops]
        kept = set(old_order)
        in_turn = iter(old_order)
        reordered = [next(in_turn) if row in kept else row for row in route]
        if reordered == route:
            return route
        old, new = self._drive(index, reordered), self._drive(index, route)
        is_cheap_enough = old.cost <= new.cost + TIE * abs(new.cost) + worth
        return reordered if is_cheap_enough and is_feasible(self._evaluator, old) else None

    def priced_for_the_search(self) -> Instance:
        """Return the remainder with fixed costs under which an unused vehicle costs nothing.

        A vehicle that has begun its day must get home in any case. So a route costs only what it
        adds to that, and the fixed cost is usually negative.
        """
        instance = self.remainder.instance
        fleet = list(instance.model.fleet)
        for index, (_, state, _) in enumerate(self.remainder.resources):
            if state and state.history:
                fleet[index] = fleet[index].changed(fixed_cost=self._cost_of_going_on(index, state))
        return instance.with_model(dataclasses.replace(instance.model, fleet=tuple(fleet)))

    def _cost_of_going_on(self, index: int, state: VehicleState) -> float:
        until_free = [*state.history[:-1], state.history[-1]._replace(departure=state.free_from)]
        going_home = cost_of_entries(state.vehicle, self.entries(index, []))
        cost = cost_of_entries(state.vehicle, until_free) - going_home
        if not state.is_home and not self._can_go_straight_home(index):
            # Driving straight home breaks a rule, so reward any feasible route through a stop.
            cost -= 2 * cost_of_entries(state.vehicle, state.planned.entries) + 1
        return cost

    def _can_go_straight_home(self, index: int) -> bool:
        faults = faults_of(self._evaluator, self._drive(index, []))
        return all(fault.cause == "empty_trip" for fault in faults)

    def _drive(self, index: int, route: Sequence[int]) -> Driven:
        """Timetable a route without its empty trips. A loaded vehicle may begin with a reload."""
        depots = self.remainder.depots
        is_loaded = self._evaluator.model.is_under_way(index)
        rows: list[int] = []
        for row in map(self.remainder.remainder_rows.__getitem__, route):
            follows_a_stop = rows[-1] >= depots if rows else is_loaded
            if row >= depots or follows_a_stop:
                rows.append(row)
        return self._evaluator.drive_home(index, rows[:-1] if rows and rows[-1] < depots else rows)

    def _depot_deliveries(self, driven: Driven) -> list[int]:
        """Return the day's rows of the stops whose goods the remainder takes from a depot."""
        delivery = self._evaluator.model.delivery
        return [self.remainder.rows[row] for row in driven.route if delivery[row].any()]


def _after_history(state: VehicleState, future: list[Entry]) -> list[Entry]:
    """Join a history and a timetable that starts where and when it ends."""
    *past, last = state.history
    start, following, *later = future
    if state.may_load and following.action == "end" and following.stop == last.stop:
        # It has nothing to load, so it ends its day here.
        last = last.as_pass(last.arrival, max(last.arrival, state.now))
        following = Timekeeper(state.travel, [*past, last], []).append(following)
    elif state.may_load:
        last = last._replace(action="reload", start=start.start, departure=start.departure)
    following = following._replace(origin=last.stop)
    is_at_its_next_call = row_of(state.travel.day, last) is not None and following.stop == last.stop
    if last.action != "pass" or not is_at_its_next_call:
        return [*past, last, following, *later]
    following = following._replace(
        arrival=following.arrival if following.breaks else last.arrival,
        origin=last.origin,
        drive=last.drive,
        breaks=last.breaks + following.breaks,
    )
    return [*past, following, *later]
