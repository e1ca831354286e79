"""Read what the stops ask of the fleet: skills, particular vehicles, a depot or a usual driver.

A row is a location's index in the table `stops`, where the depots come first. A column is found by
its key, which is its role, such as "skills", with its heading if several have that role. A
*request* is a word in a column of skills or of allowed vehicles, which may turn out to be either.

A stop asks for a vehicle type by its name, or by one of its further names, its `aliases`.
"""

import re
from collections.abc import Container
from typing import Any

from jaxvrp.formats.draft import VehicleKeywords
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.model.depots import ID, RowNames, match_depots
from jaxvrp.formats.table.model.role_table import RoleTable
from jaxvrp.formats.table.vocabulary import normalise_text, split_names

REPEAT_NUMBER = re.compile(r" \(\d+\)$")  # tells repeated names apart, as in "van (2)"

NamesByRow = list[list[str]]
Aliases = list[list[str]]  # the further names of each vehicle type


class _VehicleIndex:
    """An index of the vehicle types by their names and their aliases.

    Attributes:
        by_written_name: For each name or alias as it is written, the vehicle types that have it.
    """

    def __init__(self, vehicle_types: list[VehicleKeywords], aliases: Aliases) -> None:
        self.by_written_name: dict[str, list[str]] = {}
        self._by_normalised_name: dict[str, list[str]] = {}
        self._spellings: dict[str, set[str]] = {}  # by normalised name, how the fleet writes it
        for vehicle_type, further_names in zip(vehicle_types, aliases, strict=True):
            type_name = vehicle_type["name"]
            without_number = REPEAT_NUMBER.sub("", type_name)  # "van" also finds "van (2)"
            names = {type_name, without_number, *further_names} - {""}
            for name in names:
                self.by_written_name.setdefault(name, []).append(type_name)
                self._spellings.setdefault(normalise_text(name), set()).add(name.casefold())
            for normalised in set(map(normalise_text, names)) - {""}:
                self._by_normalised_name.setdefault(normalised, []).append(type_name)

    def find(self, name: str) -> list[str]:
        """Return the names of the vehicle types that have this name or alias.

        Case and punctuation are ignored. But if the fleet has names that differ only in
        punctuation, such as "1-11" and "11-1", an exact match is preferred.
        """
        exact = self.by_written_name.get(name, [])
        if exact and len(self._spellings[normalise_text(name)]) > 1:
            return exact
        return self._by_normalised_name.get(normalise_text(name)) or exact


def read_needs(
    stops: RoleTable,
    vehicle_types: list[VehicleKeywords],
    aliases: Aliases,
    depots: list[RowNames],
) -> dict[str, list[Any]]:
    """Return each row's `skills` and `allowed` vehicles, as keywords of `Instance`.

    A keyword is left out if no row uses it. The vehicle types' skills are changed in place, so
    that each has one spelling.
    """
    depot_count = len(depots)
    index = _VehicleIndex(vehicle_types, aliases)
    requests = _read_names(stops, ["skills", "allowed"], depot_count, index.by_written_name)
    exclusions = _read_names(stops, ["excluded"], depot_count, index.by_written_name)
    if not vehicle_types:  # there is no table of vehicles, so all are alike
        _reject_differing_requests(stops, requests[depot_count:])
    skills, allowed = _resolve_requests(requests, vehicle_types, index)
    _apply_exclusions(stops, allowed, exclusions, vehicle_types, index)
    if depot_count > 1:
        _apply_depots(stops, allowed, vehicle_types, depots)
    fields = {"skills": skills, "allowed": allowed}
    return {keyword: rows for keyword, rows in fields.items() if any(rows)}


def read_preferred_vehicles(
    stops: RoleTable,
    vehicle_types: list[VehicleKeywords],
    aliases: Aliases,
    depot_count: int,
    options: Options,
) -> dict[str, list[Any]]:
    """Return for each row the vehicles that it prefers, as a keyword of `Instance`.

    A cell names a driver, a vehicle or a vehicle type, or lists several of them.
    """
    if "preferred" not in stops:
        return {}
    if options.preference_cost is None:
        stops.add_warning(
            f"the column {stops.quote_heading('preferred')} is not used; set --preference-cost to "
            "the cost of sending another vehicle"
        )
        return {}
    drivers = [vehicle_type.get("driver") or "" for vehicle_type in vehicle_types]
    further_names = [[*names, driver] for names, driver in zip(aliases, drivers, strict=True)]
    index = _VehicleIndex(vehicle_types, further_names)
    complaint = "names no driver or vehicle of the fleet; correct it, or leave it empty"
    if not any(drivers):
        complaint += ". If the fleet lists its drivers, set --column vehicles.driver=NAME"

    preferred: NamesByRow = [[] for _ in range(depot_count)]
    for row, cell in enumerate(stops.cells("preferred")[depot_count:], depot_count):
        # A name such as "Smith, J." must not be split at its comma.
        is_one_name = bool(index.find(as_text(cell)))
        names = [as_text(cell)] if is_one_name else split_names(cell, known=index.by_written_name)
        if not all(map(index.find, names)):
            stops.reject_cell(row, "preferred", complaint)
        preferred.append([vehicle for name in names for vehicle in index.find(name)])
    return {"preferred": preferred}


def _read_names(
    stops: RoleTable, roles: list[str], depot_count: int, vehicle_names: Container[str]
) -> NamesByRow:
    """Return for each row the skills or the vehicles that the columns with these roles list."""
    names: NamesByRow = [[] for _ in stops.rows]
    for key in stops.keys(*roles):
        series = stops.series[key]
        for row, cell in enumerate(series.cells[depot_count:], depot_count):
            names[row] += split_names(cell, yes_means=series.meaning.skill, known=vehicle_names)
    return names


def _reject_differing_requests(stops: RoleTable, requests: NamesByRow) -> None:
    """Refuse customers that ask for different things of a fleet of identical vehicles."""
    if len(set(map(tuple, requests))) > 1:
        key = stops.keys("skills", "allowed")[0]
        stops.add_error(
            f"the column {stops.quote_heading(key)} seems to ask for vehicle types; set --fleet "
            f"to a table of vehicles, or {stops.ignore_option(key)} to plan without it"
        )


def _resolve_requests(
    requests: NamesByRow, vehicle_types: list[VehicleKeywords], index: _VehicleIndex
) -> tuple[NamesByRow, NamesByRow]:
    """Return each row's skills, and its allowed vehicles. An empty list allows all.

    A requested word is a skill if some vehicle has that skill. Otherwise it allows the vehicles of
    that name. A word that matches neither is a skill that no vehicle has. Without a table of
    vehicles, all requests are dropped.
    """
    skill_spellings = _unify_skill_spellings(vehicle_types)
    skills: NamesByRow = [[] for _ in requests]
    allowed: NamesByRow = [[] for _ in requests]
    for row, words in enumerate(requests):
        for word in words:
            if normalise_text(word) in skill_spellings:
                skills[row].append(skill_spellings[normalise_text(word)])
            elif vehicles := index.find(word):
                allowed[row] += vehicles
            elif vehicle_types:
                skills[row].append(word)
    return skills, allowed


def _unify_skill_spellings(vehicle_types: list[VehicleKeywords]) -> dict[str, str]:
    """Spell "tail lift" and "taillift" alike in the fleet, and return each skill's spelling."""
    spellings: dict[str, str] = {}
    for vehicle_type in vehicle_types:
        spellings |= {normalise_text(skill): skill for skill in vehicle_type["skills"]}
    for vehicle_type in vehicle_types:
        vehicle_type["skills"] = [
            spellings[normalise_text(skill)] for skill in vehicle_type["skills"]
        ]
    return spellings


def _apply_exclusions(
    stops: RoleTable,
    allowed: NamesByRow,
    exclusions: NamesByRow,
    vehicle_types: list[VehicleKeywords],
    index: _VehicleIndex,
) -> None:
    """Take the vehicles that each row excludes out of its list in `allowed`."""
    vehicles = [vehicle_type["name"] for vehicle_type in vehicle_types]
    for row, names in enumerate(exclusions):
        if not names:
            continue
        key = stops.keys("excluded")[0]
        if not all(map(index.find, names)):
            stops.reject_cell(row, key, "names no vehicle; list some of --fleet")
            continue
        excluded = {vehicle for name in names for vehicle in index.find(name)}
        remaining = [vehicle for vehicle in vehicles if vehicle not in excluded]
        _restrict_row(stops, allowed, row, key, remaining)


def _apply_depots(
    stops: RoleTable,
    allowed: NamesByRow,
    vehicle_types: list[VehicleKeywords],
    depots: list[RowNames],
) -> None:
    """Restrict each stop that names a depot to the vehicles that start there."""
    # Without a table of vehicles, each depot gets one vehicle type, which is named after it.
    fleet = vehicle_types or [
        {"name": depot_names[ID], "start": row} for row, depot_names in enumerate(depots)
    ]
    for row, cell in enumerate(stops.cells("depot")[len(depots) :], len(depots)):
        if normalise_text(cell):
            depot_rows = match_depots(cell, depots)
            based_there = [vehicle["name"] for vehicle in fleet if vehicle["start"] in depot_rows]
            _restrict_row(stops, allowed, row, "depot", based_there)


def _restrict_row(
    stops: RoleTable, allowed: NamesByRow, row: int, key: str, vehicles: list[str]
) -> None:
    """Limit a row's allowed vehicles to these, and blame the column `key` if none remains."""
    if allowed[row]:
        vehicles = [vehicle for vehicle in vehicles if vehicle in allowed[row]]
    allowed[row] = vehicles
    if not vehicles:
        complaint = "leaves no vehicle that may serve the stop; change it, or add one"
        stops.reject_cell(row, key, complaint)
