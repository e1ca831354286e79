"""Read the matrices of VROOM's routing profiles, such as "car" or "truck".

The `stops` are the JSON objects of the depots, jobs, pickups and deliveries, in the instance's
order. The `draft` collects the arguments from which the instance will be built.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxvrp.errors import InputError, list_errors, quoted
from jaxvrp.formats.draft import Draft, VehicleKeywords
from jaxvrp.formats.options import Options
from jaxvrp.formats.vroom.keys import JsonObject
from jaxvrp.problem.model.sizes import require_matrices

DEFAULT_PROFILE = "car"
# Each of VROOM's matrices becomes this keyword of `Vehicle`, after a division by this number.
MATRIX_KEYWORDS = {
    "durations": ("duration", 1),
    "distances": ("distance", 1000),  # from metres to kilometres
    "costs": ("tolls", 1),
}


class RoutingProfiles(NamedTuple):
    """The profiles that a problem's vehicles use.

    Attributes:
        matrices: Each profile's matrices as keywords of `Vehicle`, except for any that became the
            instance's own.
        has_distances: Whether all profiles have distances, from matrices or from coordinates.
    """

    matrices: dict[str, VehicleKeywords]
    has_distances: bool


def location_of(record: JsonObject, key: str = "location") -> Any:
    """Return a location's index in the matrices, or else its coordinates, or else None."""
    position = tuple(map(float, record[key])) if key in record else None
    return record.get(f"{key}_index", position)


def profile_of(vehicle: JsonObject) -> str:
    """Return the name of a vehicle's profile."""
    return vehicle.get("profile") or DEFAULT_PROFILE


def read_profiles(
    problem: JsonObject, stops: list[JsonObject], draft: Draft, options: Options
) -> RoutingProfiles:
    """Return the profiles, with a row and a column of each matrix for each depot and task.

    This also changes the draft. If every profile has durations, the first profile's durations and
    distances move to it, as the instance's own. If any has distances, their unit is fixed as km.
    """
    stated = stated_matrices(problem)
    _require_locations(stops, need_indices=bool(stated))
    names = dict.fromkeys(map(profile_of, problem["vehicles"]))
    matrix_count = sum(len(stated.get(name, {})) for name in names)
    require_matrices(matrix_count, len(stops))  # this refuses a problem that needs too much memory
    profiles = {name: _in_stop_order(name, stated.get(name, {}), stops) for name in names}

    without_durations = [name for name, matrices in profiles.items() if "duration" not in matrices]
    with_distances = [name for name, matrices in profiles.items() if "distance" in matrices]
    if not without_durations and (options.speed or options.has_roads):
        raise InputError("it has its own matrices, so drop --speed and the road options")
    if with_distances:
        if options.distance_unit:
            raise InputError("its distances are metres, so drop --distance-unit")
        draft.fixed_options["distance_unit"] = "km"

    if without_durations:  # the coordinates and the options must then give both matrices
        if not all("location" in stop for stop in stops):
            raise InputError(
                f"the profile {quoted(without_durations[0])} has no durations; add them to matrices"
            )
        return RoutingProfiles(profiles, has_distances=True)
    first_profile = next(iter(profiles.values()))
    for keyword in "duration", "distance":
        if keyword in first_profile:
            draft.fields[keyword] = first_profile.pop(keyword)
    return RoutingProfiles(profiles, has_distances=len(with_distances) == len(profiles))


def stated_matrices(problem: JsonObject) -> dict[str, dict[str, np.ndarray]]:
    """Return the matrices that the problem brings, by profile."""
    if "matrices" in problem:
        return problem["matrices"]
    if "matrix" in problem:  # the key of VROOM's older releases
        return {DEFAULT_PROFILE: {"durations": problem["matrix"]}}
    return {}


def _require_locations(stops: list[JsonObject], need_indices: bool) -> None:
    """Require an index of every stop if there are matrices, and otherwise coordinates alone."""
    if need_indices:
        requirement = "an index, as the matrices need"
    else:
        requirement = "a position, and no index or else matrices"
    required_type = int if need_indices else tuple  # `location_of` gives an index or coordinates
    errors = [
        f"{stop['type']} {stop['id']} needs {requirement}"
        for stop in stops
        if type(location_of(stop)) is not required_type
    ]
    if errors:
        raise InputError(list_errors(errors))


def _in_stop_order(
    profile: str, stated: dict[str, np.ndarray], stops: list[JsonObject]
) -> VehicleKeywords:
    """Return one profile's matrices as keywords of `Vehicle`, with a row for each stop."""
    matrices = {}
    for key, (keyword, divisor) in MATRIX_KEYWORDS.items():
        if key not in stated:
            continue
        indices = list(map(location_of, stops))
        highest_index = max(indices)
        if highest_index >= len(stated[key]):
            stop = stops[indices.index(highest_index)]
            raise InputError(
                f"{stop['type']} {stop['id']} has the index {highest_index}, but the "
                f"{key} of {quoted(profile)} have {len(stated[key])} rows; count from 0"
            )
        matrices[keyword] = stated[key][np.ix_(indices, indices)] / divisor
    return matrices
