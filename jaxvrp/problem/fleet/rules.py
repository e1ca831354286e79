"""What an instance states beyond the plain problem."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jaxvrp.problem.fleet.vehicle import COSTS, Vehicle

Window = tuple[float, float]
Names = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Rules:
    """Each array and each tuple but `fleet` has a row for each stop, depots first."""

    fleet: tuple[Vehicle, ...]  # the kinds, each with a name, its end, and all its capacities
    delivery: np.ndarray  # [rows, loads]
    pickup: np.ndarray  # [rows, loads]
    windows: tuple[tuple[Window, ...], ...]  # sorted and apart
    skills: tuple[Names, ...]
    allowed: tuple[Names, ...]  # the kinds that may serve it; if none is named, any may
    prize: np.ndarray  # 0 where the stop must be served
    priority: np.ndarray
    partial: bool = False  # any stop may be left out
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
    def optional(self) -> np.ndarray:
        return (self.prize > 0) | self.partial

    @property
    def priced(self) -> bool:
        """Whether a plan's cost can differ from its distance."""
        costs = {tuple(getattr(kind, name) for name in COSTS) for kind in self.fleet}
        return costs != {(0, 1, 0, 0)} or bool(self.prize.any())

    def counts(self, most: int) -> np.ndarray:
        """Of each kind, as far as they can be of use."""
        return np.array([min(kind.limit("count"), most) for kind in self.fleet], np.int64)

    def on_board(self, route: list[int]) -> np.ndarray:
        """[stops + 1, loads]: as the vehicle sets out, and as it leaves each stop."""
        none = np.zeros((1, self.delivery.shape[1]))
        to_deliver = np.vstack([self.delivery[route], none])[::-1].cumsum(axis=0)[::-1]
        return to_deliver + np.vstack([none, self.pickup[route]]).cumsum(axis=0)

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
            "prizes": self.prize.any(),
            "stops that may be left out (partial)": self.partial,
        }
        return [name for name, binds in found.items() if binds]

    def without_matrices(self) -> "Rules":
        fleet = (dataclasses.replace(kind, distance=None, duration=None) for kind in self.fleet)
        return dataclasses.replace(self, fleet=tuple(fleet))

    def as_json(self) -> dict[str, Any]:
        """Without the matrices, and with None for inf."""
        values = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        return _finite(values | {"fleet": [kind.stated() for kind in self.fleet]})

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Rules":
        def infinite(numbers: list[float | None]) -> Any:
            return tuple(math.inf if each is None else each for each in numbers)

        fleet = (
            Vehicle(**kind | {"capacity": infinite(kind["capacity"])}) for kind in values["fleet"]
        )
        restored: dict[str, Any] = {
            "fleet": tuple(fleet),
            "windows": tuple(tuple(map(infinite, row)) for row in values["windows"]),
            **{name: tuple(map(tuple, values[name])) for name in ("skills", "allowed")},
            **{
                name: np.array(values[name], float)
                for name in ("delivery", "pickup", "prize", "priority")
            },
        }
        return cls(**values | restored)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _finite(each) for name, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(_finite, value.tolist() if isinstance(value, np.ndarray) else value))
    return None if value == math.inf else value
