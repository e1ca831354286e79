"""`solve`, the one driver of every algorithm."""

import dataclasses
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Literal

import jax
import numpy as np

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.algorithms.registry import DEFAULT, algorithm_from
from jaxvrp.device.placement import Device, find_devices
from jaxvrp.errors import InputError
from jaxvrp.files import StrPath
from jaxvrp.formats.reader import as_instance
from jaxvrp.host.threads import available_cores
from jaxvrp.problem.model.delays import Delays, checked_delays
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.proofs.diagnosis import require_possible
from jaxvrp.run import Run, engine_for, engine_type
from jaxvrp.search.budget import Budget, Only
from jaxvrp.search.interrupts import Interrupts, exit_if_terminated
from jaxvrp.search.messages import STOPPED, status
from jaxvrp.search.progress import Display
from jaxvrp.search.result import Result
from jaxvrp.search.settings import Callback, Settings
from jaxvrp.search.simulator import with_risks
from jaxvrp.search.starts import Initial, starting_tours
from jaxvrp.search.stopwatch import Stopwatch

COMPILING = "Compiling kernels, which does not count against a time limit. Later runs reuse them."
ON_THE_HOST = "The device's chain knows only the plain problem, so this search runs on the host."


def solve(
    instance: Instance | StrPath,
    algorithm: str | Algorithm = DEFAULT,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    device: Device = "auto",
    threads: int | None = None,
    initial: Initial | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    checkpoint: StrPath | None = None,
    client: Any = None,
    partial: bool = False,
    fewer: int | None = None,
    trade: Literal["fleet", "day", "punctuality"] = "fleet",
    only: Only | None = None,
    delays: Delays | None = None,
) -> Result:
    """Find the cheapest plan for each useful fleet size.

    Args:
        instance: An `Instance`, a path, or the name of a benchmark.
        algorithm: A name, or an object that holds its parameters.
        seed: With `max_evaluations`, it fixes the front, on any number of threads.
        time_limit: Seconds of search; compilation and set-up are reported beside it.
        max_evaluations: Plans to score. With neither limit, the algorithm's own budget applies.
        device: Where the batched kernels run. "auto" takes a GPU if JAX has one.
        threads: Threads for the host's kernels; all cores by default.
        initial: Feasible plans to start from: a result, solutions, routes, or a file of them.
        callback: Called with a `Progress` after each generation; it returns True to stop.
        progress: True shows a bar, None shows one on a terminal, False prints nothing at all.
        checkpoint: A file that is saved every few seconds, and resumed if it exists.
        client: A Dask client, or a scheduler's address. Each worker then searches as an island.
        partial: Serve as many stops as possible, by priority, and list the rest with reasons.
        fewer: Where stops may be left out, how many smaller fleets the front also shows; 3.
        trade: With "day", the front is that of the longest working day against cost; with
            "punctuality", that of the stops that are expected to be late.
        only: "cheapest" or "fewest" spends the budget on that end, and returns its plan alone.
        delays: Each plan then has a `risk`. The trade of punctuality assumes `Delays()` by default.

    Ctrl-C ends the search and returns what was found, marked as interrupted. So does SIGTERM,
    after which any further search raises `SystemExit`.

    >>> pair = Instance(coordinates=[[0, 0], [3, 4], [3, 4]], demand=[0, 6, 6], capacity=10)
    >>> solve(pair, "moead", max_evaluations=200).points
    [(2, 20.0)]
    """
    exit_if_terminated()
    algorithm = algorithm_from(algorithm)
    limits = Budget(time_limit, max_evaluations, only)
    settings = Settings(seed, threads, device, callback, checkpoint, client)
    devices = find_devices(settings.own_device)
    instance = as_instance(instance).with_options(partial, fewer, trade)
    instance, delays = _with_delays(instance, delays)
    instance = _solvable(_for_one_end(instance, only), algorithm, settings)
    starts = starting_tours(instance, initial)
    display = Display(progress)
    budget = _announced(instance, algorithm, limits, devices, display)
    with (
        Interrupts().listening() as interrupts,
        display.showing(),
        _begun(instance, algorithm, budget, settings, devices, starts, display) as run,
    ):
        reason = "interrupted"
        with interrupts.breakable():
            reason = _searched(run, settings.callback, limits.unlimited, display, interrupts)
        run.save()
        if reason == "stalled":
            warnings.warn(STOPPED[reason], stacklevel=2)
        result = run.result(reason)
        return with_risks(result, instance, delays, devices) if delays else result


def _with_delays(instance: Instance, delays: Delays | None) -> tuple[Instance, Delays | None]:
    """Only the trade of punctuality lets the search see them."""
    if delays is not None:
        checked_delays(delays).require_rows(len(instance.ids))
    if instance.model.trade != "punctuality":
        return instance, delays
    delays = delays or Delays()
    return instance.with_delays(delays), delays


def _solvable(instance: Instance, algorithm: Algorithm, settings: Settings) -> Instance:
    """Refuse what cannot be searched in this way, or has no plan."""
    if settings.stores_state and not hasattr(algorithm, "state_type"):
        raise InputError(
            f"a checkpoint or a cluster must store {algorithm.name}'s state; make that a named "
            "tuple of arrays, and name its class in state_type"
        )
    algorithm.require_fit(instance)
    if not instance.customers:  # only depots, of which one will do
        return instance if instance.plain else _without_stops(instance.name)
    if settings.on_cluster and instance.model.trade != "fleet":
        name = "the longest day" if instance.model.trade == "day" else instance.model.trade
        raise InputError(f"the trade of {name} runs on one machine; drop the scheduler")
    require_possible(instance)
    if not instance.distance.any():
        warnings.warn("all distances are zero; check the coordinates or the matrix", stacklevel=3)
    return instance


def _for_one_end(instance: Instance, only: Only | None) -> Instance:
    if only is None:
        return instance
    if instance.model.trade != "fleet":
        raise InputError(
            f"only={only!r} is an end of the front of fleet sizes, but the trade is "
            f"{instance.model.trade!r}; drop one of the two"
        )
    return instance.with_options(False, fewer=0) if instance.model.optional.any() else instance


def _without_stops(name: str) -> Instance:
    return Instance(distance=[[0]], demand=[0], capacity=1, name=name)


def _announced(
    instance: Instance,
    algorithm: Algorithm,
    limits: Budget,
    devices: list[jax.Device],
    display: Display,
) -> Budget:
    """The budget. The user is told of whatever was decided for them."""
    if not instance.plain and (devices[0].platform != "cpu" or algorithm.needs_device):
        display.note(ON_THE_HOST)
    if not limits.unlimited:
        return limits
    budget = dataclasses.replace(algorithm.default_budget(instance.customers), only=limits.only)
    if budget.time_limit and instance.customers:
        display.note(f"No budget was given, so the search takes up to {budget.time_limit:g} s.")
    return budget


@contextmanager
def _begun(
    instance: Instance,
    algorithm: Algorithm,
    budget: Budget,
    settings: Settings,
    devices: list[jax.Device],
    starts: np.ndarray,
    display: Display,
) -> Iterator[Run]:
    """A run on this machine or on a cluster, with its clock going."""
    stopwatch = Stopwatch()
    with (
        jax.default_device(devices[0]),
        stopwatch.listening(lambda: display.note(COMPILING, once_in_process=True)),
        ExitStack() as cleanup,
    ):
        start = settings.seed, starts, settings.checkpoint
        if not settings.on_cluster:
            threads = settings.threads or available_cores()
            engine = engine_for(instance, algorithm, budget, devices, threads, stopwatch)
            cleanup.callback(engine.close)
            yield Run(instance, algorithm, engine, *start)
            return
        with stopwatch.paused():
            from jaxvrp.cluster.archipelago import Archipelago
            from jaxvrp.cluster.connection import connected

            cluster = cleanup.enter_context(connected(settings.client, display))
        engine = engine_type(algorithm)(instance, budget, devices[:1], 1, stopwatch)
        workers = cluster, settings.device, settings.threads
        yield Archipelago(*workers, instance, algorithm, engine, *start)


def _searched(
    run: Run, callback: Callback | None, may_settle: bool, display: Display, interrupts: Interrupts
) -> str:
    """Make generations, and return the reason for stopping."""
    engine = run.engine
    while not interrupts.heard:
        if reason := run.stop_reason():
            return reason
        if may_settle and run.has_settled():
            return "converged"
        run.advance()
        display.update(None if engine.budget.unlimited else engine.progress, status(engine))
        if callback and callback(run.progress()):
            return "callback"
    return "interrupted"
