"""A route's duration: its limit, the hourly cost, and overtime.

The vehicle may begin its day as late as the time windows allow. So the duration includes only the
waiting that remains even with that latest start.
"""

import numpy as np

from jaxvrp.host.compiler import inline
from jaxvrp.host.fleet.network import EXACT, LOWER_BOUND, Network, VehicleType
from jaxvrp.host.vectors import Vector


def accuracy(network: Network) -> np.ndarray:
    """Return LOWER_BOUND for types whose duration matters, if there are breaks or several windows.

    Insertion costs do not find the choice of breaks and windows that is shortest overall.
    """
    types = network.types
    has_choices = (types["phase_count_all_breaks"] > 1) | bool(network.has_several_windows)
    return np.where(has_choices & bool(network.has_durations), LOWER_BOUND, EXACT)


@inline
def waiting(earliest: Vector, latest: Vector) -> Vector:
    """Return the least waiting on a route, from two times at any one point of it.

    A vehicle that passes before `earliest` will wait later on, and one that passes after `latest`
    has waited already.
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
