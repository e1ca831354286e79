"""Running many searches: in this process, in worker processes, or on a Dask cluster.

Each of the three runners takes numbered jobs, and yields each job's number and outcome as it ends.
Jobs are taken from the iterable only as workers become free, so they may be generated lazily.
"""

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
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, cast

import cloudpickle

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.cluster.connection import ClusterError, SchedulerLost, connect_to_cluster
from jaxvrp.device.settings import tune_process
from jaxvrp.errors import InputError
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import Objective, ObjectiveList
from jaxvrp.search.progress import Display
from jaxvrp.search.result import Result
from jaxvrp.solve import solve
from jaxvrp.study.user_frame import describe_user_frame

# These are two of the reasons why a job may have no result.
WORKER_DIED = (
    "its worker process died; it may have run out of memory, or the calling script may lack "
    "an `if __name__ == '__main__':` guard"
)
INTERRUPTED = "it was interrupted"

JobOutcome = Result | str  # the result, or the reason why there is none
JobOutcomes = Generator[tuple[int, JobOutcome], None, None]


class SolveJob(NamedTuple):
    """The arguments of one call to `solve`.

    On the way to a worker, the option "objectives" is pickled if it has a user's function.
    """

    instance: Instance
    algorithm: Algorithm
    options: dict[str, Any]


def run_job(job: SolveJob) -> JobOutcome:
    """Return a job's result, or the reason why it failed."""
    try:
        options = _with_loaded_objectives(job.options)
        result = solve(job.instance, job.algorithm, progress=False, **options)
    except InputError as error:
        return f"{error}{describe_user_frame(error, job.algorithm)}"
    except Exception as error:
        return f"{type(error).__name__}: {error}{describe_user_frame(error, job.algorithm)}"
    return INTERRUPTED if result.interrupted else result


def run_in_this_process(jobs: Iterable[tuple[int, SolveJob]]) -> JobOutcomes:
    """Run the jobs one after another. Ctrl-C ends all of them, not just the current one."""
    for index, job in jobs:
        outcome = run_job(job)
        if outcome == INTERRUPTED:
            raise KeyboardInterrupt
        yield index, outcome


def run_in_processes(
    jobs: Iterable[tuple[int, SolveJob]], workers: int, threads: int, needs_main: bool = True
) -> JobOutcomes:
    """Run the jobs in worker processes. A worker that dies fails only its job, and is replaced.

    Args:
        jobs: The jobs, each with its number.
        workers: The most processes to run at a time.
        threads: The number of threads in each.
        needs_main: Whether the jobs may refer to the user's script. If not, the workers do not
            import it, and it needs no `if __name__ == "__main__":` guard.
    """
    imports_main = needs_main and _can_import_main()
    processes = _WorkerProcesses(iter(jobs), threads, imports_main)
    try:
        for _ in range(workers):
            processes.start_next_job()
        while processes.running_count:
            yield processes.collect()
    finally:
        processes.close()


def run_on_cluster(
    jobs: Iterable[tuple[int, SolveJob]], client: Any, display: Display
) -> JobOutcomes:
    """Run the jobs on Dask.

    A job is submitted only when a worker's thread is free, so it never queues behind a long job.
    """
    pending = iter(jobs)
    next_job = next(pending, None)
    with connect_to_cluster(client, display) as cluster:
        cluster.prepare(run_job)
        while next_job or cluster.running:
            # `workers()` gives the number of threads of each worker.
            while next_job and len(cluster.running) < sum(cluster.workers().values()):
                index, job = next_job
                # The task itself unpickles the algorithm, so a missing module fails only this job.
                options = _with_pickled_objectives(job.options)
                arguments = job.instance, cloudpickle.dumps(job.algorithm), options
                cluster.start(index, partial(_run_job_on_dask_worker, *arguments))
                next_job = next(pending, None)
            finished = cluster.collect()
            if not finished:
                continue
            index, fetch_outcome = finished
            try:
                outcome = fetch_outcome()
            except SchedulerLost:
                raise  # no further job can run, whereas any other error fails only this one
            except ClusterError as error:
                outcome = str(error)
            yield index, outcome


class _WorkerProcesses:
    """Worker processes that take jobs from one iterator.

    Each worker is a pool of a single process, because a pool breaks when any of its processes dies.

    Attributes:
        running_count: The number of jobs that have been started, and not yet collected.
    """

    def __init__(
        self, jobs: Iterator[tuple[int, SolveJob]], threads: int, imports_main: bool
    ) -> None:
        self.running_count = 0
        self._jobs = jobs
        self._threads = threads
        self._imports_main = imports_main
        self._workers: list[ProcessPoolExecutor] = []
        # The caller's own child processes, which `close` must not kill.
        self._unrelated_children = set(multiprocessing.active_children())
        self._finished: queue.SimpleQueue[tuple[int, ProcessPoolExecutor, Future[JobOutcome]]]
        self._finished = queue.SimpleQueue()

    def start_next_job(self, idle_worker: ProcessPoolExecutor | None = None) -> None:
        """Give the next job, if there is one, to this worker or else to a new one."""
        next_job = next(self._jobs, None)
        if next_job is None:
            return
        index, job = next_job
        worker = idle_worker or self._add_worker()
        job = _make_portable(job, self._imports_main)
        # A worker's process is spawned by its first submission.
        with nullcontext() if self._imports_main else _hiding_main():
            future = worker.submit(run_job, job)
        future.add_done_callback(lambda done: self._finished.put((index, worker, done)))
        self.running_count += 1

    def collect(self) -> tuple[int, JobOutcome]:
        """Wait for a job to end, start the next in its place, and return its number and outcome."""
        index, worker, future = self._finished.get()
        self.running_count -= 1
        error = future.exception()
        if isinstance(error, BrokenProcessPool):
            self.start_next_job(idle_worker=None)  # in a new worker
            return index, WORKER_DIED
        self.start_next_job(idle_worker=worker)
        return index, repr(error) if error else future.result()

    def close(self) -> None:
        """Kill the workers, without waiting for their jobs."""
        for process in set(multiprocessing.active_children()) - self._unrelated_children:
            process.kill()
        for worker in self._workers:
            worker.shutdown(cancel_futures=True)

    def _add_worker(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context("spawn")
        worker = ProcessPoolExecutor(
            max_workers=1,
            mp_context=context,
            initializer=_initialise_worker,
            initargs=(self._threads,),
        )
        self._workers.append(worker)
        return worker


class _PickledByValue:
    """A wrapper that pickles an object together with the code of its class.

    Unpickling gives the object itself, not the wrapper.
    """

    def __init__(self, content: Any) -> None:
        self._pickled = cloudpickle.dumps(content)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._pickled,)


def _make_portable(job: SolveJob, imports_main: bool) -> SolveJob:
    """Return a job that a worker can load, even if it cannot import the user's code."""
    job = job._replace(options=_with_pickled_objectives(job.options))
    algorithm_class = type(job.algorithm)
    is_local = "<locals>" in algorithm_class.__qualname__  # it is defined inside a function
    is_in_unimported_main = algorithm_class.__module__ == "__main__" and not imports_main
    if not (is_local or is_in_unimported_main):
        return job
    try:
        return job._replace(algorithm=cast(Algorithm, _PickledByValue(job.algorithm)))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"{algorithm_class.__name__} cannot be sent to a worker process ({error}); define it "
            "in a module, and import that"
        ) from None


def _with_pickled_objectives(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options with a user's objectives as bytes, which hold the code of any lambda."""
    objectives = options.get("objectives") or ()
    if not any(isinstance(objective, Objective) for objective in objectives):
        return options
    try:
        return options | {"objectives": cloudpickle.dumps(objectives)}
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"an objective's function cannot be sent to a worker ({error}); define it in a module, "
            "and import that"
        ) from None


def _with_loaded_objectives(options: dict[str, Any]) -> dict[str, Any]:
    objectives = options.get("objectives")
    if not isinstance(objectives, bytes):
        return options
    return options | {"objectives": _load_objectives(objectives)}


@lru_cache(maxsize=1)
def _load_objectives(pickled: bytes) -> ObjectiveList:
    """Unpickle objectives once for all of a worker's jobs, so that they compile only once."""
    try:
        return pickle.loads(pickled)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"a worker cannot load an objective's function ({error}); install its modules there"
        ) from None


def _can_import_main() -> bool:
    """Return whether the main program is a file. A notebook, a prompt and `python -c` are not."""
    main_file = getattr(sys.modules["__main__"], "__file__", None)
    return main_file is not None and Path(main_file).is_file()


@contextmanager
def _hiding_main() -> Iterator[None]:
    """Replace `__main__` with an empty module, so that a process spawned now does not import it."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _run_job_on_dask_worker(
    instance: Instance, pickled_algorithm: bytes, options: dict[str, Any]
) -> JobOutcome:
    tune_process(options["threads"])
    try:
        algorithm = pickle.loads(pickled_algorithm)
    except (ImportError, InputError) as error:
        return f"a Dask worker cannot load the algorithm ({error}); install its modules there"
    return run_job(SolveJob(instance, algorithm, options))


def _initialise_worker(threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    tune_process(threads)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Wait for the parent process to end, and then end this one, so that no worker is orphaned."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
