"""The engine, through which an algorithm evaluates plans and runs kernels.

A *kernel* is a compiled function. *Host* kernels are Numba code on the CPU's threads. *Device*
kernels are JAX code, which computes in float32 on a GPU or on the CPU.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from jaxvrp.device.descent import GPU_ROUNDS, Neighbourhoods, descend
from jaxvrp.device.evaluator import WORST, select_within_budget, tour_objectives
from jaxvrp.device.placement import Placement
from jaxvrp.device.transfers import round_trip
from jaxvrp.host.operators.batch import confirm
from jaxvrp.host.operators.construction import random_plans
from jaxvrp.host.operators.runner import Runner
from jaxvrp.host.threads import Threads
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import DEFAULT_OBJECTIVES, ObjectiveList
from jaxvrp.problem.numeric import NumericInstance
from jaxvrp.problem.tours import checked_tours, trim_tours
from jaxvrp.search.archive import Archive
from jaxvrp.search.backend import Backend
from jaxvrp.search.budget import Budget
from jaxvrp.search.classic.backend import ClassicBackend
from jaxvrp.search.classic.nonbinding_limits import is_classic_in_effect
from jaxvrp.search.stopwatch import Stopwatch, mark_background_thread

Rng = np.random.Generator

# The most work in one call to the descent kernel on a CPU, as individuals x tour width x moves.
# The clock is checked only between calls.
DESCENT_WORK_PER_CALL = 1_000_000
UNLIMITED_EVALUATIONS = 2**62  # more than any run makes, yet within an int64


class OutOfTime(Exception):
    """Raised to abandon a generation when the time limit is reached."""


class Engine:
    """An algorithm's access to the instance, the budget, the archive, the CPU and the device.

    Each run has one engine. Every evaluation goes through it, so that all algorithms are counted
    alike. A tour lists a plan's routes, with a zero before and after each, and is padded with
    zeros. Tours are NumPy int32 arrays of shape [individuals, 2n + 2], for n customers, so that
    each customer can have a route of its own.

    The device's kernels and the host's operators handle only the classic VRPTW. On a rich VRP, an
    algorithm works with `backend`, `rescore` and `archive`.

    Attributes:
        customers: The number of customers, n.
        objectives: What each column of a tour's scores holds: a name, or a user's `Objective`.
        has_chosen_objectives: Whether the user chose them. If not, they are vehicles and distance.
        fleet_limit: The most vehicles that a reported plan may use.
        closed: Whether the run has ended, which tells background work to stop.
        threads: The pool that runs the host's kernels.
        background_thread: One more thread, for work that no generation waits for.
        backend: The route costs and plan scores of the instance.
        archive: The best feasible plans so far.
        evaluations: The evaluations spent so far.
        background_evaluations: How many of those evaluations the device made in the background,
            while the host went on searching.
        memo: A cache for whatever an algorithm derives from the instance alone.
    """

    def __init__(
        self,
        instance: Instance,
        budget: Budget,
        devices: list[jax.Device],
        threads: int,
        stopwatch: Stopwatch,
    ) -> None:
        self.instance = instance
        self.customers = instance.customers
        self.fleet_limit = instance.fleet_limit
        self.objectives: ObjectiveList = instance.objectives or DEFAULT_OBJECTIVES
        self.has_chosen_objectives = instance.objectives is not None
        self.closed = False
        self._companions: list[Engine] = []
        self.threads = Threads(threads)
        self.background_thread = ThreadPoolExecutor(
            max_workers=1, thread_name_prefix="jaxvrp-aside", initializer=mark_background_thread
        )
        with stopwatch.setting_up():
            self.backend = _build_backend(instance, devices, stopwatch)
        self.restart(budget, stopwatch)
        self.memo: dict[Any, Any] = {}

    def restart(self, budget: Budget, stopwatch: Stopwatch) -> None:
        """Begin a new search with an empty archive. The back end, slow to build, is kept."""
        self.budget = budget
        self.stopwatch = stopwatch
        self.archive = _build_archive(self.instance, self.backend)
        self.evaluations = 0
        self.background_evaluations = 0

    def close(self) -> None:
        """Shut down the threads, without waiting for background work."""
        self.closed = True
        self.threads.close()
        self.background_thread.shutdown(wait=False, cancel_futures=True)
        for companion in self._companions:
            companion.close()

    def companion_for(self, instance: Instance) -> "Engine":
        """Return an engine for another instance, on the same devices. It is closed with this one."""
        devices = self.placement.devices
        companion = Engine(instance, self.budget, devices, self.threads.count, self.stopwatch)
        self._companions.append(companion)
        return companion

    # The instance

    @property
    def is_classic(self) -> bool:
        """Whether the instance is searched as a classic VRPTW, ignoring limits that cannot bind."""
        return isinstance(self.backend, ClassicBackend)

    @property
    def classic_backend(self) -> ClassicBackend:
        """The back end of a classic VRPTW. The instance must be one."""
        assert isinstance(self.backend, ClassicBackend)
        return self.backend

    @property
    def numeric(self) -> NumericInstance:
        """The arrays of a classic VRPTW, as prepared for the kernels."""
        return self.classic_backend.numeric

    @property
    def placement(self) -> Placement:
        """The copy of a classic VRPTW on the run's devices."""
        return self.classic_backend.placement

    @property
    def fleet_bound(self) -> int:
        """A lower bound on the number of vehicles."""
        return self.backend.fleet_bound

    # The budget

    @property
    def progress(self) -> float:
        """The share of the budget that is spent, from 0 to 1."""
        return self.budget.share_spent(self.evaluations, self.stopwatch.seconds)

    @property
    def evaluations_left(self) -> int:
        """The evaluations that the budget still allows; a huge number if they are not limited."""
        return self._cap_to_budget(UNLIMITED_EVALUATIONS)

    def spend(self, evaluations: int) -> int:
        """Count as many of these evaluations as the budget allows, and return that number."""
        spent = self._cap_to_budget(evaluations)
        self.evaluations += spent
        return spent

    def _cap_to_budget(self, evaluations: int) -> int:
        limit = self.budget.max_evaluations
        return evaluations if limit is None else min(evaluations, limit - self.evaluations)

    @property
    def out_of_time(self) -> bool:
        """Whether the time limit has passed. This stays False until the archive holds a plan."""
        limit = self.budget.time_limit
        return limit is not None and bool(self.archive.entries) and self.stopwatch.seconds >= limit

    def raise_if_out_of_time(self) -> None:
        """Raise `OutOfTime` if the time limit has passed."""
        if self.out_of_time:
            raise OutOfTime

    # Evaluation

    @property
    def worst_objectives(self) -> tuple[float, ...]:
        """The scores of an infeasible tour, which every feasible tour dominates."""
        if self.has_chosen_objectives:
            return (WORST,) * len(self.objectives)
        impossible_fleet_size = self.customers + 1
        return impossible_fleet_size, WORST

    def evaluate(self, tours: np.ndarray) -> np.ndarray:
        """Score tours, count them, and offer them to the archive.

        Each row has a tour's `objectives`, which by default are (vehicles, distance). An infeasible
        tour, or one past the end of the budget, scores worse than any other.
        """
        objectives = self.placement.by_rows(tour_objectives, trim_tours(tours, self.customers))
        count_within_budget = self.spend(len(tours))
        objectives[count_within_budget:] = self.worst_objectives
        self.archive.offer(tours, objectives)
        return objectives

    def evaluate_then(
        self, tours: np.ndarray, select: Any, *arguments: Any
    ) -> tuple[np.ndarray, Any]:
        """Evaluate tours, and run the kernel `select(objectives, *arguments)` on their scores.

        The two steps share one round trip to the device. Return the objectives, and the result of
        `select`.
        """
        selection = partial(select_within_budget, select=select, worst=self.worst_objectives)
        count_within_budget = np.int32(self.spend(len(tours)))
        objectives, selected = self.placement.by_rows_then(
            tour_objectives,
            trim_tours(tours, self.customers),
            selection,
            count_within_budget,
            *arguments,
        )
        self.archive.offer(tours, objectives)
        return objectives, selected

    def rescore(self, tours: np.ndarray) -> np.ndarray:
        """Score tours and offer them to the archive, without counting any evaluations.

        This is for tours that were counted when they were made, such as an annealing chain's.
        """
        objectives = self.backend.score_tours(tours)
        self.archive.offer(tours, objectives)
        return objectives

    # Kernels

    def random_plans(self, key: Rng, count: int) -> np.ndarray:
        """Return random tours, feasible wherever construction and repair can make them so.

        `key` is a NumPy random generator.
        """
        return self.on_host(random_plans, key, count)

    def descend(
        self,
        tours: np.ndarray,
        most_moves: int,
        neighbourhoods: Neighbourhoods = Neighbourhoods(),  # noqa: B008
        vehicle_cost: float = 0.0,
    ) -> np.ndarray:
        """Return the tours after steepest descent on the device. This spends no evaluations.

        Args:
            tours: The tours to improve.
            most_moves: The most moves to make in each tour.
            neighbourhoods: The types of move to try.
            vehicle_cost: What a move gains by emptying a route, in units of distance.
        """
        improved = trim_tours(tours, self.customers)
        if self.placement.problem.uses_gpu_forms:
            moves_per_call = GPU_ROUNDS  # on a GPU, the kernel's loop has this fixed length
        else:
            moves_per_call = DESCENT_WORK_PER_CALL // improved.size + 1  # at least one
        for moves_made in range(0, most_moves, moves_per_call):
            self.raise_if_out_of_time()
            moves = np.int32(min(moves_per_call, most_moves - moves_made))
            before = improved
            improved = self.placement.by_rows(
                descend, before, moves, np.float32(vehicle_cost), neighbourhoods=neighbourhoods
            )
            if np.array_equal(improved, before):
                break
        return self.confirm(improved, fallback=tours)

    def confirm(self, tours: np.ndarray, fallback: np.ndarray) -> np.ndarray:
        """Check tours from the device in float64, and pad them to the width of `fallback`.

        A tour that proves infeasible is replaced by the one at the same index of `fallback`.
        """
        padded = np.zeros_like(fallback)
        padded[:, : tours.shape[1]] = tours
        unused_seeds = np.zeros(len(tours), np.uint64)  # every host operator takes a seed per tour
        return self._operators.fill(confirm, unused_seeds, padded, fallback)

    def on_host(self, kernel: Any, rng: Rng, count: int, *arguments: Any) -> np.ndarray:
        """Return `count` tours from a host kernel, each made with a random state of its own."""
        seeds = rng.bit_generator.random_raw(count)
        return self._operators.fill(kernel, seeds, *arguments)

    def on_device(self, kernel: Callable[..., Any], *arguments: Any, **static: Any) -> Any:
        """Run a device kernel, and return its result as NumPy arrays.

        The keywords are static, so the kernel is compiled again for each new value.
        """
        return round_trip(kernel, *arguments, **static)

    @cached_property
    def _operators(self) -> Runner:
        """The runner that spreads the tours of a host kernel's call over the threads."""
        return Runner(self.classic_backend.host_problem, self.threads, self.raise_if_out_of_time)


class ValidatingEngine(Engine):
    """The engine for a user's algorithm. It validates tours, since the kernels trust them."""

    def evaluate(self, tours: np.ndarray) -> np.ndarray:
        return super().evaluate(checked_tours(tours, self.customers))

    def descend(self, tours: np.ndarray, *limits: Any, **options: Any) -> np.ndarray:
        return super().descend(checked_tours(tours, self.customers), *limits, **options)


def _build_archive(instance: Instance, backend: Any) -> Archive:
    if instance.objectives is None:
        return Archive(instance, backend)
    from jaxvrp.search.objectives.archive import ObjectiveArchive  # `_build_backend` has loaded it

    return ObjectiveArchive(instance, backend)


def _build_backend(instance: Instance, devices: list[jax.Device], stopwatch: Stopwatch) -> Backend:
    """Return the back end for an instance. Kernels are imported only if they are needed."""
    if instance.objectives is not None:
        stopwatch.preload("jaxvrp.search.objectives.archive")
        from jaxvrp.search.objectives.backend import ObjectiveBackend

        return ObjectiveBackend(instance, devices)
    if is_classic_in_effect(instance):
        return ClassicBackend(instance, devices)
    stopwatch.preload("jaxvrp.search.fleet.backend")
    from jaxvrp.search.fleet.backend import RichBackend

    return RichBackend(instance, devices)
