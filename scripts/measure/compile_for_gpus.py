"""Compiles every device kernel for an H100 and an A100; rewrites those tables in docs/gpu.md.

    python -m scripts.measure.compile_for_gpus

It needs no GPU: only JAX's CUDA plugin and ptxas, as docs/gpu.md says. Nothing is run.
"""

import jax

from jaxvrp.device.chain.annealing import STAGE
from jaxvrp.device.descent import ROUNDS
from scripts.helpers.kernels import KERNELS, calls, searches
from scripts.helpers.offline import A100, H100, cost_on
from scripts.helpers.tables import rewrite

CUSTOMERS, SIZE, REPLICAS = 100, 4096, 64
BATCH = "batch.solve, 1,024 instances of 60,000 steps"
REPEATS = {"stage_all": (STAGE, "one step"), "descend": (ROUNDS, "one move")}


def main() -> None:
    jax.config.update("jax_platforms", "cpu")
    heading = ["Kernel", "Launches, H100", "A100", "MB, H100", "A100", "Waits"]
    rows, arguments = [[*heading, "Modelled µs, H100"]], calls(CUSTOMERS, SIZE, REPLICAS)
    arguments[BATCH] = searches(1024, CUSTOMERS, 60_000)
    for name in [*sorted(KERNELS, key=list(arguments).index), BATCH]:
        h100, a100 = (cost_on(gpu, *arguments[name]) for gpu in (H100, A100))
        repeats, unit = REPEATS.get(name, (1, ""))
        rows.append(
            [
                ", ".join(filter(None, [name, unit])),
                *(f"{cost.launches / repeats:,.0f}" for cost in (h100, a100)),
                *(f"{cost.megabytes:,.1f}" for cost in (h100, a100)),
                str(h100.waits),
                f"{h100.modelled / repeats:,.0f}",
            ]
        )
        print(*rows[-1], flush=True)
    rewrite("gpu.md", {"compiled": rows})


if __name__ == "__main__":
    main()
