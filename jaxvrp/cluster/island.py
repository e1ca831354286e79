"""A worker's side of a search on a cluster: running one island for one round.

An *island* is an ordinary run of the algorithm, and a *round* is the part of that run between two
exchanges of plans. The *driver*, which is the user's process, holds the islands between rounds.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.device.placement import find_devices
from jaxvrp.device.settings import tune_process
from jaxvrp.problem.model.instance import Instance
from jaxvrp.run import Run, engine_for
from jaxvrp.search.budget import Budget
from jaxvrp.search.checkpoint import pack_snapshot, unpack_snapshot
from jaxvrp.search.engine import Engine
from jaxvrp.search.stopwatch import Stopwatch

ROUNDS_PER_BUDGET = 20
# If the budget is only a time limit, a round's length is kept between these two.
MIN_ROUND_SECONDS = 0.25
MAX_ROUND_SECONDS = 30.0
# A run with a limit on evaluations must be reproducible, so generations limit its rounds instead.
MAX_ROUND_GENERATIONS = 100


@dataclass
class IslandSetup:
    """What all the rounds of a search share. Each worker fetches it once."""

    instance: Instance
    algorithm: Algorithm
    starts: np.ndarray  # the warm start's tours
    device: str
    # Engines are slow to build, so a worker keeps the one that it has made for each island.
    engines: dict[int, Engine] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the engines behind when Dask copies the setup to another worker."""
        return vars(self) | {"engines": {}}


class RoundRequest(NamedTuple):
    """What the driver sends a worker to start a round."""

    island: int
    seed: int
    threads: int
    budget: Budget  # the island's share, for the whole search
    seconds: float  # the time spent so far, on the driver's clock
    snapshot: bytes  # the island after its last round, packed
    migrants: np.ndarray  # tours from the other islands


class RoundReport(NamedTuple):
    """What a worker sends back after a round."""

    snapshot: bytes  # the island after this round, packed
    front: list[np.ndarray]  # the tours of its Pareto front
    evaluations: int  # made in this round
    stop_reason: str | None  # None if the island can go on
    compile_seconds: float
    device: str
    threads: int


def run_round(request: RoundRequest, setup: IslandSetup) -> RoundReport:
    """Resume an island from its snapshot, take in the migrants, and search for one round.

    The result depends only on the arguments, so any worker can take over an island.
    """
    tune_process(request.threads)
    stopwatch = Stopwatch()
    devices = find_devices(setup.device)
    algorithm = setup.algorithm
    snapshot = unpack_snapshot(request.snapshot, algorithm.state_type)
    # The stopwatch pauses while kernels compile. A worker has no user to tell about that.
    with jax.default_device(devices[0]), stopwatch.listening(on_compilation=lambda: None):
        # Take the engine out while it is in use, since Dask may run this task twice at once.
        engine = setup.engines.pop(request.island, None)
        if engine is None:
            engine = engine_for(
                setup.instance, algorithm, request.budget, devices, request.threads, stopwatch
            )
        engine.restart(request.budget, stopwatch)
        run = Run(setup.instance, algorithm, engine, request.seed, setup.starts)
        run.resume(snapshot._replace(seconds=request.seconds))
        engine.archive.admit(request.migrants)
        if snapshot.state is not None and len(request.migrants):
            state = algorithm.welcome(engine, snapshot.state, request.migrants)
            run.snapshot = run.snapshot._replace(state=state)
        _advance_one_round(run)
    setup.engines[request.island] = engine

    # Take the plans from the engine, since a generation that the clock cut short may have found
    # some that the snapshot lacks. The history is left out, because the driver keeps its own.
    final_snapshot = run.snapshot._replace(
        entries=engine.archive.entries,
        evaluations=engine.evaluations,
        history=(),
        history_generations=(),
    )
    return RoundReport(
        snapshot=pack_snapshot(final_snapshot),
        front=[entry.tour for entry in final_snapshot.entries],
        evaluations=final_snapshot.evaluations - snapshot.evaluations,
        stop_reason=run.stop_reason(),
        compile_seconds=stopwatch.compile_seconds,
        device=devices[0].platform,
        threads=request.threads,
    )


def _advance_one_round(run: Run) -> None:
    """Run generations until a round's share of the budget is spent, or the island stops."""
    engine = run.engine
    time_limit = engine.budget.time_limit
    if engine.budget.is_time_only and time_limit is not None:
        round_seconds = np.clip(
            time_limit / ROUNDS_PER_BUDGET, MIN_ROUND_SECONDS, MAX_ROUND_SECONDS
        )
        budget_share = round_seconds / time_limit
        generation_limit = math.inf
    else:
        budget_share = 1 / ROUNDS_PER_BUDGET
        generation_limit = run.snapshot.generations + MAX_ROUND_GENERATIONS
    # `engine.progress` is the share of the whole budget that has been spent.
    final_progress = min(engine.progress + budget_share, 1)
    while not run.stop_reason():
        run.advance()
        if engine.progress >= final_progress or run.snapshot.generations >= generation_limit:
            return
