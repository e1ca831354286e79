"""Turn GeoJSON points into records, whose keys are the properties and the two coordinates."""

import re
from collections.abc import Mapping
from typing import Any

from jaxvrp.errors import InputError, list_first_few, quoted
from jaxvrp.formats.json_values import describe_value, require_list, require_object
from jaxvrp.formats.table.cells.records import table_of_records
from jaxvrp.formats.table.cells.tables import Table
from jaxvrp.formats.table.cells.values import is_numeric
from jaxvrp.formats.table.roles import Closeness, match_roles
from jaxvrp.formats.table.vocabulary import parse_heading

# The names of WGS 84, such as "urn:ogc:def:crs:OGC:1.3:CRS84" and "EPSG:4326".
DEGREES_CRS = re.compile(r"(.*\W)?(CRS:?84|EPSG\W.*\b4326)", re.IGNORECASE)
MAX_CRS_LENGTH = 200
POINT_EXAMPLE = '{"type": "Point", "coordinates": [5.11, 52.09]}'


def is_feature(value: Any) -> bool:
    """Return whether a value is a GeoJSON feature."""
    return isinstance(value, Mapping) and "geometry" in value and value.get("type") == "Feature"


def is_collection(value: Any) -> bool:
    """Return whether a value is a GeoJSON feature collection."""
    return isinstance(value, Mapping) and value.get("type") == "FeatureCollection"


def table_of_collection(kind: str, collection: Mapping[str, Any], path: str) -> Table:
    """Return the table of a feature collection. `path` is empty if that is the whole document."""
    require_object(collection, path or "the collection")
    _require_degrees(collection)
    features_path = f"{path}.features" if path else "features"
    features = require_list(collection.get("features"), features_path)
    return table_of_features(kind, features, features_path)


def table_of_features(kind: str, features: list[Any], path: str) -> Table:
    """Return the table of a list of features. `path` is that of the list."""
    all_properties = []
    points = []
    for index, feature in enumerate(features):
        feature_path = f"{path}[{index}]"
        require_object(feature, feature_path, example='{"type": "Feature", "geometry": ...}')
        points.append(_read_point(feature, feature_path))
        properties = feature.get("properties") or {}
        all_properties.append(require_object(properties, f"{feature_path}.properties"))

    keys = list(dict.fromkeys(key for properties in all_properties for key in properties))
    coordinate_keys = [key for key in keys if _names_role(key, "latitude", "longitude")]
    # A GIS numbers its features by itself, so an id among the properties comes first.
    has_id_property = any(_names_role(key, "id") for key in keys)
    records = []
    for feature, properties, point in zip(features, all_properties, points, strict=True):
        record = {key: value for key, value in properties.items() if key not in coordinate_keys}
        if feature.get("id") is not None and not has_id_property:
            record = {"id": feature["id"], **record}
        records.append(record | point)
    table = table_of_records(kind, records, path)
    if coordinate_keys:
        note = f"positions are those of the points, not of {list_first_few(coordinate_keys)}"
        table.notes.append(table.prefix_message(note))
    return table


def _names_role(key: str, *roles: str) -> bool:
    closeness_by_role = match_roles(parse_heading(key))
    return any(
        closeness_by_role.get(role, Closeness.PARTIAL) <= Closeness.CERTAIN for role in roles
    )


def _read_point(feature: Mapping[str, Any], path: str) -> dict[str, Any]:
    """Return a feature's longitude and latitude. Both are None if it has no geometry."""
    if feature.get("geometry") is None:
        return {"longitude": None, "latitude": None}
    geometry = require_object(feature["geometry"], f"{path}.geometry", POINT_EXAMPLE)
    _require_degrees(feature)
    _require_degrees(geometry)
    shape = geometry.get("type")
    position: Any = geometry.get("coordinates")
    if shape == "MultiPoint" and isinstance(position, list | tuple) and len(position) == 1:
        (position,) = position  # a GIS may save every point in this form
    elif shape != "Point":
        raise InputError(
            f"{path} has the geometry {describe_value(shape)}; give each feature one Point"
        )
    is_position = isinstance(position, list | tuple) and len(position) >= 2
    if not is_position or any(isinstance(axis, str) or not is_numeric(axis) for axis in position):
        raise InputError(f"{path} has the coordinates {quoted(position)}; write {POINT_EXAMPLE}")
    longitude, latitude, *_altitude = position
    if not (abs(longitude) <= 180 and abs(latitude) <= 90):
        raise InputError(
            f"{path} is at {quoted(position)}, which is no longitude and latitude; export the "
            "points in WGS 84 (EPSG:4326)"
        )
    return {"longitude": longitude, "latitude": latitude}


def _require_degrees(geojson: Mapping[str, Any]) -> None:
    """Refuse an object that names a coordinate reference system other than WGS 84."""
    name = geojson.get("crs")
    if name is None:
        return
    if isinstance(name, Mapping) and isinstance(name.get("properties"), Mapping):
        properties = name["properties"]
        name = properties.get("name") or f"{name.get('type')}:{properties.get('code')}"
    if not DEGREES_CRS.fullmatch(str(name)[:MAX_CRS_LENGTH]):
        raise InputError(
            f"its coordinates are in the system {quoted(name)}; export the points in WGS 84 "
            "(EPSG:4326)"
        )
