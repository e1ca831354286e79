"""The old plan's vehicles in today's fleet, and which of them are out of service.

An itinerary is one vehicle's route in the old plan, and a halt is one of its visits. A `Vehicle`
describes a vehicle type, and `vehicle_type` is its index in the fleet. An itinerary's
`vehicle_type`, however, is the type's name.
"""

import math
from collections import Counter
from collections.abc import Sequence

from jaxvrp.errors import InputError, quoted, unknown_name_error
from jaxvrp.formats.edited.names import type_of_vehicle, vehicle_type_named
from jaxvrp.formats.itinerary import Itinerary
from jaxvrp.formats.plans import without_end_depots
from jaxvrp.problem.checker.logged_plan import with_removed_types
from jaxvrp.problem.checker.plan import vehicle_types_for
from jaxvrp.problem.checker.roster import fill_in_names
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.model.former_names import current_name
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import Vehicle


def match_to_fleet(
    instance: Instance, itineraries: list[Itinerary]
) -> tuple[Instance, list[Itinerary]]:
    """Give each route a unique vehicle name, and the name of a vehicle type in the fleet.

    Returns:
        The instance, extended by any vehicle types that only the plan still has, and the routes.
    """
    itineraries = [
        itinerary._replace(name=current_name(instance, itinerary.name)) for itinerary in itineraries
    ]
    stated_types = [_stated_type(instance, itinerary) for itinerary in itineraries]
    # These routes name a vehicle type that today's fleet lacks.
    removed_type_names = {
        index: itinerary.vehicle_type
        for index, itinerary in enumerate(itineraries)
        if itinerary.vehicle_type and stated_types[index] is None
    }
    instance = with_removed_types(instance, list(removed_type_names.values()))
    for index, type_name in removed_type_names.items():
        stated_types[index] = vehicle_type_named(instance, type_name)

    vehicle_types = _complete_types(instance, itineraries, stated_types)
    type_names = [instance.model.fleet[vehicle_type].name for vehicle_type in vehicle_types]
    stated_names = [
        _stated_name(instance, itinerary, type_name)
        for itinerary, type_name in zip(itineraries, type_names, strict=True)
    ]
    _require_distinct(stated_names)
    names = fill_in_names(instance, stated_names, vehicle_types)
    return instance, [
        itinerary._replace(vehicle_type=type_name, name=name)
        for itinerary, type_name, name in zip(itineraries, type_names, names, strict=True)
    ]


def find_vehicle(
    instance: Instance, itineraries: Sequence[Itinerary], name: str
) -> Itinerary | None:
    """Return the route of the vehicle or the driver of this name, or None if there is none.

    An idle vehicle has an empty route. Case is ignored if that leaves only one match.
    """
    for itinerary in itineraries:
        if itinerary.name == name:
            return itinerary
    known_names = vehicle_and_driver_names(instance, itineraries)
    matches = [known for known in known_names if known.casefold() == name.casefold()]
    if len(matches) == 1 and matches[0] != name:
        return find_vehicle(instance, itineraries, matches[0])

    fleet = instance.model.fleet
    types_driven = [index for index, vehicle in enumerate(fleet) if vehicle.driver == name]
    # The name is that of a driver, or else that of a vehicle.
    vehicle_type = types_driven[0] if len(types_driven) == 1 else type_of_vehicle(instance, name)
    if vehicle_type is None:
        return None
    vehicle = fleet[vehicle_type]
    type_has_several_vehicles = vehicle.count is None or vehicle.count > 1
    if type_has_several_vehicles:
        return Itinerary(vehicle_type=vehicle.name, halts=[], name=name)
    # The type is a single vehicle, so any route of that type is its route.
    for itinerary in itineraries:
        if itinerary.vehicle_type == vehicle.name:
            return itinerary
    return Itinerary(vehicle_type=vehicle.name, halts=[], name=vehicle.name or name)


def take_out_of_service(
    instance: Instance, itineraries: list[Itinerary], gone: Sequence[str], now: float
) -> list[Itinerary]:
    """Return the itineraries, with those of the vehicles out of service marked as such.

    Those are the vehicles named in `gone`, and any that exceed today's count of their type.
    """
    by_name = {itinerary.name: itinerary for itinerary in itineraries}
    for name in gone:
        itinerary = find_vehicle(instance, list(by_name.values()), name)
        if itinerary is None:
            known_names = vehicle_and_driver_names(instance, itineraries)
            raise unknown_name_error("vehicle or driver,", name, known_names)
        by_name[itinerary.name] = itinerary._replace(is_out_of_service=True)
    for vehicle in instance.model.fleet:
        for itinerary in _surplus_routes(instance, vehicle, list(by_name.values()), now):
            by_name[itinerary.name] = itinerary._replace(is_out_of_service=True)
    return list(by_name.values())


def vehicle_and_driver_names(instance: Instance, itineraries: Sequence[Itinerary]) -> list[str]:
    """Return the names by which a user can refer to a single vehicle."""
    names = [itinerary.name for itinerary in itineraries]
    names += [vehicle.name for vehicle in instance.model.fleet if vehicle.count == 1]
    names += [vehicle.driver for vehicle in instance.model.fleet]
    return list(dict.fromkeys(filter(None, names)))


def _stated_type(instance: Instance, itinerary: Itinerary) -> int | None:
    """Return the vehicle type that a route names, directly or through its vehicle's name."""
    vehicle_type = vehicle_type_named(instance, itinerary.vehicle_type)
    if vehicle_type is None and not itinerary.vehicle_type:
        return type_of_vehicle(instance, itinerary.name)
    return vehicle_type


def _complete_types(
    instance: Instance, itineraries: Sequence[Itinerary], stated_types: Sequence[int | None]
) -> list[int]:
    """Return each route's vehicle type. Routes that state none get the cheapest that are left."""
    types_in_use = []
    routes_without_type = []
    for itinerary, vehicle_type in zip(itineraries, stated_types, strict=True):
        if vehicle_type is None:
            routes_without_type.append(_route_rows(instance, itinerary))
        else:
            types_in_use.append(vehicle_type)
    if not routes_without_type:
        return types_in_use
    chosen_types = iter(
        vehicle_types_for(RouteEvaluator(instance), routes_without_type, types_in_use)
    )
    return [next(chosen_types) if stated is None else stated for stated in stated_types]


def _stated_name(instance: Instance, itinerary: Itinerary, type_name: str) -> str:
    """Return the name that the plan gives a route's vehicle, or "" if it gives none."""
    if itinerary.name:
        return itinerary.name
    # In a plan for VROOM's problem, the column of types holds each vehicle's description.
    if instance.legend.vroom and itinerary.vehicle_type != type_name:
        return itinerary.vehicle_type or ""
    return ""


def _require_distinct(names: Sequence[str]) -> None:
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise InputError(
                f"{count} routes of the plan have the vehicle {quoted(name)}; give each its own"
            )


def _surplus_routes(
    instance: Instance, vehicle: Vehicle, itineraries: Sequence[Itinerary], now: float
) -> list[Itinerary]:
    """Return the routes of one vehicle type for which the fleet no longer has a vehicle.

    If the type has no vehicles at all, every route is surplus. Otherwise the surplus is taken from
    the routes that have not yet left, beginning with the last in the plan.

    Raises:
        InputError: If more vehicles are on the road than the fleet has. Only the user can say which
            of them are gone.
    """
    in_service = [
        itinerary
        for itinerary in itineraries
        if itinerary.vehicle_type == vehicle.name and not itinerary.is_out_of_service
    ]
    whole_fleet_limit = instance.vehicles or math.inf
    available_count = min(vehicle.limit("count"), whole_fleet_limit)
    if available_count == 0:
        return in_service
    surplus_count = int(max(len(in_service) - available_count, 0))
    not_yet_left = [itinerary for itinerary in in_service if not _has_left(itinerary, now)]
    if surplus_count > len(not_yet_left):
        raise InputError(
            f"the plan has {len(in_service)} of {vehicle.label} at work, but the fleet has "
            f"{available_count}; name those that are gone, as in "
            f"--gone {quoted(in_service[-1].name)}"
        )
    return not_yet_left[len(not_yet_left) - surplus_count :]


def _route_rows(instance: Instance, itinerary: Itinerary) -> list[int]:
    """Return a route as rows, which are the indices of its locations in the instance."""
    row_by_id = instance.row_by_id
    rows = [row_by_id[halt.id] for halt in itinerary.halts if halt.id in row_by_id]
    return without_end_depots(rows, instance, vehicle_type=None)


def _has_left(itinerary: Itinerary, now: float) -> bool:
    has_halt_marked_done = any(halt.is_done for halt in itinerary.halts)
    return has_halt_marked_done or any(entry.start < now for entry in itinerary.recorded)
