"""The neighbours and the scales of a rich VRP instance, on the roads of its first vehicle type."""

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
WORTH_ORDERS = 3  # the weight, beside ORDER_WEIGHTS, of inserting the most valuable customers first


class Layout(NamedTuple):
    """What the search needs to know of an instance, beside its network."""

    nearest: np.ndarray  # [n + 1, k] the other customers, by distance
    successors: np.ndarray  # [n + 1, k] the other customers, by how well they follow each
    urgency: np.ndarray  # [orders, n + 1] sort keys for reinsertion
    alone: np.ndarray  # [n + 1] the cost of a route for each customer alone, on the dearest type
    service_cost: np.ndarray  # [n + 1] what the time at each customer costs, on the cheapest type
    spacing: np.ndarray  # [n + 1] the distance to each customer's near neighbours, over the usual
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
    distance = network.out_of[first_type["distances"], customers, customers]
    duration = network.out_of[first_type["durations"], customers, customers]
    # Times are converted to the units of the duration matrix, which spares a scaled copy of it.
    sites = network.sites[customers]
    ready = sites["ready"] / first_type["pace"]
    due = np.minimum(sites["due"], sites["soft_due"]) / first_type["pace"]
    due = np.minimum(due, ready.max() + 1e3 * duration.max())
    least_service = network.service.min(axis=0)
    service = least_service[customers] / first_type["pace"]
    nearest, successors = neighbours(distance, duration, ready, due, service)

    near_arcs = np.arange(1, len(distance))[:, None], nearest[1:]
    short_arcs = {
        matrix: typical_arc_value(network.out_of[matrix][near_arcs], network.out_of[matrix, -1])
        for matrix in {*types["distances"], first_type["lengths"]}
    }
    short_distance = short_arcs[first_type["lengths"]]
    short_drive = typical_arc_value(duration[near_arcs] * first_type["pace"], least_service)
    distance_costs = [short_arcs[matrix] for matrix in types["distances"]] * types["distance_cost"]
    time_costs = short_drive * (types["driving_cost"] + types["working_cost"])
    scale = float(np.mean(distance_costs + time_costs)) or short_distance

    round_trip, cheapest_route, alone = (values[customers] for values in _round_trips(network))
    demands = network.demands[:, customers]
    load = np.maximum(demands["delivery"] + demands["pickup"], np.abs(demands["net"])).sum(axis=0)
    keys = [np.zeros_like(load), -load, -round_trip, round_trip, due - ready, ready, -due]
    urgency = [keys[order] for order in ORDERS]
    model = evaluator.model
    if model.optional.any():
        worth = model.priority * (model.prize.max() + 1) + model.prize
        urgency += [-worth[rows_of_sites(evaluator)[customers]]] * WORTH_ORDERS
    lengths = network.out_of[first_type["lengths"]]
    near_lengths = lengths[np.arange(len(nearest))[:, None], nearest[:, :SPACING_NEIGHBOURS]]
    spacing = np.median(near_lengths, axis=1) / short_distance
    service_cost = least_service[customers] * (types["working_cost"] + types["service_cost"]).min()

    network = network._replace(
        nearest=np.column_stack([np.arange(len(nearest)), nearest]).astype(np.uint32),
        cheapest_route=cheapest_route,
        short_drive=short_drive,
        time_per_distance=short_drive / short_distance,
    )
    layout = Layout(nearest, successors, np.array(urgency), alone, service_cost, spacing, scale)
    # The search for punctual plans lengthens drives, which can bring any limit within reach.
    if not evaluator.instance.delays:
        network = without_unreachable_limits(network)
    return with_families(network), layout


def _round_trips(network: Network) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return three figures for a route to each site alone.

    They are its shortest distance, a lower bound on its cost, and its cost on the dearest type.
    """
    distances = []
    lower_bounds = []
    costs = []
    latest_return = np.zeros(len(network.sites))
    for vehicle in network.types:
        distance, duration = (
            network.out_of[matrix, vehicle["start"]] + network.into[matrix, vehicle["end"]]
            for matrix in (vehicle["distances"], vehicle["durations"])
        )
        driving = duration * vehicle["pace"]
        serving = (
            network.service[vehicle["service_table"]] + network.setup[vehicle["service_table"]]
        )
        phases = network.phases[vehicle["first_phase"] :][: vehicle["phase_count"]]
        day = vehicle["loading"] + driving + serving + phases["next_break"].sum()
        travel_cost = vehicle["distance_cost"] * distance + vehicle["driving_cost"] * driving
        time_cost = vehicle["working_cost"] * day + vehicle["service_cost"] * serving
        # A route with a further call may be a shortcut, if the triangle inequality fails.
        is_direct = not (vehicle["is_under_way"] or vehicle["unloads"])
        is_alone = is_direct & (network.sites["partner"] == 0)
        distances.append(distance)
        lower_bounds.append(vehicle["fixed_cost"] + travel_cost * is_alone)
        costs.append(max(vehicle["fixed_cost"], 0) + travel_cost + time_cost)
        latest_return = np.maximum(latest_return, vehicle["begin"] + day)
    sites = network.sites
    lateness_cost = np.maximum(latest_return - sites["soft_due"], 0) * sites["late_cost"]
    dearest = np.max(costs, axis=0) + lateness_cost
    if network.surcharges.size:
        dearest += network.surcharges.max(axis=0)
    return np.min(distances, axis=0), np.min(lower_bounds, axis=0), dearest
