"""What the routes work with: the server's folder, its two pools of workers, and its jobs."""

import asyncio
import shutil
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from fastapi import Depends, Request
from filelock import FileLock, Timeout

from jaxvrp.errors import InputError
from jaxvrp.service import tasks
from jaxvrp.service.board import searches as board_searches
from jaxvrp.service.board.days import Days
from jaxvrp.service.board.tasks import set_up_checker
from jaxvrp.service.errors import refusal
from jaxvrp.service.jobs import Jobs
from jaxvrp.service.pool import Task, WorkerPool
from jaxvrp.service.settings import ServerSettings
from jaxvrp.service.worker import TaskFunction

CHECK_SECONDS = 300  # the limit for a check or an export, which may have to fetch roads
SECONDS_BETWEEN_LOOKS = 0.5  # how often a waiting route looks whether its client is still there


class Service(NamedTuple):
    """The parts of a running server.

    Attributes:
        settings: The settings.
        searchers: The workers for searches.
        checkers: The worker for checks and exports, so that those never wait for a search.
        jobs: The jobs.
        days: The days of the board.
    """

    settings: ServerSettings
    searchers: WorkerPool
    checkers: WorkerPool
    jobs: Jobs
    days: Days

    def stop_workers(self) -> None:
        """Kill the workers. Unfinished jobs stay in the folder, for the next server to run."""
        self.searchers.close()
        self.checkers.close()


async def _service_of(request: Request) -> Service:
    return request.app.state.service


TheService = Annotated[Service, Depends(_service_of)]  # a route's parameter of this type gets it


@contextmanager
def running_service(settings: ServerSettings) -> Iterator[Service]:
    """Take the server's folder, and run the workers for the duration of the block."""
    with ExitStack() as stack:
        stack.enter_context(_locked_folder(settings.folder))
        searchers = WorkerPool(
            _empty_folders(settings, "searcher", settings.workers),
            settings.max_queue,
            set_up=partial(tasks.set_up_search, settings),
            warm_ups=tasks.warm_up_steps() if settings.warms_up else [],
        )
        stack.callback(searchers.close)
        checkers = WorkerPool(
            _empty_folders(settings, "checker", count=1),
            settings.max_queue,
            set_up=set_up_checker,
            warm_ups=[],
        )
        stack.callback(checkers.close)
        jobs = Jobs(settings, searchers, tasks.SEARCHES | board_searches.SEARCHES)
        yield Service(settings, searchers, checkers, jobs, Days(settings.folder / "days"))


async def run_for_client(
    request: Request, pool: WorkerPool, function: TaskFunction, max_seconds: float = CHECK_SECONDS
) -> Any:
    """Return a task's result. The task is cancelled if the client goes away."""
    pool.require_room()
    task = Task(function, max_seconds)
    pool.submit(task)
    while not await has_ended(task.outcome, SECONDS_BETWEEN_LOOKS):
        if await request.is_disconnected():
            pool.cancel(task)
            raise refusal(HTTPStatus.REQUEST_TIMEOUT, "the client went away")
    return task.outcome.result()


async def has_ended(future: Future[Any], seconds: float) -> bool:
    """Wait for a future for at most so long, and return whether it has ended."""
    loop = asyncio.get_running_loop()
    ended = asyncio.Event()

    def notify(_: Future[Any]) -> None:
        if not loop.is_closed():
            loop.call_soon_threadsafe(ended.set)

    future.add_done_callback(notify)
    try:
        await asyncio.wait_for(ended.wait(), seconds)
    except TimeoutError:
        return False
    return True


@contextmanager
def _locked_folder(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / "lock")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # it holds customers' addresses
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"another server uses {folder}; stop it, or set --folder") from None
    except OSError as error:
        raise InputError(f"cannot use {folder}: {error.strerror}; set another --folder") from None
    try:
        yield
    finally:
        lock.release()


def _empty_folders(settings: ServerSettings, name: str, count: int) -> list[Path]:
    folders = [settings.folder / "workers" / f"{name}-{number}" for number in range(count)]
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
    return folders
