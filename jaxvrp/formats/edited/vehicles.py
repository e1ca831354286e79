"""Which vehicle drives each route of an edited timetable."""

from collections import Counter
from typing import NamedTuple

from jaxvrp.errors import InputError, quoted, unknown
from jaxvrp.formats.edited.lines import Line
from jaxvrp.formats.edited.names import kind_named, kind_of_vehicle
from jaxvrp.formats.edited.record import Record
from jaxvrp.problem.model.stops import Stops


class Assigned(NamedTuple):
    """A route's vehicle, as the two columns of a line state it. Either may be empty."""

    vehicle_type: str = ""
    vehicle_name: str = ""


class Roster:
    """The vehicle of each route as it was written, and as it now stands."""

    def __init__(self, stops: Stops, lines: list[Line], record: Record) -> None:
        self._stops = stops
        by_route: dict[str, list[Line]] = {}
        for line in lines:
            by_route.setdefault(line.written.route if line.written else line.route, []).append(line)
        by_route.pop("", None)
        self.written: dict[str, Assigned] = {}
        self.current: dict[str, Assigned] = {}
        for route, members in by_route.items():
            if recorded := record.routes.get(route):
                self.written[route] = Assigned(recorded.shown_type, recorded.name)
            else:
                self.written[route] = Assigned(*(_usual(members, f) for f in Assigned._fields))
            self.current[route] = self._typed_on_the_ends(route, members) or self.written[route]

    def typed_on(self, line: Line) -> list[str]:
        """Return the names in a stop's line that differ from those of its original route."""
        written = self.written.get(line.written.route, Assigned()) if line.written else Assigned()
        names = line.vehicle_type, line.vehicle_name
        return [name for name, old in zip(names, written, strict=True) if name and name != old]

    def routes_of(self, name: str, line: Line) -> list[str]:
        """Return the routes whose vehicle has this name or type. An idle one gets a new route."""
        routes = [route for route, assigned in self.current.items() if name in assigned]
        if routes:
            return routes
        is_new_route = line.route and line.route not in self.current
        route = line.route if is_new_route else f"of {name}"
        self.current[route] = self._assigned(name, line)
        return [route]

    def _typed_on_the_ends(self, route: str, members: list[Line]) -> Assigned | None:
        written = self.written[route]
        typed = {
            self._assigned(name, line): line
            for line in members
            if line.is_anchor
            for name, old in zip((line.vehicle_type, line.vehicle_name), written, strict=True)
            if name and name != old
        }
        types = {assigned.vehicle_type for assigned in typed}
        names = {assigned.vehicle_name for assigned in typed} - {""}
        if len(types) > 1 or len(names) > 1:
            choices = " and ".join(sorted(map(quoted, types if len(types) > 1 else names)))
            raise InputError(
                f"route {route} is given both {choices}; type the same on its depots' rows"
            )
        return max(typed, default=None)

    def _assigned(self, name: str, line: Line) -> Assigned:
        """Return the vehicle, or the vehicle type, that a typed name stands for."""
        for assigned in self.written.values():
            if name == assigned.vehicle_name:
                return assigned
        fleet = self._stops.model.fleet
        if (kind := kind_of_vehicle(self._stops, name)) is not None:
            return Assigned(fleet[kind].name, name)
        if kind_named(self._stops, name) is None:
            known = [name for vehicle in fleet for name in (vehicle.name, vehicle.driver) if name]
            raise InputError(f"line {line.halt.line}: {unknown('vehicle', name, known)}")
        return Assigned(name)


def _usual(members: list[Line], field: str) -> str:
    """Return what most lines of a route without a record have in one of the two columns."""
    named = [line for line in members if getattr(line, field)]
    on_ends = Counter(getattr(line, field) for line in named if line.is_anchor)
    on_stops = Counter(getattr(line, field) for line in named if not line.is_anchor)
    if len(on_ends) == len(on_stops) == 1 and on_stops.total() > 1 and not on_ends & on_stops:
        raise InputError(
            f"route {named[0].route} has {quoted(*on_ends)} on its depots' rows, but "
            f"{quoted(*on_stops)} on its stops; type the one that is meant on all of them"
        )
    counts = on_ends + on_stops
    return max(on_ends or on_stops, key=counts.__getitem__, default="")
