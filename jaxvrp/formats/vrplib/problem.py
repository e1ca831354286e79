"""Read a VRPLIB file into a draft, whose `fields` are the keyword arguments of `Instance`.

The file has *keys*, such as the line "CAPACITY : 200", and *sections*, which are tables under a
line such as "DEMAND_SECTION". A *node* is a depot or a customer.
"""

import re
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.draft import Draft, VehicleKeywords
from jaxvrp.formats.options import Options
from jaxvrp.formats.vrplib.distances import computed_matrix, explicit_matrix
from jaxvrp.formats.vrplib.fleet import FLEET_KEYS, FLEET_SECTIONS, add_fleet
from jaxvrp.formats.vrplib.nodes import NODE_SECTIONS, NodeSections
from jaxvrp.formats.vrplib.syntax import VrplibFile, split_file
from jaxvrp.problem.model.geometry import euclidean

# A line that only this format has: "DIMENSION : 101", or a section's name such as "DEMAND_SECTION".
SIGNATURE = re.compile(r"^[ \t]*(?:DIMENSION[ \t]*:|[A-Z_]{1,30}_SECTION[ \t:]*$)", re.I | re.M)
SIGNATURE_SEARCH_LENGTH = 20_000  # the signature must be within this many leading characters
KEYS = (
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
SECTIONS = *NODE_SECTIONS, "EDGE_WEIGHT", "DEPOT", *FLEET_SECTIONS

# The values of TYPE. Any other is refused, since it may imply a constraint.
TSP_TYPES = "TSP", "ATSP", "TSPTW"
CLASSIC_TYPES = "VRP", "CVRP", "ACVRP", "DCVRP", "VRPTW", "CVRPTW", "ACVRPTW", "TWVRP"
OPEN_TYPES = "OVRP", "OVRPTW", "COVRP"
BACKHAUL_TYPES = "VRPB", "VRPBTW"
RELOAD_TYPES = "MTVRP", "MTVRPTW", "MTVRPTWR"
# These imply nothing beyond what the file's sections state.
RICH_TYPES = "MDVRP", "MDVRPTW", "SDVRPTW", "HFVRP", "HVRP", "PCVRP", "PCVRPTW"
KNOWN_TYPES = TSP_TYPES + CLASSIC_TYPES + OPEN_TYPES + BACKHAUL_TYPES + RELOAD_TYPES + RICH_TYPES


def recognises(text: str) -> bool:
    """Return whether the text looks like a VRPLIB instance."""
    return SIGNATURE.search(text[:SIGNATURE_SEARCH_LENGTH]) is not None


def parse(text: str, options: Options) -> Draft:
    """Return the draft of the instance in a VRPLIB text."""
    file = split_file(text, KEYS, SECTIONS, options.ignore)
    problem_type = _problem_type(file)
    if "DEMAND" not in file.sections:
        is_tsp = problem_type in TSP_TYPES and "DIMENSION" in file.keys
        if not is_tsp:
            raise InputError("it has no DEMAND_SECTION; add one, or is the file cut short?")
    nodes = NodeSections(file)

    fields: dict[str, Any] = {"ids": nodes.ids}
    fields |= _demand_and_capacity(file, nodes)
    if "NAME" in file.keys:
        _line, name = file.keys["NAME"]
        fields["name"] = name
    fields |= _coordinates(file, nodes)
    fields |= _times(file, nodes)
    fields |= _distances(file, nodes, fields.get("coordinates"))
    fields |= _rich_attributes(file, nodes)
    if problem_type in BACKHAUL_TYPES:
        fields["distance"] = _matrix_with_deliveries_first(fields)

    draft = Draft("VRPLIB", fields, file_order=nodes.file_order)
    depot_service_times = fields.get("service", [])[: nodes.depot_count]  # the depots come first
    if any(depot_service_times):
        draft.warnings.append(
            "a depot has a service time, which is taken as loading before each route; PyVRP "
            "ignores it, so set it to 0 to compare the two"
        )
    add_fleet(draft, file, _implied_vehicle_keywords(problem_type))
    return draft


def _problem_type(file: VrplibFile) -> str:
    """Return TYPE in upper case, without separators or a remark in brackets; "" if absent."""
    line, text = file.keys.get("TYPE", (0, ""))
    without_remark = text.upper().split("(")[0]
    problem_type = "".join(without_remark.replace("-", "").replace("_", "").split())
    if problem_type and problem_type not in KNOWN_TYPES:
        raise InputError(
            f"line {line}: TYPE {quoted(text)} may state a rule that jaxvrp does not know; set "
            "--ignore TYPE to plan it as an ordinary VRPTW"
        )
    return problem_type


def _implied_vehicle_keywords(problem_type: str) -> VehicleKeywords:
    """Return the keywords of `Vehicle` that TYPE implies. An open route has no end."""
    if problem_type in OPEN_TYPES:
        return {"end": None}
    if problem_type in RELOAD_TYPES:
        return {"reloads": True}
    return {}


def _demand_and_capacity(file: VrplibFile, nodes: NodeSections) -> dict[str, Any]:
    """Return the demands, the capacity and the number of vehicles, as far as they are given."""
    fields: dict[str, Any]
    if "DEMAND" in file.sections:
        demand = nodes.values("DEMAND")  # [nodes, load dimensions]
        fields = {"demand": demand if demand.shape[1] > 1 else demand[:, 0]}
    else:  # a TSP has one vehicle, which carries nothing
        fields = {"demand": np.zeros(len(nodes.ids)), "capacity": 1, "vehicles": 1}
    for key in "CAPACITY", "VEHICLES":
        if key in file.keys:
            fields[key.lower()] = file.number(key)
    return fields


def _coordinates(file: VrplibFile, nodes: NodeSections) -> dict[str, Any]:
    for section in "NODE_COORD", "DISPLAY_DATA":
        if section in file.sections:
            return {"coordinates": nodes.values(section)}
    return {}


def _times(file: VrplibFile, nodes: NodeSections) -> dict[str, Any]:
    """Return the time windows and the service times, as far as they are given."""
    fields: dict[str, Any] = {}
    if "TIME_WINDOW" in file.sections:
        fields["ready"], fields["due"] = nodes.values("TIME_WINDOW").T
    if "SERVICE_TIME" in file.sections:
        fields["service"] = nodes.values("SERVICE_TIME")[:, 0]
    elif "SERVICE_TIME" in file.keys:
        customer_count = len(nodes.ids) - nodes.depot_count
        fields["service"] = [0] * nodes.depot_count + [file.number("SERVICE_TIME")] * customer_count
    return fields


def _distances(
    file: VrplibFile, nodes: NodeSections, coordinates: np.ndarray | None
) -> dict[str, Any]:
    """Return the distance matrix, or no field if the instance can derive it from coordinates."""
    if "EDGE_WEIGHT" in file.sections:
        in_file_order = explicit_matrix(file, len(nodes.ids))
        # The instance has the depots first, and `file_order` gives each node's index in the file.
        return {"distance": in_file_order[np.ix_(nodes.file_order, nodes.file_order)]}
    matrix = computed_matrix(file, coordinates)
    return {} if matrix is None else {"distance": matrix}


def _rich_attributes(file: VrplibFile, nodes: NodeSections) -> dict[str, Any]:
    """Return the attributes of the nodes that the classic VRPTW lacks."""
    fields: dict[str, Any] = {}
    if nodes.depot_count > 1:
        fields["depots"] = nodes.depot_count
    if "PRIZE" in file.sections:
        fields["prize"] = nodes.values("PRIZE")[:, 0]
    if "RELEASE_TIME" in file.sections:
        fields["release"] = nodes.values("RELEASE_TIME")[:, 0]
    if "BACKHAUL" in file.sections:
        fields["pickup"] = nodes.values("BACKHAUL")
    return fields


def _matrix_with_deliveries_first(fields: dict[str, Any]) -> np.ndarray:
    """Return the distance matrix without the arcs that the VRP with backhauls forbids.

    A route makes at least one delivery, and makes all its deliveries before any pickup.
    """
    has_distances = "distance" in fields or "coordinates" in fields
    if "pickup" not in fields or not has_distances:
        raise InputError("a VRPB needs a BACKHAUL_SECTION, and coordinates or a matrix; add them")
    matrix = fields["distance"] if "distance" in fields else euclidean(fields["coordinates"])
    is_backhaul = fields["pickup"].any(axis=1)
    is_linehaul = np.reshape(fields["demand"], (len(matrix), -1)).any(axis=1)
    is_both = is_backhaul & is_linehaul
    if is_both.any():
        node = fields["ids"][is_both.argmax()]
        raise InputError(
            f"node {quoted(node)} has a demand and a backhaul; "
            "set --ignore TYPE to allow that, in any order"
        )
    depot_count = fields.get("depots", 1)
    matrix[:depot_count, is_backhaul] = np.inf  # no route begins with a pickup
    matrix[np.ix_(is_backhaul, is_linehaul)] = np.inf  # no delivery follows a pickup
    return matrix
