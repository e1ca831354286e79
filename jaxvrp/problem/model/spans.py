"""The times at which a stop can be served, as sorted lists of (from, until)."""

import math
from collections.abc import Iterable
from typing import Any

Span = tuple[float, float]
ALWAYS: list[Span] = [(-math.inf, math.inf)]


def joined(spans: Iterable[Any]) -> list[Span]:
    merged: list[Span] = []
    for begin, end in sorted(spans):
        if merged and begin <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((begin, end))
    return merged


def common(one: list[Span], other: list[Span]) -> list[Span]:
    overlaps = [(max(a, c), min(b, d)) for a, b in one for c, d in other]
    return sorted((begin, end) for begin, end in overlaps if begin <= end)


def outside(spans: list[Span]) -> list[Span]:
    """
    >>> common([(9, 17)], outside([(12, 14)]))
    [(9, 12), (14, 17)]
    """
    ends = [-math.inf, *(end for span in joined(spans) for end in span), math.inf]
    return [span for span in zip(ends[::2], ends[1::2], strict=True) if span[0] < span[1]]
