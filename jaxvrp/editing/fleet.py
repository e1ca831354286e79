"""The vehicles of the fleet one by one, whether a plan uses them or not."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from jaxvrp.editing.timed_route import NamedVehicle, TimedRoute
from jaxvrp.problem.checker.roster import unused_vehicle_name
from jaxvrp.problem.model.base_instance import BaseInstance

MAX_LISTED_POOL = 8  # of a type with more vehicles than this, only the first idle one is listed


class FleetVehicle(NamedTuple):
    """One vehicle, as a planner sees it.

    Attributes:
        name: Its name, which edits do not change.
        driver: The name of its driver, or "".
        type_name: The name of its vehicle type.
        route: The index of its route in the restored plan, or None if it is idle.
        is_out_of_service: Whether it can take no more work.
        can_reload: Whether it has a depot at which it may reload.
        begun_count: How many entries of its route can no longer change. Those are the ones that had
            begun at the plan's `now`, and the one to which the vehicle was then driving.
    """

    name: str
    driver: str
    type_name: str
    route: int | None
    is_out_of_service: bool
    can_reload: bool
    begun_count: int


def with_idle_vehicles(instance: BaseInstance, routes: Sequence[TimedRoute]) -> list[TimedRoute]:
    """Return a route for each vehicle that is listed, by type and then by name."""
    taken_names = {route.vehicle.name for route in routes}
    listed = []
    for vehicle_type, vehicle in enumerate(instance.model.fleet):
        of_type = [route for route in routes if route.vehicle.vehicle_type == vehicle_type]
        occupied = [route for route in of_type if route.duty or route.vehicle.is_out_of_service]
        idle = [route for route in of_type if not (route.duty or route.vehicle.is_out_of_service)]
        pool_size = min(vehicle.limit("count"), instance.vehicles or math.inf)
        idle_count = int(min(max(pool_size - len(occupied), 0), MAX_LISTED_POOL))
        if pool_size > MAX_LISTED_POOL:
            idle_count = min(idle_count, 1)
        for _ in range(int(min(idle_count, pool_size - len(of_type)))):
            name = _next_name(instance, vehicle_type, taken_names)
            taken_names.add(name)
            idle.append(TimedRoute(NamedVehicle(name, vehicle_type)))
        idle.sort(key=_natural_order)
        listed += sorted(occupied + idle[:idle_count], key=_natural_order)
    return listed


def fleet_vehicles(instance: BaseInstance, routes: Sequence[TimedRoute]) -> list[FleetVehicle]:
    """Return the vehicles that are listed for a plan with these routes."""
    used = [route for route in routes if route.duty]
    route_by_name = {route.vehicle.name: index for index, route in enumerate(used)}
    vehicles = []
    for route in with_idle_vehicles(instance, routes):
        vehicle = instance.model.fleet[route.vehicle.vehicle_type]
        listed = FleetVehicle(
            name=route.vehicle.name,
            driver=vehicle.driver,
            type_name=vehicle.name,
            route=route_by_name.get(route.vehicle.name),
            is_out_of_service=route.vehicle.is_out_of_service,
            can_reload=bool(vehicle.reloads) and vehicle.limit("max_reloads") > 0,
            begun_count=route.begun_count,
        )
        vehicles.append(listed)
    return vehicles


def _next_name(instance: BaseInstance, vehicle_type: int, taken_names: set[str]) -> str:
    """Return the name of one more vehicle of a type. VROOM's vehicles have names of their own."""
    vehicle = instance.model.fleet[vehicle_type]
    vroom_vehicles = instance.legend.vroom["vehicles"] if instance.legend.vroom else []
    roster = instance.roster() or [0] * len(vroom_vehicles)
    for vroom_vehicle, its_type in zip(vroom_vehicles, roster, strict=False):
        name = vroom_vehicle.get("description") or f"V{vroom_vehicle['id']}"
        if its_type == vehicle_type and name != vehicle.name and name not in taken_names:
            return name
    return unused_vehicle_name(instance, vehicle, taken_names)


def _natural_order(route: TimedRoute) -> tuple[str, int, str]:
    """Return a key that sorts "Van 2" before "Van 10"."""
    name = route.vehicle.name
    return re.sub(r"\d+$", "", name), len(name), name
