"""The figure of a profile, with panels for speed, quality, memory and the division of time.

A profile measures an algorithm at several population sizes. A sample is one size on one instance.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullLocator, PercentFormatter

from jaxvrp.errors import printable
from jaxvrp.report.drawing import colour

if TYPE_CHECKING:
    from jaxvrp.study.profile import ProfileSample

# The colour of each share of a generation's time, in the order of the fields of `TimeShares`.
SHARE_COLOURS = {"device": "#4c4c4c", "host": "#b8b8b8", "transfers": "#f0b45a"}
GROUP_WIDTH = 0.8  # the width that the bars of all instances share at one population size
BAR_FILL = 0.9  # the part of its width that a bar fills, which leaves a gap to the next
HEADROOM = 1.1  # the factor by which an axis is extended above its lines
MEGABYTE = 2**20


def draw_profile(
    samples: Sequence["ProfileSample"],
    hypervolumes: list[float],
    recommended: dict[str, int],
    algorithm: str,
) -> Figure:
    """Draw the four panels. Each has the population sizes evenly spaced along its x axis.

    `hypervolumes` has one value for each sample, and `recommended` the best size by instance.
    """
    figure, axes = pyplot.subplots(2, 2, figsize=(10, 7), layout="constrained", sharex=True)
    speed_ax, quality_ax, memory_ax, time_ax = axes.flat
    instances = list(dict.fromkeys(sample.instance for sample in samples))
    all_sizes = sorted({sample.population for sample in samples})

    for index, instance in enumerate(instances):
        series = [sample for sample in samples if sample.instance == instance]
        volumes = [
            volume
            for sample, volume in zip(samples, hypervolumes, strict=True)
            if sample.instance == instance
        ]
        sizes = [sample.population for sample in series]
        x = np.searchsorted(all_sizes, sizes)
        style = {"marker": "o", "color": colour(index)}

        # A missing figure becomes nan, which leaves a gap in the line.
        rates = [sample.evaluations_per_second or np.nan for sample in series]
        speed_ax.plot(x, rates, label=printable(instance), **style)
        quality_ax.plot(x, [volume or np.nan for volume in volumes], **style)
        memory_ax.plot(x, [sample.peak_bytes / MEGABYTE for sample in series], **style)
        if instance in recommended:
            best_index = sizes.index(recommended[instance])
            quality_ax.plot(
                x[best_index], volumes[best_index], "*", color=colour(index), markersize=18
            )
        bar_width = GROUP_WIDTH / len(instances)
        bar_x = x - GROUP_WIDTH / 2 + (index + 0.5) * bar_width
        _draw_time_shares(time_ax, bar_x, series, bar_width, in_legend=index == 0)

    figure.suptitle(f"Population sizes of {printable(algorithm)}", parse_math=False)
    speed_ax.set(title="Evaluations a second", ylim=_from_zero_with_headroom(speed_ax))
    speed_ax.yaxis.set_major_formatter(EngFormatter(sep=""))
    quality_ax.set(title="Hypervolume at equal time; a star is recommended")
    memory_ax.set(
        title="Peak memory (MB)", ylim=_from_zero_with_headroom(memory_ax), xlabel="Population"
    )
    # The space above 100% is for the legend.
    time_ax.set(title="Where a generation's time goes", ylim=(0, 1.15), xlabel="Population")
    time_ax.set_yticks(np.linspace(0, 1, 5))
    time_ax.yaxis.set_major_formatter(PercentFormatter(1))
    time_ax.xaxis.set_minor_locator(NullLocator())
    time_ax.set_xticks(range(len(all_sizes)), [str(size) for size in all_sizes])
    if samples:
        time_ax.legend(ncols=3, loc="upper center", frameon=False)
        legend = speed_ax.legend(speed_ax.lines, map(printable, instances))
        for text in legend.get_texts():
            text.set_parse_math(False)  # a name may contain dollar signs
    return figure


def _from_zero_with_headroom(ax: Axes) -> tuple[float, float]:
    _, top = ax.get_ylim()
    return 0, HEADROOM * top


def _draw_time_shares(
    ax: Axes, x: np.ndarray, samples: Sequence["ProfileSample"], width: float, in_legend: bool
) -> None:
    """Draw a stacked bar of the time shares for each sample."""
    shares = np.array([sample.shares or (0, 0, 0) for sample in samples], float).T
    bottoms = shares.cumsum(axis=0) - shares
    for (name, shade), heights, bottom in zip(SHARE_COLOURS.items(), shares, bottoms, strict=True):
        ax.bar(x, heights, BAR_FILL * width, bottom, color=shade, label=name if in_legend else "")
