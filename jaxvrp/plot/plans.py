"""Plots of what a run found: its front, and the map and the schedule of one plan."""

from collections import defaultdict
from collections.abc import Mapping
from operator import itemgetter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Bbox

from jaxvrp.errors import InputError
from jaxvrp.plot.axes import (
    cost_factor,
    cost_label,
    label_vehicle_axis,
    plotted_objectives,
    prepare_result_axes,
)
from jaxvrp.problem.checker.solution import Risk
from jaxvrp.problem.model.objectives import Objective
from jaxvrp.problem.trade_offs import trade_off_of
from jaxvrp.report.drawing import (
    ACTIVITIES,
    colour,
    map_aspect_ratio,
    time_ticks,
    unwrap_longitudes,
)
from jaxvrp.report.steps import activity_spans, path_of, steps_of
from jaxvrp.report.trade_off import count_served_stops
from jaxvrp.report.wording import Wording, fixed_point_text
from jaxvrp.search.result import Result

MAX_ANNOTATED_POINTS = 8
ANNOTATION_OFFSETS = (5, 5), (5, -12)  # in typographic points: above a marker, or else below it
MAX_ROUTE_TICKS = 15  # the most routes that get a number on the axis of a schedule
ROW_MARGIN = 0.6  # in rows: the space above the first route of a schedule, and below the last
LEGEND_SHARE = 0.1  # the height of a schedule's legend, as a share of the height of all rows
MAX_COLOURED_RISK = 50  # in percent; any higher chance of being late has the darkest colour
SECONDS_PER_HOUR = 3600


def front(result: Result, *, ax: Axes | None = None, label: str | None = None) -> Axes:
    """Plot the Pareto front: cost against vehicles, the longest day or late stops.

    If the plans leave stops unserved, the y axis shows the stops that are served, and the cost is
    written beside each point. With two chosen objectives, those are the axes. For more, use
    `parallel` or `pairwise`.

    Args:
        result: The result of a search.
        ax: The axes to draw on.
        label: A name for the legend, to compare several results on the same axes.
    """
    if result.stops.model.objectives:
        return _front_of_objectives(result, ax, label)
    ax = prepare_result_axes(ax, result)
    # A plan's measure is its first objective: its vehicles, longest day or late stops.
    measures, costs = np.reshape(result.points, (-1, 2)).T
    costs = costs * cost_factor(result)
    unit_factor = _label_first_objective(ax, result)
    x = measures * unit_factor
    instance = result.stops
    served_counts = count_served_stops(result.front, instance)  # empty if all serve as many stops
    y = served_counts or costs
    ax.plot(x, y, "o-", label=label)
    label_of_cost = cost_label(result)
    ax.set_ylabel("Stops served" if served_counts else label_of_cost)
    ax.margins(0.2, 0.12)
    if label:
        ax.legend()
    elif len(costs) <= MAX_ANNOTATED_POINTS:
        prefix = f"{label_of_cost[0].lower()}{label_of_cost[1:]} " if served_counts else ""
        occupied: list[Bbox] = []
        ax.autoscale_view()  # overlaps can be found only once the limits are set
        for cost, point in zip(costs, zip(x, y, strict=True), strict=True):
            _annotate_if_free(ax, f"{prefix}{fixed_point_text(cost)}", point, occupied)
    return ax


def routes(
    result: Result,
    vehicles: int | None = None,
    *,
    max_day: float | None = None,
    at_most: Mapping[Any, float] | None = None,
    least: str | Objective | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot one plan's routes on a map. The legs to and from the depot are faint.

    Unserved stops are grey crosses. If the plan was simulated, each stop is coloured by its chance
    of being late.

    Args:
        result: The result of a search. Its instance must have coordinates.
        vehicles: The most vehicles that the plan may use, as in `Result.plan`.
        max_day: The longest working day that it may have, as in `Result.plan`.
        at_most: Upper bounds on its objectives, as in `Result.plan`.
        least: The objective to minimise, as in `Result.plan`.
        ax: The axes to draw on.
    """
    instance = result.stops
    plan = result.plan(vehicles, max_day=max_day, at_most=at_most, least=least)
    coordinates = unwrap_longitudes(instance)
    if coordinates is None:
        raise InputError("this instance has no coordinates to draw; plot its schedule instead")
    wording = Wording(instance)
    cost = wording.cost(plan.cost)
    if wording.converts_distances and not instance.model.priced:
        cost += f" {wording.distance_unit}"
    ax = prepare_result_axes(ax, result, f"{plan.vehicles} vehicles, {cost}")
    # Markers shrink as the map fills, from 4 points for up to about 75 stops down to 1 point.
    marker_size = float(np.clip(35 / np.sqrt(len(coordinates)), 1, 4))

    for index, route in enumerate(plan.routes):
        with_depots = list(path_of(plan, index))
        ax.plot(*coordinates[with_depots].T, color=colour(index), linewidth=0.6, alpha=0.3)
        ax.plot(
            *coordinates[route].T,
            "o-",
            color=colour(index),
            linewidth=0.35 * marker_size,
            markersize=marker_size,
        )
    if plan.risk:
        _draw_risk(ax, plan.risk, coordinates, marker_size)
    unserved = [stop for stop in plan.unserved if instance.has_position(stop)]
    if unserved:
        ax.plot(*coordinates[unserved].T, "x", color="#888888", markersize=marker_size)
    ax.plot(*coordinates[: instance.depots].T, "ks", markersize=7)  # depots are black squares

    ax.set_aspect(map_aspect_ratio(instance), adjustable="datalim")
    if instance.legend.geographic:
        ax.set(xlabel="Longitude", ylabel="Latitude")
    else:
        ax.set(xlabel="x", ylabel="y")
    return ax


def schedule(
    result: Result,
    vehicles: int | None = None,
    *,
    max_day: float | None = None,
    at_most: Mapping[Any, float] | None = None,
    least: str | Objective | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot one plan as a Gantt chart of each route's driving, waiting, service, breaks and reloads.

    Args:
        result: The result of a search.
        vehicles: The most vehicles that the plan may use, as in `Result.plan`.
        max_day: The longest working day that it may have, as in `Result.plan`.
        at_most: Upper bounds on its objectives, as in `Result.plan`.
        least: The objective to minimise, as in `Result.plan`.
        ax: The axes to draw on.
    """
    plan = result.plan(vehicles, max_day=max_day, at_most=at_most, least=least)
    instance = result.stops
    wording = Wording(instance)
    ax = prepare_result_axes(ax, result, wording.plan(plan))

    segments = defaultdict(list)  # by activity
    for route in range(plan.vehicles):
        for activity, begin, end in activity_spans(steps_of(instance, plan, route)):
            segments[activity].append([(begin, route + 1), (end, route + 1)])
    if not segments["driving"]:
        segments["driving"] = [[(np.nan, 1), (np.nan, 1)]]  # so that the legend is never empty
    # The routes' rows share a height of 170 typographic points. Each gets between 1 and 14.
    row_height = float(np.clip(170 / max(plan.vehicles, 1), 1, 14))
    for activity, (shade, share_of_row) in ACTIVITIES.items():
        if segments[activity]:
            width = row_height * share_of_row
            bars = LineCollection(
                segments[activity], colors=shade, linewidths=width, label=activity
            )
            ax.add_collection(bars)

    ax.autoscale_view()
    # Route k is drawn at y = k, from 1. The y axis points down, so the first route is at the top.
    bottom = plan.vehicles + ROW_MARGIN
    top = 1 - ROW_MARGIN - LEGEND_SHARE * plan.vehicles
    unit = wording.time_unit_name if wording.clock.kind == "number" else ""
    ax.set(xlabel=f"Time ({unit})" if unit else "Time", ylabel="Route", ylim=(bottom, top))
    ax.set_yticks(range(1, plan.vehicles + 1, plan.vehicles // MAX_ROUTE_TICKS + 1))
    legend = ax.legend(ncols=5, loc="upper center", frameon=False)
    for line in legend.get_lines():
        line.set_linewidth(4)
    ticks = time_ticks(wording, *ax.get_xlim())
    ax.set_xticks(ticks, [wording.moment(time, ticks[0]) for time in ticks])
    return ax


def _front_of_objectives(result: Result, ax: Axes | None, label: str | None) -> Axes:
    """Plot a front of two chosen objectives, or raise if it has more."""
    objectives = plotted_objectives(result)
    if len(objectives) > 2:
        raise InputError(
            f"plot.front shows two objectives, but this result has {len(objectives)}; use "
            "plot.parallel or plot.pairwise"
        )
    ax = prepare_result_axes(ax, result)
    x, y = ([objective.of(plan) for plan in result.front] for objective in objectives)
    ax.plot(x, y, "o-", markersize=4, label=label)
    for objective, axis in zip(objectives, (ax.xaxis, ax.yaxis), strict=True):
        objective.label_axis(axis)
    if label:
        ax.legend()
    return ax


def _label_first_objective(ax: Axes, result: Result) -> float:
    """Label the x axis of a front, and return the factor that converts values to its unit."""
    instance = result.stops
    headings = trade_off_of(instance).headings
    seconds_per_unit = Wording(instance).seconds_per_unit  # if the unit of time is known
    if headings.is_time and seconds_per_unit:
        ax.set_xlabel(f"{headings.measure} (hours)")
        return seconds_per_unit / SECONDS_PER_HOUR
    if headings.is_time:
        ax.set_xlabel(headings.measure)
    elif result.trade == "fleet":
        label_vehicle_axis(ax)
    else:  # the first objective is the number of late stops
        ax.set_xlabel(f"{headings.measure}, expected in a day")
    return 1.0


def _annotate_if_free(
    ax: Axes, text: str, point: tuple[float, float], occupied: list[Bbox]
) -> None:
    """Write text beside a point where it overlaps no other text, and add its box to `occupied`."""
    for offset in ANNOTATION_OFFSETS:
        annotation = ax.annotate(text, point, offset, textcoords="offset points", fontsize=8)
        box = annotation.get_window_extent()
        if not box.count_overlaps(occupied):
            occupied.append(box)
            return
        annotation.remove()


def _draw_risk(ax: Axes, risk: Risk, coordinates: np.ndarray, marker_size: float) -> None:
    """Colour the stops by their chance of being late, with the riskiest drawn on top."""
    safest_first = sorted(risk.late.items(), key=itemgetter(1))
    stops = [stop for stop, _ in safest_first]
    percentages = [100 * chance for _, chance in safest_first]
    x, y = coordinates[stops].T
    dots = ax.scatter(
        x,
        y,
        s=(2 * marker_size) ** 2,
        c=np.array(percentages),
        cmap="YlOrRd",
        vmin=0,
        vmax=MAX_COLOURED_RISK,
        edgecolors="#555555",
        zorder=3,
    )
    ax.figure.colorbar(dots, ax=ax, label="Chance of being late (%)", extend="max")
