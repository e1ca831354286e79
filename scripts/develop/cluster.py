"""Compare one Dask worker with two.

    python -m scripts.develop.cluster workers   the time that a study takes
    python -m scripts.develop.cluster islands   the front that one search reaches

Each worker is pinned to a core of its own, as if it were a small machine. When several workers
share one search, each is an island: it searches by itself, and exchanges plans with the others.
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
from scripts.helpers.standings import HARDEST_SOLOMON, homberger_names, reference_front
from scripts.helpers.tables import Table

STUDY_RUNS = 24
EVALUATIONS_PER_RUN = 400_000
# The instances of each set, and the seconds of each search.
SETS = {
    "Solomon's 12 hardest": (HARDEST_SOLOMON, 3),
    "200 customers": (homberger_names(hundreds=2), 8),
}
SEED = 11
GAP_DECIMALS = 4  # front gaps that agree to this many decimals count as a tie


@contextmanager
def pinned_cluster(workers: int) -> Iterator[Client]:
    """Start a local cluster in which each worker has one core to itself."""
    cluster = LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        cores = sorted(os.sched_getaffinity(0))
        for core, process_id in zip(cores, client.run(os.getpid).values(), strict=False):
            for thread in psutil.Process(process_id).threads():
                os.sched_setaffinity(thread.id, {core})
        yield client


def time_study(client: Client, runs: int) -> tuple[float, list]:
    """Return the seconds that a study with `runs` seeds takes, and the front of each run."""
    with tempfile.TemporaryDirectory() as out:
        start_time = time.perf_counter()
        study = jaxvrp.bench(
            jaxvrp.generate(100),
            "ladder",
            out=out,
            seeds=runs,
            max_evaluations=EVALUATIONS_PER_RUN,
            client=client,
        )
        return time.perf_counter() - start_time, [run.points for run in study.runs]


def time_study_on_new_cluster(workers: int) -> tuple[float, list]:
    with pinned_cluster(workers) as client:
        time_study(client, runs=workers)  # so that every worker has loaded the kernels
        return time_study(client, STUDY_RUNS)


def workers_table() -> Table:
    """Compare the time that one study takes on one worker and on two."""
    seconds_on_one, fronts_on_one = time_study_on_new_cluster(workers=1)
    seconds_on_two, fronts_on_two = time_study_on_new_cluster(workers=2)
    fronts_agree = fronts_on_one == fronts_on_two and len(fronts_on_one) == STUDY_RUNS
    return [
        ["Runs", "Seconds on one worker", "On two", "Ratio", "Same fronts"],
        [
            str(STUDY_RUNS),
            f"{seconds_on_one:.1f}",
            f"{seconds_on_two:.1f}",
            f"{seconds_on_one / seconds_on_two:.2f}",
            "yes" if fronts_agree else "no",
        ],
    ]


def front_gaps(name: str, seconds: float, clients: list[Client]) -> list[float]:
    """Solve an instance on each cluster, and return each front's gap to the best known."""
    fronts = [
        jaxvrp.solve(name, seed=SEED, time_limit=seconds, client=client).points
        for client in clients
    ]
    reference = reference_front(name, fronts)
    return [front_gap(front, reference) for front in fronts]


def islands_table() -> Table:
    """Compare the fronts that a search reaches in equal time on one worker and on two islands."""
    rows = [["Instances", "Seconds", "Front gap, one worker", "Two islands", "Better / worse"]]
    with pinned_cluster(1) as one_worker, pinned_cluster(2) as two_workers:
        for label, (names, seconds) in SETS.items():
            gaps = [front_gaps(name, seconds, [one_worker, two_workers]) for name in names]
            one_worker_gaps, two_island_gaps = np.transpose(gaps)
            gains = (one_worker_gaps - two_island_gaps).round(GAP_DECIMALS)
            mean_gaps = [f"{gap:.3f}%" for gap in np.mean(gaps, axis=0)]
            better_and_worse = f"{(gains > 0).sum()} / {(gains < 0).sum()}"
            rows.append([label, str(seconds), *mean_gaps, better_and_worse])
    return rows


if __name__ == "__main__":
    measurements = {"workers": workers_table, "islands": islands_table}
    if len(sys.argv) != 2 or sys.argv[1] not in measurements:
        raise SystemExit(__doc__)
    print(markdown(measurements[sys.argv[1]]()))
