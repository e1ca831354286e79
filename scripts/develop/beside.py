"""Compare this checkout's `ladder` with an earlier commit's: speed, start-up and compilation.

    python -m scripts.develop.beside REVISION

The two versions take turns and are timed, so run it on an idle machine. Both make the same number
of annealing steps, so the distances show whether a step has become less effective. Each version is
run through its command line, whose options and result file stay the same from release to release.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.formats.benchmarks import locate
from jaxvrp.tabular import markdown

CHECKOUT = Path(__file__).resolve().parents[2]
# The instances of each set, and the steps of each run.
SETS = {
    "100 customers": (["R104", "R109", "R202", "R211", "RC106", "RC203"], 1_000_000),
    "1,000 customers": (["C2_10_4", "R1_10_1", "RC1_10_8", "RC2_10_1"], 3_000_000),
}
SEED = 11
START_UP_RUNS = 5
Measures = dict[str, Any]  # by label, one figure for each version


class Checkout(NamedTuple):
    """One version of the package."""

    tree: Path  # the folder that holds the package
    cache: Path  # its compilation cache, which starts empty


class CommandRun(NamedTuple):
    """The outcome of one `jaxvrp solve`."""

    overhead: float  # seconds that the command took beyond its time limit, if any
    result: dict[str, Any]


def checkouts_of(revision: str, scratch: Path) -> list[Checkout]:
    """Return the package of an earlier commit and this checkout's, each with an empty cache."""
    old_tree, old_cache, new_cache = (Path(tempfile.mkdtemp(dir=scratch)) for _ in range(3))
    archive = subprocess.check_output(["git", "archive", revision, "jaxvrp"], cwd=CHECKOUT)
    subprocess.run(["tar", "-x"], input=archive, cwd=old_tree, check=True)
    return [Checkout(old_tree, old_cache), Checkout(CHECKOUT, new_cache)]


def run_solve(checkout: Checkout, *arguments: object) -> CommandRun:
    """Run `jaxvrp solve` of one version in a new process."""
    out = checkout.cache / "result.json"
    start_time = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "jaxvrp", "solve", "--quiet", "--out", out, *map(str, arguments)],
        cwd=checkout.tree,
        env=os.environ | {"JAXVRP_CACHE": str(checkout.cache), "PYTHONDONTWRITEBYTECODE": ""},
        stdout=subprocess.DEVNULL,
        check=True,
    )
    seconds = time.perf_counter() - start_time
    result = json.loads(out.read_text())
    return CommandRun(seconds - (result["time_limit"] or 0), result)


def measure_start_up(checkouts: list[Checkout]) -> Measures:
    """Measure the compilation in a first run, and the start-up time of later runs."""
    arguments = CHECKOUT / "data/random-100.txt", "--time-limit", 1
    first_runs = [run_solve(checkout, *arguments) for checkout in checkouts]
    overheads = [
        [run_solve(checkout, *arguments).overhead for checkout in checkouts]
        for _ in range(START_UP_RUNS)
    ]
    return {
        "First run's compilation (s)": [run.result["compile_seconds"] for run in first_runs],
        "Start-up with warm caches (s)": np.median(overheads, axis=0),
    }


def measure_speed_and_quality(
    checkouts: list[Checkout], label: str, names: list[str], steps: int
) -> Measures:
    """Measure the speed on a set of instances, and sum both ends of the Pareto fronts over it."""
    seconds = np.zeros(len(checkouts))
    fewest_vehicles = np.zeros(len(checkouts))
    distance_with_fewest = np.zeros(len(checkouts))
    shortest_distance = np.zeros(len(checkouts))
    for name in names:
        for index, checkout in enumerate(checkouts):
            _, result = run_solve(
                checkout, locate(name), "--seed", SEED, "--max-evaluations", steps
            )
            smallest_plan = result["front"][0]
            shortest_plan = result["front"][-1]
            seconds[index] += result["seconds"]
            fewest_vehicles[index] += smallest_plan["vehicles"]
            distance_with_fewest[index] += smallest_plan["distance"]
            shortest_distance[index] += shortest_plan["distance"]
    return {
        f"{label}: steps a second": steps * len(names) / seconds,
        f"{label}: fleet total": fewest_vehicles,
        f"{label}: their distance": distance_with_fewest,
        f"{label}: shortest": shortest_distance,
    }


def main() -> None:
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    revision = sys.argv[1]
    with tempfile.TemporaryDirectory() as scratch:
        checkouts = checkouts_of(revision, Path(scratch))
        measures = measure_start_up(checkouts)
        for label, (names, steps) in SETS.items():
            measures |= measure_speed_and_quality(checkouts, label, names, steps)
    rows = [["Measure", revision, "This checkout", "Ratio"]]
    for label, (old, new) in measures.items():
        rows.append([label, f"{old:,.1f}", f"{new:,.1f}", f"{new / old:.3f}"])
    print(markdown(rows))


if __name__ == "__main__":
    main()
