"""Finding out which rules an instance really has, so that a search spends no time on others.

A family is a group of rules with one flag in `Network`, such as `has_reloads`. A phase is the part
of a route between two breaks.
"""

import numpy as np

from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.rules import (
    duration,
    eligibility,
    lateness,
    loads,
    releases,
    shipments,
    travel,
    windows,
)

RULES = travel, eligibility, loads, shipments, releases, windows, duration, lateness
# A kernel is compiled without these families if its instance lacks them.
OPTIONAL_FAMILIES = (
    "has_several_windows",
    "has_lateness",
    "has_setups",
    "has_releases",
    "has_reloads",
    "has_shipments",
    "has_usual_vehicles",
    "has_timetables",
)


def with_families(network: Network) -> Network:
    """Return the network with its flags set, and with the derived fields of its vehicle types."""
    types = network.types.copy()
    network = _with_flags(network._replace(types=types))
    types["lateness_pays_from"] = _lateness_pays_from(network)
    # With several breaks, which make more than two phases, or with several windows, `evaluate` can
    # underestimate the duration.
    has_choices = (types["phase_count_all_breaks"] > 2) | bool(network.has_several_windows)
    has_limit = np.isfinite(types["max_day"])
    types["has_weak_bounds"] = types["has_irregular_breaks"] | (has_choices & has_limit)
    types["accuracy"] = np.max([rule.accuracy(network) for rule in RULES], axis=0)
    types["twin"] = _twins(network)
    # The flag of an absent family becomes None, which keeps its code out of the kernels.
    absent = [family for family in OPTIONAL_FAMILIES if not getattr(network, family)]
    return network._replace(**dict.fromkeys(absent))  # type: ignore[arg-type]


def _longest_paths(network: Network) -> np.ndarray:
    """Return for each matrix an upper bound on the sum of a route's arcs that are not forbidden."""
    longest_arcs = np.array(
        [
            [row.max(where=row < network.forbidden_distance, initial=0) for row in matrix]
            for matrix in network.arcs_from
        ]
    )
    from_customers = longest_arcs[:, 1 : network.customers + 1].sum(axis=1)
    # A route leaves each customer at most once. With reloads, it may leave a depot as often too.
    depot_visits = network.customers + 2 if len(network.reload_depots) else 1
    return from_customers + depot_visits * longest_arcs[:, network.customers + 1 :].max(axis=1)


def _latest_returns(network: Network, longest_paths: np.ndarray) -> np.ndarray:
    """Return for each type a time by which any route that starts early can be back."""
    types = network.types
    sites = network.sites
    last_opening = max(network.windows["ready"].max(), sites["release"].max())
    last_opening = np.maximum(
        last_opening, np.maximum(types["earliest_begin"], types["earliest_return"])
    )
    time_at_stops = (network.service + network.setup).sum(axis=1)
    time_at_reloads = network.customers * network.service[:, network.customers + 1 :].max(axis=1)
    busy_time = (
        longest_paths[types["duration_matrix"]] * types["drive_factor"] + types["loading_time"]
    )
    busy_time += (time_at_stops + time_at_reloads * bool(len(network.reload_depots)))[
        types["service_table"]
    ]
    return last_opening + busy_time + network.shifts["break_time"][types["first_shift"]]


def without_unreachable_limits(network: Network) -> Network:
    """Return the network with inf for each limit of a vehicle type that no route can reach."""
    types = network.types.copy()
    limits = "max_day", "overtime_from", "max_driving", "max_distance"
    types["max_stops"][types["max_stops"] >= network.customers] = np.inf
    if not any(np.isfinite(types[name]).any() for name in limits):
        return network._replace(types=types)
    longest_paths = _longest_paths(network)
    longest_days = (
        np.minimum(types["due"], _latest_returns(network, longest_paths)) - types["earliest_begin"]
    )
    longest_drives = np.minimum(
        longest_paths[types["duration_matrix"]] * types["drive_factor"], longest_days
    )
    bounds = longest_days, longest_days, longest_drives, longest_paths[types["length_matrix"]]
    for name, bound in zip(limits, bounds, strict=True):
        types[name][types[name] >= bound] = np.inf
    return network._replace(types=types)


def _with_flags(network: Network) -> Network:
    """Return the network with a True or False flag for each rule family."""
    types = network.types
    sites = network.sites
    demands = network.demands
    has_breaks = bool(len(network.breaks))
    has_reloads = bool(len(network.reload_depots))
    has_shipments = bool(sites["partner"].any())
    has_lateness = bool(sites["late_cost"].any())
    has_several_windows = bool((sites["window_count"] > 1).any())
    has_durations = bool(
        types["working_cost"].any() or np.isfinite([types["max_day"], types["overtime_from"]]).any()
    )
    has_deadlines = bool(np.isfinite([*sites["due"], *types["due"], *types["latest_begin"]]).any())
    has_several_breaks = types["phase_count_all_breaks"].max() > 2  # one break makes two phases
    has_choices = has_several_windows or has_several_breaks
    may_skip_breaks = (types["phase_count_all_breaks"] > types["phase_count_required_breaks"]).any()
    customers_fit = network.may_visit[:, 1 : network.customers + 1].all()
    reloads_fit = network.may_visit[:, network.customers + 1 :].all() or not has_reloads
    return network._replace(
        has_travel_limits=bool(np.isfinite([types["max_driving"], types["max_distance"]]).any()),
        has_restrictions=not (customers_fit and reloads_fit),
        has_times=has_deadlines or has_durations or has_breaks or has_lateness,
        has_durations=has_durations,
        has_load_profiles=bool(
            has_reloads
            or has_shipments
            or demands["pickup"].any()
            or np.isfinite(network.max_loads).any()
        ),
        has_several_windows=has_several_windows,
        has_lateness=has_lateness,
        has_setups=bool(network.setup.any()),
        has_releases=bool(np.isfinite(sites["release"]).any()),
        has_reloads=has_reloads,
        has_shipments=has_shipments,
        has_usual_vehicles=bool(network.surcharges.size),
        has_timetables=bool(
            has_lateness or has_choices or may_skip_breaks or types["has_irregular_breaks"].any()
        ),
    )


def _lateness_pays_from(network: Network) -> np.ndarray:
    """Return for each type the duration beyond which time costs more than the cheapest lateness."""
    types = network.types
    overtime_rate = types["working_cost"] + types["overtime_cost"]
    thresholds = np.where(overtime_rate > network.least_late_cost, types["overtime_from"], np.inf)
    thresholds = np.minimum(thresholds, types["max_day"])
    return np.where(types["working_cost"] > network.least_late_cost, 0.0, thresholds)


def _twins(network: Network) -> list[int]:
    """Return each type's twin: the first type that gives every route the same cost as it does."""
    index_fields = (
        "first_depot",
        "first_shift",
        "first_phase_required_breaks",
        "first_phase_all_breaks",
        "twin",
    )
    compared_fields = [name for name in network.types.dtype.names or () if name not in index_fields]
    first_type_by_key: dict[tuple[object, ...], int] = {}
    twins = []
    for index, record in enumerate(network.types):
        first_phase = record["first_phase_all_breaks"]
        # Phases do not fully describe irregular or optional breaks, so such a type has no twin.
        is_unique = (
            record["has_irregular_breaks"]
            or record["phase_count_all_breaks"] > record["phase_count_required_breaks"]
        )
        key = (
            index if is_unique else -1,
            record[compared_fields].item(),
            network.capacity[index].tobytes(),
            network.on_board[index].tobytes(),
            network.may_visit[index].tobytes(),
            network.surcharges[index].tobytes(),
            network.phases[first_phase : first_phase + record["phase_count_all_breaks"]].tobytes(),
        )
        twins.append(first_type_by_key.setdefault(key, index))
    return twins
