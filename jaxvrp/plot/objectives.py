"""Plots of fronts with any number of objectives: parallel coordinates, and a scatter matrix."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.plot.axes import PlottedObjective, plotted_objectives, prepare_axes
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.search.result import Result, checked_bounds

# One result, several, or several by their names for the legend.
Results = Result | Iterable[Result] | Mapping[str, Result]

HIGHLIGHT_COLOUR = "black"
EXCLUDED_COLOUR = "#c8ccd2"
AXIS_COLOUR = "#444444"
TICKS_PER_AXIS = 5
SMALL_FONT_SIZE = 8
INCHES_PER_AXIS = 1.5  # the width of a new figure, for each axis of parallel coordinates
INCHES_PER_PANEL = 1.9  # its width and height, for each panel of a scatter matrix
PANEL_GAP = 0.16  # as a share of a panel's room. The correlations are written in the gap.
TEXT_BACKGROUND = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.8}


class PlottedFronts(NamedTuple):
    """The fronts to draw, in the units of the plot."""

    objectives: list[PlottedObjective]
    points: list[np.ndarray]  # for each front, [plans, objectives]
    labels: list[str]  # for each front; the list is empty if a single front needs no legend
    first_result: Result
    title: str


def parallel(
    results: Results,
    *,
    plan: Solution | None = None,
    at_most: Mapping[str, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot fronts in parallel coordinates: an axis for each objective, and a line for each plan.

    Each axis spans the values of all the fronts, with the best at the bottom. Lines that cross
    between two axes show that those objectives conflict.

    Args:
        results: A result, or several with the same objectives. A dict names them in the legend,
            and those in a list go by their algorithms.
        plan: A plan to highlight, such as `result.plan(least="makespan")`.
        at_most: Upper bounds by objective, as in `Result.plan`. Plans outside them are grey.
        ax: The axes to draw on.
    """
    fronts = _plotted_fronts(results)
    objectives = fronts.objectives
    bounds = _bounds_of(fronts, at_most)
    highlighted = _point_of(fronts, plan)
    ax = prepare_axes(ax, fronts.title, size=(INCHES_PER_AXIS * len(objectives), 0))
    all_points = np.vstack([*fronts.points, *highlighted])
    lows = all_points.min(axis=0)
    highs = all_points.max(axis=0)
    # An objective in which all plans tie is drawn halfway up its axis.
    is_constant = np.isclose(lows, highs, rtol=1e-12, atol=1e-12)
    spans = np.where(is_constant, 1.0, highs - lows)
    bottoms = np.where(is_constant, lows - 0.5, lows)

    def heights(points: np.ndarray) -> np.ndarray:
        return (points - bottoms) / spans

    for index, points in enumerate(fronts.points):
        is_within = (points <= bounds).all(axis=1)
        _draw_lines(ax, heights(points[is_within]), f"C{index}", zorder=2)
        _draw_lines(ax, heights(points[~is_within]), EXCLUDED_COLOUR, zorder=1)
    for point in highlighted:
        ax.plot(heights(point), "o-", color=HIGHLIGHT_COLOUR, linewidth=2, markersize=4, zorder=4)
    for column, objective in enumerate(objectives):
        ax.plot([column, column], [0, 1], color=AXIS_COLOUR, linewidth=0.8, zorder=3)
        ticks = [lows[column]]
        if not is_constant[column]:
            ticks = _ticks_between(objective, lows[column], highs[column])
        for tick in ticks:
            _draw_tick(ax, column, (tick - bottoms[column]) / spans[column], f"{tick:.10g}")
        if np.isfinite(bounds[column]):
            height = heights(bounds)[column].clip(0, 1)
            ax.plot(column, height, "v", color="C3", markersize=9, zorder=6)

    labels = [objective.label.replace(" (", "\n(") for objective in objectives]
    ax.set_xticks(range(len(objectives)), labels, parse_math=False)
    ax.set(xlim=(-0.4, len(objectives) - 0.8), ylim=(-0.04, 1.04), yticks=[])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    if fronts.labels:
        ax.set_ylim(top=1.16)  # room for the legend
        _add_legend(ax, fronts.labels, "upper center", columns=len(fronts.labels))
    return ax


def pairwise(results: Results, *, plan: Solution | None = None, ax: Axes | None = None) -> Axes:
    """Plot fronts as a scatter matrix, with a panel for each pair of objectives.

    Above each panel is Spearman's rank correlation over the plans of each front. Near -1 the two
    objectives conflict, and near +1 they improve together. It is "n/a" if either is constant.

    Args:
        results: A result, or several with the same objectives, as for `parallel`.
        plan: A plan to highlight.
        ax: The axes to fill. The panels become its `child_axes`.
    """
    fronts = _plotted_fronts(results)
    objectives = fronts.objectives
    highlighted = _point_of(fronts, plan)
    side = len(objectives) - 1  # the number of panels along each side
    ax = prepare_axes(ax, fronts.title, size=(INCHES_PER_PANEL * side,) * 2)
    ax.set_axis_off()
    panel_size = (1 - PANEL_GAP) / side
    for x_index, y_index in combinations(range(len(objectives)), 2):
        corner = x_index / side, (side - y_index) / side
        panel = ax.inset_axes((*corner, panel_size, panel_size))
        for index, points in enumerate(fronts.points):
            x, y = points[:, [x_index, y_index]].T
            panel.plot(x, y, "o", color=f"C{index}", markersize=2.5, alpha=0.6)
            _write_correlation(panel, _rank_correlation(x, y), index, len(fronts.points))
        for point in highlighted:
            panel.plot(point[x_index], point[y_index], "*", color=HIGHLIGHT_COLOUR, markersize=9)
        objectives[x_index].label_axis(panel.xaxis)
        objectives[y_index].label_axis(panel.yaxis)
        # The panels of a row or a column hold the same values, so only the outer ones are labelled.
        is_bottom = y_index == side
        is_left = x_index == 0
        panel.xaxis.label.set_visible(is_bottom)
        panel.yaxis.label.set_visible(is_left)
        panel.tick_params(labelbottom=is_bottom, labelleft=is_left, labelsize=SMALL_FONT_SIZE)
        panel.locator_params(nbins=TICKS_PER_AXIS - 1)
    if fronts.labels:
        _add_legend(ax, fronts.labels, "upper right", columns=1, title="Rank correlations")
    return ax


def _plotted_fronts(results: Results) -> PlottedFronts:
    """Return the fronts with their objectives in the first one's order, or raise `InputError`."""
    listed, labels = _results_and_labels(results)
    objectives = plotted_objectives(listed[0])
    expected = {objective.label for objective in objectives}
    points = []
    for result in listed:
        own_objectives = {objective.name: objective for objective in plotted_objectives(result)}
        found = {objective.label for objective in own_objectives.values()}
        if found != expected:
            raise InputError(
                f"one result has the objectives {', '.join(sorted(expected))}, and another has "
                f"{', '.join(sorted(found))}; plot them separately"
            )
        ordered = [own_objectives[objective.name] for objective in objectives]
        rows = [[objective.of(plan) for objective in ordered] for plan in result.front]
        points.append(np.reshape(rows, (-1, len(objectives))))
    if not any(map(len, points)):
        raise InputError(f"there is no plan to plot. {listed[0].message}")
    has_one_instance = len({result.stops.name for result in listed}) == 1
    title = listed[0].stops.name if has_one_instance else ""
    return PlottedFronts(objectives, points, labels, listed[0], title)


def _results_and_labels(results: Results) -> tuple[list[Result], list[str]]:
    if isinstance(results, Result):
        return [results], []
    given = results.values() if isinstance(results, Mapping) else results
    listed = list(given) if isinstance(given, Iterable) else []
    if not listed or not all(isinstance(result, Result) for result in listed):
        raise InputError(
            f"this plot needs a Result, or a list or a dict of them, not {quoted(results)}"
        )
    if isinstance(results, Mapping):
        return listed, list(map(printable, results))
    labels = [printable(result.algorithm) for result in listed]
    if len(set(labels)) < len(labels):
        labels = [f"{number}: {label}" for number, label in enumerate(labels, 1)]
    return listed, labels


def _bounds_of(fronts: PlottedFronts, at_most: Mapping[str, float] | None) -> np.ndarray:
    """Return each objective's bound in the plot's units. It is infinite if there is none."""
    limits = {} if at_most is None else checked_bounds(at_most, fronts.first_result.stops)
    return np.array(
        [
            (limits.get(objective.name, np.inf) + TOLERANCE) * objective.factor
            for objective in fronts.objectives
        ]
    )


def _point_of(fronts: PlottedFronts, plan: Solution | None) -> list[np.ndarray]:
    """Return a list with the point of the plan to highlight, which is empty without a plan."""
    if plan is None:
        return []
    names = {objective.name for objective in fronts.objectives}
    if not isinstance(plan, Solution) or not names <= plan.objectives.keys():
        raise InputError(
            f"plan must be a plan with these objectives, such as result.plan(), not {quoted(plan)}"
        )
    return [np.array([objective.of(plan) for objective in fronts.objectives])]


def _draw_lines(ax: Axes, heights: np.ndarray, colour: str, zorder: int) -> None:
    """Draw a line for each row of heights. The more lines there are, the fainter each is."""
    if not len(heights):
        return
    opacity = float(np.clip(4 / np.sqrt(len(heights)), 0.15, 0.9))
    lines = [list(enumerate(row)) for row in heights]
    ax.add_collection(
        LineCollection(lines, colors=colour, linewidths=0.9, alpha=opacity, zorder=zorder)
    )


def _ticks_between(objective: PlottedObjective, low: float, high: float) -> list[float]:
    locator = MaxNLocator(TICKS_PER_AXIS, steps=[1, 2, 5, 10], integer=objective.is_count)
    margin = 1e-9 * (high - low)
    return [
        tick for tick in locator.tick_values(low, high) if low - margin <= tick <= high + margin
    ]


def _draw_tick(ax: Axes, x: float, y: float, text: str) -> None:
    ax.plot(x, y, "_", color=AXIS_COLOUR, markersize=6, zorder=3)
    ax.annotate(
        text,
        (x, y),
        (-6, 0),
        textcoords="offset points",
        ha="right",
        va="center",
        fontsize=SMALL_FONT_SIZE,
        bbox=TEXT_BACKGROUND,
        zorder=5,
    )


def _add_legend(
    ax: Axes,
    labels: list[str],
    location: Literal["upper center", "upper right"],
    columns: int,
    title: str | None = None,
) -> None:
    handles = [Line2D([], [], color=f"C{index}") for index in range(len(labels))]
    legend = ax.legend(handles, labels, loc=location, ncols=columns, title=title, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)


def _write_correlation(panel: Axes, correlation: float, index: int, front_count: int) -> None:
    """Write one front's correlation above a panel. Among several, it has the front's colour."""
    text = "n/a" if np.isnan(correlation) else f"{correlation:+z.2f}"
    is_alone = front_count == 1
    panel.text(
        (index + 0.5) / front_count,
        1.02,
        f"rank correlation {text}" if is_alone else text,
        transform=panel.transAxes,
        ha="center",
        va="bottom",
        fontsize=SMALL_FONT_SIZE,
        color=AXIS_COLOUR if is_alone else f"C{index}",
    )


def _rank_correlation(x: np.ndarray, y: np.ndarray) -> float:
    """Return Spearman's coefficient, or NaN if either variable has fewer than two values."""
    from scipy.stats import rankdata  # slow to load

    ranks = [rankdata(x), rankdata(y)]
    if any(len(set(variable_ranks)) < 2 for variable_ranks in ranks):
        return np.nan
    return float(np.corrcoef(ranks)[0, 1])
