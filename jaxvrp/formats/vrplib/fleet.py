"""Read the vehicles of a VRPLIB file, from PyVRP's extensions and the key `DISTANCE`.

A key is a line such as "CAPACITY : 200" in the file, and a keyword is an argument of `Vehicle`. The
draft is the instance that is being read. A row is a node's index in it, with depots first.
"""

import dataclasses
from typing import Any

from jaxvrp.errors import InputError, quoted, whole_number
from jaxvrp.formats.draft import Draft, VehicleKeywords
from jaxvrp.formats.numbers import parse_number, plain_id
from jaxvrp.formats.text import NumberedLines
from jaxvrp.formats.vrplib.nodes import NodeId
from jaxvrp.formats.vrplib.syntax import VrplibFile
from jaxvrp.problem.model.sizes import require_within_limit

VehicleSection = list[tuple[int, list[str]]]  # each vehicle's line number and values

# The keyword of `Vehicle` that each name sets. In the file it is either a key with one value for
# all vehicles, or a section with one line for each.
NUMERIC_ATTRIBUTES = {
    "VEHICLES_MAX_DURATION": "max_day",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_MAX_RELOADS": "max_reloads",
}
# These sections list nodes for each vehicle. "serves" is no keyword of `Vehicle`: it is later
# turned into each stop's list of allowed vehicle types.
NODE_LIST_ATTRIBUTES = {"VEHICLES_ALLOWED_CLIENTS": "serves", "VEHICLES_RELOAD_DEPOT": "reloads"}
FLEET_KEYS = *NUMERIC_ATTRIBUTES, "DISTANCE"
FLEET_SECTIONS = *NUMERIC_ATTRIBUTES, *NODE_LIST_ATTRIBUTES, "CAPACITY", "VEHICLES_DEPOT"
# A customer that no vehicle may serve requires this skill, which no vehicle has.
UNAVAILABLE_SKILL = "a vehicle that the file allows there"


def add_fleet(draft: Draft, file: VrplibFile, implied_by_type: VehicleKeywords) -> None:
    """Add the file's vehicles to the draft.

    Identical vehicles become one vehicle type, and the legend records the type of each numbered
    vehicle. `implied_by_type` holds the keywords of `Vehicle` that follow from the key TYPE.
    """
    shared_keywords = _shared_keywords(file, draft.fields) | implied_by_type
    sections = {
        name: _parse_section(name, file.sections[name])
        for name in FLEET_SECTIONS
        if name in file.sections
    }
    if not sections:
        draft.for_all_vehicles |= shared_keywords
        return

    first_section = next(iter(sections.values()))
    stated_count = draft.fields.pop("vehicles", len(first_section))
    vehicle_count = whole_number("VEHICLES", stated_count, least=1)
    for name, section in sections.items():
        if len(section) != vehicle_count:
            raise InputError(
                f"{name}_SECTION has {len(section)} lines, but there are {vehicle_count} vehicles"
            )
    type_of_vehicle = _add_vehicle_types(draft, sections, shared_keywords, vehicle_count)
    draft.legend = dataclasses.replace(draft.legend, numbered=type_of_vehicle)
    if "VEHICLES_ALLOWED_CLIENTS" in sections:
        _move_allowed_clients_to_stops(draft)


def _shared_keywords(file: VrplibFile, fields: dict[str, Any]) -> VehicleKeywords:
    """Return the keywords of `Vehicle` that the file's keys give to all vehicles."""
    shared_keywords: VehicleKeywords = {
        keyword: file.number(key) for key, keyword in NUMERIC_ATTRIBUTES.items() if key in file.keys
    }
    if "DISTANCE" in file.keys:
        # In a file without time windows, DISTANCE limits the distance plus the service times. That
        # sum is the route's duration, since travel time equals distance.
        includes_service = "due" not in fields and any(fields.get("service", []))
        shared_keywords["max_day" if includes_service else "max_distance"] = file.number("DISTANCE")
    return shared_keywords


def _parse_section(name: str, lines: NumberedLines) -> VehicleSection:
    section = []
    for expected_number, (line, content) in enumerate(lines, 1):
        vehicle_number, *words = content.split()
        if plain_id(vehicle_number) != expected_number:
            raise InputError(
                f"line {line}: {name}_SECTION numbers the vehicles from 1, so {quoted(content)} "
                f"must begin with {expected_number}"
            )
        section.append((line, words))
    return section


def _add_vehicle_types(
    draft: Draft,
    sections: dict[str, VehicleSection],
    shared_keywords: VehicleKeywords,
    vehicle_count: int,
) -> list[int]:
    """Group identical vehicles into the draft's vehicle types, and return each vehicle's type."""
    row_by_id = {node: row for row, node in enumerate(draft.fields["ids"])}
    type_by_attributes: dict[tuple[tuple[str, Any], ...], int] = {}
    type_of_vehicle = []
    for vehicle in range(vehicle_count):
        attributes = tuple(
            _parse_attribute(name, *section[vehicle], row_by_id)
            for name, section in sections.items()
        )
        if attributes not in type_by_attributes:
            type_by_attributes[attributes] = len(draft.vehicle_types)
            type_count = len(type_by_attributes)
            require_within_limit("vehicle types", type_count, counted=False)
            name_and_count = {"name": f"type {type_count}", "count": 0}
            draft.vehicle_types.append(shared_keywords | dict(attributes) | name_and_count)
        vehicle_type = type_by_attributes[attributes]
        draft.vehicle_types[vehicle_type]["count"] += 1
        type_of_vehicle.append(vehicle_type)
    if len(draft.vehicle_types) == 1:
        draft.vehicle_types[0]["name"] = ""  # the only type needs no name
    return type_of_vehicle


def _parse_attribute(
    section_name: str, line: int, words: list[str], row_by_id: dict[NodeId, int]
) -> tuple[str, Any]:
    """Return the keyword, and its hashable value, that one line of a section gives a vehicle."""
    if section_name in NODE_LIST_ATTRIBUTES:
        return NODE_LIST_ATTRIBUTES[section_name], frozenset(_node_rows(words, line, row_by_id))
    # A capacity has one value for each load dimension.
    if not words or (len(words) > 1 and section_name != "CAPACITY"):
        raise InputError(
            f"line {line}: {section_name}_SECTION needs a vehicle's number and one value"
        )
    if section_name == "VEHICLES_DEPOT":
        return "start", _node_rows(words, line, row_by_id)[0]
    values = tuple(parse_number(word, line, f"a value of {section_name}_SECTION") for word in words)
    if section_name == "CAPACITY":
        return "capacity", values
    return NUMERIC_ATTRIBUTES[section_name], values[0]


def _node_rows(words: list[str], line: int, row_by_id: dict[NodeId, int]) -> list[int]:
    rows = []
    for node in map(plain_id, words):
        if node not in row_by_id:
            raise InputError(f"line {line}: {quoted(node)} is not among the nodes")
        rows.append(row_by_id[node])
    return rows


def _move_allowed_clients_to_stops(draft: Draft) -> None:
    """Turn each vehicle type's list of clients into each stop's list of allowed vehicle types."""
    clients_by_type = {
        vehicle_type["name"]: vehicle_type.pop("serves") for vehicle_type in draft.vehicle_types
    }
    allowed = []
    skills = []
    for row in range(len(draft.fields["ids"])):
        type_names = [name for name, clients in clients_by_type.items() if row in clients]
        allowed.append(type_names)
        # An empty list would allow every vehicle, so a skill that none has bars them all.
        is_unservable = not type_names and row >= draft.depot_count
        skills.append([UNAVAILABLE_SKILL] if is_unservable else [])
    draft.fields["allowed"] = allowed
    draft.fields["skills"] = skills
