"""Which device the kernels run on."""

from collections.abc import Callable
from typing import Any, Literal, get_args

import jax
import numpy as np

from jaxvrp.device.problem import device_problem
from jaxvrp.errors import InputError, unknown
from jaxvrp.problem.numeric import Numeric

Device = Literal["auto", "cpu", "gpu"]


def require_device_name(name: str) -> None:
    if name not in get_args(Device):
        raise unknown("device", name, get_args(Device))


def find_devices(name: str) -> list[jax.Device]:
    require_device_name(name)
    try:
        return jax.local_devices(backend=None if name == "auto" else name)
    except RuntimeError as error:
        if name != "gpu":
            raise InputError(f"JAX cannot start on device {name!r}: {error}") from None
        raise InputError(
            "device 'gpu' was asked for, but JAX finds no GPU. With an NVIDIA driver in place, run "
            "pip install '.[cuda13]' (or '.[cuda12]') in the checkout; or choose device 'cpu'"
        ) from None


class Placement:
    """An instance on its device."""

    def __init__(self, numeric: Numeric, devices: list[jax.Device]) -> None:
        self.devices = devices
        self.problem = device_problem(numeric, devices[0], wide=devices[0].platform != "cpu")

    def by_rows(self, kernel: Callable[..., Any], rows: Any, *shared: Any, **static: Any) -> Any:
        """Run `kernel(problem, rows, *shared)`, which treats each individual on its own."""
        return fetch(kernel(self.problem, rows, *shared, **static))


def fetch(arrays: Any) -> Any:
    """Wait for device arrays, and bring them to the host."""
    return jax.tree.map(np.array, arrays)
