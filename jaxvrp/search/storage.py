"""Reading and writing the result file, which is versioned JSON. docs/formats.md describes it.

Some stored names need explaining. A result's `stops` is its instance without the matrices, and
`plain` says whether that is a classic VRPTW. A plan's `faults` are its violations, and each of its
`duties` sums up one route. A *row* is a location's index in the instance.

Named tuples are stored as lists, with their fields in order.
"""

import dataclasses
import json
import math
from itertools import pairwise
from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.files import StrPath, write_atomically
from jaxvrp.formats.text import decode, read_bytes
from jaxvrp.formats.units import unit_of
from jaxvrp.formats.versions import RESULT_FORMAT, require_format
from jaxvrp.problem.checker.logbook import Logbook
from jaxvrp.problem.checker.logged_plan import route_of
from jaxvrp.problem.checker.solution import Change, Duty, Pause, Risk, Solution, Visit
from jaxvrp.problem.checker.violation import Violation
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.base_instance import BaseInstance, Legend
from jaxvrp.problem.model.clock import Clock
from jaxvrp.problem.model.statement import default_model

# These are None in a loaded result, and a file that sets one is refused. `Legend` says why.
UNSTORED_LEGEND_FIELDS: dict[str, Any] = dict.fromkeys(["osrm", "road_map", "straight_line_scale"])
# These are stored only if they are set, so that earlier releases can open all other results.
OPTIONAL_LEGEND_FIELDS = "currency", "shown_distance_unit", "type_labels"


def save(path: StrPath, fields: dict[str, Any]) -> None:
    """Write the fields of a `Result` as a JSON object, with one field on each line."""
    document = {
        "format": RESULT_FORMAT,
        **fields,
        "front": [_solution_to_json(plan) for plan in fields["front"]],
        "stops": _instance_to_json(fields["stops"]),
    }
    lines = (
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in document.items()
    )
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def load(path: StrPath) -> dict[str, Any]:
    """Return the fields of the `Result` in a file, with its instance and plans as objects."""
    # Most searches load no result, so they should not wait for this import.
    from jaxvrp.formats.edited.sheets import is_sheet

    content = read_bytes(path)
    if is_sheet(content):
        raise InputError(
            f"{path} is an exported sheet; give the JSON file from --out. To export an edited "
            "sheet again, use jaxvrp check with --export"
        )
    text, _ = decode(content)
    fields = json.loads(text)
    require_format(path, fields.pop("format"), RESULT_FORMAT)
    instance = _instance_from_json(**fields["stops"])
    front = [_solution_from_json(instance, **plan) for plan in fields["front"]]
    return fields | {"stops": instance, "front": front}


def _instance_to_json(instance: BaseInstance) -> dict[str, Any]:
    stored = {}
    for field in dataclasses.fields(BaseInstance):
        if field.init:
            value = getattr(instance, field.name)
            stored[field.name] = value.tolist() if isinstance(value, np.ndarray) else value

    due = [time if math.isfinite(time) else None for time in stored["due"]]  # JSON has no inf
    legend = dataclasses.asdict(instance.legend)
    for name in UNSTORED_LEGEND_FIELDS:
        del legend[name]
    for name in OPTIONAL_LEGEND_FIELDS:
        if not legend[name]:
            del legend[name]
    rules = instance.model.as_json()
    # A classic VRPTW's rules follow from its other fields, so they need not be stored.
    has_default_rules = instance.plain and rules == default_model(instance).as_json()
    return stored | {"due": due, "legend": legend, "rules": None if has_default_rules else rules}


def _instance_from_json(
    ids: list[Any], legend: dict[str, Any], coordinates: Any, rules: Any = None, **fields: Any
) -> BaseInstance:
    fields["due"] = [math.inf if time is None else time for time in fields["due"]]
    for name in "demand", "ready", "due", "service":
        fields[name] = np.array(fields[name], float).reshape(len(ids))
    fields.setdefault("plain", rules is None)  # formats 1 and 2 do not store it
    if coordinates is not None:
        coordinates = np.array(coordinates, float).reshape(len(ids), 2)
    clock = Clock(**legend.pop("clock"))
    instance = BaseInstance(
        ids=tuple(ids),
        legend=Legend(clock=clock, **legend, **UNSTORED_LEGEND_FIELDS),
        coordinates=coordinates,
        **fields,
    )
    _require_valid_labels(instance.legend)
    model = default_model(instance) if rules is None else Model.from_json(rules)
    return instance.with_model(model)


def _require_valid_labels(legend: Legend) -> None:
    """Raise a `ValueError` if reports could not use the legend's currency, units or labels."""
    if not all(isinstance(text, str) for text in (legend.currency, *legend.type_labels.values())):
        raise ValueError("its currency or a label of a vehicle type is no text")
    units = legend.shown_distance_unit, legend.distance_unit
    if legend.shown_distance_unit and not all(unit_of(unit, "distance") for unit in units):
        raise ValueError("its units of distance are unknown")


def _solution_to_json(plan: Solution) -> dict[str, Any]:
    stored = {field.name: getattr(plan, field.name) for field in dataclasses.fields(plan)}
    if not plan.objective_values:
        del stored["objective_values"]
    violations = [  # a violation is itself a string, its message
        [violation, violation.cause, violation.route, violation.stop, violation.amount]
        for violation in plan.faults
    ]
    # Mappings by row become lists of pairs, since JSON would turn their keys into text.
    return stored | {
        "unserved": list(plan.unserved.items()),
        "stranded": list(plan.stranded.items()),
        "details": list(plan.details.items()),
        "faults": violations,
        "logbooks": [logbook.as_json() for logbook in plan.logbooks],
        "longest_day": plan.longest_day,
    }


def _solution_from_json(
    instance: BaseInstance,
    vehicles: int,
    distance: float,
    routes: Any,
    schedule: Any,
    cost: float = math.nan,
    duties: Any = None,
    unserved: Any = (),
    breaks: Any = (),
    longest_day: Any = None,
    details: Any = (),
    names: Any = (),
    risk: Any = None,
    faults: Any = (),
    changes: Any = None,
    now: float | None = None,
    stranded: Any = (),
    logbooks: Any = (),
    cancelled: Any = (),
    tolls: Any = (),
    objective_values: Any = (),
) -> Solution:
    """Rebuild a plan from its stored fields, or raise a `ValueError` if they contradict each other.

    Format 1 has only `vehicles`, `distance`, `routes` and `schedule`. Its plans are all of the
    classic VRPTW, so the rest follows from those. `longest_day` is ignored, because a solution
    computes it. It is stored only for other programs.
    """
    visits = [[Visit(stop, *map(float, times)) for stop, *times in route] for route in schedule]
    if duties is None:
        duties = [_derive_duty(route, instance.due.tolist()) for route in visits]
    if not len(routes) == len(duties) == vehicles:
        raise ValueError("a plan's routes, schedule and fleet disagree")
    reasons = {row: str(reason) for row, reason in unserved}
    _require_each_stop_once(instance, routes, visits, reasons)

    # A plan need not have breaks, names, logbooks or tolls. If it does, they must fit its routes.
    breaks_by_route = [[_break_from_json(*stored) for stored in route] for route in breaks]
    if len(breaks_by_route) not in (0, vehicles):
        raise ValueError("a plan's breaks and routes disagree")
    if len(names) not in (0, vehicles):
        raise ValueError("a plan's names and routes disagree")
    restored_logbooks = [Logbook.from_json(logbook) for logbook in logbooks]
    logged_routes = [
        route_of(instance, logbook.entries) for logbook in restored_logbooks if logbook.entries
    ]
    if restored_logbooks and logged_routes != routes:
        raise ValueError("a plan's logbooks and routes disagree")
    if tolls and list(map(len, tolls)) != list(map(len, visits)):
        raise ValueError("a plan's tolls and schedule disagree")
    values = {
        name: int(value) if name == "vehicles" else float(value)
        for name, value in dict(objective_values).items()
    }
    if tuple(values) != (instance.model.objectives or ()):
        raise ValueError("a plan's objectives are not those of the result")

    return Solution(
        vehicles=vehicles,
        distance=float(distance),
        routes=routes,
        schedule=visits,
        cost=float(cost),
        duties=[_duty_from_json(*duty) for duty in duties],
        unserved=reasons,
        breaks=breaks_by_route,
        details={row: str(text) for row, text in details},
        names=list(map(str, names)),
        risk=risk and _risk_from_json(*risk),
        faults=[Violation(*violation) for violation in faults],
        changes=changes and [Change(*change) for change in changes],
        now=now,
        stranded={row: str(name) for row, name in stranded},
        logbooks=restored_logbooks,
        cancelled={str(stop): str(name) for stop, name in dict(cancelled).items()},
        tolls=[list(map(float, route)) for route in tolls],
        objective_values=values,
    )


def _require_each_stop_once(
    instance: BaseInstance,
    routes: list[list[int]],
    visits: list[list[Visit]],
    unserved: dict[int, str],
) -> None:
    """Raise unless routes and schedule agree, and each stop is either served once or unserved."""
    scheduled = [
        [visit.stop for visit in route if visit.stop >= instance.depots] for route in visits
    ]
    routed = [[stop for stop in route if stop >= instance.depots] for route in routes]
    if scheduled != routed:
        raise ValueError("a plan's routes, schedule and fleet disagree")
    served = [stop for route in scheduled for stop in route]
    if sorted([*unserved, *served]) != list(instance.customer_rows):
        raise ValueError("a plan does not account for each stop once")


def _duty_from_json(type_name: Any, type_index: Any, *figures: Any) -> Duty:
    return Duty(str(type_name), int(type_index), *map(float, figures))


def _break_from_json(name: Any, after: Any, *times: Any) -> Pause:
    return Pause(str(name), int(after), *map(float, times))


def _risk_from_json(
    late_stops: float, standard_error: float, late: Any, arrivals: Any, *rest: Any
) -> Risk:
    """Rebuild how a plan fares under delays. JSON has turned its mappings' rows into text."""
    chances = {int(row): float(chance) for row, chance in late.items()}
    quantiles = {int(row): (low, median, high) for row, (low, median, high) in arrivals.items()}
    return Risk(float(late_stops), float(standard_error), chances, quantiles, *rest)


def _derive_duty(visits: list[Visit], due: list[float]) -> Duty:
    """Return the duty of a route in format 1, whose schedule leaves as early as possible.

    The duty begins as late as it can without making a stop late or ending later. The first and the
    last of `visits` are at the depot.
    """
    # The forward slack is the longest delay of the departure that makes no stop so far late.
    total_wait = 0.0
    forward_slack = math.inf
    for visit in visits[1:]:
        total_wait += visit.wait
        forward_slack = min(forward_slack, total_wait + max(due[visit.stop] - visit.start, 0))
    begin = visits[0].start + min(forward_slack, total_wait)
    end = visits[-1].start
    driving = math.fsum(after.arrival - before.departure for before, after in pairwise(visits))
    distance = math.fsum(visit.distance for visit in visits)
    return Duty(
        vehicle="",
        kind=0,
        begin=begin,
        end=end,
        working_day=end - begin,
        driving=driving,
        distance=distance,
        cost=distance,
    )
