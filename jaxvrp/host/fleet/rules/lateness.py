"""Priced lateness. Unlike time warp, a late start of service delays the stops that follow.

After any leg, the cost of lateness is a convex function of the arrival at the next stop. The tables
keep a lower bound with one kink: the cost at the earliest arrival, the time until which that cost
holds, and the slope from then on.
"""

import numpy as np

from jaxvrp.host.compiler import inline
from jaxvrp.host.fleet.network import EXACT, LOWER_BOUND, Network, Site, VehicleType
from jaxvrp.host.fleet.state import Timing
from jaxvrp.host.vectors import Vector, where
from jaxvrp.problem.model.arrays import TOLERANCE


def accuracy(network: Network) -> np.ndarray:
    """Return LOWER_BOUND if lateness has a price: the scan sees only the first stop made late."""
    return np.full(len(network.types), LOWER_BOUND if network.has_lateness else EXACT)


@inline
def cost_at(site: Site, start: Vector) -> Vector:
    """Return the cost of lateness at one site, if its service starts then."""
    return site.late_cost * max(start - site.soft_due, 0.0)


@inline
def cost_after(timing: Timing, drive: Vector, arrival: Vector) -> Vector:
    """Return a lower bound on the cost of lateness beyond a leg, for this arrival at its end."""
    cost = timing.late_cost_after + timing.late_rate * max(arrival - timing.free_until, 0.0)
    # A detour can be a shortcut, if the matrix breaks the triangle inequality.
    return where(arrival < timing.leave + drive - TOLERANCE, 0.0, cost)


@inline
def trade_for_waiting(
    network: Network, vehicle: VehicleType, busy: Vector, duration: Vector
) -> tuple[Vector, Vector]:
    """Return a shorter duration and the least lateness cost that it takes, where that pays.

    `duration` is the shortest at which nobody is later than necessary. A later start saves waiting,
    but makes some stop later by as much.
    """
    shorter = min(duration, max(busy, vehicle.lateness_pays_from))
    return shorter, network.least_late_cost * (duration - shorter)
