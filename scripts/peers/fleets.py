"""`ladder` against PyVRP on the benchmark sets from PyVRP/Instances, by the cheapest plan.

Both solvers round distances as the set does. PyVRP also checks each of `ladder`'s plans. A gap is
the percentage by which a plan's cost exceeds the best-known cost.
"""

import json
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
from scripts.helpers.runs import find_benchmark_set
from scripts.helpers.tables import Table
from scripts.helpers.turns import THREADS, answer_path, run_ladder, take_turns

# PyVRP marks an arc that a vehicle may not take with a length of 2^44, and can hang on such
# arcs. They get this length instead, which is still more than any route's in these sets.
FORBIDDEN_ARC_LENGTH = 10**7
COST_TOLERANCE = 1e-4  # PyVRP confirms a plan if its cost differs from ours by less than this
GAP_TOLERANCE = 1e-9  # gaps that differ by less than this count as a tie


class SetRounding(NamedTuple):
    """How a benchmark set rounds its distances, by each solver's name for the rule."""

    for_jaxvrp: str
    for_pyvrp: str
    scale: int  # PyVRP's integer for one unit of the file


THOUSANDTHS = SetRounding("thousandths", "exact", 1000)
DIMACS = SetRounding("dimacs", "dimacs", 10)
NEAREST = SetRounding("nearest", "round", 1)
ROUNDING = {
    "MDVRPTW": THOUSANDTHS,
    "SDVRPTW": THOUSANDTHS,
    "HFVRP": THOUSANDTHS,
    "PCVRPTW": DIMACS,
    "VRPB": NEAREST,
    "MTVRPTWR": DIMACS,
    "CVRP": NEAREST,
}
# The sets in each table of the docs, and `ladder`'s wall time in seconds.
TABLES = {
    "fleets": (["MDVRPTW", "SDVRPTW", "HFVRP", "PCVRPTW", "VRPB"], 30),
    "reloads": (["MTVRPTWR"], 30),
    "cvrp": (["CVRP"], 20),
}


def read_for_jaxvrp(path: Path) -> jaxvrp.Instance:
    return jaxvrp.read(path, rounding=ROUNDING[path.parent.name].for_jaxvrp)


def read_for_pyvrp(path: Path) -> pyvrp.ProblemData:
    with warnings.catch_warnings(action="ignore"):
        return pyvrp.read(path, ROUNDING[path.parent.name].for_pyvrp)


def pyvrp_cost(path: Path, data: pyvrp.ProblemData, plan: pyvrp.Solution) -> float | None:
    """Return a plan's cost according to PyVRP, in the file's units, or None if it is infeasible."""
    if not plan.is_feasible():
        return None
    without_penalties = pyvrp.CostEvaluator([0] * data.num_load_dimensions, 0, 0)
    cost = without_penalties.cost(plan)
    return cost / ROUNDING[path.parent.name].scale


def run_pyvrp(cpu_seconds: float, seed: int, path: Path, answer: Path) -> None:
    """Solve an instance with PyVRP, and save the cost of its best plan."""
    data = read_for_pyvrp(path)
    if path.parent.name == "SDVRPTW":  # the only set in which some vehicles may not visit a stop
        matrices = [np.minimum(matrix, FORBIDDEN_ARC_LENGTH) for matrix in data.distance_matrices()]
        data = data.replace(distance_matrices=matrices, duration_matrices=matrices)
    with warnings.catch_warnings(action="ignore"):
        best = pyvrp.solve(data, MaxRuntime(cpu_seconds), seed, collect_stats=False).best
    write_atomically(answer, json.dumps(pyvrp_cost(path, data, best)))


def compare_on(path: Path, out: Path) -> tuple[float, float, int]:
    """Return PyVRP's gap and `ladder`'s in percent, and how many of our plans PyVRP confirms.

    A solver that found no feasible plan has an infinite gap.
    """
    instance = read_for_jaxvrp(path)
    (published,) = read_plans(path.with_suffix(".sol"), instance)
    best_known = jaxvrp.check(instance, published.routes, kinds=published.vehicle_types).cost

    def gap(cost: float | None) -> float:
        return 100 * (cost / best_known - 1) if cost else np.inf

    pyvrp_answer = answer_path(path, "pyvrp", out)
    pyvrp_best = json.loads(pyvrp_answer.read_text()) if pyvrp_answer.exists() else None
    ladder_answer = answer_path(path, "ladder", out)
    result = jaxvrp.Result.load(ladder_answer)
    ladder_best = result.front[-1].cost if result.front else None
    confirmed = _count_confirmed(path, result, scratch_file=ladder_answer.with_suffix(".sol"))
    return gap(pyvrp_best), gap(ladder_best), confirmed


def _count_confirmed(path: Path, result: jaxvrp.Result, scratch_file: Path) -> int:
    """Count the plans of a result that PyVRP finds feasible, and of the same cost."""
    data = read_for_pyvrp(path)
    confirmed = 0
    for plan in result.front:
        jaxvrp.export(result, scratch_file, vehicles=plan.vehicles)
        cost = pyvrp_cost(path, data, pyvrp.read_solution(scratch_file, data))
        if cost is not None and abs(cost - plan.cost) < COST_TOLERANCE:
            confirmed += 1
    return confirmed


def fleets_table(table: str, seed: int, out: Path) -> Table:
    """Run both solvers on the sets of one of `TABLES`, and return a row for each set."""
    names, seconds = TABLES[table]
    cpu_seconds = THREADS * seconds
    sets = {name: find_benchmark_set(name) for name in names}

    def solve_with_ladder(path: Path, answer: Path) -> None:
        run_ladder(read_for_jaxvrp(path), seconds, seed, answer, only="cheapest")

    all_paths = [path for paths in sets.values() for path in paths]
    peers = {"pyvrp": partial(run_pyvrp, cpu_seconds, seed)}
    take_turns(all_paths, peers, solve_with_ladder, out, timeout=2 * cpu_seconds)

    headings = ["Set", "Instances", "CPU seconds", "PyVRP's gap", "ladder's gap"]
    rows = [[*headings, "Instances that ladder wins", "Plans confirmed by PyVRP"]]
    for name, paths in sets.items():
        pyvrp_gaps, ladder_gaps, confirmed = np.transpose([compare_on(path, out) for path in paths])
        rows.append(
            [
                name,
                str(len(paths)),
                str(cpu_seconds),
                f"{pyvrp_gaps.mean():.2f}%",
                f"{ladder_gaps.mean():.2f}%",
                str(sum(ladder_gaps < pyvrp_gaps - GAP_TOLERANCE)),
                f"{confirmed.sum():g}",
            ]
        )
    return rows
