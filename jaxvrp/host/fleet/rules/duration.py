"""A route's duration: its limit, the hourly cost, and overtime.

The vehicle may start as late as the time windows allow. So the duration includes only the waiting
that remains even with that latest start. A `Vector` holds one value for each of several insertion
positions.
"""

import numpy as np

from jaxvrp.host.compiler import inline
from jaxvrp.host.fleet.network import EXACT, LOWER_BOUND, Network, VehicleType
from jaxvrp.host.vectors import Vector


def accuracy(network: Network) -> np.ndarray:
    """Return for each vehicle type whether its insertion costs are EXACT, or only a LOWER_BOUND.

    They are a lower bound if durations have a limit or a cost, and there are breaks or stops with
    several windows. An insertion cost does not find the choice of those that is shortest overall.
    """
    has_breaks = network.types["phase_count_all_breaks"] > 1  # k breaks cut a route in k + 1 phases
    has_choices = has_breaks | bool(network.has_several_windows)
    return np.where(has_choices & bool(network.has_durations), LOWER_BOUND, EXACT)


@inline
def waiting(earliest: Vector, latest: Vector) -> Vector:
    """Return the least waiting on a route, from two times at any one point of it.

    A vehicle that passes that point before `earliest` will wait later on, and one that passes after
    `latest` has waited already. So some waiting is unavoidable if `latest` comes first.
    """
    return max(earliest - latest, 0.0)


@inline
def cost_of_duration(vehicle: VehicleType, duration: Vector) -> Vector:
    """Return the hourly cost and the overtime cost of a route that lasts this long."""
    overtime = max(duration - vehicle.overtime_from, 0.0)
    return vehicle.working_cost * duration + vehicle.overtime_cost * overtime


@inline
def excess_duration(vehicle: VehicleType, duration: Vector) -> Vector:
    """Return by how much a route's duration exceeds the vehicle's limit."""
    return max(duration - vehicle.max_day, 0.0)
