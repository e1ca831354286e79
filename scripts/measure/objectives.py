"""Measure the search for five objectives on the Tenerife benchmark, for docs/objectives.md.

    python -m scripts.measure.objectives hypervolume|ends|scoring

hypervolume  The six algorithms beside pymoo's NSGA-II and NSGA-III, at equal CPU time.
ends         The fewest vehicles and the least distance of `ladder`, beside a two-objective run.
scoring      The speed of scoring, and the memory of a large population.

It needs the folder `tenerife` under JAXVRP_DATA. Each run has one core to itself, and two run at a
time. Finished runs are kept in runs/objectives, so the script can be stopped and started again.
"""

import multiprocessing
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxvrp
from jaxvrp import batch
from jaxvrp.algorithms.registry import ALGORITHMS
from jaxvrp.device.settings import tune_process
from jaxvrp.indicators import normalised_hypervolumes
from jaxvrp.problem.chosen_objectives import with_hard_windows
from jaxvrp.problem.tours import trim_tours
from scripts.helpers.command_line import measure_named_table
from scripts.helpers.runs import cached_run, find_benchmark_set
from scripts.helpers.tables import Table
from scripts.peers.pymoo_baseline import PYMOO_ALGORITHMS, run_pymoo

FIVE_OBJECTIVES = ["vehicles", "distance", "makespan", "waiting", "delay"]
MAX_LATE = 1800  # seconds, as in the benchmark
CPU_SECONDS = 5
SEEDS = range(5)
WORKERS = 2
TWO_OBJECTIVES = "two-objectives"  # stands for `ladder` on the vehicles and the distance alone
LARGE_POPULATION = 4096
TIMING_ROUNDS = 200

Run = tuple[str, Path, int]  # the solver, the instance's file and the seed


@cache
def read_instance(path: Path) -> jaxvrp.Instance:
    return jaxvrp.read(path, max_late=MAX_LATE)


def benchmark_files() -> list[Path]:
    """Return the instances' files, the smallest instance first."""
    paths = find_benchmark_set("tenerife", suffix="Specs.dat")
    return sorted(paths, key=lambda path: read_instance(path).customers)


def short_name(path: Path) -> str:
    """Return a name such as "50.d0.tw1", which gives the customers, the demands and the windows."""
    return read_instance(path).name.removeprefix("test").replace("-0-0-0-0", "")


def search(solver: str, path: Path, seed: int) -> list[Any]:
    """Return the points of the front that one run finds."""
    instance = read_instance(path)
    if solver in PYMOO_ALGORITHMS:
        points, _ = run_pymoo(solver, instance, FIVE_OBJECTIVES, CPU_SECONDS, seed)
        return points
    solve = partial(jaxvrp.solve, seed=seed, time_limit=CPU_SECONDS, threads=1, progress=False)
    if solver == TWO_OBJECTIVES:
        # Hard windows that close later allow the same plans, and get the fastest search.
        result = solve(with_hard_windows(instance))
    else:
        result = solve(instance, solver, objectives=FIVE_OBJECTIVES)
    if result.interrupted:
        raise KeyboardInterrupt
    assert all(jaxvrp.check(instance, plan.routes).feasible for plan in result.front)
    return result.points


def cached_search(run: Run) -> list[Any]:
    solver, path, seed = run
    return cached_run(f"objectives/{short_name(path)}.{solver}.{seed}", partial(search, *run))


def take_a_core(free_cores: Any) -> None:
    """Confine this worker to one core, so that a second on the clock is at most a CPU second."""
    os.sched_setaffinity(0, {free_cores.get()})
    tune_process(threads=1)


def fronts_of(solvers: list[str]) -> dict[Run, np.ndarray]:
    """Return the front of each solver, for each instance and seed. The solvers take turns."""
    runs = [
        (solver, path, seed) for seed in SEEDS for path in benchmark_files() for solver in solvers
    ]
    context = multiprocessing.get_context("spawn")
    free_cores = context.Queue()
    for core in sorted(os.sched_getaffinity(0))[:WORKERS]:
        free_cores.put(core)
    with ProcessPoolExecutor(WORKERS, context, take_a_core, (free_cores,)) as workers:
        return dict(zip(runs, map(np.array, workers.map(cached_search, runs)), strict=True))


def hypervolume_table() -> Table:
    """Return each solver's mean hypervolume on each instance, and over all of them."""
    solvers = [*ALGORITHMS, *PYMOO_ALGORITHMS]
    fronts = fronts_of(solvers)
    paths = benchmark_files()
    volumes = []
    for path in paths:
        instance_fronts = [fronts[solver, path, seed] for seed in SEEDS for solver in solvers]
        volumes.append(normalised_hypervolumes(instance_fronts, scale="range"))
    by_seed = np.reshape(volumes, (len(paths), len(SEEDS), len(solvers)))

    def row(label: str, values: np.ndarray) -> list[str]:
        return [label, *(f"{value:.3f}" for value in values)]

    return [
        ["Instance", *solvers],
        *(row(short_name(path), by_seed[index].mean(axis=0)) for index, path in enumerate(paths)),
        row("Mean", by_seed.mean(axis=(0, 1))),
        row("Its standard deviation over the seeds", by_seed.mean(axis=0).std(axis=0, ddof=1)),
    ]


def ends_table() -> Table:
    """Return the mean fewest vehicles and least distance, with five objectives and with two."""
    fronts = fronts_of(["ladder", TWO_OBJECTIVES])
    rows = [
        [
            "Instance",
            "Fewest vehicles, of five objectives",
            "Of two",
            "Least distance, of five objectives",
            "Of two",
            "Difference",
        ]
    ]
    for path in benchmark_files():
        (vehicles, distance), (usual_vehicles, usual_distance) = (
            np.mean([fronts[solver, path, seed][:, :2].min(axis=0) for seed in SEEDS], axis=0)
            for solver in ("ladder", TWO_OBJECTIVES)
        )
        cells = [f"{value:,.1f}" for value in (vehicles, usual_vehicles, distance, usual_distance)]
        rows.append([short_name(path), *cells, f"{distance / usual_distance - 1:+.2%}"])
    return rows


def scoring_speeds(instance: jaxvrp.Instance) -> list[float]:
    """Return the plans scored per second for two objectives and for five, timed in turns."""
    front = jaxvrp.solve(
        instance, "hmoea", objectives=FIVE_OBJECTIVES, max_evaluations=20_000
    ).front
    plans = [front[index % len(front)] for index in range(LARGE_POPULATION)]
    tours = jax.device_put(
        trim_tours(np.asarray(batch.encode(instance, plans)), instance.customers)
    )
    problem = batch.problem(instance)
    kernels = [
        jax.jit(partial(batch.objectives, objectives=each)) for each in (None, FIVE_OBJECTIVES)
    ]
    fastest = np.full(len(kernels), np.inf)
    for _ in range(TIMING_ROUNDS):
        for index, kernel in enumerate(kernels):
            started_at = time.perf_counter()
            kernel(problem, tours).block_until_ready()
            fastest[index] = min(fastest[index], time.perf_counter() - started_at)
    return (LARGE_POPULATION / fastest).tolist()


def peak_megabytes(path: Path, algorithm: str) -> float:
    """Return the peak memory of a command that runs a large population for some generations."""
    size = f"{ALGORITHMS[algorithm].size_parameter}={LARGE_POPULATION}"
    command = [sys.executable, "-m", "jaxvrp", "solve", str(path), "--max-late", str(MAX_LATE)]
    command += ["--objectives", ",".join(FIVE_OBJECTIVES), "--algorithm", f"{algorithm}:{size}"]
    # The budget reaches the first local search of each algorithm that has one.
    command += ["--max-evaluations", str(52 * LARGE_POPULATION), "--quiet"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{algorithm} failed on {path}")
    return usage.ru_maxrss * 1024 / 1e6  # from kibibytes


def scoring_table() -> Table:
    """Return the speed of scoring and the peak memory, for the last instance of each size."""
    paths = {read_instance(path).customers: path for path in benchmark_files()}
    rows = [
        [
            "Customers",
            "Plans scored per second, two objectives",
            "Five objectives",
            "Ratio",
            "Most memory of any algorithm (MB)",
        ]
    ]
    for customers, path in paths.items():
        two, five = scoring_speeds(read_instance(path))
        megabytes, hungriest = max((peak_megabytes(path, name), name) for name in ALGORITHMS)
        speeds = [f"{two:,.0f}", f"{five:,.0f}", f"{five / two:.2f}"]
        rows.append([str(customers), *speeds, f"{megabytes:.0f} ({hungriest})"])
    return rows


if __name__ == "__main__":
    tables = {"hypervolume": hypervolume_table, "ends": ends_table, "scoring": scoring_table}
    measure_named_table(__doc__, {"objectives.md": tables})
