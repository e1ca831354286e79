"""VRPLIB instances: `KEY : value` lines, then sections."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, positive_number, quoted, unknown, whole_number
from jaxvrp.formats.draft import Draft, depots_first
from jaxvrp.formats.numbers import number, numbers, plain_id
from jaxvrp.formats.options import Options
from jaxvrp.formats.text import lines_of
from jaxvrp.formats.tsplib import WEIGHTS, weights
from jaxvrp.formats.vrplib_fleet import FLEET_KEYS, FLEET_SECTIONS, Lines, add_fleet
from jaxvrp.problem.model.geometry import euclidean
from jaxvrp.problem.model.sizes import require_few, require_size

KEY = re.compile(r"([A-Za-z][A-Za-z_0-9]*)\s*:(.*)")
SECTION = re.compile(r"([A-Z_]+)_SECTION\s*:?", re.IGNORECASE)
OPENING = re.compile(r"^[ \t]*(?:DIMENSION[ \t]*:|[A-Z_]{1,30}_SECTION[ \t:]*$)", re.I | re.M)
READ_KEYS = (
    "NAME",
    "TYPE",
    "SCALE",
    "DIMENSION",
    "CAPACITY",
    "VEHICLES",
    "SERVICE_TIME",
    "EDGE_WEIGHT_TYPE",
    "EDGE_WEIGHT_FORMAT",
    *FLEET_KEYS,
)
HARMLESS_KEYS = (
    "COMMENT",
    "NODE_COORD_TYPE",
    "DISPLAY_DATA_TYPE",
    "BEST_KNOWN",
    "OPTIMAL_VALUE",
)
ONE_TOUR = "TSP", "ATSP", "TSPTW"
# Any other TYPE may stand for a rule.
PLAIN_TYPES = (*ONE_TOUR, "VRP", "CVRP", "ACVRP", "DCVRP", "VRPTW", "CVRPTW", "ACVRPTW", "TWVRP")
OPEN_TYPES, BACKHAUL_TYPES = ("OVRP", "OVRPTW", "COVRP"), ("VRPB", "VRPBTW")
# The sections of these state all their rules.
FLEET_TYPES = "MDVRP", "MDVRPTW", "SDVRPTW", "HFVRP", "HVRP", "PCVRP", "PCVRPTW"
RELOAD_TYPES = "MTVRP", "MTVRPTW", "MTVRPTWR"
# Each section that has a line for each node, and how many values follow the id.
NODE_SECTIONS = {
    "NODE_COORD": 2,
    "DISPLAY_DATA": 2,
    "DEMAND": 1,
    "TIME_WINDOW": 2,
    "SERVICE_TIME": 1,
    "BACKHAUL": 1,
    "PRIZE": 1,
    "RELEASE_TIME": 1,
}
LOADS = "DEMAND", "BACKHAUL"  # these may have a value for each kind of load
SAME_SECTIONS = {"LINEHAUL": "DEMAND"}
SECTIONS = *NODE_SECTIONS, "EDGE_WEIGHT", "DEPOT", *FLEET_SECTIONS
# Symmetric layouts, as the triangle that their values fill row by row.
TRIANGLES = {
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
}


def recognises(text: str) -> bool:
    return OPENING.search(text[:20_000]) is not None


def parse(text: str, options: Options) -> Draft:
    keys, sections = _split(
        text, {name.upper().removesuffix("_SECTION") for name in options.ignore}
    )
    one_tour = _kind(keys) in ONE_TOUR and "DEMAND" not in sections
    if "DEMAND" not in sections and not (one_tour and "DIMENSION" in keys):
        raise InputError("it has no DEMAND_SECTION; add one, or is the file cut short?")
    size = len(sections.get("DEMAND", []))
    if "DIMENSION" in keys:
        size = whole_number("DIMENSION", _figure(keys, "DIMENSION"), 1)
    listed = {word for _, content in sections.get("DEPOT", []) for word in content.split()}
    require_few("depots", len(listed - {"-1"}))
    require_size(size - max(len(listed - {"-1"}), 1))
    tables = {
        name: _by_id(name, lines, size) for name, lines in sections.items() if name in NODE_SECTIONS
    }
    ids: list[str | int] = list(next(iter(tables.values()), range(1, size + 1)))
    if set(ids) in (set(range(size)), set(range(1, size + 1))):
        ids.sort()  # a matrix has no ids, so it follows their order
    depots = _depots(sections.get("DEPOT", []), ids)
    order = depots_first(size, depots)
    ids = [ids[place] for place in order]

    def column(name: str) -> np.ndarray:
        if missing := [each for each in ids if each not in tables[name]]:
            raise InputError(f"{name}_SECTION has no line for node {quoted(missing[0])}; add it")
        return np.array([tables[name][each] for each in ids]).T

    fields: dict[str, Any] = {"ids": ids, "demand": np.zeros(size), "capacity": 1, "vehicles": 1}
    if not one_tour:
        fields = {"ids": ids, "demand": (loads := column("DEMAND"))[0]}
        fields |= {"demand": loads.T} if len(loads) > 1 else {}
    fields |= {
        name.lower(): _figure(keys, name) for name in ("CAPACITY", "VEHICLES") if name in keys
    }
    if "NAME" in keys:
        fields["name"] = keys["NAME"][1]
    for name in tables.keys() & {"NODE_COORD"} or tables.keys() & {"DISPLAY_DATA"}:
        fields["coordinates"] = column(name).T
    if "TIME_WINDOW" in tables:
        fields["ready"], fields["due"] = column("TIME_WINDOW")
    if "SERVICE_TIME" in tables:
        fields["service"] = column("SERVICE_TIME")[0]
    elif "SERVICE_TIME" in keys:
        fields["service"] = [0] * len(depots) + [_figure(keys, "SERVICE_TIME")] * (
            size - len(depots)
        )
    if "EDGE_WEIGHT" in sections:
        fields["distance"] = _matrix(keys, sections, size)[np.ix_(order, order)]
    elif (matrix := _computed(keys, fields.get("coordinates"))) is not None:
        fields["distance"] = matrix
    fields |= {"depots": len(depots)} if len(depots) > 1 else {}
    fields |= {"prize": column("PRIZE")[0]} if "PRIZE" in tables else {}
    fields |= {"release": column("RELEASE_TIME")[0]} if "RELEASE_TIME" in tables else {}
    fields |= {"pickup": column("BACKHAUL").T} if "BACKHAUL" in tables else {}
    if _kind(keys) in BACKHAUL_TYPES:
        fields["distance"] = _deliveries_first(fields)
    draft = Draft("VRPLIB", fields, file_order=order)
    if any(fields.get("service", [])[: len(depots)]):
        draft.warnings.append(
            "a depot has a service time, which is taken as loading before each route; PyVRP "
            "ignores it, so set it to 0 to compare the two"
        )
    figures = {name: _figure(keys, name) for name in FLEET_KEYS if name in keys}
    by_type: dict[str, Any] = {"end": None} if _kind(keys) in OPEN_TYPES else {}
    add_fleet(
        draft,
        figures,
        sections,
        by_type | ({"reloads": True} if _kind(keys) in RELOAD_TYPES else {}),
    )
    return draft


def _deliveries_first(fields: dict[str, Any]) -> np.ndarray:
    """With backhauls a route makes all its deliveries first, and at least one."""
    if "pickup" not in fields or not fields.keys() & {"distance", "coordinates"}:
        raise InputError("a VRPB needs a BACKHAUL_SECTION, and coordinates or a matrix; add them")
    matrix = fields["distance"] if "distance" in fields else euclidean(fields["coordinates"])
    collects, depots = fields["pickup"].any(axis=1), fields.get("depots", 1)
    delivers = np.reshape(fields["demand"], (len(matrix), -1)).any(axis=1)
    if (collects & delivers).any():
        node = fields["ids"][(collects & delivers).argmax()]
        raise InputError(
            f"node {quoted(node)} has a demand and a backhaul; "
            "set --ignore TYPE to allow that, in any order"
        )
    matrix[:depots, collects] = matrix[np.ix_(collects, delivers)] = np.inf
    return matrix


def _kind(keys: dict[str, tuple[int, str]]) -> str:
    line, text = keys.get("TYPE", (0, ""))
    kind = "".join(text.upper().split("(")[0].replace("-", "").replace("_", "").split())
    if kind and kind not in PLAIN_TYPES + OPEN_TYPES + BACKHAUL_TYPES + FLEET_TYPES + RELOAD_TYPES:
        raise InputError(
            f"line {line}: TYPE {quoted(text)} may state a rule that jaxvrp does not know; set "
            "--ignore TYPE to plan it as an ordinary VRPTW"
        )
    return kind


def _split(text: str, ignored: set[str]) -> tuple[dict[str, tuple[int, str]], dict[str, Lines]]:
    keys: dict[str, tuple[int, str]] = {}
    sections: dict[str, Lines] = {}
    current: Lines | None = None
    for line, content in enumerate(map(str.strip, lines_of(text)), 1):
        if not content or content[0] == "#" or content.upper() == "EOF":
            continue
        if content[0].isalpha() and (section := SECTION.fullmatch(content)):
            if section[1].upper() in ignored:
                current = []
                continue
            name = _new(SAME_SECTIONS.get(section[1].upper(), section[1]), line, sections, SECTIONS)
            current = sections[name] = []
        elif content[0].isalpha() and (key := KEY.fullmatch(content)):
            if key[1].upper() not in (*HARMLESS_KEYS, *ignored):
                keys[_new(key[1], line, keys, READ_KEYS)] = line, key[2].strip().strip('"')
        elif current is not None:
            current.append((line, content))
            require_few("lines in one section", len(current))
        elif content.split()[0].upper() == "TYPE":
            if "TYPE" not in ignored:
                keys["TYPE"] = line, content[4:].strip(" \t=")
        elif keys and content.split()[0].upper() not in HARMLESS_KEYS:
            raise InputError(f"line {line}: cannot read {quoted(content)}; write KEY : value")
    return keys, sections


def _new(name: str, line: int, seen: dict, known: Sequence[str]) -> str:
    """A rule that is not understood is never dropped in silence."""
    if name.upper() in seen:
        raise InputError(f"line {line}: {name} is given twice; keep one")
    if name.upper() not in known:
        error = unknown("keyword", name, map(str.lower, known))
        raise InputError(f"line {line}: {error}; set --ignore {name} to plan without its rule")
    return name.upper()


def _figure(keys: dict[str, tuple[int, str]], name: str) -> float:
    line, word = keys[name]
    return number(word, line, name)


def _by_id(name: str, lines: Lines, size: int) -> dict[str | int, list[float]]:
    table: dict[str | int, list[float]] = {}
    width = max(len(lines[0][1].split()) - 1, 1) if lines and name in LOADS else NODE_SECTIONS[name]
    require_few("kinds of load", width)
    for line, content in lines:
        node, *words = content.split()
        if len(words) != width:
            raise InputError(
                f"line {line}: {name}_SECTION needs an id and {width} more, not {quoted(content)}"
            )
        if plain_id(node) in table:
            raise InputError(f"line {line}: the id {quoted(node)} is repeated in {name}_SECTION")
        table[plain_id(node)] = [number(word, line, f"a value of {name}_SECTION") for word in words]
    if len(table) != size:
        raise InputError(f"{name}_SECTION has {len(table)} lines, but there are {size} nodes")
    return table


def _depots(lines: Lines, ids: list[str | int]) -> list[int]:
    depots = [(line, word) for line, content in lines for word in content.split() if word != "-1"]
    places = {each: place for place, each in enumerate(ids)}
    for line, word in depots:
        if plain_id(word) not in places:
            raise InputError(f"line {line}: the depot {quoted(word)} is not among the nodes")
    return sorted({places[plain_id(word)] for _, word in depots}) or [0]


def _computed(keys: dict[str, tuple[int, str]], coordinates: Any) -> np.ndarray | None:
    """None for plain straight lines, which the instance works out itself."""
    line, kind = keys.get("EDGE_WEIGHT_TYPE", (0, "EUC_2D"))
    if kind.upper() not in WEIGHTS:
        raise InputError(
            f"line {line}: EDGE_WEIGHT_TYPE {quoted(kind)} needs an EDGE_WEIGHT_SECTION; only "
            f"{', '.join(WEIGHTS)} are computed from coordinates"
        )
    if coordinates is None or (kind.upper() in ("EUC_2D", "EXACT_2D") and "SCALE" not in keys):
        return None
    scale = positive_number("SCALE", _figure(keys, "SCALE")) if "SCALE" in keys else 1.0
    return weights(kind.upper(), coordinates, scale)


def _matrix(keys: dict[str, tuple[int, str]], sections: dict[str, Lines], size: int) -> np.ndarray:
    values = np.concatenate(
        [[], *(numbers(text, line, "a weight") for line, text in sections["EDGE_WEIGHT"])]
    )
    line, layout = keys.get("EDGE_WEIGHT_FORMAT", (0, "FULL_MATRIX"))
    if (layout := layout.upper()) not in ("FULL_MATRIX", *TRIANGLES):
        raise InputError(f"line {line}: {unknown('layout', layout, ['FULL_MATRIX', *TRIANGLES])}")
    triangle, offset = TRIANGLES.get(layout, (None, 0))
    needed = size * (size + 1) // 2 - abs(offset) * size if triangle else size * size
    if len(values) != needed:
        raise InputError(
            f"EDGE_WEIGHT_SECTION has {len(values)} values, but {layout} for {size} nodes "
            f"needs {needed}"
        )
    if triangle is None:
        return values.reshape(size, size)
    matrix, (rows, columns) = np.zeros((size, size)), triangle(size, offset)
    matrix[rows, columns] = matrix[columns, rows] = values
    return matrix
