"""Non-parametric tests and effect sizes for samples in which larger values are better.

SciPy's statistics are slow to load, so each function imports what it needs.
"""

import math
from collections.abc import Sequence

import numpy as np

LEVEL = 0.05  # a difference is significant if its p-value is below this
TIE_DECIMALS = 9  # values that agree to this many decimals differ only by rounding errors
MAX_EXACT_SIZE = 100  # the rank-sum test is exact if both samples together are at most this large


def rank_sum_p_value(sample: Sequence[float], rival: Sequence[float]) -> float:
    """Return the two-sided p-value of the Wilcoxon rank-sum (Mann-Whitney U) test.

    >>> round(rank_sum_p_value([4, 5, 6], [1, 2, 3]), 6)
    0.1
    """
    from scipy.stats import mannwhitneyu

    ranks = _ranks([*sample, *rival])
    distinct_count = len(set(ranks))
    if distinct_count == 1:
        return 1.0
    is_small = len(ranks) <= MAX_EXACT_SIZE
    # SciPy's exact method ignores ties. Its normal approximation allows for them, but would call
    # [1, 1, 1] against [2, 2, 2] significant, though one split in ten is as extreme.
    if is_small and distinct_count < len(ranks):
        return _exact_p_value_with_ties(ranks, len(sample))
    method = "exact" if is_small else "asymptotic"
    return float(mannwhitneyu(ranks[: len(sample)], ranks[len(sample) :], method=method).pvalue)


def smallest_p_value(size: int, rival_size: int) -> float:
    """Return the least p-value that the rank-sum test can give for samples of these sizes."""
    return min(2 / math.comb(size + rival_size, size), 1.0)


def a12(sample: Sequence[float], rival: Sequence[float]) -> float:
    """Return Vargha and Delaney's A12: the chance that a value beats a rival's, with ties as half.

    >>> a12([2, 3], [1, 2])
    0.875
    """
    ranks = _ranks([*sample, *rival])
    signs = np.sign(ranks[: len(sample), None] - ranks[len(sample) :])
    return float((signs.mean() + 1) / 2)


def holm_adjusted(p_values: list[float]) -> list[float]:
    """Return p-values after Holm's step-down adjustment for testing several hypotheses at once.

    >>> holm_adjusted([0.04, 0.01, 0.03])
    [0.06, 0.03, 0.06]
    """
    multipliers = np.arange(len(p_values), 0, -1)
    adjusted = np.zeros(len(p_values))
    adjusted[np.argsort(p_values)] = np.maximum.accumulate(np.sort(p_values) * multipliers)
    return np.minimum(adjusted, 1).tolist()


def ranks_from_best(values: Sequence[float]) -> np.ndarray:
    """Return the rank of each value, with 1 for the largest. Ties share their mean rank."""
    return len(values) + 1 - _ranks(values)


def friedman_p_value(ranks: np.ndarray) -> float:
    """Return the p-value of Friedman's test for ranks of shape [instances, algorithms].

    For two algorithms the test is equivalent to the sign test, whose exact p-value is returned.
    For more, it uses the chi-squared approximation with a correction for ties.
    """
    from scipy.stats import binomtest, friedmanchisquare

    untied_count = int((np.ptp(ranks, axis=1) > 0).sum())
    if not untied_count:
        return 1.0
    if ranks.shape[1] == 2:
        win_count = int((ranks[:, 0] < ranks[:, 1]).sum())
        return float(binomtest(win_count, untied_count).pvalue)
    p_value = float(friedmanchisquare(*ranks.T).pvalue)
    # If all mean ranks are equal, rounding may push the statistic below zero.
    return 1.0 if math.isnan(p_value) else p_value


def nemenyi_critical_difference(algorithm_count: int, instance_count: int) -> float:
    """Return the least difference between two mean ranks that is significant at `LEVEL`."""
    from scipy.stats import studentized_range

    quantile = studentized_range.ppf(1 - LEVEL, algorithm_count, np.inf) / math.sqrt(2)
    variance = algorithm_count * (algorithm_count + 1) / (6 * instance_count)
    return float(quantile * math.sqrt(variance))


def _ranks(values: Sequence[float]) -> np.ndarray:
    """Return the rank of each value, with 1 for the smallest. Ties share their mean rank."""
    from scipy.stats import rankdata

    return rankdata(np.round(values, TIE_DECIMALS))


def _exact_p_value_with_ties(ranks: np.ndarray, size: int) -> float:
    """Return twice the smaller tail probability of the sum of the first `size` ranks.

    The distribution is that over all subsets of this size. They are counted without being listed.
    """
    doubled_ranks = np.rint(2 * ranks).astype(int)  # a shared rank may end in a half
    subset_counts = np.zeros((size + 1, doubled_ranks.sum() + 1))  # by size, then by sum
    subset_counts[0, 0] = 1
    for rank in doubled_ranks:
        subset_counts[1:, rank:] += subset_counts[:-1, :-rank].copy()
    counts_by_sum = subset_counts[size]
    observed_sum = doubled_ranks[:size].sum()
    lower_tail = counts_by_sum[: observed_sum + 1].sum()
    upper_tail = counts_by_sum[observed_sum:].sum()
    return min(float(2 * min(lower_tail, upper_tail) / counts_by_sum.sum()), 1.0)
