"""Recombination: choosing the best routes of many plans, by set partitioning with HiGHS.

The *pool* holds recent feasible routes. Each set-partitioning program replaces a group of nearby
routes in a plan, and those routes' customers and vehicles are its *region*. A column of the program
is a route of the pool with a vehicle type. The linear relaxation is solved first, and its reduced
costs select the few columns that the integer program gets.

The pool stores its routes in one array, each after a 0. Customers count from 1, and reloads are
negative.
"""

import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.chains import customers_of
from jaxvrp.algorithms.ladder.groups import group_routes, is_worth_cutting
from jaxvrp.algorithms.ladder.pool import Pool
from jaxvrp.algorithms.ladder.tuning import RECOMBINATION
from jaxvrp.problem.checker.vehicle_assignment import cheapest_vehicle_types, replace_infinite_costs
from jaxvrp.search.backend import Backend, TourRoutes, concatenate_routes

# HiGHS's tolerances are absolute, so costs are scaled to make a region cost this much at first.
SCALED_COST = 1e3
MIN_GAIN = 1e-4  # on that scale; a smaller gain is rounding
INTEGER_TOLERANCE = 1e-6
MIN_SOLVER_SECONDS = 1e-3  # the time limit for HiGHS once the deadline has passed
FEASIBLE_SOLUTION = 2  # the value of HiGHS's `primal_solution_status`

COMMON_OPTIONS = {"output_flag": False, "threads": 1, "presolve": "off", "mip_rel_gap": 1e-6}
# The integer programs are small, so HiGHS's expensive aids are turned off.
INTEGER_OPTIONS = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


class RecombinationResult(NamedTuple):
    """What recombination achieved in one generation."""

    pool: np.ndarray  # the routes to keep for the next generation, as one giant tour
    plans: list[TourRoutes]  # the cheaper plan that it found, if any


class Region(NamedTuple):
    """The part of a plan whose routes are to be chosen anew."""

    customers: np.ndarray  # sorted
    prizes: np.ndarray  # of those customers; 0 for one that must be served
    fleet_size: int  # the most routes that it may have
    free_vehicles: np.ndarray  # [vehicle types] how many the rest of the plan does not use
    current_cost: float  # of its routes, plus the prizes that they do not collect


class RouteColumns(NamedTuple):
    """The columns of a set-partitioning program."""

    pool: Pool  # the route of each column
    vehicle_types: np.ndarray
    costs: np.ndarray  # less the prizes collected, and scaled by SCALED_COST

    def filter(self, is_kept: np.ndarray) -> "RouteColumns":
        """Return the columns in a mask."""
        return RouteColumns(
            self.pool.filter(is_kept), self.vehicle_types[is_kept], self.costs[is_kept]
        )


def recombine(
    rng: Generator,
    backend: Backend,
    pool: Pool,
    plan: TourRoutes,
    fleet_size: int,
    group_size: int,
    seconds: float,
) -> TourRoutes:
    """Return a cheaper plan of at most `fleet_size` routes, or an empty list if none is found.

    The pool must hold the routes of `plan`. The routes are replaced in groups of about `group_size`
    customers, since HiGHS needs less time for several small programs than for one large program.
    """
    deadline = time.monotonic() + seconds
    if is_worth_cutting(group_size, sum(map(len, plan))):
        group_count = RECOMBINATION.group_count
        max_columns = RECOMBINATION.group_columns
    else:
        group_count = 1
        max_columns = RECOMBINATION.whole_plan_columns

    has_improved = False
    for _ in range(group_count):
        if time.monotonic() >= deadline:
            break
        group = next(group_routes(rng, backend.layout, plan, group_size))
        region = _make_region(backend, plan, group, fleet_size)
        if not 0 < region.current_cost < np.inf:  # such a cost cannot be scaled
            continue
        new_routes = _partition(pool, region, max_columns, deadline)
        if new_routes:
            outside_routes = [route for index, route in enumerate(plan) if index not in group]
            plan = new_routes + outside_routes
            has_improved = True
    return plan if has_improved else []


def _make_region(backend: Backend, plan: TourRoutes, group: list[int], fleet_size: int) -> Region:
    """Return the region of a group of routes, with every unassigned customer that has a prize."""
    costs = backend.costs(*concatenate_routes(plan))
    vehicle_types = np.array(
        cheapest_vehicle_types(replace_infinite_costs(costs), backend.vehicle_counts)
    )
    is_inside = np.isin(np.arange(len(plan)), group)
    unassigned = np.setdiff1d(np.flatnonzero(backend.prizes), customers_of(plan))
    customers = np.union1d(customers_of([plan[index] for index in group]), unassigned)
    used_outside = np.bincount(vehicle_types[~is_inside], minlength=len(backend.vehicle_counts))
    route_cost = costs[is_inside, vehicle_types[is_inside]].sum()
    return Region(
        customers=customers,
        prizes=backend.prizes[customers],
        fleet_size=fleet_size - len(plan) + len(group),
        free_vehicles=backend.vehicle_counts - used_outside,
        current_cost=route_cost + backend.prizes[unassigned].sum(),
    )


def _make_columns(pool: Pool, region: Region) -> RouteColumns:
    """Return a column for each route within the region, with each of its cheapest vehicle types.

    A type is not offered if a cheaper one is so plentiful that it cannot run out.
    """
    region_pool = pool.serving_only(region.customers)
    costs = np.where(region.free_vehicles > 0, region_pool.costs, np.inf)
    is_plentiful = region.free_vehicles >= region.fleet_size
    cheapest_plentiful_cost = costs.min(axis=1, where=is_plentiful, initial=np.inf)
    # Each route is offered only with its `max_vehicle_types` cheapest types.
    lowest_costs = np.sort(costs, axis=1)[:, : RECOMBINATION.max_vehicle_types]
    highest_of_lowest = lowest_costs[:, -1]
    max_offered_cost = np.minimum(cheapest_plentiful_cost, highest_of_lowest)
    routes, vehicle_types = np.nonzero((costs <= max_offered_cost[:, None]) & np.isfinite(costs))

    column_pool = region_pool.take(routes)
    prizes_with_depot = np.append(0, region.prizes)
    stop_prizes = prizes_with_depot[_number_in_region(region, column_pool.stops)]
    route_prizes = np.add.reduceat(stop_prizes, column_pool.starts)
    net_costs = costs[routes, vehicle_types] - route_prizes
    return RouteColumns(column_pool, vehicle_types, net_costs / region.current_cost * SCALED_COST)


def _number_in_region(region: Region, stops: np.ndarray) -> np.ndarray:
    """Return each stop's number among the region's customers, from 1; 0 for a depot visit."""
    return np.searchsorted(region.customers, stops, "right")


def _partition(pool: Pool, region: Region, max_columns: int, deadline: float) -> TourRoutes:
    """Return routes that serve the region for less than it costs now, or an empty list."""
    columns = _make_columns(pool, region)
    # The objective value of the current routes, which like the columns is net of prizes.
    cutoff = SCALED_COST * (1 - region.prizes.sum() / region.current_cost)
    relaxation = _solve(columns, region, deadline, cutoff=None)
    if relaxation is None:
        return []
    values = np.array(relaxation.col_value)
    gap = cutoff - columns.costs @ values
    if gap < MIN_GAIN:
        return []

    is_integral = np.allclose(values, values.round(), atol=INTEGER_TOLERANCE)
    if not is_integral:
        # A route whose reduced cost exceeds the gap cannot be part of a cheaper plan.
        reduced_costs = np.array(relaxation.col_dual)
        is_promising = reduced_costs < gap
        is_promising[np.argsort(reduced_costs, kind="stable")[max_columns:]] = False
        columns = columns.filter(is_promising)
        solution = _solve(columns, region, deadline, cutoff)
        if solution is None:
            return []
        values = np.array(solution.col_value)

    chosen = columns.filter(values > 0.5)  # each value is 0 or 1, up to rounding
    is_cheaper = len(chosen.costs) > 0 and chosen.costs.sum() < cutoff - MIN_GAIN
    return chosen.pool.routes() if is_cheaper else []


def _solve(columns: RouteColumns, region: Region, deadline: float, cutoff: float | None) -> Any:
    """Return HiGHS's solution of the program, or None if it finds none by the deadline.

    Given a cutoff to beat, it solves the integer program, and otherwise the linear relaxation.
    """
    import highspy  # slow to load, and not needed by the other algorithms

    is_integer = cutoff is not None
    options: dict[str, Any] = {
        **COMMON_OPTIONS,
        "mip_max_nodes": RECOMBINATION.max_nodes,
        "time_limit": max(deadline - time.monotonic(), MIN_SOLVER_SECONDS),
    }
    if is_integer:
        options |= INTEGER_OPTIONS | {"objective_bound": cutoff}
    highs = highspy.Highs()
    for name, value in options.items():
        highs.setOptionValue(name, value)
    _load_program(highs, columns, region, is_integer)

    # Once a thread has run HiGHS, HiGHS fails there if the option "threads" changes. The user's
    # code may have run it with another value, so each program is solved in a new thread.
    with ThreadPoolExecutor(1) as new_thread:
        status = new_thread.submit(highs.run).result()
    if status == highspy.HighsStatus.kError:
        warnings.warn("HiGHS failed, so routes were not recombined", stacklevel=1)
    is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    has_incumbent = is_integer and highs.getInfo().primal_solution_status == FEASIBLE_SOLUTION
    return highs.getSolution() if is_optimal or has_incumbent else None


def _load_program(highs: Any, columns: RouteColumns, region: Region, is_integer: bool) -> None:
    """Give HiGHS the rows and the columns.

    Row 0 limits the number of routes. The next rows serve each customer once, or at most once if it
    has a prize. With several vehicle types, the last rows limit the routes of each type.
    """
    column_count = len(columns.costs)
    is_required = region.prizes == 0
    row_lower = np.append(0.0, is_required)
    row_upper = np.append(region.fleet_size, np.ones(len(region.customers)))

    # The matrix is sparse, by columns. The zero before each route is its entry in row 0.
    stops = columns.pool.stops
    entry_rows = _number_in_region(region, stops[stops >= 0])  # without reloads
    column_starts = np.flatnonzero(entry_rows == 0)
    if len(region.free_vehicles) > 1:
        type_rows = len(row_upper) + columns.vehicle_types
        entry_rows = np.insert(entry_rows, column_starts, type_rows)
        column_starts = column_starts + np.arange(column_count)  # each column gained one entry
        row_lower = np.append(row_lower, np.zeros(len(region.free_vehicles)))
        row_upper = np.append(row_upper, region.free_vehicles)

    no_indices = np.zeros(0, np.int32)
    # The rows are added without entries, which come with the columns.
    highs.addRows(len(row_upper), row_lower, row_upper, 0, no_indices, no_indices, np.zeros(0))
    column_lower = np.zeros(column_count)
    # The rows already imply an upper bound of 1. The relaxation omits it, since an active bound
    # would make reduced costs negative.
    column_upper = np.full(column_count, 1 if is_integer else np.inf)
    highs.addCols(
        column_count,
        columns.costs,
        column_lower,
        column_upper,
        len(entry_rows),
        column_starts.astype(np.int32),
        entry_rows.astype(np.int32),
        np.ones(len(entry_rows)),
    )
    if is_integer:
        all_columns = np.arange(column_count, dtype=np.int32)
        is_column_integer = np.ones(column_count, np.uint8)
        highs.changeColsIntegrality(column_count, all_columns, is_column_integer)
