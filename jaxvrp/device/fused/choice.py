"""Choosing between the fused kernel and the XLA chain. Importing this does not import Warp.

Both run simulated annealing on the device. The fused kernel is much faster, but it needs the
package Warp, takes only instances up to a size, and must pass a self-test on a GPU.
"""

import os
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Literal, get_args

import jax

from jaxvrp.device.fused.sizes import MAX_FUSED_CUSTOMERS, kernel_size
from jaxvrp.errors import InputError, one_of
from jaxvrp.installed import NOT_INSTALLED, version_of

KernelName = Literal["xla", "warp"]
Pause = Callable[[], AbstractContextManager[Any]]  # it stops a search's clock during a block

KERNEL_VARIABLE = "JAXVRP_KERNEL"  # this environment variable overrides the automatic choice
WARP_PACKAGE = "warp-lang"
WARP_SERIES = "1.20."  # the supported versions begin with this, as pyproject.toml also says
INSTALL_ADVICE = f"run pip install '{WARP_PACKAGE}=={WARP_SERIES}*'"

self_test_verdicts: dict[tuple[jax.Device, int], bool] = {}  # by device and size of the kernel


def chooses_fused_kernel(
    devices: Sequence[jax.Device], customers: int, pause: Pause = nullcontext
) -> bool:
    """Return whether `ladder` and `solve_many` should anneal so many customers with the kernel.

    By default they do on NVIDIA's GPUs, if Warp is installed. Any self-test runs inside `pause`.

    Raises:
        InputError: JAXVRP_KERNEL names no kernel, or asks for Warp, which is missing.
    """
    if requested := os.environ.get(KERNEL_VARIABLE):
        if one_of(KERNEL_VARIABLE, requested, get_args(KernelName)) == "xla":
            return False
        _require_warp(who=f"{KERNEL_VARIABLE}=warp", way_out=f"unset {KERNEL_VARIABLE}")
    elif not all(map(is_nvidia_gpu, devices)) or version_of(WARP_PACKAGE) == NOT_INSTALLED:
        return False
    return customers <= MAX_FUSED_CUSTOMERS and _works_on(devices, customers, pause)


def grants_fused_kernel(kernel: str, customers: int) -> bool:
    """Return whether a function of `jaxvrp.batch` should use the fused kernel.

    `kernel` is the user's argument. The result is False for "xla", or if a self-test fails.

    Raises:
        InputError: The name is unknown, Warp is missing, or the instance is too large for it.
    """
    if one_of("kernel", kernel, get_args(KernelName)) == "xla":
        return False
    if customers > MAX_FUSED_CUSTOMERS:
        raise InputError(
            f'kernel="warp" takes at most {MAX_FUSED_CUSTOMERS} customers, but the problem has '
            f'{customers:,}, counting any padding; use kernel="xla"'
        )
    _require_warp(who='kernel="warp"', way_out='use kernel="xla"')
    devices = jax.local_devices()  # under `jit`, any of them may come to run the kernel
    if not any(map(needs_self_test, devices)):
        return True
    # A self-test must run at once, and on another thread it is outside of `jit`.
    with ThreadPoolExecutor(max_workers=1) as thread:
        return thread.submit(_works_on, devices, customers).result()


def is_nvidia_gpu(device: jax.Device) -> bool:
    """Return whether a device runs CUDA. JAX calls AMD's cards "gpu" too."""
    return device.platform == "gpu" and "cuda" in device.client.platform_version.lower()


def needs_self_test(device: jax.Device) -> bool:
    """Return whether a device is to be compared with the CPU before it runs the kernel."""
    return device.platform != "cpu"


def _require_warp(who: str, way_out: str) -> None:
    if problem := _installation_problem():
        raise InputError(
            f"{who} needs the extra warp, but {problem}; {INSTALL_ADVICE}, or {way_out}"
        )


def _installation_problem() -> str:
    """Return what is wrong with the installed Warp, or an empty string if nothing is."""
    version = version_of(WARP_PACKAGE)
    if version == NOT_INSTALLED:
        return f"{WARP_PACKAGE} is not installed"
    if not version.startswith(WARP_SERIES):
        return f"{WARP_PACKAGE} has version {version}, and not {WARP_SERIES}x"
    return ""


def _works_on(devices: Sequence[jax.Device], customers: int, pause: Pause = nullcontext) -> bool:
    size = kernel_size(customers)
    for device in filter(needs_self_test, devices):
        if (device, size) not in self_test_verdicts:
            with pause():
                self_test_verdicts[device, size] = _passes_self_test(device, size)
        if not self_test_verdicts[device, size]:
            return False
    return True


def _passes_self_test(device: jax.Device, size: int) -> bool:
    """Return whether the kernel of this size works on a device, and warn if it does not."""
    failure = _self_test_failure(device, size)
    if failure:
        warnings.warn(
            f"the slower XLA chain is used, because the fused kernel for {size} customers failed "
            f"its self-test on {device.device_kind}: {failure}. To skip the test, set "
            f'{KERNEL_VARIABLE}=xla, or use kernel="xla" in jaxvrp.batch',
            stacklevel=2,
        )
    return not failure


def _self_test_failure(device: jax.Device, size: int) -> str:
    """Return how the self-test failed, or an empty string if it passed."""
    if problem := _installation_problem():
        return f"{problem}; {INSTALL_ADVICE}"
    try:
        from jaxvrp.device.fused.self_test import difference_from_cpu

        return difference_from_cpu(device, size)
    except Exception as error:  # the driver, the compiler and Warp each raise errors of their own
        first_line, _, _ = str(error).strip().partition("\n")
        return f"{type(error).__name__}: {first_line}"
