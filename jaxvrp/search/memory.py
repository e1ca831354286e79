"""An estimate of whether a population will fit in memory, made before anything is allocated."""

import sys
from contextlib import suppress

import jax
import psutil

from jaxvrp.errors import InputError
from jaxvrp.host.control_groups import memory_limits

GIGABYTE = 2**30
BYTES_PER_ARC = 16  # an arc takes this much in the device's matrix and the host's temporary copy
OVERHEAD_STOPS = 20  # an individual's fixed overhead takes as much memory as this many customers


def require_memory(
    customers: int,
    population: int,
    bytes_per_stop: int,
    devices: list[jax.Device],
    parameter_name: str,
    matrix_count: int = 1,
) -> None:
    """Raise an `InputError` if a search would need more memory than is free.

    Args:
        customers: The number of customers.
        population: The number of individuals.
        bytes_per_stop: The algorithm's peak memory for each customer of each individual.
        devices: The devices on which the search runs.
        parameter_name: The algorithm's name for its population size, for the message.
        matrix_count: The number of travel matrices.
    """
    matrix_bytes = BYTES_PER_ARC * matrix_count * (customers + 1) ** 2
    individual_bytes = bytes_per_stop * (customers + OVERHEAD_STOPS)
    needed_bytes = matrix_bytes + population * individual_bytes
    available_bytes = free_bytes(devices)
    if needed_bytes <= available_bytes:
        return
    max_population = (available_bytes - matrix_bytes) // individual_bytes
    if max_population > 1:  # a population needs at least two individuals
        advice = f"lower {parameter_name} to {max_population:,} or less"
    else:
        advice = "split the instance"
    raise InputError(
        f"{parameter_name}={population:,} on {customers:,} customers needs about "
        f"{needed_bytes / GIGABYTE:,.1f} GB of memory, and {available_bytes / GIGABYTE:,.1f} GB "
        f"are free; {advice}"
    )


def free_bytes(devices: list[jax.Device]) -> int:
    """Return the memory that a search may still use.

    This is the smallest of the host's free memory, the room under each limit on this process, and
    the free memory of the first GPU.
    """
    used = psutil.Process().memory_info().rss
    free = [psutil.virtual_memory().available]
    free += [limit - used for limit in (*memory_limits(), *_dask_worker_limits())]
    device_stats = devices[0].memory_stats() or {}
    if "bytes_limit" in device_stats:
        free.append(device_stats["bytes_limit"] - device_stats["bytes_in_use"])
    return max(min(free), 0)


def _dask_worker_limits() -> list[int]:
    """Return the memory at which this Dask worker pauses, or nothing if there is no such limit."""
    with suppress(KeyError, ValueError):  # Dask is not loaded, or this is not a worker
        manager = sys.modules["distributed"].get_worker().memory_manager
        if manager.memory_limit:
            return [int(manager.memory_limit * (manager.memory_pause_fraction or 1))]
    return []
