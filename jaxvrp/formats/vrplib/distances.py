"""The distance matrix of a VRPLIB file: listed explicitly, or computed as TSPLIB and LKH do."""

from collections.abc import Callable

import numpy as np

from jaxvrp.errors import InputError, positive_number, quoted, unknown_name_error
from jaxvrp.formats.numbers import parse_numbers
from jaxvrp.formats.vrplib.syntax import VrplibFile

# TSPLIB's published optima rest on exactly these values.
PI = 3.141592
EARTH_RADIUS = 6378.388  # km
# Each symmetric layout, as the triangle that its values fill row by row and that triangle's offset
# from the diagonal. A triangle that is listed by columns is the opposite triangle listed by rows.
TRIANGLES = {
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
}
LAYOUTS = "FULL_MATRIX", *TRIANGLES
NO_LINE = 0  # the line number of a default, which the file does not state
EPSILON = 1e-9  # keeps a floating-point error from rounding a whole distance to the next number


def explicit_matrix(file: VrplibFile, size: int) -> np.ndarray:
    """Return the matrix in EDGE_WEIGHT_SECTION, in the file's order of nodes."""
    lines = file.sections["EDGE_WEIGHT"]
    values_by_line = [parse_numbers(text, line_number, "a weight") for line_number, text in lines]
    # The empty list keeps `concatenate` from failing on an empty section.
    values = np.concatenate([[], *values_by_line])
    line_number, stated_layout = file.keys.get("EDGE_WEIGHT_FORMAT", (NO_LINE, "FULL_MATRIX"))
    layout = stated_layout.upper()
    if layout not in LAYOUTS:
        raise InputError(f"line {line_number}: {unknown_name_error('layout', layout, LAYOUTS)}")
    expected_count = _value_count(layout, size)
    if len(values) != expected_count:
        raise InputError(
            f"EDGE_WEIGHT_SECTION has {len(values)} values, but {layout} for {size} nodes "
            f"needs {expected_count}"
        )
    if layout == "FULL_MATRIX":
        return values.reshape(size, size)
    triangle_indices, offset = TRIANGLES[layout]
    rows, columns = triangle_indices(size, offset)
    matrix = np.zeros((size, size))
    matrix[rows, columns] = values
    matrix[columns, rows] = values
    return matrix


def _value_count(layout: str, size: int) -> int:
    if layout == "FULL_MATRIX":
        return size * size
    _, offset = TRIANGLES[layout]
    with_diagonal = size * (size + 1) // 2
    return with_diagonal if offset == 0 else with_diagonal - size


def computed_matrix(file: VrplibFile, coordinates: np.ndarray | None) -> np.ndarray | None:
    """Return the matrix that EDGE_WEIGHT_TYPE defines on the coordinates, in the file's unit.

    Return None without coordinates. Also return None for EUC_2D and EXACT_2D without a SCALE, whose
    distances the instance computes itself. Unlike in TSPLIB, an unscaled EUC_2D is rounded only if
    the user gives the option `rounding`.
    """
    line_number, stated_type = file.keys.get("EDGE_WEIGHT_TYPE", (NO_LINE, "EUC_2D"))
    weight_type = stated_type.upper()
    if weight_type not in METRICS:
        raise InputError(
            f"line {line_number}: EDGE_WEIGHT_TYPE {quoted(stated_type)} needs an "
            f"EDGE_WEIGHT_SECTION; only {', '.join(METRICS)} are computed from coordinates"
        )
    is_scaled = "SCALE" in file.keys
    if coordinates is None or (weight_type in ("EUC_2D", "EXACT_2D") and not is_scaled):
        return None
    scale = positive_number("SCALE", file.number("SCALE")) if is_scaled else 1.0
    if weight_type == "GEO":  # degrees cannot be scaled, and its kilometres are whole already
        scale = 1.0

    # As in LKH, a distance is rounded after scaling. So a SCALE of 100 keeps two decimals.
    points = coordinates * scale
    matrix = np.empty((len(points), len(points)))
    with np.errstate(all="ignore"):  # the instance reports invalid coordinates
        for row, origin in enumerate(points):
            matrix[row] = METRICS[weight_type](origin, points) / scale
    return matrix


def _euclidean(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.hypot(*(points - origin).T)


def _round_half_up(values: np.ndarray) -> np.ndarray:
    return np.floor(values + 0.5)


def _radians(angles: np.ndarray) -> np.ndarray:
    """Convert angles in TSPLIB's notation, where 38.24 is 38 degrees and 24 minutes."""
    degrees = np.trunc(angles)
    # The fraction is minutes / 100, so a factor of 100 / 60 = 5 / 3 turns it into degrees.
    return PI * (degrees + 5 * (angles - degrees) / 3) / 180


def _geographical(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return TSPLIB's GEO distances in whole kilometres. A point is (latitude, longitude)."""
    latitude, longitude = _radians(origin)
    latitudes, longitudes = _radians(points).T
    # q1, q2 and q3 are the names in TSPLIB's definition.
    q1 = np.cos(longitude - longitudes)
    q2 = np.cos(latitude - latitudes)
    q3 = np.cos(latitude + latitudes)
    cosine = ((1 + q1) * q2 - (1 - q1) * q3) / 2
    return np.floor(EARTH_RADIUS * np.arccos(np.clip(cosine, -1, 1)) + 1)


# For each EDGE_WEIGHT_TYPE, the distances from one origin to all points.
METRICS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    # EUC_2D and EXACT_2D are computed here only if the file has a SCALE.
    "EUC_2D": lambda origin, points: _round_half_up(_euclidean(origin, points)),
    "EXACT_2D": _euclidean,
    "CEIL_2D": lambda origin, points: np.ceil(_euclidean(origin, points) - EPSILON),
    "FLOOR_2D": lambda origin, points: np.floor(_euclidean(origin, points) + EPSILON),
    "MAN_2D": lambda origin, points: _round_half_up(np.abs(points - origin).sum(axis=1)),
    "MAX_2D": lambda origin, points: _round_half_up(np.abs(points - origin).max(axis=1)),
    "ATT": lambda origin, points: np.ceil(_euclidean(origin, points) / np.sqrt(10) - EPSILON),
    "GEO": _geographical,
}
