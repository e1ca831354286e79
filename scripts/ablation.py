"""What each part of `ladder` earns at equal time; rewrites that table in docs/comparison.md.

    python scripts/ablation.py [--out runs/ablation]

Solomon's C instances and the easier three of 200 customers are left out: they tell little apart.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import wilcoxon
from standings import ORTEC
from tables import rewrite

import jaxvrp
from jaxvrp.formats.benchmarks import best_known, solomon_names
from jaxvrp.indicators import front_gap

HARD = [name for name in solomon_names() if not name.startswith("C")]
# Where the comparison missed a best-known point with two or more of its seeds, 1 to 3.
HARDEST = ["R104", "R107", "R112", "R201", "R202", "R203", "R206", "R210", "R211"]
HARDEST += ["RC202", "RC203", "RC205"]
LARGER = ["R1_2_1", "RC1_2_8", "RC2_2_1", *ORTEC]
SWITCHED_OFF = ["no-crossover", "no-tail-swaps", "no-openings", "no-diversity", "no-recombination"]


class Trial(NamedTuple):
    customers: str
    seconds: int  # on one thread
    names: list[str]
    seeds: range
    parts: list[str]


# A population needs time to show its worth.
TRIALS = (
    Trial("100", 4, HARD, range(1, 2), [*SWITCHED_OFF, "descent"]),
    Trial("100", 20, HARDEST, range(4, 9), ["no-crossover", "no-diversity"]),
    Trial("200-327", 20, LARGER, range(1, 4), [*SWITCHED_OFF, "no-scouts", "whole_up_to=400"]),
    Trial("200-327", 20, LARGER, range(4, 11), ["no-crossover", "no-openings", "no-diversity"]),
)


def reference(name: str, study: jaxvrp.Study) -> list[tuple[int, float]]:
    """A larger instance's best known is one point only, so it is joined by what any run found."""
    if name not in LARGER:
        return best_known(name)
    found = [point for run in study.runs if run.instance == name for point in run.points]
    front: list[tuple[int, float]] = []
    for vehicles, distance in sorted([*best_known(name), *found]):
        if not front or distance < front[-1][1]:
            front.append((vehicles, distance))
    return front


def measured(trial: Trial, out: Path) -> list[list[str]]:
    variants = ["ladder", *(f"ladder:{part}" for part in trial.parts)]
    study = jaxvrp.bench(
        trial.names,
        variants,
        out=out / f"{trial.customers}-{trial.seconds}-{trial.seeds.start}",
        seeds=trial.seeds,
        time_limit=trial.seconds,
    )
    if study.failures:
        raise SystemExit(f"some runs failed: {study.failures}")
    gaps = {variant: [] for variant in variants}
    for run in study.runs:
        gaps[run.algorithm].append(front_gap(run.points, reference(run.instance, study)))
    rows = []
    for variant, own in gaps.items():
        loss = np.round(np.subtract(own, gaps["ladder"]), 4)
        test = ["", ""]
        if loss.any():
            test = [f"{sum(loss < 0)} / {sum(loss > 0)}", f"{wilcoxon(loss[loss != 0]).pvalue:.2g}"]
        setting = map(str, (trial.customers, trial.seconds, len(own)))
        rows.append([variant, *setting, f"{np.mean(own):.3f}%", *test])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/ablation"))
    arguments = parser.parse_args()
    heading = ["Variant", "Customers", "CPU seconds", "Runs", "Front gap"]
    rows = [[*heading, "Better / worse", "Wilcoxon p"]]
    for trial in TRIALS:
        rows += measured(trial, arguments.out)
    rewrite("comparison.md", {"ablation": rows})


if __name__ == "__main__":
    main()
