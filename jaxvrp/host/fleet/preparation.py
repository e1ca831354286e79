"""Building a `Network`, the tables that compiled kernels read, from an instance.

The instance has a row for each depot, and then one for each customer. The network numbers its sites
differently: site 0 is the end of an open route, the customers follow, and the depots come last.
Throughout, `rows` gives the instance's row for each site. The network's times count from
`evaluator.opening`, when the first depot opens, and its limits include the checker's TOLERANCE.

A shift is a variant of a vehicle type's working hours. Shorter shifts skip optional breaks. Each
shift is described by a `Vehicle` of its own.
"""

from collections.abc import Sequence

import numpy as np

from jaxvrp.host.fleet.network import Demand, Network, Shift, ShiftBreak, Site, VehicleType, Window
from jaxvrp.host.fleet.phases import phases_of
from jaxvrp.problem.checker.route import RouteEvaluator, service_times_of, travel_matrices_of
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.hours import shift_variants, working_hours
from jaxvrp.problem.model.spans import Span
from jaxvrp.problem.model.vehicle import COSTS, LIMITS, Vehicle

# Loads are scaled so that an average customer has about 1. With delivery, pickup and shipment
# together, that average stays below this.
MAX_MEAN_LOAD = 5
# This stands for the least price of lateness if no site has one. It is finite, since 0 * inf = nan.
NO_LATE_COST = 1e300


def rows_of_sites(evaluator: RouteEvaluator) -> np.ndarray:
    """Return the instance's row for each site. Site 0 borrows that of the first depot."""
    return np.array([0, *evaluator.instance.customer_rows, *range(evaluator.instance.depots)])


def network_of(evaluator: RouteEvaluator) -> Network:
    """Return the tables of an instance.

    Some fields are placeholders: `layout.lay_out_network` fills in `nearest`, `lone_route_bound`,
    `short_drive` and `time_per_distance`, and `families` sets the flags of the rules.
    """
    model = evaluator.model
    customer_count = evaluator.instance.customers
    rows = rows_of_sites(evaluator)
    types = _vehicle_types(evaluator)
    arcs_from, forbidden_distance = _matrices(evaluator, rows, types)
    is_symmetric = all(np.array_equal(matrix, matrix.T) for matrix in arcs_from)
    service, setup = _service_tables(evaluator, rows, types)
    variants_by_type = [shift_variants(evaluator.instance, index) for index in range(len(types))]
    shifts = _shifts(evaluator, types, variants_by_type)
    variants = [vehicle for vehicles in variants_by_type for vehicle in vehicles]
    break_rules = [rule for vehicle in variants for rule in vehicle.breaks]

    sites = _sites(evaluator, rows)
    breaks = _breaks(variants)
    site_windows = [model.hard_windows[row] for row in rows]
    break_windows = [rule.windows for rule in break_rules]
    windows = _windows(evaluator, [*site_windows, *break_windows])
    _index_windows(sites, site_windows, first=0)
    _index_windows(breaks, break_windows, first=sites["window_count"].sum())
    sites["ready"] = windows["ready"][sites["first_window"]]
    sites["due"] = windows["due"][sites["first_window"] + sites["window_count"] - 1]

    demands, load_unit = _demands(evaluator, rows)
    capacity = np.array([np.add(vehicle.capacity, TOLERANCE) for vehicle in model.fleet])
    unlimited_load = np.full_like(load_unit, np.inf)
    max_loads = [rule.max_load or unlimited_load for rule in break_rules]
    # Only a re-plan has a handover, with vehicles that already carry something.
    carried_by_type = model.handover.on_board if model.handover else [None] * len(types)
    no_load = np.zeros_like(load_unit)
    on_board = np.array([carried or no_load for carried in carried_by_type]) / load_unit
    # No route carries more than this, so capacities are cut to it. The kernels subtract one
    # capacity from another, which would be undefined for inf.
    ample_capacity = on_board + MAX_MEAN_LOAD * customer_count + 1
    total_amounts = np.maximum(demands["delivery"].sum(axis=1), demands["pickup"].sum(axis=1))
    vehicles_filled = total_amounts * load_unit / capacity.max(axis=0)  # by load dimension
    first_depot_site = customer_count + 1
    reload_rows = [row for vehicle in model.fleet for row in vehicle.reloads]
    return Network(
        sites=sites,
        windows=windows,
        demands=demands,
        service=service,
        setup=setup,
        arcs_from=arcs_from,
        arcs_to=arcs_from if is_symmetric else arcs_from.transpose(0, 2, 1).copy(),
        nearest=np.zeros((0, 0), np.uint32),
        lone_route_bound=np.zeros(0),
        types=types,
        capacity=np.minimum(capacity / load_unit, ample_capacity),
        on_board=on_board,
        may_visit=_allowed_visits(evaluator, rows, sites),
        surcharges=_surcharges(evaluator, rows),
        reload_depots=first_depot_site + np.array(reload_rows, np.int64),
        shifts=shifts,
        phases=phases_of(evaluator, types),
        breaks=breaks,
        max_loads=(np.reshape(max_loads, (-1, len(load_unit))) + TOLERANCE) / load_unit,
        customers=customer_count,
        tightest_dimension=int(np.argmax(vehicles_filled)),
        forbidden_distance=forbidden_distance,
        short_drive=1.0,
        time_per_distance=1.0,
        least_late_cost=float(
            sites["late_cost"].min(where=sites["late_cost"] > 0, initial=NO_LATE_COST)
        ),
        is_symmetric=is_symmetric,
        has_forbidden_arcs=bool(arcs_from.max() >= forbidden_distance),
    )


def _start_indices(counts: Sequence[int] | np.ndarray) -> np.ndarray:
    """Return where each of several lists of these lengths starts, once they are joined."""
    return np.cumsum(counts, dtype=np.int64) - counts


def _vehicle_types(evaluator: RouteEvaluator) -> np.ndarray:
    """Return the types with their hours, limits and costs. The other builders add their indices."""
    instance = evaluator.instance
    fleet = evaluator.model.fleet
    first_depot_site = instance.customers + 1
    types = VehicleType.zeros(len(fleet))
    for index, (record, vehicle) in enumerate(zip(types, fleet, strict=True)):
        for name, row in ("start", vehicle.start), ("end", vehicle.end):
            # A route that is open at this end has no depot's row there, and gets site 0.
            record[name] = first_depot_site + row if isinstance(row, int) else 0
        hours = working_hours(instance, vehicle, evaluator.opening)
        record["earliest_begin"] = hours.begin
        record["latest_begin"] = hours.latest_begin + TOLERANCE
        record["loading_time"] = hours.loading
        record["earliest_return"] = hours.earliest_end
        record["due"] = hours.end + TOLERANCE
        for name, limit in LIMITS.items():
            record[name] = vehicle.most(limit.total_name) + (0 if limit.is_count else TOLERANCE)
        for name in COSTS:
            record[name] = getattr(vehicle, name)
        # The vehicle's own "max_day" is its regular day. The record's includes overtime.
        record["overtime_from"] = vehicle.limit("max_day") if vehicle.overtime_cost else np.inf
        record["depot_count"] = len(vehicle.reloads)
        record["must_unload"] = vehicle.unloads
        record["is_under_way"] = evaluator.model.is_under_way(index)
    types["first_depot"] = _start_indices(types["depot_count"])
    return types


def _shifts(
    evaluator: RouteEvaluator, types: np.ndarray, variants_by_type: list[list[Vehicle]]
) -> np.ndarray:
    """Return the shifts of all types, and record in `types` which of them belong to each type."""
    types["shift_count"] = [len(vehicles) for vehicles in variants_by_type]
    types["first_shift"] = _start_indices(types["shift_count"])
    variants = [vehicle for vehicles in variants_by_type for vehicle in vehicles]
    shifts = Shift.zeros(len(variants))
    for shift, vehicle in zip(shifts, variants, strict=True):
        hours = working_hours(evaluator.instance, vehicle, evaluator.opening)
        shift["earliest_begin"] = hours.begin
        shift["end"] = hours.end + TOLERANCE
        shift["break_time"] = sum(rule.length for rule in vehicle.breaks)
        shift["break_count"] = len(vehicle.breaks)
    shifts["first_break"] = _start_indices(shifts["break_count"])
    return shifts


def _breaks(variants: list[Vehicle]) -> np.ndarray:
    lengths = [[rule.length for rule in vehicle.breaks] for vehicle in variants]
    breaks = ShiftBreak.zeros(sum(map(len, lengths)))
    breaks["length"] = [length for shift_lengths in lengths for length in shift_lengths]
    breaks["earlier_break_time"] = [
        sum(shift_lengths[:taken])
        for shift_lengths in lengths
        for taken in range(len(shift_lengths))
    ]
    return breaks


def _windows(evaluator: RouteEvaluator, window_lists: list[Sequence[Span]]) -> np.ndarray:
    spans = np.concatenate(window_lists) - evaluator.opening
    windows = Window.zeros(len(spans))
    windows["ready"] = spans[:, 0]
    windows["due"] = spans[:, 1] + TOLERANCE
    return windows


def _index_windows(owners: np.ndarray, window_lists: Sequence[Sequence[Span]], first: int) -> None:
    """Give each site or break the range of its windows, which are stored from index `first` on."""
    owners["window_count"] = [len(windows) for windows in window_lists]
    owners["first_window"] = first + _start_indices(owners["window_count"])


def _sites(evaluator: RouteEvaluator, rows: np.ndarray) -> np.ndarray:
    """Return the sites, without their windows."""
    model = evaluator.model
    sites = Site.zeros(len(rows))
    sites["release"] = model.release[rows] - evaluator.opening
    # Site 0 shares its address with no other site.
    sites["location"] = [-1, *np.array(model.places)[rows[1:]]]
    sites["has_pickup"] = model.pickup[rows].any(axis=1)
    # A site's partner is the other end of its shipment, or 0. Its lead is the pickup, or itself.
    sites["lead"] = range(len(rows))
    sites["soft_due"] = np.inf
    if model.lateness:
        sites["late_cost"] = np.array(model.lateness.cost)[rows]
        stated_dues = evaluator.instance.due[rows] - evaluator.opening
        sites["soft_due"] = np.where(sites["late_cost"] > 0, stated_dues, np.inf)
    if model.handover:
        sites["required_trip"] = np.array(model.handover.trips)[rows]
    # The customers' rows follow those of the depots, while their sites count from 1.
    row_offset = evaluator.instance.depots - 1
    for row, partner in model.partners.items():
        sites["partner"][row - row_offset] = partner - row_offset
        sites["lead"][row - row_offset] = model.first_stop_of_order[row] - row_offset
    return sites


def _demands(evaluator: RouteEvaluator, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the scaled demands, and the amount of each dimension that counts as 1."""
    model = evaluator.model
    net = model.pickup + model.shipped - model.delivery
    amounts = {"delivery": model.delivery, "pickup": model.pickup, "net": net}
    largest = np.abs(list(amounts.values())).max(axis=0)
    unit = largest.sum(axis=0) / evaluator.instance.customers
    # Dividing by a power of two is exact, so a load that just fits still does.
    unit = 2 ** np.round(np.log2(np.where(unit > 0, unit, 1)))
    demands = Demand.zeros(len(unit), len(rows))
    for name, values in amounts.items():
        demands[name] = (values[rows] / unit).T
    return demands, unit


def _allowed_visits(evaluator: RouteEvaluator, rows: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """Return whether each type may visit each site. For a shipment, both ends must be allowed."""
    first_depot_site = evaluator.instance.customers + 1
    fleet = evaluator.model.fleet
    may_visit = evaluator.model.fits[rows]  # [sites, types]
    partner_or_self = np.where(sites["partner"], sites["partner"], np.arange(len(rows)))
    may_visit &= may_visit[partner_or_self]
    # A type may visit a depot within a route only if it may reload there.
    may_visit[first_depot_site:] = [
        [row in vehicle.reloads for vehicle in fleet] for row in rows[first_depot_site:]
    ]
    return np.ascontiguousarray(may_visit.T)


def _surcharges(evaluator: RouteEvaluator, rows: np.ndarray) -> np.ndarray:
    surcharges = evaluator.model.surcharges
    if surcharges is None:
        return np.zeros((len(evaluator.model.fleet), 0))
    return np.ascontiguousarray(surcharges[rows].T)


def _matrices(
    evaluator: RouteEvaluator, rows: np.ndarray, types: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the distinct matrices by site, and the entry that marks a forbidden arc in them.

    Also record in `types` which matrices each type uses, and its `drive_factor`.
    """
    # Each matrix is paired with a duration matrix, whose forbidden arcs it shares. The keys hold
    # the arrays' identities, so that types which share an array also share its entry.
    pairs: dict[tuple[int, int], tuple[np.ndarray, np.ndarray]] = {}
    toll_costs: dict[tuple[int, int, float], np.ndarray] = {}

    def index_of(matrix: np.ndarray, duration: np.ndarray) -> int:
        pairs.setdefault((id(matrix), id(duration)), (matrix, duration))
        return list(pairs).index((id(matrix), id(duration)))

    for record, vehicle in zip(types, evaluator.model.fleet, strict=True):
        distance, duration, record["drive_factor"] = travel_matrices_of(evaluator.instance, vehicle)
        record["length_matrix"] = index_of(distance, duration)
        record["distance_matrix"] = record["length_matrix"]
        record["duration_matrix"] = index_of(duration, duration)
        if vehicle.tolls is not None:
            key = id(vehicle.tolls), id(distance), vehicle.distance_cost
            if key not in toll_costs:
                with np.errstate(invalid="ignore"):  # 0 times inf is nan, which counts as forbidden
                    toll_costs[key] = vehicle.tolls + vehicle.distance_cost * distance
            record["distance_matrix"] = index_of(toll_costs[key], duration)
            # The matrix now holds costs, with the price of distance included.
            record["distance_cost"] = 1

    # These loops take one origin at a time, so that a large instance needs no further whole matrix.
    longest_arc = max(arcs[arcs < np.inf].max() for matrix, _ in pairs.values() for arcs in matrix)
    # A forbidden arc is longer than any other, even if those are all 0.
    forbidden_distance = 2 * longest_arc or 1.0
    arcs_from = np.zeros((len(pairs), len(rows), len(rows)))
    for by_site, (matrix, duration) in zip(arcs_from, pairs.values(), strict=True):
        for site, row in enumerate(rows[1:], 1):
            arcs = np.where(matrix[row] + duration[row] < np.inf, matrix[row], forbidden_distance)
            by_site[site, 1:] = arcs[rows[1:]]
    return arcs_from, float(forbidden_distance)


def _service_tables(
    evaluator: RouteEvaluator, rows: np.ndarray, types: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct tables of service and of setup times, and give each type its index."""
    tables = np.zeros((len(types), 2, len(rows)))  # for each type, its service and its setup times
    for (service, setup), vehicle in zip(tables, evaluator.model.fleet, strict=True):
        service[1:] = service_times_of(evaluator.instance, vehicle)[rows[1:]]
        setup[1:] = 0 if vehicle.setup is None else vehicle.setup[rows[1:]]
    # Each type is represented by the first one that has the same tables.
    first_type_by_table: dict[bytes, int] = {}
    first_types = [
        first_type_by_table.setdefault(table.tobytes(), index) for index, table in enumerate(tables)
    ]
    distinct_types, types["service_table"] = np.unique(first_types, return_inverse=True)
    return tables[distinct_types, 0], tables[distinct_types, 1]
