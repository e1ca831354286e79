"""This checkout's `ladder` beside an earlier commit's, in turns. Run it on an idle machine.

    python -m scripts.develop.beside REVISION

Both make the same number of steps, so the distances show whether a step has lost any worth.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from jaxvrp.formats.benchmarks import locate
from jaxvrp.tabular import markdown

CHECKOUT = Path(__file__).resolve().parents[2]
SETS = {
    "100 customers": (["R104", "R109", "R202", "R211", "RC106", "RC203"], 1_000_000),
    "1,000 customers": (["C2_10_4", "R1_10_1", "RC1_10_8", "RC2_10_1"], 3_000_000),
}
SEED, STARTS = 11, 5


def solved(tree: Path, cache: Path, *arguments: object) -> tuple[float, dict]:
    """The seconds that the command took beyond any time limit, and its result."""
    out, began = cache / "result.json", time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "jaxvrp", "solve", "--quiet", "--out", out, *map(str, arguments)],
        cwd=tree,
        env=os.environ | {"JAXVRP_CACHE": str(cache), "PYTHONDONTWRITEBYTECODE": ""},
        stdout=subprocess.DEVNULL,
        check=True,
    )
    seconds, result = time.perf_counter() - began, json.loads(out.read_text())
    return seconds - (result["time_limit"] or 0), result


def rows(trees: dict[Path, Path]) -> list[list[str]]:
    def both(*arguments: object) -> list[tuple[float, dict]]:
        return [solved(tree, cache, *arguments) for tree, cache in trees.items()]

    day = CHECKOUT / "data/random-100.txt", "--time-limit", 1
    figures = {"First run's compilation (s)": [run["compile_seconds"] for _, run in both(*day)]}
    starts = [[seconds for seconds, _ in both(*day)] for _ in range(STARTS)]
    figures["Start-up with warm caches (s)"] = np.median(starts, axis=0)
    for label, (names, steps) in SETS.items():
        options = "--seed", SEED, "--max-evaluations", steps
        runs = [[run for _, run in both(locate(name), *options)] for name in names]
        own = np.array([[_figures(run) for run in pair] for pair in runs]).sum(axis=0).T
        figures[f"{label}: steps a second"] = steps * len(names) / own[0]
        for name, pair in zip(["fleet total", "their distance", "shortest"], own[1:], strict=True):
            figures[f"{label}: {name}"] = pair
    return [[name, f"{a:,.1f}", f"{b:,.1f}", f"{b / a:.3f}"] for name, (a, b) in figures.items()]


def _figures(run: dict) -> list[float]:
    fewest, shortest = run["front"][0], run["front"][-1]
    return [run["seconds"], fewest["vehicles"], fewest["distance"], shortest["distance"]]


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        earlier, *caches = (Path(tempfile.mkdtemp(dir=scratch)) for _ in range(3))
        archive = subprocess.check_output(["git", "archive", sys.argv[1], "jaxvrp"], cwd=CHECKOUT)
        subprocess.run(["tar", "-x"], input=archive, cwd=earlier, check=True)
        trees = dict(zip([earlier, CHECKOUT], caches, strict=True))
        print(markdown([["Measure", sys.argv[1], "This checkout", "Ratio"], *rows(trees)]))
