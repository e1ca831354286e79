"""The settings of a run, which are checked before any work begins."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from jaxvrp.device.placement import require_device_name
from jaxvrp.errors import InputError, quoted, whole_number
from jaxvrp.files import StrPath
from jaxvrp.search.progress import Progress

Callback = Callable[[Progress], bool | None]  # it returns True to stop the search
MAX_THREADS = 4096


@dataclass(frozen=True)
class RunSettings:
    """Where and how a search runs. Each field is the argument of `solve` with the same name."""

    seed: int
    threads: int | None
    device: str
    callback: Callback | None
    checkpoint: StrPath | None
    client: Any  # a Dask client or its scheduler's address, or None to search on this machine

    def __post_init__(self) -> None:
        # The class is frozen, so the checked values are stored through vars().
        vars(self)["seed"] = whole_number("seed", self.seed, 0)
        if self.threads is not None:
            vars(self)["threads"] = whole_number("threads", self.threads, 1, MAX_THREADS)
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"callback must be a function, not {quoted(self.callback)}")
        require_device_name(self.device)

    @property
    def on_cluster(self) -> bool:
        """Whether Dask workers do the searching."""
        return self.client is not None

    @property
    def local_device(self) -> str:
        """The device that this process uses. On a cluster, `device` applies only to the workers."""
        return "cpu" if self.on_cluster else self.device

    @property
    def stores_state(self) -> bool:
        """Whether the algorithm's state must be serialised, for a checkpoint or for workers."""
        return self.checkpoint is not None or self.on_cluster
