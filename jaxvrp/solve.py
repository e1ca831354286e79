"""`solve`, the one driver of every algorithm."""

import dataclasses
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Literal

import jax

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.algorithms.registry import DEFAULT, algorithm_from
from jaxvrp.device.placement import Device, find_devices, require_device_name
from jaxvrp.errors import InputError, quoted, whole_number
from jaxvrp.files import StrPath
from jaxvrp.formats.reader import as_instance
from jaxvrp.host.threads import available_cores
from jaxvrp.problem.diagnosis import require_possible
from jaxvrp.problem.instance import Instance
from jaxvrp.run import STOPPED, Run, engine_for, engine_type
from jaxvrp.search.budget import Budget
from jaxvrp.search.interrupts import Interrupts, exit_if_terminated
from jaxvrp.search.progress import Display, Progress
from jaxvrp.search.result import Result
from jaxvrp.search.starts import Initial, starting_tours
from jaxvrp.search.stopwatch import Stopwatch

COMPILING = "Compiling kernels, which does not count against a time limit. Later runs reuse them."

Callback = Callable[[Progress], bool | None]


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
    trade: Literal["fleet", "day"] = "fleet",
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
        trade: With "day", the front is that of the longest working day against cost.

    Ctrl-C ends the search and returns what was found, marked as interrupted. So does SIGTERM,
    after which any further search raises `SystemExit`.

    >>> pair = Instance(coordinates=[[0, 0], [3, 4], [3, 4]], demand=[0, 6, 6], capacity=10)
    >>> solve(pair, "moead", max_evaluations=200).points
    [(2, 20.0)]
    """
    exit_if_terminated()
    algorithm, budget = algorithm_from(algorithm), Budget(time_limit, max_evaluations)
    seed = whole_number("seed", seed, 0)
    threads = None if threads is None else whole_number("threads", threads, 1, 4096)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {quoted(callback)}")
    if (checkpoint is not None or client is not None) and not hasattr(algorithm, "state_type"):
        raise InputError(
            f"a checkpoint or a cluster must store {algorithm.name}'s state; make that a named "
            "tuple of arrays, and name its class in state_type"
        )
    require_device_name(device)
    devices, instance = find_devices(device if client is None else "cpu"), as_instance(instance)
    instance = instance.with_options(partial, fewer, trade)
    algorithm.require_fit(instance)
    if instance.trades_day and instance.customers:
        if client is not None:
            raise InputError("the trade of the longest day runs on one machine; drop the scheduler")
        from jaxvrp.algorithms.ladder.days import DayLadder

        algorithm = DayLadder(**dataclasses.asdict(algorithm))
    require_possible(instance)
    if instance.rules and not instance.customers:  # only depots, of which one will do
        instance = Instance(distance=[[0]], demand=[0], capacity=1, name=instance.name)
    if instance.customers and not instance.distance.any():
        warnings.warn("all distances are zero; check the coordinates or the matrix", stacklevel=2)
    starts, display, stopwatch = starting_tours(instance, initial), Display(progress), Stopwatch()
    if instance.rules and (devices[0].platform != "cpu" or algorithm.needs_device):
        display.note(
            "The device's chain knows only the plain problem, so this search runs on the host."
        )
    if unbudgeted := budget.unlimited:
        budget = algorithm.default_budget(instance.customers)
        if budget.time_limit and instance.customers:
            display.note(f"No budget was given, so the search takes up to {budget.time_limit:g} s.")

    with (
        Interrupts().listening() as interrupts,
        jax.default_device(devices[0]),
        stopwatch.listening(lambda: display.note(COMPILING, once_in_process=True)),
        display.showing(),
        ExitStack() as cleanup,
    ):
        if client is None:
            cores = threads or available_cores()
            engine = engine_for(instance, algorithm, budget, devices, cores, stopwatch)
            cleanup.callback(engine.close)
            run = Run(instance, algorithm, engine, seed, starts, checkpoint)
        else:
            with stopwatch.paused():
                from jaxvrp.cluster.archipelago import Archipelago
                from jaxvrp.cluster.connection import connected

                cluster = cleanup.enter_context(connected(client, display))
            kind = engine_type(instance, algorithm, stopwatch)
            engine = kind(instance, budget, devices[:1], 1, stopwatch)
            run = Archipelago(
                cluster, device, threads, instance, algorithm, engine, seed, starts, checkpoint
            )
        reason = None
        with interrupts.breakable():
            while not (interrupts.heard or (reason := run.stop_reason())):
                if unbudgeted and run.has_settled():
                    reason = "converged"
                    break
                run.advance()
                display.update(None if budget.unlimited else engine.progress, run.status())
                if callback and callback(run.progress()):
                    reason = "callback"
                    break
        run.save()
        if reason == "stalled":
            warnings.warn(STOPPED[reason], stacklevel=2)
        return run.result(reason or "interrupted")
