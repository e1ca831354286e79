"""The exact Pareto front of a tiny rich VRP.

Every possible route is evaluated with every vehicle type. A dynamic programme over sets of
customers then combines the cheapest routes into plans.

A row is a location's index in the instance, with the depots first. A set of customers is a bit
mask, in which bit r stands for row r. A day is the duration of a route.
"""

import math
from collections.abc import Iterator
from itertools import permutations, product
from typing import NamedTuple

from jaxvrp.problem.checker.feasibility import is_feasible
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.trade_offs import just_below, trade_off_of

MAX_EVALUATIONS = 30_000  # an instance is tiny if it needs at most this many route evaluations
LATENESS_FACTOR = 4  # a route with priced lateness takes this many times as long to evaluate
# Routes are counted for at most this many customers, who already need far too many evaluations.
MAX_CUSTOMERS_COUNTED = 12


class CandidateRoute(NamedTuple):
    """A feasible route of one vehicle type. The order of the fields is the sort order."""

    cost: float
    day: float
    rows: list[int]  # its customers and reloads, in order
    served: int  # the bit mask of its customers


class RouteCombination(NamedTuple):
    """Some routes that have no customer in common."""

    cost: float
    longest_day: float
    routes: list[list[int]]


class RankedPlan(NamedTuple):
    """A complete plan. Of two such tuples, the lesser is the better plan."""

    rank: tuple[float, ...]  # the unserved stops' total priority, their number, and the cost
    routes: list[list[int]]
    longest_day: float


def is_tiny(evaluator: RouteEvaluator) -> bool:
    """Return whether the instance has few enough possible routes to evaluate them all.

    That allows seven customers with one or two vehicle types. More types, reloads, breaks and
    priced lateness lower that number.
    """
    customers = min(evaluator.instance.customers, MAX_CUSTOMERS_COUNTED)
    evaluations = 0
    for vehicle in evaluator.model.fleet:
        for size in range(1, customers + 1):
            # Between two customers there is no reload, or one at any of the reload depots.
            reload_choices = (1 + len(vehicle.reloads)) ** (size - 1)
            evaluations += math.perm(customers, size) * reload_choices * (1 + len(vehicle.breaks))
    if evaluator.model.lateness:
        evaluations *= LATENESS_FACTOR
    return evaluations <= MAX_EVALUATIONS


def exact_front(evaluator: RouteEvaluator) -> list[list[list[int]]]:
    """Return plans that include the whole Pareto front. Some of them may be dominated.

    Usually they are the best plan for each number of vehicles. If the front trades cost against the
    longest day, they are the best plan, then the best with a shorter longest day, and so on.
    """
    vehicle_types = range(len(evaluator.model.fleet))
    routes_by_type = [
        list(_feasible_routes(evaluator, vehicle_type)) for vehicle_type in vehicle_types
    ]
    plans = _best_plan_per_fleet_size(evaluator, routes_by_type, max_day=math.inf)
    trades_longest_day = trade_off_of(evaluator.instance).counts_duration
    if not trades_longest_day:
        return [plan.routes for plan in plans]

    front = []
    while plans:
        best = min(plans)
        front.append(best.routes)
        plans = _best_plan_per_fleet_size(evaluator, routes_by_type, just_below(best.longest_day))
    return front


def _best_plan_per_fleet_size(
    evaluator: RouteEvaluator, routes_by_type: list[list[CandidateRoute]], max_day: float
) -> list[RankedPlan]:
    """Return the best plan for each number of vehicles, with no working day above `max_day`."""
    instance = evaluator.instance
    model = evaluator.model
    trade_off = trade_off_of(instance)
    combinations = _cheapest_combinations(evaluator, routes_by_type, max_day)
    best: dict[int, RankedPlan] = {}
    for (vehicles, served), combination in combinations.items():
        unserved = [row for row in instance.customer_rows if not served & (1 << row)]
        if 0 < vehicles <= instance.fleet_limit and model.optional[unserved].all():
            cost = combination.cost + model.prize[unserved].sum()
            priority_missed, stops_missed = trade_off.shortfall(unserved)
            rank = priority_missed, stops_missed, cost
            plan = RankedPlan(rank, combination.routes, combination.longest_day)
            best[vehicles] = min(best.get(vehicles, plan), plan)
    return list(best.values())


def _cheapest_combinations(
    evaluator: RouteEvaluator, routes_by_type: list[list[CandidateRoute]], max_day: float
) -> dict[tuple[int, int], RouteCombination]:
    """Return the cheapest combination of routes, by (number of vehicles, set of customers).

    The vehicles are added one at a time. After each, the table is optimal for the vehicles so far.
    """
    count_by_type = evaluator.model.counts(evaluator.instance.customers).tolist()
    cheapest = {(0, 0): RouteCombination(cost=0.0, longest_day=0.0, routes=[])}
    for routes, count in zip(routes_by_type, count_by_type, strict=True):
        cheapest_routes = _cheapest_route_per_set(routes, max_day)
        for _ in range(count):
            _add_one_vehicle(cheapest, cheapest_routes)
    return cheapest


def _cheapest_route_per_set(routes: list[CandidateRoute], max_day: float) -> list[CandidateRoute]:
    """Return the cheapest route for each set of customers, among those within `max_day`."""
    short_enough = [route for route in routes if route.day <= max_day]
    # The most expensive come first, so that each cheaper route overwrites them in the dict.
    route_by_set = {route.served: route for route in sorted(short_enough, reverse=True)}
    return list(route_by_set.values())


def _add_one_vehicle(
    cheapest: dict[tuple[int, int], RouteCombination], routes: list[CandidateRoute]
) -> None:
    """Extend every combination by each route that serves other customers, and keep the cheapest."""
    for (vehicles, served), combination in list(cheapest.items()):
        for route in routes:
            if served & route.served:
                continue
            key = vehicles + 1, served | route.served
            cost = combination.cost + route.cost
            if key not in cheapest or cost < cheapest[key].cost:
                longest_day = max(combination.longest_day, route.day)
                cheapest[key] = RouteCombination(
                    cost, longest_day, [*combination.routes, route.rows]
                )


def _feasible_routes(evaluator: RouteEvaluator, vehicle_type: int) -> Iterator[CandidateRoute]:
    model = evaluator.model
    reload_depots = model.fleet[vehicle_type].reloads
    # In a re-plan, a vehicle that is on the road may go to a depot before its first customer.
    may_reload_first = model.is_under_way(vehicle_type)
    is_eligible = model.fits[:, vehicle_type]
    customers = [row for row in evaluator.instance.customer_rows if is_eligible[row]]
    for size in range(1, len(customers) + 1):
        for sequence in permutations(customers, size):
            for rows in _with_every_choice_of_reloads(sequence, reload_depots, may_reload_first):
                # A vehicle that must end empty gets a last call at a depot, which counts too.
                driven = evaluator.drive_and_unload(vehicle_type, rows)
                if is_feasible(evaluator, driven):
                    served = sum(1 << row for row in sequence)
                    yield CandidateRoute(driven.cost, driven.totals.day, rows, served)


def _with_every_choice_of_reloads(
    sequence: tuple[int, ...], depots: tuple[int, ...], may_reload_first: bool
) -> Iterator[list[int]]:
    """Yield the sequence with every combination of a reload, or none, before each customer."""
    choices: list[list[int | None]] = [[None, *depots] for _ in sequence]
    if not may_reload_first:
        choices[0] = [None]
    for reloads in product(*choices):
        rows = []
        for depot, customer in zip(reloads, sequence, strict=True):
            if depot is not None:
                rows.append(depot)
            rows.append(customer)
        yield rows
