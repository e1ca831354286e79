"""The exact front of a tiny instance with a real fleet: every route is driven by every kind."""

import math
from collections.abc import Iterator
from itertools import permutations, product
from typing import NamedTuple

from jaxvrp.problem.arrays import TOLERANCE
from jaxvrp.problem.fleet.bounds import fleet_limit
from jaxvrp.problem.fleet.driving import Driver

MOST_DRIVES = 30_000
Plan = list[list[int]]


class Priced(NamedTuple):
    cost: float
    day: float  # the longest
    routes: Plan


Tour = tuple[int, Priced]  # one route, after the bit mask of its rows


def is_tiny(driver: Driver) -> bool:
    """Up to seven customers with one or two kinds of vehicle, and fewer with more to try."""
    customers = min(driver.instance.customers, 12)
    drives = (
        math.perm(customers, size) * (1 + len(kind.reloads)) ** (size - 1) * (1 + len(kind.breaks))
        for kind in driver.rules.fleet
        for size in range(1, customers + 1)
    )
    return sum(drives) <= MOST_DRIVES


def just_below(day: float) -> float:
    """The longest limit that rules this day out."""
    return day - 4 * TOLERANCE - 1e-12 * day


def best_plans(driver: Driver) -> list[Plan]:
    """For each number of vehicles, the best plan that has them."""
    return [plan for _, plan, _ in _best_by_fleet(driver, _tours(driver), math.inf)]


def plans_by_day(driver: Driver) -> Iterator[Plan]:
    """The best plan, then the best with a shorter longest day, and so on."""
    tours, limit = _tours(driver), math.inf
    while found := _best_by_fleet(driver, tours, limit):
        _, plan, day = min(found)
        yield plan
        limit = just_below(day)


def _best_by_fleet(
    driver: Driver, tours: list[list[Tour]], limit: float
) -> list[tuple[tuple[float, ...], Plan, float]]:
    """With the rank and the longest day of each."""
    rules, rows = driver.rules, driver.instance.customer_rows
    plans = {(0, 0): Priced(0.0, 0.0, [])}  # by vehicles and those served
    for own, count in zip(tours, rules.counts(len(rows)).tolist(), strict=True):
        cheapest = {members: priced for members, priced in own if priced.day <= limit}
        for _ in range(count):
            for ((vehicles, served), plan), (members, route) in product(
                list(plans.items()), cheapest.items()
            ):
                key, cost = (vehicles + 1, served | members), plan.cost + route.cost
                if not served & members and (key not in plans or cost < plans[key].cost):
                    plans[key] = Priced(cost, max(plan.day, route.day), plan.routes + route.routes)
    best: dict[int, tuple[tuple[float, ...], Plan, float]] = {}
    for (vehicles, served), plan in plans.items():
        missed = [row for row in rows if not served >> row & 1]
        if 0 < vehicles <= fleet_limit(driver) and rules.optional[missed].all():
            shortfall = (rules.priority[missed].sum(), len(missed)) if rules.partial else ()
            ranked = (*shortfall, plan.cost + rules.prize[missed].sum()), plan.routes, plan.day
            best[vehicles] = min(best.get(vehicles, ranked), ranked)
    return list(best.values())


def _tours(driver: Driver) -> list[list[Tour]]:
    """For each kind its feasible routes, the dearest first."""
    kinds = range(len(driver.rules.fleet))
    return [sorted(_feasible(driver, k), key=lambda tour: tour[1], reverse=True) for k in kinds]


def _feasible(driver: Driver, index: int) -> Iterator[Tour]:
    kind = driver.rules.fleet[index]
    rows = [row for row in driver.instance.customer_rows if driver.rules.fits[row, index]]
    for size in range(1, len(rows) + 1):
        for order in permutations(rows, size):
            for route in _with_reloads(order, kind.reloads):
                driven = driver.drive(kind, route)
                if not next(driver.faults(index, route, driven), None):
                    yield sum(1 << row for row in order), Priced(driven.cost, driven.day, [route])


def _with_reloads(order: tuple[int, ...], depots: tuple[int, ...]) -> Iterator[list[int]]:
    for reloads in product([None, *depots], repeat=len(order) - 1):
        calls = (row for pair in zip(reloads, order[1:], strict=True) for row in pair)
        yield [order[0], *(row for row in calls if row is not None)]
