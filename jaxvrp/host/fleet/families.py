"""Finding out which rules an instance really has, so that a search spends no time on others.

A family is a group of rules with one flag in `Network`, such as `has_reloads`. A phase is the part
of a route between two breaks, so n breaks make n + 1 phases. Sites 1 to `network.customers` are the
customers, and the depots follow.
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
PHASES_WITH_ONE_BREAK = 2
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
    # With several breaks or several windows, a route's quick evaluation can underestimate its
    # duration, and so miss that it exceeds the limit.
    has_several_breaks = types["phase_count_all_breaks"] > PHASES_WITH_ONE_BREAK
    has_timing_choices = has_several_breaks | bool(network.has_several_windows)
    has_duration_limit = np.isfinite(types["max_day"])
    may_miss_limit = has_timing_choices & has_duration_limit
    types["has_weak_bounds"] = types["has_irregular_breaks"] | may_miss_limit
    # A higher number is less accurate, so a type is as accurate as its least accurate rule.
    types["accuracy"] = np.max([rule.accuracy(network) for rule in RULES], axis=0)
    types["first_equivalent_type"] = _first_equivalent_types(network)
    # The flag of an absent family becomes None, which keeps its code out of the kernels.
    absent = [family for family in OPTIONAL_FAMILIES if not getattr(network, family)]
    return network._replace(**dict.fromkeys(absent))  # type: ignore[arg-type]


def _longest_paths(network: Network) -> np.ndarray:
    """Return for each matrix an upper bound on the sum of a route's arcs that are not forbidden."""
    longest_arcs = np.array(  # [matrices, sites] the longest arc that leaves each site
        [
            [row.max(where=row < network.forbidden_distance, initial=0) for row in matrix]
            for matrix in network.arcs_from
        ]
    )
    from_customers = longest_arcs[:, 1 : network.customers + 1].sum(axis=1)
    # A route leaves each customer at most once. With reloads it may leave a depot after each
    # customer, and twice more: at its start, and after a reload before the first customer.
    depot_visits = network.customers + 2 if len(network.reload_depots) else 1
    return from_customers + depot_visits * longest_arcs[:, network.customers + 1 :].max(axis=1)


def _latest_returns(network: Network, longest_paths: np.ndarray) -> np.ndarray:
    """Return for each type a time by which any route that starts early can be back."""
    types = network.types
    sites = network.sites
    last_site_opening = max(network.windows["ready"].max(), sites["release"].max())
    last_depot_opening = np.maximum(types["earliest_begin"], types["earliest_return"])
    last_opening = np.maximum(last_site_opening, last_depot_opening)
    # Types share tables of service times. These three arrays have one entry per table.
    time_at_stops = (network.service + network.setup).sum(axis=1)
    time_at_reloads = network.customers * network.service[:, network.customers + 1 :].max(axis=1)
    time_at_sites = time_at_stops + time_at_reloads * bool(len(network.reload_depots))

    driving_time = longest_paths[types["duration_matrix"]] * types["drive_factor"]
    busy_time = driving_time + types["loading_time"] + time_at_sites[types["service_table"]]
    # A type's first shift is the one with all its breaks.
    return last_opening + busy_time + network.shifts["break_time"][types["first_shift"]]


def without_unreachable_limits(network: Network) -> Network:
    """Return the network with inf for each limit of a vehicle type that no route can reach."""
    types = network.types.copy()
    limits = "max_day", "overtime_from", "max_driving", "max_distance"
    types["max_stops"][types["max_stops"] >= network.customers] = np.inf
    if not any(np.isfinite(types[name]).any() for name in limits):
        return network._replace(types=types)
    longest_paths = _longest_paths(network)
    latest_returns = np.minimum(types["due"], _latest_returns(network, longest_paths))
    longest_durations = latest_returns - types["earliest_begin"]
    longest_drives = longest_paths[types["duration_matrix"]] * types["drive_factor"]
    bound_by_limit = {
        "max_day": longest_durations,
        "overtime_from": longest_durations,
        "max_driving": np.minimum(longest_drives, longest_durations),
        "max_distance": longest_paths[types["length_matrix"]],
    }
    for name, bound in bound_by_limit.items():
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
    has_several_breaks = types["phase_count_all_breaks"].max() > PHASES_WITH_ONE_BREAK
    has_timing_choices = has_several_windows or has_several_breaks
    may_skip_breaks = (types["phase_count_all_breaks"] > types["phase_count_required_breaks"]).any()
    all_may_serve_all = network.may_visit[:, 1 : network.customers + 1].all()
    all_may_reload_anywhere = network.may_visit[:, network.customers + 1 :].all() or not has_reloads
    return network._replace(
        has_travel_limits=bool(np.isfinite([types["max_driving"], types["max_distance"]]).any()),
        has_restrictions=not (all_may_serve_all and all_may_reload_anywhere),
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
            has_lateness
            or has_timing_choices
            or may_skip_breaks
            or types["has_irregular_breaks"].any()
        ),
    )


def _lateness_pays_from(network: Network) -> np.ndarray:
    """Return for each type the duration beyond which time costs more than the cheapest lateness."""
    types = network.types
    overtime_rate = types["working_cost"] + types["overtime_cost"]
    thresholds = np.where(overtime_rate > network.least_late_cost, types["overtime_from"], np.inf)
    thresholds = np.minimum(thresholds, types["max_day"])
    return np.where(types["working_cost"] > network.least_late_cost, 0.0, thresholds)


def _first_equivalent_types(network: Network) -> list[int]:
    """Return for each type the first type that gives every route the same cost as it does."""
    # These fields are indices into tables, and so differ even between types that are alike.
    index_fields = (
        "first_depot",
        "first_shift",
        "first_phase_required_breaks",
        "first_phase_all_breaks",
        "first_equivalent_type",
    )
    compared_fields = [name for name in network.types.dtype.names or () if name not in index_fields]
    first_type_by_signature: dict[tuple[object, ...], int] = {}
    first_types = []
    for index, record in enumerate(network.types):
        first_phase = record["first_phase_all_breaks"]
        # Phases do not fully describe irregular or optional breaks, so a type with them is unique.
        is_unique = (
            record["has_irregular_breaks"]
            or record["phase_count_all_breaks"] > record["phase_count_required_breaks"]
        )
        signature = (
            index if is_unique else -1,
            record[compared_fields].item(),
            network.capacity[index].tobytes(),
            network.on_board[index].tobytes(),
            network.may_visit[index].tobytes(),
            network.surcharges[index].tobytes(),
            network.phases[first_phase : first_phase + record["phase_count_all_breaks"]].tobytes(),
        )
        first_types.append(first_type_by_signature.setdefault(signature, index))
    return first_types
