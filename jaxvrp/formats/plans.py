"""Read plans from a file, in order to check them or to start a search from them.

The file may be a result, a plan in JSON, a sheet, VROOM's JSON, or a VRPLIB or SINTEF solution.
A "sheet" is an exported workbook or CSV. A "row" is a stop's index in the instance, depots first.
An "itinerary" is a route as a sheet states it, and a "halt" is one of its visits.
"""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted, unknown_name_error
from jaxvrp.files import StrPath
from jaxvrp.formats.edited.json_plan import find_plan_document, read_json_plan
from jaxvrp.formats.edited.names import vehicle_type_named
from jaxvrp.formats.edited.sheets import is_sheet, read_sheet_plan
from jaxvrp.formats.itinerary import EarlierPlan, Halt, Itinerary
from jaxvrp.formats.numbers import parse_number
from jaxvrp.formats.text import read_bytes, read_text
from jaxvrp.formats.versions import RESULT_FORMAT, require_format, reraise_as_input_error
from jaxvrp.formats.vroom.plans import parse_plan as parse_vroom_plan
from jaxvrp.problem.checker.roster import UNNAMED
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.former_names import current_name

# "Route #1: 5 3 8"
ROUTE_LINE = re.compile(
    r"route[ \t]*#?[ \t]*(?P<number>\d{1,9})[ \t]*:(?P<stops>.*)", re.IGNORECASE
)
COST_LINE = re.compile(r"cost[ \t:=]+(\S+)", re.IGNORECASE)  # "Cost 828.94" or "cost: 828.94"
# Any other line that begins with "Route" (but not "Routes") or with two numbers.
MALFORMED_ROUTE_LINE = re.compile(r"route\b(?!s)|\d+\s+\d+", re.IGNORECASE)
VROOM_KEYS = {"code", "summary", "jobs", "shipments"}
MAX_STATED_NUMBER = 1e300  # JSON can hold whole numbers that are too large for a float


class StatedPlan(NamedTuple):
    """A plan as a file states it. Nothing here has been checked.

    Attributes:
        routes: The rows of the stops on each route.
        vehicles: The stated number of vehicles.
        distance: The stated distance.
        cost: The cost that another solver's file states, under a rounding rule that is unknown.
        result_cost: The cost that one of jaxvrp's results states.
        vehicle_types: The vehicle type of each route, as an index or a name.
        partial: Whether the plan was allowed to leave stops unserved.
        cost_tolerance: By how much `cost` may be off because of rounding.
        errors: The errors in a sheet's lines, such as an id that the instance lacks.
        notes: Sentences on how an edited sheet was read.
        names: The name of each route's vehicle.
        is_sheet: Whether the plan comes from a workbook, a CSV or a plan in JSON, which name
            their stops by id and may have been edited.
        is_replanned: Whether it was made during the day. Its routes alone then do not describe it.
    """

    routes: list[list[int]]
    vehicles: int | None = None
    distance: float | None = None
    cost: float | None = None
    result_cost: float | None = None
    vehicle_types: list[Any] | None = None
    partial: bool = False
    cost_tolerance: float = 0.01
    errors: Sequence[str] = ()
    notes: Sequence[str] = ()
    names: Sequence[str] = ()
    is_sheet: bool = False
    is_replanned: bool = False


class RouteLine(NamedTuple):
    """A line such as "Route #1: 5 3 8" in a solution file."""

    line: int  # the line's number in the file
    number: int  # the route's number
    words: list[str]  # one for each stop


def read_plans(path: StrPath, instance: BaseInstance) -> list[StatedPlan]:
    """Return the plans in a file, with their routes as rows of the instance."""
    content = read_bytes(path)
    try:
        notes: list[str] = []
        if document := find_plan_document(content):
            plan, _ = read_json_plan(document, instance, notes)
            return [_as_stated_plan(plan, instance, notes, _has_own_names(plan))]
        if is_sheet(content):
            plan = read_sheet_plan(content, instance, notes)
            return [_as_stated_plan(plan, instance, notes, _has_driver_column(plan))]
        text = read_text(path)
        if text.lstrip().startswith(("{", "[")):
            return _parse_json(text, instance)
        return [_parse_solution_file(text, instance)]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def require_shared_ids(itineraries: list[Itinerary], instance: BaseInstance) -> None:
    """Refuse a plan that has no customer in common with the instance."""
    depot_ids = set(map(str, instance.ids[: instance.depots]))
    visited_ids = (halt.id for itinerary in itineraries for halt in itinerary.halts)
    customer_ids = [stop for stop in visited_ids if stop not in depot_ids]
    if customer_ids and instance.customers and set(map(str, instance.ids)).isdisjoint(customer_ids):
        raise InputError(
            f"the plan shares no id with the instance: it has {quoted(customer_ids[0])}, and the "
            f"instance has {quoted(instance.ids[instance.depots])}; give the files that belong "
            "together"
        )


def without_end_depots(
    rows: list[int], instance: BaseInstance, vehicle_type: int | None
) -> list[int]:
    """Return a route's rows without the depots at its start and its end.

    A depot that follows another depot is dropped too, since the trip between them is empty.
    """
    route: list[int] = []
    for row in rows:
        follows_customer = route and route[-1] >= instance.depots
        if row >= instance.depots or follows_customer:
            route.append(row)
    ends_at_depot = route and route[-1] < instance.depots
    if not ends_at_depot:
        return route
    if vehicle_type is not None:
        vehicle = instance.model.fleet[vehicle_type]
        if vehicle.unloads and route[-1] != vehicle.end:
            return route  # this depot is where the pickups are unloaded, on the way to the end
    return route[:-1]


def _as_stated_plan(
    plan: EarlierPlan, instance: BaseInstance, notes: list[str], names_vehicles: bool
) -> StatedPlan:
    """Return the plan of a sheet or of a JSON file with its routes as rows.

    `names_vehicles` says that the file gives names to the vehicles, even if the fleet has none.
    """
    itineraries = [itinerary for itinerary in plan.itineraries if itinerary.halts]
    # A re-plan may refer to stops and vehicles that the instance lacks, so it is checked less.
    is_replanned = plan.now is not None
    if not is_replanned:
        require_shared_ids(itineraries, instance)

    row_by_id = instance.row_by_id
    routes = []
    vehicle_types = []
    errors = []
    for itinerary in itineraries:
        vehicle_type = vehicle_type_named(instance, itinerary.vehicle_type)
        if itinerary.vehicle_type and vehicle_type is None and not is_replanned:
            type_names = [vehicle.name for vehicle in instance.model.fleet]
            raise unknown_name_error("vehicle", itinerary.vehicle_type, type_names)
        rows = []
        for halt in itinerary.halts:
            if halt.id in row_by_id:
                rows.append(row_by_id[halt.id])
            else:
                errors.append(f"{halt.label}: {quoted(halt.id)} is no stop of the instance")
        routes.append(without_end_depots(rows, instance, vehicle_type))
        vehicle_types.append(vehicle_type)
        notes += _notes_on_depots(itinerary, instance, vehicle_type)

    names = [current_name(instance, itinerary.name) for itinerary in itineraries]
    # An unnamed vehicle goes by its route's number, unless the sheet gave the drivers other names.
    has_named_fleet = bool(instance.model.fleet[0].name)
    keeps_names = any(names) and (has_named_fleet or names_vehicles)
    return StatedPlan(
        routes,
        vehicle_types=vehicle_types,
        errors=errors,
        notes=notes,
        names=names if keeps_names else (),
        is_sheet=True,
        is_replanned=is_replanned,
    )


def _has_own_names(plan: EarlierPlan) -> bool:
    """Return whether any route is called something other than "Route" and its number."""
    numbered_routes = enumerate(plan.itineraries, 1)
    return any(route.name != f"{UNNAMED} {number}" for number, route in numbered_routes)


def _has_driver_column(plan: EarlierPlan) -> bool:
    return any("driver" in halt.cells for itinerary in plan.itineraries for halt in itinerary.halts)


def _notes_on_depots(
    itinerary: Itinerary, instance: BaseInstance, vehicle_type: int | None
) -> list[str]:
    """Return a note for each first or last depot in the sheet that is not the vehicle's own."""
    if vehicle_type is None or itinerary.has_new_type:
        return []
    vehicle = instance.model.fleet[vehicle_type]
    last_depots = [vehicle.end, *vehicle.reloads] if vehicle.unloads else [vehicle.end]
    ends: list[tuple[str, Halt, list[Any]]] = [
        ("starts", itinerary.halts[0], [vehicle.start]),
        ("ends", itinerary.halts[-1], last_depots),
    ]
    notes = []
    for verb, halt, allowed_depots in ends:
        row = instance.row_by_id.get(halt.id)
        if row is not None and row < instance.depots and row not in allowed_depots:
            notes.append(
                f"{halt.label}: the fleet says where a vehicle {verb}, so {quoted(halt.id)} "
                "is not used"
            )
    return notes


def _parse_json(text: str, instance: BaseInstance) -> list[StatedPlan]:
    """Return the plans in a result, in VROOM's JSON, or in a bare list of routes."""
    with reraise_as_input_error(  # it puts the exception's details in place of "{}"
        'not a result ({}); expected {"front": [{"routes": [[1, 2], [3]]}]}'
    ):
        document = json.loads(text)
        if isinstance(document, list):
            return [StatedPlan(_parse_routes(document, current_rows=[]))]
        if "front" not in document and document.keys() & VROOM_KEYS:
            routes, vehicle_types = parse_vroom_plan(document, instance)
            cost = _stated_number(document.get("summary", {}), "cost")
            # VROOM rounds the cost of each route to a whole number.
            return [
                StatedPlan(
                    routes, cost=cost, vehicle_types=vehicle_types, cost_tolerance=len(routes)
                )
            ]
        # The message can say "it", because `read_plans` puts the path in front.
        require_format("it", document.get("format", 1), RESULT_FORMAT)
        stored_instance = document.get("stops", {})
        current_rows = instance.rows_of(stored_instance.get("ids", []))
        is_partial = (stored_instance.get("rules") or {}).get("partial") is True
        return [
            _parse_stored_plan(plan, current_rows, is_partial, instance)
            for plan in document["front"]
        ]


def _parse_stored_plan(
    plan: dict[str, Any], current_rows: list[int], is_partial: bool, instance: BaseInstance
) -> StatedPlan:
    """Return one plan of a result's Pareto front."""
    routes = _parse_routes(plan["routes"], current_rows)
    # Each route has a stored `Duty`, whose first item names its vehicle type.
    type_names = [current_name(instance, str(duty[0])) for duty in plan.get("duties", [])]
    fleet_names = {vehicle.name for vehicle in instance.model.fleet}
    return StatedPlan(
        routes,
        vehicles=_stated_number(plan, "vehicles"),
        distance=_stated_number(plan, "distance"),
        result_cost=_stated_number(plan, "cost"),
        vehicle_types=type_names if type_names and fleet_names.issuperset(type_names) else None,
        partial=is_partial,
        is_replanned=plan.get("now") is not None,
    )


def _stated_number(plan: dict[str, Any], key: str) -> Any:
    """Return the number under a key, or None if the plan states none."""
    value = plan.get(key)
    if value is not None and (type(value) not in (int, float) or abs(value) > MAX_STATED_NUMBER):
        raise InputError(f"a plan's {key} is {quoted(value)}; give a number")
    return value


def _parse_routes(routes: Any, current_rows: list[int]) -> list[list[int]]:
    """Return stored routes as rows of the instance.

    The stops may have been in another order when the routes were stored. `current_rows` has the
    instance's row for each stored row. Row 0, and any row outside that list, is kept as it is.
    """
    for route in routes:
        if not isinstance(route, list) or any(type(stop) is not int for stop in route):
            raise InputError(f"{quoted(route)} is no route; list row numbers, as in [1, 2]")

    def current_row(stored_row: int) -> int:
        return current_rows[stored_row] if 0 < stored_row < len(current_rows) else stored_row

    return [list(map(current_row, route)) for route in routes]


def _parse_solution_file(text: str, instance: BaseInstance) -> StatedPlan:
    """Return the plan in a VRPLIB or SINTEF solution."""
    route_lines = []
    cost = None
    for line, content in enumerate(map(str.strip, text.split("\n")), 1):
        if match := ROUTE_LINE.match(content):
            words = match["stops"].replace(",", " ").split()
            route_lines.append(RouteLine(line, int(match["number"]), words))
        elif match := COST_LINE.fullmatch(content):
            cost = parse_number(match[1], line, "the cost")
        elif MALFORMED_ROUTE_LINE.match(content):
            raise InputError(f"line {line}: cannot read {quoted(content)}; write 'Route #1: 5 3 8'")
    if not route_lines and cost is None:
        raise InputError(
            "it holds no routes; expected a result, or lines such as 'Route #1: 5 3 8'"
        )

    row_by_word = _rows_of_words({word for route in route_lines for word in route.words}, instance)
    routes = []
    for route in route_lines:
        for word in route.words:
            if word not in row_by_word:
                raise InputError(f"line {route.line}: {quoted(word)} is no customer's number")
        routes.append(_without_depot([row_by_word[word] for word in route.words]))
    return StatedPlan(
        routes, cost=cost, vehicle_types=_vehicle_types(route_lines, instance.roster())
    )


def _rows_of_words(words: set[str], instance: BaseInstance) -> dict[str, int]:
    """Return the row that each word in a solution's routes stands for.

    Both formats number the customers from 1, in the file's order. The words are taken as ids only
    if they cannot all be such numbers.
    """
    as_numbers = {word: int(word) for word in words if re.fullmatch(r"[0-9]{1,9}", word)}
    as_ids = {str(stop): row for row, stop in enumerate(instance.ids) if row >= instance.depots}
    are_row_numbers = all(as_numbers.get(word, -1) in range(len(instance.ids)) for word in words)
    are_ids = words <= as_ids.keys()
    return as_ids if are_ids and not are_row_numbers else as_numbers


def _vehicle_types(route_lines: list[RouteLine], roster: list[int]) -> list[int] | None:
    """Return each route's vehicle type, or None if all vehicles are alike.

    As in PyVRP's files, route k is driven by vehicle k. `roster` has the type of each vehicle.
    """
    if not roster:
        return None
    used_numbers = set()
    for route in route_lines:
        if not 0 < route.number <= len(roster) or route.number in used_numbers:
            raise InputError(
                f"line {route.line}: route k is vehicle k, so number each route once, from 1 to "
                f"{len(roster)}; this one has {route.number}"
            )
        used_numbers.add(route.number)
    return [roster[route.number - 1] for route in route_lines]


def _without_depot(route: list[int]) -> list[int]:
    """Return a route without the depot, row 0, if the file lists it at both ends."""
    return route[1:-1] if len(route) > 1 and route[0] == route[-1] == 0 else route
