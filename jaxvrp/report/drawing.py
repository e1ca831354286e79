"""What the plots and the report share: the map's projection, and colours."""

import colorsys
import math

import numpy as np

from jaxvrp.problem.model.stops import Stops
from jaxvrp.report.wording import Wording

POLE = 85.05  # the latitude at which Web Mercator ends
MOST_TICKS, TICK_MINUTES = 6, (1, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
# On a timeline: the colour, and the share of the row's height.
ACTIVITIES = {
    "driving": ("#5a6472", 0.3),
    "waiting": ("#f0b45a", 0.55),
    "service": ("#1d66a5", 1.0),
    "break": ("#3f9e5a", 1.0),
    "loading": ("#9a4fb0", 1.0),
}


def unwrapped(stops: Stops, places: np.ndarray | None = None) -> np.ndarray | None:
    """These places, or the stops', with longitudes kept on the depot's side of the date line."""
    places = stops.coordinates if places is None else places
    if places is None or stops.coordinates is None or not stops.legend.geographic:
        return places
    home = stops.coordinates[0, 0]
    return np.transpose([(places[:, 0] - home + 180) % 360 - 180 + home, places[:, 1]])


def on_the_map(stops: Stops, places: np.ndarray) -> list[list[float]]:
    """With y downwards. Degrees become Web Mercator from 0 to 1, as a street map's tiles are."""
    x, y = np.asarray(unwrapped(stops, places)).T
    if not stops.legend.geographic:
        return np.transpose([x, -y]).tolist()
    north = np.arcsinh(np.tan(np.radians(y.clip(-POLE, POLE))))
    return np.transpose([0.5 + x / 360, 0.5 - north / (2 * np.pi)]).round(8).tolist()


def time_ticks(wording: Wording, begin: float, end: float) -> list[float]:
    """A few round times between these."""
    clock, least = wording.clock, (end - begin) / MOST_TICKS
    if clock.kind == "number":
        steps, shift = [n * 10.0 ** math.floor(math.log10(least)) for n in (1, 2, 5, 10)], 0.0
    else:
        days = 4 * math.ceil(least * clock.unit / 86400 / 2)
        steps = [minutes * 60 / clock.unit for minutes in (*TICK_MINUTES, 1440 * days)]
        shift = (clock.utc_offset or 0) / clock.unit
    step = next(each for each in steps if each >= least)
    first, last = math.ceil((begin + shift) / step), math.floor((end + shift) / step)
    return [count * step - shift for count in range(first, last + 1)]


def aspect(stops: Stops) -> float:
    """How much longer a unit of y is than a unit of x."""
    if stops.coordinates is None or not stops.legend.geographic:
        return 1.0
    return 1 / max(float(np.cos(np.radians(stops.coordinates[:, 1].mean()))), 0.01)


def colour(route: int) -> str:
    """Hues a golden angle apart, so that any number of routes stay distinct."""
    shades = colorsys.hls_to_rgb((0.58 + 0.382 * route) % 1, (0.38, 0.5, 0.3)[route // 5 % 3], 0.7)
    return "#" + "".join(f"{round(255 * shade):02x}" for shade in shades)
