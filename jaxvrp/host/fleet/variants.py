"""Stricter copies of a network, which is an instance as compiled kernels take it.

They serve the searches for shorter working days and for punctual plans, and exact pricing. A
network's limits include the checker's TOLERANCE. `with_families` derives its flags from its limits.
"""

import numpy as np

from jaxvrp.host.fleet.families import with_families
from jaxvrp.host.fleet.network import Network
from jaxvrp.problem.model.arrays import TOLERANCE

ROUNDING_ERROR = 1e-10  # more than the rounding error of a sum of times on a working day


def with_day_limit(network: Network, max_duration: float) -> Network:
    """Return the network in which no route may last longer than `max_duration`."""
    types = network.types.copy()
    types["max_day"] = np.minimum(types["max_day"], max_duration + TOLERANCE)
    return with_families(network._replace(types=types))


def with_margins(network: Network, margins: np.ndarray) -> Network:
    """Return the network in which each customer's windows close earlier by its margin.

    `margins` is indexed by site, from 0 to n. A margin is reduced where no vehicle could reach the
    customer so early.
    """
    sites = network.sites.copy()
    windows = network.windows.copy()
    types = network.types
    customers = sites[: len(margins)]  # a view, so that writing to it changes `sites`
    # `drives` and `arrivals` are [types, customers], for the direct way from each type's start.
    drives = network.arcs_from[types["duration_matrix"], types["start"], : len(margins)]
    departures = types["earliest_begin"] + types["loading_time"]
    arrivals = departures[:, None] + drives * types["drive_factor"][:, None]
    max_margins = np.minimum(customers["due"], customers["soft_due"]) - arrivals.min(axis=0)
    # Twice the tolerance is kept back: once because `due` includes it, and once to spare.
    reachable_margins = np.minimum(margins, np.maximum(max_margins - 2 * TOLERANCE, 0))

    customer_of_window = np.repeat(np.arange(len(customers)), customers["window_count"])
    customer_windows = windows[: len(customer_of_window)]  # a view too; these windows come first
    # Of several windows, each shrinks at most to its opening. A single one may shrink further.
    is_only_window = customers["window_count"][customer_of_window] == 1
    closings = customer_windows["due"] - reachable_margins[customer_of_window]
    customer_windows["due"] = np.where(
        is_only_window, closings, np.maximum(closings, customer_windows["ready"])
    )
    customers["soft_due"] -= reachable_margins
    last_windows = customers["first_window"] + customers["window_count"] - 1
    customers["due"] = windows["due"][last_windows]

    # A customer who would close before opening is instead opened earlier. The service is longer by
    # as much, so the vehicle still leaves no sooner than it really could.
    earliness = np.maximum(customers["ready"] - customers["due"], 0)
    customers["ready"] -= earliness
    customer_windows["ready"] -= earliness[customer_of_window]
    service = network.service.copy()
    service[:, : len(margins)] += earliness
    return network._replace(sites=sites, windows=windows, service=service)


def with_longer_drives(network: Network, factor: float) -> Network:
    """Return the network with travel times scaled by `factor`.

    The price of driving time and the limit on it are scaled to match, so a route's driving costs
    the same and keeps the limit as before.
    """
    types = network.types.copy()
    types["drive_factor"] *= factor
    types["driving_cost"] /= factor
    types["max_driving"] *= factor
    return network._replace(types=types)


def without_tolerance(network: Network) -> Network:
    """Return the network whose time limits allow only for rounding, and not the full tolerance.

    A timetable that used the checker's tolerance would be slightly cheaper than the checker's own.
    """
    time_limits_by_table = {
        "sites": ["due"],
        "windows": ["due"],
        "types": ["latest_begin", "due", "max_day"],
        "shifts": ["end"],
        "phases": ["closes"],
    }
    tables = {table: getattr(network, table).copy() for table in time_limits_by_table}
    for table, fields in time_limits_by_table.items():
        for field in fields:
            tables[table][field] -= TOLERANCE - ROUNDING_ERROR
    return with_families(network._replace(**tables))
