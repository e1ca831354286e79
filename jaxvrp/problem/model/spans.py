"""Set operations on lists of time windows. A span is one window, as (begin, end) inclusive."""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

Span = tuple[float, float]
ALWAYS: list[Span] = [(-math.inf, math.inf)]


def first_opening(windows: Sequence[Span]) -> float:
    """Return the time at which the first of these sorted windows opens."""
    return windows[0][0]


def last_closing(windows: Sequence[Span]) -> float:
    """Return the time at which the last of these sorted windows closes."""
    return windows[-1][1]


def union(spans: Iterable[Any]) -> list[Span]:
    """Return the union of the spans, as sorted spans that do not touch.

    >>> union([(14, 17), (9, 12), (11, 13)])
    [(9, 13), (14, 17)]
    """
    merged: list[Span] = []
    for begin, end in sorted(spans):
        if merged and begin <= last_closing(merged):
            last_begin, last_end = merged[-1]
            merged[-1] = last_begin, max(last_end, end)
        else:
            merged.append((begin, end))
    return merged


def intersection(first: list[Span], second: list[Span]) -> list[Span]:
    """Return the intersection of two lists of spans, in order."""
    overlaps = []
    for (first_begin, first_end), (second_begin, second_end) in product(first, second):
        begin = max(first_begin, second_begin)
        end = min(first_end, second_end)
        if begin <= end:
            overlaps.append((begin, end))
    return sorted(overlaps)


def complement(spans: list[Span]) -> list[Span]:
    """Return the gaps before, between and after the spans. A gap includes its two ends.

    >>> intersection([(9, 17)], complement([(12, 14)]))
    [(9, 12), (14, 17)]
    """
    gaps = []
    gap_begin = -math.inf
    for begin, end in union(spans):
        gaps.append((gap_begin, begin))
        gap_begin = end
    gaps.append((gap_begin, math.inf))
    return [(begin, end) for begin, end in gaps if begin < end]
