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
    this_process = 0
    cores = len(os.sched_getaffinity(this_process)) if has_affinity else os.cpu_count() or 1
    return min([cores, *core_limits()])


class Threads:
    """A pool of `count` threads, one of which is the calling thread.

    With a count of 1, all tasks run in the calling thread.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        # The calling thread is not in the executor, which must have at least one thread.
        self._executor = ThreadPoolExecutor(max(count - 1, 1), thread_name_prefix="jaxvrp")

    def close(self) -> None:
        """End the pool's threads once they are idle, without waiting for them."""
        self._executor.shutdown(wait=False, cancel_futures=True)

    def run(self, calls: Sequence[Callable[[], Any]]) -> list[Any]:
        """Call each function in parallel, and return their results in order."""
        return self.map(lambda call: call(), calls)

    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> list[Outcome]:
        """Apply a function to each task in parallel, and return the results in order.

        Each thread takes the next task when it is free.
        """
        outcomes: list[Any] = [None] * len(tasks)
        pending = list(reversed(range(len(tasks))))  # reversed, since `pop` takes the last

        def work_through_tasks() -> None:
            while True:
                try:
                    index = pending.pop()  # atomic, so no two threads take the same task
                except IndexError:
                    return
                outcomes[index] = function(tasks[index])

        worker_count = min(self.count, len(tasks)) - 1  # besides the calling thread
        workers = [self._executor.submit(work_through_tasks) for _ in range(worker_count)]
        try:
            work_through_tasks()
        finally:
            pending.clear()  # after an error or Ctrl-C, the workers start no further task
        for worker in workers:
            has_started = not worker.cancel()
            if has_started:
                worker.result()  # waits for its last task, and raises any error
        return outcomes
