"""Pickup-and-delivery benchmarks: Li and Lim's files, and Sartori and Buriol's.

A node is `id x y demand ready due service pickup delivery`. The last two name its partner.
"""

import re
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, listing, quoted, whole_number
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.numbers import is_number, number, numbers
from jaxvrp.formats.options import Options
from jaxvrp.formats.text import numbered_lines
from jaxvrp.problem.model.sizes import MOST_CUSTOMERS, require_size
from jaxvrp.problem.model.stops import Legend

Lines = list[tuple[int, str]]
COLUMNS = "id", "x", "y", "demand", "ready time", "due time", "service time", "pickup", "delivery"
HEADED = re.compile(r"^[ \t]*SIZE[ \t]*:.*?^[ \t]*NODES[ \t]*$", re.M | re.S)
LABELS = "NAME", "LOCATION", "COMMENT", "TYPE", "DISTRIBUTION", "DEPOT", "TIME-WINDOW"
FIGURES = "SIZE", "CAPACITY", "ROUTE-TIME"


def recognises(text: str) -> bool:
    lines = [words for line in text[:20_000].split("\n") if (words := line.split())][:2]
    shape = [len(words) for words in lines if all(map(is_number, words))]
    return shape == [3, 9] or bool(HEADED.search(text[:2000]))


def parse(text: str, options: Options) -> Draft:
    if options.ignore:
        raise InputError("--ignore applies to tables and VRPLIB files; here every column is used")
    lines = numbered_lines(text, 10 * MOST_CUSTOMERS)
    lines = [(n, own) for n, own in lines if own != "EOF"]
    if any(own == "NODES" for _, own in lines):
        return _sartori_and_buriol(lines)
    vehicles, capacity, _ = (number(word, lines[0][0], "a figure") for word in lines[0][1].split())
    return Draft("Li and Lim", _nodes(lines[1:]) | {"vehicles": vehicles, "capacity": capacity})


def _sartori_and_buriol(lines: Lines) -> Draft:
    """Its positions are latitude and longitude, and its matrix of minutes is also the distance."""
    marks = {own: at for at, (_, own) in enumerate(lines) if own in ("NODES", "EDGES")}
    if marks.get("EDGES", 0) <= marks["NODES"]:
        raise InputError("it has no EDGES after its NODES; is the file cut short?")
    header = _header(lines[: marks["NODES"]])
    fields = _nodes(lines[marks["NODES"] + 1 : marks["EDGES"]])
    rows = [numbers(own, line, "a travel time") for line, own in lines[marks["EDGES"] + 1 :]]
    size = whole_number("SIZE", header.get("SIZE"), 1)
    if {len(fields["ids"]), len(rows), *map(len, rows)} != {size}:
        raise InputError(
            f"SIZE is {size}, but there are {len(fields['ids'])} nodes and {len(rows)} rows of "
            f"EDGES with {sum(map(len, rows))} numbers in all; is the file cut short?"
        )
    fields["due"][0] = min(fields["due"][0], header.get("ROUTE-TIME", np.inf))
    fields |= {"distance": np.array(rows), "duration": np.array(rows)}
    fields |= {name.lower(): header[name] for name in header.keys() & {"NAME", "CAPACITY"}}
    fields["coordinates"] = fields["coordinates"][:, ::-1]
    return Draft("Sartori and Buriol", fields, Legend(geographic=True))


def _header(lines: Lines) -> dict[str, Any]:
    header: dict[str, Any] = {}
    for line, content in lines:
        key, _, value = map(str.strip, content.partition(":"))
        if key not in LABELS + FIGURES or key in header:
            raise InputError(
                f"line {line}: cannot use {quoted(content)}; give each of "
                f"{', '.join(LABELS + FIGURES)} at most once"
            )
        header[key] = number(value, line, key) if key in FIGURES else value
    return header


def _nodes(lines: Lines) -> dict[str, Any]:
    if not lines:
        raise InputError("it lists no nodes; give the depot, then the pickups and deliveries")
    require_size(len(lines) - 1)
    table = np.array([_node(row, *line) for row, line in enumerate(lines)])
    _, _, _, demand, ready, due, service, pickup, delivery = table.T
    faults, shipments = [], []
    for row, (line, _) in enumerate(lines):
        partner, back = (delivery[row], pickup) if delivery[row] else (pickup[row], delivery)
        if not row and (partner or demand[row]):
            faults.append(f"line {line}: the depot has a demand or a partner; write 0")
        elif row and (partner not in range(1, len(table)) or back[int(partner)] != row):
            faults.append(
                f"line {line}: node {row} has the partner {partner:g}, which does not name it in "
                "turn; mend that, or is the file cut short?"
            )
        elif row and (demand[row] != -demand[int(partner)] or (delivery[row] and pickup[row])):
            faults.append(
                f"line {line}: node {row} has the demand {demand[row]:g}, and its partner "
                f"{demand[int(partner)]:g}; a delivery must take off what one pickup put on"
            )
        elif delivery[row]:
            shipments.append((row, int(partner), demand[row].item()))
    if faults:
        raise InputError(listing(faults))
    times = {"ready": ready, "due": due, "service": service}
    places = {"ids": list(range(len(table))), "coordinates": table[:, 1:3]}
    return places | times | {"demand": np.zeros(len(table)), "shipments": shipments}


def _node(row: int, line: int, content: str) -> list[float]:
    if len(words := content.split()) != len(COLUMNS) or words[0] != str(row):
        raise InputError(
            f"line {line} is {quoted(content)}; node {row} needs 9 numbers: {', '.join(COLUMNS)}"
        )
    return [number(word, line, f"the {what}") for word, what in zip(words, COLUMNS, strict=True)]
