"""`Vehicle`: a vehicle type, with its capacity, shift, limits and costs.

A row is a location's index in the instance, with the depots first. A day, or working day, is the
duration of a route.
"""

import copy
import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, Literal, NamedTuple

from jaxvrp.errors import (
    InputError,
    number_between,
    positive_number,
    quoted,
    true_or_false,
    whole_number,
)
from jaxvrp.problem.model.arrays import LARGEST, amounts
from jaxvrp.problem.model.breaks import Break


class Limit(NamedTuple):
    """A field of `Vehicle` that bounds one of a route's totals.

    Attributes:
        total_name: The name of that total in the checker's `RouteTotals`.
        rule: What the limit is called in the error of an algorithm that cannot handle it.
        violation_text: How a violation states a total that is too large. {} stands for the total.
        minimum: The smallest value that the field may have.
        is_count: Whether the value is a whole number.
    """

    total_name: str
    rule: str
    violation_text: str
    minimum: int = 0
    is_count: bool = False


LIMITS = {
    "max_day": Limit("day", "a longest working day", "has a working day of {}"),
    "max_driving": Limit("driving", "a limit on driving time", "drives for {}"),
    "max_distance": Limit("distance", "a limit on distance", "is {} long"),
    "max_stops": Limit("stops", "a limit on stops", "has {} stops", minimum=1, is_count=True),
    "max_reloads": Limit("reloads", "reloads", "reloads {} times", is_count=True),
}
_FIELD_BY_TOTAL = {limit.total_name: name for name, limit in LIMITS.items()}

# The names of `Vehicle`'s fields that are costs, matrices and times at the stops.
COSTS = (
    "fixed_cost",
    "distance_cost",
    "driving_cost",
    "working_cost",
    "service_cost",
    "overtime_cost",
)
MATRICES = "distance", "duration", "tolls"
SERVICE_TIMES = "service", "setup"

# By field, what to call its rule in the error of an algorithm that solves only the classic VRPTW.
# A field that is not listed goes by its own name.
RULE_NAMES = {
    **{name: limit.rule for name, limit in LIMITS.items()},
    **dict.fromkeys(["start", "end"], "open routes"),
    **dict.fromkeys(["ready", "due"], "a shift"),
    **dict.fromkeys(COSTS, "costs"),
    **dict.fromkeys(["max_overtime", "overtime_cost"], "overtime"),
    **dict.fromkeys(["speed_factor", "distance", "duration"], "a vehicle's own speed"),
    **dict.fromkeys(["tolls", *SERVICE_TIMES], "a vehicle's own tolls, service or setup times"),
}


@dataclass(frozen=True)
class Vehicle:
    """A vehicle type: one or more vehicles that are alike.

    Times, distances and loads are in the instance's units. A limit of None means no limit.

    Args:
        name: The name that plans show, and that a stop's `allowed` uses.
        count: How many vehicles of this type there are.
        driver: The driver's name, which plans show and a stop's `preferred` may use. The count is
            then 1.
        capacity: One number, or one for each load dimension. The default is the instance's.
        start: The row of the depot at which a route starts. With None it starts at its first stop.
        end: The row of the depot at which a route ends. With "start" it returns to its start, and
            with None it ends at its last stop.
        ready: The earliest start of the shift.
        due: The latest end of the shift.
        max_day: The longest working day, from the start of loading to the return, with all waits.
        max_driving: The longest driving time of a route.
        max_distance: The longest distance of a route.
        max_stops: The most stops on a route.
        fixed_cost: The cost of using a vehicle at all.
        distance_cost: The cost of each unit of distance.
        driving_cost: The cost of each unit of driving time.
        working_cost: The cost of each unit of the working day.
        service_cost: The cost of each unit of setup and service time at the stops.
        max_overtime: By how much the working day may exceed `max_day`.
        overtime_cost: The extra cost of each unit of overtime.
        skills: The vehicle may serve a stop only if it has all the skills that the stop needs.
        speed_factor: Its speed relative to the instance's. At 2, every drive takes half the time.
        reloads: The rows of the depots at which it may reload, or True for its start.
        max_reloads: The most reloads on a route.
        end_empty: Whether pickups must be unloaded at one of `reloads` before the route ends.
        breaks: The driver's breaks, each a `Break`. They are taken in the order of their first
            windows.
        distance: A distance matrix to use in place of the instance's.
        duration: A matrix of travel times to use in place of the instance's.
        tolls: A matrix of what each arc costs, on top of the other costs.
        service: A service time for each row, in place of the instance's. The depots keep theirs.
        setup: For each row, a setup time that precedes the service, as for parking. It is skipped
            if the previous stop was at the same location.

    >>> Vehicle("van", count=2, capacity=800, skills=["cold"])
    Vehicle(name='van', count=2, capacity=(800.0,), skills=('cold',))
    """

    name: str = ""
    _: KW_ONLY
    count: int | None = None
    driver: str = ""
    capacity: Any = None
    start: int | None = 0
    end: int | Literal["start"] | None = "start"
    ready: float | None = None
    due: float | None = None
    max_day: float | None = None
    max_driving: float | None = None
    max_distance: float | None = None
    max_stops: int | None = None
    fixed_cost: float = 0.0
    distance_cost: float = 1.0
    driving_cost: float = 0.0
    working_cost: float = 0.0
    service_cost: float = 0.0
    max_overtime: float = 0.0
    overtime_cost: float = 0.0
    skills: Sequence[str] = ()
    speed_factor: float = 1.0
    reloads: Any = ()
    max_reloads: int | None = None
    end_empty: bool = False
    breaks: Sequence[Break] = ()
    distance: Any = field(default=None, compare=False)
    duration: Any = field(default=None, compare=False)
    tolls: Any = field(default=None, compare=False)
    service: Any = field(default=None, compare=False)
    setup: Any = field(default=None, compare=False)

    def __post_init__(self) -> None:
        try:
            # The class is frozen, so the normalised values are written to its dictionary.
            vars(self).update(_validated_fields(self))
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None

    def __repr__(self) -> str:
        arguments = [f"{name}={value!r}" for name, value in self.stated().items()]
        return f"Vehicle({', '.join(arguments)})"

    @property
    def label(self) -> str:
        """The vehicle type as messages name it."""
        return f"vehicle {quoted(self.name)}" if self.name else "the vehicle"

    @property
    def free_day(self) -> float:
        """The longest working day that is feasible and has no cost for working time or overtime."""
        if self.working_cost:
            return 0.0
        return self.limit("max_day") if self.overtime_cost else self.most("day")

    @property
    def unloads(self) -> bool:
        """Whether a route with pickups needs an extra call at a depot, to unload before its end.

        It needs none if it ends at a depot where it may reload, since it can unload there.
        """
        return self.end_empty and self.end not in self.reloads

    @property
    def resting(self) -> float:
        """The total length of the breaks that cannot be skipped."""
        return sum(rest.length for rest in self.breaks if not rest.optional)

    def limit(self, name: str) -> float:
        """Return the value of the field with this name, or inf if it is None."""
        value = getattr(self, name)
        return math.inf if value is None else value

    def most(self, total: str) -> float:
        """Return the limit on one of a route's totals, or inf if there is none.

        `total` is "day", "driving", "distance", "stops" or "reloads". The day includes overtime.
        """
        limit = self.limit(_FIELD_BY_TOTAL[total])
        return limit + self.max_overtime if total == "day" else limit

    def overtime(self, day: float) -> float:
        """Return the overtime in a working day of this length, or 0 if none is allowed."""
        return max(day - self.limit("max_day"), 0.0) if self.max_overtime else 0.0

    def cost_of_day(self, day: float) -> float:
        """Return the cost of the working time and the overtime in a day of this length."""
        return self.working_cost * day + self.overtime_cost * self.overtime(day)

    def changed(self, **fields: Any) -> "Vehicle":
        """Return a copy with these fields replaced.

        The values are not validated, so the copy may be a vehicle that cannot leave at all.
        """
        vehicle = copy.copy(self)
        vars(vehicle).update(fields)
        return vehicle

    def stated(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults, except for the arrays."""
        # The arrays are exactly the fields that are declared with `compare=False`.
        return {
            declared.name: getattr(self, declared.name)
            for declared in fields(self)
            if declared.compare and getattr(self, declared.name) != declared.default
        }

    def rich_rules(self) -> list[str]:
        """Return the names of this type's rules that the classic VRPTW lacks.

        Every field that differs from its default counts as a rule, unless it is exempted here. So
        using a newly added field makes an instance a rich VRP, without any change to this method.
        """
        exempt = {"name", "count", "driver", "capacity"}
        exempt.add("skills")  # they bind only where a stop needs them
        # Only an open start or end is a rule here. The model reports several depots itself.
        exempt.update(name for name in ("start", "end") if getattr(self, name) is not None)
        if not self.reloads:  # then `max_reloads` can only be 0 or None
            exempt.add("max_reloads")
        # The arrays are exactly the fields that are declared with `compare=False`.
        given_arrays = [
            declared.name
            for declared in fields(self)
            if not declared.compare and getattr(self, declared.name) is not None
        ]
        stated = [*self.stated(), *given_arrays]
        return [RULE_NAMES.get(name, name) for name in stated if name not in exempt]

    beyond_plain = rich_rules  # programs written for earlier releases use this name


def most_trips(vehicle: Vehicle) -> float:
    """Return how many trips one vehicle of this type may make, with inf for no limit."""
    return 1 + vehicle.most("reloads") if vehicle.reloads else 1


def names_in(what: str, names: Any) -> tuple[str, ...]:
    """Return `names`, which may be one name, several or None, as a sorted tuple.

    `what` is the name of the argument, for an error message.
    """
    if names is None:
        return ()
    if isinstance(names, str | numbers.Number):
        names = [names]
    if not isinstance(names, Iterable):
        raise InputError(f"{what} must list names, not {quoted(names)}")
    return tuple(sorted({str(name) for name in names} - {""}))


def _validated_fields(vehicle: Vehicle) -> dict[str, Any]:
    """Return the fields in their normal forms, or raise InputError at the first that is wrong."""
    values: dict[str, Any] = {
        "name": str(vehicle.name),
        "driver": "" if vehicle.driver is None else str(vehicle.driver),
        "skills": names_in("skills", vehicle.skills),
        "reloads": _reload_depots(vehicle),
        "breaks": _sorted_breaks(vehicle.breaks),
    }
    values |= _validated_count_and_depots(vehicle, values["driver"])
    values |= _validated_limits(vehicle)
    for name in *COSTS, "max_overtime":
        values[name] = number_between(name, getattr(vehicle, name), 0, LARGEST)
    if vehicle.max_overtime and values.get("max_day") is None:
        raise InputError("overtime begins after max_day; give that too")
    if vehicle.overtime_cost and not vehicle.max_overtime:
        raise InputError("it has a price for overtime, but may work none; give max_overtime")
    values["end_empty"] = true_or_false("end_empty", vehicle.end_empty)
    if vehicle.end_empty and not values["reloads"]:
        raise InputError("it has no depot at which to unload; list one in reloads")
    values["speed_factor"] = positive_number("speed_factor", vehicle.speed_factor)
    if vehicle.capacity is not None:
        values["capacity"] = amounts("capacity", vehicle.capacity)
    if vehicle.ready is not None and vehicle.ready > vehicle.limit("due"):
        raise InputError(
            f"its shift ends at {vehicle.due:g}, before it begins at {vehicle.ready:g}; "
            "swap the two"
        )
    return values


def _validated_count_and_depots(vehicle: Vehicle, driver: str) -> dict[str, int]:
    values = {}
    if vehicle.count is not None:
        values["count"] = whole_number("count", vehicle.count, 0)
    elif driver:
        values["count"] = 1
    if vehicle.start is not None:
        values["start"] = whole_number("start", vehicle.start, 0)
    if vehicle.end not in (None, "start"):
        values["end"] = whole_number("end", vehicle.end, 0)
    if driver and values["count"] > 1:
        raise InputError(
            f"{quoted(driver)} cannot drive {vehicle.count} vehicles; list each "
            "vehicle apart with its driver, or drop the driver"
        )
    return values


def _validated_limits(vehicle: Vehicle) -> dict[str, float | None]:
    """Return those of the limits, `ready` and `due` that are not None, by field name."""
    values: dict[str, float | None] = {}
    for name, limit in LIMITS.items():
        value = getattr(vehicle, name)
        if value is None:
            continue
        if limit.is_count:
            values[name] = whole_number(name, value, limit.minimum)
        else:
            values[name] = _upper_bound(name, value, limit.minimum)
    if vehicle.ready is not None:
        values["ready"] = number_between("ready", vehicle.ready, -LARGEST, LARGEST)
    if vehicle.due is not None:
        values["due"] = _upper_bound("due", vehicle.due, -LARGEST)
    return values


def _upper_bound(name: str, value: Any, minimum: float) -> float | None:
    """Return a validated limit, with None for inf."""
    return None if value == math.inf else number_between(name, value, minimum, LARGEST)


def _reload_depots(vehicle: Vehicle) -> tuple[int, ...]:
    """Return the sorted rows at which a vehicle may reload.

    `reloads=True` means its start depot. So does a `max_reloads` above 0 with no depot listed.
    """
    given = vehicle.reloads
    is_empty_list = isinstance(given, tuple | list) and not given
    if isinstance(given, bool | None) or is_empty_list:
        may_reload = given or vehicle.max_reloads
        if not may_reload:
            return ()
        if vehicle.start is None:
            raise InputError("it has no start at which to reload; list depots in reloads")
        rows = [vehicle.start]
    elif isinstance(given, Iterable):
        rows = list(given)
    else:
        rows = [given]
    return tuple(sorted({whole_number("a depot in reloads", row, 0) for row in rows}))


def _sorted_breaks(breaks: Any) -> tuple[Break, ...]:
    """Return `breaks`, which may be one break or several, in the order of their first windows."""
    listed = list(breaks) if isinstance(breaks, Iterable) else [breaks]
    if not all(isinstance(rest, Break) for rest in listed):
        raise InputError(f"breaks must list jaxvrp.Break, not {quoted(breaks)}")
    return tuple(sorted(listed, key=lambda rest: rest.windows[0]))
