"""VROOM's vehicles and their profiles. Vehicles that are alike become one kind."""

import json
import math
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, listing, quoted
from jaxvrp.formats.draft import Draft, Kind
from jaxvrp.formats.options import Options
from jaxvrp.formats.units import KILOMETRES
from jaxvrp.formats.vroom.keys import Record
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.sizes import require_few, require_matrices

HOUR = 3600
ANY_TIME = [[0, math.inf]]


def place_of(record: Record, key: str = "location") -> Any:
    """Its index, or else its position; None if it has neither."""
    position = tuple(map(float, record[key])) if key in record else None
    return record.get(f"{key}_index", position)


class Fleet:
    """It gives the draft the first profile's matrices, if every profile has its own."""

    def __init__(
        self, problem: Record, rows: list[Record], depots: list[Any], draft: Draft, options: Options
    ) -> None:
        self._rows, self._draft = rows, draft
        self._depots = {place: row for row, place in enumerate(depots)}
        self._alike, self._times = dict[str, int](), dict[Any, Kind]()
        require_few("depots", len(depots))
        old = {"car": {"durations": problem["matrix"]}} if "matrix" in problem else {}
        matrices = problem.get("matrices", old)
        _require_places(rows, indexed=bool(matrices))
        profiles = dict.fromkeys(_profile(v) for v in problem["vehicles"])
        require_matrices(sum(len(matrices.get(name, {})) for name in profiles), len(rows))
        self._roads = {name: self._by_rows(name, matrices.get(name, {})) for name in profiles}

        self._own_roads = all("duration" in own for own in self._roads.values())
        self.has_distances = all("distance" in own for own in self._roads.values())
        if self._own_roads and (options.speed or options.has_roads):
            raise InputError("it has its own matrices, so drop --speed and the road options")
        if any("distance" in own for own in self._roads.values()):
            draft.settled["distance_unit"] = "km"
            if options.distance_unit:
                raise InputError("its distances are metres, so drop --distance-unit")
        if self._own_roads:
            first = next(iter(self._roads.values()))
            draft.fields |= {n: first.pop(n) for n in ("duration", "distance") if n in first}
        elif not all("location" in row for row in rows):
            name = next(name for name, own in self._roads.items() if "duration" not in own)
            raise InputError(f"the profile {quoted(name)} has no durations; add them to matrices")
        self.has_distances |= not self._own_roads
        draft.distance_units = dict.fromkeys(["max_distance", "distance_cost"], KILOMETRES)

    def add(self, vehicle: Record) -> int:
        """Returns its kind."""
        unnamed = {k: v for k, v in vehicle.items() if k not in ("id", "description", "steps")}
        unnamed["breaks"] = [each | {"id": 0} for each in vehicle.get("breaks", [])]
        kinds = self._draft.kinds
        index = self._alike.setdefault(json.dumps(unnamed, sort_keys=True), len(kinds))
        if index == len(kinds):
            require_few("kinds of vehicle", index + 1)
            name = f"V{vehicle['id']}"
            name += f" ({index + 1})" * any(kind["name"] == name for kind in kinds)
            kinds.append({"name": name, "count": 0} | self._kind(vehicle))
        kinds[index]["count"] += vehicle.get("max_tasks") != 0
        return index

    def _kind(self, vehicle: Record) -> Kind:
        ready, due = vehicle.get("time_window", [None, None])
        kind = {
            **{end: self._depots.get(place_of(vehicle, end)) for end in ("start", "end")},
            "capacity": vehicle.get("capacity") or math.inf,
            "skills": vehicle.get("skills"),
            "ready": ready,
            "due": due,
            "max_stops": vehicle.get("max_tasks") or None,
            "max_driving": vehicle.get("max_travel_time"),
            # VROOM keeps the factor on travel times in hundredths.
            "speed_factor": 100 / math.floor(100 / vehicle.get("speed_factor", 1) + 0.5),
            "breaks": _breaks(vehicle),
        }
        kind |= self._roads[_profile(vehicle)] | self._stays(vehicle.get("type"))
        kind |= self._costs(vehicle, "tolls" in kind)
        if "max_distance" in vehicle and self.has_distances:
            kind["max_distance"] = vehicle["max_distance"] / 1000
        elif "max_distance" in vehicle:
            self._draft.warnings.append(
                f"the max_distance of vehicle {vehicle['id']} is not kept, since the matrices have "
                "no distances"
            )
        return {name: v for name, v in kind.items() if v is not None or name in ("start", "end")}

    def _costs(self, vehicle: Record, own_matrix: bool) -> Kind:
        costs, whose = vehicle.get("costs", {}), f"vehicle {vehicle['id']}"
        per_hour, per_km = costs.get("per_hour", HOUR), costs.get("per_km", 0)
        if own_matrix and per_hour != HOUR:
            raise InputError(f"{whose} has per_hour, but its profile has costs; drop one")
        if per_km and not (own_matrix or self.has_distances):
            raise InputError(f"{whose} has per_km, but the matrices have no distances; add them")
        # VROOM pays breaks as tasks, and a vehicle that is used takes them all.
        resting = sum(each.get("service", 0) for each in vehicle.get("breaks", []))
        return {
            "fixed_cost": costs.get("fixed", 0) + resting * costs.get("per_task_hour", 0) / HOUR,
            "driving_cost": 0 if own_matrix else per_hour / HOUR,
            "distance_cost": 0 if own_matrix else per_km,
            "service_cost": costs.get("per_task_hour", 0) / HOUR,
        }

    def _stays(self, own_type: str | None) -> Kind:
        """A type's setup and service by row, where they are not the instance's."""
        if own_type not in self._times:
            self._times[own_type] = {}
            for key in "setup", "service":
                usual = [row.get(key, 0) for row in self._rows]
                own = [
                    r.get(f"{key}_per_type", {}).get(own_type, r.get(key, 0)) for r in self._rows
                ]
                if any(own) if key == "setup" else own != usual:
                    self._times[own_type][key] = own
        return self._times[own_type]

    def _by_rows(self, profile: str, matrices: dict[str, np.ndarray]) -> Kind:
        found = {}
        for key, name in ("durations", "duration"), ("distances", "distance"), ("costs", "tolls"):
            if key in matrices:
                last = max(self._rows, key=place_of)
                if place_of(last) >= len(matrices[key]):
                    raise InputError(
                        f"{last['type']} {last['id']} has the index {place_of(last)}, but the "
                        f"{key} of {quoted(profile)} have {len(matrices[key])} rows; count from 0"
                    )
                places = list(map(place_of, self._rows))
                found[name] = matrices[key][np.ix_(places, places)] / (
                    1000 if name == "distance" else 1
                )
        return found


def _require_places(rows: list[Record], indexed: bool) -> None:
    wanted = (
        "an index, as the matrices need" if indexed else "a position, and no index or else matrices"
    )
    if faults := [
        f"{row['type']} {row['id']} needs {wanted}"
        for row in rows
        if type(place_of(row)) is not (int if indexed else tuple)
    ]:
        raise InputError(listing(faults))


def breaks_in_order(vehicle: Record) -> list[Record]:
    """As VROOM takes them: by their first windows. One without any is open from 0."""
    return sorted(vehicle.get("breaks", []), key=lambda b: b.get("time_windows", ANY_TIME)[0])


def _profile(vehicle: Record) -> str:
    return vehicle.get("profile") or "car"


def _breaks(vehicle: Record) -> list[Break]:
    breaks, follows_a_window = [], False
    for stated in breaks_in_order(vehicle):
        # A `Break` without windows would go first.
        windows = stated.get("time_windows", ANY_TIME if follows_a_window else None)
        follows_a_window |= windows is not None
        name = stated.get("description") or "break"
        breaks.append(
            Break(stated.get("service", 0), windows, stated.get("max_load") or None, name)
        )
    return breaks
