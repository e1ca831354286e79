"""Where the plain problem's outputs differ from those of a real fleet.

Programs rely on both, so both stay. They are gathered here as data, and nothing else asks.
"""

from typing import NamedTuple


class Conventions(NamedTuple):
    unnamed_vehicle: str  # as a violation calls it
    first_faults: tuple[str, ...]  # the causes that lead a route's violations
    refusal: str  # of a stop that no vehicle can serve; see `Obstacle`
    soft_fleet_limit: bool  # it binds what is reported, and the search may pass it
    schedule_leaves_early: bool  # `Solution.schedule` does; `timetable` never does
    counts_forbidden_arcs: bool  # such an arc keeps whichever of its two figures is finite
    vehicle_column: bool  # the schedule has one before the user's own columns


PLAIN = Conventions("a vehicle", ("load",), "{stop} {predicate}", True, True, True, False)
FLEET = Conventions("the vehicle", (), "{stop}: {reason}: {detail}", False, False, False, True)
