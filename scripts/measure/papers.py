"""Run the five papers' experiments, and rewrite the tables in docs/results.md.

    python -m scripts.measure.papers [FOLDER]

Finished runs in FOLDER (runs/ by default) are kept, so the script can be stopped and started again.
"""

import csv
import sys
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import jaxvrp
from jaxvrp.study.overview import by_class
from jaxvrp.study.runs import FEWEST, SHORTEST
from jaxvrp.study.summary import Study
from scripts.helpers.tables import rewrite

PAPERS = "moead", "hmoea", "hmpso", "biea", "amosa"
TWO_OF_EACH_CLASS = [f"{c}0{i}" for c in ("C1", "C2", "R1", "R2", "RC1", "RC2") for i in (1, 4)]
SEEDS, ABLATION_SEEDS = 10, 2
ABLATIONS = {
    "moead": ["no-local-search", "classic-selection", "classic", "nsga2", "drains=0"],
    "biea": ["ns", "gac", "gar", "distinct=false"],
    "hmoea": ["no-local-search", "std-moea", "cr", "nv", "drains=0"],
    "hmpso": ["no-pull"],
}
EQUAL_SECONDS = 2
# This paper gives no figures by instance: only the classes' averages, and sums.
BIEA = {
    "C1": (10.00, 842.29),
    "C2": (3.00, 597.52),
    "R1": (12.96, 1222.13),
    "R2": (3.79, 968.89),
    "RC1": (12.65, 1378.40),
    "RC2": (4.53, 1136.16),
}
BIEA_SUMS = {"mean": (448.70, 57_800.63), "best": (430, 56_125.35)}
COMPARED = "Ours", "Paper", "Vehicles", "Distance"
Table = list[list[str]]


def beside_the_papers(study: Study) -> Table:
    """Sums over the instances on which the paper's figure could be verified."""
    published = defaultdict(list)
    with Path(__file__).with_name("published.csv").open() as file:
        for row in csv.DictReader(file):
            published[row["algorithm"], row["over_runs"], row["end"]].append(row)
    rows = [["Algorithm", "Of the runs", "Plan", "Left out", *COMPARED]]
    for (algorithm, over_runs, end), figures in published.items():
        kept = [row for row in figures if row["verifiable"] == "yes"]
        ends = study.ends(algorithm, FEWEST if end == "fewest" else SHORTEST, over_runs == "best")
        ours = sum(ends[row["name"]] for row in kept)
        theirs = [
            sum(float(row[name] or "nan") for row in kept) for name in ("vehicles", "distance")
        ]
        rows.append(
            [algorithm, over_runs, end, str(len(figures) - len(kept)), *_compared(ours, theirs)]
        )
    for over_runs, theirs in BIEA_SUMS.items():
        ours = sum(study.ends("biea", SHORTEST, over_runs == "best").values())
        rows.append(["biea", over_runs, "shortest", "0", *_compared(ours, theirs)])
    return rows


def biea_by_class(study: Study) -> Table:
    ends = study.ends("biea", SHORTEST)
    means = {c: np.mean([ends[i] for i in own], 0) for c, own in by_class(study).items()}
    return [["Class", *COMPARED], *([c, *_compared(means[c], BIEA[c])] for c in BIEA)]


def ablation(study: Study) -> Table:
    """Sums over the instances of means over the seeds; the test is against the whole algorithm."""
    _, _, quality, tests = study.tables().values()
    against_whole = {row[1]: row[2:] for row in tests[1:] if row[0] == study.algorithms[0]}
    rows = [
        ["Variant", "Fewest vehicles", "Shortest", "Hypervolume", "Whole wins / ties / loses", "p"]
    ]
    for name, row in zip(study.algorithms, quality[1:], strict=True):
        ends = _totals(study, name)
        rows.append([name, *ends, row[3], *against_whole.get(name, ["", ""])])
    return rows


def side_by_side(study: Study) -> Table:
    _, _, quality, _ = study.tables().values()
    rows = [
        [
            "Algorithm",
            "Fewest vehicles",
            "Shortest",
            "Hypervolume",
            "Front gap",
            "Evaluations a run",
        ]
    ]
    for name, row in zip(study.algorithms, quality[1:], strict=True):
        ends = _totals(study, name)
        evaluations = np.mean([run.evaluations for run in study.runs if run.algorithm == name])
        rows.append([name, *ends, *row[3:5], f"{evaluations:,.0f}"])
    return rows


def _totals(study: Study, name: str) -> list[str]:
    """Both ends, over the instances on which every algorithm has a plan within the fleet."""
    common = set.intersection(*(set(study.ends(each, FEWEST)) for each in study.algorithms))
    ends = (study.ends(name, end) for end in (FEWEST, SHORTEST))
    return [_pair(sum(points[instance] for instance in common)) for points in ends]


def _compared(ours: np.ndarray, theirs: Sequence[float]) -> list[str]:
    gaps = (f"{gap:+.2%}".replace("+nan%", "") for gap in ours / theirs - 1)
    return [_pair(ours), _pair(theirs), *gaps]


def _pair(point: np.ndarray | Sequence[float]) -> str:
    return f"{point[0]:.1f} / {point[1]:,.0f}".replace("nan", "not given")


def main(folder: Path) -> None:
    def run(
        instances: list[str] | str, algorithms: list[str], name: str = "papers", **options: float
    ) -> Study:
        study = jaxvrp.bench(instances, algorithms, out=folder / name, **options)
        if study.failures:
            raise SystemExit(f"some runs failed: {study.failures}")
        return study

    study = run("solomon", list(PAPERS), seeds=SEEDS)
    tables = {"papers": beside_the_papers(study), "biea-classes": biea_by_class(study)}
    tables["fewest"], tables["shortest"], *_ = study.tables().values()
    for name, variants in ABLATIONS.items():
        labels = [name, *(f"{name}:{variant}" for variant in variants)]
        instances = "solomon" if name == "hmpso" else TWO_OF_EACH_CLASS
        tables[name] = ablation(run(instances, labels, seeds=ABLATION_SEEDS))
    tables["equal"] = side_by_side(
        run(TWO_OF_EACH_CLASS, list(PAPERS), "equal-time", seeds=1, time_limit=EQUAL_SECONDS)
    )
    rewrite("results.md", tables)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs"))
