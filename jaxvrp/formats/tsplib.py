"""The ways in which TSPLIB and LKH compute a distance from coordinates."""

from collections.abc import Callable

import numpy as np

# The figures that TSPLIB's published optima rest on.
PI, RADIUS = 3.141592, 6378.388


def weights(kind: str, coordinates: np.ndarray, scale: float) -> np.ndarray:
    """LKH rounds after it has multiplied by `scale`; the result is in the file's own unit."""
    matrix = np.empty((len(coordinates), len(coordinates)))
    if kind == "GEO":  # degrees cannot be scaled, and its kilometres are whole already
        scale = 1.0
    scaled = coordinates * scale
    with np.errstate(all="ignore"):  # wrong coordinates are reported by the instance
        for row, place in enumerate(scaled):
            matrix[row] = WEIGHTS[kind](place, scaled) / scale
    return matrix


def _straight(place: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.hypot(*(places - place).T)


def _nearest(values: np.ndarray) -> np.ndarray:
    return np.floor(values + 0.5)


def _on_the_globe(place: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Latitude, then longitude, each as degrees and minutes: 38.24 is 38 degrees 24."""
    (north, east), (norths, easts) = (
        (PI * (np.trunc(each) + 5 * (each - np.trunc(each)) / 3) / 180).T
        for each in (place, places)
    )
    across = np.cos(east - easts)
    cosine = ((1 + across) * np.cos(north - norths) - (1 - across) * np.cos(north + norths)) / 2
    return np.floor(RADIUS * np.arccos(np.clip(cosine, -1, 1)) + 1)


WEIGHTS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "EUC_2D": lambda *ends: _nearest(_straight(*ends)),
    "EXACT_2D": _straight,
    "CEIL_2D": lambda *ends: np.ceil(_straight(*ends) - 1e-9),
    "FLOOR_2D": lambda *ends: np.floor(_straight(*ends) + 1e-9),
    "MAN_2D": lambda place, places: _nearest(np.abs(places - place).sum(axis=1)),
    "MAX_2D": lambda place, places: _nearest(np.abs(places - place).max(axis=1)),
    "ATT": lambda *ends: np.ceil(_straight(*ends) / np.sqrt(10) - 1e-9),
    "GEO": _on_the_globe,
}
