"""Compare the CPU with a GPU, and rewrite the table of each algorithm's time shares in docs/gpu.md.

    python -m scripts.measure.gpu

Without a GPU it measures only the share of the time that each algorithm spends in device kernels,
and the speed-up that this share allows.
"""

import time

import jax
import numpy as np

import jaxvrp
from jaxvrp.algorithms.registry import ALGORITHMS, algorithm_from
from jaxvrp.device.settings import tune_process
from jaxvrp.indicators import front_gap
from jaxvrp.tabular import markdown
from scripts.helpers.standings import reference_front
from scripts.helpers.tables import Table, rewrite_tables

CUSTOMERS = 100
PROFILE_SECONDS = 3  # for each population
LARGE_POPULATION = 2048
LARGE_DEVICE_LADDER_POPULATION = 64  # smaller, because each chain runs in many copies
PROFILED_ALGORITHMS = [
    "ladder:host",
    "ladder:device",
    *(name for name in ALGORITHMS if name != "ladder"),
]
QUALITY_INSTANCES = "R112", "R202", "RC203", "R1_2_1", "RC2_4_1"
SEEDS = range(11, 14)
BATCH_INSTANCES = 1024
BATCH_STEPS = 60_000  # for each instance


def profile_on(device: str, name: str) -> jaxvrp.Profile:
    """Profile an algorithm at its default population and at a large one."""
    algorithm = algorithm_from(name)
    default_size = getattr(algorithm, algorithm.size_parameter)
    large_size = LARGE_DEVICE_LADDER_POPULATION if name == "ladder:device" else LARGE_POPULATION
    return jaxvrp.profile(
        CUSTOMERS,
        name,
        populations=[default_size, large_size],
        time_limit=PROFILE_SECONDS,
        device=device,
    )


def share_rows(name: str, on_cpu: jaxvrp.Profile) -> Table:
    """Return where the time goes at each population, and the speed-up that Amdahl's law allows."""
    rows = []
    for sample in on_cpu.samples:
        if sample.shares:
            shares = [f"{share:.0%}" for share in sample.shares]
            max_speed_up = 1 / (1 - sample.shares.device)
            rows.append([name, f"{sample.population:,}", *shares, f"{max_speed_up:.1f}"])
    return rows


def speed_rows(name: str, on_cpu: jaxvrp.Profile, on_gpu: jaxvrp.Profile) -> Table:
    """Return the evaluations per second on both devices, at each population."""
    rows = []
    for cpu_sample, gpu_sample in zip(on_cpu.samples, on_gpu.samples, strict=False):
        cpu_rate = cpu_sample.evaluations_per_second
        gpu_rate = gpu_sample.evaluations_per_second
        if cpu_rate and gpu_rate:
            rates = f"{cpu_rate:,.0f}", f"{gpu_rate:,.0f}", f"{gpu_rate / cpu_rate:.2f}"
            rows.append([name, f"{cpu_sample.population:,}", *rates])
    return rows


def quality_table() -> Table:
    """Compare `ladder`'s fronts at its default budget, on the host alone and with the GPU."""
    rows = [["Instance", "Front gap on the CPU", "With the GPU", "Ratio of evaluations"]]
    for name in QUALITY_INSTANCES:
        cpu_runs = [jaxvrp.solve(name, seed=seed, device="cpu") for seed in SEEDS]
        gpu_runs = [jaxvrp.solve(name, seed=seed, device="gpu") for seed in SEEDS]
        reference = reference_front(name, [run.points for run in cpu_runs + gpu_runs])
        cpu_gap = np.mean([front_gap(run.points, reference) for run in cpu_runs])
        gpu_gap = np.mean([front_gap(run.points, reference) for run in gpu_runs])
        ratio = sum(run.evaluations for run in gpu_runs) / sum(run.evaluations for run in cpu_runs)
        rows.append([name, f"{cpu_gap:.3f}%", f"{gpu_gap:.3f}%", f"{ratio:.2f}"])
    return rows


def many_instances_table() -> Table:
    """Compare `solve_many` on the host's cores with its batches of `batch.solve` on the GPU."""
    instances = [jaxvrp.generate(CUSTOMERS, seed=seed) for seed in range(BATCH_INSTANCES)]
    rows = [["Device", "Instances a second, with compilation", "Mean distance"]]
    for device in "cpu", "gpu":
        start_time = time.perf_counter()
        results = jaxvrp.solve_many(
            instances, only="cheapest", max_evaluations=BATCH_STEPS, device=device
        )
        rate = len(instances) / (time.perf_counter() - start_time)
        rows.append([device, f"{rate:.1f}", f"{results.costs.mean():.2f}"])
    return rows


def main() -> None:
    tune_process()
    has_gpu = jax.default_backend() == "gpu"
    shares_table = [["Algorithm", "Population", "Device", "Host", "Transfers", "Speed-up at most"]]
    speeds_table = [["Algorithm", "Population", "Evaluations/s on the CPU", "On the GPU", "Ratio"]]
    for name in PROFILED_ALGORITHMS:
        on_cpu = profile_on("cpu", name)
        shares_table += share_rows(name, on_cpu)
        if has_gpu:
            speeds_table += speed_rows(name, on_cpu, profile_on("gpu", name))
    rewrite_tables("gpu.md", {"shares": shares_table})
    if has_gpu:
        print(*map(markdown, [speeds_table, quality_table(), many_instances_table()]), sep="\n")


if __name__ == "__main__":
    main()
