"""Check jaxvrp against enumeration and known feasible plans, on many instances of 1 to 60 stops.

    python -m scripts.develop.ordinary_days --days 20000

A day is an instance that tests/days.py generates from a seed. Each day's outcome is appended to the
file that --log names. The days that are already in that file are skipped.
"""

import argparse
import json
from pathlib import Path

from jaxvrp.device.settings import tune_process
from tests import days

# The numbers of stops, which the days take in turn. The sizes below 10 are repeated to make up half
# of the list, because only on tiny days can the exact Pareto front be enumerated.
SIZES = [*range(1, 10)] * 6 + [*range(10, 61)]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--days", type=int, default=20_000, help="The number of instances.")
    parser.add_argument(
        "--log",
        type=Path,
        default=Path("runs/ordinary-days.jsonl"),
        help="The file that holds one line for each finished instance.",
    )
    arguments = parser.parse_args()
    tune_process(threads=1)
    arguments.log.parent.mkdir(parents=True, exist_ok=True)
    with arguments.log.open("a+", buffering=1) as log:
        log.seek(0)  # reading starts at the top, and writing still appends
        outcomes = [json.loads(line) for line in log]
        for seed in range(len(outcomes), arguments.days):
            stops = SIZES[seed % len(SIZES)]
            outcome = {"seed": seed, "stops": stops, "faults": days.faults(seed, stops)}
            outcomes.append(outcome)
            print(json.dumps(outcome), file=log)
    failures = [outcome for outcome in outcomes if outcome["faults"]]
    print(*failures, f"{len(failures)} of {len(outcomes):,} days went wrong.", sep="\n")
    raise SystemExit(bool(failures))


if __name__ == "__main__":
    main()
