"""The connection to a Dask cluster, to which searches and studies hand their tasks."""

import asyncio
import logging
import queue
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import partial
from importlib.metadata import version
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted
from jaxvrp.search.progress import Display

CONNECT_SECONDS = 4  # the longest wait for a scheduler to answer
POLL_SECONDS = 0.5  # the longest wait for a task or a worker, before the caller looks again


class ClusterError(Exception):
    """The cluster cannot finish a task."""


class SchedulerLost(ClusterError):
    """The scheduler no longer answers, so no task can finish."""

    def __str__(self) -> str:
        return "the connection to the Dask scheduler was lost"


class FinishedTask(NamedTuple):
    """A task that has ended, whether it succeeded or not."""

    tag: int  # the caller's own number for the task, as given to `Cluster.start`
    fetch_result: Callable[[], Any]  # returns the task's result, or raises its error


class Cluster:
    """Starts tasks on a Dask cluster, and collects them as they end.

    A task must hold no state, so that Dask can simply run it again if its worker dies.
    """

    def __init__(self, client: Any, display: Display) -> None:
        self._client = client
        self._display = display
        self._version = version("jaxvrp")
        self._finished_futures: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.running: dict[Any, int] = {}  # the tag of each future that is yet to be collected
        self.paused: set[str] = set()  # the addresses of paused workers, as `workers` last saw them

    def close(self) -> None:
        """Cancel the tasks that are still running."""
        with suppress(SchedulerLost), self._talking_to_scheduler():
            self._client.cancel(list(self.running))

    def workers(self) -> dict[str, int]:
        """Return the number of threads of each worker that takes tasks now, by address.

        Also tell the user if a worker has paused, or if there is none.
        """
        with self._talking_to_scheduler():
            details = self._client.scheduler_info(n_workers=-1)["workers"]
        self.paused = {address for address in details if details[address]["status"] == "paused"}
        available = sorted(details.keys() - self.paused)
        if self.paused:
            self._display.note("A Dask worker has paused for lack of memory; raise its limit.")
        elif not available:
            self._display.note("Waiting for a Dask worker to join.")
        return {address: details[address]["nthreads"] for address in available}

    def prepare(self, task: Callable[..., Any]) -> None:
        """Check the workers' versions of jaxvrp, and make them import the code of a task.

        Raise an `InputError` if a worker has another version, whose results could differ.
        """
        with self._talking_to_scheduler():
            # Each worker answers with its version, or with the exception that it met.
            answers = self._client.run(version, "jaxvrp", on_error="return")
            for address, answer in answers.items():
                is_unreachable = isinstance(answer, OSError)
                if answer == self._version or is_unreachable:
                    continue
                installed = f"jaxvrp {answer}" if isinstance(answer, str) else "no jaxvrp"
                raise InputError(
                    f"the Dask worker {address} has {installed}; install {self._version} there"
                )
            self._client.run(_import_task, task, on_error="ignore")

    def share(self, make_value: Callable[[], Any]) -> Any:
        """Run `make_value` on the cluster, and return its future, to pass to `start` as `shared`.

        Each worker fetches the value only once, however many tasks use it.
        """
        return self._submit(make_value)

    def start(
        self, tag: int, task: Callable[..., Any], *shared: Any, on: str | None = None
    ) -> None:
        """Start a task, with the values of the `shared` futures as its arguments.

        `collect` identifies it by `tag`. `on` is the address of the worker to prefer.
        """
        checked_task = partial(_run_if_same_version, self._version, task)
        future = self._submit(checked_task, *shared, workers=on, allow_other_workers=on is not None)
        self.running[future] = tag
        future.add_done_callback(self._finished_futures.put)

    def cancel(self, tag: int) -> None:
        """Cancel the running tasks that have this tag."""
        futures = [future for future in self.running if self.running[future] == tag]
        for future in futures:
            del self.running[future]
            with self._talking_to_scheduler():
                future.cancel()

    def collect(self) -> FinishedTask | None:
        """Return a task that has ended, or None if none does within POLL_SECONDS."""
        try:
            future = self._finished_futures.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return None
        tag = self.running.pop(future, None)
        if tag is None:  # it was cancelled
            return None
        return FinishedTask(tag, partial(self._fetch_result, future))

    def _submit(self, task: Callable[..., Any], *shared: Any, **options: Any) -> Any:
        with self._talking_to_scheduler(), warnings.catch_warnings():
            # Dask advises scattering large data instead, but scattered data dies with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            # With pure=False, Dask does not merge two tasks that have the same arguments.
            return self._client.submit(task, *shared, pure=False, **options)

    def _fetch_result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            with self._talking_to_scheduler():
                return future.result()
        except KilledWorker:
            raise ClusterError(
                "every Dask worker that took the task died, perhaps for lack of memory"
            ) from None

    @contextmanager
    def _talking_to_scheduler(self) -> Iterator[None]:
        """Turn Dask's various errors for a broken connection into `SchedulerLost`."""
        if self._client.status != "running":
            raise SchedulerLost
        try:
            yield
        except (OSError, CancelledError):
            raise SchedulerLost from None


def _import_task(task: Callable[..., Any]) -> None:
    """Do nothing: by unpickling the task, the worker has imported all that it needs."""


def _run_if_same_version(client_version: str, task: Callable[..., Any], *shared: Any) -> Any:
    """Run a task on a worker. Check its version, since it may have joined after `prepare`."""
    worker_version = version("jaxvrp")
    if worker_version != client_version:
        raise ClusterError(
            f"a Dask worker has jaxvrp {worker_version}; install {client_version} there"
        )
    return task(*shared)


@contextmanager
def connect_to_cluster(client: Any, display: Display) -> Iterator[Cluster]:
    """Yield the cluster of a Dask `Client`, or of a scheduler's address.

    The caller's client stays open afterwards. A client that was made for an address is closed.
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs Dask; run pip install 'dask[distributed]'") from None
    is_address = isinstance(client, str) and bool(client.strip())
    if is_address:
        with _open_client(client) as new_client, connect_to_cluster(new_client, display) as cluster:
            yield cluster
    elif isinstance(client, Client) and not client.asynchronous:
        try:
            with closing(Cluster(client, display)) as cluster:
                yield cluster
        except SchedulerLost as error:
            raise InputError(f"{error}; check that it runs, and connect again") from None
    else:
        raise InputError(
            "client must be a blocking dask.distributed.Client or a scheduler's address, such as "
            f"tcp://node1:8786, not {quoted(client)}"
        )


@contextmanager
def _open_client(address: str) -> Iterator[Any]:
    """Yield a new Dask client for a scheduler's address, and close it afterwards."""
    from distributed import Client

    with _silence_dask_log():
        try:
            # Use a new thread, because a notebook's thread already runs an event loop.
            with ThreadPoolExecutor(1) as thread:
                thread.submit(asyncio.run, _require_answer(address)).result()
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            cause = "no answer" if isinstance(error, OSError) else error
            raise InputError(
                f"cannot reach a Dask scheduler at {quoted(address)} ({cause}); start one with "
                "`dask scheduler`, and give the address that it prints"
            ) from None
        with closing(client):
            yield client


@contextmanager
def _silence_dask_log() -> Iterator[None]:
    """Keep Dask from printing tracebacks of the failures that jaxvrp reports in words."""
    log = logging.getLogger("distributed")
    former_level = log.level
    log.setLevel(logging.CRITICAL + 1)  # above every level, so nothing is logged
    try:
        yield
    finally:
        log.setLevel(former_level)


async def _require_answer(address: str) -> None:
    """Raise an error unless Dask answers at the address in time.

    A `Client` would wait for ever on a port that accepts the connection and then says nothing.
    """
    from distributed import Security
    from distributed.comm import connect

    security = Security().get_connection_args("client")
    connection = await asyncio.wait_for(connect(address, **security), CONNECT_SECONDS)
    await connection.close()
