"""A Dask cluster, as a place to hand tasks to and collect them from."""

import asyncio
import logging
import queue
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import partial
from importlib.metadata import version
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.search.progress import Display

CONNECT_SECONDS = 4
POLL_SECONDS = 0.5


class ClusterError(Exception):
    """The cluster cannot finish a task."""


class SchedulerLost(ClusterError):
    def __str__(self) -> str:
        return "the connection to the Dask scheduler was lost"


class Cluster:
    """Tasks hold no state, so Dask simply runs one again if its worker dies."""

    def __init__(self, client: Any, display: Display) -> None:
        self._client, self._display, self._version = client, display, version("jaxvrp")
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.running: dict[Any, int] = {}  # each future's tag
        self.paused: set[str] = set()  # addresses, as `workers` last saw them

    def close(self) -> None:
        with suppress(SchedulerLost), self._reaching():
            self._client.cancel(list(self.running))

    def workers(self) -> dict[str, int]:
        """The threads of each worker that takes tasks now, by address."""
        with self._reaching():
            known = sorted(self._client.scheduler_info(n_workers=-1)["workers"].items())
        self.paused = {address for address, each in known if each["status"] == "paused"}
        workers = {
            address: each["nthreads"] for address, each in known if address not in self.paused
        }
        if self.paused:
            self._display.note("A Dask worker has paused for lack of memory; raise its limit.")
        elif not workers:
            self._display.note("Waiting for a Dask worker to join.")
        return workers

    def cancel(self, tag: int) -> None:
        for future in [future for future in self.running if self.running[future] == tag]:
            del self.running[future]
            with self._reaching():
                future.cancel()

    def prepare(self, task: Callable[..., Any]) -> None:
        """Load a task's code on the workers, and refuse any whose results could differ."""
        with self._reaching():
            found = self._client.run(version, "jaxvrp", on_error="return")
            for address, theirs in found.items():
                if theirs != self._version and not isinstance(theirs, OSError):
                    has = f"jaxvrp {theirs}" if isinstance(theirs, str) else "no jaxvrp"
                    raise InputError(
                        f"the Dask worker {address} has {has}; install {self._version} there"
                    )
            self._client.run(_load, task, on_error="ignore")

    def held(self, make: Callable[[], Any]) -> Any:
        """A value for tasks to share. Each worker fetches it once."""
        return self._submit(make)

    def start(self, tag: int, task: Callable[..., Any], *held: Any, on: str | None = None) -> None:
        task = partial(_with_version, self._version, task)
        future = self._submit(task, *held, workers=on, allow_other_workers=on is not None)
        self.running[future] = tag
        future.add_done_callback(self._ended.put)

    def collect(self) -> tuple[int, Callable[[], Any]] | None:
        """A task that has ended, and a call for its result; None if none ends soon."""
        try:
            future = self._ended.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return None
        tag = self.running.pop(future, None)  # a cancelled task has none
        return None if tag is None else (tag, partial(self._result, future))

    def _submit(self, task: Callable[..., Any], *held: Any, **options: Any) -> Any:
        with self._reaching(), warnings.catch_warnings():
            # Dask advises scattering instead, but scattered data dies with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(task, *held, pure=False, **options)

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            with self._reaching():
                return future.result()
        except KilledWorker:
            raise ClusterError("each worker that took it died, perhaps out of memory") from None

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        if self._client.status != "running":
            raise SchedulerLost
        try:
            yield
        except (OSError, CancelledError):
            raise SchedulerLost from None


def _load(task: Callable[..., Any]) -> None:
    """Unpickling the task has imported all that it needs."""


def _with_version(wanted: str, task: Callable[..., Any], *held: Any) -> Any:
    """A worker that joins late has missed `Cluster.prepare`."""
    if (own := version("jaxvrp")) != wanted:
        raise ClusterError(f"a Dask worker has jaxvrp {own}; install {wanted} there")
    return task(*held)


@contextmanager
def connected(client: Any, display: Display) -> Iterator[Cluster]:
    """Through the caller's `Client`, or through one of our own to a scheduler's address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs Dask; run pip install 'dask[distributed]'") from None
    if isinstance(client, str) and client.strip():
        with _client_for(client) as own, connected(own, display) as cluster:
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
def _client_for(address: str) -> Iterator[Any]:
    from distributed import Client

    log = logging.getLogger("distributed")  # it would print tracebacks of what we report in words
    level = log.level
    log.setLevel(logging.CRITICAL + 1)
    try:
        try:
            with ThreadPoolExecutor(1) as thread:  # a notebook's thread has an event loop already
                thread.submit(asyncio.run, _greet(address)).result()
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            cause = "no answer" if isinstance(error, OSError) else error
            raise InputError(
                f"cannot reach a Dask scheduler at {quoted(address)} ({cause}); start one with "
                "`dask scheduler`, and give the address that it prints"
            ) from None
        with closing(client):
            yield client
    finally:
        log.setLevel(level)


async def _greet(address: str) -> None:
    """A client would wait for ever on a port that accepts it and then says nothing."""
    from distributed import Security
    from distributed.comm import connect

    security = Security().get_connection_args("client")
    await (await asyncio.wait_for(connect(address, **security), CONNECT_SECONDS)).close()
