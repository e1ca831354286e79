"""Finding which of the calls that a plan lists are still to be made.

A call is a visit to a stop or a depot. A `Halt` is a call as the old plan's file lists it, and an
itinerary holds the halts of one vehicle. A halt's `entry` has its times, if the file records them.
"""

from collections.abc import Iterator, Mapping, Sequence

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.formats.itinerary import Halt, Itinerary
from jaxvrp.problem.checker.logbook import LogEntry
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import Vehicle


def depot_ids(instance: Instance) -> set[str]:
    """Return the ids of the depots, as the strings by which plans name them."""
    return set(map(str, instance.ids[: instance.depots]))


class PendingCalls:
    """Reads the routes of a plan one after another, and gives each stop to one vehicle only.

    A stop that has been served stays with the vehicle that served it. Any other stop belongs to the
    route that lists it first.

    Args:
        instance: The orders and the fleet as they now stand.
        served_by: The name of the vehicle of each stop that has been served, by the stop's id.
        notes: A list to which a warning is appended for each line that is ignored.
    """

    def __init__(
        self, instance: Instance, served_by: Mapping[str | None, str], notes: list[str]
    ) -> None:
        self._instance = instance
        self._served_by = served_by
        self._notes = notes
        self._already_listed: set[str] = set()

    def halts_of(self, itinerary: Itinerary) -> Iterator[Halt]:
        """Yield a route's depots, and its stops that are neither served nor listed before."""
        for halt in itinerary.halts:
            label = f"{halt.label}: {quoted(halt.id)}"
            if self.is_depot(halt):
                yield halt
            elif halt.id not in self._instance.row_by_id and halt.entry is None:
                raise InputError(
                    f"{label} is no stop of the instance or of the plan; correct its id"
                )
            elif halt.id in self._served_by:
                vehicle_name = self._served_by[halt.id]
                if vehicle_name != itinerary.name:
                    self._notes.append(
                        f"{label} was already served by {printable(vehicle_name)}, so it stays "
                        "there"
                    )
            elif halt.id in self._already_listed:
                self._notes.append(f"{label} is listed twice; it is served where it comes first")
            else:
                self._already_listed.add(halt.id)
                yield halt

    def is_depot(self, halt: Halt) -> bool:
        """Return whether a halt is at a depot. For an id that the instance lacks, the plan says."""
        row = self._instance.row_by_id.get(halt.id)
        if row is not None:
            return row < self._instance.depots  # the instance lists its depots first
        return halt.entry is not None and halt.entry.action != "serve"

    def calls_after(
        self, past: Sequence[LogEntry], halts: list[Halt], vehicle: Vehicle
    ) -> list[Halt]:
        """Return the calls that a vehicle has still to make after the entries in `past`.

        `halts` come from `halts_of`, so served stops are already gone. This also drops the start
        and the end of the route, the reloads in `past`, and any reload that ends an empty trip.
        """
        if halts and self.is_depot(halts[0]):
            halts = halts[1:]
        ends_at_depot = vehicle.end is not None
        if halts and self.is_depot(halts[-1]) and ends_at_depot:
            halts = halts[:-1]

        reloads_to_skip = sum(entry.action == "reload" for entry in past)
        may_reload = bool(past)  # a reload is pointless at the start, or right after another
        calls = []
        for halt in halts:
            if not self.is_depot(halt):
                calls.append(halt)
                may_reload = True
            elif reloads_to_skip:
                reloads_to_skip -= 1
            elif may_reload:
                calls.append(halt)
                may_reload = False
        # A last call at a depot has a purpose only for a vehicle that must end empty.
        must_end_empty = vehicle.unloads
        if calls and self.is_depot(calls[-1]) and not must_end_empty:
            calls.pop()
        return calls
