"""A plan, and the timetable that its routes lead to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

Routes = Sequence[Sequence[int]]


class Visit(NamedTuple):
    """One line of a timetable, in the instance's own units."""

    stop: int  # row number; 0 is the depot
    arrival: float
    wait: float
    start: float
    departure: float
    load: float  # on board when the vehicle leaves
    distance: float  # driven from the stop before


class Duty(NamedTuple):
    """A route's vehicle and working day. It leaves as late as it can without returning later."""

    vehicle: str  # the name of its kind
    kind: int  # that kind's place in the fleet
    begin: float  # of loading
    end: float
    working_day: float
    driving: float
    distance: float
    cost: float


@dataclass(frozen=True)
class Solution:
    """Routes of row numbers, without depots, and for each its visits from start to end.

    `cost` is that of the vehicles plus the prizes left out; with neither it is the distance.
    `duties` has an entry for each route, and `unserved` a reason for each row that is left out.
    """

    vehicles: int
    distance: float
    routes: list[list[int]]
    schedule: list[list[Visit]] = field(repr=False)
    cost: float = field(default=math.nan, repr=False)
    duties: list[Duty] = field(default_factory=list, repr=False, compare=False)
    unserved: dict[int, str] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if math.isnan(self.cost):
            vars(self)["cost"] = self.distance


def plain_duty(visits: list[Visit], due: Sequence[float]) -> Duty:
    """From a timetable that leaves as early as it may. Leaving later uses up the waits."""
    waited, delay = 0.0, math.inf
    for visit in visits[1:]:
        waited += visit.wait
        delay = min(delay, waited + max(due[visit.stop] - visit.start, 0))
    begin, end = visits[0].start + min(delay, waited), visits[-1].start
    driving = math.fsum(b.arrival - a.departure for a, b in pairwise(visits))
    distance = math.fsum(visit.distance for visit in visits)
    return Duty("", 0, begin, end, end - begin, driving, distance, distance)
