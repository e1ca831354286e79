"""Whether a population will fit, judged before anything is allocated."""

import sys
from contextlib import suppress

import jax
import psutil

from jaxvrp.errors import InputError
from jaxvrp.host.control_groups import memory_limits

BYTES_PER_ARC = 16  # the device's matrix, and the host's copy while it is made
OVERHEAD_STOPS = 20  # what an individual costs beside its customers


def require_room(
    customers: int,
    size: int,
    bytes_per_stop: int,
    devices: list[jax.Device],
    name: str,
    matrices: int = 1,
) -> None:
    fixed, each = (
        BYTES_PER_ARC * matrices * (customers + 1) ** 2,
        bytes_per_stop * (customers + OVERHEAD_STOPS),
    )
    needed, free = fixed + size * each, free_bytes(devices)
    if needed > free:
        fitting = (free - fixed) // each
        advice = f"lower {name} to {fitting:,} or less" if fitting > 1 else "split the instance"
        raise InputError(
            f"{name}={size:,} on {customers:,} customers needs about {needed / 2**30:,.1f} GB of "
            f"memory, and {free / 2**30:,.1f} GB are free; {advice}"
        )


def free_bytes(devices: list[jax.Device]) -> int:
    """The least that is free on the host, within this process's limits, or on a GPU."""
    used = psutil.Process().memory_info().rss
    limits = [*memory_limits(), *_worker_limits()]
    free = [psutil.virtual_memory().available, *(limit - used for limit in limits)]
    if "bytes_limit" in (stats := devices[0].memory_stats() or {}):
        free.append(stats["bytes_limit"] - stats["bytes_in_use"])
    return max(min(free), 0)


def _worker_limits() -> list[int]:
    """On a Dask worker, the memory at which it pauses."""
    with suppress(KeyError, ValueError):  # without Dask, or not on a worker
        memory = sys.modules["distributed"].get_worker().memory_manager
        if memory.memory_limit:
            return [int(memory.memory_limit * (memory.memory_pause_fraction or 1))]
    return []
