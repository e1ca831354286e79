"""Evaluating one route: its timetable, its totals, its cost and its violations.

A *row* is a stop's index in the instance, where the depots come first. A *call* is one visit on a
route: its start, a stop, a reload or its end. The *day* is the route's duration, from the start of
the first call to the start of the last. To *drive* a route is to choose its timetable and cost it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.checker.driven_route import DrivenRoute, RouteTotals
from jaxvrp.problem.checker.late_timetable import cheapest_timetable, free_lateness_at
from jaxvrp.problem.checker.rules.loads import ends_loaded
from jaxvrp.problem.checker.rules.registry import ActiveRules
from jaxvrp.problem.checker.timetable import (
    Call,
    RequiredBreak,
    TimeLabel,
    TimetableProblem,
    breaks_of,
    day_length,
    earliest_timetable,
    relative_windows,
    timetable,
    with_earlier_departure,
    without_first_wait,
    without_needless_waiting,
)
from jaxvrp.problem.checker.violation import Violation
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.hours import depot_opening, shift_variants, working_hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import BUILT_IN_OBJECTIVES
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.problem.trade_offs import trade_off_of

RANKING_DECIMALS = 6  # costs and times are rounded for ranking, so that rounding errors are ties


class TravelMatrices(NamedTuple):
    """The matrices of one vehicle type. Its travel times are `duration` times `pace`."""

    distance: np.ndarray
    duration: np.ndarray
    pace: float


def travel_matrices_of(instance: Instance, vehicle: Vehicle) -> TravelMatrices:
    """Return the matrices that a vehicle type uses: its own, or else the instance's."""
    distance = instance.distance if vehicle.distance is None else vehicle.distance
    if vehicle.duration is None and instance.pace:  # travel time is proportional to distance
        return TravelMatrices(distance, distance, instance.pace / vehicle.speed_factor)
    duration = instance.duration if vehicle.duration is None else vehicle.duration
    return TravelMatrices(distance, duration, 1 / vehicle.speed_factor)


def service_times_of(instance: Instance, vehicle: Vehicle) -> np.ndarray:
    """Return a vehicle type's service time at each row: its own, or else the instance's."""
    return instance.service if vehicle.service is None else vehicle.service


class RouteEvaluator:
    """Evaluates the routes of one instance under its rules.

    A route lists the rows between its start and its end. A depot's row in it is a reload. A vehicle
    type is an index into the fleet.

    Times count from `opening`, when the first depot opens, so that timestamps lose no precision.
    """

    def __init__(self, instance: Instance, minimises_cost: bool = True) -> None:
        """Prepare the instance.

        Without `minimises_cost`, evaluation is quicker. It still finds a feasible timetable if one
        exists, but not always the cheapest.
        """
        self.instance = instance
        self.model = instance.model
        self.opening = depot_opening(instance)
        self._minimises_cost = minimises_cost
        self._windows = [
            relative_windows(windows, self.opening) for windows in self.model.hard_windows
        ]
        # A short shift may skip optional breaks. So each vehicle type has variants: first the type
        # as stated, and then one for each shorter shift, without the breaks that it skips.
        self._shift_variants = [
            shift_variants(instance, vehicle_type) for vehicle_type in range(len(self.model.fleet))
        ]
        self._rules_by_type: dict[int, ActiveRules] = {}
        trade_off = trade_off_of(instance)  # what the Pareto front trades against cost
        self._prefers_short_days = trade_off.counts_duration
        self._leaves_early = trade_off.leaves_early  # to have time in hand for delays
        self._leaves_at_opening = trade_off.leaves_at_opening
        # A user's own objective may count the waiting too.
        self._counts_waiting = any(
            name == "waiting" or name not in BUILT_IN_OBJECTIVES
            for name in self.model.objectives or ()
        )

    def drive(self, vehicle_type: int, route: list[int]) -> DrivenRoute:
        """Return the route on its cheapest timetable.

        Ties go to the earliest return, then to the least lateness that has no price, and then to
        the latest departure. If no timetable is feasible, the vehicle works its whole shift and
        takes all its breaks.
        """
        variants = [
            self._drive_variant(vehicle_type, vehicle, route)
            for vehicle in self._shift_variants[vehicle_type]
        ]
        if len(variants) == 1:
            return variants[0]
        on_time = (driven for driven in variants if driven.is_on_time)
        whole_shift = variants[0]
        return min(on_time, key=self._ranking_key, default=whole_shift)

    def drive_and_unload(self, vehicle_type: int, route: list[int]) -> DrivenRoute:
        """Like `drive`, but add the best depot to the route if the vehicle must unload at one.

        The search leaves this last unloading out of its routes. The best depot is the cheapest one
        that makes the route feasible, if there is any.
        """
        vehicle = self.model.fleet[vehicle_type]
        if not (vehicle.unloads and ends_loaded(self.instance, vehicle_type, route)):
            return self.drive(vehicle_type, route)
        candidates = [self.drive(vehicle_type, [*route, depot]) for depot in vehicle.reloads]
        candidates.sort(key=self._ranking_key)
        within_limits = list(filter(_is_within_limits, candidates))
        if len(within_limits) > 1:  # the full check is needed only if there is a choice
            return next(filter(self.is_feasible, within_limits), within_limits[0])
        return within_limits[0] if within_limits else candidates[0]

    def violations(self, driven: DrivenRoute) -> Iterator[Violation]:
        """Yield the route's violations. Each completes the sentence "route 1 ..."."""
        return self._rules(driven.vehicle_type).violations(driven)

    def is_feasible(self, driven: DrivenRoute) -> bool:
        """Return whether the route has no violation."""
        return next(self.violations(driven), None) is None

    def required_breaks(self, vehicle: Vehicle) -> list[RequiredBreak]:
        """Return a vehicle's breaks, with their windows counted from `opening`."""
        return breaks_of(vehicle, self.opening)

    def _rules(self, vehicle_type: int) -> ActiveRules:
        if vehicle_type not in self._rules_by_type:
            rules = ActiveRules(self.instance, vehicle_type, self.opening)
            self._rules_by_type[vehicle_type] = rules
        return self._rules_by_type[vehicle_type]

    def _drive_variant(self, vehicle_type: int, vehicle: Vehicle, route: list[int]) -> DrivenRoute:
        rules = self._rules(vehicle_type)
        problem = TimetableProblem(vehicle, route, self._calls(vehicle, route))
        rules.constrain(problem)
        times = self._choose_timetable(problem)
        driven = DrivenRoute(vehicle_type, problem, times, self._totals(problem, times))
        driven.charges = rules.charges(driven)
        return driven

    def _calls(self, vehicle: Vehicle, route: list[int]) -> list[Call]:
        """Return the route's calls with their windows, service times and legs."""
        shift = working_hours(self.instance, vehicle, self.opening)
        matrices = travel_matrices_of(self.instance, vehicle)
        service_times = service_times_of(self.instance, vehicle)

        start_windows = [(shift.begin, shift.latest_begin)]
        calls = [Call(vehicle.start, start_windows, service=shift.loading, distance=0.0, drive=0.0)]
        for row in route:
            leg = self._leg(matrices, calls[-1].row, row)
            calls.append(Call(row, self._windows[row], service_times.item(row), *leg))
        end = vehicle.end if isinstance(vehicle.end, int) else None  # None for an open route
        leg = self._leg(matrices, calls[-1].row, end)
        end_service = 0.0
        calls.append(Call(end, [(shift.earliest_end, shift.end)], end_service, *leg))
        return calls

    def _leg(
        self, matrices: TravelMatrices, origin: int | None, target: int | None
    ) -> tuple[float, float, bool]:
        """Return a leg's distance, its travel time, and whether it is a forbidden arc."""
        if origin is None or target is None:  # the open start or end of a route
            return 0.0, 0.0, False
        distance = matrices.distance.item(origin, target)
        drive = matrices.duration.item(origin, target) * matrices.pace
        if distance + drive < math.inf:
            return distance, drive, False
        # The time stays finite, so that the arc is reported once and not at every later stop.
        if self.instance.conventions.counts_forbidden_arcs:  # the classic VRPTW keeps finite values
            return distance, drive if drive < math.inf else 0.0, True
        return math.inf, 0.0, True

    def _choose_timetable(self, problem: TimetableProblem) -> list[TimeLabel]:
        """Return the best timetable. If none is feasible, return one that shows the violations."""
        if self._leaves_at_opening:
            opening = problem.calls[0].earliest_start
            times = earliest_timetable(problem.calls, problem.breaks, opening)
            return times if self._counts_waiting else without_first_wait(problem, times)
        if not self._minimises_cost:
            return timetable(problem.calls, problem.breaks, problem.max_day)
        times = []
        if problem.prices_lateness:
            times = cheapest_timetable(problem, self._prefers_short_days)
        if not times:  # lateness has no cost, or no timetable is feasible
            # If no day is acceptable, `timetable` returns the shortest. So 0 asks for the shortest.
            acceptable_day = 0.0 if self._prefers_short_days else problem.max_day_at_no_cost
            times = timetable(problem.calls, problem.breaks, acceptable_day)
            if _has_violations(times) and day_length(times) > problem.max_day_at_no_cost:
                return without_needless_waiting(problem, times)
        if self._leaves_early and not _has_violations(times):
            return with_earlier_departure(problem, times)
        return times

    def _totals(self, problem: TimetableProblem, times: list[TimeLabel]) -> RouteTotals:
        route = problem.route
        depots = self.instance.depots
        stops = sum(row >= depots for row in route)
        reloads = len(route) - stops
        if reloads and problem.vehicle.unloads and route[-1] < depots:
            reloads -= 1  # a depot visit just before the end only unloads, and does not count
        return RouteTotals(
            day=day_length(times),
            driving=math.fsum([call.drive for call in problem.calls]),
            distance=math.fsum([call.distance for call in problem.calls]),
            stops=stops,
            reloads=reloads,
        )

    def _ranking_key(self, driven: DrivenRoute) -> tuple[float, ...]:
        """Return a key that sorts the ways to drive a route from the best to the worst."""
        day = driven.totals.day if self._prefers_short_days else 0.0
        begin = driven.times[0].start
        end = driven.times[-1].start
        starts = [label.start for label in driven.times]
        free_lateness = sum(map(free_lateness_at, driven.calls, starts))
        return (
            round(driven.cost, RANKING_DECIMALS),
            round(day, RANKING_DECIMALS),
            round(end, RANKING_DECIMALS),
            round(free_lateness, RANKING_DECIMALS),
            -begin,
        )


def _has_violations(times: list[TimeLabel]) -> bool:
    return times[-1].violation_count > 0  # each call's count includes the earlier calls


def _is_within_limits(driven: DrivenRoute) -> bool:
    """Return whether a route is on time, takes no forbidden arc, and has no total too large."""
    if not driven.is_on_time or driven.takes_forbidden_arc:
        return False
    totals = driven.totals._asdict()
    limit_on = driven.vehicle.most
    return all(total <= limit_on(name) + TOLERANCE for name, total in totals.items())
