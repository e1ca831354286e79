"""Show which searches give the same seeded plans in this checkout as in an earlier commit.

    python -m scripts.develop.unchanged REVISION [CASE ...]

A table of plan quality need not be measured again while its search is unchanged. Nothing is timed,
so the machine may be busy. It says nothing about speed; `beside` does.
"""

import sys
import tempfile
from pathlib import Path

from jaxvrp.tabular import markdown
from scripts.develop.beside import CHECKOUT, SEED, Checkout, checkouts_of, run_solve

DATA = CHECKOUT / "data"
CLASSIC = DATA / "random-100.txt"
PUBLISHED_ALGORITHMS = "moead", "hmoea", "hmpso", "biea", "amosa"
DAY = [DATA / "day/morning.csv", "--fleet", DATA / "day/vehicles.csv", "--speed", 28, "--partial"]
# The arguments of `jaxvrp solve` in each case.
CASES: dict[str, list[object]] = {
    "ladder": [CLASSIC, "--max-evaluations", 1_000_000],
    "ladder-cheapest": [CLASSIC, "--max-evaluations", 1_000_000, "--only", "cheapest"],
    "ladder-large": [DATA / "mixed-1000.txt", "--max-evaluations", 1_000_000],
    "ladder-rules": [*DAY, "--max-evaluations", 20_000],
} | {
    name: [CLASSIC, "--algorithm", name, "--max-evaluations", 60_000]
    for name in PUBLISHED_ALGORITHMS
}


def routes_of(checkout: Checkout, case: str) -> list[list[list[int]]]:
    """Return the routes of each plan on the front of one case."""
    _, result = run_solve(checkout, *CASES[case], "--seed", SEED)
    return [plan["routes"] for plan in result["front"]]


def main() -> None:
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= CASES.keys():
        raise SystemExit(f"{__doc__}\nThe cases are {', '.join(CASES)}.")
    revision, *named_cases = sys.argv[1:]
    cases = named_cases or list(CASES)
    rows = [["Case", f"Plans beside those of {revision}"]]
    with tempfile.TemporaryDirectory() as scratch:
        old, new = checkouts_of(revision, Path(scratch))
        for case in cases:
            is_same = routes_of(old, case) == routes_of(new, case)
            rows.append([case, "identical" if is_same else "different"])
    print(markdown(rows))


if __name__ == "__main__":
    main()
