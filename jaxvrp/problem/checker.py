"""The judge of whole plans. Nothing reaches a result without passing it."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jaxvrp.problem.instance import Instance
from jaxvrp.problem.solution import Routes, Solution, Visit
from jaxvrp.problem.timetable import Timetable


@dataclass(frozen=True)
class Verdict:
    """A plan's recounted objectives and every rule that it breaks."""

    vehicles: int
    distance: float
    violations: list[str]

    @property
    def feasible(self) -> bool:
        return not self.violations


def check(instance: Instance, routes: Routes | Solution, *, fleet_limit: bool = True) -> Verdict:
    """Recount a plan in float64. Routes hold row numbers; an empty route needs no vehicle.

    >>> pair = Instance(coordinates=[[0, 0], [3, 4], [3, 4]], demand=[0, 6, 6], capacity=10)
    >>> check(pair, [[1], [2]])
    Verdict(vehicles=2, distance=20.0, violations=[])
    >>> check(pair, [[1, 2]]).violations
    ['route 1 carries 12, but a vehicle holds 10']
    """
    if isinstance(routes, Solution):
        routes = routes.routes
    violations, legs, vehicles = [], [], 0
    rules, rows = Timetable(instance), range(1, instance.customers + 1)
    served: Counter[int] = Counter()
    for number, listed in enumerate(routes, 1):
        route = [int(stop) for stop in listed if stop in rows]
        violations += [
            f"route {number} holds {stop!r}, which is not a customer's row (1 to {len(rows)})"
            for stop in listed
            if stop not in rows
        ]
        if route:
            vehicles += 1
            served.update(route)
            legs += instance.distance[[0, *route], [*route, 0]].tolist()
            violations += [f"route {number} {fault}" for fault in _faults(instance, rules, route)]
    for row in rows:
        if served[row] != 1:
            how = f"served {served[row]} times" if served[row] else "not served"
            violations.append(f"{instance.label(row)} is {how}")
    if fleet_limit and instance.vehicles is not None and vehicles > instance.vehicles:
        violations.append(
            f"the plan uses {vehicles} vehicles, but the fleet has {instance.vehicles}"
        )
    return Verdict(vehicles, math.fsum(legs), violations)


def scheduled(instance: Instance, routes: Routes) -> Solution:
    """The solution that feasible routes make, each vehicle leaving as early as it may."""
    kept = [[int(stop) for stop in route] for route in routes if len(route)]
    rules = Timetable(instance)
    schedule = [_visits(instance, rules, route) for route in kept]
    distance = math.fsum(visit.distance for visits in schedule for visit in visits)
    return Solution(len(kept), distance, kept, schedule)


def _faults(instance: Instance, rules: Timetable, route: list[int]) -> Iterator[str]:
    if rules.is_overloaded(load := sum(instance.demand[route].tolist())):
        yield f"carries {load:.12g}, but a vehicle holds {instance.capacity:.12g}"
    show = instance.legend.clock.show
    for origin, stop, _, start in rules.drive(route):
        if not rules.is_open(origin, stop):
            yield f"takes the forbidden arc from {instance.label(origin)} to {instance.label(stop)}"
        if rules.is_late(stop, start):
            yield (
                f"reaches {instance.label(stop)} at {show(rules.opening + start)}, "
                f"{start - rules.due[stop]:.4g} late (due {show(instance.due.item(stop))})"
            )


def _visits(instance: Instance, rules: Timetable, route: list[int]) -> list[Visit]:
    opening = rules.opening
    loads = [*np.cumsum(instance.demand[route][::-1])[::-1].tolist(), 0.0, 0.0]
    visits = [Visit(0, opening, 0.0, opening, opening + instance.service.item(0), loads[0], 0.0)]
    for (origin, stop, arrival, start), load in zip(rules.drive(route), loads[1:], strict=True):
        departure = start + (instance.service.item(stop) if stop else 0)
        visits.append(
            Visit(
                stop=stop,
                arrival=opening + arrival,
                wait=start - arrival,
                start=opening + start,
                departure=opening + departure,
                load=load,
                distance=instance.distance.item(origin, stop),
            )
        )
    return visits
