"""Find the vehicle that drives each route of an edited timetable.

A timetable is an exported plan with one line for each visit. A vehicle that is entered on a depot
row, where a route starts or ends, takes over the whole route. The *record* is the file's exact copy
of the plan as it was exported.

A vehicle has a type, such as "Van", and a name, such as "Van 2". A user may enter either.
"""

from collections import Counter
from typing import NamedTuple

from jaxvrp.errors import InputError, quoted, unknown_name_error
from jaxvrp.formats.edited.lines import LinesByRoute, SheetLine
from jaxvrp.formats.edited.names import type_of_vehicle, vehicle_type_named
from jaxvrp.formats.edited.record import PlanRecord
from jaxvrp.problem.model.base_instance import BaseInstance

# A route's key is its number as text. A new route that has no number is keyed by its vehicle with
# this prefix, as in "of Van 2", so that the key can follow the word "route" in a message.
UNNUMBERED_ROUTE_PREFIX = "of "


class VehicleLabel(NamedTuple):
    """A route's vehicle, as a timetable states it. Either field may be empty."""

    vehicle_type: str = ""  # from the column `vehicle`
    vehicle_name: str = ""  # from the column `driver`


def describe_route(route: str) -> str:
    """Return a route as messages name it: "route 3", or "the route of Van 2"."""
    is_unnumbered = route.startswith(UNNUMBERED_ROUTE_PREFIX)
    return f"the route {route}" if is_unnumbered else f"route {route}"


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
            if route := line.exported_or_stated_route:
                lines_by_route.setdefault(route, []).append(line)
        for route, lines in lines_by_route.items():
            if recorded := record.routes.get(route):
                self.exported[route] = VehicleLabel(recorded.shown_type, recorded.name)
            else:
                self.exported[route] = VehicleLabel(
                    _prevailing_text(lines, "vehicle_type"), _prevailing_text(lines, "vehicle_name")
                )
            entered_vehicle = self._entered_on_depot_rows(route, lines)
            self.current[route] = entered_vehicle or self.exported[route]

    def entered_on(self, line: SheetLine) -> list[str]:
        """Return the vehicle type and the vehicle name on a stop's line, if a user entered them.

        On a line that was not exported, whatever is filled in counts as entered.
        """
        if line.exported and line.exported.route in self.exported:
            return _changed_vehicle_cells(line, self.exported[line.exported.route])
        return _changed_vehicle_cells(line, VehicleLabel())

    def find_or_add_routes(self, type_or_name: str, line: SheetLine) -> list[str]:
        """Return the routes whose vehicle has this type or this name.

        If there is none, the vehicle is idle, and a new route for it is added to `current`.
        """
        routes = [
            route
            for route, vehicle in self.current.items()
            if type_or_name in (vehicle.vehicle_type, vehicle.vehicle_name)
        ]
        if routes:
            return routes
        has_new_route_number = line.route and line.route not in self.current
        route = line.route if has_new_route_number else UNNUMBERED_ROUTE_PREFIX + type_or_name
        self.current[route] = self._identify_vehicle(type_or_name, line)
        return [route]

    def _entered_on_depot_rows(self, route: str, lines: list[SheetLine]) -> VehicleLabel | None:
        """Return the new vehicle that is entered on a route's start or end, if there is one."""
        entered_vehicles = set()
        for line in lines:
            if line.is_start_or_end:
                for type_or_name in _changed_vehicle_cells(line, self.exported[route]):
                    entered_vehicles.add(self._identify_vehicle(type_or_name, line))
        types = {vehicle.vehicle_type for vehicle in entered_vehicles}
        names = {vehicle.vehicle_name for vehicle in entered_vehicles} - {""}
        for choices in types, names:
            if len(choices) > 1:
                both = " and ".join(sorted(map(quoted, choices)))
                raise InputError(
                    f"route {route} is given both {both}; enter the same on its depots' rows"
                )
        # The labels agree, except that one may lack the vehicle's name. `max` picks the named one.
        return max(entered_vehicles, default=None)

    def _identify_vehicle(self, type_or_name: str, line: SheetLine) -> VehicleLabel:
        """Return the vehicle with this name, or else the type. Raise `InputError` if unknown."""
        for label in self.exported.values():
            if type_or_name == label.vehicle_name:
                return label
        fleet = self._instance.model.fleet
        type_index = type_of_vehicle(self._instance, type_or_name)
        if type_index is not None:  # it names a vehicle that the plan left idle
            return VehicleLabel(fleet[type_index].name, type_or_name)
        if vehicle_type_named(self._instance, type_or_name) is None:
            choices = [text for vehicle in fleet for text in (vehicle.name, vehicle.driver) if text]
            error = unknown_name_error("vehicle", type_or_name, choices)
            raise InputError(f"line {line.number_in_file}: {error}")
        return VehicleLabel(vehicle_type=type_or_name)


def _changed_vehicle_cells(line: SheetLine, exported: VehicleLabel) -> list[str]:
    """Return the line's vehicle type and vehicle name, if they are filled in and were changed."""
    texts = line.vehicle_type, line.vehicle_name
    return [text for text, old in zip(texts, exported, strict=True) if text and text != old]


def _prevailing_text(lines: list[SheetLine], field: str) -> str:
    """Return the text that most of a route's lines have in a field, for a route without a record.

    If the field is filled in on the route's depot rows, only the texts there are candidates.
    """
    filled_lines = [line for line in lines if getattr(line, field)]
    on_depot_rows = Counter(getattr(line, field) for line in filled_lines if line.is_start_or_end)
    on_stops = Counter(getattr(line, field) for line in filled_lines if not line.is_start_or_end)
    # If a single stop differs from the depot rows, the user has given that stop to another vehicle.
    # If all of several stops differ in the same way, it is unclear which rows were edited.
    depot_rows_agree = len(on_depot_rows) == 1
    several_stops_agree = len(on_stops) == 1 and on_stops.total() > 1
    if depot_rows_agree and several_stops_agree and on_depot_rows.keys() != on_stops.keys():
        raise InputError(
            f"route {filled_lines[0].route} has {quoted(*on_depot_rows)} on its depots' rows, but "
            f"{quoted(*on_stops)} on its stops; enter the one that is meant on all of them"
        )
    line_counts = on_depot_rows + on_stops
    return max(on_depot_rows or on_stops, key=lambda text: line_counts[text], default="")
