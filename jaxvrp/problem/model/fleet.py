"""Completing and checking the fleet that a user gives to `Instance`.

A row is a location's index in the instance, in which the depots come first.
"""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from jaxvrp.errors import InputError, list_errors, printable, quoted
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.hours import Hours, working_hours
from jaxvrp.problem.model.sizes import require_within_limit
from jaxvrp.problem.model.vehicle import Vehicle


def build_fleet(
    given: Any, capacity: Any, instance: BaseInstance, dimensions: int
) -> tuple[Vehicle, ...]:
    """Return the vehicle types with their defaults filled in, or raise `InputError`.

    Args:
        given: One `Vehicle`, several, or None for an unlimited type at each depot.
        capacity: The capacity of the types that state none, or None for no limit.
        instance: The instance that is being built. Its stops are set, but `model` is not yet.
        dimensions: The number of load dimensions.
    """
    if given is None:
        given = _default_fleet(instance)
    vehicles = list(given) if isinstance(given, Iterable) else [given]
    if not vehicles or not all(isinstance(vehicle, Vehicle) for vehicle in vehicles):
        raise InputError(f"fleet must list one jaxvrp.Vehicle or more, not {quoted(given)}")
    require_within_limit("vehicle types", len(vehicles))

    if capacity is None:
        capacity = (math.inf,) * dimensions
    fleet = []
    for number, vehicle in enumerate(vehicles, 1):
        default_name = f"kind {number}" if len(vehicles) > 1 else ""
        completed = dataclasses.replace(
            vehicle,
            name=vehicle.name or default_name,
            end=vehicle.start if vehicle.end == "start" else vehicle.end,
            capacity=vehicle.capacity or capacity,
        )
        fleet.append(completed)

    errors = list(_fleet_errors(fleet, instance.depots, dimensions))
    if errors:
        raise InputError(list_errors(errors))
    return tuple(fleet)


def require_workable_shifts(instance: BaseInstance) -> None:
    """Raise `InputError` if a vehicle type could never leave, or could never take its breaks."""
    show = instance.legend.clock.show  # formats a time
    errors = []
    for vehicle in instance.model.fleet:
        shift = working_hours(instance, vehicle)
        latest_begin = min(shift.latest_begin, shift.end)
        if shift.begin > latest_begin:
            errors.append(
                f"{vehicle.label} cannot start before {show(shift.begin)}, but its depot or its "
                f"shift ends at {show(latest_begin)}; move the shift, or widen the depot's hours"
            )
        missed_break = _first_impossible_break(vehicle, shift)
        if missed_break is not None:
            errors.append(
                f"{vehicle.label} works from {show(shift.begin)} to {show(shift.end)}, and cannot "
                f"take its {printable(missed_break.name)} within that; move or shorten the break, "
                "or make it optional"
            )
    if errors:
        raise InputError(list_errors(errors))


def _default_fleet(instance: BaseInstance) -> list[Vehicle]:
    """Return one vehicle type for each depot. If there are several, each has its depot's name."""
    if instance.depots == 1:
        return [Vehicle()]
    return [Vehicle(str(instance.ids[depot]), start=depot) for depot in range(instance.depots)]


def _fleet_errors(fleet: list[Vehicle], depot_count: int, dimensions: int) -> Iterator[str]:
    """Yield a message for each error in the fleet. Too many breaks raise `InputError` at once."""
    for name, count in Counter(vehicle.name for vehicle in fleet).items():
        if count > 1:
            yield f"{count} vehicle types are called {quoted(name)}; give each its own name"
    for vehicle in fleet:
        require_within_limit("breaks of one vehicle", len(vehicle.breaks))
        yield from _vehicle_errors(vehicle, depot_count, dimensions)
    if all(vehicle.count == 0 for vehicle in fleet):
        yield "the fleet has no vehicles; give a vehicle type a count above 0"


def _vehicle_errors(vehicle: Vehicle, depot_count: int, dimensions: int) -> Iterator[str]:
    """Yield the ways in which a vehicle type does not match the instance's depots or loads."""
    if len(vehicle.capacity) != dimensions:
        yield (
            f"{vehicle.label} has {len(vehicle.capacity)} capacities, but there are {dimensions} "
            "kinds of load; give one for each, inf if it has no limit"
        )
    depot_uses = [("start", vehicle.start), ("end", vehicle.end)]
    depot_uses += [("reload", row) for row in vehicle.reloads]
    for use, row in depot_uses:
        if isinstance(row, int) and row >= depot_count:  # an open end of a route has no row
            yield (
                f"{vehicle.label} has its {use} in row {row}, but the depots are rows 0 to "
                f"{depot_count - 1}; give one of those rows, or a larger Instance(depots=)"
            )
    for break_rule in vehicle.breaks:
        if break_rule.max_load is not None and len(break_rule.max_load) != dimensions:
            yield (
                f"a break of {vehicle.label} has {len(break_rule.max_load)} figures in max_load, "
                f"but there are {dimensions} kinds of load; give one for each"
            )


def _first_impossible_break(vehicle: Vehicle, shift: Hours) -> Break | None:
    """Return the first required break that does not fit into the shift, even with no driving."""
    time = shift.begin + shift.loading
    for break_rule in vehicle.breaks:
        if break_rule.optional:
            continue
        # A break's windows are sorted, so the first that is still open gives the earliest start.
        starts = (max(time, ready) for ready, due in break_rule.windows if time <= due + TOLERANCE)
        earliest_start = next(starts, None)
        if earliest_start is None:
            return break_rule
        time = earliest_start + break_rule.length
        if time > shift.end + TOLERANCE:
            return break_rule
    return None
