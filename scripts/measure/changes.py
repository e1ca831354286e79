"""Measure overtime, lateness and re-planning, and rewrite those tables in docs/comparison.md.

    python -m scripts.measure.changes overtime   against PyVRP, on generated instances
    python -m scripts.measure.changes lateness   against OR-Tools, on Solomon's with halved windows
    python -m scripts.measure.changes replan     200 stops with ten changes, at two budgets
    python -m scripts.measure.changes growth     a re-plan's time outside its search, by size

Solomon's files are found through JAXVRP_DATA. Finished runs are kept in runs/changes.
"""

import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

import jaxvrp
from scripts.helpers.command_line import measure_named_table
from scripts.helpers.instances import stop_columns
from scripts.helpers.runs import cached_run, find_benchmark
from scripts.helpers.tables import Table

SECONDS = 10  # for each solver, on one core
SEED = 11
SOLOMON = "C103", "C203", "R102", "R206", "RC102", "RC205"
LONG_REPLAN_SECONDS = 30
CANCELLED_ORDERS = 4
NEW_ORDERS = 6


def overtime_instance(seed: int) -> jaxvrp.Instance:
    """Return an instance of 100 to 200 stops, with a fixed cost and priced overtime."""
    base = jaxvrp.generate(100 + 50 * (seed % 3), seed=100 + seed, window=0.4)
    vehicle = jaxvrp.Vehicle(
        count=30,
        capacity=base.capacity,
        max_day=300,
        max_overtime=120,
        fixed_cost=100,
        working_cost=seed % 2,
        overtime_cost=1,
    )
    return jaxvrp.Instance(**stop_columns(base), fleet=vehicle, rounding="nearest")


def lateness_instance(name: str) -> jaxvrp.Instance:
    """Return a Solomon instance with the middle half of each window, and priced lateness."""
    base = jaxvrp.read(find_benchmark(name))
    quarter = (base.due - base.ready) / 4
    quarter[0] = 0  # the depot keeps its hours
    columns = stop_columns(base) | {"ready": base.ready + quarter, "due": base.due - quarter}
    return jaxvrp.Instance(**columns, capacity=base.capacity, vehicles=base.vehicles, late_cost=1)


def pyvrp_on_overtime(seed: int) -> float:
    from scripts.peers.soft_rules import solve_with_pyvrp

    return solve_with_pyvrp(overtime_instance(seed), SECONDS, SEED)


def or_tools_on_lateness(name: str) -> list[list[int]]:
    from scripts.peers.soft_rules import solve_with_or_tools

    return solve_with_or_tools(lateness_instance(name), SECONDS)


def solve_beside_peer(instance: jaxvrp.Instance, peer: Callable[[], Any]) -> list[Any]:
    """Run `ladder` and a peer at once. Return the former's cost and routes, and the peer's answer.

    The peer gets its own process and is imported only there: OR-Tools and HiGHS cannot share one.
    """
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        peer_answer = pool.submit(peer)
        result = jaxvrp.solve(instance, time_limit=SECONDS, threads=1, seed=SEED, only="cheapest")
        (plan,) = result.front
        return [plan.cost, plan.routes, peer_answer.result()]


def overtime_table() -> Table:
    """Compare `ladder` with PyVRP where overtime has a price."""
    from scripts.peers.soft_rules import pyvrp_cost

    rows = [["Stops", "PyVRP's cost", "ladder's cost", "PyVRP's cost for ladder's plan"]]
    for seed in range(6):
        instance = overtime_instance(seed)
        run = partial(solve_beside_peer, instance, partial(pyvrp_on_overtime, seed))
        ladder_cost, ladder_routes, peer_cost = cached_run(f"changes/overtime-{seed}", run)
        costs = peer_cost, ladder_cost, pyvrp_cost(instance, ladder_routes)
        rows.append([str(instance.customers), *(f"{cost:,.0f}" for cost in costs)])
    return rows


def lateness_table() -> Table:
    """Compare `ladder` with OR-Tools where lateness has a price."""
    rows = [["Instance", "OR-Tools' cost", "ladder's cost", "ladder is cheaper by"]]
    for name in SOLOMON:
        instance = lateness_instance(name)
        run = partial(solve_beside_peer, instance, partial(or_tools_on_lateness, name))
        ladder_cost, _, peer_routes = cached_run(f"changes/lateness-{name}", run)
        peer_plan = jaxvrp.check(instance, peer_routes)
        assert peer_plan.feasible
        saving = 1 - ladder_cost / peer_plan.cost
        rows.append([name, f"{peer_plan.cost:,.1f}", f"{ladder_cost:,.1f}", f"{saving:.1%}"])
    return rows


def measure_replan(seed: int) -> list[float]:
    """Re-plan after a third of the day, with the default budget and with a long one.

    Returns:
        The wall time of the short re-plan, its cost, and the cost of the long one.
    """
    all_orders = jaxvrp.generate(200 + NEW_ORDERS, seed=200 + seed)
    now = all_orders.due[0] / 3
    later_orders = np.flatnonzero(all_orders.ready > 1.4 * now)
    changed = np.random.default_rng(seed).permutation(later_orders)
    new_orders = changed[:NEW_ORDERS]
    cancelled_orders = changed[NEW_ORDERS : NEW_ORDERS + CANCELLED_ORDERS]

    def without(orders: np.ndarray) -> jaxvrp.Instance:
        rows = np.setdiff1d(range(len(all_orders.ids)), orders)
        columns = stop_columns(all_orders, rows)
        return jaxvrp.Instance(**columns, ids=rows.tolist(), capacity=all_orders.capacity)

    morning = without(new_orders)
    noon = without(cancelled_orders)
    first = jaxvrp.solve(morning, time_limit=LONG_REPLAN_SECONDS / 3, seed=SEED, only="cheapest")
    jaxvrp.replan(noon, first, now, max_evaluations=1)  # loads the kernels
    began = time.perf_counter()
    short = jaxvrp.replan(noon, first, now, seed=SEED).plan()
    seconds = time.perf_counter() - began
    long = jaxvrp.replan(noon, first, now, seed=SEED, time_limit=LONG_REPLAN_SECONDS).plan()
    assert not short.unserved and not long.unserved
    return [seconds, short.cost, long.cost]


def replan_table() -> Table:
    """Compare a re-plan at its default budget with a much longer one."""
    rows = [["Day", "Seconds", "Cost", f"Cost after {LONG_REPLAN_SECONDS} s", "Difference"]]
    for seed in range(3):
        run = partial(measure_replan, seed)
        seconds, short_cost, long_cost = cached_run(f"changes/replan-{seed}", run)
        costs = f"{short_cost:,.1f}", f"{long_cost:,.1f}"
        rows.append([str(seed + 1), f"{seconds:.1f}", *costs, f"{short_cost / long_cost - 1:.2%}"])
    return rows


def growth_row(stops: int) -> list[str]:
    """Time a re-plan with one second of search, after one order in 50 is new and one cancelled."""
    all_orders = jaxvrp.generate(stops, seed=stops, route_size=20, window=0.25)
    horizon = all_orders.due[0]
    lunch = jaxvrp.Break(30, (0.4 * horizon, 0.6 * horizon))
    van = jaxvrp.Vehicle("van", capacity=all_orders.capacity, breaks=[lunch], working_cost=0.5)

    def without_every_fiftieth(first_row: int) -> jaxvrp.Instance:
        rows = [row for row in range(stops + 1) if row % 50 != first_row]
        columns = stop_columns(all_orders, rows)
        return jaxvrp.Instance(
            **columns, ids=rows, fleet=van, late_cost=1, max_late=30, partial=True
        )

    morning = without_every_fiftieth(1)
    noon = without_every_fiftieth(2)
    now = horizon / 3
    first = jaxvrp.solve(morning, max_evaluations=20 * stops, seed=SEED, only="cheapest")
    jaxvrp.replan(noon, first, now, max_evaluations=1)  # loads the kernels
    began = time.perf_counter()
    result = jaxvrp.replan(noon, first, now, seed=SEED, time_limit=1)
    overhead = time.perf_counter() - began - result.seconds
    counts = [f"{count:,}" for count in (stops, first.plan().vehicles, result.evaluations)]
    return [*counts, f"{overhead:.2f}", f"{1000 * overhead / stops:.2f}"]


def growth_table() -> Table:
    """Measure the time that a re-plan takes outside its search, on ever larger instances."""
    headings = ["Stops", "Vehicles", "Steps searched", "Overhead (s)"]
    return [[*headings, "Overhead per 1,000 stops (s)"], *map(growth_row, (200, 500, 1000, 2000))]


if __name__ == "__main__":
    measurements = {
        "overtime": overtime_table,
        "lateness": lateness_table,
        "replan": replan_table,
        "growth": growth_table,
    }
    measure_named_table(__doc__, {"comparison.md": measurements})
