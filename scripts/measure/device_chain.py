"""Compare the device's annealing chain with the host's, and rewrite that table in docs/gpu.md.

    python -m scripts.measure.device_chain

The device's chain is written in JAX, and the host's in Numba. Here both run on the CPU and make the
same number of steps, so nothing is timed. Finished runs are kept in runs/device.
"""

from functools import partial
from itertools import product

import jax
import numpy as np

import jaxvrp
from jaxvrp.device.settings import tune_process
from jaxvrp.indicators import front_gap
from scripts.helpers.runs import cached_run
from scripts.helpers.standings import HARDEST_SOLOMON, Front, reference_front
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
        total_vehicles = 0
        for name, seed in product(HARDEST_SOLOMON, SEEDS):
            run = partial(find_front, name, seed, variant)
            front = cached_run(f"device/{name}.{seed}.{variant}", run)
            gaps.append(front_gap(front, reference_front(name, [])))
            fewest_vehicles, _ = front[0]
            total_vehicles += fewest_vehicles
        mean_gap = f"{np.mean(gaps):.3f}%"
        rows.append([f"ladder:{variant}", str(len(gaps)), mean_gap, str(total_vehicles)])
    return rows


if __name__ == "__main__":
    jax.config.update("jax_platforms", "cpu")
    tune_process()
    rewrite_tables("gpu.md", {"quality": quality_table()})
