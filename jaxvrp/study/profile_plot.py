"""The four panels of a profile."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullLocator, PercentFormatter

from jaxvrp.errors import printable
from jaxvrp.report.drawing import colour

PARTS = {"device": "#4c4c4c", "host": "#b8b8b8", "transfers": "#f0b45a"}


def draw(
    samples: Sequence[Any], volumes: list[float], recommended: dict[str, int], algorithm: str
) -> Figure:
    figure, axes = pyplot.subplots(2, 2, figsize=(10, 7), layout="constrained", sharex=True)
    speed, quality, memory, division = axes.flat
    names = list(dict.fromkeys(sample.instance for sample in samples))
    ticks = sorted({sample.population for sample in samples})
    for index, name in enumerate(names):
        own = [sample for sample in samples if sample.instance == name]
        volume = [v for s, v in zip(samples, volumes, strict=True) if s.instance == name]
        places = np.searchsorted(ticks, [sample.population for sample in own])
        style = {"marker": "o", "color": colour(index)}
        rates = [sample.evaluations_per_second or np.nan for sample in own]
        speed.plot(places, rates, label=printable(name), **style)
        quality.plot(places, [each or np.nan for each in volume], **style)
        memory.plot(places, [sample.peak_bytes / 2**20 for sample in own], **style)
        if name in recommended:
            best = [sample.population for sample in own].index(recommended[name])
            quality.plot(places[best], volume[best], "*", color=colour(index), markersize=18)
        width = 0.8 / len(names)
        _stack(division, places - 0.4 + (index + 0.5) * width, own, width, labelled=not index)

    figure.suptitle(f"Population sizes of {printable(algorithm)}", parse_math=False)
    speed.set(title="Evaluations a second", ylim=(0, 1.1 * speed.get_ylim()[1]))
    speed.yaxis.set_major_formatter(EngFormatter(sep=""))
    quality.set(title="Hypervolume at equal time; a star is recommended")
    memory.set(title="Peak memory (MB)", ylim=(0, 1.1 * memory.get_ylim()[1]), xlabel="Population")
    division.set(title="Where a generation's time goes", ylim=(0, 1.15), xlabel="Population")
    division.set_yticks(np.linspace(0, 1, 5))
    division.yaxis.set_major_formatter(PercentFormatter(1))
    division.xaxis.set_minor_locator(NullLocator())
    division.set_xticks(range(len(ticks)), [str(size) for size in ticks])
    if samples:
        division.legend(ncols=3, loc="upper center", frameon=False)
        for text in speed.legend(speed.lines, map(printable, names)).get_texts():
            text.set_parse_math(False)
    return figure


def _stack(
    ax: Axes, places: np.ndarray, samples: Sequence[Any], width: float, labelled: bool
) -> None:
    shares = np.array([sample.shares or (0, 0, 0) for sample in samples], float).T
    for (part, shade), share, top in zip(PARTS.items(), shares, shares.cumsum(0), strict=True):
        ax.bar(places, share, 0.9 * width, top - share, color=shade, label=part * labelled)
