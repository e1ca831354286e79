"""What a VRPLIB file says of its vehicles: PyVRP's keywords, `DISTANCE`, and open routes."""

import dataclasses
from typing import Any

from jaxvrp.errors import InputError, quoted, whole_number
from jaxvrp.formats.draft import Draft, Kind
from jaxvrp.formats.numbers import number, plain_id
from jaxvrp.problem.model.sizes import require_few

Lines = list[tuple[int, str]]
# Each is one figure for all vehicles, or a section with a line for each.
FIGURES = {
    "VEHICLES_MAX_DURATION": "max_day",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_MAX_RELOADS": "max_reloads",
}
FLEET_KEYS = *FIGURES, "DISTANCE"
NODES = {"VEHICLES_ALLOWED_CLIENTS": "serves", "VEHICLES_RELOAD_DEPOT": "reloads"}
FLEET_SECTIONS = *FIGURES, *NODES, "CAPACITY", "VEHICLES_DEPOT"
BARRED = "a vehicle that the file allows there"


def add_fleet(
    draft: Draft, figures: dict[str, float], sections: dict[str, Lines], by_type: Kind
) -> None:
    """Vehicles that are alike become one kind, and the legend keeps their numbers."""
    fields = draft.fields
    shared: Kind = {FIGURES[name]: figures[name] for name in FIGURES.keys() & figures}
    if "DISTANCE" in figures:
        # Files without windows count the service into a route's length.
        with_service = "due" not in fields and any(fields.get("service", []))
        shared["max_day" if with_service else "max_distance"] = figures["DISTANCE"]
    shared |= by_type
    tables = {
        name: _by_vehicle(name, sections[name]) for name in FLEET_SECTIONS if name in sections
    }
    if not tables:
        draft.for_all_kinds |= shared
        return
    count = whole_number("VEHICLES", fields.pop("vehicles", len(next(iter(tables.values())))), 1)
    for name, table in tables.items():
        if len(table) != count:
            raise InputError(
                f"{name}_SECTION has {len(table)} lines, but there are {count} vehicles"
            )
    rows = {each: row for row, each in enumerate(fields["ids"])}
    places: dict[tuple[Any, ...], int] = {}
    numbered = []
    for vehicle in range(count):
        own = tuple(_field(name, *table[vehicle], rows) for name, table in tables.items())
        if places.setdefault(own, len(places)) == len(draft.kinds):
            require_few("kinds of vehicle", len(places), counted=False)
            draft.kinds.append(shared | dict(own) | {"name": f"type {len(places)}", "count": 0})
        draft.kinds[places[own]]["count"] += 1
        numbered.append(places[own])
    if len(draft.kinds) == 1:
        draft.kinds[0]["name"] = ""
    if "VEHICLES_ALLOWED_CLIENTS" in tables:
        serves = {kind["name"]: kind.pop("serves") for kind in draft.kinds}
        allowed = [[name for name in serves if row in serves[name]] for row in rows.values()]
        barred = (not names and row >= fields.get("depots", 1) for row, names in enumerate(allowed))
        fields["allowed"], fields["skills"] = allowed, [[BARRED] * each for each in barred]
    draft.legend = dataclasses.replace(draft.legend, numbered=numbered)


def _by_vehicle(name: str, lines: Lines) -> list[tuple[int, list[str]]]:
    for expected, (line, content) in enumerate(lines, 1):
        if plain_id(content.split()[0]) != expected:
            raise InputError(
                f"line {line}: {name}_SECTION numbers the vehicles from 1, so {quoted(content)} "
                f"must begin with {expected}"
            )
    return [(line, content.split()[1:]) for line, content in lines]


def _field(name: str, line: int, words: list[str], rows: dict[str | int, int]) -> tuple[str, Any]:
    several = name in ("CAPACITY", *NODES)
    if len(words) != 1 and not (several and (words or name != "CAPACITY")):
        raise InputError(f"line {line}: {name}_SECTION needs a vehicle's number and one value")
    if name in (*FIGURES, "CAPACITY"):
        values = tuple(number(word, line, f"a value of {name}_SECTION") for word in words)
        return ("capacity", values) if several else (FIGURES[name], values[0])
    nodes = list(map(plain_id, words))
    if strangers := [node for node in nodes if node not in rows]:
        raise InputError(f"line {line}: {quoted(strangers[0])} is not among the nodes")
    return (NODES[name], frozenset(map(rows.get, nodes))) if several else ("start", rows[nodes[0]])
