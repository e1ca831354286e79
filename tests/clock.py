"""A clock for tests with a time limit, so that none depends on the machine's speed."""

import itertools
from types import SimpleNamespace

from jaxvrp.device import transfers
from jaxvrp.search.stopwatch import Stopwatch

TICK = 0.01  # seconds


def tick_when_read(patch=setattr):
    """Time passes only when a search looks at it, by one tick. A meter's ticks are shorter."""

    def seconds(stopwatch):
        return TICK * next(vars(stopwatch).setdefault("readings", itertools.count(1)))

    patch(Stopwatch, "seconds", property(seconds))
    patch(transfers, "time", SimpleNamespace(perf_counter=itertools.count(0, TICK / 100).__next__))
