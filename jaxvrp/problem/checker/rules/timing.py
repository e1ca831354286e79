"""Rules on when a vehicle may be where.

A *call* is a route's start, a stop, a reload or its end, and `position` is its index in the route.
Its *row* is its location's index in the instance, or None at an open start or end. The times of
calls count from `Rule.opening`, when the first depot opens. A window is a pair (ready, due), and
windows are sorted by time.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

from jaxvrp.errors import printable
from jaxvrp.problem.checker.cost_terms import Charge, CostTerm
from jaxvrp.problem.checker.driven_route import DrivenRoute
from jaxvrp.problem.checker.rules.base import LegRule, Rule
from jaxvrp.problem.checker.rules.loads import loads_on_board
from jaxvrp.problem.checker.timetable import TimetableProblem, breaks_of, is_late
from jaxvrp.problem.checker.violation import Cause, Violation
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.problem.tours import trips_of


class TimeWindowRule(LegRule):
    """Each call starts within a window. The windows of the first and last call state the shift.

    Calls are built with their windows, so this rule has no constraints to add.
    """

    def violations_at(self, driven: DrivenRoute, position: int) -> Iterator[Violation]:
        call = driven.calls[position]
        start = driven.times[position].start
        if not is_late(call.windows, start):
            return
        if position == 0:
            event = "begins"
        elif call.row is None:
            event = "ends"
        else:
            event = f"reaches {self.instance.label(call.row)}"
        _, due = call.windows[-1]
        when = describe_late_start(
            self.instance, call.row, self.opening + start, self.opening + due
        )
        yield Violation(f"{event} at {when}", Cause.LATE, stop=call.row, amount=start - due)


class ForbiddenArcRule(LegRule):
    """No leg is an arc whose distance or travel time is infinite."""

    def violations_at(self, driven: DrivenRoute, position: int) -> Iterator[Violation]:
        call = driven.calls[position]
        if call.is_forbidden:
            # A forbidden arc never touches an open end, so `or 0` is only for the type checker.
            origin = self.instance.label(driven.calls[position - 1].row or 0)
            target = self.instance.label(call.row or 0)
            text = f"takes the forbidden arc from {origin} to {target}"
            yield Violation(text, Cause.FORBIDDEN_ARC, stop=call.row)


class BreakRule(LegRule):
    """Each break starts within one of its windows, with at most its `max_load` on board."""

    @staticmethod
    def applies_to(model: Model, vehicle: Vehicle) -> bool:
        return bool(vehicle.breaks)

    def constrain(self, problem: TimetableProblem) -> None:
        problem.breaks = breaks_of(problem.vehicle, self.opening)
        max_loads = {
            index: vehicle_break.max_load
            for index, vehicle_break in enumerate(problem.vehicle.breaks)
            if vehicle_break.max_load
        }
        if not max_loads:
            return
        loads = loads_on_board(self.instance, self.vehicle_type, problem.route) - TOLERANCE
        # The load on the leg to a call is the load with which the vehicle left the previous call.
        for call, load in zip(problem.calls[1:], loads, strict=True):
            call.barred_breaks = [
                index for index, max_load in max_loads.items() if (load > max_load).any()
            ]

    def violations_at(self, driven: DrivenRoute, position: int) -> Iterator[Violation]:
        break_starts = driven.times[position].break_starts
        if not break_starts:
            return
        taken_before = sum(len(times.break_starts) for times in driven.times[:position])
        for index, start in enumerate(break_starts, taken_before):
            name = printable(driven.vehicle.breaks[index].name)
            windows = driven.problem.breaks[index].windows
            if is_late(windows, start):
                _, due = windows[-1]
                when = describe_late_start(
                    self.instance, row=None, start=self.opening + start, latest=self.opening + due
                )
                yield Violation(f"takes its {name} at {when}", Cause.BREAK_LATE, amount=start - due)
            if index in driven.calls[position].barred_breaks:
                yield Violation(f"has too much on board for its {name}", Cause.BREAK_LOAD)


class SetupTimeRule(Rule):
    """A stop takes its setup time too, unless the vehicle is at that location already."""

    @staticmethod
    def applies_to(model: Model, vehicle: Vehicle) -> bool:
        return vehicle.setup is not None

    def constrain(self, problem: TimetableProblem) -> None:
        locations = self.model.places
        for previous_call, call in pairwise(problem.calls):
            if call.row is None:
                continue
            if previous_call.row is None or locations[previous_call.row] != locations[call.row]:
                call.service += self.vehicle.setup.item(call.row)


class ReleaseTimeRule(Rule):
    """The loading for a trip starts only when the goods for all its stops are released."""

    @staticmethod
    def applies_to(model: Model, vehicle: Vehicle) -> bool:
        return model.releases

    def constrain(self, problem: TimetableProblem) -> None:
        position = 0  # of the call at which the trip is loaded
        for trip in trips_of(problem.route, self.instance.depots):
            loading = problem.calls[position]
            ((ready, due),) = loading.windows  # a depot has exactly one window
            release = self.model.release[trip].max(initial=-math.inf) - self.opening
            loading.windows = [(max(ready, float(release)), due)]
            position += len(trip) + 1


class PricedLatenessRule(Rule):
    """A service may start after its last window, at a price per unit of time.

    The limit on that lateness is part of `Model.hard_windows`, which `TimeWindowRule` checks.
    """

    @staticmethod
    def applies_to(model: Model, vehicle: Vehicle) -> bool:
        return model.lateness is not None

    def constrain(self, problem: TimetableProblem) -> None:
        assert self.model.lateness is not None
        problem.prices_lateness = True
        for call in problem.calls:
            if call.row:  # this skips open ends, and row 0, which is a depot and has no such price
                call.due = self.instance.due.item(call.row) - self.opening
                call.late_cost = self.model.lateness.cost[call.row]

    def charges(self, driven: DrivenRoute) -> Iterator[Charge]:
        for call, times in zip(driven.calls, driven.times, strict=True):
            if call.row and call.late_cost:
                lateness = self.model.late_by(call.row, self.opening + times.start)
                yield CostTerm.LATENESS, call.late_cost * lateness


def describe_late_start(
    instance: BaseInstance, row: int | None, start: float, latest: float
) -> str:
    """Return a text on a start after the `latest` allowed, such as "10:20, 20 late (due 10:00)".

    If the stop allows some lateness, the text also gives the time since its window closed, as in
    "10:20, 20 after 10:00, which is 5 more than allowed".
    """
    show_time = instance.legend.clock.show
    lateness = instance.model.lateness
    if row is None or not (lateness and lateness.most[row]):  # no lateness is allowed
        return f"{show_time(start)}, {start - latest:.4g} late (due {show_time(latest)})"
    due = instance.due.item(row)
    return (
        f"{show_time(start)}, {start - due:.4g} after {show_time(due)}, "
        f"which is {start - latest:.4g} more than allowed"
    )
