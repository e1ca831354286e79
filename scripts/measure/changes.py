"""Overtime, lateness and planning again; rewrites those tables in docs/comparison.md.

    python -m scripts.measure.changes overtime   beside PyVRP, on generated days
    python -m scripts.measure.changes lateness   beside OR-Tools, on Solomon's with halved windows
    python -m scripts.measure.changes replan     200 stops with ten changes, at two budgets
    python -m scripts.measure.changes growth     the time around a re-plan's search, by size

Solomon's files are found through JAXVRP_DATA. Finished runs are kept in runs/changes.
"""

import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

import jaxvrp
from scripts.helpers.parts import measure_one
from scripts.helpers.runs import file_of, kept

SECONDS, SEED = 10, 11
SOLOMON = "C103", "C203", "R102", "R206", "RC102", "RC205"
FIRST_SECONDS, CANCELLED, NEW = 30, 4, 6
COLUMNS = "coordinates", "demand", "ready", "due", "service"


def columns_of(instance: jaxvrp.Instance, rows: Any = slice(None)) -> dict[str, Any]:
    return {name: getattr(instance, name)[rows] for name in COLUMNS}


def with_overtime(seed: int) -> jaxvrp.Instance:
    base = jaxvrp.generate(100 + 50 * (seed % 3), seed=100 + seed, window=0.4)
    limits = {"max_day": 300, "max_overtime": 120, "count": 30, "capacity": base.capacity}
    costs = {"fixed_cost": 100, "working_cost": seed % 2, "overtime_cost": 1}
    fleet = jaxvrp.Vehicle(**limits, **costs)
    return jaxvrp.Instance(**columns_of(base), fleet=fleet, rounding="nearest")


def with_halved_windows(name: str) -> jaxvrp.Instance:
    base = jaxvrp.read(file_of(name))
    columns, quarter = columns_of(base), (base.due - base.ready) / 4
    quarter[0] = 0
    columns |= {"ready": base.ready + quarter, "due": base.due - quarter}
    return jaxvrp.Instance(**columns, capacity=base.capacity, vehicles=base.vehicles, late_cost=1)


def cheapest(day: jaxvrp.Instance) -> tuple[float, list[list[int]]]:
    (plan,) = jaxvrp.solve(day, time_limit=SECONDS, threads=1, seed=SEED, only="cheapest").front
    return plan.cost, plan.routes


def peer_on_overtime(seed: int) -> float:
    from scripts.peers.soft_rules import by_pyvrp

    return by_pyvrp(with_overtime(seed), SECONDS, SEED)


def peer_on_lateness(name: str) -> list[list[int]]:
    from scripts.peers.soft_rules import by_or_tools

    return by_or_tools(with_halved_windows(name), SECONDS)


def side_by_side(day: jaxvrp.Instance, peer: Any, case: Any) -> list[Any]:
    """Each on a core of its own. OR-Tools and HiGHS cannot share a process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        theirs = pool.submit(peer, case)
        return [*cheapest(day), theirs.result()]


def overtime() -> list[list[str]]:
    from scripts.peers.soft_rules import pyvrp_cost

    rows = [["Stops", "PyVRP's cost", "ladder's", "PyVRP's recount of that"]]
    for seed in range(6):
        day = with_overtime(seed)
        cost, routes, theirs = kept(
            f"changes/overtime-{seed}", partial(side_by_side, day, peer_on_overtime, seed)
        )
        rows.append(
            [str(day.customers), *(f"{c:,.0f}" for c in (theirs, cost, pyvrp_cost(day, routes)))]
        )
    return rows


def lateness() -> list[list[str]]:
    rows = [["Instance", "OR-Tools' cost", "ladder's", "Cheaper by"]]
    for name in SOLOMON:
        day = with_halved_windows(name)
        cost, _, routes = kept(
            f"changes/lateness-{name}", partial(side_by_side, day, peer_on_lateness, name)
        )
        theirs = jaxvrp.check(day, routes)
        assert theirs.feasible
        rows.append([name, f"{theirs.cost:,.1f}", f"{cost:,.1f}", f"{1 - cost / theirs.cost:.1%}"])
    return rows


def replanned(seed: int) -> list[float]:
    """The seconds that the short run took in all, its cost, and that at ten times its budget."""
    town, random = jaxvrp.generate(200 + NEW, seed=200 + seed), np.random.default_rng(seed)
    now = town.due[0] / 3
    later = np.flatnonzero(town.ready > 1.4 * now)
    new, cancelled = np.split(random.permutation(later)[: NEW + CANCELLED], [NEW])
    morning, noon = (
        jaxvrp.Instance(**columns_of(town, rows), ids=rows.tolist(), capacity=town.capacity)
        for rows in (np.setdiff1d(range(len(town.ids)), lacking) for lacking in (new, cancelled))
    )
    first = jaxvrp.solve(morning, time_limit=FIRST_SECONDS / 3, seed=SEED, only="cheapest")
    jaxvrp.replan(noon, first, now, max_evaluations=1)  # loads the kernels
    began = time.perf_counter()
    short = jaxvrp.replan(noon, first, now, seed=SEED).plan()
    seconds = time.perf_counter() - began
    long = jaxvrp.replan(noon, first, now, seed=SEED, time_limit=FIRST_SECONDS).plan()
    assert not short.unserved and not long.unserved
    return [seconds, short.cost, long.cost]


def replan() -> list[list[str]]:
    rows = [["Day", "Seconds in all", "Cost", f"After {FIRST_SECONDS} s", "Difference"]]
    for seed in range(3):
        seconds, short, long = kept(f"changes/replan-{seed}", partial(replanned, seed))
        rows.append(
            [
                str(seed + 1),
                f"{seconds:.1f}",
                f"{short:,.1f}",
                f"{long:,.1f}",
                f"{short / long - 1:.2%}",
            ]
        )
    return rows


def growth() -> list[list[str]]:
    """Return what a re-plan with one second of search takes in all, on ever larger days."""
    rows = [["Stops", "Vehicles", "Steps searched", "Seconds beside the search", "For 1,000 stops"]]
    for stops in 200, 500, 1000, 2000:
        town = jaxvrp.generate(stops, seed=stops, route_size=20, window=0.25)
        lunch = jaxvrp.Break(30, (0.4 * town.due[0], 0.6 * town.due[0]))
        van = jaxvrp.Vehicle("van", capacity=town.capacity, breaks=[lunch], working_cost=0.5)
        rules = {"fleet": van, "late_cost": 1, "max_late": 30, "partial": True}
        morning, noon = (
            jaxvrp.Instance(**columns_of(town, listed), ids=listed, **rules)
            for listed in (
                [row for row in range(stops + 1) if row % 50 != skipped] for skipped in (1, 2)
            )
        )
        first = jaxvrp.solve(morning, max_evaluations=20 * stops, seed=SEED, only="cheapest")
        jaxvrp.replan(noon, first, town.due[0] / 3, max_evaluations=1)  # loads the kernels
        began = time.perf_counter()
        result = jaxvrp.replan(noon, first, town.due[0] / 3, seed=SEED, time_limit=1)
        beside = time.perf_counter() - began - result.seconds
        counts = (f"{count:,}" for count in (stops, first.plan().vehicles, result.evaluations))
        rows.append([*counts, f"{beside:.2f}", f"{1000 * beside / stops:.2f}"])
    return rows


if __name__ == "__main__":
    tables = {"overtime": overtime, "lateness": lateness, "replan": replan, "growth": growth}
    measure_one(__doc__, {"comparison.md": tables})
