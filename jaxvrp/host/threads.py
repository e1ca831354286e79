"""A pool of threads that spreads a batch over the cores."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from jaxvrp.host.batch import Batch, workspace
from jaxvrp.host.problem import Problem

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

CALL_SIZE = (
    10_000_000  # individuals times customers squared in one call; Ctrl-C is heard between calls
)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """The calling thread works too, so one thread means no hand-over at all.

    `heed` is called before each task of `fill`, and may raise to abandon the rest.
    """

    def __init__(
        self, problem: Problem, count: int, heed: Callable[[], None] = lambda: None
    ) -> None:
        self.problem, self.count, self._heed = problem, count, heed
        self._helpers = ThreadPoolExecutor(max(count - 1, 1), thread_name_prefix="jaxvrp")
        self._local = threading.local()

    def close(self) -> None:
        self._helpers.shutdown(wait=False, cancel_futures=True)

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

    def fill(self, kernel: Any, seeds: np.ndarray, *arguments: Any) -> np.ndarray:
        """Run a batch kernel, and return the full-width tours that it makes, one for each seed."""
        customers = self.problem.customers
        tours = np.zeros((len(seeds), 2 * customers + 2), np.int32)

        def run(rows: np.ndarray) -> None:
            self._heed()
            if not hasattr(self._local, "work"):
                self._local.work = workspace(customers)
            kernel(self.problem, self._local.work, Batch(tours, seeds, rows), *arguments)

        rows = np.arange(len(seeds))
        if not kernel.signatures:
            run(rows[:0])  # compile here, where Ctrl-C is heard
        size = max(min(-(-len(rows) // self.count), CALL_SIZE // customers**2 + 1), 1)
        self.map(run, [rows[first : first + size] for first in range(0, len(rows), size)])
        return tours
