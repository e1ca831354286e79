"""The old plan's vehicles in today's fleet, and which of them are gone."""

import dataclasses
import math
from collections import Counter

from jaxvrp.errors import InputError, quoted, unknown
from jaxvrp.formats.itinerary import Itinerary
from jaxvrp.formats.plans import between_its_ends, kind_named
from jaxvrp.problem.judge.plan import kinds_for
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.model.instance import Instance


def with_vehicles(
    day: Instance, itineraries: list[Itinerary], gone: tuple[str, ...], now: float
) -> tuple[Instance, list[Itinerary], list[int]]:
    """The day with any kinds that its fleet has lost, the vehicles that are gone, and all kinds."""
    for name in set(gone) - {each.name for each in itineraries}:
        raise unknown("vehicle of the plan,", name, [each.name for each in itineraries])
    fleet = list(day.model.fleet)
    for name in dict.fromkeys(each.kind or "" for each in itineraries):
        if name and kind_named(day, name) is None:
            fleet.append(dataclasses.replace(fleet[0], name=name, count=0, breaks=()))
    if len(fleet) > len(day.model.fleet):
        day = day.with_model(dataclasses.replace(day.model, fleet=tuple(fleet)))
    day = day.with_rules()
    kinds = [kind_of(day, each) for each in itineraries]
    itineraries = [each._replace(is_gone=each.is_gone or each.name in gone) for each in itineraries]
    needed = Counter(
        kind for kind, each in zip(kinds, itineraries, strict=True) if not each.is_gone
    )
    for kind, count in needed.items():
        own = [at for at, each in enumerate(itineraries) if kinds[at] == kind and not each.is_gone]
        stock = min(fleet[kind].limit("count"), day.vehicles or math.inf)
        waiting = [at for at in own if not stock or not _has_left(itineraries[at], now)]
        if count - stock > len(waiting):
            raise InputError(
                f"the plan has {count} of {fleet[kind].label} at work, but the day has {stock}; "
                f"name those that are gone, as in --gone {quoted(itineraries[own[-1]].name)}"
            )
        for at in waiting[::-1][: int(max(count - stock, 0))]:
            itineraries[at] = itineraries[at]._replace(is_gone=True)
    return day, itineraries, kinds


def kind_of(day: Instance, itinerary: Itinerary) -> int:
    if (kind := kind_named(day, itinerary.kind)) is not None:
        return kind
    rows = {str(own): row for row, own in enumerate(day.ids)}
    route = [rows[halt.id] for halt in itinerary.halts if halt.id in rows]
    return kinds_for(RouteEvaluator(day), [between_its_ends(route, day, None)])[0]


def _has_left(itinerary: Itinerary, now: float) -> bool:
    return any(halt.is_done or (halt.times and halt.times[1] < now) for halt in itinerary.halts)
