"""compare.py's set for the longest day: `ladder` against a sweep of PyVRP over limits on the day.

PyVRP first finds the cheapest plan. It then halves the way to the shortest possible day four times,
and spreads further limits between the two ends. Each search starts from the nearest plan so far.
Both solvers have the same fleet, and are judged on their best eight plans.
"""

import json
import time
import warnings
from functools import partial
from itertools import combinations
from pathlib import Path

import moocore
import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import jaxvrp
from jaxvrp.files import write_atomically
from jaxvrp.formats.reader import find
from jaxvrp.problem.judge.plan import scheduled
from jaxvrp.problem.judge.route import RouteEvaluator
from scripts.helpers.standings import ORTEC
from scripts.helpers.turns import THREADS, answer_of, take_turns
from scripts.peers.pyvrp_baseline import UNITS, problem_data

SECONDS = dict.fromkeys(["C104", "C204", "R104", "R204", "RC104", "RC204"], 10)
SECONDS |= dict.fromkeys(ORTEC[:2], 30)
HALVINGS, BETWEEN, PLANS = 4, 6, 8
REFERENCE = 1.1  # where the best of each objective over both fronts is 0, and the worst 1


def run_pyvrp(seed: int, path: Path, answer: Path) -> None:
    instance, found = jaxvrp.read(path), list[jaxvrp.Solution]()
    data, shares = problem_data(instance), 2 + HALVINGS + BETWEEN
    deadline = time.perf_counter() + THREADS * SECONDS[path.stem]

    def search(limit: float, share: int = 1) -> bool:
        nonlocal shares
        seconds, shares = (deadline - time.perf_counter()) * share / shares, shares - share
        vehicle = data.vehicle_type(0).replace(shift_duration=int(min(limit, 1e9) * UNITS))
        limited = data.replace(vehicle_types=[vehicle])
        nearest = min(found, key=lambda own: abs(own.longest_day - limit), default=None)
        start = nearest and pyvrp.Solution(
            limited, [[r - 1 for r in own] for own in nearest.routes]
        )
        with warnings.catch_warnings(action="ignore"):
            best = pyvrp.solve(
                limited, MaxRuntime(seconds), seed, False, initial_solution=start
            ).best
        routes = [[stop.idx + 1 for stop in own if stop.is_client()] for own in best.routes()]
        if jaxvrp.check(instance, routes).feasible:
            found.append(scheduled(RouteEvaluator(instance), routes, [0] * len(routes), {}))
        return best.is_feasible()

    search(np.inf, 2)
    evaluator = RouteEvaluator(instance)
    low = max(evaluator.drive(0, [row]).totals.day for row in instance.customer_rows)
    high = longest = found[0].longest_day
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (low, found[-1].longest_day) if search(middle) else (middle, high)
    for limit in np.linspace(high, longest, BETWEEN + 2)[1:-1]:
        search(limit)
    write_atomically(answer, json.dumps([[plan.longest_day, plan.cost] for plan in found]))


def run_ladder(seed: int, path: Path, answer: Path) -> None:
    jaxvrp.solve(path, trade="day", seed=seed, time_limit=SECONDS[path.stem], threads=THREADS).save(
        answer
    )


def standing(path: Path, out: Path) -> list[str]:
    theirs = np.array(json.loads(answer_of(path, "pyvrp", out).read_text()))
    theirs = moocore.filter_dominated(theirs)
    ours = np.array(jaxvrp.Result.load(answer_of(path, "ladder", out)).points)
    both = np.vstack([theirs, ours])

    def volume(front: np.ndarray) -> float:
        scaled = (front - both.min(axis=0)) / np.ptp(both, axis=0)
        choices = combinations(scaled, min(PLANS, len(scaled)))
        return max(moocore.hypervolume(np.array(own), ref=REFERENCE) for own in choices)

    name = path.stem.removeprefix("ORTEC-VRPTW-ASYM-")
    ends = (f"{own[:, axis].min():,.0f}" for axis in (0, 1) for own in (theirs, ours))
    return [
        name,
        str(THREADS * SECONDS[path.stem]),
        f"{volume(theirs):.3f}",
        f"{volume(ours):.3f}",
        *ends,
    ]


def day_tables(table: str, seed: int, out: Path) -> dict[str, list[list[str]]]:
    paths = list(map(find, SECONDS))
    take_turns(paths, {"pyvrp": partial(run_pyvrp, seed)}, partial(run_ladder, seed), out, 200)
    measures = "hypervolume", "shortest day", "least distance"
    heading = [words for name in measures for words in (f"PyVRP's {name}", "ladder's")]
    return {table: [["Instance", "CPU seconds", *heading], *(standing(p, out) for p in paths)]}
