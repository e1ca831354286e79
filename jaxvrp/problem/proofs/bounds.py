"""Lower bounds on the fleet: how many of its largest vehicles the stops would fill."""

import math
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from jaxvrp.errors import printable
from jaxvrp.problem.judge.route import roads_of, service_of
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.hours import hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import Vehicle, most_trips
from jaxvrp.problem.proofs.conflicts import conflict_bound

MOST_SETS_OF_TYPES = 200  # more would take longer than the search that they might save


class Need(NamedTuple):
    what: str
    total: float
    each: list[float]  # what one vehicle of each kind offers


def fleet_bound(instance: Instance, rows: np.ndarray | None = None) -> int:
    """No plan that serves these, by default all, has fewer vehicles. There may not be so many."""
    rows = np.array(instance.customer_rows) if rows is None else rows
    if not len(rows):
        return 0
    exits = _quickest_exits(instance, rows)
    bound = max(_vehicles(instance, need) for need in _needs(instance, rows, exits))
    return max(bound, conflict_bound(instance, exits)) if instance.plain else bound


def load_bound(instance: Instance) -> int:
    """By the first kind of load, on the largest vehicles, however many there are."""
    return math.ceil(instance.demand.sum() / (instance.capacity + TOLERANCE) - 1e-9)


def shortages(instance: Instance, rows: np.ndarray) -> list[str]:
    """Proofs that the whole fleet cannot serve these."""
    if instance.conventions.soft_fleet_limit:  # but for the load, the search says what it needed
        if instance.vehicles is None or load_bound(instance) <= instance.vehicles:
            return []
        return [
            f"a total demand of {instance.demand.sum():.12g} needs at least {load_bound(instance)} "
            f"vehicles of capacity {instance.capacity:.12g}, but the fleet has "
            f"{instance.vehicles}; allow more vehicles or raise the capacity"
        ]
    limit = instance.fleet_limit
    needs = _needs(instance, rows, _quickest_exits(instance, rows)) if len(rows) else ()
    return [
        f"{need.what} come to {need.total:.12g}, but the {limit} vehicles have room for "
        f"{_offers(instance, need)[:limit].sum():.12g}; add vehicles or raise their limits"
        for need in needs
        if _vehicles(instance, need) > limit
    ] or list(_shortages_of_some_types(instance, rows))


def _shortages_of_some_types(instance: Instance, rows: np.ndarray) -> Iterator[str]:
    """Yield a proof for each set of vehicle types that cannot carry the loads left to it alone."""
    model = instance.model
    fits = model.fits[rows] & (instance.stock > 0)
    for types in np.unique(fits[~fits.all(axis=1)], axis=0)[:MOST_SETS_OF_TYPES]:
        confined = rows[~(fits & ~types).any(axis=1)]
        fleet = list(compress(model.fleet, types))
        names = printable(", ".join(kind.name for kind in fleet[:5])) + " and others" * (
            len(fleet) > 5
        )
        for name, amounts in ("deliveries", model.delivery), ("pickups", model.pickup):
            for load, total in enumerate(amounts[confined].sum(axis=0).tolist()):
                rooms = np.array([_room(kind, load) for kind in fleet])
                room = float(rooms @ instance.stock[types])
                if total > room * (1 + 1e-9) + TOLERANCE * len(confined):
                    which = f" of {instance.load_name(load)}" if model.loads > 1 else ""
                    yield (
                        f"the {name}{which} that only {names} may serve come to {total:.12g}, but "
                        f"those vehicles have room for {room:.12g}; allow reloads (--reloads), add "
                        "such vehicles, or let others serve the stops"
                    )


def _vehicles(instance: Instance, need: Need) -> int:
    room = (_offers(instance, need) + TOLERANCE).cumsum() * (1 + 1e-12)
    return int(np.searchsorted(room, need.total)) + 1


def _offers(instance: Instance, need: Need) -> np.ndarray:
    """By vehicle, the largest first."""
    return -np.sort(-np.repeat(need.each, instance.stock))


def _needs(instance: Instance, rows: np.ndarray, exits: np.ndarray) -> Iterator[Need]:
    model = instance.model
    for name, amounts in ("deliveries", model.delivery), ("pickups", model.pickup):
        for load, total in enumerate(amounts[rows].sum(axis=0).tolist()):
            which = f" of {instance.load_name(load)}" if model.loads > 1 else ""
            yield Need(f"the {name}{which}", total, [_room(kind, load) for kind in model.fleet])
    yield Need("the stops", len(rows), [kind.most("stops") for kind in model.fleet])
    service = np.min([service_of(instance, kind)[rows] for kind in model.fleet], axis=0)
    work = service.sum() + exits.sum()
    if math.isfinite(work):
        days = [_working_time(instance, kind) for kind in model.fleet]
        yield Need("service and the shortest drives", work, days)


def _room(kind: Vehicle, load: int) -> float:
    """On all its trips."""
    return kind.capacity[load] and kind.capacity[load] * most_trips(kind)


def _working_time(instance: Instance, kind: Vehicle) -> float:
    """What its day leaves for driving and for service."""
    shift = hours(instance, kind)
    day = min(kind.most("day"), shift.end - shift.begin)
    return max(day - shift.loading - kind.resting, 0)


def _quickest_exits(instance: Instance, rows: np.ndarray) -> np.ndarray:
    """Every stop is left by some arc, unless a route may end there."""
    fleet = instance.model.fleet
    if any(kind.end is None for kind in fleet):
        return np.zeros(len(rows))
    slowest_first = sorted((roads_of(instance, kind) for kind in fleet), key=lambda r: -r.pace)
    fastest = {id(roads.duration): roads for roads in slowest_first}.values()
    exits = [
        [np.delete(roads.duration[row], row).min() * roads.pace for row in rows]
        for roads in fastest
    ]
    return np.min(exits, axis=0)
