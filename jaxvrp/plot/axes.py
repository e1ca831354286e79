"""The axes, titles and labels that all plots share."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jaxvrp.errors import printable
from jaxvrp.report.wording import Wording
from jaxvrp.search.result import Result


def prepare_axes(ax: Axes | None, title: str = "") -> Axes:
    """Return the given axes, or those of a new figure, with the title if there is one."""
    if ax is None:
        # Importing pyplot picks a display back end, which a caller's own axes do not need.
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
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
    return "Cost" if instance.model.priced else Wording(instance).distance_heading
