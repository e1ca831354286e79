"""Compare `ladder` with PyVRP and VROOM at equal CPU time, and rewrite docs/comparison.md's tables.

    python -m scripts.measure.compare SET [SET ...] [--seeds N] [--out runs/compare]

`ladder` gets two threads for the set's wall time. PyVRP gets one core for twice as long, and is run
only with the first seed. The solvers take turns, each solving two instances per turn. Finished runs
are kept, and plans that beat the best known are saved in data/records.

The script needs the package's extra `compare`, and an otherwise idle machine.
"""

import argparse
import json
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import jaxvrp
from jaxvrp.device.settings import tune_process
from jaxvrp.files import write_atomically
from jaxvrp.formats.benchmarks import solomon_names
from scripts.helpers.standings import (
    ORTEC,
    SolverRuns,
    draw_gaps,
    homberger_names,
    instances_table,
    save_records,
    totals_table,
)
from scripts.helpers.tables import Table, rewrite_tables
from scripts.helpers.turns import THREADS, run_ladder
from scripts.peers.fleets import fleets_table
from scripts.peers.pyvrp_baseline import PyvrpFrontSearch
from scripts.peers.shipments import shipments_table
from scripts.peers.vroom_days import vroom_table

PAGE = "comparison.md"
FIRST_SEED = 11  # not used in tuning, which has the seeds below 11 and those from 100
# The sets that are compared by their Pareto fronts: the instances, and the wall times in seconds.
# Only the first wall time is run with several seeds.
FRONT_SETS = {
    "solomon": (solomon_names(), [10, 2, 0.5]),
    "homberger-400": (homberger_names(hundreds=4), [60]),
    "homberger-1000": (homberger_names(hundreds=10), [120]),
    "ortec": (ORTEC, [30]),
}
# The sets that are compared by one plan. Each function takes a seed and a folder for its runs.
SINGLE_PLAN_SETS: dict[str, Callable[[int, Path], Table]] = {
    "fleets": partial(fleets_table, "fleets"),
    "reloads": partial(fleets_table, "reloads"),
    "cvrp": partial(fleets_table, "cvrp"),
    "shipments": shipments_table,
    "vroom": vroom_table,
}


def run_pyvrp(name: str, seconds: float, seed: int, path: Path) -> None:
    """Save the non-dominated plans of PyVRP that pass our checker, in the format of a result."""
    instance = jaxvrp.read(name)
    feasible_plans: list[dict[str, Any]] = []
    for routes in PyvrpFrontSearch(instance, seconds, seed).find_plans():
        verdict = jaxvrp.check(instance, routes)
        if verdict.feasible:
            feasible_plans.append(
                {"vehicles": verdict.vehicles, "distance": verdict.distance, "routes": routes}
            )
    front: list[dict[str, Any]] = []
    for plan in sorted(feasible_plans, key=lambda plan: (plan["vehicles"], plan["distance"])):
        if not front or plan["distance"] < front[-1]["distance"]:
            front.append(plan)
    write_atomically(path, json.dumps({"format": 1, "front": front}))


def run_both_solvers(
    names: list[str], seconds: float, seeds: range, out: Path
) -> tuple[SolverRuns, SolverRuns]:
    """Make the missing runs at one wall time. Return all runs of PyVRP, and all of `ladder`."""
    cpu_seconds = THREADS * seconds
    pyvrp = SolverRuns("PyVRP", cpu_seconds, names, seeds[:1], out)
    ladder = SolverRuns("ladder", cpu_seconds, names, seeds, out)
    pyvrp.folder.mkdir(parents=True, exist_ok=True)
    ladder.folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        for first_index in range(0, len(ladder.cases), THREADS):
            turn_cases = ladder.cases[first_index : first_index + THREADS]
            futures = [
                pool.submit(run_pyvrp, name, cpu_seconds, seed, pyvrp.file(name, seed))
                for name, seed in turn_cases
                if seed in pyvrp.seeds and not pyvrp.file(name, seed).exists()
            ]
            for future in futures:
                future.result()
            for name, seed in turn_cases:
                if not ladder.file(name, seed).exists():
                    run_ladder(name, seconds, seed, ladder.file(name, seed))
    return pyvrp, ladder


def compare_fronts(set_name: str, seeds: range, out: Path) -> None:
    """Run one of `FRONT_SETS`, rewrite its table, and save any new records."""
    names, (longest_time, *shorter_times) = FRONT_SETS[set_name]
    runs_by_time = [run_both_solvers(names, longest_time, seeds, out)]
    runs_by_time += [run_both_solvers(names, seconds, seeds[:1], out) for seconds in shorter_times]
    if shorter_times:
        all_runs = [runs for both_solvers in runs_by_time for runs in both_solvers]
        rewrite_tables(PAGE, {set_name: totals_table(all_runs)})
        draw_gaps(all_runs)
    else:
        rewrite_tables(PAGE, {set_name: instances_table(*runs_by_time[0])})
    for _, ladder in runs_by_time:
        save_records(ladder)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("sets", nargs="+", choices=[*FRONT_SETS, *SINGLE_PLAN_SETS], help="The sets to run.")
    add(
        "--seeds",
        type=int,
        default=1,
        help="ladder's runs of each instance, in the sets that compare Pareto fronts.",
    )
    add("--out", type=Path, default=Path("runs/compare"), help="The folder for finished runs.")
    arguments = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    tune_process()
    for set_name in arguments.sets:
        out = arguments.out / set_name
        if set_name in FRONT_SETS:
            compare_fronts(set_name, seeds, out)
        else:
            rewrite_tables(PAGE, {set_name: SINGLE_PLAN_SETS[set_name](FIRST_SEED, out)})


if __name__ == "__main__":
    main()
