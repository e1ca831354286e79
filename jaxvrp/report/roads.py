"""The roads that routes follow, from the user's OSRM server."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.osrm import Server
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.stops import Stops
from jaxvrp.report.steps import path_of
from jaxvrp.waiting import with_a_bar

MOST_STOPS = 100  # in one request
QUERY = "overview=full&geometries=geojson&continue_straight=false&generate_hints=false"
Line = list[list[float]]  # of longitude and latitude
Roads = dict[tuple[int, ...], Line]  # by the rows of a route's visits


def roads_of(stops: Stops, plans: Sequence[Solution], url: str | None) -> Roads:
    """A server that fails must not cost the plan, so the remaining routes then go without."""
    if not (url := url or stops.legend.osrm):
        return {}
    if stops.coordinates is None or not stops.legend.geographic:
        raise InputError("--osrm needs latitude and longitude, which this result lacks; drop it")
    server, roads = Server(url), Roads()
    driven = (path_of(plan, route) for plan in plans for route in range(plan.vehicles))
    paths = [path for path in dict.fromkeys(driven) if len(path) > 1]
    try:
        for path in with_a_bar(paths, "Fetching roads"):
            roads[path] = _through(
                server, stops.coordinates[list(path)], [stops.ids[r] for r in path]
            )
    except InputError as error:
        left = len(paths) - len(roads)
        warnings.warn(f"{left} routes are drawn as straight lines, since {error}", stacklevel=2)
    return roads


def _through(server: Server, places: np.ndarray, ids: list[str | int]) -> Line:
    if len(places) <= MOST_STOPS and (line := server.ask("route", places, ids, QUERY, _line)):
        return line
    middle = len(places) // 2
    first = _through(server, places[: middle + 1], ids[: middle + 1])
    return first + _through(server, places[middle:], ids[middle:])[1:]


def _line(answer: Any) -> Line:
    points = np.array(answer["routes"][0]["geometry"]["coordinates"], float)
    if points.shape[1:] != (2,) or len(points) < 2 or not (np.abs(points) <= 180).all():
        raise ValueError("its route is not a line")
    return points.tolist()
