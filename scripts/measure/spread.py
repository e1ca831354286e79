"""Measure the README's comparisons with three seeds, and rewrite their table in comparison.md.

    python -m scripts.measure.spread [SET ...]

It rewrites each set's own table too, and keeps the rows of the sets that are not named. The other
solvers run only with the first seed. Finished runs are kept in runs/compare, so the script can be
stopped and started again. It needs the extra `compare`, and an otherwise idle machine.
"""

import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from jaxvrp.device.settings import tune_process
from scripts.generate.headlines import mean_gap
from scripts.helpers.tables import Table, read_table, rewrite_tables
from scripts.measure import compare

SEEDS = range(compare.FIRST_SEED, compare.FIRST_SEED + 3)
RUNS = Path("runs/compare")
HEADINGS = ["Set", "Measure", *(f"Seed {seed}" for seed in SEEDS)]


class Headline(NamedTuple):
    """One of the README's figures: what it measures, and how to get it for each seed."""

    measure: str
    figures: Callable[[str], list[str]]


def front_gaps(set_name: str) -> list[str]:
    """Return each seed's mean gap to the best-known fronts."""
    return [f"{runs.mean_gap():.3f}%" for runs in _front_runs_by_seed(set_name)]


def fleet_totals(set_name: str) -> list[str]:
    """Return each seed's sum of the smallest fleets."""
    return [f"{runs.summed_ends()[0]:g}" for runs in _front_runs_by_seed(set_name)]


def cost_gaps(set_name: str) -> list[str]:
    """Return each seed's mean gap to the best-known costs."""
    gaps = [mean_gap(rows, "ladder's gap") for rows in _tables_by_seed(set_name)]
    return [f"{gap:.2f}%" for gap in gaps]


def fleets_reached(set_name: str) -> list[str]:
    """Return on how many instances each seed reaches the best-known fleet."""
    rows = (row for rows in _tables_by_seed(set_name) for row in rows)
    return [row["Reaches the best-known fleet"] for row in rows if row["Solver"] == "ladder"]


def _front_runs_by_seed(set_name: str) -> list[compare.SolverRuns]:
    compare.compare_fronts(set_name, SEEDS, RUNS / set_name)
    names, (seconds, *_) = compare.FRONT_SETS[set_name]
    _, ladder = compare.run_both_solvers(names, seconds, SEEDS, RUNS / set_name)
    return [ladder._replace(seeds=range(seed, seed + 1)) for seed in SEEDS]


def _tables_by_seed(set_name: str) -> list[list[dict[str, str]]]:
    """Return a set's table for each seed, with each row as a mapping from heading to cell."""
    measure_set = compare.SINGLE_PLAN_SETS[set_name]
    first_seed, *later_seeds = SEEDS
    first_folder = RUNS / set_name
    tables: list[Table] = [measure_set(first_seed, first_folder)]
    rewrite_tables(compare.PAGE, {set_name: tables[0]})
    for seed in later_seeds:
        # With the other solvers' answers in its folder, only `ladder` runs again.
        folder = RUNS / f"{set_name}-{seed}"
        without_ladder = shutil.ignore_patterns("*.ladder.*")
        shutil.copytree(first_folder, folder, ignore=without_ladder, dirs_exist_ok=True)
        tables.append(measure_set(seed, folder))
    return [[dict(zip(headings, row, strict=True)) for row in rows] for headings, *rows in tables]


HEADLINES = {
    "solomon": Headline("Front gap", front_gaps),
    "homberger-1000": Headline("Vehicles in all", fleet_totals),
    "cvrp": Headline("Gap", cost_gaps),
    "fleets": Headline("Gap", cost_gaps),
    "shipments": Headline("Best-known fleets reached", fleets_reached),
}


def main() -> None:
    set_names = sys.argv[1:] or list(HEADLINES)
    if not set(set_names) <= HEADLINES.keys():
        raise SystemExit(f"{__doc__}\nThe sets are {', '.join(HEADLINES)}.")
    tune_process()
    for set_name in set_names:
        measure, figures = HEADLINES[set_name]
        new_row = [set_name, measure, *figures(set_name)]
        row_by_set = {row["Set"]: list(row.values()) for row in read_table(compare.PAGE, "spread")}
        row_by_set[set_name] = new_row
        rows = [row_by_set[name] for name in HEADLINES if name in row_by_set]
        rewrite_tables(compare.PAGE, {"spread": [HEADINGS, *rows]})


if __name__ == "__main__":
    main()
