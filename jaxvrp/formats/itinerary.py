"""An earlier plan with its stops named by id, to be laid over a day that has changed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jaxvrp.problem.judge.logbook import Entry, Logbook


class Halt(NamedTuple):
    """A call at a stop or a depot."""

    id: str
    entry: Entry | None = None  # what the plan records of it, on whichever route it was written
    is_done: bool = False
    actual: float | None = None  # when its service really began
    cells: Mapping[str, str] = {}  # of the user's own columns, by their headings in lower case
    line: int = 0  # in its file


class Itinerary(NamedTuple):
    """One vehicle's route, as it now stands in a plan that may have been edited."""

    kind: str | None  # the name of its vehicle type, if that is stated
    halts: list[Halt]  # perhaps with its start and its end
    name: str = ""  # of its own vehicle
    recorded: Sequence[Entry] = ()  # the route as it was written, as far as that is known
    is_exact: bool = False  # whether those are entries of a logbook, and not a sheet's figures
    is_gone: bool = False  # whether the vehicle is out of service
    has_new_type: bool = False  # whether it was written for another vehicle type

    @classmethod
    def from_logbook(cls, logbook: Logbook) -> "Itinerary":
        halts = [Halt(entry.stop or "", entry) for entry in listed(logbook.entries)]
        return cls(
            kind=logbook.vehicle_type or None,
            halts=halts,
            name=logbook.name,
            recorded=logbook.entries,
            is_exact=True,
            is_gone=logbook.is_out_of_service,
        )

    @property
    def is_as_written(self) -> bool:
        """Whether `recorded` is a whole route, with exactly the calls of `halts`."""
        recorded = self.recorded
        if self.has_new_type or (recorded and recorded[-1].action != "end"):
            return False
        return [entry.stop for entry in listed(recorded)] == [halt.id for halt in self.halts]


class EarlierPlan(NamedTuple):
    itineraries: list[Itinerary]
    now: float | None = None  # when it was made, if that was during the day
    exported: Sequence[Itinerary] = ()  # the routes before any edits, if a sheet records them
    lost_routes: Sequence[str] = ()  # the numbers of those whose record was deleted with their rows


def listed(entries: Sequence[Entry]) -> list[Entry]:
    """Return the entries that have a line in a timetable: neither a pass nor an open end."""
    return [entry for entry in entries if entry.action != "pass" and entry.stop is not None]
