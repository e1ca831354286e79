"""The costs and the timetable of a plan that is given by its logbooks."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from jaxvrp.problem.judge.logbook import (
    Entry,
    Goods,
    Logbook,
    goods_after,
    total_drive,
    total_load,
    with_their_passes,
)
from jaxvrp.problem.judge.solution import Duty, Pause, Solution, Visit
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.model.vehicle import COSTS, Vehicle


def with_lost_types(day: Instance, type_names: Sequence[str]) -> Instance:
    """Return the day with a count of 0 for each of these vehicle types that its fleet lacks.

    Such a type has no rules, and the prices of the first type.
    """
    fleet = day.model.fleet
    known = {vehicle.name for vehicle in fleet}
    prices = {name: getattr(fleet[0], name) for name in COSTS}
    unlimited = (math.inf,) * day.model.loads
    lost = [
        Vehicle(name, count=0, end=0).changed(capacity=unlimited, **prices)
        for name in dict.fromkeys(type_names)
        if name not in known
    ]
    if not lost:
        return day.with_rules()
    return day.with_model(dataclasses.replace(day.model, fleet=(*fleet, *lost))).with_rules()


def cost_of_entries(vehicle: Vehicle, entries: Sequence[Entry]) -> float:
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


def logged_solution(day: Stops, logbooks: list[Logbook], reasons: Mapping[int, str]) -> Solution:
    """Return the plan of these logbooks. `reasons` has one for each stop that they do not serve.

    Its routes and its schedule list only the stops that the day still has. Its distances and costs
    include the others.
    """
    driven = [logbook for logbook in logbooks if logbook.entries]
    idle = [logbook for logbook in logbooks if not logbook.entries]
    served = {stop for logbook in driven for stop in logbook.served}
    unserved = {row: reasons[row] for row in day.customer_rows if str(day.ids[row]) not in served}
    duties = [_duty(day, logbook) for logbook in driven]
    distance = math.fsum(entry.drive.distance for logbook in driven for entry in logbook.entries)
    costs = [*(duty.cost for duty in duties), *day.model.prize[list(unserved)].tolist()]
    return Solution(
        vehicles=len(driven),
        distance=distance,
        routes=[route_of(day, logbook.entries) for logbook in driven],
        schedule=[_visits(day, logbook.entries) for logbook in driven],
        cost=math.fsum(costs) if day.model.priced else distance,
        duties=duties,
        unserved=unserved,
        breaks=[_pauses(day, logbook.entries) for logbook in driven],
        names=[logbook.name for logbook in driven],
        logbooks=driven + idle,
    )


def route_of(day: Stops, entries: Sequence[Entry]) -> list[int]:
    """Return the rows of the stops and reloads among these entries, if the day has them."""
    calls = (entry for entry in entries if entry.action in ("serve", "reload"))
    return [row for entry in calls if (row := row_of(day, entry)) is not None]


def row_of(day: Stops, entry: Entry) -> int | None:
    """Return the row of the entry's place, or None if the day has no such stop or depot."""
    return None if entry.stop is None else day.row_by_id.get(entry.stop)


def pauses_on_the_way(previous: Entry, entry: Entry, visits_before: int) -> list[Pause]:
    """Return the breaks between two entries. The vehicle drives until each one starts."""
    pauses = []
    free_from = previous.departure
    to_drive = entry.drive.duration
    for taken in entry.breaks:
        at_the_wheel = min(to_drive, max(taken.start - free_from, 0.0))
        pauses.append(Pause(taken.name, visits_before, taken.start, taken.end, at_the_wheel))
        to_drive -= at_the_wheel
        free_from = taken.end
    return pauses


def without_passes(entries: Sequence[Entry]) -> list[Entry]:
    """Return the entries with the drive and the breaks of each pass added to the next entry."""
    return [
        group[-1]._replace(
            drive=total_drive(group),
            breaks=tuple(taken for entry in group for taken in entry.breaks),
        )
        if len(group) > 1
        else group[0]
        for group in with_their_passes(entries)
    ]


def _duty(day: Stops, logbook: Logbook) -> Duty:
    kind = [vehicle.name for vehicle in day.model.fleet].index(logbook.vehicle_type)
    drive = total_drive(logbook.entries)
    begin = logbook.entries[0].start
    end = logbook.entries[-1].start
    cost = cost_of_entries(day.model.fleet[kind], logbook.entries)
    return Duty(
        logbook.vehicle_type, kind, begin, end, end - begin, drive.duration, drive.distance, cost
    )


def _visits(day: Stops, entries: Sequence[Entry]) -> list[Visit]:
    visits = []
    on_board: Goods = {}
    distance = 0.0
    for entry in without_passes(entries):
        on_board = goods_after(on_board, entry)
        distance += entry.drive.distance
        row = row_of(day, entry)
        if row is not None:
            times = entry.arrival, entry.start - entry.arrival, entry.start, entry.departure
            visits.append(Visit(row, *times, total_load(on_board, 1)[0], distance))
            distance = 0.0
    return visits


def _pauses(day: Stops, entries: Sequence[Entry]) -> list[Pause]:
    pauses = []
    calls = without_passes(entries)
    visits_before = 0
    for previous, entry in pairwise(calls):
        visits_before += row_of(day, previous) is not None
        pauses += pauses_on_the_way(previous, entry, visits_before)
    return pauses
