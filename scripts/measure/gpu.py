"""The CPU against a GPU, side by side, and the table of shares in docs/gpu.md.

    python -m scripts.measure.gpu

Without a GPU it measures only each algorithm's share on the device, and the gain that this allows.
"""

import time

import jax
import numpy as np

import jaxvrp
from jaxvrp.algorithms.registry import ALGORITHMS, algorithm_from
from jaxvrp.device.settings import tune_process
from jaxvrp.indicators import front_gap
from jaxvrp.tabular import markdown
from scripts.helpers.standings import reference
from scripts.helpers.tables import rewrite

CUSTOMERS, LARGE = 100, 2048
SECONDS = 3
COMPARED, SEEDS = ["R112", "R202", "RC203", "R1_2_1", "RC2_4_1"], range(11, 14)


def quality_at_equal_time() -> list[list[str]]:
    """Of `ladder` with its default budget, on the host alone and with the GPU beside it."""
    rows = [["Instance", "Front gap on the CPU", "With the GPU", "Ratio of evaluations"]]
    for name in COMPARED:
        both = [[jaxvrp.solve(name, seed=s, device=d) for s in SEEDS] for d in ("cpu", "gpu")]
        best = reference(name, [run.points for runs in both for run in runs])
        gaps = (np.mean([front_gap(run.points, best) for run in runs]) for runs in both)
        alone, beside = (sum(run.evaluations for run in runs) for runs in both)
        rows.append([name, *(f"{gap:.3f}%" for gap in gaps), f"{beside / alone:.2f}"])
    return rows


def many_instances() -> list[list[str]]:
    """`solve_many` on the host's cores, and as batches of `batch.solve` on the GPU."""
    instances = [jaxvrp.generate(CUSTOMERS, seed=seed) for seed in range(1024)]
    rows = [["Device", "Instances a second, with compilation", "Mean distance"]]
    for device in "cpu", "gpu":
        began = time.perf_counter()
        results = jaxvrp.solve_many(
            instances, only="cheapest", max_evaluations=60_000, device=device
        )
        rate = len(instances) / (time.perf_counter() - began)
        rows.append([device, f"{rate:.1f}", f"{results.costs.mean():.2f}"])
    return rows


def main() -> None:
    tune_process()
    has_gpu = jax.default_backend() == "gpu"
    shares = [["Algorithm", "Population", "Device", "Host", "Transfers", "Speed-up at most"]]
    speeds = [["Algorithm", "Population", "Evaluations/s on the CPU", "On the GPU", "Ratio"]]
    for name in "ladder:host", "ladder:device", *list(ALGORITHMS)[1:]:
        algorithm = algorithm_from(name)
        sizes = [
            getattr(algorithm, algorithm.size_parameter),
            64 if name == "ladder:device" else LARGE,
        ]
        on_cpu, *on_gpu = (
            jaxvrp.profile(CUSTOMERS, name, populations=sizes, time_limit=SECONDS, device=device)
            for device in ["cpu", "gpu"][: 1 + has_gpu]
        )
        for row, sample in enumerate(on_cpu.samples):
            case = [name, f"{sample.population:,}"]
            if sample.shares:
                bound = f"{1 / (1 - sample.shares.device):.1f}"
                shares.append([*case, *(f"{share:.0%}" for share in sample.shares), bound])
            rates = [each.samples[row].evaluations_per_second for each in (on_cpu, *on_gpu)]
            if has_gpu and all(rates):
                speeds.append([*case, *(f"{r:,.0f}" for r in rates), f"{rates[1] / rates[0]:.2f}"])
    rewrite("gpu.md", {"shares": shares})
    if has_gpu:
        print(*map(markdown, [speeds, quality_at_equal_time(), many_instances()]), sep="\n")


if __name__ == "__main__":
    main()
