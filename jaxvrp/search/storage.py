"""The result file: JSON with a format version, described in docs/formats.md."""

import dataclasses
import json
import math
from itertools import pairwise
from typing import Any

import numpy as np

from jaxvrp.files import StrPath, write_atomically
from jaxvrp.formats.text import read_text
from jaxvrp.formats.versions import RESULT_FORMAT, require_format
from jaxvrp.problem.judge.logbook import Logbook
from jaxvrp.problem.judge.logged_plan import route_of
from jaxvrp.problem.judge.solution import Change, Duty, Pause, Risk, Solution, Visit
from jaxvrp.problem.judge.violation import Violation
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.clock import Clock
from jaxvrp.problem.model.statement import default_model
from jaxvrp.problem.model.stops import Legend, Stops


def save(path: StrPath, fields: dict[str, Any]) -> None:
    document = {
        "format": RESULT_FORMAT,
        **fields,
        "front": list(map(_plan_as_json, fields["front"])),
        "stops": _as_json(fields["stops"]),
    }
    lines = (
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in document.items()
    )
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def load(path: StrPath) -> dict[str, Any]:
    fields = json.loads(read_text(path))
    require_format(path, fields.pop("format"), RESULT_FORMAT)
    stops = _stops(**fields["stops"])
    return fields | {
        "stops": stops,
        "front": [_solution(stops, **plan) for plan in fields["front"]],
    }


def _plan_as_json(plan: Solution) -> dict[str, Any]:
    return {each.name: getattr(plan, each.name) for each in dataclasses.fields(plan)} | {
        "unserved": list(plan.unserved.items()),
        "stranded": list(plan.stranded.items()),
        "details": list(plan.details.items()),
        "faults": [[each, each.cause, each.route, each.stop, each.amount] for each in plan.faults],
        "logbooks": [logbook.as_json() for logbook in plan.logbooks],
        "longest_day": plan.longest_day,
    }


def _as_json(stops: Stops) -> dict[str, Any]:
    values = {f.name: getattr(stops, f.name) for f in dataclasses.fields(Stops) if f.init}
    values = {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in values.items()}
    due = [time if math.isfinite(time) else None for time in values["due"]]
    rules: Any = stops.model.as_json()
    if stops.plain and rules == default_model(stops).as_json():
        rules = None
    legend = {k: v for k, v in dataclasses.asdict(stops.legend).items() if k != "osrm"}
    return values | {"due": due, "legend": legend, "rules": rules}


def _stops(ids: list[Any], legend: dict[str, Any], coordinates: Any, **fields: Any) -> Stops:
    fields["due"] = [math.inf if time is None else time for time in fields["due"]]
    for name in "demand", "ready", "due", "service":
        fields[name] = np.array(fields[name], float).reshape(len(ids))
    rules = fields.pop("rules", None)
    fields.setdefault("plain", rules is None)  # as it was before format 3
    stops = Stops(
        ids=tuple(ids),
        legend=Legend(clock=Clock(**legend.pop("clock")), **legend, osrm=None),
        coordinates=None
        if coordinates is None
        else np.array(coordinates, float).reshape(len(ids), 2),
        **fields,
    )
    return stops.with_model(default_model(stops) if rules is None else Model.from_json(rules))


def _solution(
    stops: Stops,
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
) -> Solution:
    """Format 1 has only the first four. Its plans are plain, so the next follow from those."""
    visits = [[Visit(stop, *map(float, times)) for stop, *times in route] for route in schedule]
    served = [[visit.stop for visit in route if visit.stop >= stops.depots] for route in visits]
    if duties is None:
        duties = [_duty_of_format_1(route, stops.due.tolist()) for route in visits]
    called = [[stop for stop in route if stop >= stops.depots] for route in routes]
    if served != called or not len(routes) == len(duties) == vehicles:
        raise ValueError("a plan's routes, schedule and fleet disagree")
    reasons = {row: str(reason) for row, reason in unserved}
    if sorted([*reasons, *(stop for route in served for stop in route)]) != list(
        stops.customer_rows
    ):
        raise ValueError("a plan does not account for each stop once")
    duties = [Duty(str(name), int(kind), *map(float, rest)) for name, kind, *rest in duties]
    pauses = [
        [Pause(str(n), int(at), *map(float, times)) for n, at, *times in own] for own in breaks
    ]
    if len(pauses) not in (0, vehicles):
        raise ValueError("a plan's breaks and routes disagree")
    if len(names) not in (0, vehicles):
        raise ValueError("a plan's names and routes disagree")
    logged = list(map(Logbook.from_json, logbooks))
    if logged and [route_of(stops, book.entries) for book in logged if book.entries] != routes:
        raise ValueError("a plan's logbooks and routes disagree")
    if tolls and list(map(len, tolls)) != list(map(len, visits)):
        raise ValueError("a plan's tolls and schedule disagree")
    return Solution(
        vehicles=vehicles,
        distance=float(distance),
        routes=routes,
        schedule=visits,
        cost=float(cost),
        duties=duties,
        unserved=reasons,
        breaks=pauses,
        details={row: str(text) for row, text in details},
        names=list(map(str, names)),
        risk=risk and _risk(*risk),
        faults=[Violation(*each) for each in faults],
        changes=changes and [Change(*each) for each in changes],
        now=now,
        stranded={row: str(name) for row, name in stranded},
        logbooks=logged,
        cancelled={str(stop): str(name) for stop, name in dict(cancelled).items()},
        tolls=[list(map(float, route)) for route in tolls],
    )


def _risk(expected: float, error: float, late: Any, arrivals: Any, *rest: Any) -> Risk:
    """JSON's keys are text."""
    chances = {int(row): float(chance) for row, chance in late.items()}
    times = {int(row): (early, usual, last) for row, (early, usual, last) in arrivals.items()}
    return Risk(float(expected), float(error), chances, times, *rest)


def _duty_of_format_1(visits: list[Visit], due: list[float]) -> Duty:
    """From a schedule that leaves as early as it may. Leaving later uses up the waits."""
    waited, delay = 0.0, math.inf
    for visit in visits[1:]:
        waited += visit.wait
        delay = min(delay, waited + max(due[visit.stop] - visit.start, 0))
    begin = visits[0].start + min(delay, waited)
    end = visits[-1].start
    driving = math.fsum(b.arrival - a.departure for a, b in pairwise(visits))
    distance = math.fsum(visit.distance for visit in visits)
    return Duty("", 0, begin, end, end - begin, driving, distance, distance)
