"""Convert VROOM's vehicles to vehicle types. Identical vehicles become one type.

A "task" is a job, or one end of a shipment. A "profile", such as "truck", names a set of matrices.
VROOM's times are in seconds, and its distances in metres.
"""

import json
import math
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.draft import Draft, VehicleKeywords
from jaxvrp.formats.units import KILOMETRES
from jaxvrp.formats.vroom.keys import JsonObject
from jaxvrp.formats.vroom.profiles import RoutingProfiles, location_of, profile_of
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.sizes import require_within_limit

SECONDS_PER_HOUR = 3600
DEFAULT_COST_PER_HOUR = SECONDS_PER_HOUR  # so that a route costs its seconds of travel
ANY_TIME = [[0, math.inf]]  # a list of one time window, which is always open


class VehicleConverter:
    """A converter that adds VROOM's vehicles to a draft, one at a time."""

    def __init__(
        self,
        draft: Draft,
        stops: list[JsonObject],
        depot_locations: list[Any],
        profiles: RoutingProfiles,
    ) -> None:
        self._draft = draft
        self._stops = stops
        self._depot_index_by_location = {
            location: index for index, location in enumerate(depot_locations)
        }
        self._profiles = profiles
        self._type_by_signature: dict[str, int] = {}
        self._task_times_by_vroom_type: dict[str | None, VehicleKeywords] = {}
        draft.distance_units = dict.fromkeys(["max_distance", "distance_cost"], KILOMETRES)

    def add(self, vehicle: JsonObject) -> int:
        """Add a vehicle to the draft's fleet, and return the index of its vehicle type."""
        signature = _signature(vehicle)
        if signature not in self._type_by_signature:
            self._type_by_signature[signature] = self._add_vehicle_type(vehicle)
        index = self._type_by_signature[signature]
        if vehicle.get("max_tasks") != 0:  # a vehicle that may do no task is not counted
            self._draft.vehicle_types[index]["count"] += 1
        return index

    def _add_vehicle_type(self, vehicle: JsonObject) -> int:
        """Add a type that is named after this vehicle and has no vehicles yet. Return its index."""
        vehicle_types = self._draft.vehicle_types
        index = len(vehicle_types)
        require_within_limit("vehicle types", index + 1)
        name = f"V{vehicle['id']}"
        if any(vehicle_type["name"] == name for vehicle_type in vehicle_types):
            name += f" ({index + 1})"
        vehicle_types.append({"name": name, "count": 0} | self._keywords(vehicle))
        return index

    def _keywords(self, vehicle: JsonObject) -> VehicleKeywords:
        """Return the keywords of `Vehicle` for one of VROOM's vehicles."""
        ready, due = vehicle.get("time_window", [None, None])
        # VROOM rounds the factor on travel times to hundredths.
        percent_of_travel_time = math.floor(100 / vehicle.get("speed_factor", 1) + 0.5)
        keywords = {
            "capacity": vehicle.get("capacity") or math.inf,
            "skills": vehicle.get("skills"),
            "ready": ready,
            "due": due,
            "max_stops": vehicle.get("max_tasks") or None,
            "max_driving": vehicle.get("max_travel_time"),
            "speed_factor": 100 / percent_of_travel_time,
            "breaks": _convert_breaks(vehicle),
        }
        keywords |= self._profiles.matrices[profile_of(vehicle)]
        keywords |= self._task_times(vehicle.get("type"))
        # A profile's cost matrix has become the vehicle's "tolls".
        keywords |= self._costs(vehicle, has_cost_matrix="tolls" in keywords)
        keywords["max_distance"] = self._max_kilometres(vehicle)
        keywords = {name: value for name, value in keywords.items() if value is not None}
        # These two come last because they keep None, which makes the route open at that end.
        for key in "start", "end":
            keywords[key] = self._depot_index_by_location.get(location_of(vehicle, key))
        return keywords

    def _max_kilometres(self, vehicle: JsonObject) -> float | None:
        """Return the vehicle's limit on distance. If it cannot apply, warn and return None."""
        if "max_distance" not in vehicle:
            return None
        if self._profiles.has_distances:
            return vehicle["max_distance"] / 1000
        self._draft.warnings.append(
            f"the max_distance of vehicle {vehicle['id']} is not kept, since the matrices have "
            "no distances"
        )
        return None

    def _costs(self, vehicle: JsonObject, has_cost_matrix: bool) -> VehicleKeywords:
        """Return the keywords for costs. A cost matrix replaces the costs of time and distance."""
        costs = vehicle.get("costs", {})
        per_hour = costs.get("per_hour", DEFAULT_COST_PER_HOUR)
        per_km = costs.get("per_km", 0)
        per_task_hour = costs.get("per_task_hour", 0)
        label = f"vehicle {vehicle['id']}"
        if has_cost_matrix and per_hour != DEFAULT_COST_PER_HOUR:
            raise InputError(f"{label} has per_hour, but its profile has costs; drop one")
        if per_km and not (has_cost_matrix or self._profiles.has_distances):
            raise InputError(f"{label} has per_km, but the matrices have no distances; add them")
        # VROOM pays for breaks as for tasks. A vehicle that is used takes them all, so their cost
        # is a fixed one.
        break_seconds = sum(
            vroom_break.get("service", 0) for vroom_break in vehicle.get("breaks", [])
        )
        return {
            "fixed_cost": costs.get("fixed", 0) + break_seconds * per_task_hour / SECONDS_PER_HOUR,
            "driving_cost": 0 if has_cost_matrix else per_hour / SECONDS_PER_HOUR,
            "distance_cost": 0 if has_cost_matrix else per_km,
            "service_cost": per_task_hour / SECONDS_PER_HOUR,
        }

    def _task_times(self, vroom_type: str | None) -> VehicleKeywords:
        """Return the setup and service time at each stop, where they differ from the instance's.

        `vroom_type` is the vehicle's key "type", which selects among a task's times per type.
        """
        if vroom_type not in self._task_times_by_vroom_type:
            times = {}
            setup = self._seconds_by_stop("setup", vroom_type)
            if any(setup):  # the instance has no setup times of its own
                times["setup"] = setup
            service = self._seconds_by_stop("service", vroom_type)
            if service != [stop.get("service", 0) for stop in self._stops]:
                times["service"] = service
            self._task_times_by_vroom_type[vroom_type] = times
        return self._task_times_by_vroom_type[vroom_type]

    def _seconds_by_stop(self, key: str, vroom_type: str | None) -> list[int]:
        """Return each stop's "setup" or "service" time for a vehicle of this VROOM type."""
        per_type = f"{key}_per_type"
        return [stop.get(per_type, {}).get(vroom_type, stop.get(key, 0)) for stop in self._stops]


def breaks_in_order(vehicle: JsonObject) -> list[JsonObject]:
    """Return a vehicle's breaks in VROOM's order, which is that of their first time windows."""
    breaks = vehicle.get("breaks", [])
    return sorted(breaks, key=lambda vroom_break: vroom_break.get("time_windows", ANY_TIME)[0])


def _signature(vehicle: JsonObject) -> str:
    """Return a text that is equal for vehicles that differ only in ids, description and steps."""
    attributes = {
        key: value for key, value in vehicle.items() if key not in ("id", "description", "steps")
    }
    attributes["breaks"] = [vroom_break | {"id": 0} for vroom_break in vehicle.get("breaks", [])]
    return json.dumps(attributes, sort_keys=True)


def _convert_breaks(vehicle: JsonObject) -> list[Break]:
    breaks = []
    default_windows = None
    for vroom_break in breaks_in_order(vehicle):
        windows = vroom_break.get("time_windows", default_windows)
        if windows is not None:
            # A `Break` without windows is sorted before those with windows. To keep VROOM's order,
            # any such break after this one gets a window that is always open.
            default_windows = ANY_TIME
        max_load = vroom_break.get("max_load") or None
        name = vroom_break.get("description") or "break"
        breaks.append(Break(vroom_break.get("service", 0), windows, max_load, name))
    return breaks
