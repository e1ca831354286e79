"""A plan as GeoJSON: a line for each route, and a point for each stop.

A *row* is a location's index in the instance, where the depots come first. The features take their
properties from the tables of routes and of visits that the other exports show.
"""

import json
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.report.roads import Polyline, RoadChoice, fetch_roads
from jaxvrp.report.schedule import route_rows, schedule_rows
from jaxvrp.report.steps import path_of

Feature = dict[str, Any]


def require_geographic(instance: BaseInstance) -> None:
    """Raise InputError unless the stops have a latitude and a longitude."""
    if not instance.legend.geographic or instance.coordinates is None:
        raise InputError(
            "GeoJSON needs latitude and longitude, which this instance lacks; export CSV"
        )


def as_geojson(instance: BaseInstance, plan: Solution, osrm: RoadChoice) -> str:
    """Return a plan as a feature collection. With a source of roads, its routes follow them."""
    require_geographic(instance)
    assert instance.coordinates is not None
    points = instance.coordinates.tolist()  # by row, as [longitude, latitude]
    features = [
        _feature("Point", points[row], {"id": instance.ids[row], "depot": True})
        for row in range(instance.depots)
    ]
    features += _route_features(instance, plan, points, osrm)
    features += _served_features(instance, plan, points)
    for row, reason in plan.unserved.items():
        feature = _feature("Point", points[row], {"id": instance.ids[row], "unserved": reason})
        if not instance.has_position(row):  # its coordinates are only a placeholder
            feature["geometry"] = None
        features.append(feature)
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _route_features(
    instance: BaseInstance, plan: Solution, points: list[list[float]], osrm: RoadChoice
) -> Iterator[Feature]:
    roads = fetch_roads(instance, [plan], osrm)
    headings, *route_table = route_rows(instance, plan)
    for route, cells in enumerate(route_table):
        path = path_of(plan, route)  # the rows that it visits
        if not path:
            continue
        properties = dict(zip(headings, cells, strict=True))
        properties["distance"] = plan.duties[route].distance  # the table's is rounded
        straight_line = [points[row] for row in path]
        if len(path) == 1:
            straight_line *= 2  # a line needs two points, even for one stop between two open ends
        lines = _cut_at_the_antimeridian(roads.get(path, straight_line))
        if len(lines) == 1:
            yield _feature("LineString", lines[0], properties)
        else:
            yield _feature("MultiLineString", lines, properties)


def _served_features(
    instance: BaseInstance, plan: Solution, points: list[list[float]]
) -> Iterator[Feature]:
    """Yield a point for each served customer, with the cells of its visit as properties."""
    headings, *visit_table = schedule_rows(instance, plan)
    id_column = headings.index("id")
    for cells in visit_table:
        # After a re-plan, a stop that was served earlier may no longer be in the instance.
        row = instance.row_by_id.get(str(cells[id_column]))
        if row is not None and row >= instance.depots:
            yield _feature("Point", points[row], dict(zip(headings, cells, strict=True)))


def _cut_at_the_antimeridian(points: Polyline) -> list[Polyline]:
    """Cut a line at longitude 180, as RFC 7946 asks. Otherwise maps draw it round the world."""
    lines = [[points[0]]]
    for (longitude, latitude), (next_longitude, next_latitude) in pairwise(points):
        if abs(next_longitude - longitude) > 180:
            edge = math.copysign(180, longitude)
            # Shift the next point by a full turn, so that the leg does not wrap.
            leg_width = next_longitude + 2 * edge - longitude
            # The width is 0 if the leg runs along the edge, from 180 to -180.
            share_before_edge = (edge - longitude) / (leg_width or 1)
            crossing_latitude = latitude + share_before_edge * (next_latitude - latitude)
            lines[-1].append([edge, crossing_latitude])
            lines.append([[-edge, crossing_latitude]])
        lines[-1].append([next_longitude, next_latitude])
    return lines


def _feature(geometry_type: str, coordinates: Any, properties: dict[str, Any]) -> Feature:
    geometry = {"type": geometry_type, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
