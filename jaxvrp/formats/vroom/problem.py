"""Read a VROOM problem into the draft of an instance.

The locations at which the vehicles start and end become the depots. Each task becomes a customer:
a job, or the pickup or the delivery of a shipment. The stops are the depots and then the tasks, and
a row is an index into that list. A draft holds the keywords of `Instance`, and its legend holds
what is needed to show the instance to the user.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, list_errors
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.travel import EPOCH_THRESHOLD
from jaxvrp.formats.vroom.fleet import VehicleConverter, breaks_in_order
from jaxvrp.formats.vroom.keys import PLAN_MODE_KEYS, JsonObject
from jaxvrp.formats.vroom.plans import routes_of_steps
from jaxvrp.formats.vroom.profiles import location_of, read_profiles
from jaxvrp.formats.vroom.validation import load_problem
from jaxvrp.problem.model.base_instance import Legend
from jaxvrp.problem.model.clock import Clock
from jaxvrp.problem.model.sizes import require_size, require_within_limit

JSON_OBJECT = re.compile(r'\s*\{\s*"')  # matches the opening {"
LIST_OF_TASKS = re.compile(r'"(?:jobs|shipments)"\s*:\s*\[')  # matches "jobs": [
MAX_LONGITUDE_AND_LATITUDE = 180, 90
# The legend keeps these keys of each stop, in order to write a plan as VROOM's output.
OUTPUT_KEYS = (
    "type",
    "id",
    "description",
    "location",
    "location_index",
    "service",
    "service_per_type",
)


def recognises(text: str) -> bool:
    """Return whether the text is a JSON object with jobs or shipments."""
    return bool(JSON_OBJECT.match(text) and LIST_OF_TASKS.search(text))


def parse(text: str, options: Options) -> Draft:
    """Return the draft of the instance in a VROOM problem."""
    _refuse_conflicting_options(options)
    draft = Draft(
        "VROOM's JSON", fields={}, fixed_options={"time_unit": "seconds", "partial": True}
    )
    problem = load_problem(text, options.ignore, draft.warnings)
    vehicles = problem.get("vehicles", [])
    tasks = list_tasks(problem)
    require_size(len(tasks))
    _validate_vehicles_and_ids(vehicles, tasks)
    depots = _depots_by_location(vehicles)
    stops = [*depots.values(), *tasks]
    dimension_count = _count_load_dimensions(vehicles, tasks)
    require_within_limit("depots", len(depots))

    draft.fields |= _stop_fields(stops, len(depots), vehicles)
    draft.fields |= _load_fields(stops, dimension_count)
    profiles = read_profiles(problem, stops, draft, options)
    converter = VehicleConverter(draft, stops, list(depots), profiles)
    type_of_vehicle = [converter.add(vehicle) for vehicle in vehicles]

    descriptions = [stop.get("description", "") for stop in stops]
    draft.legend = Legend(
        geographic=_is_geographic(draft.fields),
        clock=_clock_for(draft.fields["windows"]),
        columns={"description": descriptions} if any(descriptions) else {},
        numbered=type_of_vehicle,
        vroom={
            "rows": [_subset(stop, OUTPUT_KEYS) for stop in stops],
            "vehicles": list(map(_vehicle_for_output, vehicles)),
            "loads": dimension_count,
            "distances": profiles.has_distances,
        },
        routes=_initial_routes(vehicles, stops, draft),
    )
    return draft


def _refuse_conflicting_options(options: Options) -> None:
    if options.breaks or options.reloads is not None:
        raise InputError("a VROOM file states its own breaks and has no reloads; drop the options")
    # With a separate matrix file, --duration-unit describes that file.
    if options.time_unit or (options.duration_unit and not options.matrices):
        raise InputError("VROOM's times are seconds, so drop --time-unit and --duration-unit")


def list_tasks(problem: JsonObject) -> list[JsonObject]:
    """Return the jobs, then each shipment's pickup followed by its delivery, each with a "type"."""
    tasks = []
    for job in problem.get("jobs", []):
        task = job | {"type": "job"}
        if "delivery" not in job and "pickup" not in job:
            task["delivery"] = job.get("amount")  # the key of VROOM's older releases
        tasks.append(task)
    for number, shipment in enumerate(problem.get("shipments", [])):
        shared = {key: shipment[key] for key in shipment.keys() - {"pickup", "delivery"}}
        for end in "pickup", "delivery":
            if end not in shipment:
                raise InputError(f"shipments[{number}] has no {end}; give it both ends")
            tasks.append(shipment[end] | shared | {"type": end})
    return tasks


def _validate_vehicles_and_ids(vehicles: list[JsonObject], tasks: list[JsonObject]) -> None:
    """Require vehicles that each have a start or an end, ids everywhere, and unique task ids."""
    if not vehicles:
        raise InputError('it has no vehicles; list them under "vehicles"')
    errors = []
    breaks = [record for vehicle in vehicles for record in vehicle.get("breaks", [])]
    for plural, records in {"vehicles": vehicles, "tasks": tasks, "breaks": breaks}.items():
        if missing_count := sum("id" not in record for record in records):
            errors.append(f"{missing_count} of its {plural} lack an id; give each one")
    id_counts = Counter((task["type"], task["id"]) for task in tasks if "id" in task)
    for (task_type, task_id), count in id_counts.items():
        if count > 1:
            errors.append(f"{count} tasks are {task_type} {task_id}; give each its own id")
    for vehicle in vehicles:
        if location_of(vehicle, "start") is None and location_of(vehicle, "end") is None:
            errors.append(f"vehicle {vehicle.get('id')} has neither a start nor an end; give one")
    if errors:
        raise InputError(list_errors(errors))


def _depots_by_location(vehicles: list[JsonObject]) -> dict[Any, JsonObject]:
    """Return a record, shaped like a task's, for each location where a vehicle starts or ends."""
    depots = {}
    for vehicle in vehicles:
        for end in "start", "end":
            location = location_of(vehicle, end)
            if location is None:
                continue
            # Messages name a stop by its type and id, here as "the start of vehicle 3".
            depot = {"type": f"the {end} of vehicle", "id": vehicle["id"]}
            if end in vehicle:
                depot["location"] = vehicle[end]
            if f"{end}_index" in vehicle:
                depot["location_index"] = vehicle[f"{end}_index"]
            depots[location] = depot
    return depots


def _count_load_dimensions(vehicles: list[JsonObject], tasks: list[JsonObject]) -> int:
    """Return the number of load dimensions, which all capacities and amounts must share."""
    dimension_count = len(vehicles[0].get("capacity", []))
    require_within_limit("kinds of load", dimension_count)
    stated_amounts = [
        (f"vehicle {vehicle['id']}", "capacity", vehicle.get("capacity", []))
        for vehicle in vehicles
    ]
    for task in tasks:
        for key in "amount", "delivery", "pickup":
            if task.get(key):
                stated_amounts.append((f"{task['type']} {task['id']}", key, task[key]))
    errors = [
        f"{owner} has {len(amounts)} numbers in its {key}, but the capacity of vehicle "
        f"{vehicles[0]['id']} has {dimension_count}; give all as many"
        for owner, key, amounts in stated_amounts
        if len(amounts) != dimension_count
    ]
    if errors:
        raise InputError(list_errors(errors))
    return dimension_count


def _stop_fields(
    stops: list[JsonObject], depot_count: int, vehicles: list[JsonObject]
) -> dict[str, Any]:
    """Return the keywords of `Instance` for the stops, apart from their loads."""
    tasks = stops[depot_count:]
    depot_ids = [f"D{number}" for number in range(1, depot_count + 1)]
    shift_starts = [vehicle.get("time_window", [0])[0] for vehicle in vehicles]
    always_open = [min(shift_starts), np.inf]
    depot_windows = [[always_open]] * depot_count  # a list of windows for each depot
    fields = {
        "ids": [*depot_ids, *map(_stop_id, tasks)],
        "depots": depot_count,
        "windows": depot_windows + [task.get("time_windows") for task in tasks],
        "service": [stop.get("service", 0) for stop in stops],
        "priority": [stop.get("priority", 0) for stop in stops],
        "skills": [stop.get("skills") for stop in stops],
        "places": list(map(location_of, stops)),
    }
    if all("location" in stop for stop in stops):
        fields["coordinates"] = np.array([stop["location"] for stop in stops], float)
    return fields


def _stop_id(task: JsonObject) -> str | int:
    """Return the task's id in the instance. VROOM's own ids are unique only within one type."""
    return task["id"] if task["type"] == "job" else f"{task['type']} {task['id']}"


def _load_fields(stops: list[JsonObject], dimension_count: int) -> dict[str, Any]:
    """Return the keywords of `Instance` for deliveries, pickups and shipments."""
    no_load = [0] * max(dimension_count, 1)  # an instance has at least one load dimension
    return {
        "demand": [stop.get("delivery") or no_load for stop in stops],
        "pickup": [stop.get("pickup") or no_load for stop in stops],
        # A shipment's delivery is the row after its pickup.
        "shipments": [
            (row, row + 1, stop.get("amount") or no_load)
            for row, stop in enumerate(stops)
            if stop["type"] == "pickup"
        ],
    }


def _is_geographic(fields: dict[str, Any]) -> bool:
    """Return whether the coordinates are longitudes and latitudes.

    They always are in a problem without matrices. With matrices, they must also be within range.
    """
    if "coordinates" not in fields:
        return False
    has_matrices = "duration" in fields
    if not has_matrices:
        return True
    return bool((np.abs(fields["coordinates"]) <= MAX_LONGITUDE_AND_LATITUDE).all())


def _clock_for(windows_by_stop: list[Any]) -> Clock:
    """Return a clock in seconds: since 1970 if the times are Unix times, or else since midnight."""
    first_windows = [windows[0] for windows in windows_by_stop if windows]
    latest_opening = max(window[0] for window in first_windows)
    if latest_opening > EPOCH_THRESHOLD:
        return Clock("timestamp", unit=1, utc_offset=0)
    return Clock("time", unit=1)


def _vehicle_for_output(vehicle: JsonObject) -> JsonObject:
    """Return what the output repeats of a vehicle, with its breaks in the order they are taken."""
    breaks = [_subset(record, ("id", "description")) for record in breaks_in_order(vehicle)]
    return _subset(vehicle, ("id", "description", "type")) | {"breaks": breaks}


def _subset(record: JsonObject, keys: Sequence[str]) -> JsonObject:
    return {key: record[key] for key in keys if key in record}


def _initial_routes(
    vehicles: list[JsonObject], stops: list[JsonObject], draft: Draft
) -> list[list[int]]:
    """Return the routes in the vehicles' "steps" as a warm start, and say so in the draft."""
    steps = [step for vehicle in vehicles for step in vehicle.get("steps", [])]
    plan_mode_keys = [key for key in PLAN_MODE_KEYS if any(key in step for step in steps)]
    if plan_mode_keys:
        draft.warnings.append(
            f"{plan_mode_keys[0]} binds only in VROOM's plan mode, and is not used"
        )
    routes = [route for route in routes_of_steps(vehicles, stops) if route]
    if routes:
        draft.notes.append("the search starts from the vehicles' steps (--ignore steps drops them)")
    return routes
