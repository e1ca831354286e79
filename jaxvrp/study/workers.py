"""Running many searches, each in a worker process here or on a cluster."""

import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any, NamedTuple

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.cluster.connection import ClusterError, SchedulerLost, connected
from jaxvrp.device.settings import tune_process
from jaxvrp.problem.model.instance import Instance
from jaxvrp.search.progress import Display
from jaxvrp.search.result import Result
from jaxvrp.solve import solve

DIED = (
    "its worker process died; it may have run out of memory, or the calling script may lack "
    "an `if __name__ == '__main__':` guard"
)


class Job(NamedTuple):
    instance: Instance
    algorithm: Algorithm
    options: dict[str, Any]  # keywords of `solve`


def attempt(job: Job) -> Result | str:
    """The result, or why there is none."""
    try:
        result = solve(job.instance, job.algorithm, progress=False, **job.options)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return "it was interrupted" if result.interrupted else result


def in_processes(
    jobs: Sequence[Job], workers: int, threads: int
) -> Generator[tuple[int, Result | str]]:
    """Each job's index and outcome, as it ends. A worker has a pool to itself, so it dies alone."""
    ended: queue.SimpleQueue[tuple[int, ProcessPoolExecutor, Future[Result | str]]] = (
        queue.SimpleQueue()
    )
    context, pending, pools = multiprocessing.get_context("spawn"), iter(enumerate(jobs)), []
    others = set(multiprocessing.active_children())

    def hand_out(pool: ProcessPoolExecutor | None) -> None:
        if (task := next(pending, None)) is not None:
            if pool is None:
                pools.append(pool := ProcessPoolExecutor(1, context, _become_worker, (threads,)))
            pool.submit(attempt, task[1]).add_done_callback(lambda f: ended.put((task[0], pool, f)))

    try:
        for _ in range(workers):
            hand_out(None)
        for _ in jobs:
            index, pool, future = ended.get()
            died = isinstance(error := future.exception(), BrokenProcessPool)
            hand_out(None if died else pool)
            yield index, DIED if died else repr(error) if error else future.result()
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        for pool in pools:
            pool.shutdown(cancel_futures=True)


def on_cluster(
    jobs: Sequence[Job], client: Any, display: Display
) -> Generator[tuple[int, Result | str]]:
    """`in_processes` on Dask. Jobs go out as threads fall free, so none waits for a long one."""
    pending = list(reversed(list(enumerate(jobs))))
    with connected(client, display) as cluster:
        cluster.prepare(attempt)
        while pending or cluster.running:
            for _ in range(
                min(sum(cluster.workers().values()) - len(cluster.running), len(pending))
            ):
                index, job = pending.pop()
                cluster.start(index, partial(_attempt_as_worker, job))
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
