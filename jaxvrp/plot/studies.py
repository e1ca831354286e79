"""Plots of how a study's runs vary over the seeds.

A run's `points` are its Pareto front, with a value for each of the study's objectives.
"""

from collections.abc import Sequence

import moocore
import numpy as np
from matplotlib.axes import Axes

from jaxvrp.errors import InputError, one_of, printable, quoted
from jaxvrp.plot.axes import label_vehicle_axis, prepare_axes
from jaxvrp.report.wording import with_unit
from jaxvrp.study.objectives import axis_label, best_value_label
from jaxvrp.study.runs import FrontPoints, pool_fronts
from jaxvrp.study.summary import Study

LAST_STEP_SHARE = 0.05  # the last step of a continuous objective is this share of the plot's width
LEGEND_MARGIN = 0.03  # this and the next are shares of the plot's height
MAX_LEGEND_SHARE = 0.6


def boxes(
    study: Study,
    instance: str | None = None,
    measure: str = "hypervolume",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw a box plot of each algorithm's runs on one instance.

    Args:
        study: The result of `bench`.
        instance: The instance's name. It may be left out if the study has only one.
        measure: Each run's "hypervolume", or its best value of one of the study's `objectives`,
            which by default are "vehicles" and "distance". A run without a plan has a hypervolume
            of 0, and is left out of the other measures.
        ax: The axes to draw on.
    """
    instance = _choose_instance(study, instance)
    one_of("measure", measure, ["hypervolume", *study.objectives])
    values: dict[str, list[float]] = {name: [] for name in study.algorithms}
    for run, volume in zip(study.runs, study.hypervolumes(), strict=True):
        if run.instance != instance:
            continue
        if measure == "hypervolume":
            values[run.algorithm].append(volume)
        elif run.points:
            column = study.objectives.index(measure)
            values[run.algorithm].append(min(point[column] for point in run.points))

    ax = prepare_axes(ax, instance)
    ax.boxplot(list(values.values()))
    names = [printable(algorithm) for algorithm in values]
    ax.set_xticks(range(1, len(names) + 1), names, rotation=20, ha="right", parse_math=False)
    label = "Hypervolume" if measure == "hypervolume" else best_value_label(measure)
    label = with_unit(label, study.units.get(measure))
    ax.set_ylabel(printable(label), parse_math=False)
    return ax


def attainment(
    study: Study,
    instance: str | None = None,
    *,
    objectives: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot each algorithm's empirical attainment surfaces on one instance.

    The line is the front that half of the algorithm's runs attain. The band around it reaches from
    what the best run attains to what all of them do.

    Args:
        study: The result of `bench`.
        instance: The instance's name. It may be left out if the study has only one.
        objectives: The names of the two objectives on the axes, by default the study's first two.
            The fronts are projected onto them, so any other objective is ignored.
        ax: The axes to draw on.
    """
    instance = _choose_instance(study, instance)
    measure_name, cost_name = _choose_axes(study, objectives)
    ax = prepare_axes(ax, instance)
    columns = study.objectives.index(measure_name), study.objectives.index(cost_name)
    fronts_by_algorithm = {
        algorithm: [_project(front, *columns) for front in fronts]
        for algorithm, fronts in study.fronts(instance).items()
    }
    all_fronts = [front for fronts in fronts_by_algorithm.values() for front in fronts]
    points = [point for front in all_fronts for point in front]
    counts_vehicles = measure_name == "vehicles"
    measures_found = [measure for measure, _ in points] or [0]  # without plans, the plot is empty
    max_cost = max((cost for _, cost in points), default=0)
    if counts_vehicles:
        # Each fleet size is drawn as a step of width 1. One extra size gives the last step its end.
        limits = np.arange(min(measures_found), max(measures_found) + 2)
        edges = limits - 0.5
    else:
        last_step_width = LAST_STEP_SHARE * (np.ptp(measures_found) or 1)
        limits = np.unique([*measures_found, max(measures_found) + last_step_width])
        edges = limits

    for algorithm, fronts in fronts_by_algorithm.items():
        best = _attained_costs(fronts, limits, percentile=0)
        median = _attained_costs(fronts, limits, percentile=50)
        worst = _attained_costs(fronts, limits, percentile=100)
        (line,) = ax.step(edges, median, where="post", label=printable(algorithm))
        # Where some run does not attain a limit, the band reaches the top of the plot.
        top = np.where(np.isnan(worst), max_cost, worst)
        ax.fill_between(edges, best, top, step="post", color=line.get_color(), alpha=0.15, lw=0)
    if counts_vehicles:
        label_vehicle_axis(ax)
    else:
        ax.set_xlabel(_axis_text(study, measure_name), parse_math=False)
    ax.set_ylabel(_axis_text(study, cost_name), parse_math=False)
    _add_legend_above_data(ax)
    return ax


def _axis_text(study: Study, objective: str) -> str:
    return printable(with_unit(axis_label(objective), study.units.get(objective)))


def _add_legend_above_data(ax: Axes) -> None:
    """Add a legend at the top, and extend the y axis so that it covers no data."""
    legend = ax.legend(loc="upper right", ncols=2, fontsize="small")
    for text in legend.get_texts():
        text.set_parse_math(False)  # a label may contain dollar signs
    legend_share = legend.get_window_extent().height / ax.get_window_extent().height
    reserved_share = min(legend_share + LEGEND_MARGIN, MAX_LEGEND_SHARE)
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, bottom + (top - bottom) / (1 - reserved_share))


def _choose_axes(study: Study, objectives: Sequence[str] | None) -> tuple[str, str]:
    """Return the names of the objectives on the x axis and the y axis."""
    if objectives is None:
        objectives = study.objectives[:2]
    is_pair = isinstance(objectives, list | tuple) and len(objectives) == 2
    if not is_pair or objectives[0] == objectives[1]:
        raise InputError(
            f"attainment surfaces need two different objectives, such as "
            f"{quoted(list(study.objectives[:2]))}, not {quoted(objectives)}; plot.boxes shows the "
            "hypervolume of all of them"
        )
    x_name, y_name = (one_of("objective", name, study.objectives) for name in objectives)
    return x_name, y_name


def _project(front: FrontPoints, x_column: int, y_column: int) -> FrontPoints:
    """Return the non-dominated pairs of a front's values in two of its objectives."""
    return pool_fronts([[(point[x_column], point[y_column]) for point in front]])


def _attained_costs(fronts: list[FrontPoints], limits: np.ndarray, percentile: int) -> np.ndarray:
    """Return the cost that this percentile of the runs attains within each limit, or nan.

    The limits are ascending values of the first objective.
    """
    # Every run gets a point beyond the plot, so that a run without a plan still counts.
    beyond_plot = limits[-1] + 1, 0.0
    points = []
    run_numbers = []
    for number, front in enumerate(fronts):
        for point in *front, beyond_plot:
            points.append(point)
            run_numbers.append(number)
    # The empirical attainment function gives the corners of a staircase.
    corners = moocore.eaf(np.array(points, float), np.array(run_numbers), percentiles=[percentile])
    corner_measures = corners[:, 0]
    corner_costs = corners[:, 1]
    is_within_limit = corner_measures <= limits[:, None]  # [limits, corners]
    costs = np.where(is_within_limit, corner_costs, np.inf).min(axis=1)
    return np.where(np.isfinite(costs), costs, np.nan)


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
