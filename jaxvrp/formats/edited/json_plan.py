"""Read a plan in JSON: one that jaxvrp exported and a program may have edited, or a program's own.

An exported plan has a *record*, which is an exact copy of its routes as logbooks. Comparing the
steps with the record shows what was edited. A *path*, such as "routes[0].steps[2]", says where a
value is. An *itinerary* is a route as it now stands, and a *halt* is one of its visits.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, list_first_few, one_of, quoted, unknown_name_error
from jaxvrp.formats.edited.marks import is_marked_not_done, parse_mark
from jaxvrp.formats.edited.names import type_of_vehicle, vehicle_type_named
from jaxvrp.formats.edited.vehicles import VehicleLabel
from jaxvrp.formats.edited.visible import TIME_COLUMNS, one_minute, optional_time
from jaxvrp.formats.itinerary import EarlierPlan, Halt, Itinerary, listed_entries
from jaxvrp.formats.json_values import describe_value, parse_json, require_list, require_object
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.text import decode
from jaxvrp.formats.versions import PLAN_FORMAT, require_format, reraise_as_input_error
from jaxvrp.problem.checker.logbook import Logbook, LogEntry
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.former_names import current_name
from jaxvrp.schemas import load_schema

OWN_KEYS = {"format", "record", "unserved"}
VROOM_KEYS = {"code", "summary", "unassigned", "jobs", "shipments"}
ROUTE_EXAMPLE = '{"vehicle": "Van 1", "steps": [{"id": "A"}]}'
OPENING_BYTES = 4096  # a JSON object begins within this many bytes


class JsonRecord(NamedTuple):
    """The exact copy of an exported plan. It is empty for a plan that a program wrote itself.

    Attributes:
        logbooks: One for each route, and then one for each idle vehicle that is out of service.
        now: When the plan was made, if that was during the day.
        objectives: The names of the objectives that were chosen for the plan's search, if any.
    """

    logbooks: list[Logbook]
    now: float | None = None
    objectives: tuple[str, ...] = ()

    def as_json(self) -> dict[str, Any]:
        """Return the record as it is stored."""
        return self._asdict() | {"logbooks": [logbook.as_json() for logbook in self.logbooks]}


def find_plan_document(content: bytes) -> Mapping[str, Any] | None:
    """Return the plan in a file, or None if the file is anything else, such as VROOM's output."""
    # What is left of the opening is ASCII, whichever encoding of Unicode the file has.
    opening = content[:OPENING_BYTES].replace(b"\0", b"").decode("ascii", "ignore")
    if not opening.lstrip().startswith("{"):
        return None
    text, _ = decode(content)
    if '"routes"' not in text:
        return None
    try:
        document = parse_json(text)
    except InputError:
        if '"steps"' in text:
            raise
        return None
    if "routes" not in document or "front" in document:
        return None
    is_vrooms = document.keys() & VROOM_KEYS and not document.keys() & OWN_KEYS
    return None if is_vrooms else document


def read_json_plan(
    document: Mapping[str, Any], instance: BaseInstance, notes: list[str]
) -> tuple[EarlierPlan, JsonRecord]:
    """Return the plan with all its edits, and its record. `notes` gets the edits without effect."""
    require_object(document, "the plan")
    require_format("it", document.get("format", 1), PLAN_FORMAT)
    record = _read_record(document)
    routes = {
        f"routes[{index}]": require_object(route, f"routes[{index}]", ROUTE_EXAMPLE)
        for index, route in enumerate(require_list(document["routes"], "routes"))
    }
    logbook_by_path = _match_routes_to_record(routes, record)
    reader = _RouteReader(instance, record, notes)
    itineraries = [
        reader.read_route(route, path, logbook_by_path.get(path)) for path, route in routes.items()
    ]
    _require_distinct_vehicles(itineraries, list(routes))
    reader.note_unused_values(document)

    # A route that was deleted keeps its past, and a vehicle out of service stays so.
    matched_names = {logbook.name for logbook in logbook_by_path.values()}
    names_in_use = {itinerary.name for itinerary in itineraries}
    for logbook in record.logbooks:
        is_replaced = logbook.name in names_in_use and not _has_begun(logbook, record)
        if logbook.name not in matched_names and not is_replaced:
            itineraries.append(Itinerary.from_logbook(logbook)._replace(halts=[]))
    exported = list(map(Itinerary.from_logbook, record.logbooks))
    return EarlierPlan(itineraries, record.now, exported), record


def _read_record(document: Mapping[str, Any]) -> JsonRecord:
    stored = document.get("record")
    if stored is None:
        if document.get("now") is not None:
            raise InputError(
                'the plan was made during the day, but lacks its "record" of what had happened; '
                'keep that key, or delete "now" too and mark the steps that are done'
            )
        return JsonRecord([])
    # The empty braces are filled with the cause of the error.
    with reraise_as_input_error("the plan's record is damaged ({}); export the plan again"):
        now = None if stored.get("now") is None else float(stored["now"])
        if now is not None and not math.isfinite(now):
            raise ValueError("its time is not finite")
        logbooks = list(map(Logbook.from_json, stored["logbooks"]))
        return JsonRecord(logbooks, now, tuple(map(str, stored.get("objectives", ()))))


def _has_begun(logbook: Logbook, record: JsonRecord) -> bool:
    now = record.now
    return now is not None and any(entry.start < now for entry in logbook.entries)


def _match_routes_to_record(
    routes: dict[str, Mapping[str, Any]], record: JsonRecord
) -> dict[str, Logbook]:
    """Return the logbook of each route that has one: by its number, or else by its vehicle."""
    by_number = {str(number): logbook for number, logbook in enumerate(record.logbooks, 1)}
    matched = {}
    path_by_number: dict[str, str] = {}
    for path, route in routes.items():
        number = _read_name(route, "route", path)
        if number and path_by_number.setdefault(number, path) != path:
            raise InputError(
                f'{path_by_number[number]} and {path} are both route {number}; leave "route" out '
                "of a new route"
            )
        # An idle vehicle had no number, so a route that has its position is a new one.
        if number in by_number and by_number[number].entries:
            matched[path] = by_number.pop(number)
    by_name = {logbook.name: logbook for logbook in by_number.values()}
    for path, route in routes.items():
        name = _read_name(route, "vehicle", path)
        if path not in matched and name in by_name:
            matched[path] = by_name.pop(name)
    return matched


def _read_name(members: Mapping[str, Any], key: str, path: str) -> str:
    """Return an id or a name as text, or "" if there is none."""
    value = members.get(key)
    if isinstance(value, bool) or not isinstance(value, str | int | float | None):
        raise InputError(f"{path}.{key} is {describe_value(value)}; give a text or a number")
    return as_text(value)


def _require_distinct_vehicles(itineraries: list[Itinerary], paths: list[str]) -> None:
    path_by_name: dict[str, str] = {}
    for itinerary, path in zip(itineraries, paths, strict=True):
        name = itinerary.name
        if name and path_by_name.setdefault(name, path) != path:
            raise InputError(
                f"{path_by_name[name]} and {path} both have the vehicle {quoted(name)}; give each "
                "its own, or delete one"
            )


class _RouteReader:
    """A reader of routes that knows the instance and the plan's record."""

    def __init__(self, instance: BaseInstance, record: JsonRecord, notes: list[str]) -> None:
        self._instance = instance
        self._record = record
        self._notes = notes
        self._served_entries = {
            entry.stop: entry
            for logbook in record.logbooks
            for entry in logbook.entries
            if entry.action == "serve"
        }
        plan_keys = load_schema("plan")["properties"]
        self._route_keys = plan_keys["routes"]["items"]["properties"]
        step_keys = self._route_keys["steps"]["items"]["properties"]
        self._step_types = step_keys["type"]["enum"]
        # An unserved stop may be moved into a route as it is.
        self._step_keys = {*step_keys, *plan_keys["unserved"]["items"]["properties"]}
        self._unknown_keys: set[str] = set()

    def read_route(self, route: Mapping[str, Any], path: str, logbook: Logbook | None) -> Itinerary:
        """Return a route as it now stands. `logbook` is the route as it was exported, if it was."""
        if "steps" not in route:
            raise InputError(f'{path} has no "steps"; write {ROUTE_EXAMPLE}')
        self._unknown_keys.update(route.keys() - self._route_keys)
        depot_entries = listed_entries(logbook.entries) if logbook else []
        depot_entries = [entry for entry in depot_entries if entry.action != "serve"]
        halts = []
        for index, step in enumerate(require_list(route["steps"], f"{path}.steps")):
            if halt := self._read_step(step, f"{path}.steps[{index}]", depot_entries):
                halts.append(halt)

        vehicle_type, name = self._read_vehicle(route, path, logbook)
        if logbook is None:
            return Itinerary(vehicle_type or None, halts, name)
        return Itinerary(
            vehicle_type=vehicle_type or None,
            halts=halts,
            name=name,
            recorded=logbook.entries,
            is_exact=True,
            is_out_of_service=logbook.is_out_of_service and name == logbook.name,
            has_new_type=vehicle_type != logbook.vehicle_type,
        )

    def note_unused_values(self, document: Mapping[str, Any]) -> None:
        """Add notes on the unknown keys that were met, and on marks of unserved stops."""
        if self._unknown_keys:
            keys = list_first_few(list(map(quoted, sorted(self._unknown_keys))))
            self._notes.append(f"these keys of the plan's routes and steps are not used: {keys}")
        unserved = require_list(document.get("unserved") or [], "unserved")
        for index, stop in enumerate(unserved):
            if isinstance(stop, Mapping) and (stop.get("done") or stop.get("actual") is not None):
                self._notes.append(
                    f"unserved[{index}]: the mark of {quoted(stop.get('id'))} is not used; move "
                    "the stop into the route that has served it"
                )

    def _read_step(self, value: Any, path: str, depot_entries: list[LogEntry]) -> Halt | None:
        """Return a step as a halt, or None for a break and for a start or an end at no depot.

        A visit to a depot takes its entry out of `depot_entries`.
        """
        step = require_object(value, path)
        self._unknown_keys.update(step.keys() - self._step_keys)
        step_type = step.get("type")
        if step_type is not None:
            one_of(f"type of {path},", step_type, self._step_types)
        stop_id = _read_name(step, "id", path)
        if step_type == "break" or (step_type in ("start", "end") and not stop_id):
            return None  # the fleet says when the breaks are, and where a route starts and ends
        if not stop_id:
            raise InputError(f'{path} has no "id"; give that of a stop or a depot')

        entry = self._served_entries.get(stop_id)
        if entry:
            self._note_edits_without_effect(step, path, entry)
        for depot_entry in depot_entries:
            if (depot_entry.stop, depot_entry.action) == (stop_id, step_type):
                entry = depot_entry
                depot_entries.remove(depot_entry)
                break
        is_done, actual_start = self._read_mark(step, path)
        columns = require_object(step.get("columns") or {}, f"{path}.columns")
        cells = {heading.lower(): as_text(cell) for heading, cell in columns.items()}
        return Halt(stop_id, entry, is_done, actual_start, cells, path=path)

    def _read_mark(self, step: Mapping[str, Any], path: str) -> tuple[bool, float | None]:
        """Return whether a step is done, and when its service began, if that is stated."""
        done = step.get("done")
        actual = step.get("actual")
        if not isinstance(done, bool | None):
            raise InputError(
                f'{path}.done is {describe_value(done)}; write true or false, or use "actual"'
            )
        if actual is None:
            return bool(done), None
        if done is False:
            raise InputError(f'{path} has an "actual" time but is not done; make them agree')
        try:
            with reraise_as_input_error(f"{describe_value(actual)} is not a time"):
                is_done, time = parse_mark({"actual": actual}, self._instance)
            if time is not None and not math.isfinite(time):
                raise InputError(f"{time} is not a time; write null for none")
        except InputError as error:
            raise InputError(f"{path}.actual: {error}") from None
        return is_done, time

    def _note_edits_without_effect(
        self, step: Mapping[str, Any], path: str, recorded: LogEntry
    ) -> None:
        now = self._record.now
        is_undone = is_marked_not_done({"done": step.get("done")})
        if is_undone and now is not None and recorded.start < now:
            self._notes.append(
                f"{path}: {quoted(recorded.stop)} stays done, since an earlier re-plan has it so; "
                "to undo that, start from the plan before that one"
            )
        for key in TIME_COLUMNS:
            with reraise_as_input_error(f"{path}.{key} is not a time; delete it"):
                time = optional_time(step.get(key), self._instance)
            if time is not None and abs(time - getattr(recorded, key)) > one_minute(self._instance):
                self._notes.append(
                    f"{path}: the time entered for {quoted(recorded.stop)} is not used; to say "
                    'when it was served, add "actual"'
                )
                return

    def _read_vehicle(
        self, route: Mapping[str, Any], path: str, logbook: Logbook | None
    ) -> VehicleLabel:
        """Return a route's vehicle. Of its name, type and driver, those that were edited count."""
        exported = VehicleLabel(logbook.vehicle_type, logbook.name) if logbook else VehicleLabel()
        exported_texts = {"vehicle": exported.vehicle_name, "type": exported.vehicle_type}
        labels = {}
        for key in "vehicle", "type":
            text = _read_name(route, key, path)
            if text and text != exported_texts[key]:
                labels[text] = self._identify_vehicle(text, path, is_type=key == "type")
        # The drivers may have changed since the export, so a driver counts only in a new route.
        driver = _read_name(route, "driver", path)
        if driver and not (labels or logbook):
            return self._identify_vehicle(driver, path, is_type=False)
        if len({label.vehicle_type for label in labels.values()}) > 1:
            both = " and ".join(map(quoted, labels))
            raise InputError(f"{path} is given both {both}; make its vehicle and its type agree")
        if labels:
            return max(labels.values())  # of two labels of one type, that with the vehicle's name
        return self._with_edited_driver(exported, driver, path)

    def _with_edited_driver(self, exported: VehicleLabel, driver: str, path: str) -> VehicleLabel:
        """Return the exported vehicle, with a note if the route names the driver of another."""
        vehicle_type = vehicle_type_named(self._instance, exported.vehicle_type)
        fleet = self._instance.model.fleet
        if driver and vehicle_type is not None and fleet[vehicle_type].driver != driver:
            self._notes.append(
                f"{path}: the driver {quoted(driver)} is not used, since the fleet says who drives "
                'a vehicle; to hand the route over, put the driver\'s name under "vehicle"'
            )
        return exported

    def _identify_vehicle(self, text: str, path: str, is_type: bool) -> VehicleLabel:
        """Return the vehicle that has this name or this driver, or else the type of this name."""
        instance = self._instance
        fleet = instance.model.fleet
        if not is_type:
            for logbook in self._record.logbooks:
                if text == logbook.name:
                    return VehicleLabel(logbook.vehicle_type, text)
            vehicle_type = type_of_vehicle(instance, current_name(instance, text))
            if vehicle_type is not None:
                return VehicleLabel(fleet[vehicle_type].name, text)
            for vehicle in fleet:
                if text == vehicle.driver:
                    return VehicleLabel(vehicle.name, vehicle.name)
        vehicle_type = vehicle_type_named(instance, text)
        if vehicle_type is None:
            choices = [name for vehicle in fleet for name in (vehicle.name, vehicle.driver) if name]
            raise InputError(f"{path}: {unknown_name_error('vehicle', text, choices)}")
        # If the fleet names none of its vehicles, a plan may call them what it likes.
        type_name = fleet[vehicle_type].name
        return VehicleLabel(type_name, "" if is_type or text == type_name else text)
