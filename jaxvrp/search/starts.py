"""The plans that a user hands in for a warm start."""

import numbers
import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, listing, quoted
from jaxvrp.files import StrPath
from jaxvrp.formats.plans import read_plans
from jaxvrp.problem.judge.checker import check
from jaxvrp.problem.judge.solution import Routes, Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.tours import as_customers, as_tours
from jaxvrp.search.result import Result

Initial = Result | Solution | Routes | Sequence[Solution | Routes] | StrPath


def starting_tours(instance: Instance, initial: Initial | None) -> np.ndarray:
    """Each plan must pass the checker, though it may exceed the fleet limit."""
    given = initial is None and instance.legend.routes
    plans: list[Routes] = [instance.legend.routes] if given else []
    if initial is not None:
        plans = _plans(instance, initial)
    unchecked = [] if _passes_as_assigned(instance, initial) else plans
    for number, routes in enumerate(unchecked, 1):
        verdict = check(instance, routes, fleet_limit=False)
        if not verdict.feasible:
            words = f"initial plan {number} does not fit this instance; mend it or start without it"
            if given:
                words = "the vehicles' steps break rules; mend them, or set --ignore steps"
            raise InputError(f"{words}: {listing(verdict.violations)}")
    tours = [
        [_without_unloading(route) for route in as_customers(plan, instance.depots)]
        for plan in plans
    ]
    return as_tours(tours, instance.customers)


def _passes_as_assigned(instance: Instance, initial: Initial | None) -> bool:
    """Return whether this is a solution that is feasible with the vehicle types that it has.

    That is much quicker to find out than whether any assignment of types makes it feasible.
    """
    if not (isinstance(initial, Solution) and initial.duties):
        return False
    kinds = [duty.kind for duty in initial.duties]
    if len(kinds) != len(initial.routes) or max(kinds) >= len(instance.model.fleet):
        return False
    return check(instance, initial.routes, kinds=kinds, fleet_limit=False).feasible


def _without_unloading(route: list[int]) -> list[int]:
    """The search leaves out the last call of a vehicle that ends empty."""
    return route[:-1] if route and route[-1] < 0 else route


def _plans(instance: Instance, initial: Any) -> list[Routes]:
    if isinstance(initial, str | os.PathLike):
        claims = read_plans(initial, instance)
        if faults := [fault for claim in claims for fault in claim.faults]:
            raise InputError(f"{initial} does not fit this instance; mend it: {listing(faults)}")
        return [claim.routes for claim in claims]
    if isinstance(initial, Result):
        rows = instance.rows_of(initial.stops.ids)
        return [[[rows[stop] for stop in route] for route in plan.routes] for plan in initial.front]
    if isinstance(initial, Solution):
        return [initial.routes]
    if not isinstance(initial, Iterable):
        raise InputError(
            "initial must be a result, a file, or a list of routes such as [[1, 2], [3]]; "
            f"it holds {quoted(initial)} where a route belongs"
        )
    items = list(initial)
    if items and all(_is_route(item) for item in items):
        return [[list(route) for route in items]]
    return [plan for item in items for plan in _plans(instance, item)]


def _is_route(item: Any) -> bool:
    listed = isinstance(item, Sequence | np.ndarray) and not isinstance(item, str)
    return listed and all(isinstance(stop, numbers.Real) for stop in item)
