"""Plots of how a study's runs vary over the seeds.

A run's `points` are its Pareto front, as pairs of vehicles and distance.
"""

from typing import Literal, get_args

import moocore
import numpy as np
from matplotlib.axes import Axes

from jaxvrp.errors import InputError, one_of, printable
from jaxvrp.plot.axes import label_vehicle_axis, prepare_axes
from jaxvrp.study.runs import FEWEST, SHORTEST, FrontPoints
from jaxvrp.study.summary import Study

PlottedMeasure = Literal["hypervolume", "vehicles", "distance"]
MEASURE_LABELS = {
    "hypervolume": "Hypervolume",
    "vehicles": "Fewest vehicles",
    "distance": "Least distance",
}


def boxes(
    study: Study,
    instance: str | None = None,
    measure: PlottedMeasure = "hypervolume",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw a box plot of each algorithm's runs on one instance.

    Args:
        study: The result of `bench`.
        instance: The instance's name. It may be left out if the study has only one.
        measure: Each run's "hypervolume", its fewest "vehicles" or its least "distance". A run
            without a plan has a hypervolume of 0, and is left out of the other two.
        ax: The axes to draw on.
    """
    one_of("measure", measure, get_args(PlottedMeasure))
    instance = _choose_instance(study, instance)
    values: dict[str, list[float]] = {name: [] for name in study.algorithms}
    for run, volume in zip(study.runs, study.hypervolumes(), strict=True):
        if run.instance != instance:
            continue
        if measure == "hypervolume":
            values[run.algorithm].append(volume)
        elif run.points:
            fewest_vehicles, _ = run.points[FEWEST]
            _, least_distance = run.points[SHORTEST]
            value = fewest_vehicles if measure == "vehicles" else least_distance
            values[run.algorithm].append(value)

    ax = prepare_axes(ax, instance)
    ax.boxplot(list(values.values()))
    names = [printable(algorithm) for algorithm in values]
    ax.set_xticks(range(1, len(names) + 1), names, rotation=20, ha="right", parse_math=False)
    ax.set_ylabel(MEASURE_LABELS[measure])
    return ax


def attainment(study: Study, instance: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot each algorithm's empirical attainment surfaces on one instance.

    The line is the front that half of the algorithm's runs attain. The band around it reaches from
    what the best run attains to what all of them do.

    Args:
        study: The result of `bench`.
        instance: The instance's name. It may be left out if the study has only one.
        ax: The axes to draw on.
    """
    instance = _choose_instance(study, instance)
    ax = prepare_axes(ax, instance)
    fronts_by_algorithm = study.fronts(instance)
    points = [point for run in study.runs if run.instance == instance for point in run.points]
    fleets_found = [vehicles for vehicles, _ in points] or [0]  # without plans, the plot is empty
    max_distance = max((distance for _, distance in points), default=0)
    # Each fleet size is drawn as a step of width 1. One extra size gives the last step its end.
    extra_size = max(fleets_found) + 1
    fleet_sizes = np.arange(min(fleets_found), extra_size + 1)
    edges = fleet_sizes - 0.5

    for algorithm, fronts in fronts_by_algorithm.items():
        best = _attained_distances(fronts, fleet_sizes, percentile=0)
        median = _attained_distances(fronts, fleet_sizes, percentile=50)
        worst = _attained_distances(fronts, fleet_sizes, percentile=100)
        (line,) = ax.step(edges, median, where="post", label=printable(algorithm))
        # Where some run does not attain a fleet size, the band reaches the top of the plot.
        top = np.where(np.isnan(worst), max_distance, worst)
        ax.fill_between(edges, best, top, step="post", color=line.get_color(), alpha=0.15, lw=0)
    label_vehicle_axis(ax)
    ax.set_ylabel("Distance")
    for text in ax.legend().get_texts():
        text.set_parse_math(False)  # a label may contain dollar signs
    return ax


def _attained_distances(
    fronts: list[FrontPoints], fleet_sizes: np.ndarray, percentile: int
) -> np.ndarray:
    """Return the distance that this percentile of the runs attains with each fleet size, or nan."""
    # Every run gets a point beyond the plot, so that a run without a plan still counts.
    beyond_plot = int(fleet_sizes[-1]) + 1, 0.0
    points = []
    run_numbers = []
    for number, front in enumerate(fronts):
        for point in *front, beyond_plot:
            points.append(point)
            run_numbers.append(number)
    # The empirical attainment function gives the corners of a staircase.
    corners = moocore.eaf(np.array(points, float), np.array(run_numbers), percentiles=[percentile])
    corner_vehicles = corners[:, 0]
    corner_distances = corners[:, 1]
    is_within_fleet = corner_vehicles <= fleet_sizes[:, None]  # [fleet sizes, corners]
    distances = np.where(is_within_fleet, corner_distances, np.inf).min(axis=1)
    return np.where(np.isfinite(distances), distances, np.nan)


def _choose_instance(study: Study, instance: str | None) -> str:
    """Return the name of the instance to plot: the given one, or else the study's only one."""
    if not isinstance(study, Study):
        raise InputError(f"this plot needs the Study of a bench, not a {type(study).__name__}")
    if instance is not None:
        return one_of("instance", instance, study.instances)
    if len(study.instances) != 1:
        names = printable(", ".join(study.instances))
        raise InputError(f"name one of the study's {len(study.instances)} instances: {names}")
    return study.instances[0]
