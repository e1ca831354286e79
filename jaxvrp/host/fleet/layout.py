"""Who is near whom in a fleet's instance, and its yardsticks, on the roads of the first kind."""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.chain.control import ORDERS
from jaxvrp.host.fleet.network import Network, network_of, rows_of_sites
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.neighbours import neighbours
from jaxvrp.problem.scales import typical


class Layout(NamedTuple):
    nearest: np.ndarray  # [n + 1, k]
    successors: np.ndarray
    urgency: np.ndarray  # [orders, n + 1]: sort keys for reinsertion
    alone: np.ndarray  # [n + 1] the cost of a route of its own, on the dearest kind
    scale: float  # the cost of the way to a near customer

    @property
    def customers(self) -> int:
        return len(self.nearest) - 1


def laid_out(evaluator: RouteEvaluator) -> tuple[Network, Layout]:
    network, model = network_of(evaluator), evaluator.model
    sites, kinds, out_of = network.sites, network.kinds, network.out_of
    among, first = np.s_[: network.customers + 1], kinds[0]
    distance, duration = (out_of[first[name]][among, among] for name in ("distances", "durations"))
    ready, due, service = (
        sites[name][among] / first["pace"] for name in ("ready", "due", "service")
    )
    due = np.minimum(due, sites["soft_due"][among] / first["pace"])
    due = np.minimum(due, ready.max() + 1e3 * duration.max())
    nearest, successors = neighbours(distance, duration, ready, due, service)
    near = np.arange(1, len(distance))[:, None], nearest[1:]
    ways = {at: typical(out_of[at][near], out_of[at, -1]) for at in set(kinds["distances"])}
    way = typical(out_of[first["lengths"]][near], out_of[first["lengths"], -1])
    drive = typical(duration[near] * first["pace"], sites["service"])
    costs = [ways[at] for at in kinds["distances"]] * kinds["distance_cost"]
    scale = float(np.mean(costs + drive * (kinds["driving_cost"] + kinds["working_cost"]))) or way

    trip, alone = (each[among] for each in _round_trips(network))
    loads = network.loads[among]
    load = (loads["delivery"] + loads["pickup"] + np.abs(loads["shipped"])).sum(axis=1)
    keys = [0 * trip, -load, -trip, trip, due - ready, ready, -due]
    urgency = [keys[order] for order in ORDERS]
    if model.optional.any():
        worth = model.priority * (model.prize.max() + 1) + model.prize
        urgency += [-worth[rows_of_sites(evaluator)[among]]] * 3
    network = network._replace(nearest=nearest, short_drive=drive, time_per_distance=drive / way)
    return network, Layout(nearest, successors, np.array(urgency), alone, scale)


def _round_trips(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """To each site: the shortest, and the cost of the dearest."""
    lengths, costs, arrival = [], [], np.zeros(len(network.sites))
    for kind in network.kinds:
        length, time = (
            network.out_of[kind[name], kind["start"]] + network.into[kind[name], kind["end"]]
            for name in ("distances", "durations")
        )
        driving, service_time = (
            time * kind["pace"],
            network.service_times[kind["service_times"]].sum(axis=1),
        )
        day = driving + service_time + kind["loading"] + kind["resting"]
        paid = {"distance": length, "driving": driving, "working": day, "service": service_time}
        lengths.append(length)
        arrival = np.maximum(arrival, kind["begin"] + day)
        costs.append(
            max(kind["fixed_cost"], 0) + sum(kind[f"{name}_cost"] * paid[name] for name in paid)
        )
    late = np.maximum(arrival - network.sites["soft_due"], 0) * network.sites["late_cost"]
    return np.min(lengths, axis=0), np.max(costs, axis=0) + late + network.move_cost
