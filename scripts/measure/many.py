"""Many instances of 100 customers; rewrites those tables in docs/comparison.md and speed.md.

    python -m scripts.measure.many host    solve_many, beside ten seconds of PyVRP
    python -m scripts.measure.many batch   batch.solve, on JAX's default device
    python -m scripts.measure.many scale   instances a second on one core and on two, and memory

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
from scripts.helpers.parts import measure_one
from scripts.helpers.runs import kept

COUNT, FIRST_SEED, PEER_SECONDS = 15, 1000, 10
KINDS = "With windows", "Without"
STEPS = 20_000, 100_000, 300_000
BATCH_STEPS = 60_000
CAPACITY = 50


def instance_of(kind: str, seed: int, customers: int = 100) -> jaxvrp.Instance:
    """Without windows, as the sets of learned routing are made."""
    if kind == KINDS[0]:
        return jaxvrp.generate(customers, "random", seed=seed, route_size=10)
    random = np.random.default_rng(seed)
    places, demand = 100 * random.random((customers + 1, 2)), random.integers(1, 10, customers)
    return jaxvrp.Instance(coordinates=places, demand=[0, *demand], capacity=CAPACITY)


def instances_of(kind: str) -> list[jaxvrp.Instance]:
    return [instance_of(kind, FIRST_SEED + number) for number in range(COUNT)]


def by_pyvrp(instance: jaxvrp.Instance) -> float:
    import pyvrp

    from scripts.peers.pyvrp_baseline import problem_data

    with warnings.catch_warnings(action="ignore"):
        stop = pyvrp.stop.MaxRuntime(PEER_SECONDS)
        best = pyvrp.solve(problem_data(instance), stop, collect_stats=False).best
    routes = [[stop.idx + 1 for stop in route if stop.is_client()] for route in best.routes()]
    verdict = jaxvrp.check(instance, routes)
    assert verdict.feasible
    return verdict.distance


def peers_mean(kind: str) -> float:
    def run() -> list[float]:
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            return list(pool.map(by_pyvrp, instances_of(kind)))

    return float(np.mean(kept(f"many/pyvrp-{kind}", run)))


def host() -> list[list[str]]:
    rows = [["Instances", "Steps", "CPU seconds for each", "Over PyVRP's mean"]]
    for kind in KINDS:
        instances, theirs = instances_of(kind), peers_mean(kind)
        solve = partial(jaxvrp.solve_many, only="cheapest", threads=1)
        solve(instances[:1], max_evaluations=STEPS[0])
        for steps in STEPS:
            began = time.process_time()
            ours = solve(instances, max_evaluations=steps).costs.mean()
            seconds = (time.process_time() - began) / COUNT
            rows.append([kind, f"{steps:,}", f"{seconds:.2f}", f"{ours / theirs - 1:.2%}"])
    return rows


def in_a_batch() -> list[list[str]]:
    rows = [["Instances", "Steps", "Pass check", "Over PyVRP's mean"]]
    search = jax.jit(jax.vmap(partial(batch.solve, steps=BATCH_STEPS)))
    for kind in KINDS:
        instances = instances_of(kind)
        tours = search(batch.problem(instances), jax.random.split(jax.random.key(0), COUNT))
        verdicts = list(map(jaxvrp.check, instances, batch.decode(tours)))
        gap = np.mean([verdict.distance for verdict in verdicts]) / peers_mean(kind) - 1
        passed = sum(verdict.feasible for verdict in verdicts)
        rows.append([kind, f"{BATCH_STEPS:,}", f"{passed} of {COUNT}", f"{gap:.2%}"])
    return rows


def scale() -> list[list[str]]:
    rows = [["Instances of 50 customers", "Steps", "Cores", "A second", "Caller's peak memory"]]
    random = np.random.default_rng(0)
    for count, steps, cores in (1000, 5000, 1), (1000, 5000, 2), (1000, 100, 2), (10_000, 100, 2):
        demand = np.pad(random.integers(1, 10, (count, 50)), ((0, 0), (1, 0)))
        arrays = {"coordinates": random.random((count, 51, 2)), "demand": demand, "capacity": 40}
        began = time.perf_counter()
        jaxvrp.solve_many(arrays, only="cheapest", max_evaluations=steps, threads=cores)
        rate = count / (time.perf_counter() - began)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        rows.append([f"{count:,}", f"{steps:,}", str(cores), f"{rate:.0f}", f"{peak:,.0f} MB"])
    return rows


if __name__ == "__main__":
    compared = {"host": host, "batch": in_a_batch}
    measure_one(__doc__, {"comparison.md": compared, "speed.md": {"scale": scale}}, "many-")
