"""Distance matrices from coordinates, and the conventions for rounding them."""

from typing import Literal, get_args

import numpy as np

from jaxvrp.errors import unknown_name_error

Rounding = Literal["exact", "dimacs", "nearest", "thousandths"]
# A value x is rounded to floor(x * scale + offset) / scale. The offset of "dimacs" keeps a value
# such as 2.3, which may be stored as 2.2999..., from being cut to 2.2.
SCALE_AND_OFFSET = {"dimacs": (10, 1e-9), "nearest": (1, 0.5), "thousandths": (1000, 0.5)}
EARTH_RADIUS_KM = 6371.0088


def euclidean(coordinates: np.ndarray) -> np.ndarray:
    """Return the matrix of straight-line distances between (x, y) pairs."""
    x, y = coordinates.T.copy()  # the copy makes each axis contiguous in memory
    distance = np.empty((len(x), len(x)))
    # Working row by row avoids temporary arrays as large as the matrix.
    for row in range(len(x)):
        np.sqrt((x[row] - x) ** 2 + (y[row] - y) ** 2, out=distance[row])
    return distance


def great_circle(coordinates: np.ndarray) -> np.ndarray:
    """Return the matrix of haversine distances in km between (longitude, latitude) pairs."""
    distance = np.empty((len(coordinates), len(coordinates)))
    for row, origin in enumerate(coordinates):
        distance[row] = kilometres_between(origin, coordinates)
    return distance


def kilometres_between(origin: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return the haversine distances from one (longitude, latitude) pair to each of many."""
    longitude, latitude = np.radians(origin)
    longitudes, latitudes = np.radians(targets).T
    north_term = np.sin((latitude - latitudes) / 2) ** 2
    east_term = np.cos(latitude) * np.cos(latitudes) * np.sin((longitude - longitudes) / 2) ** 2
    haversine = np.clip(north_term + east_term, 0, 1)  # rounding can push it out of that range
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine))


def rounded(matrix: np.ndarray, rounding: str) -> np.ndarray:
    """Return the matrix rounded by this convention. A writeable matrix is changed in place.

    "dimacs" truncates after one decimal. "nearest" and "thousandths" round halves up.
    """
    if rounding not in get_args(Rounding):
        raise unknown_name_error("rounding", rounding, get_args(Rounding))
    if rounding == "exact":
        return matrix
    if not matrix.flags.writeable:
        matrix = matrix.copy()
    scale, offset = SCALE_AND_OFFSET[rounding]
    for row in matrix:  # row by row, to avoid temporary arrays as large as the matrix
        row[:] = np.floor(row * scale + offset) / scale
    return matrix
