"""Which of the fleet's vehicles drives each route, and what that one is called."""

from collections.abc import Container, Sequence
from itertools import count

from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.model.vehicle import Vehicle

UNNAMED = "Route"


def vehicles_of(stops: Stops, plan: Solution) -> list[int]:
    """Each route's place in the roster: the first vehicle of its kind that is still free."""
    free = list(stops.roster() or [0] * plan.vehicles)
    places = []
    for duty in plan.duties:
        if duty.kind not in free:  # an edited plan may use more than there are
            free.append(duty.kind)
        places.append(free.index(duty.kind))
        free[places[-1]] = -1
    return places


def kind_names(stops: Stops, plan: Solution) -> list[str]:
    """By route. VROOM's vehicles have names of their own; others go by their kind."""
    if not stops.legend.vroom:
        return [duty.vehicle for duty in plan.duties]
    listed = stops.legend.vroom["vehicles"]
    return [
        listed[at].get("description") or f"V{listed[at]['id']}"
        if at < len(listed)
        else duty.vehicle
        for at, duty in zip(vehicles_of(stops, plan), plan.duties, strict=True)
    ]


def own_names(stops: Stops, plan: Solution) -> list[str]:
    """By route, a name that no other has: "Van 2", or "Route 2" where vehicles have none."""
    if plan.names:
        return plan.names
    names: list[str] = []
    for name, duty in zip(kind_names(stops, plan), plan.duties, strict=True):
        kind = stops.model.fleet[duty.kind]
        is_its_own = name != kind.name and name not in names
        names.append(name if is_its_own else free_name(stops, kind.changed(name=name), names))
    return names


def with_free_names(stops: Stops, names: Sequence[str], kinds: Sequence[int]) -> list[str]:
    """Return the routes' names, with a name for each route that has none yet."""
    completed = list(names)
    for route, kind in enumerate(kinds):
        completed[route] = completed[route] or free_name(stops, stops.model.fleet[kind], completed)
    return completed


def with_driver(stops: Stops, name: str) -> str:
    """Return a vehicle's name, followed by that of its driver if it has one."""
    driver = next((vehicle.driver for vehicle in stops.model.fleet if vehicle.name == name), "")
    if len(stops.model.fleet) == 1:
        driver = stops.model.fleet[0].driver
    return f"{name} ({driver})" if driver and driver != name else name


def free_name(stops: Stops, kind: Vehicle, taken: Container[str]) -> str:
    """For a further vehicle of this kind."""
    if kind.name and kind.count == 1 and kind.name not in taken:
        return kind.name
    kinds = {each.name for each in stops.model.fleet}
    numbered = (f"{kind.name or UNNAMED} {number}" for number in count(1))
    return next(name for name in numbered if name not in taken and name not in kinds)
