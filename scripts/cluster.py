"""A study on one Dask worker and on two; rewrites that table in docs/clusters.md.

    python scripts/cluster.py

Each worker is held to a core of its own, as if it were a small machine.
"""

import os
import tempfile
import time

import psutil
from distributed import Client, LocalCluster
from tables import rewrite

import jaxvrp

RUNS, EVALUATIONS = 24, 400_000


def study_seconds(workers: int) -> tuple[float, list]:
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=workers, **options) as cluster, Client(cluster) as client:
        cores = sorted(os.sched_getaffinity(0))
        for core, process in zip(cores, client.run(os.getpid).values(), strict=False):
            for thread in psutil.Process(process).threads():
                os.sched_setaffinity(thread.id, {core})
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


if __name__ == "__main__":
    (one, fronts), (two, other_fronts) = study_seconds(1), study_seconds(2)
    same = "yes" if fronts == other_fronts and len(fronts) == RUNS else "no"
    heading = ["Runs", "Seconds on one worker", "On two", "Ratio", "Same fronts"]
    row = [str(RUNS), f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", same]
    rewrite("clusters.md", {"workers": [heading, row]})
