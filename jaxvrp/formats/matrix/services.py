"""Read the JSON matrices of OSRM, openrouteservice, GraphHopper, Valhalla and Google.

An `answer` is a service's parsed JSON, and a `metric` is "distance" or "duration". A service
"snaps" each location to the nearest road. An axis describes a matrix's origins or its destinations.
In the messages, "it" is the file, which the caller names.
"""

import json
import re
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.matrix.matching import Matrices, Matrix, MatrixAxis, StopMatcher, in_stop_order
from jaxvrp.formats.table.cells.content import POSITION
from jaxvrp.formats.units import METRES, SECONDS, required_unit
from jaxvrp.formats.versions import reraise_as_input_error
from jaxvrp.problem.model.sizes import MAX_CUSTOMERS

# Snapping two points to one road can put the path between them this far below zero.
MAX_BELOW_ZERO = {"distance": 200.0, "duration": 60.0}  # metres and seconds
MAX_QUOTED_LENGTH = 300  # characters of a service's error message


def is_json(opening: str) -> bool:
    """Return whether a text that begins like this is a JSON object or list."""
    return bool(re.match(r"\s*[{\[]", opening))  # { or [, after any white space


def load_json(text: str) -> Any:
    """Parse a JSON text, and raise an `InputError` if it is not valid."""
    with reraise_as_input_error("it is not valid JSON ({})"):
        return json.loads(text)


def parse(answer: Any, metric: str, stops: StopMatcher) -> Matrices:
    """Return the matrices in a service's answer, which must include the one of this metric."""
    with reraise_as_input_error("it is not the matrix of a routing service that jaxvrp knows ({})"):
        is_list_of_rows = isinstance(answer, list) and answer and isinstance(answer[0], list)
        if is_list_of_rows:
            return {metric: in_stop_order(Matrix(matrix_of_rows(answer)), stops)}
        matrices = _parse_any_service(answer, stops.warnings)
    if metric not in matrices:
        raise InputError(
            f'it has no "{metric}s"; ask for both, as with OSRM\'s annotations=distance,duration'
        )
    for listed_metric, matrix in matrices.items():
        _require_consistent_axes(matrix)
        zero_small_negatives(matrix, listed_metric, stops.warnings)
    return {
        listed_metric: in_stop_order(matrix, stops) for listed_metric, matrix in matrices.items()
    }


def matrix_of_rows(rows: Any) -> np.ndarray:
    """Return JSON rows as an array. Services write null where there is no road; it becomes inf."""
    matrix = np.array(rows, float)
    if matrix.ndim != 2:
        raise ValueError("its rows are not lists of numbers")
    matrix[np.isnan(matrix)] = np.inf
    return matrix


def zero_small_negatives(matrix: Matrix, metric: str, warnings: list[str]) -> None:
    """Set the values that snapping has made slightly negative to 0, and warn of them."""
    lowest_tolerated = -MAX_BELOW_ZERO[metric] / (matrix.unit.in_base_units if matrix.unit else 1)
    is_small_negative = (matrix.values < 0) & (matrix.values >= lowest_tolerated)
    if is_small_negative.any():
        matrix.values[is_small_negative] = 0
        warnings.append(
            f"{is_small_negative.sum()} of its {metric}s are just below zero, and taken as 0"
        )


def _require_consistent_axes(matrix: Matrix) -> None:
    """Refuse a matrix that does not list one location for each of its rows and columns."""
    axes = matrix.origins, matrix.destinations
    for axis, size in zip(axes, matrix.values.shape, strict=True):
        locations = axis.labels if axis.positions is None else axis.positions
        valid_shapes = (size,), (size, 2)  # a label for each location, or two coordinates
        if locations is not None and np.shape(locations) not in valid_shapes:
            raise InputError(f"it lists {quoted(len(locations))} places for {size} rows or columns")


def _parse_any_service(answer: Any, warnings: list[str]) -> Matrices:
    if isinstance(answer, list):
        _refuse_error(answer[0])  # Google's Routes API sends an error as the list's first element
        return _parse_google_routes(answer)
    _refuse_error(answer)
    if "rows" in answer:
        return _parse_google_distance_matrix(answer)
    if "sources_to_targets" in answer:
        return _parse_valhalla(answer)
    return _parse_osrm(answer, warnings)


def _refuse_error(answer: dict[str, Any]) -> None:
    """Refuse an answer that holds a service's error message in place of a matrix."""
    code = answer.get("code", answer.get("status"))
    has_error_code = isinstance(code, str) and code.lower() != "ok"
    error = answer.get("error") or answer.get("error_message") or answer.get("message")
    if isinstance(error, dict):
        code = error.get("code")
        error = error.get("message")
    has_matrix = answer.keys() & {"distances", "durations", "times", "rows"}
    if has_error_code or (error and not has_matrix):
        details = ": ".join(str(part)[:MAX_QUOTED_LENGTH] for part in (code, error) if part)
        raise InputError(f"it holds the service's error, not a matrix ({details!r}); ask again")


def _parse_osrm(answer: dict[str, Any], warnings: list[str]) -> Matrices:
    """Parse OSRM's layout, which openrouteservice and GraphHopper share."""
    query = answer.get("metadata", {}).get("query", {})  # openrouteservice repeats the request
    distance_unit = required_unit(query.get("units") or answer.get("units") or "m", "distance")
    origins = _axis_of_points(answer.get("sources"))
    destinations = _axis_of_points(answer.get("destinations"))
    is_all_to_all = "sources" not in query and "destinations" not in query
    if origins.positions is None and query.get("locations") and is_all_to_all:
        # A location is a longitude and a latitude, which an elevation may follow.
        origins = MatrixAxis(positions=np.array(query["locations"], float)[:, :2])
        destinations = origins
    if straight_arcs := answer.get("fallback_speed_cells"):
        warnings.append(
            f"{len(straight_arcs)} of its arcs are straight lines, because OSRM found no road for "
            "them"
        )
    metric_and_unit = {
        "distances": ("distance", distance_unit),
        "times": ("duration", SECONDS),  # GraphHopper's name
        "durations": ("duration", SECONDS),
    }
    return {
        metric: Matrix(matrix_of_rows(answer[key]), unit, origins, destinations)
        for key, (metric, unit) in metric_and_unit.items()
        if answer.get(key)
    }


def _axis_of_points(points: Any) -> MatrixAxis:
    """Return the axis for an answer's sources or destinations. It is blank if any are missing."""
    if points and isinstance(points[0], list):  # older releases of Valhalla nest them
        points = points[0]
    if not points or not all(points):
        return MatrixAxis()
    positions = [
        point["location"][:2] if "location" in point else [point["lon"], point["lat"]]
        for point in points
    ]
    snapped_metres = [point.get("distance", point.get("snapped_distance")) for point in points]
    snapped_km = None if None in snapped_metres else np.array(snapped_metres, float) / 1000
    return MatrixAxis(positions=np.array(positions, float), snapped_km=snapped_km)


def _parse_valhalla(answer: dict[str, Any]) -> Matrices:
    table = answer["sources_to_targets"]
    if not isinstance(table, dict):  # the verbose layout has an object for each arc
        table = {
            "distances": [[arc.get("distance") for arc in row] for row in table],
            "durations": [[arc.get("time") for arc in row] for row in table],
        }
    origins = _axis_of_points(answer.get("sources"))
    destinations = _axis_of_points(answer.get("targets"))
    unit = required_unit(answer.get("units", "km"), "distance")
    return {
        "distance": Matrix(matrix_of_rows(table["distances"]), unit, origins, destinations),
        "duration": Matrix(matrix_of_rows(table["durations"]), SECONDS, origins, destinations),
    }


def _parse_google_distance_matrix(answer: dict[str, Any]) -> Matrices:
    """Parse the Distance Matrix API, whose values are metres and seconds whatever its texts say."""
    origins = _axis_of_addresses(answer.get("origin_addresses"))
    destinations = _axis_of_addresses(answer.get("destination_addresses"))
    distances = _google_values(answer, ["distance"])
    durations = _google_values(answer, ["duration_in_traffic", "duration"])
    return {
        "distance": Matrix(distances, METRES, origins, destinations),
        "duration": Matrix(durations, SECONDS, origins, destinations),
    }


def _google_values(answer: dict[str, Any], keys: list[str]) -> np.ndarray:
    """Return for each arc the value under the first of these keys that it has."""

    def value_of(arc: dict[str, Any]) -> Any:
        for key in keys:
            if key in arc:
                return arc[key]["value"]
        return None

    return matrix_of_rows([list(map(value_of, row["elements"])) for row in answer["rows"]])


def _axis_of_addresses(addresses: Any) -> MatrixAxis:
    """Return the axis for Google's addresses, which may be texts of "latitude,longitude"."""
    if not addresses:
        return MatrixAxis()
    matches = [match for address in addresses if (match := POSITION.fullmatch(address))]
    if len(matches) == len(addresses):
        numbers = (match.group("first", "second") for match in matches)
        positions = [[longitude, latitude] for latitude, longitude in numbers]
        return MatrixAxis(positions=np.array(positions, float))
    # Google rewrites addresses, so it is no error if they differ from those of the stops.
    return MatrixAxis(addresses, labels_must_match=False)


def _parse_google_routes(elements: list[dict[str, Any]]) -> Matrices:
    """Parse the Routes API, which lists arcs in any order and leaves out every zero value."""
    arcs = [
        (element.get("originIndex", 0), element.get("destinationIndex", 0)) for element in elements
    ]
    indices = [index for arc in arcs for index in arc]
    size = max(indices) + 1
    max_size = MAX_CUSTOMERS + 1  # with the depot
    has_valid_indices = size <= max_size and min(indices) >= 0
    if not has_valid_indices or len(set(arcs)) != size * size:
        raise InputError(f"it has {len(set(arcs))} arcs, but {size} places need {size * size}")
    distances, durations = np.full((2, size, size), np.inf)
    for arc, element in zip(arcs, elements, strict=True):
        if element.get("condition") != "ROUTE_NOT_FOUND":
            distances[arc] = element.get("distanceMeters", 0)
            durations[arc] = float(element.get("duration", "0s").removesuffix("s"))

    matrices = {}
    if any("distanceMeters" in element for element in elements):
        matrices["distance"] = Matrix(distances, METRES)
    if any("duration" in element for element in elements):
        matrices["duration"] = Matrix(durations, SECONDS)
    return matrices
