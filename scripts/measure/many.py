"""Measure sets of many small instances, and rewrite those tables in comparison.md and speed.md.

    python -m scripts.measure.many host    solve_many, against ten seconds of PyVRP
    python -m scripts.measure.many batch   batch.solve, on JAX's default device
    python -m scripts.measure.many scale   instances per second on one core and on two, and memory

Finished runs are kept in runs/many.
"""

import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import jax
import numpy as np

import jaxvrp
from jaxvrp import batch
from scripts.helpers.command_line import measure_named_table
from scripts.helpers.runs import cached_run
from scripts.helpers.tables import Table

CUSTOMERS = 100
SEEDS = range(1000, 1015)  # one for each instance of a set
PYVRP_SECONDS = 10
HOST_STEPS = 20_000, 100_000, 300_000
BATCH_STEPS = 60_000
# The instances, steps and cores of each row of the table `scale`.
SCALE_CASES = (1000, 5000, 1), (1000, 5000, 2), (1000, 100, 2), (10_000, 100, 2)
SCALE_CUSTOMERS = 50  # in each instance of that table


def instance_with_windows(seed: int) -> jaxvrp.Instance:
    return jaxvrp.generate(CUSTOMERS, "random", seed=seed, route_size=10)


def instance_without_windows(seed: int) -> jaxvrp.Instance:
    """Return a CVRP instance like those on which learned routing methods are tested."""
    rng = np.random.default_rng(seed)
    coordinates = 100 * rng.random((CUSTOMERS + 1, 2))
    demand = rng.integers(1, 10, CUSTOMERS)
    return jaxvrp.Instance(coordinates=coordinates, demand=[0, *demand], capacity=50)


def instance_sets() -> dict[str, list[jaxvrp.Instance]]:
    return {
        "With windows": [instance_with_windows(seed) for seed in SEEDS],
        "Without": [instance_without_windows(seed) for seed in SEEDS],
    }


def solve_with_pyvrp(instance: jaxvrp.Instance) -> float:
    """Return the distance that PyVRP reaches, according to our checker."""
    import pyvrp

    from scripts.peers.pyvrp_baseline import problem_data, routes_of

    with warnings.catch_warnings(action="ignore"):
        stop = pyvrp.stop.MaxRuntime(PYVRP_SECONDS)
        best = pyvrp.solve(problem_data(instance), stop, collect_stats=False).best
    verdict = jaxvrp.check(instance, routes_of(best))
    assert verdict.feasible
    return verdict.distance


def pyvrp_mean_distance(label: str, instances: list[jaxvrp.Instance]) -> float:
    def solve_all() -> list[float]:
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            return list(pool.map(solve_with_pyvrp, instances))

    return float(np.mean(cached_run(f"many/pyvrp-{label}", solve_all)))


def host_table() -> Table:
    """Compare `solve_many` on one core with PyVRP, at several budgets."""
    rows = [["Instances", "Steps", "CPU seconds per instance", "Mean distance against PyVRP's"]]
    solve = partial(jaxvrp.solve_many, only="cheapest", threads=1)
    for label, instances in instance_sets().items():
        pyvrp_mean = pyvrp_mean_distance(label, instances)
        solve(instances[:1], max_evaluations=HOST_STEPS[0])  # loads the kernels
        for steps in HOST_STEPS:
            start_time = time.process_time()
            mean_distance = solve(instances, max_evaluations=steps).costs.mean()
            seconds = (time.process_time() - start_time) / len(instances)
            gap = mean_distance / pyvrp_mean - 1
            rows.append([label, f"{steps:,}", f"{seconds:.2f}", f"{gap:.2%}"])
    return rows


def batch_table() -> Table:
    """Compare `batch.solve` with PyVRP."""
    rows = [["Instances", "Steps", "Feasible plans", "Mean distance against PyVRP's"]]
    solve = jax.jit(jax.vmap(partial(batch.solve, steps=BATCH_STEPS)))
    for label, instances in instance_sets().items():
        keys = jax.random.split(jax.random.key(0), len(instances))
        plans = batch.decode(solve(batch.problem(instances), keys))
        verdicts = list(map(jaxvrp.check, instances, plans))
        mean_distance = np.mean([verdict.distance for verdict in verdicts])
        gap = mean_distance / pyvrp_mean_distance(label, instances) - 1
        feasible_count = sum(verdict.feasible for verdict in verdicts)
        rows.append(
            [label, f"{BATCH_STEPS:,}", f"{feasible_count} of {len(instances)}", f"{gap:.2%}"]
        )
    return rows


def scale_table() -> Table:
    """Measure the rate and the peak memory of `solve_many` on thousands of instances."""
    rows = [["Instances", "Steps each", "Cores", "Instances per second", "Caller's peak memory"]]
    rng = np.random.default_rng(0)
    for instance_count, steps, cores in SCALE_CASES:
        customer_demand = rng.integers(1, 10, (instance_count, SCALE_CUSTOMERS))
        demand = np.pad(customer_demand, ((0, 0), (1, 0)))  # with a zero for the depot
        coordinates = rng.random((instance_count, SCALE_CUSTOMERS + 1, 2))
        arrays = {"coordinates": coordinates, "demand": demand, "capacity": 40}
        start_time = time.perf_counter()
        jaxvrp.solve_many(arrays, only="cheapest", max_evaluations=steps, threads=cores)
        rate = instance_count / (time.perf_counter() - start_time)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3  # from kilobytes
        case_cells = f"{instance_count:,}", f"{steps:,}", str(cores)
        rows.append([*case_cells, f"{rate:.0f}", f"{megabytes:,.0f} MB"])
    return rows


if __name__ == "__main__":
    pages = {
        "comparison.md": {"host": host_table, "batch": batch_table},
        "speed.md": {"scale": scale_table},
    }
    measure_named_table(__doc__, pages, prefix="many-")
