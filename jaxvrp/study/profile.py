"""`Profile`: the measurements from a sweep of population sizes, and the size that they favour."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxvrp.files import StrPath, write_atomically
from jaxvrp.indicators import HypervolumeScale, hypervolumes_by_instance
from jaxvrp.report.wording import fixed_point_text
from jaxvrp.study.objectives import RANGE_SCALE_NOTE
from jaxvrp.tabular import csv_text, html_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEGABYTE = 2**20
TIE_MARGIN = 0.001  # sizes within this share of the best hypervolume are equally good
TABLE_HEADINGS = (
    "Instance",
    "Population",
    "Evaluations/s",
    "Compile s",
    "Peak MB",
    "Generations",
    "Hypervolume",
    "Shortest",
    "Device",
    "Host",
    "Transfers",
)


class TimeShares(NamedTuple):
    """The fractions of a generation spent in kernels, on the host and copying. They add up to 1."""

    device: float
    host: float
    transfers: float


class ProfileSample(NamedTuple):
    """The measurements of one population size on one instance.

    Attributes:
        instance: The instance's name.
        customers: Its number of customers.
        population: The population size.
        generations: The fewest generations that any seed's run completed.
        evaluations_per_second: The speed after the first population, or None if a run completed
            no generation in time.
        compile_seconds: The compilation time, summed over the seeds.
        peak_bytes: The peak memory of the whole process.
        device_peak_bytes: The peak memory on the GPU, or None without one.
        fronts: For each seed, the front at the time limit, in the form of `Result.points`.
        shares: How a generation's time is divided, or None if no generation ended in time.
    """

    instance: str
    customers: int
    population: int
    generations: int
    evaluations_per_second: float | None
    compile_seconds: float
    peak_bytes: int
    device_peak_bytes: int | None
    fronts: list[list[tuple[Any, ...]]]
    shares: TimeShares | None


@dataclass(frozen=True)
class Profile:
    """The speed, memory and quality of one algorithm at several population sizes.

    `profile` returns it.

    Attributes:
        algorithm: The algorithm's name.
        device: The device that it ran on, such as "cpu" or "gpu".
        time_limit: The seconds that each run was given.
        samples: The measurements of each size on each instance, by instance and then by size.
        refused: For each (instance, population) that would not fit in memory, the reason.
        interrupted: Whether Ctrl-C ended the sweep early.
        objectives: The names of the chosen objectives. It is empty if none were chosen.
    """

    algorithm: str
    device: str
    time_limit: float
    samples: list[ProfileSample]
    refused: dict[tuple[str, int], str]
    interrupted: bool
    objectives: tuple[str, ...] = ()

    @property
    def recommended(self) -> dict[str, int]:
        """The population size with the best front at the time limit, by instance.

        Sizes within 0.1% of the best hypervolume count as a tie, which goes to the smallest. An
        instance is left out if no size found a front.
        """
        scored = list(zip(self.samples, self.hypervolumes(), strict=True))
        best_volumes: dict[str, float] = {}
        for sample, volume in scored:
            best_volumes[sample.instance] = max(volume, best_volumes.get(sample.instance, 0.0))
        sizes: dict[str, int] = {}
        for sample, volume in scored:
            if volume > 0 and volume >= (1 - TIE_MARGIN) * best_volumes[sample.instance]:
                sizes.setdefault(sample.instance, sample.population)  # samples ascend in size
        return sizes

    def hypervolumes(self) -> list[float]:
        """Return each sample's hypervolume, as a mean over its seeds.

        The objectives are normalised over all runs on the same instance, and the reference point
        is (1.5, 1.5). Chosen objectives are scaled from 0 (best) to 1 (worst) over those runs, with
        the reference point 1.1.
        """
        runs = [(sample.instance, front) for sample in self.samples for front in sample.fronts]
        if not runs:
            return []
        scale: HypervolumeScale = "range" if self.objectives else "largest"
        volumes = hypervolumes_by_instance(runs, scale=scale)
        by_sample_and_seed = volumes.reshape(len(self.samples), -1)
        return by_sample_and_seed.mean(axis=1).tolist()

    def table(self) -> list[list[str]]:
        """Return the header row, and then a row of text for each sample."""
        # A front of chosen objectives need not have a distance, so its size is shown instead.
        front_heading = "Plans" if self.objectives else "Shortest"
        format_fronts = _format_mean_size if self.objectives else _format_mean_shortest
        headings = [front_heading if name == "Shortest" else name for name in TABLE_HEADINGS]
        rows = [
            _format_row(sample, volume, front_cell=format_fronts(sample))
            for sample, volume in zip(self.samples, self.hypervolumes(), strict=True)
        ]
        return [headings, *rows]

    def advice(self) -> list[str]:
        """Return a sentence for each instance that says which population size to use."""
        sizes = self.recommended
        budget = f"{self.time_limit:g} s of {self.algorithm}"
        sentences = []
        for name in dict.fromkeys(sample.instance for sample in self.samples):
            if name in sizes:
                sentences.append(
                    f"For {budget} on {name} ({self.device}), take a population of {sizes[name]:,}."
                )
            else:
                sentences.append(f"No size had a front after {budget} on {name}; allow more time.")
        return sentences

    def plot(self) -> "Figure":
        """Plot speed, quality, memory and the division of time against the population size."""
        from jaxvrp.study.profile_plot import draw_profile  # matplotlib is slow to load

        return draw_profile(self.samples, self.hypervolumes(), self.recommended, self.algorithm)

    def to_csv(self, path: StrPath) -> None:
        """Write a CSV file with a row for each sample. The numbers are not rounded."""
        columns = [name for name in ProfileSample._fields if name not in ("fronts", "shares")]
        rows: list[list[Any]] = [[*columns, "hypervolume", *TimeShares._fields]]
        for sample, volume in zip(self.samples, self.hypervolumes(), strict=True):
            shares = sample.shares or [None] * len(TimeShares._fields)
            rows.append([*(getattr(sample, name) for name in columns), volume, *shares])
        write_atomically(path, csv_text(rows))

    def __str__(self) -> str:
        if not self.objectives:
            return repr(self)
        # Fronts of chosen objectives have too many points to print.
        return (
            f"Profile(algorithm={self.algorithm!r}, device={self.device!r}, "
            f"time_limit={self.time_limit:g}, samples={len(self.samples)}, "
            f"refused={len(self.refused)}, interrupted={self.interrupted}, "
            f"objectives={self.objectives}, recommended={self.recommended})"
        )

    def _repr_html_(self) -> str:
        refusals = [f"Refused: {reason}." for reason in self.refused.values()]
        return html_table(self.table(), " ".join([*self.advice(), *refusals, *scale_notes(self)]))


def scale_notes(profile: Profile) -> list[str]:
    """Return the texts that explain a hypervolume of chosen objectives, or none for the default."""
    if not profile.objectives:
        return []
    return [f"The objectives are {', '.join(profile.objectives)}.", RANGE_SCALE_NOTE]


def _format_mean_size(sample: ProfileSample) -> str:
    return f"{np.mean([len(front) for front in sample.fronts]):,.0f}"


def _format_mean_shortest(sample: ProfileSample) -> str:
    # A front ascends in vehicles, so its last plan is the one with the shortest distance.
    shortest_plans = [front[-1] for front in sample.fronts if front]
    distances = [distance for _, distance in shortest_plans]
    return fixed_point_text(float(np.mean(distances))) if distances else ""


def _format_row(sample: ProfileSample, hypervolume: float, front_cell: str) -> list[str]:
    """Return a sample's cells, in the order of `TABLE_HEADINGS`."""
    speed = sample.evaluations_per_second
    megabytes = f"{sample.peak_bytes // MEGABYTE:,}"
    if sample.device_peak_bytes:
        megabytes += f" + {sample.device_peak_bytes // MEGABYTE:,} GPU"
    shares = [f"{share:.0%}" for share in sample.shares] if sample.shares else ["", "", ""]
    return [
        sample.instance,
        f"{sample.population:,}",
        "" if speed is None else f"{speed:,.0f}",
        f"{sample.compile_seconds:.1f}",
        megabytes,
        f"{sample.generations:,}",
        f"{hypervolume:.4f}",
        front_cell,
        *shares,
    ]
