"""A plan as GeoJSON: a line for each route, and a point for each stop."""

import json
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.problem.solution import Solution
from jaxvrp.problem.stops import Stops
from jaxvrp.report.schedule import schedule_rows


def require_geographic(stops: Stops) -> None:
    if not stops.legend.geographic or stops.coordinates is None:
        raise InputError(
            "GeoJSON needs latitude and longitude, which this instance lacks; export CSV"
        )


def as_geojson(stops: Stops, solution: Solution) -> str:
    require_geographic(stops)
    assert stops.coordinates is not None
    places, (heading, *rows) = stops.coordinates.tolist(), schedule_rows(stops, solution)
    features = [_feature("Point", places[0], {"id": stops.ids[0], "depot": True})]
    for route, visits in enumerate(solution.schedule, 1):
        about = {
            "route": route,
            "stops": len(visits) - 2,
            "distance": sum(v.distance for v in visits),
        }
        features.append(_feature("LineString", [places[visit.stop] for visit in visits], about))
    for visit, row in zip((v for visits in solution.schedule for v in visits), rows, strict=True):
        if visit.stop:
            features.append(
                _feature("Point", places[visit.stop], dict(zip(heading, row, strict=True)))
            )
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
