"""The driver's side of a search on a cluster, where a generation is one round of all islands.

The *driver* is the user's process. An *island* is an ordinary run of the algorithm on a Dask
worker, and a *round* is the part of that run between two exchanges of plans. The driver holds every
island's state between rounds, so the workers keep nothing that matters, and any of them may die.
"""

import dataclasses
import time
import warnings
from functools import partial
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from jaxvrp.cluster.connection import POLL_SECONDS, Cluster, ClusterError
from jaxvrp.cluster.island import IslandSetup, RoundReport, RoundRequest, run_round
from jaxvrp.run import Run
from jaxvrp.search.budget import Budget
from jaxvrp.search.checkpoint import Snapshot, pack_snapshot, unpack_snapshot
from jaxvrp.search.result import Result

NEW_ISLAND = pack_snapshot(Snapshot())  # the snapshot of an island that has not run yet


class ArchipelagoState(NamedTuple):
    """The islands between two rounds, in arrays so that a checkpoint can hold them."""

    snapshots: np.ndarray  # uint8: the islands' packed snapshots, end to end
    ends: np.ndarray  # [islands] the index in `snapshots` at which each island's bytes end
    reasons: np.ndarray  # why each island of the last round has stopped, or "" if it can go on
    device: np.ndarray  # a scalar: the first island's device, which the result reports
    threads: np.ndarray  # a scalar: the first island's number of threads, likewise

    def split_snapshots(self) -> list[bytes]:
        return [snapshot.tobytes() for snapshot in np.split(self.snapshots, self.ends[:-1])]


class Archipelago(Run):
    """A run whose work is done by islands on a cluster.

    The islands form a ring. Before each round, an island receives the whole Pareto front and the
    plans that the island before it passes on, which are called emigrants.

    If the budget is only a time limit, each live worker has an island. Under an evaluation budget,
    the number of islands stays that of the first round, so that the run is reproducible.
    """

    def __init__(
        self, cluster: Cluster, device: str, threads: int | None, *run_arguments: Any
    ) -> None:
        """Prepare a run with each island's `device` and `threads`, and the arguments of `Run`.

        If `threads` is None, an island uses all the threads of its worker.
        """
        self._cluster = cluster
        self._island_device = device
        self._island_threads = threads
        self._has_lost_cluster = False
        self._shared_setup: Any = None  # a future of the `IslandSetup`, once the search has begun
        # By island, its latest request and the address of the worker that got it.
        self._requests: dict[int, tuple[RoundRequest, str]] = {}
        super().__init__(*run_arguments)

    @property
    def state_type(self) -> type:
        return ArchipelagoState

    def stop_reason(self) -> str | None:
        return "interrupted" if self._has_lost_cluster else super().stop_reason()

    def advance(self) -> None:
        """Run one round. If the cluster fails, warn and end the search with its front so far."""
        try:
            super().advance()
        except ClusterError as error:
            warnings.warn(f"the search ends early: {error}", stacklevel=3)
            self._has_lost_cluster = True

    def result(self, reason: str) -> Result:
        """Return the result, with the number of islands and with an island's device and threads."""
        result = super().result(reason)
        state = self.snapshot.state
        if state is None:
            return result
        return dataclasses.replace(
            result, islands=len(state.ends), device=str(state.device), threads=int(state.threads)
        )

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {"cluster": True}

    def _population_in(self, state: ArchipelagoState) -> None:
        """Return None, because the driver does not unpack the islands' populations."""

    def _algorithm_stop_reason(self, state: ArchipelagoState) -> str | None:
        """Return the reason to stop before the budget ends, if the islands give one.

        It is "optimal" if any island's front is exact. It is "converged" if all islands have
        stopped, and at least one of them because it converged.
        """
        if "optimal" in state.reasons:
            return "optimal"
        have_all_stopped = state.reasons.all()  # no reason is ""
        return "converged" if have_all_stopped and "converged" in state.reasons else None

    def _next_state(self, rng: Generator, state: ArchipelagoState | None) -> ArchipelagoState:
        """Run one round of all the islands that have a worker."""
        if self._shared_setup is None:
            self._set_up_workers()
        workers = self._wait_for_workers()
        snapshots = [] if state is None else state.split_snapshots()
        island_count = self._count_islands(len(workers), len(snapshots))
        snapshots += [NEW_ISLAND] * (island_count - len(snapshots))

        self._start_round(snapshots[:island_count], workers)
        reports = self._collect_reports()
        # With fewer workers than islands, the surplus islands rest until more workers join.
        return self._merge_reports(reports, resting_snapshots=snapshots[island_count:])

    def _set_up_workers(self) -> None:
        """Load the code on the workers with the clock paused, and share the instance with them."""
        with self.engine.stopwatch.paused():
            self._wait_for_workers()
            self._cluster.prepare(run_round)
        make_setup = partial(
            IslandSetup, self.instance, self.algorithm, self.starts, self._island_device
        )
        self._shared_setup = self._cluster.share(make_setup)

    def _wait_for_workers(self) -> dict[str, int]:
        """Wait until a worker is available, and return each one's number of threads by address."""
        # The run's clock is paused before the first round, so this wait needs its own deadline.
        seconds_left = (self.engine.budget.time_limit or np.inf) - self.engine.stopwatch.seconds
        deadline = time.monotonic() + seconds_left
        while not (workers := self._cluster.workers()):
            has_run_a_round = self.snapshot.state is not None
            if has_run_a_round:
                self.engine.raise_if_out_of_time()
            # Dask pauses a worker that is short of memory. `paused` has their addresses.
            if self._cluster.paused and time.monotonic() > deadline + POLL_SECONDS:
                raise ClusterError("every Dask worker has paused for lack of memory")
            time.sleep(POLL_SECONDS)
        return workers

    def _count_islands(self, worker_count: int, existing_islands: int) -> int:
        """Return the number of islands that take part in the next round."""
        budget = self.engine.budget
        if budget.is_time_only:
            return worker_count
        if existing_islands:
            return existing_islands
        # Each island needs at least one evaluation.
        return min(worker_count, budget.max_evaluations or worker_count)

    def _start_round(self, snapshots: list[bytes], workers: dict[str, int]) -> None:
        """Send each island to a worker, taking the workers in turn."""
        island_count = len(snapshots)
        for island, address in zip(range(island_count), cycle(workers)):
            # Island 0 follows the last one in the ring. A single island gets no migrants.
            previous_snapshot = snapshots[island - 1] if island_count > 1 else NEW_ISLAND
            request = RoundRequest(
                island=island,
                seed=int(np.random.SeedSequence([self.seed, island]).generate_state(1)[0]),
                threads=self._island_threads or workers[address],
                budget=_island_budget(self.engine.budget, island, island_count),
                seconds=self.engine.stopwatch.seconds,
                snapshot=snapshots[island],
                migrants=self._migrants_from(previous_snapshot),
            )
            self._submit(request, address)

    def _migrants_from(self, packed_island: bytes) -> np.ndarray:
        """Return the tours that the island after this one receives.

        They are the whole front and this island's emigrants, or none if this island is new.
        """
        no_tours = self.starts[:0]  # an empty array with the width of a tour
        state = unpack_snapshot(packed_island, self.algorithm.state_type).state
        if state is None:
            return no_tours
        migrants = [entry.tour[None] for entry in self.engine.archive.entries]
        emigrants = self.algorithm.emigrants(state)
        if emigrants is not None:
            migrants.append(emigrants)
        return np.concatenate([no_tours, *migrants])

    def _submit(self, request: RoundRequest, address: str) -> None:
        self._requests[request.island] = request, address
        task = partial(run_round, request)
        self._cluster.start(request.island, task, self._shared_setup, on=address)

    def _collect_reports(self) -> list[RoundReport]:
        """Wait for the round to end, and return its reports in the order of the islands."""
        reports = {}
        while self._cluster.running:
            finished = self._cluster.collect()
            if finished is None:
                self._move_off_paused_workers()
            else:
                island = finished.tag
                reports[island] = finished.fetch_result()
        return [reports[island] for island in sorted(reports)]

    def _move_off_paused_workers(self) -> None:
        """Resubmit the rounds of workers that Dask has paused, or they would never end."""
        available_workers = cycle(self._wait_for_workers())
        for island in list(self._cluster.running.values()):
            request, address = self._requests[island]
            if address in self._cluster.paused:
                self._cluster.cancel(island)
                request = request._replace(seconds=self.engine.stopwatch.seconds)
                self._submit(request, next(available_workers))

    def _merge_reports(
        self, reports: list[RoundReport], resting_snapshots: list[bytes]
    ) -> ArchipelagoState:
        """Add the islands' plans and evaluations to the driver's, and return the new state."""
        # The time that the slowest island spent compiling does not count as search time.
        self.engine.stopwatch.count_as_compilation(
            max(report.compile_seconds for report in reports)
        )
        for report in reports:
            self.engine.archive.admit(report.front)
            self.engine.spend(report.evaluations)
        snapshots = [report.snapshot for report in reports] + resting_snapshots
        return ArchipelagoState(
            snapshots=np.frombuffer(b"".join(snapshots), np.uint8),
            ends=np.cumsum([len(snapshot) for snapshot in snapshots]),
            reasons=np.array([report.stop_reason or "" for report in reports]),
            device=np.array(reports[0].device),
            threads=np.array(reports[0].threads),
        )


def _island_budget(budget: Budget, island: int, island_count: int) -> Budget:
    """Return the budget with one island's share of the evaluations. The shares add up exactly."""
    if budget.max_evaluations is None:
        return budget
    share, remainder = divmod(budget.max_evaluations, island_count)
    if island < remainder:
        share += 1
    return dataclasses.replace(budget, max_evaluations=share)
