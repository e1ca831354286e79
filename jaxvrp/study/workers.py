"""Running many searches, each in a worker process here or on a cluster."""

import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, cast

import cloudpickle

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.cluster.connection import ClusterError, SchedulerLost, connected
from jaxvrp.device.settings import tune_process
from jaxvrp.errors import InputError
from jaxvrp.problem.model.instance import Instance
from jaxvrp.search.progress import Display
from jaxvrp.search.result import Result
from jaxvrp.solve import solve

DIED = (
    "its worker process died; it may have run out of memory, or the calling script may lack "
    "an `if __name__ == '__main__':` guard"
)
INTERRUPTED = "it was interrupted"
Outcomes = Generator[tuple[int, Result | str], None, None]


class Job(NamedTuple):
    instance: Instance
    algorithm: Algorithm
    options: dict[str, Any]  # keywords of `solve`


def attempt(job: Job) -> Result | str:
    """The result, or why there is none."""
    try:
        result = solve(job.instance, job.algorithm, progress=False, **job.options)
    except InputError as error:
        return str(error)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return INTERRUPTED if result.interrupted else result


def in_this_process(jobs: Iterable[tuple[int, Job]]) -> Outcomes:
    for index, job in jobs:
        if (outcome := attempt(job)) == INTERRUPTED:
            raise KeyboardInterrupt
        yield index, outcome


def in_processes(
    jobs: Iterable[tuple[int, Job]], workers: int, threads: int, needs_main: bool = True
) -> Outcomes:
    """Each job's index and outcome, as it ends. A worker has a pool to itself, so it dies alone.

    Jobs that hold nothing of the user's script spare the workers its import, and it a guard.
    """
    ended: queue.SimpleQueue[tuple[int, ProcessPoolExecutor, Future[Result | str]]]
    ended = queue.SimpleQueue()
    context, pending, pools = multiprocessing.get_context("spawn"), iter(jobs), []
    others = set(multiprocessing.active_children())
    needs_main = needs_main and _can_import_main()

    def hand_out(pool: ProcessPoolExecutor | None) -> bool:
        if (task := next(pending, None)) is None:
            return False
        if pool is None:
            pools.append(pool := ProcessPoolExecutor(1, context, _become_worker, (threads,)))
        job = _portable(task[1])
        with nullcontext() if needs_main else _without_main():
            future = pool.submit(attempt, job)
        future.add_done_callback(lambda done: ended.put((task[0], pool, done)))
        return True

    try:
        running = sum(hand_out(None) for _ in range(workers))
        while running:
            index, pool, future = ended.get()
            died = isinstance(error := future.exception(), BrokenProcessPool)
            running += hand_out(None if died else pool) - 1
            yield index, DIED if died else repr(error) if error else future.result()
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        for pool in pools:
            pool.shutdown(cancel_futures=True)


def _can_import_main() -> bool:
    """A notebook, a prompt and `python -c` have no file that a worker could import."""
    return Path(getattr(sys.modules["__main__"], "__file__", None) or "").is_file()


class _ByValue:
    """An object that is pickled together with the code of its class."""

    def __init__(self, content: Any) -> None:
        self._pickled = cloudpickle.dumps(content)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._pickled,)


def _portable(job: Job) -> Job:
    """Return a job that a worker can load, even if it cannot import the algorithm's class."""
    algorithm_class = type(job.algorithm)
    is_local = "<locals>" in algorithm_class.__qualname__
    is_interactive = algorithm_class.__module__ == "__main__" and not _can_import_main()
    if not (is_local or is_interactive):
        return job
    try:
        return job._replace(algorithm=cast(Algorithm, _ByValue(job.algorithm)))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"{algorithm_class.__name__} cannot be sent to a worker process ({error}); define it "
            "in a module, and import that"
        ) from None


@contextmanager
def _without_main() -> Iterator[None]:
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def on_cluster(jobs: Iterable[tuple[int, Job]], client: Any, display: Display) -> Outcomes:
    """`in_processes` on Dask. Jobs go out as threads fall free, so none waits for a long one."""
    pending = iter(jobs)
    task = next(pending, None)
    with connected(client, display) as cluster:
        cluster.prepare(attempt)
        while task or cluster.running:
            while task and len(cluster.running) < sum(cluster.workers().values()):
                cluster.start(task[0], partial(_attempt_as_worker, task[1]))
                task = next(pending, None)
            if ended := cluster.collect():
                index, result = ended
                try:
                    yield index, result()
                except SchedulerLost:
                    raise
                except ClusterError as error:
                    yield index, str(error)


def _attempt_as_worker(job: Job) -> Result | str:
    tune_process(job.options["threads"])
    return attempt(job)


def _become_worker(threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    tune_process(threads)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
