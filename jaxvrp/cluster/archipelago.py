"""The driver's side of a search on a cluster: a generation here is one round of all islands."""

import dataclasses
import time
import warnings
from functools import partial
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.cluster.connection import POLL_SECONDS, Cluster, ClusterError
from jaxvrp.cluster.island import Orders, Report, Search, run_round
from jaxvrp.run import Run
from jaxvrp.search.budget import Budget
from jaxvrp.search.checkpoint import Snapshot, packed, unpacked
from jaxvrp.search.engine import Key
from jaxvrp.search.result import Result

UNBEGUN = packed(Snapshot())


class Islands(NamedTuple):
    """The state between rounds, in arrays so that a checkpoint can hold it."""

    snapshots: np.ndarray  # uint8: each island's packed snapshot, end to end
    ends: np.ndarray  # [islands] where each ends
    reasons: np.ndarray  # [islands] why each has stopped; empty if it has not
    device: np.ndarray  # [] an island's
    threads: np.ndarray  # []

    def split(self) -> list[bytes]:
        return [piece.tobytes() for piece in np.split(self.snapshots, self.ends[:-1])]


class Archipelago(Run):
    """Each island gets the whole front after every round, and the good plans of the one before it.

    Under a time limit alone, each live worker has an island. Under an evaluation budget the
    islands are those of the first round, whatever becomes of the workers, so that the run repeats.
    """

    def __init__(self, cluster: Cluster, device: str, threads: int | None, *run: Any) -> None:
        self._cluster, self._threads, self._lost = cluster, threads, False
        self._under_way: dict[int, tuple[Orders, str]] = {}  # by island, with its worker
        super().__init__(*run)
        self._device, self._search = device, None

    @property
    def state_type(self) -> type:
        return Islands

    def stop_reason(self) -> str | None:
        return "interrupted" if self._lost else super().stop_reason()

    def advance(self) -> None:
        try:
            super().advance()
        except ClusterError as error:
            warnings.warn(f"the search ends early: {error}", stacklevel=3)
            self._lost = True

    def result(self, reason: str) -> Result:
        result, state = super().result(reason), self.snapshot.state
        if state is None:
            return result
        return dataclasses.replace(
            result, islands=len(state.ends), device=str(state.device), threads=int(state.threads)
        )

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {"cluster": True}

    def _population_in(self, state: Islands) -> None:
        """The islands keep theirs."""

    def _own_reason(self, state: Islands) -> str | None:
        if "optimal" in state.reasons:
            return "optimal"
        return "converged" if state.reasons.all() and "converged" in state.reasons else None

    def _next_state(self, key: Key, state: Islands | None) -> Islands:
        if self._search is None:
            self._set_out()
        workers, budget = self._workers(), self.engine.budget
        stored, count = [] if state is None else state.split(), len(workers)
        if not budget.by_clock:
            count = len(stored) or min(count, budget.max_evaluations or count)
        stored += [UNBEGUN] * (count - len(stored))
        self._send(stored[:count], workers)
        return self._merged(self._reports(), resting=stored[count:])

    def _send(self, snapshots: list[bytes], workers: dict[str, int]) -> None:
        budget, front = self.engine.budget, [e.tour[None] for e in self.engine.archive.entries]
        for island, address in zip(range(len(snapshots)), cycle(workers)):
            neighbour = snapshots[island - 1] if len(snapshots) > 1 else UNBEGUN
            orders = Orders(
                island=island,
                seed=int(np.random.SeedSequence([self.seed, island]).generate_state(1)[0]),
                threads=self._threads or workers[address],
                budget=_share_of(budget, island, len(snapshots)),
                seconds=self.engine.stopwatch.seconds,
                snapshot=snapshots[island],
                migrants=self._migrants(front, neighbour),
            )
            self._start(orders, address)

    def _start(self, orders: Orders, address: str) -> None:
        self._under_way[orders.island] = orders, address
        self._cluster.start(orders.island, partial(run_round, orders), self._search, on=address)

    def _merged(self, reports: list[Report], resting: list[bytes]) -> Islands:
        """Islands that have no worker now rest until one joins."""
        self.engine.stopwatch.excuse(max(report.compile_seconds for report in reports))
        for report in reports:
            self.engine.archive.admit(report.front)
            self.engine.spend(report.spent)
        snapshots = [*(report.snapshot for report in reports), *resting]
        return Islands(
            np.frombuffer(b"".join(snapshots), np.uint8),
            np.cumsum([len(each) for each in snapshots]),
            np.array([report.stop_reason or "" for report in reports]),
            np.array(reports[0].device),
            np.array(reports[0].threads),
        )

    def _set_out(self) -> None:
        with self.engine.stopwatch.paused():
            self._workers()
            self._cluster.prepare(run_round)
        search = partial(Search, self.instance, self.algorithm, self.starts, self._device)
        self._search = self._cluster.held(search)

    def _migrants(self, front: list[np.ndarray], neighbour: bytes) -> np.ndarray:
        none, state = self.starts[:0], unpacked(neighbour, self.algorithm.state_type).state
        if state is None:
            return none
        good = self.algorithm.emigrants(state)
        return np.concatenate([none, *front, none if good is None else good])

    def _workers(self) -> dict[str, int]:
        # Before the islands set out the run's clock stands still, so this wait has its own.
        left = (self.engine.budget.time_limit or np.inf) - self.engine.stopwatch.seconds
        deadline = time.monotonic() + left
        while not (workers := self._cluster.workers()):
            if self.snapshot.state is not None:
                self.engine.heed_clock()
            if self._cluster.paused and time.monotonic() > deadline + POLL_SECONDS:
                raise ClusterError("every Dask worker has paused for lack of memory")
            time.sleep(POLL_SECONDS)
        return workers

    def _leave_paused_workers(self) -> None:
        """Dask would keep a task waiting on such a worker for ever."""
        others = cycle(self._workers())
        for island in list(self._cluster.running.values()):
            orders, address = self._under_way[island]
            if address in self._cluster.paused:
                self._cluster.cancel(island)
                self._start(orders._replace(seconds=self.engine.stopwatch.seconds), next(others))

    def _reports(self) -> list[Report]:
        reports = {}
        while self._cluster.running:
            if ended := self._cluster.collect():
                reports[ended[0]] = ended[1]()
            else:
                self._leave_paused_workers()
        return [reports[island] for island in sorted(reports)]


def _share_of(budget: Budget, island: int, islands: int) -> Budget:
    if budget.max_evaluations is None:
        return budget
    share = (budget.max_evaluations + islands - 1 - island) // islands
    return dataclasses.replace(budget, max_evaluations=share)
