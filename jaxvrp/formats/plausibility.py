"""Whether the whole makes sense, once each cell has been read."""

from typing import Any

import numpy as np

from jaxvrp.errors import some_of
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.problem.model.geometry import kilometres_between
from jaxvrp.problem.model.hours import hours
from jaxvrp.problem.model.instance import Instance

STRAY = 20  # times as far from the middle as most stops are
SAMPLE = 30  # stops whose arcs are compared with the crow's flight


def look_like_degrees(coordinates: Any) -> bool:
    """A town or a region, far from the origin, in fractions."""
    places = np.abs(np.asarray(coordinates, float))
    if len(places) < 2 or not (places.max(axis=0) <= 180).all() or places.max(axis=0).min() > 90:
        return False
    span = np.ptp(np.asarray(coordinates, float), axis=0).max()
    return bool(0 < span < 3 and places.min(axis=0).max() > 3 * span and (places % 1).any())


def implausible(instance: Instance, draft: Draft, options: Options) -> list[str]:
    """Return warnings about an instance that is valid, but is probably not what was meant."""
    return _unusable_overtime(instance) + _odd_positions(instance, draft, options)


def _unusable_overtime(instance: Instance) -> list[str]:
    """Overtime lengthens the working day, but not past the end of a shift or a depot's closing."""
    names = []
    for vehicle in instance.model.fleet:
        shift = hours(instance, vehicle) if vehicle.max_overtime else None
        if shift and shift.end - shift.begin <= vehicle.limit("max_day"):
            names.append(vehicle.label)
    if not names:
        return []
    return [
        f"{some_of(names)} can never work overtime, since the shift ends or the depot "
        "closes within max_day; end the shift later, by the overtime that is allowed"
    ]


def _odd_positions(instance: Instance, draft: Draft, options: Options) -> list[str]:
    if instance.coordinates is None or draft.format != "a table":
        return []
    if instance.legend.geographic:
        return _strays(instance) + _matrix_units(instance, options)
    stated = (
        options.distance_unit or draft.plane_unit or "distance" in options.matrices or options.osrm
    )
    if look_like_degrees(instance.coordinates) and not stated:
        return [
            "x and y look like degrees, but are read as a plane; set --degrees if x is the "
            "longitude and y the latitude, or --distance-unit km if they are a plane"
        ]
    return []


def _strays(instance: Instance) -> list[str]:
    assert instance.coordinates is not None
    places = instance.coordinates
    nowhere = ~places.any(axis=1)
    if nowhere.all():
        return []
    middle = np.median(places[~nowhere], axis=0)
    apart = kilometres_between(middle, places)
    limit = max(STRAY * np.median(apart[~nowhere]), 300)
    found = []
    for rows, words in (
        (
            nowhere & (apart > 300),
            "at latitude 0, longitude 0, as after a failed search for an address",
        ),
        (~nowhere & (apart > limit), f"over {limit:,.0f} km from the other stops"),
    ):
        if names := [instance.label(row) for row in np.flatnonzero(rows).tolist()]:
            verb = "is" if len(names) == 1 else "are"
            found.append(f"{some_of(names)} {verb} {words}; check the position")
    return found


def _matrix_units(instance: Instance, options: Options) -> list[str]:
    assert instance.coordinates is not None
    places = instance.coordinates[:SAMPLE]
    crow = np.array([kilometres_between(place, places) for place in places])
    arcs = np.s_[:SAMPLE, :SAMPLE]
    distance = instance.distance[arcs]
    drives = instance.durations(arcs) * options.time.size / 3600  # in hours
    if not (fair := (crow > 0.2) & np.isfinite(distance + drives) & (drives > 0)).any():
        return []
    found = []
    detour, speed = np.median(distance[fair] / crow[fair]), np.median(crow[fair] / drives[fair])
    if detour > 200 and not instance.legend.distance_unit:
        found.append(
            f"the distances are {detour:,.0f} times the straight line in km, so the matrix looks "
            "like metres; set --distance-unit m"
        )
    if instance.pace is None and not options.duration_unit and not 2 < speed < 300:
        unit = "hours" if speed > 2 else "seconds" if options.time.size == 60 else "minutes"
        found.append(
            f"the travel times make {speed:.3g} km/h as the crow flies, so the matrix looks like "
            f"{unit}; set --duration-unit {unit}"
        )
    return found
