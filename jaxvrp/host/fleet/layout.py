"""The neighbour lists and the typical costs of a rich VRP instance.

The network is the instance as compiled kernels take it. Its sites 1 to n are the customers, and the
depots follow. Neighbours are found in the matrices of the first vehicle type.

A vehicle type's length matrix holds distances. Its distance matrix is the one that its price per
distance applies to: the same matrix, or one of costs if the type has tolls.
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

SPACING_NEIGHBOURS = 9  # a customer's spacing is its median distance to this many neighbours
# Removed customers are reinserted in an order that is drawn by weight from `chain.control.ORDERS`.
# With optional stops there is one more order, most valuable first, which has this weight.
VALUE_ORDER_WEIGHT = 3
# Sorting needs finite windows. So a window without an end is taken to close after the latest
# opening of any window, by this multiple of the longest drive.
OPEN_WINDOW_DRIVES = 1e3


class Layout(NamedTuple):
    """What the search needs to know of an instance, in addition to its network."""

    nearest: np.ndarray  # [n + 1, k] the other customers, by distance
    successors: np.ndarray  # [n + 1, k] the other customers, by how well they follow each
    sort_keys: np.ndarray  # [orders, n + 1] sort keys for reinsertion; the lowest goes first
    # [n + 1] the cost of a route with just this customer, on the dearest vehicle type.
    lone_route_cost: np.ndarray
    service_cost: np.ndarray  # [n + 1] what the time at each customer costs, on the cheapest type
    # [n + 1] the distance to the near neighbours, as a multiple of the typical one.
    spacing: np.ndarray
    scale: float  # the typical cost of the drive to a near customer

    @property
    def customers(self) -> int:
        """The number of customers."""
        return len(self.nearest) - 1


class _LoneRoutes(NamedTuple):
    """The figures of a route that visits only one site, by site."""

    distance: np.ndarray  # the shortest with any vehicle type
    cost_bound: np.ndarray  # a lower bound on its cost
    highest_cost: np.ndarray  # its cost with the dearest type


def lay_out_network(evaluator: RouteEvaluator) -> tuple[Network, Layout]:
    """Return an instance's network, ready for the kernels, and its layout."""
    network = network_of(evaluator)
    types = network.types
    first_type = types[0]
    customers = slice(network.customers + 1)  # with site 0, so that customer i has index i
    distance = network.arcs_from[first_type["distance_matrix"], customers, customers]
    duration = network.arcs_from[first_type["duration_matrix"], customers, customers]
    # Times are converted to the units of the duration matrix, which spares a scaled copy of it.
    sites = network.sites[customers]
    ready = sites["ready"] / first_type["drive_factor"]
    punctual_due = np.minimum(sites["due"], sites["soft_due"]) / first_type["drive_factor"]
    due = np.minimum(punctual_due, ready.max() + OPEN_WINDOW_DRIVES * duration.max())
    least_service = network.service.min(axis=0)
    service = least_service[customers] / first_type["drive_factor"]
    nearest, successors = neighbours(distance, duration, ready, due, service)

    # A short arc is the typical one from a customer to a near neighbour.
    near_arcs = np.arange(1, len(distance))[:, None], nearest[1:]
    last_depot = len(network.sites) - 1
    short_arcs = {
        matrix: typical_arc_value(
            network.arcs_from[matrix][near_arcs], fallback=network.arcs_from[matrix, last_depot]
        )
        for matrix in {*types["distance_matrix"], first_type["length_matrix"]}
    }
    short_distance = short_arcs[first_type["length_matrix"]]
    near_drives = duration[near_arcs] * first_type["drive_factor"]
    short_drive = typical_arc_value(near_drives, fallback=least_service)
    short_arc_by_type = np.array([short_arcs[matrix] for matrix in types["distance_matrix"]])
    distance_costs = short_arc_by_type * types["distance_cost"]
    time_costs = short_drive * (types["driving_cost"] + types["working_cost"])
    scale = float(np.mean(distance_costs + time_costs)) or short_distance

    lone_routes = _lone_routes(network)
    round_trip = lone_routes.distance[customers]
    demands = network.demands[:, customers]
    # A shipment's amount shows only in the net change of the load.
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
        lone_route_bound=lone_routes.cost_bound[customers],
        short_drive=short_drive,
        time_per_distance=short_drive / short_distance,
    )
    layout = Layout(
        nearest=nearest,
        successors=successors,
        sort_keys=np.array(sort_keys),
        lone_route_cost=lone_routes.highest_cost[customers],
        service_cost=service_cost,
        spacing=spacing,
        scale=scale,
    )
    # The search for punctual plans lengthens drives, which can bring any limit within reach.
    if not evaluator.instance.delays:
        network = without_unreachable_limits(network)
    return with_families(network), layout  # this sets the flags of the rules that the network has


def _lone_routes(network: Network) -> _LoneRoutes:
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
        # A phase is the part of a route between two breaks.
        first_phase = vehicle["first_phase_required_breaks"]
        phases = network.phases[first_phase : first_phase + vehicle["phase_count_required_breaks"]]
        break_time = phases["next_break_length"].sum()
        route_duration = vehicle["loading_time"] + driving + service_time + break_time
        travel_cost = vehicle["distance_cost"] * distance + vehicle["driving_cost"] * driving
        time_cost = (
            vehicle["working_cost"] * route_duration + vehicle["service_cost"] * service_time
        )
        # The direct round trip bounds the travel cost only if the route makes no further visit. A
        # reload or the other end of a shipment may shorten it, if the triangle inequality fails.
        needs_no_reload = not (vehicle["is_under_way"] or vehicle["must_unload"])
        is_in_no_shipment = network.sites["partner"] == 0
        is_single_visit = needs_no_reload & is_in_no_shipment
        distances.append(distance)
        lower_bounds.append(vehicle["fixed_cost"] + travel_cost * is_single_visit)
        costs.append(max(vehicle["fixed_cost"], 0) + travel_cost + time_cost)
        latest_return = np.maximum(latest_return, vehicle["earliest_begin"] + route_duration)
    sites = network.sites
    lateness_cost = np.maximum(latest_return - sites["soft_due"], 0) * sites["late_cost"]
    highest_cost = np.max(costs, axis=0) + lateness_cost
    if network.surcharges.size:
        highest_cost += network.surcharges.max(axis=0)
    return _LoneRoutes(np.min(distances, axis=0), np.min(lower_bounds, axis=0), highest_cost)
