"""A study's runs, and the numbers that its tables and plots are made of."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import moocore
import numpy as np

from jaxvrp.errors import InputError, one_of, unknown_name_error
from jaxvrp.formats.benchmarks import best_known, instance_class
from jaxvrp.indicators import HypervolumeScale, hypervolumes_by_instance
from jaxvrp.problem.trade_offs import trade_off_of
from jaxvrp.report.wording import with_unit
from jaxvrp.search.result import Result
from jaxvrp.study.objectives import OBJECTIVES_OF_TRADE

# The indices of a front's two ends: the plans that are best in the first and the second objective.
# By default these are the plan with the fewest vehicles, and the shortest plan.
FEWEST = 0
SHORTEST = -1

# A front is a sorted list of points with a value for each objective, by default (vehicles, cost).
FrontPoints = list[tuple[Any, ...]]


class RunSummary(NamedTuple):
    """What a study keeps of one run.

    Attributes:
        algorithm: The algorithm's label.
        instance: The instance's name.
        seed: The random seed.
        points: The front. Each point has a value for each of the study's `objectives`.
        evaluations: The number of plans that were scored.
        seconds: The search time.
    """

    algorithm: str
    instance: str
    seed: int
    points: FrontPoints
    evaluations: int
    seconds: float

    @classmethod
    def from_result(cls, algorithm: str, instance: str, seed: int, result: Result) -> "RunSummary":
        """Summarise a result, keeping only the plans that serve the most stops.

        A plan that serves fewer stops has fewer vehicles and costs less, so it would seem to
        dominate the plans that serve more.
        """
        trade_off = trade_off_of(result.stops)
        points = [trade_off.point(plan) for plan in trade_off.serving_most(result.front)]
        return cls(algorithm, instance, seed, points, result.evaluations, result.seconds)


@dataclass(frozen=True)
class StudyRuns:
    """The data of a study. The subclass `Study` adds the tables.

    Attributes:
        runs: The finished runs.
        failures: For each (algorithm, instance, seed) that failed, the reason.
        with_rules: The names of the instances to which no best-known front applies, because they
            are not unchanged benchmarks.
        sizes: The number of customers of each instance.
        objectives: The names of the columns of each run's `points`.
        only: "cheapest" or "fewest" if the runs sought only that end of the front.
        baseline: The label of the algorithm against which the others are tested by default.
        max_plans: The most plans on a front if the objectives were chosen, and otherwise None.
        units: The unit of each objective for which all instances have the same known unit.
        time_limit: The most seconds for each run, or None.
        max_evaluations: The most evaluations for each run, or None.
    """

    runs: list[RunSummary]
    failures: dict[tuple[str, str, int], str]
    with_rules: frozenset[str] = frozenset()
    sizes: dict[str, int] = field(default_factory=dict)
    objectives: tuple[str, ...] = OBJECTIVES_OF_TRADE["fleet"]
    only: str | None = None
    baseline: str | None = None
    max_plans: int | None = None
    units: dict[str, str] = field(default_factory=dict)
    time_limit: float | None = None
    max_evaluations: int | None = None

    @property
    def algorithms(self) -> list[str]:
        """The labels of the algorithms that have a finished run."""
        return list(dict.fromkeys(run.algorithm for run in self.runs))

    @property
    def instances(self) -> list[str]:
        """The names of the instances that have a finished run."""
        return list(dict.fromkeys(run.instance for run in self.runs))

    @cached_property
    def known(self) -> dict[str, FrontPoints]:
        """The best-known front of each instance that has one, if the runs sought such a front."""
        if (
            self.only
            or has_chosen_objectives(self)
            or self.objectives != OBJECTIVES_OF_TRADE["fleet"]
        ):
            return {}
        fronts = {name: best_known(name) for name in self.instances if name not in self.with_rules}
        return {name: front for name, front in fronts.items() if front}

    def fronts(self, instance: str) -> dict[str, list[FrontPoints]]:
        """Return, for each algorithm, the fronts of all its runs on an instance."""
        fronts = defaultdict(list)
        for run in self.runs:
            if run.instance == instance:
                fronts[run.algorithm].append(run.points)
        if not fronts:
            raise unknown_name_error("instance", instance, self.instances)
        return dict(fronts)

    def pooled(self, instance: str) -> dict[str, FrontPoints]:
        """Return, for each algorithm, the non-dominated points of all its runs on an instance."""
        by_algorithm = self.fronts(instance)
        return {algorithm: pool_fronts(fronts) for algorithm, fronts in by_algorithm.items()}

    def ends(self, algorithm: str, end: int, best: bool = False) -> dict[str, np.ndarray]:
        """Return, for each instance, an algorithm's objectives at one end of the front.

        Args:
            algorithm: The algorithm's label.
            end: 0 for the plan that is best in the first objective, such as the fewest vehicles, or
                -1 for the shortest or cheapest plan.
            best: Whether to take the best of the seeds, in place of their mean. Runs without a
                plan are left out in either case.
        """
        if len(self.objectives) > 2:
            raise InputError(
                f"a front of {len(self.objectives)} objectives has no two ends; use best_values"
            )
        points_by_instance = defaultdict(list)
        for run in self.runs:
            if run.algorithm == algorithm and run.points:
                points_by_instance[run.instance].append(run.points[end])
        if not best:
            return {name: np.mean(points, axis=0) for name, points in points_by_instance.items()}
        sort_key = None if end == FEWEST else _cost_first
        return {
            name: np.array(min(points, key=sort_key)) for name, points in points_by_instance.items()
        }

    def best_values(self, algorithm: str) -> dict[str, np.ndarray]:
        """Return, for each instance, an algorithm's best value in each of the `objectives`.

        The values are means over the seeds, without the runs that found no plan. A run's best
        values usually belong to different plans.
        """
        one_of("algorithm", algorithm, self.algorithms)
        values_by_instance = defaultdict(list)
        for run in self.runs:
            if run.algorithm == algorithm and run.points:
                values_by_instance[run.instance].append(np.min(run.points, axis=0))
        return {name: np.mean(values, axis=0) for name, values in values_by_instance.items()}

    def hypervolumes(self, by: Literal["instance", "class"] = "instance") -> list[float]:
        """Return the normalised hypervolume of each run, in the order of `runs`.

        Each objective is divided by its largest value in any of `runs` on the same instance, or
        with `by="class"` in the same class of benchmarks. The reference point is (1.5, 1.5).

        Chosen objectives are instead scaled from 0 (best) to 1 (worst) over those runs. The
        reference point is then 1.1 in every objective, and a volume is at most 1.
        """
        if one_of("grouping", by, ("instance", "class")) == "instance":
            return list(self._hypervolumes_by_instance)
        fronts = [(normalisation_group(self, run.instance), run.points) for run in self.runs]
        return hypervolumes_by_instance(fronts, scale=hypervolume_scale(self)).tolist()

    @cached_property
    def _hypervolumes_by_instance(self) -> list[float]:
        # Most tables need these, and with many objectives they are slow to compute.
        fronts = [(run.instance, run.points) for run in self.runs]
        return hypervolumes_by_instance(fronts, scale=hypervolume_scale(self)).tolist()


def has_chosen_objectives(study: StudyRuns) -> bool:
    """Return whether the runs searched objectives that the user chose."""
    return study.max_plans is not None


def objective_headings(study: StudyRuns) -> list[str]:
    """Return the name of each objective, with its unit if that is known."""
    return [with_unit(name, study.units.get(name)) for name in study.objectives]


def hypervolume_scale(study: StudyRuns) -> HypervolumeScale:
    """Return the scale of the study's hypervolumes. Chosen objectives may be zero or negative."""
    return "range" if has_chosen_objectives(study) else "largest"


def normalisation_group(study: StudyRuns, instance: str) -> str:
    """Return a label that is shared by the instances whose hypervolumes are scaled together.

    These are the benchmarks of one class and size. Any other instance has a label of its own.
    """
    if instance_class(instance) == "other":  # it is not a benchmark
        return instance
    # A name such as R1_2_7 begins with its class and size. Solomon's names have no underscore.
    class_and_size, _, _number = instance.upper().rpartition("_")
    class_name = class_and_size or instance_class(instance)
    return f"{class_name} {study.sizes.get(instance)}"


def ends_sought(study: StudyRuns) -> dict[int, str]:
    """Return the ends of the front that the runs sought, each with its best objective.

    It is only for studies without chosen objectives.
    """
    ends = {FEWEST: study.objectives[0], SHORTEST: study.objectives[1]}
    if study.only:
        del ends[FEWEST if study.only == "cheapest" else SHORTEST]
    return ends


def _cost_first(point: tuple[float, ...]) -> tuple[float, float]:
    measure, cost = point
    return cost, measure


def pool_fronts(fronts: list[FrontPoints]) -> FrontPoints:
    """Return the non-dominated points of all these fronts together."""
    points = sorted({point for front in fronts for point in front})
    if not points:
        return []
    is_nondominated = moocore.is_nondominated(np.array(points, float))
    return [point for point, is_kept in zip(points, is_nondominated, strict=True) if is_kept]
