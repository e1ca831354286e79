"""Measure what crossover and the extra starts (`scouts`) contribute to `ladder`.

    python -m scripts.measure.ablation [--out runs/ablation]

A scout is an extra annealing run from another start, which `ladder` makes if its budget allows.
Each run here has about as many evaluations as the default budget gives on two cores.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import wilcoxon

import jaxvrp
from jaxvrp.indicators import front_gap
from jaxvrp.tabular import markdown
from scripts.helpers.standings import ORTEC, reference_front
from scripts.helpers.tables import Table


class Experiment(NamedTuple):
    """A comparison of `ladder` with some of its variants, on instances of one size."""

    customers: int
    evaluations: int
    instances: list[str]
    variants: list[str]


SEEDS = 21, 22
GAP_DECIMALS = 4  # front gaps that agree to this many decimals count as a tie
EXPERIMENTS = (
    Experiment(
        customers=100,
        evaluations=4_000_000,
        instances=["R112", "R202", "R211", "RC203"],
        variants=["no-crossover"],
    ),
    Experiment(
        customers=200,
        evaluations=10_000_000,
        instances=["R1_2_1", "RC1_2_8", "RC2_2_1", ORTEC[0]],
        variants=["no-crossover", "no-scouts"],
    ),
)


def measure_gaps(experiment: Experiment, out: Path) -> dict[str, list[float]]:
    """Run an experiment, and return the front gaps of each algorithm's runs.

    All lists have the same order of instances and seeds, so their gaps can be compared in pairs.
    """
    algorithms = ["ladder", *(f"ladder:{variant}" for variant in experiment.variants)]
    study = jaxvrp.bench(
        experiment.instances,
        algorithms,
        out=out / str(experiment.customers),
        seeds=SEEDS,
        max_evaluations=experiment.evaluations,
    )
    if study.failures:
        raise SystemExit(f"some runs failed: {study.failures}")
    gaps: dict[str, list[float]] = {algorithm: [] for algorithm in algorithms}
    for run in study.runs:
        fronts = [rival.points for rival in study.runs if rival.instance == run.instance]
        gaps[run.algorithm].append(front_gap(run.points, reference_front(run.instance, fronts)))
    return gaps


def paired_test_cells(gaps: list[float], full_gaps: list[float]) -> list[str]:
    """Return how often a variant is better and worse than the full algorithm, and Wilcoxon's p."""
    gap_increases = np.round(np.subtract(gaps, full_gaps), GAP_DECIMALS)
    if not gap_increases.any():
        return ["", ""]
    p_value = wilcoxon(gap_increases[gap_increases != 0]).pvalue
    return [f"{sum(gap_increases < 0)} / {sum(gap_increases > 0)}", f"{p_value:.2g}"]


def experiment_rows(experiment: Experiment, out: Path) -> Table:
    gaps_by_algorithm = measure_gaps(experiment, out)
    rows = []
    for algorithm, gaps in gaps_by_algorithm.items():
        sizes = [f"{size:,}" for size in (experiment.customers, experiment.evaluations, len(gaps))]
        test_cells = paired_test_cells(gaps, gaps_by_algorithm["ladder"])
        rows.append([algorithm, *sizes, f"{np.mean(gaps):.3f}%", *test_cells])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--out", type=Path, default=Path("runs/ablation"), help="The folder for finished runs."
    )
    arguments = parser.parse_args()
    headings = ["Variant", "Customers", "Evaluations", "Runs", "Front gap"]
    rows = [[*headings, "Better / worse", "Wilcoxon p"]]
    for experiment in EXPERIMENTS:
        rows += experiment_rows(experiment, arguments.out)
    print(markdown(rows))


if __name__ == "__main__":
    main()
