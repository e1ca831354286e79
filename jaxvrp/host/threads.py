"""A pool of threads that spreads a batch over the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from jaxvrp.host.control_groups import core_limits

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def available_cores() -> int:
    """Return how many cores this process may use, within any CPU quota of its container."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return min([cores, *core_limits()])


class Threads:
    """The calling thread works too, so one thread means no hand-over at all."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._helpers = ThreadPoolExecutor(max(count - 1, 1), thread_name_prefix="jaxvrp")

    def close(self) -> None:
        self._helpers.shutdown(wait=False, cancel_futures=True)

    def run(self, calls: Sequence[Callable[[], Any]]) -> list[Any]:
        return self.map(lambda call: call(), calls)

    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> list[Outcome]:
        """Each thread takes the next task when it is free. Outcomes keep the tasks' order."""
        outcomes: list[Any] = [None] * len(tasks)
        pending = list(reversed(range(len(tasks))))

        def drain() -> None:
            while True:
                try:
                    index = pending.pop()
                except IndexError:
                    return
                outcomes[index] = function(tasks[index])

        helpers = [self._helpers.submit(drain) for _ in range(min(self.count, len(tasks)) - 1)]
        try:
            drain()
        finally:
            pending.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return outcomes
