"""The JSON of routing services: OSRM, openrouteservice, GraphHopper, Valhalla and Google."""

import json
import re
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.matrix.matching import Edge, Matrix, Wanted, in_order_of
from jaxvrp.formats.table.cells.content import POSITION
from jaxvrp.formats.units import METRES, SECONDS, required_unit
from jaxvrp.formats.versions import expecting
from jaxvrp.problem.model.sizes import MOST_CUSTOMERS

# Snapping two points to one road can make the way between them this far below zero.
SMALL_NEGATIVE = {"distance": 200.0, "duration": 60.0}  # metres and seconds
Matrices = dict[str, Matrix]


def is_json(opening: str) -> bool:
    return bool(re.match(r"\s*[{\[]", opening))


def loaded(text: str) -> Any:
    with expecting("it is not valid JSON ({})"):
        return json.loads(text)


def parse(answer: Any, kind: str, wanted: Wanted) -> Matrices:
    with expecting("it is not the matrix of a routing service that jaxvrp knows ({})"):
        if isinstance(answer, list) and answer and isinstance(answer[0], list):
            return {kind: in_order_of(wanted, Matrix(square(answer)))}
        _refuse_error(answer[0] if isinstance(answer, list) else answer)
        if isinstance(answer, list):
            found = _google_routes(answer)
        elif "rows" in answer:
            found = _google(answer)
        elif "sources_to_targets" in answer:
            found = _valhalla(answer)
        else:
            found = _tables(answer, wanted)
    if kind not in found:
        raise InputError(
            f'it has no "{kind}s"; ask for both, as with OSRM\'s annotations=distance,duration'
        )
    found = {name: without_negatives(name, matrix, wanted) for name, matrix in found.items()}
    return {name: in_order_of(wanted, matrix) for name, matrix in found.items()}


def _refuse_error(answer: dict[str, Any]) -> None:
    code = answer.get("code", answer.get("status"))
    failed = isinstance(code, str) and code.lower() != "ok"
    error = answer.get("error") or answer.get("error_message") or answer.get("message")
    if isinstance(error, dict):
        code, error = error.get("code"), error.get("message")
    if failed or (error and not {"distances", "durations", "times", "rows"} & answer.keys()):
        words = ": ".join(str(each)[:300] for each in (code, error) if each)
        raise InputError(f"it holds the service's error, not a matrix ({words!r}); ask again")


def square(rows: Any) -> np.ndarray:
    """Services write null where there is no road."""
    matrix = np.array(rows, float)
    if matrix.ndim != 2:
        raise ValueError("its rows are not lists of numbers")
    matrix[np.isnan(matrix)] = np.inf
    return matrix


def _tables(answer: dict[str, Any], wanted: Wanted) -> Matrices:
    """OSRM's layout, which openrouteservice and GraphHopper share."""
    query = answer.get("metadata", {}).get("query", {})
    length = required_unit(query.get("units") or answer.get("units") or "m", "distance")
    down, across = (_edge(answer.get(name)) for name in ("sources", "destinations"))
    if (
        down.places is None
        and query.get("locations")
        and not {"sources", "destinations"} & {*query}
    ):
        down = across = Edge(places=np.array(query["locations"], float)[:, :2])
    if straight := answer.get("fallback_speed_cells"):
        wanted.warnings.append(
            f"{len(straight)} of its arcs are straight lines, because OSRM found no road for them"
        )
    keys = (
        ("distance", "distances", length),
        ("duration", "times", SECONDS),
        ("duration", "durations", SECONDS),
    )
    return {
        name: Matrix(square(answer[key]), unit, down, across)
        for name, key, unit in keys
        if answer.get(key)
    }


def _edge(points: Any) -> Edge:
    if points and isinstance(points[0], list):  # older releases of Valhalla nest them
        points = points[0]
    if not points or not all(points):
        return Edge()
    places = [
        each["location"][:2] if "location" in each else [each["lon"], each["lat"]]
        for each in points
    ]
    moved = [each.get("distance", each.get("snapped_distance")) for each in points]
    snapped = None if None in moved else np.array(moved, float) / 1000
    return Edge(places=np.array(places, float), snapped=snapped)


def _valhalla(answer: dict[str, Any]) -> Matrices:
    table = answer["sources_to_targets"]
    if not isinstance(table, dict):
        table = {
            name: [[cell.get(key) for cell in row] for row in table]
            for name, key in (("distances", "distance"), ("durations", "time"))
        }
    edges = _edge(answer.get("sources")), _edge(answer.get("targets"))
    length = required_unit(answer.get("units", "km"), "distance")
    return {
        "distance": Matrix(square(table["distances"]), length, *edges),
        "duration": Matrix(square(table["durations"]), SECONDS, *edges),
    }


def _google(answer: dict[str, Any]) -> Matrices:
    """The Distance Matrix API, whose values are metres and seconds whatever its texts say."""

    def table(*keys: str) -> np.ndarray:
        rows = (row["elements"] for row in answer["rows"])
        return square(
            [
                [next((cell[key]["value"] for key in keys if key in cell), None) for cell in row]
                for row in rows
            ]
        )

    edges = [_addresses(answer.get(f"{side}_addresses")) for side in ("origin", "destination")]
    return {
        "distance": Matrix(table("distance"), METRES, *edges),
        "duration": Matrix(table("duration_in_traffic", "duration"), SECONDS, *edges),
    }


def _addresses(addresses: Any) -> Edge:
    """Google rewrites addresses, so those that match no stop's are no error."""
    if not addresses:
        return Edge()
    matches = [match for each in addresses if (match := POSITION.fullmatch(each))]
    if len(matches) == len(addresses):
        return Edge(places=np.array([[match[3], match[2]] for match in matches], float))
    return Edge(addresses, strict=False)


def _google_routes(elements: list[dict[str, Any]]) -> Matrices:
    """The Routes API lists arcs in any order, and leaves out whatever is zero."""
    arcs = [(each.get("originIndex", 0), each.get("destinationIndex", 0)) for each in elements]
    size = max(map(max, arcs)) + 1
    if size > MOST_CUSTOMERS + 1 or min(map(min, arcs)) < 0 or len(set(arcs)) != size * size:
        raise InputError(f"it has {len(set(arcs))} arcs, but {size} places need {size * size}")
    distance, duration = np.full((2, size, size), np.inf)
    for arc, each in zip(arcs, elements, strict=True):
        if each.get("condition") != "ROUTE_NOT_FOUND":
            distance[arc] = each.get("distanceMeters", 0)
            duration[arc] = float(each.get("duration", "0s").removesuffix("s"))
    given = {key for each in elements for key in each}
    found = {
        "distanceMeters": ("distance", Matrix(distance, METRES)),
        "duration": ("duration", Matrix(duration, SECONDS)),
    }
    return dict(found[key] for key in found if key in given)


def without_negatives(name: str, matrix: Matrix, wanted: Wanted) -> Matrix:
    for edge, size in zip((matrix.down, matrix.across), matrix.values.shape, strict=True):
        listed = edge.labels if edge.places is None else edge.places
        if listed is not None and (len(listed) != size or np.shape(listed)[1:] not in ((), (2,))):
            raise InputError(f"it lists {quoted(len(listed))} places for {size} rows or columns")
    least = -SMALL_NEGATIVE[name] / (matrix.unit.size if matrix.unit else 1)
    if (small := (matrix.values < 0) & (matrix.values >= least)).any():
        matrix.values[small] = 0
        wanted.warnings.append(f"{small.sum()} of its {name}s are just below zero, and taken as 0")
    return matrix
