"""`ladder` against PyVRP at equal CPU time; rewrites each set's table in docs/comparison.md.

    python scripts/compare.py SET [SET ...] [--seeds N] [--out runs/compare]

`ladder` gets two threads for the set's wall time. PyVRP gets one core for twice as long, two runs
at a time. They take turns, two instances each, and finished runs are kept. Needs the extra
`compare`; run it on an otherwise idle machine.
"""

import argparse
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from pyvrp_baseline import Baseline
from tables import rewrite

import jaxvrp
from jaxvrp.device.settings import tune_process
from jaxvrp.files import write_atomically
from jaxvrp.formats.benchmarks import best_known, solomon_names
from jaxvrp.study.indicators import front_gap, shortest_within

THREADS = 2
FIRST_SEED = 1  # tuning used seeds from 100
HOMBERGER = "C1_{}_2", "C2_{}_4", "R1_{}_1", "R2_{}_4", "RC1_{}_8", "RC2_{}_1"
ORTEC = (
    "cc05bba4-d1-n200-k15",
    "05362619-d1-n212-k20",
    "73fcc0ab-d1-n275-k20",
    "ab871b78-d1-n327-k22",
)
# The instances, and ladder's wall times; PyVRP's CPU time matches the first.
SETS = {
    "solomon": (solomon_names(), [10, 2]),
    "homberger-200": ([name.format(2) for name in HOMBERGER], [30]),
    "homberger-400": ([name.format(4) for name in HOMBERGER], [60]),
    "homberger-1000": ([name.format(10) for name in HOMBERGER], [120]),
    "ortec": ([f"ORTEC-VRPTW-ASYM-{name}" for name in ORTEC], [30]),
}


def run_pyvrp(name: str, seconds: float, seed: int, path: Path) -> None:
    instance = jaxvrp.read(name)
    checked = [
        (jaxvrp.check(instance, plan), plan) for plan in Baseline(instance, seconds, seed).plans()
    ]
    front: list[dict] = []
    for verdict, plan in sorted(checked, key=lambda each: (each[0].vehicles, each[0].distance)):
        if verdict.feasible and (not front or verdict.distance < front[-1]["distance"]):
            front.append(
                {"vehicles": verdict.vehicles, "distance": verdict.distance, "routes": plan}
            )
    write_atomically(path, json.dumps({"format": 1, "front": front}))


def run_set(names: list[str], wall_times: list[int], seeds: range, out: Path) -> list[Path]:
    """Returns a folder of results for each solver and time."""
    baseline = out / f"pyvrp-{THREADS * wall_times[0]}"
    ours = {seconds: out / f"ladder-{THREADS * seconds}" for seconds in wall_times}
    for folder in baseline, *ours.values():
        folder.mkdir(parents=True, exist_ok=True)
    cases = [(name, seed, f"{name}.{seed}.json") for seed in seeds for name in names]
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        for first in range(0, len(cases), THREADS):
            turn = cases[first : first + THREADS]
            running = [
                pool.submit(run_pyvrp, name, THREADS * wall_times[0], seed, baseline / file)
                for name, seed, file in turn
                if not (baseline / file).exists()
            ]
            for each in running:
                each.result()
            for name, seed, file in turn:
                for seconds, folder in ours.items():
                    if not (folder / file).exists():
                        result = jaxvrp.solve(name, seed=seed, time_limit=seconds, threads=THREADS)
                        if result.interrupted:
                            raise KeyboardInterrupt
                        result.save(folder / file)
    return [baseline, *ours.values()]


def figures(folder: Path, names: list[str], seeds: range) -> list[str]:
    """Sums over the instances, of means over the seeds."""
    totals = np.zeros(4)
    for name, known in zip(names, map(best_known, names), strict=True):
        for seed in seeds:
            front = json.loads((folder / f"{name}.{seed}.json").read_text())["front"]
            points = [(plan["vehicles"], plan["distance"]) for plan in front]
            matched = sum(shortest_within(points, k) < distance + 0.005 for k, distance in known)
            totals += front_gap(points, known) / len(names), matched, points[0][0], points[-1][1]
    gap, matched, fleet, shortest = totals / len(seeds)
    solver, seconds = folder.name.split("-")
    return [
        solver,
        seconds,
        str(len(seeds)),
        f"{gap:.3f}%",
        f"{matched:.4g}",
        f"{fleet:.4g}",
        f"{shortest:,.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", choices=SETS)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("runs/compare"))
    arguments = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    tune_process()
    for chosen in arguments.sets:
        names, wall_times = SETS[chosen]
        folders, known = (
            run_set(names, wall_times, seeds, arguments.out / chosen),
            list(map(best_known, names)),
        )
        best = (
            sum(map(len, known)),
            sum(f[0][0] for f in known),
            f"{sum(f[-1][1] for f in known):,.0f}",
        )
        heading = [
            "Solver",
            "CPU seconds",
            "Seeds",
            "Front gap",
            "Matched",
            "Fleet total",
            "Shortest total",
        ]
        rows = [figures(folder, names, seeds) for folder in folders]
        rewrite(
            "comparison.md", {chosen: [heading, ["best known", "", "", "", *map(str, best)], *rows]}
        )


if __name__ == "__main__":
    main()
