"""Turning logbooks into a `Solution`, with its routes, timetable and cost.

A *logbook* records one vehicle's day, with an *entry* for each location that it visits. Entries
name stops by id, and may include stops that have since been removed from the instance. A *row*
is a location's index in the instance. A *pass* is an entry for a place that the vehicle reaches
without serving it.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from jaxvrp.problem.checker.logbook import (
    Logbook,
    LogEntry,
    loads_after_each,
    total_drive,
    without_passes,
)
from jaxvrp.problem.checker.solution import Duty, Pause, Solution, Visit
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import COSTS, Vehicle


def logged_solution(
    instance: BaseInstance, logbooks: list[Logbook], reasons: Mapping[int, str]
) -> Solution:
    """Return the plan of these logbooks. `reasons` says why each unserved row is left out.

    The routes and the schedule list only the stops that the instance still has. The distances and
    the costs include the others too.
    """
    used = [logbook for logbook in logbooks if logbook.entries]
    idle = [logbook for logbook in logbooks if not logbook.entries]
    served = {stop for logbook in used for stop in logbook.served}
    unserved = [row for row in instance.customer_rows if str(instance.ids[row]) not in served]
    duties = [logged_duty(instance, logbook) for logbook in used]
    distance = math.fsum(entry.drive.distance for logbook in used for entry in logbook.entries)
    costs = [duty.cost for duty in duties] + instance.model.prize[unserved].tolist()
    return Solution(
        vehicles=len(used),
        distance=distance,
        routes=[route_of(instance, logbook.entries) for logbook in used],
        schedule=[logged_visits(instance, logbook.entries) for logbook in used],
        cost=math.fsum(costs) if instance.model.priced else distance,
        duties=duties,
        unserved={row: reasons[row] for row in unserved},
        breaks=[logged_pauses(instance, logbook.entries) for logbook in used],
        names=[logbook.name for logbook in used],
        logbooks=used + idle,
    )


def with_removed_types(instance: Instance, type_names: Sequence[str]) -> Instance:
    """Return the instance with a placeholder for each of these vehicle types that its fleet lacks.

    A logbook may name a type that has since been removed. Its placeholder has a count of 0, no
    limits, and the prices of the fleet's first type. The result always counts as a rich VRP.
    """
    fleet = instance.model.fleet
    known_names = {vehicle.name for vehicle in fleet}
    prices = {name: getattr(fleet[0], name) for name in COSTS}
    dimension_count = instance.model.loads
    unlimited = (math.inf,) * dimension_count
    placeholders = [
        Vehicle(name, count=0, end=0).changed(capacity=unlimited, **prices)
        for name in dict.fromkeys(type_names)
        if name not in known_names
    ]
    if placeholders:
        model = dataclasses.replace(instance.model, fleet=(*fleet, *placeholders))
        instance = instance.with_model(model)
    return instance.with_rules()


def vehicle_type_of(instance: BaseInstance, logbook: Logbook) -> int:
    """Return the index in the fleet of a logbook's vehicle type."""
    return [vehicle.name for vehicle in instance.model.fleet].index(logbook.vehicle_type)


def cost_of_entries(vehicle: Vehicle, entries: Sequence[LogEntry]) -> float:
    """Return the cost of a vehicle's day, up to its departure from the last of these entries."""
    if not entries:
        return 0.0
    drive = total_drive(entries)
    served = [entry for entry in entries if entry.action == "serve"]
    return math.fsum(
        [
            vehicle.fixed_cost,
            vehicle.distance_cost * drive.distance,
            vehicle.driving_cost * drive.duration,
            vehicle.cost_of_day(entries[-1].departure - entries[0].start),
            drive.toll,
            *(vehicle.service_cost * entry.service_time for entry in served),
            *(entry.lateness_cost + entry.preference_cost for entry in served),
        ]
    )


def route_of(instance: BaseInstance, entries: Sequence[LogEntry]) -> list[int]:
    """Return the rows of the entries' stops and reloads, without any that the instance lacks."""
    rows = (row_of(instance, entry) for entry in entries if entry.action in ("serve", "reload"))
    return [row for row in rows if row is not None]


def row_of(instance: BaseInstance, entry: LogEntry) -> int | None:
    """Return the entry's row, or None if the instance has no such stop or depot."""
    return None if entry.stop is None else instance.row_by_id.get(entry.stop)


def pauses_on_leg(previous: LogEntry, entry: LogEntry, visits_before: int = 0) -> list[Pause]:
    """Return the breaks between two entries. The vehicle drives until each break starts.

    `visits_before` is the number of the route's visits that precede these breaks.
    """
    pauses = []
    free_to_drive_at = previous.departure
    still_to_drive = entry.drive.duration
    for taken in entry.breaks:
        driving = min(still_to_drive, max(taken.start - free_to_drive_at, 0.0))
        pauses.append(Pause(taken.name, visits_before, taken.start, taken.end, driving))
        still_to_drive -= driving
        free_to_drive_at = taken.end
    return pauses


def logged_duty(instance: BaseInstance, logbook: Logbook) -> Duty:
    """Return the vehicle type, the working day and the totals of a logbook that has entries."""
    vehicle_type = vehicle_type_of(instance, logbook)
    drive = total_drive(logbook.entries)
    begin = logbook.entries[0].start
    end = logbook.entries[-1].start
    return Duty(
        vehicle=logbook.vehicle_type,
        kind=vehicle_type,
        begin=begin,
        end=end,
        working_day=end - begin,
        driving=drive.duration,
        distance=drive.distance,
        cost=cost_of_entries(instance.model.fleet[vehicle_type], logbook.entries),
    )


def logged_visits(instance: BaseInstance, entries: Sequence[LogEntry]) -> list[Visit]:
    """Return a visit for each entry that has a row in the instance.

    The distance to an entry without a row is added to the next visit.
    """
    entries = without_passes(entries)
    visits = []
    distance = 0.0
    for entry, (load,) in zip(entries, loads_after_each(entries, dimensions=1), strict=True):
        distance += entry.drive.distance
        row = row_of(instance, entry)
        if row is not None:
            visits.append(
                Visit(row, entry.arrival, entry.wait, entry.start, entry.departure, load, distance)
            )
            distance = 0.0
    return visits


def logged_pauses(instance: BaseInstance, entries: Sequence[LogEntry]) -> list[Pause]:
    """Return the breaks in these entries, each with the number of visits that precede it."""
    pauses = []
    visits_before = 0
    for previous, entry in pairwise(without_passes(entries)):
        if row_of(instance, previous) is not None:
            visits_before += 1
        pauses += pauses_on_leg(previous, entry, visits_before)
    return pauses
