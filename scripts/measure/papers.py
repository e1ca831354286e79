"""Run the five papers' experiments, and rewrite the tables in docs/results.md.

    python -m scripts.measure.papers [FOLDER]

Finished runs in FOLDER (runs/ by default) are kept, so the script can be stopped and started again.

The papers report the two ends of a Pareto front: the plan with the fewest vehicles, and the
shortest plan. A point is a plan's vehicles and distance.
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import jaxvrp
from jaxvrp.study.overview import instances_by_class
from jaxvrp.study.runs import FEWEST, SHORTEST
from jaxvrp.study.summary import Study
from scripts.helpers.tables import Table, rewrite_tables

PUBLISHED = Path(__file__).resolve().parents[1] / "published.csv"
PAPER_ALGORITHMS = ["moead", "hmoea", "hmpso", "biea", "amosa"]
SOLOMON_CLASSES = "C1", "C2", "R1", "R2", "RC1", "RC2"
TWO_OF_EACH_CLASS = [f"{name}0{number}" for name in SOLOMON_CLASSES for number in (1, 4)]
SEED_COUNT = 10
ABLATION_SEED_COUNT = 2
# For each algorithm, the variants that leave out or replace one of its parts.
ABLATIONS = {
    "moead": [
        "no-local-search",
        "classic-selection",  # the selection of classic MOEA/D
        "classic",  # both of these changes
        "nsga2",  # the selection of NSGA-II
        "drains=0",  # the local search does not try to empty routes
    ],
    "biea": [
        "ns",  # no similarity measure in selection
        "gac",  # plans are ranked only by cost, which is distance
        "gar",  # plans are ranked only by their number of routes
        "distinct=false",  # plans with equal objectives are not held back
    ],
    "hmoea": [
        "no-local-search",
        "std-moea",  # standard crossover and mutation
        "cr",  # plans are ranked only by the cost of routing, which is distance
        "nv",  # plans are ranked only by their number of vehicles
        "drains=0",
    ],
    "hmpso": ["no-pull"],  # no pull towards good plans, so the particles stand still
}
EQUAL_TIME_SECONDS = 2
# BiEA's paper gives no vehicles and distance by instance, only the means by class and the sums.
BIEA_CLASS_MEANS = {
    "C1": (10.00, 842.29),
    "C2": (3.00, 597.52),
    "R1": (12.96, 1222.13),
    "R2": (3.79, 968.89),
    "RC1": (12.65, 1378.40),
    "RC2": (4.53, 1136.16),
}
# The sums over all instances, for the mean of the runs and for the best run.
BIEA_SUMS = {"mean": (448.70, 57_800.63), "best": (430, 56_125.35)}
COMPARISON_HEADINGS = "Ours", "Paper", "Difference in vehicles", "Difference in distance"
# Columns of a study's table of quality.
HYPERVOLUME_COLUMN = 3
FRONT_GAP_COLUMN = 4


def read_published() -> dict[tuple[str, str, str], list[dict[str, str]]]:
    """Return the rows of published.csv, grouped by algorithm, statistic and end of the front.

    The statistic over a paper's runs is "mean" or "best", and the end is "fewest" or "shortest".
    """
    published = defaultdict(list)
    with PUBLISHED.open() as file:
        for row in csv.DictReader(file):
            published[row["algorithm"], row["over_runs"], row["end"]].append(row)
    return published


def papers_table(study: Study) -> Table:
    """Compare our sums of vehicles and distance with the papers'.

    An instance is left out if the paper's figure is better than every solution that is known to be
    feasible. published.csv marks such a figure with "no" in its column `verifiable`.
    """
    rows = [["Algorithm", "Statistic", "Plan", "Instances left out", *COMPARISON_HEADINGS]]
    for (algorithm, statistic, end), figures in read_published().items():
        credible = [row for row in figures if row["verifiable"] == "yes"]
        end_index = FEWEST if end == "fewest" else SHORTEST
        points = study.ends(algorithm, end_index, best=statistic == "best")
        our_sums = sum(points[row["name"]] for row in credible)
        paper_vehicles = sum(float(row["vehicles"] or "nan") for row in credible)
        paper_distance = sum(float(row["distance"] or "nan") for row in credible)
        cells = _comparison_cells(our_sums, (paper_vehicles, paper_distance))
        rows.append([algorithm, statistic, end, str(len(figures) - len(credible)), *cells])
    for statistic, paper_sums in BIEA_SUMS.items():
        our_sums = sum(study.ends("biea", SHORTEST, best=statistic == "best").values())
        rows.append(["biea", statistic, "shortest", "0", *_comparison_cells(our_sums, paper_sums)])
    return rows


def biea_classes_table(study: Study) -> Table:
    """Compare BiEA's shortest plans with its paper's, by Solomon's classes."""
    points = study.ends("biea", SHORTEST)
    classes = instances_by_class(study)
    rows = [["Class", *COMPARISON_HEADINGS]]
    for name, paper_means in BIEA_CLASS_MEANS.items():
        our_means = np.mean([points[instance] for instance in classes[name]], axis=0)
        rows.append([name, *_comparison_cells(our_means, paper_means)])
    return rows


def ablation_table(study: Study) -> Table:
    """Compare the variants of an algorithm with the full algorithm, which is the study's first.

    The figures are sums over the instances, of means over the seeds.
    """
    _fewest, _shortest, quality_table, tests_table = study.tables().values()
    full_algorithm = study.algorithms[0]
    # After its headings, the table of tests has a row for each pair of algorithms.
    tests_by_variant = {
        second: cells for first, second, *cells in tests_table[1:] if first == full_algorithm
    }
    headings = ["Variant", "Fewest vehicles", "Shortest", "Hypervolume"]
    rows = [[*headings, "Full algorithm wins / ties / loses", "p-value"]]
    for name, quality_row in zip(study.algorithms, quality_table[1:], strict=True):
        hypervolume = quality_row[HYPERVOLUME_COLUMN]
        test_cells = tests_by_variant.get(name, ["", ""])
        rows.append([name, *_summed_end_cells(study, name), hypervolume, *test_cells])
    return rows


def equal_time_table(study: Study) -> Table:
    """Compare the five algorithms with each other, at the same time limit."""
    _fewest, _shortest, quality_table, _tests = study.tables().values()
    headings = ["Algorithm", "Fewest vehicles", "Shortest", "Hypervolume", "Front gap"]
    rows = [[*headings, "Evaluations per run"]]
    for name, quality_row in zip(study.algorithms, quality_table[1:], strict=True):
        hypervolume = quality_row[HYPERVOLUME_COLUMN]
        gap = quality_row[FRONT_GAP_COLUMN]
        evaluations = np.mean([run.evaluations for run in study.runs if run.algorithm == name])
        rows.append(
            [name, *_summed_end_cells(study, name), hypervolume, gap, f"{evaluations:,.0f}"]
        )
    return rows


def _summed_end_cells(study: Study, name: str) -> list[str]:
    """Sum both ends of an algorithm's fronts, over the instances that all algorithms solved."""
    solved = [set(study.ends(algorithm, FEWEST)) for algorithm in study.algorithms]
    solved_by_all = set.intersection(*solved)
    cells = []
    for end in FEWEST, SHORTEST:
        points = study.ends(name, end)
        cells.append(_format_point(sum(points[instance] for instance in solved_by_all)))
    return cells


def _comparison_cells(ours: ArrayLike, paper: ArrayLike) -> list[str]:
    """Return both points and our gap in each objective. A figure that a paper lacks is NaN."""
    gaps = ["" if np.isnan(gap) else f"{gap:+.2%}" for gap in np.divide(ours, paper) - 1]
    return [_format_point(ours), _format_point(paper), *gaps]


def _format_point(point: ArrayLike) -> str:
    vehicles, distance = np.asarray(point)
    return f"{vehicles:.1f} / {distance:,.0f}".replace("nan", "not given")


def run_study(
    out: Path, instances: list[str] | str, algorithms: list[str], **options: Any
) -> Study:
    study = jaxvrp.bench(instances, algorithms, out=out, **options)
    if study.failures:
        raise SystemExit(f"some runs failed: {study.failures}")
    return study


def main(folder: Path) -> None:
    study = run_study(folder / "papers", "solomon", PAPER_ALGORITHMS, seeds=SEED_COUNT)
    fewest_table, shortest_table, *_ = study.tables().values()
    tables = {
        "papers": papers_table(study),
        "biea-classes": biea_classes_table(study),
        "fewest": fewest_table,
        "shortest": shortest_table,
    }
    for name, variants in ABLATIONS.items():
        algorithms = [name, *(f"{name}:{variant}" for variant in variants)]
        # hmpso and its variant score almost alike, so their test gets all 56 instances.
        instances = "solomon" if name == "hmpso" else TWO_OF_EACH_CLASS
        study = run_study(folder / "papers", instances, algorithms, seeds=ABLATION_SEED_COUNT)
        tables[name] = ablation_table(study)
    study = run_study(
        folder / "equal-time",
        TWO_OF_EACH_CLASS,
        PAPER_ALGORITHMS,
        seeds=1,
        time_limit=EQUAL_TIME_SECONDS,
    )
    tables["equal"] = equal_time_table(study)
    rewrite_tables("results.md", tables)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs"))
