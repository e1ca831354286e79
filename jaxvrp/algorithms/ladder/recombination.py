"""Choosing the best routes of many plans, by set partitioning with HiGHS."""

import time
from typing import Any

import numpy as np

from jaxvrp.algorithms.ladder.chains import Plan
from jaxvrp.problem.numeric import Numeric

MOST_COLUMNS = 800  # of least reduced cost, that the integer program chooses from
MOST_NODES = 30


def recombine(numeric: Numeric, tours: np.ndarray, fleet: int, bar: float, seconds: float) -> Plan:
    """A plan of at most `fleet` of the tours' routes that is shorter than `bar`, or else none."""
    deadline = time.monotonic() + seconds
    routes, lengths = distinct_routes(numeric, tours)
    costs = lengths / bar * 1e3  # HiGHS's tolerances are absolute
    relaxed = _solved(routes, costs, numeric.customers, fleet, deadline, integral=False)
    if relaxed is None:
        return []
    # A route whose reduced cost exceeds the gap cannot be in a shorter plan.
    gap, reduced = 1e3 - costs @ relaxed.col_value, np.array(relaxed.col_dual)
    if gap < 1e-4:
        return []
    shares = np.array(relaxed.col_value)
    if not np.allclose(shares, shares.round(), atol=1e-6):
        columns = np.argsort(reduced, kind="stable")[: min(MOST_COLUMNS, (reduced < gap).sum())]
        routes, costs = [routes[column] for column in columns], costs[columns]
        whole = _solved(routes, costs, numeric.customers, fleet, deadline, integral=True)
        if whole is None:
            return []
        shares = np.array(whole.col_value)
    chosen = shares > 0.5
    return (
        [routes[column] for column in np.flatnonzero(chosen)]
        if costs[chosen].sum() < 1e3 - 1e-4
        else []
    )


def distinct_routes(numeric: Numeric, tours: np.ndarray) -> tuple[Plan, np.ndarray]:
    """The shortest route for each set of customers, and its length."""
    stops = tours.ravel()
    stops = np.append(stops[(stops != 0) | (np.roll(stops, -1) != 0)], 0)
    starts = np.flatnonzero(stops == 0)
    lengths = np.add.reduceat(numeric.distance[stops[:-1], stops[1:]], starts[:-1])
    tags = np.random.default_rng(0).integers(2**63, size=numeric.customers + 1)
    members = np.bitwise_xor.reduceat(tags[stops[:-1]], starts[:-1])
    order = np.lexsort((lengths, members))
    shortest = order[np.unique(members[order], return_index=True)[1]]
    return [stops[starts[row] + 1 : starts[row + 1]].tolist() for row in shortest], lengths[
        shortest
    ]


def _solved(
    routes: Plan, costs: np.ndarray, customers: int, fleet: int, deadline: float, integral: bool
) -> Any:
    """Row 0 counts the vehicles, and row c serves customer c once."""
    import highspy  # slow to load, and not needed by large instances

    highs, count = highspy.Highs(), len(routes)
    options: dict[str, Any] = {
        "output_flag": False,
        "threads": 1,
        "presolve": "off",
        "mip_max_nodes": MOST_NODES,
    }
    options |= {"time_limit": max(deadline - time.monotonic(), 1e-3), "mip_rel_gap": 1e-6}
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
    none, ones = np.zeros(0, np.int32), np.ones(customers)
    highs.addRows(
        customers + 1, np.append(0.0, ones), np.append(fleet, ones), 0, none, none, np.zeros(0)
    )
    rows = np.array([row for route in routes for row in (0, *route)], np.int32)
    starts = np.flatnonzero(rows == 0).astype(np.int32)
    upper = np.full(count, 1 if integral else np.inf)
    highs.addCols(count, costs, np.zeros(count), upper, len(rows), starts, rows, np.ones(len(rows)))
    if integral:
        highs.changeColsIntegrality(
            count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8)
        )
    highs.run()
    solution = highs.getSolution()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return (
        solution if solved or (integral and highs.getInfo().primal_solution_status == 2) else None
    )
