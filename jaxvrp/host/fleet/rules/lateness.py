"""Priced lateness: service may start after a site's `soft_due`, at a cost per unit of time.

A priced late start delays the stops that follow. A missed hard window does not, because the search
treats it as time warp. A site is a customer or a depot, and a leg is the drive between two stops.

After any leg, the cost of lateness is a convex function of the arrival at the next stop. The leg's
`Timing` keeps a lower bound with one kink. The bound is `late_cost_after` up to the time
`late_threshold`, and from there it rises by `late_slope` per unit of time.
"""

import numpy as np

from jaxvrp.host.compiler import inline
from jaxvrp.host.fleet.network import EXACT, LOWER_BOUND, Network, Site, VehicleType
from jaxvrp.host.fleet.state import Timing
from jaxvrp.host.vectors import Vector, where
from jaxvrp.problem.model.arrays import TOLERANCE


def accuracy(network: Network) -> np.ndarray:
    """Return for each vehicle type how accurately this rule prices an insertion.

    That is LOWER_BOUND if lateness has a price, since only the first kink of its cost is kept.
    """
    return np.full(len(network.types), LOWER_BOUND if network.has_lateness else EXACT)


@inline
def cost_at(site: Site, start: Vector) -> Vector:
    """Return the cost of lateness at one site whose service starts at this time."""
    return site.late_cost * max(start - site.soft_due, 0.0)


@inline
def cost_after(timing: Timing, drive: Vector, arrival: Vector) -> Vector:
    """Return a lower bound on the cost of lateness beyond a leg, for this arrival at its end."""
    cost = timing.late_cost_after + timing.late_slope * max(arrival - timing.late_threshold, 0.0)
    # The bound holds only from the leg's present earliest arrival on. A detour can arrive sooner if
    # the matrix breaks the triangle inequality, and then only 0 is a safe bound.
    return where(arrival < timing.departure + drive - TOLERANCE, 0.0, cost)


@inline
def trade_waiting_for_lateness(
    network: Network, vehicle: VehicleType, busy_time: Vector, duration: Vector
) -> tuple[Vector, Vector]:
    """Return the duration after a later start, and the least lateness cost that this adds.

    `duration` is the route's shortest duration that makes no stop later than necessary, and
    `busy_time` is its duration without any waiting. A still later start saves waiting, but makes
    some stop later by as much. That pays only while the duration exceeds
    `vehicle.lateness_pays_from`.
    """
    shorter_duration = min(duration, max(busy_time, vehicle.lateness_pays_from))
    return shorter_duration, network.least_late_cost * (duration - shorter_duration)
