"""Finding the stops that no vehicle can serve, each with a proof.

A stop is tested against each vehicle type as if it were alone on the route, with lower bounds for
all travel. An obstacle is the first test that fails. The later that test comes, the closer the
vehicle type is said to come to serving the stop.

A row is a location's index in the instance, with the depots first. The two stops of a shipment are
each other's partners.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from jaxvrp.errors import printable
from jaxvrp.problem.checker.route import RouteEvaluator, RouteTotals, service_times_of
from jaxvrp.problem.checker.timetable import Call, earliest_timetable, timetable
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.base_instance import UNKNOWN_POSITION
from jaxvrp.problem.model.hours import Hours, working_hours
from jaxvrp.problem.model.spans import first_opening, last_closing
from jaxvrp.problem.model.vehicle import LIMITS
from jaxvrp.problem.proofs.advice import SKIP_BREAKS
from jaxvrp.problem.proofs.paths import ShortestPaths, TravelBounds
from jaxvrp.problem.reasons import BREAK, LIMIT, LOAD, NO_POSITION, PROVEN, ROAD, SKILL, TIME

MARGIN = 2 * TOLERANCE  # a limit must be exceeded by this much, so that rounding proves nothing
INDEPENDENT_OF_PATHS = NO_POSITION, SKILL, LOAD  # the reasons that no shorter path could remove
NO_PATH_THERE = "cannot be reached from the depot by any path; open an arc to it"
NO_PATH_BACK = "has no path back to the depot; open an arc from it"


class Obstacle(NamedTuple):
    """Why a vehicle type cannot serve a stop.

    Attributes:
        reason: One of `reasons.PROVEN`, which lists the reasons in the order of the tests.
        detail: The figures, followed by "; " and advice.
        predicate: The detail, worded to follow the stop's name, as in "needs 12 units but ...".
            The errors of a classic VRPTW use this form.
        excess: The fraction of the stop's load that does not fit into the vehicle.
    """

    reason: str
    detail: str
    predicate: str = ""
    excess: float = 0.0


def obstacles(evaluator: RouteEvaluator, among: Sequence[int] | None = None) -> dict[int, Obstacle]:
    """Return by row why no vehicle can serve a stop, for all stops or for those `among` some rows.

    Each obstacle is that of the vehicle type which comes closest to serving the stop.
    """
    rows = list(evaluator.instance.customer_rows if among is None else among)
    paths = ShortestPaths(evaluator.instance)
    # A direct trip can serve nearly every stop. Only the others need the costly shortest paths.
    blocked = _obstacles_of_fleet(evaluator, paths, rows, direct_only=True)
    if all(obstacle.reason in INDEPENDENT_OF_PATHS for obstacle in blocked.values()):
        return blocked
    remaining_rows = [row for row in rows if row in blocked]
    return _obstacles_of_fleet(evaluator, paths, remaining_rows, direct_only=False)


def _obstacles_of_fleet(
    evaluator: RouteEvaluator, paths: ShortestPaths, rows: list[int], direct_only: bool
) -> dict[int, Obstacle]:
    """Return the rows that no vehicle type can serve, each with the closest type's obstacle.

    With `direct_only`, a vehicle may drive only the direct arcs to and from the stop.
    """
    model = evaluator.model
    is_eligible = model.fits  # [rows, vehicle types]
    partner_rows = [model.partners.get(row, row) for row in range(len(is_eligible))]
    is_eligible_at_either_end = is_eligible | is_eligible[partner_rows]  # of a shipment
    vehicle_types = [index for index, vehicle in enumerate(model.fleet) if vehicle.count != 0]
    blocked: dict[int, Obstacle] = {}
    remaining_rows = rows  # those that none of the types so far can serve
    for vehicle_type in vehicle_types:
        if vehicle_type == vehicle_types[0]:
            rows_to_try = remaining_rows
        else:
            # The first type gave each remaining row an obstacle. A type that is not even eligible
            # for a row cannot come closer, so it is not tried there.
            is_worth_trying = is_eligible_at_either_end[remaining_rows, vehicle_type]
            rows_to_try = list(compress(remaining_rows, is_worth_trying))
        if not rows_to_try:
            continue
        bounds = paths.bounds(model.fleet[vehicle_type], direct_only)
        type_obstacles = _ObstacleFinder(evaluator, vehicle_type, bounds).obstacles(rows_to_try)
        for row in rows_to_try:
            obstacle = type_obstacles.get(row)
            if obstacle is None:
                blocked.pop(row, None)
            elif row not in blocked or _closeness(obstacle) > _closeness(blocked[row]):
                blocked[row] = obstacle
        remaining_rows = [row for row in remaining_rows if row in blocked]
        if not remaining_rows:
            break
    return blocked


def _closeness(obstacle: Obstacle) -> tuple[int, float]:
    """Return a key that is higher for a vehicle which comes closer to serving the stop."""
    return PROVEN.index(obstacle.reason), -obstacle.excess


class _ObstacleFinder:
    """Tests whether one vehicle type could serve a stop, in the best case that its bounds allow."""

    def __init__(self, evaluator: RouteEvaluator, vehicle_type: int, bounds: TravelBounds) -> None:
        model = evaluator.model
        self._evaluator = evaluator
        self._instance = evaluator.instance
        self._model = model
        self._vehicle_type = vehicle_type
        self._vehicle = model.fleet[vehicle_type]
        self._bounds = bounds
        self._shift = working_hours(self._instance, self._vehicle)
        self._service = service_times_of(self._instance, self._vehicle)
        # By row and load dimension, the least that is on board just before or after the stop.
        self._loads = np.maximum(model.delivery, model.pickup) + np.abs(model.shipped)
        self._is_too_heavy = (self._loads > np.add(self._vehicle.capacity, TOLERANCE)).tolist()

    def obstacles(self, rows: list[int]) -> dict[int, Obstacle]:
        """Return the obstacles of these rows. One at either end of a shipment blocks both ends."""
        direct = {}
        through_partner = {}
        for row in rows:
            obstacle = self._first_obstacle(row)
            if obstacle is None:
                continue
            direct[row] = obstacle
            if row in self._model.partners:
                label = self._instance.label(row)
                detail = f"it is one shipment with {label}, and {obstacle.detail}"
                through_partner[self._model.partners[row]] = Obstacle(obstacle.reason, detail)
        return through_partner | direct  # a stop's own obstacle replaces its partner's

    def _first_obstacle(self, row: int) -> Obstacle | None:
        return (
            self._check_skills(row)
            or self._check_capacity(row)
            or self._check_roads(row)
            or self._check_windows(row)
            or self._check_limits(row)
            or self._check_timetable(row)
        )

    def _check_skills(self, row: int) -> Obstacle | None:
        is_eligible = self._model.fits[row, self._vehicle_type]
        if is_eligible:
            return None
        skills = self._model.skills[row]
        allowed = self._model.allowed[row]
        if UNKNOWN_POSITION in skills:  # a stop without coordinates needs a skill that nobody has
            return Obstacle(NO_POSITION, "the table gives it no position; fill that in")
        requirements = []
        if skills:
            requirements.append(f"needs the skills {', '.join(skills)}")
        if allowed:
            requirements.append(f"allows only {', '.join(allowed)}")
        needs = printable(" and ".join(requirements))
        return Obstacle(SKILL, f"it {needs}; add such a vehicle, or drop the need")

    def _check_capacity(self, row: int) -> Obstacle | None:
        if not any(self._is_too_heavy[row]):
            return None
        dimension = self._is_too_heavy[row].index(True)
        amount = self._loads[row, dimension]
        capacity = self._vehicle.capacity[dimension]
        dimension_count = self._model.loads
        of_load = f" of {self._instance.load_name(dimension)}" if dimension_count > 1 else ""
        advice = "raise the capacity or split the order"
        return Obstacle(
            LOAD,
            detail=f"it has {amount:.12g}{of_load} and {self._vehicle.label} holds "
            f"{capacity:.12g}; {advice}",
            predicate=f"needs {amount:.12g} units but a vehicle carries {capacity:.12g}; {advice}",
            excess=1 - capacity / amount,
        )

    def _check_roads(self, row: int) -> Obstacle | None:
        bounds = self._bounds
        distance = bounds.round_trip_distance.item(row)
        # A forbidden arc is inf, so the sum is finite only if there is a path there and back.
        if distance + bounds.outward_driving.item(row) + bounds.homeward_time.item(row) < np.inf:
            return None
        predicate = NO_PATH_THERE if bounds.earliest_arrival[row] == np.inf else NO_PATH_BACK
        return Obstacle(ROAD, "open an arc to it, and one from it", predicate)

    def _check_windows(self, row: int) -> Obstacle | None:
        """Check that the vehicle can arrive within a window, and then get home within its shift."""
        arrival = self._earliest_arrival(row)
        if arrival == np.inf:
            return Obstacle(TIME, "no way leads to it in time; open an arc to it", NO_PATH_THERE)

        show = self._instance.legend.clock.show  # formats a time for the user
        windows = self._model.hard_windows[row]
        openings = [ready for ready, due in windows if arrival <= due + MARGIN]
        if not openings:
            due_time = show(last_closing(windows))
            return Obstacle(
                TIME,
                detail=f"{self._vehicle.label} arrives at {show(arrival)} at the earliest, and it "
                f"is due at {due_time}; widen its window or start earlier",
                predicate=f"is reached at {show(arrival)} at the earliest but is due at "
                f"{due_time}; widen its window or open the depot earlier",
            )

        start = max(arrival, openings[0])
        end = start + self._service.item(row) + self._bounds.homeward_time.item(row)
        if end <= self._shift.end + MARGIN:
            return None
        latest_end = show(self._shift.end)
        return Obstacle(
            TIME,
            detail=f"{self._vehicle.label} would end its day at {show(end)}, and must by "
            f"{latest_end}; end the day later or serve the stop earlier",
            predicate=f"brings a vehicle back at {show(end)} at the earliest but the depot closes "
            f"at {latest_end}; close it later or serve the stop earlier",
        )

    def _earliest_arrival(self, row: int) -> float:
        """Return a lower bound on the arrival, allowing for the stop's release and its pickup."""
        model = self._model
        bounds = self._bounds
        arrival_after_release = model.release.item(row)
        # The drive from the start adds to the release only if no other depot could load the goods.
        loads_only_at_start = set(self._vehicle.reloads) <= {self._vehicle.start}
        if loads_only_at_start and arrival_after_release > -np.inf:
            arrival_after_release += self._shift.loading + bounds.outward_driving.item(row)
        arrival = max(bounds.earliest_arrival.item(row), arrival_after_release)

        pickup = model.first_stop_of_order[row]  # the row itself, unless it delivers a shipment
        if pickup == row:
            return arrival
        pickup_start = max(self._earliest_arrival(pickup), first_opening(model.windows[pickup]))
        pickup_end = pickup_start + self._service.item(pickup)
        return max(arrival, pickup_end + bounds.driving_from(pickup).item(row))

    def _check_limits(self, row: int) -> Obstacle | None:
        """Check the least totals of any route through the stop against the vehicle's limits."""
        vehicle = self._vehicle
        bounds = self._bounds
        driving = bounds.outward_driving.item(row) + bounds.homeward_driving.item(row)
        required_break_time = vehicle.resting
        is_shipment = row in self._model.partners
        least_totals = RouteTotals(
            day=self._shift.loading + driving + self._service.item(row) + required_break_time,
            driving=driving,
            distance=bounds.round_trip_distance.item(row),
            stops=2 if is_shipment else 1,
            reloads=0,
        )
        for name, limit in LIMITS.items():
            total = getattr(least_totals, limit.total_name)
            allowed = vehicle.most(limit.total_name)
            if total > allowed + MARGIN:
                return Obstacle(
                    LIMIT,
                    f"it alone takes {total:.6g}, and the {name} of {vehicle.label} is "
                    f"{allowed:.6g}; raise that",
                )
        return None

    def _check_timetable(self, row: int) -> Obstacle | None:
        """Check the quickest round trip with its waiting times and the required breaks."""
        required_breaks = tuple(rest for rest in self._vehicle.breaks if not rest.optional)
        if not required_breaks and self._vehicle.max_day is None:
            return None  # `_check_windows` has then settled the matter
        vehicle = self._vehicle.changed(breaks=required_breaks)
        shift = working_hours(self._instance, vehicle, self._evaluator.opening)
        calls = self._round_trip(row, shift)
        breaks = self._evaluator.required_breaks(vehicle)
        max_day = vehicle.most("day")
        if vehicle.max_day is None:
            times = earliest_timetable(calls, breaks, shift.begin)
        else:
            times = timetable(calls, breaks, max_day)

        route_start = times[0]
        route_end = times[-1]
        if route_end.violation_count:
            return Obstacle(
                BREAK,
                f"{vehicle.label} cannot serve it and also take its breaks; widen its window, or "
                f"{SKIP_BREAKS}",
            )
        working_day = route_end.start - route_start.start
        if working_day <= max_day + 2 * MARGIN:  # a margin for each of the two times
            return None
        advice = f"raise that, or {SKIP_BREAKS}" if required_breaks else "raise that"
        return Obstacle(
            LIMIT,
            f"it alone takes {working_day:.6g} with the waits for its window and any break, and "
            f"the max_day of {vehicle.label} is {max_day:.6g}; {advice}",
        )

    def _round_trip(self, row: int, shift: Hours) -> list[Call]:
        """Return the start, the stop and the end of the quickest route to one stop.

        Their times, like those of `shift`, count from `evaluator.opening`.
        """
        opening = self._evaluator.opening
        start_windows = [(shift.begin, shift.latest_begin)]
        stop_windows = [
            (ready - opening, due - opening + TOLERANCE)
            for ready, due in self._model.hard_windows[row]
        ]
        end_windows = [(shift.earliest_end, shift.end + TOLERANCE)]
        outward = self._bounds.outward_driving.item(row)
        homeward = self._bounds.homeward_driving.item(row)
        return [
            Call(None, start_windows, service=shift.loading, distance=0.0, drive=0.0),
            Call(row, stop_windows, service=self._service.item(row), distance=0.0, drive=outward),
            Call(None, end_windows, service=0.0, distance=0.0, drive=homeward),
        ]
