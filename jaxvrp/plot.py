"""Matplotlib plots of a result. Each draws on `ax`, or on a new figure, and returns the axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from jaxvrp.errors import InputError, printable
from jaxvrp.problem.clock import Clock
from jaxvrp.report.drawing import aspect, colour, unwrapped
from jaxvrp.report.trade_off import figure
from jaxvrp.search.result import Result

__all__ = ["convergence", "front", "routes", "schedule"]
TICK_MINUTES = 1, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440


def front(result: Result, *, ax: Axes | None = None, label: str | None = None) -> Axes:
    """Distance against fleet size. Give each result a `label` to compare several on one `ax`."""
    ax = _axes(ax, result, "")
    vehicles, distance = np.reshape(result.points, (-1, 2)).T
    ax.plot(vehicles, distance, "o-", label=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="Vehicles", ylabel=_distance_label(result))
    ax.margins(0.2, 0.12)
    if label:
        ax.legend()
    elif len(vehicles) <= 8:
        for point in result.points:
            ax.annotate(figure(point[1]), point, (5, 5), textcoords="offset points", fontsize=8)
    return ax


def routes(result: Result, vehicles: int | None = None, *, ax: Axes | None = None) -> Axes:
    """A map of the plan with at most this many vehicles. Legs to and from the depot are faint."""
    plan, places = result.plan(vehicles), unwrapped(result.stops)
    if places is None:
        raise InputError("this instance has no coordinates to draw; plot its schedule instead")
    ax = _axes(ax, result, f"{plan.vehicles} vehicles, {figure(plan.cost)}")
    size = float(np.clip(35 / np.sqrt(len(places)), 1, 4))
    for index, (route, visits) in enumerate(zip(plan.routes, plan.schedule, strict=True)):
        path = [visit.stop for visit in visits]
        ax.plot(*places[path].T, color=colour(index), linewidth=0.6, alpha=0.3)
        ax.plot(*places[route].T, "o-", color=colour(index), linewidth=0.35 * size, markersize=size)
    if plan.unserved:
        ax.plot(*places[list(plan.unserved)].T, "x", color="#888888", markersize=size)
    ax.plot(*places[: result.stops.depots].T, "ks", markersize=7)
    ax.set_aspect(aspect(result.stops), "datalim")
    names = ("Longitude", "Latitude") if result.stops.legend.geographic else ("x", "y")
    ax.set(xlabel=names[0], ylabel=names[1])
    return ax


def schedule(result: Result, vehicles: int | None = None, *, ax: Axes | None = None) -> Axes:
    """Each route's day: driving, waiting and serving."""
    plan, clock = result.plan(vehicles), result.stops.legend.clock
    ax = _axes(ax, result, f"{plan.vehicles} vehicles")
    spans: dict[str, list[list[tuple[float, int]]]] = {"driving": [], "waiting": [], "serving": []}
    for row, visits in enumerate(plan.schedule, 1):
        for before, visit in zip([visits[0], *visits], visits, strict=False):
            times = (
                min(before.departure, visit.arrival),
                visit.arrival,
                visit.start,
                visit.departure,
            )
            for index, lines in enumerate(spans.values()):
                lines.append([(times[index], row), (times[index + 1], row)])
    thick = float(np.clip(170 / max(plan.vehicles, 1), 1, 14))
    styles = [("#555555", thick / 4), ("#f0b45a", thick / 2), (colour(0), thick)]
    for (name, lines), (shade, width) in zip(spans.items(), styles, strict=True):
        ax.add_collection(LineCollection(lines, colors=shade, linewidths=width, label=name))
    ax.autoscale_view()
    ax.set(xlabel="Time", ylabel="Route", ylim=(plan.vehicles + 0.6, 0.4 - 0.1 * plan.vehicles))
    ax.set_yticks(range(1, plan.vehicles + 1, plan.vehicles // 15 + 1))
    for handle in ax.legend(ncols=3, loc="upper center", frameon=False).get_lines():
        handle.set_linewidth(4)
    if clock.kind != "number":
        _clock_ticks(ax, clock)
    return ax


def convergence(result: Result, *, ax: Axes | None = None, label: str | None = None) -> Axes:
    """Over time, the shortest distance found, and dashed that of the smallest fleet so far."""
    ax = _axes(ax, result, "")
    history = [step for step in result.history if step.points]
    seconds = [step.seconds for step in history] + [result.seconds] * bool(history)
    shortest, smallest = (
        [step.points[end][1] for step in history + history[-1:]] for end in (-1, 0)
    )
    (line,) = ax.step(seconds, shortest, where="post", label=label or "shortest plan")
    ax.step(
        seconds,
        smallest,
        "--",
        where="post",
        color=line.get_color(),
        label=None if label else "smallest fleet",
    )
    ax.set(xlabel="Seconds", ylabel=_distance_label(result))
    ax.legend()
    return ax


def _axes(ax: Axes | None, result: Result, subtitle: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # it picks a back end, which a caller's own axes do not need

        _, ax = pyplot.subplots(layout="constrained")
    title = ": ".join(filter(None, [printable(result.stops.name), subtitle]))
    ax.set_title(title, parse_math=False)
    return ax


def _distance_label(result: Result) -> str:
    if result.stops.rules and result.stops.rules.priced:
        return "Cost"
    unit = result.stops.legend.distance_unit
    return f"Distance ({unit})" if unit else "Distance"


def _clock_ticks(ax: Axes, clock: Clock) -> None:
    minutes = np.ptp(ax.get_xlim()) * clock.unit / 60
    step = next((each for each in TICK_MINUTES if minutes / each <= 8), minutes // 8640 * 1440)
    ax.xaxis.set_major_locator(
        MultipleLocator(step * 60 / clock.unit, -(clock.utc_offset or 0) / clock.unit)
    )
    shown = slice(0, -3) if clock.kind == "time" else slice(5 if minutes > 1440 else 11, 16)
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda time, _: clock.show(time)[shown].replace("T", "\n"))
    )
