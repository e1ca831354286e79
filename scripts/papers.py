"""Run the five papers' experiments, and rewrite the tables in docs/results.md.

    python scripts/papers.py [FOLDER]

Finished runs in FOLDER (runs/ by default) are kept, so the script can be stopped and started again.
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from tables import rewrite

import jaxvrp
from jaxvrp.study.summary import FEWEST, SHORTEST, Study

PAPERS = "moead", "hmoea", "hmpso", "biea", "amosa"
TWO_OF_EACH_CLASS = [f"{c}0{i}" for c in ("C1", "C2", "R1", "R2", "RC1", "RC2") for i in (1, 4)]
ABLATIONS = {
    "moead": ["no-local-search", "classic-selection", "classic", "nsga2"],
    "biea": ["ns", "gac", "gar"],
    "hmoea": ["no-local-search", "std-moea", "cr", "nv"],
}
EQUAL_SECONDS = 2
# This paper gives only sums over the 56 instances.
BIEA = [
    ("biea", False, 448.70, 57_800.63),
    ("biea", True, 430, 56_125.35),
    ("biea:ns", False, 453.52, 60_131.52),
]
Table = list[list[str]]


def beside_the_papers(study: Study) -> Table:
    """Sums over the instances on which the paper's figure could be verified."""
    published = defaultdict(list)
    with Path(__file__).with_name("published.csv").open() as file:
        for row in csv.DictReader(file):
            published[row["algorithm"], row["over_runs"], row["end"]].append(row)
    rows = [["Algorithm", "Of the runs", "Plan", "Left out", "Ours", "Paper", "Distance"]]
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
    for algorithm, best, *theirs in BIEA:
        ours = sum(study.ends(algorithm, SHORTEST, best).values())
        rows.append(
            [algorithm, "best" if best else "mean", "shortest", "0", *_compared(ours, theirs)]
        )
    # Without local search, HMOEA misses the fleet limit on some instances.
    reached = study.ends("hmoea:no-local-search", SHORTEST)
    for algorithm in "hmoea", "hmoea:no-local-search":
        ends = study.ends(algorithm, SHORTEST)
        ours, left_out = sum(ends[name] for name in reached), str(56 - len(reached))
        rows.append([algorithm, "mean", "shortest", left_out, _pair(ours), "", ""])
    return rows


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


def _compared(ours: np.ndarray, theirs: list[float]) -> list[str]:
    return [_pair(ours), _pair(theirs), f"{ours[1] / theirs[1] - 1:+.2%}"]


def _pair(point: np.ndarray | list[float]) -> str:
    return f"{point[0]:.1f} / {point[1]:,.0f}".replace("nan", "not given")


def main(folder: Path) -> None:
    def run(
        instances: list[str] | str, algorithms: list[str], name: str = "papers", **options: float
    ) -> Study:
        study = jaxvrp.bench(instances, algorithms, out=folder / name, **options)
        if study.failures:
            raise SystemExit(f"some runs failed: {study.failures}")
        return study

    study = run("solomon", [*PAPERS, "biea:ns", "hmoea:no-local-search"])
    tables = {"papers": beside_the_papers(study)}
    five = Study([each for each in study.runs if each.algorithm in PAPERS], {})
    tables["fewest"], tables["shortest"], *_ = five.tables().values()
    for name, variants in ABLATIONS.items():
        tables[name] = ablation(run(TWO_OF_EACH_CLASS, [name, *(f"{name}:{v}" for v in variants)]))
    tables["equal"] = side_by_side(
        run("solomon", list(PAPERS), "equal-time", seeds=1, time_limit=EQUAL_SECONDS)
    )
    rewrite("results.md", tables)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs"))
