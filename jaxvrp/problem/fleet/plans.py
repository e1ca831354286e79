"""A fleet's whole plans: their faults, their rank and their timetables."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.fleet.assignment import cheapest_kinds, dearer_than_all
from jaxvrp.problem.fleet.driving import Driven, Driver
from jaxvrp.problem.fleet.vehicle import Vehicle
from jaxvrp.problem.solution import Duty, Pause, Solution, Visit


class Rank(NamedTuple):
    """The less the better. The first two count only where any stop may be left out."""

    priority_missed: float
    stops_missed: int
    cost: float


class Recount(NamedTuple):
    distance: float
    rank: Rank
    faults: list[str]  # but for those of serving each stop once
    longest_day: float


def kinds_for(driver: Driver, routes: Sequence[list[int]]) -> list[int]:
    """The cheapest that make the routes feasible, if any do."""
    kinds = range(len(driver.rules.fleet))
    if len(kinds) == 1 or not routes:
        return [0] * len(routes)
    costs = np.array([[driver.cost(kind, route) for kind in kinds] for route in routes])
    return cheapest_kinds(dearer_than_all(costs), driver.rules.counts(len(routes)))


def recount(driver: Driver, routes: Mapping[int, list[int]], kinds: Sequence[int]) -> Recount:
    """Of routes that are not empty, by their numbers."""
    rules, faults, driven = driver.rules, [], []
    for (number, route), own in zip(routes.items(), kinds, strict=True):
        driven.append(driver.drive(rules.fleet[own], route))
        faults += [f"route {number} {fault}" for fault in driver.faults(own, route, driven[-1])]
    faults += [
        f"the plan uses {used} of {kind.label}, but there are {kind.count}"
        for index, used in Counter(kinds).items()
        if used > (kind := rules.fleet[index]).limit("count")
    ]
    missed = left_out(driver, list(routes.values()))
    cost = math.fsum([*(each.cost for each in driven), *rules.prize[missed].tolist()])
    shortfall = (float(rules.priority[missed].sum()), len(missed)) if rules.partial else (0.0, 0)
    distance, day = math.fsum(each.distance for each in driven), max([0, *(d.day for d in driven)])
    return Recount(distance, Rank(*shortfall, cost), faults, day)


def left_out(driver: Driver, routes: Sequence[list[int]]) -> list[int]:
    served = {stop for route in routes for stop in route}
    return [row for row in driver.instance.customer_rows if row not in served]


def scheduled(
    driver: Driver, routes: list[list[int]], kinds: Sequence[int], reasons: Mapping[int, str]
) -> Solution:
    """The solution that feasible routes make. `reasons` has one for each stop that they lack."""
    schedule, duties, breaks = [], [], []
    for route, index in zip(routes, kinds, strict=True):
        driven = driver.drive(kind := driver.rules.fleet[index], route)
        schedule.append(_visits(driver, route, driven))
        breaks.append(_pauses(driver, kind, driven))
        begin, end = (driver.opening + driven.times[at].start for at in (0, -1))
        totals = driven.day, driven.driving, driven.distance, driven.cost
        duties.append(Duty(kind.name, index, begin, end, *totals))
    unserved = {row: reasons[row] for row in left_out(driver, routes)}
    distance = math.fsum(duty.distance for duty in duties)
    cost = math.fsum(
        [*(duty.cost for duty in duties), *driver.rules.prize[list(unserved)].tolist()]
    )
    return Solution(len(routes), distance, routes, schedule, cost, duties, unserved, breaks)


def _visits(driver: Driver, route: list[int], driven: Driven) -> list[Visit]:
    loads, since = [*driver.on_board(route)[:, 0].tolist(), 0.0], driver.opening
    return [
        Visit(
            call.row,
            since + times.arrival,
            times.start - times.arrival,
            since + times.start,
            since + times.start + call.service,
            load,
            call.distance,
        )
        for call, times, load in zip(driven.calls, driven.times, loads, strict=True)
        if call.row is not None
    ]


def _pauses(driver: Driver, kind: Vehicle, driven: Driven) -> list[Pause]:
    pauses: list[Pause] = []
    for at, (call, times) in enumerate(zip(driven.calls, driven.times, strict=True)):
        left, free = (
            call.drive,
            times.before.start + driven.calls[at - 1].service if times.before else 0.0,
        )
        for start in times.rests:
            own, part = kind.breaks[len(pauses)], min(left, start - free)
            left, free = left - part, start + own.length
            hours = driver.opening + start, driver.opening + free
            pauses.append(Pause(own.name, at - (kind.start is None), *hours, part))
    return pauses
