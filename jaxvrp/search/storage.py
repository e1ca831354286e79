"""The result file: JSON with a format version, described in docs/formats.md."""

import dataclasses
import json
import math
from typing import Any

import numpy as np

from jaxvrp.files import StrPath, write_atomically
from jaxvrp.formats.text import read_text
from jaxvrp.formats.versions import RESULT_FORMAT, require_format
from jaxvrp.problem.clock import Clock
from jaxvrp.problem.solution import Solution, Visit
from jaxvrp.problem.stops import Legend, Stops


def save(path: StrPath, fields: dict[str, Any]) -> None:
    front = [vars(solution) for solution in fields["front"]]
    document = {"format": RESULT_FORMAT, **fields, "front": front, "stops": _plain(fields["stops"])}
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


def _plain(stops: Stops) -> dict[str, Any]:
    values = {each.name: getattr(stops, each.name) for each in dataclasses.fields(Stops)}
    values = {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in values.items()}
    due = [time if math.isfinite(time) else None for time in values["due"]]
    return values | {"due": due, "legend": dataclasses.asdict(stops.legend)}


def _stops(ids: list[Any], legend: dict[str, Any], coordinates: Any, **fields: Any) -> Stops:
    fields["due"] = [math.inf if time is None else time for time in fields["due"]]
    for name in "demand", "ready", "due", "service":
        fields[name] = np.array(fields[name], float).reshape(len(ids))
    return Stops(
        ids=tuple(ids),
        legend=Legend(clock=Clock(**legend.pop("clock")), **legend),
        coordinates=None
        if coordinates is None
        else np.array(coordinates, float).reshape(len(ids), 2),
        **fields,
    )


def _solution(stops: Stops, vehicles: int, distance: float, routes: Any, schedule: Any) -> Solution:
    visits = [[Visit(stop, *map(float, times)) for stop, *times in route] for route in schedule]
    if [[visit.stop for visit in route[1:-1]] for route in visits] != routes or len(
        routes
    ) != vehicles:
        raise ValueError("a plan's routes, schedule and fleet disagree")
    if sorted(stop for route in routes for stop in route) != list(range(1, len(stops.ids))):
        raise ValueError("a plan does not serve each stop once")
    return Solution(vehicles, float(distance), routes, visits)
