"""Find the vehicle that drives each route of an edited timetable.

A timetable is an exported plan with one line for each visit. A *terminal* is the line of the depot
at which a route starts or ends. A vehicle typed on a terminal takes over the whole route. The
*record* is the file's exact copy of the plan as it was exported.

A *name* in a cell is either that of a vehicle type, such as "Van", or of one vehicle, "Van 2".
"""

from collections import Counter
from typing import NamedTuple

from jaxvrp.errors import InputError, quoted, unknown_name_error
from jaxvrp.formats.edited.lines import LinesByRoute, SheetLine
from jaxvrp.formats.edited.names import type_of_vehicle, vehicle_type_named
from jaxvrp.formats.edited.record import PlanRecord
from jaxvrp.problem.model.base_instance import BaseInstance

# A new route without a number is called "of Van 2", so that messages say "the route of Van 2".
NEW_ROUTE_PREFIX = "of "


class VehicleLabel(NamedTuple):
    """A route's vehicle, as a timetable states it. Either field may be empty."""

    vehicle_type: str = ""  # from the column `vehicle`
    vehicle_name: str = ""  # from the column `driver`


class RouteVehicles:
    """The vehicles of a timetable's routes.

    Attributes:
        exported: Each route's vehicle when the plan was exported.
        current: Each route's vehicle after the edits.
    """

    def __init__(
        self, instance: BaseInstance, timetable: list[SheetLine], record: PlanRecord
    ) -> None:
        self._instance = instance
        self.exported: dict[str, VehicleLabel] = {}
        self.current: dict[str, VehicleLabel] = {}
        lines_by_route: LinesByRoute = {}
        for line in timetable:
            if line.original_route:
                lines_by_route.setdefault(line.original_route, []).append(line)
        for route, lines in lines_by_route.items():
            if recorded := record.routes.get(route):
                self.exported[route] = VehicleLabel(recorded.shown_type, recorded.name)
            else:
                self.exported[route] = VehicleLabel(
                    _prevailing_name(lines, "vehicle_type"), _prevailing_name(lines, "vehicle_name")
                )
            self.current[route] = self._typed_on_terminals(route, lines) or self.exported[route]

    def names_typed_on(self, line: SheetLine) -> list[str]:
        """Return the names on a stop's line that differ from those of its original route."""
        if line.exported and line.exported.route in self.exported:
            return _changed_names(line, self.exported[line.exported.route])
        return _changed_names(line, VehicleLabel())

    def routes_for(self, name: str, line: SheetLine) -> list[str]:
        """Return the routes whose vehicle has this name or this type.

        If there is none, the vehicle is idle, and a new route for it is added to `current`.
        """
        routes = [
            route
            for route, vehicle in self.current.items()
            if name in (vehicle.vehicle_type, vehicle.vehicle_name)
        ]
        if routes:
            return routes
        has_new_route_number = line.route and line.route not in self.current
        route = line.route if has_new_route_number else NEW_ROUTE_PREFIX + name
        self.current[route] = self._resolve_name(name, line)
        return [route]

    def _typed_on_terminals(self, route: str, lines: list[SheetLine]) -> VehicleLabel | None:
        """Return the new vehicle that is typed on a route's start or end, if there is one."""
        typed_vehicles = set()
        for line in lines:
            if line.is_terminal:
                for name in _changed_names(line, self.exported[route]):
                    typed_vehicles.add(self._resolve_name(name, line))
        types = {vehicle.vehicle_type for vehicle in typed_vehicles}
        names = {vehicle.vehicle_name for vehicle in typed_vehicles} - {""}
        for choices in types, names:
            if len(choices) > 1:
                both = " and ".join(sorted(map(quoted, choices)))
                raise InputError(
                    f"route {route} is given both {both}; type the same on its depots' rows"
                )
        # The labels agree, except that one may lack the vehicle's name. `max` picks the named one.
        return max(typed_vehicles, default=None)

    def _resolve_name(self, name: str, line: SheetLine) -> VehicleLabel:
        """Return the vehicle or the type that a typed name stands for, or raise `InputError`."""
        for label in self.exported.values():
            if name == label.vehicle_name:
                return label
        fleet = self._instance.model.fleet
        type_index = type_of_vehicle(self._instance, name)
        if type_index is not None:  # the name is that of a vehicle which the plan left idle
            return VehicleLabel(fleet[type_index].name, name)
        if vehicle_type_named(self._instance, name) is None:
            choices = [text for vehicle in fleet for text in (vehicle.name, vehicle.driver) if text]
            raise InputError(
                f"line {line.halt.line}: {unknown_name_error('vehicle', name, choices)}"
            )
        return VehicleLabel(vehicle_type=name)


def _changed_names(line: SheetLine, exported: VehicleLabel) -> list[str]:
    """Return the line's vehicle type and vehicle name, if they are filled in and were changed."""
    names = line.vehicle_type, line.vehicle_name
    return [name for name, old in zip(names, exported, strict=True) if name and name != old]


def _prevailing_name(lines: list[SheetLine], field: str) -> str:
    """Return the name that most of a route's lines have in a field, for a route without a record.

    If the route's start or end has a name, only the names there are candidates.
    """
    named = [line for line in lines if getattr(line, field)]
    on_terminals = Counter(getattr(line, field) for line in named if line.is_terminal)
    on_stops = Counter(getattr(line, field) for line in named if not line.is_terminal)
    # One stop with another name is a move of that stop. If several all agree against the terminals,
    # it is unclear which side was edited.
    are_both_unanimous = len(on_terminals) == len(on_stops) == 1 and on_stops.total() > 1
    if are_both_unanimous and on_terminals.keys() != on_stops.keys():
        raise InputError(
            f"route {named[0].route} has {quoted(*on_terminals)} on its depots' rows, but "
            f"{quoted(*on_stops)} on its stops; type the one that is meant on all of them"
        )
    line_counts = on_terminals + on_stops
    return max(on_terminals or on_stops, key=lambda name: line_counts[name], default="")
