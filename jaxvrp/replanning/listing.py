"""Which of the calls that a plan lists are still to be made."""

from collections.abc import Iterator, Mapping, Sequence

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.formats.itinerary import Halt, Itinerary
from jaxvrp.problem.judge.logbook import Entry
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import Vehicle


class Listing:
    """Reads routes in turn. A stop is served where the past has it, or where it is first listed."""

    def __init__(self, day: Instance, servers: Mapping[str | None, str], notes: list[str]) -> None:
        """`servers` names the vehicle of each stop that has been served."""
        self._day = day
        self._servers = servers
        self._notes = notes
        self._listed: set[str] = set()

    def halts_to_make(self, itinerary: Itinerary) -> Iterator[Halt]:
        """Yield the depots, and the stops that are neither in the past nor listed before."""
        for halt in itinerary.halts:
            label = f"line {halt.line}: {quoted(halt.id)}"
            if self.is_depot(halt):
                yield halt
            elif halt.id not in self._day.row_by_id and halt.entry is None:
                raise InputError(f"{label} is no stop of this day or of the plan; correct its id")
            elif halt.id in self._servers and self._servers[halt.id] != itinerary.name:
                server = printable(self._servers[halt.id])
                self._notes.append(f"{label} was already served by {server}, so it stays there")
            elif halt.id in self._listed:
                self._notes.append(f"{label} is listed twice; it is served where it comes first")
            elif halt.id not in self._servers:
                self._listed.add(halt.id)
                yield halt

    def is_depot(self, halt: Halt) -> bool:
        row = self._day.row_by_id.get(halt.id)
        if row is not None:
            return row < self._day.depots
        return halt.entry is not None and halt.entry.action != "serve"

    def calls_after(self, past: Sequence[Entry], halts: list[Halt], vehicle: Vehicle) -> list[Halt]:
        """Return the halts between the route's ends, without the reloads of the past."""
        if halts and self.is_depot(halts[0]):
            halts = halts[1:]
        if halts and self.is_depot(halts[-1]) and vehicle.end is not None:
            halts = halts[:-1]
        past_reloads = sum(entry.action == "reload" for entry in past)
        depots = [index for index, halt in enumerate(halts) if self.is_depot(halt)]
        calls: list[Halt] = []
        for index, halt in enumerate(halts):
            follows_a_stop = not self.is_depot(calls[-1]) if calls else bool(past)
            if not self.is_depot(halt) or (follows_a_stop and index not in depots[:past_reloads]):
                calls.append(halt)
        ends_at_a_depot = calls and self.is_depot(calls[-1])
        return calls[:-1] if ends_at_a_depot and not vehicle.unloads else calls
