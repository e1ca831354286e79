"""What all plots share."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jaxvrp.errors import printable
from jaxvrp.report.wording import Wording
from jaxvrp.search.result import Result


def axes(ax: Axes | None, title: str = "") -> Axes:
    if ax is None:
        from matplotlib import pyplot  # it picks a back end, which a caller's own axes do not need

        _, ax = pyplot.subplots(layout="constrained")
    if title:
        ax.set_title(printable(title), parse_math=False)
    return ax


def axes_of(ax: Axes | None, result: Result, subtitle: str) -> Axes:
    return axes(ax, ": ".join(filter(None, [result.stops.name, subtitle])))


def vehicles_across(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel("Vehicles")


def distance_label(result: Result) -> str:
    return "Cost" if result.stops.model.priced else Wording(result.stops).distance_heading
