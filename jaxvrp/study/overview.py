"""A study's main tables: class averages as the papers give them, quality, and rank tests.

A class is a family of benchmarks, such as Solomon's R1. The front gap is the mean percentage by
which a front's distances exceed those of the best known front.
"""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from jaxvrp.formats.benchmarks import instance_class
from jaxvrp.indicators import front_gap
from jaxvrp.study.chosen_tables import best_values_by_class
from jaxvrp.study.objectives import RANGE_SCALE_IN_SHORT, best_plan_label, in_words
from jaxvrp.study.rank_tests import TIE_DECIMALS, holm_adjusted
from jaxvrp.study.runs import StudyRuns, ends_sought, has_chosen_objectives

CLASSES = "C1", "C2", "R1", "R2", "RC1", "RC2", "other"
# With chosen objectives, the class "other" is replaced by its sizes, if it has at most this many.
MAX_OTHER_SIZES = 5

TextTable = list[list[str]]  # rows of cells, with the headings first


def overview_tables(study: StudyRuns) -> dict[str, TextTable]:
    """Return the main tables by title."""
    tables = {}
    if has_chosen_objectives(study):
        title = "Best value in each objective: mean over the seeds and the class"
        tables[title] = best_values_by_class(study, instances_by_class(study))
        scale = RANGE_SCALE_IN_SHORT
    else:
        for end, objective in ends_sought(study).items():
            title = f"{best_plan_label(objective)}: mean {in_words(*study.objectives)}"
            tables[title] = _class_average_table(study, end)
        scale = "normalised, with reference (1.5, 1.5)"
    tables[f"Quality: hypervolume is {scale}"] = _quality_table(study)
    if len(study.algorithms) > 1:
        tables["Wilcoxon signed-rank tests on hypervolume, Holm-adjusted"] = _rank_test_table(study)
    return tables


def instances_by_class(study: StudyRuns) -> dict[str, list[str]]:
    """Return the instances of each class. A class that has several sizes is split by size."""
    groups: dict[str, list[str]] = {}
    instances = study.instances
    for label in CLASSES:
        members = [name for name in instances if instance_class(name) == label]
        sizes = sorted({study.sizes.get(name, 0) for name in members})
        if label == "other":
            has_few_sizes = all(sizes) and len(sizes) <= MAX_OTHER_SIZES  # 0 is an unknown size
            is_split = has_chosen_objectives(study) and has_few_sizes
            prefix = ""
        else:
            is_split = len(sizes) > 1
            prefix = f"{label}, "
        if is_split:
            for size in sizes:
                of_size = [name for name in members if study.sizes.get(name, 0) == size]
                groups[f"{prefix}{size:,} customers"] = of_size
        elif members:
            groups[label] = members
    return groups


def _class_average_table(study: StudyRuns, front_end: int) -> TextTable:
    """Tabulate the mean in each class, and the total over all instances.

    `front_end` selects each front's plan: that with the `FEWEST` vehicles, or the `SHORTEST`.
    """
    # Each algorithm's column holds its mean objectives by instance.
    columns = [study.ends(algorithm, front_end) for algorithm in study.algorithms]
    rows = [["Class", *study.algorithms]]
    for name, members in instances_by_class(study).items():
        means = [_format_sum(points, members, divisor=len(members)) for points in columns]
        rows.append([name, *means])
    rows.append(["Total", *(_format_sum(points, study.instances) for points in columns)])
    return rows


def _format_sum(points: dict[str, np.ndarray], instances: Iterable[str], divisor: int = 1) -> str:
    """Return the sum of these instances' objectives, divided by `divisor`.

    A sum that lacks an instance would flatter the algorithm, so it is given as "incomplete".
    """
    if not points.keys() >= set(instances):
        return "incomplete"
    total = sum((points[instance] for instance in sorted(instances)), np.zeros(2))
    return " / ".join(f"{value:.2f}" for value in total / divisor)


def _quality_table(study: StudyRuns) -> TextTable:
    """Tabulate each algorithm's mean hypervolume, front gap and time.

    Chosen objectives have no best-known front, so the mean size of the fronts replaces the gap.
    """
    is_chosen = has_chosen_objectives(study)
    front_heading = "Plans" if is_chosen else "Front gap"
    rows = [["Algorithm", "Runs", "Empty fronts", "Hypervolume", front_heading, "Seconds"]]
    hypervolumes = study.hypervolumes()
    for algorithm in study.algorithms:
        indices = [index for index, run in enumerate(study.runs) if run.algorithm == algorithm]
        runs = [study.runs[index] for index in indices]
        gaps = [
            front_gap(run.points, study.known[run.instance])
            for run in runs
            if run.instance in study.known
        ]
        mean_gap = f"{np.mean(gaps):.2f}%" if gaps else ""
        mean_size = f"{np.mean([len(run.points) for run in runs]):.1f}"
        rows.append(
            [
                algorithm,
                str(len(runs)),
                str(sum(not run.points for run in runs)),
                f"{np.mean([hypervolumes[index] for index in indices]):.4f}",
                mean_size if is_chosen else mean_gap,
                f"{np.mean([run.seconds for run in runs]):.1f}",
            ]
        )
    return rows


def _rank_test_table(study: StudyRuns) -> TextTable:
    """Tabulate a Wilcoxon test for each pair of algorithms, paired by instance and seed."""
    from scipy.stats import wilcoxon  # slow to load

    hypervolumes: dict[str, dict[tuple[str, int], float]] = {name: {} for name in study.algorithms}
    for run, hypervolume in zip(study.runs, study.hypervolumes(), strict=True):
        hypervolumes[run.algorithm][run.instance, run.seed] = hypervolume

    rows = []
    p_values = []
    for algorithm, rival in combinations(study.algorithms, 2):
        shared_cases = [case for case in hypervolumes[algorithm] if case in hypervolumes[rival]]
        differences = [
            hypervolumes[algorithm][case] - hypervolumes[rival][case] for case in shared_cases
        ]
        advantages = np.round(differences, TIE_DECIMALS)
        tally = f"{(advantages > 0).sum()} / {(advantages == 0).sum()} / {(advantages < 0).sum()}"
        rows.append([algorithm, rival, tally])
        without_ties = advantages[advantages != 0]
        p_values.append(wilcoxon(without_ties).pvalue if len(without_ties) else 1.0)
    for row, p_value in zip(rows, holm_adjusted(p_values), strict=True):
        row.append(f"{p_value:.2g}")
    return [["Algorithm", "Against", "Wins / ties / losses", "p"], *rows]
