"""The neighbour lists and the typical costs of a rich VRP instance.

Neighbours are found in the matrices of the first vehicle type. The network is the instance as
compiled kernels take it.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.chain.control import ORDERS
from jaxvrp.host.fleet.families import with_families, without_unreachable_limits
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.preparation import network_of, rows_of_sites
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.neighbours import neighbours
from jaxvrp.problem.scales import typical_arc_value

SPACING_NEIGHBOURS = 9  # from which the spacing around a customer is taken
# The weight of one further insertion order, most valuable customers first. The weights of the
# other orders are in `chain.control`.
VALUE_ORDER_WEIGHT = 3
# For sorting, a window without an end closes this many of the longest drives after the last opens.
OPEN_WINDOW_DRIVES = 1e3


class Layout(NamedTuple):
    """What the search needs to know of an instance, in addition to its network."""

    nearest: np.ndarray  # [n + 1, k] the other customers, by distance
    successors: np.ndarray  # [n + 1, k] the other customers, by how well they follow each
    sort_keys: np.ndarray  # [orders, n + 1] sort keys for reinsertion; the lowest goes first
    lone_route_cost: (
        np.ndarray
    )  # [n + 1] the cost of a route with just this customer, on the dearest type
    service_cost: np.ndarray  # [n + 1] what the time at each customer costs, on the cheapest type
    # [n + 1] the distance to the near neighbours, as a multiple of the typical one.
    spacing: np.ndarray
    scale: float  # the typical cost of the drive to a near customer

    @property
    def customers(self) -> int:
        """The number of customers."""
        return len(self.nearest) - 1


def lay_out_network(evaluator: RouteEvaluator) -> tuple[Network, Layout]:
    """Return an instance's network, ready for the kernels, and its layout."""
    network = network_of(evaluator)
    types = network.types
    first_type = types[0]
    customers = slice(network.customers + 1)
    distance = network.arcs_from[first_type["distance_matrix"], customers, customers]
    duration = network.arcs_from[first_type["duration_matrix"], customers, customers]
    # Times are converted to the units of the duration matrix, which spares a scaled copy of it.
    sites = network.sites[customers]
    ready = sites["ready"] / first_type["drive_factor"]
    due = np.minimum(sites["due"], sites["soft_due"]) / first_type["drive_factor"]
    due = np.minimum(due, ready.max() + OPEN_WINDOW_DRIVES * duration.max())
    least_service = network.service.min(axis=0)
    service = least_service[customers] / first_type["drive_factor"]
    nearest, successors = neighbours(distance, duration, ready, due, service)

    # Where all arcs between neighbours are 0, the arcs from the last site, a depot, set the scale.
    near_arcs = np.arange(1, len(distance))[:, None], nearest[1:]
    short_arcs = {
        matrix: typical_arc_value(
            network.arcs_from[matrix][near_arcs], network.arcs_from[matrix, -1]
        )
        for matrix in {*types["distance_matrix"], first_type["length_matrix"]}
    }
    short_distance = short_arcs[first_type["length_matrix"]]
    short_drive = typical_arc_value(duration[near_arcs] * first_type["drive_factor"], least_service)
    distance_costs = [short_arcs[matrix] for matrix in types["distance_matrix"]] * types[
        "distance_cost"
    ]
    time_costs = short_drive * (types["driving_cost"] + types["working_cost"])
    scale = float(np.mean(distance_costs + time_costs)) or short_distance

    round_trip, lone_route_bound, lone_route_cost = (
        values[customers] for values in _round_trips(network)
    )
    demands = network.demands[:, customers]
    load = np.maximum(demands["delivery"] + demands["pickup"], np.abs(demands["net"])).sum(axis=0)
    # The orders are: random, largest load, farthest, nearest, narrowest window, earliest opening
    # and latest closing. Each key is repeated as often as its weight says.
    keys_by_order = [np.zeros_like(load), -load, -round_trip, round_trip, due - ready, ready, -due]
    sort_keys = [keys_by_order[order] for order in ORDERS]
    model = evaluator.model
    if model.optional.any():
        # One point of priority outranks any prize.
        stop_value = model.priority * (model.prize.max() + 1) + model.prize
        sort_keys += [-stop_value[rows_of_sites(evaluator)[customers]]] * VALUE_ORDER_WEIGHT
    lengths = network.arcs_from[first_type["length_matrix"]]
    near_lengths = lengths[np.arange(len(nearest))[:, None], nearest[:, :SPACING_NEIGHBOURS]]
    spacing = np.median(near_lengths, axis=1) / short_distance
    service_cost = least_service[customers] * (types["working_cost"] + types["service_cost"]).min()

    network = network._replace(
        nearest=np.column_stack([np.arange(len(nearest)), nearest]).astype(np.uint32),
        lone_route_bound=lone_route_bound,
        short_drive=short_drive,
        time_per_distance=short_drive / short_distance,
    )
    layout = Layout(
        nearest, successors, np.array(sort_keys), lone_route_cost, service_cost, spacing, scale
    )
    # The search for punctual plans lengthens drives, which can bring any limit within reach.
    if not evaluator.instance.delays:
        network = without_unreachable_limits(network)
    return with_families(network), layout


def _round_trips(network: Network) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return three figures per site, for a route that visits only that site.

    They are the route's shortest distance with any vehicle type, a lower bound on its cost, and its
    cost with the dearest type.
    """
    distances = []
    lower_bounds = []
    costs = []
    latest_return = np.zeros(len(network.sites))
    for vehicle in network.types:
        distance, duration = (
            network.arcs_from[matrix, vehicle["start"]] + network.arcs_to[matrix, vehicle["end"]]
            for matrix in (vehicle["distance_matrix"], vehicle["duration_matrix"])
        )
        driving = duration * vehicle["drive_factor"]
        service_time = (
            network.service[vehicle["service_table"]] + network.setup[vehicle["service_table"]]
        )
        phases = network.phases[vehicle["first_phase_required_breaks"] :][
            : vehicle["phase_count_required_breaks"]
        ]
        route_duration = (
            vehicle["loading_time"] + driving + service_time + phases["next_break_length"].sum()
        )
        travel_cost = vehicle["distance_cost"] * distance + vehicle["driving_cost"] * driving
        time_cost = (
            vehicle["working_cost"] * route_duration + vehicle["service_cost"] * service_time
        )
        # The direct round trip bounds the travel cost only if the route makes no further visit. A
        # reload or the other end of a shipment may be a shortcut, if the triangle inequality fails.
        is_direct = not (vehicle["is_under_way"] or vehicle["must_unload"])
        is_single_visit = is_direct & (network.sites["partner"] == 0)
        distances.append(distance)
        lower_bounds.append(vehicle["fixed_cost"] + travel_cost * is_single_visit)
        costs.append(max(vehicle["fixed_cost"], 0) + travel_cost + time_cost)
        latest_return = np.maximum(latest_return, vehicle["earliest_begin"] + route_duration)
    sites = network.sites
    lateness_cost = np.maximum(latest_return - sites["soft_due"], 0) * sites["late_cost"]
    highest_cost = np.max(costs, axis=0) + lateness_cost
    if network.surcharges.size:
        highest_cost += network.surcharges.max(axis=0)
    return np.min(distances, axis=0), np.min(lower_bounds, axis=0), highest_cost
