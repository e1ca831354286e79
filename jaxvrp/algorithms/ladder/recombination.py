"""Choosing the best routes of many plans, by set partitioning with HiGHS."""

import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from jaxvrp.algorithms.ladder.chains import Plan, customers_of
from jaxvrp.algorithms.ladder.parts import groups, worth_cutting
from jaxvrp.algorithms.ladder.pool import Pool
from jaxvrp.problem.numeric import Numeric
from jaxvrp.search.engine import Key

REGIONS = 6  # tried in turn
WHOLE_COLUMNS, REGION_COLUMNS = 800, 400  # of least reduced cost, for the integer program
MOST_NODES = 30


def recombine(
    key: Key, numeric: Numeric, pool: Pool, plan: Plan, fleet: int, reach: int, seconds: float
) -> Plan:
    """A shorter plan of at most `fleet` routes, or else none. The pool must serve everyone.

    It replaces the routes of about `reach` customers at a time: HiGHS solves several small
    programs in less time than it takes to give up on a large one.
    """
    deadline, first = time.monotonic() + seconds, plan
    in_parts = worth_cutting(reach, numeric.customers)
    regions, columns = (REGIONS, REGION_COLUMNS) if in_parts else (1, WHOLE_COLUMNS)
    for _ in range(regions):
        if time.monotonic() >= deadline:
            break
        group = next(groups(key, numeric, plan, reach))
        old = [plan[index] for index in group]
        rest = [route for index, route in enumerate(plan) if index not in group]
        bar = sum(numeric.distance[[0, *route], [*route, 0]].sum() for route in old)
        if bar:
            new = _partition(pool, customers_of(old), fleet - len(rest), bar, columns, deadline)
            plan = [*new, *rest] if new else plan
    return [] if plan is first else plan


def _partition(
    pool: Pool, customers: np.ndarray, fleet: int, bar: float, columns: int, deadline: float
) -> Plan:
    """At most `fleet` routes that serve just these customers in less than `bar`, or else none."""
    pool = pool.among(customers)
    costs = pool.lengths / bar * 1e3  # HiGHS's tolerances are absolute
    relaxed = _solved(pool, costs, customers, fleet, deadline, integral=False)
    if relaxed is None:
        return []
    # A route whose reduced cost exceeds the gap cannot be in a shorter plan.
    gap, reduced = 1e3 - costs @ relaxed.col_value, np.array(relaxed.col_dual)
    if gap < 1e-4:
        return []
    shares = np.array(relaxed.col_value)
    if not np.allclose(shares, shares.round(), atol=1e-6):
        kept = reduced < gap
        kept[np.argsort(reduced, kind="stable")[columns:]] = False
        pool, costs = pool.only(kept), costs[kept]
        whole = _solved(pool, costs, customers, fleet, deadline, integral=True)
        if whole is None:
            return []
        shares = np.array(whole.col_value)
    chosen = shares > 0.5
    return pool.only(chosen).routes() if costs[chosen].sum() < 1e3 - 1e-4 else []


def _solved(
    pool: Pool, costs: np.ndarray, customers: np.ndarray, fleet: int, until: float, integral: bool
) -> Any:
    """Row 0 counts the vehicles, and each further row serves one customer once."""
    import highspy  # slow to load, and not needed by the other algorithms

    highs, count = highspy.Highs(), len(costs)
    options: dict[str, Any] = {
        "output_flag": False,
        "threads": 1,
        "presolve": "off",
        "mip_max_nodes": MOST_NODES,
    }
    options |= {"time_limit": max(until - time.monotonic(), 1e-3), "mip_rel_gap": 1e-6}
    if integral:
        options |= {
            "objective_bound": 1e3,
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
    none, ones = np.zeros(0, np.int32), np.ones(len(customers))
    highs.addRows(
        len(ones) + 1, np.append(0.0, ones), np.append(fleet, ones), 0, none, none, np.zeros(0)
    )
    rows = np.searchsorted(customers, pool.stops, "right").astype(np.int32)
    starts = pool.starts.astype(np.int32)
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
