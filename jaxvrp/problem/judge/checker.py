"""The judge of whole plans. Nothing reaches a result without passing it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from jaxvrp.errors import InputError, unknown
from jaxvrp.problem.judge.audit import audit
from jaxvrp.problem.judge.logged_plan import logged_solution, with_lost_types
from jaxvrp.problem.judge.plan import kinds_for, recount
from jaxvrp.problem.judge.recording import Recorder
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.judge.solution import Routes, Solution
from jaxvrp.problem.judge.violation import Violation
from jaxvrp.problem.model.former_names import current_name
from jaxvrp.problem.model.instance import Instance


@dataclass(frozen=True)
class Verdict:
    """A plan's recounted objectives and every rule that it breaks."""

    vehicles: int
    distance: float
    violations: list[Violation]
    cost: float = field(default=math.nan, repr=False)

    @property
    def feasible(self) -> bool:
        return not self.violations


def check(
    instance: Instance,
    routes: Routes | Solution,
    *,
    fleet_limit: bool = True,
    kinds: Sequence[int | str | None] | None = None,
    partial: bool = False,
) -> Verdict:
    """Recount a plan in float64. Routes hold row numbers; an empty route needs no vehicle.

    `kinds` gives each route's kind of vehicle, by name or by place in the fleet. Routes without
    one get the cheapest that can drive them. With `partial`, any stop may be left out.
    A solution that was planned again during the day is replayed from its logbooks.

    >>> pair = Instance(coordinates=[[0, 0], [3, 4], [3, 4]], demand=[0, 6, 6], capacity=10)
    >>> check(pair, [[1], [2]])
    Verdict(vehicles=2, distance=20.0, violations=[])
    >>> (violation,) = check(pair, [[1, 2]]).violations
    >>> violation, violation.cause, violation.amount
    ('route 1 carries 12, but a vehicle holds 10', 'load', 2.0)
    """
    if isinstance(routes, Solution):
        if not kinds and _has_a_history(routes):
            return audited(instance.with_options(partial), routes, fleet_limit)
        if not kinds and routes.duties and len(instance.model.fleet) > 1:
            kinds = [duty.vehicle for duty in routes.duties]
        routes = routes.routes
    instance = instance.with_options(partial)
    evaluator = RouteEvaluator(instance)
    listed = list(routes)
    used, strangers = known_stops(instance, listed)
    chosen = kinds_of(evaluator, used, kinds, len(listed))
    found = recount(evaluator, used, chosen)
    violations = sorted(strangers + found.faults, key=lambda each: each.route or math.inf)
    violations += _not_served_once(instance, used)
    excess = len(used) - (instance.vehicles or len(used))
    if fleet_limit and excess > 0:
        text = f"the plan uses {len(used)} vehicles, but the fleet has {instance.vehicles}"
        violations.append(Violation(text, "fleet", amount=excess))
    return Verdict(len(used), found.distance, violations, found.rank.cost)


def audited(instance: Instance, plan: Solution, fleet_limit: bool = True) -> Verdict:
    """Replay the logbooks of a re-planned day, and recount their cost at the instance's prices."""
    day = with_lost_types(instance, [logbook.vehicle_type for logbook in plan.logbooks])
    recorder = Recorder(day)
    logbooks = [recorder.priced_logbook(logbook) for logbook in plan.logbooks]
    recounted = logged_solution(day, logbooks, defaultdict(str))
    violations = audit(day, logbooks, -math.inf if plan.now is None else plan.now)
    violations = [found for found in violations if fleet_limit or found.cause != "fleet"]
    served = dict(enumerate(recounted.routes))
    violations += [found for found in _not_served_once(day, served) if found.cause == "unserved"]
    return Verdict(recounted.vehicles, recounted.distance, violations, recounted.cost)


def _has_a_history(plan: Solution) -> bool:
    """Return whether the plan was made during the day, and its routes were not changed since."""
    if plan.now is None or not plan.logbooks:
        return False
    for route, visits in zip(plan.routes, plan.schedule, strict=False):
        rows = [visit.stop for visit in visits]
        if route not in (rows, rows[1:], rows[:-1], rows[1:-1]):
            return False
    return len(plan.routes) == len(plan.schedule)


def known_stops(
    instance: Instance, routes: list[Sequence[int]]
) -> tuple[dict[int, list[int]], list[Violation]]:
    """By number, the routes that hold any row that a route may; and the faults of the rest."""
    rows = instance.customer_rows
    known = range(len(instance.ids)) if instance.model.reloading else rows
    used, faults = {}, []
    for number, stops in enumerate(routes, 1):
        for stop in stops:
            if stop not in known:
                text = f"holds {stop!r}, which is not a customer's row"
                text += f" ({rows.start} to {rows.stop - 1})"
                faults.append(Violation(text, "unknown_stop").of_route(number))
        if route := [int(stop) for stop in stops if stop in known]:
            used[number] = route
    return used, faults


def kinds_of(
    evaluator: RouteEvaluator,
    used: dict[int, list[int]],
    kinds: Sequence[int | str | None] | None,
    routes: int,
) -> list[int]:
    """For those of so many routes that are used: as they are given, or else the cheapest."""
    if kinds is None:
        return kinds_for(evaluator, list(used.values()))
    places = _places_in_the_fleet(evaluator.instance, kinds, routes)
    given = {number: kind for number in used if (kind := places[number - 1]) is not None}
    open_routes = [route for number, route in used.items() if number not in given]
    chosen = iter(kinds_for(evaluator, open_routes, list(given.values())))
    return [given[number] if number in given else next(chosen) for number in used]


def _places_in_the_fleet(
    instance: Instance, kinds: Sequence[int | str | None], routes: int
) -> Sequence[int | None]:
    if instance.conventions.soft_fleet_limit:  # its vehicles are alike, whatever they are called
        return [0] * routes
    if len(kinds) != routes:
        raise InputError(f"there are {len(kinds)} kinds for {routes} routes; give one for each")
    known: dict[int | str, int] = {k.name: at for at, k in enumerate(instance.model.fleet)}
    kinds = [current_name(instance, kind) if isinstance(kind, str) else kind for kind in kinds]
    for kind in kinds:
        if kind is not None and kind not in known and kind not in range(len(known)):
            raise unknown("vehicle", kind, map(str, known))
    return [None if kind is None else int(known.get(kind, kind)) for kind in kinds]


def _not_served_once(instance: Instance, routes: dict[int, list[int]]) -> Iterator[Violation]:
    served = Counter(stop for route in routes.values() for stop in route)
    for row in instance.customer_rows:
        if served[row] > 1:
            text = f"{instance.label(row)} is served {served[row]} times"
            yield Violation(text, "repeated", stop=row, amount=served[row] - 1)
        elif not (served[row] or instance.model.optional[row]):
            yield Violation(f"{instance.label(row)} is not served", "unserved", stop=row)
