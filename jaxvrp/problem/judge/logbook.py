"""A vehicle's day as a record of events: each drive, break, loading, service and unloading.

A logbook names stops by their ids, and holds all its own figures. So it stays true when orders
leave the instance, and re-planning never has to work out the past again.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from jaxvrp.problem.model.arrays import TOLERANCE

Amounts = tuple[float, ...]  # one for each load dimension
# By the id of an order. The goods of a shipment go by the id of its delivery.
Goods = Mapping[str, Amounts]
NO_GOODS: Goods = {}
# A vehicle passes a place where it serves nobody, such as the point at which it turns round.
Action = Literal["start", "serve", "reload", "pass", "end"]
DEPOT_ACTIONS = "start", "reload", "end"


class Drive(NamedTuple):
    """The way from one place to the next, without its breaks."""

    distance: float = 0.0
    duration: float = 0.0
    toll: float = 0.0

    def plus(self, other: "Drive") -> "Drive":
        return Drive(*(first + second for first, second in zip(self, other, strict=True)))

    def part(self, share: float) -> "Drive":
        return Drive(*(share * figure for figure in self))


class TakenBreak(NamedTuple):
    name: str
    start: float
    end: float


class Entry(NamedTuple):
    """A call at one place, with the drive and the breaks that lead to it."""

    action: Action
    stop: str | None  # the id of the stop or depot; None on the road and at an open end
    arrival: float  # after the breaks
    start: float
    departure: float
    origin: str | None = None  # the `stop` of the entry before
    drive: Drive = Drive()
    breaks: tuple[TakenBreak, ...] = ()
    unloaded: Goods = NO_GOODS
    loaded: Goods = NO_GOODS  # after the unloading
    position: tuple[float, ...] | None = None  # its coordinates, if the instance has any
    customer: str = ""  # the name of the stop, if it has one beside its id
    due: float = 0.0  # where lateness has a price: the time after which it is paid
    late_cost: float = 0.0  # for each unit of time
    preference_cost: float = 0.0

    @classmethod
    def open_end(cls, action: Action, time: float) -> "Entry":
        """Return the start or the end of a route, where that is at no depot."""
        return cls(action, None, time, time, time)

    @property
    def service_time(self) -> float:
        return self.departure - self.start

    @property
    def lateness_cost(self) -> float:
        return self.late_cost * max(self.start - self.due, 0.0)

    def as_pass(self, arrival: float, departure: float) -> "Entry":
        """Return the entry of a vehicle that comes to this place, but serves nobody there."""
        times = arrival, departure, departure
        way = self.origin, self.drive, self.breaks
        return Entry("pass", self.stop, *times, *way, position=self.position)

    def as_json(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults."""
        return {
            name: value
            for name, value in self._asdict().items()
            if name not in self._field_defaults or value != self._field_defaults[name]
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Entry":
        """Return the entry, or raise ValueError, TypeError or KeyError if it is damaged."""
        if stored["action"] not in (*DEPOT_ACTIONS, "serve", "pass"):
            raise ValueError("an entry of a logbook has an unknown action")
        arrival, start, departure = _finite(
            [stored[name] for name in ("arrival", "start", "departure")]
        )
        origin = stored.get("origin")
        position = stored.get("position")
        prices = [stored.get(name, 0) for name in ("due", "late_cost", "preference_cost")]
        due, late_cost, preference_cost = _finite(prices)
        return cls(
            action=stored["action"],
            stop=None if stored["stop"] is None else str(stored["stop"]),
            arrival=arrival,
            start=start,
            departure=departure,
            origin=None if origin is None else str(origin),
            drive=Drive(*_finite(stored.get("drive", ()))),
            breaks=tuple(
                TakenBreak(str(name), *_finite(times)) for name, *times in stored.get("breaks", ())
            ),
            unloaded=_goods(stored.get("unloaded", {})),
            loaded=_goods(stored.get("loaded", {})),
            position=None if position is None else _finite(position),
            customer=str(stored.get("customer", "")),
            due=due,
            late_cost=late_cost,
            preference_cost=preference_cost,
        )


class Logbook(NamedTuple):
    """One vehicle's entries from its start to its end. A vehicle that stays idle has none."""

    name: str
    vehicle_type: str
    entries: list[Entry]
    is_out_of_service: bool = False

    @property
    def served(self) -> list[str]:
        """The ids of the stops that it serves, in order."""
        return [entry.stop or "" for entry in self.entries if entry.action == "serve"]

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | {"entries": [entry.as_json() for entry in self.entries]}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Logbook":
        entries = list(map(Entry.from_json, stored["entries"]))
        if entries and (entries[0].action, entries[-1].action) != ("start", "end"):
            raise ValueError("a logbook lacks its start or its end")
        names = str(stored["name"]), str(stored["vehicle_type"])
        return cls(*names, entries, bool(stored["is_out_of_service"]))


def total_drive(entries: Sequence[Entry]) -> Drive:
    return Drive(*map(math.fsum, zip(*(entry.drive for entry in entries), strict=True)))


def with_their_passes(entries: Sequence[Entry]) -> Iterator[list[Entry]]:
    """Yield each entry that is no pass, at the end of a list of the passes that lead to it."""
    group: list[Entry] = []
    for entry in entries:
        group.append(entry)
        if entry.action != "pass":
            yield group
            group = []


def goods_after(on_board: Goods, entry: Entry) -> dict[str, Amounts]:
    """Return what is on board once a vehicle that came with these goods has left the entry."""
    goods = dict(on_board)
    for order, amounts in entry.unloaded.items():
        left = tuple(max(had - gone, 0.0) for had, gone in zip(goods.pop(order, ()), amounts))  # noqa: B905
        if any(amount > TOLERANCE for amount in left):
            goods[order] = left
    for order, amounts in entry.loaded.items():
        before = goods.get(order, (0.0,) * len(amounts))
        goods[order] = tuple(had + more for had, more in zip(before, amounts, strict=True))
    return goods


def goods_on_board(entries: Sequence[Entry]) -> dict[str, Amounts]:
    """Return what is on board after these entries."""
    goods: dict[str, Amounts] = {}
    for entry in entries:
        goods = goods_after(goods, entry)
    return goods


def restocked(logbooks: Sequence[Logbook]) -> dict[str, list[str]]:
    """Return, by vehicle out of service, the orders on board that another one loads again."""
    stuck = {
        logbook.name: goods_on_board(logbook.entries)
        for logbook in logbooks
        if logbook.is_out_of_service
    }
    found = {}
    for name, goods in stuck.items():
        served = {stop for other in logbooks if other.name != name for stop in other.served}
        found[name] = [order for order in goods if order in served]
    return {name: orders for name, orders in found.items() if orders}


def total_load(goods: Goods, dimensions: int) -> list[float]:
    return [math.fsum(amounts[load] for amounts in goods.values()) for load in range(dimensions)]


def _finite(values: Sequence[Any]) -> tuple[float, ...]:
    numbers = tuple(map(float, values))
    if not all(map(math.isfinite, numbers)):
        raise ValueError("a logbook holds a figure that is not finite")
    return numbers


def _goods(stored: Mapping[str, Any]) -> Goods:
    return {order: _finite(amounts) for order, amounts in stored.items()}
