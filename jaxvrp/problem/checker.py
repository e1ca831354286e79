"""The judge of whole plans. Nothing reaches a result without passing it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxvrp.errors import InputError, unknown
from jaxvrp.problem.fleet.driving import Driver
from jaxvrp.problem.fleet.plans import kinds_for, recount
from jaxvrp.problem.fleet.rules import Rules
from jaxvrp.problem.instance import Instance
from jaxvrp.problem.solution import Routes, Solution, Visit, plain_duty
from jaxvrp.problem.timetable import Timetable


@dataclass(frozen=True)
class Verdict:
    """A plan's recounted objectives and every rule that it breaks."""

    vehicles: int
    distance: float
    violations: list[str]
    cost: float = field(default=math.nan, repr=False)

    @property
    def feasible(self) -> bool:
        return not self.violations


def check(
    instance: Instance,
    routes: Routes | Solution,
    *,
    fleet_limit: bool = True,
    kinds: Sequence[int | str] | None = None,
    partial: bool = False,
) -> Verdict:
    """Recount a plan in float64. Routes hold row numbers; an empty route needs no vehicle.

    `kinds` gives each route's kind of vehicle, by name or by place in the fleet. Without it, routes
    get the cheapest kinds that can drive them. With `partial`, any stop may be left out.

    >>> pair = Instance(coordinates=[[0, 0], [3, 4], [3, 4]], demand=[0, 6, 6], capacity=10)
    >>> check(pair, [[1], [2]])
    Verdict(vehicles=2, distance=20.0, violations=[])
    >>> check(pair, [[1, 2]]).violations
    ['route 1 carries 12, but a vehicle holds 10']
    """
    if isinstance(routes, Solution):
        own = (
            instance.rules and len(instance.rules.fleet) > 1 and [d.vehicle for d in routes.duties]
        )
        kinds, routes = kinds or own or None, routes.routes
    instance, listed = instance.with_options(partial), list(routes)
    rows, violations, used = instance.customer_rows, [], {}
    reloading = instance.rules and instance.rules.reloading
    known = range(len(instance.ids)) if reloading else rows
    for number, stops in enumerate(listed, 1):
        violations += [
            f"route {number} holds {stop!r}, which is not a customer's row "
            f"({rows.start} to {rows.stop - 1})"
            for stop in stops
            if stop not in known
        ]
        if route := [int(stop) for stop in stops if stop in known]:
            used[number] = route
    if instance.rules is None:
        distance, cost, faults = _plain_recount(instance, used)
    else:
        driver, given = Driver(instance), _kinds(instance.rules, kinds, len(listed))
        chosen = [given[n - 1] for n in used] if given else kinds_for(driver, list(used.values()))
        distance, (*_, cost), faults, _ = recount(driver, used, chosen)
    violations = sorted(violations + faults, key=_route_number) + _not_served_once(instance, used)
    if fleet_limit and instance.vehicles is not None and len(used) > instance.vehicles:
        violations.append(
            f"the plan uses {len(used)} vehicles, but the fleet has {instance.vehicles}"
        )
    return Verdict(len(used), distance, violations, cost)


def _route_number(violation: str) -> float:
    return int(violation.split()[1]) if violation.startswith("route ") else math.inf


def _kinds(rules: Rules, kinds: Sequence[int | str] | None, routes: int) -> list[int]:
    if kinds is None:
        return []
    if len(kinds) != routes:
        raise InputError(f"there are {len(kinds)} kinds for {routes} routes; give one for each")
    known: dict[int | str, int] = {kind.name: index for index, kind in enumerate(rules.fleet)}
    for kind in kinds:
        if kind not in known and kind not in range(len(known)):
            raise unknown("vehicle", kind, map(str, known))
    return [known[kind] if kind in known else int(kind) for kind in kinds]


def _plain_recount(
    instance: Instance, routes: dict[int, list[int]]
) -> tuple[float, float, list[str]]:
    rules, legs, faults = Timetable(instance), [], []
    for number, route in routes.items():
        legs += instance.distance[[0, *route], [*route, 0]].tolist()
        faults += [f"route {number} {fault}" for fault in _faults(instance, rules, route)]
    return math.fsum(legs), math.fsum(legs), faults


def _not_served_once(instance: Instance, routes: dict[int, list[int]]) -> list[str]:
    served = Counter(stop for route in routes.values() for stop in route)
    return [
        f"{instance.label(row)} is {f'served {served[row]} times' if served[row] else 'not served'}"
        for row in instance.customer_rows
        if served[row] != 1
        and (served[row] or not (instance.rules and instance.rules.optional[row]))
    ]


def scheduled(instance: Instance, routes: Routes) -> Solution:
    """The solution that a plain instance's routes make, each vehicle leaving as early as it may."""
    kept = [[int(stop) for stop in route] for route in routes if len(route)]
    rules = Timetable(instance)
    schedule = [_visits(instance, rules, route) for route in kept]
    distance = math.fsum(visit.distance for visits in schedule for visit in visits)
    due = instance.due.tolist()
    duties = [plain_duty(visits, due) for visits in schedule]
    return Solution(len(kept), distance, kept, schedule, distance, duties)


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
