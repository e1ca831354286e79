"""Fetching the roads that routes follow from the user's OSRM server."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.osrm import Server
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.progress_bar import with_progress_bar
from jaxvrp.report.steps import path_of

MAX_POINTS_PER_REQUEST = 100
# Ask for the road in full detail, and allow a U-turn at each stop.
QUERY = "overview=full&geometries=geojson&continue_straight=false&generate_hints=false"

Polyline = list[list[float]]  # each point is [longitude, latitude]
RoadsByPath = dict[tuple[int, ...], Polyline]  # a path lists a route's locations, by index


def fetch_roads(instance: BaseInstance, plans: Sequence[Solution], url: str | None) -> RoadsByPath:
    """Return the road geometry of each route, or nothing if there is no server.

    The default server is the one with which the instance was read. If the server fails, the
    remaining routes are left out with a warning, so that the export can still be written.
    """
    url = url or instance.legend.osrm
    if not url:
        return {}
    if instance.coordinates is None or not instance.legend.geographic:
        raise InputError("--osrm needs latitude and longitude, which this result lacks; drop it")
    server = Server(url)
    all_paths = (path_of(plan, route) for plan in plans for route in range(plan.vehicles))
    paths = [path for path in dict.fromkeys(all_paths) if len(path) > 1]
    roads = {}
    try:
        for path in with_progress_bar(paths, "Fetching roads"):
            ids = [instance.ids[location] for location in path]
            roads[path] = _road_through(server, instance.coordinates[list(path)], ids)
    except InputError as error:
        missing_count = len(paths) - len(roads)
        warnings.warn(
            f"{missing_count} routes are drawn as straight lines, since {error}", stacklevel=2
        )
    return roads


def _road_through(server: Server, points: np.ndarray, ids: list[str | int]) -> Polyline:
    """Return the road through the points. A request that is too large is split in halves."""
    if len(points) <= MAX_POINTS_PER_REQUEST:
        line = server.ask("route", points, ids, QUERY, _parse_geometry)
        if line:  # None if the server refuses so many points
            return line
    middle = len(points) // 2
    first_half = _road_through(server, points[: middle + 1], ids[: middle + 1])
    second_half = _road_through(server, points[middle:], ids[middle:])
    return first_half + second_half[1:]  # both halves hold the middle point


def _parse_geometry(answer: Any) -> Polyline:
    points = np.array(answer["routes"][0]["geometry"]["coordinates"], float)
    has_two_or_more_pairs = points.shape[1:] == (2,) and len(points) >= 2
    are_degrees = (np.abs(points) <= 180).all()
    if not (has_two_or_more_pairs and are_degrees):
        raise ValueError("its route is not a line")
    return points.tolist()
