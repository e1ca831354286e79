"""Measure overtime, lateness and re-planning, and rewrite those tables in docs/comparison.md.

    python -m scripts.measure.changes overtime   against PyVRP, on generated instances
    python -m scripts.measure.changes lateness   against OR-Tools, on Solomon's with halved windows
    python -m scripts.measure.changes replan     200 stops with ten changes, at two budgets

A peer is a solver that `ladder` is compared with. A day is a generated instance.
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

SEED = 11  # of every search

# Overtime and lateness.
SOLVER_SECONDS = 10  # for each solver, on one core
# The stops of each day with overtime, and its cost per unit of working time.
OVERTIME_DAYS = (100, 0), (150, 1), (200, 0), (100, 1), (150, 0), (200, 1)
FIRST_OVERTIME_SEED = 100  # generates the first of those days; the later ones count up from it
LATENESS_INSTANCES = "C103", "C203", "R102", "R206", "RC102", "RC205"

# Re-planning at two budgets.
REPLAN_DAYS = 3
FIRST_REPLAN_SEED = 200  # generates the first of those days; the later ones count up from it
REPLAN_STOPS = 200  # in the morning's plan
CANCELLED_ORDERS = 4
NEW_ORDERS = 6
# An order is added or cancelled only if its window opens after this multiple of the re-plan's time.
# So a cancelled order has not yet been served, and a vehicle can still reach a new one.
CHANGE_NOTICE_FACTOR = 1.4
MORNING_PLAN_SECONDS = 10.0
LONG_REPLAN_SECONDS = 30


def overtime_instance(day: int) -> jaxvrp.Instance:
    """Return the day at this index of `OVERTIME_DAYS`, with a fixed cost and priced overtime."""
    stops, working_cost = OVERTIME_DAYS[day]
    base = jaxvrp.generate(stops, seed=FIRST_OVERTIME_SEED + day, window=0.4)
    vehicle = jaxvrp.Vehicle(
        count=30,
        capacity=base.capacity,
        max_day=300,
        max_overtime=120,
        fixed_cost=100,
        working_cost=working_cost,
        overtime_cost=1,
    )
    return jaxvrp.Instance(**stop_columns(base), fleet=vehicle, rounding="nearest")


def lateness_instance(name: str) -> jaxvrp.Instance:
    """Return a Solomon instance with the middle half of each window, and priced lateness."""
    base = jaxvrp.read(find_benchmark(name))
    window_cut = (base.due - base.ready) / 4  # from each end of a window
    window_cut[0] = 0  # the depot keeps its hours
    columns = stop_columns(base) | {"ready": base.ready + window_cut, "due": base.due - window_cut}
    return jaxvrp.Instance(**columns, capacity=base.capacity, vehicles=base.vehicles, late_cost=1)


def pyvrp_on_overtime(day: int) -> float:
    from scripts.peers.soft_rules import solve_with_pyvrp

    return solve_with_pyvrp(overtime_instance(day), SOLVER_SECONDS, SEED)


def or_tools_on_lateness(name: str) -> list[list[int]]:
    from scripts.peers.soft_rules import solve_with_or_tools

    return solve_with_or_tools(lateness_instance(name), SOLVER_SECONDS)


def solve_in_parallel_with_peer(instance: jaxvrp.Instance, peer: Callable[[], Any]) -> list[Any]:
    """Run `ladder` and a peer at once. Return `ladder`'s cost and routes, and the peer's answer.

    The peer is imported and run in a process of its own, because OR-Tools cannot be loaded into the
    same process as HiGHS, which `ladder` uses.
    """
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        peer_answer = pool.submit(peer)
        result = jaxvrp.solve(
            instance, time_limit=SOLVER_SECONDS, threads=1, seed=SEED, only="cheapest"
        )
        (plan,) = result.front
        return [plan.cost, plan.routes, peer_answer.result()]


def overtime_table() -> Table:
    """Compare `ladder` with PyVRP where overtime has a price."""
    from scripts.peers.soft_rules import pyvrp_cost

    rows = [["Stops", "PyVRP's cost", "ladder's cost", "PyVRP's cost for ladder's plan"]]
    for day in range(len(OVERTIME_DAYS)):
        instance = overtime_instance(day)
        run = partial(solve_in_parallel_with_peer, instance, partial(pyvrp_on_overtime, day))
        ladder_cost, ladder_routes, peer_cost = cached_run(f"changes/overtime-{day}", run)
        costs = peer_cost, ladder_cost, pyvrp_cost(instance, ladder_routes)
        rows.append([str(instance.customers), *(f"{cost:,.0f}" for cost in costs)])
    return rows


def lateness_table() -> Table:
    """Compare `ladder` with OR-Tools where lateness has a price."""
    rows = [["Instance", "OR-Tools' cost", "ladder's cost", "ladder is cheaper by"]]
    for name in LATENESS_INSTANCES:
        instance = lateness_instance(name)
        run = partial(solve_in_parallel_with_peer, instance, partial(or_tools_on_lateness, name))
        ladder_cost, _, peer_routes = cached_run(f"changes/lateness-{name}", run)
        peer_plan = jaxvrp.check(instance, peer_routes)
        assert peer_plan.feasible
        saving = 1 - ladder_cost / peer_plan.cost
        rows.append([name, f"{peer_plan.cost:,.1f}", f"{ladder_cost:,.1f}", f"{saving:.1%}"])
    return rows


def measure_replan(day: int) -> list[float]:
    """Re-plan after a third of the day, with the default budget and with a long one.

    Returns:
        The wall time of the short re-plan, its cost, and the cost of the long one.
    """
    all_orders = jaxvrp.generate(REPLAN_STOPS + NEW_ORDERS, seed=FIRST_REPLAN_SEED + day)
    horizon = all_orders.due[0]
    now = horizon / 3
    changeable_orders = np.flatnonzero(all_orders.ready > CHANGE_NOTICE_FACTOR * now)
    shuffled_orders = np.random.default_rng(day).permutation(changeable_orders)
    new_orders = shuffled_orders[:NEW_ORDERS]
    cancelled_orders = shuffled_orders[NEW_ORDERS : NEW_ORDERS + CANCELLED_ORDERS]

    def instance_without(orders: np.ndarray) -> jaxvrp.Instance:
        rows = np.setdiff1d(range(len(all_orders.ids)), orders)
        columns = stop_columns(all_orders, rows)
        return jaxvrp.Instance(**columns, ids=rows.tolist(), capacity=all_orders.capacity)

    morning = instance_without(new_orders)
    noon = instance_without(cancelled_orders)
    morning_result = jaxvrp.solve(
        morning, time_limit=MORNING_PLAN_SECONDS, seed=SEED, only="cheapest"
    )
    jaxvrp.replan(noon, morning_result, now, max_evaluations=1)  # loads the kernels
    start_time = time.perf_counter()
    short_replan = jaxvrp.replan(noon, morning_result, now, seed=SEED).plan()
    seconds = time.perf_counter() - start_time
    long_replan = jaxvrp.replan(
        noon, morning_result, now, seed=SEED, time_limit=LONG_REPLAN_SECONDS
    ).plan()
    assert not short_replan.unserved and not long_replan.unserved
    return [seconds, short_replan.cost, long_replan.cost]


def replan_table() -> Table:
    """Compare a re-plan at its default budget with a much longer one."""
    rows = [["Day", "Seconds", "Cost", f"Cost after {LONG_REPLAN_SECONDS} s", "Difference"]]
    for day in range(REPLAN_DAYS):
        run = partial(measure_replan, day)
        seconds, short_cost, long_cost = cached_run(f"changes/replan-{day}", run)
        costs = f"{short_cost:,.1f}", f"{long_cost:,.1f}"
        rows.append([str(day + 1), f"{seconds:.1f}", *costs, f"{short_cost / long_cost - 1:.2%}"])
    return rows


if __name__ == "__main__":
    measurements = {
        "overtime": overtime_table,
        "lateness": lateness_table,
        "replan": replan_table,
    }
    measure_named_table(__doc__, {"comparison.md": measurements})
