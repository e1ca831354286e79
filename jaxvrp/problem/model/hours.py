"""When a vehicle may work: its shift, within the opening hours of its depots."""

import math
from itertools import product
from typing import NamedTuple

from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.vehicle import Vehicle


class Hours(NamedTuple):
    """The bounds on a vehicle's working day."""

    begin: float  # the earliest start of the working day
    leave_by: float  # the latest start of the working day
    loading: float  # the service time of the start depot, with which the day begins
    home_from: float  # the earliest end of the day, which is when the end depot opens
    end: float  # the latest end of the day


def working_hours(instance: BaseInstance, vehicle: Vehicle, since: float = 0.0) -> Hours:
    """Return the bounds on a vehicle's working day, with times counted from `since`.

    A vehicle that has neither a shift nor a start depot may begin when the first depot opens.
    """
    if vehicle.start is None:
        begin = depot_opening(instance) if vehicle.ready is None else vehicle.ready
        leave_by = math.inf
        loading = 0.0
    else:
        begin = instance.ready.item(vehicle.start)
        if vehicle.ready is not None:
            begin = max(begin, vehicle.ready)
        leave_by = instance.due.item(vehicle.start)
        loading = instance.service.item(vehicle.start)

    home_from = begin
    end = vehicle.limit("due")
    if isinstance(vehicle.end, int):
        home_from = instance.ready.item(vehicle.end)
        end = min(end, instance.due.item(vehicle.end))
    return Hours(begin - since, leave_by - since, loading, home_from - since, end - since)


def depot_opening(instance: BaseInstance) -> float:
    """Return the time at which the first depot opens."""
    return float(instance.ready[: instance.depots].min())


def shift_variants(instance: BaseInstance, vehicle_type: int) -> list[Vehicle]:
    """Return the shift variants of a vehicle type, of which a route may use any one.

    The first is the vehicle as it was stated. Each further variant has a shorter shift, which lets
    it skip some optional breaks.
    """
    vehicle = instance.model.fleet[vehicle_type]
    optional_breaks = [rest for rest in vehicle.breaks if rest.optional]
    if not optional_breaks:
        return [vehicle]

    shift = working_hours(instance, vehicle)
    may_begin_later = not instance.model.has_begun(vehicle_type)
    begin_times = {shift.begin}
    if may_begin_later:
        begin_times.update(map(_opens, optional_breaks))
    end_times = {shift.end, *map(_closes, optional_breaks)}

    variants = [vehicle]
    for begin, end in product(sorted(begin_times), sorted(end_times)):
        ready = max(begin, shift.begin)
        due = min(end, shift.end)
        skipped = [
            rest
            for rest in optional_breaks
            if (may_begin_later and ready >= _opens(rest)) or due <= _closes(rest)
        ]
        if not skipped or ready > min(due, shift.leave_by):
            continue
        taken = tuple(rest for rest in vehicle.breaks if rest not in skipped)
        variant = vehicle.changed(ready=ready, due=None if due == math.inf else due, breaks=taken)
        if variant not in variants:
            variants.append(variant)
    return variants


def _opens(rest: Break) -> float:
    return rest.windows[0][0]


def _closes(rest: Break) -> float:
    return rest.windows[-1][1]
