"""The ways in which outputs differ between the classic VRPTW and a rich VRP.

Users' programs rely on both forms, so both are kept. The differences are gathered here as data, so
that other code reads a convention instead of testing which problem it has. The classic VRPTW has
one depot and one vehicle type, and no constraints but capacity and time windows. Every other
instance is a rich VRP.
"""

from typing import NamedTuple


class Conventions(NamedTuple):
    """The output conventions of one class of problem.

    Attributes:
        unnamed_vehicle: What a violation calls a vehicle that has no name.
        causes_reported_first: The causes that are listed first among a route's violations.
        refusal: The template of the message for a stop that no vehicle can serve. `{stop}` is the
            stop's label. The other placeholders are fields of the `Obstacle` that says why.
        soft_fleet_limit: Whether the search may use more vehicles than the fleet has, up to one per
            customer. The fleet limit then applies only to the plans that are reported.
        schedule_leaves_early: Whether `Solution.schedule` leaves the depot as early as it can.
            `Solution.timetable` never does.
        counts_forbidden_arcs: Whether a route's totals include an arc whose distance or travel time
            is infinite, but not both. The arc then adds the one that is finite.
        vehicle_column: Whether an exported schedule has a column for the vehicle, before the
            columns that are copied from the user's table.
    """

    unnamed_vehicle: str
    causes_reported_first: tuple[str, ...]
    refusal: str
    soft_fleet_limit: bool
    schedule_leaves_early: bool
    counts_forbidden_arcs: bool
    vehicle_column: bool


CLASSIC_VRPTW = Conventions(
    unnamed_vehicle="a vehicle",
    causes_reported_first=("load",),
    refusal="{stop} {predicate}",
    soft_fleet_limit=True,
    schedule_leaves_early=True,
    counts_forbidden_arcs=True,
    vehicle_column=False,
)
RICH_VRP = Conventions(
    unnamed_vehicle="the vehicle",
    causes_reported_first=(),
    refusal="{stop}: {reason}: {detail}",
    soft_fleet_limit=False,
    schedule_leaves_early=False,
    counts_forbidden_arcs=False,
    vehicle_column=True,
)
