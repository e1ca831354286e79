"""Compile every device kernel for an H100 and an A100, and rewrite that table in docs/gpu.md.

    python -m scripts.measure.compile_for_gpus

It needs no GPU, only JAX's CUDA plugin and ptxas, as docs/gpu.md explains. Nothing is run.
"""

import jax

from jaxvrp.device.chain.annealing import STEPS_PER_STAGE
from jaxvrp.device.descent import GPU_ROUNDS
from scripts.helpers.gpu_compilation import A100, H100, cost_on
from scripts.helpers.kernels import KERNELS, Call, batch_solve_call, kernel_calls
from scripts.helpers.tables import rewrite_tables

CUSTOMERS = 100
POPULATION = 4096
REPLICAS = 64  # copies of the annealing chain in one task
BATCH_LABEL = "batch.solve, 1,024 instances of 60,000 steps"
KERNELS_IN_TABLE = "run_stage_of_tasks", "simulate_block", "evaluate", "descend", BATCH_LABEL
# The kernels whose launches and time are shown per iteration. Each has the number of iterations in
# one call, and the label of its row.
ITERATED_KERNELS = {
    "run_stage_of_tasks": (STEPS_PER_STAGE, "run_stage_of_tasks, one step"),
    "descend": (GPU_ROUNDS, "descend, one move"),
}


def cost_row(name: str, call: Call) -> list[str]:
    h100 = cost_on(H100, *call)
    a100 = cost_on(A100, *call)
    iterations, label = ITERATED_KERNELS.get(name, (1, name))
    return [
        label,
        f"{h100.launches / iterations:,.0f}",
        f"{a100.launches / iterations:,.0f}",
        f"{h100.megabytes:,.1f}",
        f"{a100.megabytes:,.1f}",
        str(h100.host_waits),
        f"{h100.modelled_microseconds / iterations:,.0f}",
    ]


def main() -> None:
    jax.config.update("jax_platforms", "cpu")
    calls = kernel_calls(CUSTOMERS, POPULATION, REPLICAS)
    if missing := KERNELS.keys() - calls.keys():
        raise SystemExit(f"add a call for {', '.join(missing)} to scripts/helpers/kernels.py")
    calls[BATCH_LABEL] = batch_solve_call(instances=1024, customers=CUSTOMERS, steps=60_000)
    rows = [["Kernel", "H100 launches", "A100 launches", "H100 MB", "A100 MB", "Waits", "H100 µs"]]
    for name, call in calls.items():
        row = cost_row(name, call)
        print(*row, flush=True)
        if name in KERNELS_IN_TABLE:
            rows.append(row)
    rewrite_tables("gpu.md", {"compiled": rows})


if __name__ == "__main__":
    main()
