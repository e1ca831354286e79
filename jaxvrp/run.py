"""One search, advanced a generation at a time, with its history, checkpoint and result.

The engine scores plans, counts the budget, and keeps the Pareto front in its archive. A milestone
records the front's points at a moment when they changed. The budget's `only` is "fewest" or
"cheapest" if the user wants just that end of the front, and None for the whole front.
"""

import dataclasses
import hashlib
import platform
import time
from functools import cache
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxvrp.algorithms.base import (
    Algorithm,
    settings_of,
    was_saved_under_parent_class_name,
    with_stored_defaults,
)
from jaxvrp.algorithms.registry import ALGORITHMS
from jaxvrp.errors import InputError, list_first_few
from jaxvrp.files import StrPath
from jaxvrp.installed import version_of
from jaxvrp.problem.model.former_names import fingerprint_to_compare
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import Objective, names_of
from jaxvrp.problem.model.vehicle import MATRICES
from jaxvrp.problem.tours import as_tours
from jaxvrp.search import checkpoint as checkpoints
from jaxvrp.search.budget import Budget
from jaxvrp.search.checkpoint import Snapshot
from jaxvrp.search.engine import Engine, OutOfTime, Rng, ValidatingEngine
from jaxvrp.search.memory import require_memory
from jaxvrp.search.messages import conclude
from jaxvrp.search.population import Population
from jaxvrp.search.progress import Progress
from jaxvrp.search.result import Milestone, Result
from jaxvrp.search.stopwatch import Stopwatch

CHECKPOINT_EVERY = 5.0  # the least number of seconds between two periodic saves
MAX_IDLE_GENERATIONS = 100  # a run has stalled after this many in a row without an evaluation
# A front of chosen objectives is large, and changes in almost every generation. Its history keeps
# only milestones whose evaluations are at least this factor apart, and the latest.
MILESTONE_SPACING = 1.25
FUNCTION_ROUNDING = 1e-4  # the relative change in a user's objective that rounding can explain


def engine_for(
    instance: Instance,
    algorithm: Algorithm,
    budget: Budget,
    devices: list[jax.Device],
    threads: int,
    stopwatch: Stopwatch,
) -> Engine:
    """Build the engine for a run, after checking that its population will fit in memory."""
    require_memory(
        customers=instance.customers,
        population=getattr(algorithm, algorithm.size_parameter, 0),
        bytes_per_stop=algorithm.bytes_per_stop,
        devices=devices,
        parameter_name=algorithm.size_parameter,
        matrix_count=count_matrices(instance),
    )
    return engine_type_for(algorithm)(instance, budget, devices, threads, stopwatch)


def engine_type_for(algorithm: Algorithm) -> type[Engine]:
    """Return the engine class for an algorithm. A user's algorithm has its tours validated."""
    is_built_in = type(algorithm) in ALGORITHMS.values()
    return Engine if is_built_in else ValidatingEngine


def count_matrices(instance: Instance) -> int:
    """Return the number of travel matrices: one for the instance, plus its vehicle types' own."""
    fleet = instance.model.fleet
    matrices = [getattr(vehicle_type, name) for vehicle_type in fleet for name in MATRICES]
    return 1 + len({id(matrix) for matrix in matrices if matrix is not None})


class Run:
    """A search in progress, which the caller advances one generation at a time.

    If the checkpoint file exists, the run resumes from it. A search on a cluster subclasses this,
    and overrides the private methods that call the algorithm.

    Attributes:
        starts: The warm start's plans as giant tours. There may be none.
        snapshot: The state of the search after the last complete generation.
        settings: What identifies the run in its checkpoint.
    """

    def __init__(
        self,
        instance: Instance,
        algorithm: Algorithm,
        engine: Engine,
        seed: int,
        starts: np.ndarray,
        checkpoint: StrPath | None = None,
    ) -> None:
        self.instance = instance
        self.algorithm = algorithm
        self.engine = engine
        self.seed = seed
        self.starts = starts
        self.checkpoint = checkpoint
        if instance.customers:
            engine.archive.admit(starts)
        else:
            # The plan without routes is the whole front.
            engine.archive.admit(as_tours([[]], customers=0))
        self.snapshot = Snapshot(entries=engine.archive.entries)
        self._idle_generations = 0
        self._population: Population | None = None
        self.settings: dict[str, Any] = {}
        if checkpoint is not None:
            self.settings = self._settings()
            if Path(checkpoint).exists():
                self._load_checkpoint(checkpoint)
        self.save()  # so that a path that cannot be written fails at once

    @property
    def state_type(self) -> type:
        """The named tuple into which a stored state is unpacked."""
        return self.algorithm.state_type_for(self.instance)

    def resume(self, snapshot: Snapshot) -> None:
        """Continue from a snapshot, with its archive and the budget that it had spent."""
        self.snapshot = snapshot
        self.engine.evaluations = snapshot.evaluations
        self.engine.archive.resume_from(snapshot.entries)
        self.engine.stopwatch.resume_from(snapshot.seconds)

    def stop_reason(self) -> str | None:
        """Return why the run must end now, or None if it may go on."""
        engine = self.engine
        state = self.snapshot.state
        if not self.instance.customers:
            return "optimal"
        if self._idle_generations >= MAX_IDLE_GENERATIONS:
            return "stalled"
        if state is None and not engine.archive.entries:
            return None  # however small the budget, make a first population to have a plan
        if state is not None and (algorithm_reason := self._algorithm_stop_reason(state)):
            return algorithm_reason
        return engine.budget.exhausted_limit(engine.evaluations, engine.stopwatch.seconds)

    def has_converged(self) -> bool:
        """Return whether the front has been unchanged for so long that the run has converged."""
        history = self.snapshot.history
        has_front = bool(history and history[-1].points)
        # This is true for the front of vehicles against cost. It is false for the fronts of the
        # longest day and of punctuality, whose searches gain most at the end of their budget.
        can_converge = self.engine.archive.trade_off.ends_when_converged
        if not (has_front and can_converge):
            return False
        evaluations_at_last_change = history[-1].evaluations
        evaluations_since_change = self.engine.evaluations - evaluations_at_last_change
        convergence_test = self.algorithm.has_settled  # "settled" is the public word for converged
        return convergence_test(
            self.instance.customers, evaluations_at_last_change, evaluations_since_change
        )

    def advance(self) -> None:
        """Make one generation, and save the checkpoint if it is due.

        A generation that the time limit cuts short leaves the snapshot as it was, though the
        archive keeps any plans that it found.
        """
        engine = self.engine
        before = self.snapshot
        # `generations` counts the complete generations, so it is the index of the next, from 0.
        generation = before.generations
        # Each generation has a generator of its own, so a checkpoint needs no random state.
        rng = np.random.default_rng([self.seed, generation])
        try:
            state = self._next_state(rng, before.state)
        except OutOfTime:
            return
        if engine.evaluations == before.evaluations:
            self._idle_generations += 1
        else:
            self._idle_generations = 0
        self.snapshot = self._snapshot_with_milestone(generation)._replace(
            generations=generation + 1,
            evaluations=engine.evaluations,
            seconds=engine.stopwatch.seconds,
            entries=engine.archive.entries,
            state=state,
        )
        if time.monotonic() - self._saved_at >= CHECKPOINT_EVERY:
            self.save()

    def save(self) -> None:
        """Write the snapshot to the checkpoint file, if the run has one."""
        self._saved_at = time.monotonic()
        if self.checkpoint is not None:
            checkpoints.save(self.checkpoint, self.settings, self.snapshot)

    def progress(self) -> Progress:
        """Return what a callback sees of the last generation.

        This also drops the population's tours from the previous `Progress`. Otherwise a callback
        that keeps every `Progress` would hold all the generations in memory.
        """
        if self._population:
            self._population.release()
        self._population = None
        state = self.snapshot.state
        if state is not None and (tours_and_scores := self._population_in(state)):
            self._population = Population(self.engine.archive, *tours_and_scores)
        return dataclasses.replace(self._current_progress(), _population=self._population)

    def result(self, reason: str) -> Result:
        """Return the result of the run, which stopped for this reason."""
        engine = self.engine
        engine.archive.complete_plans()
        final = self._current_progress()
        snapshot = self._snapshot_with_milestone(final.generation)
        front = final.front
        history = list(snapshot.history)
        if engine.has_chosen_objectives and front:
            # The checker's values may differ from the archive's by rounding, which reorders ties.
            point_of = engine.archive.trade_off.point
            front = sorted(front, key=point_of)
            history[-1] = history[-1]._replace(points=[point_of(plan) for plan in front])
        fleet_bound, message = conclude(engine, final, reason)
        return Result(
            front=front,
            stop_reason=reason,
            message=message,
            fleet_bound=fleet_bound,
            evaluations=final.evaluations,
            # A result's count omits the first population, so it equals the last generation's index.
            generations=final.generation,
            seconds=final.seconds,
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
            history=history,
            history_generations=list(snapshot.history_generations),
            stops=self.instance.stops(),  # the instance without its matrices
            only=engine.budget.only,
        )

    def _next_state(self, rng: Rng, state: Any) -> Any:
        """Return the algorithm's state after one more generation, or after its first population."""
        if state is None:
            return self.algorithm.init(rng, self.engine, self.starts)
        return self.algorithm.step(rng, self.engine, state)

    def _algorithm_stop_reason(self, state: Any) -> str | None:
        """Return the algorithm's reason to stop before the budget ends, if it has one."""
        return self.algorithm.stop_reason(state)

    def _population_in(self, state: Any) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the tours and the scores of the population, if the state holds one."""
        population = self.algorithm.population_in(state)
        # A user's state may have an array called `objectives` that holds something else.
        row_shape = (len(self.engine.objectives),)
        has_other_columns = population and np.shape(population[1])[1:] != row_shape
        return None if has_other_columns else population

    def _current_progress(self) -> Progress:
        """Return the front and the budget spent so far, without the population."""
        engine = self.engine
        generation = max(self.snapshot.generations - 1, 0)  # the first population is generation 0
        entries = engine.archive.reported_entries(engine.budget.only)
        if not engine.has_chosen_objectives:  # otherwise `max_plans` has thinned the front
            entries = self.algorithm.thinned_front(entries)
        return Progress(
            generation=generation,
            evaluations=engine.evaluations,
            seconds=engine.stopwatch.seconds,
            _archive=engine.archive,
            _entries=entries,
        )

    def _snapshot_with_milestone(self, generation: int) -> Snapshot:
        """Return the snapshot, with a new milestone in its history if the front has changed."""
        snapshot = self.snapshot
        now = self._current_progress()
        points = self.engine.archive.points_of(now._entries)
        last_points = snapshot.history[-1].points if snapshot.history else []
        if points == last_points:
            return snapshot
        history = snapshot.history
        if self.engine.has_chosen_objectives and len(history) >= 2:
            is_too_close = history[-1].evaluations < MILESTONE_SPACING * history[-2].evaluations
            history = history[:-1] if is_too_close else history
        return snapshot._replace(
            history=(*history, Milestone(now.evaluations, now.seconds, points)),
            history_generations=(*snapshot.history_generations[: len(history)], generation),
        )

    def _load_checkpoint(self, path: StrPath) -> None:
        """Resume from a checkpoint, or raise an `InputError` if it belongs to another run.

        No key names the release that began the run. An early release is recognised by the keys that
        its settings lack, and the algorithm then takes that release's defaults. The stored settings
        replace this run's settings, so that later saves lack those keys too.
        """
        self.settings, body = checkpoints.load(path)
        # Releases without the setting "only" always searched the whole front.
        self.settings.setdefault("only", None)
        self.algorithm = with_stored_defaults(self.algorithm, self.settings)
        checkpoints.require_same_run(path, self.settings, self._settings_to_compare(self.settings))
        snapshot = checkpoints.unpack_snapshot(body, self.state_type)
        # A run that ended as optimal starts afresh. Its proof is quick to repeat, and an earlier
        # release may have got the proof wrong.
        claims_optimal = (
            snapshot.state is not None and self._algorithm_stop_reason(snapshot.state) == "optimal"
        )
        if not claims_optimal:
            self.resume(snapshot)
            self._require_same_functions(path)

    def _require_same_functions(self, path: StrPath) -> None:
        """Raise an `InputError` if a user's objective gives the checkpoint's plans other values."""
        objectives = self.instance.objectives or ()
        own_names = [each.name for each in objectives if isinstance(each, Objective)]
        if not (own_names and self.snapshot.history):
            return
        archive = self.engine.archive
        stored_points = np.array(self.snapshot.history[-1].points)
        points = np.array(archive.points_of(archive.entries))
        if points.shape == stored_points.shape:
            # Another device may round differently, and so sort the plans differently.
            stored_values = np.sort(stored_points, axis=0)
            allowance = FUNCTION_ROUNDING * np.abs(stored_values).max(axis=0)
            if (np.abs(np.sort(points, axis=0) - stored_values) <= allowance).all():
                return
        raise InputError(
            f"the checkpoint {path} belongs to another run: its plans had other values of "
            f"{list_first_few(own_names)}. {checkpoints.REFUSAL_ADVICE}"
        )

    def _settings_to_compare(self, stored: dict[str, Any]) -> dict[str, Any]:
        """Return this run's settings, in the form of the release that wrote `stored`."""
        settings = self._settings()
        stored_fingerprint = stored.get("instance")
        if stored_fingerprint != settings["instance"]:
            settings["instance"] = fingerprint_to_compare(self.instance, stored_fingerprint)
        if was_saved_under_parent_class_name(self.algorithm, stored):
            # Early releases saved a user's subclass under the name of the algorithm it extends.
            settings["algorithm"] = stored["algorithm"]
        return settings

    def _settings(self) -> dict[str, Any]:
        """Return everything in which a checkpoint must agree with the run that resumes it."""
        return {
            "objectives": ", ".join(names_of(self.engine.objectives)),
            "max_plans": self.instance.model.max_plans,
            "instance": self.instance.fingerprint(),
            "initial": hashlib.sha256(self.starts.tobytes()).hexdigest(),  # the warm start
            "algorithm": self.algorithm.name,
            "class": type(self.algorithm).__qualname__,
            "seed": self.seed,
            "cluster": False,  # a search on a cluster overrides this
            **dataclasses.asdict(self.engine.budget),
            **settings_of(self.algorithm),
        }


@cache
def _versions() -> dict[str, str]:
    packages = "jaxvrp", "jax", "numba", "numpy"
    return {"python": platform.python_version()} | {name: version_of(name) for name in packages}
