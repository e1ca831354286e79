"""What the plots and the HTML report share: the map's projection, time axes and colours."""

import colorsys
import math

import numpy as np

from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.report.wording import SECONDS_PER_MINUTE, Wording

MAX_LATITUDE = 85.05  # where Web Mercator ends
MAX_TICKS = 6
MINUTES_PER_DAY = 1440
SECONDS_PER_DAY = 86400
TICK_SPACINGS_IN_MINUTES = 1, 5, 10, 15, 30, 60, 120, 180, 360, 720, MINUTES_PER_DAY
MERCATOR_DECIMALS = 8  # enough to keep a position accurate to half a metre
# A degree of longitude counts as at least this fraction of a degree of latitude, even at a pole.
MIN_LONGITUDE_SCALE = 0.01

# The routes' colours. Hues run from 0 to 1.
FIRST_HUE = 0.58  # blue
GOLDEN_ANGLE = 0.382  # 137.5 degrees, as a fraction of the circle
SATURATION = 0.7
LIGHTNESSES = 0.38, 0.5, 0.3
ROUTES_PER_LIGHTNESS = 5  # after so many golden angles, the hues come close to earlier hues

# For each activity on a timeline: its colour, and its bar's height as a fraction of the full one.
ACTIVITIES = {
    "driving": ("#5a6472", 0.3),
    "waiting": ("#f0b45a", 0.55),
    "service": ("#1d66a5", 1.0),
    "break": ("#3f9e5a", 1.0),
    "loading": ("#9a4fb0", 1.0),
}


def unwrap_longitudes(
    instance: BaseInstance, points: np.ndarray | None = None
) -> np.ndarray | None:
    """Return points with their longitudes on the first depot's side of the date line.

    `points` are by default the stops' coordinates. Points on a plane are returned as they are.
    """
    if points is None:
        points = instance.coordinates
    if points is None or instance.coordinates is None or not instance.legend.geographic:
        return points
    depot_longitude = instance.coordinates[0, 0]
    longitudes = points[:, 0]
    latitudes = points[:, 1]
    degrees_east_of_depot = (longitudes - depot_longitude + 180) % 360 - 180
    return np.transpose([degrees_east_of_depot + depot_longitude, latitudes])


def map_positions(instance: BaseInstance, points: np.ndarray) -> list[list[float]]:
    """Return the points as the report's map draws them, with y growing downwards.

    Degrees become Web Mercator from 0 to 1, which is what a street map's tiles use.
    """
    x, y = np.asarray(unwrap_longitudes(instance, points)).T
    if not instance.legend.geographic:
        return np.transpose([x, -y]).tolist()
    northing = np.arcsinh(np.tan(np.radians(y.clip(-MAX_LATITUDE, MAX_LATITUDE))))
    positions = np.transpose([0.5 + x / 360, 0.5 - northing / (2 * np.pi)])
    return positions.round(MERCATOR_DECIMALS).tolist()


def time_ticks(wording: Wording, begin: float, end: float) -> list[float]:
    """Return a few round times between `begin` and `end`, for an axis."""
    clock = wording.clock
    min_spacing = (end - begin) / MAX_TICKS
    # Labels are rounded to the minute, which would turn a tick at 5000 seconds into 4980.
    counts_seconds = wording.is_time_unit_known and clock.unit < SECONDS_PER_MINUTE
    if clock.kind == "number" and not counts_seconds:
        magnitude = 10.0 ** math.floor(math.log10(min_spacing))
        spacings = [factor * magnitude for factor in (1, 2, 5, 10)]
        offset = 0.0
    else:
        # Where daily ticks would be too many, the spacing is the first multiple of four days that
        # is at least twice `min_spacing`.
        min_spacing_days = min_spacing * clock.unit / SECONDS_PER_DAY
        widest_spacing_days = 4 * math.ceil(min_spacing_days / 2)
        spacing_minutes = *TICK_SPACINGS_IN_MINUTES, MINUTES_PER_DAY * widest_spacing_days
        spacings = [minutes * 60 / clock.unit for minutes in spacing_minutes]
        offset = (clock.utc_offset or 0) / clock.unit  # so that the ticks are round in local time
    spacing = next(spacing for spacing in spacings if spacing >= min_spacing)
    first = math.ceil((begin + offset) / spacing)
    last = math.floor((end + offset) / spacing)
    return [multiple * spacing - offset for multiple in range(first, last + 1)]


def map_aspect_ratio(instance: BaseInstance) -> float:
    """Return how many times longer a unit of y is on the ground than a unit of x."""
    if instance.coordinates is None or not instance.legend.geographic:
        return 1.0
    latitudes = instance.coordinates[:, 1]
    mean_latitude = np.radians(latitudes.mean())
    return 1 / max(float(np.cos(mean_latitude)), MIN_LONGITUDE_SCALE)


def colour(route: int) -> str:
    """Return a route's colour. Hues are a golden angle apart, so that many routes stay distinct."""
    hue = (FIRST_HUE + GOLDEN_ANGLE * route) % 1
    lightness = LIGHTNESSES[route // ROUTES_PER_LIGHTNESS % len(LIGHTNESSES)]
    channels = colorsys.hls_to_rgb(hue, lightness, SATURATION)
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)
