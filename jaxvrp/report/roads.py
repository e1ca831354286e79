"""Fetching the roads that routes follow from a map file or an OSRM server."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.files import StrPath
from jaxvrp.formats.matrix.matching import MAX_SNAP_KM
from jaxvrp.formats.options import Options
from jaxvrp.formats.osrm import Server
from jaxvrp.formats.road_map import RoadMap
from jaxvrp.formats.road_source import RoadSource
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.progress_bar import with_progress_bar
from jaxvrp.report.steps import path_of

MAX_POINTS_PER_REQUEST = 100

Polyline = list[list[float]]  # each point is [longitude, latitude]
RoadsByPath = dict[tuple[int, ...], Polyline]  # a path lists a route's locations, by index
# The URL of an OSRM server, any source of roads, or None for the one that supplied the matrices.
RoadChoice = str | RoadSource | None


class Road(NamedTuple):
    """OSRM's road through some locations."""

    line: Polyline
    snapped_km: list[float]  # how far each location was moved to put it on a road


def choose_roads(
    instance: BaseInstance, osrm: str | None, roads: StrPath | None, road_profile: str | None
) -> RoadChoice:
    """Return the roads that an export's options name. A map is prepared now, or refused."""
    source = Options(osrm=osrm or None, roads=roads, road_profile=road_profile).road_source()
    if isinstance(source, RoadMap):
        _geographic_coordinates(instance, source)
        source.load()
    return source


def fetch_roads(
    instance: BaseInstance, plans: Sequence[Solution], choice: RoadChoice
) -> RoadsByPath:
    """Return the road geometry of each route, or nothing if there is no source of roads.

    If the source fails, the remaining routes are left out with a warning, so that the export can
    still be written.
    """
    source = _source_of(instance, choice)
    if source is None:
        return {}
    coordinates = _geographic_coordinates(instance, source)
    all_paths = (path_of(plan, route) for plan in plans for route in range(plan.vehicles))
    paths = [path for path in dict.fromkeys(all_paths) if len(path) > 1]
    roads = {}
    try:
        source.load()
        for path in with_progress_bar(paths, "Fetching roads"):
            ids = [instance.ids[location] for location in path]
            roads[path] = _road_through(source, coordinates[list(path)], ids)
    except InputError as error:
        missing_count = len(paths) - len(roads)
        warnings.warn(
            f"{missing_count} routes are drawn as straight lines, since {error}", stacklevel=2
        )
    return roads


def _source_of(instance: BaseInstance, choice: RoadChoice) -> RoadSource | None:
    choice = choice or instance.legend.osrm
    if choice:
        return Server(choice) if isinstance(choice, str) else choice
    road_map = instance.legend.road_map
    return RoadMap(road_map.path, road_map.profile) if road_map else None


def _geographic_coordinates(instance: BaseInstance, source: RoadSource) -> np.ndarray:
    """Return the longitudes and latitudes that the source needs, or raise `InputError`."""
    if instance.coordinates is None or not instance.legend.geographic:
        raise InputError(
            f"{source.option} needs latitude and longitude, which this result lacks; drop it"
        )
    return instance.coordinates


def _road_through(source: RoadSource, points: np.ndarray, ids: list[str | int]) -> Polyline:
    """Return the road through the points. A request that is too large is split in halves."""
    if len(points) <= MAX_POINTS_PER_REQUEST:
        road = source.route(points, ids, _parse_road)
        if road:  # None if a server refuses so many points
            _require_near_roads(source, road, ids)
            return road.line
    middle = len(points) // 2
    first_half = _road_through(source, points[: middle + 1], ids[: middle + 1])
    second_half = _road_through(source, points[middle:], ids[middle:])
    return first_half + second_half[1:]  # both halves hold the middle point


def _require_near_roads(source: RoadSource, road: Road, ids: list[str | int]) -> None:
    """Refuse a road that misses a stop by far, as on the map of another region."""
    for stop_id, gap_km in zip(ids, road.snapped_km, strict=False):
        if gap_km > MAX_SNAP_KM:
            raise InputError(
                f"{quoted(stop_id)} is {gap_km:,.1f} km from the nearest road of {source.name}"
            )


def _parse_road(answer: Any) -> Road:
    points = np.array(answer["routes"][0]["geometry"]["coordinates"], float)
    has_two_or_more_pairs = points.shape[1:] == (2,) and len(points) >= 2
    are_degrees = (np.abs(points) <= 180).all()
    if not (has_two_or_more_pairs and are_degrees):
        raise ValueError("its route is not a line")
    waypoints = answer.get("waypoints", [])
    snapped_km = [float(waypoint["distance"]) / 1000 for waypoint in waypoints]
    return Road(points.tolist(), snapped_km)
