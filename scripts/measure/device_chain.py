"""Compare the device's annealing chain with the host's, and rewrite that table in docs/gpu.md.

    python -m scripts.measure.device_chain

Both make the same number of steps on the CPU, and nothing is timed. Finished runs are kept in
runs/device.
"""

from functools import partial
from itertools import product

import jax
import numpy as np

import jaxvrp
from jaxvrp.device.settings import tune_process
from jaxvrp.indicators import front_gap
from scripts.helpers.runs import cached_run
from scripts.helpers.standings import HARDEST, Front, reference_front
from scripts.helpers.tables import Table, rewrite_tables

SEEDS = 11, 12
STEPS = 10**6
VARIANTS = "host", "device"


def find_front(name: str, seed: int, variant: str) -> Front:
    result = jaxvrp.solve(name, f"ladder:{variant}", seed=seed, max_evaluations=STEPS)
    if result.interrupted:
        raise KeyboardInterrupt
    return result.points


def quality_table() -> Table:
    """Return each variant's mean front gap, and the sum of its smallest fleets."""
    rows = [["Algorithm", "Runs", "Front gap", "Sum of the smallest fleets"]]
    for variant in VARIANTS:
        gaps = []
        vehicles = 0
        for name, seed in product(HARDEST, SEEDS):
            run = partial(find_front, name, seed, variant)
            front = cached_run(f"device/{name}.{seed}.{variant}", run)
            gaps.append(front_gap(front, reference_front(name, [])))
            vehicles += front[0][0]
        rows.append([f"ladder:{variant}", str(len(gaps)), f"{np.mean(gaps):.3f}%", str(vehicles)])
    return rows


if __name__ == "__main__":
    jax.config.update("jax_platforms", "cpu")
    tune_process()
    rewrite_tables("gpu.md", {"quality": quality_table()})
