"""The old plan's vehicles in today's fleet, and which of them are out of service."""

import math
from collections import Counter
from collections.abc import Sequence

from jaxvrp.errors import InputError, quoted, unknown
from jaxvrp.formats.edited.names import kind_named, kind_of_vehicle
from jaxvrp.formats.itinerary import Itinerary
from jaxvrp.formats.plans import between_its_ends
from jaxvrp.problem.judge.logged_plan import with_lost_types
from jaxvrp.problem.judge.plan import kinds_for
from jaxvrp.problem.judge.roster import with_free_names
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.model.former_names import current_name
from jaxvrp.problem.model.instance import Instance


def in_todays_fleet(
    day: Instance, itineraries: list[Itinerary]
) -> tuple[Instance, list[Itinerary]]:
    """Return the day with any vehicle types that it has lost, and the routes with their vehicles.

    Each route then has a name of its own, and the name of its type in that day's fleet.
    """
    itineraries = [route._replace(name=current_name(day, route.name)) for route in itineraries]
    kinds = [_kind_of(day, itinerary) for itinerary in itineraries]
    lost = [
        route.kind or "" for route, kind in zip(itineraries, kinds, strict=True) if kind is None
    ]
    day = with_lost_types(day, list(filter(None, lost)))
    for index, itinerary in enumerate(itineraries):
        if kinds[index] is None and itinerary.kind:
            kinds[index] = kind_named(day, itinerary.kind)
    unstated = [
        _route(day, route) for route, kind in zip(itineraries, kinds, strict=True) if kind is None
    ]
    stated = [kind for kind in kinds if kind is not None]
    chosen = iter(kinds_for(RouteEvaluator(day), unstated, stated) if unstated else [])
    assigned = [next(chosen) if kind is None else kind for kind in kinds]

    type_names = [day.model.fleet[kind].name for kind in assigned]
    # In a plan for VROOM's problem, the column of types holds each vehicle's description.
    names = [
        route.name or (route.kind or "" if day.legend.vroom and route.kind != type_name else "")
        for route, type_name in zip(itineraries, type_names, strict=True)
    ]
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise InputError(
                f"{count} routes of the plan have the vehicle {quoted(name)}; give each its own"
            )
    named = zip(itineraries, type_names, with_free_names(day, names, assigned), strict=True)
    return day, [route._replace(kind=type_name, name=name) for route, type_name, name in named]


def vehicle_called(day: Instance, itineraries: Sequence[Itinerary], name: str) -> Itinerary | None:
    """Return the route of the vehicle or the driver of this name. An idle one's is empty."""
    for itinerary in itineraries:
        if itinerary.name == name:
            return itinerary
    known = names_of_vehicles(day, itineraries)
    alike = [other for other in known if other.casefold() == name.casefold()]
    if len(alike) == 1 and alike[0] != name:
        return vehicle_called(day, itineraries, alike[0])
    driven = [kind for kind, vehicle in enumerate(day.model.fleet) if vehicle.driver == name]
    kind = driven[0] if len(driven) == 1 else kind_of_vehicle(day, name)
    if kind is None:
        return None
    vehicle = day.model.fleet[kind]
    if vehicle.count in (0, 1):
        only = (itinerary for itinerary in itineraries if itinerary.kind == vehicle.name)
        return next(only, Itinerary(vehicle.name, [], vehicle.name or name))
    return Itinerary(vehicle.name, [], name)


def with_those_gone(
    day: Instance, itineraries: list[Itinerary], gone: Sequence[str], now: float
) -> list[Itinerary]:
    """Return the routes with these vehicles out of service, and those that the fleet has lost."""
    by_name = {itinerary.name: itinerary for itinerary in itineraries}
    for name in gone:
        itinerary = vehicle_called(day, list(by_name.values()), name)
        if itinerary is None:
            raise unknown("vehicle or driver,", name, names_of_vehicles(day, itineraries))
        by_name[itinerary.name] = itinerary._replace(is_gone=True)
    for vehicle in day.model.fleet:
        at_work = [
            route for route in by_name.values() if route.kind == vehicle.name and not route.is_gone
        ]
        stock = min(vehicle.limit("count"), day.vehicles or math.inf)
        excess = int(max(len(at_work) - stock, 0))
        waiting = [route for route in at_work if not (stock and _has_left(route, now))]
        if excess > len(waiting):
            raise InputError(
                f"the plan has {len(at_work)} of {vehicle.label} at work, but the day has {stock}; "
                f"name those that are gone, as in --gone {quoted(at_work[-1].name)}"
            )
        for route in waiting[::-1][:excess]:
            by_name[route.name] = route._replace(is_gone=True)
    return list(by_name.values())


def names_of_vehicles(day: Instance, itineraries: Sequence[Itinerary]) -> list[str]:
    names = [itinerary.name for itinerary in itineraries]
    names += [vehicle.name for vehicle in day.model.fleet if vehicle.count == 1]
    names += [vehicle.driver for vehicle in day.model.fleet]
    return list(dict.fromkeys(filter(None, names)))


def _kind_of(day: Instance, itinerary: Itinerary) -> int | None:
    kind = kind_named(day, itinerary.kind)
    if kind is None and not itinerary.kind:
        return kind_of_vehicle(day, itinerary.name)
    return kind


def _route(day: Instance, itinerary: Itinerary) -> list[int]:
    rows = [day.row_by_id[halt.id] for halt in itinerary.halts if halt.id in day.row_by_id]
    return between_its_ends(rows, day, None)


def _has_left(itinerary: Itinerary, now: float) -> bool:
    has_marks = any(halt.is_done for halt in itinerary.halts)
    return has_marks or any(entry.start < now for entry in itinerary.recorded)
