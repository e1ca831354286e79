"""A plan, and the timetable that its routes lead to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from jaxvrp.problem.judge.logbook import Logbook
from jaxvrp.problem.judge.violation import Violation

Routes = Sequence[Sequence[int]]


class Visit(NamedTuple):
    """One line of a timetable, in the instance's own units."""

    stop: int  # row number; 0 is the depot
    arrival: float  # after any break on the way
    wait: float
    start: float
    departure: float
    load: float  # on board when the vehicle leaves
    distance: float  # driven from the stop before


class Duty(NamedTuple):
    """A route's vehicle and working day, on its cheapest timetable."""

    vehicle: str  # the name of its kind
    kind: int  # that kind's place in the fleet
    begin: float  # of loading
    end: float
    working_day: float
    driving: float
    distance: float
    cost: float


class Pause(NamedTuple):
    """A break as it is taken."""

    name: str
    after: int  # this many of the route's visits come before it
    start: float
    end: float
    driven: float  # the time at the wheel since the visit or the break before


class Risk(NamedTuple):
    """How a plan fares on simulated days. The dicts are by row, and the lists by route."""

    late_stops: float  # expected in a day
    standard_error: float
    late: dict[int, float]  # the chance that service starts after its window
    arrivals: dict[int, tuple[float, float, float]]  # by which 5%, 50% and 95% of days arrive
    late_returns: list[float]  # the chance of coming back after the shift or the depot's hours
    long_days: list[float]  # the chance of exceeding `max_day` and any overtime allowed
    days: int
    delays: str  # the assumption, in words

    @property
    def on_time(self) -> float:
        """The share of the stops."""
        return 1 - self.late_stops / max(len(self.late), 1)

    def __repr__(self) -> str:
        return (
            f"Risk(late_stops={self.late_stops:.3g} ± {self.standard_error:.2g}, days={self.days})"
        )


class Change(NamedTuple):
    """What a driver must be told after a day is planned again. Stops go by their ids."""

    vehicle: str
    added: dict[str, str]  # each with the vehicle that had it, or "new"
    removed: dict[str, str]  # each with the vehicle that has it now, "cancelled" or "unserved"
    reordered: bool  # of the stops that it keeps
    leaves: float | None  # the new time, if it has yet to set out and that time has changed
    is_gone: bool = False


@dataclass(frozen=True)
class Solution:
    """Routes of row numbers without their ends, and for each its visits from start to end.

    `cost` is that of the vehicles plus the prizes left out; with neither it is the distance.
    `duties` and `breaks` have an entry for each route, and `unserved` a reason for each row that is
    left out. A depot's row within a route is a reload.
    """

    vehicles: int
    distance: float
    routes: list[list[int]]
    schedule: list[list[Visit]] = field(repr=False)
    cost: float = field(default=math.nan, repr=False)
    duties: list[Duty] = field(default_factory=list, repr=False, compare=False)
    unserved: dict[int, str] = field(default_factory=dict, repr=False)
    breaks: list[list[Pause]] = field(default_factory=list, repr=False, compare=False)
    # The figures behind the reasons in `unserved`, where a proof has them.
    details: dict[int, str] = field(default_factory=dict, repr=False, compare=False)
    # Of the routes' vehicles, where those must stay as an earlier plan had them.
    names: list[str] = field(default_factory=list, repr=False, compare=False)
    risk: Risk | None = field(default=None, repr=False, compare=False)  # if delays were given
    # Of a plan that was edited, or whose past breaks a rule.
    faults: list[Violation] = field(default_factory=list, repr=False, compare=False)
    # If it was planned again: what changed, and when.
    changes: list[Change] | None = field(default=None, repr=False, compare=False)
    now: float | None = field(default=None, repr=False, compare=False)
    # Those of `unserved` whose goods are on board, each with that vehicle.
    stranded: dict[int, str] = field(default_factory=dict, repr=False, compare=False)
    # If it was planned again: each route's events, and then the idle vehicles that are out of
    # service. Unlike `routes`, they include the stops that have since left the instance.
    logbooks: list[Logbook] = field(default_factory=list, repr=False, compare=False)
    # The names of the customers whose stops `changes` lists as cancelled, by id.
    cancelled: dict[str, str] = field(default_factory=dict, repr=False, compare=False)
    # Where vehicles pay tolls: for each visit in `schedule`, that of the arc which leads to it.
    tolls: list[list[float]] = field(default_factory=list, repr=False, compare=False)

    def __post_init__(self) -> None:
        vars(self)["breaks"] = self.breaks or [[] for _ in self.routes]
        if math.isnan(self.cost):
            vars(self)["cost"] = self.distance

    @property
    def longest_day(self) -> float:
        return max((duty.working_day for duty in self.duties), default=0.0)

    @property
    def late_stops(self) -> float:
        return self.risk.late_stops if self.risk else math.nan

    @cached_property
    def timetable(self) -> list[list[Visit]]:
        """`schedule`, with each vehicle leaving as late as it can without returning later."""
        if self.logbooks:
            return self.schedule
        delays = [
            duty.begin - own[0].start for duty, own in zip(self.duties, self.schedule, strict=True)
        ]
        return list(map(_delayed, self.schedule, delays or [0.0] * len(self.schedule)))


def _delayed(visits: list[Visit], delay: float) -> list[Visit]:
    """Each wait uses up some of the delay."""
    later, delay = [], max(delay, 0.0)
    for visit in visits:
        left = max(delay - visit.wait, 0.0)
        times = visit.arrival + delay, visit.wait - delay + left, visit.start + left
        later.append(Visit(visit.stop, *times, visit.departure + left, visit.load, visit.distance))
        delay = left
    return later
