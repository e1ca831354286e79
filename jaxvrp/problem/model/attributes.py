"""The model: a fleet, and every attribute of the stops. Each attribute is declared once, here."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import MISSING, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.handover import Handover
from jaxvrp.problem.model.lateness import Lateness
from jaxvrp.problem.model.preferences import Preferences
from jaxvrp.problem.model.shipments import Shipment
from jaxvrp.problem.model.vehicle import COSTS, MATRICES, SERVICE_TIMES, Vehicle
from jaxvrp.problem.tours import trips_of

Window = tuple[float, float]
Names = tuple[str, ...]


def attribute(
    rule: str,
    binds: Callable[["Model"], Any],
    restore: Callable[[Any], Any] = lambda stored: stored,
    default: Any = MISSING,
) -> Any:
    """A field: how a refusal names its rule, whether it is in force, and its way back from JSON."""
    return dataclasses.field(
        default=default, metadata={"rule": rule, "binds": binds, "restore": restore}
    )


def _with_other_rules(_: "Model") -> bool:
    """For an attribute that means something only beside a rule that another one states."""
    return False


def _floats(stored: Any) -> np.ndarray:
    return np.array(stored, float)


def _names(stored: Any) -> tuple[Names, ...]:
    return tuple(map(tuple, stored))


@dataclass(frozen=True, eq=False)
class Model:
    """All but `fleet`, `shipments` and the options at the end have a row for each stop."""

    # The kinds, each with a name, its end, and all its capacities.
    fleet: tuple[Vehicle, ...] = attribute(
        "several kinds of vehicle", lambda m: len(m.fleet) > 1, lambda s: tuple(map(_kind, s))
    )
    # Both are [rows, loads].
    delivery: np.ndarray = attribute("several kinds of load", lambda m: m.loads > 1, _floats)
    pickup: np.ndarray = attribute("pickups", lambda m: m.pickup.any(), _floats)
    # Sorted and apart.
    windows: tuple[tuple[Window, ...], ...] = attribute(
        "several windows", lambda m: max(map(len, m.windows)) > 1, lambda s: tuple(map(_spans, s))
    )
    skills: tuple[Names, ...] = attribute("skills", lambda m: not m.fits.all(), _names)
    # The kinds that may serve it; if none is named, any may.
    allowed: tuple[Names, ...] = attribute("skills", lambda m: not m.fits.all(), _names)
    # 0 where the stop must be served. The stops of a shipment have half its prize each.
    prize: np.ndarray = attribute("prizes", lambda m: m.prize.any(), _floats)
    priority: np.ndarray = attribute("priorities", _with_other_rules, _floats)
    # -inf where there is none.
    release: np.ndarray = attribute(
        "release times", lambda m: m.releases, lambda s: _floats(_infinite(s, -math.inf))
    )
    # Rows at one place have one number.
    places: tuple[int, ...] = attribute("places", _with_other_rules, tuple)
    shipments: tuple[Shipment, ...] = attribute(
        "shipments",
        lambda m: m.shipments,
        lambda s: tuple(Shipment(pickup, delivery, tuple(load)) for pickup, delivery, load in s),
        default=(),
    )
    partial: bool = attribute(
        "stops that may be left out (partial)", lambda m: m.partial, default=False
    )
    # Some kind has tolls; a result knows no more of them.
    tolled: bool = attribute("tolls", _with_other_rules, default=False)
    trade: str = attribute(
        "a trade of the longest day or of punctuality",
        lambda m: m.trade != "fleet",
        default="fleet",
    )
    # Fleet sizes by which the front goes on where stops may be left out.
    fewer: int = attribute("fewer", _with_other_rules, default=3)
    lateness: Lateness | None = attribute(
        "lateness at a price", lambda m: m.lateness, Lateness.from_json, default=None
    )
    preferences: Preferences | None = attribute(
        "preferred vehicles", lambda m: m.preferences, Preferences.from_json, default=None
    )
    handover: Handover | None = attribute("a day under way", lambda m: m.handover, default=None)

    @property
    def loads(self) -> int:
        """How many kinds of load there are."""
        return self.delivery.shape[1]

    @cached_property
    def fits(self) -> np.ndarray:
        """[rows, kinds]: whether the kind has the stop's skills, and is allowed there."""
        needs = list(zip(self.skills, self.allowed, strict=True))
        has = [(kind.name, set(kind.skills)) for kind in self.fleet]
        rows = {
            (skills, allowed): [
                own.issuperset(skills) and name in (allowed or [name]) for name, own in has
            ]
            for skills, allowed in set(needs)
        }
        return np.array([rows[each] for each in needs])

    @cached_property
    def partners(self) -> dict[int, int]:
        """For each end of a shipment, the other."""
        return {one: other for a, b, _ in self.shipments for one, other in ((a, b), (b, a))}

    @cached_property
    def lead(self) -> list[int]:
        """Each row itself; for the delivery of a shipment, its pickup."""
        pickups = {each.delivery: each.pickup for each in self.shipments}
        return [pickups.get(row, row) for row in range(len(self.prize))]

    @cached_property
    def shipped(self) -> np.ndarray:
        """[rows, loads]: what a shipment adds to the load; negative at its delivery."""
        change = np.zeros_like(self.delivery)
        for pickup, delivery, amount in self.shipments:
            change[pickup], change[delivery] = amount, np.negative(amount)
        return change

    @cached_property
    def releases(self) -> bool:
        return bool(np.isfinite(self.release).any())

    @cached_property
    def optional(self) -> np.ndarray:
        return (self.prize > 0) | self.partial

    @property
    def reloading(self) -> bool:
        return any(kind.reloads for kind in self.fleet)

    @property
    def priced(self) -> bool:
        """Whether a plan's cost can differ from its distance."""
        costs = {tuple(getattr(kind, name) for name in COSTS) for kind in self.fleet}
        prices_lateness = self.lateness and any(self.lateness.cost)
        of_stops = self.prize.any() or self.handover or self.preferences or prices_lateness
        return costs != {(0, 1, 0, 0, 0, 0)} or self.tolled or bool(of_stops)

    @cached_property
    def surcharges(self) -> np.ndarray | None:
        """[rows, types]: the cost of serving a stop with another vehicle than its usual one."""
        if not (self.preferences or self.handover):
            return None
        costs = np.zeros((len(self.prize), len(self.fleet)))
        if self.preferences:
            costs += self.preferences.costs(self.fleet)
        if self.handover:
            usual = np.array(self.handover.usual)[:, None]
            is_moved = (usual >= 0) & (usual != np.arange(len(self.fleet)))
            costs += self.handover.move_cost * is_moved
        return costs

    @cached_property
    def hard_windows(self) -> tuple[tuple[Window, ...], ...]:
        """With the lateness that is allowed."""
        if not self.lateness:
            return self.windows
        rows = zip(self.windows, self.lateness.most, strict=True)
        return tuple((*own[:-1], (own[-1][0], own[-1][1] + most)) for own, most in rows)

    def late_by(self, row: int, start: float) -> float:
        return max(start - self.windows[row][-1][1], 0.0)

    def is_under_way(self, kind: int) -> bool:
        return self.handover is not None and self.handover.on_board[kind] is not None

    def has_begun(self, kind: int) -> bool:
        """Return whether this type is a vehicle whose working day began before a re-plan."""
        return self.handover is not None and self.handover.has_begun[kind]

    def counts(self, most: int) -> np.ndarray:
        """Of each kind, as far as they can be of use."""
        return np.array([min(kind.limit("count"), most) for kind in self.fleet], np.int64)

    def on_board(self, route: list[int], depots: int) -> np.ndarray:
        """[stops + 1, loads]: as the vehicle sets out, and as it leaves each stop or reload."""
        loads, first = np.zeros((len(route) + 1, self.loads)), 0
        for trip in trips_of(route, depots):
            rows, end = np.array(trip, int), first + len(trip)
            loads[first:end] = self.delivery[rows[::-1]].cumsum(axis=0)[::-1]
            loads[first + 1 : end + 1] += (self.pickup[rows] + self.shipped[rows]).cumsum(axis=0)
            first = end + 1
        return loads

    def beyond_plain(self, depots: int) -> list[str]:
        """The names of the rules that the plain problem lacks. It is plain if there are none."""
        attributes = (each.metadata for each in dataclasses.fields(self))
        found = ["several depots"] if depots > 1 else []
        found += [each["rule"] for each in attributes if each["binds"](self)]
        found += [rule for kind in self.fleet for rule in kind.beyond_plain()]
        return list(dict.fromkeys(found))

    def without_matrices(self) -> "Model":
        none: dict[str, Any] = dict.fromkeys([*MATRICES, *SERVICE_TIMES])
        fleet = (kind.changed(**none) for kind in self.fleet)
        return dataclasses.replace(self, fleet=tuple(fleet))

    def without_drivers(self) -> "Model":
        fleet = (vehicle.changed(driver="") for vehicle in self.fleet)
        return dataclasses.replace(self, fleet=tuple(fleet))

    def as_json(self) -> dict[str, Any]:
        """Without the kinds' arrays, and with None for no limit."""
        values = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        values = {name: value for name, value in values.items() if value is not None}
        return _finite(values | {"fleet": [kind.stated() for kind in self.fleet]})

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Model":
        rows = len(values["prize"])
        values = {"release": [None] * rows, "places": range(rows)} | values
        restore = {each.name: each.metadata["restore"] for each in dataclasses.fields(cls)}
        return cls(**{name: restore[name](stored) for name, stored in values.items()})


def _kind(stated: dict[str, Any]) -> Vehicle:
    breaks = [
        Break(
            b["length"],
            _spans(b["windows"]),
            b["max_load"] and _infinite(b["max_load"]),
            b["name"],
            b.get("optional", False),
        )
        for b in stated.get("breaks", ())
    ]
    restored: dict[str, Any] = {"capacity": _infinite(stated["capacity"]), "breaks": breaks}
    return Vehicle(**stated | restored)


def _spans(windows: list[list[float | None]]) -> tuple[Window, ...]:
    return tuple(_infinite([ready], -math.inf) + _infinite([due]) for ready, due in windows)


def _infinite(numbers: list[float | None], none: float = math.inf) -> Any:
    return tuple(none if each is None else each for each in numbers)


def _finite(value: Any) -> Any:
    if isinstance(value, Break):  # a checkpoint's fingerprint holds it, so a default is left out
        value = {name: each for name, each in vars(value).items() if each is not False}
    if isinstance(value, dict):
        return {name: _finite(each) for name, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(_finite, value.tolist() if isinstance(value, np.ndarray) else value))
    return None if value in (math.inf, -math.inf) else value
