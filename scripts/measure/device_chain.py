"""The device's chain beside the host's at equal steps; rewrites that table in docs/gpu.md.

    python -m scripts.measure.device_chain

Both run on the CPU, and nothing is timed. Finished runs are kept in runs/device.
"""

from functools import partial
from itertools import product

import jax
import numpy as np

import jaxvrp
from jaxvrp.device.settings import tune_process
from jaxvrp.indicators import front_gap
from scripts.helpers.runs import kept
from scripts.helpers.standings import HARDEST, Front, reference
from scripts.helpers.tables import rewrite

SEEDS, STEPS = (11, 12), 10**6
PLACES = "host", "device"


def search(name: str, seed: int, place: str) -> Front:
    result = jaxvrp.solve(name, f"ladder:{place}", seed=seed, max_evaluations=STEPS)
    if result.interrupted:
        raise KeyboardInterrupt
    return result.points


def quality() -> list[list[str]]:
    rows = [["Algorithm", "Runs", "Front gap", "Fleet total"]]
    for place in PLACES:
        gaps, vehicles = [], 0
        for name, seed in product(HARDEST, SEEDS):
            front = kept(f"device/{name}.{seed}.{place}", partial(search, name, seed, place))
            gaps.append(front_gap(front, reference(name, [])))
            vehicles += front[0][0]
        rows.append([f"ladder:{place}", str(len(gaps)), f"{np.mean(gaps):.3f}%", str(vehicles)])
    return rows


if __name__ == "__main__":
    jax.config.update("jax_platforms", "cpu")
    tune_process()
    rewrite("gpu.md", {"quality": quality()})
