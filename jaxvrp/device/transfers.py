"""The one way to call a kernel from the host and fetch its result, and a meter for such calls."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np


@dataclass
class Meter:
    """The time and the transfers that calls to `round_trip` have taken so far."""

    kernel_seconds: float = 0.0  # where kernels of several threads overlap, the time counts once
    transfer_seconds: float = 0.0
    round_trips: int = 0
    transfers: int = 0  # arrays copied, in either direction
    busy_until: float = 0.0  # when the last kernel ended, on the clock of `time.perf_counter`


_METER: ContextVar[Meter | None] = ContextVar("meter", default=None)


@contextmanager
def metering() -> Iterator[Meter]:
    """Measure the kernels and the transfers of every `round_trip` in this context.

    To time them separately, the meter waits for each transfer and each kernel. That makes small
    calls slower.
    """
    meter = Meter()
    token = _METER.set(meter)
    try:
        yield meter
    finally:
        _METER.reset(token)


def round_trip(kernel: Callable[..., Any], *arguments: Any, **static: Any) -> Any:
    """Call a JAX kernel with these `static` keywords, and return its result as NumPy arrays."""
    meter = _METER.get()
    if meter is None:
        return jax.tree.map(np.array, kernel(*arguments, **static))
    return _metered_round_trip(meter, kernel, arguments, static)


def _metered_round_trip(
    meter: Meter, kernel: Callable[..., Any], arguments: tuple[Any, ...], static: dict[str, Any]
) -> Any:
    leaves, structure = jax.tree.flatten(arguments)
    started_at = time.perf_counter()
    on_device = [leaf if isinstance(leaf, jax.Array) else jax.device_put(leaf) for leaf in leaves]
    jax.block_until_ready(on_device)
    sent_at = time.perf_counter()
    result = jax.block_until_ready(kernel(*jax.tree.unflatten(structure, on_device), **static))
    computed_at = time.perf_counter()
    result = jax.tree.map(np.array, result)
    fetched_at = time.perf_counter()

    meter.round_trips += 1
    meter.transfer_seconds += sent_at - started_at + fetched_at - computed_at
    uncounted_from = max(sent_at, meter.busy_until)  # another kernel may have run until then
    meter.kernel_seconds += max(computed_at - uncounted_from, 0)
    meter.busy_until = max(computed_at, meter.busy_until)
    sent_count = sum(not isinstance(leaf, jax.Array) for leaf in leaves)
    fetched_count = len(jax.tree.leaves(result))
    meter.transfers += sent_count + fetched_count
    return result
