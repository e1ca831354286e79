"""Plots of how a run went: the progress of its Pareto front, and of the population in a `Trace`."""

from collections.abc import Iterable
from typing import Literal, get_args

import numpy as np
from matplotlib.axes import Axes

from jaxvrp.errors import InputError, one_of
from jaxvrp.plot.axes import cost_label, label_vehicle_axis, prepare_axes, prepare_result_axes
from jaxvrp.problem.trade_offs import trade_off_of
from jaxvrp.search.result import Result
from jaxvrp.search.trace import Trace, TraceSample

ProgressAxis = Literal["seconds", "evaluations", "generations"]
ObjectiveName = Literal["vehicles", "distance"]

# The generations that `population` shows by default, as fractions of the run. They crowd towards
# the start, where the population changes most.
DEFAULT_RUN_SHARES = 0, 0.02, 0.1, 1


def convergence(
    result: Result,
    *,
    over: ProgressAxis = "seconds",
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """Plot how the cost at both ends of the front changed during a run.

    The solid line is the cheapest plan so far. The dashed line is the other end of the front, which
    by default is the plan with the fewest vehicles.

    Args:
        result: The result of a search.
        over: What the x axis counts: "seconds", "evaluations" or "generations".
        ax: The axes to draw on.
        label: A name for the legend, to compare several results on the same axes.
    """
    one_of("axis", over, get_args(ProgressAxis))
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
    # A front runs from the plan that is best in the other objective to the cheapest plan.
    costs_by_front = [[cost for _, cost in points] for points in fronts]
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
    trace: Trace, generations: Iterable[int] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the vehicles and the distance of every plan in the population, at several generations.

    Args:
        trace: A `Trace` that was the callback of a search.
        generations: The generations to show, which the trace must have recorded. By default there
            are up to four, from the first to the last.
        ax: The axes to draw on.
    """
    recorded = {sample.generation: sample for sample in _samples_of(trace)}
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
        vehicles, distances = recorded[generation].objectives.T
        ax.plot(vehicles, distances, "o", ms=4, alpha=0.6, label=f"generation {generation}")
    label_vehicle_axis(ax)
    ax.set_ylabel("Distance")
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
    objective: ObjectiveName = "distance",
    *,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """Plot the population's mean of one objective by generation.

    Args:
        trace: A `Trace` that was the callback of a search.
        objective: "vehicles" or "distance".
        ax: The axes to draw on.
        label: A name for the legend, to compare several traces on the same axes.
    """
    names = get_args(ObjectiveName)
    column = names.index(one_of("objective", objective, names))
    points = [
        (sample.generation, sample.objectives[:, column].mean())
        for sample in _samples_of(trace)
        if len(sample.objectives)
    ]
    return _plot_by_generation(ax, points, f"Mean {objective}", label)


def _plot_by_generation(
    ax: Axes | None, points: list[tuple[int, float]], y_label: str, label: str | None
) -> Axes:
    ax = prepare_axes(ax)
    generations, values = np.reshape(points, (-1, 2)).T
    ax.plot(generations, values, label=label)
    ax.set(xlabel="Generations", ylabel=y_label)
    if label:
        ax.legend()
    return ax


def _samples_of(trace: Trace) -> list[TraceSample]:
    """Return a trace's samples, or raise an `InputError` if it is empty or not a trace."""
    if isinstance(trace, Trace) and trace.samples:
        return trace.samples
    given = "an empty one" if isinstance(trace, Trace) else f"a {type(trace).__name__}"
    raise InputError(f"this plot needs a Trace that was solve's callback, not {given}")
