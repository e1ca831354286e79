"""When a vehicle may work: its shift, within the opening hours of its depots."""

import math
from itertools import product
from typing import NamedTuple

from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.spans import first_opening, last_closing
from jaxvrp.problem.model.vehicle import Vehicle


class Hours(NamedTuple):
    """The bounds on a vehicle's working day."""

    begin: float  # the earliest start of the working day
    latest_begin: float  # the latest start of the working day
    loading: float  # the service time of the start depot, with which the day begins
    earliest_end: float  # the earliest end of the working day, which is when the end depot opens
    end: float  # the latest end of the working day


def working_hours(instance: BaseInstance, vehicle: Vehicle, since: float = 0.0) -> Hours:
    """Return the bounds on a vehicle's working day, with times counted from `since`.

    A vehicle that has neither a shift nor a start depot may begin as soon as any depot is open.
    """
    if vehicle.start is None:
        begin = depot_opening(instance) if vehicle.ready is None else vehicle.ready
        latest_begin = math.inf
        loading = 0.0
    else:
        begin = instance.ready.item(vehicle.start)
        if vehicle.ready is not None:
            begin = max(begin, vehicle.ready)
        latest_begin = instance.due.item(vehicle.start)
        loading = instance.service.item(vehicle.start)

    earliest_end = begin
    end = vehicle.limit("due")
    if isinstance(vehicle.end, int):  # the route ends at a depot
        earliest_end = instance.ready.item(vehicle.end)
        end = min(end, instance.due.item(vehicle.end))
    return Hours(begin - since, latest_begin - since, loading, earliest_end - since, end - since)


def depot_opening(instance: BaseInstance) -> float:
    """Return the earliest opening time of any depot."""
    return float(instance.ready[: instance.depots].min())


def shift_variants(instance: BaseInstance, vehicle_type: int) -> list[Vehicle]:
    """Return the shift variants of a vehicle type, of which a route may use any one.

    The first is the vehicle as it was stated. Each further variant has a shorter shift, and lacks
    the optional breaks which that shift may skip. A shift may skip a break if it begins after the
    break's first window opens, or ends before its last window closes.
    """
    vehicle = instance.model.fleet[vehicle_type]
    optional_breaks = [rest for rest in vehicle.breaks if rest.optional]
    if not optional_breaks:
        return [vehicle]

    shift = working_hours(instance, vehicle)
    # In a re-plan, the vehicle's day may already have begun.
    may_begin_later = not instance.model.has_begun(vehicle_type)
    # Only these times change which breaks may be skipped.
    begin_times = {shift.begin}
    if may_begin_later:
        begin_times.update(first_opening(rest.windows) for rest in optional_breaks)
    end_times = {shift.end, *(last_closing(rest.windows) for rest in optional_breaks)}

    variants = [vehicle]
    for begin, end in product(sorted(begin_times), sorted(end_times)):
        ready = max(begin, shift.begin)
        due = min(end, shift.end)
        skipped = [
            rest
            for rest in optional_breaks
            if (may_begin_later and ready >= first_opening(rest.windows))
            or due <= last_closing(rest.windows)
        ]
        is_impossible = ready > min(due, shift.latest_begin)
        if not skipped or is_impossible:
            continue
        taken = tuple(rest for rest in vehicle.breaks if rest not in skipped)
        variant = vehicle.changed(ready=ready, due=None if due == math.inf else due, breaks=taken)
        if variant not in variants:
            variants.append(variant)
    return variants
