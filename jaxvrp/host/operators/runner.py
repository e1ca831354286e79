"""Running an operator's Numba kernel, such as a crossover, on a batch of tours in parallel.

A batch is an array with one giant tour in each row. Each call of the kernel fills some of its rows.
"""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxvrp.host.operators.batch import TourBatch, Workspace, new_workspace
from jaxvrp.host.problem import HostProblem
from jaxvrp.host.threads import Threads

# Ctrl-C is noticed only between calls of a kernel, so each call's work is limited.
MAX_WORK_PER_CALL = 10_000_000  # the number of tours times the square of the customers


class Runner:
    """Runs the operators' kernels on one instance, with a workspace for each thread.

    `before_call` is called before each call of a kernel. It may raise to abandon the batch.
    """

    def __init__(
        self,
        problem: HostProblem,
        threads: Threads,
        before_call: Callable[[], None] = lambda: None,
    ) -> None:
        self.problem = problem
        self._threads = threads
        self._before_call = before_call
        self._thread_data = threading.local()

    def fill(self, kernel: Any, seeds: np.ndarray, *arguments: Any) -> np.ndarray:
        """Run a kernel, and return the giant tours that it makes, one for each seed.

        It is called as `kernel(problem, workspace, batch, *arguments)`.
        """
        # A tour has room for a depot visit before each customer, and for an empty route at its end.
        tours = np.zeros((len(seeds), 2 * self.problem.customers + 2), np.int32)

        def fill_rows(rows: np.ndarray) -> None:
            self._before_call()
            kernel(self.problem, self._workspace(), TourBatch(tours, seeds, rows), *arguments)

        all_rows = np.arange(len(seeds))
        is_compiled = bool(kernel.signatures)
        if not is_compiled:
            # A call without rows compiles the kernel in this thread, which notices Ctrl-C.
            fill_rows(all_rows[:0])
        self._threads.map(fill_rows, self._split_into_calls(all_rows))
        return tours

    def _workspace(self) -> Workspace:
        """Return the calling thread's workspace."""
        if not hasattr(self._thread_data, "workspace"):
            self._thread_data.workspace = new_workspace(self.problem.customers)
        return self._thread_data.workspace

    def _split_into_calls(self, rows: np.ndarray) -> list[np.ndarray]:
        """Divide the rows evenly into one call per thread, or more if a call would take long."""
        rows_per_thread = math.ceil(len(rows) / self._threads.count)
        max_rows = MAX_WORK_PER_CALL // self.problem.customers**2 + 1  # at least one
        rows_per_call = max(min(rows_per_thread, max_rows), 1)
        return [rows[first : first + rows_per_call] for first in range(0, len(rows), rows_per_call)]
