"""A study in four tables: class averages as the papers give them, quality, and rank tests."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from jaxvrp.formats.benchmarks import instance_class
from jaxvrp.indicators import front_gap
from jaxvrp.study.runs import FEWEST, SHORTEST, Runs

CLASSES = "C1", "C2", "R1", "R2", "RC1", "RC2", "other"
Table = list[list[str]]


def overview(study: Runs) -> dict[str, Table]:
    tables = {
        "Fewest vehicles: mean vehicles / distance": _class_averages(study, FEWEST),
        "Shortest: mean vehicles / distance": _class_averages(study, SHORTEST),
        "Quality: hypervolume is normalised, with reference (1.5, 1.5)": _quality(study),
    }
    if len(study.algorithms) > 1:
        tables["Wilcoxon signed-rank tests on hypervolume, Holm-adjusted"] = _rank_tests(study)
    return tables


def by_class(study: Runs) -> dict[str, list[str]]:
    """Return the instances of each class. A class that has several sizes is split by size."""
    groups: dict[str, list[str]] = {}
    instances = study.instances
    for label in CLASSES:
        members = [name for name in instances if instance_class(name) == label]
        sizes = sorted({study.sizes.get(name, 0) for name in members})
        if len(sizes) > 1 and label != "other":
            for size in sizes:
                of_size = [name for name in members if study.sizes.get(name, 0) == size]
                groups[f"{label}, {size:,} customers"] = of_size
        elif members:
            groups[label] = members
    return groups


def _class_averages(study: Runs, end: int) -> Table:
    columns = [study.ends(algorithm, end) for algorithm in study.algorithms]
    rows = [
        [name, *(_pair(ends, members, len(members)) for ends in columns)]
        for name, members in by_class(study).items()
    ]
    total = ["Total", *(_pair(ends, study.instances, 1) for ends in columns)]
    return [["Class", *study.algorithms], *rows, total]


def _quality(study: Runs) -> Table:
    rows = [["Algorithm", "Runs", "Empty fronts", "Hypervolume", "Front gap", "Seconds"]]
    volumes = study.hypervolumes()
    for algorithm in study.algorithms:
        own = [index for index, run in enumerate(study.runs) if run.algorithm == algorithm]
        runs = [study.runs[index] for index in own]
        gaps = [
            front_gap(run.points, study.known[run.instance])
            for run in runs
            if run.instance in study.known
        ]
        rows.append(
            [
                algorithm,
                str(len(runs)),
                str(sum(not run.points for run in runs)),
                f"{np.mean([volumes[index] for index in own]):.4f}",
                f"{np.mean(gaps):.2f}%" if gaps else "",
                f"{np.mean([run.seconds for run in runs]):.1f}",
            ]
        )
    return rows


def _rank_tests(study: Runs) -> Table:
    from scipy.stats import wilcoxon  # slow to load

    volumes = {run[:3]: v for run, v in zip(study.runs, study.hypervolumes(), strict=True)}
    rows, p_values = [], []
    for one, other in combinations(study.algorithms, 2):
        cases = [case[1:] for case in volumes if case[0] == one and (other, *case[1:]) in volumes]
        lead = np.round([volumes[one, *case] - volumes[other, *case] for case in cases], 9)
        rows.append([one, other, f"{(lead > 0).sum()} / {(lead == 0).sum()} / {(lead < 0).sum()}"])
        p_values.append(wilcoxon(lead[lead != 0]).pvalue if lead.any() else 1.0)
    body = [[*row, f"{p:.2g}"] for row, p in zip(rows, holm(p_values), strict=True)]
    return [["Algorithm", "Against", "Wins / ties / losses", "p"], *body]


def holm(p_values: list[float]) -> list[float]:
    """Holm's step-down adjustment for testing several pairs at once.

    >>> holm([0.04, 0.01, 0.03])
    [0.06, 0.03, 0.06]
    """
    order, adjusted = np.argsort(p_values), np.zeros(len(p_values))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()


def _pair(ends: dict[str, np.ndarray], names: Iterable[str], divisor: int) -> str:
    """A sum with an instance missing would flatter, so it is not given."""
    if not ends.keys() >= set(names):
        return "incomplete"
    vehicles, distance = sum((ends[name] for name in sorted(names)), np.zeros(2)) / divisor
    return f"{vehicles:.2f} / {distance:.2f}"
