"""Measure an evaluation's cost at two population sizes, and rewrite that table in profiling.md.

python -m scripts.measure.populations
"""

import jaxvrp
from jaxvrp.device.settings import tune_process
from scripts.helpers.tables import rewrite_tables

CUSTOMERS = 100
SMALL_POPULATION = 512
LARGE_POPULATION = 8192
PROFILE_SECONDS = 6
ALGORITHMS = "ladder", "moead", "hmoea", "hmpso", "biea", "biea:sample=256", "amosa"


def main() -> None:
    tune_process()
    populations = [SMALL_POPULATION, LARGE_POPULATION]
    rows = [["Algorithm", *(f"µs at population {size:,}" for size in populations), "Ratio"]]
    for name in ALGORITHMS:
        profile = jaxvrp.profile(
            CUSTOMERS, name, populations=populations, time_limit=PROFILE_SECONDS
        )
        # Each cost is the microseconds of one evaluation.
        small_cost, large_cost = (1e6 / sample.evaluations_per_second for sample in profile.samples)
        ratio = large_cost / small_cost
        rows.append([name, f"{small_cost:.2f}", f"{large_cost:.2f}", f"{ratio:.2f}"])
    rewrite_tables("profiling.md", {"cost": rows})


if __name__ == "__main__":
    main()
