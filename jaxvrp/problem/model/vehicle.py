"""A kind of vehicle."""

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
    """A field of `Vehicle` that bounds one of a route's totals."""

    total: str  # its name among the judge's `Totals`
    rule: str  # as a refusal names it
    excess: str  # as a violation words a total that is too great
    least: int = 0
    is_count: bool = False


LIMITS = {
    "max_day": Limit("day", "a longest working day", "has a working day of {}"),
    "max_driving": Limit("driving", "a limit on driving time", "drives for {}"),
    "max_distance": Limit("distance", "a limit on distance", "is {} long"),
    "max_stops": Limit("stops", "a limit on stops", "has {} stops", least=1, is_count=True),
    "max_reloads": Limit("reloads", "reloads", "reloads {} times", is_count=True),
}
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
# How a refusal names the rule that a field states. One that is not listed goes by its own name.
RULE_OF = {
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
    """A kind of vehicle. Times, distances and loads are in the instance's units; None is no limit.

    Args:
        name: As plans show it, and as a stop's `allowed` names it.
        count: How many there are.
        driver: Who drives it. Plans show the name, and `preferred` may use it. The count is then 1.
        capacity: One number, or one for each kind of load. By default the instance's.
        start, end: The row of a depot. With None the route begins, or ends, at a stop.
        ready, due: The shift: the earliest start and the latest end.
        max_day: The longest working day, from loading to return, waits included.
        max_driving, max_distance, max_stops: Of one route.
        fixed_cost: Of using one at all.
        distance_cost, driving_cost, working_cost, service_cost: For each unit of distance, of
            driving time, of the working day, and of setup and service at the stops.
        max_overtime, overtime_cost: The day may exceed `max_day` by so much, at this price for
            each unit of time on top of the others.
        skills: It may serve a stop if it has all that the stop needs.
        speed_factor: At 2, every drive takes half the time.
        reloads: The rows of the depots at which it may reload; True for its start.
        max_reloads: On one route.
        end_empty: Pickups are unloaded at one of `reloads` before the route ends.
        breaks: Each a `Break`. They are taken in the order of their first windows.
        distance, duration: Matrices of its own, in place of the instance's.
        tolls: A matrix of what each arc costs it, besides the other costs.
        service: By row, service times of its own. Those of the depots stay the instance's.
        setup: By row, time before the service, which a vehicle already at that place saves.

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
            vars(self).update(self._checked())
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None

    @property
    def label(self) -> str:
        return f"vehicle {quoted(self.name)}" if self.name else "the vehicle"

    def limit(self, name: str) -> float:
        """A field as a number, with inf for no limit."""
        return math.inf if (value := getattr(self, name)) is None else value

    def most(self, total: str) -> float:
        """The limit on one of a route's totals."""
        most = next(self.limit(name) for name, limit in LIMITS.items() if limit.total == total)
        return most + self.max_overtime if total == "day" else most

    def overtime(self, day: float) -> float:
        return max(day - self.limit("max_day"), 0.0) if self.max_overtime else 0.0

    def cost_of_day(self, day: float) -> float:
        return self.working_cost * day + self.overtime_cost * self.overtime(day)

    @property
    def free_day(self) -> float:
        """The longest that keeps the rules, and costs no more than a shorter one."""
        if self.working_cost:
            return 0.0
        return self.limit("max_day") if self.overtime_cost else self.most("day")

    @property
    def unloads(self) -> bool:
        """Whether it must call at a depot on its way home with pickups."""
        return self.end_empty and self.end not in self.reloads

    @property
    def resting(self) -> float:
        """In the breaks that it cannot skip."""
        return sum(each.length for each in self.breaks if not each.optional)

    def changed(self, **fields: Any) -> "Vehicle":
        """Unchecked, so that it may be a vehicle that cannot leave at all."""
        other = copy.copy(self)
        vars(other).update(fields)
        return other

    def beyond_plain(self) -> list[str]:
        """The rules that its fields state. Every field counts, unless it is named here."""
        arrays = [
            f.name for f in fields(self) if not f.compare and getattr(self, f.name) is not None
        ]
        # Skills bind only where a stop needs them.
        idle = {"name", "count", "driver", "capacity", "skills"}
        idle |= {end for end in ("start", "end") if getattr(self, end) is not None}
        if not self.reloads:
            idle.add("max_reloads")
        return [RULE_OF.get(name, name) for name in (*self.stated(), *arrays) if name not in idle]

    def stated(self) -> dict[str, Any]:
        """The fields that differ from the default, without the arrays."""
        compared = (each for each in fields(self) if each.compare)
        return {f.name: value for f in compared if (value := getattr(self, f.name)) != f.default}

    def __repr__(self) -> str:
        return f"Vehicle({', '.join(f'{name}={value!r}' for name, value in self.stated().items())})"

    def _checked(self) -> dict[str, Any]:
        given = {name: value for name, value in vars(self).items() if value is not None}
        checked: dict[str, Any] = {
            "name": str(self.name),
            "driver": "" if self.driver is None else str(self.driver),
            "skills": names_in("skills", self.skills),
            "reloads": self._reload_depots(),
            "breaks": _in_order(self.breaks),
        }
        for name in "count", "start", "end":
            if name in given and (name, given[name]) != ("end", "start"):
                checked[name] = whole_number(name, given[name], 0)
        if checked["driver"] and checked.setdefault("count", 1) > 1:
            raise InputError(
                f"{quoted(checked['driver'])} cannot drive {self.count} vehicles; list each "
                "vehicle apart with its driver, or drop the driver"
            )
        for name, limit in LIMITS.items():
            if name in given and limit.is_count:
                checked[name] = whole_number(name, given[name], limit.least)
            elif name in given:
                checked[name] = _upper_bound(name, given[name], limit.least)
        if "ready" in given:
            checked["ready"] = number_between("ready", self.ready, -LARGEST, LARGEST)
        if "due" in given:
            checked["due"] = _upper_bound("due", self.due, -LARGEST)
        for name in COSTS:
            checked[name] = number_between(name, getattr(self, name), 0, LARGEST)
        checked["max_overtime"] = number_between("max_overtime", self.max_overtime, 0, LARGEST)
        if self.max_overtime and checked.get("max_day") is None:
            raise InputError("overtime begins after max_day; give that too")
        if self.overtime_cost and not self.max_overtime:
            raise InputError("it has a price for overtime, but may work none; give max_overtime")
        checked["end_empty"] = true_or_false("end_empty", self.end_empty)
        if self.end_empty and not checked["reloads"]:
            raise InputError("it has no depot at which to unload; list one in reloads")
        checked["speed_factor"] = positive_number("speed_factor", self.speed_factor)
        if self.capacity is not None:
            checked["capacity"] = amounts("capacity", self.capacity)
        if self.ready is not None and self.ready > self.limit("due"):
            raise InputError(
                f"its shift ends at {self.due:g}, before it begins at {self.ready:g}; swap the two"
            )
        return checked

    def _reload_depots(self) -> tuple[int, ...]:
        """A limit on reloads says that it may make them, by default at its start."""
        rows = self.reloads
        if isinstance(rows, bool) or rows is None or (self.max_reloads and rows in ((), [])):
            if (rows or self.max_reloads) and self.start is None:
                raise InputError("it has no start at which to reload; list depots in reloads")
            rows = [self.start] if rows or self.max_reloads else []
        listed = rows if isinstance(rows, Iterable) else [rows]
        return tuple(sorted({whole_number("a depot in reloads", row, 0) for row in listed}))


def _upper_bound(name: str, value: Any, least: float) -> float | None:
    return None if value == math.inf else number_between(name, value, least, LARGEST)


def _in_order(breaks: Any) -> tuple[Break, ...]:
    listed = list(breaks) if isinstance(breaks, Iterable) else [breaks]
    if not all(isinstance(each, Break) for each in listed):
        raise InputError(f"breaks must list jaxvrp.Break, not {quoted(breaks)}")
    return tuple(sorted(listed, key=lambda each: each.windows[0]))


def most_trips(vehicle: Vehicle) -> float:
    """Return how many trips one such vehicle may make, with inf for no limit."""
    return 1 + vehicle.most("reloads") if vehicle.reloads else 1


def names_in(what: str, names: Any) -> tuple[str, ...]:
    """One name or several, sorted."""
    if isinstance(names, str | numbers.Number):
        names = [names]
    if not isinstance(names, Iterable | None):
        raise InputError(f"{what} must list names, not {quoted(names)}")
    return tuple(sorted({str(name) for name in (() if names is None else names)} - {""}))
