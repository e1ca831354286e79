"""An earlier plan with its stops named by id, so that it can be applied to a changed instance.

A "sheet" is an exported workbook or CSV, whose visible timetable a dispatcher may have edited. Its
"record" is an exact copy of the exported plan, stored in the same file. A plan in JSON has one too.
A logbook lists the timed entries of one route.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jaxvrp.problem.checker.logbook import Logbook, LogEntry


class Halt(NamedTuple):
    """A visit to a stop or a depot in an earlier plan.

    Attributes:
        id: The id of the stop or depot.
        entry: The visit as it was exported, possibly on another route, or None if it has no record.
        is_done: Whether it is marked as served.
        actual: The time at which its service really began, if that is known.
        cells: The texts on its line of a sheet, by their headings in lower case.
        line: The number of its line in the file.
        path: Where its step is in a plan in JSON, as in "routes[0].steps[2]".
    """

    id: str
    entry: LogEntry | None = None
    is_done: bool = False
    actual: float | None = None
    cells: Mapping[str, str] = {}
    line: int = 0
    path: str = ""

    @property
    def label(self) -> str:
        """Where the visit is in its file, as messages say it."""
        return self.path or f"line {self.line}"


class Itinerary(NamedTuple):
    """One vehicle's route in an earlier plan, which may have been edited since it was exported.

    Attributes:
        vehicle_type: The name of its vehicle type, if that is stated.
        halts: Its visits as they now stand, perhaps including its start and its end.
        name: The name of its vehicle.
        recorded: The entries of the route as it was exported. Some or all may be missing.
        is_exact: Whether `recorded` comes from a logbook, and not from a sheet's rounded cells.
        is_out_of_service: Whether the vehicle has been taken out of service.
        has_new_type: Whether its vehicle type has been changed since the export.
    """

    vehicle_type: str | None
    halts: list[Halt]
    name: str = ""
    recorded: Sequence[LogEntry] = ()
    is_exact: bool = False
    is_out_of_service: bool = False
    has_new_type: bool = False

    @classmethod
    def from_logbook(cls, logbook: Logbook) -> "Itinerary":
        """Return the unedited itinerary of the route in a logbook."""
        halts = [Halt(entry.stop or "", entry) for entry in listed_entries(logbook.entries)]
        return cls(
            vehicle_type=logbook.vehicle_type or None,
            halts=halts,
            name=logbook.name,
            recorded=logbook.entries,
            is_exact=True,
            is_out_of_service=logbook.is_out_of_service,
        )

    @property
    def matches_record(self) -> bool:
        """Whether `recorded` is a whole route, with exactly the visits in `halts`."""
        is_cut_short = self.recorded and self.recorded[-1].action != "end"
        if self.has_new_type or is_cut_short:
            return False
        return [entry.stop for entry in listed_entries(self.recorded)] == [
            halt.id for halt in self.halts
        ]


class EarlierPlan(NamedTuple):
    """The plan from which re-planning starts.

    Attributes:
        itineraries: Its routes as they now stand.
        now: When the plan was made, if that was during the day.
        exported: Its routes before any edits, if a sheet records them.
        lost_routes: The numbers of the routes whose record is incomplete, because lines of the
            sheet were deleted.
    """

    itineraries: list[Itinerary]
    now: float | None = None
    exported: Sequence[Itinerary] = ()
    lost_routes: Sequence[str] = ()


def listed_entries(entries: Sequence[LogEntry]) -> list[LogEntry]:
    """Return the entries that have a line in a timetable.

    A "pass", at which the vehicle serves nobody, has none. Nor has a start or an end at no depot.
    """
    return [entry for entry in entries if entry.action != "pass" and entry.stop is not None]
