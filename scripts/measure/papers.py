"""Run the five papers' experiments, and rewrite the tables in docs/results.md.

    python -m scripts.measure.papers [FOLDER]

Finished runs in FOLDER (runs/ by default) are kept, so the script can be stopped and started again.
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
PAPERS = ["moead", "hmoea", "hmpso", "biea", "amosa"]
CLASSES = "C1", "C2", "R1", "R2", "RC1", "RC2"
TWO_OF_EACH_CLASS = [f"{name}0{number}" for name in CLASSES for number in (1, 4)]
SEEDS = 10
ABLATION_SEEDS = 2
ABLATIONS = {
    "moead": ["no-local-search", "classic-selection", "classic", "nsga2", "drains=0"],
    "biea": ["ns", "gac", "gar", "distinct=false"],
    "hmoea": ["no-local-search", "std-moea", "cr", "nv", "drains=0"],
    "hmpso": ["no-pull"],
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
BIEA_SUMS = {"mean": (448.70, 57_800.63), "best": (430, 56_125.35)}
COMPARISON_HEADINGS = "Ours", "Paper", "Difference in vehicles", "Difference in distance"


def read_published() -> dict[tuple[str, str, str], list[dict[str, str]]]:
    """Return the papers' figures by algorithm, "mean" or "best" run, and end of the front."""
    published = defaultdict(list)
    with PUBLISHED.open() as file:
        for row in csv.DictReader(file):
            published[row["algorithm"], row["over_runs"], row["end"]].append(row)
    return published


def papers_table(study: Study) -> Table:
    """Compare our sums with the papers', over the instances whose figure could be verified."""
    rows = [["Algorithm", "Statistic", "Plan", "Instances left out", *COMPARISON_HEADINGS]]
    for (algorithm, over_runs, end), figures in read_published().items():
        verified = [row for row in figures if row["verifiable"] == "yes"]
        points = study.ends(algorithm, FEWEST if end == "fewest" else SHORTEST, over_runs == "best")
        our_sums = sum(points[row["name"]] for row in verified)
        paper_vehicles = sum(float(row["vehicles"] or "nan") for row in verified)
        paper_distance = sum(float(row["distance"] or "nan") for row in verified)
        cells = _comparison_cells(our_sums, (paper_vehicles, paper_distance))
        rows.append([algorithm, over_runs, end, str(len(figures) - len(verified)), *cells])
    for over_runs, paper_sums in BIEA_SUMS.items():
        our_sums = sum(study.ends("biea", SHORTEST, over_runs == "best").values())
        rows.append(["biea", over_runs, "shortest", "0", *_comparison_cells(our_sums, paper_sums)])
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
    """Compare the variants of an algorithm with the whole one, which is the study's first.

    The figures are sums over the instances, of means over the seeds.
    """
    _, _, quality, tests = study.tables().values()
    whole = study.algorithms[0]
    tests_against_whole = {second: cells for first, second, *cells in tests[1:] if first == whole}
    headings = ["Variant", "Fewest vehicles", "Shortest", "Hypervolume"]
    rows = [[*headings, "Full algorithm wins / ties / loses", "p-value"]]
    for name, quality_row in zip(study.algorithms, quality[1:], strict=True):
        hypervolume = quality_row[3]
        test = tests_against_whole.get(name, ["", ""])
        rows.append([name, *_summed_end_cells(study, name), hypervolume, *test])
    return rows


def equal_time_table(study: Study) -> Table:
    """Compare the five algorithms with each other, at the same time limit."""
    _, _, quality, _ = study.tables().values()
    headings = ["Algorithm", "Fewest vehicles", "Shortest", "Hypervolume", "Front gap"]
    rows = [[*headings, "Evaluations per run"]]
    for name, quality_row in zip(study.algorithms, quality[1:], strict=True):
        hypervolume, gap = quality_row[3:5]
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
    study = run_study(folder / "papers", "solomon", PAPERS, seeds=SEEDS)
    fewest, shortest, *_ = study.tables().values()
    tables = {
        "papers": papers_table(study),
        "biea-classes": biea_classes_table(study),
        "fewest": fewest,
        "shortest": shortest,
    }
    for name, variants in ABLATIONS.items():
        algorithms = [name, *(f"{name}:{variant}" for variant in variants)]
        instances = "solomon" if name == "hmpso" else TWO_OF_EACH_CLASS
        study = run_study(folder / "papers", instances, algorithms, seeds=ABLATION_SEEDS)
        tables[name] = ablation_table(study)
    study = run_study(
        folder / "equal-time", TWO_OF_EACH_CLASS, PAPERS, seeds=1, time_limit=EQUAL_TIME_SECONDS
    )
    tables["equal"] = equal_time_table(study)
    rewrite_tables("results.md", tables)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs"))
