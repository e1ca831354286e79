"""Checking a whole plan: its cost, and every rule that it breaks.

A plan that was re-planned during the day is checked from its *logbooks*, which record each
vehicle's past and planned events. A *row* is a location's index in the instance, with the depots
first.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from jaxvrp.errors import InputError, unknown_name_error
from jaxvrp.problem.checker.audit import audit
from jaxvrp.problem.checker.cost_terms import CostTerm
from jaxvrp.problem.checker.logged_plan import logged_solution, with_removed_types
from jaxvrp.problem.checker.objective_values import objective_values
from jaxvrp.problem.checker.plan import evaluate_plan, vehicle_types_for
from jaxvrp.problem.checker.plan_costs import cost_terms_of
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.checker.solution import Routes, Solution
from jaxvrp.problem.checker.violation import Cause, Violation
from jaxvrp.problem.chosen_objectives import rules_other_than_max_late
from jaxvrp.problem.model.former_names import current_name
from jaxvrp.problem.model.instance import Instance


@dataclass(frozen=True)
class Verdict:
    """What `check` finds out about a plan.

    Attributes:
        vehicles: The number of routes that are not empty.
        distance: The total distance.
        violations: Every rule that the plan breaks.
        cost: The cost of the routes, plus the prizes of the stops that are left out.
        cost_terms: The parts of that cost by name, without those that are 0.
        objectives: The value of each built-in objective by name, such as "makespan". It is empty if
            the plan is infeasible, or if the instance has any fleet rule other than `max_late`.
    """

    vehicles: int
    distance: float
    violations: list[Violation]
    cost: float = field(default=math.nan, repr=False)
    cost_terms: dict[CostTerm, float] = field(default_factory=dict, repr=False, compare=False)
    objectives: dict[str, float] = field(default_factory=dict, repr=False, compare=False)

    @property
    def feasible(self) -> bool:
        """Whether the plan breaks no rule."""
        return not self.violations


def check(
    instance: Instance,
    routes: Routes | Solution,
    *,
    fleet_limit: bool = True,
    kinds: Sequence[int | str | None] | None = None,
    partial: bool = False,
) -> Verdict:
    """Evaluate a plan in float64, and list every rule that it breaks.

    Args:
        instance: The problem that the plan is for.
        routes: A solution, or routes that list row numbers without their start and end. An empty
            route needs no vehicle. A solution that was re-planned during the day is replayed from
            its logbooks.
        fleet_limit: Whether using more than `instance.vehicles` is a violation.
        kinds: Each route's vehicle type, by its name or its index in the fleet. A route without
            one gets the cheapest type that can drive it.
        partial: Whether any stop may be left out.

    >>> pair = Instance(coordinates=[[0, 0], [3, 4], [3, 4]], demand=[0, 6, 6], capacity=10)
    >>> check(pair, [[1], [2]])
    Verdict(vehicles=2, distance=20.0, violations=[])
    >>> (violation,) = check(pair, [[1, 2]]).violations
    >>> violation, violation.cause, violation.amount
    ('route 1 carries 12, but a vehicle holds 10', 'load', 2.0)
    """
    instance = instance.with_options(partial)
    given_types = kinds
    if isinstance(routes, Solution):
        plan = routes
        if not given_types and _has_valid_logbooks(plan):
            return audit_replanned_day(instance, plan, fleet_limit)
        has_several_types = len(instance.model.fleet) > 1
        if not given_types and plan.duties and has_several_types:
            given_types = [duty.vehicle for duty in plan.duties]
        routes = plan.routes

    evaluator = RouteEvaluator(instance)
    all_routes = _as_list_of_routes(routes)
    used_routes, violations = drop_unknown_stops(instance, all_routes)
    vehicle_types = choose_vehicle_types(evaluator, used_routes, given_types, len(all_routes))
    evaluation = evaluate_plan(evaluator, used_routes, vehicle_types)
    violations += evaluation.violations
    # Sort by route number, with the violations of the whole plan last.
    violations.sort(key=lambda violation: violation.route or math.inf)
    violations += coverage_violations(instance, used_routes.values())

    vehicle_count = len(used_routes)
    if fleet_limit:
        violations += fleet_limit_violations(instance, vehicle_count)
    is_classic = instance.plain
    has_objectives = not violations and (is_classic or not rules_other_than_max_late(instance))
    return Verdict(
        vehicle_count,
        evaluation.distance,
        violations,
        evaluation.cost,
        evaluation.cost_terms,
        objectives=objective_values(instance, used_routes.values()) if has_objectives else {},
    )


def audit_replanned_day(instance: Instance, plan: Solution, fleet_limit: bool = True) -> Verdict:
    """Replay the logbooks of a re-planned day, and evaluate them at the instance's prices."""
    instance = with_removed_types(instance, [logbook.vehicle_type for logbook in plan.logbooks])
    recorder = Recorder(instance)
    logbooks = [recorder.priced_logbook(logbook) for logbook in plan.logbooks]
    replayed = logged_solution(instance, logbooks, reasons=defaultdict(str))

    now = -math.inf if plan.now is None else plan.now  # -inf means before the day began
    violations = audit(instance, logbooks, now)
    if not fleet_limit:
        violations = [violation for violation in violations if violation.cause != Cause.FLEET]
    for violation in coverage_violations(instance, replayed.routes):
        if violation.cause == Cause.UNSERVED:  # the audit has reported the repeated stops
            violations.append(violation)
    cost_terms = cost_terms_of(instance, replayed)
    return Verdict(replayed.vehicles, replayed.distance, violations, replayed.cost, cost_terms)


def _as_list_of_routes(routes: Routes) -> list[Sequence[int]]:
    """Return the routes as a list, or raise `InputError` if they are something else."""
    if isinstance(routes, Iterable):
        all_routes = list(routes)
        if all(isinstance(route, Iterable) for route in all_routes):
            return all_routes
    raise InputError(
        "check takes a list of routes, such as [[1, 2], [3]], or one plan of a result, such as "
        "result.plan()"
    )


def _has_valid_logbooks(plan: Solution) -> bool:
    """Return whether the plan was made during the day, and its routes were not changed since."""
    if plan.now is None or not plan.logbooks or len(plan.routes) != len(plan.schedule):
        return False
    for route, visits in zip(plan.routes, plan.schedule, strict=True):
        rows = [visit.stop for visit in visits]
        # The visits include the start and the end, unless those are open.
        if route not in (rows, rows[1:], rows[:-1], rows[1:-1]):
            return False
    return True


def drop_unknown_stops(
    instance: Instance, routes: list[Sequence[int]]
) -> tuple[dict[int, list[int]], list[Violation]]:
    """Drop each value that is not a customer's row, or a depot's row where reloads are allowed.

    Returns:
        The routes that are not empty afterwards, keyed by route number from 1, and a violation for
        each value that was dropped.
    """
    customers = instance.customer_rows
    valid_rows = range(len(instance.ids)) if instance.model.reloading else customers
    used_routes = {}
    violations = []
    for number, given_route in enumerate(routes, 1):
        route = []
        for stop in given_route:
            if stop in valid_rows:
                route.append(int(stop))
            else:
                span = f"{customers.start} to {customers.stop - 1}"
                text = f"holds {stop!r}, which is not a customer's row ({span})"
                violations.append(Violation(text, Cause.UNKNOWN_STOP).of_route(number))
        if route:
            used_routes[number] = route
    return used_routes, violations


def choose_vehicle_types(
    evaluator: RouteEvaluator,
    used_routes: dict[int, list[int]],
    given_types: Sequence[int | str | None] | None,
    route_count: int,
) -> list[int]:
    """Return the vehicle type of each used route: the given one, or else the cheapest.

    `used_routes` is keyed by route number, from 1. `given_types` has an entry for each of the
    `route_count` routes, including the empty ones.
    """
    if given_types is None:
        return vehicle_types_for(evaluator, list(used_routes.values()))
    indices = _fleet_indices(evaluator.instance, given_types, route_count)
    types_by_route = {}
    undecided_routes = {}
    for number, route in used_routes.items():
        index = indices[number - 1]
        if index is None:
            undecided_routes[number] = route
        else:
            types_by_route[number] = index
    cheapest_types = vehicle_types_for(
        evaluator, list(undecided_routes.values()), types_in_use=list(types_by_route.values())
    )
    types_by_route.update(zip(undecided_routes, cheapest_types, strict=True))
    return [types_by_route[number] for number in used_routes]


def _fleet_indices(
    instance: Instance, given_types: Sequence[int | str | None], route_count: int
) -> Sequence[int | None]:
    """Return the index in the fleet of each type that is given by name or by index."""
    # A soft fleet limit implies identical vehicles, so the given types do not matter.
    if instance.conventions.soft_fleet_limit:
        return [0] * route_count
    if len(given_types) != route_count:
        raise InputError(
            f"there are {len(given_types)} kinds for {route_count} routes; give one for each"
        )
    index_by_name: dict[int | str, int] = {
        vehicle.name: index for index, vehicle in enumerate(instance.model.fleet)
    }
    indices: list[int | None] = []
    for given in given_types:
        if isinstance(given, str):
            # A stored plan may use the name that version 0.1.0 gave the vehicle.
            given = current_name(instance, given)
        if given is None:
            indices.append(None)
        elif given in index_by_name:
            indices.append(index_by_name[given])
        elif given in range(len(index_by_name)):
            indices.append(int(given))
        else:
            raise unknown_name_error("vehicle", given, map(str, index_by_name))
    return indices


def coverage_violations(instance: Instance, routes: Iterable[list[int]]) -> Iterator[Violation]:
    """Yield a violation for each stop that is served twice, or is required and not served."""
    visit_counts = Counter(row for route in routes for row in route)
    for row in instance.customer_rows:
        visits = visit_counts[row]
        if visits > 1:
            text = f"{instance.label(row)} is served {visits} times"
            yield Violation(text, Cause.REPEATED, stop=row, amount=visits - 1)
        elif visits == 0 and not instance.model.optional[row]:
            yield Violation(f"{instance.label(row)} is not served", Cause.UNSERVED, stop=row)


def fleet_limit_violations(instance: Instance, vehicle_count: int) -> Iterator[Violation]:
    """Yield a violation if a plan with this many routes needs more vehicles than there are."""
    if instance.vehicles and vehicle_count > instance.vehicles:
        text = f"the plan uses {vehicle_count} vehicles, but the fleet has {instance.vehicles}"
        yield Violation(text, Cause.FLEET, amount=vehicle_count - instance.vehicles)
