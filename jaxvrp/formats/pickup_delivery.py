"""Read the pickup-and-delivery benchmarks of Li and Lim, and of Sartori and Buriol.

In both, a node's line is `id x y demand ready due service pickup delivery`. A pickup has the id of
its delivery in the last column, and a delivery has the id of its pickup in the one before.
"""

import re
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, list_errors, quoted, whole_number
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.numbers import is_number, parse_number, parse_numbers
from jaxvrp.formats.options import Options
from jaxvrp.formats.text import NumberedLines, numbered_lines
from jaxvrp.problem.model.base_instance import Legend
from jaxvrp.problem.model.sizes import MAX_CUSTOMERS, require_size

COLUMNS = "id", "x", "y", "demand", "ready time", "due time", "service time", "pickup", "delivery"
# Sartori and Buriol's header has a line "SIZE: 101", and further down a line "NODES".
SARTORI_HEADER = re.compile(r"^[ \t]*SIZE[ \t]*:.*?^[ \t]*NODES[ \t]*$", re.M | re.S)
TEXT_KEYS = "NAME", "LOCATION", "COMMENT", "TYPE", "DISTRIBUTION", "DEPOT", "TIME-WINDOW"
NUMERIC_KEYS = "SIZE", "CAPACITY", "ROUTE-TIME"
MAX_LINES = 10 * MAX_CUSTOMERS  # with room for a header and a matrix
OPENING_LENGTH = 20_000  # the number of characters in which the first two lines are looked for
HEADER_LENGTH = 2000  # the number of characters in which Sartori and Buriol's header is looked for


def recognises(text: str) -> bool:
    """Return whether the text looks like either of the two formats."""
    words_by_line = [line.split() for line in text[:OPENING_LENGTH].split("\n")]
    first_lines = [words for words in words_by_line if words][:2]
    number_counts = [len(words) for words in first_lines if all(map(is_number, words))]
    # Li and Lim's first line has the vehicles, the capacity and the speed. The depot's follows.
    is_li_and_lim = number_counts == [3, len(COLUMNS)]
    return is_li_and_lim or bool(SARTORI_HEADER.search(text[:HEADER_LENGTH]))


def parse(text: str, options: Options) -> Draft:
    """Return the instance in a text of either format, as a draft that is still to be checked."""
    if options.ignore:
        raise InputError("--ignore does not apply to this format, in which every column is used")
    lines = numbered_lines(text, MAX_LINES)
    lines = [(line, content) for line, content in lines if content != "EOF"]
    if any(content == "NODES" for _, content in lines):
        return _parse_sartori_and_buriol(lines)
    return _parse_li_and_lim(lines)


def _parse_li_and_lim(lines: NumberedLines) -> Draft:
    line, content = lines[0]
    vehicles, capacity, _speed = (parse_number(word, line, "a figure") for word in content.split())
    fields = _parse_nodes(lines[1:]) | {"vehicles": vehicles, "capacity": capacity}
    return Draft("Li and Lim", fields)


def _parse_sartori_and_buriol(lines: NumberedLines) -> Draft:
    """Parse a header, the NODES, and the EDGES, whose travel minutes also serve as distances."""
    section_starts = {
        content: index for index, (_, content) in enumerate(lines) if content in ("NODES", "EDGES")
    }
    nodes_index = section_starts["NODES"]
    edges_index = section_starts.get("EDGES")
    if edges_index is None or edges_index < nodes_index:
        raise InputError("it has no EDGES after its NODES; is the file cut short?")
    header = _parse_header(lines[:nodes_index])
    fields = _parse_nodes(lines[nodes_index + 1 : edges_index])
    edge_lines = lines[edges_index + 1 :]
    minutes = [parse_numbers(content, line, "a travel time") for line, content in edge_lines]

    size = whole_number("SIZE", header.get("SIZE"), 1)
    is_square = len(minutes) == size and all(len(row) == size for row in minutes)
    if len(fields["ids"]) != size or not is_square:
        raise InputError(
            f"SIZE is {size}, but there are {len(fields['ids'])} nodes and {len(minutes)} rows of "
            f"EDGES with {sum(map(len, minutes))} numbers in all; is the file cut short?"
        )
    # The limit on a route's time is applied as the depot's closing time.
    fields["due"][0] = min(fields["due"][0], header.get("ROUTE-TIME", np.inf))
    fields["distance"] = np.array(minutes)
    fields["duration"] = np.array(minutes)
    for key in "NAME", "CAPACITY":
        if key in header:
            fields[key.lower()] = header[key]
    # The file has the latitude first, and an instance has the longitude first.
    fields["coordinates"] = fields["coordinates"][:, ::-1]
    return Draft("Sartori and Buriol", fields, Legend(geographic=True))


def _parse_header(lines: NumberedLines) -> dict[str, Any]:
    known_keys = TEXT_KEYS + NUMERIC_KEYS
    header: dict[str, Any] = {}
    for line, content in lines:
        key, _, value = map(str.strip, content.partition(":"))
        if key not in known_keys or key in header:
            raise InputError(
                f"line {line}: cannot use {quoted(content)}; give each of "
                f"{', '.join(known_keys)} at most once"
            )
        header[key] = parse_number(value, line, key) if key in NUMERIC_KEYS else value
    return header


def _parse_nodes(lines: NumberedLines) -> dict[str, Any]:
    """Return the keywords of `Instance` that the lines of the nodes give."""
    if not lines:
        raise InputError("it lists no nodes; give the depot, then the pickups and deliveries")
    require_size(len(lines) - 1)  # the first line is the depot
    table = np.array(
        [_parse_node(node, line, content) for node, (line, content) in enumerate(lines)]
    )
    _ids, x, y, demand, ready, due, service, pickup_of, delivery_of = table.T
    return {
        "ids": list(range(len(table))),
        "coordinates": np.column_stack([x, y]),
        "ready": ready,
        "due": due,
        "service": service,
        "demand": np.zeros(len(table)),  # every load belongs to a shipment
        "shipments": _pair_nodes(lines, demand, pickup_of, delivery_of),
    }


def _parse_node(node: int, line: int, content: str) -> list[float]:
    words = content.split()
    if len(words) != len(COLUMNS) or words[0] != str(node):
        raise InputError(
            f"line {line} is {quoted(content)}; node {node} needs 9 numbers: {', '.join(COLUMNS)}"
        )
    named_words = zip(words, COLUMNS, strict=True)
    return [parse_number(word, line, f"the {column}") for word, column in named_words]


def _pair_nodes(
    lines: NumberedLines, demand: np.ndarray, pickup_of: np.ndarray, delivery_of: np.ndarray
) -> list[tuple[int, int, float]]:
    """Return each shipment's pickup, delivery and amount, and refuse partners that disagree.

    A node's partner is the other end of its shipment. `pickup_of` and `delivery_of` are the last
    two columns, in which 0 means none.
    """
    errors = []
    if demand[0] or pickup_of[0] or delivery_of[0]:
        depot_line, _ = lines[0]
        errors.append(f"line {depot_line}: the depot has a demand or a partner; write 0")
    shipments = []
    customers = range(1, len(lines))
    for node in customers:
        line, _ = lines[node]
        is_pickup = bool(delivery_of[node])
        partner = delivery_of[node] if is_pickup else pickup_of[node]
        back_references = pickup_of if is_pickup else delivery_of
        claims_both_ends = is_pickup and pickup_of[node]
        if partner not in customers or back_references[int(partner)] != node:
            errors.append(
                f"line {line}: node {node} has the partner {partner:g}, which does not name it in "
                "turn; mend that, or is the file cut short?"
            )
        elif demand[node] != -demand[int(partner)] or claims_both_ends:
            errors.append(
                f"line {line}: node {node} has the demand {demand[node]:g}, and its partner "
                f"{demand[int(partner)]:g}; a delivery must take off what one pickup put on"
            )
        elif is_pickup:
            shipments.append((node, int(partner), demand[node].item()))
    if errors:
        raise InputError(list_errors(errors))
    return shipments
