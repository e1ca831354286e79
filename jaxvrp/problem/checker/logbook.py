"""A vehicle's shift as a record of events: each drive, break, loading, service and unloading.

A logbook names stops by their ids, and stores its own times, distances and amounts. So it stays
valid when stops are removed from the instance, and re-planning never has to recompute the past.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from jaxvrp.problem.model.arrays import TOLERANCE

Amounts = tuple[float, ...]  # one for each load dimension
# Goods are amounts by order. An order goes by the id of its stop, or a shipment by its delivery's.
Goods = Mapping[str, Amounts]
NO_GOODS: Goods = {}
NO_DUE_TIME = 0.0  # the `due` of an entry whose lateness costs nothing; any number would do
# A "pass" is a visit that serves nobody, as when a re-plan turns a vehicle round on the road.
Action = Literal["start", "serve", "reload", "pass", "end"]
DEPOT_ACTIONS = "start", "reload", "end"


class Drive(NamedTuple):
    """The leg from one location to the next, without its breaks."""

    distance: float = 0.0
    duration: float = 0.0
    toll: float = 0.0

    def plus(self, onward: "Drive") -> "Drive":
        """Return the sum of the two drives."""
        return Drive(*(first + second for first, second in zip(self, onward, strict=True)))

    def part(self, share: float) -> "Drive":
        """Return the drive with its distance, duration and toll multiplied by `share`."""
        return Drive(*(share * value for value in self))


class TakenBreak(NamedTuple):
    """A break in a logbook."""

    name: str
    start: float
    end: float


class LogEntry(NamedTuple):
    """A visit to one location, with the drive and the breaks that lead to it.

    This is the package's record of a visit. Re-planning, the audit and the reports all work on it.

    Attributes:
        action: What the vehicle does there.
        stop: The id of the stop or depot. It is None on the road, and at an open start or end.
        arrival: When the vehicle arrives, after the breaks.
        start: When the service or the loading starts.
        departure: When the vehicle leaves.
        origin: The `stop` of the previous entry.
        drive: The leg from there.
        breaks: The breaks on that leg.
        unloaded: The goods that leave the vehicle.
        loaded: The goods that it then takes on.
        position: The coordinates, if the instance has any.
        customer: The name of the stop, if it has one besides its id.
        due: The time after which a start counts as late. It matters only with a `late_cost`.
        late_cost: The cost of lateness per unit of time.
        preference_cost: The cost of serving the stop with another vehicle than its preferred one.
    """

    action: Action
    stop: str | None
    arrival: float
    start: float
    departure: float
    origin: str | None = None
    drive: Drive = Drive()
    breaks: tuple[TakenBreak, ...] = ()
    unloaded: Goods = NO_GOODS
    loaded: Goods = NO_GOODS
    position: tuple[float, ...] | None = None
    customer: str = ""
    due: float = NO_DUE_TIME
    late_cost: float = 0.0
    preference_cost: float = 0.0

    @classmethod
    def open_end(cls, action: Action, time: float) -> "LogEntry":
        """Return the entry for an open start or end of a route, which is not at a depot."""
        return cls(action, stop=None, arrival=time, start=time, departure=time)

    @property
    def wait(self) -> float:
        """The time from the arrival to the start."""
        return self.start - self.arrival

    @property
    def service_time(self) -> float:
        """The time from the start to the departure."""
        return self.departure - self.start

    @property
    def lateness_cost(self) -> float:
        """The cost of starting after `due`."""
        return self.late_cost * max(self.start - self.due, 0.0)

    def as_pass(self, arrival: float, departure: float) -> "LogEntry":
        """Return this entry as a pass: the same drive and location, but no service and no goods."""
        return LogEntry(
            action="pass",
            stop=self.stop,
            arrival=arrival,
            start=departure,
            departure=departure,
            origin=self.origin,
            drive=self.drive,
            breaks=self.breaks,
            position=self.position,
        )

    def as_json(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults."""
        return {
            name: value
            for name, value in self._asdict().items()
            if name not in self._field_defaults or value != self._field_defaults[name]
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "LogEntry":
        """Return the entry, or raise ValueError, TypeError or KeyError if it is damaged."""
        if stored["action"] not in (*DEPOT_ACTIONS, "serve", "pass"):
            raise ValueError("an entry of a logbook has an unknown action")
        origin = stored.get("origin")
        position = stored.get("position")
        breaks = [
            TakenBreak(str(name), *_finite_numbers(start_and_end))
            for name, *start_and_end in stored.get("breaks", ())
        ]
        return cls(
            action=stored["action"],
            stop=None if stored["stop"] is None else str(stored["stop"]),
            arrival=_finite_number(stored["arrival"]),
            start=_finite_number(stored["start"]),
            departure=_finite_number(stored["departure"]),
            origin=None if origin is None else str(origin),
            drive=Drive(*_finite_numbers(stored.get("drive", ()))),
            breaks=tuple(breaks),
            unloaded=_goods_from_json(stored.get("unloaded", {})),
            loaded=_goods_from_json(stored.get("loaded", {})),
            position=None if position is None else _finite_numbers(position),
            customer=str(stored.get("customer", "")),
            due=_finite_number(stored.get("due", 0)),
            late_cost=_finite_number(stored.get("late_cost", 0)),
            preference_cost=_finite_number(stored.get("preference_cost", 0)),
        )


class Logbook(NamedTuple):
    """One vehicle's entries from its start to its end. A vehicle that stays idle has none."""

    name: str
    vehicle_type: str
    entries: list[LogEntry]
    is_out_of_service: bool = False

    @property
    def served(self) -> list[str]:
        """The ids of the stops that the vehicle serves, in order."""
        return [entry.stop or "" for entry in self.entries if entry.action == "serve"]

    def as_json(self) -> dict[str, Any]:
        """Return the logbook as it is stored."""
        return self._asdict() | {"entries": [entry.as_json() for entry in self.entries]}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Logbook":
        """Return the logbook, or raise ValueError, TypeError or KeyError if it is damaged."""
        entries = list(map(LogEntry.from_json, stored["entries"]))
        if entries and (entries[0].action, entries[-1].action) != ("start", "end"):
            raise ValueError("a logbook lacks its start or its end")
        return cls(
            name=str(stored["name"]),
            vehicle_type=str(stored["vehicle_type"]),
            entries=entries,
            is_out_of_service=bool(stored["is_out_of_service"]),
        )


def total_drive(entries: Sequence[LogEntry]) -> Drive:
    """Return the sum of the entries' drives."""
    return Drive(
        distance=math.fsum([entry.drive.distance for entry in entries]),
        duration=math.fsum([entry.drive.duration for entry in entries]),
        toll=math.fsum([entry.drive.toll for entry in entries]),
    )


def without_passes(entries: Sequence[LogEntry]) -> list[LogEntry]:
    """Return the entries with the drive and the breaks of each pass moved to the next entry."""
    merged = []
    passes: list[LogEntry] = []
    for entry in entries:
        if entry.action == "pass":
            passes.append(entry)
        elif passes:
            parts = [*passes, entry]
            breaks = tuple(taken for part in parts for taken in part.breaks)
            merged.append(entry._replace(drive=total_drive(parts), breaks=breaks))
            passes = []
        else:
            merged.append(entry)
    return merged


def goods_after(on_board: Goods, entry: LogEntry) -> dict[str, Amounts]:
    """Return what is on board when a vehicle that came with these goods leaves the entry."""
    goods = dict(on_board)
    for order, amounts in entry.unloaded.items():
        # If the order was not on board, `before` is empty, and so is `remaining`.
        before = goods.pop(order, ())
        remaining = tuple(
            max(carried - unloaded, 0.0) for carried, unloaded in zip(before, amounts, strict=False)
        )
        if any(amount > TOLERANCE for amount in remaining):
            goods[order] = remaining
    for order, amounts in entry.loaded.items():
        before = goods.get(order, (0.0,) * len(amounts))
        goods[order] = tuple(
            carried + loaded for carried, loaded in zip(before, amounts, strict=True)
        )
    return goods


def goods_on_board(entries: Sequence[LogEntry]) -> dict[str, Amounts]:
    """Return what is on board after these entries."""
    goods: dict[str, Amounts] = {}
    for entry in entries:
        goods = goods_after(goods, entry)
    return goods


def total_load(goods: Goods, dimensions: int) -> list[float]:
    """Return the sum of the goods in each of the first `dimensions` load dimensions."""
    return [
        math.fsum(amounts[dimension] for amounts in goods.values())
        for dimension in range(dimensions)
    ]


def loads_after_each(entries: Sequence[LogEntry], dimensions: int) -> list[list[float]]:
    """Return the total load with which the vehicle leaves each entry."""
    loads = []
    on_board: Goods = {}
    for entry in entries:
        on_board = goods_after(on_board, entry)
        loads.append(total_load(on_board, dimensions))
    return loads


def restocked_orders(logbooks: Sequence[Logbook]) -> dict[str, list[str]]:
    """Return, by vehicle name, the orders that are stuck on a vehicle that is out of service.

    Only orders that another vehicle delivers are listed, since it must load them anew from stock.
    """
    orders_by_vehicle = {}
    for broken_down in logbooks:
        if not broken_down.is_out_of_service:
            continue
        other_logbooks = [logbook for logbook in logbooks if logbook.name != broken_down.name]
        served = {stop for logbook in other_logbooks for stop in logbook.served}
        orders = [order for order in goods_on_board(broken_down.entries) if order in served]
        if orders:
            orders_by_vehicle[broken_down.name] = orders
    return orders_by_vehicle


def _finite_number(value: Any) -> float:
    number = float(value)
    if not math.isfinite(number):
        raise ValueError("a logbook holds a figure that is not finite")
    return number


def _finite_numbers(values: Iterable[Any]) -> tuple[float, ...]:
    return tuple(map(_finite_number, values))


def _goods_from_json(stored: Mapping[str, Any]) -> Goods:
    return {order: _finite_numbers(amounts) for order, amounts in stored.items()}
