"""What an individual costs in a large population; rewrites that table in docs/profiling.md.

python -m scripts.measure.populations
"""

import jaxvrp
from jaxvrp.device.settings import tune_process
from scripts.helpers.tables import rewrite

SMALL, LARGE = 512, 8192
SECONDS = 6
ALGORITHMS = "ladder", "moead", "hmoea", "hmpso", "biea", "biea:sample=256", "amosa"


def main() -> None:
    tune_process()
    rows = [["Algorithm", f"µs at {SMALL}", f"µs at {LARGE:,}", "Ratio"]]
    for algorithm in ALGORITHMS:
        found = jaxvrp.profile(100, algorithm, populations=[SMALL, LARGE], time_limit=SECONDS)
        small, large = (1e6 / sample.evaluations_per_second for sample in found.samples)
        figures = (f"{each:.2f}" for each in (small, large, large / small))
        rows.append([algorithm, *figures])
    rewrite("profiling.md", {"cost": rows})


if __name__ == "__main__":
    main()
