"""The tables that replace a study's two-objective tables when its objectives were chosen.

A front of chosen objectives has no two ends, and is too large to list. These tables give its best
value in each objective instead. Those values usually belong to different plans.
"""

import numpy as np

from jaxvrp.indicators import objective_ranges, spacing
from jaxvrp.study.objectives import value_text
from jaxvrp.study.runs import StudyRuns, objective_headings

INCOMPLETE = "incomplete"


def best_values_by_class(study: StudyRuns, classes: dict[str, list[str]]) -> list[list[str]]:
    """Tabulate each objective's best value, as a mean over the seeds and then over each class."""
    by_algorithm = {algorithm: study.best_values(algorithm) for algorithm in study.algorithms}
    rows = [["Class", "Algorithm", *objective_headings(study)]]
    for class_name, members in classes.items():
        for algorithm, by_instance in by_algorithm.items():
            # A mean that lacks an instance could flatter the algorithm.
            cells = [INCOMPLETE] * len(study.objectives)
            if by_instance.keys() >= set(members):
                means = np.mean([by_instance[instance] for instance in members], axis=0)
                cells = [value_text(mean) for mean in means]
            rows.append([class_name, algorithm, *cells])
    return rows


def best_values_by_instance(study: StudyRuns) -> list[list[str]]:
    """Tabulate the mean and the deviation, over the seeds, of each objective's best value."""
    rows = [["Instance", "Algorithm", *objective_headings(study)]]
    for instance in study.instances:
        for algorithm, fronts in study.fronts(instance).items():
            cells = [INCOMPLETE] * len(study.objectives)
            if all(fronts):  # every run found a plan
                best_values = np.array([np.min(front, axis=0) for front in fronts])
                cells = [_mean_and_deviation(values) for values in best_values.T]
            rows.append([instance, algorithm, *cells])
    return rows


def scaled_spacings(study: StudyRuns, instance: str) -> dict[str, float]:
    """Return each algorithm's mean spacing on an instance, if it has a run with a plan.

    Each objective is first divided by its range over the study's runs on the instance. Otherwise
    the objective with the smallest unit would decide the distances.
    """
    fronts_by_algorithm = {
        algorithm: [front for front in fronts if front]
        for algorithm, fronts in study.fronts(instance).items()
        if any(fronts)
    }
    if not fronts_by_algorithm:
        return {}
    all_fronts = [front for fronts in fronts_by_algorithm.values() for front in fronts]
    ranges = objective_ranges(np.array([point for front in all_fronts for point in front], float))
    return {
        algorithm: float(np.mean([spacing(np.array(front) / ranges) for front in fronts]))
        for algorithm, fronts in fronts_by_algorithm.items()
    }


def _mean_and_deviation(values: np.ndarray) -> str:
    mean = value_text(values.mean())
    return f"{mean} ± {value_text(values.std(ddof=1))}" if len(values) > 1 else mean
