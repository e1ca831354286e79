"""The main loop of a worker process, which runs one task at a time.

A task is a function that takes a `TaskContext`. It runs in an empty folder of the worker's own, so
a relative path cannot reach any other file.
"""

import multiprocessing
import os
import signal
import threading
import traceback
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Literal, NamedTuple

from jaxvrp.errors import InputError
from jaxvrp.service.errors import Code, RoutingError, ServiceError, TooLargeError


class Message(NamedTuple):
    """What a worker tells the server."""

    kind: Literal["started", "progress", "done", "failed"]
    content: Any = None


class TaskContext:
    """A running task's link to the server."""

    def __init__(self, connection: Connection, stop_flag: Any) -> None:
        self._connection = connection
        self._stop_flag = stop_flag
        self.caught_warnings: list[warnings.WarningMessage] = []

    @property
    def should_stop(self) -> bool:
        """Whether the client has cancelled the task."""
        return bool(self._stop_flag.value)

    @property
    def warnings(self) -> list[str]:
        """The distinct warnings for the user that the task has caused so far."""
        for_user = (caught for caught in self.caught_warnings if caught.category is UserWarning)
        return list(dict.fromkeys(str(caught.message) for caught in for_user))

    def report(self, progress: Any) -> None:
        """Send the task's progress to the server."""
        self._connection.send(Message("progress", progress))


TaskFunction = Callable[[TaskContext], Any]


def run_worker(connection: Connection, stop_flag: Any, folder: Path) -> None:
    """Run the tasks that arrive on the connection, until the server ends."""
    # Ctrl-C and a service manager signal all processes, but only the server decides what follows.
    for signal_number in signal.SIGINT, signal.SIGTERM:
        signal.signal(signal_number, signal.SIG_IGN)
    threading.Thread(target=_exit_with_server, daemon=True).start()
    if cache := os.environ.get("JAXVRP_CACHE"):
        os.environ["JAXVRP_CACHE"] = str(Path(cache).resolve())  # before leaving the folder
    os.chdir(folder)
    while True:
        try:
            function = connection.recv()
        except EOFError:
            return
        connection.send(Message("started"))
        _empty(folder)  # of what a worker that died has left
        outcome = _run_task(function, TaskContext(connection, stop_flag))
        _empty(folder)
        connection.send(outcome)


def _empty(folder: Path) -> None:
    for file in folder.iterdir():
        file.unlink()


def _run_task(function: TaskFunction, context: TaskContext) -> Message:
    try:
        with warnings.catch_warnings(record=True) as context.caught_warnings:
            warnings.simplefilter("always")
            return Message("done", function(context))
    except Exception as error:
        return Message("failed", _as_service_error(error))


def _as_service_error(error: Exception) -> ServiceError:
    match error:
        case ServiceError():
            return error
        case TooLargeError():
            return ServiceError(Code.TOO_LARGE, str(error))
        case RoutingError():
            return ServiceError(Code.ROUTING, str(error))
        case InputError():
            return ServiceError(Code.INPUT, str(error))
        case MemoryError():
            return ServiceError(Code.TOO_LARGE, "the server ran out of memory; split the problem")
    traceback.print_exception(error)
    return ServiceError(
        Code.INTERNAL,
        f"jaxvrp failed with {type(error).__name__}; the server's log has the details",
    )


def _exit_with_server() -> None:
    """Wait for the server to end, and then end this process, even in the middle of a search."""
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)
