"""The one way from the host to a kernel and back, and a meter for it."""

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
    kernel_seconds: float = 0.0
    transfer_seconds: float = 0.0
    round_trips: int = 0
    transfers: int = 0  # arrays, in either direction
    busy_until: float = 0.0  # kernels that several threads run at once count once


_METER: ContextVar[Meter | None] = ContextVar("meter", default=None)


@contextmanager
def metering() -> Iterator[Meter]:
    """Time copies apart from kernels. Waiting for each makes small calls slower."""
    meter = Meter()
    token = _METER.set(meter)
    try:
        yield meter
    finally:
        _METER.reset(token)


def round_trip(kernel: Callable[..., Any], *arguments: Any, **static: Any) -> Any:
    """The result of a kernel, as NumPy arrays."""
    if (meter := _METER.get()) is None:
        return jax.tree.map(np.array, kernel(*arguments, **static))
    leaves, tree = jax.tree.flatten(arguments)
    began = time.perf_counter()
    placed = [each if isinstance(each, jax.Array) else jax.device_put(each) for each in leaves]
    jax.block_until_ready(placed)
    sent = time.perf_counter()
    result = jax.block_until_ready(kernel(*jax.tree.unflatten(tree, placed), **static))
    computed = time.perf_counter()
    result = jax.tree.map(np.array, result)
    meter.round_trips += 1
    meter.transfer_seconds += sent - began + time.perf_counter() - computed
    meter.kernel_seconds += max(computed - max(sent, meter.busy_until), 0)
    meter.busy_until = max(computed, meter.busy_until)
    meter.transfers += sum(not isinstance(each, jax.Array) for each in leaves)
    meter.transfers += len(jax.tree.leaves(result))
    return result
