"""What a study found: class averages as the papers give them, and rank tests."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from jaxvrp.files import StrPath, write_atomically
from jaxvrp.formats.benchmarks import best_known, instance_class
from jaxvrp.indicators import front_gap, hypervolumes_by_instance
from jaxvrp.problem.front import serving_most
from jaxvrp.search.result import Result
from jaxvrp.tabular import csv_text, html_table, markdown

CLASSES = "C1", "C2", "R1", "R2", "RC1", "RC2", "other"
FEWEST, SHORTEST = 0, -1  # the two ends of a front


class Run(NamedTuple):
    algorithm: str
    instance: str
    seed: int
    points: list[tuple[int, float]]
    evaluations: int
    seconds: float

    @classmethod
    def of(cls, algorithm: str, instance: str, seed: int, result: Result) -> "Run":
        """A smaller fleet that serves fewer stops is cheaper too, so its point is left out."""
        points = [(plan.vehicles, plan.cost) for plan in serving_most(result.front, result.stops)]
        return cls(algorithm, instance, seed, points, result.evaluations, result.seconds)


@dataclass(frozen=True)
class Study:
    """The finished runs, and for each (algorithm, instance, seed) that failed, why."""

    runs: list[Run]
    failures: dict[tuple[str, str, int], str]
    with_rules: frozenset[str] = frozenset()  # instances that are no benchmark, whatever their name

    @property
    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(run.algorithm for run in self.runs))

    def ends(self, algorithm: str, end: int, best: bool = False) -> dict[str, np.ndarray]:
        """By instance, (vehicles, distance) at one end of the front: the seeds' mean, or best."""
        points = defaultdict(list)
        for run in self.runs:
            if run.algorithm == algorithm and run.points:
                points[run.instance].append(run.points[end])
        order = 1 if end == FEWEST else -1
        return {
            name: np.array(min(found, key=lambda p: p[::order])) if best else np.mean(found, axis=0)
            for name, found in points.items()
        }

    def hypervolumes(self) -> list[float]:
        """For each run, normalised over the runs on its instance; the reference is (1.5, 1.5)."""
        return hypervolumes_by_instance([(run.instance, run.points) for run in self.runs]).tolist()

    def tables(self) -> dict[str, list[list[str]]]:
        """By title, each with its heading first."""
        tables = {
            "Fewest vehicles: mean vehicles / distance": self._class_averages(FEWEST),
            "Shortest: mean vehicles / distance": self._class_averages(SHORTEST),
            "Quality: hypervolume is normalised, with reference (1.5, 1.5)": self._quality(),
        }
        if len(self.algorithms) > 1:
            tables["Wilcoxon signed-rank tests on hypervolume, Holm-adjusted"] = self._rank_tests()
        return tables

    def to_markdown(self, path: StrPath) -> None:
        sections = (f"## {title}\n\n{markdown(rows)}" for title, rows in self.tables().items())
        write_atomically(path, "\n".join(sections))

    def to_csv(self, path: StrPath) -> None:
        """A row for each point of each run's front, and one with no point for an empty front."""
        heading = ["algorithm", "instance", "seed", "vehicles", "distance"]
        rows = (
            [*run[:3], *point, volume, run.evaluations, run.seconds]
            for run, volume in zip(self.runs, self.hypervolumes(), strict=True)
            for point in [*run.points] or [(None, None)]  # type: ignore[list-item]
        )
        write_atomically(
            path, csv_text([[*heading, "hypervolume", "evaluations", "seconds"], *rows])
        )

    def _repr_html_(self) -> str:
        return "".join(html_table(rows, title) for title, rows in self.tables().items())

    def _class_averages(self, end: int) -> list[list[str]]:
        instances = {run.instance for run in self.runs}
        columns = [self.ends(algorithm, end) for algorithm in self.algorithms]
        groups = {c: [name for name in instances if instance_class(name) == c] for c in CLASSES}
        rows = [[c, *(_pair(ends, g, len(g)) for ends in columns)] for c, g in groups.items() if g]
        return [
            ["Class", *self.algorithms],
            *rows,
            ["Total", *(_pair(e, instances, 1) for e in columns)],
        ]

    def _quality(self) -> list[list[str]]:
        rows = [["Algorithm", "Runs", "Empty fronts", "Hypervolume", "Front gap", "Seconds"]]
        volumes = self.hypervolumes()
        names = {run.instance for run in self.runs}
        known = {name: [] if name in self.with_rules else best_known(name) for name in names}
        for algorithm in self.algorithms:
            own = [index for index, run in enumerate(self.runs) if run.algorithm == algorithm]
            runs = [self.runs[index] for index in own]
            gaps = [
                front_gap(run.points, known[run.instance]) for run in runs if known[run.instance]
            ]
            rows.append(
                [
                    algorithm,
                    str(len(runs)),
                    str(sum(not run.points for run in runs)),
                    f"{np.mean([volumes[index] for index in own]):.4f}",
                    f"{np.mean(gaps):.2f}%" if gaps else "",
                    f"{np.mean([run.seconds for run in runs]):.1f}",
                ]
            )
        return rows

    def _rank_tests(self) -> list[list[str]]:
        from scipy.stats import wilcoxon  # slow to load

        volumes = {run[:3]: v for run, v in zip(self.runs, self.hypervolumes(), strict=True)}
        rows, p_values = [], []
        for one, other in combinations(self.algorithms, 2):
            cases = [
                case[1:] for case in volumes if case[0] == one and (other, *case[1:]) in volumes
            ]
            lead = np.round([volumes[one, *case] - volumes[other, *case] for case in cases], 9)
            rows.append(
                [one, other, f"{(lead > 0).sum()} / {(lead == 0).sum()} / {(lead < 0).sum()}"]
            )
            p_values.append(wilcoxon(lead[lead != 0]).pvalue if lead.any() else 1.0)
        body = [[*row, f"{p:.2g}"] for row, p in zip(rows, holm(p_values), strict=True)]
        return [["Algorithm", "Against", "Wins / ties / losses", "p"], *body]


def holm(p_values: list[float]) -> list[float]:
    """Holm's step-down adjustment for testing several pairs at once.

    >>> holm([0.04, 0.01, 0.03])
    [0.06, 0.03, 0.06]
    """
    order, adjusted = np.argsort(p_values), np.zeros(len(p_values))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()


def _pair(ends: dict[str, np.ndarray], names: Iterable[str], divisor: int) -> str:
    """A sum with an instance missing would flatter, so it is not given."""
    if not ends.keys() >= set(names):
        return "incomplete"
    vehicles, distance = sum((ends[name] for name in sorted(names)), np.zeros(2)) / divisor
    return f"{vehicles:.2f} / {distance:.2f}"
