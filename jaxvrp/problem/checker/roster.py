"""Which vehicle of the fleet drives each route, and what that vehicle is called.

The *roster* lists the fleet's vehicles one by one, each as the index of its vehicle type. A
*duty* sums up one route. Its `kind` is that index, and its `vehicle` is the name of that type.
"""

from collections.abc import Container, Sequence
from itertools import count

from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.vehicle import Vehicle

UNNAMED = "Route"  # vehicles without a name are called "Route 1", "Route 2", and so on
_TAKEN = -1  # replaces a vehicle's type in the roster once the vehicle has a route


def roster_indices(instance: BaseInstance, plan: Solution) -> list[int]:
    """Return each route's vehicle, as an index into `BaseInstance.roster`.

    A route gets the first vehicle of its type that is still free.
    """
    # The roster is empty if there is only one vehicle type, which is then type 0.
    free_types = list(instance.roster() or [0] * plan.vehicles)
    indices = []
    for duty in plan.duties:
        if duty.kind not in free_types:  # an edited plan may use more vehicles than there are
            free_types.append(duty.kind)
        index = free_types.index(duty.kind)
        free_types[index] = _TAKEN
        indices.append(index)
    return indices


def vehicle_type_names(instance: BaseInstance, plan: Solution) -> list[str]:
    """Return the name of each route's vehicle type.

    For an instance in VROOM's format, return the description or the id of its vehicle instead.
    """
    names = [duty.vehicle for duty in plan.duties]
    if instance.legend.vroom:
        vehicles = instance.legend.vroom["vehicles"]  # as the file lists them, in roster order
        for route, index in enumerate(roster_indices(instance, plan)):
            if index < len(vehicles):  # an edited plan may use more vehicles than there are
                names[route] = vehicles[index].get("description") or f"V{vehicles[index]['id']}"
    return names


def unique_vehicle_names(instance: BaseInstance, plan: Solution) -> list[str]:
    """Return a unique name for each route's vehicle, such as "Van 2" or "Route 2"."""
    if plan.names:
        return plan.names
    names: list[str] = []
    for name, duty in zip(vehicle_type_names(instance, plan), plan.duties, strict=True):
        vehicle_type = instance.model.fleet[duty.kind]
        # A name from a VROOM file is kept as it is, unless it is just the type's or is taken.
        if name == vehicle_type.name or name in names:
            names.append(unused_vehicle_name(instance, vehicle_type.changed(name=name), names))
        else:
            names.append(name)
    return names


def fill_in_names(
    instance: BaseInstance, names: Sequence[str], vehicle_types: Sequence[int]
) -> list[str]:
    """Return the routes' names, with a new name for each route that has none yet."""
    completed = list(names)
    for route, vehicle_type in enumerate(vehicle_types):
        if not completed[route]:
            completed[route] = unused_vehicle_name(
                instance, instance.model.fleet[vehicle_type], completed
            )
    return completed


def with_driver(instance: BaseInstance, name: str) -> str:
    """Return a vehicle's name, followed by that of its driver if it has one."""
    fleet = instance.model.fleet
    # A type with a driver has one vehicle. If it is the only type, it may have no name to match.
    if len(fleet) == 1:
        driver = fleet[0].driver
    else:
        driver = next((vehicle.driver for vehicle in fleet if vehicle.name == name), "")
    return f"{name} ({driver})" if driver and driver != name else name


def unused_vehicle_name(instance: BaseInstance, vehicle: Vehicle, taken: Container[str]) -> str:
    """Return a name that is not `taken`, for one more vehicle of this type."""
    if vehicle.name and vehicle.count == 1 and vehicle.name not in taken:
        return vehicle.name
    type_names = {vehicle_type.name for vehicle_type in instance.model.fleet}
    candidates = (f"{vehicle.name or UNNAMED} {number}" for number in count(1))
    return next(name for name in candidates if name not in taken and name not in type_names)
