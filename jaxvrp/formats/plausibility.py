"""Warn about an instance that is valid, but probably not what the user meant."""

from typing import Any

import numpy as np

from jaxvrp.errors import list_first_few
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.problem.model.geometry import kilometres_between
from jaxvrp.problem.model.hours import working_hours
from jaxvrp.problem.model.instance import Instance

# A stop is an outlier if its distance from the stops' median position exceeds both of these.
OUTLIER_FACTOR = 20  # times the median of those distances
OUTLIER_KILOMETRES = 300

# Coordinates look like degrees if they span a small area that is far from the origin.
MAX_EXTENT_DEGREES = 3  # the span of a town or a region
MIN_EXTENTS_FROM_ORIGIN = 3  # the distance from the origin, as a multiple of that span

# The units of the matrices are checked by comparing some arcs with the straight line.
SAMPLE_SIZE = 30  # only the arcs between this many of the first stops are compared
MIN_ARC_KM = 0.2  # shorter arcs say little
MAX_DETOUR_FACTOR = 200  # distances in metres give a factor of about 1,000
MIN_KM_PER_HOUR = 2
MAX_KM_PER_HOUR = 300


def plausibility_warnings(instance: Instance, draft: Draft, options: Options) -> list[str]:
    """Return warnings about unusable overtime, outlying positions and unlikely units."""
    return _overtime_warnings(instance) + _position_warnings(instance, draft, options)


def look_like_degrees(coordinates: Any) -> bool:
    """Return whether plane coordinates are probably longitudes and latitudes.

    Those are fractional, and cover a town or a region that lies far from the origin.
    """
    points = np.asarray(coordinates, float)
    if len(points) < 2:
        return False
    magnitudes = np.abs(points)
    largest_by_axis = magnitudes.max(axis=0)
    # Neither axis may exceed a longitude, and one of them must be small enough for a latitude.
    if not (largest_by_axis <= 180).all() or largest_by_axis.min() > 90:
        return False
    extent = np.ptp(points, axis=0).max()
    is_far_from_origin = magnitudes.min(axis=0).max() > MIN_EXTENTS_FROM_ORIGIN * extent
    has_fractions = (magnitudes % 1).any()
    return bool(0 < extent < MAX_EXTENT_DEGREES and is_far_from_origin and has_fractions)


def _overtime_warnings(instance: Instance) -> list[str]:
    """Return a warning if vehicles are allowed overtime that they can never work.

    Overtime lengthens the working day, but not past the end of the shift or the depot's closing.
    """
    names = []
    for vehicle in instance.model.fleet:
        shift = working_hours(instance, vehicle) if vehicle.max_overtime else None
        if shift and shift.end - shift.begin <= vehicle.limit("max_day"):
            names.append(vehicle.label)
    if not names:
        return []
    return [
        f"{list_first_few(names)} can never work overtime, since the shift ends or the depot "
        "closes within max_day; end the shift later, by the overtime that is allowed"
    ]


def _position_warnings(instance: Instance, draft: Draft, options: Options) -> list[str]:
    """Return warnings about the coordinates of a table. Other formats define what theirs mean."""
    if instance.coordinates is None or not draft.is_table:
        return []
    if instance.legend.geographic:
        return _outlier_warnings(instance) + _matrix_unit_warnings(instance, options)
    has_unit = options.distance_unit or draft.plane_unit
    has_road_distances = "distance" in options.matrices or options.has_road_source
    if look_like_degrees(instance.coordinates) and not (has_unit or has_road_distances):
        return [
            "x and y look like degrees, but are read as a plane; set --degrees if x is the "
            "longitude and y the latitude, or --distance-unit km if they are a plane"
        ]
    return []


def _outlier_warnings(instance: Instance) -> list[str]:
    """Return warnings about stops at (0, 0), and about stops far from all the others."""
    assert instance.coordinates is not None
    is_at_zero = ~instance.coordinates.any(axis=1)
    if is_at_zero.all():
        return []
    centre = np.median(instance.coordinates[~is_at_zero], axis=0)
    kilometres = kilometres_between(centre, instance.coordinates)
    limit_km = max(OUTLIER_FACTOR * np.median(kilometres[~is_at_zero]), OUTLIER_KILOMETRES)
    not_geocoded = _warn_of_positions(
        instance,
        is_at_zero & (kilometres > OUTLIER_KILOMETRES),  # unless all stops are near (0, 0)
        "at latitude 0, longitude 0, as after a failed search for an address",
    )
    far_away = _warn_of_positions(
        instance,
        ~is_at_zero & (kilometres > limit_km),
        f"over {limit_km:,.0f} km from the other stops",
    )
    return not_geocoded + far_away


def _warn_of_positions(instance: Instance, is_affected: np.ndarray, where: str) -> list[str]:
    names = [instance.label(row) for row in np.flatnonzero(is_affected).tolist()]
    if not names:
        return []
    verb = "is" if len(names) == 1 else "are"
    return [f"{list_first_few(names)} {verb} {where}; check the position"]


def _matrix_unit_warnings(instance: Instance, options: Options) -> list[str]:
    """Return warnings about matrices that seem to be in another unit, given the coordinates."""
    assert instance.coordinates is not None
    positions = instance.coordinates[:SAMPLE_SIZE]
    straight_km = np.array([kilometres_between(position, positions) for position in positions])
    arcs = np.s_[:SAMPLE_SIZE, :SAMPLE_SIZE]
    distance = instance.distance[arcs]
    seconds_per_unit = options.instance_time_unit.in_base_units
    driving_hours = instance.durations(arcs) * seconds_per_unit / 3600
    is_finite = np.isfinite(distance + driving_hours)
    is_usable = (straight_km > MIN_ARC_KM) & is_finite & (driving_hours > 0)
    if not is_usable.any():
        return []
    detour_factor = np.median(distance[is_usable] / straight_km[is_usable])
    speed = np.median(straight_km[is_usable] / driving_hours[is_usable])

    warnings = []
    if detour_factor > MAX_DETOUR_FACTOR and not instance.legend.distance_unit:
        warnings.append(
            f"the distances are {detour_factor:,.0f} times the straight line in km, so the matrix "
            "looks like metres; set --distance-unit m"
        )
    has_duration_matrix = instance.pace is None  # else travel time is distance times pace
    is_plausible = MIN_KM_PER_HOUR < speed < MAX_KM_PER_HOUR
    # OSRM's times are in seconds for certain, and a walk around a hill can be very slow.
    is_from_roads = options.has_road_source and "duration" not in options.matrices
    is_unit_known = options.duration_unit or is_from_roads
    if has_duration_matrix and not is_unit_known and not is_plausible:
        unit = _likely_duration_unit(speed, options)
        warnings.append(
            f"the travel times make {speed:.3g} km/h as the crow flies, so the matrix looks like "
            f"{unit}; set --duration-unit {unit}"
        )
    return warnings


def _likely_duration_unit(implausible_speed: float, options: Options) -> str:
    """Return the unit that the durations are probably in: a larger one if they seem too short."""
    is_too_fast = implausible_speed > MIN_KM_PER_HOUR
    if is_too_fast:
        return "hours"
    return "seconds" if options.instance_time_unit.name == "minutes" else "minutes"
