"""Lower bounds on a mixed fleet: how many of its largest vehicles the stops would fill."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.arrays import TOLERANCE
from jaxvrp.problem.fleet.driving import Driver, roads_of, service_of
from jaxvrp.problem.fleet.hours import hours
from jaxvrp.problem.fleet.vehicle import Vehicle


class Need(NamedTuple):
    what: str
    total: float
    each: list[float]  # what one vehicle of each kind offers


def fleet_limit(driver: Driver) -> int:
    most = min(driver.instance.vehicles or math.inf, driver.instance.customers)
    return int(min(driver.rules.counts(driver.instance.customers).sum(), most))


def fleet_bound(driver: Driver, rows: np.ndarray) -> int:
    """No plan that serves these has fewer vehicles. It may exceed those that there are."""
    return max((_vehicles(driver, need) for need in _needs(driver, rows)), default=0)


def shortages(driver: Driver, rows: np.ndarray) -> list[str]:
    """Proofs that the whole fleet cannot serve these."""
    limit = fleet_limit(driver)
    return [
        f"{need.what} come to {need.total:.12g}, but the {limit} vehicles have room for "
        f"{_offers(driver, need)[:limit].sum():.12g}; add vehicles or raise their limits"
        for need in _needs(driver, rows)
        if _vehicles(driver, need) > limit
    ]


def _vehicles(driver: Driver, need: Need) -> int:
    room = (_offers(driver, need) + TOLERANCE).cumsum() * (1 + 1e-12)
    return int(np.searchsorted(room, need.total)) + 1


def _offers(driver: Driver, need: Need) -> np.ndarray:
    """By vehicle, the largest first."""
    return -np.sort(-np.repeat(need.each, driver.rules.counts(driver.instance.customers)))


def _needs(driver: Driver, rows: np.ndarray) -> Iterator[Need]:
    if not len(rows):
        return
    instance, rules, fleet = driver.instance, driver.rules, driver.rules.fleet
    for name, amounts in ("deliveries", rules.delivery), ("pickups", rules.pickup):
        for load, total in enumerate(amounts[rows].sum(axis=0).tolist()):
            which = f" of {instance.load_name(load)}" * (amounts.shape[1] > 1)
            yield Need(f"the {name}{which}", total, [_room(kind, load) for kind in fleet])
    yield Need("the stops", len(rows), [kind.limit("max_stops") for kind in fleet])
    days = [
        min(kind.limit("max_day"), day.end - day.begin)
        - day.loading
        - sum(b.length for b in kind.breaks)
        for kind in fleet
        for day in [hours(instance, kind)]
    ]
    service = np.min([service_of(instance, kind)[rows] for kind in fleet], axis=0)
    if math.isfinite(work := service.sum() + _quickest_exits(driver, rows)):
        yield Need("service and the shortest drives", work, np.maximum(days, 0).tolist())


def _room(kind: Vehicle, load: int) -> float:
    """On all its trips."""
    trips = 1 + kind.limit("max_reloads") if kind.reloads else 1
    return kind.capacity[load] and kind.capacity[load] * trips


def _quickest_exits(driver: Driver, rows: np.ndarray) -> float:
    """Every stop is left by some arc, unless a route may end there."""
    if any(kind.end is None for kind in driver.rules.fleet):
        return 0.0
    roads = sorted(
        (roads_of(driver.instance, k) for k in driver.rules.fleet), key=lambda r: -r.pace
    )
    fastest = {id(each.duration): each for each in roads}.values()
    exits = [
        [np.delete(own.duration[row], row).min() * own.pace for row in rows] for own in fastest
    ]
    return float(np.min(exits, axis=0).sum())
