"""Which devices the kernels run on, and how a population is divided among them."""

import logging
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any, Literal, get_args

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxvrp.device.problem import device_problem
from jaxvrp.device.transfers import round_trip
from jaxvrp.errors import InputError, one_of, quoted
from jaxvrp.problem.numeric import Numeric
from jaxvrp.problem.tours import padded

Device = Literal["auto", "cpu", "gpu"]
AXIS = "individuals"
DIVIDED, COPIED = PartitionSpec(AXIS), PartitionSpec()


def require_device_name(name: str) -> None:
    one_of("device", name, get_args(Device))


def find_devices(name: str) -> list[jax.Device]:
    require_device_name(name)
    failure = gpu_failure()
    try:
        devices = jax.local_devices(backend=None if name == "auto" else name)
    except (RuntimeError, AssertionError) as error:
        if (platforms := jax.config.jax_platforms) and failure and "cpu" not in platforms:  # type: ignore[attr-defined]
            raise InputError(
                f"JAX_PLATFORMS is {quoted(platforms)}, but JAX cannot start that: {failure}. "
                "Unset it to run on the CPU, or install the plugin and the driver"
            ) from None
        if name != "gpu":
            raise InputError(f"JAX cannot start on device {name!r}: {error}") from None
        if failure:
            raise InputError(
                f"device 'gpu' was asked for, but JAX cannot start it: {failure}. Update the "
                "driver or install the plugin that suits it, or choose device 'cpu'"
            ) from None
        raise InputError(
            "device 'gpu' was asked for, but JAX finds no GPU. With an NVIDIA driver in place, run "
            "pip install 'jax[cuda13]' (or 'jax[cuda12]'); or choose device 'cpu'"
        ) from None
    if failure and name == "auto" and devices[0].platform == "cpu":
        warnings.warn(
            f"the search runs on the CPU, because the GPU failed: {failure}", stacklevel=3
        )
    return devices


@cache
def gpu_failure() -> str:
    """Start JAX, on the CPU alone if need be, and say why a plugin failed if one did.

    JAX only logs a plugin that fails to load, and lets one that fails to start take the CPU along.
    """
    reasons = []

    def overhear(record: logging.LogRecord) -> bool:
        if record.exc_info:
            reasons.append(str(record.exc_info[1]))
        return not record.exc_info

    log = logging.getLogger("jax._src.xla_bridge")
    log.addFilter(overhear)
    try:
        jax.local_devices()
    except (RuntimeError, AssertionError) as error:  # the latter, if it finds no platform at all
        reasons.append(str(error).partition(" (you may need")[0] or "it finds no such device")
        if not jax.config.jax_platforms:  # type: ignore[attr-defined]
            jax.config.update("jax_platforms", "cpu")
    finally:
        log.removeFilter(overhear)
    return "; ".join(reasons)


def cpu_if_any() -> jax.Device:
    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:  # JAX_PLATFORMS may leave it out
        return jax.local_devices()[0]


def is_accelerator(device: jax.Device) -> bool:
    return device.platform != "cpu"


def wants_wide_forms(device: jax.Device) -> bool:
    return device.platform != "cpu"


class Placement:
    """An instance on its devices. Each holds all of it, and takes a share of the individuals."""

    def __init__(self, numeric: Numeric, devices: list[jax.Device]) -> None:
        self.devices, self.accelerated = devices, is_accelerator(devices[0])
        self.problem = device_problem(numeric, devices[0], wants_wide_forms(devices[0]))
        self._mesh = Mesh(np.array(devices), (AXIS,)) if len(devices) > 1 else None
        if self._mesh is not None:
            self._copies = jax.device_put(self.problem, NamedSharding(self._mesh, COPIED))

    def by_rows(self, kernel: Callable[..., Any], rows: Any, *shared: Any, **static: Any) -> Any:
        """Run `kernel(problem, rows, *shared)`, which treats each individual on its own."""
        if self._mesh is None:
            return round_trip(kernel, self.problem, rows, *shared, **static)
        sharded = _sharded(kernel, self._mesh, DIVIDED, **static)
        return _as_many(rows, round_trip(sharded, self._copies, self._evened(rows), shared))

    def divided(self, rows: Any) -> Any:
        """On the devices, for `on_shares`. The rows must be a multiple of their number."""
        return jax.device_put(
            rows, NamedSharding(self._mesh, DIVIDED) if self._mesh else self.devices[0]
        )

    def on_shares(self, kernel: Callable[..., Any], rows: Any, **static: Any) -> Any:
        """`by_rows` for what stays on the devices between calls."""
        if self._mesh is None:
            return kernel(self.problem, rows, **static)
        return _sharded(kernel, self._mesh, DIVIDED, **static)(self._copies, rows, ())

    def in_lockstep(self, kernel: Callable[..., Any], rows: Any, *shared: Any) -> tuple[Any, Any]:
        """`by_rows` for a kernel whose devices confer over `axis`, and also return one result."""
        if self._mesh is None:
            return round_trip(kernel, self.problem, rows, *shared)
        sharded = _sharded(kernel, self._mesh, (DIVIDED, COPIED), axis=AXIS)
        each, common = round_trip(sharded, self._copies, self._evened(rows), shared)
        return _as_many(rows, each), common

    def by_rows_then(self, kernel: Callable[..., Any], rows: Any, then: Any, *more: Any) -> Any:
        """`then(results, *more)` of a kernel's results, in the same round trip."""

        def both(evened: Any, *more: Any) -> Any:
            results = self.on_shares(kernel, evened)
            return then(
                jax.device_put(results, self.devices[0])[: len(rows)] if self._mesh else results,
                *more,
            )

        return round_trip(both, self._evened(rows) if self._mesh else rows, *more)

    def _evened(self, rows: Any) -> Any:
        return jax.tree.map(lambda array: padded(array, len(self.devices)), rows)


@cache
def _sharded(kernel: Callable[..., Any], mesh: Mesh, results: Any, **static: Any) -> Any:
    # Left to itself, the compiler would answer the kernels' flat gathers by copying all to all.
    @partial(
        jax.shard_map,
        mesh=mesh,
        in_specs=(COPIED, DIVIDED, COPIED),
        out_specs=results,
        check_vma=False,
    )
    def on_a_share(problem: Any, rows: Any, shared: tuple[Any, ...]) -> Any:
        return kernel(problem, rows, *shared, **static)

    return jax.jit(on_a_share)


def _as_many(rows: Any, results: Any) -> Any:
    count = len(jax.tree.leaves(rows)[0])
    return jax.tree.map(lambda array: array[:count], results)
