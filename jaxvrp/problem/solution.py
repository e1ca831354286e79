"""A plan, and the timetable that its routes lead to."""

from collections.abc import Sequence
from dataclasses import dataclass, field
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


@dataclass(frozen=True)
class Solution:
    """Routes of row numbers (1..n, no depot), and for each its visits from depot to depot."""

    vehicles: int
    distance: float
    routes: list[list[int]]
    schedule: list[list[Visit]] = field(repr=False)
