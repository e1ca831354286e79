"""What crossover and scouts earn in `ladder`.

    python -m scripts.measure.ablation [--out runs/ablation]

Each run has about the evaluations that the default budget gives on two cores.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import wilcoxon

import jaxvrp
from jaxvrp.indicators import front_gap
from jaxvrp.tabular import markdown
from scripts.helpers.standings import ORTEC, reference


class Trial(NamedTuple):
    customers: int
    evaluations: int
    names: list[str]
    parts: list[str]


SEEDS = 21, 22
TRIALS = (
    Trial(100, 4 * 10**6, ["R112", "R202", "R211", "RC203"], ["no-crossover"]),
    Trial(200, 10**7, ["R1_2_1", "RC1_2_8", "RC2_2_1", ORTEC[0]], ["no-crossover", "no-scouts"]),
)


def measured(trial: Trial, out: Path) -> list[list[str]]:
    variants = ["ladder", *(f"ladder:{part}" for part in trial.parts)]
    study = jaxvrp.bench(
        trial.names,
        variants,
        out=out / str(trial.customers),
        seeds=SEEDS,
        max_evaluations=trial.evaluations,
    )
    if study.failures:
        raise SystemExit(f"some runs failed: {study.failures}")
    gaps = {variant: [] for variant in variants}
    for run in study.runs:
        fronts = [each.points for each in study.runs if each.instance == run.instance]
        gaps[run.algorithm].append(front_gap(run.points, reference(run.instance, fronts)))
    rows = []
    for variant, own in gaps.items():
        loss = np.round(np.subtract(own, gaps["ladder"]), 4)
        test = ["", ""]
        if loss.any():
            test = [f"{sum(loss < 0)} / {sum(loss > 0)}", f"{wilcoxon(loss[loss != 0]).pvalue:.2g}"]
        setting = (f"{each:,}" for each in (trial.customers, trial.evaluations, len(own)))
        rows.append([variant, *setting, f"{np.mean(own):.3f}%", *test])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/ablation"))
    arguments = parser.parse_args()
    heading = ["Variant", "Customers", "Evaluations", "Runs", "Front gap"]
    rows = [[*heading, "Better / worse", "Wilcoxon p"]]
    for trial in TRIALS:
        rows += measured(trial, arguments.out)
    print(markdown(rows))


if __name__ == "__main__":
    main()
