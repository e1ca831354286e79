"""The axes, titles and labels that all plots share."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from jaxvrp.errors import one_of, printable
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.report.objective_scales import scales_of
from jaxvrp.report.wording import Wording, with_unit
from jaxvrp.search.result import Result

MINUTES_PER_HOUR = 60


class PlottedObjective(NamedTuple):
    """An objective as an axis shows it."""

    name: str
    label: str  # with its unit
    factor: float = 1.0  # converts a value from the instance's unit to that of the axis

    @property
    def is_count(self) -> bool:
        """Whether the values are whole numbers."""
        return self.name == "vehicles"

    def of(self, plan: Solution) -> float:
        """Return a plan's value in the unit of the axis."""
        return self.factor * plan.objectives[self.name]

    def label_axis(self, axis: Axis) -> None:
        """Give an axis this objective's label, and ticks that suit it."""
        axis.set_label_text(self.label, parse_math=False)
        if self.is_count:
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def plotted_objectives(result: Result) -> list[PlottedObjective]:
    """Return a result's objectives. Durations are plotted in hours, if their unit is known."""
    objectives = []
    for scale in scales_of(result.stops):
        if scale.is_duration:
            factor = scale.in_minutes(1.0) / MINUTES_PER_HOUR
            objectives.append(PlottedObjective(scale.name, f"{scale.title} (hours)", factor))
        else:
            factor = scale.in_shown_unit(1.0)
            objectives.append(PlottedObjective(scale.name, scale.shown_heading, factor))
    return objectives


def objective_column(objectives: list[PlottedObjective], name: str | None) -> int:
    """Return the index of the objective so named. The default is distance, or else the first."""
    names = [objective.name for objective in objectives]
    if name is None:
        return names.index("distance") if "distance" in names else 0
    return names.index(one_of("objective", name, names))


def prepare_axes(ax: Axes | None, title: str = "", size: tuple[float, float] = (0, 0)) -> Axes:
    """Return the given axes, or those of a new figure, with the title if there is one.

    A new figure is at least as wide and as high as `size`, in inches.
    """
    if ax is None:
        # Importing pyplot picks a display back end, which a caller's own axes do not need.
        from matplotlib import pyplot

        width, height = np.maximum(pyplot.rcParams["figure.figsize"], size)
        _, ax = pyplot.subplots(layout="constrained", figsize=(width, height))
    if title:
        ax.set_title(printable(title), parse_math=False)
    return ax


def prepare_result_axes(ax: Axes | None, result: Result, subtitle: str = "") -> Axes:
    """Return axes whose title is the instance's name, followed by the subtitle."""
    instance = result.stops
    parts = [part for part in (instance.name, subtitle) if part]
    return prepare_axes(ax, ": ".join(parts))


def label_vehicle_axis(ax: Axes) -> None:
    """Label the x axis as the number of vehicles, with ticks at whole numbers."""
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel("Vehicles")


def cost_label(result: Result) -> str:
    """Return the name of a result's cost, which is the distance unless the instance has costs."""
    instance = result.stops
    if instance.model.priced:
        return with_unit("Cost", printable(instance.legend.currency))
    return Wording(instance).distance_heading


def cost_factor(result: Result) -> float:
    """Return the factor that converts a result's costs to the unit of `cost_label`."""
    instance = result.stops
    return 1.0 if instance.model.priced else Wording(instance).distance_value(1.0)
