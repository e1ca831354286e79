"""What the plots and the report share: the map's projection and the routes' colours."""

import colorsys

import numpy as np

from jaxvrp.problem.stops import Stops


def unwrapped(stops: Stops) -> np.ndarray | None:
    """The coordinates, with longitudes kept on the depot's side of the date line."""
    if stops.coordinates is None or not stops.legend.geographic:
        return stops.coordinates
    longitude, latitude = stops.coordinates.T
    return np.transpose([(longitude - longitude[0] + 180) % 360 - 180 + longitude[0], latitude])


def aspect(stops: Stops) -> float:
    """How much longer a unit of y is than a unit of x."""
    if stops.coordinates is None or not stops.legend.geographic:
        return 1.0
    return 1 / max(float(np.cos(np.radians(stops.coordinates[:, 1].mean()))), 0.01)


def colour(route: int) -> str:
    """Hues a golden angle apart, so that any number of routes stay distinct."""
    shades = colorsys.hls_to_rgb((0.58 + 0.382 * route) % 1, (0.38, 0.5, 0.3)[route // 5 % 3], 0.7)
    return "#" + "".join(f"{round(255 * shade):02x}" for shade in shades)
