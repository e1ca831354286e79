"""How a study's runs vary over the seeds."""

from typing import Literal, get_args

import moocore
import numpy as np
from matplotlib.axes import Axes

from jaxvrp.errors import InputError, one_of, printable
from jaxvrp.plot.axes import axes, vehicles_across
from jaxvrp.study.runs import FEWEST, SHORTEST
from jaxvrp.study.summary import Study

Measure = Literal["hypervolume", "vehicles", "distance"]
BEST, MEDIAN, WORST = 0, 50, 100  # percentiles of the runs


def boxes(
    study: Study,
    instance: str | None = None,
    measure: Measure = "hypervolume",
    *,
    ax: Axes | None = None,
) -> Axes:
    """A box over the seeds for each algorithm: of hypervolume, fewest vehicles or least distance.

    A run without a plan has a hypervolume of 0, and is left out of the other two.
    """
    one_of("measure", measure, get_args(Measure))
    instance = _named(study, instance)
    values: dict[str, list[float]] = {name: [] for name in study.algorithms}
    for run, volume in zip(study.runs, study.hypervolumes(), strict=True):
        if run.instance == instance and measure == "hypervolume":
            values[run.algorithm].append(volume)
        elif run.instance == instance and run.points:
            fewest, shortest = run.points[FEWEST][0], run.points[SHORTEST][1]
            values[run.algorithm].append(fewest if measure == "vehicles" else shortest)
    ax = axes(ax, instance)
    ax.boxplot(list(values.values()))
    names = list(map(printable, values))
    ax.set_xticks(range(1, len(names) + 1), names, rotation=20, ha="right", parse_math=False)
    ax.set_ylabel(
        {"vehicles": "Fewest vehicles", "distance": "Least distance"}.get(measure, "Hypervolume")
    )
    return ax


def attainment(study: Study, instance: str | None = None, *, ax: Axes | None = None) -> Axes:
    """For each algorithm, the front that half its runs attain, in a band from any run to all."""
    instance = _named(study, instance)
    ax, fronts = axes(ax, instance), study.fronts(instance)
    points = [point for own in fronts.values() for front in own for point in front]
    fleets = np.array([fleet for fleet, _ in points] or [0])
    edges = np.arange(fleets.min(), fleets.max() + 2) - 0.5  # each fleet size is one step wide
    for name, own in fronts.items():
        best, median, worst = (_surface(own, share, edges + 0.5) for share in (BEST, MEDIAN, WORST))
        (line,) = ax.step(edges, median, where="post", label=printable(name))
        # Where not all runs attain a fleet, the band has no top.
        top = np.where(np.isnan(worst), max([cost for _, cost in points], default=0), worst)
        ax.fill_between(edges, best, top, step="post", color=line.get_color(), alpha=0.15, lw=0)
    vehicles_across(ax)
    ax.set_ylabel("Distance")
    for text in ax.legend().get_texts():
        text.set_parse_math(False)
    return ax


def _surface(fronts: list[list[tuple[int, float]]], share: int, fleets: np.ndarray) -> np.ndarray:
    """For each fleet, the distance that this percentile of the runs attains; else NaN."""
    beyond = [(fleets[-1] + 1, 0.0)]  # so that a run without a plan still counts
    points = np.array([(*p, run) for run, front in enumerate(fronts) for p in [*front, *beyond]])
    corners = moocore.eaf(points[:, :2], points[:, 2].astype(int), percentiles=[share])
    reached = np.where(corners[:, 0] <= fleets[:, None], corners[:, 1], np.inf).min(axis=1)
    return np.where(np.isfinite(reached), reached, np.nan)


def _named(study: Study, instance: str | None) -> str:
    if not isinstance(study, Study):
        raise InputError(f"this plot needs the Study of a bench, not a {type(study).__name__}")
    if instance is not None:
        return one_of("instance", instance, study.instances)
    if len(study.instances) != 1:
        names = printable(", ".join(study.instances))
        raise InputError(f"name one of the study's {len(study.instances)} instances: {names}")
    return study.instances[0]
