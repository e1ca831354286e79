"""compare.py's sets of real fleets: the cheapest plan of `ladder` and of PyVRP, on equal terms.

Both solvers round distances as the set does. Every plan of ours is judged by PyVRP.
"""

import json
import os
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import jaxvrp
from jaxvrp.files import write_atomically
from jaxvrp.formats.plans import read_plans
from scripts.helpers.turns import THREADS, answer_of, run_ladder, take_turns

# In place of PyVRP's 2^44 for an arc that a vehicle may not take, on which it can hang. It is still
# longer than any day in these sets.
BARRED = 10**7


class Rounding(NamedTuple):
    ours: str
    theirs: str
    scale: int  # PyVRP's whole numbers, for one unit of the file


THOUSANDTHS = Rounding("thousandths", "exact", 1000)
FLEET_SETS = {
    "MDVRPTW": THOUSANDTHS,
    "SDVRPTW": THOUSANDTHS,
    "HFVRP": THOUSANDTHS,
    "PCVRPTW": Rounding("dimacs", "dimacs", 10),
    "VRPB": Rounding("nearest", "round", 1),
    "MTVRPTWR": Rounding("dimacs", "dimacs", 10),
    "CVRP": Rounding("nearest", "round", 1),
}
# The sets, and the seconds on the clock for `ladder`.
TABLES = {
    "fleets": (list(FLEET_SETS)[:-2], 30),
    "reloads": (["MTVRPTWR"], 30),
    "cvrp": (["CVRP"], 20),
}


def their_data(path: Path) -> pyvrp.ProblemData:
    with warnings.catch_warnings(action="ignore"):
        return pyvrp.read(path, FLEET_SETS[path.parent.name].theirs)


def their_cost(path: Path, data: pyvrp.ProblemData, plan: pyvrp.Solution) -> float | None:
    cost = pyvrp.CostEvaluator([0] * data.num_load_dimensions, 0, 0).cost(plan)
    return cost / FLEET_SETS[path.parent.name].scale if plan.is_feasible() else None


def run_pyvrp(seconds: float, seed: int, path: Path, out: Path) -> None:
    data = searched = their_data(path)
    if path.parent.name == "SDVRPTW":
        matrices = [np.minimum(matrix, BARRED) for matrix in data.distance_matrices()]
        searched = data.replace(distance_matrices=matrices, duration_matrices=matrices)
    with warnings.catch_warnings(action="ignore"):
        best = pyvrp.solve(searched, MaxRuntime(THREADS * seconds), seed, collect_stats=False).best
    write_atomically(out, json.dumps(their_cost(path, searched, best)))


def our_instance(path: Path) -> jaxvrp.Instance:
    return jaxvrp.read(path, rounding=FLEET_SETS[path.parent.name].ours)


def files_of(name: str, suffix: str = ".vrp") -> list[Path]:
    paths = sorted(Path(os.environ.get("JAXVRP_DATA", ".")).glob(f"**/{name}/*{suffix}"))
    if not paths:
        raise SystemExit(f"JAXVRP_DATA holds no folder {name}; docs/comparison.md has its source")
    return paths


def figures(path: Path, out: Path) -> list[float]:
    """Both gaps in percent, and whether PyVRP confirms our plan."""
    instance = our_instance(path)
    (claim,) = read_plans(path.with_suffix(".sol"), instance)
    known = jaxvrp.check(instance, claim.routes, kinds=claim.kinds).cost
    theirs, ours = (answer_of(path, solver, out) for solver in ("pyvrp", "ladder"))
    result, data, confirmed = jaxvrp.Result.load(ours), their_data(path), 0
    for plan in result.front:
        jaxvrp.export(result, solution := ours.with_suffix(".sol"), vehicles=plan.vehicles)
        cost = their_cost(path, data, pyvrp.read_solution(solution, data))
        confirmed += cost is not None and abs(cost - plan.cost) < 1e-4
    costs = (
        theirs.exists() and json.loads(theirs.read_text()),
        result.front and result.front[-1].cost,
    )
    return [*(100 * ((cost or np.inf) / known - 1) for cost in costs), confirmed]


def fleet_tables(table: str, seed: int, out: Path) -> dict[str, list[list[str]]]:
    names, seconds = TABLES[table]
    sets = {name: files_of(name) for name in names}
    take_turns(
        [path for paths in sets.values() for path in paths],
        {"pyvrp": partial(run_pyvrp, seconds, seed)},
        lambda path, answer: run_ladder(our_instance(path), seconds, seed, answer, "cheapest"),
        out,
        2 * THREADS * seconds,
    )
    heading = ["Set", "Instances", "CPU seconds", "PyVRP's gap", "ladder's gap"]
    rows = [[*heading, "ladder is better on", "Confirmed by PyVRP"]]
    for name, paths in sets.items():
        theirs, ours, confirmed = np.transpose([figures(path, out) for path in paths])
        gaps = f"{theirs.mean():.2f}%", f"{ours.mean():.2f}%", str(sum(ours < theirs - 1e-9))
        rows.append([name, str(len(paths)), str(THREADS * seconds), *gaps, f"{confirmed.sum():g}"])
    return {table: rows}
