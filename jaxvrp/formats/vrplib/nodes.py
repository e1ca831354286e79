"""Read the sections of a VRPLIB file that have one line for each node."""

import numpy as np

from jaxvrp.errors import InputError, quoted, whole_number
from jaxvrp.formats.draft import depots_first
from jaxvrp.formats.numbers import parse_number, plain_id
from jaxvrp.formats.text import NumberedLines
from jaxvrp.formats.vrplib.syntax import VrplibFile
from jaxvrp.problem.model.sizes import require_size, require_within_limit

NodeId = str | int

# How many values follow the node's id in each section.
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
LOAD_SECTIONS = "DEMAND", "BACKHAUL"  # these may have one value for each load dimension
END_OF_DEPOTS = "-1"  # the word that ends the list in DEPOT_SECTION


class NodeSections:
    """The nodes of a file and their values, reordered so that the depots come first.

    Attributes:
        ids: The id of each node.
        depot_count: The number of depots.
        file_order: Each node's row in the file's distance matrix.
    """

    def __init__(self, file: VrplibFile) -> None:
        node_count = _count_nodes(file)
        self._values_by_section = {
            name: _parse_section(name, lines, node_count)
            for name, lines in file.sections.items()
            if name in NODE_SECTIONS
        }
        # The first section gives the ids. Without a section, the nodes count from 1.
        first_section_ids = next(iter(self._values_by_section.values()), range(1, node_count + 1))
        ids: list[NodeId] = list(first_section_ids)
        are_consecutive = set(ids) in (set(range(node_count)), set(range(1, node_count + 1)))
        if are_consecutive:
            ids.sort()  # a matrix has no ids, so its rows follow their numerical order
        depots = _depot_indices(file.sections.get("DEPOT", []), ids)
        self.depot_count = len(depots)
        self.file_order = depots_first(node_count, depots)
        self.ids = [ids[index] for index in self.file_order]

    def values(self, section: str) -> np.ndarray:
        """Return a section's values, with shape [nodes, values per node]."""
        table = self._values_by_section[section]
        missing = [node for node in self.ids if node not in table]
        if missing:
            raise InputError(f"{section}_SECTION has no line for node {quoted(missing[0])}; add it")
        return np.array([table[node] for node in self.ids])


def _count_nodes(file: VrplibFile) -> int:
    """Return the number of nodes, and refuse a file with too many depots or customers."""
    if "DIMENSION" in file.keys:
        node_count = whole_number("DIMENSION", file.number("DIMENSION"), 1)
    else:
        node_count = len(file.sections.get("DEMAND", []))
    depot_words = {
        word for _, content in file.sections.get("DEPOT", []) for word in content.split()
    }
    depot_count = len(depot_words - {END_OF_DEPOTS})
    require_within_limit("depots", depot_count)
    customer_count = node_count - max(depot_count, 1)  # by default the first node is the depot
    require_size(customer_count)
    return node_count


def _parse_section(name: str, lines: NumberedLines, node_count: int) -> dict[NodeId, list[float]]:
    """Return each node's values in one section, by its id."""
    value_count = NODE_SECTIONS[name]
    if lines and name in LOAD_SECTIONS:
        _, first_line = lines[0]
        words_after_id = first_line.split()[1:]
        value_count = max(len(words_after_id), 1)
    require_within_limit("kinds of load", value_count)

    table: dict[NodeId, list[float]] = {}
    for line, content in lines:
        node, *words = content.split()
        if len(words) != value_count:
            raise InputError(
                f"line {line}: {name}_SECTION needs an id and {value_count} more values, "
                f"not {quoted(content)}"
            )
        node_id = plain_id(node)
        if node_id in table:
            raise InputError(f"line {line}: the id {quoted(node)} is repeated in {name}_SECTION")
        table[node_id] = [parse_number(word, line, f"a value of {name}_SECTION") for word in words]
    if len(table) != node_count:
        raise InputError(f"{name}_SECTION has {len(table)} lines, but there are {node_count} nodes")
    return table


def _depot_indices(lines: NumberedLines, ids: list[NodeId]) -> list[int]:
    """Return the indices in `ids` of the nodes in DEPOT_SECTION, or [0] if it lists none."""
    index_by_id = {node: index for index, node in enumerate(ids)}
    indices = set()
    for line, content in lines:
        for word in content.split():
            if word == END_OF_DEPOTS:
                continue
            if plain_id(word) not in index_by_id:
                raise InputError(f"line {line}: the depot {quoted(word)} is not among the nodes")
            indices.add(index_by_id[plain_id(word)])
    return sorted(indices) or [0]
