"""A plan as GeoJSON: a line for each route, and a point for each stop."""

import json
import math
from itertools import chain, pairwise
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.stops import Stops
from jaxvrp.report.roads import roads_of
from jaxvrp.report.schedule import route_rows, schedule_rows
from jaxvrp.report.steps import path_of


def require_geographic(stops: Stops) -> None:
    if not stops.legend.geographic or stops.coordinates is None:
        raise InputError(
            "GeoJSON needs latitude and longitude, which this instance lacks; export CSV"
        )


def as_geojson(stops: Stops, solution: Solution, osrm: str | None) -> str:
    require_geographic(stops)
    assert stops.coordinates is not None
    places = stops.coordinates.tolist()
    features = [
        _feature("Point", places[row], {"id": stops.ids[row], "depot": True})
        for row in range(stops.depots)
    ]
    roads = roads_of(stops, [solution], osrm)
    paths = [path_of(solution, route) for route in range(solution.vehicles)]
    heading, *rows = route_rows(stops, solution)
    for path, duty, row in zip(paths, solution.duties, rows, strict=True):
        about = dict(zip(heading, row, strict=True)) | {"distance": duty.distance}
        if not path:
            continue
        # A line needs two points, even for one stop between two open ends.
        straight = [places[at] for at in (path if len(path) > 1 else path * 2)]
        lines = _cut_at_the_antimeridian(roads.get(path, straight))
        if len(lines) == 1:
            features.append(_feature("LineString", lines[0], about))
        else:
            features.append(_feature("MultiLineString", lines, about))
    heading, *rows = schedule_rows(stops, solution)
    still_listed = (row for row in rows if str(row[heading.index("id")]) in stops.row_by_id)
    for at, row in zip(chain(*paths), still_listed, strict=True):
        if at >= stops.depots:
            features.append(_feature("Point", places[at], dict(zip(heading, row, strict=True))))
    for left, why in solution.unserved.items():
        feature = _feature("Point", places[left], {"id": stops.ids[left], "unserved": why})
        features.append(feature if stops.has_position(left) else feature | {"geometry": None})
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _cut_at_the_antimeridian(points: list[list[float]]) -> list[list[list[float]]]:
    """As RFC 7946 asks; a map would otherwise draw such a leg round the world."""
    lines = [[points[0]]]
    for (east, north), (next_east, next_north) in pairwise(points):
        if abs(next_east - east) > 180:
            edge = math.copysign(180, east)
            share = (edge - east) / (next_east + 2 * edge - east or 1)
            crossing = north + share * (next_north - north)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append([next_east, next_north])
    return lines


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
