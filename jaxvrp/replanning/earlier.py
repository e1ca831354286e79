"""The plan that has been driven so far, from whatever form it is given in."""

import json
import os
from collections import Counter
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.files import StrPath
from jaxvrp.formats.edited.sheets import is_sheet, itineraries_in
from jaxvrp.formats.itinerary import Halt, Itinerary
from jaxvrp.formats.plans import kind_named, read_plans, require_shared_ids
from jaxvrp.formats.text import read_bytes
from jaxvrp.problem.judge.given import as_solution
from jaxvrp.problem.judge.roster import free_name, own_names
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.search.result import Result

Earlier = Result | Solution | StrPath


def itineraries_of(instance: Instance, plan: Earlier, notes: list[str]) -> list[Itinerary]:
    """Each has a name of its own."""
    found = _named(instance, _read(instance, plan, notes))
    require_shared_ids(found, instance)
    for name, count in Counter(each.name for each in found).items():
        if count > 1:
            raise InputError(
                f"{count} routes of the plan have the vehicle {quoted(name)}; give each its own"
            )
    return found


def _read(instance: Instance, plan: Any, notes: list[str]) -> list[Itinerary]:
    if isinstance(plan, Result):
        return _of_solution(plan.stops, plan.plan())
    if isinstance(plan, Solution):
        if max((row for route in plan.routes for row in route), default=0) >= len(instance.ids):
            raise InputError("the solution has rows that the day lacks; give its result instead")
        return _of_solution(instance, plan)
    if not isinstance(plan, str | os.PathLike):
        raise InputError(f"the plan must be a result, a solution or a file, not {quoted(plan)}")
    content = read_bytes(plan)
    if is_sheet(content):
        try:
            return itineraries_in(content, instance, notes)
        except InputError as error:
            raise InputError(f"{plan}: {error}") from None
    if _is_result(content):
        return _read(instance, Result.load(plan), notes)
    claims = read_plans(plan, instance)
    if not claims:
        raise InputError(f"{plan} holds no plan")
    return _of_solution(instance, as_solution(instance, claims[0].routes, claims[0].kinds))


def _is_result(content: bytes) -> bool:
    try:
        return {"front", "stops", "history"} <= json.loads(content).keys()
    except (ValueError, AttributeError, RecursionError):
        return False


def _of_solution(stops: Stops, plan: Solution) -> list[Itinerary]:
    gone = {change.vehicle for change in plan.changes or [] if change.is_gone}
    found = []
    for route, name in enumerate(own_names(stops, plan)):
        halts = [
            Halt(
                id=str(stops.ids[visit.stop]),
                times=(visit.arrival, visit.start, visit.departure),
                delivery=stops.model.delivery[visit.stop].tolist(),
            )
            for visit in plan.timetable[route]
        ]
        duty = plan.duties[route]
        span = duty.begin, duty.end
        stranded = {
            str(stops.ids[row]): plan.now or 0 for row, on in plan.stranded.items() if on == name
        }
        found.append(
            Itinerary(duty.vehicle, halts, name, plan.breaks[route], span, name in gone, stranded)
        )
    return found


def _named(instance: Instance, itineraries: list[Itinerary]) -> list[Itinerary]:
    """As the drivers' sheets of that plan name them."""
    named: list[Itinerary] = []
    for each in itineraries:
        index = kind_named(instance, each.kind)
        kind = Vehicle(each.kind or "", count=1) if index is None else instance.model.fleet[index]
        if each.kind and each.kind != kind.name:
            kind = kind.changed(name=each.kind, count=1 if instance.legend.vroom else kind.count)
        name = each.name or free_name(instance, kind, [own.name for own in named])
        named.append(each._replace(name=name))
    return named
