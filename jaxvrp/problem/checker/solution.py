"""A plan as users get it: its routes, its timetable and its totals.

A row is a location's index in the instance, with the depots first. A re-plan is a plan that
`replan` has made from an earlier one, possibly during the day.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from jaxvrp.problem.checker.logbook import Logbook
from jaxvrp.problem.checker.violation import Violation

Routes = Sequence[Sequence[int]]


class Visit(NamedTuple):
    """One line of a timetable, in the instance's units.

    Attributes:
        stop: The row of the stop or depot.
        arrival: When the vehicle arrives, after any break on the way.
        wait: The time from the arrival to the start of service.
        start: When the service starts.
        departure: When the vehicle leaves.
        load: What is on board when the vehicle leaves, in the first load dimension.
        distance: The distance from the previous visit.
    """

    stop: int
    arrival: float
    wait: float
    start: float
    departure: float
    load: float
    distance: float


class Duty(NamedTuple):
    """A route's vehicle type and working day, on its cheapest timetable.

    Attributes:
        vehicle: The name of the vehicle type.
        kind: The index of that type in the fleet.
        begin: When loading begins.
        end: When the route ends.
        working_day: The time from `begin` to `end`.
        driving: The time spent driving.
        distance: The length of the route.
        cost: The cost of the route, including the vehicle's fixed cost.
    """

    vehicle: str
    kind: int
    begin: float
    end: float
    working_day: float
    driving: float
    distance: float
    cost: float


class Pause(NamedTuple):
    """A driver's break, at the time at which the plan takes it.

    Attributes:
        name: The name of the break.
        after: How many of the route's visits come before it.
        start: When it starts.
        end: When it ends.
        driven: The driving time since the previous visit or break.
    """

    name: str
    after: int
    start: float
    end: float
    driven: float


class Risk(NamedTuple):
    """How a plan fares on simulated days with delays.

    Attributes:
        late_stops: The expected number of late stops in a day.
        standard_error: The standard error of that estimate.
        late: By a stop's row, the chance that its service starts after its window.
        arrivals: By a stop's row, the times by which the vehicle has arrived on 5%, 50% and 95% of
            the days.
        late_returns: For each route, the chance of returning after the shift or the depot's hours.
        long_days: For each route, the chance of exceeding `max_day` and any overtime allowed.
        days: The number of simulated days.
        delays: The assumed delays, in words.
    """

    late_stops: float
    standard_error: float
    late: dict[int, float]
    arrivals: dict[int, tuple[float, float, float]]
    late_returns: list[float]
    long_days: list[float]
    days: int
    delays: str

    @property
    def on_time(self) -> float:
        """The expected share of the stops that are served on time."""
        return 1 - self.late_stops / max(len(self.late), 1)

    def __repr__(self) -> str:
        return (
            f"Risk(late_stops={self.late_stops:.3g} ± {self.standard_error:.2g}, days={self.days})"
        )


class Change(NamedTuple):
    """What a driver needs to know after a re-plan.

    Attributes:
        vehicle: The name of the vehicle.
        added: For the id of each stop that it gains, the vehicle that had the stop, or "new".
        removed: For the id of each stop that it loses, the vehicle that has the stop now, or
            "cancelled" or "unserved".
        reordered: Whether the stops that it keeps are in a new order.
        leaves: Its new start time, if it has yet to set out and that time has changed.
        is_gone: Whether it has gone out of service.
    """

    vehicle: str
    added: dict[str, str]
    removed: dict[str, str]
    reordered: bool
    leaves: float | None
    is_gone: bool = False


@dataclass(frozen=True)
class Solution:
    """A plan: its routes, with their timetables and totals.

    Attributes:
        vehicles: The number of routes.
        distance: The total distance.
        routes: The rows that each route calls at, without its start and end. A depot's row within
            a route is a reload.
        schedule: Each route's visits, from its start to its end. `timetable` has the same visits
            without needless waiting.
        cost: The cost of the routes, plus the prizes of the stops that are left out. Without costs
            and prizes it is the distance.
        duties: Each route's vehicle type and working day.
        unserved: By row, the reason why a stop is left out.
        breaks: The breaks that each route takes.
        details: For a row in `unserved` that is proven impossible to serve, the figures that
            show it.
        names: The name of each route's vehicle, if the names were taken over from an earlier plan.
        risk: How the plan fares on simulated days, if delays were given.
        faults: The rules that the plan violates, because it was edited or because of what had
            happened before a re-plan.
        changes: After a re-plan, what has changed for each driver.
        now: The time of that re-plan.
        stranded: For a row in `unserved` whose goods are on board a vehicle, that vehicle's name.
        logbooks: After a re-plan, the record of each route's events, followed by an empty record
            for each idle vehicle that is out of service. Unlike `routes`, the records include
            stops that were removed from the instance.
        cancelled: The customer's name for each id that `changes` lists as cancelled.
        tolls: Where vehicles pay tolls, the toll of the arc that leads to each visit in `schedule`.
        objective_values: The values of the objectives that the user chose, if any. Use `objectives`
            to read them.
    """

    vehicles: int
    distance: float
    routes: list[list[int]]
    schedule: list[list[Visit]] = field(repr=False)
    cost: float = field(default=math.nan, repr=False)
    duties: list[Duty] = field(default_factory=list, repr=False, compare=False)
    unserved: dict[int, str] = field(default_factory=dict, repr=False)
    breaks: list[list[Pause]] = field(default_factory=list, repr=False, compare=False)
    details: dict[int, str] = field(default_factory=dict, repr=False, compare=False)
    names: list[str] = field(default_factory=list, repr=False, compare=False)
    risk: Risk | None = field(default=None, repr=False, compare=False)
    faults: list[Violation] = field(default_factory=list, repr=False, compare=False)
    changes: list[Change] | None = field(default=None, repr=False, compare=False)
    now: float | None = field(default=None, repr=False, compare=False)
    stranded: dict[int, str] = field(default_factory=dict, repr=False, compare=False)
    logbooks: list[Logbook] = field(default_factory=list, repr=False, compare=False)
    cancelled: dict[str, str] = field(default_factory=dict, repr=False, compare=False)
    tolls: list[list[float]] = field(default_factory=list, repr=False, compare=False)
    objective_values: dict[str, float] = field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self) -> None:
        # The class is frozen, so these defaults are written to its dictionary.
        if not self.breaks:
            vars(self)["breaks"] = [[] for _ in self.routes]
        if math.isnan(self.cost):
            vars(self)["cost"] = self.distance

    @property
    def objectives(self) -> dict[str, float]:
        """The value of each objective by name, in the order in which `solve` was given them.

        If no objectives were chosen, it holds the vehicles and the distance.
        """
        return dict(self.objective_values) or {"vehicles": self.vehicles, "distance": self.distance}

    @property
    def longest_day(self) -> float:
        """The longest working day of any route."""
        return max((duty.working_day for duty in self.duties), default=0.0)

    @property
    def late_stops(self) -> float:
        """The expected number of late stops in a day, or NaN if no delays were given."""
        return self.risk.late_stops if self.risk else math.nan

    @cached_property
    def timetable(self) -> list[list[Visit]]:
        """The `schedule`, with each vehicle leaving as late as it can without returning later.

        No stop is served late for that. With chosen objectives, a vehicle skips only the wait at
        its first stop. It skips none if `waiting` or an objective of your own is among them.
        """
        if self.logbooks:  # the schedule of a re-plan already has its final times
            return self.schedule
        return [
            _with_later_start(visits, delay=duty.begin - visits[0].start)
            for duty, visits in zip(self.duties, self.schedule, strict=True)
        ]


def _with_later_start(visits: list[Visit], delay: float) -> list[Visit]:
    """Return the visits of a vehicle that starts `delay` later. Each wait absorbs some of it."""
    delayed = []
    arrival_delay = max(delay, 0.0)
    for visit in visits:
        start_delay = max(arrival_delay - visit.wait, 0.0)
        delayed_visit = Visit(
            stop=visit.stop,
            arrival=visit.arrival + arrival_delay,
            wait=visit.wait - arrival_delay + start_delay,
            start=visit.start + start_delay,
            departure=visit.departure + start_delay,
            load=visit.load,
            distance=visit.distance,
        )
        delayed.append(delayed_visit)
        arrival_delay = start_delay
    return delayed
