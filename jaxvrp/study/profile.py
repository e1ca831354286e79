"""What a sweep of population sizes found, and which size it speaks for."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxvrp.files import StrPath, write_atomically
from jaxvrp.indicators import hypervolumes_by_instance
from jaxvrp.report.wording import figure
from jaxvrp.tabular import csv_text, html_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TIE = 0.001  # of the best hypervolume; among sizes this close, the smallest is recommended


class Shares(NamedTuple):
    """Of a generation's time. They add up to 1."""

    device: float
    host: float
    transfers: float


class Sample(NamedTuple):
    """One size on one instance. Speed and shares are None if no generation ended in time."""

    instance: str
    customers: int
    population: int
    generations: int
    evaluations_per_second: float | None  # after the first population
    compile_seconds: float
    peak_bytes: int  # of the whole process
    device_peak_bytes: int | None  # on a GPU
    fronts: list[list[tuple[int, float]]]  # for each seed, at the time limit
    shares: Shares | None


@dataclass(frozen=True)
class Profile:
    """The samples, and for each (instance, population) that would not fit, the estimate."""

    algorithm: str
    device: str
    time_limit: float
    samples: list[Sample]
    refused: dict[tuple[str, int], str]
    interrupted: bool

    @property
    def recommended(self) -> dict[str, int]:
        """By instance, the size with the best front at equal time; none if no size had a front."""
        best: dict[str, int] = {}
        volumes = list(zip(self.samples, self.hypervolumes(), strict=True))
        for sample, volume in volumes:
            top = max(other for each, other in volumes if each.instance == sample.instance)
            if volume > 0 and volume >= (1 - TIE) * top:
                best.setdefault(sample.instance, sample.population)
        return best

    def hypervolumes(self) -> list[float]:
        """Each sample's mean, normalised over its instance's runs; the reference is (1.5, 1.5)."""
        runs = [(sample.instance, front) for sample in self.samples for front in sample.fronts]
        if not runs:
            return []
        return hypervolumes_by_instance(runs).reshape(len(self.samples), -1).mean(axis=1).tolist()

    def table(self) -> list[list[str]]:
        """With its heading first."""
        heading = ["Instance", "Population", "Evaluations/s", "Compile s", "Peak MB"]
        rows = [[*heading, "Generations", "Hypervolume", "Shortest", "Device", "Host", "Transfers"]]
        for sample, volume in zip(self.samples, self.hypervolumes(), strict=True):
            rate, on_gpu = sample.evaluations_per_second, sample.device_peak_bytes
            shortest = [front[-1][1] for front in sample.fronts if front]
            rows.append(
                [
                    sample.instance,
                    f"{sample.population:,}",
                    "" if rate is None else f"{rate:,.0f}",
                    f"{sample.compile_seconds:.1f}",
                    f"{sample.peak_bytes >> 20:,}" + (f" + {on_gpu >> 20:,} GPU" if on_gpu else ""),
                    f"{sample.generations:,}",
                    f"{volume:.4f}",
                    figure(float(np.mean(shortest))) if shortest else "",
                    *([f"{share:.0%}" for share in sample.shares] if sample.shares else [""] * 3),
                ]
            )
        return rows

    def advice(self) -> list[str]:
        """A sentence for each instance."""
        best, setting = self.recommended, f"{self.time_limit:g} s of {self.algorithm}"
        return [
            f"For {setting} on {name} ({self.device}), take a population of {best[name]:,}."
            if name in best
            else f"No size had a front after {setting} on {name}; allow more time."
            for name in dict.fromkeys(sample.instance for sample in self.samples)
        ]

    def plot(self) -> "Figure":
        """Speed, quality, memory and the division of a generation, against the population."""
        from jaxvrp.study.profile_plot import draw  # matplotlib is slow to load

        return draw(self.samples, self.hypervolumes(), self.recommended, self.algorithm)

    def to_csv(self, path: StrPath) -> None:
        """A row for each sample, unrounded."""
        heading = [*Sample._fields[:-2], "hypervolume", *Shares._fields]
        rows = (
            [*sample[:-2], volume, *(sample.shares or [None] * 3)]
            for sample, volume in zip(self.samples, self.hypervolumes(), strict=True)
        )
        write_atomically(path, csv_text([heading, *rows]))

    def _repr_html_(self) -> str:
        notes = [*self.advice(), *(f"Refused: {reason}." for reason in self.refused.values())]
        return html_table(self.table(), " ".join(notes))
