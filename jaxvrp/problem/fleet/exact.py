"""The exact front of a tiny instance with a real fleet: every route is driven by every kind."""

import math
from collections.abc import Iterator
from itertools import permutations, product

from jaxvrp.problem.fleet.bounds import fleet_limit
from jaxvrp.problem.fleet.driving import Driver

MOST_DRIVES = 30_000
Priced = tuple[float, list[list[int]]]


def is_tiny(driver: Driver) -> bool:
    """Up to seven customers with one or two kinds of vehicle, and fewer with more to try."""
    customers = min(driver.instance.customers, 12)
    drives = (
        math.perm(customers, size) * (1 + len(kind.reloads)) ** (size - 1) * (1 + len(kind.breaks))
        for kind in driver.rules.fleet
        for size in range(1, customers + 1)
    )
    return sum(drives) <= MOST_DRIVES


def best_plans(driver: Driver) -> list[list[list[int]]]:
    """For each number of vehicles, the best plan that has them. Sets are bit masks of rows."""
    rules, rows = driver.rules, driver.instance.customer_rows
    plans: dict[tuple[int, int], Priced] = {(0, 0): (0.0, [])}  # by vehicles and those served
    for kind, count in enumerate(rules.counts(len(rows)).tolist()):
        routes = _cheapest_routes(driver, kind)
        for _ in range(count):
            for (vehicles, served), (cost, plan) in list(plans.items()):
                for members, (added, route) in routes.items():
                    key = vehicles + 1, served | members
                    if not served & members and cost + added < plans.get(key, (math.inf,))[0]:
                        plans[key] = cost + added, plan + route
    best: dict[int, tuple[tuple[float, ...], list[list[int]]]] = {}
    for (vehicles, served), (cost, plan) in plans.items():
        missed = [row for row in rows if not served >> row & 1]
        if 0 < vehicles <= fleet_limit(driver) and rules.optional[missed].all():
            shortfall = (rules.priority[missed].sum(), len(missed)) if rules.partial else ()
            ranked = (*shortfall, cost + rules.prize[missed].sum()), plan
            best[vehicles] = min(best.get(vehicles, ranked), ranked)
    return [plan for _, plan in best.values()]


def _cheapest_routes(driver: Driver, kind: int) -> dict[int, Priced]:
    rows = [row for row in driver.instance.customer_rows if driver.rules.fits[row, kind]]
    cheapest: dict[int, Priced] = {}
    for size in range(1, len(rows) + 1):
        for order in permutations(rows, size):
            members = sum(1 << row for row in order)
            for route in _with_reloads(order, driver.rules.fleet[kind].reloads):
                if (cost := driver.cost(kind, route)) < cheapest.get(members, (math.inf,))[0]:
                    cheapest[members] = cost, [route]
    return cheapest


def _with_reloads(order: tuple[int, ...], depots: tuple[int, ...]) -> Iterator[list[int]]:
    for reloads in product([None, *depots], repeat=len(order) - 1):
        calls = (row for pair in zip(reloads, order[1:], strict=True) for row in pair)
        yield [order[0], *(row for row in calls if row is not None)]
