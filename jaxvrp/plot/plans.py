"""What a run found: its front, and one plan's map and day."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Bbox

from jaxvrp.errors import InputError
from jaxvrp.plot.axes import axes_of, distance_label, vehicles_across
from jaxvrp.problem.objectives import objective_of
from jaxvrp.report.drawing import ACTIVITIES, aspect, colour, time_ticks, unwrapped
from jaxvrp.report.steps import path_of, spells_of, steps_of
from jaxvrp.report.trade_off import served_by_each
from jaxvrp.report.wording import Wording, figure
from jaxvrp.search.result import Result


def front(result: Result, *, ax: Axes | None = None, label: str | None = None) -> Axes:
    """Cost against the trade's measure. Label each to compare results on one `ax`.

    Of a partial front it shows the stops that are served, with the cost beside each point.
    """
    ax, wording = axes_of(ax, result, ""), Wording(result.stops)
    across, cost = np.reshape(result.points, (-1, 2)).T
    headings = objective_of(result.stops).headings
    if headings.is_time:
        across = across * (wording.seconds / 3600 if wording.seconds else 1)
        ax.set_xlabel(f"{headings.measure} (hours)" if wording.seconds else headings.measure)
    elif result.trade == "fleet":
        vehicles_across(ax)
    else:
        ax.set_xlabel(f"{headings.measure}, expected in a day")
    served = served_by_each(result.front, result.stops)
    up = served or cost
    ax.plot(across, up, "o-", label=label)
    ax.set_ylabel("Stops served" if served else distance_label(result))
    ax.margins(0.2, 0.12)
    if label:
        ax.legend()
    elif len(cost) <= 8:
        taken: list[Bbox] = []
        ax.autoscale_view()
        for own, *point in zip(cost, across, up, strict=True):
            text = f"{distance_label(result).lower()} {figure(own)}" if served else figure(own)
            _label_if_room(ax, text, (point[0], point[1]), taken)
    return ax


def _label_if_room(ax: Axes, text: str, point: tuple[float, float], taken: list[Bbox]) -> None:
    """Above the point, or else below it."""
    for offset in (5, 5), (5, -12):
        label = ax.annotate(text, point, offset, textcoords="offset points", fontsize=8)
        if not (box := label.get_window_extent()).count_overlaps(taken):
            taken.append(box)
            return
        label.remove()


def routes(
    result: Result,
    vehicles: int | None = None,
    *,
    max_day: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of `result.plan(vehicles, max_day)`. Legs to and from the depot are faint.

    If the plan was simulated, its stops are coloured by their risk.
    """
    plan, places = result.plan(vehicles, max_day=max_day), unwrapped(result.stops)
    if places is None:
        raise InputError("this instance has no coordinates to draw; plot its schedule instead")
    ax = axes_of(ax, result, f"{plan.vehicles} vehicles, {figure(plan.cost)}")
    size = float(np.clip(35 / np.sqrt(len(places)), 1, 4))
    for index, route in enumerate(plan.routes):
        path = list(path_of(plan, index))
        ax.plot(*places[path].T, color=colour(index), linewidth=0.6, alpha=0.3)
        ax.plot(*places[route].T, "o-", color=colour(index), linewidth=0.35 * size, markersize=size)
    if plan.risk:
        rows, chances = zip(*sorted(plan.risk.late.items(), key=lambda each: each[1]), strict=True)
        look: Any = {"cmap": "YlOrRd", "vmin": 0, "vmax": 50, "edgecolors": "#555555", "zorder": 3}
        east, north = places[list(rows)].T
        dots = ax.scatter(east, north, (2 * size) ** 2, 100 * np.array(chances), **look)
        ax.figure.colorbar(dots, ax=ax, label="Chance of being late (%)", extend="max")
    if unserved := list(filter(result.stops.has_position, plan.unserved)):
        ax.plot(*places[unserved].T, "x", color="#888888", markersize=size)
    ax.plot(*places[: result.stops.depots].T, "ks", markersize=7)
    ax.set_aspect(aspect(result.stops), "datalim")
    names = ("Longitude", "Latitude") if result.stops.legend.geographic else ("x", "y")
    ax.set(xlabel=names[0], ylabel=names[1])
    return ax


def schedule(
    result: Result,
    vehicles: int | None = None,
    *,
    max_day: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each route's day: driving, waiting, service, breaks and reloads."""
    plan, wording = result.plan(vehicles, max_day=max_day), Wording(result.stops)
    ax = axes_of(ax, result, wording.plan(plan))
    spans = defaultdict(list)
    for route in range(plan.vehicles):
        for activity, begin, end in spells_of(steps_of(result.stops, plan, route)):
            spans[activity].append([(begin, route + 1), (end, route + 1)])
    thick = float(np.clip(170 / max(plan.vehicles, 1), 1, 14))
    for name, (shade, height) in ACTIVITIES.items():
        if lines := spans[name] or [[(np.nan, 1)] * 2] * (name == "driving"):
            style: Any = {"colors": shade, "linewidths": thick * height, "label": name}
            ax.add_collection(LineCollection(lines, **style))
    ax.autoscale_view()
    ax.set(xlabel="Time", ylabel="Route", ylim=(plan.vehicles + 0.6, 0.4 - 0.1 * plan.vehicles))
    ax.set_yticks(range(1, plan.vehicles + 1, plan.vehicles // 15 + 1))
    for handle in ax.legend(ncols=5, loc="upper center", frameon=False).get_lines():
        handle.set_linewidth(4)
    ticks = time_ticks(wording, *ax.get_xlim())
    ax.set_xticks(ticks, [wording.moment(time, ticks[0]) for time in ticks])
    return ax
