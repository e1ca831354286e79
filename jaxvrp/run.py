"""One search, a generation at a time: its history, its checkpoint and its result."""

import dataclasses
import hashlib
import platform
import time
from functools import cache
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxvrp.algorithms.base import Algorithm, as_begun, is_stored_under_inherited_name, settings_of
from jaxvrp.algorithms.registry import ALGORITHMS
from jaxvrp.files import StrPath
from jaxvrp.installed import version_of
from jaxvrp.problem.model.former_names import fingerprint_to_compare
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import MATRICES
from jaxvrp.problem.tours import as_tours
from jaxvrp.search import checkpoint as checkpoints
from jaxvrp.search.budget import Budget
from jaxvrp.search.checkpoint import Snapshot
from jaxvrp.search.engine import Engine, Key, OutOfTime, WaryEngine
from jaxvrp.search.memory import require_room
from jaxvrp.search.messages import conclusion
from jaxvrp.search.population import Population
from jaxvrp.search.progress import Progress
from jaxvrp.search.result import Milestone, Result
from jaxvrp.search.stopwatch import Stopwatch

CHECKPOINT_EVERY = 5.0  # seconds
MOST_IDLE = 100  # generations in a row without an evaluation


def engine_for(
    instance: Instance,
    algorithm: Algorithm,
    budget: Budget,
    devices: list[jax.Device],
    threads: int,
    stopwatch: Stopwatch,
) -> Engine:
    knob = algorithm.size_parameter
    size = getattr(algorithm, knob, 0)
    own = {id(getattr(kind, name)) for kind in instance.model.fleet for name in MATRICES}
    matrices = 1 + len(own - {id(None)})
    require_room(instance.customers, size, algorithm.bytes_per_stop, devices, knob, matrices)
    return engine_type(algorithm)(instance, budget, devices, threads, stopwatch)


def engine_type(algorithm: Algorithm) -> type[Engine]:
    return Engine if type(algorithm) in ALGORITHMS.values() else WaryEngine


class Run:
    def __init__(
        self,
        instance: Instance,
        algorithm: Algorithm,
        engine: Engine,
        seed: int,
        starts: np.ndarray,
        checkpoint: StrPath | None = None,
    ) -> None:
        self.instance, self.algorithm, self.engine = instance, algorithm, engine
        self.seed, self.starts, self.checkpoint = seed, starts, checkpoint
        engine.archive.admit(starts if instance.customers else as_tours([[]], 0))
        self.snapshot = Snapshot(entries=engine.archive.entries)
        self._idle = 0
        self._population: Population | None = None
        self.settings = self._settings() if checkpoint is not None else {}
        if checkpoint is not None and Path(checkpoint).exists():
            self._take_up(checkpoint)
        self.save()

    @property
    def state_type(self) -> type:
        return self.algorithm.state_type_for(self.instance)

    def resume(self, snapshot: Snapshot) -> None:
        self.snapshot, self.engine.evaluations = snapshot, snapshot.evaluations
        self.engine.archive.restore(entry.tour for entry in snapshot.entries)
        self.engine.stopwatch.resume_from(snapshot.seconds)

    def stop_reason(self) -> str | None:
        if not self.instance.customers:
            return "optimal"
        if self._idle >= MOST_IDLE:
            return "stalled"
        if self.snapshot.state is None and not self.engine.archive.entries:
            return None
        own = None if self.snapshot.state is None else self._own_reason(self.snapshot.state)
        return own or self.engine.budget.ended_by(
            self.engine.evaluations, self.engine.stopwatch.seconds
        )

    def has_settled(self) -> bool:
        history, made = self.snapshot.history, self.engine.evaluations
        if not (history and history[-1].points and self.engine.archive.objective.settles):
            return False
        gained = history[-1].evaluations
        return self.algorithm.has_settled(self.instance.customers, gained, made - gained)

    def advance(self) -> None:
        engine, before = self.engine, self.snapshot
        # A key for each generation: a resumed run needs no random state.
        key = np.random.default_rng([self.seed, before.generations])
        try:
            state = self._next_state(key, before.state)
        except OutOfTime:
            return
        self._idle = self._idle + 1 if engine.evaluations == before.evaluations else 0
        self.snapshot = self._recorded(before.generations)._replace(
            generations=before.generations + 1,
            evaluations=engine.evaluations,
            seconds=engine.stopwatch.seconds,
            entries=engine.archive.entries,
            state=state,
        )
        if time.monotonic() - self.saved_at >= CHECKPOINT_EVERY:
            self.save()

    def save(self) -> None:
        self.saved_at = time.monotonic()
        if self.checkpoint is not None:
            checkpoints.save(self.checkpoint, self.settings, self.snapshot)

    def progress(self) -> Progress:
        if self._population:
            self._population.release()
        state = self.snapshot.state
        individuals = None if state is None else self._population_in(state)
        self._population = Population(self.engine.archive, *individuals) if individuals else None
        return dataclasses.replace(self._standing(), _population=self._population)

    def result(self, reason: str) -> Result:
        engine = self.engine
        engine.archive.complete()
        last = self._standing()
        recorded = self._recorded(last.generation)
        bound, message = conclusion(engine, last, reason)
        return Result(
            front=last.front,
            stop_reason=reason,
            message=message,
            fleet_bound=bound,
            evaluations=last.evaluations,
            generations=last.generation,
            seconds=last.seconds,
            compile_seconds=engine.stopwatch.compile_seconds,
            setup_seconds=engine.stopwatch.setup_seconds,
            algorithm=self.algorithm.name,
            parameters=dataclasses.asdict(self.algorithm),
            seed=self.seed,
            time_limit=engine.budget.time_limit,
            max_evaluations=engine.budget.max_evaluations,
            device=engine.backend.platform,
            threads=engine.threads.count,
            versions=dict(_versions()),
            history=list(recorded.history),
            history_generations=list(recorded.history_generations),
            stops=self.instance.stops(),
            only=engine.budget.only,
        )

    def _next_state(self, key: Key, state: Any) -> Any:
        if state is None:
            return self.algorithm.init(key, self.engine, self.starts)
        return self.algorithm.step(key, self.engine, state)

    def _own_reason(self, state: Any) -> str | None:
        return self.algorithm.stop_reason(state)

    def _population_in(self, state: Any) -> tuple[np.ndarray, np.ndarray] | None:
        return self.algorithm.population_in(state)

    def _standing(self) -> Progress:
        engine, generation = self.engine, max(self.snapshot.generations - 1, 0)
        entries = self.algorithm.thinned_front(engine.archive.reported(engine.budget.only))
        return Progress(
            generation, engine.evaluations, engine.stopwatch.seconds, engine.archive, entries
        )

    def _recorded(self, generation: int) -> Snapshot:
        """The snapshot, with a milestone more if the front has changed."""
        before, now = self.snapshot, self._standing()
        points = list(map(self.engine.archive.point, now._entries))
        if points == (before.history[-1].points if before.history else []):
            return before
        return before._replace(
            history=(*before.history, Milestone(now.evaluations, now.seconds, points)),
            history_generations=(*before.history_generations, generation),
        )

    def _take_up(self, checkpoint: StrPath) -> None:
        """Its settings are kept as they are, so that it still shows which release began it."""
        self.settings, body = checkpoints.load(checkpoint)
        self.settings.setdefault("only", None)
        self.algorithm = as_begun(self.algorithm, self.settings)
        wanted = self._settings()
        if self.settings.get("instance") != wanted["instance"]:
            wanted["instance"] = fingerprint_to_compare(
                self.instance, self.settings.get("instance")
            )
        if is_stored_under_inherited_name(self.algorithm, self.settings):
            wanted["algorithm"] = self.settings["algorithm"]
        checkpoints.require_same_run(checkpoint, self.settings, wanted)
        stored = checkpoints.unpacked(body, self.state_type)
        # A proof is quick to make again, and an earlier release may have got it wrong.
        if stored.state is None or self._own_reason(stored.state) != "optimal":
            self.resume(stored)

    def _settings(self) -> dict[str, Any]:
        return {
            "instance": self.instance.fingerprint(),
            "initial": hashlib.sha256(self.starts.tobytes()).hexdigest(),
            "algorithm": self.algorithm.name,
            "class": type(self.algorithm).__qualname__,
            "seed": self.seed,
            "cluster": False,
            **dataclasses.asdict(self.engine.budget),
            **settings_of(self.algorithm),
        }


@cache
def _versions() -> dict[str, str]:
    packages = "jaxvrp", "jax", "numba", "numpy"
    return {"python": platform.python_version()} | {name: version_of(name) for name in packages}
