"""Measure an evaluation's cost at two population sizes, and rewrite that table in profiling.md.

python -m scripts.measure.populations
"""

import jaxvrp
from jaxvrp.device.settings import tune_process
from scripts.helpers.tables import rewrite_tables

CUSTOMERS = 100
SMALL = 512
LARGE = 8192
SECONDS = 6
ALGORITHMS = "ladder", "moead", "hmoea", "hmpso", "biea", "biea:sample=256", "amosa"


def main() -> None:
    tune_process()
    rows = [["Algorithm", f"µs at population {SMALL}", f"µs at population {LARGE:,}", "Ratio"]]
    for name in ALGORITHMS:
        profile = jaxvrp.profile(CUSTOMERS, name, populations=[SMALL, LARGE], time_limit=SECONDS)
        at_small, at_large = (1e6 / sample.evaluations_per_second for sample in profile.samples)
        rows.append([name, f"{at_small:.2f}", f"{at_large:.2f}", f"{at_large / at_small:.2f}"])
    rewrite_tables("profiling.md", {"cost": rows})


if __name__ == "__main__":
    main()
