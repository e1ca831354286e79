"""Stricter copies of a network: for the searches of other trade-offs, and for exact costs."""

import numpy as np

from jaxvrp.host.fleet.families import with_families
from jaxvrp.host.fleet.network import Network
from jaxvrp.problem.model.arrays import TOLERANCE

ROUNDING = 1e-10  # more than the rounding error of a sum of times on a working day


def with_day_limit(network: Network, day: float) -> Network:
    """Return the network in which no route may last longer than `day`."""
    types = network.types.copy()
    types["max_day"] = np.minimum(types["max_day"], day + TOLERANCE)
    return with_families(network._replace(types=types))


def with_margins(network: Network, margins: np.ndarray) -> Network:
    """Return the network in which each customer's windows close earlier by its margin.

    A margin is cut short where no vehicle could reach the customer so early.
    """
    sites = network.sites.copy()
    windows = network.windows.copy()
    types = network.types
    customers = sites[: len(margins)]
    drives = network.out_of[types["durations"], types["start"], : len(margins)]
    arrivals = (types["begin"] + types["loading"])[:, None] + drives * types["pace"][:, None]
    room = np.minimum(customers["due"], customers["soft_due"]) - arrivals.min(axis=0)
    margins = np.minimum(margins, np.maximum(room - 2 * TOLERANCE, 0))

    owners = np.repeat(np.arange(len(customers)), customers["window_count"])
    customer_windows = windows[: len(owners)]
    is_only_window = customers["window_count"][owners] == 1
    closings = customer_windows["due"] - margins[owners]
    customer_windows["due"] = np.where(
        is_only_window, closings, np.maximum(closings, customer_windows["ready"])
    )
    customers["soft_due"] -= margins
    customers["due"] = windows["due"][customers["first_window"] + customers["window_count"] - 1]

    # A stop that would close before it opens is instead served earlier, and for longer.
    earliness = np.maximum(customers["ready"] - customers["due"], 0)
    customers["ready"] -= earliness
    customer_windows["ready"] -= earliness[owners]
    service = network.service.copy()
    service[:, : len(margins)] += earliness
    return network._replace(sites=sites, windows=windows, service=service)


def with_longer_drives(network: Network, factor: float) -> Network:
    """Return the network with travel times scaled by `factor`.

    The cost of driving and the limit on it are scaled too, so that they do not change.
    """
    types = network.types.copy()
    types["pace"] *= factor
    types["driving_cost"] /= factor
    types["max_driving"] *= factor
    return network._replace(types=types)


def without_tolerance(network: Network) -> Network:
    """Return the network with time limits as they were stated, but for rounding errors.

    A timetable that uses the checker's tolerance would be cheaper than the checker's, by a trifle.
    """
    time_limits = {
        "sites": ["due"],
        "windows": ["due"],
        "types": ["latest_begin", "due", "max_day"],
        "shifts": ["end"],
        "phases": ["closes"],
    }
    tables = {table: getattr(network, table).copy() for table in time_limits}
    for table, fields in time_limits.items():
        for field in fields:
            tables[table][field] -= TOLERANCE - ROUNDING
    return with_families(network._replace(**tables))
