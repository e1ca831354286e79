"""A small kernel that tests whether the module `private_api` works with an unknown Numba version.

The computation means nothing. It is spread over four functions in order to use every decorator.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.blocks import load
from jaxvrp.host.compiler import inline, kernel, only_with, routine
from jaxvrp.host.vectors import WIDTH, least_element
from jaxvrp.host.views import borrow


class SelfTestInput(NamedTuple):
    """The argument of the test's kernel."""

    values: np.ndarray  # [WIDTH]
    has_bonus: bool | None  # None leaves the code of `_bonus` out of the kernel


def run(is_cached: bool) -> None:
    """Raise an error unless the kernel gives the right results.

    `is_cached` says whether the kernel must be loaded from the disk cache, or must be compiled.
    """
    # The kernel overwrites the first value, 1, with inf. Twice the least value is then 4, and the
    # bonus adds 100.
    for has_bonus, expected in ((None, 4.0), (True, 104.0)):
        values = np.arange(1.0, WIDTH + 1)
        result = _score(SelfTestInput(values, has_bonus))
        if result != expected or values[0] != np.inf:
            raise RuntimeError(f"the test's kernel returned {result} instead of {expected}")
    # The two calls have different argument types, so each has its own entry in the cache.
    cache_hits = len(_score.stats.cache_hits)  # type: ignore[attr-defined]
    if cache_hits != (2 if is_cached else 0):
        raise RuntimeError(f"the test's kernel was loaded from the cache {cache_hits} times")


@kernel
def _score(sample: SelfTestInput) -> float:
    return _score_view(borrow(sample))


@routine
def _score_view(sample: SelfTestInput) -> float:
    # The first value is 1, so this divides by zero. That must give infinity, and raise no error.
    sample.values[0] = len(sample.values) / (sample.values[0] - 1)
    return _twice_least_value(sample) + _bonus(sample)


@inline
def _twice_least_value(sample: SelfTestInput) -> float:
    return least_element(2.0 * load(sample.values, 0))


@only_with("has_bonus")
def _bonus(sample: SelfTestInput) -> float:
    return 100.0
