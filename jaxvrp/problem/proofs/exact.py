"""The exact front of a tiny instance: every route is driven by every kind."""

import math
from collections.abc import Iterator
from itertools import permutations, product
from typing import NamedTuple

from jaxvrp.problem.judge.faults import is_feasible
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.objectives import just_below, objective_of

MOST_DRIVES = 30_000
LATE_DRIVES = 4  # a route whose lateness has a price takes as long to judge as so many others
Plan = list[list[int]]


class Priced(NamedTuple):
    cost: float
    day: float  # the longest
    routes: Plan


Tour = tuple[int, Priced]  # one route, after the bit mask of its rows


def is_tiny(evaluator: RouteEvaluator) -> bool:
    """Up to seven customers with one or two kinds of vehicle, and fewer with more to try."""
    customers = min(evaluator.instance.customers, 12)
    drives = (
        math.perm(customers, size) * (1 + len(kind.reloads)) ** (size - 1) * (1 + len(kind.breaks))
        for kind in evaluator.model.fleet
        for size in range(1, customers + 1)
    )
    return sum(drives) * (LATE_DRIVES if evaluator.model.lateness else 1) <= MOST_DRIVES


def exact_front(evaluator: RouteEvaluator) -> list[Plan]:
    """It holds the front, and perhaps plans that are beaten.

    That is the best plan for each number of vehicles. Where the day counts, it is the best plan,
    then the best with a shorter longest day, and so on.
    """
    tours = _tours(evaluator)
    found = _best_by_fleet(evaluator, tours, math.inf)
    if not objective_of(evaluator.instance).counts_the_day:
        return [plan for _, plan, _ in found]
    plans = []
    while found:
        _, plan, day = min(found)
        plans.append(plan)
        found = _best_by_fleet(evaluator, tours, just_below(day))
    return plans


def _best_by_fleet(
    evaluator: RouteEvaluator, tours: list[list[Tour]], limit: float
) -> list[tuple[tuple[float, ...], Plan, float]]:
    """With the rank and the longest day of each."""
    model, rows = evaluator.model, evaluator.instance.customer_rows
    plans = {(0, 0): Priced(0.0, 0.0, [])}  # by vehicles and those served
    for own, count in zip(tours, model.counts(len(rows)).tolist(), strict=True):
        cheapest = {members: priced for members, priced in own if priced.day <= limit}
        for _ in range(count):
            for ((vehicles, served), plan), (members, route) in product(
                list(plans.items()), cheapest.items()
            ):
                key, cost = (vehicles + 1, served | members), plan.cost + route.cost
                if not served & members and (key not in plans or cost < plans[key].cost):
                    plans[key] = Priced(cost, max(plan.day, route.day), plan.routes + route.routes)
    objective = objective_of(evaluator.instance)
    best: dict[int, tuple[tuple[float, ...], Plan, float]] = {}
    for (vehicles, served), plan in plans.items():
        missed = [row for row in rows if not served >> row & 1]
        if 0 < vehicles <= evaluator.instance.fleet_limit and model.optional[missed].all():
            shortfall = objective.shortfall(missed)
            ranked = (*shortfall, plan.cost + model.prize[missed].sum()), plan.routes, plan.day
            best[vehicles] = min(best.get(vehicles, ranked), ranked)
    return list(best.values())


def _tours(evaluator: RouteEvaluator) -> list[list[Tour]]:
    """For each kind its feasible routes, the dearest first."""
    kinds = range(len(evaluator.model.fleet))
    return [sorted(_feasible(evaluator, k), key=lambda tour: tour[1], reverse=True) for k in kinds]


def _feasible(evaluator: RouteEvaluator, index: int) -> Iterator[Tour]:
    kind = evaluator.model.fleet[index]
    rows = [row for row in evaluator.instance.customer_rows if evaluator.model.fits[row, index]]
    is_under_way = evaluator.model.is_under_way(index)
    for size in range(1, len(rows) + 1):
        for order in permutations(rows, size):
            for route in _with_reloads(order, kind.reloads, is_under_way):
                driven = evaluator.drive_home(index, route)
                if is_feasible(evaluator, driven):
                    members = sum(1 << row for row in order)
                    yield members, Priced(driven.cost, driven.totals.day, [route])


def _with_reloads(
    order: tuple[int, ...], depots: tuple[int, ...], may_reload_first: bool
) -> Iterator[list[int]]:
    first = [None, *depots] if may_reload_first else [None]
    for reloads in product(first, *[[None, *depots]] * (len(order) - 1)):
        calls = (row for pair in zip(reloads, order, strict=True) for row in pair)
        yield [row for row in calls if row is not None]
