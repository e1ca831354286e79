"""Choosing the best routes of many plans, by set partitioning with HiGHS."""

import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.algorithms.ladder.chains import customers_of
from jaxvrp.algorithms.ladder.parts import groups, worth_cutting
from jaxvrp.algorithms.ladder.pool import Pool
from jaxvrp.algorithms.ladder.tuning import RECOMBINATION
from jaxvrp.problem.judge.assignment import cheapest_kinds, dearer_than_all
from jaxvrp.search.backend import Backend, Plan, strung
from jaxvrp.search.engine import Key


class Region(NamedTuple):
    """Of a plan, the part that is to be chosen anew."""

    customers: np.ndarray  # sorted
    prizes: np.ndarray  # of those; 0 where one must be served
    fleet: int
    stock: np.ndarray  # [kinds] vehicles that the other routes leave
    bar: float  # what it costs now


class Columns(NamedTuple):
    pool: Pool
    kinds: np.ndarray
    costs: np.ndarray  # less the prizes, in thousandths of the bar: HiGHS's tolerances are absolute

    def only(self, kept: np.ndarray) -> "Columns":
        return Columns(self.pool.only(kept), self.kinds[kept], self.costs[kept])


def recombine(
    key: Key, backend: Backend, pool: Pool, plan: Plan, fleet: int, reach: int, seconds: float
) -> Plan:
    """A cheaper plan of at most `fleet` routes, or else none. The pool must hold the plan's routes.

    It replaces the routes of about `reach` customers at a time: HiGHS solves several small
    programs in less time than it takes to give up on a large one.
    """
    deadline, first = time.monotonic() + seconds, plan
    in_parts = worth_cutting(reach, sum(map(len, plan)))
    regions, columns = (
        (RECOMBINATION.regions, RECOMBINATION.region_columns)
        if in_parts
        else (1, RECOMBINATION.whole_columns)
    )
    for _ in range(regions):
        if time.monotonic() >= deadline:
            break
        group = next(groups(key, backend.layout, plan, reach))
        region = _region(backend, plan, group, fleet)
        if 0 < region.bar < np.inf and (new := _partition(pool, region, columns, deadline)):
            plan = [*new, *(route for index, route in enumerate(plan) if index not in group)]
    return [] if plan is first else plan


def _region(backend: Backend, plan: Plan, group: list[int], fleet: int) -> Region:
    """It takes in all who are left out for their prizes."""
    costs, inside = backend.costs(*strung(plan)), np.isin(np.arange(len(plan)), group)
    kinds = np.array(cheapest_kinds(dearer_than_all(costs), backend.counts))
    spurned = np.setdiff1d(np.flatnonzero(backend.prizes), customers_of(plan))
    customers = np.union1d(customers_of([plan[index] for index in group]), spurned)
    stock = backend.counts - np.bincount(kinds[~inside], minlength=len(backend.counts))
    bar = costs[inside, kinds[inside]].sum() + backend.prizes[spurned].sum()
    return Region(customers, backend.prizes[customers], fleet - len(plan) + len(group), stock, bar)


def _columns(pool: Pool, region: Region) -> Columns:
    """Each route with its few cheapest kinds of vehicle; with one, if that cannot run out."""
    pool = pool.among(region.customers)
    costs = np.where(region.stock > 0, pool.costs, np.inf)
    ample = costs.min(axis=1, where=region.stock >= region.fleet, initial=np.inf, keepdims=True)
    dearest = np.sort(costs, axis=1)[:, : RECOMBINATION.most_kinds][:, -1:]
    routes, kinds = np.nonzero((costs <= np.minimum(ample, dearest)) & np.isfinite(costs))
    pool, prizes = pool.taken(routes), np.append(0, region.prizes)
    earned = np.add.reduceat(
        prizes[np.searchsorted(region.customers, pool.stops, "right")], pool.starts
    )
    return Columns(pool, kinds, (costs[routes, kinds] - earned) / region.bar * 1e3)


def _partition(pool: Pool, region: Region, most: int, deadline: float) -> Plan:
    """Routes that serve the region for less than its bar, or else none."""
    columns, bar = _columns(pool, region), 1e3 * (1 - region.prizes.sum() / region.bar)
    relaxed = _solved(columns, region, deadline, None)
    if relaxed is None:
        return []
    # A route whose reduced cost exceeds the gap cannot be in a cheaper plan.
    gap, reduced = bar - columns.costs @ relaxed.col_value, np.array(relaxed.col_dual)
    if gap < 1e-4:
        return []
    shares = np.array(relaxed.col_value)
    if not np.allclose(shares, shares.round(), atol=1e-6):
        kept = reduced < gap
        kept[np.argsort(reduced, kind="stable")[most:]] = False
        columns = columns.only(kept)
        whole = _solved(columns, region, deadline, bar)
        if whole is None:
            return []
        shares = np.array(whole.col_value)
    chosen = columns.only(shares > 0.5)
    return chosen.pool.routes() if len(chosen.costs) and chosen.costs.sum() < bar - 1e-4 else []


def _solved(columns: Columns, region: Region, until: float, bar: float | None) -> Any:
    """In whole numbers if there is a bar to beat.

    Row 0 counts the vehicles, the next rows serve each customer once, and the last count each kind.
    """
    import highspy  # slow to load, and not needed by the other algorithms

    (pool, kinds, costs), integral = columns, bar is not None
    highs, count = highspy.Highs(), len(costs)
    options: dict[str, Any] = {
        "output_flag": False,
        "threads": 1,
        "presolve": "off",
        "mip_max_nodes": RECOMBINATION.most_nodes,
    }
    options |= {"time_limit": max(until - time.monotonic(), 1e-3), "mip_rel_gap": 1e-6}
    if integral:
        options |= {
            "objective_bound": bar,
            "mip_allow_restart": False,
            "mip_detect_symmetry": False,
            "mip_pscost_minreliable": 0,
        }
        options |= {
            f"mip_heuristic_run_{name}": False
            for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
        }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    least, most = np.append(0.0, region.prizes == 0), np.append(region.fleet, 1 + 0 * region.prizes)
    rows = np.searchsorted(region.customers, pool.stops[pool.stops >= 0], "right")
    starts = np.flatnonzero(rows == 0)
    if len(region.stock) > 1:
        rows, starts = np.insert(rows, starts, len(most) + kinds), starts + np.arange(count)
        least, most = np.append(least, 0 * region.stock), np.append(most, region.stock)
    rows, starts, none = rows.astype(np.int32), starts.astype(np.int32), np.zeros(0, np.int32)
    highs.addRows(len(most), least, most, 0, none, none, np.zeros(0))
    upper = np.full(count, 1 if integral else np.inf)
    highs.addCols(count, costs, np.zeros(count), upper, len(rows), starts, rows, np.ones(len(rows)))
    if integral:
        highs.changeColsIntegrality(
            count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8)
        )
    # HiGHS ties a thread count to the thread that first runs it, and fails on any other count.
    # On a thread of its own it neither meets the user's count nor leaves ours behind.
    with ThreadPoolExecutor(1) as own_thread:
        status = own_thread.submit(highs.run).result()
    if status == highspy.HighsStatus.kError:
        warnings.warn("HiGHS failed, so routes were not recombined", stacklevel=1)
    solution = highs.getSolution()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return (
        solution if solved or (integral and highs.getInfo().primal_solution_status == 2) else None
    )
