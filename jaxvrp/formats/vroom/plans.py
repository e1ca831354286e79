"""Translate between an instance's rows and vehicles and the ids that VROOM's plans use.

A row is a location's index in the instance, with the depots first. In VROOM's terms, a task is a
job or one end of a shipment, and a step is one event of a route, such as a task or a break.
"""

from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.vroom.keys import JsonObject, describe_value
from jaxvrp.problem.checker.roster import with_driver
from jaxvrp.problem.model.base_instance import BaseInstance

TASK_TYPES = "job", "pickup", "delivery"
OTHER_STEP_TYPES = "start", "end", "break"


def vroom_identifiers(instance: BaseInstance) -> JsonObject:
    """Return how VROOM's output identifies the stops and vehicles, in the form of `Legend.vroom`.

    An instance that was read from VROOM's JSON keeps its own ids. In any other, the stops keep
    their ids if those are all numbers, and otherwise go by their rows.
    """
    if instance.legend.vroom:
        return instance.legend.vroom
    return {
        "rows": _stop_records(instance),
        "vehicles": _vehicle_records(instance),
        "loads": instance.model.loads,  # the number of load dimensions
        "distances": True,  # whether the output states distances
    }


def _stop_records(instance: BaseInstance) -> list[JsonObject]:
    types = ["depot" if row < instance.depots else "job" for row in range(len(instance.ids))]
    for pickup, delivery, _ in instance.model.shipments:
        types[pickup] = "pickup"
        types[delivery] = "delivery"
    has_numeric_ids = all(
        isinstance(stop, int) and stop >= 0 for stop in instance.ids[instance.depots :]
    )
    records = []
    for row, stop_id in enumerate(instance.ids):
        record: JsonObject = {"type": types[row], "location_index": row}
        record |= {"id": stop_id} if has_numeric_ids else {"id": row, "description": str(stop_id)}
        if instance.coordinates is not None and instance.has_position(row):
            record["location"] = instance.coordinates[row].tolist()
        records.append(record)
    return records


def _vehicle_records(instance: BaseInstance) -> list[JsonObject]:
    # The roster lists the type of each vehicle. It is empty if there is only one type, and one
    # vehicle per customer is then enough for any plan.
    type_of_vehicle = instance.roster() or [0] * instance.customers
    records = []
    for number, vehicle_type in enumerate(type_of_vehicle, 1):
        vehicle = instance.model.fleet[vehicle_type]
        record: JsonObject = {"id": number}
        if description := with_driver(instance, vehicle.name).strip():
            record["description"] = description
        record["breaks"] = [{"id": index + 1} for index in range(len(vehicle.breaks))]
        records.append(record)
    return records


def routes_of_steps(vehicles: list[JsonObject], stop_records: list[JsonObject]) -> list[list[int]]:
    """Return the rows of the tasks in the "steps" of each vehicle, or of each route of a plan.

    Breaks are skipped, because they are scheduled anew.
    """
    row_by_task = {(record["type"], record["id"]): row for row, record in enumerate(stop_records)}
    routes = []
    for vehicle in vehicles:
        route = []
        for step in vehicle.get("steps", []):
            step_type = step.get("type")
            task_id = step.get("id", step.get("job"))  # older releases of VROOM write "job"
            if step_type in OTHER_STEP_TYPES:
                continue
            is_task = step_type in TASK_TYPES and type(task_id) is int
            if not is_task or (step_type, task_id) not in row_by_task:
                raise InputError(
                    f"a step has the type {describe_value(step_type)} and the id "
                    f"{describe_value(task_id)}, but no task has those; mend it or delete it"
                )
            route.append(row_by_task[step_type, task_id])
        routes.append(route)
    return routes


def parse_plan(
    document: JsonObject, instance: BaseInstance
) -> tuple[list[list[int]], list[int] | None]:
    """Return the routes in VROOM's output or in a problem's steps, and their vehicle types.

    The vehicle types are None if a vehicle's id is shared by vehicles of different types.
    """
    if document.get("code"):  # VROOM's code for success is 0
        error = describe_value(document.get("error"))
        raise InputError(f"it holds VROOM's error {error}, and no plan")
    identifiers = vroom_identifiers(instance)
    is_output = "routes" in document
    route_records = document["routes"] if is_output else document["vehicles"]
    vehicle_ids = [record["vehicle" if is_output else "id"] for record in route_records]

    types_by_id: dict[Any, list[int]] = {}
    # The roster is empty if every vehicle has the type 0.
    type_of_vehicle = instance.roster() or [0] * len(identifiers["vehicles"])
    for vehicle, vehicle_type in zip(identifiers["vehicles"], type_of_vehicle, strict=True):
        types_by_id.setdefault(vehicle["id"], []).append(vehicle_type)
    for vehicle_id in vehicle_ids:
        route_count = vehicle_ids.count(vehicle_id)
        vehicle_count = len(types_by_id.get(vehicle_id, []))
        if route_count > vehicle_count:
            raise InputError(
                f"it has {route_count} routes for vehicle {describe_value(vehicle_id)}, but the "
                f"fleet has {vehicle_count} of that id; is it a plan of another day?"
            )

    routes = routes_of_steps(route_records, identifiers["rows"])
    possible_types = [types_by_id[vehicle_id] for vehicle_id in vehicle_ids]
    if any(len(set(types)) > 1 for types in possible_types):
        return routes, None
    return routes, [types[0] for types in possible_types]
