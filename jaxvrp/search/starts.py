"""Warm starts: the plans that a user gives as `initial`, checked and turned into giant tours.

A user's routes list *rows*, which are indices into the instance's locations, with the depots first.
A giant tour numbers the customers from 1, and writes a visit to depot 0, 1, ... as -1, -2, ...
"""

import numbers
import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, list_errors, quoted
from jaxvrp.files import StrPath
from jaxvrp.problem.checker.check import check
from jaxvrp.problem.checker.solution import Routes, Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.tours import as_tour_numbering, as_tours
from jaxvrp.search.result import Result

Initial = Result | Solution | Routes | Sequence[Solution | Routes] | StrPath


def starting_tours(instance: Instance, initial: Initial | None) -> np.ndarray:
    """Return the plans to start from, as giant tours. There may be none.

    Without `initial`, the search starts from any plan that came with the instance: a VROOM file can
    list one in its vehicles' `steps`. Each plan must be feasible, but may exceed the fleet limit.
    """
    plans: list[Routes] = []
    if initial is not None:
        plans = _collect_plans(instance, initial)
        if not _is_feasible_as_assigned(instance, initial):
            for number, routes in enumerate(plans, 1):
                message = (
                    f"initial plan {number} does not fit this instance; mend it or start without it"
                )
                _require_feasible(instance, routes, message)
    elif instance.legend.routes:
        plans = [instance.legend.routes]
        message = "the vehicles' steps break rules; mend them, or set --ignore steps"
        _require_feasible(instance, instance.legend.routes, message)

    renumbered = [as_tour_numbering(routes, instance.depots) for routes in plans]
    trimmed = [[_drop_final_unloading(route) for route in routes] for routes in renumbered]
    return as_tours(trimmed, instance.customers)


def _require_feasible(instance: Instance, routes: Routes, message: str) -> None:
    """Raise `InputError` with this message and the violations, if the routes have any."""
    verdict = check(instance, routes, fleet_limit=False)
    if not verdict.feasible:
        raise InputError(f"{message}: {list_errors(verdict.violations)}")


def _is_feasible_as_assigned(instance: Instance, initial: Initial) -> bool:
    """Return whether this is a solution that is feasible with the vehicle types that it has.

    That is much quicker to find out than whether any assignment of types makes it feasible.
    """
    if not (isinstance(initial, Solution) and initial.duties):
        return False
    vehicle_types = [duty.kind for duty in initial.duties]
    if len(vehicle_types) != len(initial.routes) or max(vehicle_types) >= len(instance.model.fleet):
        return False  # its routes were edited, or it was made for another fleet
    return check(instance, initial.routes, kinds=vehicle_types, fleet_limit=False).feasible


def _drop_final_unloading(route: list[int]) -> list[int]:
    """Drop a last visit to a depot, made to unload pickups, since a giant tour leaves it implicit.

    The route has a giant tour's numbering, so depots are negative.
    """
    ends_at_depot = bool(route) and route[-1] < 0
    return route[:-1] if ends_at_depot else route


def _collect_plans(instance: Instance, initial: Any) -> list[Routes]:
    """Return the routes of every plan in `initial`, whichever of the accepted forms it has."""
    if isinstance(initial, str | os.PathLike):
        return _plans_in_file(instance, initial)
    if isinstance(initial, Result):
        return _plans_in_result(instance, initial)
    if isinstance(initial, Solution):
        return [initial.routes]
    if not isinstance(initial, Iterable):
        raise InputError(
            "initial must be a result, a file, or a list of routes such as [[1, 2], [3]]; "
            f"it holds {quoted(initial)} where a route belongs"
        )
    items = list(initial)
    is_one_plan = bool(items) and all(_is_route(item) for item in items)
    if is_one_plan:
        return [[list(route) for route in items]]
    return [plan for item in items for plan in _collect_plans(instance, item)]


def _plans_in_file(instance: Instance, path: StrPath) -> list[Routes]:
    # Most searches read no plan, so they should not wait for this import.
    from jaxvrp.formats.plans import read_plans

    plans = read_plans(path, instance)
    errors = [error for plan in plans for error in plan.errors]
    if errors:
        raise InputError(f"{path} does not fit this instance; mend it: {list_errors(errors)}")
    return [plan.routes for plan in plans]


def _plans_in_result(instance: Instance, result: Result) -> list[Routes]:
    """Return a result's plans in the rows of this instance, matching the stops by their ids."""
    earlier_instance = result.stops
    new_rows = instance.rows_of(earlier_instance.ids)
    return [[[new_rows[row] for row in route] for route in plan.routes] for plan in result.front]


def _is_route(item: Any) -> bool:
    is_sequence = isinstance(item, Sequence | np.ndarray) and not isinstance(item, str)
    return is_sequence and all(isinstance(stop, numbers.Real) for stop in item)
