"""A vehicle's state: where and when it is next free, what it carries, and what it has used up."""

from dataclasses import dataclass
from functools import cached_property

from jaxvrp.problem.judge.logbook import Entry, Goods, Logbook, goods_on_board, total_drive
from jaxvrp.problem.judge.logged_plan import route_of, row_of
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.replanning.timekeeping import breaks_due
from jaxvrp.replanning.travel import Travel


@dataclass(frozen=True, eq=False)
class VehicleState:
    """One vehicle of the old plan, at the time of a re-plan."""

    planned: Logbook  # its whole day in the old plan
    travel: Travel
    history: list[Entry]  # up to the end of the drive under way; empty if it has not begun
    ahead: list[Entry]  # what the old plan has after that
    now: float
    keeps_timetable: bool  # whether the history has the old plan's times
    requested: list[int] | None = None  # the remaining route that an edited sheet asks for

    @property
    def name(self) -> str:
        return self.planned.name

    @property
    def vehicle(self) -> Vehicle:
        return self.travel.vehicle

    @property
    def is_home(self) -> bool:
        """Whether it has reached its end, or is on its way there."""
        return bool(self.history) and self.history[-1].action == "end"

    @property
    def may_load(self) -> bool:
        """Whether it is at a depot or bound for one, and has not begun to load there."""
        if not self.history:
            return False
        last = self.history[-1]
        is_open_reload = last.action == "reload" and last.start >= self.now
        return is_open_reload or (self.is_home and last.stop is not None)

    @property
    def is_loaded(self) -> bool:
        """Whether it is on a trip whose goods it has taken on board."""
        return bool(self.history) and not self.may_load

    @property
    def free_from(self) -> float:
        last = self.history[-1]
        return max(last.start if self.may_load else last.departure, self.now)

    @cached_property
    def on_board(self) -> Goods:
        """The goods that it has now. It leaves them at a depot as it arrives there."""
        if self.may_load:
            return goods_on_board(self.history[:-1]) if self.history[-1].arrival > self.now else {}
        return goods_on_board(self.history)

    @property
    def route(self) -> list[int]:
        """The rows of its remaining stops and reloads in the old plan, less those cancelled."""
        if self.requested is not None:
            return self.requested
        return route_of(self.travel.day, self.ahead)

    @property
    def skipped(self) -> list[str]:
        """The ids of the open stops that the old plan has before one that is done."""
        done = {entry.stop for entry in self.history if entry.action == "serve"}
        planned = self.planned.served
        end = max((index for index, stop in enumerate(planned) if stop in done), default=0)
        open_stops = {entry.stop for entry in self.ahead}
        return [stop for stop in planned[:end] if stop in open_stops and stop not in done]

    @property
    def breaks_due(self) -> list[Break]:
        return breaks_due(self.vehicle, self.history)

    @property
    def used(self) -> dict[str, float]:
        """How much it has used of each total that a limit bounds, if it goes on."""
        drive = total_drive(self.history)
        actions = [entry.action for entry in self.history]
        return {
            "day": self.free_from - self.history[0].start,
            "driving": drive.duration,
            "distance": drive.distance,
            "stops": actions.count("serve"),
            "reloads": actions.count("reload") + self.is_home,
        }

    @property
    def can_go_on(self) -> bool:
        """Whether it may still serve a stop. From its end it can only make a further trip."""
        if self.planned.is_out_of_service or not self.history:
            return not self.planned.is_out_of_service
        if self.used["reloads"] > self.vehicle.limit("max_reloads"):
            return False
        if not self.is_home:
            return True
        closes = (rule.windows[-1][1] for rule in self.breaks_due if rule.optional)
        would_miss_a_break = any(time + TOLERANCE < self.free_from for time in closes)
        depot = row_of(self.travel.day, self.history[-1])
        return depot in self.vehicle.reloads and not would_miss_a_break
