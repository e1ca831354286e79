"""Large towns and tight fleets; rewrites those tables in docs/comparison.md.

    python -m scripts.measure.large towns   without windows, beside commiv, on one thread each
    python -m scripts.measure.large tight   the fewest vehicles within the default budget

The files are found through JAXVRP_DATA. Finished runs are kept in runs/large.
"""

import time
from functools import partial
from typing import Any

import numpy as np

import jaxvrp
from jaxvrp.formats.plans import read_plans
from scripts.helpers.parts import measure_one
from scripts.helpers.runs import file_of, kept

SEEDS = 11, 12
SECONDS = {"X-n613-k62": 24, "X-n766-k71": 30, "X-n895-k37": 39, "Leuven2": 50}
GENERATED_SECONDS = 40
BESIDE_COMMIV = 3000  # customers, or more
RECORDS = {"c1_10_7": 97, "C1_10_2": 90, "LR1_10_6": 47}
TRIAL_ITERATIONS = 300_000  # of commiv, from which its speed is known


def generated_town() -> jaxvrp.Instance:
    base = jaxvrp.generate(3000, seed=SEEDS[0])
    return jaxvrp.Instance(
        coordinates=10 * base.coordinates,
        demand=base.demand,
        capacity=base.capacity,
        rounding="nearest",
    )


def by_ladder(instance: jaxvrp.Instance, seconds: float) -> tuple[float, float]:
    """The distance, and the CPU seconds."""
    options: dict[str, Any] = {"seed": SEEDS[0], "threads": 1, "only": "cheapest"}
    result = jaxvrp.solve(instance, time_limit=seconds, **options)
    return result.front[0].distance, result.seconds


def by_commiv(instance: jaxvrp.Instance, seconds: float) -> tuple[float, float]:
    """It takes no time limit, so its iterations are scaled from two short runs."""
    import commiv

    def timed(iterations: int) -> tuple[Any, float]:
        matrix, demand = instance.distance.astype(np.uint32), instance.demand.astype(int).tolist()
        began = time.process_time()
        found = commiv.solve_cvrp(
            matrix, demand, int(instance.capacity), seed=SEEDS[0], iters=iterations
        )
        return found, time.process_time() - began

    (_, set_up), (_, trial) = timed(1), timed(TRIAL_ITERATIONS)
    found, spent = timed(int(TRIAL_ITERATIONS * seconds / (trial - set_up)))
    verdict = jaxvrp.check(instance, found.routes)
    assert verdict.feasible
    return verdict.distance, spent


def towns() -> list[list[str]]:
    rows = [["Instance", "ladder's gap", "Its seconds", "commiv's gap", "Its seconds"]]
    for name, seconds in {**SECONDS, "Generated, 3,000": GENERATED_SECONDS}.items():
        if name in SECONDS:
            instance = jaxvrp.read(file_of(name), rounding="nearest")
            known = [read_plans(file_of(name).with_suffix(".sol"), instance)[0].routes]
        else:
            instance, known = generated_town(), []
        runs = [kept(f"large/{name}.ladder", partial(by_ladder, instance, seconds))]
        if instance.customers >= BESIDE_COMMIV:
            runs.append(kept(f"large/{name}.commiv", partial(by_commiv, instance, seconds)))
        best = min(
            [*(cost for cost, _ in runs), *(jaxvrp.check(instance, p).distance for p in known)]
        )
        cells = [
            text for cost, spent in runs for text in (f"{cost / best - 1:.2%}", f"{spent:.0f}")
        ]
        rows.append([name, *cells, "", ""][: len(rows[0])])
    return rows


def shuffled(instance: jaxvrp.Instance, seed: int) -> jaxvrp.Instance:
    rows = np.append(0, 1 + np.random.default_rng(seed).permutation(instance.customers))
    names = "coordinates", "demand", "ready", "due", "service"
    columns = {name: getattr(instance, name)[rows] for name in names}
    return jaxvrp.Instance(capacity=instance.capacity, **columns)


def fewest(name: str, seed: int) -> tuple[int, float]:
    """The vehicles, and the seconds until they were found. A run ends at the record."""
    instance = jaxvrp.read(file_of(name))
    result = jaxvrp.solve(
        shuffled(instance, seed) if name == "C1_10_2" else instance,
        seed=seed,
        callback=lambda progress: bool((progress.objectives[:, 0] <= RECORDS[name]).any()),
    )
    fleet = result.points[0][0]
    return fleet, next(m.seconds for m in result.history if m.points and m.points[0][0] == fleet)


def tight() -> list[list[str]]:
    rows = [["Instance", "The record's vehicles", *(f"ladder, seed {seed}" for seed in SEEDS)]]
    for name, record in RECORDS.items():
        runs = [kept(f"large/{name}.{seed}", partial(fewest, name, seed)) for seed in SEEDS]
        rows.append([name, str(record), *(f"{fleet} after {at:.0f} s" for fleet, at in runs)])
    return rows


if __name__ == "__main__":
    measure_one(__doc__, {"comparison.md": {"towns": towns, "tight": tight}})
