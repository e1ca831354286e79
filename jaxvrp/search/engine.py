"""What an algorithm works with: the device, the host's threads, and the one evaluator."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from jaxvrp.device.descent import ROUNDS, Neighbourhoods, descend
from jaxvrp.device.evaluator import WORST, assess, within_budget_then
from jaxvrp.device.placement import Placement
from jaxvrp.device.transfers import round_trip
from jaxvrp.host.operators.batch import confirm
from jaxvrp.host.operators.construction import random_plans
from jaxvrp.host.operators.runner import Runner
from jaxvrp.host.threads import Threads
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.numeric import Numeric
from jaxvrp.problem.tours import checked_tours, trimmed
from jaxvrp.search.archive import Archive
from jaxvrp.search.backend import Backend
from jaxvrp.search.budget import Budget
from jaxvrp.search.plain.backend import PlainBackend
from jaxvrp.search.plain.idle_limits import is_classic_in_effect
from jaxvrp.search.stopwatch import Stopwatch, work_aside

Key = np.random.Generator
DESCENT_CALL = 1_000_000  # individuals times customers times moves in one call to a CPU


class OutOfTime(Exception):
    """The time limit fell in the middle of a generation."""


class Engine:
    """The driver makes one for each run. Tours are NumPy int32 arrays, [individuals, 2n + 2].

    The device's kernels and the host's operators know only the plain problem. Any instance has
    `backend`, `look_again` and the archive.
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
        self.closed = False
        self.threads = Threads(threads)
        # For work that no generation waits for.
        self.aside = ThreadPoolExecutor(1, "jaxvrp-aside", initializer=work_aside)
        with stopwatch.setting_up():
            self.backend = _backend_for(instance, devices, stopwatch)
        self.restart(budget, stopwatch)
        self.memo: dict[Any, Any] = {}  # for what an algorithm derives from the instance alone

    @property
    def is_classic(self) -> bool:
        """Whether the instance is searched as a classic VRPTW; limits that cannot bind aside."""
        return isinstance(self.backend, PlainBackend)

    @property
    def fast_path(self) -> PlainBackend:
        assert isinstance(self.backend, PlainBackend)
        return self.backend

    @property
    def numeric(self) -> Numeric:
        return self.fast_path.numeric

    @property
    def placement(self) -> Placement:
        return self.fast_path.placement

    @property
    def fleet_bound(self) -> int:
        return self.backend.fleet_bound

    @cached_property
    def _operators(self) -> Runner:
        return Runner(self.fast_path.host_problem, self.threads, self.heed_clock)

    def restart(self, budget: Budget, stopwatch: Stopwatch) -> None:
        self.budget = budget
        self.stopwatch = stopwatch
        self.archive = Archive(self.instance, self.backend)
        self.evaluations = 0
        self.evaluations_aside = 0  # those of `evaluations` that took none of the host's time

    def close(self) -> None:
        self.closed = True
        self.threads.close()
        self.aside.shutdown(wait=False, cancel_futures=True)

    @property
    def progress(self) -> float:
        """The share of the budget that is spent."""
        return self.budget.share_spent(self.evaluations, self.stopwatch.seconds)

    def evaluate(self, tours: np.ndarray) -> np.ndarray:
        """Score tours as (vehicles, distance) rows, count them, and show them to the archive.

        An infeasible tour, or one past the end of the budget, scores worse than any other.
        """
        objectives = self.placement.by_rows(assess, trimmed(tours, self.customers))
        objectives[self.spend(len(tours)) :] = self.customers + 1, WORST
        self.archive.offer(tours, objectives)
        return objectives

    def evaluate_then(self, tours: np.ndarray, select: Any, *more: Any) -> tuple[np.ndarray, Any]:
        """`evaluate`, and in the same round trip the kernel `select(objectives, *more)`."""
        then = partial(within_budget_then, select=select, customers=self.customers)
        objectives, selected = self.placement.by_rows_then(
            assess, trimmed(tours, self.customers), then, np.int32(self.spend(len(tours))), *more
        )
        self.archive.offer(tours, objectives)
        return objectives, selected

    def look_again(self, tours: np.ndarray) -> np.ndarray:
        """`evaluate` without the count, for tours whose scoring on the device was already spent."""
        objectives = self.backend.scores(tours)
        self.archive.offer(tours, objectives)
        return objectives

    def affordable(self, evaluations: int) -> int:
        """As many of these evaluations as the budget still allows."""
        limit = self.budget.max_evaluations
        return evaluations if limit is None else min(evaluations, limit - self.evaluations)

    @property
    def steps_left(self) -> int:
        return self.affordable(2**62)

    def spend(self, evaluations: int) -> int:
        spent = self.affordable(evaluations)
        self.evaluations += spent
        return spent

    def random_plans(self, key: Key, count: int) -> np.ndarray:
        """Random tours, feasible wherever construction and repair can make them so."""
        return self.on_host(random_plans, key, count)

    def descend(
        self,
        tours: np.ndarray,
        most_moves: int,
        neighbourhoods: Neighbourhoods = Neighbourhoods(),  # noqa: B008
        vehicle_cost: float = 0.0,
    ) -> np.ndarray:
        """Improve each tour by its best moves. Pricing a move is not an evaluation."""
        moved = trimmed(tours, self.customers)
        at_once = ROUNDS if self.placement.problem.wide else DESCENT_CALL // moved.size + 1
        for made in range(0, most_moves, max(at_once, 1)):
            self.heed_clock()
            limits = np.int32(min(at_once, most_moves - made)), np.float32(vehicle_cost)
            before = moved
            moved = self.placement.by_rows(descend, before, *limits, neighbourhoods=neighbourhoods)
            if np.array_equal(moved, before):
                break
        return self.confirm(moved, tours)

    def confirm(self, tours: np.ndarray, fallback: np.ndarray) -> np.ndarray:
        """Tours from the device at full width, with the fallback where float64 finds a fault."""
        padded = np.zeros_like(fallback)
        padded[:, : tours.shape[1]] = tours
        return self._operators.fill(confirm, np.zeros(len(tours), np.uint64), padded, fallback)

    def on_host(self, kernel: Any, key: Key, count: int, *arguments: Any) -> np.ndarray:
        """The `count` tours that a host kernel makes, each from a random state of its own."""
        return self._operators.fill(kernel, key.bit_generator.random_raw(count), *arguments)

    def on_device(self, kernel: Callable[..., Any], *arguments: Any, **static: Any) -> Any:
        """The result of a device kernel, as NumPy arrays."""
        return round_trip(kernel, *arguments, **static)

    @property
    def out_of_time(self) -> bool:
        """Past the time limit; but until there is a plan to show, there is always time."""
        limit = self.budget.time_limit
        return limit is not None and bool(self.archive.entries) and self.stopwatch.seconds >= limit

    def heed_clock(self) -> None:
        if self.out_of_time:
            raise OutOfTime


def _backend_for(instance: Instance, devices: list[jax.Device], stopwatch: Stopwatch) -> Backend:
    """A fleet's kernels are loaded only if they are used."""
    if is_classic_in_effect(instance):
        return PlainBackend(instance, devices)
    stopwatch.preload("jaxvrp.search.fleet.backend")
    from jaxvrp.search.fleet.backend import FleetBackend

    return FleetBackend(instance, devices)


class WaryEngine(Engine):
    """For a user's own algorithm. Kernels trust their tours, so these are checked first."""

    def evaluate(self, tours: np.ndarray) -> np.ndarray:
        return super().evaluate(checked_tours(tours, self.customers))

    def descend(self, tours: np.ndarray, *limits: Any, **options: Any) -> np.ndarray:
        return super().descend(checked_tours(tours, self.customers), *limits, **options)
