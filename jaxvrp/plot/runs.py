"""Plots of how a run went: the progress of its Pareto front, and of the population in a `Trace`."""

from collections.abc import Iterable, Sequence
from typing import Literal, get_args

import numpy as np
from matplotlib.axes import Axes

from jaxvrp.errors import InputError, one_of, printable, quoted
from jaxvrp.plot.axes import (
    PlottedObjective,
    cost_factor,
    cost_label,
    objective_column,
    plotted_objectives,
    prepare_axes,
    prepare_result_axes,
)
from jaxvrp.problem.model.objectives import BUILT_IN_OBJECTIVES
from jaxvrp.problem.trade_offs import trade_off_of
from jaxvrp.search.result import Result
from jaxvrp.search.trace import Trace, TraceSample

ProgressAxis = Literal["seconds", "evaluations", "generations"]

# The objectives of a trace that has no chosen ones, unless a result says otherwise.
USUAL_OBJECTIVES = [
    PlottedObjective("vehicles", "Vehicles"),
    PlottedObjective("distance", "Distance"),
]

# The generations that `population` shows by default, as fractions of the run. They crowd towards
# the start, where the population changes most.
DEFAULT_RUN_SHARES = 0, 0.02, 0.1, 1


def convergence(
    result: Result,
    *,
    over: ProgressAxis = "seconds",
    objective: str | None = None,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """Plot how the cost at both ends of the front changed during a run.

    The solid line is the cheapest plan so far. The dashed line is the other end of the front, which
    by default is the plan with the fewest vehicles. With chosen objectives there is one line: the
    best value so far in one objective.

    Args:
        result: The result of a search.
        over: What the x axis counts: "seconds", "evaluations" or "generations".
        objective: Which of the chosen objectives to show. By default distance, or else the first.
        ax: The axes to draw on.
        label: A name for the legend, to compare several results on the same axes.
    """
    one_of("axis", over, get_args(ProgressAxis))
    if objective is not None and not result.stops.model.objectives:
        raise InputError("objective applies to a result of chosen objectives; drop it")
    if over == "generations":
        milestone_xs = result.history_generations
    else:
        milestone_xs = [getattr(milestone, over) for milestone in result.history]
    x = []
    fronts = []
    for milestone_x, milestone in zip(milestone_xs, result.history, strict=True):
        if milestone.points:
            x.append(milestone_x)
            fronts.append(milestone.points)
    if fronts:  # the last front lasts until the end of the run
        x.append(getattr(result, over))
        fronts.append(fronts[-1])
    if result.stops.model.objectives:
        objectives = plotted_objectives(result)
        column = objective_column(objectives, objective)
        shown = objectives[column]
        best_values = [shown.factor * min(point[column] for point in points) for points in fronts]
        ax = prepare_result_axes(ax, result, "best value found")
        ax.step(x, best_values, where="post", label=label)
        ax.set_xlabel(over.capitalize())
        shown.label_axis(ax.yaxis)
        if label:
            ax.legend()
        return ax
    # A front runs from the plan that is best in the other objective to the cheapest plan.
    factor = cost_factor(result)
    costs_by_front = [[factor * cost for _, cost in points] for points in fronts]
    cheapest_costs = [costs[-1] for costs in costs_by_front]
    other_end_costs = [costs[0] for costs in costs_by_front]

    ax = prepare_result_axes(ax, result)
    (line,) = ax.step(x, cheapest_costs, where="post", label=label or "shortest plan")
    instance = result.stops
    other_end_name = trade_off_of(instance).headings.first_plan  # such as "smallest fleet"
    dashed_label = None if label else other_end_name
    ax.step(x, other_end_costs, "--", where="post", color=line.get_color(), label=dashed_label)
    ax.set(xlabel=over.capitalize(), ylabel=cost_label(result))
    ax.legend()
    return ax


def population(
    trace: Trace,
    generations: Iterable[int] | None = None,
    *,
    result: Result | None = None,
    objectives: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot two objectives of every plan in the population, at several generations.

    Args:
        trace: A `Trace` that was the callback of a search.
        generations: The generations to show, which the trace must have recorded. By default there
            are up to four, from the first to the last.
        result: The result of that search. With it, the axes show the objectives' units.
        objectives: The names of the two objectives to show. By default the first two.
        ax: The axes to draw on.
    """
    recorded = {sample.generation: sample for sample in _samples_of(trace)}
    traced = _traced_objectives(trace, result)
    if objectives is None:
        objectives = [objective.name for objective in traced[:2]]
    if isinstance(objectives, str) or not isinstance(objectives, Sequence) or len(objectives) != 2:
        raise InputError(f"objectives must be a list of two names, not {quoted(objectives)}")
    columns = [objective_column(traced, name) for name in objectives]
    x_objective, y_objective = (traced[column] for column in columns)
    if generations is None:
        picked = np.quantile(list(recorded), DEFAULT_RUN_SHARES, method="higher")
        generations = np.unique(picked).tolist()
    generations = list(generations) if isinstance(generations, Iterable) else [generations]
    for generation in generations:
        if generation not in recorded:
            raise InputError(
                f"generation {generation} was not recorded; choose from {min(recorded)} to "
                f"{max(recorded)}, in steps of {trace.every}"
            )
    ax = prepare_axes(ax)
    for generation in generations:
        points = recorded[generation].objectives[:, columns]
        x, y = (points * [x_objective.factor, y_objective.factor]).T
        ax.plot(x, y, "o", ms=4, alpha=0.6, label=f"generation {generation}")
    x_objective.label_axis(ax.xaxis)
    y_objective.label_axis(ax.yaxis)
    ax.legend()
    return ax


def diversity(trace: Trace, *, ax: Axes | None = None, label: str | None = None) -> Axes:
    """Plot the population's diversity by generation.

    For two plans, diversity is the share of their arcs that only one of them has. For a
    population, the arcs are counted over all pairs of plans before that share is taken.

    Args:
        trace: A `Trace` that was the callback of a search.
        ax: The axes to draw on.
        label: A name for the legend, to compare several traces on the same axes.
    """
    points = [(sample.generation, sample.diversity) for sample in _samples_of(trace)]
    ax = _plot_by_generation(ax, points, "Diversity", label)
    ax.set_ylim(0, 1)
    return ax


def means(
    trace: Trace,
    objective: str | None = None,
    *,
    result: Result | None = None,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """Plot the population's mean of one objective by generation.

    Args:
        trace: A `Trace` that was the callback of a search.
        objective: The objective's name. By default distance, or else the first.
        result: The result of that search. With it, the axis shows the objective's unit.
        ax: The axes to draw on.
        label: A name for the legend, to compare several traces on the same axes.
    """
    traced = _traced_objectives(trace, result)
    column = objective_column(traced, objective)
    shown = traced[column]
    points = [
        (sample.generation, shown.factor * sample.objectives[:, column].mean())
        for sample in _samples_of(trace)
        if len(sample.objectives)
    ]
    name = shown.label.lower() if shown.name in BUILT_IN_OBJECTIVES else shown.label
    return _plot_by_generation(ax, points, f"Mean {name}", label)


def _traced_objectives(trace: Trace, result: Result | None) -> list[PlottedObjective]:
    """Return what each column of a trace's objectives holds, or raise if that is unknown."""
    count = _samples_of(trace)[0].objectives.shape[1]
    if result is None and trace.chosen_names:
        return [PlottedObjective(name, label=printable(name)) for name in trace.chosen_names]
    if result is None:
        return USUAL_OBJECTIVES
    if not isinstance(result, Result):
        raise InputError(f"result must be the search's Result, not {type(result).__name__}")
    objectives = plotted_objectives(result)
    if len(objectives) != count:
        raise InputError(
            f"the trace has {count} objectives, but the result has {len(objectives)}; give both "
            "from the same search"
        )
    return objectives


def _plot_by_generation(
    ax: Axes | None, points: list[tuple[int, float]], y_label: str, label: str | None
) -> Axes:
    ax = prepare_axes(ax)
    generations, values = np.reshape(points, (-1, 2)).T
    ax.plot(generations, values, label=label)
    ax.set_xlabel("Generations")
    ax.set_ylabel(y_label, parse_math=False)
    if label:
        ax.legend()
    return ax


def _samples_of(trace: Trace) -> list[TraceSample]:
    """Return a trace's samples, or raise an `InputError` if it is empty or not a trace."""
    if isinstance(trace, Trace) and trace.samples:
        return trace.samples
    given = "an empty one" if isinstance(trace, Trace) else f"a {type(trace).__name__}"
    raise InputError(f"this plot needs a Trace that was solve's callback, not {given}")
