"""Running an operator's kernel on a whole batch, over the threads."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxvrp.host.operators.batch import Batch, workspace
from jaxvrp.host.problem import Problem
from jaxvrp.host.threads import Threads

CALL_SIZE = 10_000_000  # individuals times customers squared; Ctrl-C is heard between calls


class Runner:
    """`heed` is called before each task, and may raise to abandon the rest."""

    def __init__(
        self, problem: Problem, threads: Threads, heed: Callable[[], None] = lambda: None
    ) -> None:
        self.problem, self._threads, self._heed = problem, threads, heed
        self._local = threading.local()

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
        size = max(min(-(-len(rows) // self._threads.count), CALL_SIZE // customers**2 + 1), 1)
        self._threads.map(run, [rows[first : first + size] for first in range(0, len(rows), size)])
        return tours
