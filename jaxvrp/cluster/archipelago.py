"""The driver's side of a search on a cluster: a generation here is one round of all islands."""

import dataclasses
import time
import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.cluster.connection import POLL_SECONDS, Cluster, ClusterError
from jaxvrp.cluster.island import Orders, Report, Search, run_round
from jaxvrp.run import Run
from jaxvrp.search.budget import Budget
from jaxvrp.search.checkpoint import Snapshot, packed, unpacked
from jaxvrp.search.engine import Key
from jaxvrp.search.result import Result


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

    def _own_reason(self, state: Islands) -> str | None:
        if "optimal" in state.reasons:
            return "optimal"
        return "converged" if state.reasons.all() and "converged" in state.reasons else None

    def _next_state(self, key: Key, state: Islands | None) -> Islands:
        if self._search is None:
            self._set_out()
        workers, budget = self._workers(), self.engine.budget
        stored = [] if state is None else state.split()
        count = len(workers)
        if budget.time_limit is None or budget.max_evaluations is not None:
            count = len(stored) or min(count, budget.max_evaluations or count)
        stored += [packed(Snapshot())] * (count - len(stored))
        before = [unpacked(each, self.algorithm.state_type) for each in stored]

        addresses = list(workers)
        for island in range(count):
            address = addresses[island % len(addresses)]
            orders = Orders(
                island=island,
                seed=int(np.random.SeedSequence([self.seed, island]).generate_state(1)[0]),
                threads=self._threads or workers[address],
                budget=_share_of(budget, island, count),
                seconds=self.engine.stopwatch.seconds,
                snapshot=stored[island],
                migrants=self._migrants(before[(island - 1) % count] if count > 1 else None),
            )
            self._cluster.start(island, partial(run_round, orders), self._search, on=address)

        reports, reasons = self._reports(), [""] * len(stored)
        self.engine.stopwatch.excuse(max(report.compile_seconds for report in reports))
        for island, report in enumerate(reports):
            after = unpacked(report.snapshot, self.algorithm.state_type)
            self.engine.archive.admit(entry.tour for entry in after.entries)
            self.engine.spend(after.evaluations - before[island].evaluations)
            stored[island], reasons[island] = report.snapshot, report.stop_reason or ""
        return Islands(
            np.frombuffer(b"".join(stored), np.uint8),
            np.cumsum([len(each) for each in stored]),
            np.array(reasons[:count]),
            np.array(reports[0].device),
            np.array(orders.threads),
        )

    def _set_out(self) -> None:
        with self.engine.stopwatch.paused():
            self._workers()
            self._cluster.prepare(self._threads)
        search = partial(Search, self.instance, self.algorithm, self.starts, self._device)
        self._search = self._cluster.held(search)

    def _migrants(self, neighbour: Snapshot | None) -> np.ndarray:
        tours = [self.starts[:0], *(entry.tour[None] for entry in self.engine.archive.entries)]
        if neighbour is None or neighbour.state is None:
            return tours[0]
        good = self.algorithm.emigrants(neighbour.state)
        return np.concatenate(tours if good is None else [*tours, good])

    def _workers(self) -> dict[str, int]:
        while not (workers := self._cluster.workers()):
            if self.snapshot.state is not None:
                self.engine.heed_clock()
            time.sleep(POLL_SECONDS)
        return workers

    def _reports(self) -> list[Report]:
        reports = {}
        while self._cluster.running:
            if ended := self._cluster.collect():
                reports[ended[0]] = ended[1]()
            else:
                self._workers()
        return [reports[island] for island in sorted(reports)]


def _share_of(budget: Budget, island: int, islands: int) -> Budget:
    if budget.max_evaluations is None:
        return budget
    return Budget(budget.time_limit, (budget.max_evaluations + islands - 1 - island) // islands)
