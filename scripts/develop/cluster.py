"""One Dask worker against two.

    python -m scripts.develop.cluster workers   the time that a study takes
    python -m scripts.develop.cluster islands   the front that one search reaches

Each worker is held to a core of its own, as if it were a small machine.
"""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import psutil
from distributed import Client, LocalCluster

import jaxvrp
from jaxvrp.indicators import front_gap
from jaxvrp.tabular import markdown
from scripts.helpers.standings import HARDEST, homberger, reference

RUNS, EVALUATIONS = 24, 400_000
SEARCHES = {"Solomon's 12 hardest": (HARDEST, 3), "200 customers": (homberger(2), 8)}  # seconds
SEED = 11


@contextmanager
def on_own_cores(workers: int) -> Iterator[Client]:
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=workers, **options) as cluster, Client(cluster) as client:
        cores = sorted(os.sched_getaffinity(0))
        for core, process in zip(cores, client.run(os.getpid).values(), strict=False):
            for thread in psutil.Process(process).threads():
                os.sched_setaffinity(thread.id, {core})
        yield client


def study_seconds(workers: int) -> tuple[float, list]:
    with on_own_cores(workers) as client:
        for seeds in workers, RUNS:  # the first study loads the kernels
            with tempfile.TemporaryDirectory() as out:
                began = time.perf_counter()
                study = jaxvrp.bench(
                    jaxvrp.generate(100),
                    "ladder",
                    out=out,
                    seeds=seeds,
                    max_evaluations=EVALUATIONS,
                    client=client,
                )
                seconds = time.perf_counter() - began
    return seconds, [run.points for run in study.runs]


def workers() -> list[list[str]]:
    (one, fronts), (two, other_fronts) = study_seconds(1), study_seconds(2)
    same = "yes" if fronts == other_fronts and len(fronts) == RUNS else "no"
    heading = ["Runs", "Seconds on one worker", "On two", "Ratio", "Same fronts"]
    return [heading, [str(RUNS), f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", same]]


def islands() -> list[list[str]]:
    rows = [["Instances", "Seconds", "Front gap, one worker", "Two islands", "Better / worse"]]
    with on_own_cores(1) as one, on_own_cores(2) as two:
        for label, (names, seconds) in SEARCHES.items():
            gaps = []
            for name in names:
                fronts = [
                    jaxvrp.solve(name, seed=SEED, time_limit=seconds, client=client).points
                    for client in (one, two)
                ]
                gaps.append([front_gap(front, reference(name, fronts)) for front in fronts])
            gain, means = -np.diff(gaps).round(4), (f"{gap:.3f}%" for gap in np.mean(gaps, axis=0))
            rows.append([label, str(seconds), *means, f"{(gain > 0).sum()} / {(gain < 0).sum()}"])
    return rows


if __name__ == "__main__":
    parts = {"workers": workers, "islands": islands}
    if len(sys.argv) != 2 or sys.argv[1] not in parts:
        raise SystemExit(__doc__)
    print(markdown(parts[sys.argv[1]]()))
