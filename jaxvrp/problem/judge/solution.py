"""A plan, and the timetable that its routes lead to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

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

    def __post_init__(self) -> None:
        vars(self)["breaks"] = self.breaks or [[] for _ in self.routes]
        if math.isnan(self.cost):
            vars(self)["cost"] = self.distance

    @property
    def longest_day(self) -> float:
        return max((duty.working_day for duty in self.duties), default=0.0)

    @cached_property
    def timetable(self) -> list[list[Visit]]:
        """`schedule`, with each vehicle leaving as late as it can without returning later."""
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
