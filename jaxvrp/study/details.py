"""A study's detailed tables: means and gaps by instance, and indicators of the pooled fronts.

An algorithm's pooled front on an instance holds the non-dominated points of all its runs there. A
class is a family of benchmarks, such as Solomon's R1.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import permutations

import numpy as np

from jaxvrp.indicators import front_gap, hypervolumes_by_instance, set_coverage, spacing
from jaxvrp.study.chosen_tables import best_values_by_instance, scaled_spacings
from jaxvrp.study.objectives import RANGE_SCALE_IN_SHORT, best_plan_label, in_words
from jaxvrp.study.overview import TextTable, instances_by_class
from jaxvrp.study.runs import (
    FrontPoints,
    StudyRuns,
    ends_sought,
    has_chosen_objectives,
    hypervolume_scale,
    normalisation_group,
)

COVERAGE_TITLE = "Set coverage: the share of the other's pooled front that is covered"

PooledFronts = dict[str, dict[str, FrontPoints]]  # by instance, then by algorithm


def detailed_tables(study: StudyRuns) -> dict[str, TextTable]:
    """Return the detailed tables by title, without those that have no rows."""
    pooled = {instance: study.pooled(instance) for instance in study.instances}
    make_tables = _tables_of_chosen_objectives if has_chosen_objectives(study) else _tables_of_trade
    # Every table has a header row.
    return {title: rows for title, rows in make_tables(study, pooled).items() if len(rows) > 1}


def _tables_of_trade(study: StudyRuns, pooled: PooledFronts) -> dict[str, TextTable]:
    tables = {}
    for end, objective in ends_sought(study).items():
        title = f"{best_plan_label(objective)} by instance: mean ± standard deviation"
        tables[title] = _front_end_table(study, end)
    spacings = {
        instance: {algorithm: spacing(front) for algorithm, front in fronts.items() if front}
        for instance, fronts in pooled.items()
    }
    return tables | {
        "Front gap by instance, in percent: mean ± standard deviation": _gap_table(study),
        f"Fronts pooled over the seeds: {in_words(*study.objectives)}": _pooled_front_table(pooled),
        "Hypervolume of the pooled fronts, normalised by class": _hypervolume_table(study, pooled),
        COVERAGE_TITLE: _coverage_table(study, pooled),
        "Spacing of the pooled fronts": _spacing_table(study, spacings),
    }


def _tables_of_chosen_objectives(study: StudyRuns, pooled: PooledFronts) -> dict[str, TextTable]:
    best_values = best_values_by_instance(study)
    volumes = _hypervolume_table(study, pooled)
    spacings = {instance: scaled_spacings(study, instance) for instance in study.instances}
    return {
        "Best value in each objective by instance: mean ± standard deviation": best_values,
        "Number of plans on the fronts pooled over the seeds": _pooled_size_table(study, pooled),
        f"Hypervolume of the pooled fronts, {RANGE_SCALE_IN_SHORT}": volumes,
        COVERAGE_TITLE: _coverage_table(study, pooled),
        "Mean spacing of the runs, scaled from 0 to 1 by instance": _spacing_table(study, spacings),
    }


def _front_end_table(study: StudyRuns, end: int) -> TextTable:
    """Tabulate the objectives at one end of the front, `FEWEST` or `SHORTEST`."""

    def format_cell(instance: str, fronts: list[FrontPoints]) -> str:
        if not all(fronts):  # a run found no plan
            return "incomplete"
        end_points = [front[end] for front in fronts]
        return " / ".join(map(_mean_and_deviation, zip(*end_points, strict=True)))

    return _tabulate_by_instance(study, study.instances, format_cell)


def _gap_table(study: StudyRuns) -> TextTable:
    """Tabulate the gap to the best-known front, for the instances that have one."""

    def format_cell(instance: str, fronts: list[FrontPoints]) -> str:
        best_known = study.known[instance]
        return _mean_and_deviation([front_gap(front, best_known) for front in fronts])

    return _tabulate_by_instance(study, study.known, format_cell)


def _tabulate_by_instance(
    study: StudyRuns,
    instances: Iterable[str],
    format_cell: Callable[[str, list[FrontPoints]], str],
) -> TextTable:
    """Return a row for each instance and a column for each algorithm.

    `format_cell` gets the instance and the fronts of the algorithm's runs on it.
    """
    algorithms = study.algorithms
    rows = [["Instance", *algorithms]]
    for instance in instances:
        fronts = study.fronts(instance)
        cells = {algorithm: format_cell(instance, fronts[algorithm]) for algorithm in fronts}
        rows.append([instance, *(cells.get(algorithm, "") for algorithm in algorithms)])
    return rows


def _pooled_front_table(pooled: PooledFronts) -> TextTable:
    rows = [["Instance", "Algorithm", "Front"]]
    for instance, fronts in pooled.items():
        for algorithm, front in fronts.items():
            points = "; ".join(" / ".join(map(_format_objective, point)) for point in front)
            rows.append([instance, algorithm, points])
    return rows


def _pooled_size_table(study: StudyRuns, pooled: PooledFronts) -> TextTable:
    algorithms = study.algorithms
    rows = [["Instance", *algorithms]]
    for instance, fronts in pooled.items():
        sizes = [str(len(fronts[name])) if name in fronts else "" for name in algorithms]
        rows.append([instance, *sizes])
    return rows


def _format_objective(value: float) -> str:
    return f"{value:.2f}" if isinstance(value, float) else str(value)  # a count has no decimals


def _hypervolume_table(study: StudyRuns, pooled: PooledFronts) -> TextTable:
    """Tabulate hypervolumes as in Table 10 of the M-MOEA/D paper.

    Each objective is divided by its largest value among the benchmarks of the same class and size.
    Chosen objectives are scaled by their range on each instance, since a range over several
    instances would mostly measure how those differ.
    """
    is_chosen = has_chosen_objectives(study)
    groups = {name: name if is_chosen else normalisation_group(study, name) for name in pooled}
    cases = [(instance, algorithm) for instance in pooled for algorithm in pooled[instance]]
    grouped_fronts = [
        (groups[instance], pooled[instance][algorithm]) for instance, algorithm in cases
    ]
    algorithms = study.algorithms
    volumes: dict[str, dict[str, float]] = {algorithm: {} for algorithm in algorithms}
    # Each group counts as one instance.
    all_volumes = hypervolumes_by_instance(grouped_fronts, scale=hypervolume_scale(study))
    for (instance, algorithm), volume in zip(cases, all_volumes, strict=True):
        volumes[algorithm][instance] = volume

    def make_row(name: str, instances: list[str]) -> list[str]:
        return [name, *(_format_mean(volumes[algorithm], instances) for algorithm in algorithms)]

    rows = [["Instance", *algorithms]]
    for class_name, members in instances_by_class(study).items():
        rows += [make_row(instance, [instance]) for instance in members]
        rows.append(make_row(f"{class_name}, mean", members))
    return rows


def _coverage_table(study: StudyRuns, pooled: PooledFronts) -> TextTable:
    """Tabulate the mean set coverage in each class, for each ordered pair of algorithms."""
    classes = instances_by_class(study)
    rows = [["Algorithm", "Covered algorithm", *_class_headings(classes)]]
    for algorithm, rival in permutations(study.algorithms, 2):
        coverage = {
            instance: set_coverage(fronts[algorithm], fronts[rival])
            for instance, fronts in pooled.items()
            if algorithm in fronts and rival in fronts
        }
        means = [_format_mean(coverage, members) for members in classes.values()]
        rows.append([algorithm, rival, *means])
    return rows


def _spacing_table(study: StudyRuns, spacings: dict[str, dict[str, float]]) -> TextTable:
    """Tabulate the mean in each class of the spacings, which are by instance and algorithm."""
    classes = instances_by_class(study)
    rows = [["Algorithm", *_class_headings(classes)]]
    for algorithm in study.algorithms:
        by_instance = {
            instance: by_algorithm[algorithm]
            for instance, by_algorithm in spacings.items()
            if algorithm in by_algorithm
        }
        means = [_format_mean(by_instance, members) for members in classes.values()]
        rows.append([algorithm, *means])
    return rows


def _class_headings(classes: Iterable[str]) -> list[str]:
    """Return a column's heading for each class. A bare "other" would suggest another algorithm."""
    return ["Instances in no class" if name == "other" else name for name in classes]


def _mean_and_deviation(values: Sequence[float]) -> str:
    """Return the mean and the sample standard deviation. A single value has no deviation."""
    mean = f"{np.mean(values):.2f}"
    if len(values) < 2:
        return mean
    return f"{mean} ± {np.std(values, ddof=1):.2f}"


def _format_mean(values: dict[str, float], instances: list[str]) -> str:
    """Return the mean of the values of these instances, or "incomplete" if one is missing."""
    if not all(instance in values for instance in instances):
        return "incomplete"
    return f"{np.mean([values[instance] for instance in instances]):.3f}"
