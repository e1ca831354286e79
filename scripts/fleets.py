"""compare.py's sets of real fleets: the cheapest plan of `ladder` and of PyVRP, on equal terms.

Both solvers round distances as the set does. Every plan of ours is judged by PyVRP.
"""

import json
import multiprocessing
import os
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import jaxvrp
from jaxvrp.files import write_atomically
from jaxvrp.formats.plans import read_plans

SECONDS, THREADS = 30, 2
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
}


def their_data(path: Path) -> pyvrp.ProblemData:
    with warnings.catch_warnings(action="ignore"):
        return pyvrp.read(path, FLEET_SETS[path.parent.name].theirs)


def their_cost(path: Path, data: pyvrp.ProblemData, plan: pyvrp.Solution) -> float | None:
    cost = pyvrp.CostEvaluator([0] * data.num_load_dimensions, 0, 0).cost(plan)
    return cost / FLEET_SETS[path.parent.name].scale if plan.is_feasible() else None


def run_pyvrp(path: Path, seed: int, out: Path) -> None:
    data = searched = their_data(path)
    if path.parent.name == "SDVRPTW":
        matrices = [np.minimum(matrix, BARRED) for matrix in data.distance_matrices()]
        searched = data.replace(distance_matrices=matrices, duration_matrices=matrices)
    with warnings.catch_warnings(action="ignore"):
        best = pyvrp.solve(searched, MaxRuntime(THREADS * SECONDS), seed, collect_stats=False).best
    write_atomically(out, json.dumps(their_cost(path, searched, best)))


def run_ladder(path: Path, seed: int, out: Path) -> None:
    instance = jaxvrp.read(path, rounding=FLEET_SETS[path.parent.name].ours)
    result = jaxvrp.solve(instance, seed=seed, time_limit=SECONDS, threads=THREADS)
    if result.interrupted:
        raise KeyboardInterrupt
    result.save(out)


def files_of(name: str) -> list[Path]:
    paths = sorted(Path(os.environ.get("JAXVRP_DATA", ".")).glob(f"**/{name}/*.vrp"))
    if not paths:
        raise SystemExit(f"JAXVRP_DATA holds no folder {name}; take it from PyVRP/Instances")
    return paths


def run_all(paths: list[Path], seed: int, out: Path) -> None:
    """The solvers take turns, two instances each. PyVRP is stopped if it does not return."""
    out.mkdir(parents=True, exist_ok=True)
    spawn = multiprocessing.get_context("spawn")
    for first in range(0, len(paths), THREADS):
        turn = [(path, *files(path, seed, out)) for path in paths[first : first + THREADS]]
        running = [
            spawn.Process(target=run_pyvrp, args=(path, seed, theirs))
            for path, theirs, _ in turn
            if not theirs.exists()
        ]
        for process in running:
            process.start()
        for process in running:
            process.join(2 * THREADS * SECONDS)
            process.kill()
        for path, _, ours in turn:
            if not ours.exists():
                run_ladder(path, seed, ours)


def files(path: Path, seed: int, out: Path) -> tuple[Path, Path]:
    stem = f"{path.parent.name}-{path.stem}.{seed}"
    return out / f"{stem}.pyvrp.json", out / f"{stem}.ladder.json"


def figures(path: Path, seed: int, out: Path) -> list[float]:
    """Both gaps in percent, our number of plans, and how many of those PyVRP confirms."""
    instance = jaxvrp.read(path, rounding=FLEET_SETS[path.parent.name].ours)
    (claim,) = read_plans(path.with_suffix(".sol"), instance)
    known = jaxvrp.check(instance, claim.routes, kinds=claim.kinds).cost
    theirs, ours = files(path, seed, out)
    result, data, confirmed = jaxvrp.Result.load(ours), their_data(path), 0
    for plan in result.front:
        jaxvrp.export(result, solution := ours.with_suffix(".sol"), vehicles=plan.vehicles)
        cost = their_cost(path, data, pyvrp.read_solution(solution, data))
        confirmed += cost is not None and abs(cost - plan.cost) < 1e-4
    costs = (
        theirs.exists() and json.loads(theirs.read_text()),
        result.front and result.front[-1].cost,
    )
    return [*(100 * ((cost or np.inf) / known - 1) for cost in costs), len(result.front), confirmed]


def fleet_table(seed: int, out: Path) -> list[list[str]]:
    sets = {name: files_of(name) for name in FLEET_SETS}
    run_all([path for paths in sets.values() for path in paths], seed, out)
    heading = ["Set", "Instances", "PyVRP's gap", "ladder's", "ladder is better on"]
    rows = [[*heading, "Plans on its fronts", "Confirmed by PyVRP"]]
    for name, paths in sets.items():
        theirs, ours, plans, confirmed = np.transpose([figures(path, seed, out) for path in paths])
        gaps = f"{theirs.mean():.2f}%", f"{ours.mean():.2f}%", str(sum(ours < theirs - 1e-9))
        rows.append([name, str(len(paths)), *gaps, f"{plans.sum():g}", f"{confirmed.sum():g}"])
    return rows
