"""What each part of `ladder` earns at equal time; rewrites that table in docs/comparison.md.

    python scripts/ablation.py [--seeds N] [--out runs/ablation]

Solomon's C instances are left out, because every variant solves them at once.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.stats import wilcoxon
from tables import rewrite

import jaxvrp
from jaxvrp.formats.benchmarks import best_known, solomon_names
from jaxvrp.study.indicators import front_gap

HARD = [name for name in solomon_names() if not name.startswith("C")]
# Seconds on one thread, the instances and the variants. A population needs time to show its worth.
TRIALS = (4, HARD, list(jaxvrp.Ladder.variants)), (20, HARD[1::3], ["no-crossover", "no-diversity"])


def trial(seconds: int, names: list[str], parts: list[str], seeds: range, out: Path) -> list:
    variants = ["ladder", *(f"ladder:{part}" for part in parts)]
    study = jaxvrp.bench(names, variants, out=out / str(seconds), seeds=seeds, time_limit=seconds)
    if study.failures:
        raise SystemExit(f"some runs failed: {study.failures}")
    gaps = {variant: [] for variant in variants}
    for run in study.runs:
        gaps[run.algorithm].append(front_gap(run.points, best_known(run.instance)))
    rows = []
    for variant, own in gaps.items():
        loss = np.round(np.subtract(own, gaps["ladder"]), 4)
        test = ["", ""]
        if loss.any():
            test = [f"{sum(loss < 0)} / {sum(loss > 0)}", f"{wilcoxon(loss[loss != 0]).pvalue:.2g}"]
        rows.append([variant, str(seconds), str(len(own)), f"{np.mean(own):.3f}%", *test])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("runs/ablation"))
    arguments = parser.parse_args()
    rows = [["Variant", "CPU seconds", "Runs", "Front gap", "Better / worse", "Wilcoxon p"]]
    for each in TRIALS:
        rows += trial(*each, range(1, 1 + arguments.seeds), arguments.out)
    rewrite("comparison.md", {"ablation": rows})


if __name__ == "__main__":
    main()
