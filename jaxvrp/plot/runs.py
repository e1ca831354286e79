"""How a run went: its front's progress, and its population's, which a `Trace` records."""

from collections.abc import Iterable
from typing import Literal, get_args

import numpy as np
from matplotlib.axes import Axes

from jaxvrp.errors import InputError, one_of
from jaxvrp.plot.axes import axes, axes_of, distance_label, vehicles_across
from jaxvrp.problem.objectives import objective_of
from jaxvrp.search.result import Result
from jaxvrp.search.trace import Sample, Trace

Over = Literal["seconds", "evaluations", "generations"]
Objective = Literal["vehicles", "distance"]
SHARES_SHOWN = 0, 0.02, 0.1, 1  # of the run; most of the change comes early


def convergence(
    result: Result, *, over: Over = "seconds", ax: Axes | None = None, label: str | None = None
) -> Axes:
    """The shortest distance found so far, and dashed that of the smallest fleet so far."""
    end, history = getattr(result, one_of("axis", over, get_args(Over))), result.history
    marks = (
        result.history_generations
        if over == "generations"
        else [getattr(step, over) for step in history]
    )
    steps = [(at, step.points) for at, step in zip(marks, history, strict=True) if step.points]
    steps += [(end, points) for _, points in steps[-1:]]
    across, ax = [at for at, _ in steps], axes_of(ax, result, "")
    shortest, smallest = ([points[side][1] for _, points in steps] for side in (-1, 0))
    (line,) = ax.step(across, shortest, where="post", label=label or "shortest plan")
    ax.step(
        across,
        smallest,
        "--",
        where="post",
        color=line.get_color(),
        label=None if label else objective_of(result.stops).headings.first_plan,
    )
    ax.set(xlabel=over.capitalize(), ylabel=distance_label(result))
    ax.legend()
    return ax


def population(
    trace: Trace, generations: Iterable[int] | None = None, *, ax: Axes | None = None
) -> Axes:
    """The population in objective space at these generations; by default at four across the run."""
    recorded = {sample.generation: sample for sample in _samples(trace)}
    if generations is None:
        generations = np.unique(np.quantile(list(recorded), SHARES_SHOWN, method="higher")).tolist()
    generations = list(generations) if isinstance(generations, Iterable) else [generations]
    if lacking := [each for each in generations if each not in recorded]:
        raise InputError(
            f"generation {lacking[0]} was not recorded; choose from {min(recorded)} to "
            f"{max(recorded)}, in steps of {trace.every}"
        )
    ax = axes(ax)
    for each in generations:
        ax.plot(*recorded[each].objectives.T, "o", ms=4, alpha=0.6, label=f"generation {each}")
    vehicles_across(ax)
    ax.set_ylabel("Distance")
    ax.legend()
    return ax


def diversity(trace: Trace, *, ax: Axes | None = None, label: str | None = None) -> Axes:
    """By generation, the share of two plans' arcs that only one of them has."""
    points = [(sample.generation, sample.diversity) for sample in _samples(trace)]
    ax = _by_generation(ax, points, "Diversity", label)
    ax.set_ylim(0, 1)
    return ax


def means(
    trace: Trace,
    objective: Objective = "distance",
    *,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """By generation, the population's mean of one objective."""
    column = get_args(Objective).index(one_of("objective", objective, get_args(Objective)))
    points = [
        (sample.generation, sample.objectives[:, column].mean())
        for sample in _samples(trace)
        if len(sample.objectives)
    ]
    return _by_generation(ax, points, f"Mean {objective}", label)


def _by_generation(
    ax: Axes | None, points: list[tuple[int, float]], measure: str, label: str | None
) -> Axes:
    ax = axes(ax)
    ax.plot(*np.reshape(points, (-1, 2)).T, label=label)
    ax.set(xlabel="Generations", ylabel=measure)
    if label:
        ax.legend()
    return ax


def _samples(trace: Trace) -> list[Sample]:
    if not isinstance(trace, Trace) or not trace.samples:
        given = "an empty one" if isinstance(trace, Trace) else f"a {type(trace).__name__}"
        raise InputError(f"this plot needs a Trace that was solve's callback, not {given}")
    return trace.samples
