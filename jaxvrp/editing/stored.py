"""The stored plan: a JSON value from which a plan can be restored exactly, given its instance.

It names stops by id and vehicles by name, and has these keys:

- "format": the version of the format.
- "vehicles": for each vehicle that has or had a route, its "name", its "type", whether it
  "is_out_of_service", and its "stops". Those are the stops and reloads that are still ahead.
- "reasons" and "details": by id, why a stop is unserved, and any figures that prove it.
- "partial" and "trade": the options with which the plan was solved.
- "now" and "logbooks": the time and the timetables of a re-plan during the day. Edits never change
  them. A vehicle's "stops" is null for as long as it follows its logbook.
- "earlier" and "cancelled": after any re-plan, what the drivers had been told before it, and the
  customers of the cancelled stops.
"""

from typing import Any

from jaxvrp.editing.driver_calls import earlier_routes, with_known_order
from jaxvrp.problem.checker.logbook import Logbook
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.problem.checker.roster import unique_vehicle_names
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.search.result import Result

STORED_PLAN_FORMAT = 1

StoredPlan = dict[str, Any]


def stored_plan(instance: BaseInstance, plan: Solution, before: Result | None = None) -> StoredPlan:
    """Return a plan in the form that `PlanEditor` edits.

    Args:
        instance: The `stops` of the plan's result.
        plan: A solved plan or a re-plan.
        before: For a re-plan, the result that `replan` was given. With it, a driver whose old route
            is restored by edits no longer needs a call.
    """
    is_replanned = plan.changes is not None or plan.now is not None
    logbooks = Recorder(instance).logbooks(plan) if is_replanned else []
    stored: StoredPlan = {
        "format": STORED_PLAN_FORMAT,
        # A re-plan's result is marked as partial whenever it misses a stop, even a required one.
        "partial": instance.model.partial and not is_replanned,
        "trade": "fleet" if is_replanned else instance.model.trade,
        "vehicles": _stored_vehicles(instance, plan, logbooks),
        "reasons": {str(instance.ids[row]): reason for row, reason in plan.unserved.items()},
        "details": {str(instance.ids[row]): detail for row, detail in plan.details.items()},
    }
    if plan.now is not None:
        stored["now"] = float(plan.now)
        stored["logbooks"] = [_with_lists(logbook.as_json()) for logbook in logbooks]
    if plan.changes is not None:
        earlier = earlier_routes(logbooks, plan.changes)
        if before is not None:
            new_logbooks = {logbook.name: logbook for logbook in logbooks}
            for old in Recorder(before.stops).logbooks(before.plan()):
                if old.name in earlier:
                    new = new_logbooks.get(old.name, old._replace(entries=[]))
                    earlier[old.name] = with_known_order(earlier[old.name], old, new, plan.now)
        stored["earlier"] = {name: route._asdict() for name, route in earlier.items()}
        stored["cancelled"] = dict(plan.cancelled)
    return stored


def _stored_vehicles(
    instance: BaseInstance, plan: Solution, logbooks: list[Logbook]
) -> list[dict[str, Any]]:
    if logbooks:
        labels = [(book.name, book.vehicle_type, book.is_out_of_service) for book in logbooks]
    else:
        names = unique_vehicle_names(instance, plan)
        type_names = [instance.model.fleet[duty.kind].name for duty in plan.duties]
        labels = [
            (name, type_name, False) for name, type_name in zip(names, type_names, strict=True)
        ]
    vehicles = []
    for index, (name, type_name, is_out_of_service) in enumerate(labels):
        rows = plan.routes[index] if index < len(plan.routes) else []  # idle vehicles come last
        stops = [str(instance.ids[row]) for row in rows] if plan.now is None else None
        vehicles.append(
            {
                "name": name,
                "type": type_name,
                "is_out_of_service": is_out_of_service,
                "stops": stops,
            }
        )
    return vehicles


def _with_lists(value: Any) -> Any:
    """Return a copy with lists in place of tuples, as JSON would give it back."""
    if isinstance(value, dict):
        return {key: _with_lists(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_lists(item) for item in value]
    return value
