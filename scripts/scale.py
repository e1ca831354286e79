"""How `ladder` scales with customers and with threads; rewrites those tables in docs/comparison.md.

python scripts/scale.py size      1,000 and 10,000 generated customers
python scripts/scale.py threads   one thread against two
"""

import resource
import sys

from tables import rewrite

import jaxvrp
from jaxvrp.device.settings import tune_process


def size() -> list[list[str]]:
    rows = [["Customers", "Seconds", "Front's ends", "µs a step", "Peak GB"]]
    for customers, seconds in (1000, 30), (10_000, 300):
        result = jaxvrp.solve(jaxvrp.generate(customers), time_limit=seconds)
        ends = " to ".join(f"{k} / {d:,.0f}" for k, d in (result.points[0], result.points[-1]))
        step = 1e6 * result.seconds / result.evaluations
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        rows.append([f"{customers:,}", f"{result.seconds:.1f}", ends, f"{step:.2f}", f"{peak:.1f}"])
    return rows


def threads() -> list[list[str]]:
    rows = [["Instance", "Steps a second on one thread", "On two", "Ratio"]]
    for name in "R109", "RC203", "RC1_10_8":
        one, two = (jaxvrp.solve(name, time_limit=5, threads=count) for count in (1, 2))
        rates = [run.evaluations / run.seconds for run in (one, two)]
        rows.append([name, *(f"{rate:,.0f}" for rate in rates), f"{rates[1] / rates[0]:.2f}"])
    return rows


if __name__ == "__main__":
    parts = {"size": size, "threads": threads}
    if len(sys.argv) != 2 or sys.argv[1] not in parts:
        raise SystemExit(__doc__)
    tune_process()
    rewrite("comparison.md", {sys.argv[1]: parts[sys.argv[1]]()})
