"""Distances from coordinates, and the rules that round them."""

from typing import Literal, get_args

import numpy as np

from jaxvrp.errors import unknown

Rounding = Literal["exact", "dimacs", "nearest"]
EARTH_RADIUS_KM = 6371.0088


def euclidean(coordinates: np.ndarray) -> np.ndarray:
    """Straight-line distances. Row by row, so that only one matrix is ever held."""
    x, y = coordinates.T.copy()
    distance = np.empty((len(x), len(x)))
    for row in range(len(x)):
        np.sqrt((x[row] - x) ** 2 + (y[row] - y) ** 2, out=distance[row])
    return distance


def great_circle(coordinates: np.ndarray) -> np.ndarray:
    """Haversine distances in kilometres between (longitude, latitude) pairs."""
    longitude, latitude = np.radians(coordinates).T
    cosine = np.cos(latitude)
    distance = np.empty((len(cosine), len(cosine)))
    for row in range(len(cosine)):
        north = np.sin((latitude[row] - latitude) / 2) ** 2
        east = cosine[row] * cosine * np.sin((longitude[row] - longitude) / 2) ** 2
        distance[row] = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(north + east, 1)))
    return distance


def rounded(matrix: np.ndarray, rounding: Rounding) -> np.ndarray:
    """`dimacs` cuts off after one decimal; `nearest` rounds to whole numbers, halves up.

    A matrix that can be written to is rounded in place.
    """
    if rounding not in get_args(Rounding):
        raise unknown("rounding", rounding, get_args(Rounding))
    if rounding != "exact":
        matrix = matrix if matrix.flags.writeable else matrix.copy()
        for row in matrix:
            row[:] = np.floor(row * 10 + 1e-9) / 10 if rounding == "dimacs" else np.floor(row + 0.5)
    return matrix
