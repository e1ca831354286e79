"""Measure large instances and tight fleets, and rewrite those tables in docs/comparison.md.

    python -m scripts.measure.large towns   the distance, against commiv, on one thread each
    python -m scripts.measure.large tight   the fewest vehicles within the default budget

A town is a large instance without time windows, and commiv is another solver for such instances.
A tight instance is one whose record, the best-known number of vehicles, is hard to reach.
The files are found through JAXVRP_DATA. Finished runs are kept in runs/large.
"""

import time
from functools import partial
from typing import Any

import numpy as np

import jaxvrp
from jaxvrp.formats.plans import read_plans
from scripts.helpers.command_line import measure_named_table
from scripts.helpers.instances import stop_columns
from scripts.helpers.runs import cached_run, find_benchmark
from scripts.helpers.tables import Table

SEEDS = 11, 12
GENERATED_TOWN = "Generated, 3,000"
SECONDS_BY_TOWN = {
    "X-n613-k62": 24,
    "X-n766-k71": 30,
    "X-n895-k37": 39,
    "Leuven2": 50,
    GENERATED_TOWN: 40,
}
COMMIV_MIN_CUSTOMERS = 3000  # commiv is run only on instances of at least this size
COMMIV_TRIAL_ITERATIONS = 300_000  # from which its speed is estimated
RECORD_FLEET_SIZES = {"c1_10_7": 97, "C1_10_2": 90, "LR1_10_6": 47}


def load_town(name: str) -> tuple[jaxvrp.Instance, float]:
    """Return a town, and its best-known distance. That is infinite for the generated town."""
    if name == GENERATED_TOWN:
        base = jaxvrp.generate(3000, seed=SEEDS[0])
        instance = jaxvrp.Instance(
            coordinates=10 * base.coordinates,  # so that rounding changes the distances little
            demand=base.demand,
            capacity=base.capacity,
            rounding="nearest",
        )
        return instance, np.inf
    path = find_benchmark(name)
    instance = jaxvrp.read(path, rounding="nearest")
    published = read_plans(path.with_suffix(".sol"), instance)[0]
    return instance, jaxvrp.check(instance, published.routes).distance


def solve_with_ladder(instance: jaxvrp.Instance, seconds: float) -> tuple[float, float]:
    """Return the distance that `ladder` reaches on one thread, and the seconds it took."""
    result = jaxvrp.solve(instance, time_limit=seconds, seed=SEEDS[0], threads=1, only="cheapest")
    return result.front[0].distance, result.seconds


def solve_with_commiv(instance: jaxvrp.Instance, seconds: float) -> tuple[float, float]:
    """Return the distance that commiv reaches, and the CPU seconds it took.

    commiv takes no time limit, so two short runs estimate how many iterations fit in the time.
    """
    import commiv

    distances = instance.distance.astype(np.uint32)
    demand = instance.demand.astype(int).tolist()

    def timed_solve(iterations: int) -> tuple[Any, float]:
        start_time = time.process_time()
        solution = commiv.solve_cvrp(
            distances, demand, int(instance.capacity), seed=SEEDS[0], iters=iterations
        )
        return solution, time.process_time() - start_time

    _, setup_seconds = timed_solve(1)
    _, trial_seconds = timed_solve(COMMIV_TRIAL_ITERATIONS)
    iterations = int(COMMIV_TRIAL_ITERATIONS * seconds / (trial_seconds - setup_seconds))
    solution, cpu_seconds = timed_solve(iterations)
    verdict = jaxvrp.check(instance, solution.routes)
    assert verdict.feasible
    return verdict.distance, cpu_seconds


def towns_table() -> Table:
    """Return each solver's gap to the shortest plan, whether published or found by a solver."""
    rows = [["Instance", "ladder's gap", "ladder's seconds", "commiv's gap", "commiv's seconds"]]
    for name, seconds in SECONDS_BY_TOWN.items():
        instance, best_known = load_town(name)
        runs = [cached_run(f"large/{name}.ladder", partial(solve_with_ladder, instance, seconds))]
        includes_commiv = instance.customers >= COMMIV_MIN_CUSTOMERS
        if includes_commiv:
            run = partial(solve_with_commiv, instance, seconds)
            runs.append(cached_run(f"large/{name}.commiv", run))
        shortest = min(best_known, *(distance for distance, _ in runs))
        row = [name]
        for distance, cpu_seconds in runs:
            row += [f"{distance / shortest - 1:.2%}", f"{cpu_seconds:.0f}"]
        if not includes_commiv:
            row += ["", ""]
        rows.append(row)
    return rows


def shuffle_customers(instance: jaxvrp.Instance, seed: int) -> jaxvrp.Instance:
    customer_rows = 1 + np.random.default_rng(seed).permutation(instance.customers)
    rows = np.append(0, customer_rows)  # the depot stays first
    return jaxvrp.Instance(capacity=instance.capacity, **stop_columns(instance, rows))


def minimise_fleet(name: str, seed: int) -> tuple[int, float]:
    """Return the fewest vehicles found, and the seconds until then. A run ends at the record."""
    instance = jaxvrp.read(find_benchmark(name))
    if name == "C1_10_2":
        instance = shuffle_customers(instance, seed)

    def has_reached_record(progress: Any) -> bool:
        fleet_sizes = progress.objectives[:, 0]
        return bool((fleet_sizes <= RECORD_FLEET_SIZES[name]).any())

    result = jaxvrp.solve(instance, seed=seed, callback=has_reached_record)
    fewest_vehicles, _ = result.points[0]
    seconds_until_found = next(
        milestone.seconds
        for milestone in result.history
        if any(vehicles == fewest_vehicles for vehicles, _ in milestone.points)
    )
    return fewest_vehicles, seconds_until_found


def tight_table() -> Table:
    """Return how close `ladder` comes to the record fleets, and how soon."""
    rows = [["Instance", "Best-known fleet size", *(f"ladder, seed {seed}" for seed in SEEDS)]]
    for name, record in RECORD_FLEET_SIZES.items():
        row = [name, str(record)]
        for seed in SEEDS:
            run = partial(minimise_fleet, name, seed)
            vehicles, seconds = cached_run(f"large/{name}.{seed}", run)
            row.append(f"{vehicles} after {seconds:.0f} s")
        rows.append(row)
    return rows


if __name__ == "__main__":
    measure_named_table(__doc__, {"comparison.md": {"towns": towns_table, "tight": tight_table}})
