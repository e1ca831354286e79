"""Distances from coordinates, and the rules that round them."""

from typing import Literal, get_args

import numpy as np

from jaxvrp.errors import unknown

Rounding = Literal["exact", "dimacs", "nearest", "thousandths"]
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
    distance = np.empty((len(coordinates), len(coordinates)))
    for row, place in enumerate(coordinates):
        distance[row] = kilometres_between(place, coordinates)
    return distance


def kilometres_between(place: np.ndarray, places: np.ndarray) -> np.ndarray:
    """From one (longitude, latitude) to each of many."""
    (longitude, latitude), (longitudes, latitudes) = np.radians(place), np.radians(places).T
    north = np.sin((latitude - latitudes) / 2) ** 2
    east = np.cos(latitude) * np.cos(latitudes) * np.sin((longitude - longitudes) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(north + east, 0, 1)))


def rounded(matrix: np.ndarray, rounding: str) -> np.ndarray:
    """`dimacs` cuts off after one decimal; `nearest` and `thousandths` round halves up.

    A matrix that can be written to is rounded in place.
    """
    if rounding not in get_args(Rounding):
        raise unknown("rounding", rounding, get_args(Rounding))
    if rounding != "exact":
        matrix = matrix if matrix.flags.writeable else matrix.copy()
        parts, nudge = {"dimacs": (10, 1e-9), "nearest": (1, 0.5)}.get(rounding, (1000, 0.5))
        for row in matrix:
            row[:] = np.floor(row * parts + nudge) / parts
    return matrix
