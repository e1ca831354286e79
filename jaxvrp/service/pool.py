"""A queue of tasks, and the worker processes that run them.

Each worker has a thread in the server, its *supervisor*, which hands it tasks, and replaces it if
it dies. A task therefore fails only if its own worker dies.
"""

import logging
import multiprocessing
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from pathlib import Path
from typing import Any

from jaxvrp.service.errors import Code, ServiceError
from jaxvrp.service.worker import TaskFunction, run_worker

POLL_SECONDS = 0.1
CANCEL_SECONDS = 30  # a cancelled task has this long to hand in its best plans
WARM_UP_SECONDS = 1800  # the limit for one step of warming up, which may have to compile
MAX_HANDOVERS = 3  # how many workers are tried if each dies before it has started the task
RESTART_PAUSE_SECONDS = 0.5  # keeps a worker that cannot start from using a whole core
WORKER_DIED = "its worker process died, perhaps for lack of memory; send the request again"

logger = logging.getLogger("jaxvrp")


class TaskCancelledError(Exception):
    """A task was cancelled before it had a result."""


class ServerStoppingError(ServiceError):
    """A task was dropped because the server is shutting down."""

    def __init__(self) -> None:
        message = "the server is stopping; send the request again"
        super().__init__(Code.INTERNAL, message, HTTPStatus.SERVICE_UNAVAILABLE)


@dataclass(eq=False)
class Task:
    """A function to run in a worker.

    Attributes:
        function: What to run. It must be picklable.
        max_seconds: The time after which the worker is taken to be stuck, and is killed.
        on_start: Called in the server when a worker takes the task.
        on_progress: Called in the server with each report of the function.
        outcome: The function's result, or a `ServiceError` or `TaskCancelledError`.
        cancelled_at: When the task was cancelled, on the monotonic clock.
    """

    function: TaskFunction
    max_seconds: float
    on_start: Callable[[], None] = lambda: None
    on_progress: Callable[[Any], None] = lambda _: None
    outcome: Future[Any] = field(default_factory=Future)
    cancelled_at: float | None = None

    def __post_init__(self) -> None:
        # From now on only the pool ends the future. A waiting client cannot cancel it.
        self.outcome.set_running_or_notify_cancel()


class WorkerPool:
    """Worker processes that take tasks from one queue, in order of arrival.

    Args:
        folders: An empty folder for each worker.
        max_queue: The most tasks that may wait.
        set_up: What a new worker runs before any task.
        warm_ups: What a new worker runs, one step at a time, whenever no task is waiting.
    """

    def __init__(
        self,
        folders: Sequence[Path],
        max_queue: int,
        set_up: TaskFunction,
        warm_ups: Sequence[TaskFunction],
    ) -> None:
        self._max_queue = max_queue
        self._set_up = set_up
        self._waiting: deque[Task] = deque()
        self._changed = threading.Condition()
        self._is_closed = False
        self._workers = [_Worker(folder, warm_ups) for folder in folders]
        self._supervisors = [
            threading.Thread(target=self._supervise, args=(worker,), daemon=True)
            for worker in self._workers
        ]
        for supervisor in self._supervisors:
            supervisor.start()

    @property
    def waiting_count(self) -> int:
        """The number of tasks in the queue."""
        return len(self._waiting)

    @property
    def is_warm(self) -> bool:
        """Whether every worker has finished warming up."""
        return all(worker.is_warm for worker in self._workers)

    def require_room(self) -> None:
        """Raise a `ServiceError` if the queue is full."""
        if len(self._waiting) >= self._max_queue:
            raise ServiceError(
                Code.TOO_LARGE,
                f"the queue is full, with {len(self._waiting)} waiting; try again later",
                HTTPStatus.TOO_MANY_REQUESTS,
            )

    def submit(self, task: Task) -> None:
        """Add a task to the queue. Call `require_room` first, unless it was accepted earlier."""
        with self._changed:
            if self._is_closed:
                raise ServerStoppingError
            self._waiting.append(task)
            self._changed.notify()

    def cancel(self, task: Task) -> None:
        """Drop a waiting task, or ask a running one to stop."""
        with self._changed:
            task.cancelled_at = task.cancelled_at or time.monotonic()
            is_waiting = task in self._waiting
            if is_waiting:
                self._waiting.remove(task)
        if is_waiting:
            task.outcome.set_exception(TaskCancelledError())

    def close(self) -> None:
        """Kill the workers, and end every task with a `ServerStoppingError`."""
        with self._changed:
            self._is_closed = True
            dropped = list(self._waiting)
            self._waiting.clear()
            self._changed.notify_all()
        for task in dropped:
            task.outcome.set_exception(ServerStoppingError())
        for supervisor in self._supervisors:
            supervisor.join()

    def _supervise(self, worker: "_Worker") -> None:
        while not self._is_closed:
            had_waiting_task = bool(self._waiting)  # a later task gets an attempt of its own
            self._revive(worker)
            if not worker.is_alive:
                if had_waiting_task:
                    self._fail_next_task()
            elif task := self._next_task(waits=not worker.pending_warm_ups):
                try:
                    task.outcome.set_result(self._run_with_retries(worker, task))
                except Exception as error:
                    task.outcome.set_exception(error)
            elif worker.pending_warm_ups:
                if self._prepare(worker, worker.pending_warm_ups[0]):
                    worker.pending_warm_ups.popleft()
                else:
                    worker.give_up_warming()
        worker.kill()

    def _fail_next_task(self) -> None:
        """Fail a task while no worker can start, so that no client waits for ever."""
        if task := self._next_task(waits=False):
            message = "the server cannot start a worker; its log says why"
            task.outcome.set_exception(ServiceError(Code.INTERNAL, message))

    def _next_task(self, waits: bool) -> Task | None:
        with self._changed:
            if waits and not self._waiting:
                self._changed.wait(POLL_SECONDS)
            return self._waiting.popleft() if self._waiting else None

    def _revive(self, worker: "_Worker") -> None:
        if worker.is_alive:
            return
        try:
            worker.start()
        except OSError as error:  # such as a lack of memory
            logger.error("A worker cannot be started: %s", error)
            time.sleep(RESTART_PAUSE_SECONDS)
        else:
            self._prepare(worker, self._set_up)

    def _prepare(self, worker: "_Worker", step: TaskFunction) -> bool:
        """Run a step of setting up or warming up, and return whether it succeeded."""
        try:
            self._run(worker, Task(step, WARM_UP_SECONDS))
        except ServerStoppingError:
            return False
        except (ServiceError, _NotStartedError) as error:
            logger.warning("A worker failed to warm up: %s", getattr(error, "message", "it died"))
            time.sleep(RESTART_PAUSE_SECONDS)
            return False
        return True

    def _run_with_retries(self, worker: "_Worker", task: Task) -> Any:
        """Run a task. A worker that died while it was idle is not the task's fault."""
        task.on_start()
        for _ in range(MAX_HANDOVERS):
            with suppress(_NotStartedError):
                return self._run(worker, task)
            self._revive(worker)
        raise ServiceError(Code.INTERNAL, WORKER_DIED)

    def _run(self, worker: "_Worker", task: Task) -> Any:
        deadline = time.monotonic() + task.max_seconds
        has_started = False
        try:
            worker.stop_flag.value = False
            worker.connection.send(task.function)
            while True:
                self._enforce_limits(worker, task, deadline)
                if not worker.connection.poll(POLL_SECONDS):
                    continue
                kind, content = worker.connection.recv()
                has_started = True
                if kind == "progress":
                    task.on_progress(content)
                elif kind == "done":
                    return content
                elif kind == "failed":
                    raise content
        except (EOFError, OSError):
            worker.kill()
            if not has_started:
                raise _NotStartedError from None
            logger.warning("A worker died, and is being replaced.")
            raise ServiceError(Code.INTERNAL, WORKER_DIED) from None

    def _enforce_limits(self, worker: "_Worker", task: Task, deadline: float) -> None:
        """Pass on a cancellation. If the task must end now, kill its worker and raise."""
        now = time.monotonic()
        worker.stop_flag.value = task.cancelled_at is not None
        error: Exception
        if self._is_closed:
            error = ServerStoppingError()
        elif task.cancelled_at is not None and now > task.cancelled_at + CANCEL_SECONDS:
            error = TaskCancelledError()
        elif now > deadline:
            message = f"it was stopped after {task.max_seconds:g} s; send a smaller problem"
            error = ServiceError(Code.TOO_LARGE, message)
        else:
            return
        worker.kill()
        raise error


class _NotStartedError(Exception):
    """A worker died before it had started a task."""


class _Worker:
    """A worker process, which is replaced when it dies."""

    def __init__(self, folder: Path, warm_ups: Sequence[TaskFunction]) -> None:
        # A forked process would inherit the server's threads in an unknown state.
        self._spawner = multiprocessing.get_context("spawn")
        self._folder = folder
        self._warm_ups = warm_ups
        self._process: Any = None
        self.connection: Any = None
        self.stop_flag = self._spawner.RawValue("b", False)
        self._has_given_up_warming = False
        self.pending_warm_ups = deque(warm_ups)

    @property
    def is_alive(self) -> bool:
        return self._process is not None and self._process.is_alive()

    @property
    def is_warm(self) -> bool:
        return not (self.pending_warm_ups or self._has_given_up_warming)

    def give_up_warming(self) -> None:
        self._has_given_up_warming = True
        self._warm_ups = ()
        self.pending_warm_ups.clear()

    def start(self) -> None:
        self.kill()
        self.pending_warm_ups = deque(self._warm_ups)
        self.connection, workers_end = self._spawner.Pipe()
        arguments = workers_end, self.stop_flag, self._folder
        process = self._spawner.Process(target=run_worker, args=arguments)
        with workers_end:  # once it is closed here, the worker's death shows as the end of the pipe
            process.start()
        self._process = process

    def kill(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self.connection.close()
            self._process = None
