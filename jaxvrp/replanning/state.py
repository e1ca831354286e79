"""A vehicle's state: where and when it is next free, what it carries, and what it has used up.

An entry is one timed event of the vehicle's day, and a logbook lists all of them. A mark is a
report that a stop is done, from which the real times of the day are inferred. A row is a
location's index in the instance, with depots first.
"""

from dataclasses import dataclass
from functools import cached_property

from jaxvrp.problem.checker.logbook import Goods, Logbook, LogEntry, goods_on_board, total_drive
from jaxvrp.problem.checker.logged_plan import route_of, row_of
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.spans import last_closing
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.replanning.timekeeping import breaks_due
from jaxvrp.replanning.travel import VehicleTravel


@dataclass(frozen=True, eq=False)
class VehicleState:
    """One vehicle of the old plan, at the time of a re-plan.

    Attributes:
        planned: Its whole day in the old plan.
        travel: Its vehicle type, with that type's travel and service times.
        history: The entries that can no longer change, up to the end of the drive under way. The
            list is empty if the vehicle has not begun its day.
        ahead: The entries that the old plan has after that.
        now: The time of the re-plan.
        keeps_timetable: Whether the history has the old plan's times, and not those of marks.
        requested: The remaining route that an edited sheet asks for, if that differs from the plan.
    """

    planned: Logbook
    travel: VehicleTravel
    history: list[LogEntry]
    ahead: list[LogEntry]
    now: float
    keeps_timetable: bool
    requested: list[int] | None = None

    @property
    def name(self) -> str:
        """The name of this one vehicle, such as "Van 2"."""
        return self.planned.name

    @property
    def vehicle(self) -> Vehicle:
        """The description of its vehicle type."""
        return self.travel.vehicle

    @property
    def vehicle_type(self) -> int:
        """The index of its type in the fleet."""
        return self.travel.vehicle_type

    @property
    def is_home(self) -> bool:
        """Whether it has reached the end of its route, or is driving there."""
        return bool(self.history) and self.history[-1].action == "end"

    @property
    def may_load(self) -> bool:
        """Whether it is at a depot or bound for one, and has not begun to load there."""
        if not self.history:
            return False
        last = self.history[-1]
        awaits_reload = last.action == "reload" and last.start >= self.now
        ends_at_depot = self.is_home and last.stop is not None
        return awaits_reload or ends_at_depot

    @property
    def is_loaded(self) -> bool:
        """Whether it is on a trip whose goods it has taken on board."""
        return bool(self.history) and not self.may_load

    @property
    def free_from(self) -> float:
        """The time from which it can follow a new route. It is defined once its day has begun."""
        last = self.history[-1]
        return max(last.start if self.may_load else last.departure, self.now)

    @cached_property
    def on_board(self) -> Goods:
        """The goods that it carries now. On arrival at a depot, it unloads everything at once."""
        if not self.may_load:
            return goods_on_board(self.history)
        # The last entry is the depot, so while still on its way it carries what it had before that.
        has_arrived = self.history[-1].arrival <= self.now
        return {} if has_arrived else goods_on_board(self.history[:-1])

    @property
    def route(self) -> list[int]:
        """The rows of its remaining stops and reloads, as requested or else as planned.

        Stops that have been cancelled have no row, and are left out.
        """
        if self.requested is not None:
            return self.requested
        return route_of(self.travel.instance, self.ahead)

    @property
    def skipped(self) -> list[str]:
        """The ids of the stops that are still to serve, though planned before one that is done."""
        done_ids = {entry.stop for entry in self.history if entry.action == "serve"}
        planned_ids = self.planned.served
        last_done = max(
            (index for index, stop in enumerate(planned_ids) if stop in done_ids), default=0
        )
        ids_ahead = {entry.stop for entry in self.ahead}
        return [
            stop for stop in planned_ids[:last_done] if stop in ids_ahead and stop not in done_ids
        ]

    @property
    def breaks_due(self) -> list[Break]:
        """The breaks that it has yet to take."""
        return breaks_due(self.vehicle, self.history)

    @property
    def used_totals(self) -> dict[str, float]:
        """How much of each limit it will have used when it follows a new route.

        The keys are the names of the fields of `RouteTotals`. "day" is the working time so far.
        """
        drive = total_drive(self.history)
        actions = [entry.action for entry in self.history]
        return {
            "day": self.free_from - self.history[0].start,
            "driving": drive.duration,
            "distance": drive.distance,
            "stops": actions.count("serve"),
            "reloads": actions.count("reload") + self.is_home,  # to leave home again is a reload
        }

    @property
    def can_go_on(self) -> bool:
        """Whether it may still serve a stop. One that is home must be able to reload there."""
        if self.planned.is_out_of_service:
            return False
        if not self.history:
            return True
        if self.used_totals["reloads"] > self.vehicle.limit("max_reloads"):
            return False
        if not self.is_home:
            return True
        # By ending its day early it may have skipped an optional break. Going out again would make
        # that break due, which is a violation if the break's window has closed.
        closing_times = (last_closing(rule.windows) for rule in self.breaks_due if rule.optional)
        would_miss_a_break = any(time + TOLERANCE < self.free_from for time in closing_times)
        depot = row_of(self.travel.instance, self.history[-1])
        return depot in self.vehicle.reloads and not would_miss_a_break
