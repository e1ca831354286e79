"""Hold jaxvrp to enumeration and to planted plans on many ordinary days of 1 to 60 stops.

    python -m scripts.develop.ordinary_days --days 20000

Each day's outcome is appended to --log, and days that are already there are skipped.
"""

import argparse
import json
from pathlib import Path

from jaxvrp.device.settings import tune_process
from tests import days

# Half of the days are small enough to be proven.
SIZES = [*range(1, 10)] * 6 + [*range(10, 61)]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=20_000)
    parser.add_argument("--log", type=Path, default=Path("runs/ordinary-days.jsonl"))
    given = parser.parse_args()
    tune_process(1)
    given.log.parent.mkdir(parents=True, exist_ok=True)
    with given.log.open("a+", buffering=1) as log:
        log.seek(0)
        outcomes = [json.loads(line) for line in log]
        for seed in range(len(outcomes), given.days):
            stops = SIZES[seed % len(SIZES)]
            outcomes.append({"seed": seed, "stops": stops, "faults": days.faults(seed, stops)})
            print(json.dumps(outcomes[-1]), file=log)
    wrong = [outcome for outcome in outcomes if outcome["faults"]]
    print(*wrong, f"{len(wrong)} of {len(outcomes):,} days went wrong.", sep="\n")
    raise SystemExit(bool(wrong))
