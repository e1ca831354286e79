"""A study's runs, and the numbers that its tables and plots are made of."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Literal, NamedTuple

import moocore
import numpy as np

from jaxvrp.errors import one_of, unknown
from jaxvrp.formats.benchmarks import best_known, instance_class
from jaxvrp.indicators import hypervolumes_by_instance
from jaxvrp.problem.objectives import objective_of
from jaxvrp.search.result import Result

FEWEST, SHORTEST = 0, -1  # the two ends of a front
Front = list[tuple[int, float]]


class Run(NamedTuple):
    algorithm: str
    instance: str
    seed: int
    points: Front
    evaluations: int
    seconds: float

    @classmethod
    def of(cls, algorithm: str, instance: str, seed: int, result: Result) -> "Run":
        """A smaller fleet that serves fewer stops is cheaper too, so its point is left out."""
        plans = objective_of(result.stops).serving_most(result.front)
        points = [(plan.vehicles, plan.cost) for plan in plans]
        return cls(algorithm, instance, seed, points, result.evaluations, result.seconds)


@dataclass(frozen=True)
class Runs:
    runs: list[Run]
    failures: dict[tuple[str, str, int], str]
    with_rules: frozenset[str] = frozenset()  # instances that are no benchmark, whatever their name
    sizes: dict[str, int] = field(default_factory=dict)  # by instance, its number of customers

    @property
    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(run.algorithm for run in self.runs))

    @property
    def instances(self) -> list[str]:
        return list(dict.fromkeys(run.instance for run in self.runs))

    def fronts(self, instance: str) -> dict[str, list[Front]]:
        """By algorithm, the front of each of its runs on this instance."""
        fronts = defaultdict(list)
        for run in self.runs:
            if run.instance == instance:
                fronts[run.algorithm].append(run.points)
        if not fronts:
            raise unknown("instance", instance, self.instances)
        return dict(fronts)

    def pooled(self, instance: str) -> dict[str, Front]:
        """By algorithm, the points of all its seeds that no other of them dominates."""
        return {name: _undominated(own) for name, own in self.fronts(instance).items()}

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

    def hypervolumes(self, by: Literal["instance", "class"] = "instance") -> list[float]:
        """For each run, with reference (1.5, 1.5), normalised over its instance or its class."""
        is_by_class = one_of("grouping", by, ("instance", "class")) == "class"
        group = partial(family, self) if is_by_class else str
        return hypervolumes_by_instance([(group(r.instance), r.points) for r in self.runs]).tolist()

    @cached_property
    def known(self) -> dict[str, Front]:
        """The best-known front of each instance that has one."""
        fronts = {name: best_known(name) for name in self.instances if name not in self.with_rules}
        return {name: front for name, front in fronts.items() if front}


def family(study: Runs, instance: str) -> str:
    """Return a label for a benchmark's class at its size. Any other instance is on its own."""
    if instance_class(instance) == "other":
        return instance
    name_of_class = instance.upper().rpartition("_")[0] or instance_class(instance)
    return f"{name_of_class} {study.sizes.get(instance)}"


def _undominated(fronts: list[Front]) -> Front:
    points = sorted({point for front in fronts for point in front})
    kept = moocore.is_nondominated(np.array(points, float)) if points else []
    return [point for point, keep in zip(points, kept, strict=True) if keep]
