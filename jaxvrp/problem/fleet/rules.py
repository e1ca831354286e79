"""What an instance states beyond the plain problem."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jaxvrp.problem.fleet.breaks import Break
from jaxvrp.problem.fleet.shipments import Shipment
from jaxvrp.problem.fleet.vehicle import COSTS, MATRICES, STAYS, Vehicle
from jaxvrp.problem.tours import trips_of

Window = tuple[float, float]
Names = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Rules:
    """All but `fleet` and `shipments` have a row for each stop, depots first."""

    fleet: tuple[Vehicle, ...]  # the kinds, each with a name, its end, and all its capacities
    delivery: np.ndarray  # [rows, loads]
    pickup: np.ndarray  # [rows, loads]
    windows: tuple[tuple[Window, ...], ...]  # sorted and apart
    skills: tuple[Names, ...]
    allowed: tuple[Names, ...]  # the kinds that may serve it; if none is named, any may
    prize: np.ndarray  # 0 where the stop must be served
    priority: np.ndarray  # the two stops of a shipment have one priority, and half its prize each
    release: np.ndarray  # -inf where there is none
    places: tuple[int, ...]  # rows at one place have one number
    shipments: tuple[Shipment, ...] = ()
    partial: bool = False  # any stop may be left out
    tolled: bool = False  # some kind has tolls; a result knows no more of them
    trade: str = "fleet"  # or "day": what the front sets against cost
    fewer: int = 3  # fleet sizes by which the front goes on where stops may be left out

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
        return costs != {(0, 1, 0, 0, 0)} or self.tolled or bool(self.prize.any())

    def counts(self, most: int) -> np.ndarray:
        """Of each kind, as far as they can be of use."""
        return np.array([min(kind.limit("count"), most) for kind in self.fleet], np.int64)

    def on_board(self, route: list[int], depots: int) -> np.ndarray:
        """[stops + 1, loads]: as the vehicle sets out, and as it leaves each stop or reload."""
        none, loads = np.zeros((1, self.delivery.shape[1])), []
        for trip in trips_of(route, depots):
            to_deliver = np.vstack([self.delivery[trip], none])[::-1].cumsum(axis=0)[::-1]
            taken_on = np.vstack([none, self.pickup[trip] + self.shipped[trip]]).cumsum(axis=0)
            loads.append(to_deliver + taken_on)
        return np.concatenate(loads)

    def beyond_plain(self, depots: int) -> list[str]:
        """The names of the rules that the plain problem lacks."""

        def stated(*names: str) -> bool:
            return any(name in kind.stated() for kind in self.fleet for name in names)

        found = {
            "several kinds of vehicle": len(self.fleet) > 1,
            "several depots": depots > 1,
            "open routes": any(None in (kind.start, kind.end) for kind in self.fleet),
            "several kinds of load": self.delivery.shape[1] > 1,
            "pickups": self.pickup.any(),
            "several windows": any(len(windows) > 1 for windows in self.windows),
            "a shift": stated("ready", "due"),
            "a longest working day": stated("max_day"),
            "a limit on driving time": stated("max_driving"),
            "a limit on distance": stated("max_distance"),
            "a limit on stops": stated("max_stops"),
            "costs": stated(*COSTS),
            "skills": not self.fits.all(),
            "a vehicle's own speed": stated("speed_factor")
            or any(kind.distance is not None or kind.duration is not None for kind in self.fleet),
            "a vehicle's own tolls, service or setup times": any(
                getattr(kind, name) is not None for kind in self.fleet for name in ("tolls", *STAYS)
            ),
            "shipments": self.shipments,
            "reloads": stated("reloads"),
            "release times": self.releases,
            "breaks": stated("breaks"),
            "prizes": self.prize.any(),
            "a trade of the longest day": self.trade == "day",
            "stops that may be left out (partial)": self.partial,
        }
        return [name for name, binds in found.items() if binds]

    def without_matrices(self) -> "Rules":
        none: dict[str, Any] = dict.fromkeys([*MATRICES, *STAYS])
        fleet = (dataclasses.replace(kind, **none) for kind in self.fleet)
        return dataclasses.replace(self, fleet=tuple(fleet))

    def as_json(self) -> dict[str, Any]:
        """Without the kinds' arrays, and with None for no limit."""
        values = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        return _finite(values | {"fleet": [kind.stated() for kind in self.fleet]})

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Rules":
        rows = len(values["prize"])
        release = values.get("release", [None] * rows)
        restored: dict[str, Any] = {
            "fleet": tuple(map(_kind, values["fleet"])),
            "windows": tuple(map(_spans, values["windows"])),
            "release": np.array(_infinite(release, -math.inf), float),
            "places": tuple(values.get("places", range(rows))),
            "shipments": tuple(Shipment(a, b, tuple(c)) for a, b, c in values.get("shipments", ())),
            **{name: tuple(map(tuple, values[name])) for name in ("skills", "allowed")},
            **{
                name: np.array(values[name], float)
                for name in ("delivery", "pickup", "prize", "priority")
            },
        }
        return cls(**values | restored)


def _kind(stated: dict[str, Any]) -> Vehicle:
    breaks = [
        Break(
            b["length"], _spans(b["windows"]), b["max_load"] and _infinite(b["max_load"]), b["name"]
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
    if isinstance(value, dict | Break):
        named = value if isinstance(value, dict) else vars(value)
        return {name: _finite(each) for name, each in named.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(_finite, value.tolist() if isinstance(value, np.ndarray) else value))
    return None if value in (math.inf, -math.inf) else value
