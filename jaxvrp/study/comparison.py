"""The statistical comparison of algorithms. It needs only the hypervolume of each run."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxvrp.study import rank_tests
from jaxvrp.study.rank_tests import LEVEL

BETTER = "+"
WORSE = "\N{MINUS SIGN}"
SIMILAR = "≈"
MARKS = BETTER, WORSE, SIMILAR

Samples = dict[str, list[float]]  # the hypervolumes of each algorithm's runs on one instance


class RankSumTest(NamedTuple):
    """A Wilcoxon rank-sum test of one algorithm against the baseline, on one instance.

    Attributes:
        p_value: The two-sided p-value.
        adjusted_p_value: The p-value after Holm's correction over the tests on this instance.
        a12: The chance that a run of the algorithm beats a run of the baseline, with ties as half.
        has_enough_runs: Whether any outcome of so many runs could be significant.
    """

    p_value: float
    adjusted_p_value: float
    a12: float
    has_enough_runs: bool

    @property
    def mark(self) -> str:
        """A plus if the algorithm is significantly better, a minus if it is worse, and else ≈."""
        if self.adjusted_p_value >= LEVEL:
            return SIMILAR
        return BETTER if self.a12 > 0.5 else WORSE


class FriedmanTest(NamedTuple):
    """The algorithms' ranks by mean hypervolume, over the instances on which all of them have runs.

    Attributes:
        instances: The instances that are ranked.
        mean_ranks: Each algorithm's mean rank, where 1 is the best.
        p_value: The p-value of Friedman's test, or None with fewer than two instances.
        critical_difference: The least difference between two mean ranks that Nemenyi's test finds
            significant, or None with fewer than two instances.
    """

    instances: list[str]
    mean_ranks: dict[str, float]
    p_value: float | None = None
    critical_difference: float | None = None


@dataclass(frozen=True)
class Comparison:
    """The numbers of a comparison. The subclass `Statistics` adds the tables.

    Attributes:
        hypervolumes: The hypervolumes of the runs, by instance and then by algorithm. An algorithm
            without a run on an instance has no entry there.
        algorithms: The labels of the algorithms.
        baseline: The label of the algorithm against which the others are tested.
        scale_note: Sentences for the captions that say how the hypervolumes were normalised.
        setup_note: Sentences for the captions that name the objectives, the budget and the runs.
    """

    hypervolumes: dict[str, Samples]
    algorithms: list[str]
    baseline: str
    scale_note: str = ""
    setup_note: str = ""

    @property
    def rivals(self) -> list[str]:
        """The algorithms other than the baseline."""
        return [algorithm for algorithm in self.algorithms if algorithm != self.baseline]

    @cached_property
    def means(self) -> dict[str, dict[str, float]]:
        """The mean hypervolume, by instance and then by algorithm."""
        return {
            instance: {algorithm: float(np.mean(sample)) for algorithm, sample in samples.items()}
            for instance, samples in self.hypervolumes.items()
        }

    @cached_property
    def deviations(self) -> dict[str, dict[str, float]]:
        """The sample standard deviation, by instance and algorithm. It is nan for a single run."""
        return {
            instance: {algorithm: _deviation(sample) for algorithm, sample in samples.items()}
            for instance, samples in self.hypervolumes.items()
        }

    @cached_property
    def tests(self) -> dict[str, dict[str, RankSumTest]]:
        """The tests against the baseline, by instance and algorithm, wherever both have runs."""
        return {
            instance: _test_against(self.baseline, samples)
            for instance, samples in self.hypervolumes.items()
        }

    @property
    def counts(self) -> dict[str, tuple[int, ...]]:
        """The numbers of instances on which each rival is marked (better, worse, similar)."""
        counts = {}
        for rival in self.rivals:
            marks = [test.mark for test in self._tests_of(rival)]
            counts[rival] = tuple(marks.count(mark) for mark in MARKS)
        return counts

    @property
    def mean_a12(self) -> dict[str, float]:
        """Each rival's mean A12, over the instances that it shares with the baseline."""
        return {
            rival: float(np.mean([test.a12 for test in tests]))
            for rival in self.rivals
            if (tests := self._tests_of(rival))
        }

    @cached_property
    def friedman(self) -> FriedmanTest:
        """The mean ranks over the instances, with Friedman's test and the critical difference."""
        ranks_by_instance = {
            instance: rank_tests.ranks_from_best([means[name] for name in self.algorithms])
            for instance, means in self.means.items()
            if len(means) == len(self.algorithms)
        }
        instances = list(ranks_by_instance)
        if not instances:
            return FriedmanTest(instances, mean_ranks={})
        ranks = np.array(list(ranks_by_instance.values()))
        mean_ranks = dict(zip(self.algorithms, ranks.mean(axis=0).tolist(), strict=True))
        if len(instances) == 1:
            return FriedmanTest(instances, mean_ranks)
        p_value = rank_tests.friedman_p_value(ranks)
        difference = rank_tests.nemenyi_critical_difference(len(self.algorithms), len(instances))
        return FriedmanTest(instances, mean_ranks, p_value, difference)

    def _tests_of(self, rival: str) -> list[RankSumTest]:
        return [tests[rival] for tests in self.tests.values() if rival in tests]


def _deviation(sample: list[float]) -> float:
    return float(np.std(sample, ddof=1)) if len(sample) > 1 else np.nan


def _test_against(baseline: str, samples: Samples) -> dict[str, RankSumTest]:
    """Test each other algorithm against the baseline on one instance."""
    if baseline not in samples:
        return {}
    reference = samples[baseline]
    rivals = {name: sample for name, sample in samples.items() if name != baseline}
    p_values = [rank_tests.rank_sum_p_value(sample, reference) for sample in rivals.values()]
    adjusted = rank_tests.holm_adjusted(p_values)
    smallest = [
        rank_tests.smallest_p_value(len(sample), len(reference)) for sample in rivals.values()
    ]
    smallest_adjusted = rank_tests.holm_adjusted(smallest)
    return {
        name: RankSumTest(
            p_value=p_values[index],
            adjusted_p_value=adjusted[index],
            a12=rank_tests.a12(sample, reference),
            has_enough_runs=smallest_adjusted[index] < LEVEL,
        )
        for index, (name, sample) in enumerate(rivals.items())
    }
