"""Read the problem of a VROOM request, with the server's travel times where it brings none.

`travel` holds the server's keywords of `read`. A *profile*, such as "car", is a vehicle's name for
a set of matrices. The server has only one set of its own.
"""

import json
import logging
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.errors import InputError, list_first_few, quoted
from jaxvrp.formats.reader import read
from jaxvrp.formats.vroom.keys import JsonObject
from jaxvrp.formats.vroom.plans import vroom_identifiers
from jaxvrp.formats.vroom.profiles import profile_of, stated_matrices
from jaxvrp.problem.model.instance import Instance
from jaxvrp.service.errors import RoutingError
from jaxvrp.service.vroom_request import profiles_in

FILE_NAME = "request"
ANY_SPEED = {"speed": 50}  # with this, a problem can be validated without a router
METRES_PER_KM = 1000
# The first word of a profile in VROOM's routers, such as "cycling-road", tells who travels.
TRAVELLERS = {
    **dict.fromkeys(["car", "auto", "driving"], "car"),
    **dict.fromkeys(["bicycle", "bike", "cycling"], "bicycle"),
    **dict.fromkeys(["foot", "pedestrian", "walking"], "foot"),
}
HEAVY_GOODS_PROFILE = "driving-hgv"  # openrouteservice's name for a truck
OPTION_ADVICE = re.compile(r"[;,][^;,\n]* --[a-z][^\n]*")  # a clause that names a command's option
# Only these findings of a router are passed on. The others may name the server's hosts and files.
STOP_OFF_THE_MAP = re.compile(r"'[\w ]+' is [\d,.]+ km from the road|no road near '[\w ]+'")
ROUTER_FAILED = "the server's router failed; try again, or send matrices"

logger = logging.getLogger(__name__)


class ReadProblem(NamedTuple):
    """A request's problem as instances.

    Attributes:
        instance: The instance to search, in whole seconds and metres.
        on_roads: An instance with the same rows that can fetch the server's roads, or None.
    """

    instance: Instance
    on_roads: Instance | None


def read_problem(
    problem: JsonObject, travel: Mapping[str, Any], wants_geometry: bool, notes: list[str]
) -> ReadProblem:
    """Return the instances of a problem, and add the warnings for the client to `notes`."""
    travel = {keyword: value for keyword, value in travel.items() if value is not None}
    has_roads = "osrm" in travel or "roads" in travel
    if routed_profiles := _profiles_without_durations(problem, notes):
        if not (has_roads or "speed" in travel):
            raise InputError(
                f"the profile {quoted(routed_profiles[0])} has no durations, and this server has "
                'no roads; send them under "matrices", or ask its operator for a map'
            )
        _check_profiles(problem, routed_profiles, travel, notes)
        routed = _read_with_travel(problem, travel, notes)
        return ReadProblem(_read_rounded(problem, routed), routed if has_roads else None)

    instance = _read(problem, {}, notes)
    if not (wants_geometry and has_roads and instance.legend.geographic):
        return ReadProblem(instance, None)
    if len(profiles_in(problem)) > 1:
        notes.append("the geometry of every profile follows the server's one map")
    # Matrices that no vehicle uses keep the locations' indices valid, and so the rows the same.
    on_roads = _read_with_travel(problem | {"matrices": {"": {}}}, travel, notes)
    if not vroom_identifiers(instance)["distances"]:
        instance = _read(_with_road_distances(problem, on_roads), {}, notes=[])
    return ReadProblem(instance, on_roads)


def _profiles_without_durations(problem: JsonObject, notes: list[str]) -> list[str]:
    """Return the profiles that need the server's travel times. Warn of matrices without a use."""
    stated = stated_matrices(problem)
    if not isinstance(stated, dict) or not all(isinstance(item, dict) for item in stated.values()):
        return []  # the reader reports it
    profiles = profiles_in(problem)
    missing = [name for name in profiles if "durations" not in stated.get(name, {})]
    unused = [quoted(name) for name in stated if name not in profiles]
    if missing and unused:
        notes.append(f"the matrices of {list_first_few(unused)} are no vehicle's, and are not used")
    return missing


def _traveller_of(profile: str) -> str:
    """Return "car", "bicycle" or "foot", or the profile itself if it is none of those."""
    if profile == HEAVY_GOODS_PROFILE:
        return profile
    first_word, _, _ = profile.partition("-")
    return TRAVELLERS.get(first_word, profile)


def _check_profiles(
    problem: JsonObject, profiles: list[str], travel: Mapping[str, Any], notes: list[str]
) -> None:
    """Refuse profiles that the server's travel times cannot stand for, and warn if in doubt."""
    names = list_first_few(list(map(quoted, profiles)))
    traveller, *other_travellers = set(map(_traveller_of, profiles))
    if other_travellers:
        raise InputError(
            f"the profiles {names} differ, but this server has one set of travel times; send "
            "matrices for them, or use one profile with a speed_factor for each vehicle"
        )
    is_named = any(
        isinstance(vehicle, dict) and "profile" in vehicle and profile_of(vehicle) in profiles
        for vehicle in problem["vehicles"]
    )
    served = travel.get("road_profile", "car")
    if traveller == served or not is_named:
        return
    if "roads" in travel and traveller in TRAVELLERS.values():
        raise InputError(
            f"the profile {names} is not this server's, whose map is for {served!r}; use that "
            "profile, or send matrices"
        )
    notes.append(f"the profile {names} gets the server's only travel times, which may not suit it")


def _read_with_travel(problem: JsonObject, travel: Mapping[str, Any], notes: list[str]) -> Instance:
    """Read the problem with the server's travel times, or raise `RoutingError` if they fail."""
    try:
        instance = _read(problem, travel, notes)
    except InputError as error:
        _read(problem, ANY_SPEED, notes=[])  # raises if the request itself is at fault
        if finding := STOP_OFF_THE_MAP.search(str(error)):
            raise RoutingError(
                f"{finding[0]}; give [longitude, latitude] within the server's map"
            ) from None
        logger.warning("The router failed: %s", error)
        raise RoutingError(ROUTER_FAILED) from None
    has_no_road = ~(np.isfinite(instance.duration) & np.isfinite(instance.distance))
    if has_no_road.any():
        origin, destination = np.argwhere(has_no_road)[0]
        stops = vroom_identifiers(instance)["rows"]
        raise RoutingError(
            f"no road leads from {_describe_stop(stops[origin])} to "
            f"{_describe_stop(stops[destination])}; check both locations"
        )
    return instance


def _read_rounded(problem: JsonObject, routed: Instance) -> Instance:
    """Read the problem again in whole seconds and metres, to which VROOM rounds a router's data."""
    keywords: dict[str, Any] = {
        "duration_matrix": np.round(routed.duration),
        "distance_matrix": _whole_metres(routed) / METRES_PER_KM,
    }
    stated = stated_matrices(problem)
    # If a profile has distances of its own, the reader sets this unit itself.
    if not any("distances" in stated.get(name, {}) for name in profiles_in(problem)):
        keywords["distance_unit"] = "km"
    return _read(problem, keywords, notes=[])


def _describe_stop(stop: JsonObject) -> str:
    return f"{stop['type']} {stop['id']} at {stop['location']}"


def _whole_metres(instance: Instance) -> np.ndarray:
    return np.round(METRES_PER_KM * instance.distance)


def _with_road_distances(problem: JsonObject, on_roads: Instance) -> JsonObject:
    """Return the problem with the server's distances for each profile that has none."""
    indices = [stop["location_index"] for stop in vroom_identifiers(on_roads)["rows"]]
    size = max(indices) + 1
    metres = np.zeros((size, size), int)
    metres[np.ix_(indices, indices)] = _whole_metres(on_roads)
    distances = {"distances": metres.tolist()}
    stated = stated_matrices(problem)
    return problem | {"matrices": {name: distances | stated[name] for name in profiles_in(problem)}}


def _read(problem: JsonObject, keywords: Mapping[str, Any], notes: list[str]) -> Instance:
    """Read the problem through a file in the working directory, and word messages for a client."""
    path = Path(FILE_NAME)
    try:
        path.write_text(json.dumps(problem), encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            instance = read(FILE_NAME, **keywords)
    except RecursionError:
        raise InputError("the request is nested too deep; check its brackets") from None
    except InputError as error:
        raise InputError(_for_client(str(error))) from None
    finally:
        path.unlink(missing_ok=True)
    notes += [_for_client(str(item.message)) for item in caught if item.category is UserWarning]
    return instance


def _for_client(message: str) -> str:
    """Return a reader's message without the file's name, and without advice on options."""
    message = message.removeprefix(f"{FILE_NAME}: ")
    message = re.sub(r"^it ", "the request ", message)
    return OPTION_ADVICE.sub("", message)
