"""The CPU against a GPU, side by side; rewrites the tables in docs/gpu.md.

    python scripts/gpu.py

Without a GPU it measures only each algorithm's share on the device, and the gain that this allows.
"""

import jax
from tables import rewrite

import jaxvrp
from jaxvrp.algorithms.registry import ALGORITHMS, algorithm_from
from jaxvrp.device.settings import tune_process

CUSTOMERS, LARGE = 100, 2048
SECONDS = 3


def main() -> None:
    tune_process()
    has_gpu = jax.default_backend() == "gpu"
    shares = [["Algorithm", "Population", "Device", "Host", "Transfers", "Speed-up at most"]]
    speeds = [["Algorithm", "Population", "Evaluations/s on the CPU", "On the GPU", "Ratio"]]
    for name in ALGORITHMS:
        algorithm = algorithm_from(name)
        sizes = [getattr(algorithm, algorithm.size_parameter), LARGE]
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
    rewrite("gpu.md", {"shares": shares} | ({"gpu": speeds} if has_gpu else {}))


if __name__ == "__main__":
    main()
