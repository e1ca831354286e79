"""`ladder` against PyVRP and VROOM at equal CPU time; rewrites tables in docs/comparison.md.

    python -m scripts.measure.compare SET [SET ...] [--seeds N] [--out runs/compare]

`ladder` gets two threads for the set's wall time. PyVRP gets one core for twice as long, two runs
at a time, with the first seed only. They take turns, two instances each, and finished runs are
kept. Plans that beat the best known go to data/records. Needs the extra `compare`; run it on an
otherwise idle machine.
"""

import argparse
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import jaxvrp
from jaxvrp.device.settings import tune_process
from jaxvrp.files import write_atomically
from jaxvrp.formats.benchmarks import solomon_names
from scripts.helpers.standings import (
    ORTEC,
    Runs,
    by_instance,
    draw_gaps,
    homberger,
    save_records,
    totals,
)
from scripts.helpers.tables import rewrite
from scripts.helpers.turns import THREADS
from scripts.peers.fleets import fleet_tables
from scripts.peers.pyvrp_baseline import Baseline
from scripts.peers.shipments import shipment_tables
from scripts.peers.vroom_days import vroom_tables

FIRST_SEED = 11  # tuning and the ablation used those below it, and those from 100
# The instances, and the wall times. All but the first are run with one seed.
SETS = {
    "solomon": (solomon_names(), [10, 2, 0.5]),
    "homberger-400": (homberger(4), [60]),
    "homberger-1000": (homberger(10), [120]),
    "ortec": (ORTEC, [30]),
}
RICH_SETS = {
    **dict.fromkeys(["fleets", "reloads", "cvrp"], fleet_tables),
    "shipments": shipment_tables,
    "vroom": vroom_tables,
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


def run_ladder(name: str, seconds: float, seed: int, path: Path) -> None:
    result = jaxvrp.solve(name, seed=seed, time_limit=seconds, threads=THREADS)
    if result.interrupted:
        raise KeyboardInterrupt
    result.save(path)


def run_both(names: list[str], seconds: float, seeds: range, out: Path) -> list[Runs]:
    both = theirs, ours = [
        Runs(solver, THREADS * seconds, names, own, out)
        for solver, own in (("PyVRP", seeds[:1]), ("ladder", seeds))
    ]
    for runs in both:
        runs.folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        for first in range(0, len(ours.cases), THREADS):
            turn = ours.cases[first : first + THREADS]
            running = [
                pool.submit(run_pyvrp, name, theirs.cpu_seconds, seed, theirs.file(name, seed))
                for name, seed in turn
                if seed in theirs.seeds and not theirs.file(name, seed).exists()
            ]
            for each in running:
                each.result()
            for name, seed in turn:
                if not ours.file(name, seed).exists():
                    run_ladder(name, seconds, seed, ours.file(name, seed))
    return both


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", choices=[*SETS, *RICH_SETS])
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("runs/compare"))
    arguments = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    tune_process()
    for chosen in filter(RICH_SETS.get, arguments.sets):
        rewrite("comparison.md", RICH_SETS[chosen](chosen, FIRST_SEED, arguments.out / chosen))
    for chosen in filter(SETS.get, arguments.sets):
        (names, (longest, *shorter)), out = SETS[chosen], arguments.out / chosen
        runs = run_both(names, longest, seeds, out)
        for seconds in shorter:
            runs += run_both(names, seconds, seeds[:1], out)
        rewrite("comparison.md", {chosen: totals(runs) if shorter else by_instance(*runs)})
        if shorter:
            draw_gaps(runs)
        for ours in runs[1::2]:
            save_records(ours)


if __name__ == "__main__":
    main()
